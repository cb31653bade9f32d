//! The brute-force test: would the graph still be greedy-k-colorable after this merge?
//!
//! Bouchez, Darte and Rastello simplify the whole graph for every move. Here one order of
//! simplification is kept as a certificate, and a merge only repairs it: nodes that can no longer
//! be removed in their place are held back until enough of their neighbours have gone. The answer
//! is the same, and the work is local.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use index_vec::{IndexVec, index_vec};

use crate::alloc::coloring::forced_register;
use crate::graph::Node;
use crate::graph::merged::{MergedGraph, Place};
use crate::graph::ranking::Ranking;
use crate::target::Reg;

/// An order in which simplify can remove the nodes that are in the graph.
pub struct Certificate {
    ranking: Ranking,
    visits: IndexVec<Node, Visit>,
}

/// A node's part in a repair. Between repairs every node is `Unseen`.
#[derive(Clone, Copy, PartialEq)]
enum Visit {
    Unseen,
    Seen,
    /// Held back, with the registers that its remaining neighbours can block.
    Held(u32),
}

/// What else a merge calls for.
#[derive(Default)]
pub struct Repair {
    /// Nodes that it leaves with one register.
    pub forced: Vec<(Node, Reg)>,
    /// Each node, and the one that it now follows in the order.
    moved: Vec<(Node, Node)>,
}

/// The nodes that simplify could not remove.
pub type Core = Vec<Node>;

impl Certificate {
    pub fn new(graph: &mut MergedGraph) -> Result<Certificate, Core> {
        let count = graph.input().virtual_register_count();
        graph.trial(|graph| {
            let mut order: Vec<Node> = graph.groups_in(Place::InGraph).collect();
            order = simplify_from(graph, order);
            match graph.groups_in(Place::InGraph).collect::<Core>() {
                core if core.is_empty() => Ok(Certificate {
                    ranking: Ranking::new(count, &order),
                    visits: index_vec![Visit::Unseen; count],
                }),
                core => Err(core),
            }
        })
    }

    /// Tries merging `nodes`, which must have no obstacle among them, and then the nodes that this
    /// forces. The graph is left as it was.
    pub fn test(&mut self, graph: &mut MergedGraph, nodes: &[Node]) -> Result<Repair, Core> {
        graph.trial(|graph| {
            let mut repair = Repair::default();
            let mut suspects = self.merge(graph, nodes, &mut repair);
            let mut next = 0;
            while let Some(&node) = suspects.get(next) {
                if let Some(reg) = forced_register(graph, node) {
                    suspects.extend(graph.neighbors_in_graph(node));
                    graph.merge(node, graph.input().node_of(reg));
                    repair.forced.push((node, reg));
                }
                next += 1;
            }
            self.repair(graph, suspects, repair)
        })
    }

    /// The core that the textbook test, which forces nothing, would be stuck on.
    pub fn textbook_core(&mut self, graph: &mut MergedGraph, nodes: &[Node]) -> Core {
        graph.trial(|graph| {
            let mut repair = Repair::default();
            let suspects = self.merge(graph, nodes, &mut repair);
            self.repair(graph, suspects, repair).err().unwrap_or_default()
        })
    }

    /// Call this when the tested merge and its forced nodes are made.
    pub fn commit(&mut self, repair: &Repair) {
        repair.moved.iter().for_each(|&(node, anchor)| self.ranking.move_after(node, anchor));
    }

    /// Returns the nodes that may now be out of place. The merged node takes the earliest place of
    /// its parts, which can harm no other node.
    fn merge(&self, graph: &mut MergedGraph, nodes: &[Node], repair: &mut Repair) -> Vec<Node> {
        let virtual_registers = nodes.iter().copied().filter(|&node| !graph.is_register(node));
        let earliest = virtual_registers.clone().min_by_key(|&node| self.ranking.rank(node));
        let joins_register = virtual_registers.clone().count() < nodes.len();
        let mut suspects = Vec::new();
        if joins_register {
            suspects.extend(virtual_registers.flat_map(|node| graph.neighbors_in_graph(node)));
        }
        let merged = nodes.iter().copied().reduce(|a, b| graph.merge(a, b));
        if let (false, Some(merged), Some(earliest)) = (joins_register, merged, earliest) {
            repair.moved.push((merged, earliest));
            suspects.push(merged);
        }
        suspects
    }

