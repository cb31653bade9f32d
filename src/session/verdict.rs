//! What is proved about a result, beyond its cost.

use super::{Outcome, Setup};
use crate::alloc::Proof;
use crate::alloc::constraint::Constraint;
use crate::alloc::tally::Tally;
use crate::graph::Weight;
use crate::graph::clique::large_clique;
use crate::graph::greedy::{starved_node, stuck_core};
use crate::graph::merged::MergedGraph;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Verdict {
    /// Whether there is a colouring with no spill that honours the other interventions; `None`
    /// where that is not proved.
    pub colorable: Option<bool>,
    /// No colouring that honours the interventions and spills nothing else costs less.
    pub lower_bound: Option<Weight>,
    pub is_optimal: bool,
}

impl Verdict {
    pub fn of(setup: &Setup, outcome: &Outcome) -> Verdict {
        let is_spill_free = outcome.price.spilled.is_empty();
        let (colorable, lower_bound) = match outcome.proof {
            Proof::Uncolorable(_) => (Some(false), None),
            Proof::AtLeast(bound) => (None, Some(bound)),
            Proof::None => (None, Some(Tally::of(&setup.start()).cost())),
        };
        let colorable = is_spill_free.then_some(true).or(colorable).or_else(|| {
            let mut unspilled = Setup { ira: None, ..setup.clone() };
            unspilled.constraints.retain(|it| !matches!(it, Constraint::Spill(_)));
            is_colorable(unspilled.start().graph())
        });
        Verdict {
            colorable,
            lower_bound,
            is_optimal: is_spill_free && Some(outcome.price.cost) == lower_bound,
        }
    }
}

fn is_colorable(graph: &MergedGraph) -> Option<bool> {
    let core = stuck_core(graph);
    if core.is_empty() {
        return Some(true);
    }
    let has_proof =
        starved_node(graph).is_some() || large_clique(graph, &core).len() > graph.target().k();
    has_proof.then_some(false)
}
