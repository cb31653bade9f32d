//! The nodes around a move, solved with all others held fixed.

use std::collections::BTreeSet;
use std::sync::Arc;

use itertools::Itertools;

use super::incumbent::cost;
use super::pieces::adjacent;
use super::{Budget, Incumbent, maxsat};
use crate::alloc::recoloring::{Colors, with_registers};
use crate::graph::project::Image;
use crate::graph::{Graph, MoveId, Node, Weight};

/// In nodes.
const SIZES: [usize; 5] = [8, 24, 70, 200, 600];

/// About `size` virtual registers, the nearest to `ends`, in order.
pub fn around(graph: &Graph, ends: [Node; 2], size: usize) -> Vec<Node> {
    let mut order = ends.into_iter().filter(|&it| graph.as_register(it).is_none()).collect_vec();
    let (mut window, mut next): (BTreeSet<Node>, _) = (order.iter().copied().collect(), 0);
    while let Some(&node) = order.get(next).filter(|_| order.len() < size) {
        order.extend(adjacent(graph, node).filter(|&it| window.insert(it)).take(size));
        next += 1;
    }
    window.into_iter().collect()
}

/// Gives `nodes` the best registers that are found in time.
pub fn solve(graph: &Graph, colors: &mut Colors, nodes: &[Node], budget: &Budget) {
    let part = Arc::new(graph.restricted_to(nodes, |node| Image::Register(colors[node])));
    let incumbent = Incumbent::default();
    incumbent.offer(&part, &with_registers(&part, nodes.iter().map(|&node| colors[node])));
    maxsat::solve(&part, &incumbent, budget);
    nodes
        .iter()
        .zip(incumbent.best().into_iter().flatten())
        .for_each(|(&node, reg)| colors[node] = reg);
}

/// A small change of `colors` that removes a move: the first that gains, or else the one that loses least.
pub fn without(graph: &Graph, colors: &Colors, id: MoveId, budget: &Budget) -> Option<Colors> {
    let total: Weight = graph.moves().iter().map(|it| it.weight).sum();
    let (insisting, mut found) = (graph.with_weight(id, total + 1), None);
    for size in SIZES.into_iter().take_while(|_| !budget.is_spent()) {
        let (nodes, mut changed) = (around(graph, graph.moves()[id].ends, size), colors.clone());
        solve(&insisting, &mut changed, &nodes, &budget.part(0.6));
        let pared =
            graph.is_kept(id, |end| changed[end]).then(|| pare(graph, colors, &changed, id));
        found = found.into_iter().chain(pared).min_by_key(|it| cost(graph, it));
        if nodes.len() < size || found.as_ref().is_some_and(|it| gains(graph, colors, it)) {
            break;
        }
    }
    found
}

pub fn gains(graph: &Graph, before: &Colors, after: &Colors) -> bool {
    cost(graph, after) < cost(graph, before)
}

/// Takes from `after`, which keeps the move, only what that needs. While there is no gain, it goes on to mend
/// the heaviest move that has broken. So what it saves is this move's doing, and not that of a change elsewhere.
pub fn pare(graph: &Graph, before: &Colors, after: &Colors, id: MoveId) -> Colors {
    let (now, mut colors, mut touched) =
        (cost(graph, before), before.clone(), Vec::<MoveId>::new());
    let (mut next, mut best) = (Some(id), (Weight::MAX, before.clone()));
    while let Some(id) = next.filter(|_| best.0 >= now) {
        let mut pending = graph.moves()[id].ends.to_vec();
        while let Some(node) = pending.pop() {
            if std::mem::replace(&mut colors[node], after[node]) != after[node] {
                pending.extend(
                    graph
                        .neighbors(node)
                        .iter()
                        .filter(|&&it| graph.target().conflict(colors[it], after[node])),
                );
                touched.extend(graph.moves_of(node));
            }
        }
        let own = cost(graph, &colors);
        if own < best.0 {
            best = (own, colors.clone());
        }
        touched.retain(|&it| {
            !graph.is_kept(it, |end| colors[end]) && graph.is_kept(it, |end| after[end])
        });
        next = touched.iter().copied().max_by_key(|&it| graph.moves()[it].weight);
    }
    best.1
}
