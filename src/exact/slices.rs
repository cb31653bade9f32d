//! A bound for a graph too large to hand to the SAT solver whole: slices that share no node cost
//! together no more than the graph does.

use std::sync::Arc;

use index_vec::index_vec;

use super::incumbent::UNCOLORABLE;
use super::pieces::adjacent;
use super::{Budget, Incumbent, maxsat};
use crate::alloc::recoloring::with_registers;
use crate::graph::project::Image;
use crate::graph::{Graph, Node};

pub fn prove_bound(graph: &Graph, size: usize, incumbent: &Incumbent, budget: &Budget) {
    let (order, best, mut lower) = (breadth_first(graph), incumbent.best(), 0);
    let slices = order.chunks(size);
    for (left, slice) in (1..=slices.len()).rev().zip(slices).take_while(|_| !budget.is_spent()) {
        let mut nodes = slice.to_vec();
        nodes.sort_unstable();
        let (part, own) =
            (Arc::new(graph.restricted_to(&nodes, |_| Image::Gone)), Incumbent::default());
        if let Some(best) = &best {
            own.offer(&part, &with_registers(&part, nodes.iter().map(|&node| best[node])));
        }
        maxsat::solve(&part, &own, &budget.part(1.0 / left as f64));
        if own.lower() == UNCOLORABLE {
            return incumbent.prove(UNCOLORABLE);
        }
        lower += own.lower();
        incumbent.prove(lower);
    }
}

/// Keeps neighbours together, so that few moves and interferences fall between slices.
fn breadth_first(graph: &Graph) -> Vec<Node> {
    let (mut order, mut next) = (Vec::new(), 0);
    let mut is_seen = index_vec![false; graph.virtual_register_count()];
    let mut is_new = |node: &Node| !std::mem::replace(&mut is_seen[*node], true);
    for start in graph.virtual_registers() {
        order.extend(Some(start).filter(&mut is_new));
        while let Some(&node) = order.get(next) {
            order.extend(adjacent(graph, node).filter(&mut is_new));
            next += 1;
        }
    }
    order
}
