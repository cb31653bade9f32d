//! The debugger's screen.
//!
//! One loop waits on one channel, for keys, finished jobs, saved files and signals. It hands each
//! to the [`App`] and draws; with nothing to do, it sleeps.

mod answer;
mod app;
mod highlight;
mod jobs;
mod keys;
mod paint;
mod panes;
mod samples;
mod settings;
mod terminal;
mod theme;
mod views;
mod watch;

use std::io;
use std::path::PathBuf;
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread;
use std::time::Instant;

use self::app::{App, Request};
pub use self::settings::Settings;
use self::terminal::Terminal;
use crate::input::catalog::{Entry, Reading};
use crate::model::Costs;
use crate::session::{Error, Options, Session};

pub struct Launch {
    /// With none, the built-in sample opens.
    pub entries: Vec<Entry>,
    /// A session on the only entry, to open in its place.
    pub session: Option<Session>,
    pub reading: Reading,
    pub options: Options,
    /// Those that the user named, which override a recording's.
    pub costs: Option<Costs>,
    /// Whether a source opens on its compiler's allocation, whatever the options' strategy.
    pub prefers_compiler: bool,
    pub theme: String,
    pub keymap: keys::Keymap,
    pub folders: Folders,
}

#[derive(Clone, Default)]
pub struct Folders {
    pub config: Option<PathBuf>,
    pub state: Option<PathBuf>,
}

enum Event {
    Terminal(crossterm::event::Event),
    Finished(jobs::Finished),
    FileChanged,
    /// A signal, or the end of the terminal, with the exit code that it calls for.
    Terminated(u8),
    Suspended,
}

pub struct Debugger {
    app: App,
    events: Receiver<Event>,
    sender: Sender<Event>,
}

pub struct Ending {
    pub code: u8,
    pub farewell: Option<String>,
}

/// Reads the input and the theme, and leaves the terminal alone.
pub fn prepare(launch: Launch) -> Result<Debugger, Error> {
    let (sender, events) = mpsc::channel();
    Ok(Debugger { app: App::new(launch, sender.clone())?, events, sender })
}

/// As a theme, and as settings.
#[cfg(any(fuzzing, test))]
pub fn read_configuration(text: &str) {
    _ = (theme::Theme::default().overlaid(text), Settings::read(text));
}

impl Debugger {
    pub fn run(mut self, has_mouse: bool) -> Result<Ending, Error> {
        let code = self.interact(has_mouse);
        let farewell = self.app.put_away();
        let code = code.map_err(|error| Error::Usage(format!("the terminal failed: {error}")))?;
        Ok(Ending { code, farewell })
    }

    fn interact(&mut self, has_mouse: bool) -> io::Result<u8> {
        forward_signals(self.sender.clone())?;
        let mut terminal = Terminal::enter(has_mouse)?;
        let read_on = forward_input(self.sender.clone());
        loop {
            terminal.draw(|frame| self.app.draw(frame))?;
            let event = self.next_event();
            let was_input = matches!(event, Some(Event::Terminal(_)));
            self.app.handle(event);
            match self.app.take_request() {
                None => {}
                Some(Request::Quit(code)) => return Ok(code),
                Some(Request::Suspend) => terminal.lend(terminal::suspend)?,
                Some(Request::ToggleMouse) => {
                    let state = if terminal.toggle_mouse()? { "on" } else { "off" };
                    self.app.say("mouse", format!("The mouse is {state}."));
                }
                Some(Request::Edit(path)) => {
                    if let Err(cause) = terminal.lend(|| terminal::edit(&path))? {
                        self.app.complain(&Error::Usage(cause));
                    }
                }
            }
            if was_input {
                _ = read_on.send(());
            }
        }
    }

    /// `None` when a timer is due.
    fn next_event(&self) -> Option<Event> {
        match self.app.next_deadline() {
            Some(due) => {
                self.events.recv_timeout(due.saturating_duration_since(Instant::now())).ok()
            }
            None => self.events.recv().ok(),
        }
    }
}

/// Reads one event for each message on the returned channel, and one to begin with. Reading
/// ahead would steal the keys meant for an editor.
fn forward_input(events: Sender<Event>) -> Sender<()> {
    let (read_on, permits) = mpsc::channel();
    thread::spawn(move || {
        loop {
            let event = match crossterm::event::read() {
                Ok(event) if keys::is_noise(&event) => continue,
                Ok(event) => Event::Terminal(event),
                Err(_) => Event::Terminated(1),
            };
            if events.send(event).is_err() || permits.recv().is_err() {
                return;
            }
        }
    });
    read_on
}

#[cfg(unix)]
fn forward_signals(events: Sender<Event>) -> io::Result<()> {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGTSTP};
    let mut signals =
        signal_hook::iterator::Signals::new([SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGTSTP])?;
    thread::spawn(move || {
        for signal in &mut signals {
            _ = events.send(match signal {
                SIGTSTP => Event::Suspended,
                _ => Event::Terminated(128 + signal as u8),
            });
        }
    });
    Ok(())
}

#[cfg(not(unix))]
fn forward_signals(_: Sender<Event>) -> io::Result<()> {
    Ok(())
}

#[cfg(test)]
mod tests;
