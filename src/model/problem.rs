//! A function as an allocator receives it: in SSA form, in a fixed order, and with no copies.

use std::sync::Arc;

use fixedbitset::FixedBitSet;
use index_vec::IndexVec;

use crate::graph::Weight;
pub use crate::program::function::BlockId;

index_vec::define_index_type! {
    /// What one lane holds. Copies of it are the same value, which may be in several places at once.
    pub struct Value = u32;
}

index_vec::define_index_type! {
    /// The least part of a register that can hold a value of its own.
    pub struct Unit = u32;
}

index_vec::define_index_type! {
    pub struct RegisterId = u32;
}

pub type Bytes = u16;

#[derive(Clone, Debug)]
pub struct Problem {
    pub registers: IndexVec<RegisterId, Register>,
    pub values: IndexVec<Value, ValueFacts>,
    /// The first is the entry.
    pub blocks: IndexVec<BlockId, Block>,
    pub parameters: Vec<(Unit, Value)>,
    /// The function must save these before it writes them.
    pub callee_saved: Vec<Unit>,
}

/// `eax` and `rax` are two registers of the same units.
#[derive(Clone, Debug)]
pub struct Register {
    pub name: String,
    /// For each lane: its unit, and how much of that the register covers.
    pub lanes: Vec<(Unit, Bytes)>,
}

#[derive(Clone, Debug, Default)]
pub struct ValueFacts {
    /// What the compiler calls it.
    pub name: String,
    /// What the source calls it.
    pub variable: Option<String>,
    /// `None` for a parameter or a phi.
    pub definition: Option<Point>,
    /// Every instruction that defines it gives the same bits.
    pub is_constant: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Point {
    pub block: BlockId,
    pub index: usize,
}

#[derive(Clone, Debug, Default)]
pub struct Block {
    pub name: String,
    pub frequency: Weight,
    pub phis: Vec<Phi>,
    pub instructions: Vec<Instruction>,
    pub successors: Vec<BlockId>,
}

#[derive(Clone, Debug)]
pub struct Phi {
    pub result: Value,
    /// `None` where nothing defined arrives.
    pub sources: Vec<(BlockId, Option<Lane>)>,
}

#[derive(Clone, Debug)]
pub struct Instruction {
    pub operands: Vec<Operand>,
    /// Each unit that a call may overwrite, with how much of it survives.
    pub clobbers: Arc<[(Unit, Bytes)]>,
    /// It may be run again where its result is needed, or left out where that is not.
    pub is_cheap: bool,
}

#[derive(Clone, Debug)]
pub struct Operand {
    pub access: Access,
    /// `None` for a lane whose contents do not matter.
    pub lanes: Vec<Option<Lane>>,
    pub constraint: Constraint,
    /// The result whose location it must share.
    pub tied_to: Option<usize>,
    /// A stack slot will do.
    pub may_fold: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Lane {
    pub value: Value,
    /// How much of the value is read.
    pub bytes: Bytes,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Access {
    Read,
    Write,
    /// Before the other operands are read.
    EarlyWrite,
}

#[derive(Clone, Debug)]
pub enum Constraint {
    Fixed(RegisterId),
    /// A register of these units.
    Class(Arc<FixedBitSet>),
    /// Nothing is known of its class.
    Any,
}

impl Problem {
    pub const ENTRY: BlockId = BlockId::from_raw_unchecked(0);

    pub fn instruction(&self, point: Point) -> &Instruction {
        &self.blocks[point.block].instructions[point.index]
    }
}

impl Operand {
    /// That of its first lane that has one.
    pub fn value(&self) -> Option<Value> {
        self.lanes.iter().flatten().next().map(|it| it.value)
    }
}
