//! Turns phis and fixed operands into parallel copies, so that later passes know only those.

use itertools::Itertools;

use super::flow::Flow;
use super::function::{Arg, Block, Function, Instruction, Op, Origin, VirtualRegister};

/// The source's blocks keep their numbers. Afterwards every edge into a join leaves a block with
/// one successor, so that code can be put on it, unless it is fixed.
pub fn lower(source: &Function) -> Function {
    let (mut function, flow) = (source.clone(), Flow::of(source));
    for (id, block) in source.blocks.iter_enumerated() {
        function.blocks[id].phis.clear();
        let code = block.code.iter().flat_map(unfix);
        function.blocks[id].code = code.flat_map(|it| detach_results(&mut function, it)).collect();
        for (index, &successor) in block.successors.iter().enumerate() {
            let (next, mut holder) = (&source.blocks[successor], id);
            let is_critical = (block.successors.len() > 1
                || block.code.last().is_some_and(|it| !it.uses.is_empty()))
                && (flow.predecessors[successor].len() > 1 || !next.phis.is_empty());
            if is_critical && block.edges.get(index).is_none_or(|it| !it.is_fixed) {
                let line = block.code.last().map_or(block.line, |it| it.line);
                holder = function.blocks.push(Block {
                    name: format!("{}.{}", block.name, index + 1),
                    line,
                    frequency: edge_frequency(source, block, index),
                    phis: Vec::new(),
                    code: vec![Instruction::new(
                        Op::Jump,
                        Vec::new(),
                        Vec::new(),
                        line,
                        Origin::Edge,
                    )],
                    successors: vec![successor],
                    edges: Vec::new(),
                });
                function.blocks[id].successors[index] = holder;
            }
            if let Some(first) = next.phis.first() {
                let pairs = next.phis.iter().filter_map(|phi| {
                    Some((phi.result, phi.sources.iter().find(|it| it.0 == id)?.1))
                });
                let code = &mut function.blocks[holder].code;
                code.insert(code.len() - 1, Instruction::copy(pairs, first.line, Origin::Phi));
            }
        }
    }
    function
}

/// Unless the input says, a block's frequency is shared among its successors in proportion to theirs.
pub fn edge_frequency(function: &Function, block: &Block, index: usize) -> u64 {
    if let Some(edge) = block.edges.get(index) {
        return edge.frequency;
    }
    let frequencies =
        block.successors.iter().map(|&it| u128::from(function.blocks[it].frequency)).collect_vec();
    let share =
        u128::from(block.frequency) * frequencies[index] / frequencies.iter().sum::<u128>().max(1);
    share.min(frequencies[index]).max(1) as u64
}

/// A result cannot be written into a virtual register that is still to be read, as in `b = tied sub
/// a, b`. It goes to a new one, and is copied from there.
fn detach_results(function: &mut Function, mut instruction: Instruction) -> Vec<Instruction> {
    let (late, mut pairs) = (instruction.late_uses().collect_vec(), Vec::new());
    for def in instruction.defs.iter_mut().filter(|it| late.contains(it)) {
        let Some(whole) = def.vreg().map(|vreg| function.virtual_registers[vreg].clone()) else {
            continue;
        };
        let name = format!("{}.t{}", whole.name, instruction.line);
        let stand_in =
            Arg::VReg(function.virtual_registers.push(VirtualRegister { name, ..whole }));
        pairs.push((std::mem::replace(def, stand_in), stand_in));
    }
    let copy = Instruction::copy(pairs, instruction.line, Origin::Constraint);
    [instruction].into_iter().chain((!copy.defs.is_empty()).then_some(copy)).collect()
}

/// The instruction on its registers, between the copies that fill and empty them.
fn unfix(instruction: &Instruction) -> Vec<Instruction> {
    let mut own = instruction.clone();
    let (mut before, mut after) = (Vec::new(), Vec::new());
    for (index, reg) in std::mem::take(&mut own.fixed) {
        let arg = std::mem::replace(
            own.args_mut().nth(index).expect("an operand's index"),
            Arg::Reg(reg),
        );
        if index < instruction.defs.len() {
            after.push((arg, Arg::Reg(reg)))
        } else {
            before.push((Arg::Reg(reg), arg))
        }
    }
    let copy = |pairs: Vec<_>| {
        (!pairs.is_empty()).then(|| {
            Instruction::copy(pairs.into_iter().unique(), instruction.line, Origin::Constraint)
        })
    };
    copy(before).into_iter().chain([own]).chain(copy(after)).collect()
}
