//! Grund and Hack's path cuts and clique-ray cuts: sets of moves of which some must break.

use std::collections::BTreeSet;
use std::sync::Arc;

use itertools::Itertools;

use crate::exact::paths::PathFinder;
use crate::graph::{Graph, MoveId, Node};

/// Each order of the moves closes other paths.
const ORDERS: usize = 6;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Cut {
    /// At least one of these moves breaks.
    Path(Vec<MoveId>),
    /// These moves join one node to a clique, so at most one is kept.
    CliqueRay(Vec<MoveId>),
}

impl Cut {
    pub fn moves(&self) -> &[MoveId] {
        let (Cut::Path(moves) | Cut::CliqueRay(moves)) = self;
        moves
    }

    /// How many of the moves must break.
    pub fn broken(&self) -> usize {
        match self {
            Cut::Path(_) => 1,
            Cut::CliqueRay(moves) => moves.len() - 1,
        }
    }
}

/// The cuts that a model starts with. A full list of paths would be exponential.
pub fn pool(graph: &Arc<Graph>) -> Vec<Cut> {
    let mut cuts: BTreeSet<Cut> =
        graph.virtual_registers().flat_map(|node| clique_rays(graph, node)).collect();
    let (mut paths, mut rng) = (PathFinder::new(graph.clone()), fastrand::Rng::with_seed(0));
    let mut order = graph.moves_by_weight();
    order.retain(|&id| !graph.is_impossible(id));
    for _ in 0..ORDERS {
        cuts.extend(paths.merge(&order, |_, found| found).into_iter().map(Cut::Path));
        rng.shuffle(&mut order);
    }
    cuts.into_iter().collect()
}

/// Covers the node's partners with cliques. A ray of two is a path, and is left to those.
fn clique_rays(graph: &Graph, node: Node) -> Vec<Cut> {
    let partner = |id: MoveId| graph.moves()[id].other(node);
    let exclude = |a, b| graph.interfere(a, b) || !graph.allowed(a).any(|reg| graph.allows(b, reg));
    let mut cliques: Vec<Vec<MoveId>> = Vec::new();
    for &id in graph
        .moves_of(node)
        .iter()
        .filter(|&&id| !graph.is_impossible(id) && graph.moves()[id].part.is_none())
    {
        match cliques
            .iter_mut()
            .take(32)
            .find(|clique| clique.iter().all(|&it| exclude(partner(it), partner(id))))
        {
            Some(clique) => clique.push(id),
            None => cliques.push(vec![id]),
        }
    }
    cliques.into_iter().filter(|clique| clique.len() > 2).map(Cut::CliqueRay).collect_vec()
}
