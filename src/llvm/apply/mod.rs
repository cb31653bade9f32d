//! Writes allocations back inside the running compiler, through the plugin. docs/write-back.md
//! describes it.
//!
//! An allocation becomes a [`Plan`], which names LLVM's own instructions. The user's command then runs
//! once more, and the plugin carries the plans out in greedy's place.

mod anchors;
mod emit;
mod monitor;
mod needs;
mod orders;
mod plan;
mod slots;
pub mod tuning;
mod widths;
pub mod wrapper;

pub use anchors::{Anchored, AnchoredBlock, Anchors, Monitor};
pub use emit::{emit, kept_warning, untested_warning};
pub use plan::Plan;
