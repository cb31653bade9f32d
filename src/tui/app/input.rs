//! Hands keys, clicks and pastes to the view that has the keyboard, and does what it replies.

use crossterm::event::{Event, KeyEvent, MouseButton, MouseEvent, MouseEventKind};
use ratatui::layout::Position;
use tui_input::InputRequest;

use super::{App, Mode};
use crate::session::command::{Command, Cursor, Motion, Screen, find_spec};
use crate::tui::keys;
use crate::tui::paint::Click;
use crate::tui::views::Reply;

const WHEEL_ROWS: isize = 3;

impl App {
    pub(super) fn handle_input(&mut self, event: Event) {
        match event {
            Event::Key(key) => self.handle_key(key),
            Event::Mouse(mouse) => self.handle_mouse(mouse),
            Event::Paste(text) => self.paste(&text),
            _ => {}
        }
    }

    fn handle_key(&mut self, key: KeyEvent) {
        match self.mode.handle_key(key) {
            Reply::Nothing => {}
            Reply::PassOn => self.run_command_of(key),
            Reply::CloseAndPassOn => {
                self.close();
                self.run_command_of(key);
            }
            Reply::Close => self.close(),
            Reply::Confirm => self.confirm(),
            Reply::Choose(index) if matches!(self.mode, Mode::Picker(_)) => {
                self.enqueue(move |app| app.pick(index))
            }
            Reply::Choose(index) => self.choose(index),
            Reply::Scroll(by) => self.scroll(by),
            Reply::Edited => self.follow_line(),
            Reply::Completed => self.preview(),
        }
    }

    fn run_command_of(&mut self, key: KeyEvent) {
        if let Some(spec) = self.keymap.command(&keys::name(key)) {
            self.invoke(spec);
        }
    }

    fn paste(&mut self, text: &str) {
        let Some(line) = self.mode.line_mut() else { return };
        for c in text.chars().map(|c| if c.is_control() { ' ' } else { c }) {
            line.handle(InputRequest::InsertChar(c));
        }
        self.follow_line();
    }

    /// Brings up to date what depends on the line being edited.
    fn follow_line(&mut self) {
        match &mut self.mode {
            Mode::Normal | Mode::Help(_) | Mode::Menu(_) => {}
            Mode::Prompt(_) => {
                self.find_candidates();
                self.preview();
            }
            Mode::Search(search) => {
                let text = search.text().to_owned();
                self.search(&text)
            }
            Mode::Picker(picker) => picker.search(),
        }
    }

    fn choose(&mut self, index: usize) {
        if let Some(choice) = self.choices().get(index).cloned() {
            (self.mode, self.answer) = (Mode::Normal, None);
            choice.commands.iter().for_each(|line| self.execute_line(line));
        }
    }

    fn scroll(&mut self, by: isize) {
        let choice_count = self.choices().len();
        match &mut self.mode {
            Mode::Normal | Mode::Search(_) => self.move_cursor(Cursor::Rows(by)),
            Mode::Menu(menu) => menu.scroll(by, choice_count),
            Mode::Help(help) => help.scroll(by),
            Mode::Picker(picker) => picker.scroll(by),
            Mode::Prompt(prompt) => {
                prompt.recall(&self.command_history, -by);
                self.follow_line();
            }
        }
    }

    fn confirm(&mut self) {
        if let Mode::Prompt(prompt) = std::mem::replace(&mut self.mode, Mode::Normal) {
            self.preview();
            let line = prompt.text().trim();
            if !line.is_empty() {
                self.command_history.retain(|earlier| earlier != line);
                self.command_history.push(line.to_owned());
                self.execute_line(line);
            }
        }
    }

    fn close(&mut self) {
        match std::mem::replace(&mut self.mode, Mode::Normal) {
            Mode::Search(_) => self.browser.set_filter("", &self.session),
            Mode::Menu(_) => self.answer = None,
            _ => {}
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
            Click::Focus(focus) if self.browser.focus() == Some(focus) => {
                self.execute(Command::Screen(Screen::Inspect));
            }
            Click::Focus(focus) => self.browser.select(focus),
            Click::Strategy(row) => {
                if self.compare.select(row) {
                    self.open_selected_run();
                }
            }
            Click::Row(item) => {
                self.yield_to_row();
                self.browser.choose(item, &self.session)
            }
            Click::SourceLine(line) => {
                self.yield_to_row();
                self.browser.select_line(line, &self.session)
            }
            Click::Choice(index) => self.choose(index),
            Click::Sort(column) => self.browser.sort_by(column),
            Click::Entry(index) => self.enqueue(move |app| app.pick(index)),
        }
    }
}
