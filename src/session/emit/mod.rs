//! The allocated code as a file: in the language, as machine IR, or as what llc makes of that.

use rayon::prelude::*;

use super::{Error, Options, Session};
use crate::alloc::Control;
use crate::formats::language;
use crate::input::{Code, Input};
use crate::llvm::FileType;
use crate::llvm::mir;
use crate::llvm::mir::module::Document;
use crate::llvm::restart::{self, Draft, Emitted, Fate, Reason};
use crate::program::function::Function;
use crate::program::rewrite::Overhead;

/// By function.
pub type Overheads = Vec<(String, Overhead)>;

impl Session {
    /// The input, if it is machine IR.
    pub fn machine_code(&self) -> Option<&Code> {
        self.input.machine_code()
    }

    /// This session, planned, on the text that `other` has of their file.
    pub(super) fn beside(&self, other: &Session, control: &Control) -> Result<Session, Error> {
        let mut session = self.clone();
        if let (Some(own), Some(code)) = (self.machine_code(), other.machine_code())
            && own.text != code.text
        {
            let code = Code { function: own.function.clone(), ..code.clone() };
            session =
                super::Reloaded::of(self, Input::of_code(&self.input.name, code), control)?.session;
        }
        session.plan(control)?;
        Ok(session)
    }

    fn allocated_function(&self) -> Result<&Function, Error> {
        let in_this = |error: Error| Error::Refused(format!("{}: {error}", self.input.name));
        Ok(&self.history.leaf().allocated().map_err(in_this)?.function)
    }

    /// The options that the file's other functions are allocated with.
    fn current_options(&self) -> Options {
        Options {
            strategy: self.history[self.history.current_line()].setup.strategy,
            ..self.options
        }
    }
}

/// One input file, and the planned sessions on some of its functions.
pub struct Job<'a> {
    pub input: &'a Input,
    pub sessions: Vec<&'a Session>,
    /// For the other functions of machine IR, which is written whole.
    pub options: Options,
}

impl<'a> Job<'a> {
    /// The first session's strategy serves the functions that have none.
    pub fn of(sessions: Vec<&'a Session>) -> Self {
        Job { input: &sessions[0].input, options: sessions[0].current_options(), sessions }
    }

    /// The allocated code in the input's own format, with no tool run and no function left to one.
    pub fn text(&self, control: &Control) -> Result<String, Error> {
        let Some(code) = self.input.machine_code() else {
            return Ok(language::write(&self.sessions[0].history.leaf().allocated()?.function));
        };
        let writer =
            mir::Writer::new(code.function_text()).map_err(|fault| self.input.locate(fault))?;
        let draft = self.draft(code, &writer, control)?;
        let refusal = draft.kept().next().map(|it| it.1.error.clone());
        refusal.map_or_else(|| Ok(draft.with_stubs()), Err)
    }

    /// The same for a user. Machine IR is verified by llc, and finished if the file type asks.
    pub fn emit(&self, file_type: FileType, control: &Control) -> Result<Emitted, Error> {
        let Some(code) = self.input.machine_code() else {
            return Ok(Emitted { bytes: self.text(control)?.into_bytes(), warnings: Vec::new() });
        };
        let writer =
            mir::Writer::new(code.function_text()).map_err(|fault| self.input.locate(fault))?;
        let draft = self.draft(code, &writer, control)?;
        restart::finish(draft, code.build(control), self.input.file_name(), file_type, control)
    }

    fn draft<'b>(
        &self,
        code: &Code,
        writer: &'b mir::Writer,
        control: &Control,
    ) -> Result<Draft<'b>, Error> {
        let fate = |&document: &Document| match writer.unrecorded(document) {
            Some(fault) => {
                Fate::Kept(Reason { error: self.input.locate(fault).into(), is_unrecorded: true })
            }
            None => match self.written(code, writer, document, control) {
                Ok(text) => Fate::Written(text),
                Err(error) => Fate::Kept(Reason { error, is_unrecorded: false }),
            },
        };
        let fates = writer.module.functions.par_iter().map(fate).collect();
        control.proceed()?;
        Ok(Draft { module: &writer.module, fates })
    }

    fn written(
        &self,
        code: &Code,
        writer: &mir::Writer,
        document: Document,
        control: &Control,
    ) -> Result<String, Error> {
        let write = |session: &Session| {
            let written = writer.function(document, session.allocated_function()?);
            Ok(written.map_err(|fault| self.input.locate(fault))?)
        };
        let is_its =
            |it: &&&Session| it.prepared().is_some_and(|it| it.source.name == document.name);
        if let Some(session) = self.sessions.iter().find(is_its) {
            return write(session);
        }
        let own = Code { function: Some(document.name.to_owned()), ..code.clone() };
        let name = format!("{}:{}", self.input.file_name(), document.name);
        let mut session = Session::new(Input::of_code(&name, own), self.options)?;
        session.plan(control)?;
        write(&session)
    }
}

/// What LLVM's own allocator leaves in each function of the same machine IR.
pub fn llvm_overheads(code: &Code, file: &str, control: &Control) -> Result<Overheads, Error> {
    let allocate = || code.build(control)?.run(&["-stop-after=stack-slot-coloring"], control);
    let allocated = allocate().map_err(|it| it.in_file(file))?.text();
    Ok(mir::overheads(&allocated).map_err(|fault| fault.in_file("llc's output"))?)
}

#[cfg(test)]
mod tests;
