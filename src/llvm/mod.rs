//! Drives LLVM's programs: from source to machine IR, and from allocated machine IR to an object.

pub mod assembly;
mod build;
pub mod dumping;
pub mod options;
mod repair;
pub mod splice;
mod tool;

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

pub use build::{Build, FileType, Stage};
pub use tool::Failure;

const SOURCES: [&str; 14] =
    ["c", "i", "h", "C", "cc", "cp", "cpp", "CPP", "cxx", "c++", "ii", "hh", "hpp", "hxx"];

/// What the command line says of the tools.
#[derive(Clone, Debug, Default)]
pub struct Tools {
    pub clang: Option<PathBuf>,
    pub llc: Option<PathBuf>,
    /// For the first tool that sees the input.
    pub options: Vec<OsString>,
}

fn has_extension(path: &Path, known: &[&str]) -> bool {
    path.extension().and_then(OsStr::to_str).is_some_and(|it| known.contains(&it))
}

/// Whether the file is source or LLVM IR, which must be compiled to be read.
pub fn compiles(path: &Path) -> bool {
    has_extension(path, &SOURCES) || has_extension(path, &["ll", "bc"])
}
