//! The compiler's code, with the selected live range in a gutter and each edit marked.

use std::collections::HashMap;

use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Rect};
use ratatui::text::{Line, Span};

use super::Scene;
use crate::session::EditReport;
use crate::text::{grouped, printable};
use crate::trace::Standing;
use crate::tui::paint::{Click, Painter, scrolled};
use crate::tui::theme::Role;
use crate::tui::views::browser::Browser;
use crate::tui::views::browser::edits::{Badge, badge};

/// From this width on, the source has a column. Below it, the caption has the cursor's line.
const BESIDE_SOURCE: u16 = 120;

pub fn draw(painter: &mut Painter, area: Rect, scene: &Scene, browser: &mut Browser) {
    let (trace, height) = (scene.narrator.trace, usize::from(area.height));
    browser.page = height.max(1);
    let list = browser.list(scene.session);
    list.first_visible = scrolled(list.first_visible, scene.cursor, height, list.rows.len());

    let (edits, has_room) = (edits_so_far(scene), area.width >= BESIDE_SOURCE);
    let cost_width = scene.narrator.priced.edits().first().map_or(0, |it| grouped(it.cost).len());
    let highest = trace.lines.iter().filter_map(|it| it.source_line).max().unwrap_or(0);
    let columns = Layout::horizontal([
        Length(highest.to_string().len() as u16 + 1),
        Length(1),
        Fill(3),
        Length(cost_width as u16 + 2),
        Fill(if has_room { 2 } else { 0 }),
    ]);
    let source_of = |number: usize| {
        let text = scene.session.input().code()?.source_line(number)?;
        Some(printable(&format!("{number}: {}", text.replace('\t', " "))))
    };
    let mut last_number = None;
    for (rect, (row, &index)) in
        area.rows().zip(list.rows.iter().enumerate().skip(list.first_visible))
    {
        let [number, gutter, text, mark, source] = columns.clone().spacing(1).areas(rect);
        let line = &trace.lines[index];
        if scene.cursor == Some(row) {
            let marker = format!("▸{}", " ".repeat(rect.width.into()));
            painter.render(painter.span(marker, Role::Selected), rect);
        }
        if let Some(own) = line.source_line.filter(|&it| last_number.replace(it) != Some(it)) {
            let shown = painter.span(own.to_string(), Role::Faint);
            painter.render(Line::from(shown).right_aligned(), number);
            let beside = source_of(own).filter(|_| has_room).unwrap_or_default();
            painter.render(painter.span(beside, Role::Faint), source);
        }
        painter.render(life(painter, scene, index), gutter);
        painter.render(scene.text(painter, index), text);
        if let Some(edit) = edits.get(&index) {
            let Badge { sign, role, .. } = badge(edit.kind);
            let cost = painter.span(format!("{sign} {:>cost_width$}", grouped(edit.cost)), role);
            painter.render(cost, mark);
        }
        painter.on_click(rect, Click::Row(index));
    }
    let at_cursor = scene.cursor.and_then(|it| source_of(trace.lines[list.rows[it]].source_line?));
    let legend = "┃ the selected live range · ⇄ move ↓ store ↑ reload ≡ folded ↻ remat ↧ save";
    let caption = at_cursor.filter(|_| !has_room).unwrap_or(legend.into());
    painter.caption(area, painter.span(format!(" {caption} "), Role::Faint));
}

/// By line: the heaviest edit whose cause is behind us.
fn edits_so_far<'a>(scene: &Scene<'a>) -> HashMap<usize, &'a EditReport> {
    let (causes, step) = (scene.narrator.causes(), scene.session.state().step());
    let is_over = step == scene.session.branch().log.len();
    let edits = scene.narrator.priced.edits().iter().rev();
    let made = edits.filter(|it| is_over || causes.of(it).is_some_and(|cause| cause < step));
    made.filter_map(|it| Some((causes.line_of(it)?, it))).collect()
}

/// Whether the selected range outlasts a line, in the colour of the register that it is in there.
fn life(painter: &Painter, scene: &Scene, line: usize) -> Span<'static> {
    let (trace, state) = (scene.narrator.trace, &scene.state);
    let Some(selected) = scene.selected else { return Span::default() };
    let holds = |it: &(_, _)| scene.is_selected(it.0) && trace.ranges[it.0].outlasts(line);
    match (state.assigned().find(holds), state.standings[selected]) {
        (Some((_, place)), _) => Span::styled("┃", scene.style_of(painter, place)),
        _ if !trace.ranges[selected].outlasts(line) => Span::default(),
        (_, Standing::Queued | Standing::InHand) => painter.span("┃", Role::Key),
        _ => painter.span("┊", Role::Warning),
    }
}
