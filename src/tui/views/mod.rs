//! The parts of the screen that own their state, their keys and their drawing.

mod compare;

pub use self::compare::{Compare, LlvmResult};
