//! The help screen, from the command table.

use crossterm::event::KeyEvent;
use itertools::Itertools;
use ratatui::layout::Constraint::Fill;
use ratatui::layout::{Layout, Margin, Rect};
use ratatui::text::Line;
use ratatui::widgets::Paragraph;

use super::{PAGE_ROWS, Reply, common_key};
use crate::session::command::{SECTIONS, specs};
use crate::tui::keys;
use crate::tui::paint::Painter;
use crate::tui::theme::Role;

const COLUMN_WIDTH: u16 = 78;

/// What to try first on compiled code. They stand in their own sections too.
const FIRST_ON_CODE: [&str; 11] = [
    "next-edit",
    "previous-edit",
    "why",
    "apply",
    "adopt",
    "pin",
    "undo",
    "inspect",
    "source",
    "open",
    "emit",
];

const TERMS: [(&str, &str); 12] = [
    ("cost", "instructions and memory accesses added, in 1,000 calls"),
    ("a ⇄ b", "a move: its weight is paid unless both get one register"),
    ("high degree", "its neighbours could block all the registers it is allowed"),
    ("greedy-k", "simplify removes every node: no spill. Not LLVM's greedy"),
    ("pressure", "the most values live at once, over the registers for them"),
    ("avoidable", "of an edit: an allocation without it costs less"),
    ("trade", "it can go, but what comes instead costs as much"),
    ("forced", "every allocation of these instructions has it"),
    ("stuck core", "the nodes that simplify cannot remove"),
    ("open, lost", "a move whose ends can still share a register, or no longer"),
    ("impossible", "a move that the input alone rules out"),
    ("┼ ◆ ¶ ⚑", "on the timeline: phase, intervention, note, bookmark"),
];

#[derive(Default)]
pub struct Help {
    scroll: usize,
}

impl Help {
    pub fn scroll(&mut self, by: isize) {
        self.scroll = self.scroll.saturating_add_signed(by);
    }

    pub(super) fn handle_key(&self, key: KeyEvent) -> Reply {
        match keys::name(key).as_str() {
            "q" | "?" | "f1" | "enter" => Reply::Close,
            "j" => Reply::Scroll(1),
            "k" => Reply::Scroll(-1),
            "space" => Reply::Scroll(PAGE_ROWS),
            name => common_key(name).unwrap_or(Reply::Nothing),
        }
    }

    pub fn draw(&mut self, painter: &mut Painter, area: Rect, is_compiled: bool) {
        let inside = painter.frame_box(area, painter.span(" Keys and commands ", Role::Title));
        let mut lines = Vec::new();
        let named = |name| specs().find(|it| it.name == name);
        let first = FIRST_ON_CODE.into_iter().filter_map(named).collect_vec();
        let first = is_compiled.then_some(("A move or a spill", first));
        let sections = SECTIONS.iter().map(|it| (it.0, it.1.iter().collect()));
        for (section, specs) in first.into_iter().chain(sections) {
            lines.push(Line::from(painter.span(section, Role::Title)));
            lines.extend(specs.iter().map(|spec| {
                let key = painter.span(
                    format!("{:<9} ", painter.keymap.key(spec.name).unwrap_or("")),
                    Role::Key,
                );
                Line::from(vec![
                    key,
                    painter.span(format!("{:<21}", format!("{} ", spec.usage())), Role::Faint),
                    spec.help.into(),
                ])
            }));
            lines.push(Line::default());
        }
        lines.push(painter.span("Terms", Role::Title).into());
        let term = |(term, meaning): (&str, &'static str)| {
            vec![painter.span(format!("{term:<13}"), Role::Faint), meaning.into()].into()
        };
        lines.extend(TERMS.map(term));

        let count = (inside.width / COLUMN_WIDTH).max(1);
        let columns =
            Layout::horizontal(vec![Fill(1); count.into()]).split(inside.inner(Margin::new(1, 0)));
        let length = lines.len().div_ceil(count.into());
        let overflow = length.saturating_sub(inside.height.into());
        self.scroll = overflow.min(self.scroll);
        for (&column, lines) in columns.iter().zip(lines.chunks(length)) {
            painter.render(Paragraph::new(lines.to_vec()).scroll((self.scroll as u16, 0)), column);
        }
        let more = if self.scroll < overflow { " ↓ more ·" } else { "" };
        painter.caption(
            inside,
            painter.span(format!("{more} : types a command · esc closes "), Role::Key),
        );
    }
}
