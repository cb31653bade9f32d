//! The picker's screen.

use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Rect};
use ratatui::text::Line;
use ratatui::widgets::{Paragraph, Wrap};

use crate::formats::catalog::Entry;
use crate::formats::{Content, Format};
use crate::text::{grouped, printable};
use crate::tui::paint::{Click, Painter, scrolled};
use crate::tui::picker::Picker;
use crate::tui::theme::Role;

pub fn draw(painter: &mut Painter, area: Rect, picker: &mut Picker, entries: &[Entry]) {
    let title = format!(" Open: {} of {} ", grouped(picker.matches.len()), grouped(entries.len()));
    let inside = painter.frame_box(area, painter.span(title, Role::Title));
    let problem_height = if picker.problem.is_some() { 4 } else { 0 };
    let [query, list, problem] =
        Layout::vertical([Length(2), Fill(1), Length(problem_height)]).areas(inside);
    painter.input(query, " search: ", &picker.query);

    let (height, count) = (list.height.into(), picker.matches.len());
    picker.first_visible = scrolled(picker.first_visible, Some(picker.cursor), height, count);
    for (line, (row, &index)) in
        list.rows().zip(picker.matches.iter().enumerate().skip(picker.first_visible))
    {
        let entry = &entries[index];
        let kind = match entry.content {
            Content::Input(format) => format!("{format:?}").to_lowercase(),
            Content::Recording => "recording".into(),
        };
        if row == picker.cursor {
            painter.render(
                painter.span(format!("▸{}", " ".repeat(line.width.into())), Role::Selected),
                line,
            );
        }
        let [_, name, facts] = Layout::horizontal([Length(2), Fill(1), Length(21)]).areas(line);
        let size = match (entry.content, picker.costs.get(index)) {
            (Content::Input(Format::Mir), Some(Some(cost))) => format!("cost {} ", grouped(cost)),
            (Content::Input(Format::Mir), Some(None)) => "does not load ".into(),
            (Content::Input(Format::Mir), None) => "cost … ".into(),
            _ => format!("{kind} {:>7} kB ", grouped(entry.bytes.div_ceil(1000))),
        };
        painter.render(Line::from(printable(&entry.name)), name);
        painter.render(Line::from(painter.span(size, Role::Faint)).right_aligned(), facts);
        painter.on_click(line, Click::Entry(index));
    }
    if let Some(cause) = &picker.problem {
        let text = painter.span(format!("✗ {cause}"), Role::Bad);
        painter.render(Paragraph::new(text).wrap(Wrap { trim: true }), problem);
    }
    painter.caption(
        inside,
        painter.span(" type to search · ↑↓ choose · enter opens · esc closes ", Role::Key),
    );
}
