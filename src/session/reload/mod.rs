//! Makes a session's interventions again, by name, on a changed input.

mod leftovers;
mod script;
mod translation;

pub use self::leftovers::{Dormant, Leftovers};
use self::script::{Repeated, Script};
use super::command::Motion;
use super::explain::{Story, impact};
use super::history::BranchId;
use super::{Error, History, Session};
use crate::alloc::Control;
use crate::graph::chordal::Chordality;
use crate::input::Input;
use crate::text::{counted, printable};

/// A session on a changed input, at the same step.
pub struct Reloaded {
    pub session: Session,
    /// What changed.
    pub story: Story,
}

impl Reloaded {
    pub fn of(session: &Session, input: Input, control: &Control) -> Result<Reloaded, Error> {
        let fresh = Session::new(input, session.options)?;
        let (graph, chordality) = (fresh.graph().clone(), fresh.chordality.clone());
        // The status lines will want that, and a second core is idle meanwhile.
        std::thread::scope(|scope| {
            scope.spawn(|| chordality.get_or_init(|| Chordality::of(&graph)));
            Reloaded::by_repeating(session.clone(), fresh, control)
        })
    }

    fn by_repeating(
        mut before: Session,
        mut after: Session,
        control: &Control,
    ) -> Result<Reloaded, Error> {
        before.plan(control)?;
        let own = before.history.current_line();
        let mut causes = Vec::new();
        for id in before.history.lines().filter(|&id| id != own && is_worth_keeping(&before, id)) {
            let mut other = before.clone();
            other.enter(id);
            other.leftovers.forget_dormant();
            let lost = Script::of(&other).repeat(&mut after, control)?.causes;
            let name = printable(other.history.branch_name().unwrap_or("a branch with notes"));
            causes
                .extend(lost.into_iter().map(|cause| format!("On {name}, {cause} It is dropped.")));
            after.leftovers.forget_dormant();
            if (id.index() == 0) == (after.history.current_line().index() == 0) {
                copy_branch_name(&other.history, &mut after.history);
            }
        }
        let Repeated { cursor, causes: mut waiting } =
            Script::of(&before).repeat(&mut after, control)?;
        copy_branch_name(&before.history, &mut after.history);
        after.breakpoints = before.breakpoints.clone();
        after.leftovers.replaced_run = Some(before.history.rounds().into());
        after.plan(control)?;
        after.go(if before.is_at_end() { Motion::END } else { Motion::To(cursor) }, control)?;

        let mut lines = impact(
            &before.history,
            before.history.leaf_id(),
            &after.history,
            after.history.leaf_id(),
        );
        lines.reverse();
        if let (count @ 1.., Some(last)) = (after.history.interventions().len(), lines.last_mut()) {
            *last += &format!(" {} applied again.", counted(count, "intervention"));
        }
        if let Some(last) = waiting.last_mut() {
            *last += " Kept for the next reload.";
        }
        let story = Story::new("reloaded", [lines, waiting, causes].concat());
        Ok(Reloaded { session: after, story })
    }
}

/// Whether the branch has a name, or a note or bookmark that the timeline does not pass.
fn is_worth_keeping(session: &Session, line: BranchId) -> bool {
    let (history, mut spots) =
        (&session.history, session.marks.notes().chain(session.marks.bookmarks()));
    history.name(line).is_some()
        || spots
            .any(|(it, _)| history.first_round(it.branch) == line && history.position(it).is_none())
}

fn copy_branch_name(from: &History, to: &mut History) {
    if let (None, Some(name)) = (to.branch_name(), from.branch_name()) {
        _ = to.name_branch(name);
    }
}
