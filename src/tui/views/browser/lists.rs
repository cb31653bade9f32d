//! The views that are lists. Only the visible rows are put into words.

use itertools::Itertools;
use ratatui::layout::Constraint::{self, Fill, Length};
use ratatui::layout::{Layout, Rect};
use ratatui::text::{Line, Span};

use super::facts::{degree, fate_word, move_word, node_word, unmerged_weight};
use super::{Browser, edits};
use crate::alloc::{Fate, State};
use crate::exact::ilp::cuts::Cut;
use crate::graph::{MoveId, Node};
use crate::session::command::View;
use crate::session::explain::Focus;
use crate::session::{Event, Session};
use crate::text::{grouped, printable};
use crate::tui::paint::{Click, Painter, scrolled};
use crate::tui::theme::Role;

struct Column {
    title: &'static str,
    width: Constraint,
    is_number: bool,
}

pub fn draw(painter: &mut Painter, area: Rect, session: &Session, browser: &mut Browser) {
    let (view, sorted_by, cursor) =
        (browser.view, browser.sorted_by(), browser.cursor_row(session));
    let height = usize::from(area.height.saturating_sub(1));
    browser.page = height.max(1);
    let filter = match printable(&browser.filter) {
        none if none.is_empty() => none,
        filter => format!(" /{filter}"),
    };
    let list = browser.list(session);
    list.first_visible = scrolled(list.first_visible, cursor, height, list.rows.len());
    let (count, visible) = (
        list.rows.len(),
        list.rows
            .iter()
            .copied()
            .enumerate()
            .skip(list.first_visible)
            .take(height)
            .collect::<Vec<_>>(),
    );

    let columns = columns(view, session, area.width);
    let layout = Layout::horizontal(columns.iter().map(|it| it.width)).spacing(1);
    let after_marker =
        |line: Rect| Rect { x: line.x + 1, width: line.width.saturating_sub(1), ..line };
    let draw_cells = |painter: &mut Painter, line: Rect, cells: Vec<Line<'static>>| {
        let areas = layout.split(after_marker(line));
        for ((cell, column), &area) in cells.into_iter().zip(&columns).zip(areas.iter()) {
            let fits = cell.width() <= usize::from(area.width);
            painter
                .render(if column.is_number && fits { cell.right_aligned() } else { cell }, area);
        }
    };

    let mut lines = area.rows();
    let Some(heading) = lines.next() else { return };
    let title =
        |it: &Column| format!("{}{}", it.title, if it.title == sorted_by { "▾" } else { "" });
    draw_cells(
        painter,
        heading,
        columns.iter().map(|it| painter.span(title(it), Role::Faint).into()).collect(),
    );
    for (column, &area) in columns.iter().zip(layout.split(after_marker(heading)).iter()) {
        painter.on_click(area, Click::Sort(column.title));
    }
    for (line, (row, item)) in lines.zip(visible) {
        let (cells, click) = match view {
            View::Moves => move_cells(painter, session, MoveId::new(item)),
            View::Cuts => cut_cells(
                painter,
                session,
                &browser.cuts.as_ref().expect("it has rows")[item],
                item,
            ),
            View::Edits => (edits::cells(painter, session, item, area.width), Click::Row(item)),
            View::Steps => step_cells(painter, session, item),
            _ => node_cells(painter, session, Node::new(item)),
        };
        if cursor == Some(row) {
            let marker = format!("▸{}", " ".repeat(line.width.into()));
            painter.render(painter.span(marker, Role::Selected), line);
        }
        draw_cells(painter, line, cells);
        painter.on_click(line, click);
    }
    if count == 0 {
        let text = if filter.is_empty() { " There are none." } else { " Nothing matches." };
        area.rows().nth(1).into_iter().for_each(|line| painter.render(Span::from(text), line));
    }
    let place = cursor.map_or(String::new(), |row| format!("{} of ", grouped(row + 1)));
    let count = painter.span(format!(" {place}{} ", grouped(count)), Role::Faint);
    painter.caption(area, vec![painter.span(filter, Role::Warning), count]);
}

