//! Puts registers in place of virtual registers, and leaves SSA form: phis and parallel copies become
//! moves and swaps.

use super::build::{Affinity, affinities};
use super::function::{Arg, Function, Instruction, Mode, Op, Origin};
use super::parallel::{Transfer, sequence};
use crate::graph::Assignment;
use crate::target::Target;

/// Every virtual register has a register in `assignment`. Blocks keep their numbers.
pub fn rewrite(prepared: &Function, assignment: &Assignment) -> Function {
    let mut function = Function { virtual_registers: Default::default(), ..prepared.clone() };
    let place = |arg: Arg| {
        arg.vreg().map_or(arg, |vreg| Arg::Reg(assignment[vreg].expect("nothing is spilled")))
    };
    for (id, block) in prepared.blocks.iter_enumerated() {
        let mut code = block.code.clone();
        // An edge into a block with phis leaves a block with no other successor, or else it is
        // fixed, and its phis move nothing.
        for next in
            block.successors.iter().map(|&it| &prepared.blocks[it]).filter(|it| !it.phis.is_empty())
        {
            let pairs = next
                .phis
                .iter()
                .filter_map(|phi| Some((phi.result, phi.sources.iter().find(|it| it.0 == id)?.1)));
            code.insert(code.len() - 1, Instruction::copy(pairs, next.line, Origin::Phi));
        }
        let mut lowered = Vec::new();
        for mut instruction in code {
            instruction.args_mut().for_each(|arg| *arg = place(*arg));
            lower(&prepared.target, instruction, &mut lowered, |index| {
                let name = format!("scratch.{index}.t");
                Arg::Slot(
                    function
                        .slots
                        .position(|it| *it == name)
                        .unwrap_or_else(|| function.slots.push(name)),
                )
            });
        }
        (function.blocks[id].code, function.blocks[id].phis) = (lowered, Vec::new());
    }
    function
}

/// Appends what an instruction on registers and slots comes to.
pub fn lower(
    target: &Target,
    mut instruction: Instruction,
    code: &mut Vec<Instruction>,
    scratch: impl FnMut(usize) -> Arg,
) {
    let (line, origin) = (instruction.line, instruction.origin);
    if instruction.op == Op::Copy {
        code.extend(sequence(target, instruction.pairs(), scratch).into_iter().map(|transfer| {
            match transfer {
                Transfer::Move(to, from) => Instruction::copy([(to, from)], line, origin),
                Transfer::Swap(a, b) => {
                    Instruction::new(Op::Swap, vec![a, b], vec![b, a], line, origin)
                }
            }
        }));
        return;
    }
    if instruction.mode == Mode::Tied && instruction.defs[0] != instruction.uses[0] {
        let (to, from) = (instruction.defs[0], instruction.uses[0]);
        code.push(Instruction::copy([(to, from)], line, Origin::Constraint));
        instruction.uses.iter_mut().filter(|it| **it == from).for_each(|it| *it = to);
    }
    code.push(instruction);
}

impl Function {
    /// Whether an allocated instruction moves parts that are in place already.
    pub fn is_void(&self, instruction: &Instruction) -> bool {
        let is_kept = |Affinity { ends, part }| match ends {
            [Arg::Reg(a), Arg::Reg(b)] => self.target.part_of(b, part) == Some(a),
            _ => false,
        };
        matches!(instruction.op, Op::Extract(_) | Op::Pair)
            && affinities(self, instruction).into_iter().all(is_kept)
    }
}
