//! Which nodes the graph view shows, and where.
//!
//! Nodes stand on the two arcs of an ellipse, one to a row, so that labels never overlap. A small
//! graph keeps every node in its place for good; a large one shows the selection's surroundings.

use std::cmp::Reverse;

use itertools::Itertools;

use crate::graph::merged::MergedGraph;
use crate::graph::{MoveId, Node};
use crate::session::explain::Focus;

/// Beyond this, the whole graph would be a hairball on any screen.
const MAX_WHOLE: usize = 26;
const MAX_AROUND: usize = 18;

pub struct Placed {
    pub node: Node,
    /// From -1 at the left to 1 at the right.
    pub x: f64,
    pub row: usize,
}

pub struct Drawing {
    /// Clockwise, the centres first.
    pub nodes: Vec<Placed>,
    /// Only edges at these are drawn; empty for the whole graph.
    pub centres: Vec<Node>,
    pub hidden: usize,
}

/// The node that stands for `node`: its group, unless that is a register.
pub fn shown(graph: &MergedGraph, node: Node) -> Node {
    Some(graph.group(node)).filter(|&group| !graph.is_register(group)).unwrap_or(node)
}

fn members<'a>(graph: &'a MergedGraph, node: &'a Node) -> &'a [Node] {
    if graph.is_register(graph.group(*node)) {
        std::slice::from_ref(node)
    } else {
        graph.members(*node)
    }
}

pub fn neighbors(graph: &MergedGraph, node: Node) -> Vec<Node> {
    let of_members = members(graph, &node).iter().flat_map(|&it| graph.input().neighbors(it));
    of_members.map(|&it| shown(graph, it)).sorted_unstable().dedup().collect()
}

/// The moves that leave a shown node, each with the shown node at its other end.
pub fn moves(graph: &MergedGraph, node: Node) -> Vec<(MoveId, Node)> {
    let input = graph.input();
    let of = |&it: &Node| {
        input.moves_of(it).iter().map(move |&id| (id, shown(graph, input.moves()[id].other(it))))
    };
    members(graph, &node).iter().flat_map(of).filter(|&(_, to)| to != node).collect()
}

pub fn lay_out(
    graph: &MergedGraph,
    centre: Focus,
    rows: usize,
    is_lit: impl Fn(Node) -> bool,
) -> Drawing {
    let input = graph.input();
    let drawable =
        input.nodes().filter(|&it| !graph.is_register(it) || !input.moves_of(it).is_empty());
    let all = drawable.take(MAX_WHOLE + 1).collect_vec();
    if all.len() <= MAX_WHOLE.min(2 * rows) {
        let (right, left) = all.split_at(all.len() / 2);
        let nodes = ring(right, left, rows).filter(|it| shown(graph, it.node) == it.node).collect();
        return Drawing { nodes, centres: Vec::new(), hidden: 0 };
    }

    let centres = match centre {
        Focus::Node(node) => vec![shown(graph, node)],
        Focus::Move(id) => {
            input.moves()[id].ends.iter().map(|&end| shown(graph, end)).dedup().collect()
        }
    };
    // For each node nearby: which centres it is near, as bits, and whether a move joins them.
    let near = centres.iter().enumerate().flat_map(|(index, &centre)| {
        let partners =
            moves(graph, centre).into_iter().map(move |(_, to)| (to, (1 << index, true)));
        partners
            .chain(neighbors(graph, centre).into_iter().map(move |to| (to, (1 << index, false))))
    });
    let near = near.filter(|(node, _)| !centres.contains(node)).into_grouping_map();
    let mut near = near.reduce(|a, _, b| (a.0 | b.0, a.1 || b.1)).into_iter().collect_vec();
    near.sort_unstable_by_key(|&(node, (_, is_partner))| {
        (Reverse((is_lit(node), is_partner, graph.is_in_graph(node))), node)
    });
    let hidden = near.len().saturating_sub(MAX_AROUND.min(2 * rows));
    near.truncate(near.len() - hidden);

    // The first centre's own neighbours go left, the second's right, and shared ones between.
    near.sort_unstable_by_key(|&(node, (sides, _))| ([0, 0, 2, 1][sides], node));
    let around = near.into_iter().map(|(node, _)| node).collect_vec();
    let (left, right) = around.split_at(around.len() / 2);
    let places = if centres.len() == 1 { &[0.0][..] } else { &[-0.4, 0.4] };
    let middle = centres.iter().zip(places).map(|(&node, &x)| Placed { node, x, row: rows / 2 });
    Drawing { nodes: middle.chain(ring(right, left, rows)).collect(), centres, hidden }
}

/// Down the right arc, then up the left.
fn ring<'a>(right: &'a [Node], left: &'a [Node], rows: usize) -> impl Iterator<Item = Placed> + 'a {
    let arc = move |nodes: &'a [Node], side: f64| {
        nodes.iter().enumerate().map(move |(index, &node)| {
            let last = rows.saturating_sub(1);
            let down = if nodes.len() == 1 { last / 2 } else { index * last / (nodes.len() - 1) };
            let height = (2.0 * down as f64 - last as f64) / (last as f64 * 1.1 + 0.5);
            let row = if side > 0.0 { down } else { last - down };
            Placed { node, x: side * (1.0 - height * height).sqrt(), row }
        })
    };
    arc(right, 1.0).chain(arc(left, -1.0))
}