fn columns(view: View, session: &Session, room: u16) -> Vec<Column> {
    let text = |title, width| Column { title, width, is_number: false };
    let number = |title: &'static str, largest: u64| {
        let width = Length(grouped(largest).len().max(title.len() + 1) as u16);
        Column { title, width, is_number: true }
    };
    let heaviest = || session.graph().moves().iter().map(|it| it.weight).max().unwrap_or(0);
    match view {
        View::Moves => {
            let names = Length((room * 9 / 20).min(32));
            vec![number("weight", heaviest()), text("move", names), text("state", Fill(1))]
        }
        View::Cuts => {
            vec![text("cut", Length(4)), text("break", Length(8)), text("nodes", Fill(1))]
        }
        View::Edits => vec![
            number("cost", edits::all(session).first().map_or(0, |it| it.cost)),
            text("edit", Length(8)),
            text("of", Length(edits::subject_width(room))),
            number("line", 0),
            text("verdict", Length(9)),
            text("instruction", Fill(1)),
        ],
        View::Steps => vec![number("step", session.history().len() as u64), text("what", Fill(1))],
        _ => vec![
            text("node", Length((room / 5).min(24))),
            text("state", Fill(1)),
            number("degree", 0),
            number("moves", heaviest().saturating_mul(10)),
        ],
    }
}

pub fn move_state(painter: &Painter, state: &State, id: MoveId) -> Vec<Span<'static>> {
    let fate = state.fate(id);
    let role = match fate {
        Fate::Merged => Role::Good,
        Fate::Open => Role::Text,
        Fate::Lost => Role::Bad,
        Fate::Impossible => Role::Warning,
    };
    let how = Some(move_word(state, id)).filter(|word| !word.is_empty());
    let how = how.map(|word| painter.span(format!("({word})"), Role::Faint));
    [painter.span(fate_word(fate), role)].into_iter().chain(how).collect()
}

type Cells = (Vec<Line<'static>>, Click);

fn move_cells(painter: &Painter, session: &Session, id: MoveId) -> Cells {
    let it = session.graph().moves()[id];
    let [a, b] = it.ends.map(|end| painter.node_with_register(session.state().graph(), end));
    let mut state = move_state(painter, session.state(), id);
    state.insert(1, " ".into());
    let cells = vec![
        grouped(it.weight).into(),
        vec![a, painter.span(" ⇄ ", Role::Faint), b].into(),
        state.into(),
    ];
    (cells, Click::Focus(Focus::Move(id)))
}

fn node_cells(painter: &Painter, session: &Session, node: Node) -> Cells {
    let (state, graph) = (session.state(), session.state().graph());
    let group = graph.group(node);
    let mut standing = vec![match graph.color(node) {
        Some(reg) => painter.register(graph, reg),
        None if graph.is_spilled(group) => painter.span("spilled", Role::Bad),
        None => node_word(state, node).into(),
    }];
    if session.playhead.colorability().core.binary_search(&group).is_ok() {
        standing.push(painter.span(" stuck", Role::Bad));
    }
    if session.constraints_on(node).next().is_some() {
        standing.push(painter.span(" ◆", Role::Warning));
    }
    if group != node && !graph.is_register(group) {
        standing.push(painter.span(format!(" in {}", session.graph().label(group)), Role::Faint));
    }
    let (degree, weight) = (grouped(degree(state, node)), grouped(unmerged_weight(state, node)));
    let cells =
        vec![painter.node(graph, node).into(), standing.into(), degree.into(), weight.into()];
    (cells, Click::Focus(Focus::Node(node)))
}

fn step_cells(painter: &Painter, session: &Session, position: usize) -> Cells {
    let role = match session.history().event_at(position) {
        _ if position == session.position() => Role::Title,
        Event::Intervention(_) => Role::Warning,
        _ if position > session.position() => Role::Faint,
        _ => Role::Text,
    };
    let styled =
        |text: String| if role == Role::Text { text.into() } else { painter.span(text, role) };
    let here = if position == session.position() { "● " } else { "  " };
    let mut what = vec![styled(format!("{here}{}", session.history().step_text(position)))];
    what.extend(
        session
            .marks()
            .bookmarks_on(session.history())
            .filter(|it| it.0 == position)
            .map(|it| painter.span(format!(" ⚑ {}", printable(it.1)), Role::Key)),
    );
    let note = session.marks().notes_on(session.history()).find(|&(at, _)| at == position);
    what.extend(note.map(|(_, note)| painter.span(format!(" ¶ {}", printable(note)), Role::Good)));
    (vec![styled(grouped(position)).into(), what.into()], Click::Position(position))
}

fn cut_cells(painter: &Painter, session: &Session, cut: &Cut, index: usize) -> Cells {
    let kind = if matches!(cut, Cut::Path(_)) { "path" } else { "ray" };
    let ends =
        cut.moves().iter().flat_map(|&id| session.graph().moves()[id].ends).unique().take(30);
    let nodes =
        ends.flat_map(|node| [painter.node(session.state().graph(), node), " ".into()]).collect();
    (
        vec![kind.into(), format!("{} of {}", cut.broken(), cut.moves().len()).into(), nodes],
        Click::Row(index),
    )
}
