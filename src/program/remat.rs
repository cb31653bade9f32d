//! In machine code, computes a constant again where a copy of it would otherwise remain.

use super::flow::Flow;
use super::function::{Arg, Function, Instruction, Op, Origin};
use super::liveness::Liveness;
use super::values::originals;

/// Returns how many copies were replaced.
pub fn replace_copies(function: &mut Function) -> usize {
    let (originals, counts) = (originals(function), function.definition_counts());
    let mut constants = index_vec::index_vec![None; function.virtual_registers.len()];
    for (block, instruction) in function.instructions().filter(|it| it.1.is_constant()) {
        instruction
            .defined()
            .filter(|&it| counts[it] == 1)
            .for_each(|it| constants[it] = Some((block.frequency, instruction.clone())));
    }
    let (target, liveness, mut replaced) =
        (&function.target, Liveness::of(function, &Flow::of(function)), Vec::new());
    for (id, block) in function.blocks.iter_enumerated() {
        liveness.walk(function, id, |index, copy, live| {
            let (Op::Copy, &[to], &[Arg::VReg(from)]) = (&copy.op, &copy.defs[..], &copy.uses[..])
            else {
                return;
            };
            let Some((frequency, constant)) = &constants[originals[from]] else { return };
            let class = function.virtual_registers[originals[from]].class;
            let (fits, is_overwritten) = match to {
                Arg::VReg(vreg) => (
                    target
                        .members(function.virtual_registers[vreg].class)
                        .all(|it| target.contains(class, it)),
                    counts[vreg] > 1,
                ),
                Arg::Reg(reg) => (target.contains(class, reg), true),
                _ => return,
            };
            // Coalescing might remove a copy in a loop whose constant is outside it.
            let would_remain = is_overwritten && live.contains(Arg::VReg(from));
            if fits && (would_remain || block.frequency <= *frequency) {
                replaced.push((
                    id,
                    index,
                    Instruction {
                        defs: vec![to],
                        line: copy.line,
                        origin: Origin::Remat,
                        ..constant.clone()
                    },
                ));
            }
        });
    }
    let count = replaced.len();
    replaced
        .into_iter()
        .for_each(|(id, index, constant)| function.blocks[id].code[index] = constant);
    count
}
