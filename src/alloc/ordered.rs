//! The three greedy orders that Lee, Palsberg and Pereira show to fail on aliased registers. Each
//! node in turn takes the first register that is free.

use std::cmp::Reverse;

use itertools::Itertools;

use super::{Decision, Run, Scheme, Stopped, coloring};
use crate::graph::Node;
use crate::graph::chordal::Search;
use crate::graph::merged::MergedGraph;

pub fn elimination_order(run: &mut Run, _: Scheme) -> Result<(), Stopped> {
    color_by(run, |_, _| 0)
}

pub fn shorts_first(run: &mut Run, _: Scheme) -> Result<(), Stopped> {
    color_by(run, width)
}

pub fn longs_first(run: &mut Run, _: Scheme) -> Result<(), Stopped> {
    color_by(run, |graph, node| Reverse(width(graph, node)))
}

fn width(graph: &MergedGraph, node: Node) -> usize {
    graph.allowed(node).next().map_or(0, |reg| graph.target().units(reg).len())
}

/// Ties keep an elimination order: the input's own if it is one, as a straight-line program's is.
fn color_by<K: Ord>(run: &mut Run, key: impl Fn(&MergedGraph, Node) -> K) -> Result<(), Stopped> {
    coloring::constrain(run)?;
    let left = run.graph().contract(|group| run.graph().is_in_graph(group));
    let is_simplicial = |node| {
        let earlier =
            left.graph.neighbors(node).iter().copied().take_while(|&it| it < node).collect_vec();
        earlier
            .split_last()
            .is_none_or(|(&last, others)| others.iter().all(|&it| left.graph.interfere(it, last)))
    };
    let order = if left.graph.virtual_registers().all(is_simplicial) {
        left.graph.virtual_registers().collect()
    } else {
        Search::new(&left.graph).order
    };
    let order =
        order.into_iter().map(|it| left.origin[it]).sorted_by_key(|&node| key(run.graph(), node));
    order.rev().try_for_each(|node| run.decide(Decision::Enqueue(node)))?;
    coloring::select(run)
}
