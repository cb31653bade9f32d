//! Leads through the tour's lessons, with the user's own session put aside.

use super::App;
use crate::input::catalog::Entry;
use crate::session::{Options, Session};
use crate::tui::views::Tour;

/// The user's own session, while the tour lasts.
pub struct Stash {
    pub session: Session,
    entry: Option<Entry>,
    saved_to: Option<std::path::PathBuf>,
    is_unsaved: bool,
}

impl App {
    /// Starts the tour, or does what its lesson asks.
    pub(super) fn skip_lesson(&mut self, is_of_graphs: bool) {
        match self.tour.filter(|_| !is_of_graphs) {
            None => self.begin_lesson(Some(Tour::new(is_of_graphs))),
            Some(tour) if let Some(command) = tour.awaited() => self.execute_line(command),
            Some(tour) => self.begin_lesson(tour.next()),
        }
    }

    pub(super) fn notice_in_tour(&mut self, command: &str) {
        let awaited = self.tour.and_then(|it| it.awaited()?.split(' ').next());
        if awaited == Some(command) {
            self.begin_lesson(self.tour.and_then(Tour::next));
        }
    }

    /// With none, the tour is over.
    fn begin_lesson(&mut self, next: Option<Tour>) {
        let Some(next) = next else {
            return self.enqueue(App::end_tour);
        };
        self.tour = Some(next);
        let time_limit = self.session.branch().setup.time_limit;
        let options = Options { time_limit, ..Options::default() };
        if let Some(opened) = next.sample().and_then(|it| it.open(options).ok()) {
            self.enqueue(move |app| {
                let ((session, entry), saved_to) =
                    (app.show_session(opened, None), app.source.saved_to.take());
                app.before_tour.get_or_insert(Stash {
                    session,
                    entry,
                    saved_to,
                    is_unsaved: app.autosave.is_unsaved(),
                });
                app.plan();
            });
        }
    }

    pub(super) fn end_tour(&mut self) {
        self.tour = None;
        if let Some(Stash { session, entry, saved_to, is_unsaved }) = self.before_tour.take() {
            self.show_session(session, entry);
            self.source.saved_to = saved_to;
            self.autosave.set_unsaved(is_unsaved);
            self.reloading.due = Some(std::time::Instant::now());
        }
    }
}
