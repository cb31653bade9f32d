//! The compiler's registers over its code: a row for each, and a column for each line.

use itertools::Itertools;
use ratatui::layout::Rect;
use ratatui::text::Span;

use super::Scene;
use crate::target::Reg;
use crate::text::printable;
use crate::trace::RangeId;
use crate::tui::paint::{Click, Painter, Row, plain, scrolled};
use crate::tui::theme::Role;
use crate::tui::views::browser::Browser;

const CELL: usize = 2;

#[derive(Clone, Copy, PartialEq)]
enum Occupant {
    Nothing,
    Range(RangeId),
    /// The code itself.
    Fixed,
    Call,
}

pub fn draw(painter: &mut Painter, area: Rect, scene: &Scene, browser: &mut Browser) {
    let (trace, registers) = (scene.narrator.trace, shown_registers(scene));
    let margin =
        registers.iter().map(|&it| trace.registers[it].len()).max().unwrap_or(0).max(6) + 1;
    let count = usize::from(area.width).saturating_sub(margin) / CELL;
    browser.page = count.max(1);
    let list = browser.list(scene.session);
    list.first_visible = scrolled(list.first_visible, scene.cursor, count, list.rows.len());
    let lines = list.rows.iter().copied().skip(list.first_visible).take(count).collect_vec();
    let cursor = scene.cursor.map(|it| list.rows[it]);

    let name = |text: &str| format!("{:margin$}", printable(text));
    let pointer = |&line: &usize| {
        let sign = if Some(line) == cursor { "▾ " } else { "  " };
        (painter.span(sign, Role::Key), Some(Click::Row(line)))
    };
    let heading: Row =
        plain([name("").into()]).into_iter().chain(lines.iter().map(pointer)).collect();
    let mut rows = vec![heading];
    if let Some(range) = scene.selected {
        let own = &trace.ranges[range];
        let cells = lines.iter().map(|&it| if own.outlasts(it) { "━━" } else { "  " }).join("");
        rows.push(plain([painter.span(name(&own.name) + &cells, Role::Key)]));
    }
    let height = usize::from(area.height).saturating_sub(rows.len());
    let held = scene.selected.and_then(|it| scene.state.place(it));
    let held =
        held.and_then(|it| registers.iter().position(|own| *own == trace.places[it].registers[0]));
    for &register in registers.iter().skip(scrolled(0, held, height, registers.len())).take(height)
    {
        let title =
            Span::styled(name(&trace.registers[register]), painter.theme.register(register));
        let runs = occupants(scene, register, &lines).into_iter().dedup_with_count();
        let cells = runs.map(|(count, it)| stretch(painter, scene, register, it, count));
        rows.push(plain([title].into_iter().chain(cells)));
    }
    painter.rows(area, rows);
    let at_cursor = cursor.map(|it| scene.text(painter, it).to_string()).unwrap_or_default();
    let caption = format!(" ▒ fixed × call · ▾ {} ", at_cursor.trim());
    painter.caption(area, painter.span(caption, Role::Faint));
}

/// Those of the selected range's class, or else all that the run hands out.
fn shown_registers(scene: &Scene) -> Vec<Reg> {
    let trace = scene.narrator.trace;
    let class = scene.selected.map(|it| &trace.classes[trace.ranges[it].class].places);
    let places = match class.filter(|it| !it.is_empty()) {
        Some(places) => places.clone(),
        None => crate::trace::State::at_end(trace).assigned().map(|it| it.1).sorted().collect(),
    };
    places.into_iter().flat_map(|it| &trace.places[it].registers).copied().unique().collect()
}

fn occupants(scene: &Scene, register: Reg, lines: &[usize]) -> Vec<Occupant> {
    let trace = scene.narrator.trace;
    let assigned =
        scene.state.assigned().filter(|it| trace.places[it.1].registers.contains(&register));
    let ranges = assigned.map(|it| it.0).collect_vec();
    let fixed = trace.fixed.iter().filter(|it| it.0 == register).collect_vec();
    let occupant = |&line: &usize| match ranges.iter().find(|&&it| trace.ranges[it].outlasts(line))
    {
        Some(&range) => Occupant::Range(range),
        None if trace.lines[line].preserved.as_ref().is_some_and(|it| !it.contains(&register)) => {
            Occupant::Call
        }
        None if fixed.iter().any(|it| it.1.outlasts(line)) => Occupant::Fixed,
        None => Occupant::Nothing,
    };
    lines.iter().map(occupant).collect()
}

fn stretch(
    painter: &Painter,
    scene: &Scene,
    register: Reg,
    occupant: Occupant,
    count: usize,
) -> Span<'static> {
    let range = match occupant {
        Occupant::Range(range) => range,
        Occupant::Nothing => return painter.span("· ".repeat(count), Role::Border),
        Occupant::Fixed => return painter.span("▒▒".repeat(count), Role::Faint),
        Occupant::Call => return painter.span("× ".repeat(count), Role::Faint),
    };
    let name = Some(scene.narrator.short_name(range)).filter(|it| it.len() < count * CELL);
    let drawn = name.iter().flat_map(|it| it.chars()).chain(std::iter::repeat('─'));
    let text: String = drawn.take(count * CELL - 1).chain([' ']).collect();
    let style = painter.theme.register(register);
    let is_selected = scene.is_selected(range);
    Span::styled(text, if is_selected { style.patch(painter.theme[Role::Selected]) } else { style })
}
