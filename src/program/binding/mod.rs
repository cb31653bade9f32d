//! Ties a function to the problem that it poses, so that its allocated code is an allocation of that.
//!
//! A function by itself gives its problem, by [`Binding::of`]. One that is read from a compiler's
//! dump is bound to the problem that the compiler solved.

mod allocation;
mod cause;
mod function;
mod problem;

use std::sync::Arc;

use index_vec::IndexVec;
use serde::{Deserialize, Serialize};

use super::function::BlockId;
use crate::model::{Location, Origin, Problem, RegisterId};
use crate::target::Reg;

/// The problem's register for each of the function's, at some width or for some part.
pub type View = IndexVec<Reg, Option<RegisterId>>;

#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Binding {
    /// A recording holds it once, beside the compiler's allocation.
    #[serde(skip)]
    pub problem: Arc<Problem>,
    /// One for each of the function's.
    pub blocks: IndexVec<BlockId, BoundBlock>,
    /// The first gives the registers as they are moved, stored and reloaded.
    pub views: Vec<View>,
    /// The problem's number for the function's first stack slot.
    pub first_slot: u32,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct BoundBlock {
    /// Several of the function's blocks in a row may be one of the problem's.
    pub block: BlockId,
    /// One for each of its instructions.
    pub instructions: Vec<BoundInstruction>,
}

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct BoundInstruction {
    /// Empty for a plain copy, which allocation turns into transfers by itself.
    pub roles: Vec<Role>,
    /// Of a copy: why it is there.
    pub origin: Option<Origin>,
}

impl BoundInstruction {
    /// Those of its block's instructions in the problem that it stands for.
    pub fn indices(&self) -> impl DoubleEndedIterator<Item = usize> + '_ {
        self.roles.iter().filter_map(|it| match *it {
            Role::Instruction { index, .. } => Some(index),
            Role::Copy { .. } => None,
        })
    }
}

/// What an instruction of the function is to the problem.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub enum Role {
    /// Its block's instruction at this index, with a place for each operand.
    Instruction { index: usize, places: Vec<Place> },
    /// A copy of parts, which is a transfer unless they are in place.
    Copy { to: Place, from: Place },
}

#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
pub enum Place {
    Fixed(Location),
    /// The register of the operand at this index among the defs and then the uses, by that view.
    Operand {
        index: usize,
        view: usize,
    },
}
