//! Disjoint sets of nodes, or of anything else that is numbered.

use index_vec::{Idx, IndexVec};

use super::Node;

#[derive(Clone)]
pub struct Partition<I: Idx = Node>(IndexVec<I, I>);

impl<I: Idx> Partition<I> {
    pub fn new(count: usize) -> Self {
        Partition((0..count).map(I::from_usize).collect())
    }

    /// The highest node of the set, which is a register if the set has one.
    pub fn find(&mut self, mut node: I) -> I {
        while self.0[node] != node {
            self.0[node] = self.0[self.0[node]];
            node = self.0[node];
        }
        node
    }

    /// Returns whether the two were apart.
    pub fn join(&mut self, a: I, b: I) -> bool {
        let (a, b) = (self.find(a), self.find(b));
        self.0[a.min(b)] = a.max(b);
        a != b
    }

    /// For each, the highest of its set.
    pub fn leaders(mut self) -> IndexVec<I, I> {
        self.0.indices().map(|it| self.find(it)).collect()
    }
}
