//! A cursor among an answer's choices.

use crossterm::event::KeyEvent;

use super::{Reply, common_key};
use crate::session::explain::Choice;
use crate::tui::keys;
use crate::tui::paint::{Click, Painter, Row, scrolled};
use crate::tui::theme::Role;

/// As many as there are digits to press.
const MENU_ROWS: usize = 9;

#[derive(Default)]
pub struct Menu {
    cursor: usize,
}

impl Menu {
    pub fn is_within(&self, choices: &[Choice]) -> bool {
        self.cursor < choices.len()
    }

    pub fn scroll(&mut self, by: isize, choice_count: usize) {
        self.cursor = self.cursor.saturating_add_signed(by).min(choice_count.saturating_sub(1));
    }

    pub(super) fn handle_key(&self, key: KeyEvent) -> Reply {
        match keys::name(key).as_str() {
            "enter" => Reply::Choose(self.cursor),
            "j" | "down" => Reply::Scroll(1),
            "k" | "up" => Reply::Scroll(-1),
            "esc" => Reply::Close,
            name if name.starts_with("page") => common_key(name).unwrap_or(Reply::Nothing),
            name => match name.parse::<usize>() {
                Ok(digit @ 1..=MENU_ROWS) => Reply::Choose(digit - 1),
                _ => Reply::CloseAndPassOn,
            },
        }
    }

    pub fn caption(&self, choices: &[Choice]) -> String {
        format!("{} of {} · enter or a digit chooses · esc closes", self.cursor + 1, choices.len())
    }

    pub fn rows(&self, painter: &Painter, choices: &[Choice]) -> Vec<Row> {
        let row = |(index, choice): (usize, &Choice)| {
            let (marker, role) =
                if index == self.cursor { ('▸', Role::Selected) } else { (' ', Role::Text) };
            let digit = if index < MENU_ROWS { format!("{}", index + 1) } else { " ".into() };
            let spans = [
                painter.span(format!("{marker}{digit} "), Role::Key),
                painter.span(choice.label.clone(), role),
            ];
            spans.map(|span| (span, Some(Click::Choice(index)))).into()
        };
        choices
            .iter()
            .enumerate()
            .skip(scrolled(0, Some(self.cursor), MENU_ROWS, choices.len()))
            .take(MENU_ROWS)
            .map(row)
            .collect()
    }
}
