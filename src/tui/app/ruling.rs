//! The verdict on the row of GCC's code that the cursor is on, in the background.

use std::sync::Arc;

use super::App;
use crate::alloc::Control;
use crate::session::Outcome;
use crate::session::explain::verdict::UNDECIDED;
use crate::session::explain::{self, Focus, Story};
use crate::tui::jobs::Lane;

pub(super) struct Case {
    outcome: Arc<Outcome>,
    focus: Focus,
    verdict: Option<Story>,
}

impl App {
    pub(super) fn judge_row(&mut self) {
        let branch = self.session.branch();
        let focus = self.browser.loss_in_source().filter(|&it| branch.has_lost(it));
        let wanted = branch.outcome.clone().zip(focus);
        let held = self.case.as_ref().map(|it| (Arc::as_ptr(&it.outcome), it.focus));
        if held == wanted.as_ref().map(|it| (Arc::as_ptr(&it.0), it.1)) {
            return;
        }
        self.jobs.abandon(Lane::Hearing);
        self.session.offer_remedy(&Story::default());
        self.case = wanted.map(|(outcome, focus)| Case { outcome, focus, verdict: None });
        let Some(focus) = focus else { return };
        let session = self.session.clone();
        let work = move |control: &Control| {
            explain::judge(&session, focus, control).ok().flatten().unwrap_or_default()
        };
        self.jobs.spawn(Lane::Hearing, work, |app, verdict| {
            app.session.offer_remedy(&verdict);
            app.case.iter_mut().for_each(|it| it.verdict = Some(verdict.clone()));
        });
    }

    pub(super) fn with_row_verdict(&self, mut story: Story) -> Story {
        if let Some(Case { verdict, .. }) = &self.case {
            story.lead_with(verdict.clone().unwrap_or_else(|| Story::new("", [UNDECIDED.into()])));
        }
        story
    }
}
