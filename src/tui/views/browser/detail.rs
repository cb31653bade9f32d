//! The selected node or move, in detail.

use itertools::Itertools;
use ratatui::layout::{Margin, Rect};
use ratatui::text::Span;

use super::facts::node_word;
use super::lists::move_state;
use crate::graph::Node;
use crate::session::Session;
use crate::session::explain::Focus;
use crate::text::{grouped, printable};
use crate::tui::paint::{Click, Painter, Row, plain, width};
use crate::tui::theme::Role;

/// More than any pane can show.
const MAX_ITEMS: usize = 200;

/// A label, and the items that follow it on as many lines as there is room for.
struct Field {
    label: &'static str,
    items: Row,
    total: usize,
}

pub fn draw(painter: &mut Painter, area: Rect, session: &Session, focus: Option<Focus>) {
    let (graph, state) = (session.graph(), session.state());
    let (title, fields) = match focus {
        None => (String::new(), Vec::new()),
        Some(Focus::Node(node)) => (graph.label(node), node_fields(painter, session, node)),
        Some(Focus::Move(id)) => {
            let it = graph.moves()[id];
            let mut fields = vec![
                field("", plain(move_state(painter, state, id))),
                field("weight", plain([grouped(it.weight).into()])),
            ];
            let ends = it.ends.map(|end| node_fields(painter, session, end));
            let brief = area.height < 18;
            for (end, mut own) in it.ends.into_iter().zip(ends) {
                let name = painter.node(state.graph(), end);
                own[0].items.insert(0, (name, Some(Click::Focus(Focus::Node(end)))));
                own[0].total += 1;
                let room = if brief {
                    usize::from(area.height.saturating_sub(4) / 2).max(1)
                } else {
                    own.len()
                };
                fields.extend(own.into_iter().take(room));
            }
            (graph.move_label(id), fields)
        }
    };
    let inside = painter.frame_box(area, painter.span(format!(" {title} "), Role::Title));
    let inside = inside.inner(Margin::new(1, 0));
    let spare = usize::from(inside.height).saturating_sub(fields.len());
    let lines_each = 1 + spare / fields.iter().filter(|it| it.total > 4).count().max(1);
    let rows = fields
        .into_iter()
        .flat_map(|it| lay_out(painter, it, inside.width.into(), lines_each))
        .collect();
    painter.rows(inside, rows);
}

fn field(label: &'static str, items: Row) -> Field {
    Field { label, total: items.len(), items }
}

fn node_fields(painter: &Painter, session: &Session, node: Node) -> Vec<Field> {
    let (state, input) = (session.state(), session.graph());
    let (graph, group) = (state.graph(), state.graph().group(node));
    let nodes = |label, nodes: Vec<Node>| {
        let item = |&it: &Node| {
            (painter.node_with_register(graph, it), Some(Click::Focus(Focus::Node(it))))
        };
        Field { label, items: nodes.iter().take(MAX_ITEMS).map(item).collect(), total: nodes.len() }
    };
    let standing: Vec<Span> = match graph.color(node) {
        _ if graph.is_register(node) => vec!["is a register".into()],
        Some(reg) => vec!["has".into(), painter.register(graph, reg)],
        None if graph.is_in_graph(group) => {
            let sign = if graph.is_significant(group) { '≥' } else { '<' };
            vec![format!("degree {} {sign} {}", graph.degree(group), graph.choices(group)).into()]
        }
        None => vec![node_word(state, node).into()],
    };
    let mut fields = vec![field("", plain(standing))];
    if session.playhead.colorability().core.binary_search(&group).is_ok() {
        fields[0] = field(
            "",
            [fields[0].items.clone(), plain([painter.span("stuck", Role::Bad)])].concat(),
        );
    }
    let yours = session
        .constraints_on(node)
        .map(|it| painter.span(printable(&format!("{it};")), Role::Warning));
    fields.push(field("you", plain(yours)));

    let is_fixed = graph.is_register(group);
    if !graph.is_register(node) {
        let allows = |&reg: &_| {
            if is_fixed { graph.input().allows(node, reg) } else { graph.allows(group, reg) }
        };
        let allowed = graph.target().allocatable().filter(allows).collect_vec();
        fields.push(match allowed.len() {
            0 => field("allowed", plain([painter.span("none", Role::Bad)])),
            all if all == graph.target().k() => {
                field("allowed", plain([format!("all {all}").into()]))
            }
            _ => {
                field("allowed", plain(allowed.into_iter().map(|reg| painter.register(graph, reg))))
            }
        });
    }
    if !is_fixed || graph.is_register(node) {
        let others = graph.members(group).iter().copied().filter(|&it| it != node);
        fields.push(nodes("merged with", others.collect()));
    }
    let neighbors = match is_fixed {
        true => graph.input().neighbors(node).to_vec(),
        false if graph.is_in_graph(group) => graph.neighbors_in_graph(group).collect(),
        false => graph.neighbors(group).collect(),
    };
    fields.push(nodes("interferes", neighbors));
    let moves = input.moves_of(node);
    let item = |&id| {
        let (it, style) = (input.moves()[id], move_state(painter, state, id)[0].style);
        let text = format!("{}×{}", input.label(it.other(node)), grouped(it.weight));
        (Span::styled(text, style), Some(Click::Focus(Focus::Move(id))))
    };
    fields.push(Field {
        label: "moves",
        items: moves.iter().take(MAX_ITEMS).map(item).collect(),
        total: moves.len(),
    });
    fields.retain(|it| it.total > 0);
    fields
}

/// What does not fit on `max_lines` is counted at the end.
fn lay_out(painter: &Painter, field: Field, room: usize, max_lines: usize) -> Vec<Row> {
    let label =
        (!field.label.is_empty()).then(|| painter.span(format!("{} ", field.label), Role::Faint));
    let mut rows = vec![plain(label)];
    for (index, item) in field.items.into_iter().enumerate() {
        let (left, is_last_line) = (field.total - index, rows.len() == max_lines);
        let reserve = if is_last_line && left > 1 { left.to_string().len() + 2 } else { 0 };
        let row = rows.last_mut().expect("starts with one row");
        if index > 0 && width(row) + item.0.width() + reserve > room {
            if is_last_line {
                row.push((painter.span(format!("+{left}"), Role::Faint), None));
                break;
            }
            rows.push(plain(["  ".into()]));
        }
        rows.last_mut().expect("starts with one row").extend([item, (" ".into(), None)]);
    }
    rows
}
