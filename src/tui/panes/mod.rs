//! Draws the screen, one file per pane. A small terminal drops the lesser panes.

mod code;

mod detail;
mod footer;
mod graph;
mod header;

mod lists;

mod registers;
mod status;
mod timeline;

mod why;
mod worklists;

use ratatui::Frame;
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Rect};
use ratatui::text::{Line, Span};

use super::app::App;
use super::browser::tabs;
use super::paint::{Click, Hits, Painter};
use super::theme::Role;
use super::views::Mode;
use crate::session::command::View;

/// From this width on, the graph is drawn beside a list.
const WIDE: u16 = 130;
const NARROW: u16 = 70;

pub fn draw(frame: &mut Frame, app: &mut App) -> Hits {
    let (area, theme) = (frame.area(), app.theme.clone());
    frame.buffer_mut().set_style(area, theme[Role::Text]);
    let mut painter = Painter::new(frame, &theme, app.keymap.clone(), app.lit());
    match &mut app.mode {
        Mode::Help(help) => help.draw(&mut painter, area),
        Mode::Picker(picker) => picker.draw(&mut painter, area, &app.source.entries),
        _ => draw_debugger(&mut painter, area, app),
    }
    if !matches!(app.mode, Mode::Normal | Mode::Picker(_) | Mode::Menu(_)) {
        painter.hits.clear();
    }
    painter.hits
}

fn draw_debugger(painter: &mut Painter, area: Rect, app: &mut App) {
    let (banners, status) = (
        app.autosave
            .problem_banner(painter)
            .into_iter()
            .chain(status::dormant_banner(painter, &app.session))
            .chain(app.autosave.offer_banner(painter))
            .collect::<Vec<_>>(),
        status::lines(painter, app, area.width),
    );
    let from =
        |height: u16, rows: usize| Length(if area.height >= height { rows as u16 } else { 0 });
    let rows = [
        from(6, 1),
        Fill(1),
        from(8, banners.len()),
        from(5, status.len()),
        from(10, 1),
        Length(1),
    ];
    let [header, body, banner_area, status_area, timeline, footer] =
        Layout::vertical(rows).areas(area);
    let lesson_height = app.tour.map_or(0, |it| it.height(painter, &app.session, body.width));
    let [body, lesson] = Layout::vertical([Fill(1), Length(lesson_height)]).areas(body);
    let why = why::Pane::new(painter, app);
    let [main, why_area] = Layout::vertical([Fill(1), Length(why.height(body))]).areas(body);

    header::draw(painter, header, &app.session);
    draw_main(painter, main, app);
    why.draw(painter, why_area);
    if let Some(tour) = app.tour {
        tour.draw(painter, lesson, &app.session);
    }
    painter.rows(banner_area, banners);
    painter.rows(status_area, status);
    timeline::draw(painter, timeline, app);
    footer::draw(painter, footer, timeline, app);
}

fn draw_main(painter: &mut Painter, area: Rect, app: &mut App) {
    let shows_both = area.width >= WIDE
        && area.height >= 26
        && !matches!(app.browser.view, View::Graph | View::Compare | View::Code | View::Registers);
    let side_width = match area.width {
        _ if shows_both => area.width / 2,
        _ if app.browser.view == View::Compare => 0,
        _ if app.browser.view == View::Code && app.session.machine_code().is_some() => 0,
        ..WIDE if matches!(app.browser.view, View::Code | View::Registers) => 0,
        ..NARROW => 0,
        width => (width * 3 / 8).min(48),
    };
    let [view, side] = Layout::horizontal([Fill(1), Length(side_width)]).areas(area);
    let inside = draw_tabs(painter, view, app);
    match app.browser.view {
        View::Graph => graph::draw(painter, inside, &app.session, &mut app.browser),
        View::Code => code::draw(painter, inside, &app.session, &mut app.browser),
        View::Registers => registers::draw(painter, inside, &app.session, &mut app.browser),
        View::Compare => app.compare.draw(painter, inside, &app.session),
        _ => lists::draw(painter, inside, &app.session, &mut app.browser),
    }

    let worklists_height = if side.height >= 10 { worklists::height(side.width) } else { 0 };
    let [worklists, rest] = Layout::vertical([Length(worklists_height), Fill(1)]).areas(side);
    let [detail, drawing] =
        Layout::vertical(if shows_both { [Length(12), Fill(1)] } else { [Fill(1), Length(0)] })
            .areas(rest);
    worklists::draw(painter, worklists, &app.session);
    detail::draw(painter, detail, &app.session, app.browser.focus);
    if shows_both {
        let inside = painter.frame_box(drawing, painter.span(" Graph ", Role::Title));
        graph::draw(painter, inside, &app.session, &mut app.browser);
    }
}

/// Returns the inside of the box.
fn draw_tabs(painter: &mut Painter, area: Rect, app: &App) -> Rect {
    let inside = painter.frame_box(area, Line::default());
    let mut views = tabs(&app.session);
    views.extend((app.browser.view == View::Cuts).then_some(View::Cuts));
    let is_tight = views.len() * 8 > usize::from(inside.width);
    let tab = |view: View| {
        let (command, title) = match view {
            View::Graph => ("graph", "Graph"),
            View::Moves => ("moves", "Moves"),
            View::Nodes => ("nodes", "Nodes"),
            View::Steps => ("steps", "Steps"),
            View::Compare => ("compare", "Compare"),
            View::Cuts => ("cuts", "Cuts"),
            View::Code => ("code", "Code"),
            View::Registers => ("registers", "Registers"),
        };
        let span: Span = match view == app.browser.view {
            true => painter.span(format!("[{title}]"), Role::Title),
            false if is_tight => painter.span(format!(" {} ", &title[..3]), Role::Faint),
            false => painter.span(format!(" {title} "), Role::Faint),
        };
        (span, Some(Click::Command(command)))
    };
    let tabs = views.into_iter().map(tab).collect();
    painter.row(Rect { y: area.y, height: area.height.min(1), ..inside }, tabs);
    inside
}
