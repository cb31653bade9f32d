//! Exchanges two registers wherever in the graph that pays.
//!
//! A [swap](super::swap) is made for one move's sake, so it misses a change that pays only through
//! many light moves together. Here each Kempe chain of the two registers either flips or stays, and
//! the moves between chains are their [bonds](super::bonds).

use std::cmp::Reverse;
use std::collections::BTreeMap;

use fastrand::Rng;
use fixedbitset::FixedBitSet;
use itertools::Itertools;

use super::Colors;
use super::affinities::{Affinities, Link};
use super::bonds::{Bonds, GROUND};
use super::chains::Chains;
use super::swap::is_blocked_by_alias;
use crate::graph::allowance::Allowance;
use crate::graph::{Graph, Node};
use crate::target::Reg;

/// The budget of a pass, in [`Exchanger::work`] for each move of the graph.
const PASS_WORK: u64 = 1000;

pub struct Exchanger {
    /// The time so far, in units of an edge that a swap looks at.
    pub work: u64,
    allowance: Allowance,
    /// The commonest scarce set of registers.
    scarce: FixedBitSet,
    /// The ends of moves to parts, which no bond can stand for.
    is_held: FixedBitSet,
    chains: Chains,
    bonds: Bonds,
}

impl Exchanger {
    pub fn new(graph: &Graph, allowance: Allowance) -> Self {
        let partial = graph.moves().iter().filter(|it| it.part.is_some());
        let scarce = allowance.scarce_sets(2).into_iter().take(1).flatten();
        Exchanger {
            work: 0,
            allowance,
            scarce: scarce.map(Reg::index).collect(),
            is_held: partial.flat_map(|it| it.ends).map(Node::index).collect(),
            chains: Chains::new(graph),
            bonds: Bonds::default(),
        }
    }

    /// Exchanges each two registers that a remaining move lies between.
    ///
    /// Bringing a value into the scarce set pays only after further exchanges have settled which
    /// register there it has. So a remaining move with both ends on one side counts as kept by the
    /// share `credit`. With no credit, the cost does not rise.
    pub fn pass(&mut self, moves: &Affinities, colors: &mut Colors, credit: f64, rng: &mut Rng) {
        let graph = moves.graph;
        let mut holders = vec![Vec::new(); graph.target().register_count()];
        graph.virtual_registers().for_each(|node| holders[colors[node].index()].push(node));
        let end = self.work + PASS_WORK * moves.count() as u64;
        for [a, b] in contested_pairs(moves, colors) {
            let both = [&holders[a.index()][..], &holders[b.index()]].concat();
            self.find_chains(moves, colors, [a, b], &both);
            self.bind(moves, colors, [a, b], credit);
            for chain in self.bonds.settle(rng) {
                for &node in self.chains.members(chain) {
                    colors[node] = if colors[node] == a { b } else { a };
                }
            }
            holders[a.index()].clear();
            holders[b.index()].clear();
            both.into_iter().for_each(|node| holders[colors[node].index()].push(node));
            if self.work > end {
                break;
            }
        }
    }

    fn find_chains(&mut self, moves: &Affinities, colors: &Colors, pair: [Reg; 2], both: &[Node]) {
        let graph = moves.graph;
        let other = |node: Node| pair[usize::from(colors[node] == pair[0])];
        let is_stuck = |node: Node| {
            !self.allowance.allows(node, other(node))
                || self.is_held.contains(node.index())
                || is_blocked_by_alias(graph, colors, node, other(node))
        };
        let bound_to = |node: Node| {
            let other = other(node);
            graph.neighbors(node).iter().copied().filter(move |&it| colors[it] == other)
        };
        self.chains.find(both, bound_to, is_stuck);
        let work = |&it: &Node| 20 + graph.neighbors(it).len() + 20 * moves.links(it).len();
        self.work += both.iter().map(work).sum::<usize>() as u64;
    }

    fn bind(&mut self, moves: &Affinities, colors: &Colors, pair: [Reg; 2], credit: f64) {
        let is_scarce = |reg: Reg| self.scarce.contains(reg.index());
        let crosses = is_scarce(pair[0]) != is_scarce(pair[1]);
        self.bonds.reset(self.chains.count());
        for chain in 1..self.chains.count() {
            let mut anticipated = 0;
            for &node in self.chains.members(chain) {
                for &Link { partner, weight, .. } in moves.links(node) {
                    let [own, theirs] = [colors[node], colors[partner]];
                    if pair.contains(&theirs) {
                        let cost = if own == theirs { weight } else { -weight };
                        self.bonds.add(chain, self.chains.of(partner), cost);
                    } else if crosses {
                        anticipated +=
                            if is_scarce(own) == is_scarce(theirs) { weight } else { -weight };
                    }
                }
            }
            self.bonds.add(chain, GROUND, (anticipated as f64 * credit) as i64);
        }
    }
}

/// The registers that remaining moves lie between, those with the most weight first.
fn contested_pairs(moves: &Affinities, colors: &Colors) -> Vec<[Reg; 2]> {
    let mut stakes = BTreeMap::new();
    for rank in moves.remaining(colors) {
        let [a, b] = moves.ends(rank).map(|end| colors[end]);
        if !moves.graph.target().conflict(a, b) {
            *stakes.entry([a.min(b), a.max(b)]).or_insert(0) += moves.weight(rank);
        }
    }
    stakes.into_iter().sorted_by_key(|it| Reverse(it.1)).map(|it| it.0).collect()
}
