//! The sizes of the worklists, and the top of the stack.

use ratatui::layout::{Margin, Rect};

use crate::session::Session;
use crate::session::explain::Focus;
use crate::text::grouped;
use crate::tui::paint::{Click, Painter, Row, plain, width};
use crate::tui::theme::Role;

/// From this width on, the three node lists share a line.
const WIDE: u16 = 48;

pub fn height(width: u16) -> u16 {
    if width >= WIDE { 5 } else { 6 }
}

pub fn draw(painter: &mut Painter, area: Rect, session: &Session) {
    let inside =
        painter.frame_box(area, painter.span(" Worklists ", Role::Title)).inner(Margin::new(1, 0));
    let lists = session.playhead.tally().worklists;
    let counts = |counts: &[(&'static str, usize)]| -> Row {
        let pair = |&(name, count)| {
            [painter.span(name, Role::Faint), format!(" {}  ", grouped(count)).into()]
        };
        plain(counts.iter().flat_map(pair))
    };
    let (stack, graph) = (session.state().stack(), session.state().graph());
    let mut top = counts(&[("stack", stack.len())]);
    for &node in stack.iter().rev() {
        let name = painter.node(graph, node);
        if width(&top) + name.width() + 2 > usize::from(inside.width) {
            top.push(("…".into(), None));
            break;
        }
        top.extend([(name, Some(Click::Focus(Focus::Node(node)))), (" ".into(), None)]);
    }
    let nodes = [("simplify", lists.simplify), ("spill", lists.spill), ("freeze", lists.freeze)];
    let mut rows: Vec<Row> =
        nodes.chunks(if area.width >= WIDE { 3 } else { 2 }).map(counts).collect();
    rows.extend([
        counts(&[("moves", lists.waiting_moves), ("postponed", lists.postponed_moves)]),
        top,
    ]);
    painter.rows(inside, rows);
}
