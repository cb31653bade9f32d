//! One model for a register allocation, whoever made it.
//!
//! A [`Problem`] is a function as an allocator receives it, with values in place of names. An
//! [`Allocation`] gives each operand a location, and adds the edits that this takes. [`Costs`] prices
//! it, and `check::allocation` proves it right.

mod allocation;
mod cost;
mod problem;

pub use allocation::{
    Action, Afterwards, Allocation, Cause, Edit, EditKind, Location, Origin, Overlap, Step,
};
pub use cost::Costs;
pub use problem::{
    Access, Block, BlockId, Bytes, Constraint, Instruction, Lane, Operand, Phi, Point, Problem,
    Register, RegisterId, Unit, Value, ValueFacts,
};
