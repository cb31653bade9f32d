//! The local conservative tests of Briggs and George, on any target.
//!
//! "Degree ≥ k" reads "its neighbours can block all the registers it is allowed". A neighbour
//! that is a register is counted among the registers that a node is not allowed.

use itertools::Itertools;

use crate::alloc::Rule;
use crate::graph::Node;
use crate::graph::merged::MergedGraph;
use crate::target::{Class, Reg};

/// The first of the two tests that lets `a` and `b` merge.
pub fn briggs_or_george(graph: &MergedGraph, a: Node, b: Node) -> Option<Rule> {
    if Briggs::new(graph, a, b).is_some_and(|test| test.passes()) {
        Some(Rule::Briggs)
    } else {
        George::both_ways(graph, a, b).any(|test| test.passes()).then_some(Rule::George)
    }
}

/// Merge if the result has fewer significant neighbours than registers.
pub struct Briggs<'a> {
    graph: &'a MergedGraph,
    ends: [Node; 2],
    class: Class,
}

impl<'a> Briggs<'a> {
    /// `None` where an end is a register: the test relies on simplifying the result.
    pub fn new(graph: &'a MergedGraph, a: Node, b: Node) -> Option<Self> {
        let class = graph.target().meet(graph.class(a), graph.class(b));
        let test = Briggs { graph, ends: [a, b], class };
        (!graph.is_register(a) && !graph.is_register(b)).then_some(test)
    }

    /// How many registers the merged node could choose from.
    pub fn choices(&self) -> u32 {
        self.graph.common_choices(self.ends[0], self.ends[1])
    }

    /// The merged node's significant neighbours, and how many registers each can block.
    pub fn significant(&self) -> impl Iterator<Item = (Node, u32)> + '_ {
        let (graph, [a, b]) = (self.graph, self.ends);
        let target = graph.target();
        let stays_significant = move |(times, neighbor): (usize, Node)| {
            // A neighbour of both ends has one neighbour fewer once they are merged.
            let relief = match times {
                1 => 0,
                _ => graph.blocks(a, neighbor).max(graph.blocks(b, neighbor)),
            };
            (graph.degree(neighbor) - relief >= graph.choices(neighbor))
                .then(|| (neighbor, target.blocks(graph.class(neighbor), self.class)))
        };
        let neighbors = graph.neighbors_in_graph(a).merge(graph.neighbors_in_graph(b));
        neighbors.dedup_with_count().filter_map(stays_significant)
    }

    pub fn passes(&self) -> bool {
        let mut left = self.choices();
        left > 0
            && self.significant().all(|(_, blocked)| {
                left = left.saturating_sub(blocked);
                left > 0
            })
    }
}

/// Merge `node` into `into` if that gives `into` no new significant neighbour, and costs it no
/// register.
pub struct George<'a> {
    graph: &'a MergedGraph,
    pub node: Node,
    pub into: Node,
}

impl<'a> George<'a> {
    /// The test in each direction that applies, the node with fewer neighbours first.
    pub fn both_ways(graph: &'a MergedGraph, a: Node, b: Node) -> impl Iterator<Item = Self> {
        let [small, large] = if graph.degree(a) <= graph.degree(b) { [a, b] } else { [b, a] };
        [(small, large), (large, small)]
            .into_iter()
            .filter(|&(node, _)| !graph.is_register(node))
            .map(|(node, into)| George { graph, node, into })
    }

    pub fn significant(&self) -> impl Iterator<Item = Node> + '_ {
        self.graph.neighbors_in_graph(self.node).filter(|&n| self.graph.is_significant(n))
    }

    /// The significant neighbours of `node` that do not interfere with `into` already.
    pub fn strangers(&self) -> impl Iterator<Item = Node> + '_ {
        let graph = self.graph;
        self.significant().filter(move |&neighbor| match graph.input().as_register(self.into) {
            Some(reg) => graph.target().conflicts(reg).iter().any(|&r| graph.allows(neighbor, r)),
            None => !graph.adjacent(neighbor, self.into),
        })
    }

    /// The registers that `into` is allowed and `node` is not.
    pub fn lost_registers(&self) -> impl Iterator<Item = Reg> + '_ {
        self.graph.allowed(self.into).filter(|&reg| !self.graph.allows(self.node, reg))
    }

    pub fn passes(&self) -> bool {
        self.graph.allows_all_of(self.node, self.into) && self.strangers().next().is_none()
    }
}
