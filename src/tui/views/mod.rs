//! The parts of the screen that own their state, their keys and their drawing.
//!
//! A view knows nothing of the app. It answers a key with a [`Reply`], and is handed what it draws.

mod autosave;
mod browser;
mod compare;
mod help;
mod menu;
mod picker;
mod prompt;
mod search;
mod tour;

use crossterm::event::{Event, KeyEvent};
use tui_input::Input;
use tui_input::backend::crossterm::EventHandler;

pub use self::autosave::Autosave;
pub use self::browser::Browser;
pub use self::compare::Compare;
pub use self::help::Help;
pub use self::menu::Menu;
pub use self::picker::{Picker, Price};
pub use self::prompt::Prompt;
pub use self::search::Search;
pub use self::tour::Tour;
use super::keys;

const PAGE_ROWS: isize = 10;

/// The view that has the keyboard.
pub enum Mode {
    /// None: a key runs its command.
    Normal,
    Prompt(Box<Prompt>),
    Search(Search),
    Help(Help),
    Picker(Picker),
    Menu(Menu),
}

/// What the app is to do about a key.
pub enum Reply {
    Nothing,
    /// Run the key's command.
    PassOn,
    /// Close the view, and run the key's command.
    CloseAndPassOn,
    Close,
    /// Act on the line that was typed.
    Confirm,
    /// Act on the choice or entry with this index.
    Choose(usize),
    Scroll(isize),
    /// The line has changed.
    Edited,
    /// The line has taken one of several completions, and the others stay on offer.
    Completed,
}

impl Mode {
    pub fn handle_key(&mut self, key: KeyEvent) -> Reply {
        match self {
            Mode::Normal => Reply::PassOn,
            Mode::Menu(menu) => menu.handle_key(key),
            _ if keys::name(key) == "ctrl-z" => Reply::PassOn,
            Mode::Prompt(prompt) => prompt.handle_key(key),
            Mode::Search(search) => search.handle_key(key),
            Mode::Help(help) => help.handle_key(key),
            Mode::Picker(picker) => picker.handle_key(key),
        }
    }

    /// The line that is being edited, if there is one.
    pub fn line_mut(&mut self) -> Option<&mut Input> {
        match self {
            Mode::Normal | Mode::Help(_) | Mode::Menu(_) => None,
            Mode::Prompt(prompt) => Some(prompt.line_mut()),
            Mode::Search(search) => Some(search.line_mut()),
            Mode::Picker(picker) => Some(picker.line_mut()),
        }
    }
}

/// The keys that mean the same wherever a view has no use of its own for them.
fn common_key(name: &str) -> Option<Reply> {
    Some(match name {
        "esc" | "ctrl-c" => Reply::Close,
        "enter" => Reply::Confirm,
        "down" | "ctrl-n" => Reply::Scroll(1),
        "up" | "ctrl-p" => Reply::Scroll(-1),
        "pagedown" => Reply::Scroll(PAGE_ROWS),
        "pageup" => Reply::Scroll(-PAGE_ROWS),
        _ => return None,
    })
}

/// Any but the common keys go into the line.
fn edit(line: &mut Input, key: KeyEvent) -> Reply {
    common_key(&keys::name(key)).unwrap_or_else(|| {
        line.handle_event(&Event::Key(key));
        Reply::Edited
    })
}
