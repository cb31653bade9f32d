//! Decides a recording afresh, to find where today's strategies differ from it.

use itertools::Itertools;

use crate::alloc::{Control, Decision, Family};
use crate::session::history::{Fork, Spot};
use crate::session::{Branch, Error, Session};
use crate::text::{counted, grouped};

impl Session {
    /// The first decision that comes out differently, in words.
    pub fn first_difference_on_rerun(&self, control: &Control) -> Result<Option<String>, Error> {
        let mut fresh = Session::new(self.input.clone(), self.options)?;
        for leg in self.history.legs() {
            if let Some(Fork { intervention, from, .. }) = self.history.origin(leg.branch) {
                fresh.visit(Spot { branch: fresh.history.leaf_id(), step: from.step });
                if intervention.is_automatic() {
                    let (setup, state) = intervention.apply(&fresh.branch().setup, None)?;
                    fresh.enter_fork(intervention.clone(), Branch::new(setup, &state), state);
                } else {
                    fresh.intervene(intervention.clone(), control)?;
                }
            }
            let recorded = &self.history[leg.branch];
            let plan = |it: &Branch| it.setup.program.as_ref().map(|it| it.prepared.plan.clone());
            if plan(recorded) != plan(fresh.history.leaf()) {
                return Ok(Some(format!(
                    "the spill code after step {} is another",
                    leg.first_position
                )));
            }
            if recorded.setup.graph.stored() != fresh.history.leaf().setup.graph.stored() {
                return Ok(Some(format!("the graph after step {} is another", leg.first_position)));
            }
            if recorded.outcome.is_some() || recorded.log.len() > fresh.history.leaf().log.len() {
                fresh.history.leaf_mut().plan(control)?;
            }
            if recorded.setup.search.is_some() && recorded.outcome.is_some() {
                // A search runs against the clock, so only its cost can be compared.
                let [old, new] =
                    [recorded, fresh.history.leaf()].map(|it| it.priced().map_or(0, |it| it.cost));
                if old != new {
                    return Ok(Some(format!(
                        "the search ended at cost {}, and now ends at {}",
                        grouped(old),
                        grouped(new)
                    )));
                }
            }
            if recorded.setup.strategy.family() == Family::Exact && recorded.outcome.is_some() {
                // Two threads race to a best colouring, so only its price can be compared.
                let price = |it: &Branch| it.outcome.as_ref().map(|it| it.price.rank());
                if let (Some(old), Some(new)) = (price(recorded), price(fresh.history.leaf()))
                    && old != new
                {
                    let words = |(spills, cost)| {
                        format!("cost {} with {}", grouped(cost), counted(spills, "spill"))
                    };
                    return Ok(Some(format!(
                        "the solver ended at {}, and now ends at {}",
                        words(old),
                        words(new)
                    )));
                }
                *fresh.history.leaf_mut() = recorded.clone();
            }
            let (old, new) = (&recorded.log, &fresh.history.leaf().log);
            let pairs = old.iter().zip_longest(new.iter()).map(|pair| pair.left_and_right());
            if let Some((step, (old, new))) = pairs.enumerate().find(|(_, (old, new))| old != new) {
                let words = |decision: Option<&Decision>| match decision {
                    Some(decision) => format!("`{}`", recorded.headline(decision)),
                    None => "the end".into(),
                };
                let place = match leg.position(step + 1).filter(|_| step >= leg.first_step) {
                    Some(position) => format!("step {}", grouped(position)),
                    None => {
                        format!("decision {} of the run from step {}", step + 1, leg.first_position)
                    }
                };
                return Ok(Some(format!("{place} was {}, and is now {}", words(old), words(new))));
            }
        }
        Ok(None)
    }
}
