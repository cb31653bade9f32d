//! Finds machine code that no allocation can make right.

use super::flow::Flow;
use super::function::{Arg, Function};
use super::liveness::Liveness;
use crate::target::Reg;

/// A register that is read after a call has clobbered it.
pub struct ClobberedRead {
    /// Of the call.
    pub line: usize,
    pub reg: Reg,
}

pub fn clobbered_read(function: &Function) -> Option<ClobberedRead> {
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
            found = found.take().or(lost.map(|reg| ClobberedRead { line: instruction.line, reg }));
        });
    }
    found
}
