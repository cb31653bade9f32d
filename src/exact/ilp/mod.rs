//! Grund and Hack's "A fast cutting-plane algorithm for optimal coalescing".
//!
//! The paper leaves its cuts in CPLEX's pool, to be used when they are violated. Our solvers have
//! no pool, so the variants with cuts do the same from outside: they solve a relaxation, and add
//! the path cuts and the nodes' rows that its answer violates, until the answer is a colouring.

#[cfg(feature = "highs")]
#[path = "highs.rs"]
mod backend;
#[cfg(not(feature = "highs"))]
#[path = "microlp.rs"]
mod backend;
pub mod cuts;
pub mod model;

use std::sync::Arc;

use index_vec::index_vec;
use itertools::Itertools;

use self::cuts::Cut;
use self::model::{Column, Model};
use super::completion::{Completion, complete};
use super::incumbent::UNCOLORABLE;
use super::paths::PathFinder;
use super::{Budget, Incumbent, maxsat};
use crate::alloc::Variant;
use crate::graph::{Graph, Weight};

/// What a solver made of a model.
#[derive(Default)]
struct Answer {
    values: Option<Vec<bool>>,
    status: Status,
}

#[derive(Default)]
enum Status {
    Optimal,
    Infeasible,
    /// Stopped, with this bound on the objective.
    AtLeast(f64),
    #[default]
    Unknown,
}

/// The whole model, for another solver.
pub fn whole_model(graph: &Arc<Graph>, variant: Variant) -> Model {
    Model::new(graph, variant, &first_cuts(graph, variant), |_| true)
}

fn first_cuts(graph: &Arc<Graph>, variant: Variant) -> Vec<Cut> {
    if variant >= Variant::Cut { cuts::pool(graph) } else { Vec::new() }
}

pub(super) fn solve(graph: &Arc<Graph>, variant: Variant, incumbent: &Incumbent, budget: &Budget) {
    let (mut cuts, mut paths) = (first_cuts(graph, variant), PathFinder::new(graph.clone()));
    let mut is_modelled = index_vec![variant < Variant::Cut; graph.virtual_register_count()];
    while !incumbent.is_settled() && !budget.is_spent() {
        let model = Model::new(graph, variant, &cuts, |node| is_modelled[node]);
        let start = incumbent.best().map(|colors| {
            let value = |&(column, _): &(Column, Weight)| match column {
                Column::Remains(id) => !graph.is_kept(id, |end| colors[end]),
                Column::Has(node, reg) => colors[node] == reg,
            };
            model.columns.iter().map(value).collect()
        });
        let Answer { values, status } = match model.rows.iter().find(|row| row.terms.is_empty()) {
            Some(_) => Answer { values: None, status: Status::Infeasible },
            None if model.rows.is_empty() => {
                Answer { values: Some(vec![false; model.columns.len()]), status: Status::Optimal }
            }
            None => backend::solve(&model, start, incumbent.upper(), budget),
        };
        // The objective is summed again in integers, and a bound is rounded to the safe side. Even
        // "optimal" holds only to the solver's tolerance.
        let objective = |values: &Vec<bool>| {
            model.columns.iter().zip(values).filter(|it| *it.1).map(|it| it.0.1).sum::<Weight>()
        };
        incumbent.prove(match status {
            Status::Optimal => values.as_ref().map_or(0, |it| whole_bound(objective(it) as f64)),
            Status::Infeasible if incumbent.upper().is_none() => UNCOLORABLE,
            Status::AtLeast(bound) => whole_bound(bound),
            Status::Infeasible | Status::Unknown => 0,
        });
        let Some(values) = values else { return };
        let kept =
            graph.moves_by_weight().into_iter().filter(|id| !values[id.index()]).collect_vec();
        match complete(&mut paths, &kept, |node| model.register(&values, node)) {
            Completion::Colored(colors) => {
                incumbent.offer(graph, &colors);
                // Above a cost of 10^9 that tolerance leaves a gap, which only integers can close.
                if matches!(status, Status::Optimal) && !incumbent.is_settled() {
                    maxsat::solve(graph, incumbent, budget);
                }
                return;
            }
            Completion::Cuts(found) => cuts.extend(found.into_iter().map(Cut::Path)),
            Completion::Unknown(nodes) => {
                nodes.into_iter().for_each(|node| is_modelled[node] = true)
            }
        }
    }
}

/// Costs are whole numbers, so a bound rounds up, less the solver's tolerance.
fn whole_bound(bound: f64) -> Weight {
    (bound * (1.0 - 1e-9) - 1e-4).ceil() as Weight
}
