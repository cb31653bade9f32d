//! A function as an allocator receives it: in SSA form, in a fixed order, and with no copies.

use std::collections::BTreeMap;
use std::sync::Arc;

use index_vec::IndexVec;
use serde::{Deserialize, Serialize};

use super::Wrapping;
use crate::graph::Weight;
pub use crate::program::function::BlockId;
use crate::program::machine::Piece;

index_vec::define_index_type! {
    /// What one lane holds. Copies of it are the same value, which may be in several places at once.
    pub struct Value = u32;
    DISABLE_MAX_INDEX_CHECK = true;
}

index_vec::define_index_type! {
    /// The least part of a register that can hold a value of its own.
    pub struct Unit = u32;
    DISABLE_MAX_INDEX_CHECK = true;
}

index_vec::define_index_type! {
    pub struct RegisterId = u32;
    DISABLE_MAX_INDEX_CHECK = true;
}

index_vec::define_index_type! {
    pub struct ClassId = u32;
    DISABLE_MAX_INDEX_CHECK = true;
}

pub type Bytes = u16;

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct Problem {
    pub registers: IndexVec<RegisterId, Register>,
    pub classes: IndexVec<ClassId, Class>,
    pub values: IndexVec<Value, ValueFacts>,
    /// The first is the entry.
    pub blocks: IndexVec<BlockId, Block>,
    pub parameters: Vec<(Unit, Value)>,
    /// The function must save these before it writes them.
    pub callee_saved: Vec<RegisterId>,
    /// The whole registers that allocation may hand out. A move stays within one bank.
    #[serde(default)]
    pub banks: Vec<Vec<RegisterId>>,
    #[serde(default)]
    pub wrapping: Wrapping,
    /// The compiler has said which operands commute or fold, and which instructions are cheap.
    #[serde(default)]
    pub has_stated_freedoms: bool,
    /// Its registers are called as the user calls them, and not as LLVM does.
    #[serde(default)]
    pub has_assembly_names: bool,
    /// A value of each virtual register that only gets copies, so that no value has its name.
    #[serde(default)]
    pub copied_names: BTreeMap<String, Value>,
}

