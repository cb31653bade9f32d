//! The moves that a search may keep, ranked by weight, with those below a *horizon* out of sight.

use index_vec::IndexVec;

use super::Colors;
use crate::graph::{Graph, Lists, Move, MoveId, Node};
use crate::target::Reg;

index_vec::define_index_type! {
    /// A move's place among the others, heaviest first.
    pub struct Rank = u32;
    DISABLE_MAX_INDEX_CHECK = true;
}

/// A move as one of its ends sees it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Link {
    pub rank: Rank,
    pub partner: Node,
    /// Signed, as gains are.
    pub weight: i64,
}

pub struct Affinities<'a> {
    pub graph: &'a Graph,
    ids: IndexVec<Rank, MoveId>,
    moves: IndexVec<Rank, Move>,
    links: Lists<Link>,
    /// Whether any move is to a part of a register.
    pub has_parts: bool,
    /// The first move that is out of sight.
    pub horizon: Rank,
}

impl<'a> Affinities<'a> {
    /// With all in sight.
    pub fn of(graph: &'a Graph) -> Self {
        let mut ids = IndexVec::from_vec(graph.moves_by_weight());
        ids.retain(|&id| graph.moves()[id].weight > 0 && !graph.is_impossible(id));
        let moves: IndexVec<Rank, Move> = ids.iter().map(|&id| graph.moves()[id]).collect();
        let links = moves.iter_enumerated().flat_map(|(rank, it)| {
            it.ends
                .map(|end| (end, Link { rank, partner: it.other(end), weight: it.weight as i64 }))
        });
        let links = Lists::new(graph.node_count(), links);
        let has_parts = graph.moves().iter().any(|it| it.part.is_some());
        Affinities { graph, horizon: ids.len_idx(), ids, moves, links, has_parts }
    }

    pub fn count(&self) -> usize {
        self.ids.len()
    }

    pub fn id(&self, rank: Rank) -> MoveId {
        self.ids[rank]
    }

    pub fn rank_of(&self, id: MoveId) -> Option<Rank> {
        self.ids.position(|&it| it == id)
    }

    pub fn ends(&self, rank: Rank) -> [Node; 2] {
        self.moves[rank].ends
    }

    pub fn weight(&self, rank: Rank) -> i64 {
        self.moves[rank].weight as i64
    }

    /// Heaviest first, in sight or not.
    pub fn links(&self, node: Node) -> &[Link] {
        self.links.get(node)
    }

    /// Whether the move disappears when its end `node` has `own`, and its other end `theirs`.
    pub fn keeps(&self, rank: Rank, node: Node, [own, theirs]: [Reg; 2]) -> bool {
        match self.has_parts {
            true => self.graph.is_kept(self.ids[rank], |it| if it == node { own } else { theirs }),
            false => own == theirs,
        }
    }

    pub fn remains(&self, rank: Rank, colors: &Colors) -> bool {
        let ends = self.ends(rank);
        !self.keeps(rank, ends[0], ends.map(|end| colors[end]))
    }

    /// Of those in sight.
    pub fn remaining(&self, colors: &Colors) -> impl Iterator<Item = Rank> {
        (0..self.horizon.index()).map(Rank::new).filter(|&rank| self.remains(rank, colors))
    }

    /// Of those in sight.
    pub fn cost(&self, colors: &Colors) -> i64 {
        self.remaining(colors).map(|rank| self.weight(rank)).sum()
    }
}
