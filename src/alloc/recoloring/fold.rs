//! Reductions that keep the optimum: setting aside nodes that matter to no move, and *folding*.
//!
//! A set of nodes folds onto their partners if each node's move to its partner weighs as much as
//! all its other moves together, and whatever a node must avoid, its partner avoids too. Any
//! colouring can then give each node its partner's register at no loss. This covers Blazy and
//! Robillard's dominated cliques: the live-range splits that can never pay.

use std::collections::VecDeque;

use fixedbitset::FixedBitSet;
use itertools::Itertools;

use crate::alloc::{Decision, Run, Stopped};
use crate::graph::merged::{MergedGraph, Place};
use crate::graph::{MoveId, Node, Weight};

/// Only small things are folded, onto large ones, which keeps the search linear.
const MAX_SIZE: usize = 64;

pub fn reduce(run: &mut Run) -> Result<(), Stopped> {
    let mut queue: VecDeque<Node> = run.graph().groups_in(Place::InGraph).collect();
    let mut is_queued: FixedBitSet = queue.iter().map(|node| node.index()).collect();
    // Nodes without moves stand in the way of folding, so they go first.
    let bystanders: Vec<Node> =
        queue.iter().copied().filter(|&it| run.graph().moves(it).next().is_none()).collect();
    bystanders.into_iter().for_each(|node| queue.push_front(node));
    while let Some(node) = queue.pop_front() {
        is_queued.remove(node.index());
        let graph = run.graph();
        if !graph.is_in_graph(node) {
            continue;
        }
        let (decision, changed) =
            if !graph.is_significant(node) && possible_moves(graph, node).next().is_none() {
                (Decision::Simplify(node), vec![node])
            } else if let Some(links) = Folding::starting_at(graph, node) {
                (
                    Decision::Fold(links.iter().map(|link| link.id).collect()),
                    links.iter().map(|link| link.node).collect(),
                )
            } else {
                continue;
            };
        let nearby =
            |&it: &Node| graph.neighbors_in_graph(it).chain(graph.moves(it).map(|(_, to)| to));
        let suspects = changed.iter().flat_map(nearby).collect_vec();
        run.decide(decision)?;
        for suspect in suspects.into_iter().map(|it| run.graph().group(it)) {
            if run.graph().is_in_graph(suspect) && !is_queued.put(suspect.index()) {
                queue.push_back(suspect);
            }
        }
    }
    Ok(())
}

fn possible_moves(graph: &MergedGraph, node: Node) -> impl Iterator<Item = (MoveId, Node)> + '_ {
    let is_present = |it| graph.is_in_graph(it) || graph.is_register(it);
    graph.moves(node).filter(move |&(id, to)| {
        is_present(to) && (is_partial(graph, id) || graph.obstacle(node, to).is_none())
    })
}

fn is_partial(graph: &MergedGraph, id: MoveId) -> bool {
    graph.input().moves()[id].part.is_some()
}

#[derive(Clone, Copy)]
struct Link {
    node: Node,
    partner: Node,
    id: MoveId,
}

struct Folding<'a> {
    graph: &'a MergedGraph,
    links: Vec<Link>,
}

impl<'a> Folding<'a> {
    fn starting_at(graph: &'a MergedGraph, node: Node) -> Option<Vec<Link>> {
        dominant_links(graph, node)
            .into_iter()
            .find_map(|link| Folding { graph, links: vec![link] }.close())
    }

    /// Adds every neighbour that could otherwise clash with a partner's register.
    fn close(mut self) -> Option<Vec<Link>> {
        let graph = self.graph;
        let mut next = 0;
        while let Some(&Link { node, partner, .. }) = self.links.get(next) {
            for neighbor in graph.neighbors_in_graph(node) {
                if !self.are_apart(partner, self.image(neighbor)) {
                    let mut options = dominant_links(graph, neighbor).into_iter();
                    let link = options.find(|link| self.are_apart(partner, link.partner));
                    let has_room = self.image(neighbor) == neighbor && self.links.len() < MAX_SIZE;
                    self.links.push(link.filter(|_| has_room)?);
                }
            }
            next += 1;
        }
        // A neighbour that was fine where it stood may have joined the set since.
        let holds = |link: &Link| {
            self.image(link.partner) == link.partner
                && graph
                    .neighbors_in_graph(link.node)
                    .all(|it| self.are_apart(link.partner, self.image(it)))
        };
        self.links.iter().all(holds).then_some(self.links)
    }

    fn image(&self, node: Node) -> Node {
        self.links.iter().find(|link| link.node == node).map_or(node, |link| link.partner)
    }

    /// Whether no colouring gives the two overlapping registers.
    fn are_apart(&self, a: Node, b: Node) -> bool {
        let graph = self.graph;
        let [low, high] = [a.min(b), a.max(b)];
        match graph.input().as_register(high) {
            Some(reg) => {
                graph.target().conflicts(reg).iter().all(|&alias| !graph.allows(low, alias))
            }
            None => graph.adjacent(a, b),
        }
    }
}

/// The partners that hold at least half of the node's move weight, and are allowed no register
/// that it is not.
fn dominant_links(graph: &MergedGraph, node: Node) -> Vec<Link> {
    if graph.members(node).len().max(graph.neighbors(node).len()) > MAX_SIZE {
        return Vec::new();
    }
    let weight = |&(id, _): &(MoveId, Node)| graph.input().moves()[id].weight;
    let mut moves = possible_moves(graph, node).sorted_by_key(|&(_, to)| to).collect_vec();
    let total: Weight = moves.iter().map(weight).sum();
    moves.retain(|it| !is_partial(graph, it.0));
    let dominant = moves
        .chunk_by(|a, b| a.1 == b.1)
        .filter(|same| 2 * same.iter().map(weight).sum::<Weight>() >= total);
    let links = dominant.map(|same| Link { node, partner: same[0].1, id: same[0].0 });
    links.filter(|link| graph.allows_all_of(node, link.partner)).collect()
}
