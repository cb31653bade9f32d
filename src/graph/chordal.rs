//! Chordality of the interferences among virtual registers, by Tarjan and Yannakakis's maximum
//! cardinality search, with a witness either way.

use std::collections::VecDeque;

use index_vec::{IndexVec, index_vec};

use super::{Graph, Node};

#[derive(Clone, Debug, PartialEq)]
pub enum Chordality {
    Chordal {
        largest_clique: Vec<Node>,
    },
    /// A cycle of four or more nodes without a chord.
    Hole(Vec<Node>),
}

impl Chordality {
    pub fn is_chordal(&self) -> bool {
        matches!(self, Chordality::Chordal { .. })
    }

    pub fn witness(&self) -> &[Node] {
        let (Chordality::Chordal { largest_clique: nodes } | Chordality::Hole(nodes)) = self;
        nodes
    }

    pub fn of(graph: &Graph) -> Chordality {
        let search = Search::new(graph);
        let mut largest_clique = Vec::new();
        for &node in &search.order {
            let earlier: Vec<Node> = search.earlier_neighbors(node).collect();
            if let Some(&parent) = earlier.iter().max_by_key(|&&it| search.rank[it])
                && let Some(&other) =
                    earlier.iter().find(|&&it| it != parent && !graph.interfere(parent, it))
            {
                return Chordality::Hole(hole(graph, node, parent, other));
            }
            if earlier.len() >= largest_clique.len() {
                largest_clique = [earlier, vec![node]].concat();
            }
        }
        largest_clique.sort_unstable();
        Chordality::Chordal { largest_clique }
    }
}

/// On a chordal graph, each node's earlier neighbours in this order form a clique.
pub struct Search<'a> {
    graph: &'a Graph,
    pub order: Vec<Node>,
    rank: IndexVec<Node, usize>,
}

impl<'a> Search<'a> {
    /// Always takes next a node with the most neighbours taken already.
    pub fn new(graph: &'a Graph) -> Self {
        Search::starting_at(graph, None)
    }

    /// Another search, from the node that this one took last.
    pub fn back(&self) -> Self {
        Search::starting_at(self.graph, self.order.last().copied())
    }

    fn starting_at(graph: &'a Graph, first: Option<Node>) -> Self {
        const UNTAKEN: usize = usize::MAX;
        let mut search = Search {
            graph,
            order: Vec::new(),
            rank: index_vec![UNTAKEN; graph.virtual_register_count()],
        };
        let mut taken_neighbors: IndexVec<Node, usize> =
            index_vec![0; graph.virtual_register_count()];
        let mut buckets: Vec<Vec<Node>> =
            vec![graph.virtual_registers().rev().chain(first).collect()];
        while let Some(fullest) = buckets.last_mut() {
            match fullest.pop() {
                None => _ = buckets.pop(),
                Some(node) if search.rank[node] != UNTAKEN => {}
                Some(node) => {
                    search.rank[node] = search.order.len();
                    search.order.push(node);
                    for &neighbor in
                        graph.neighbors(node).iter().filter(|&&it| search.rank[it] == UNTAKEN)
                    {
                        taken_neighbors[neighbor] += 1;
                        buckets
                            .resize(buckets.len().max(taken_neighbors[neighbor] + 1), Vec::new());
                        buckets[taken_neighbors[neighbor]].push(neighbor);
                    }
                }
            }
        }
        search
    }

    pub fn earlier_neighbors(&self, node: Node) -> impl Iterator<Item = Node> + '_ {
        self.graph
            .neighbors(node)
            .iter()
            .copied()
            .filter(move |&it| self.rank[it] < self.rank[node])
    }
}

/// `node`, then a shortest path between two of its neighbours that avoids all its others.
fn hole(graph: &Graph, node: Node, from: Node, to: Node) -> Vec<Node> {
    let mut came_from: IndexVec<Node, Option<Node>> =
        index_vec![None; graph.virtual_register_count()];
    let mut queue = VecDeque::from([from]);
    while let Some(here) = queue.pop_front() {
        for &next in graph.neighbors(here) {
            if next != node
                && came_from[next].is_none()
                && (next == to || !graph.interfere(node, next))
            {
                came_from[next] = Some(here);
                queue.extend((next != to).then_some(next));
            }
        }
    }
    [node].into_iter().chain(std::iter::successors(Some(to), |&it| came_from[it])).collect()
}

#[cfg(test)]
mod tests {
    use itertools::Itertools;

    use super::*;
    use crate::testing::for_random_graphs;

    #[test]
    fn both_witnesses_hold_up() {
        let mut holes = 0;
        for_random_graphs(1000, 9, |graph, _| {
            let edges_among = |nodes: &[Node]| {
                nodes.iter().array_combinations().filter(|&[&a, &b]| graph.interfere(a, b)).count()
            };
            let is_clique =
                |nodes: &Vec<Node>| edges_among(nodes) * 2 + nodes.len() == nodes.len().pow(2);
            match Chordality::of(graph) {
                Chordality::Hole(cycle) => {
                    assert!(cycle.len() >= 4 && edges_among(&cycle) == cycle.len());
                    assert!(
                        (0..cycle.len())
                            .all(|at| graph.interfere(cycle[at], cycle[(at + 1) % cycle.len()]))
                    );
                    holes += 1;
                }
                Chordality::Chordal { largest_clique } => {
                    let largest = graph
                        .virtual_registers()
                        .powerset()
                        .filter(is_clique)
                        .map(|it| it.len())
                        .max();
                    assert!(is_clique(&largest_clique) && Some(largest_clique.len()) == largest);
                    // A graph has a hole if some four or more nodes with no triangle all have degree 2.
                    let is_holes = |nodes: &Vec<Node>| {
                        let degree =
                            |&a: &Node| nodes.iter().filter(|&&b| graph.interfere(a, b)).count();
                        nodes.len() >= 4
                            && nodes.iter().all(|it| degree(it) == 2)
                            && !nodes.iter().copied().combinations(3).any(|it| is_clique(&it))
                    };
                    assert!(!graph.virtual_registers().powerset().any(|it| is_holes(&it)));
                }
            }
        });
        assert!(holes > 100);
    }
}
