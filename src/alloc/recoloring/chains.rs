//! Parts the nodes that may change register into *chains*, each of which changes whole or not at all.

use std::ops::Range;

use index_vec::{IndexVec, index_vec};

use super::bonds::GROUND;
use crate::graph::{Graph, Node};

const UNSEEN: usize = usize::MAX;

/// It is used again and again, to keep its memory. The first chain is the [`GROUND`].
pub struct Chains {
    chain_of: IndexVec<Node, usize>,
    /// Each chain's stretch of `members`.
    stretches: Vec<Range<usize>>,
    members: Vec<Node>,
}

impl Chains {
    pub fn new(graph: &Graph) -> Self {
        let chain_of = index_vec![GROUND; graph.node_count()];
        Chains { chain_of, stretches: Vec::new(), members: Vec::new() }
    }

    /// All other nodes belong to the ground, and so does a chain with a node that `is_stuck`.
    pub fn find<I: Iterator<Item = Node>>(
        &mut self,
        nodes: &[Node],
        bound_to: impl Fn(Node) -> I,
        is_stuck: impl Fn(Node) -> bool,
    ) {
        self.members.drain(..).for_each(|node| self.chain_of[node] = GROUND);
        self.stretches.clear();
        self.stretches.push(0..0);
        nodes.iter().for_each(|&node| self.chain_of[node] = UNSEEN);
        for &start in nodes {
            if self.chain_of[start] != UNSEEN {
                continue;
            }
            let (first, mut next) = (self.members.len(), self.members.len());
            self.join(start);
            while let Some(&node) = self.members.get(next) {
                bound_to(node).for_each(|it| self.join(it));
                next += 1;
            }
            if self.members[first..].iter().any(|&node| is_stuck(node)) {
                self.members.drain(first..).for_each(|node| self.chain_of[node] = GROUND);
            } else {
                self.stretches.push(first..next);
            }
        }
    }

    fn join(&mut self, node: Node) {
        if self.chain_of[node] == UNSEEN {
            self.chain_of[node] = self.stretches.len();
            self.members.push(node);
        }
    }

    pub fn count(&self) -> usize {
        self.stretches.len()
    }

    pub fn of(&self, node: Node) -> usize {
        self.chain_of[node]
    }

    /// None for the ground.
    pub fn members(&self, chain: usize) -> &[Node] {
        &self.members[self.stretches[chain].clone()]
    }
}
