//! Strategies, and the state that their decisions change.
//!
//! A strategy is a procedure that reads a [`State`] and hands [`Decision`]s to a [`Run`]. It can
//! start from any state, so it resumes after a stop or an intervention. Stepping never calls a
//! strategy: it applies or undoes the decisions that one has logged.

mod carry;
pub mod coloring;
pub mod conservative;
pub mod constraint;
mod control;
pub mod counts;
mod decision;
pub mod optimistic;
pub mod ordered;
mod proof;
pub mod recoloring;
mod scheme;
mod state;
pub mod tally;

use std::time::Duration;

pub use carry::carry_over;
pub use control::{Control, Stopped};
pub use decision::{Decision, Method, Phase, Rule};
pub use proof::Proof;
pub use scheme::{Family, Scheme, Variant};
pub use state::{Fate, MoveState, State};

use crate::graph::merged::MergedGraph;

/// A strategy at work: the state, and the decisions made on it.
pub struct Run<'a> {
    pub state: &'a mut State,
    log: &'a mut Vec<Decision>,
    pub control: &'a Control,
    /// For an exact strategy: how long it may take, whether to find the part to blame if there is
    /// no colouring, and what it has proved.
    pub time_limit: Duration,
    pub wants_blame: bool,
    pub proof: Proof,
}

impl<'a> Run<'a> {
    pub fn new(state: &'a mut State, log: &'a mut Vec<Decision>, control: &'a Control) -> Self {
        Run {
            state,
            log,
            control,
            time_limit: Duration::MAX,
            wants_blame: true,
            proof: Proof::None,
        }
    }

    pub fn within(self, time_limit: Duration) -> Self {
        Run { time_limit, ..self }
    }

    pub fn graph(&self) -> &MergedGraph {
        self.state.graph()
    }

    pub fn decide(&mut self, decision: Decision) -> Result<(), Stopped> {
        self.control.proceed()?;
        if let Err(cause) = self.state.apply(&decision) {
            unreachable!("a strategy decided {decision:?}, but {cause}");
        }
        self.log.push(decision);
        self.control.count(self.log.len());
        Ok(())
    }
}

#[cfg(test)]
pub mod tests;
