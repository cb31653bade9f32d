//! Finds machine code that no allocation can make right.

use super::flow::Flow;
use super::function::{Arg, Function};
use super::liveness::Liveness;
use crate::target::Reg;

/// A register that is read after a call has clobbered it, with the line of that call.
pub fn clobbered_read(function: &Function) -> Option<(usize, Reg)> {
    let (liveness, mut found) = (Liveness::of(function, &Flow::of(function)), None);
    for id in function.blocks.indices() {
        liveness.walk(function, id, |_, instruction, live| {
            let is_result = |reg: Reg| {
                let overlaps =
                    |it: &Arg| matches!(*it, Arg::Reg(own) if function.target.conflict(own, reg));
                instruction.defs.iter().any(overlaps)
            };
            let lost =
                live.registers().find(|&it| instruction.clobbers.contains(&it) && !is_result(it));
            found = found.or(lost.map(|reg| (instruction.line, reg)));
        });
    }
    found
}
