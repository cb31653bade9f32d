//! Writes an allocation back by restarting llc on machine IR. docs/restart.md describes it.

mod draft;
mod finish;
mod guard;
mod splice;

pub use draft::{Draft, Fate, Reason};
pub use finish::finish;
