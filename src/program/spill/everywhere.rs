//! Chaitin's spill code: a store after each definition, and a reload before each use.

use std::collections::{HashMap, HashSet};

use itertools::Itertools;

use crate::program::function::{
    Arg, Function, Instruction, Op, Origin, Stage, VReg, VirtualRegister,
};

/// Copies and phis name the slot itself. Any other instruction gets fleeting virtual registers.
pub fn spill_everywhere(function: &mut Function, spilled: &[VReg]) {
    let slot_for = |&vreg: &VReg| {
        (
            vreg,
            Arg::Slot(function.slots.push(format!("{}.s", function.virtual_registers[vreg].name))),
        )
    };
    let slots: HashMap<VReg, Arg> = spilled.iter().unique().map(slot_for).collect();
    let to_slot = |arg: &mut Arg| {
        *arg = arg.vreg().and_then(|vreg| slots.get(&vreg)).copied().unwrap_or(*arg)
    };
    let mut counts: HashMap<VReg, usize> = HashMap::new();
    let mut fleeting = |vreg: VReg| {
        let (whole, count) =
            (function.virtual_registers[vreg].clone(), counts.entry(vreg).or_default());
        *count += 1;
        Arg::VReg(function.virtual_registers.push(VirtualRegister {
            name: format!("{}.s{count}", whole.name),
            stage: Stage::Fleeting,
            ..whole
        }))
    };
    for block in &mut function.blocks {
        for phi in &mut block.phis {
            phi.sources.iter_mut().map(|it| &mut it.1).chain([&mut phi.result]).for_each(to_slot);
        }
        for mut instruction in std::mem::take(&mut block.code) {
            if instruction.op == Op::Copy {
                instruction.args_mut().for_each(to_slot);
            }
            let line = instruction.line;
            let in_place = instruction
                .defs
                .iter()
                .copied()
                .filter(|&it| instruction.changes_in_place(it))
                .collect_vec();
            let mut shared = HashMap::new();
            let mut replace = |args: &mut [Arg]| {
                let own =
                    args.iter().filter_map(|it| it.vreg()).filter(|it| slots.contains_key(it));
                let mut transfers = Vec::new();
                for vreg in own.unique().collect_vec() {
                    let stand_in = shared.remove(&vreg).unwrap_or_else(|| fleeting(vreg));
                    shared.extend(in_place.contains(&Arg::VReg(vreg)).then_some((vreg, stand_in)));
                    args.iter_mut()
                        .filter(|it| **it == Arg::VReg(vreg))
                        .for_each(|it| *it = stand_in);
                    transfers.push((stand_in, slots[&vreg]));
                }
                transfers
            };
            let (reloads, stores) =
                (replace(&mut instruction.uses), replace(&mut instruction.defs));
            block.code.extend(
                reloads.into_iter().map(|pair| Instruction::copy([pair], line, Origin::Spill)),
            );
            block.code.push(instruction);
            block.code.extend(
                stores
                    .into_iter()
                    .map(|(from, to)| Instruction::copy([(to, from)], line, Origin::Spill)),
            );
        }
    }
    drop_virtual_registers(function, &spilled.iter().copied().collect());
}

fn drop_virtual_registers(function: &mut Function, dropped: &HashSet<VReg>) {
    let old = std::mem::take(&mut function.virtual_registers).into_iter_enumerated();
    let renumbered = old
        .map(|(vreg, it)| (!dropped.contains(&vreg)).then(|| function.virtual_registers.push(it)))
        .collect_vec();
    for block in &mut function.blocks {
        let in_phis = block
            .phis
            .iter_mut()
            .flat_map(|phi| phi.sources.iter_mut().map(|it| &mut it.1).chain([&mut phi.result]));
        for arg in in_phis.chain(block.code.iter_mut().flat_map(Instruction::args_mut)) {
            *arg = arg.vreg().and_then(|vreg| renumbered[vreg.index()]).map_or(*arg, Arg::VReg);
        }
    }
}
