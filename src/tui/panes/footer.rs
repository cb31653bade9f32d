//! The bottom line: the keys that matter now.

use ratatui::layout::Rect;

use crate::session::Session;
use crate::session::command::View;
use crate::tui::paint::{Painter, Row, plain, width};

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

/// The same in the Source view.
const SOURCE_HINTS: [(&str, &str); 12] = [
    ("next-edit", "next edit"),
    ("open", "functions"),
    ("adopt", "best"),
    ("edits", "all edits"),
    ("inspect", "its cause"),
    ("pin", "pin"),
    ("peak", "peak"),
    ("search", "search"),
    ("code", "machine IR"),
    ("syntax", "syntax"),
    ("hints", "hints"),
    ("prompt", "command"),
];

/// The same for the compiler's run.
const TRACED_HINTS: [(&str, &str); 15] = [
    ("inspect", "its cause"),
    ("adopt", "best"),
    ("back", "back"),
    ("step", "step"),
    ("next-view", "view"),
    ("compare", "compare"),
    ("hints", "hints"),
    ("history", "history"),
    ("reverse-continue", "to start"),
    ("continue", "run"),
    ("break", "break"),
    ("why", "why"),
    ("strategy", "strategy"),
    ("prompt", "command"),
    ("open", "open"),
];

/// The same for `best` and `repair`, which have no steps.
const SEARCHED_HINTS: [(&str, &str); 9] = [
    ("next-view", "view"),
    ("adopt", "best"),
    ("why", "why"),
    ("pin", "pin"),
    ("hints", "hints"),
    ("spill", "spill"),
    ("keep", "keep"),
    ("prompt", "command"),
    ("open", "open"),
];

/// What decides the hints, beside the session.
#[derive(Clone, Copy)]
pub struct Situation {
    pub offers_tour: bool,
    pub is_playing: bool,
    pub has_filter: bool,
    pub view: View,
    /// The picker has other inputs.
    pub has_siblings: bool,
    /// The why pane tells of a way without an edit.
    pub has_cure: bool,
}

pub fn draw(painter: &mut Painter, area: Rect, session: &Session, situation: Situation) {
    painter.row(area, hints(painter, session, situation, area.width.into()));
}

fn hints(painter: &Painter, session: &Session, situation: Situation, room: usize) -> Row {
    let Situation { offers_tour, is_playing, has_filter, view, has_siblings, has_cure } = situation;
    let last = [painter.hint("help", "help"), painter.hint("quit", "quit")].concat();
    let has_notes = session.marks().notes_on(session.history()).next().is_some();
    let for_now = [
        has_cure.then_some(("apply", "do without it")),
        offers_tour.then_some(("tour", "tour")),
        (!session.breakpoints().is_empty()).then_some(("reverse-continue", "run back")),
        session.prepared().map(|_| ("peak", "peak")),
        is_playing.then_some(("play", "pause")),
        (has_notes && !is_playing).then_some(("play", "play")),
        has_notes.then_some(("next-mark", "next note")),
        (has_filter && view.shows_all_rows()).then_some(("next-match", "next match")),
        has_filter.then_some(("cancel", "clear")),
        (session.has_assembly() && view != View::Source).then_some(("source", "source")),
        (!session.history().interventions().is_empty()).then_some(("undo", "undo")),
    ];
    let (mut row, mut shown) = (plain([" ".into()]), Vec::new());
    let usual: &[_] = match session.narrator() {
        _ if view == View::Source => &SOURCE_HINTS,
        _ if session.branch().setup.search.is_some() => &SEARCHED_HINTS,
        Some(_) => &TRACED_HINTS[usize::from(view != View::Edits)..],
        None => &HINTS,
    };
    let is_of_use = |it: &(&str, &str)| match *it {
        ("open", "functions") => has_siblings,
        ("edits" | "peak" | "code", _) => session.input().ira().is_none(),
        ("syntax", _) => session.own_syntax().is_some_and(|it| it.other().is_some()),
        _ => true,
    };
    for (command, label) in
        for_now.into_iter().flatten().chain(usual.iter().copied().filter(is_of_use))
    {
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
