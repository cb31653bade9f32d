//! The search for the best allocation, and the verdicts on the edits in view, in the background.

use std::sync::Arc;

use super::App;
use crate::exact::Budget;
use crate::model::Allocation;
use crate::session::explain::Story;
use crate::session::explain::verdict::with_verdict;
use crate::session::{EditName, Intervention};
use crate::tui::jobs::Lane;

/// Of the time limit, for an edit that is only in view.
const UNASKED_SHARE: f64 = 0.1;

/// What the two jobs are working on.
#[derive(Default)]
pub(super) struct Judging {
    allocation: Option<Arc<Allocation>>,
    edit: Option<usize>,
    /// The search has failed, and would again.
    has_failed: bool,
}

impl App {
    /// What the why pane tells, unless that is a step or a preview.
    pub(super) fn told(&self) -> Option<Story> {
        let story = self
            .answer
            .as_ref()
            .map(|it| it.story.clone())
            .or_else(|| Some(self.with_row_verdict(self.view_story()?)))?;
        Some(with_verdict(&self.session, story))
    }

    /// The edit that `apply` does without. Its verdict need not be in yet.
    pub(super) fn edit_on_offer(&self) -> Option<EditName> {
        let story = self.told()?;
        match (story.remedy, self.session.viewed().priced()) {
            (Some(Intervention::Avoid(edit)), _) => Some(edit),
            (None, Some(priced)) if story.focus.is_none() => {
                story.edit.filter(|&it| it < priced.edits().len()).map(|it| priced.name_of(it))
            }
            _ => None,
        }
    }

    pub(super) fn judge_edits(&mut self) {
        let run = self.session.viewed();
        let own = run.priced().map(|it| &it.allocation).filter(|_| self.session.can_judge());
        if own.map(Arc::as_ptr) != self.judging.allocation.as_ref().map(Arc::as_ptr) {
            self.judging = Judging { allocation: own.cloned(), ..Judging::default() };
            [Lane::Best, Lane::Hearing].into_iter().for_each(|it| self.jobs.abandon(it));
        }
        let asked = self.told().and_then(|it| it.edit);
        let is_wanted = !run.setup.has_graph() || asked.is_some();
        let Some(priced) =
            run.priced().filter(|_| own.is_some() && is_wanted && !self.judging.has_failed)
        else {
            return;
        };
        let (limit, has_best) = (run.setup.time_limit, self.session.known_best().is_some());
        let is_open =
            |&rank: &usize| priced.verdicts.of(rank).is_none_or(|it| !it.is_final && has_best);
        let unasked = self.browser.edits_in_view(&self.session).into_iter();
        let asked = asked.filter(|&it| it < priced.edits().len()).filter(is_open);
        let next = asked
            .or_else(|| unasked.filter(is_open).min_by_key(|&it| priced.verdicts.of(it).is_some()));
        let failed = |app: &mut App, has_failed| app.judging.has_failed |= has_failed;

        if !has_best && self.jobs.get(Lane::Best).is_none() {
            let session = self.session.clone();
            self.jobs.spawn(
                Lane::Best,
                move |control| session.find_best(limit, control).is_err(),
                failed,
            );
        }
        let is_busy = self.jobs.get(Lane::Hearing).is_some()
            && (asked.is_none() || asked == self.judging.edit);
        let Some(rank) = next.filter(|_| !is_busy) else { return };
        let (session, share) =
            (self.session.clone(), if asked.is_some() { 1.0 } else { UNASKED_SHARE });
        let is_first = priced.verdicts.of(rank).is_none();
        let work = move |control: &_| {
            let budget = Budget::new(limit, control);
            if is_first {
                session.judge_nearby(rank, &budget)
            } else {
                session.judge(rank, &budget.part(share))
            }
            .is_err()
        };
        self.judging.edit = Some(rank);
        self.jobs.spawn(Lane::Hearing, work, failed);
    }
}
