//! The debugger's state, and what each event does to it.

mod assembly;
mod autosave;
mod commands;
mod compare;
mod draw;
mod input;
mod judging;
mod loader;
mod optimum;
mod overview;
mod prices;
mod prompting;
mod reloading;
mod ruling;
mod screen;
mod source;
mod tour;

use std::collections::VecDeque;
use std::path::PathBuf;
use std::sync::mpsc::Sender;
use std::time::{Duration, Instant};

use self::source::Source;
use super::answer::Answer;
use super::jobs::{Jobs, Lane};
use super::keys::Keymap;
use super::paint::Hits;
use super::theme::Theme;
use super::views::{Autosave, Browser, Compare, Mode, Picker, Tour};
use super::{Event, Folders, Launch};
use crate::session::command::{Command, Motion};
use crate::session::explain::{Choice, Story};
use crate::session::{Error, Session, Setup};

const PLAY_INTERVAL: Duration = Duration::from_millis(500);
const PROGRESS_INTERVAL: Duration = Duration::from_millis(100);

pub struct App {
    session: Session,
    source: Source,
    browser: Browser,
    theme: Theme,
    keymap: Keymap,
    tour: Option<Tour>,
    mode: Mode,
    /// Stands in the why pane, in place of the step's story, until the session next moves.
    answer: Option<Answer>,
    /// Whether the why pane may take the code's room.
    is_why_whole: bool,
    compare: Compare,
    autosave: Autosave,
    jobs: Jobs,
    /// When playback takes its next step.
    playing: Option<Instant>,
    /// For the event loop, which owns the terminal.
    request: Option<Request>,
    folders: Folders,
    /// The problem whose optimum is being sought.
    sought: Option<Setup>,
    judging: judging::Judging,
    case: Option<ruling::Case>,
    /// What waits for the session's lane.
    queue: VecDeque<Task>,
    /// Whether one of those tasks, or the one in hand, writes a file.
    is_writing: bool,
    shadow: Option<overview::Shadow>,
    /// What the tour has put aside.
    before_tour: Option<tour::Stash>,
    reloading: reloading::Reloading,
    command_history: Vec<String>,
    hits: Hits,
}

type Task = Box<dyn FnOnce(&mut App)>;

pub enum Request {
    Quit(u8),
    Suspend,
    ToggleMouse,
    Edit(PathBuf),
}

impl App {
    pub(super) fn new(launch: Launch, events: Sender<Event>) -> Result<App, Error> {
        let theme = Theme::load(&launch.theme, launch.folders.config.as_deref())?;
        let (folders, keymap) = (launch.folders.clone(), launch.keymap.clone());
        let (source, session) = Source::open(launch, events.clone())?;
        let mut app = App {
            browser: Browser::new(&session),
            mode: match source.entries.len() > 1 && source.prices.is_empty() {
                true => Mode::Picker(Picker::new(&source.entries)),
                false => Mode::Normal,
            },
            autosave: source.autosave(folders.state.as_deref()),
            session,
            source,
            theme,
            keymap,
            tour: None,
            answer: None,
            is_why_whole: false,
            compare: Compare::default(),
            sought: None,
            judging: Default::default(),
            case: None,
            jobs: Jobs::new(events),
            playing: None,
            request: None,
            folders,
            queue: VecDeque::new(),
            is_writing: false,
            shadow: None,
            before_tour: None,
            reloading: Default::default(),
            command_history: Vec::new(),
            hits: Hits::default(),
        };
        app.watch();
        app.plan();
        app.find_shape();
        app.browser.follow(&app.session);
        app.make_assembly();
        app.price_entries();
        app.seek_optimum();
        app.judge_edits();
        app.judge_row();
        Ok(app)
    }

    /// `None` only runs the timers that are due.
    pub(super) fn handle(&mut self, event: Option<Event>) {
        match event {
            None => {}
            Some(Event::Terminal(event)) => self.handle_input(event),
            Some(Event::Finished(done)) => {
                if let Some(then) = self.jobs.collect(done) {
                    then(self);
                }
            }
            Some(Event::FileChanged) => self.notice_save(),
            Some(Event::Terminated(code)) => self.request = Some(Request::Quit(code)),
            Some(Event::Suspended) => self.request = Some(Request::Suspend),
        }
        self.run_timers();
        while self.jobs.get(Lane::Session).is_none()
            && let Some(task) = self.queue.pop_front()
        {
            task(self);
        }
        self.is_writing &= self.jobs.get(Lane::Session).is_some();
        self.continue_compare();
        self.make_assembly();
        self.catch_up();
        self.price_entries();
        self.seek_optimum();
        self.judge_edits();
        self.judge_row();
        self.find_cuts();
        self.find_shape();
        self.confirm_build();
        if matches!(&self.mode, Mode::Menu(menu) if !menu.is_within(self.choices())) {
            self.mode = Mode::Normal;
        }
        if self.answer.is_none() {
            self.jobs.abandon(Lane::Verdict);
        }
    }

    pub fn take_request(&mut self) -> Option<Request> {
        self.request.take()
    }

    pub fn next_deadline(&self) -> Option<Instant> {
        let progress = self
            .jobs
            .get(Lane::Session)
            .or(self.jobs.get(Lane::Optimum))
            .or(self.jobs.get(Lane::Best))
            .map(|_| Instant::now() + PROGRESS_INTERVAL);
        let autosave = self.autosave.due().filter(|_| self.jobs.get(Lane::Autosave).is_none());
        [self.reloading.due, self.playing, autosave, progress].into_iter().flatten().min()
    }

    pub fn say(&mut self, title: &str, sentence: String) {
        self.answer = Some(Answer::of(Ok(Story::new(title, [sentence]))));
    }

    pub fn complain(&mut self, error: &Error) {
        self.answer = Some(Answer::of(Err(error.clone())));
    }

    fn choices(&self) -> &[Choice] {
        self.answer.as_ref().map_or(&[], |it| &it.story.menu)
    }

    /// Does `task` once the session is free.
    fn enqueue(&mut self, task: impl FnOnce(&mut App) + 'static) {
        self.queue.push_back(Box::new(task));
    }

    fn run_timers(&mut self) {
        let now = Instant::now();
        self.reload_if_due(now);
        if self.playing.is_some_and(|due| due <= now) {
            self.playing = Some(now + PLAY_INTERVAL);
            if self.jobs.get(Lane::Session).is_none() {
                self.execute(Command::Go(Motion::Step(1)));
            }
        }
        self.autosave_if_due(now);
    }
}

#[cfg(test)]
impl App {
    pub fn session(&self) -> &Session {
        &self.session
    }

    pub fn mode(&self) -> &Mode {
        &self.mode
    }

    pub fn is_idle(&self) -> bool {
        self.jobs.is_idle()
    }

    pub fn is_playing(&self) -> bool {
        self.playing.is_some()
    }
}
