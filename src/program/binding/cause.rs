//! Why a copy is there, as far as the instructions around it tell.

use crate::model::Cause;
use crate::program::function::{Arg, Block, Instruction, Mode, Op};
use crate::program::machine::Kind;

pub fn is_copy(instruction: &Instruction) -> bool {
    match &instruction.op {
        Op::Machine(op) => matches!(op.kind, Kind::Move | Kind::PartMove { .. }),
        op => matches!(op, Op::Copy | Op::Swap | Op::Extract(_) | Op::Pair),
    }
}

/// Of the source's copy at this index.
pub fn of_copy(block: &Block, index: usize) -> Cause {
    let (copy, later) = (&block.code[index], index + 1..block.code.len());
    let (Some(&to), Some(&from)) = (copy.defs.first(), copy.uses.last()) else {
        return Cause::Copy;
    };
    let reader = || later.into_iter().find(|&it| block.code[it].uses.contains(&to));
    match (to, from) {
        (Arg::Reg(_), Arg::VReg(_)) => reader().map_or(Cause::Fixed, |it| of_filling(block, it)),
        (Arg::VReg(_), Arg::Reg(_)) => {
            let writer = block.code[..index].iter().rfind(|it| it.defs.contains(&from));
            writer.map_or(Cause::Fixed, of_emptying)
        }
        _ => {
            let overwrites = |it: &Instruction| !is_copy(it) && it.changes_in_place(to);
            if reader().is_some_and(|it| overwrites(&block.code[it])) {
                Cause::Tied
            } else {
                Cause::Copy
            }
        }
    }
}

/// Of a move that brings an operand to where the instruction at this index wants it.
pub fn of_filling(block: &Block, index: usize) -> Cause {
    let reader = &block.code[index];
    match reader.mode {
        Mode::Tied => Cause::Tied,
        _ if is_call(reader) => Cause::Argument,
        _ if block.successors.is_empty() && index + 1 == block.code.len() => Cause::Result,
        _ => Cause::Fixed,
    }
}

/// Of a move that takes a result from where the instruction left it.
pub fn of_emptying(writer: &Instruction) -> Cause {
    match writer.op {
        Op::Parameters => Cause::Argument,
        _ if is_call(writer) => Cause::Result,
        _ if writer.mode == Mode::Tied => Cause::Tied,
        _ => Cause::Fixed,
    }
}

fn is_call(instruction: &Instruction) -> bool {
    match instruction.op {
        Op::Machine(_) => !instruction.clobbers.is_empty(),
        ref op => matches!(op, Op::Call(_)),
    }
}
