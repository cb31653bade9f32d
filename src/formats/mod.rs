//! One reader and writer per file format, and the way from a path to a graph.
//!
//! A reader takes clean text (see [`decode`]) and fails with a [`Fault`]; it never panics, and
//! allocates in proportion to the text or within the graph's limits.

mod appel;
pub mod catalog;
pub mod cnf;
mod code;
pub mod cost_table;
pub mod decode;
mod detect;
mod dimacs;
mod dot;
mod error;
pub mod files;
pub mod language;
pub mod lp;
pub mod mir;
mod numbering;
mod occ;
pub mod reference;
mod ron_graph;
pub mod ron_text;
pub mod solution;
pub mod svg;
pub mod target_file;
mod words;

use std::sync::Arc;

use serde::{Deserialize, Serialize};

pub use code::Code;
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

/// One graph or function, with the text that it was read from.
#[derive(Clone, Debug)]
pub struct Input {
    pub name: String,
    pub format: Format,
    pub text: Arc<str>,
    pub body: Body,
}

#[derive(Clone, Debug)]
pub enum Body {
    Graph(Arc<Graph>),
    /// Its meaning depends on k, so a session compiles it.
    Code(Arc<Code>),
}

impl Input {
    /// `text` holds one graph: see [`catalog`] for files with several.
    pub fn read(name: &str, format: Format, text: Arc<str>) -> Result<Input, Fault> {
        let graph = match format {
            Format::Occ => occ::read(&text),
            Format::Dimacs => dimacs::read(&text),
            Format::Appel => appel::read(&text),
            Format::Ron => ron_graph::read(&text),
            Format::Program | Format::Mir => {
                return Ok(Input::of_code(name, Code::new(format, text)));
            }
        }?;
        Ok(Input { name: name.to_owned(), format, text, body: Body::Graph(Arc::new(graph)) })
    }

    pub fn of_code(name: &str, code: Code) -> Input {
        Input {
            name: name.to_owned(),
            format: code.format,
            text: code.text.clone(),
            body: Body::Code(Arc::new(code)),
        }
    }

    /// The name without the function's.
    pub fn file_name(&self) -> &str {
        let function = self.code().and_then(|it| it.function.as_deref());
        function.and_then(|it| self.name.strip_suffix(it)?.strip_suffix(':')).unwrap_or(&self.name)
    }

    /// A fault in machine IR that was compiled here is not at that line of the source.
    pub fn locate(&self, fault: Fault) -> FileError {
        let is_made = self.code().is_some_and(|it| it.build.is_some());
        match self.file_name() {
            name if is_made
                || self.format == Format::Mir && crate::llvm::compiles(name.as_ref()) =>
            {
                fault.in_file(format!("the machine IR of {name}"))
            }
            name => fault.in_file(name),
        }
    }

    pub fn graph(&self) -> Option<&Arc<Graph>> {
        if let Body::Graph(graph) = &self.body { Some(graph) } else { None }
    }

    pub fn code(&self) -> Option<&Arc<Code>> {
        if let Body::Code(code) = &self.body { Some(code) } else { None }
    }

    /// The code, if it is machine IR.
    pub fn machine_code(&self) -> Option<&Code> {
        self.code().map(|it| &**it).filter(|it| it.format == Format::Mir)
    }

    /// Whether reading `other` would give the same.
    pub fn is_like(&self, other: &Input) -> bool {
        self.text == other.text
            && self.code().map(|it| (&it.target, &it.source))
                == other.code().map(|it| (&it.target, &it.source))
    }

    /// What to tell a user who gave no k, if regscope had to choose one.
    pub fn choice_of_k(&self) -> Option<String> {
        let k = self.graph()?.target().k();
        (self.format == Format::Dimacs).then(|| {
            format!(
                "the file gives no k, so k={k}, the smallest for which it is greedy-k-colorable"
            )
        })
    }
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
