//! The optimum for a setup, found once and shared by every copy of a session.

use std::sync::{Arc, Mutex};

use super::{Error, Intervention, Outcome, Session, Setup};
use crate::alloc::{Control, Proof, Stopped};
use crate::graph::{Assignment, Node, Weight};
use crate::strategy::Strategy;

/// Enough for the current setup, the one without interventions, and some undoing.
const REMEMBERED: usize = 12;

#[derive(Clone, Default)]
pub struct Optima(Arc<Mutex<Vec<Solved>>>);

type Solved = (Setup, Arc<Outcome>);

/// What an exact strategy's outcome says of the least cost.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Optimum {
    Proved(Weight),
    Between(Weight, Weight),
    Uncolorable,
    /// No colouring without a spill was found, and none was ruled out.
    Unknown,
}

impl Optimum {
    pub fn of(setup: &Setup, outcome: &Outcome) -> Optimum {
        match outcome.proof {
            Proof::Uncolorable(_) => Optimum::Uncolorable,
            Proof::AtLeast(_) if outcome.price.spilled.len() > setup.requested_spills() => {
                Optimum::Unknown
            }
            Proof::AtLeast(lower) if lower == outcome.price.cost => Optimum::Proved(lower),
            Proof::AtLeast(lower) => Optimum::Between(lower, outcome.price.cost),
            Proof::None => Optimum::Unknown,
        }
    }
}

impl Optima {
    pub fn known(&self, setup: &Setup) -> Option<Arc<Outcome>> {
        let known = self.0.lock().expect("no holder panics");
        known.iter().rfind(|it| it.0.is_like(setup)).map(|it| it.1.clone())
    }

    pub fn find(&self, setup: &Setup, control: &Control) -> Result<Arc<Outcome>, Stopped> {
        if let Some(outcome) = self.known(setup) {
            return Ok(outcome);
        }
        let (_, outcome) = setup.run(Strategy::optimal(), control)?;
        let mut known = self.0.lock().expect("no holder panics");
        // Work that the user cut short is worth doing again.
        known.extend((!control.is_hurried()).then(|| (setup.clone(), outcome.clone())));
        if known.len() > REMEMBERED {
            known.remove(0);
        }
        Ok(outcome)
    }
}

impl Session {
    pub fn optima(&self) -> &Optima {
        &self.optima
    }

    /// The run's final colouring and the best known, under the same interventions. Code that fails
    /// the checker is not worth comparing.
    pub(super) fn final_and_best(&mut self, control: &Control) -> Result<[Arc<Outcome>; 2], Error> {
        self.plan(control)?;
        if self.branch != self.history.leaf_id() {
            self.go(super::command::Motion::END, control)?;
        }
        let both = [self.plan(control)?, self.optima.find(&self.history.leaf().setup, control)?];
        match both.iter().find_map(|it| it.flaw()) {
            Some(flaw) => Err(Error::Refused(flaw.to_string())),
            None => Ok(both),
        }
    }

    /// The intervention that turns one colouring into another; without `from`, it names every node.
    pub fn recoloring(&self, from: Option<&Assignment>, to: &Assignment) -> Intervention {
        let graph = self.graph();
        let differs = |&node: &Node| from.is_none_or(|from| from[node] != to[node]);
        let change = |node| {
            (graph.command_name(node), to[node].map(|reg| graph.target().name(reg).to_owned()))
        };
        Intervention::Recolor(graph.variables().filter(differs).map(change).collect())
    }
}
