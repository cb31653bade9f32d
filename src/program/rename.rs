//! Gives each live range a virtual register of its own, after spilling and splitting have reused names.
//!
//! Every definition starts a *value*, and so does every virtual register that is live into a block.
//! In SSA form such a value becomes a phi, unless all edges bring the same one. Otherwise it is
//! joined with those that the edges bring, into Chaitin's webs.

use std::cmp::Reverse;
use std::collections::{HashMap, HashSet};

use index_vec::{IndexVec, index_vec};
use itertools::Itertools;

use super::flow::Flow;
use super::function::{Arg, BlockId, Function, Origin, Phi, VReg, VirtualRegister};
use super::liveness::Liveness;
use crate::graph::Weight;
use crate::graph::partition::Partition;

/// A value that enters a block, with the one that each predecessor gives it.
struct Join {
    block: BlockId,
    value: VReg,
    sources: Vec<(BlockId, VReg)>,
}

pub fn rename(function: &mut Function, as_ssa: bool) {
    let flow = Flow::of(function);
    let (values, mut joins) = number_values(function, &flow, as_ssa);
    // The highest of a set names it, so values are numbered from the top: the first one wins.
    let flip = |value: VReg| VReg::new(values.len() - 1 - value.index());
    let mut same = Partition::new(values.len());
    let mut named_by: IndexVec<VReg, VReg> = values.indices().collect();
    // No move can stand on a fixed edge.
    let mut has_fixed_edge = index_vec![false; function.blocks.len()];
    function
        .blocks
        .iter()
        .flat_map(|it| it.fixed_successors())
        .for_each(|it| has_fixed_edge[it] = true);
    for join in joins.iter().filter(|it| has_fixed_edge[it.block]) {
        let is_fixed =
            |from: BlockId| function.blocks[from].fixed_successors().contains(&join.block);
        join.sources
            .iter()
            .filter(|it| is_fixed(it.0))
            .for_each(|it| _ = same.join(flip(join.value), flip(it.1)));
    }
    loop {
        let before = joins.len();
        joins.retain(|join| {
            let own = same.find(flip(join.value));
            let others = join
                .sources
                .iter()
                .map(|it| same.find(flip(it.1)))
                .filter(|&it| it != own)
                .unique()
                .collect_vec();
            let is_phi = as_ssa && others.len() > usize::from(!has_fixed_edge[join.block]);
            for other in others.into_iter().filter(|_| !is_phi) {
                let name = named_by[other];
                same.join(own, other);
                named_by[same.find(own)] = name;
            }
            is_phi
        });
        if joins.len() == before {
            break;
        }
    }

    for Join { block, value, sources } in joins {
        let sources = sources.into_iter().map(|(from, it)| (from, Arg::VReg(it))).collect();
        let line = function.blocks[block].line;
        function.blocks[block].phis.push(Phi { result: Arg::VReg(value), sources, line });
    }
    let (old, mut renamed) =
        (std::mem::take(&mut function.virtual_registers), index_vec![None; values.len()]);
    let (mut is_named, mut pieces) = (index_vec![false; old.len()], HashMap::new());
    let taken: HashSet<&str> = old.iter().map(|it| &*it.name).collect();
    let mut rename = |arg: &mut Arg| {
        let Arg::VReg(value) = arg else { return };
        let set = same.find(flip(*value));
        *value = *renamed[set].get_or_insert_with(|| {
            let vreg = values[flip(named_by[set])];
            let mut name = old[vreg].name.clone();
            if std::mem::replace(&mut is_named[vreg], true) {
                let stem = name
                    .split_once('.')
                    .filter(|it| it.1.parse::<u32>().is_ok())
                    .map_or(&*old[vreg].name, |it| &old[vreg].name[..it.0.len()]);
                let count: &mut usize = pieces.entry(stem).or_default();
                while taken.contains(&*name) {
                    *count += 1;
                    name = format!("{stem}.{count}");
                }
            }
            function.virtual_registers.push(VirtualRegister { name, ..old[vreg].clone() })
        });
    };
    // Definitions first, so that pieces are numbered as they are read.
    for block in &mut function.blocks {
        block.phis.iter_mut().for_each(|phi| rename(&mut phi.result));
        block.code.iter_mut().flat_map(|it| &mut it.defs).for_each(&mut rename);
    }
    for block in &mut function.blocks {
        block.phis.iter_mut().flat_map(|phi| &mut phi.sources).for_each(|it| rename(&mut it.1));
        block.code.iter_mut().flat_map(|it| &mut it.uses).for_each(&mut rename);
    }
}

