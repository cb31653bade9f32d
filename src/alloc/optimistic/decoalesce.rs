//! `De-coalescing` of Bouchez, Darte and Rastello: simplify, and whenever that is stuck, undo the
//! cheapest merged move in the stuck core.
//!
//! The merged moves form a forest, so undoing one splits its group in two. A register is never
//! simplified, which would put all of its moves in every core; one counts only if the nodes that
//! hang on it interfere with the core.

use index_vec::{IndexVec, index_vec};

use crate::alloc::conservative::brute_force::simplify_from;
use crate::alloc::{Decision, Run, Scheme, Stopped};
use crate::graph::merged::{MergedGraph, Place};
use crate::graph::partition::Partition;
use crate::graph::{MoveId, Node};

pub fn until_greedy(run: &mut Run, scheme: Scheme) -> Result<(), Stopped> {
    let mut forest = Forest::new(run, scheme);
    // A split can raise the degree of a node that is simplified already, hence further passes.
    for pass in 1.. {
        let splits = run.state.trial(|graph| forest.one_pass(graph));
        if splits.is_empty() {
            break;
        }
        splits
            .into_iter()
            .try_for_each(|(id, part)| run.decide(Decision::Split(id, pass, part.into())))?;
    }
    Ok(())
}

struct Forest {
    /// Each node's tree edges: a merged move, or a bond that is not ours to undo.
    edges: IndexVec<Node, Vec<(Node, Option<MoveId>)>>,
    /// The moves among them, cheapest first.
    moves: Vec<MoveId>,
}

impl Forest {
    fn new(run: &Run, scheme: Scheme) -> Forest {
        let (graph, input) = (run.graph(), run.graph().input());
        let forced = run.log.iter().filter_map(|decision| match *decision {
            Decision::Force(node, reg) => Some([node, input.node_of(reg)]),
            _ => None,
        });
        let bonds =
            input.virtual_registers().map(|node| [node, run.state.start_group(node)]).chain(forced);
        let merged = scheme.move_order(input).into_iter().filter(|&id| {
            graph.ends(id)[0] == graph.ends(id)[1] && input.moves()[id].part.is_none()
        });
        let edges = bonds
            .map(|ends| (ends, None))
            .chain(merged.map(|id| (input.moves()[id].ends, Some(id))));

        let mut forest =
            Forest { edges: index_vec![Vec::new(); input.node_count()], moves: Vec::new() };
        let mut trees = Partition::new(input.node_count());
        for ([a, b], id) in edges.filter(|&([a, b], _)| trees.join(a, b)) {
            forest.edges[a].push((b, id));
            forest.edges[b].push((a, id));
            forest.moves.extend(id);
        }
        forest.moves.reverse();
        forest
    }

    fn one_pass(&mut self, graph: &mut MergedGraph) -> Vec<(MoveId, Vec<Node>)> {
        simplify_from(graph, graph.groups_in(Place::InGraph).collect());
        let mut splits = Vec::new();
        loop {
            // What splits off a register enters the core, and may bring a cheaper move with it.
            let before = splits.len();
            for id in std::mem::take(&mut self.moves) {
                match self.part_in_core(graph, id) {
                    Some(part) => {
                        self.split(graph, id, &part);
                        splits.push((id, part));
                    }
                    None => self.moves.push(id),
                }
            }
            if splits.len() == before {
                // Whatever is still stuck would be so without any merge.
                return splits;
            }
        }
    }

    /// The nodes that undoing the move would take out of their group, if the move is in the core.
    fn part_in_core(&self, graph: &MergedGraph, id: MoveId) -> Option<Vec<Node>> {
        let [a, b] = graph.input().moves()[id].ends;
        let group = graph.group(a);
        if !graph.is_in_graph(group) && !graph.is_register(group) {
            return None;
        }
        // Both sides grow in step, so that the larger is seldom walked whole.
        let mut sides = [self.side(a, b), self.side(b, a)];
        let mut parts = [Vec::new(), Vec::new()];
        let smaller = (0..2)
            .cycle()
            .find(|&side| sides[side].next().map(|node| parts[side].push(node)).is_none())?;
        let side = if parts[smaller].contains(&group) { 1 - smaller } else { smaller };
        let mut part = std::mem::take(&mut parts[side]);
        part.extend(&mut sides[side]);
        // The first node names the new group; one from the middle survives later splits best.
        let middle = part.len() / 2;
        part.swap(0, middle);

        let mut neighbors = part.iter().flat_map(|&node| graph.input().neighbors(node));
        (graph.is_in_graph(group) || neighbors.any(|&it| graph.is_in_graph(graph.group(it))))
            .then_some(part)
    }

    /// The tree that `start` is in without its edge to `cut`.
    fn side(&self, start: Node, cut: Node) -> impl Iterator<Item = Node> + '_ {
        let mut stack = vec![(start, cut)];
        std::iter::from_fn(move || {
            let (node, parent) = stack.pop()?;
            stack
                .extend(self.edges[node].iter().filter(|it| it.0 != parent).map(|it| (it.0, node)));
            Some(node)
        })
    }

    fn split(&mut self, graph: &mut MergedGraph, id: MoveId, part: &[Node]) {
        let ends = graph.input().moves()[id].ends;
        ends.into_iter().for_each(|end| self.edges[end].retain(|it| it.1 != Some(id)));
        let group = graph.group(part[0]);
        graph.split(part);
        let mut suspects = vec![group, part[0]];
        suspects.extend(graph.neighbors_in_graph(part[0]));
        if !graph.target().is_plain() {
            suspects.extend(graph.neighbors_in_graph(group));
        }
        simplify_from(graph, suspects);
    }
}
