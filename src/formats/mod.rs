//! One reader and writer per file format.
//!
//! A reader takes clean text (see [`decode`]) and fails with a [`Fault`]; it never panics, and
//! allocates in proportion to the text or within the graph's limits.

pub mod appel;
pub mod cnf;
pub mod cost_table;
pub mod decode;
mod detect;
pub mod dimacs;
mod dot;
mod error;
pub mod files;
pub mod language;
pub mod lp;
mod numbering;
pub mod occ;
pub mod reference;
pub mod ron_graph;
pub mod ron_text;
pub mod solution;
pub mod svg;
pub mod target_file;
mod words;

use serde::{Deserialize, Serialize};

pub use detect::{Content, detect};
pub use error::{Fault, FileError};

use crate::graph::Graph;

/// A format that regscope reads.
#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Format {
    /// The Optimal Coalescing Challenge, and libFirm's dumps
    Occ,
    /// DIMACS .col
    Dimacs,
    /// Appel's 1996 sample graphs
    Appel,
    /// regscope's own
    Ron,
    /// regscope's language, and the aliasing paper's
    Program,
    /// LLVM's machine IR
    Mir,
    /// What LLVM prints around its allocator
    Dump,
    /// A function with your own allocation of it
    Pair,
    /// What regalloc2, Cranelift's allocator, logs
    Regalloc2,
    /// What IRA, GCC's allocator, dumps
    Ira,
}

impl Format {
    pub fn is_machine_code(self) -> bool {
        matches!(self, Format::Mir | Format::Dump | Format::Pair | Format::Regalloc2)
    }

    /// Whether it comes with a compiler's allocation.
    pub fn is_allocated(self) -> bool {
        matches!(self, Format::Dump | Format::Pair | Format::Regalloc2 | Format::Ira)
    }

    /// Whether a compiler printed it. Such a text is long, and numbers its values afresh in each build.
    pub fn is_printed(self) -> bool {
        matches!(self, Format::Dump | Format::Regalloc2 | Format::Ira)
    }

    /// What follows a cost in a sentence.
    pub fn basis_of_costs(self) -> &'static str {
        match self {
            Format::Regalloc2 => {
                " for 1,000 calls, if each loop turns 4 times, as regalloc2 assumes"
            }
            Format::Ira => ", where the hottest block weighs 1,000",
            _ if self.is_machine_code() => " for 1,000 calls",
            _ => "",
        }
    }

    /// Whose allocation it has.
    pub fn compiler(self) -> &'static str {
        match self {
            Format::Pair => "your compiler",
            Format::Regalloc2 => "Cranelift",
            Format::Ira => "GCC",
            _ => "LLVM",
        }
    }

    /// That compiler's allocator, as a sentence begins.
    pub fn allocator(self) -> &'static str {
        match self {
            Format::Pair => "Your allocator",
            Format::Regalloc2 => "regalloc2",
            Format::Ira => "IRA",
            _ => "Greedy",
        }
    }
}

/// A format that regscope writes.
#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
pub enum Export {
    /// The Optimal Coalescing Challenge
    Occ,
    /// DIMACS .col, which has no moves
    Dimacs,
    /// regscope's own
    Ron,
    /// Graphviz
    Dot,
    /// The 0/1 model, for CPLEX, Gurobi or CBC
    Lp,
    /// A picture of the coloured graph, and of a program's registers over time
    Svg,
    /// A report of the run, for a bug thread
    #[value(alias = "md")]
    Markdown,
}

/// One function of a text, with what else its reader needs.
#[derive(Clone, Copy)]
pub struct FunctionText<'a> {
    pub text: &'a str,
    /// Which of several.
    pub function: Option<&'a str>,
    /// The target file's text, unless it is the usual one.
    pub target: Option<&'a str>,
    /// The source that machine IR was compiled from.
    pub source: Option<&'a str>,
}

/// An exported graph.
pub struct Written {
    pub text: String,
    /// What the format could not hold.
    pub dropped: Vec<String>,
}

impl Written {
    pub fn whole(text: String) -> Self {
        Written { text, dropped: Vec::new() }
    }

    /// `, without 3 moves`, or nothing.
    pub fn caveat(&self) -> String {
        match self.dropped.join(" and ") {
            nothing if nothing.is_empty() => nothing,
            dropped => format!(", without {dropped}, which the format cannot hold"),
        }
    }
}

pub fn export(graph: &Graph, to: Export) -> Result<Written, String> {
    match to {
        Export::Lp | Export::Svg | Export::Markdown => {
            Err("that is made from a run, not from a graph".into())
        }
        Export::Occ => occ::write(graph),
        Export::Dimacs => dimacs::write(graph),
        Export::Ron => Ok(Written::whole(ron_graph::write(graph))),
        Export::Dot => Ok(Written::whole(dot::write(graph))),
    }
}

#[cfg(test)]
mod tests;
