//! Core-guided MaxSAT, by the OLL algorithm.
//!
//! Assume that every move is kept, and pay for each core of moves that cannot all be. Heavy moves
//! are assumed first, and path cuts give many cores without a call to the SAT solver.

mod encoding;
mod objective;
mod sat;

use std::cmp::Reverse;
use std::sync::Arc;

use itertools::Itertools;

use self::encoding::Encoding;
pub use self::objective::Objective;
pub use self::sat::{Counter, Lit, Sat};
use super::completion::{Completion, complete};
use super::incumbent::UNCOLORABLE;
use super::paths::PathFinder;
use super::{Budget, Incumbent};
use crate::graph::{Graph, MoveId, Weight};

pub fn solve(graph: &Arc<Graph>, incumbent: &Incumbent, budget: &Budget) {
    let mut sat = Sat::new(budget, !graph.moves().is_empty());
    let Some(encoding) = Encoding::new(&mut sat, graph.clone(), budget) else { return };
    let mut objective = Objective::default();
    for (id, it) in graph.moves().iter_enumerated().filter(|it| it.1.weight > 0) {
        if graph.is_impossible(id) {
            objective.lower += it.weight;
        } else {
            objective.wish(encoding.keep[id], it.weight);
        }
    }
    let paths = PathFinder::new(graph.clone());
    Oll { graph, sat, encoding, paths, objective, incumbent, budget }.run();
}

/// Whether there is any colouring; `None` if the budget ran out first.
pub fn is_colorable(graph: &Arc<Graph>, budget: &Budget) -> Option<bool> {
    if let Some(colors) = super::halves::color(graph, budget) {
        return Some(colors.is_some());
    }
    let mut sat = Sat::new(budget, false);
    let mut encoding = Encoding::new(&mut sat, graph.clone(), budget)?;
    graph.virtual_registers().for_each(|node| encoding.encode(&mut sat, node));
    sat.solve(&[], None)
}

struct Oll<'a> {
    graph: &'a Arc<Graph>,
    sat: Sat,
    encoding: Encoding,
    paths: PathFinder,
    objective: Objective,
    incumbent: &'a Incumbent,
    budget: &'a Budget,
}

impl Oll<'_> {
    /// `None`, here and below, ends the search: it is settled, or out of time.
    fn run(&mut self) -> Option<()> {
        let mut threshold = self.objective.heaviest_below(Weight::MAX).unwrap_or(1);
        loop {
            if let Some(upper) = self.incumbent.upper() {
                self.objective.harden(&mut self.sat, upper);
            }
            self.take_path_cores(threshold)?;
            self.take_cores(threshold)?;
            if !self.objective.reformulate(&mut self.sat) {
                threshold = self.objective.heaviest_below(threshold)?.min(threshold / 2);
            }
        }
    }

    fn report(&self) -> Option<()> {
        self.incumbent.prove(self.objective.lower);
        (!self.incumbent.is_settled() && !self.budget.is_spent()).then_some(())
    }

    fn take_path_cores(&mut self, threshold: Weight) -> Option<()> {
        loop {
            self.report()?;
            let weight = |id: &MoveId| self.objective.weight(self.encoding.keep[*id]);
            let mut assumed =
                self.graph.moves().indices().filter(|id| weight(id) >= threshold).collect_vec();
            assumed.sort_by_cached_key(|id| Reverse(weight(id)));
            let cuts = self.paths.merge(&assumed, |_, cuts| cuts);
            if cuts.is_empty() {
                return Some(());
            }
            for cut in cuts.into_iter().sorted_by_key(Vec::len) {
                let core = self.forbid(&cut);
                let is_assumed = core.iter().all(|&it| self.objective.weight(it) >= threshold);
                if is_assumed && !self.objective.relax(core) {
                    self.objective.lower = UNCOLORABLE;
                }
            }
        }
    }

    /// Goes on until the assumptions that are left have a colouring.
    fn take_cores(&mut self, threshold: Weight) -> Option<()> {
        let mut assumptions = self.objective.assumptions();
        loop {
            self.report()?;
            assumptions.retain(|&it| self.objective.weight(it) >= threshold);
            if !self.sat.solve(&assumptions, None)? {
                if !self.objective.take_core(&mut self.sat, &assumptions) {
                    self.objective.lower = UNCOLORABLE;
                }
            } else if self.accept_model() {
                return self.report();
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
