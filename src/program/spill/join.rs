//! Joins copy-related virtual registers before machine code is spilled.
//!
//! Out of SSA form, one value passes through many of them. Spilled one by one, each would get a
//! slot of its own, and the copies between them would go from memory to memory.

use std::collections::HashSet;

use index_vec::IndexVec;
use itertools::Itertools;

use crate::graph::Graph;
use crate::graph::partition::Partition;
use crate::program::function::{Arg, Function, Op, Stage, VReg};

/// Each virtual register that gives up its name, with the one that it joins. Heavy copies go first.
pub fn joins(function: &Function, graph: &Graph) -> Vec<(VReg, VReg)> {
    let (target, mut sets) = (&function.target, Partition::new(function.virtual_registers.len()));
    let mut neighbors: IndexVec<VReg, HashSet<VReg>> =
        graph.virtual_registers().map(|it| graph.neighbors(it).iter().copied().collect()).collect();
    let mut classes: IndexVec<VReg, _> =
        function.virtual_registers.iter().map(|it| it.class).collect();
    let can_join = |end: &VReg| {
        function.virtual_registers.get(*end).is_some_and(|it| it.stage == Stage::Whole)
    };
    for it in graph
        .moves_by_weight()
        .into_iter()
        .map(|id| graph.moves()[id])
        .filter(|it| it.part.is_none() && it.ends.iter().all(can_join))
    {
        let [a, b] = it.ends.map(|end| sets.find(end));
        let class = target.meet(classes[a], classes[b]);
        // A long range must not inherit a short one's few registers.
        let is_roomy =
            4 * target.size(class) > 3 * target.size(classes[a]).max(target.size(classes[b]));
        let [few, many] = if neighbors[a].len() < neighbors[b].len() { [a, b] } else { [b, a] };
        if a != b && is_roomy && !neighbors[few].iter().any(|&it| sets.find(it) == many) {
            let (few, mut all) =
                (std::mem::take(&mut neighbors[few]), std::mem::take(&mut neighbors[many]));
            all.extend(few);
            sets.join(a, b);
            (neighbors[sets.find(a)], classes[sets.find(a)]) = (all, class);
        }
    }
    let members = graph
        .virtual_registers()
        .map(|vreg| (sets.find(vreg), vreg))
        .sorted_unstable()
        .collect_vec();
    members
        .chunk_by(|a, b| a.0 == b.0)
        .flat_map(|set| set[1..].iter().map(|it| (it.1, set[0].1)))
        .collect()
}

pub fn apply(function: &mut Function, joins: &[(VReg, VReg)]) {
    let mut names: IndexVec<VReg, VReg> = function.virtual_registers.indices().collect();
    for &(vreg, leader) in joins {
        names[vreg] = leader;
        function.virtual_registers[leader].class = function
            .target
            .meet(function.virtual_registers[leader].class, function.virtual_registers[vreg].class);
    }
    for block in function.blocks.iter_mut().filter(|_| !joins.is_empty()) {
        for arg in block.code.iter_mut().flat_map(|it| it.args_mut()) {
            *arg = arg.vreg().map_or(*arg, |vreg| Arg::VReg(names[vreg]));
        }
        block.code.retain(|it| it.op != Op::Copy || it.defs != it.uses);
    }
}
