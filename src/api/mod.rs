//! The ways for a compiler to hand over a graph, or a function with its own allocation.

mod explanation;
mod function;
mod graph;
mod instruction;

use std::fmt;

pub use self::explanation::{Edit, Explanation, Verdict};
pub use self::function::Function;
pub use self::graph::{Allocation, Graph, Node};
pub use self::instruction::{Instruction, Operand};

/// What is wrong with a graph, a function, its allocation, or a strategy's name.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error(String);

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Error {}
