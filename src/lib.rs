//! A terminal debugger for register allocation.
//!
//! The crate is mainly the `regscope` command, and its README is the manual. As a library, it takes
//! a graph from a compiler, colours it, and writes it for the debugger:
//!
//! ```
//! use std::time::Duration;
//!
//! let mut graph = regscope::Graph::new(2);
//! let [argument, sum, result] = ["argument", "sum", "result"].map(|name| graph.add_node(name));
//! graph.interfere(argument, sum);
//! graph.add_move(sum, result, 10);
//! graph.add_move(argument, result, 1);
//! graph.pin(result, 0);
//!
//! let best = graph.allocate("optimal", Duration::from_secs(10))?;
//! assert_eq!((best.cost, best.is_optimal, best.register(sum)), (1, true, Some(0)));
//!
//! // Save this as graph.ron, and `regscope graph.ron` shows why the move remains.
//! assert!(graph.to_ron()?.starts_with("Graph("));
//! # Ok::<(), regscope::Error>(())
//! ```
//!
//! It also takes a [`Function`] with the compiler's own allocation of it, checks that, and says which of its
//! moves and spills had to be.

mod alloc;
mod api;
mod assembly;
mod best;
mod check;
mod cli;
mod cranelift;
mod error;
mod exact;
mod formats;
#[cfg(any(fuzzing, test))]
pub mod fuzzing;
mod gcc;
mod generate;
mod graph;
mod input;
mod llvm;
mod model;
mod pair;
mod process;
mod program;
mod project;
mod session;
mod strategy;
mod symbols;
mod target;
#[cfg(test)]
mod testing;
mod text;
mod trace;
mod tui;

pub use api::{
    Allocation, Edit, Error, Explanation, Function, Graph, Instruction, Node, Operand, Verdict,
};
#[doc(hidden)]
pub use cli::main;
