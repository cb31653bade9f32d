//! Exchanges two registers wherever in the graph that pays.
//!
//! A [swap](super::swap) is made for one move's sake, so it misses a change that pays only through
//! many light moves together. Here each Kempe chain of the two registers either flips or stays, and
//! the moves between chains are their [bonds](super::bonds).

use std::ops::Range;

use fastrand::Rng;
use fixedbitset::FixedBitSet;
use index_vec::{IndexVec, index_vec};

use super::Colors;
use super::bonds::{Bonds, GROUND};
use crate::graph::allowance::Allowance;
use crate::graph::{Graph, Node};
use crate::target::Reg;

const UNSEEN: usize = usize::MAX;

pub struct Exchanger<'a> {
    graph: &'a Graph,
    /// Edges looked at so far.
    pub work: u64,
    /// The commonest scarce set of registers.
    scarce: FixedBitSet,
    /// The ends of moves to parts, which no bond can stand for.
    is_held: FixedBitSet,
    chain_of: IndexVec<Node, usize>,
    /// Each chain's stretch of `members`.
    chains: Vec<Range<usize>>,
    members: Vec<Node>,
    bonds: Bonds,
}

impl<'a> Exchanger<'a> {
    pub fn new(graph: &'a Graph, allowance: &Allowance) -> Self {
        let partial = graph.moves().iter().filter(|it| it.part.is_some());
        let scarce = allowance.scarce_sets(2).into_iter().take(1).flatten();
        Exchanger {
            graph,
            work: 0,
            scarce: scarce.map(Reg::index).collect(),
            is_held: partial.flat_map(|it| it.ends).map(Node::index).collect(),
            chain_of: index_vec![GROUND; graph.node_count()],
            chains: Vec::new(),
            members: Vec::new(),
            bonds: Bonds::default(),
        }
    }

    pub fn is_scarce(&self, reg: Reg) -> bool {
        self.scarce.contains(reg.index())
    }

    /// Those of `holders`, the nodes with either register, that should take the other.
    ///
    /// Bringing a value into the scarce set pays only after further exchanges have settled which
    /// register there it has. So a remaining move with both ends on one side counts as kept by the share `credit`.
    pub fn flips(
        &mut self,
        colors: &Colors,
        allowance: &Allowance,
        (pair, holders): ([Reg; 2], &[Node]),
        credit: f64,
        rng: &mut Rng,
    ) -> Vec<Node> {
        (self.chains, self.members) = (Vec::from([Range::default()]), Vec::new());
        holders.iter().for_each(|&node| self.chain_of[node] = UNSEEN);
        for &start in holders {
            if self.chain_of[start] == UNSEEN {
                self.follow_chain(colors, allowance, pair, start);
            }
        }
        self.bind(colors, pair, credit);
        holders.iter().for_each(|&node| self.chain_of[node] = GROUND);
        let flipping = self.bonds.settle(rng).into_iter();
        flipping.flat_map(|chain| &self.members[self.chains[chain].clone()]).copied().collect()
    }

    fn follow_chain(
        &mut self,
        colors: &Colors,
        allowance: &Allowance,
        pair: [Reg; 2],
        start: Node,
    ) {
        let (graph, target) = (self.graph, self.graph.target());
        let (first, chain, mut is_stuck) = (self.members.len(), self.chains.len(), false);
        self.members.push(start);
        self.chain_of[start] = chain;
        let mut next = first;
        while let Some(&node) = self.members.get(next) {
            let (other, neighbors) =
                (pair[usize::from(colors[node] == pair[0])], graph.neighbors(node));
            let overlaps = |&it: &Node| colors[it] != other && target.conflict(colors[it], other);
            is_stuck = is_stuck
                || !allowance.allows(node, other)
                || self.is_held.contains(node.index())
                || (target.has_aliases() && neighbors.iter().any(overlaps));
            self.work += 8 + (neighbors.len() + 6 * graph.moves_of(node).len()) as u64;
            for &neighbor in neighbors.iter().filter(|&&it| colors[it] == other) {
                if self.chain_of[neighbor] == UNSEEN {
                    self.chain_of[neighbor] = chain;
                    self.members.push(neighbor);
                }
            }
            next += 1;
        }
        if is_stuck {
            self.members.drain(first..).for_each(|node| self.chain_of[node] = GROUND);
        } else {
            self.chains.push(first..next);
        }
    }

    fn bind(&mut self, colors: &Colors, pair: [Reg; 2], credit: f64) {
        let crosses = self.is_scarce(pair[0]) != self.is_scarce(pair[1]);
        self.bonds.reset(self.chains.len());
        for (chain, stretch) in self.chains.iter().enumerate() {
            let mut anticipated = 0;
            for &node in &self.members[stretch.clone()] {
                for (partner, weight) in self.graph.partners(node) {
                    let ([own, theirs], weight) = ([colors[node], colors[partner]], weight as i64);
                    if pair.contains(&theirs) {
                        let cost = if own == theirs { weight } else { -weight };
                        self.bonds.add(chain, self.chain_of[partner], cost);
                    } else if crosses {
                        anticipated += if self.is_scarce(own) == self.is_scarce(theirs) {
                            weight
                        } else {
                            -weight
                        };
                    }
                }
            }
            self.bonds.add(chain, GROUND, (anticipated as f64 * credit) as i64);
        }
    }
}
