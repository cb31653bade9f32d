//! Core-guided MaxSAT, by the OLL algorithm.
//!
//! Assume that every move is kept. A *core* is a set of assumptions that cannot all hold, so its
//! least weight is added to the lower bound, and a counter over it takes its place. Heavy moves
//! are assumed first, and path cuts give many cores without a call to the SAT solver.

mod encoding;
mod sat;

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::sync::Arc;

use itertools::Itertools;

use self::encoding::Encoding;
use self::sat::{Counter, Lit, Sat};
use super::completion::{Completion, complete};
use super::incumbent::UNCOLORABLE;
use super::paths::PathFinder;
use super::{Budget, Incumbent};
use crate::graph::{Graph, MoveId, Weight};

/// The conflicts to spend on dropping one literal from a core. More find smaller cores, and lose.
const SHRINKING_CONFLICTS: i32 = 1;

pub fn solve(graph: &Arc<Graph>, incumbent: &Incumbent, budget: &Budget) {
    let mut sat = Sat::new(budget, !graph.moves().is_empty());
    let Some(encoding) = Encoding::new(&mut sat, graph.clone(), budget) else { return };
    let (mut softs, mut lower) = (BTreeMap::new(), 0);
    for (id, it) in graph.moves().iter_enumerated().filter(|it| it.1.weight > 0) {
        if graph.is_impossible(id) {
            lower += it.weight;
        } else {
            softs.insert(encoding.keep[id], Soft { weight: it.weight, bound: None });
        }
    }
    let (paths, counters, pending) = (PathFinder::new(graph.clone()), Vec::new(), Vec::new());
    Oll { graph, sat, encoding, paths, softs, counters, pending, lower, incumbent, budget }.run();
}

/// Whether there is any colouring; `None` if the budget ran out first.
pub fn is_colorable(graph: &Arc<Graph>, budget: &Budget) -> Option<bool> {
    let mut sat = Sat::new(budget, false);
    let mut encoding = Encoding::new(&mut sat, graph.clone(), budget)?;
    graph.virtual_registers().for_each(|node| encoding.encode(&mut sat, node));
    sat.solve(&[], None)
}

/// A literal that costs `weight` to break.
#[derive(Clone, Copy)]
struct Soft {
    weight: Weight,
    /// Unless it is a move: a counter, and how high it lets that go.
    bound: Option<(usize, usize)>,
}

/// A core whose counter waits until no other core is to be had.
struct Pending {
    literals: Vec<Lit>,
    bounds: Vec<(usize, usize)>,
    weight: Weight,
}

struct Oll<'a> {
    graph: &'a Arc<Graph>,
    sat: Sat,
    encoding: Encoding,
    paths: PathFinder,
    softs: BTreeMap<Lit, Soft>,
    counters: Vec<Counter>,
    pending: Vec<Pending>,
    lower: Weight,
    incumbent: &'a Incumbent,
    budget: &'a Budget,
}

