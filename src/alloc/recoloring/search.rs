//! Local search on a colouring, by swaps (see [`super::swap`]).
//!
//! First every remaining move that one swap can remove at a gain is removed. Then the heaviest get
//! *detours*: push something out of the way at a loss, remove the move, mend what broke, and keep
//! the result only if it is better. The budget counts edges looked at, so runs are repeatable.

use fastrand::Rng;

use super::swap::{Cutter, Failure, Wish};
use super::{Changes, Colors, Draft};
use crate::graph::{Graph, MoveId, Weight};
use crate::target::Reg;

/// The budget for detours, in edges looked at for each move of the graph.
const WORK_PER_MOVE: u64 = 4000;
const FIRST_ROUNDS: usize = 3;
/// The detours end early after this many rounds in a row without a gain.
const FRUITLESS_ROUNDS: usize = 30;
const TRIES_FOR_ONE_MOVE: usize = 100;
const PUSHES_PER_DETOUR: usize = 2;
/// A detour may begin by losing this many times its move's weight.
const DARING: Weight = 4;
/// A swap grows in these stages, so that the smaller side of a move is found first.
const REACHES: [usize; 3] = [12, 100, 1000];
const MAX_MENDS: usize = 12;

pub struct Search<'a> {
    graph: &'a Graph,
    draft: Draft,
    cutter: Cutter<'a>,
    rng: Rng,
    /// The moves that can be kept at all, heaviest first.
    moves: Vec<MoveId>,
    /// The cost saved since the start; a detour takes it below where it was.
    gain: i64,
    /// Moves that swaps have broken, or left for another swap to remove.
    disturbed: Vec<MoveId>,
}

impl<'a> Search<'a> {
    pub fn new(graph: &'a Graph, colors: Colors, seed: u64) -> Self {
        let mut moves = graph.moves_by_weight();
        moves.retain(|&id| graph.moves()[id].weight > 0 && !graph.is_impossible(id));
        let (draft, cutter) = (Draft::new(colors), Cutter::new(graph));
        Search {
            graph,
            draft,
            cutter,
            rng: Rng::with_seed(seed),
            moves,
            gain: 0,
            disturbed: Vec::new(),
        }
    }

    /// Hands each improvement to `adopt`, and now and then none, so that it can end the search.
    pub fn improve<E>(&mut self, mut adopt: impl FnMut(Changes) -> Result<(), E>) -> Result<(), E> {
        for _ in 0..FIRST_ROUNDS {
            for index in 0..self.moves.len() {
                if self.remove(self.moves[index], 0) {
                    adopt(self.draft.take_changes())?;
                }
            }
        }
        self.take_detours(WORK_PER_MOVE * self.moves.len() as u64, adopt)
    }

    /// Changes that remove this one move at a gain, if a few tries find some.
    pub fn improve_on(&mut self, id: MoveId) -> Option<Changes> {
        for attempt in 0..TRIES_FOR_ONE_MOVE {
            let has_gained = if attempt == 0 { self.remove(id, 0) } else { self.detour(id) };
            if has_gained && !self.remains(id) {
                return Some(self.draft.take_changes());
            }
            self.draft.roll_back(0);
        }
        None
    }

    /// Spends `work` on the remaining moves, each in proportion to its weight.
    fn take_detours<E>(
        &mut self,
        work: u64,
        mut adopt: impl FnMut(Changes) -> Result<(), E>,
    ) -> Result<(), E> {
        let (end, mut fruitless) = (self.cutter.work + work, 0);
        while self.cutter.work < end && fruitless < FRUITLESS_ROUNDS {
            let remaining: Vec<MoveId> =
                self.moves.iter().copied().filter(|&id| self.remains(id)).collect();
            let cost: Weight = remaining.iter().map(|&id| self.weight(id)).sum();
            self.cutter.work += self.moves.len() as u64;
            adopt(Vec::new())?;
            fruitless += 1;
            for &id in &remaining {
                let share = self.weight(id) as f64 / cost as f64 * remaining.len() as f64;
                for _ in 0..(share + self.rng.f64()) as usize {
                    if self.remains(id) && self.cutter.work < end && self.detour(id) {
                        adopt(self.draft.take_changes())?;
                        fruitless = 0;
                    }
                }
            }
        }
        Ok(())
    }

