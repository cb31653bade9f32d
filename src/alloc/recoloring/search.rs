//! Local search on a colouring, in rounds.
//!
//! A round begins with no move in sight, and brings them in heaviest first. So a hot loop gets its
//! registers while the moves around it cannot stand in its way, and while [swaps and
//! detours](super::detour) stay small. [Exchanges](super::exchange) then give many light moves their
//! say together. Whatever part of the result beats the best colouring so far is [crossed
//! over](super::crossover) into that, and the next round starts from there.
//!
//! Budgets count edges looked at, for each move of the graph, so runs are repeatable.

use index_vec::{IndexVec, index_vec};
use itertools::Itertools;

use super::affinities::Rank;
use super::crossover::crossover;
use super::detour::Remover;
use super::exchange::Exchanger;
use super::{Changes, Colors};
use crate::graph::Graph;

/// No round begins after this much work, or after so many in a row without a gain.
const TOTAL_WORK: u64 = 6000;
const FRUITLESS_ROUNDS: usize = 2;
/// A graph with more moves gets no more work for them, but for its first round.
const MOST_MOVES: usize = 5000;
/// For the spells of detours: a stratum's, if all that is lost so far is its own, and a round's last.
const STRATUM_WORK: f64 = 400.0;
const LAST_WORK: f64 = 200.0;
/// A spell ends early after so many passes in a row without a gain.
const FRUITLESS_PASSES: usize = 2;
/// A *stratum* holds the moves that weigh at least this fraction of its heaviest.
const STRATUM_RATIO: i64 = 2;
/// Less than one part in so many of the cost is worth no detour, and no further round.
const TRIFLE: i64 = 700;
/// One for each pass of exchanges; see [`Exchanger::pass`].
const CREDITS: [f64; 3] = [0.9, 0.6, 0.3];

/// Hands each improvement to `adopt`, and now and then none, so that it can end the search.
pub fn improve<E>(
    graph: &Graph,
    colors: Colors,
    seed: u64,
    adopt: impl FnMut(Changes) -> Result<(), E>,
) -> Result<(), E> {
    let remover = Remover::new(graph, colors.clone(), seed);
    let count = remover.moves.count();
    let mut search = Search {
        exchanger: Exchanger::new(graph, remover.cutter.allowance.clone()),
        failures: index_vec![0; count],
        least: remover.moves.cost(&colors),
        best: colors,
        remover,
        adopt,
    };
    let (work, mut fruitless) = (TOTAL_WORK * count.min(MOST_MOVES) as u64, 0);
    while search.least > 0
        && fruitless < FRUITLESS_ROUNDS
        && search.remover.cutter.work + search.exchanger.work < work
    {
        let before = search.least;
        search.round()?;
        fruitless = if before - search.least > before / TRIFLE { 0 } else { fruitless + 1 };
    }
    Ok(())
}

struct Search<'a, F> {
    remover: Remover<'a>,
    exchanger: Exchanger,
    /// The detours for each move since one last gained.
    failures: IndexVec<Rank, u32>,
    /// What has been adopted, and its cost.
    best: Colors,
    least: i64,
    adopt: F,
}

impl<E, F: FnMut(Changes) -> Result<(), E>> Search<'_, F> {
    fn round(&mut self) -> Result<(), E> {
        self.bring_moves_into_sight()?;
        self.cross_with_best()?;
        for credit in CREDITS {
            self.exchange(credit)?;
        }
        self.take_detours(LAST_WORK)?;
        self.exchange(0.0)?;
        let child = self.cross_with_best()?;
        let draft = &mut self.remover.draft;
        draft.colors = child;
        draft.trail = differences(&draft.colors, &self.best);
        Ok(())
    }

    /// The draft must cost what the best colouring does, and its trail lead back to that.
    fn bring_moves_into_sight(&mut self) -> Result<(), E> {
        self.remover.gain.total = 0;
        self.failures.raw.fill(0);
        let (mut heaviest, mut lost, mut earlier) = (i64::MAX, 0, 0);
        for rank in (0..self.remover.moves.count()).map(Rank::new) {
            let weight = self.remover.moves.weight(rank);
            if weight * STRATUM_RATIO < heaviest {
                heaviest = weight;
                if lost > earlier {
                    self.take_detours(STRATUM_WORK * (1.0 - earlier as f64 / lost as f64))?;
                }
                earlier = lost;
            }
            self.remover.moves.horizon = rank + 1;
            if self.remover.remains(rank) {
                if weight < lost / TRIFLE {
                    self.remover.remove(rank, 0);
                } else {
                    self.remover.detour(rank);
                }
                lost += if self.remover.remains(rank) { weight } else { 0 };
                self.adopt_draft_if_better()?;
            }
        }
        Ok(())
    }

    fn adopt_draft_if_better(&mut self) -> Result<(), E> {
        let Remover { draft, gain, .. } = &mut self.remover;
        if gain.total <= 0 {
            return self.check_in();
        }
        let changes = draft.take_changes();
        changes.iter().for_each(|&(node, reg)| self.best[node] = reg);
        self.least -= std::mem::take(&mut gain.total);
        (self.adopt)(changes)
    }

    /// Returns the child, which is adopted if it gains.
    fn cross_with_best(&mut self) -> Result<Colors, E> {
        let Remover { moves, draft, rng, .. } = &mut self.remover;
        let child = crossover(moves, [&draft.colors, &self.best], rng);
        let cost = moves.cost(&child);
        if cost < self.least {
            (self.adopt)(differences(&self.best, &child))?;
            (self.best, self.least) = (child.clone(), cost);
        }
        Ok(child)
    }

    fn exchange(&mut self, credit: f64) -> Result<(), E> {
        let Remover { moves, draft, rng, .. } = &mut self.remover;
        self.exchanger.pass(moves, &mut draft.colors, credit, rng);
        self.check_in()
    }

    /// Spends `work` on the remaining moves in sight, each in proportion to its promise.
    fn take_detours(&mut self, work: f64) -> Result<(), E> {
        let end = self.remover.cutter.work + (work * self.remover.moves.count() as f64) as u64;
        let mut fruitless = 0;
        while self.remover.cutter.work < end && fruitless < FRUITLESS_PASSES {
            let remaining = self.remover.moves.remaining(&self.remover.draft.colors).collect_vec();
            let total: f64 = remaining.iter().map(|&rank| self.promise(rank)).sum();
            self.remover.cutter.work += self.remover.moves.horizon.index() as u64 / 4;
            fruitless += 1;
            for &rank in &remaining {
                let share = self.promise(rank) / total * remaining.len() as f64;
                for _ in 0..(share + self.remover.rng.f64()) as usize {
                    self.failures[rank] += 1;
                    let is_due = self.remover.remains(rank) && self.remover.cutter.work < end;
                    if is_due && self.remover.detour(rank) {
                        (fruitless, self.failures[rank]) = (0, 0);
                    }
                }
            }
            self.check_in()?;
        }
        Ok(())
    }

    /// Some heavy moves cannot be removed, and must not take all the work.
    fn promise(&self, rank: Rank) -> f64 {
        // Unlike `powf`, roots give the same bits on every machine.
        let root = (self.remover.moves.weight(rank) as f64).sqrt();
        root * root.sqrt() / (1.0 + 0.15 * f64::from(self.failures[rank]))
    }

    fn check_in(&mut self) -> Result<(), E> {
        (self.adopt)(Changes::new())
    }
}

/// What turns `from` into `to`.
fn differences(from: &Colors, to: &Colors) -> Changes {
    to.iter_enumerated().map(|(node, &reg)| (node, reg)).filter(|it| from[it.0] != it.1).collect()
}
