//! What ties a problem to the function inside LLVM that posed it.

use fixedbitset::FixedBitSet;
use index_vec::IndexVec;

use crate::model::{BlockId, Location, RegisterId};

#[derive(Debug)]
pub struct Anchors {
    /// The plugin knows the function again by this.
    pub fingerprint: String,
    pub blocks: IndexVec<BlockId, AnchoredBlock>,
    /// The stack objects before this one are the function's own.
    pub first_slot: u32,
    /// The registers of the function's classes, which the processor is sure to move and spill.
    pub in_classes: FixedBitSet,
    /// The units that an earlier run of greedy has handed out. The plugin cannot hand them out anew.
    pub settled: FixedBitSet,
    /// The opcode that swaps two registers of this width.
    pub exchanges: IndexVec<RegisterId, Option<String>>,
}

/// An *ordinal* is a position among the block's instructions in LLVM, where copies count too.
#[derive(Debug, Default)]
pub struct AnchoredBlock {
    /// One for each of the problem's.
    pub instructions: Vec<Anchored>,
    /// The ordinal, destination and source of each copy and spill that allocation has no say in.
    /// RISC-V's vectors have those, since an earlier run allocates them.
    pub fixed_transfers: Vec<(usize, [Location; 2])>,
}

#[derive(Debug)]
pub struct Anchored {
    pub ordinal: usize,
    pub monitor: Option<Monitor>,
    /// For each operand, the physical register that the instruction names already.
    pub physical: Vec<Option<RegisterId>>,
}

/// What an exclusive load or store does to the processor's monitor.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Monitor {
    Arms,
    Tests,
}
