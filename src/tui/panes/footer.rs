//! The bottom line: the keys that matter now, or the line being typed with its completions.

use ratatui::layout::Rect;
use ratatui::widgets::Clear;

use crate::text::printable;
use crate::tui::app::{App, Mode};
use crate::tui::paint::{Painter, Row, plain, width};
use crate::tui::prompt::Prompt;
use crate::tui::theme::Role;

/// The most useful first; as many as fit are shown.
const HINTS: [(&str, &str); 22] = [
    ("step", "step"),
    ("back", "back"),
    ("continue", "run"),
    ("why", "why"),
    ("pin", "pin"),
    ("merge", "merge"),
    ("split", "split"),
    ("next-view", "view"),
    ("blame", "blame"),
    ("hints", "hints"),
    ("history", "history"),
    ("break", "break"),
    ("branches", "branches"),
    ("phase", "phase"),
    ("undo", "undo"),
    ("search", "search"),
    ("prompt", "command"),
    ("play", "play"),
    ("sort", "sort"),
    ("spill", "spill"),
    ("open", "open"),
    ("save", "save"),
];

/// Completions take the place of the line `above`.
pub fn draw(painter: &mut Painter, area: Rect, above: Rect, app: &App) {
    match &app.mode {
        Mode::Prompt(prompt, _) => {
            painter.input(area, ":", &prompt.line);
            painter.render(Clear, above);
            painter.render(painter.span(" ".repeat(above.width.into()), Role::Text), above);
            painter.row(above, candidates(painter, prompt, above.width.into()));
        }
        Mode::Search(line) => painter.input(area, "/", line),
        _ => painter.row(area, hints(painter, app, area.width.into())),
    }
}

fn hints(painter: &Painter, app: &App, room: usize) -> Row {
    let last = [painter.hint("help", "help"), painter.hint("quit", "quit")].concat();
    let has_notes = app.session.marks().notes_on(app.session.history()).next().is_some();
    let for_now = [
        (app.source.entry.is_none() && app.tour.is_none()).then_some(("tour", "tour")),
        (!app.session.breakpoints().is_empty()).then_some(("reverse-continue", "run back")),
        app.session.prepared().map(|_| ("peak", "peak")),
        app.playing.map(|_| ("play", "pause")),
        (has_notes && app.playing.is_none()).then_some(("play", "play")),
        has_notes.then_some(("next-mark", "next note")),
        (!app.browser.filter.is_empty()).then_some(("cancel", "clear")),
        (!app.session.history().interventions().is_empty()).then_some(("undo", "undo")),
    ];
    let (mut row, mut shown) = (plain([" ".into()]), Vec::new());
    for (command, label) in for_now.into_iter().flatten().chain(HINTS) {
        let hint = painter.hint(command, label);
        if width(&row) + width(&hint) + width(&last) > room + 2 {
            break;
        }
        if !shown.contains(&command) {
            shown.push(command);
            row.extend(hint);
        }
    }
    [row, last].concat()
}

fn candidates(painter: &Painter, prompt: &Prompt, room: usize) -> Row {
    let key = |key: &'static str, label: &'static str| {
        plain([painter.span(key, Role::Key), label.into()])
    };
    if prompt.candidates.is_empty() {
        return [
            key(" enter", " confirms  "),
            key("esc", " cancels  "),
            key("↑", " earlier commands"),
        ]
        .concat();
    }
    let span = |index: usize| {
        let role = if prompt.chosen == Some(index) { Role::Selected } else { Role::Faint };
        painter.span(format!(" {} ", printable(&prompt.candidates[index].text)), role)
    };
    let (mut first, mut used) = (prompt.chosen.unwrap_or(0), 0);
    while first > 0 && used + span(first).width() + span(first - 1).width() < room * 2 / 3 {
        used += span(first).width();
        first -= 1;
    }
    [key(" tab", " "), plain((first..prompt.candidates.len()).map(span))].concat()
}
