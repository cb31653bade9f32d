//! Carries out commands: the quick ones at once, the others on a copy of the session.

use super::{Answer, App, Mode};
use crate::alloc::{Control, Fate};
use crate::formats::files;
use crate::session::command::{Command, Motion, View, quote};
use crate::session::explain::{self, Focus, Story};
use crate::session::{Artifact, Error, Intervention, Session};
use crate::tui::jobs::Lane;
use crate::tui::views::Menu;

/// Freeing a large state takes as long as a frame.
pub(super) fn discard(session: Session) {
    std::thread::spawn(move || drop(session));
}

impl App {
    pub(super) fn execute_line(&mut self, line: &str) {
        match line.parse() {
            Ok(command) => {
                self.execute(command);
                self.notice_in_tour(line.split(' ').next().unwrap_or(line));
            }
            Err(error) => self.complain(&error),
        }
    }

    pub(super) fn execute(&mut self, command: Command) {
        match command {
            Command::Screen(command) => self.execute_on_screen(command),
            Command::Write(artifact, None) => match self.source.saved_to.clone() {
                Some(path) => self.execute(Command::Write(artifact, Some(path))),
                None => self.open_prompt(format!("save {}", quote(&self.source.recording_name()))),
            },
            command => {
                self.is_writing |= matches!(command, Command::Write(..));
                self.enqueue(|app| app.execute_on_session(command));
            }
        }
    }

    /// Lets the strategy run ahead, so that the timeline is known.
    pub(super) fn plan(&mut self) {
        if self.session.history().leaf().outcome.is_none() {
            self.work(|session, control| Ok(session.plan(control).map(drop)?), |_, ()| {});
        }
    }

