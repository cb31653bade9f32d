//! The allocated code as a file: in the language, as machine IR, or as what llc makes of that.

mod draft;
mod guard;

use std::path::Path;

use rayon::prelude::*;

use super::{Error, Options, Session};
use crate::alloc::Control;
use crate::formats::{Code, FileError, Format, Input, files, language, mir};
use crate::llvm;
use crate::program::function::Function;
use crate::program::rewrite::Overhead;

/// By function.
pub type Overheads = Vec<(String, Overhead)>;

impl Session {
    /// The input, if it is machine IR.
    pub fn machine_code(&self) -> Option<&Code> {
        self.input.code().map(|it| &**it).filter(|it| it.format == Format::Mir)
    }

    /// This session, planned, on the text that `other` has of their file.
    pub(super) fn beside(&self, other: &Session, control: &Control) -> Result<Session, Error> {
        let mut session = self.clone();
        if let (Some(own), Some(code)) = (self.machine_code(), other.machine_code())
            && own.text != code.text
        {
            let code = Code { function: own.function.clone(), ..code.clone() };
            session = self.reloaded(Input::of_code(&self.input.name, code), control)?.0;
        }
        session.plan(control)?;
        Ok(session)
    }

    fn allocated_function(&self) -> Result<&Function, Error> {
        let in_this = |error: Error| Error::Refused(format!("{}: {error}", self.input.name));
        Ok(&self.history.leaf().allocated().map_err(in_this)?.function)
    }
}

/// The sessions are planned, and on functions of one file. Machine IR is written whole, so its
/// other functions are allocated with the first session's strategy.
pub fn code(sessions: &[&Session], control: &Control) -> Result<String, Error> {
    let first = sessions[0];
    let Some(code) = first.machine_code() else {
        return Ok(language::write(&first.history.leaf().allocated()?.function));
    };
    let history = &first.history;
    let options =
        Options { strategy: history[history.current_line()].setup.strategy, ..first.options };
    let allocate = |name: &str| {
        let own = Code { function: Some(name.to_owned()), ..code.clone() };
        let mut session = Session::new(
            Input::of_code(&format!("{}:{name}", first.input.file_name()), own),
            options,
        )?;
        session.plan(control)?;
        Ok(session)
    };
    let mut missing = mir::function_names(&code.text);
    missing.retain(|&name| {
        sessions.iter().all(|it| it.prepared().is_none_or(|it| it.source.name != name))
    });
    let others: Vec<Session> =
        missing.into_par_iter().map(allocate).collect::<Result<_, Error>>()?;
    let all = sessions.iter().copied().chain(&others).map(Session::allocated_function);
    let functions: Vec<&Function> = all.collect::<Result<_, _>>()?;
    let find = |name: &str| functions.iter().copied().find(|it| it.name == name);
    Ok(mir::write(code, find).map_err(|fault| first.input.locate(fault))?)
}

/// A path that ends in `.s` or `.o` has llc finish the machine IR.
pub fn write(sessions: &[&Session], path: &Path, control: &Control) -> Result<(), Error> {
    let text = code(sessions, control)?;
    let bytes = match sessions[0].machine_code().zip(llvm::file_type(path)) {
        Some((code, file_type)) => code.tools.finish(&text, file_type, control).map_err(
            FileError::of_tool("the allocated machine IR (emit to a .mir file to see it)"),
        )?,
        None => text.into_bytes(),
    };
    Ok(files::write_atomically(path, bytes)?)
}

/// What LLVM's own allocator leaves in each function of the same machine IR.
pub fn llvm_overheads(code: &Code, file: &str, control: &Control) -> Result<Overheads, Error> {
    let allocated = code.tools.allocate(&code.text, control).map_err(FileError::of_tool(file))?;
    Ok(mir::overheads(&allocated).map_err(|fault| fault.in_file("llc's output"))?)
}

#[cfg(test)]
mod tests;
