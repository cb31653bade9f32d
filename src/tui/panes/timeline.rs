//! The timeline, with its phases, interventions and notes, and the optimum; or the progress of long work.

use ratatui::layout::{Margin, Rect};

use crate::session::Session;
use crate::text::{counted, grouped};
use crate::tui::jobs::Job;
use crate::tui::paint::{Click, Painter, Row, plain, width};
use crate::tui::theme::Role;

pub fn draw(painter: &mut Painter, area: Rect, session: &Session, is_playing: bool, optimum: Row) {
    let area = area.inner(Margin::new(1, 0));
    let room =
        usize::from(area.width).saturating_sub(width(&optimum)).max(usize::from(area.width / 4));
    painter.row(area, [track(painter, room, session, is_playing), optimum].concat());
}

pub fn draw_progress(painter: &mut Painter, area: Rect, job: &Job) {
    let (seconds, made) = (job.started.elapsed().as_secs_f32(), job.control.decisions());
    let bounds = job
        .control
        .bounds()
        .map(|it| format!("optimum {}–{}", grouped(it.lower), grouped(it.upper)));
    let text =
        format!("working: {seconds:.1} s, {}  ", bounds.unwrap_or(counted(made, "decision")));
    let row =
        [plain([painter.span(text, Role::Warning)]), painter.hint("cancel", "stops")].concat();
    painter.row(area.inner(Margin::new(1, 0)), row);
}

fn track(painter: &Painter, room: usize, session: &Session, is_playing: bool) -> Row {
    let history = session.history();
    let (last_column, length) = (room.saturating_sub(1), history.len().max(1));
    let column = |position: usize| position * last_column / length;
    let here = column(session.position());
    let mut cells: Row = (0..=last_column)
        .map(|x| {
            let span = if x < here {
                painter.span("━", Role::Title)
            } else {
                painter.span("─", Role::Border)
            };
            (span, Some(Click::Position((x * length + last_column / 2) / last_column.max(1))))
        })
        .collect();
    let mut mark = |position: usize, symbol: &'static str, role: Role| {
        cells[column(position)] = (painter.span(symbol, role), Some(Click::Position(position)));
    };
    history.phase_boundaries().into_iter().for_each(|position| mark(position, "┼", Role::Faint));
    session
        .marks()
        .notes_on(session.history())
        .for_each(|(position, _)| mark(position, "¶", Role::Good));
    session
        .marks()
        .bookmarks_on(session.history())
        .for_each(|(position, _)| mark(position, "⚑", Role::Key));
    history.interventions().into_iter().for_each(|it| mark(it.position, "◆", Role::Warning));
    mark(session.position(), if is_playing { "▶" } else { "●" }, Role::Key);
    cells
}
