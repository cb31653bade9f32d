//! Runs the strategies for the Compare view, one after another, while it is open.

use super::App;
use crate::session::command::View;
use crate::tui::jobs::Lane;

impl App {
    pub(super) fn continue_compare(&mut self) {
        let history = self.session.history();
        let current = &history[history.current_line()].setup;
        let is_open = self.browser.view() == View::Compare;
        if self.compare.follow(current, self.session.strategies()) || !is_open {
            self.jobs.abandon(Lane::Compare);
        }
        if is_open
            && self.jobs.get(Lane::Compare).is_none()
            && let Some(work) = self.compare.next_run(current)
        {
            self.jobs.spawn(Lane::Compare, work, |app, result| app.compare.add_result(result));
        }
    }

    pub(super) fn open_selected_run(&mut self) {
        let Some(strategy) = self.compare.selected() else { return };
        self.enqueue(move |app| {
            app.work(
                move |session, control| session.start_afresh(strategy, control),
                |app, ()| {
                    app.autosave.changed();
                    app.browser.set_view(View::Steps);
                    app.answer = None;
                },
            );
        });
    }
}
