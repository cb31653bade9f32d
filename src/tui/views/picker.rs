//! The searchable list of the graphs or functions in a folder or a file.

use crossterm::event::KeyEvent;
use itertools::Itertools;
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Rect};
use ratatui::text::Line;
use ratatui::widgets::{Paragraph, Wrap};
use tui_input::Input;

use super::{Reply, edit};
use crate::formats::Content;
use crate::graph::Weight;
use crate::input::catalog::Entry;
use crate::symbols::with_demangled;
use crate::text::{grouped, printable, shortened};
use crate::tui::paint::{Click, Painter, scrolled};
use crate::tui::theme::Role;

#[derive(Default)]
pub struct Picker {
    query: Input,
    /// Indices of the entries that match.
    matches: Vec<usize>,
    cursor: usize,
    first_visible: usize,
    /// Why the last choice did not open.
    problem: Option<String>,
    /// Each entry's, demangled.
    names: Vec<String>,
    /// For each entry, if they are machine functions and it is known yet.
    prices: Vec<Option<Price>>,
}

#[derive(Clone, Copy)]
pub struct Price {
    pub cost: Weight,
    /// The least that was found, and whether that is proved.
    pub best: Option<(Weight, bool)>,
    pub is_searched: bool,
}

impl Price {
    pub fn of(cost: Weight) -> Price {
        Price { cost, best: None, is_searched: false }
    }

    fn best_in_words(self) -> (String, Role) {
        match self.best {
            None => (String::new(), Role::Faint),
            Some((best, true)) if best >= self.cost => ("is optimal".into(), Role::Faint),
            Some((best, false)) if best >= self.cost => ("none better yet".into(), Role::Faint),
            Some((best, is_proved)) => {
                let word = if is_proved { "optimum" } else { "best" };
                let share = (self.cost - best) as f64 * 100.0 / self.cost as f64;
                (format!("{word} {} (-{share:.1}%)", grouped(best)), Role::Good)
            }
        }
    }
}

impl Picker {
    pub fn new(entries: &[Entry]) -> Self {
        let is_one_file = entries.iter().map(|it| &it.path).all_equal();
        let name = |entry: &Entry| {
            let own = entry.part.as_ref().filter(|_| is_one_file && entry.is_compiled());
            printable(&with_demangled(own.unwrap_or(&entry.name)))
        };
        Picker {
            matches: (0..entries.len()).collect(),
            names: entries.iter().map(name).collect(),
            ..Picker::default()
        }
    }

    /// An entry matches if its name holds every word of the query.
    pub fn search(&mut self) {
        let query = self.query.value().to_lowercase();
        let is_match = |&index: &usize| {
            let name = self.names[index].to_lowercase();
            query.split_whitespace().all(|word| name.contains(word))
        };
        self.matches = (0..self.names.len()).filter(is_match).collect();
        self.matches.sort_by_key(|&index| {
            std::cmp::Reverse(self.prices.get(index).copied().flatten().map(|it| it.cost))
        });
        self.cursor = 0;
    }

    /// The costliest come first. A cursor that has been moved stays on its entry.
    pub fn follow_prices(&mut self, prices: &[Option<Price>]) {
        let chosen = self.chosen().filter(|_| self.cursor > 0);
        self.prices = prices.into();
        self.search();
        self.cursor = self.matches.iter().position(|&it| Some(it) == chosen).unwrap_or(0);
    }

    pub fn scroll(&mut self, by: isize) {
        self.cursor =
            self.cursor.saturating_add_signed(by).min(self.matches.len().saturating_sub(1));
    }

    fn chosen(&self) -> Option<usize> {
        self.matches.get(self.cursor).copied()
    }

    pub fn complain(&mut self, problem: String) {
        self.problem = Some(problem);
    }

    pub(super) fn line_mut(&mut self) -> &mut Input {
        &mut self.query
    }

    pub(super) fn handle_key(&mut self, key: KeyEvent) -> Reply {
        match edit(&mut self.query, key) {
            Reply::Confirm => self.chosen().map_or(Reply::Nothing, Reply::Choose),
            reply => reply,
        }
    }

    pub fn draw(&mut self, painter: &mut Painter, area: Rect, entries: &[Entry]) {
        let title =
            format!(" Open: {} of {} ", grouped(self.matches.len()), grouped(entries.len()));
        let inside = painter.frame_box(area, painter.span(title, Role::Title));
        let problem_height = if self.problem.is_some() { 4 } else { 0 };
        let [query, list, problem] =
            Layout::vertical([Length(2), Fill(1), Length(problem_height)]).areas(inside);
        painter.input(query, " search: ", &self.query);

        let (height, count) = (list.height.into(), self.matches.len());
        self.first_visible = scrolled(self.first_visible, Some(self.cursor), height, count);
        for (line, (row, &index)) in
            list.rows().zip(self.matches.iter().enumerate().skip(self.first_visible))
        {
            let entry = &entries[index];
            let kind = match entry.content {
                Content::Input(format) => format!("{format:?}").to_lowercase(),
                Content::Recording => "recording".into(),
            };
            if row == self.cursor {
                painter.render(
                    painter.span(format!("▸{}", " ".repeat(line.width.into())), Role::Selected),
                    line,
                );
            }
            let best_width = if entry.is_compiled() { 29.min(line.width / 3) } else { 0 };
            let columns = [Length(2), Fill(1), Length(21), Length(best_width)];
            let [_, name, facts, beside] = Layout::horizontal(columns).areas(line);
            let size = match (entry.is_machine_code(), self.prices.get(index)) {
                (true, Some(Some(price))) => {
                    let (words, role) = price.best_in_words();
                    painter.render(painter.span(format!(" {words}"), role), beside);
                    format!("cost {} ", grouped(price.cost))
                }
                (true, Some(None)) => "does not load ".into(),
                (true, None) => "cost … ".into(),
                _ => format!("{kind} {:>7} kB ", grouped(entry.bytes.div_ceil(1000))),
            };
            painter.render(Line::from(shortened(&self.names[index], name.width.into())), name);
            painter.render(Line::from(painter.span(size, Role::Faint)).right_aligned(), facts);
            painter.on_click(line, Click::Entry(index));
        }
        if let Some(cause) = &self.problem {
            let text = painter.span(format!("✗ {cause}"), Role::Bad);
            painter.render(Paragraph::new(text).wrap(Wrap { trim: true }), problem);
        }
        painter.caption(
            inside,
            painter.span(" type to search · ↑↓ choose · enter opens · esc closes ", Role::Key),
        );
    }
}
