//! Runs the strategies for the Compare view, one after another, while it is open.

use std::sync::Arc;

use super::App;
use crate::alloc::Control;
use crate::formats::Content;
use crate::session::command::View;
use crate::session::emit::llvm_overheads;
use crate::strategy::Strategy;
use crate::tui::jobs::Lane;

impl App {
    pub(super) fn continue_contest(&mut self) {
        let history = self.session.history();
        let current = &history[history.current_line()].setup;
        if self.contest.take_if(|(setup, _)| !setup.is_like(current)).is_some()
            || self.browser.view != View::Compare
        {
            self.jobs.abandon(Lane::Compare);
        }
        if self.browser.view != View::Compare || self.jobs.get(Lane::Compare).is_some() {
            return;
        }
        let (setup, entrants) = self.contest.get_or_insert_with(|| (current.clone(), Vec::new()));
        if let Some(strategy) = Strategy::all().nth(entrants.len()) {
            let setup = setup.clone();
            let work = move |control: &Control| setup.enter(strategy, control);
            self.jobs.spawn(Lane::Compare, work, |app, entrant| {
                app.contest
                    .iter_mut()
                    .zip(entrant)
                    .for_each(|((_, entrants), it)| entrants.push(it));
            });
        }
    }

    /// A recording starts no program.
    pub(super) fn ask_llvm(&mut self) {
        let is_live = self.source.entry.as_ref().is_some_and(|it| it.content != Content::Recording);
        let code = self.session.machine_code().filter(|_| is_live).cloned();
        self.llvm.take_if(|known| code.as_ref().is_none_or(|it| !Arc::ptr_eq(&known.0, &it.text)));
        let is_wanted = self.browser.view == View::Compare
            && self.llvm.is_none()
            && self.jobs.get(Lane::Llvm).is_none();
        if let Some(code) = code.filter(|_| is_wanted) {
            let file = self.session.input().file_name().to_owned();
            let work =
                move |control: &Control| (code.text.clone(), llvm_overheads(&code, &file, control));
            self.jobs.spawn(Lane::Llvm, work, |app, found| app.llvm = Some(found));
        }
    }

    pub(super) fn open_entrant(&mut self) {
        let Some(strategy) = Strategy::all().nth(self.browser.strategy_cursor) else { return };
        self.enqueue(move |app| {
            app.work(
                move |session, control| session.start_afresh(strategy, control),
                |app, ()| {
                    app.keeper.changed();
                    (app.browser.view, app.answer) = (View::Steps, None);
                },
            );
        });
    }
}
