//! The cheapest way to give a node another register by swapping two registers on a set of nodes.
//!
//! Among the nodes that have either register, two that interfere must swap together (a Kempe
//! chain), and two with a move between them pay its weight unless they do. Some cannot swap at
//! all. So the best set is the source side of a minimum cut, found here by augmenting paths that
//! stay near the node.

use index_vec::{IndexVec, index_vec};

use super::Colors;
use crate::graph::allowance::Allowance;
use crate::graph::{Graph, MoveId, Node, Weight};
use crate::target::Reg;

/// Give `node` the register `to`, while `anchor` keeps its own.
#[derive(Clone, Copy)]
pub struct Wish {
    pub node: Node,
    pub to: Reg,
    pub anchor: Node,
    /// Give up once the moves that would break weigh this much.
    pub limit: Weight,
    /// Give up on a set larger than this.
    pub reach: usize,
}

pub enum Failure {
    TooDear,
    TooLarge,
}

pub struct Cutter<'a> {
    graph: &'a Graph,
    pub allowance: Allowance,
    /// Edges looked at so far.
    pub work: u64,
    /// After success, the nodes that swap.
    pub set: Vec<Node>,
    /// The nodes on the paths that the cut had to cross.
    pub obstacles: Vec<Node>,
    /// The search that last reached each node, and from where.
    reached: IndexVec<Node, (u32, Node, Option<MoveId>)>,
    search: u32,
    /// From each move's first end to its second.
    flow: IndexVec<MoveId, i64>,
    carrying: Vec<MoveId>,
}

impl<'a> Cutter<'a> {
    pub fn new(graph: &'a Graph) -> Self {
        Cutter {
            graph,
            allowance: Allowance::of(graph),
            work: 0,
            set: Vec::new(),
            obstacles: Vec::new(),
            reached: index_vec![(0, Node::new(0), None); graph.node_count()],
            search: 0,
            flow: index_vec![0; graph.moves().len()],
            carrying: Vec::new(),
        }
    }

    pub fn is_in_set(&self, node: Node) -> bool {
        self.reached[node].0 == self.search
    }

    pub fn cut(&mut self, colors: &Colors, wish: Wish) -> Result<(), Failure> {
        self.carrying.drain(..).for_each(|id| self.flow[id] = 0);
        let mut total: Weight = 0;
        while let Some(sink) = self.find_path(colors, wish)? {
            total = total.saturating_add(self.augment(wish.node, sink));
            if total >= wish.limit {
                return Err(Failure::TooDear);
            }
        }
        Ok(())
    }

    /// Breadth first to a node that cannot swap. Without one, `set` is the cut's source side.
    fn find_path(&mut self, colors: &Colors, wish: Wish) -> Result<Option<Node>, Failure> {
        let (graph, from) = (self.graph, colors[wish.node]);
        let has_aliases = graph.target().has_aliases();
        self.search += 1;
        self.set.clear();
        if self.is_stuck_when_reached(wish, wish.node, wish.to, (wish.node, None)) {
            return Ok(Some(wish.node));
        }
        let mut next = 0;
        while let Some(&node) = self.set.get(next) {
            let own = colors[node];
            let other = if own == from { wish.to } else { from };
            if self.set.len() > wish.reach {
                return Err(Failure::TooLarge);
            }
            self.work += 8 + (graph.neighbors(node).len() + 2 * graph.moves_of(node).len()) as u64;
            for &neighbor in graph.neighbors(node) {
                if colors[neighbor] == other {
                    if self.is_stuck_when_reached(wish, neighbor, own, (node, None)) {
                        return Ok(Some(neighbor));
                    }
                } else if has_aliases && graph.target().conflict(colors[neighbor], other) {
                    return Ok(Some(node));
                }
            }
            for &id in graph.moves_of(node) {
                let partner = graph.moves()[id].other(node);
                if colors[partner] == own
                    && self.room(id, node) > 0
                    && self.is_stuck_when_reached(wish, partner, other, (node, Some(id)))
                {
                    return Ok(Some(partner));
                }
            }
            next += 1;
        }
        Ok(None)
    }

    /// Adds a node to the set, if it is new. Returns whether it then cannot take the register `to`.
    fn is_stuck_when_reached(
        &mut self,
        wish: Wish,
        node: Node,
        to: Reg,
        (from, by): (Node, Option<MoveId>),
    ) -> bool {
        if self.is_in_set(node) {
            return false;
        }
        self.reached[node] = (self.search, from, by);
        self.set.push(node);
        node == wish.anchor || !self.allowance.allows(node, to)
    }

    /// How much more can flow along a move, leaving `from`.
    fn room(&self, id: MoveId, from: Node) -> Weight {
        let it = self.graph.moves()[id];
        let outward = if it.ends[0] == from { self.flow[id] } else { -self.flow[id] };
        it.weight.wrapping_add_signed(-outward)
    }

    /// Returns the flow added, which is unbounded on a path of interferences alone.
    fn augment(&mut self, source: Node, sink: Node) -> Weight {
        let first = self.obstacles.len();
        let back = |&node: &Node| (node != source).then(|| self.reached[node].1);
        self.obstacles.extend(std::iter::successors(Some(sink), back));
        let steps = self.obstacles[first..]
            .iter()
            .filter_map(|&node| Some((self.reached[node].2?, self.reached[node].1)));
        let amount = steps.clone().map(|(id, from)| self.room(id, from)).min();
        for (id, from) in steps {
            let sign = if self.graph.moves()[id].ends[0] == from { 1 } else { -1 };
            self.flow[id] += sign * amount.unwrap_or(0) as i64;
            self.carrying.push(id);
        }
        amount.unwrap_or(Weight::MAX)
    }
}
