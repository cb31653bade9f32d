//! A prepared function as a recording holds it, so that it comes back with no pass run.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::function::{Function, OPERATIONS, VReg};
use super::spill::{Plan, Reason};
use super::{Choices, Prepared, Step};
use crate::graph::StoredGraph;
use crate::model::Problem;

#[derive(Deserialize, Serialize)]
pub struct StoredPrepared {
    choices: Choices,
    plan: Plan,
    reasons: Vec<Reason>,
    /// Without what it shares with its source.
    function: Function,
    graph: StoredGraph,
    steps: Vec<Step>,
    round: usize,
    spilled: Vec<VReg>,
}

impl Prepared {
    pub fn stored(&self) -> StoredPrepared {
        StoredPrepared {
            choices: self.choices.clone(),
            plan: self.plan.clone(),
            reasons: self.reasons.clone(),
            function: Function { machine: None, ..self.function.clone() },
            graph: self.graph.stored(),
            steps: self.steps.clone(),
            round: self.round,
            spilled: self.spilled.clone(),
        }
    }
}

impl StoredPrepared {
    /// `None` if it does not hold together.
    pub fn restored(self, source: Arc<Function>) -> Option<Prepared> {
        let StoredPrepared { choices, plan, reasons, function, graph, steps, round, spilled } =
            self;
        let (target, machine) = (source.target.clone(), source.machine.clone());
        let function = Function { target, machine, ..function };
        let is_of_source = |vreg: VReg| vreg < source.virtual_registers.len();
        let is_step = |step: &Step| match *step {
            Step::Liveness(block) => block < source.blocks.len(),
            Step::Spill(vreg) | Step::Evict { vreg, .. } => is_of_source(vreg),
            _ => true,
        };
        let is_reason = |reason: &Reason| match *reason {
            Reason::Constant(vreg) | Reason::Kept(vreg) | Reason::Needed(vreg) => {
                is_of_source(vreg)
            }
            Reason::Furthest | Reason::Unused => true,
        };
        let graph = graph.restored(source.target.clone())?;
        let is_sound = function.is_sound(source.virtual_registers.len())
            && function.blocks.len() >= source.blocks.len()
            && graph.virtual_register_count() == function.virtual_registers.len()
            && steps.iter().all(is_step)
            && reasons.iter().all(is_reason)
            && spilled.iter().copied().all(is_of_source);
        let graph = Arc::new(graph.with_aliases(source.aliases().cloned().unwrap_or_default()));
        let (listings, binding) = Default::default();
        is_sound.then_some(Prepared {
            source,
            choices,
            plan,
            reasons,
            function,
            graph,
            steps,
            round,
            spilled,
            listings,
            binding,
        })
    }
}

impl Function {
    /// A source that was read from a recording, with the `problem` that it may be bound to. `None`
    /// if it does not hold together.
    pub fn restored(mut self, problem: Option<&Arc<Problem>>) -> Option<Function> {
        let facts = self.machine.as_mut().map(Arc::make_mut);
        if let Some(binding) = facts.and_then(|it| it.binding.as_mut()) {
            Arc::make_mut(binding).problem = problem?.clone();
        }
        let binding = self.machine.as_ref().and_then(|it| it.binding.as_ref());
        let is_sound = self.is_sound(self.virtual_registers.len())
            && binding.is_none_or(|it| it.is_sound(&self));
        is_sound.then_some(self)
    }
}

/// For serde: one of [`OPERATIONS`], by its name.
pub(super) fn operation<'de, D: serde::Deserializer<'de>>(
    from: D,
) -> Result<&'static str, D::Error> {
    let name = String::deserialize(from)?;
    let known = OPERATIONS.iter().find(|it| it.0 == name).map(|it| it.0);
    known.ok_or_else(|| serde::de::Error::custom("there is no such operation"))
}
