//! Has the compiler make the assembly that the Source view lacks.

use super::App;
use crate::session::Error;
use crate::session::command::View;
use crate::tui::jobs::Lane;

impl App {
    /// That of a run which has meanwhile gone out of view is finished too, since it may come back.
    pub(super) fn make_assembly(&mut self) {
        let wanted =
            self.browser.syntax(&self.session).into_iter().chain(self.session.own_syntax());
        let lacking = wanted
            .filter(|_| self.browser.view() == View::Source)
            .find(|&it| self.session.lacks_assembly(it));
        if let Some(syntax) = lacking.filter(|_| self.jobs.get(Lane::Assembly).is_none()) {
            let session = self.session.clone();
            self.jobs.spawn(
                Lane::Assembly,
                move |control| session.make_assembly(syntax, control),
                |_, ()| {},
            );
        }
        self.browser.follow_assembly(&self.session);
    }

    pub(super) fn switch_syntax(&mut self) {
        match self.browser.syntax(&self.session).and_then(|it| it.other()) {
            Some(other) => {
                self.browser.source.syntax = Some(other);
                self.show(View::Source);
            }
            None => self.complain(&Error::Refused("only x86's assembly has two syntaxes".into())),
        }
    }
}
