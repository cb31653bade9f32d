//! The Graph view: interferences as solid lines, moves as dashed ones with their weight.

mod layout;

use std::cmp::Reverse;
use std::collections::HashMap;

use itertools::Itertools;
use ratatui::layout::{Position, Rect};
use ratatui::style::{Color, Style};
use ratatui::text::Span;
use ratatui::widgets::canvas::{Canvas, Line, Points};

use self::layout::{Drawing, lay_out, moves, neighbors, shown};
use crate::alloc::{Fate, State};
use crate::graph::merged::{MergedGraph, Place};
use crate::graph::{MoveId, Node};
use crate::session::Session;
use crate::session::explain::Focus;
use crate::text::{grouped, shortened};
use crate::tui::paint::{Click, Painter};
use crate::tui::theme::Role;
use crate::tui::views::browser::Browser;

struct Edge {
    ends: [Position; 2],
    role: Role,
    /// The heaviest of the moves that it stands for, and their total weight.
    moves: Option<(MoveId, u64)>,
}

pub fn draw(painter: &mut Painter, area: Rect, session: &Session, browser: &mut Browser) {
    let (Some(centre), Some(focus), false) = (browser.centre, browser.focus, area.is_empty())
    else {
        return;
    };
    let (state, graph) = (session.state(), session.state().graph());
    let drawing = lay_out(graph, centre, area.height.into(), |node| painter.is_lit(graph, node));
    browser.drawn = drawing.nodes.iter().map(|it| it.node).collect();
    let selected = match focus {
        Focus::Node(node) => vec![shown(graph, node)],
        Focus::Move(id) => graph.input().moves()[id].ends.map(|end| shown(graph, end)).to_vec(),
    };

    let margin = f64::from(area.width / 8);
    let place = |x: f64, row: usize| {
        let half = f64::from(area.width - 1) / 2.0;
        Position::new(area.x + (half + x * (half - margin)).round() as u16, area.y + row as u16)
    };
    let places: HashMap<Node, Position> =
        drawing.nodes.iter().map(|it| (it.node, place(it.x, it.row))).collect();
    let edges = edges(state, &drawing, &places, &selected);
    draw_lines(painter, area, &edges);
    let mut taken = Vec::new();
    for node in drawing.nodes.iter().map(|it| it.node) {
        let label = label(
            painter,
            graph,
            node,
            selected.contains(&node),
            usize::from(area.width / 5).max(8),
        );
        let spot = spot_for(&label, places[&node], area);
        taken.push(spot);
        painter.render(label, spot);
        painter.on_click(spot, Click::Focus(Focus::Node(node)));
    }
    for edge in edges.iter().sorted_by_key(|edge| Reverse(edge.moves.map(|it| it.1))) {
        draw_weight(painter, area, edge, &mut taken);
    }

    let mut legend =
        vec![painter.span(" ⠒⠒ interfere ", Role::Faint), painter.span("⠂⠂ move ", Role::Affinity)];
    if drawing.hidden > 0 {
        legend.push(painter.span(format!("+{} more ", grouped(drawing.hidden)), Role::Warning));
    } else if drawing.nodes.iter().any(|it| graph.place(it.node) == Place::Stacked) {
        legend.push(painter.span("(stacked) ", Role::Faint));
    }
    painter.caption(area, legend);
}

/// In the order to draw them, the most important last. A stacked node has left the graph, and
/// keeps its edges only while it is selected.
fn edges(
    state: &State,
    drawing: &Drawing,
    places: &HashMap<Node, Position>,
    selected: &[Node],
) -> Vec<Edge> {
    let graph = state.graph();
    let is_whole = drawing.centres.is_empty();
    let sources = if is_whole {
        drawing.nodes.iter().map(|it| it.node).collect()
    } else {
        drawing.centres.clone()
    };
    let ends = |a: Node, b: Node| {
        let is_gone = |node| graph.place(node) == Place::Stacked && !selected.contains(&node);
        let is_drawn = !is_gone(a) && !is_gone(b) && (a < b || !sources.contains(&b));
        is_drawn.then_some([places[&a], *places.get(&b)?])
    };
    let mut edges = Vec::new();
    for &node in &sources {
        for neighbor in neighbors(graph, node) {
            let is_selected = selected.contains(&node) || selected.contains(&neighbor);
            let role = if is_selected { Role::Faint } else { Role::Interference };
            edges.extend(ends(node, neighbor).map(|ends| Edge { ends, role, moves: None }));
        }
        let visible = moves(graph, node).into_iter().filter(|(_, to)| places.contains_key(to));
        for (to, joining) in &visible.sorted_by_key(|&(_, to)| to).chunk_by(|&(_, to)| to) {
            let weights =
                joining.map(|(id, _)| (graph.input().moves()[id].weight, id)).collect_vec();
            let (_, heaviest) = *weights.iter().max().expect("a chunk is not empty");
            let role = match state.fate(heaviest) {
                Fate::Open => Role::Affinity,
                Fate::Merged => Role::Good,
                Fate::Lost => Role::Bad,
                Fate::Impossible => Role::Warning,
            };
            let moves = Some((heaviest, weights.iter().map(|it| it.0).sum()));
            edges.extend(ends(node, to).map(|ends| Edge { ends, role, moves }));
        }
    }
    edges.sort_by_key(|edge| (edge.moves.is_some(), edge.role != Role::Interference));
    edges
}

