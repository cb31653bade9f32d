//! Checks a relaxation's answer: can all the moves that it keeps be kept?
//!
//! Both solvers begin with the moves alone, and learn a node's registers only when an answer fails
//! near it. Most nodes never need them.

use fixedbitset::FixedBitSet;
use itertools::Itertools;

use super::paths::PathFinder;
use crate::alloc::conservative::brute_force::simplify_from;
use crate::alloc::recoloring::{Colors, with_registers};
use crate::graph::merged::{MergedGraph, Place};
use crate::graph::{MoveId, Node};
use crate::target::Reg;

pub enum Completion {
    Colored(Colors),
    /// In each, some move must break.
    Cuts(Vec<Vec<MoveId>>),
    /// The relaxation must be told about these nodes' registers; some are new to it.
    Unknown(Vec<Node>),
}

/// `kept` is heaviest first. `hint` is a node's register in the answer, where it has one.
pub fn complete(
    paths: &mut PathFinder,
    kept: &[MoveId],
    hint: impl Fn(Node) -> Option<Reg>,
) -> Completion {
    let graph = paths.graph();
    // No merge can stand for a move to a part, so then the answer must name every register.
    if kept.iter().any(|&id| graph.moves()[id].part.is_some()) {
        return match graph.virtual_registers().map(&hint).collect::<Option<Vec<Reg>>>() {
            Some(registers) => Completion::Colored(with_registers(graph, registers.into_iter())),
            None => Completion::Unknown(graph.virtual_registers().collect()),
        };
    }
    paths.merge(
        kept,
        |merged, cuts| if cuts.is_empty() { color(merged, hint) } else { Completion::Cuts(cuts) },
    )
}

fn color(merged: &mut MergedGraph, hint: impl Fn(Node) -> Option<Reg>) -> Completion {
    let graph = merged.input().clone();
    let order = simplify_from(merged, merged.groups_in(Place::InGraph).collect());
    let core = merged.groups_in(Place::InGraph).collect_vec();
    let mut unhinted = Vec::new();
    for &group in &core {
        let hinted = merged.members(group).iter().find_map(|&it| hint(it));
        match hinted.filter(|reg| merged.free_registers(group).contains(reg)) {
            Some(reg) => merged.set_place(group, Place::Colored(reg)),
            None => unhinted.push(group),
        }
    }
    let failed = color_by_saturation(merged, unhinted);
    if !failed.is_empty() {
        let nodes = surroundings(merged, &failed, &core);
        let has_news = nodes.iter().any(|&it| hint(it).is_none());
        return Completion::Unknown(if has_news {
            nodes
        } else {
            graph.virtual_registers().collect()
        });
    }
    for &group in order.iter().rev() {
        merged.set_place(group, Place::Colored(merged.free_registers(group)[0]));
    }
    Completion::Colored(with_registers(
        &graph,
        graph.virtual_registers().filter_map(|node| merged.color(node)),
    ))
}

/// Brélaz's order: always the group with the fewest free registers. Returns those left with none.
fn color_by_saturation(merged: &mut MergedGraph, groups: Vec<Node>) -> Vec<Node> {
    let entry = |merged: &MergedGraph, group| {
        std::cmp::Reverse((merged.free_registers(group).len(), group))
    };
    let mut queue: std::collections::BinaryHeap<_> =
        groups.into_iter().map(|it| entry(merged, it)).collect();
    let mut failed = Vec::new();
    while let Some(std::cmp::Reverse((_, group))) = queue.pop() {
        if merged.is_in_graph(group) {
            let free = merged.free_registers(group).first().copied();
            merged.set_place(group, free.map_or(Place::Spilled, Place::Colored));
            failed.extend(free.is_none().then_some(group));
            queue.extend(merged.neighbors_in_graph(group).map(|it| entry(merged, it)));
        }
    }
    failed
}

/// The members of the failed groups and of their neighbours in the core, and the nodes through
/// which other neighbours have come to a register.
fn surroundings(merged: &MergedGraph, failed: &[Node], core: &[Node]) -> Vec<Node> {
    let graph = merged.input();
    let around = |&group: &Node| {
        merged.neighbors(group).filter(|it| core.binary_search(it).is_ok()).chain([group])
    };
    let mut nodes = failed
        .iter()
        .flat_map(around)
        .unique()
        .flat_map(|group| merged.members(group))
        .copied()
        .collect_vec();
    let neighbors = nodes.iter().flat_map(|&it| graph.neighbors(it)).copied();
    let mut stack = neighbors.filter(|&it| merged.is_register(merged.group(it))).collect_vec();
    let mut seen = FixedBitSet::with_capacity(graph.node_count());
    while let Some(node) = stack.pop() {
        if !merged.is_register(node) && !seen.put(node.index()) {
            nodes.push(node);
            stack.extend(
                graph
                    .partners(node)
                    .map(|it| it.0)
                    .filter(|&it| merged.group(it) == merged.group(node)),
            );
        }
    }
    nodes
}
