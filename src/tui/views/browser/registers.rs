//! The Registers view: a row for each unit and a column for each instruction, so that a pair is
//! seen to take the rows of both its halves.

use itertools::Itertools;
use ratatui::layout::Rect;
use ratatui::text::Span;

use super::Browser;
use super::code::Scene;
use crate::program::function::VReg;
use crate::session::{Session, ShownCode};
use crate::tui::paint::{Click, Painter, Row, plain, scrolled};
use crate::tui::theme::Role;

const CELL: usize = 3;

pub fn draw(painter: &mut Painter, area: Rect, session: &Session, browser: &mut Browser) {
    let Some(ShownCode { function, listing, is_built, .. }) = ShownCode::of(session) else {
        return;
    };
    let (scene, cursor, target) = (
        Scene { session, function, is_built, focus: browser.focus },
        browser.cursor_row(session),
        &function.target,
    );
    let units = target.named_units();
    let margin = units.iter().map(|it| target.name(it.1).len()).max().unwrap_or(0).max(4) + 1;
    let columns = usize::from(area.width).saturating_sub(margin) / CELL;
    browser.page = columns.max(1);
    let list = browser.list(session);
    list.first_visible = scrolled(list.first_visible, cursor, columns, listing.rows.len());
    let shown = list.first_visible..listing.rows.len().min(list.first_visible + columns);

    let holder = |row: usize, unit| {
        listing.rows[row]
            .live()
            .find(|&vreg| scene.color(vreg).is_some_and(|reg| target.units(reg).contains(&unit)))
    };
    let number = |index: usize| {
        let is_new =
            index == shown.start || listing.rows[index - 1].line != listing.rows[index].line;
        let text = if cursor == Some(index) {
            "▾".into()
        } else if is_new {
            (listing.rows[index].line % 100).to_string()
        } else {
            String::new()
        };
        (
            painter.span(
                format!("{text:CELL$}"),
                if cursor == Some(index) { Role::Key } else { Role::Faint },
            ),
            Some(Click::Row(index)),
        )
    };
    let mut rows = vec![
        [
            plain([painter.span(format!("{:margin$}", "line"), Role::Faint)]),
            shown.clone().map(number).collect(),
        ]
        .concat(),
    ];

    let selected = units.iter().position(|it| {
        cursor.and_then(|row| holder(row, it.0)).is_some_and(|vreg| scene.is_selected(vreg))
    });
    let height = usize::from(area.height.saturating_sub(1));
    for &(unit, reg) in units.iter().skip(scrolled(0, selected, height, units.len())).take(height) {
        let mut row: Row = plain([Span::styled(
            format!("{:margin$}", target.name(reg)),
            painter.theme.register(reg),
        )]);
        for (vreg, run) in &shown.clone().chunk_by(|&index| holder(index, unit)) {
            row.push((
                stretch(painter, &scene, vreg, run.count() * CELL),
                vreg.map(|it| Click::Focus(crate::session::explain::Focus::Node(it))),
            ));
        }
        rows.push(row);
    }
    painter.rows(area, rows);
    let at_cursor = cursor.map(|it| &listing.rows[it]).map(|row| {
        format!(" {}: {} ", row.line, row.text(function, &|arg| function.arg_text(arg)))
    });
    let is_empty = shown
        .clone()
        .all(|index| listing.rows[index].live().all(|vreg| scene.color(vreg).is_none()));
    let caption = if is_empty {
        " nothing has a register yet: run to the end ".into()
    } else {
        at_cursor.unwrap_or_default()
    };
    painter.caption(area, painter.span(caption, Role::Faint));
}

/// A virtual register's name and then a line, double if it takes more than one unit.
fn stretch(painter: &Painter, scene: &Scene, vreg: Option<VReg>, width: usize) -> Span<'static> {
    let Some((vreg, reg)) = vreg.and_then(|vreg| Some((vreg, scene.color(vreg)?))) else {
        return painter.span("·  ".repeat(width / CELL), Role::Border);
    };
    let line = std::iter::repeat(if scene.function.width(vreg) > 1 { '═' } else { '─' });
    let text: String = scene.function.virtual_registers[vreg]
        .name
        .chars()
        .chain(line)
        .take(width - 1)
        .chain([' '])
        .collect();
    let style = painter.theme.register(reg);
    Span::styled(
        text,
        if scene.is_selected(vreg) { style.patch(painter.theme[Role::Selected]) } else { style },
    )
}
