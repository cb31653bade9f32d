//! The way from a path to a graph or a function, through a reader or a compiler.

pub mod catalog;
mod code;
mod compiled;
mod handed;
mod reading;
mod source_file;
pub mod targets;

use std::sync::Arc;

pub use code::{Code, Toolchain};
pub use compiled::{Compiled, Remarks};

use crate::error::Error;
use crate::formats::{Fault, FileError, Format, appel, dimacs, occ, ron_graph};
use crate::gcc::Ira;
use crate::graph::Graph;

/// For an input that no compiler has allocated.
pub fn no_compiler() -> Error {
    let inputs = "C, C++, Rust, LLVM IR, machine IR, WebAssembly, a pair, or the dumps that a compiler printed";
    Error::Usage(format!("the compiler's allocation needs {inputs}"))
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
    /// GCC's graph, with its colouring and the files that it was compiled from.
    Ira(Arc<Ira>, Box<Toolchain>),
}

impl Input {
    /// `text` holds one graph: see [`catalog`] for files with several.
    pub fn read(name: &str, format: Format, text: Arc<str>) -> Result<Input, Fault> {
        let graph = match format {
            Format::Occ => occ::read(&text),
            Format::Dimacs => dimacs::read(&text),
            Format::Appel => appel::read(&text),
            Format::Ron => ron_graph::read(&text),
            Format::Ira => {
                let body = Body::Ira(Ira::read(&text)?.into(), Box::default());
                return Ok(Input { name: name.to_owned(), format, text, body });
            }
            Format::Program | Format::Mir | Format::Dump | Format::Pair | Format::Regalloc2 => {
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
        if self.ira().is_some() {
            return self.name.rsplit_once(':').map_or(&self.name, |it| it.0);
        }
        let function = self.code().and_then(|it| it.function.as_deref());
        function.and_then(|it| self.name.strip_suffix(it)?.strip_suffix(':')).unwrap_or(&self.name)
    }

    /// A fault in machine IR that was compiled here is not at that line of the source.
    pub fn locate(&self, fault: Fault) -> FileError {
        let is_made = self.code().is_some_and(|it| it.toolchain.build.is_some());
        match self.file_name() {
            _ if self.format.is_printed() => FileError::new(&self.name, fault.cause),
            name if is_made
                || self.format == Format::Mir && crate::llvm::compiles(name.as_ref()) =>
            {
                fault.in_file(format!("the machine IR of {name}"))
            }
            name => fault.in_file(name),
        }
    }

    pub fn graph(&self) -> Option<&Arc<Graph>> {
        match &self.body {
            Body::Graph(graph) => Some(graph),
            Body::Ira(ira, _) => Some(&ira.graph),
            Body::Code(_) => None,
        }
    }

    pub fn ira(&self) -> Option<&Arc<Ira>> {
        if let Body::Ira(ira, _) = &self.body { Some(ira) } else { None }
    }

    pub fn toolchain(&self) -> Option<&Toolchain> {
        match &self.body {
            Body::Graph(_) => None,
            Body::Ira(_, toolchain) => Some(toolchain),
            Body::Code(code) => Some(&code.toolchain),
        }
    }

    /// What it was compiled from.
    pub fn source(&self) -> Option<&Arc<str>> {
        self.code().and_then(|it| it.source.as_ref()).or_else(|| self.ira()?.source.as_ref())
    }

    /// Whether `--strategy compiler` has something to show.
    pub fn has_compiler(&self) -> bool {
        self.ira().is_some() || self.code().is_some_and(|it| it.has_compiler())
    }

    pub fn code(&self) -> Option<&Arc<Code>> {
        if let Body::Code(code) = &self.body { Some(code) } else { None }
    }

    /// The code, if it is a real machine's.
    pub fn machine_code(&self) -> Option<&Code> {
        self.code().map(|it| &**it).filter(|it| it.format.is_machine_code())
    }

    /// The compiler's own allocation, if it is at hand.
    pub fn compiled(&self) -> Option<&Arc<Compiled>> {
        self.code()?.compiled.get()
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