/// Gives each plain name to the piece that is used most, which is the one that a user means by it.
pub fn favour_heaviest(function: &mut Function) {
    let mut weights: IndexVec<VReg, Weight> = index_vec![0; function.virtual_registers.len()];
    for (block, instruction) in function.instructions() {
        for vreg in instruction.defs.iter().chain(&instruction.uses).filter_map(|it| it.vreg()) {
            weights[vreg] = weights[vreg].saturating_add(block.frequency);
        }
    }
    let all = &mut function.virtual_registers;
    for pieces in all.indices().into_group_map_by(|&it| all[it].origin).into_values() {
        let plain = pieces.iter().copied().find(|&it| !all[it].name.contains('.'));
        let heaviest = pieces.iter().copied().min_by_key(|&it| Reverse(weights[it]));
        if let Some((plain, heaviest)) = plain.zip(heaviest) {
            let name = all[heaviest].name.clone();
            all[heaviest].name = std::mem::replace(&mut all[plain].name, name);
        }
    }
}

/// Replaces virtual registers by values, and returns each value's virtual register.
fn number_values(
    function: &mut Function,
    flow: &Flow,
    as_ssa: bool,
) -> (IndexVec<VReg, VReg>, Vec<Join>) {
    let liveness = Liveness::of(function, flow);
    let (mut values, mut entering) = (IndexVec::new(), Vec::new());
    let mut at_exit: IndexVec<BlockId, HashMap<VReg, VReg>> =
        index_vec![HashMap::new(); function.blocks.len()];
    for &id in &flow.order {
        let current = &mut at_exit[id];
        for vreg in liveness.live_in[id].iter().filter_map(|it| it.vreg()) {
            let value = values.push(vreg);
            current.insert(vreg, value);
            entering.push((id, vreg, value));
        }
        for instruction in &mut function.blocks[id].code {
            let in_place = instruction
                .defined()
                .filter(|&it| instruction.changes_in_place(Arg::VReg(it)))
                .collect_vec();
            for arg in &mut instruction.uses {
                *arg = arg.vreg().map_or(*arg, |vreg| Arg::VReg(current[&vreg]));
            }
            // In SSA form the copy that stood for a phi only passes a name on, to that phi.
            let (mut defs, mut uses) = (Vec::new(), Vec::new());
            for (index, &def) in instruction.defs.iter().enumerate() {
                match (def, instruction.uses.get(index)) {
                    (Arg::VReg(vreg), Some(&Arg::VReg(value)))
                        if as_ssa && instruction.origin == Origin::Phi =>
                    {
                        _ = current.insert(vreg, value)
                    }
                    (Arg::VReg(vreg), _) if in_place.contains(&vreg) => {
                        defs.push(Arg::VReg(current[&vreg]))
                    }
                    (_, source) => {
                        defs.push(def.vreg().map_or(def, |vreg| {
                            Arg::VReg(*current.entry(vreg).insert_entry(values.push(vreg)).get())
                        }));
                        uses.extend(source);
                    }
                }
            }
            if instruction.origin == Origin::Phi {
                instruction.uses = uses;
            }
            instruction.defs = defs;
        }
        function.blocks[id].code.retain(|it| it.origin != Origin::Phi || !it.defs.is_empty());
    }
    let join = |(block, vreg, value): (BlockId, VReg, VReg)| Join {
        block,
        value,
        sources: flow.predecessors[block]
            .iter()
            .map(|&from| (from, at_exit[from][&vreg]))
            .collect(),
    };
    (values, entering.into_iter().map(join).collect())
}
