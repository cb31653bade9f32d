//! Holds allocated code to what an [`Allocation`](crate::model::Allocation) takes for granted: that
//! it has the source's instructions and edges, and besides them only edits.

use std::fmt;

use crate::program::function::{Arg, BlockId, Function, Instruction, Op, Origin};

#[derive(Debug, PartialEq)]
pub struct Flaw {
    pub line: usize,
    pub cause: String,
}

impl fmt::Display for Flaw {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "the allocated code is wrong at line {}: {}", self.line, self.cause)
    }
}

fn require(holds: bool, line: usize, cause: &str) -> Result<(), Flaw> {
    if holds { Ok(()) } else { Err(Flaw { line, cause: cause.into() }) }
}

pub fn verify_shape(source: &Function, allocated: &Function) -> Result<(), Flaw> {
    for (id, block) in allocated.blocks.iter_enumerated() {
        let original = source.blocks.get(id);
        require(block.phis.is_empty(), block.line, "a phi is left")?;
        let reached = block.successors.iter().map(|&it| past_edge(source, allocated, it));
        let is_same = original.is_none_or(|it| reached.eq(it.successors.iter().copied().map(Some)));
        require(is_same, block.line, "an edge leads to another block")?;
        for instruction in &block.code {
            let Instruction { op, defs, uses, line, origin, .. } = instruction;
            let is_place = |it: &Arg| matches!(it, Arg::Reg(_) | Arg::Slot(_));
            let is_known = match (op, *origin) {
                (_, Origin::Remat) => instruction.is_constant(),
                (Op::Copy, _) => {
                    defs.len() == 1 && uses.len() == 1 && defs.iter().chain(uses).all(is_place)
                }
                (Op::Swap, _) => {
                    defs.len() == 2 && defs.iter().rev().eq(uses) && defs.iter().all(is_place)
                }
                (Op::Jump, Origin::Edge) => original.is_none(),
                (_, Origin::Source(index)) => original
                    .and_then(|it| it.code.get(index))
                    .is_some_and(|it| is_allocation_of(it, instruction)),
                _ => false,
            };
            require(is_known, *line, "the source has no such instruction")?;
        }
    }
    Ok(())
}

/// The source's block that an edge leads to, through the block made for it if there is one.
fn past_edge(source: &Function, allocated: &Function, next: BlockId) -> Option<BlockId> {
    match allocated.blocks.get(next)?.successors[..] {
        _ if next.index() < source.blocks.len() => Some(next),
        [only] => Some(only),
        _ => None,
    }
}

fn is_allocation_of(original: &Instruction, actual: &Instruction) -> bool {
    let fit = |names: &[Arg], places: &[Arg]| {
        let fits = |pair| matches!(pair, (&Arg::VReg(_), &Arg::Reg(_))) || pair.0 == pair.1;
        names.len() == places.len() && names.iter().zip(places).all(fits)
    };
    (&original.op, &original.clobbers) == (&actual.op, &actual.clobbers)
        && fit(&original.defs, &actual.defs)
        && fit(&original.uses, &actual.uses)
}
