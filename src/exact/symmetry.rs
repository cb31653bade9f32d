//! Registers that a graph cannot tell apart.

use itertools::Itertools;

use crate::graph::Graph;
use crate::target::{Reg, Target};

/// A register with all that it overlaps, such as an aligned pair and its halves.
pub type Family = Vec<Reg>;

/// Sets of two or more families of one shape, that no move names and that the same nodes are
/// allowed. Exchanging two of a set turns any colouring into one of the same cost.
pub fn interchangeable(graph: &Graph) -> Vec<Vec<Family>> {
    let target = graph.target();
    let is_anonymous =
        |family: &Family| family.iter().all(|&reg| graph.moves_of(graph.node_of(reg)).is_empty());
    let takers =
        |&reg: &Reg| graph.virtual_registers().map(|node| graph.allows(node, reg)).collect_vec();
    let likeness =
        |family: &Family| (shape(target, family), family.iter().map(takers).collect_vec());
    let sets = families(target).filter(is_anonymous).into_group_map_by(likeness);
    sets.into_values().filter(|set| set.len() > 1).sorted().collect()
}

/// Registers that overlap in a chain, as unaligned pairs do, are in none.
fn families(target: &Target) -> impl Iterator<Item = Family> + '_ {
    let is_closed = |family: &&[Reg]| {
        family.iter().flat_map(|&reg| target.conflicts(reg)).all(|it| family.contains(it))
    };
    target.allocatable().map(|reg| target.conflicts(reg)).filter(is_closed).unique().map(Vec::from)
}

/// For each member, by position: the members that it overlaps, and those that are its parts.
fn shape(target: &Target, family: &Family) -> Vec<Vec<Option<usize>>> {
    let position = |reg: Option<Reg>| family.iter().position(|&it| Some(it) == reg);
    let relatives = |&reg: &Reg| {
        let parts = target.parts().map(|part| target.part_of(reg, Some(part)));
        target.conflicts(reg).iter().copied().map(Some).chain(parts).map(position).collect()
    };
    family.iter().map(relatives).collect()
}