    fn repair(
        &mut self,
        graph: &MergedGraph,
        suspects: Vec<Node>,
        mut repair: Repair,
    ) -> Result<Repair, Core> {
        let (Certificate { ranking, visits }, merged) = (self, repair.moved.first().copied());
        let rank = |node| ranking.rank(merged.filter(|it| it.0 == node).map_or(node, |it| it.1));
        let (mut seen, mut queue) = (Vec::new(), BinaryHeap::new());
        let mut enqueue =
            |node: Node, visits: &mut IndexVec<Node, Visit>, queue: &mut BinaryHeap<_>| {
                if visits[node] == Visit::Unseen {
                    visits[node] = Visit::Seen;
                    seen.push(node);
                    queue.push(Reverse((rank(node), node)));
                }
            };
        let suspects = suspects.into_iter().filter(|&node| graph.is_in_graph(node));
        let last_suspect =
            suspects.inspect(|&node| enqueue(node, visits, &mut queue)).map(rank).max();

        let mut held = 0;
        while let Some(Reverse((place, node))) =
            queue.pop().filter(|it| held > 0 || Some(it.0.0) <= last_suspect)
        {
            let remains = |&it: &Node| rank(it) > place || matches!(visits[it], Visit::Held(_));
            let load = graph
                .neighbors_in_graph(node)
                .filter(remains)
                .map(|it| graph.blocks(it, node))
                .sum();
            if load >= graph.choices(node) {
                (visits[node], held) = (Visit::Held(load), held + 1);
                let later = graph.neighbors_in_graph(node).filter(|&it| rank(it) > place);
                later.for_each(|it| enqueue(it, visits, &mut queue));
            } else if held > 0 {
                held -= release_after(graph, node, visits, &mut repair.moved);
            }
        }
        let is_stuck =
            |&node: &Node| std::mem::replace(&mut visits[node], Visit::Unseen) != Visit::Seen;
        let core: Core = seen.into_iter().filter(is_stuck).collect();
        if core.is_empty() { Ok(repair) } else { Err(core) }
    }
}

/// `anchor` is removed in its place. Returns how many held nodes can follow it.
fn release_after(
    graph: &MergedGraph,
    anchor: Node,
    visits: &mut IndexVec<Node, Visit>,
    moved: &mut Vec<(Node, Node)>,
) -> usize {
    let mut removed = vec![anchor];
    let mut next = 0;
    while let Some(&node) = removed.get(next) {
        for neighbor in graph.neighbors_in_graph(node) {
            if let Visit::Held(load) = &mut visits[neighbor] {
                *load -= graph.blocks(node, neighbor);
                if *load < graph.choices(neighbor) {
                    visits[neighbor] = Visit::Seen;
                    moved.push((neighbor, removed[removed.len() - 1]));
                    removed.push(neighbor);
                }
            }
        }
        next += 1;
    }
    removed.len() - 1
}

/// Stacks whatever simplify can reach from `suspects`, without a decision, and returns the order.
pub fn simplify_from(graph: &mut MergedGraph, mut suspects: Vec<Node>) -> Vec<Node> {
    let mut order = Vec::new();
    suspects.reverse();
    while let Some(node) = suspects.pop() {
        if graph.is_in_graph(node) && !graph.is_significant(node) {
            suspects.extend(graph.freed_by(node));
            graph.set_place(node, Place::Stacked);
            order.push(node);
        }
    }
    order
}