fn draw_lines(painter: &mut Painter, area: Rect, edges: &[Edge]) {
    // In braille dots, of which a cell has two across and four down.
    let (width, height) = (f64::from(area.width) * 2.0, f64::from(area.height) * 4.0);
    let dot = |at: Position| {
        (f64::from(at.x - area.x) * 2.0, height - 2.0 - f64::from(at.y - area.y) * 4.0)
    };
    let theme = painter.theme;
    let canvas = Canvas::default().x_bounds([0.0, width - 1.0]).y_bounds([0.0, height - 1.0]);
    let canvas =
        canvas.background_color(theme[Role::Text].bg.unwrap_or(Color::Reset)).paint(|context| {
            let mut is_first_move = true;
            for edge in edges {
                let color = theme[edge.role].fg.unwrap_or(Color::Reset);
                let [(x1, y1), (x2, y2)] = edge.ends.map(dot);
                if edge.moves.is_none() {
                    context.draw(&Line { x1, y1, x2, y2, color });
                    continue;
                }
                if std::mem::take(&mut is_first_move) {
                    context.layer();
                }
                let count = ((x2 - x1).hypot(y2 - y1) / 3.0).ceil().max(1.0);
                let along = |index| f64::from(index) / count;
                let dots = (0..=count as u32)
                    .map(|it| (x1 + (x2 - x1) * along(it), y1 + (y2 - y1) * along(it)));
                context.draw(&Points { coords: &dots.collect_vec(), color });
            }
        });
    painter.render(canvas, area);
}

/// `a+b:r1`, in brackets while stacked.
fn label(
    painter: &Painter,
    graph: &MergedGraph,
    node: Node,
    is_selected: bool,
    room: usize,
) -> Span<'static> {
    let (input, name) = (graph.input(), painter.node(graph, node));
    let others = if graph.is_register(graph.group(node)) { &[] } else { graph.members(node) };
    let mut text = others
        .iter()
        .filter(|&&it| it != node)
        .take(4)
        .fold(name.to_string(), |text, &it| text + "+" + &input.label(it));
    if others.len() > 1 && (others.len() > 4 || text.len() > room) {
        text = format!("{name}+{}", others.len() - 1);
    }
    let text = shortened(&text, room);
    let (text, style) = match graph.place(graph.group(node)) {
        Place::Colored(reg) if !graph.is_register(node) => {
            (format!("{text}:{}", input.register_label(reg)), name.style)
        }
        Place::Stacked => (format!("({text})"), painter.theme[Role::Faint]),
        Place::Spilled | Place::Excluded => (format!("{text}:spill"), name.style),
        _ => (text, name.style),
    };
    let style = Style::reset().patch(painter.theme[Role::Text]).patch(style);
    match is_selected {
        true => Span::styled(format!("▸{text} "), style.patch(painter.theme[Role::Selected])),
        false => Span::styled(format!(" {text} "), style),
    }
}

/// Writes a move's weight somewhere along it, or nowhere: half a number would mislead.
fn draw_weight(painter: &mut Painter, area: Rect, edge: &Edge, taken: &mut Vec<Rect>) {
    let (Some((id, weight)), [a, b]) = (edge.moves, edge.ends) else { return };
    let label = painter.span(grouped(weight), edge.role);
    let between = |from: u16, to: u16, tenths: u32| {
        ((u32::from(from) * (10 - tenths) + u32::from(to) * tenths + 5) / 10) as u16
    };
    let spots = [5, 6, 4, 7, 3, 8, 2].map(|it| {
        spot_for(&label, Position::new(between(a.x, b.x, it), between(a.y, b.y, it)), area)
    });
    let is_free = |spot: &Rect| {
        usize::from(spot.width) == label.width() && !taken.iter().any(|it| it.intersects(*spot))
    };
    if let Some(spot) = spots.into_iter().find(is_free) {
        taken.push(Rect { x: spot.x.saturating_sub(1), width: spot.width + 2, ..spot });
        painter.render(label, spot);
        painter.on_click(spot, Click::Focus(Focus::Move(id)));
    }
}

/// Centres a label on a place, within the area.
fn spot_for(label: &Span, at: Position, area: Rect) -> Rect {
    let width = label.width().min(area.width.into()) as u16;
    Rect::new(at.x.saturating_sub(width / 2), at.y, width, 1).clamp(area)
}
