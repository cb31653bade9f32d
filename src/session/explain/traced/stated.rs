//! The steps of an allocator whose log gives its own reasons.

use super::Narrator;
use crate::model::Cause;
use crate::text::{listed, printable};
use crate::trace::{Action, Copy, Event, Fate, State};

impl Narrator<'_> {
    pub(super) fn of_stated_copy(self, copy: &Copy, reason: &str) -> String {
        let Copy { to, from, .. } = copy;
        let (allocator, purpose) = match copy.cause {
            Cause::Tied => (self.allocator(), format!("{to} overwrites {from}")),
            _ => (self.allocator(), format!("{from} is passed to the block parameter {to}")),
        };
        let outcome = match copy.fate {
            Fate::Left(_) => format!("but {allocator} does not merge them"),
            _ if reason.is_empty() => format!("so {allocator} merges their bundles"),
            _ => "which needs no merge".into(),
        };
        printable(
            format!("{purpose} {}, {outcome}. {reason}", self.whereabouts(copy.line)).trim_end(),
        )
    }

    pub(super) fn of_stated_event(self, event: &Event, step: usize, reason: &str) -> String {
        let (name, allocator) = (self.full_name(event.range), self.allocator());
        let first = match event.action {
            Action::Take { ref hints, .. } => {
                let hint = hints.first().map(|&it| format!(" Its hint is {}.", self.register(it)));
                format!(
                    "{name} is next in the queue, where the longest come first.{}",
                    hint.unwrap_or_default()
                )
            }
            Action::Assign(place) | Action::Reassign(place) => {
                format!("{name} gets {}.", self.register(place))
            }
            Action::Evict | Action::Requeue => {
                let before = State::after(self.trace, step);
                let lost =
                    before.place(event.range).map_or("its register".into(), |it| self.register(it));
                let rival = before.in_hand().map(|it| format!(" to {}", self.full_name(it)));
                format!("{name} loses {lost}{}.", rival.unwrap_or_default())
            }
            Action::Split(_) | Action::Detach(_) => {
                let pieces = listed(event.action.pieces().iter().map(|&it| self.name(it)), 6);
                format!("{allocator} splits {name} into {pieces}.")
            }
            Action::Defer => format!("{name} waits for a register that is left over."),
            Action::Drop => format!("{name} joins the bundle that its family spills to."),
            Action::Spill(_) => format!("{allocator} spills {name}."),
        };
        printable(format!("{first} {reason}").trim_end())
    }
}
