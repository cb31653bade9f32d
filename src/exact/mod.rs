//! Solvers that find the least cost without spills, or bounds on it.
//!
//! A graph is first cut into pieces that can be solved apart. Each has an [`Incumbent`], which
//! starts from the heuristic's colouring; a solver raises its bound and improves its colouring
//! until they meet or the [`Budget`] is spent.

mod budget;
mod completion;
pub mod conflict;
mod cover;
mod halves;
pub mod ilp;
mod incumbent;
pub mod maxsat;
mod narrow;
mod neighborhood;
mod paths;
mod pieces;
mod slices;
mod strategy;
mod symmetry;
pub mod window;

pub use budget::Budget;
pub use strategy::{Solved, ilp, optimal, solve};

use self::incumbent::Incumbent;

#[cfg(test)]
mod tests;
