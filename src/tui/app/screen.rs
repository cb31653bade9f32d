//! Carries out the commands that change only the screen.

use std::time::Instant;

use super::reloading::Occasion;
use super::{Answer, App, Mode, Request};
use crate::session::command::{Command, Cursor, Motion, Screen, View};
use crate::session::explain::edits::line_named;
use crate::session::explain::{self, Narrator};
use crate::session::{Error, needs_graph};
use crate::tui::jobs::Lane;
use crate::tui::theme::{Role, Theme};
use crate::tui::views::{Help, Search};

impl App {
    pub(super) fn execute_on_screen(&mut self, command: Screen) {
        match command {
            Screen::Play if self.playing.take().is_some() => {}
            Screen::Play => self.play(),
            Screen::Show(View::Source) if !self.session.has_assembly() => {
                let cause = "only what regscope has compiled itself comes with its assembly";
                self.complain(&Error::Refused(cause.into()));
            }
            Screen::Show(View::Graph | View::Moves | View::Nodes | View::Cuts) | Screen::Core
                if !self.session.branch().setup.has_graph() =>
            {
                self.complain(&needs_graph())
            }
            Screen::Show(View::Code | View::Registers | View::Edits)
                if self.session.input().code().is_none() =>
            {
                self.complain(&Error::Refused("this is a graph, and has no code".into()));
            }
            Screen::Show(view) => self.show(view),
            Screen::CycleView(by) => self.show(self.browser.next_tab(by, &self.session)),
            Screen::Cursor(cursor) => self.move_cursor(cursor),
            Screen::Inspect if self.browser.view() == View::Compare => self.open_selected_run(),
            Screen::Inspect if self.browser.view() == View::Steps => {
                self.execute(Command::Go(Motion::To(self.browser.step_cursor())));
            }
            Screen::Inspect if matches!(self.browser.view(), View::Edits | View::Source) => {
                self.go_to_cause()
            }
            Screen::Inspect if self.session.narrator().is_some() => {
                self.execute(Command::History(Vec::new()))
            }
            Screen::Inspect => self.browser.inspect(),
            Screen::Select(names)
                if let Some(line) =
                    line_named(&names).filter(|_| self.session.input().code().is_some()) =>
            {
                self.yield_to_row();
                self.browser.select_line(line, &self.session)
            }
            Screen::Select(names) => match self.session.find_named(&names) {
                Ok(Some(focus)) => self.browser.select(focus),
                Ok(None) => self.browser.select_range(&names[0], &self.session),
                Err(error) => self.complain(&error),
            },
            Screen::Search(Some(text)) => self.search(&text),
            Screen::Search(None) => {
                self.browser.set_filter("", &self.session);
                self.mode = Mode::Search(Search::default());
            }
            Screen::NextMatch => {
                self.yield_to_row();
                self.browser.find_match(true, &self.session)
            }
            Screen::NextEdit(by) => self.go_to_edit(by),
            Screen::Syntax => self.switch_syntax(),
            Screen::More => self.is_why_whole ^= true,
            Screen::Sort => self.browser.sort_by_next(),
            Screen::Core => self.enqueue(App::show_core),
            Screen::Open(path) => self.open(path),
            Screen::Reload => self.enqueue(|app| app.reload(Occasion::Asked)),
            Screen::Edit => match self.source.input_path() {
                Some(path) => {
                    let code =
                        self.session.input().code().filter(|it| it.toolchain.project.is_some());
                    let own = code.and_then(|it| it.source_path.as_deref()).unwrap_or(path);
                    self.request = Some(Request::Edit(own.to_owned()))
                }
                None => self.complain(&self.source.has_no_file()),
            },
            Screen::Restore => self.enqueue(App::restore),
            Screen::Discard => self.discard_offer(),
            Screen::Theme(name) => match Theme::load(&name, self.folders.config.as_deref()) {
                Ok(theme) => {
                    (self.theme, self.source.theme_problem) = (theme, None);
                    self.watch();
                }
                Err(error) => self.complain(&error.into()),
            },
            Screen::Mouse => self.request = Some(Request::ToggleMouse),
            Screen::Help => self.mode = Mode::Help(Help::default()),
            Screen::Tour { is_of_graphs } => self.skip_lesson(is_of_graphs),
            Screen::EndTour => self.enqueue(App::end_tour),
            Screen::Prompt => self.open_prompt(String::new()),
            Screen::Cancel => self.cancel(),
            Screen::Suspend => self.request = Some(Request::Suspend),
            // A second press does not wait.
            Screen::Quit if std::mem::take(&mut self.is_writing) => {
                self.enqueue(App::quit_unless_failed)
            }
            Screen::Quit => self.request = Some(Request::Quit(0)),
        }
    }

