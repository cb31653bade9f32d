//! Makes a session's interventions again, by name, on a changed input.

use itertools::Itertools;

use super::command::Motion;
use super::explain::{Story, impact};
use super::history::BranchId;
use super::{Error, Intervention, Session};
use crate::alloc::Control;
use crate::formats::Input;
use crate::text::{counted, printable};

/// An intervention that no longer applies, kept in case the input changes back.
#[derive(Clone, Debug, PartialEq)]
pub struct Dormant {
    pub intervention: Intervention,
    /// How many of the interventions in force were made before it.
    pub after: usize,
}

/// Something that the user left on the timeline.
enum Item<'a> {
    Intervention(&'a Intervention),
    Note(&'a str),
    Bookmark(&'a str),
    Cursor,
}

impl Session {
    /// The session on `input`, at the same step, and the story of what changed.
    pub fn reloaded(&self, input: Input, control: &Control) -> Result<(Session, Story), Error> {
        let mut before = self.clone();
        before.plan(control)?;
        let mut after = Session::new(input, self.options)?;
        let own = before.history.current_line();
        let mut causes = Vec::new();
        for id in before.history.lines().filter(|&id| id != own && before.is_worth_keeping(id)) {
            let mut other = before.clone();
            other.enter(id);
            other.forget_dormant();
            let (_, lost) = after.repeat(&other, control)?;
            let name = printable(other.history.branch_name().unwrap_or("a branch with notes"));
            causes
                .extend(lost.into_iter().map(|cause| format!("On {name}, {cause} It is dropped.")));
            after.forget_dormant();
            if (id.index() == 0) == (after.history.current_line().index() == 0) {
                after.take_name_of(&other);
            }
        }
        let (cursor, mut waiting) = after.repeat(&before, control)?;
        after.take_name_of(&before);
        (after.breakpoints, after.before_reload) =
            (before.breakpoints.clone(), Some(before.history.rounds().into()));
        after.plan(control)?;
        after.go(if before.is_at_end() { Motion::END } else { Motion::To(cursor) }, control)?;

        let mut lines = impact(
            &before.history,
            before.history.leaf_id(),
            &after.history,
            after.history.leaf_id(),
        );
        lines.reverse();
        if let count @ 1.. = after.history.interventions().len() {
            lines[1] += &format!(" {} applied again.", counted(count, "intervention"));
            let size = |it: &Session| it.prepared().map(|it| it.source.instructions().count());
            if after.machine_code().is_some() && size(&before) != size(&after) {
                lines[1] += " LLVM has numbered the values afresh, so check what they now name.";
            }
        }
        if let Some(last) = waiting.last_mut() {
            *last += " Kept for the next reload.";
        }
        Ok((after, Story::new("reloaded", [lines, waiting, causes].concat())))
    }

    /// Whether the branch has a name, or a note or bookmark that the timeline does not pass.
    fn is_worth_keeping(&self, line: BranchId) -> bool {
        let (history, mut spots) =
            (&self.history, self.marks.notes().chain(self.marks.bookmarks()));
        history.name(line).is_some()
            || spots.any(|(it, _)| {
                history.first_round(it.branch) == line && history.position(it).is_none()
            })
    }

    fn take_name_of(&mut self, other: &Session) {
        if let (None, Some(name)) = (self.history.branch_name(), other.history.branch_name()) {
            _ = self.history.name_branch(name);
        }
    }

    /// Makes the timeline of `before` again, from the start. Returns where its cursor now is, and
    /// why any interventions no longer apply.
    fn repeat(
        &mut self,
        before: &Session,
        control: &Control,
    ) -> Result<(usize, Vec<String>), Error> {
        self.enter(BranchId::new(0));
        let (mut cursor, mut causes) = (0, Vec::new());
        for (steps, item) in before.items() {
            let leg_start = self.history.interventions().last().map_or(0, |it| it.0);
            if let Some(steps) = steps {
                self.go(Motion::To(leg_start.saturating_add(steps).max(self.position())), control)?;
            }
            match item {
                Item::Cursor => cursor = self.position(),
                Item::Note(text) => self.marks.extend_note(self.spot(), text),
                Item::Bookmark(name) => self.marks.set_bookmark(self.spot(), name),
                Item::Intervention(made) => match self.intervene(made.clone(), control) {
                    Ok(()) => {}
                    Err(Error::Stopped) => return Err(Error::Stopped),
                    Err(cause) => {
                        causes.push(format!(
                            "`{}` no longer applies ({cause}).",
                            printable(&format!("{made:#}"))
                        ));
                        let after = self.history.interventions().len();
                        self.dormant.push(Dormant { intervention: made.clone(), after });
                    }
                },
            }
        }
        Ok((cursor, causes))
    }

    pub fn dormant(&self) -> impl ExactSizeIterator<Item = &Intervention> {
        self.dormant.iter().map(|dormant| &dormant.intervention)
    }

    pub fn forget_dormant(&mut self) {
        self.dormant.clear();
    }

    /// In order, each with its distance from the intervention before it: `usize::MAX` at the end
    /// of a run, and `None` where any step will do.
    fn items(&self) -> Vec<(Option<usize>, Item<'_>)> {
        let legs = self.history.legs();
        let (mut items, total) = (Vec::new(), self.history.interventions().len());
        let (mut since, mut in_force) = (0, 0);
        for (index, leg) in legs.iter().enumerate() {
            let next =
                legs.get(index + 1).and_then(|it| self.history.origin(it.branch)).map(|it| it.0);
            let is_automatic =
                self.history.origin(leg.branch).is_some_and(|it| it.0.is_automatic());
            since = if is_automatic { since } else { leg.first_position };
            let branch = &self.history[leg.branch];
            let distance = |step: usize| match step == branch.log.len()
                && branch.outcome.is_some()
                && !next.is_some_and(Intervention::is_automatic)
            {
                true => Some(usize::MAX),
                false => leg.position(step).map(|it| it - since),
            };
            let dormant =
                self.dormant.iter().filter(|it| !is_automatic && it.after.min(total) == in_force);
            items.extend(dormant.map(|it| (None, Item::Intervention(&it.intervention))));

            let notes = self.marks.notes().map(|(spot, text)| (spot, Item::Note(text)));
            let bookmarks = self.marks.bookmarks().map(|(spot, name)| (spot, Item::Bookmark(name)));
            let here = (notes
                .chain(bookmarks)
                .chain([(self.spot(), Item::Cursor)])
                .sorted_by_key(|it| it.0))
            .filter(|(spot, _)| spot.branch == leg.branch && leg.position(spot.step).is_some());
            items.extend(here.map(|(spot, item)| (distance(spot.step), item)));
            if let Some(made) = next.filter(|it| !it.is_automatic()) {
                in_force += 1;
                items.push((distance(leg.last_step), Item::Intervention(made)));
            }
        }
        items
    }
}
