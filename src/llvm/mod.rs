//! All that is particular to LLVM: running its programs, reading what they print, and writing back.

pub mod apply;
mod assembly;
mod build;
pub mod dump;
pub mod dumping;
pub mod machine;
pub mod mir;
mod options;
mod plugin;
pub mod probe;
mod repair;
pub mod restart;
mod rustc;
mod tool;

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use build::{Build, FileType, Stage, unknown_options};
pub use rustc::RustcCall;

use crate::process::resolved;

const SOURCES: [&str; 14] =
    ["c", "i", "h", "C", "cc", "cp", "cpp", "CPP", "cxx", "c++", "ii", "hh", "hpp", "hxx"];

/// What the command line says of the tools.
#[derive(Clone, Debug, Default)]
pub struct Tools {
    pub clang: Option<PathBuf>,
    pub llc: Option<PathBuf>,
    /// Whichever compiler takes the input, for its own allocation.
    pub compiler: Option<PathBuf>,
    /// For the first tool that sees the input.
    pub options: Vec<OsString>,
    /// Our strategies get the code before LLVM's coalescer, and not as greedy does.
    pub stops_before_coalescer: bool,
    /// For a file of a Cargo package, in place of a command of our own.
    pub rustc_call: Option<Arc<RustcCall>>,
}

pub struct Emitted {
    pub bytes: Vec<u8>,
    /// Safe to print. There is one for each function that keeps LLVM's allocation against the user's wish.
    pub warnings: Vec<String>,
}

fn has_extension(path: &Path, known: &[&str]) -> bool {
    path.extension().and_then(OsStr::to_str).is_some_and(|it| known.contains(&it))
}

/// Whether the file is source or LLVM IR, which must be compiled to be read.
pub fn compiles(path: &Path) -> bool {
    is_for_clang(path) || is_ir(path)
}

pub fn is_for_clang(path: &Path) -> bool {
    has_extension(path, &SOURCES)
}

pub fn is_rust(path: &Path) -> bool {
    has_extension(path, &["rs"])
}

/// By the name of the file that the program's name leads to.
pub fn is_clang(program: &str) -> bool {
    let file = resolved(program.as_ref()).unwrap_or(program.into());
    file.file_name().is_some_and(|it| it.to_string_lossy().contains("clang"))
}

pub fn has_clang() -> bool {
    tool::is_on_path("clang")
}

pub fn is_ir(path: &Path) -> bool {
    has_extension(path, &["ll", "bc"])
}