    /// Runs `work` on a copy of the session, which replaces the session if all goes well.
    pub(super) fn work<T: Send + 'static>(
        &mut self,
        work: impl FnOnce(&mut Session, &Control) -> Result<T, Error> + Send + 'static,
        then: impl FnOnce(&mut App, T) + Send + 'static,
    ) {
        let mut session = self.session.clone();
        let work = move |control: &Control| {
            session.playhead.forget_old_figures();
            let result = work(&mut session, control)?;
            session.work_out_figures();
            Ok((session, result))
        };
        self.jobs.spawn(Lane::Session, work, |app, done| match done {
            Ok((session, result)) => {
                app.adopt(session);
                then(app, result);
            }
            Err(error) => {
                app.playing = None;
                app.complain(&error);
            }
        });
    }

    pub(super) fn adopt(&mut self, session: Session) {
        let old = std::mem::replace(&mut self.session, session);
        if !std::sync::Arc::ptr_eq(old.graph(), self.session.graph()) {
            self.browser.change_graph(old.graph(), &self.session);
        }
        self.browser.follow(&self.session);
        self.preview();
        discard(old);
    }

    fn execute_on_session(&mut self, mut command: Command) {
        match &mut command {
            Command::Resume { is_forward } if self.session.breakpoints().is_empty() => {
                command = Command::Go(if *is_forward { Motion::END } else { Motion::To(0) })
            }
            Command::Apply if let Some(edit) = self.edit_on_offer() => {
                command = Command::Intervene(Intervention::Avoid(edit))
            }
            Command::Why(names)
                if names.is_empty()
                    && let Some(rank) = self.browser.selected_edit() =>
            {
                *names = vec!["edit".into(), (rank + 1).to_string()]
            }
            Command::Why(names) | Command::History(names) if names.is_empty() => {
                *names = self.selected_names()
            }
            Command::Write(artifact, Some(path)) => {
                let is_free =
                    files::refuse_input(path, self.source.input_path()).map_err(Error::Usage);
                if let Err(error) = is_free.and_then(|()| self.source.claim(path, *artifact)) {
                    return self.complain(&error);
                }
            }
            _ => {}
        }
        if let Command::Go(motion) = command
            && self.session.go_nearby(motion)
        {
            self.browser.follow(&self.session);
            return self.conclude(&command, None);
        }
        let (tuned, to_run) = (self.source.tuned(), command.clone());
        let work = move |session: &mut Session, control: &Control| match to_run {
            Command::Intervene(made) => session.intervene_and_report(made, control).map(Some),
            // The verdict may take long, and comes separately.
            Command::Why(names) => {
                session.plan(control)?;
                explain::why_named(session, &names).map(Some)
            }
            Command::Write(artifact @ (Artifact::Code | Artifact::Tuning), Some(path)) => {
                session.write(artifact, &path, &tuned(control)?, control).map(Some)
            }
            other => session.execute(&other, None, control),
        };
        self.work(work, move |app, story| app.conclude(&command, story));
    }

    fn conclude(&mut self, command: &Command, story: Option<Story>) {
        if let Command::Write(artifact, Some(path)) = command {
            _ = self.source.claim(path, *artifact);
        }
        match command {
            Command::Write(Artifact::Recording, path) => {
                self.source.saved_to = path.clone();
                self.autosave.saved();
            }
            Command::Why(_)
            | Command::Chordality
            | Command::Difference
            | Command::Peak
            | Command::Fewest
            | Command::Marks
            | Command::Breakpoints
            | Command::History(_)
            | Command::Branches
            | Command::Versus(_)
            | Command::Write(..) => {}
            Command::Go(_)
            | Command::Resume { .. }
            | Command::GoToBookmark(_)
            | Command::Switch(_)
            | Command::Hints
            | Command::Blame => self.keep_position(),
            _ => self.autosave.changed(),
        }
        let is_run_to_end =
            matches!(command, Command::Go(Motion::END) | Command::Resume { is_forward: true });
        let story = story.or_else(|| explain::summary(&self.session).filter(|_| is_run_to_end));
        // After a recolouring, the next question is about what it leaves.
        let remaining = matches!(command, Command::Apply | Command::Adopt)
            .then(|| explain::summary(&self.session)?.focus);
        if let Some(focus) =
            remaining.flatten().or(story.as_ref().unwrap_or(self.session.story()).focus)
            && !matches!(command, Command::Intervene(_) | Command::Note(_))
        {
            self.browser.select(focus);
        }
        let is_merged =
            |it| matches!(it, Focus::Move(id) if self.session.state().fate(id) == Fate::Merged);
        if is_run_to_end && self.session.is_at_end() && self.browser.focus().is_some_and(is_merged)
        {
            self.browser.deselect();
        }
        if !matches!(command, Command::Intervene(_) | Command::Note(_) | Command::Write(..)) {
            self.browser
                .reveal_story(story.as_ref().unwrap_or(self.session.story()), &self.session);
        }
        // These two are of the run's end, and show nothing of a step.
        let has_left_edits = matches!(self.browser.view(), View::Edits | View::Source)
            && matches!(
                command,
                Command::Go(_) | Command::Resume { .. } | Command::GoToBookmark(_)
            )
            && !self.session.is_at_end_of_run();
        let shows_peak = matches!(self.browser.view(), View::Registers | View::Source);
        if has_left_edits || *command == Command::Peak && !shows_peak {
            self.browser.set_view(View::Code);
        }
        self.answer = story.map(|story| Answer::of(Ok(story)));
        if matches!(self.mode, Mode::Normal | Mode::Menu(_)) && !self.choices().is_empty() {
            self.mode = Mode::Menu(Menu::default());
        }
        if let (Command::Why(_), Some(focus)) =
            (command, self.answer.as_ref().and_then(|it| it.story.focus))
        {
            self.judge(focus);
        }
        if self.session.is_at_end() || self.session.note().is_some() {
            self.playing = None;
        }
        if matches!(command, Command::Undo | Command::Redo | Command::GoToBookmark(_)) {
            self.plan();
        }
    }
}
