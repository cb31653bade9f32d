//! Finds the file that a function's lines are in.

use std::path::{Path, PathBuf};

use crate::llvm;

/// A recording embeds the source, so debug information must not lead to just any file.
pub fn is_source(path: &Path) -> bool {
    let others = ["rs", "zig", "swift", "m", "mm", "d", "f90", "inc", "inl", "ipp", "tcc"];
    llvm::compiles(path)
        || path.extension().is_some_and(|it| others.iter().any(|&known| it == known))
}

/// The file that debug information has `named`, in a build of `compiled` that ran in `directory`.
/// clang leaves out the folders that a path shares with that one.
pub fn resolved(named: &Path, compiled: &Path, directory: &Path) -> Option<PathBuf> {
    let mut candidates = directory.ancestors().map(|it| it.join(named));
    let found = candidates.find(|it| it.is_file()).filter(|it| is_source(it));
    // `-ffile-prefix-map` and the like change the folders.
    found.or_else(|| (named.file_name() == compiled.file_name()).then(|| compiled.to_owned()))
}
