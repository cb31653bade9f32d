//! The tour's lesson, in a box of its own.

use ratatui::layout::{Margin, Rect};
use ratatui::widgets::{Paragraph, Wrap};

use super::why::highlighted;
use crate::tui::app::{App, LESSONS};
use crate::tui::paint::Painter;
use crate::tui::theme::Role;

fn text(painter: &Painter, app: &App) -> Option<Paragraph<'static>> {
    Some(
        Paragraph::new(highlighted(painter, &app.session, LESSONS[app.tour?].text))
            .wrap(Wrap { trim: true }),
    )
}

pub fn height(painter: &Painter, app: &App, width: u16) -> u16 {
    text(painter, app).map_or(0, |it| it.line_count(width.saturating_sub(4)).min(5) as u16 + 2)
}

pub fn draw(painter: &mut Painter, area: Rect, app: &App) {
    let Some((text, number)) = text(painter, app).zip(app.tour) else { return };
    let title = painter.span(format!(" Tour, {} of {} ", number + 1, LESSONS.len()), Role::Good);
    let inside = painter.frame_box(area, title);
    painter.render(text, inside.inner(Margin::new(1, 0)));
    let hints = [painter.hint("tour", "skips"), painter.hint("end-tour", "leaves")].concat();
    painter.caption(inside, hints.into_iter().map(|it| it.0).collect::<Vec<_>>());
}