    /// At the end, it starts over: from the first note, or else from the start.
    fn play(&mut self) {
        let (marks, history) = (self.session.marks(), self.session.history());
        if self.session.is_at_end() {
            let first =
                marks.notes_on(history).map(|it| it.0).filter(|&it| it < history.len()).min();
            self.execute(Command::Go(Motion::To(first.unwrap_or(0))));
            return self
                .enqueue(|app| app.playing = app.session.note().is_none().then(Instant::now));
        }
        self.playing = Some(Instant::now());
    }

    pub(super) fn search(&mut self, text: &str) {
        self.yield_to_row();
        match self.browser.view() {
            View::Compare => self.compare.find(text),
            _ => self.browser.set_filter(text, &self.session),
        }
    }

    fn go_to_edit(&mut self, by: isize) {
        if self.session.input().ira().is_some() && self.session.has_assembly() {
            self.show(View::Source);
            return self.browser.next_mark_of_gcc(by, &self.session);
        }
        if self.session.input().code().is_none() {
            return self.complain(&Error::Refused("this is a graph, and has no code".into()));
        }
        if matches!(
            self.browser.view(),
            View::Graph | View::Steps | View::Compare | View::Cuts | View::Moves | View::Nodes
        ) {
            self.show(View::Edits);
        }
        self.answer = None;
        self.browser.next_edit(by, &self.session);
    }

    /// In a view that tells of the row at the cursor, a move of that ends the last answer.
    pub(super) fn yield_to_row(&mut self) {
        self.answer.take_if(|_| matches!(self.browser.view(), View::Source | View::Edits));
    }

    pub(super) fn move_cursor(&mut self, cursor: Cursor) {
        self.yield_to_row();
        match self.browser.view() {
            View::Compare => self.compare.move_cursor(cursor, self.browser.page()),
            _ => self.browser.move_cursor(cursor, &self.session),
        }
    }

    /// Shows the selected edit in the code, at the compiler's step that it is there for.
    fn go_to_cause(&mut self) {
        if self.session.input().ira().is_some() {
            let step = self
                .browser
                .focus_in_source()
                .and_then(|it| self.session.viewed().last_step_on(it));
            self.browser.inspect();
            let position = step.and_then(|it| self.session.history().position_after(it));
            return position.into_iter().for_each(|it| self.execute(Command::Go(Motion::To(it))));
        }
        let edit = Narrator::of(self.session.viewed()).zip(self.browser.selected_edit());
        let step = edit.and_then(|(it, rank)| it.causes().of(it.priced.edits().get(rank)?));
        self.show(View::Code);
        if let Some(position) = step.and_then(|it| self.session.history().position_after(it)) {
            self.execute(Command::Go(Motion::To(position)));
        }
    }

    fn quit_unless_failed(&mut self) {
        if self.answer.as_ref().is_none_or(|it| it.role != Role::Bad) {
            self.request = Some(Request::Quit(0));
        }
    }

    pub(super) fn show(&mut self, view: View) {
        // These tell of their own rows in the why pane.
        self.answer
            .take_if(|_| matches!(view, View::Compare | View::Cuts | View::Edits | View::Source));
        self.browser.show(view, &self.session);
    }

    /// Backs out of one thing, the most pressing first.
    fn cancel(&mut self) {
        if let Some(job) = self.jobs.get(Lane::Session) {
            job.control.interrupt();
            self.queue.clear();
        } else if self.playing.take().is_none()
            && !std::mem::take(&mut self.is_why_whole)
            && self.answer.take().is_none()
        {
            self.browser.set_filter("", &self.session);
        }
    }

    fn show_core(&mut self) {
        self.work(
            |session, _| Ok(explain::core_story(session)),
            |app, story| {
                if !app.session.playhead.colorability().is_greedy() {
                    app.browser.show_stuck_core(&app.session);
                }
                app.answer = Some(Answer::of(Ok(story)));
            },
        );
    }
}
