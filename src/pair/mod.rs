//! A function together with someone's allocation of it, by name, as a compiler hands it over.
//!
//! The text form, the Rust API and regalloc2's logs all come to a [`Pair`]. [`Pair::posed`] parts it into a
//! problem and an allocation. docs/own-allocator.md describes the text.

mod edges;
mod function;
mod origins;
mod pose;
mod read;
mod shrink;
mod values;
mod write;

pub use self::pose::{Posed, Terms};
pub use self::read::{is_name, read, sections};
use crate::graph::Weight;
use crate::program::machine::Piece;
use crate::target::TargetSpec;

/// Frequencies count the runs in so many calls.
pub const CALLS: Weight = 1000;
/// Of one function.
const MAX_STATEMENTS: usize = 1_000_000;
const MAX_OPERANDS: usize = 1000;
const MAX_SLOT: u32 = 1 << 24;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Pair {
    pub name: String,
    pub line: usize,
    pub registers: TargetSpec,
    /// No instruction exchanges two registers.
    pub lacks_swaps: bool,
    /// The first is the entry.
    pub blocks: Vec<Block>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Block {
    pub name: String,
    pub line: usize,
    /// By default, it follows from the loops.
    pub frequency: Option<Weight>,
    pub parameters: Vec<Parameter>,
    /// The last is the instruction that leaves it.
    pub statements: Vec<Statement>,
    pub successors: Vec<Successor>,
    /// No block can be put on the ways out of it.
    pub has_fixed_edges: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Parameter {
    pub value: String,
    pub class: Option<String>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Successor {
    pub block: String,
    /// One for each of that block's parameters.
    pub arguments: Vec<String>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Statement {
    pub line: usize,
    pub kind: Kind,
}

/// The first two are the function's, and the others the allocation's.
#[derive(Clone, Debug, PartialEq)]
pub enum Kind {
    Instruction(Instruction),
    /// Another name for a value, and no code.
    Copy {
        to: String,
        from: String,
    },
    Move {
        to: Location,
        from: Location,
    },
    Swap(Location, Location),
    /// The cheap instruction that defines the value, once more.
    Repeat {
        to: Location,
        value: String,
    },
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Instruction {
    pub opcode: String,
    pub results: Vec<Operand>,
    pub reads: Vec<Operand>,
    /// Numbers and symbols, each with how many reads stand before it.
    pub literals: Vec<(usize, String)>,
    /// How the compiler prints it, if that is known. Operands count the results first.
    pub text: Option<Vec<Piece>>,
    pub clobbers: Vec<String>,
    /// Its first two reads may change places.
    pub commutes: bool,
    pub is_cheap: bool,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Operand {
    pub value: String,
    /// A class, a register, or [`STACK`]. By default, the value's class.
    pub constraint: Option<String>,
    /// `None` for the result of a cheap instruction that is left out.
    pub location: Option<Location>,
    /// Of a read: the result that must share its location.
    pub tied_to: Option<usize>,
    /// A result is written before the reads are made.
    pub is_early: bool,
    /// A read is made after the results are written.
    pub is_late: bool,
    pub may_fold: bool,
}

/// The constraint that only a slot meets.
pub const STACK: &str = "stack";

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Location {
    Register(String),
    Slot(u32),
}

impl Location {
    /// `stack3` is a slot, and any other word a register.
    pub fn named(word: &str) -> Location {
        let digits = word.strip_prefix(STACK).filter(|it| it.bytes().all(|it| it.is_ascii_digit()));
        digits
            .and_then(|it| it.parse().ok())
            .map_or(Location::Register(word.into()), Location::Slot)
    }
}

impl Statement {
    pub fn instruction(&self) -> Option<&Instruction> {
        if let Kind::Instruction(own) = &self.kind { Some(own) } else { None }
    }

    fn is_edit(&self) -> bool {
        !matches!(self.kind, Kind::Instruction(_) | Kind::Copy { .. })
    }
}

impl Instruction {
    /// Allocation has nothing to do with it.
    fn is_bare(&self) -> bool {
        self.clobbers.is_empty() && self.operands().next().is_none()
    }

    /// The results first.
    pub fn operands(&self) -> impl Iterator<Item = &Operand> + Clone {
        self.results.iter().chain(&self.reads)
    }
}

impl Pair {
    pub fn statements(&self) -> impl Iterator<Item = &Statement> {
        self.blocks.iter().flat_map(|it| &it.statements)
    }
}

#[cfg(test)]
mod tests;
