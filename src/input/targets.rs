//! What `--target` names: a built-in target or a file, for programs or for machine code.

use std::path::Path;

use crate::alloc::Control;
use crate::formats::target_file::{self, find};
use crate::formats::{FileError, Format, files};
use crate::llvm::machine::{self, Machine};
use crate::llvm::{Tools, probe};
use crate::text::excerpt;

/// For programs or for machine code.
pub fn built_in(name: &str) -> Result<&'static str, String> {
    find(&[&target_file::BUILT_IN[..], &machine::BUILT_IN].concat(), name)
}

/// The text of a built-in target, or of a file. It is checked.
pub fn load(name: &str, format: Format) -> Result<String, FileError> {
    let is_machine = format != Format::Program;
    let known: &[_] = if is_machine { &machine::BUILT_IN } else { &target_file::BUILT_IN };
    let text = match find(known, name) {
        Ok(text) => text.to_owned(),
        Err(_) if is_path(name) => files::read_text(Path::new(name))?,
        Err(cause) => return Err(FileError::new(name, cause)),
    };
    let checked = match is_machine {
        true => Machine::read(&text).map(drop),
        false => target_file::read(&text, None).map(drop),
    };
    checked.map(|()| text).map_err(|fault| fault.in_file(name))
}

/// A machine file from llc's facts. The rest is from `notes`, or else from the triple's built-in target.
pub fn generated(triple: &str, notes: Option<&str>, tools: &Tools) -> Result<String, FileError> {
    let read = |name| Machine::read(&load(name, Format::Mir)?).map_err(|it| it.in_file(name));
    let notes = notes.map(read).transpose()?;
    if notes.as_ref().is_some_and(|it| !it.suits(triple)) {
        return Err(FileError::new(excerpt(triple), "this is not among the target's `triples`"));
    }
    let notes = notes.as_ref().or(machine::built_in(triple));
    probe::machine_file(triple, notes, tools, &Control::default())
        .map_err(|it| it.in_file(excerpt(triple)))
}

pub fn is_path(name: &str) -> bool {
    built_in(name).is_err() && (name.contains(['.', '/', '\\']) || Path::new(name).is_file())
}
