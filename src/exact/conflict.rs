//! A small part of an uncolourable graph that is uncolourable by itself.

use std::sync::Arc;

use itertools::Itertools;

use super::cover::{clique_cover, spare_units};
use super::{Budget, maxsat};
use crate::alloc::conservative::brute_force::simplify_from;
use crate::graph::merged::{MergedGraph, Place};
use crate::graph::project::Image;
use crate::graph::{Graph, Node};

/// The groups to blame, minimal unless the budget ran out. `None` if the graph has a colouring, or
/// if that is not known in time.
pub fn of_groups(merged: &MergedGraph, budget: &Budget) -> Option<Vec<Node>> {
    let contracted = merged.contract(|_| true);
    let (graph, nodes) = (&contracted.graph, suspects(&contracted.graph));
    let nodes = is_uncolorable(graph, &nodes, budget).then(|| shrink(graph, nodes, budget))?;
    Some(nodes.into_iter().map(|node| contracted.origin[node]).collect())
}

/// The same, for a graph that is proved to have no colouring.
pub fn of_uncolorable(merged: &MergedGraph, budget: &Budget) -> Vec<Node> {
    let contracted = merged.contract(|_| true);
    let nodes = shrink(&contracted.graph, suspects(&contracted.graph), budget);
    nodes.into_iter().map(|node| contracted.origin[node]).collect()
}

/// Nodes that have no colouring if the graph has none: an overfull clique, or else the stuck core.
fn suspects(graph: &Graph) -> Vec<Node> {
    let nodes = core(graph, &graph.virtual_registers().collect_vec());
    let stuck = graph.restricted_to(&nodes, |_| Image::Gone);
    let overfull = clique_cover(&stuck).into_iter().filter(|it| spare_units(&stuck, it).is_none());
    match overfull.min_by_key(Vec::len) {
        Some(clique) => clique.into_iter().map(|it| nodes[it.index()]).collect(),
        None => nodes,
    }
}

fn shrink(graph: &Graph, mut nodes: Vec<Node>, budget: &Budget) -> Vec<Node> {
    // Drop halves, then quarters, and at last single nodes.
    let mut size = nodes.len();
    while size > 1 && !budget.is_spent() {
        size = size.div_ceil(2);
        for chunk in nodes.clone().chunks(size) {
            let others =
                nodes.iter().copied().filter(|it| chunk.binary_search(it).is_err()).collect_vec();
            if others.len() < nodes.len() && !budget.is_spent() {
                let others = core(graph, &others);
                if is_uncolorable(graph, &others, budget) {
                    nodes = others;
                }
            }
        }
    }
    nodes
}

/// What simplify leaves of `nodes`; the others can always be coloured afterwards.
fn core(graph: &Graph, nodes: &[Node]) -> Vec<Node> {
    let mut part = MergedGraph::new(Arc::new(graph.restricted_to(nodes, |_| Image::Gone)));
    simplify_from(&mut part, (0..nodes.len()).map(Node::new).collect());
    part.groups_in(Place::InGraph).map(|it| nodes[it.index()]).collect()
}

fn is_uncolorable(graph: &Graph, core: &[Node], budget: &Budget) -> bool {
    !core.is_empty()
        && maxsat::is_colorable(&Arc::new(graph.restricted_to(core, |_| Image::Gone)), budget)
            == Some(false)
}
