//! The bottom line: the keys that matter now, or the line being typed with its completions.

use ratatui::layout::Rect;

use crate::tui::app::App;
use crate::tui::paint::{Painter, Row, plain, width};
use crate::tui::views::Mode;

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
        Mode::Prompt(prompt) => prompt.draw(painter, area, above),
        Mode::Search(search) => search.draw(painter, area),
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