/// `eax` and `rax` are two registers of the same units.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Register {
    pub name: String,
    /// For each lane: its unit, and how much of that the register covers.
    pub lanes: Vec<(Unit, Bytes)>,
    /// One instruction swaps it with another.
    pub can_exchange: bool,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Class {
    pub name: String,
    /// In allocation order.
    pub registers: Vec<RegisterId>,
}

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct ValueFacts {
    /// What the compiler calls it.
    pub name: String,
    /// What the source calls it.
    pub variable: Option<String>,
    /// Those that it is assigned to later.
    #[serde(default)]
    pub other_variables: Vec<String>,
    /// In place of a variable: what defines it, and where.
    #[serde(default)]
    pub description: Option<String>,
    /// `None` for a parameter or a phi.
    pub definition: Option<Point>,
    /// Every instruction that defines it gives the same bits.
    pub is_constant: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
pub struct Point {
    pub block: BlockId,
    pub index: usize,
}

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct Block {
    pub name: String,
    pub frequency: Weight,
    pub phis: Vec<Phi>,
    pub instructions: Vec<Instruction>,
    pub successors: Vec<BlockId>,
    /// One for each successor.
    pub edges: Vec<Edge>,
    /// It loads or stores through a pointer that might lead into the frame.
    #[serde(default)]
    pub has_indirect_access: bool,
}

#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
pub struct Edge {
    pub frequency: Weight,
    /// No code can be put on it, as on a computed jump or the way to an exception handler.
    pub is_fixed: bool,
    /// The instruction after which it leaves the block, if that is not at its end: a call that unwinds.
    pub leaves_after: Option<usize>,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Phi {
    pub result: Value,
    /// `None` where nothing defined arrives.
    pub sources: Vec<(BlockId, Option<Lane>)>,
}

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct Instruction {
    #[serde(default)]
    pub opcode: String,
    /// As assembly has it, if that is known.
    #[serde(default)]
    pub mnemonic: String,
    #[serde(default)]
    pub reads_memory: bool,
    /// The number, or the symbol of the address, that it gives whenever it runs.
    #[serde(default)]
    pub literal: Option<String>,
    #[serde(default)]
    pub source_line: Option<usize>,
    pub operands: Vec<Operand>,
    /// Around its operands. Without it, an allocation's text is made from another's.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub text: Vec<Piece>,
    /// Each unit that a call may overwrite, with how much of it survives.
    pub clobbers: Arc<[(Unit, Bytes)]>,
    /// It may be run again where its result is needed, or left out where that is not.
    pub is_cheap: bool,
    /// It calls, or names a stack object, so the prologue must have run.
    pub needs_frame: bool,
    /// It may leave the block, so no edit can follow it there.
    #[serde(default)]
    pub is_terminator: bool,
    /// The pairs of operands whose values may change places.
    pub commutable: Vec<[usize; 2]>,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Operand {
    pub access: Access,
    /// `None` for a lane whose contents do not matter.
    pub lanes: Vec<Option<Lane>>,
    pub constraint: Constraint,
    /// The result whose location it must share.
    pub tied_to: Option<usize>,
    /// A stack slot will do.
    pub may_fold: bool,
    /// Of a read: it comes after the results are written and the clobbers are made.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_late: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
pub struct Lane {
    pub value: Value,
    /// How much of the value is read.
    pub bytes: Bytes,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
pub enum Access {
    Read,
    Write,
    /// Before the other operands are read.
    EarlyWrite,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
pub enum Constraint {
    Fixed(RegisterId),
    Class(ClassId),
    /// Nothing is known of its class.
    Any,
}

impl Problem {
    pub const ENTRY: BlockId = BlockId::from_raw_unchecked(0);

    pub fn instruction(&self, point: Point) -> &Instruction {
        &self.blocks[point.block].instructions[point.index]
    }

    pub fn instructions(&self) -> impl Iterator<Item = (Point, &Instruction)> {
        self.blocks.iter_enumerated().flat_map(|(block, own)| {
            own.instructions.iter().enumerate().map(move |(index, it)| (Point { block, index }, it))
        })
    }

    pub fn get(&self, point: Point) -> Option<&Instruction> {
        self.blocks.get(point.block)?.instructions.get(point.index)
    }
}

impl Point {
    /// Where arguments arrive, unless they are the problem's parameters.
    pub const FIRST: Point = Point { block: Problem::ENTRY, index: 0 };
}

impl Instruction {
    /// `names` has one for each operand.
    pub fn text_with(&self, names: &[String]) -> String {
        let words = self.text.iter().map(|piece| match piece {
            Piece::Text(text) => &**text,
            Piece::Operand(index) => names.get(*index).map_or("?", |it| it),
        });
        words.collect()
    }

    /// Whether it reads or writes one of these.
    pub fn touches(&self, values: &[Value]) -> bool {
        self.operands
            .iter()
            .flat_map(|it| it.lanes.iter().flatten())
            .any(|it| values.contains(&it.value))
    }

    /// Other instructions overwrite one register at most, apart from their results.
    pub fn is_call(&self) -> bool {
        self.clobbers.len() > 1
    }

    /// It wants or overwrites certain registers.
    pub fn has_fixed_registers(&self) -> bool {
        let is_fixed = |it: &Operand| matches!(it.constraint, Constraint::Fixed(_));
        !self.clobbers.is_empty() || self.operands.iter().any(is_fixed)
    }
}

impl Class {
    /// Its registers are parts of wider ones, as in `gr64.sub_32bit`.
    pub fn is_of_parts(&self) -> bool {
        self.name.contains('.')
    }
}

impl Operand {
    /// That of its first lane that has one.
    pub fn value(&self) -> Option<Value> {
        self.lanes.iter().flatten().next().map(|it| it.value)
    }
}
