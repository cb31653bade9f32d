//! The cheapest way to give a node another register by swapping two registers on a set of nodes.
//!
//! Among the nodes that have either register, two that interfere must swap together (a Kempe
//! chain), and two with a move between them pay its weight unless they do. Some cannot swap at
//! all. So the best set is the source side of a minimum cut, found here by augmenting paths that
//! stay near the node.

use index_vec::{IndexVec, index_vec};

use super::Colors;
use super::affinities::{Affinities, Link, Rank};
use crate::graph::allowance::Allowance;
use crate::graph::{Graph, Node};
use crate::target::Reg;

/// Give `node` the register `to`, while `anchor` keeps its own.
#[derive(Clone, Copy)]
pub struct Wish {
    pub node: Node,
    pub to: Reg,
    pub anchor: Node,
    /// Give up once the moves that would break weigh this much.
    pub limit: i64,
    /// Give up on a set larger than this.
    pub reach: usize,
}

pub enum Failure {
    TooDear,
    TooLarge,
}

/// How the search has come to a node of the set.
#[derive(Clone, Copy)]
struct Arrival {
    /// A place in the set.
    from: u32,
    /// `None` for an interference.
    by: Option<Rank>,
}

pub struct Cutter {
    pub allowance: Allowance,
    /// Edges looked at so far.
    pub work: u64,
    /// In the order of the search. After success, the nodes that swap.
    pub set: Vec<Node>,
    /// The nodes on the paths that the cut had to cross.
    pub obstacles: Vec<Node>,
    is_in_set: IndexVec<Node, bool>,
    arrivals: Vec<Arrival>,
    /// From each move's lower end to its higher.
    flow: IndexVec<Rank, i64>,
    carrying: Vec<Rank>,
}

impl Cutter {
    pub fn new(moves: &Affinities) -> Self {
        Cutter {
            allowance: Allowance::of(moves.graph),
            work: 0,
            set: Vec::new(),
            obstacles: Vec::new(),
            is_in_set: index_vec![false; moves.graph.node_count()],
            arrivals: Vec::new(),
            flow: index_vec![0; moves.count()],
            carrying: Vec::new(),
        }
    }

    pub fn is_in_set(&self, node: Node) -> bool {
        self.is_in_set[node]
    }

    /// Only the moves in sight count. The node must be allowed its wish.
    pub fn cut(&mut self, moves: &Affinities, colors: &Colors, wish: Wish) -> Result<(), Failure> {
        self.carrying.drain(..).for_each(|rank| self.flow[rank] = 0);
        self.truncate(0);
        self.add(wish.node, Arrival { from: 0, by: None });
        let (mut total, mut next) = (0, 0);
        while let Some(sink) = self.find_path(moves, colors, wish, next)? {
            let (amount, bottleneck) = self.bottleneck(moves, sink).ok_or(Failure::TooDear)?;
            total += amount;
            if total >= wish.limit {
                return Err(Failure::TooDear);
            }
            self.augment(sink, amount);
            // Up to the move that is now full, a new search would go the same way.
            next = self.arrivals[bottleneck].from as usize;
            self.truncate(bottleneck);
        }
        Ok(())
    }

    /// Breadth first from the place `next` to that of a node that cannot swap. Without one, `set` is
    /// the cut's source side.
    fn find_path(
        &mut self,
        moves: &Affinities,
        colors: &Colors,
        wish: Wish,
        mut next: usize,
    ) -> Result<Option<usize>, Failure> {
        let (graph, first) = (moves.graph, colors[wish.node]);
        while let Some(&node) = self.set.get(next) {
            let (own, neighbors, links) = (colors[node], graph.neighbors(node), moves.links(node));
            let (other, from) = (if own == first { wish.to } else { first }, next as u32);
            if self.set.len() > wish.reach {
                return Err(Failure::TooLarge);
            }
            self.work += 8 + (neighbors.len() + 2 * links.len()) as u64;
            if is_blocked_by_alias(graph, colors, node, other) {
                return Ok(Some(next));
            }
            for &neighbor in neighbors {
                if colors[neighbor] == other && !self.is_in_set[neighbor] {
                    self.add(neighbor, Arrival { from, by: None });
                    if neighbor == wish.anchor || !self.allowance.allows(neighbor, own) {
                        return Ok(Some(self.set.len() - 1));
                    }
                }
            }
            for &Link { rank, partner, weight } in links {
                let is_open = (rank < moves.horizon)
                    & (colors[partner] == own)
                    & !self.is_in_set[partner]
                    & (self.flow[rank] * direction(node, partner) < weight);
                if is_open {
                    self.add(partner, Arrival { from, by: Some(rank) });
                    if partner == wish.anchor || !self.allowance.allows(partner, other) {
                        return Ok(Some(self.set.len() - 1));
                    }
                }
            }
            next += 1;
        }
        Ok(None)
    }

    fn add(&mut self, node: Node, arrival: Arrival) {
        self.is_in_set[node] = true;
        self.set.push(node);
        self.arrivals.push(arrival);
    }

    fn truncate(&mut self, length: usize) {
        self.set.drain(length..).for_each(|node| self.is_in_set[node] = false);
        self.arrivals.truncate(length);
    }

    /// The least room on the path, and the place that the first such move leads to. `None` on a path of
    /// interferences alone.
    fn bottleneck(&mut self, moves: &Affinities, sink: usize) -> Option<(i64, usize)> {
        self.obstacles.extend(path(&self.arrivals, sink).map(|place| self.set[place]));
        let room = |place: usize| {
            let Arrival { from, by } = self.arrivals[place];
            let outward = self.flow[by?] * direction(self.set[from as usize], self.set[place]);
            Some((moves.weight(by?) - outward, place))
        };
        path(&self.arrivals, sink).filter_map(room).min()
    }

    fn augment(&mut self, sink: usize, amount: i64) {
        for place in path(&self.arrivals, sink) {
            if let Arrival { from, by: Some(rank) } = self.arrivals[place] {
                self.flow[rank] += amount * direction(self.set[from as usize], self.set[place]);
                self.carrying.push(rank);
            }
        }
    }
}

/// Whether a neighbour has a register that overlaps `reg` without being it, which no swap takes away.
pub fn is_blocked_by_alias(graph: &Graph, colors: &Colors, node: Node, reg: Reg) -> bool {
    let overlaps = |&it: &Node| colors[it] != reg && graph.target().conflict(reg, colors[it]);
    graph.target().has_aliases() && graph.neighbors(node).iter().any(overlaps)
}

/// The places from `sink` back to the start.
fn path(arrivals: &[Arrival], sink: usize) -> impl Iterator<Item = usize> {
    std::iter::successors(Some(sink), |&place| (place > 0).then(|| arrivals[place].from as usize))
}

fn direction(from: Node, to: Node) -> i64 {
    if from < to { 1 } else { -1 }
}
