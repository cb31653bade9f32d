//! The `:` prompt: a line being edited, its completions, and the lines before it.

use crossterm::event::KeyEvent;
use ratatui::layout::Rect;
use ratatui::widgets::Clear;
use tui_input::Input;

use super::{Reply, edit};
use crate::session::Session;
use crate::session::command::{Candidate, Spec, complete, find_spec};
use crate::session::explain::Story;
use crate::text::printable;
use crate::tui::answer::Answer;
use crate::tui::keys;
use crate::tui::paint::{Painter, Row, plain};
use crate::tui::theme::Role;

#[derive(Default)]
pub struct Prompt {
    line: Input,
    candidates: Vec<Candidate>,
    /// The candidate that Tab has put into the line.
    chosen: Option<usize>,
    word_start: usize,
    /// How far back in the history the line is from.
    recalled: usize,
    /// What the command would do, once that is known.
    preview: Option<Answer>,
}

impl Prompt {
    pub fn new(text: String) -> Self {
        Prompt { line: Input::new(text), ..Prompt::default() }
    }

    pub fn text(&self) -> &str {
        self.line.value()
    }

    pub fn preview(&self) -> Option<&Answer> {
        self.preview.as_ref()
    }

    pub fn set_preview(&mut self, preview: Option<Answer>) {
        self.preview = preview;
    }

    /// The command that the line begins with.
    pub fn spec(&self) -> Option<&'static Spec> {
        find_spec(self.line.value().split_whitespace().next()?)
    }

    pub fn find_candidates(&mut self, session: &Session, themes: &[String]) {
        let found = complete(self.text(), session, themes);
        (self.word_start, self.candidates) = (found.word_start, found.candidates);
        self.chosen = None;
    }

    /// Returns whether the word is settled, so that the next one needs candidates.
    fn cycle(&mut self, by: isize) -> bool {
        let count = self.candidates.len() as isize;
        if count == 0 {
            return false;
        }
        let from = self.chosen.map_or(if by > 0 { -1 } else { 0 }, |chosen| chosen as isize);
        let chosen = (from + by).rem_euclid(count) as usize;
        let word = &self.candidates[chosen].text;
        let space = if count == 1 && !word.ends_with('/') { " " } else { "" };
        self.line = Input::new(format!("{}{word}{space}", &self.line.value()[..self.word_start]));
        self.chosen = Some(chosen);
        count == 1
    }

    /// Steps back in `history`, or forward for a negative `by`.
    pub fn recall(&mut self, history: &[String], by: isize) {
        self.recalled = self.recalled.saturating_add_signed(by).min(history.len());
        let line = history.get(history.len() - self.recalled);
        self.line = Input::new(line.cloned().unwrap_or_default());
    }

    pub(super) fn line_mut(&mut self) -> &mut Input {
        &mut self.line
    }

    pub(super) fn handle_key(&mut self, key: KeyEvent) -> Reply {
        match keys::name(key).as_str() {
            name @ ("tab" | "shift-tab") => {
                let is_settled = self.cycle(if name == "tab" { 1 } else { -1 });
                if is_settled { Reply::Edited } else { Reply::Completed }
            }
            "backspace" if self.text().is_empty() => Reply::Close,
            _ => edit(&mut self.line, key),
        }
    }

    /// Help on the command being typed.
    pub fn usage(&self, is_previewing: bool) -> Story {
        let chosen =
            self.chosen.map(|index| &self.candidates[index]).filter(|it| !it.help.is_empty());
        let Some(spec) = self.spec() else {
            let matches =
                self.candidates.iter().take(4).map(|it| format!("{}: {}", it.text, it.help));
            return Story::new("command", matches);
        };
        let progress = is_previewing.then(|| "Working out what that would do…".into());
        let choice =
            chosen.filter(|it| it.text != spec.name).map(|it| format!("{}: {}", it.text, it.help));
        Story::new(spec.usage(), [spec.help.to_owned()].into_iter().chain(choice).chain(progress))
    }

    /// Completions take the place of the line `above`.
    pub fn draw(&self, painter: &mut Painter, area: Rect, above: Rect) {
        painter.input(area, ":", &self.line);
        painter.render(Clear, above);
        painter.render(painter.span(" ".repeat(above.width.into()), Role::Text), above);
        painter.row(above, self.candidate_row(painter, above.width.into()));
    }

    fn candidate_row(&self, painter: &Painter, room: usize) -> Row {
        let key = |key: &'static str, label: &'static str| {
            plain([painter.span(key, Role::Key), label.into()])
        };
        if self.candidates.is_empty() {
            return [
                key(" enter", " confirms  "),
                key("esc", " cancels  "),
                key("↑", " earlier commands"),
            ]
            .concat();
        }
        let span = |index: usize| {
            let role = if self.chosen == Some(index) { Role::Selected } else { Role::Faint };
            painter.span(format!(" {} ", printable(&self.candidates[index].text)), role)
        };
        let (mut first, mut used) = (self.chosen.unwrap_or(0), 0);
        while first > 0 && used + span(first).width() + span(first - 1).width() < room * 2 / 3 {
            used += span(first).width();
            first -= 1;
        }
        [key(" tab", " "), plain((first..self.candidates.len()).map(span))].concat()
    }
}
