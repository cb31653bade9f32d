//! Removes one move of a colouring: by a [swap](super::swap), or else by a *detour*.
//!
//! A detour pushes something out of the way at a loss, removes the move, mends what broke, and is
//! kept only if the result is no worse. Both go by the moves in sight alone.

use fastrand::Rng;
use itertools::Itertools;

use super::affinities::{Affinities, Link, Rank};
use super::swap::{Cutter, Failure, Wish};
use super::{Colors, Draft};
use crate::graph::{Graph, MoveId};

const TRIES_FOR_ONE_MOVE: usize = 100;
const PUSHES_PER_DETOUR: usize = 2;
/// A push, and then the removal, may lose these multiples of the move's weight.
const PUSH_DARING: i64 = 4;
const DARING: i64 = 20;
/// A swap grows in these stages, so that the smaller side of a move is found first.
const REACHES: [usize; 2] = [30, 500];
const PUSH_REACH: usize = 40;
const MAX_MENDS: usize = 16;

/// A colouring that is rid of this one move at a gain, if a few tries find one.
pub fn without(graph: &Graph, colors: &Colors, id: MoveId) -> Option<Colors> {
    let mut remover = Remover::new(graph, colors.clone(), 0);
    let rank = remover.moves.rank_of(id)?;
    for attempt in 0..TRIES_FOR_ONE_MOVE {
        let has_gained = if attempt == 0 { remover.remove(rank, 0) } else { remover.detour(rank) };
        if has_gained && !remover.remains(rank) {
            return Some(remover.draft.colors);
        }
        remover.draft.roll_back(0);
    }
    None
}

/// The weight that swaps have saved. It may be below zero for a while.
#[derive(Clone, Copy, Default)]
pub(super) struct Gain {
    in_sight: i64,
    pub total: i64,
}

pub(super) struct Remover<'a> {
    pub moves: Affinities<'a>,
    pub draft: Draft,
    pub cutter: Cutter,
    pub rng: Rng,
    pub gain: Gain,
    /// Moves that swaps have broken, or left for another swap to remove.
    disturbed: Vec<Rank>,
}

impl<'a> Remover<'a> {
    pub fn new(graph: &'a Graph, colors: Colors, seed: u64) -> Self {
        let moves = Affinities::of(graph);
        Remover {
            cutter: Cutter::new(&moves),
            moves,
            draft: Draft::new(colors),
            rng: Rng::with_seed(seed),
            gain: Gain::default(),
            disturbed: Vec::new(),
        }
    }

    pub fn remains(&self, rank: Rank) -> bool {
        self.moves.remains(rank, &self.draft.colors)
    }

    /// Returns whether it has gained.
    pub fn detour(&mut self, rank: Rank) -> bool {
        let (before, start) = (self.gain, self.draft.trail.len());
        self.disturbed.clear();
        let mut has_changed = true;
        for _ in 0..PUSHES_PER_DETOUR {
            if has_changed {
                self.cutter.obstacles.clear();
                if self.remove(rank, 0) {
                    break;
                }
            }
            has_changed = self.push_aside(rank);
        }
        self.remove(rank, self.moves.weight(rank) * DARING);
        for _ in 0..MAX_MENDS {
            let Some(index) = self.disturbed.iter().position_min() else { break };
            let heaviest = self.disturbed.swap_remove(index);
            self.remove(heaviest, 0);
        }
        if self.gain.in_sight < before.in_sight {
            self.draft.roll_back(start);
            self.gain = before;
        }
        self.gain.in_sight > before.in_sight
    }

    /// Gives a third register to an end of the move, or to a node that stood in its way, if it can.
    fn push_aside(&mut self, rank: Rank) -> bool {
        let (graph, ends) = (self.moves.graph, self.moves.ends(rank));
        let obstacle =
            self.rng.choice(&self.cutter.obstacles).copied().filter(|_| self.rng.usize(..3) > 0);
        let node = obstacle.unwrap_or(ends[self.rng.usize(..2)]);
        let taken = [ends[0], ends[1], node].map(|it| self.draft.colors[it]);
        let options = self.cutter.allowance.of_node(node).filter(|reg| !taken.contains(reg));
        let options = options.collect_vec();
        self.cutter.work += 20;
        let Some(to) = self.rng.choice(options) else { return false };
        let (anchor, limit) = (graph.node_of(to), self.moves.weight(rank) * PUSH_DARING);
        let wish = Wish { node, to, anchor, limit, reach: PUSH_REACH };
        self.cutter.cut(&self.moves, &self.draft.colors, wish).is_ok() && self.swap(wish, i64::MIN)
    }

    /// Removes a remaining move by one swap, if that loses less than `loss`.
    pub fn remove(&mut self, rank: Rank, loss: i64) -> bool {
        if !self.remains(rank) {
            return false;
        }
        let [a, b] = self.moves.ends(rank);
        let (id, limit) = (self.moves.id(rank), self.moves.weight(rank) + loss + 1);
        let mut wishes = [(a, b), (b, a)].map(|(node, anchor)| {
            let mut keeping = self.moves.graph.keeping(id, node, self.draft.colors[anchor]);
            let to = keeping.find(|&it| self.cutter.allowance.allows(node, it))?;
            Some(Wish { node, to, anchor, limit, reach: 0 })
        });
        self.rng.shuffle(&mut wishes);
        for reach in REACHES {
            for side in &mut wishes {
                let Some(wish) = side.map(|it| Wish { reach, ..it }) else { continue };
                match self.cutter.cut(&self.moves, &self.draft.colors, wish) {
                    Ok(()) if self.swap(wish, 1 - loss) => return true,
                    Err(Failure::TooLarge) => {}
                    _ => *side = None,
                }
            }
        }
        false
    }

    /// Swaps on the cutter's set, if that gains at least `wanted`.
    fn swap(&mut self, wish: Wish, wanted: i64) -> bool {
        let Remover { moves, draft, cutter, disturbed, .. } = self;
        let (colors, from) = (&draft.colors, draft.colors[wish.node]);
        let other = |reg| if reg == from { wish.to } else { from };
        let (mut gain, known) = (self.gain, disturbed.len());
        for &node in &cutter.set {
            for &Link { rank, partner, weight } in moves.links(node) {
                let ([own, theirs], both_swap) =
                    ([colors[node], colors[partner]], cutter.is_in_set(partner));
                if both_swap && (partner < node || !moves.has_parts) {
                    continue;
                }
                let after = [other(own), if both_swap { other(theirs) } else { theirs }];
                let [was_kept, is_kept] =
                    [[own, theirs], after].map(|it| moves.keeps(rank, node, it));
                let saved = weight * (i64::from(is_kept) - i64::from(was_kept));
                gain.total += saved;
                if rank < moves.horizon {
                    gain.in_sight += saved;
                    disturbed.extend((!is_kept).then_some(rank));
                }
            }
        }
        if gain.in_sight - self.gain.in_sight < wanted {
            disturbed.truncate(known);
            return false;
        }
        draft.swap(&cutter.set, [from, wish.to]);
        self.gain = gain;
        true
    }
}
