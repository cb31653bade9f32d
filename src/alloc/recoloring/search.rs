//! Local search on a colouring, by [swaps](super::swap) and [exchanges](super::exchange).
//!
//! First every remaining move that one swap can remove at a gain is removed. Exchanges then settle
//! which values get the scarce registers. Last, the heaviest moves get *detours*: push something out
//! of the way at a loss, remove the move, mend what broke, and keep the result only if it is no
//! worse. The budget counts edges looked at, so runs are repeatable.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use fastrand::Rng;
use index_vec::{IndexVec, index_vec};
use itertools::Itertools;

use super::exchange::Exchanger;
use super::swap::{Cutter, Failure, Wish};
use super::{Changes, Colors, Draft};
use crate::graph::{Graph, MoveId, Node, Weight};
use crate::target::Reg;

/// For each pass of exchanges before the detours; see [`Exchanger::flips`].
const FIRST_CREDITS: [f64; 4] = [1.0, 0.8, 0.55, 0.3];
const LATER_CREDIT: f64 = 0.3;
/// Each is a pass of exchanges, and then detours.
const ROUNDS: usize = 3;
/// The budgets of a pass and of a round's detours, in edges looked at for each move of the graph.
const EXCHANGE_WORK: u64 = 400;
const DETOUR_WORK: u64 = 600;
/// A round's detours end early after this many passes in a row without a gain.
const FRUITLESS_PASSES: usize = 10;
const TRIES_FOR_ONE_MOVE: usize = 100;
const PUSHES_PER_DETOUR: usize = 3;
/// A detour may begin by losing this many times its move's weight.
const DARING: Weight = 8;
/// A swap grows in these stages, so that the smaller side of a move is found first.
const REACHES: [usize; 2] = [40, 400];
const PUSH_REACH: usize = 100;
const MAX_MENDS: usize = 30;

