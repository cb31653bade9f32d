//! Hack and Goos's "Copy coalescing by graph recoloring".
//!
//! A *chunk* is a set of nodes that moves connect and that do not interfere. The heaviest chunk
//! tries each register: every node takes it if its neighbours can be recoloured, recursively, to
//! make way. The best connected piece keeps the register for good, and the rest queue up again.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Arc;

use fixedbitset::FixedBitSet;
use itertools::Itertools;

use super::{Changes, Colors, Draft};
use crate::graph::merged::MergedGraph;
use crate::graph::{Graph, Node, Weight};
use crate::target::Reg;

/// The recursion is exponential, so each node's attempt is limited in depth and in all.
const MAX_DEPTH: usize = 7;
const MAX_TRIES: usize = 60;

pub struct Chunks<'a> {
    graph: &'a Graph,
    draft: Draft,
    queue: BinaryHeap<(Weight, Reverse<Vec<Node>>)>,
    /// Nodes that keep their register: for good, or while a chunk tries one.
    fixed: FixedBitSet,
    tries_left: usize,
}

impl<'a> Chunks<'a> {
    pub fn new(graph: &'a Graph, colors: Colors) -> Self {
        let mut merged = MergedGraph::new(Arc::new(graph.clone()));
        for id in graph.moves_by_weight() {
            let [a, b] = merged.ends(id);
            if a != b
                && graph.moves()[id].part.is_none()
                && !merged.is_register(a)
                && !merged.is_register(b)
                && merged.obstacle(a, b).is_none()
            {
                merged.merge(a, b);
            }
        }
        let mut fixed = FixedBitSet::with_capacity(graph.node_count());
        fixed.insert_range(graph.virtual_register_count()..);
        let mut chunks = Chunks {
            graph,
            draft: Draft::new(colors),
            queue: BinaryHeap::new(),
            fixed,
            tries_left: 0,
        };
        graph.virtual_registers().for_each(|group| {
            chunks.enqueue(merged.members(group).iter().copied().sorted().collect())
        });
        chunks
    }

    /// `None` when no chunk is left.
    pub fn color_next(&mut self) -> Option<Changes> {
        let (_, Reverse(mut chunk)) = self.queue.pop()?;
        let ideal = self.weight(&chunk, |_| true);
        let mut best: Option<(Weight, Reg, Vec<Node>)> = None;
        for reg in self.registers_for(&chunk) {
            let took = self.take(&chunk, reg);
            let kept = |piece: Vec<Node>| (self.weight(&piece, |it| it == reg), reg, piece);
            let pieces = self.pieces(&took).into_iter().map(kept);
            best = best.into_iter().chain(pieces).min_by_key(|it| Reverse(it.0));
            self.release(0);
            if best.as_ref().is_some_and(|it| it.0 == ideal) {
                break;
            }
        }
        let Some((_, reg, piece)) = best else { return Some(Vec::new()) };
        let took = self.take(&piece, reg);
        chunk.retain(|node| piece.binary_search(node).is_err());
        self.pieces(&chunk).into_iter().for_each(|rest| self.enqueue(rest));
        self.draft.trail.iter().for_each(|&(node, _)| self.fixed.remove(node.index()));
        self.fixed.extend(took.iter().map(|node| node.index()));
        Some(self.draft.take_changes())
    }

    /// `chunk` is sorted, here and below.
    fn enqueue(&mut self, chunk: Vec<Node>) {
        if chunk.iter().any(|&node| !self.graph.moves_of(node).is_empty()) {
            self.queue.push((self.weight(&chunk, |_| true), Reverse(chunk)));
        }
    }

    /// The moves within a chunk, and those to fixed nodes whose register `counts`.
    fn weight(&self, chunk: &[Node], counts: impl Fn(Reg) -> bool) -> Weight {
        let is_kept = |&(node, other, _): &(Node, Node, Weight)| match chunk.binary_search(&other) {
            Ok(_) => node < other,
            Err(_) => self.fixed[other.index()] && counts(self.draft.colors[other]),
        };
        let moves = chunk.iter().flat_map(|&node| {
            self.graph.partners(node).map(move |(other, weight)| (node, other, weight))
        });
        moves.filter(is_kept).map(|(_, _, weight)| weight).sum()
    }

