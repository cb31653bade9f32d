//! `compile_commands.json`, as CMake, Meson and Bear write it.

use std::path::{Path, PathBuf};

use serde::Deserialize;

use super::flags::{self, Command};
use super::{Lookup, Recipe};
use crate::formats::files::{read_text, shown};
use crate::formats::{Fault, FileError};
use crate::llvm::Tools;

const NAME: &str = "compile_commands.json";

#[derive(Deserialize)]
struct Entry {
    directory: PathBuf,
    file: PathBuf,
    arguments: Option<Vec<String>>,
    command: Option<String>,
}

/// As clangd looks for it: in each folder above the file, and in the `build` folder of each. With
/// it comes the folder that led to it.
fn nearest(source: &Path) -> Option<(PathBuf, &Path)> {
    let candidates = source.ancestors().skip(1).flat_map(|folder| {
        [folder.join(NAME), folder.join("build").join(NAME)].map(|it| (it, folder))
    });
    candidates.into_iter().find(|it| it.0.is_file())
}

pub fn recipe(path: &Path, lookup: &Lookup, tools: &Tools) -> Result<Option<Recipe>, FileError> {
    let source = std::path::absolute(path)
        .map(|it| real(&it))
        .map_err(|it| FileError::new(shown(path), it))?;
    let (origin, unasked_in) = match (lookup, nearest(&source)) {
        (Lookup::At(given), _) if given.is_dir() => (given.join(NAME), None),
        (Lookup::At(given), _) => (given.clone(), None),
        (_, Some((found, folder))) => (found, Some(folder)),
        (_, None) => return Ok(None),
    };
    let entries = read(&read_text(&origin)?).map_err(|it| it.in_file(shown(&origin)))?;
    let folder = origin.parent().unwrap_or(Path::new(""));
    let entries: Vec<(PathBuf, Entry)> = (entries.into_iter())
        .map(|it| Entry { directory: folder.join(&it.directory), ..it })
        .map(|it| (real(&it.directory.join(&it.file)), it))
        .collect();
    let Some((listed, entry)) = entries.iter().rev().max_by_key(|it| kinship(&it.0, &source))
    else {
        return Ok(None);
    };
    let words = entry.arguments.clone().or_else(|| shlex::split(entry.command.as_deref()?));
    let words = words.filter(|it| !it.is_empty()).ok_or_else(|| {
        let cause =
            format!("the entry for {} has no command that can be read", entry.file.display());
        FileError::new(shown(&origin), cause)
    })?;
    let command = Command { words, directory: &entry.directory, file: &entry.file };
    let (tools, mut caveats) = match crate::gcc::driver::chosen(path, tools) {
        Some(_) => flags::for_gcc(command, tools),
        None => flags::for_clang(command, unasked_in, tools),
    };
    if *listed != source {
        let name = listed.file_name().unwrap_or_default().display();
        caveats.push(format!("{NAME} does not list this file, so it has the options of {name}"));
    }
    Ok(Some(Recipe { tools, caveats, origin }))
}

fn read(text: &str) -> Result<Vec<Entry>, Fault> {
    serde_json::from_str(text).map_err(|error| {
        let whole = error.to_string();
        Fault::new(error.line().max(1), whole.split(" at line ").next().unwrap_or(&whole))
    })
}

fn real(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}

/// A header, or a file that is new, borrows the options of its namesake or its nearest neighbour.
fn kinship(listed: &Path, source: &Path) -> impl Ord + use<> {
    let shared = listed.components().zip(source.components()).take_while(|(a, b)| a == b).count();
    let is_namesake = listed.file_stem() == source.file_stem();
    (listed == source, is_namesake, shared, listed.extension() == source.extension())
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    fn options(database: &str, file: &str) -> Result<(String, Vec<String>), FileError> {
        let root = tempfile::tempdir().unwrap();
        fs::create_dir_all(root.path().join("build")).unwrap();
        fs::create_dir_all(root.path().join("src")).unwrap();
        for name in ["src/a.c", "src/b.c", "src/b.h"] {
            fs::write(root.path().join(name), "").unwrap();
        }
        fs::write(root.path().join("build").join(NAME), database).unwrap();
        let found = recipe(&root.path().join(file), &Lookup::Above, &Tools::default())?.unwrap();
        let words: Vec<_> = found.tools.options.iter().map(|it| it.to_string_lossy()).collect();
        let root = real(root.path()).display().to_string();
        Ok((words.join(" ").replace(&root, "ROOT"), found.caveats))
    }

    const DATABASE: &str = r#"[
        {"directory": ".", "file": "../src/a.c", "command": "clang -O3 '-DA=x y' -Iinc -o a.o -c ../src/a.c"},
        {"directory": ".", "file": "../src/b.c", "arguments": ["clang", "-O1", "-DB", "../src/b.c"]}
    ]"#;

    #[test]
    fn a_file_gets_its_own_options_and_a_header_its_namesakes() {
        let (own, caveats) = options(DATABASE, "src/a.c").unwrap();
        assert_eq!((&*own, caveats.len()), ("-O3 -DA=x y -IROOT/build/./inc -w", 0));
        let (borrowed, caveats) = options(DATABASE, "src/b.h").unwrap();
        assert!(borrowed.starts_with("-O1 -DB") && caveats[0].ends_with("the options of b.c"));
    }

    #[test]
    fn a_damaged_database_is_reported_with_its_line() {
        let error = options("[\n{\"file\": \"a.c\"}]", "src/a.c").unwrap_err();
        assert_eq!((error.line, &*error.cause), (Some(2), "missing field `directory`"));
    }
}
