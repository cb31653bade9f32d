//! Path cuts: paths of moves that cannot all be kept, since their ends cannot share a register.
//!
//! Grund and Hack's ends interfere. With precoloured nodes they may also have no register in
//! common, and so may three or more nodes of a tree of moves.

use std::collections::VecDeque;
use std::sync::Arc;

use fixedbitset::FixedBitSet;
use index_vec::{IndexVec, index_vec};
use itertools::Itertools;

use crate::graph::merged::MergedGraph;
use crate::graph::{Graph, MoveId, Node};

pub struct PathFinder {
    graph: Arc<Graph>,
    merged: MergedGraph,
    is_merged: FixedBitSet,
    /// For the nodes of the last search: its number, their distance, and the move that led there.
    reached: IndexVec<Node, (u32, u32, Option<MoveId>)>,
    search: u32,
}

impl PathFinder {
    pub fn new(graph: Arc<Graph>) -> Self {
        PathFinder {
            merged: MergedGraph::new(graph.clone()),
            is_merged: FixedBitSet::with_capacity(graph.moves().len()),
            reached: index_vec![(0, 0, None); graph.node_count()],
            search: 0,
            graph,
        }
    }

    pub fn graph(&self) -> &Graph {
        &self.graph
    }

    /// Merges `moves` in order. Each one that cannot be gives a cut with some of those before it.
    /// `inspect` then sees the merged graph and the cuts.
    pub fn merge<T>(
        &mut self,
        moves: &[MoveId],
        inspect: impl FnOnce(&mut MergedGraph, Vec<Vec<MoveId>>) -> T,
    ) -> T {
        let (mark, mut cuts) = (self.merged.mark(), Vec::new());
        let graph = self.graph.clone();
        self.is_merged.clear();
        for &id in moves.iter().filter(|&&id| graph.moves()[id].part.is_none()) {
            let [a, b] = self.merged.ends(id);
            if a != b && self.merged.obstacle(a, b).is_some() {
                cuts.push(self.cut_through(id));
                continue;
            } else if a != b {
                self.merged.merge(a, b);
            }
            self.is_merged.insert(id.index());
        }
        let result = inspect(&mut self.merged, cuts);
        self.merged.roll_back(mark);
        result
    }

    fn cut_through(&mut self, id: MoveId) -> Vec<MoveId> {
        let graph = self.graph.clone();
        let ends = graph.moves()[id].ends;
        self.search += 1;
        let nearby = self.spread(ends);
        let distance =
            |node: Node| Some(self.reached[node]).filter(|it| it.0 == self.search).map(|it| it.1);

        // Two nodes that interfere lie on different sides, and so must a register and its holder.
        let pairs = nearby.iter().flat_map(|&a| {
            graph
                .neighbors(a)
                .iter()
                .filter_map(move |&b| Some((distance(a)? + distance(b)?, vec![a, b])))
        });
        let restricting = self
            .restricting_nodes(&nearby)
            .map(|nodes| (nodes.iter().filter_map(|&it| distance(it)).sum(), nodes));
        let witnesses = match pairs.chain(restricting).min_by_key(|it| it.0) {
            Some((_, nodes)) => nodes,
            None => return self.cut_through_register(id, &nearby),
        };
        witnesses
            .into_iter()
            .flat_map(|node| self.way_back(node))
            .chain([id])
            .sorted_unstable()
            .dedup()
            .collect()
    }

    /// Breadth first along merged moves, but not through registers, where all paths would meet.
    fn spread(&mut self, starts: impl IntoIterator<Item = Node>) -> Vec<Node> {
        let (mut order, mut queue) = (Vec::new(), VecDeque::new());
        for start in starts {
            self.reached[start] = (self.search, 0, None);
            queue.push_back(start);
        }
        while let Some(node) = queue.pop_front() {
            order.push(node);
            let moves = if self.graph.as_register(node).is_some() {
                &[]
            } else {
                self.graph.moves_of(node)
            };
            for &id in moves.iter().filter(|it| self.is_merged[it.index()]) {
                let next = self.graph.moves()[id].other(node);
                if self.reached[next].0 != self.search {
                    self.reached[next] = (self.search, self.reached[node].1 + 1, Some(id));
                    queue.push_back(next);
                }
            }
        }
        order
    }

    fn way_back(&self, node: Node) -> impl Iterator<Item = MoveId> + '_ {
        let step =
            |node: Node| self.reached[node].2.map(|id| (id, self.graph.moves()[id].other(node)));
        std::iter::successors(step(node), move |&(_, node)| step(node)).map(|(id, _)| id)
    }

    /// A few of the nearest nodes that have no register in common.
    fn restricting_nodes(&self, nearby: &[Node]) -> Option<Vec<Node>> {
        let graph = &self.graph;
        let is_hopeless = |nodes: &[Node]| {
            !graph.target().registers().any(|reg| nodes.iter().all(|&it| graph.allows(it, reg)))
        };
        let (mut left, mut chosen) = (graph.target().registers().collect_vec(), Vec::new());
        for &node in nearby {
            if left.extract_if(.., |reg| !graph.allows(node, *reg)).count() > 0 {
                chosen.push(node);
            }
        }
        for index in (0..chosen.len()).rev().filter(|_| left.is_empty()) {
            let node = chosen.remove(index);
            if !is_hopeless(&chosen) {
                chosen.insert(index, node);
            }
        }
        left.is_empty().then_some(chosen)
    }

    /// The move would bring a node into a register that a neighbour of it has been merged into.
    fn cut_through_register(&mut self, id: MoveId, nearby: &[Node]) -> Vec<MoveId> {
        let graph = self.graph.clone();
        let mut cut = vec![id];
        let mut left = graph.target().registers().collect_vec();
        let mut holders = Vec::new();
        for &node in nearby {
            let mut is_needed = left.extract_if(.., |reg| !graph.allows(node, *reg)).count() > 0;
            for &neighbor in graph.neighbors(node) {
                if let Some(held) = self.merged.color(neighbor)
                    && left.extract_if(.., |reg| graph.target().conflict(*reg, held)).count() > 0
                {
                    holders.push(neighbor);
                    is_needed = true;
                }
            }
            if is_needed {
                cut.extend(self.way_back(node));
            }
        }
        for holder in holders {
            self.search += 1;
            let around = self.spread([holder]);
            let is_pinned = |&it: &Node| {
                graph.as_register(it).is_some() || graph.virtual_register(it).pin.is_some()
            };
            cut.extend(
                around.into_iter().find(is_pinned).into_iter().flat_map(|it| self.way_back(it)),
            );
        }
        cut.into_iter().sorted_unstable().dedup().collect()
    }
}
