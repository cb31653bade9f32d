//! Core-guided MaxSAT, by the OLL algorithm.
//!
//! Assume that every move is kept, and pay for each core of moves that cannot all be. Heavy moves
//! are assumed first, and path cuts give many cores without a call to the SAT solver.

mod anchor;
mod encoding;
mod objective;
mod outline;
mod relaxation;
mod sat;
mod simplex;
#[cfg(test)]
mod tests;

use std::cmp::Reverse;
use std::sync::Arc;
use std::time::Duration;

use itertools::Itertools;

use self::anchor::Anchor;
use self::encoding::Encoding;
pub use self::objective::Objective;
use self::outline::{Detail, Outline};
use self::relaxation::Relaxation;
use self::sat::Row;
pub use self::sat::{Counter, Lit, Sat, Variables};
use super::completion::{Completion, complete};
use super::incumbent::UNCOLORABLE;
use super::paths::PathFinder;
use super::{Budget, Incumbent};
use crate::graph::{Graph, MoveId, Node, Weight};

/// With more moves, the linear relaxation takes more time and memory than it saves.
const MAX_RELAXED_MOVES: usize = 8_000;

pub fn solve(graph: &Arc<Graph>, incumbent: &Incumbent, budget: &Budget) {
    let outline = Outline::new(graph, Detail::Coarse);
    Problem { graph, outline: &outline, duals: &[], incumbent, budget }.solve(None);
}

/// As [`solve`], but after `head_start` other solvers join in, from the linear relaxation.
pub fn solve_thoroughly(
    graph: &Arc<Graph>,
    incumbent: &Incumbent,
    budget: &Budget,
    head_start: Duration,
) {
    if graph.is_large() || !(1..=MAX_RELAXED_MOVES).contains(&graph.moves().len()) {
        return solve(graph, incumbent, budget);
    }
    let first = budget.part(1.0);
    std::thread::scope(|scope| {
        let others = scope.spawn(|| {
            std::thread::park_timeout(head_start);
            if !budget.is_spent() {
                solve_from_relaxation(graph, incumbent, budget, &first);
            }
        });
        solve(graph, incumbent, &first);
        if incumbent.is_settled() {
            budget.end();
        }
        others.thread().unpark();
    });
}

/// By an anchor's colours and by registers, since what is hard for one is often easy for the other.
/// The latter replaces the `first` solver, unless the relaxation gave up while it was behind that.
fn solve_from_relaxation(
    graph: &Arc<Graph>,
    incumbent: &Incumbent,
    budget: &Budget,
    first: &Budget,
) {
    let outline = Outline::new(graph, Detail::Fine);
    let Relaxation { bound, duals, is_solved } = Relaxation::solve(graph, &outline, budget);
    if budget.is_spent() {
        return;
    }
    let mut anchors = Anchor::clique(graph, &outline).into_iter().map(Some).collect_vec();
    if is_solved || bound > incumbent.lower() {
        first.end();
        anchors.push(None);
    }
    let problem = &Problem { graph, outline: &outline, duals: &duals, incumbent, budget };
    std::thread::scope(|scope| {
        for anchor in anchors {
            scope.spawn(move || {
                problem.solve(anchor);
                budget.end();
                first.end();
            });
        }
    });
}

/// Whether there is any colouring; `None` if the budget ran out first.
pub fn is_colorable(graph: &Arc<Graph>, budget: &Budget) -> Option<bool> {
    if let Some(colors) = super::halves::color(graph, budget) {
        return Some(colors.is_some());
    }
    let outline = Outline::new(graph, Detail::Coarse);
    let mut sat = Sat::new(budget, false).after(&outline.variables);
    let mut encoding = Encoding::new(&mut sat, graph, &outline, None, budget)?;
    graph.virtual_registers().for_each(|node| encoding.encode(&mut sat, node));
    sat.solve(&[], None)
}

struct Problem<'a> {
    graph: &'a Arc<Graph>,
    outline: &'a Outline,
    duals: &'a [(Row, Weight)],
    incumbent: &'a Incumbent,
    budget: &'a Budget,
}

impl Problem<'_> {
    fn solve(&self, anchor: Option<Vec<Node>>) -> Option<()> {
        let Problem { graph, outline, duals, incumbent, budget } = *self;
        let mut sat = Sat::new(budget, !graph.moves().is_empty()).after(&outline.variables);
        let mut objective = Objective::default();
        for (it, &keep) in graph.moves().iter().zip(&outline.keep).filter(|it| it.0.weight > 0) {
            if keep == !outline.truth {
                objective.lower += it.weight;
            } else {
                objective.wish(keep, it.weight);
            }
        }
        objective.shift(&mut sat, duals);
        incumbent.prove(objective.lower);
        let encoding = Encoding::new(&mut sat, graph, outline, anchor, budget)?;
        let paths = PathFinder::new(graph.clone());
        Oll { graph, outline, sat, encoding, paths, objective, incumbent, budget }.run()
    }
}

struct Oll<'a> {
    graph: &'a Arc<Graph>,
    outline: &'a Outline,
    sat: Sat,
    encoding: Encoding<'a>,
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
            let weight = |id: &MoveId| self.objective.weight(self.outline.keep[*id]);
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
        kept.retain(|&id| self.sat.is_true(self.outline.keep[id]));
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
        let literals = cut.iter().map(|&id| self.outline.keep[id]).collect_vec();
        self.sat.clause(literals.iter().map(|&it| !it));
        literals
    }
}
