//! Cliques that together cover every interference.
//!
//! On a chordal graph these are its maximal cliques, read off an elimination order as Gavril does.
//! On any other, each node's earlier neighbours are covered greedily.

use std::cmp::Reverse;

use fixedbitset::FixedBitSet;
use itertools::Itertools;

use crate::graph::chordal::Search;
use crate::graph::{Graph, Node};

pub fn clique_cover(graph: &Graph) -> Vec<Vec<Node>> {
    let search = Search::new(graph);
    let mut cliques: Vec<Vec<Node>> = Vec::new();
    let mut cliques_of = vec![Vec::new(); graph.virtual_register_count()];
    // The latest nodes have the largest cliques behind them, which then cover the earlier ones'.
    for &node in search.order.iter().rev() {
        let covered =
            cliques_of[node.index()].iter().flat_map(|&index: &usize| &cliques[index]).copied();
        let covered = covered.sorted_unstable().dedup().collect_vec();
        let earlier = search
            .earlier_neighbors(node)
            .sorted_by_key(|&it| Reverse(graph.neighbors(it).len()))
            .collect_vec();
        let mut uncovered =
            earlier.iter().copied().filter(|it| covered.binary_search(it).is_err()).collect_vec();
        while !uncovered.is_empty() {
            let mut clique = vec![node];
            for &candidate in uncovered.iter().chain(&earlier) {
                if clique.iter().all(|&member| graph.interfere(member, candidate)) {
                    clique.push(candidate);
                }
            }
            uncovered.retain(|it| !clique.contains(it));
            clique.iter().for_each(|member| cliques_of[member.index()].push(cliques.len()));
            clique.sort_unstable();
            cliques.push(clique);
        }
    }
    cliques
}

/// How many of the units that a clique can reach it does not need; `None` if it needs more.
pub fn spare_units(graph: &Graph, clique: &[Node]) -> Option<usize> {
    let units = |node| graph.allowed(node).map(|reg| graph.target().units(reg));
    let reachable: FixedBitSet =
        clique.iter().flat_map(|&node| units(node)).flatten().copied().collect();
    let needed =
        clique.iter().map(|&node| units(node).map(<[usize]>::len).min()).sum::<Option<usize>>()?;
    reachable.count_ones(..).checked_sub(needed)
}
