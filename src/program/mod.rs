//! Functions, and the way from one to a graph and back.
//!
//! [`Prepared`] takes a function through liveness, spilling and splitting to its graph.
//! [`rewrite`] puts a colouring of that graph into the code.

pub mod binding;
mod build;
pub mod clobbered;
mod definitions;
pub mod flow;
pub mod function;
pub mod interpreter;
pub mod lanes;
pub mod listing;
mod live_lanes;
pub mod liveness;
pub mod lower;
pub mod machine;
pub mod parallel;
mod prepared;
mod print;
mod remat;
mod rename;
pub mod rewrite;
mod soundness;
pub mod spill;
mod split;
mod stored;
pub mod traits;
mod values;

pub use build::origin_of_interference;
pub use prepared::{Choices, Prepared, Spiller, SplitPoint, Splitter, Step};
pub use stored::StoredPrepared;

#[cfg(test)]
pub mod tests;
