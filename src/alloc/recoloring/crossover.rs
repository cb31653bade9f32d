//! The best parts of two colourings.
//!
//! A search gains in one loop of a function while it loses in another. Nodes that would clash if they
//! took their registers from different colourings form a [chain](super::chains), and the moves between
//! chains are their [bonds](super::bonds).

use fastrand::Rng;
use itertools::Itertools;

use super::Colors;
use super::affinities::{Affinities, Link};
use super::bonds::{Bonds, GROUND};
use super::chains::Chains;
use crate::graph::Node;

/// Costs no more than either. All moves must be in sight.
pub fn crossover(moves: &Affinities, mut parents: [&Colors; 2], rng: &mut Rng) -> Colors {
    parents.sort_by_cached_key(|it| moves.cost(it));
    let ([base, donor], graph) = (parents, moves.graph);
    let differing = graph.virtual_registers().filter(|&it| base[it] != donor[it]).collect_vec();
    let clash = |a: Node, b: Node| graph.target().conflict(base[a], donor[b]);
    let bound_to = |node: Node| {
        graph.neighbors(node).iter().copied().filter(move |&it| clash(node, it) || clash(it, node))
    };
    let mut chains = Chains::new(graph);
    chains.find(&differing, bound_to, |_| false);

    let mut child = base.clone();
    for chain in bonds(moves, &chains, parents).settle(rng) {
        chains.members(chain).iter().for_each(|&node| child[node] = donor[node]);
    }
    child
}

/// A chain flips by taking the second parent's registers. Every cost is doubled, so that each
/// end of a move can bear half of it.
fn bonds(moves: &Affinities, chains: &Chains, parents: [&Colors; 2]) -> Bonds {
    let mut bonds = Bonds::default();
    bonds.reset(chains.count());
    for chain in 1..chains.count() {
        let mut alone = 0;
        for &node in chains.members(chain) {
            for &Link { rank, partner, weight } in moves.links(node) {
                let cost = |[own, theirs]: [usize; 2]| {
                    let registers = [parents[own][node], parents[theirs][partner]];
                    if moves.keeps(rank, node, registers) { 0 } else { weight }
                };
                let [neither, own, theirs, both] = [[0, 0], [1, 0], [0, 1], [1, 1]].map(cost);
                match chains.of(partner) {
                    GROUND => alone += 2 * (own - neither),
                    far if far == chain => alone += both - neither,
                    far => {
                        bonds.add(chain, far, own + theirs - neither - both);
                        alone += own - theirs + both - neither;
                    }
                }
            }
        }
        bonds.add(chain, GROUND, alone);
    }
    bonds
}
