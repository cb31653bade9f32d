//! Finds a large clique. One with more nodes than there are registers proves a spill necessary.

use std::cmp::Reverse;

use itertools::Itertools;

use super::Node;
use super::merged::MergedGraph;

/// Bounds the search on large graphs; a miss only leaves the question open.
const SEEDS: usize = 64;

/// Grows a clique greedily from each of the best connected of `nodes`, and returns the largest.
pub fn large_clique(graph: &MergedGraph, nodes: &[Node]) -> Vec<Node> {
    let best_connected = |node: &Node| Reverse(graph.neighbors(*node).len());
    let grow = |seed: Node| {
        let mut clique = vec![seed];
        let rivals = graph.neighbors(seed).filter(|&it| graph.is_contender(it));
        for candidate in rivals.sorted_by_key(best_connected) {
            if clique.iter().all(|&member| graph.adjacent(candidate, member)) {
                clique.push(candidate);
            }
        }
        clique
    };
    let seeds = nodes.iter().copied().sorted_by_key(best_connected).take(SEEDS);
    seeds.map(grow).max_by_key(Vec::len).unwrap_or_default()
}