pub struct Search<'a> {
    graph: &'a Graph,
    draft: Draft,
    cutter: Cutter<'a>,
    rng: Rng,
    /// The moves that can be kept at all, heaviest first.
    moves: Vec<MoveId>,
    /// The cost saved since the last improvement. It may be below zero for a while.
    gain: i64,
    /// The detours for each move since one last gained.
    failures: IndexVec<MoveId, u32>,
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
            failures: index_vec![0; graph.moves().len()],
            disturbed: Vec::new(),
        }
    }

    /// Hands each improvement to `adopt`, and now and then none, so that it can end the search.
    pub fn improve<E>(&mut self, mut adopt: impl FnMut(Changes) -> Result<(), E>) -> Result<(), E> {
        for index in 0..self.moves.len() {
            if self.remove(self.moves[index], 0) {
                adopt(self.improvement())?;
            }
        }
        let mut exchanger = Exchanger::new(self.graph, &self.cutter.allowance);
        for credit in FIRST_CREDITS {
            self.exchange_all(&mut exchanger, credit, &mut adopt)?;
        }
        for _ in 0..ROUNDS {
            self.exchange_all(&mut exchanger, LATER_CREDIT, &mut adopt)?;
            self.take_detours(DETOUR_WORK * self.moves.len() as u64, &mut adopt)?;
        }
        self.exchange_all(&mut exchanger, 0.0, &mut adopt)
    }

    /// What has changed since the last improvement, if the colouring is better than that was.
    fn improvement(&mut self) -> Changes {
        if self.gain <= 0 {
            return Vec::new();
        }
        self.gain = 0;
        self.draft.take_changes()
    }

    fn exchange_all<E>(
        &mut self,
        exchanger: &mut Exchanger,
        credit: f64,
        mut adopt: impl FnMut(Changes) -> Result<(), E>,
    ) -> Result<(), E> {
        let graph = self.graph;
        let mut holders = vec![Vec::new(); graph.target().register_count()];
        graph
            .virtual_registers()
            .for_each(|node| holders[self.draft.colors[node].index()].push(node));
        let end = exchanger.work + EXCHANGE_WORK * self.moves.len() as u64;
        for [a, b] in self.contested_pairs() {
            let both = [&holders[a.index()][..], &holders[b.index()]].concat();
            let (colors, allowance) = (&self.draft.colors, &self.cutter.allowance);
            for node in exchanger.flips(colors, allowance, ([a, b], &both), credit, &mut self.rng) {
                self.set(node, if self.draft.colors[node] == a { b } else { a });
            }
            (holders[a.index()], holders[b.index()]) =
                both.into_iter().partition(|&it| self.draft.colors[it] == a);
            adopt(self.improvement())?;
            if exchanger.work > end {
                break;
            }
        }
        Ok(())
    }

    /// The registers that remaining moves lie between, those with the most weight first.
    fn contested_pairs(&self) -> Vec<[Reg; 2]> {
        let mut stakes = BTreeMap::new();
        for it in self.moves.iter().map(|&id| self.graph.moves()[id]) {
            let [a, b] = it.ends.map(|end| self.draft.colors[end]);
            if a != b && !self.graph.target().conflict(a, b) {
                *stakes.entry([a.min(b), a.max(b)]).or_insert(0) += it.weight;
            }
        }
        stakes.into_iter().sorted_by_key(|it| Reverse(it.1)).map(|it| it.0).collect()
    }

    /// For a node with no move to a part.
    fn set(&mut self, node: Node, reg: Reg) {
        let colors = &self.draft.colors;
        for (partner, weight) in self.graph.partners(node) {
            self.gain += weight as i64
                * (i64::from(colors[partner] == reg) - i64::from(colors[partner] == colors[node]));
        }
        self.draft.set(node, reg);
    }

    /// Changes that remove this one move at a gain, if a few tries find some.
    pub fn improve_on(&mut self, id: MoveId) -> Option<Changes> {
        for attempt in 0..TRIES_FOR_ONE_MOVE {
            let has_gained = if attempt == 0 { self.remove(id, 0) } else { self.detour(id) };
            if has_gained && !self.remains(id) {
                return Some(self.draft.take_changes());
            }
            self.draft.roll_back(0);
            self.gain = 0;
        }
        None
    }

    /// Spends `work` on the remaining moves, each in proportion to its promise.
    fn take_detours<E>(
        &mut self,
        work: u64,
        mut adopt: impl FnMut(Changes) -> Result<(), E>,
    ) -> Result<(), E> {
        let (end, mut fruitless) = (self.cutter.work + work, 0);
        while self.cutter.work < end && fruitless < FRUITLESS_PASSES {
            let remaining: Vec<MoveId> =
                self.moves.iter().copied().filter(|&id| self.remains(id)).collect();
            let total: f64 = remaining.iter().map(|&id| self.promise(id)).sum();
            self.cutter.work += self.moves.len() as u64;
            adopt(Vec::new())?;
            fruitless += 1;
            for &id in &remaining {
                let share = self.promise(id) / total * remaining.len() as f64;
                for _ in 0..(share + self.rng.f64()) as usize {
                    self.failures[id] += 1;
                    if self.remains(id) && self.cutter.work < end && self.detour(id) {
                        adopt(self.improvement())?;
                        (fruitless, self.failures[id]) = (0, 0);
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
            .filter(|&reg| !taken.contains(&reg) && self.cutter.allowance.allows(node, reg))
            .collect();
        self.cutter.obstacles.clear();
        self.cutter.work += 20;
        if let Some(to) = self.rng.choice(options) {
            let wish = Wish {
                node,
                to,
                anchor: graph.node_of(to),
                limit: 2 * self.weight(id),
                reach: PUSH_REACH,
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
                    .find(|&it| self.cutter.allowance.allows(node, it))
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

    /// Some heavy moves cannot be removed, and must not take all the work.
    fn promise(&self, id: MoveId) -> f64 {
        // Unlike `powf`, roots give the same bits on every machine.
        let root = (self.weight(id) as f64).sqrt();
        root * root.sqrt() / (1.0 + 0.15 * f64::from(self.failures[id]))
    }

    fn remains(&self, id: MoveId) -> bool {
        !self.graph.is_kept(id, |end| self.draft.colors[end])
    }

    fn weight(&self, id: MoveId) -> Weight {
        self.graph.moves()[id].weight
    }
}
