//! One model for a register allocation, whoever made it.
//!
//! A [`Problem`] is a function as an allocator receives it, with values in place of names. An
//! [`Allocation`] gives each operand a location, and adds the edits that this takes. [`Costs`] prices
//! it, and `check::allocation` proves it right.

mod allocation;
mod cost;
mod description;
mod labels;
mod phis;
mod problem;
mod region;
mod register_names;
mod saves;
mod shrink_wrap;
mod soundness;

pub use allocation::{
    Action, Afterwards, Allocation, Cause, Edit, EditKind, Location, Origin, Overlap, Site,
    SplitEdge, Step, without_empty_address,
};
pub use cost::Costs;
pub use description::{Description, Whereabouts};
pub use problem::{
    Access, Block, BlockId, Bytes, Class, ClassId, Constraint, Edge, Instruction, Lane, Operand,
    Phi, Point, Problem, Register, RegisterId, Unit, Value, ValueFacts,
};
pub use region::Region;
pub use register_names::{RISCV_FLOAT, RISCV_INTEGER};
pub use saves::Prologue;
pub use shrink_wrap::Wrapping;
pub use soundness::MAX_FREQUENCY;
