//! Keys, clicks and pastes, in each mode.

use crossterm::event::{Event, KeyEvent, MouseButton, MouseEvent, MouseEventKind};
use ratatui::layout::Position;
use tui_input::backend::crossterm::EventHandler;
use tui_input::{Input, InputRequest};

use super::{App, Mode};
use crate::session::command::{Command, Cursor, Motion, Screen, find_spec};
use crate::tui::keys;
use crate::tui::paint::Click;

const WHEEL_ROWS: isize = 3;
const PAGE_ROWS: isize = 10;

impl App {
    pub(super) fn handle_input(&mut self, event: Event) {
        match event {
            Event::Key(key) => self.handle_key(key),
            Event::Mouse(mouse) => self.handle_mouse(mouse),
            Event::Paste(text) => self.edit_line(|line| {
                for c in text.chars().map(|c| if c.is_control() { ' ' } else { c }) {
                    line.handle(InputRequest::InsertChar(c));
                }
            }),
            _ => {}
        }
    }

    fn handle_key(&mut self, key: KeyEvent) {
        let name = keys::name(key);
        match (&mut self.mode, name.as_str()) {
            (Mode::Menu(cursor), "enter") => {
                let cursor = *cursor;
                self.choose(cursor)
            }
            (Mode::Menu(_), digit) if matches!(digit.parse(), Ok(1..=9)) => {
                self.choose(usize::from(digit.as_bytes()[0] - b'1'))
            }
            (Mode::Menu(_), "j" | "down") => self.scroll(1),
            (Mode::Menu(_), "k" | "up") => self.scroll(-1),
            (Mode::Menu(_), key) if !key.starts_with("page") => {
                (self.mode, self.answer) = (Mode::Normal, None);
                if key != "esc" {
                    self.keymap.command(key).into_iter().for_each(|spec| self.invoke(spec));
                }
            }
            (Mode::Normal, _) | (_, "ctrl-z") => {
                if let Some(spec) = self.keymap.command(&name) {
                    self.invoke(spec);
                }
            }
            (Mode::Help { .. }, "q" | "?" | "f1" | "enter") | (_, "esc" | "ctrl-c") => {
                self.back_out()
            }
            (Mode::Help { .. }, "j") => self.scroll(1),
            (Mode::Help { .. }, "k") => self.scroll(-1),
            (Mode::Help { .. }, "space") => self.scroll(PAGE_ROWS),
            (Mode::Prompt(prompt, _), "tab" | "shift-tab") => {
                if prompt.cycle(if name == "tab" { 1 } else { -1 }) {
                    self.find_candidates();
                }
                self.preview();
            }
            (Mode::Prompt(prompt, _), "backspace") if prompt.line.value().is_empty() => {
                self.back_out()
            }
            (_, "enter") => self.confirm(),
            (_, "down" | "ctrl-n") => self.scroll(1),
            (_, "up" | "ctrl-p") => self.scroll(-1),
            (_, "pagedown") => self.scroll(PAGE_ROWS),
            (_, "pageup") => self.scroll(-PAGE_ROWS),
            _ => self.edit_line(|line| _ = line.handle_event(&Event::Key(key))),
        }
    }

    /// Changes the line that the mode is editing, if it has one.
    fn edit_line(&mut self, edit: impl FnOnce(&mut Input)) {
        match &mut self.mode {
            Mode::Normal | Mode::Help { .. } | Mode::Menu(_) => {}
            Mode::Prompt(prompt, _) => {
                edit(&mut prompt.line);
                self.find_candidates();
                self.preview();
            }
            Mode::Search(line) => {
                edit(line);
                self.browser.set_filter(line.value(), &self.session);
            }
            Mode::Picker(picker) => {
                edit(&mut picker.query);
                picker.search(&self.source.entries);
            }
        }
    }

    fn choose(&mut self, index: usize) {
        if let Some(choice) = self.choices().get(index).cloned() {
            (self.mode, self.answer) = (Mode::Normal, None);
            choice.commands.iter().for_each(|line| self.execute_line(line));
        }
    }

    fn scroll(&mut self, by: isize) {
        let last_choice = self.choices().len().saturating_sub(1);
        match &mut self.mode {
            Mode::Menu(cursor) => *cursor = cursor.saturating_add_signed(by).min(last_choice),
            Mode::Normal | Mode::Search(_) => self.move_cursor(Cursor::Rows(by)),
            Mode::Help { scroll } => *scroll = scroll.saturating_add_signed(by),
            Mode::Picker(picker) => picker.advance(by),
            Mode::Prompt(prompt, _) => {
                prompt.recall(&self.command_history, -by);
                self.edit_line(|_| {});
            }
        }
    }

    fn confirm(&mut self) {
        if let Mode::Picker(picker) = &self.mode {
            return picker
                .chosen()
                .into_iter()
                .for_each(|index| self.enqueue(move |app| app.pick(index)));
        }
        if let Mode::Prompt(prompt, _) = std::mem::replace(&mut self.mode, Mode::Normal) {
            self.preview();
            let line = prompt.line.value().trim();
            if !line.is_empty() {
                self.command_history.retain(|earlier| earlier != line);
                self.command_history.push(line.to_owned());
                self.execute_line(line);
            }
        }
    }

    fn back_out(&mut self) {
        if let Mode::Search(_) = std::mem::replace(&mut self.mode, Mode::Normal) {
            self.browser.set_filter("", &self.session);
        }
        self.preview();
    }

    fn handle_mouse(&mut self, mouse: MouseEvent) {
        let at = Position::new(mouse.column, mouse.row);
        match (mouse.kind, self.hits.at(at)) {
            (MouseEventKind::ScrollDown, _) => self.scroll(WHEEL_ROWS),
            (MouseEventKind::ScrollUp, _) => self.scroll(-WHEEL_ROWS),
            (MouseEventKind::Down(MouseButton::Left), Some(click))
            | (MouseEventKind::Drag(MouseButton::Left), Some(click @ Click::Position(_))) => {
                self.click(click)
            }
            _ => {}
        }
    }

    fn click(&mut self, click: Click) {
        match click {
            Click::Command(name) => find_spec(name).into_iter().for_each(|spec| self.invoke(spec)),
            Click::Position(position) => self.execute(Command::Go(Motion::To(position))),
            Click::Focus(focus) if self.browser.focus == Some(focus) => {
                self.execute(Command::Screen(Screen::Inspect));
            }
            Click::Focus(focus) => self.browser.select(focus),
            Click::Strategy(row) => {
                if self.compare.select(row) {
                    self.open_selected_run();
                }
            }
            Click::Row(item) => self.browser.choose(item, &self.session),
            Click::Choice(index) => self.choose(index),
            Click::Sort(column) => self.browser.sort_by(column),
            Click::Entry(index) => self.enqueue(move |app| app.pick(index)),
        }
    }
}