    /// A detour that neither gains nor loses is kept too, and reported with the next gain.
    fn detour(&mut self, id: MoveId) -> bool {
        let (before, weight) = (self.gain, self.weight(id));
        let start = self.draft.trail.len();
        self.disturbed.clear();
        self.cutter.obstacles.clear();
        for _ in 0..PUSHES_PER_DETOUR {
            if self.remove(id, 0) {
                break;
            }
            self.push_aside(id);
        }
        self.remove(id, weight * DARING);
        for _ in 0..MAX_MENDS {
            let disturbed = self.disturbed.iter().copied().enumerate();
            let Some((index, heaviest)) = disturbed.max_by_key(|&(_, id)| self.weight(id)) else {
                break;
            };
            self.disturbed.swap_remove(index);
            self.remove(heaviest, 0);
        }
        if self.gain < before {
            self.draft.roll_back(start);
            self.gain = before;
        }
        self.gain > before
    }

    /// Gives a third register to an end of the move, or to a node that stood in its way.
    fn push_aside(&mut self, id: MoveId) {
        let (graph, ends) = (self.graph, self.graph.moves()[id].ends);
        let obstacle =
            self.rng.choice(&self.cutter.obstacles).copied().filter(|_| self.rng.usize(..3) > 0);
        let node = obstacle.unwrap_or(ends[self.rng.usize(..2)]);
        let taken = [ends[0], ends[1], node].map(|it| self.draft.colors[it]);
        let options: Vec<Reg> = graph
            .target()
            .allocatable()
            .filter(|&reg| !taken.contains(&reg) && graph.allows(node, reg))
            .collect();
        self.cutter.obstacles.clear();
        self.cutter.work += 20;
        if let Some(to) = self.rng.choice(options) {
            let wish = Wish {
                node,
                to,
                anchor: graph.node_of(to),
                limit: 2 * self.weight(id),
                reach: REACHES[1],
            };
            if self.cutter.cut(&self.draft.colors, wish).is_ok() {
                self.swap(wish, i64::MIN);
            }
        }
    }

    /// Removes a remaining move by one swap, if that loses less than `loss`.
    fn remove(&mut self, id: MoveId, loss: Weight) -> bool {
        let [a, b] = self.graph.moves()[id].ends;
        let mut sides = if self.rng.bool() {
            [Some((a, b)), Some((b, a))]
        } else {
            [Some((b, a)), Some((a, b))]
        };
        if !self.remains(id) {
            return false;
        }
        for reach in REACHES {
            for side in &mut sides {
                let Some((node, anchor)) = *side else { continue };
                let limit = self.weight(id) + loss + 1;
                let graph = self.graph;
                let Some(to) = graph
                    .keeping(id, node, self.draft.colors[anchor])
                    .find(|&it| graph.allows(node, it))
                else {
                    continue;
                };
                let wish = Wish { node, to, anchor, limit, reach };
                match self.cutter.cut(&self.draft.colors, wish) {
                    Ok(()) if self.swap(wish, 1 - loss as i64) => return true,
                    Err(Failure::TooLarge) => {}
                    _ => *side = None,
                }
            }
        }
        false
    }

    /// Swaps on the cutter's set, if that gains at least `wanted`.
    fn swap(&mut self, wish: Wish, wanted: i64) -> bool {
        let (graph, colors, from) = (self.graph, &self.draft.colors, self.draft.colors[wish.node]);
        let other = |reg| if reg == from { wish.to } else { from };
        let (mut gain, known) = (0, self.disturbed.len());
        for &node in &self.cutter.set {
            for &id in graph.moves_of(node) {
                let (weight, partner) =
                    (graph.moves()[id].weight as i64, graph.moves()[id].other(node));
                let swapped =
                    |end| if self.cutter.is_in_set(end) { other(colors[end]) } else { colors[end] };
                if !self.cutter.is_in_set(partner)
                    || (graph.moves()[id].part.is_some() && node < partner)
                {
                    let is_kept = graph.is_kept(id, swapped);
                    gain += weight
                        * (i64::from(is_kept) - i64::from(graph.is_kept(id, |end| colors[end])));
                    self.disturbed.extend((!is_kept).then_some(id));
                }
            }
        }
        if gain < wanted {
            self.disturbed.truncate(known);
            return false;
        }
        self.cutter
            .set
            .iter()
            .for_each(|&node| self.draft.set(node, other(self.draft.colors[node])));
        self.gain += gain;
        true
    }

    fn remains(&self, id: MoveId) -> bool {
        !self.graph.is_kept(id, |end| self.draft.colors[end])
    }

    fn weight(&self, id: MoveId) -> Weight {
        self.graph.moves()[id].weight
    }
}
