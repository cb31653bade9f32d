//! How a file's own project compiles it: by a compilation database, or by Cargo.

pub mod cargo;
mod database;
mod flags;

use std::path::{Path, PathBuf};

use crate::alloc::Control;
use crate::formats::FileError;
use crate::llvm::{self, Tools};

/// Where a file's project is looked for.
#[derive(Clone, Debug, Default)]
pub enum Lookup {
    #[default]
    Nowhere,
    /// In the folders above the file.
    Above,
    /// This compilation database, or the one in this folder.
    At(PathBuf),
}

/// The tools as the project runs them.
pub struct Recipe {
    pub tools: Tools,
    /// Where they fall short of the project's own build.
    pub caveats: Vec<String>,
    /// The file that says so.
    pub origin: PathBuf,
}

/// `tools` has what the user gave, which overrides the project's. `None` if there is no project.
pub fn recipe(
    path: &Path,
    lookup: &Lookup,
    tools: &Tools,
    control: &Control,
) -> Result<Option<Recipe>, FileError> {
    match lookup {
        Lookup::Nowhere => Ok(None),
        _ if llvm::is_for_clang(path) => database::recipe(path, lookup, tools),
        _ if llvm::is_rust(path) => cargo::recipe(path, tools, control),
        _ => Ok(None),
    }
}

/// What to do for a file that does not compile, if it belongs to a project that was not found.
pub fn advice(path: &Path) -> Option<&'static str> {
    let whole = std::path::absolute(path).ok().filter(|_| llvm::is_for_clang(path))?;
    whole.ancestors().any(|it| it.join("CMakeLists.txt").is_file()).then_some(
        "if it needs its project's options, run `cmake -B build -DCMAKE_EXPORT_COMPILE_COMMANDS=ON`, \
         or give the build folder with -p",
    )
}
