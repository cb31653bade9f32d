//! A store between an exclusive load and its exclusive store may clear the processor's monitor, and
//! then the loop around them never ends.

use std::collections::HashSet;

use crate::formats::Fault;
use crate::llvm::machine::{Machine, Names};
use crate::llvm::mir::module::Body;
use crate::program::function::{Function, Instruction, Op};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Monitor {
    Idle,
    Armed,
    Disturbed,
}

pub fn check(body: &Body, machine: &Machine, allocated: &Function) -> Result<(), Fault> {
    let is_among = |it: &Instruction, opcodes: &Names| matches!(&it.op, Op::Machine(op) if opcodes.matches(body.statements[op.statements.start].opcode()));
    let (mut pending, mut seen) = (vec![(Function::ENTRY, Monitor::Idle)], HashSet::new());
    while let Some((id, mut monitor)) = pending.pop() {
        for instruction in &allocated.blocks[id].code {
            // These machines swap through memory.
            let stores =
                instruction.op == Op::Swap || instruction.defs.iter().any(|it| it.is_slot());
            if is_among(instruction, &machine.file.exclusive_loads) {
                monitor = Monitor::Armed;
            } else if is_among(instruction, &machine.file.exclusive_stores) {
                if monitor == Monitor::Disturbed {
                    let cause = "a spill would stand between an exclusive load and its store";
                    return Err(Fault::new(instruction.line, cause));
                }
                monitor = Monitor::Idle;
            } else if stores && monitor == Monitor::Armed {
                monitor = Monitor::Disturbed;
            }
        }
        let onward = allocated.blocks[id].successors.iter().map(|&it| (it, monitor));
        pending.extend(onward.filter(|&it| seen.insert(it)));
    }
    Ok(())
}
