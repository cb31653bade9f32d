//! What kept a live range from the registers of its class.

use itertools::Itertools;

use super::Narrator;
use crate::text::{counted, listed, listed_with, printable};
use crate::trace::{Event, Obstacle, PlaceId, RangeId, State, Step};

const LISTED: usize = 4;

impl<'a> Narrator<'a> {
    /// The registers as they stood before a step. Without the true order, only their end is known.
    fn state_before(self, step: usize) -> State<'a> {
        State::after(self.trace, if self.trace.has_true_order() { step } else { usize::MAX })
    }

    /// `Of the 15 registers that it can use, the call at line 7 clobbers 9; 6 hold a, b …`.
    pub(super) fn obstacles(self, range: RangeId, step: usize) -> Option<String> {
        if let Step::Event(Event { reason: Some(stated), .. }) = self.trace.step(step) {
            return Some(printable(stated));
        }
        let all = self.state_before(step).obstacles(range);
        let (mut calls, mut fixed, mut held, mut free) = (vec![], vec![], vec![], vec![]);
        for (place, obstacle) in &all {
            match obstacle {
                Some(Obstacle::Call(line)) => calls.push(*line),
                Some(Obstacle::Fixed(_)) => fixed.push(*place),
                Some(Obstacle::Held(ranges)) => held.push(ranges[0]),
                None => free.push(*place),
            }
        }
        let names = |places: &[PlaceId]| listed(places.iter().map(|&it| self.register(it)), LISTED);
        let holders = held.iter().map(|&it| self.label(it)).unique();
        let holders = holders.sorted_by_key(|it| it.starts_with("the ")).collect_vec();
        let verb = if held.len() == 1 { "holds" } else { "hold" };
        let clauses = [
            calls.iter().min().map(|&first| {
                let verb = if calls.iter().all_equal() { "clobbers" } else { "and others clobber" };
                format!("the call {} {verb} {}", self.whereabouts(first), calls.len())
            }),
            (!fixed.is_empty()).then(|| format!("the code itself needs {}", names(&fixed))),
            (!held.is_empty()).then(|| {
                format!("{} {verb} {}", held.len(), listed_with(holders.into_iter(), LISTED, ", "))
            }),
            // Only the plugin tells which registers are reserved.
            (!free.is_empty() && self.trace.has_true_order())
                .then(|| format!("nothing is in the way of {}", names(&free))),
        ];
        let clauses = Some(clauses.into_iter().flatten().join("; ")).filter(|it| !it.is_empty())?;
        let of = if self.trace.has_true_order() { "Of" } else { "In the end, of" };
        Some(format!("{of} the {} that it can use, {clauses}.", counted(all.len(), "register")))
    }

    /// Why the range could not have this place, if something shows.
    pub(super) fn obstacle_at(self, range: RangeId, place: PlaceId, step: usize) -> Option<String> {
        let all = self.state_before(step).obstacles(range);
        Some(match all.into_iter().find(|it| it.0 == place)?.1? {
            Obstacle::Call(line) => format!("the call {} clobbers", self.whereabouts(line)),
            Obstacle::Fixed(line) => format!("the code needs {}", self.whereabouts(line)),
            Obstacle::Held(ranges) => format!("{} holds", self.label(ranges[0])),
        })
    }
}
