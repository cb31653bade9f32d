//! The `/` line, whose words filter a list, or are looked for in the code.

use crossterm::event::KeyEvent;
use ratatui::layout::Rect;
use tui_input::Input;

use super::{Reply, edit};
use crate::tui::paint::Painter;

#[derive(Default)]
pub struct Search {
    line: Input,
}

impl Search {
    pub fn text(&self) -> &str {
        self.line.value()
    }

    pub(super) fn line_mut(&mut self) -> &mut Input {
        &mut self.line
    }

    pub(super) fn handle_key(&mut self, key: KeyEvent) -> Reply {
        edit(&mut self.line, key)
    }

    pub fn draw(&self, painter: &mut Painter, area: Rect) {
        painter.input(area, "/", &self.line);
    }
}
