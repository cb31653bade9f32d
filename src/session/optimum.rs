//! The optimum for a setup, found once and shared by every copy of a session.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use super::command::Motion;
use super::{Error, History, Outcome, Session, Setup};
use crate::alloc::{Control, Proof, Stopped};
use crate::graph::Weight;
use crate::strategy::Strategy;

/// Enough for the current setup, the one without interventions, and some undoing.
const REMEMBERED: usize = 12;

#[derive(Clone, Default)]
pub struct Optima(Arc<Mutex<Vec<Solved>>>);

struct Solved {
    setup: Setup,
    outcome: Arc<Outcome>,
}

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
        known.iter().rfind(|it| it.setup.is_like(setup)).map(|it| it.outcome.clone())
    }

    pub fn find(&self, setup: &Setup, control: &Control) -> Result<Arc<Outcome>, Stopped> {
        self.find_within(setup, setup.time_limit, control)
    }

    pub fn find_within(
        &self,
        setup: &Setup,
        limit: Duration,
        control: &Control,
    ) -> Result<Arc<Outcome>, Stopped> {
        if let Some(outcome) = self.known(setup) {
            return Ok(outcome);
        }
        let (_, outcome) =
            Setup { time_limit: limit, ..setup.clone() }.run(Strategy::optimal(), control)?;
        let is_proved =
            matches!(Optimum::of(setup, &outcome), Optimum::Proved(_) | Optimum::Uncolorable);
        let mut known = self.0.lock().expect("no holder panics");
        // Work that was cut short is worth doing again.
        known.extend(
            (!control.is_hurried() && (is_proved || limit >= setup.time_limit))
                .then(|| Solved { setup: setup.clone(), outcome: outcome.clone() }),
        );
        if known.len() > REMEMBERED {
            known.remove(0);
        }
        Ok(outcome)
    }
}

/// The setups whose optima tell what the user's interventions cost.
pub struct Problems {
    pub current: Setup,
    /// The same without the interventions.
    pub free: Setup,
}

impl Problems {
    pub fn of(history: &History) -> Problems {
        let current = history.leaf().setup.clone();
        Problems { free: Setup { constraints: Vec::new(), ..current.clone() }, current }
    }
}

/// A run's final colouring beside the best known, under the same interventions.
pub struct Gap {
    pub setup: Setup,
    pub now: Arc<Outcome>,
    pub best: Arc<Outcome>,
}

impl Gap {
    /// Brings the session to its last branch. Code that fails the checker is not worth comparing.
    pub fn of(session: &mut Session, control: &Control) -> Result<Gap, Error> {
        Gap::within(session, session.history.leaf().setup.time_limit, control)
    }

    /// `limit` is for the search, if the optimum is not known yet.
    pub fn within(session: &mut Session, limit: Duration, control: &Control) -> Result<Gap, Error> {
        let now = session.plan(control)?;
        if session.playhead.spot().branch != session.history.leaf_id() {
            session.go(Motion::END, control)?;
        }
        let setup = session.history.leaf().setup.clone();
        let best = session.optima.find_within(&setup, limit, control)?;
        match now.flaw().or(best.flaw()) {
            Some(flaw) => Err(Error::Refused(flaw.to_string())),
            None => Ok(Gap { setup, now, best }),
        }
    }

    pub fn optimum(&self) -> Optimum {
        Optimum::of(&self.setup, &self.best)
    }
}
