//! Cuts a graph into pieces that can be solved apart: its components, and the parts that hang on
//! a clique separator and care for no register in particular. Whatever colours the separator
//! gets, renaming registers makes such a part's best colouring fit.

use std::sync::Arc;

use index_vec::{IndexVec, index_vec};
use itertools::Itertools;

use super::cover::clique_cover;
use crate::alloc::recoloring::{Colors, with_registers};
use crate::graph::partition::Partition;
use crate::graph::project::Image;
use crate::graph::{Graph, GraphBuilder, Move, Node, VirtualRegister};

/// Bounds the search for what hangs on each clique.
const MAX_HANGING: usize = 200;

pub struct Piece {
    pub graph: Arc<Graph>,
    /// The node that each virtual register stands for: first the separator's, then the piece's own.
    nodes: Vec<Node>,
    separator: usize,
}

impl Piece {
    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    pub fn colors_from(&self, whole: &Colors) -> Colors {
        with_registers(&self.graph, self.nodes.iter().map(|&node| whole[node]))
    }

    /// The pieces must be written back in their order, which colours each separator first.
    pub fn write_back(&self, colors: &Colors, whole: &mut Colors) {
        let mut renamed = self.graph.target().registers().collect_vec();
        for (&node, own) in self.nodes[..self.separator].iter().zip(colors) {
            let holder = renamed.iter().position(|&it| it == whole[node]).expect("a permutation");
            renamed.swap(own.index(), holder);
        }
        self.nodes.iter().zip(colors).for_each(|(&node, own)| whole[node] = renamed[own.index()]);
    }
}

pub fn pieces(graph: &Graph) -> Vec<Piece> {
    let mut is_cut_off = index_vec![false; graph.virtual_register_count()];
    let hanging = hanging_pieces(graph, &mut is_cut_off);
    let remaining = graph.virtual_registers().filter(|&node| !is_cut_off[node]);
    let mut components = Partition::new(graph.virtual_register_count());
    for node in remaining.clone() {
        adjacent(graph, node)
            .filter(|&it| !is_cut_off[it])
            .for_each(|it| _ = components.join(node, it));
    }
    let sorted =
        remaining.map(|node| (components.find(node), node)).sorted_unstable().collect_vec();
    let component = |members: &[(Node, Node)]| {
        let nodes = members.iter().map(|it| it.1).collect_vec();
        Piece { graph: Arc::new(graph.restricted_to(&nodes, |_| Image::Gone)), nodes, separator: 0 }
    };
    sorted.chunk_by(|a, b| a.0 == b.0).map(component).chain(hanging.into_iter().rev()).collect()
}

/// The virtual registers that interfere with `node` or have a move to it.
pub fn adjacent(graph: &Graph, node: Node) -> impl Iterator<Item = Node> + '_ {
    let partners =
        graph.partners(node).map(|it| it.0).filter(|&it| graph.as_register(it).is_none());
    graph.neighbors(node).iter().copied().chain(partners)
}

fn hanging_pieces(graph: &Graph, is_cut_off: &mut IndexVec<Node, bool>) -> Vec<Piece> {
    let target = graph.target();
    let is_free = |node| {
        graph.allowed(node).count() == target.k()
            && graph.partners(node).all(|it| graph.as_register(it.0).is_none())
    };
    let is_free: IndexVec<Node, bool> =
        graph.virtual_registers().map(|node| !target.has_aliases() && is_free(node)).collect();
    if !is_free.iter().any(|&it| it) {
        return Vec::new();
    }
    let mut reached_from = index_vec![(usize::MAX, Node::new(0)); graph.virtual_register_count()];
    let mut found = Vec::new();
    for (index, clique) in clique_cover(graph).into_iter().enumerate() {
        let starts = clique.iter().flat_map(|&node| adjacent(graph, node).take(MAX_HANGING));
        for start in starts.filter(|it| clique.binary_search(it).is_err()) {
            let (mut part, mut separator) = (Vec::new(), Vec::new());
            let mut stack = Vec::from_iter((reached_from[start].0 != index).then_some(start));
            let is_closed = loop {
                let Some(node) = stack.pop() else { break true };
                if is_cut_off[node] || reached_from[node] == (index, start) {
                    continue;
                } else if clique.binary_search(&node).is_ok() {
                    separator.push(node);
                } else if is_free[node] && reached_from[node].0 != index && part.len() < MAX_HANGING
                {
                    part.push(node);
                    stack.extend(adjacent(graph, node));
                } else {
                    break false;
                }
                reached_from[node] = (index, start);
            };
            if is_closed && !part.is_empty() {
                part.iter().for_each(|&node| is_cut_off[node] = true);
                found.push(hanging_piece(graph, separator, part));
            }
        }
    }
    found
}

/// The separator's own restrictions and moves stay with the rest of the graph.
fn hanging_piece(graph: &Graph, separator: Vec<Node>, part: Vec<Node>) -> Piece {
    const SMALL: &str = "a piece is within the limits";
    let nodes = [&separator[..], &part].concat();
    let mut builder =
        GraphBuilder::derived(graph.shared_target(), vec![VirtualRegister::named(""); nodes.len()]);
    for ([(a, from), (b, to)], is_own) in
        nodes.iter().enumerate().array_combinations().map(|it| (it, it[1].0 >= separator.len()))
    {
        if graph.interfere(*from, *to) {
            builder.interfere(Node::new(a), Node::new(b)).expect(SMALL);
        }
        for id in graph.moves_between(*to, *from).filter(|_| is_own) {
            // Without aliases no register has a part, so it does not matter which end wants one.
            let Move { weight, part, .. } = graph.moves()[id];
            builder.add_part_move(Node::new(a), Node::new(b), part, weight).expect(SMALL);
        }
    }
    Piece { graph: Arc::new(builder.build()), nodes, separator: separator.len() }
}