impl Oll<'_> {
    /// `None`, here and below, ends the search: it is settled, or out of time.
    fn run(&mut self) -> Option<()> {
        let mut threshold = self.softs.values().map(|it| it.weight).max().unwrap_or(1);
        loop {
            self.harden();
            self.take_path_cores(threshold)?;
            self.take_cores(threshold)?;
            if self.pending.is_empty() {
                let lighter = self.softs.values().map(|it| it.weight).filter(|&it| it < threshold);
                threshold = lighter.max()?.min(threshold / 2);
            }
            self.reformulate();
        }
    }

    fn report(&self) -> Option<()> {
        self.incumbent.prove(self.lower);
        (!self.incumbent.is_settled() && !self.budget.is_spent()).then_some(())
    }

    /// No better colouring can afford to break a literal that weighs as much as the gap.
    fn harden(&mut self) {
        let Some(gap) = self.incumbent.upper().map(|upper| upper.saturating_sub(self.lower)) else {
            return;
        };
        for (literal, _) in self.softs.extract_if(.., |_, soft| soft.weight >= gap) {
            self.sat.clause([literal]);
        }
    }

    fn weight(&self, literal: Lit) -> Weight {
        self.softs.get(&literal).map_or(0, |soft| soft.weight)
    }

    fn take_path_cores(&mut self, threshold: Weight) -> Option<()> {
        loop {
            self.report()?;
            let weight = |id: &MoveId| self.weight(self.encoding.keep[*id]);
            let mut assumed =
                self.graph.moves().indices().filter(|id| weight(id) >= threshold).collect_vec();
            assumed.sort_by_cached_key(|id| Reverse(weight(id)));
            let cuts = self.paths.merge(&assumed, |_, cuts| cuts);
            if cuts.is_empty() {
                return Some(());
            }
            for cut in cuts.into_iter().sorted_by_key(Vec::len) {
                let core = self.forbid(&cut);
                if core.iter().all(|&it| self.weight(it) >= threshold) {
                    self.relax(core);
                }
            }
        }
    }

    /// Goes on until the assumptions that are left have a colouring.
    fn take_cores(&mut self, threshold: Weight) -> Option<()> {
        let mut assumptions =
            self.softs.keys().copied().sorted_by_key(|&it| Reverse(self.weight(it))).collect_vec();
        loop {
            self.report()?;
            assumptions.retain(|&it| self.weight(it) >= threshold);
            if !self.sat.solve(&assumptions, None)? {
                let core = self.sat.shrink(self.sat.core(&assumptions), SHRINKING_CONFLICTS);
                self.sat.clause(core.iter().map(|&it| !it));
                self.relax(core);
            } else if self.accept_model() {
                return self.report();
            }
        }
    }

    fn relax(&mut self, literals: Vec<Lit>) {
        let Some(weight) = literals.iter().map(|&it| self.weight(it)).min() else {
            self.lower = UNCOLORABLE;
            return;
        };
        self.lower += weight;
        let bounds = literals.iter().filter_map(|it| self.softs[it].bound).collect();
        for &literal in &literals {
            self.softs.entry(literal).and_modify(|soft| soft.weight -= weight);
            if self.weight(literal) == 0 {
                self.softs.remove(&literal);
            }
        }
        self.pending.push(Pending { literals, bounds, weight });
    }

    /// A core has paid for one broken literal; each further one costs its weight again.
    fn reformulate(&mut self) {
        for Pending { literals, bounds, weight } in std::mem::take(&mut self.pending) {
            self.counters.push(Counter::new(literals.iter().map(|&it| !it).collect()));
            for (counter, reached) in bounds.into_iter().chain([(self.counters.len() - 1, 0)]) {
                if reached + 1 < self.counters[counter].size {
                    let literal = self.sat.at_most(&mut self.counters[counter], reached + 1);
                    let unweighted = Soft { weight: 0, bound: Some((counter, reached + 1)) };
                    self.softs.entry(literal).or_insert(unweighted).weight += weight;
                }
            }
        }
    }

    /// Returns whether the model's moves can all be kept. If not, the solver is told why.
    fn accept_model(&mut self) -> bool {
        let mut kept = self.graph.moves_by_weight();
        kept.retain(|&id| self.sat.is_true(self.encoding.keep[id]));
        match complete(&mut self.paths, &kept, |node| self.encoding.register(&self.sat, node)) {
            Completion::Colored(colors) => {
                self.incumbent.offer_rough(self.graph, colors);
                return true;
            }
            Completion::Cuts(cuts) => cuts.iter().for_each(|cut| drop(self.forbid(cut))),
            Completion::Unknown(nodes) => {
                let in_time = nodes.into_iter().take_while(|_| !self.budget.is_spent());
                in_time.for_each(|node| self.encoding.encode(&mut self.sat, node));
            }
        }
        false
    }

    /// Returns the cut's literals.
    fn forbid(&mut self, cut: &[MoveId]) -> Vec<Lit> {
        let literals = cut.iter().map(|&id| self.encoding.keep[id]).collect_vec();
        self.sat.clause(literals.iter().map(|&it| !it));
        literals
    }
}