    /// The parts of `nodes` that moves connect.
    fn pieces(&self, nodes: &[Node]) -> Vec<Vec<Node>> {
        let mut is_placed = vec![false; nodes.len()];
        let mut pieces = Vec::new();
        for start in 0..nodes.len() {
            let (mut piece, mut stack) = (Vec::new(), vec![start]);
            while let Some(index) = stack.pop() {
                if !std::mem::replace(&mut is_placed[index], true) {
                    piece.push(nodes[index]);
                    stack.extend(
                        self.graph
                            .partners(nodes[index])
                            .filter_map(|it| nodes.binary_search(&it.0).ok()),
                    );
                }
            }
            piece.sort_unstable();
            pieces.extend((!piece.is_empty()).then_some(piece));
        }
        pieces
    }

    /// Those that the nodes' fixed partners have come first, then those that their neighbours
    /// have least need of.
    fn registers_for(&self, nodes: &[Node]) -> Vec<Reg> {
        let graph = self.graph;
        let mut liking = vec![0_i128; graph.target().register_count()];
        for &node in nodes {
            for (partner, weight) in graph.partners(node).filter(|it| self.fixed[it.0.index()]) {
                liking[self.draft.colors[partner].index()] += i128::from(weight) * 16;
            }
            for &neighbor in graph.neighbors(node) {
                liking[self.draft.colors[neighbor].index()] -= 1;
                for (partner, weight) in
                    graph.partners(neighbor).filter(|it| self.fixed[it.0.index()])
                {
                    liking[self.draft.colors[partner].index()] -= i128::from(weight);
                }
            }
        }
        let usable = graph
            .target()
            .allocatable()
            .filter(|&reg| nodes.iter().any(|&it| graph.allows(it, reg)));
        usable.sorted_by_key(|reg| Reverse(liking[reg.index()])).collect()
    }

    /// Gives `reg` to as many of `nodes` as can have it, and returns those.
    fn take(&mut self, nodes: &[Node], reg: Reg) -> Vec<Node> {
        let mut takes = |node: Node| {
            let before = self.draft.trail.len();
            self.tries_left = MAX_TRIES;
            let took = self.graph.allows(node, reg) && self.change_color(node, reg, 0);
            // Those who made way may have to do so again.
            self.draft
                .trail
                .iter()
                .skip(before + 1)
                .for_each(|&(other, _)| self.fixed.remove(other.index()));
            took
        };
        nodes.iter().copied().filter(|&node| takes(node)).collect()
    }

    fn change_color(&mut self, node: Node, reg: Reg, depth: usize) -> bool {
        let graph = self.graph;
        let is_in_the_way =
            |this: &Self, it: Node| graph.target().conflict(this.draft.colors[it], reg);
        if graph.neighbors(node).iter().any(|&it| is_in_the_way(self, it) && self.fixed[it.index()])
        {
            return false;
        }
        let before = self.draft.trail.len();
        self.draft.set(node, reg);
        self.fixed.insert(node.index());
        let made_way = graph
            .neighbors(node)
            .iter()
            .all(|&it| !is_in_the_way(self, it) || self.evict(it, depth + 1));
        if !made_way {
            self.release(before);
        }
        made_way
    }

    fn evict(&mut self, node: Node, depth: usize) -> bool {
        if depth > MAX_DEPTH || self.tries_left == 0 {
            return false;
        }
        self.tries_left -= 1;
        self.registers_for(&[node]).into_iter().any(|reg| self.change_color(node, reg, depth))
    }

    /// Takes back the changes after the first `length`, and frees their nodes.
    fn release(&mut self, length: usize) {
        self.draft.trail[length..].iter().for_each(|&(node, _)| self.fixed.remove(node.index()));
        self.draft.roll_back(length);
    }
}
