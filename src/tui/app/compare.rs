//! Runs the strategies for the Compare view, one after another, while it is open.

use super::App;
use crate::alloc::Control;
use crate::formats::Content;
use crate::session::command::View;
use crate::session::emit::llvm_overheads;
use crate::tui::jobs::Lane;
use crate::tui::views::LlvmResult;

impl App {
    pub(super) fn continue_compare(&mut self) {
        let history = self.session.history();
        let current = &history[history.current_line()].setup;
        let is_open = self.browser.view() == View::Compare;
        if self.compare.follow(current) || !is_open {
            self.jobs.abandon(Lane::Compare);
        }
        if is_open
            && self.jobs.get(Lane::Compare).is_none()
            && let Some(work) = self.compare.next_run(current)
        {
            self.jobs.spawn(Lane::Compare, work, |app, result| {
                if let Ok(result) = result {
                    app.compare.add_result(result);
                }
            });
        }
    }

    /// A recording starts no program.
    pub(super) fn ask_llvm(&mut self) {
        let is_live = self.source.entry.as_ref().is_some_and(|it| it.content != Content::Recording);
        let code = self.session.machine_code().filter(|_| is_live).cloned();
        self.compare.follow_code(code.as_ref().map(|it| &it.text));
        let is_wanted = self.browser.view() == View::Compare
            && !self.compare.has_llvm_result()
            && self.jobs.get(Lane::Llvm).is_none();
        if let Some(code) = code.filter(|_| is_wanted) {
            let file = self.session.input().file_name().to_owned();
            let work = move |control: &Control| LlvmResult {
                text: code.text.clone(),
                overheads: llvm_overheads(&code, &file, control),
            };
            self.jobs.spawn(Lane::Llvm, work, |app, found| app.compare.set_llvm_result(found));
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
