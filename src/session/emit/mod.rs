//! The allocated code as a file: in the language, as machine IR, or as what a compiler makes of it.

mod inside;
mod restart;

use std::sync::Arc;

pub use self::inside::Tunings;
use super::{Error, Options, Reloaded, Session};
use crate::alloc::Control;
use crate::formats::{Format, language};
use crate::input::{Code, Input};
use crate::llvm::{Emitted, FileType};

impl Session {
    /// The input, if it is a real machine's code.
    pub fn machine_code(&self) -> Option<&Code> {
        self.input.machine_code()
    }

    /// Whether its allocation is other than the compiler's.
    pub fn is_tuned(&self) -> bool {
        let (own, compilers) = (self.history.leaf().priced(), self.input.compiled());
        let is_unchanged = own
            .zip(compilers)
            .is_some_and(|(own, it)| Arc::ptr_eq(&own.allocation, &it.allocation));
        !self.current_options().strategy.is_compiler() && !is_unchanged
    }

    /// Planned, and on `input` if that is given: the same function from another run of the compiler.
    pub fn planned_on(&self, input: Option<Input>, control: &Control) -> Result<Session, Error> {
        let mut session = match input {
            Some(input) => Reloaded::of(self, input, control)?.session,
            None => self.clone(),
        };
        if let Some(lost) = session.leftovers.dormant().get(self.leftovers.dormant().len()) {
            let (name, made) = (&self.input.name, &lost.intervention);
            let cause = format!(
                "{name}: `{made:#}` does not apply to the code that the compiler gives now"
            );
            return Err(Error::Refused(cause));
        }
        session.plan(control)?;
        Ok(session)
    }

    fn current_options(&self) -> Options {
        Options {
            strategy: self.history[self.history.current_line()].setup.strategy,
            ..self.options
        }
    }
}

/// Only LLVM takes an allocation back.
pub fn can_write_back(format: Format) -> Result<(), Error> {
    match format.is_allocated() && format != Format::Dump {
        false => Ok(()),
        true => Err(Error::Refused(format!(
            "there is no write-back for {}: regscope shows its allocation and better ones, but writes code only through LLVM",
            format.compiler()
        ))),
    }
}

/// One input file, and sessions on some of its functions.
pub struct Job {
    pub input: Input,
    pub sessions: Vec<Session>,
    /// For the other functions, where those are allocated too.
    pub options: Options,
    /// Otherwise they keep the compiler's code, except in machine IR, which is written whole.
    pub is_for_all: bool,
}

impl Job {
    /// The sessions are planned, and the first one's strategy serves the functions that have none.
    pub fn of(sessions: Vec<Session>) -> Self {
        let (input, options) = (sessions[0].input.clone(), sessions[0].current_options());
        Job { input, options, sessions, is_for_all: false }
    }

    /// The allocated code in the input's own format, with no tool run and no function left to one.
    pub fn text(&self, control: &Control) -> Result<String, Error> {
        can_write_back(self.input.format)?;
        match self.input.machine_code() {
            Some(code) => self.machine_ir(code, control),
            None => Ok(language::write(&self.sessions[0].history.leaf().allocated()?.function)),
        }
    }

    /// The same for a user. Machine code is finished by its compiler, or at least verified by llc.
    pub fn emit(&self, file_type: FileType, control: &Control) -> Result<Emitted, Error> {
        can_write_back(self.input.format)?;
        match self.input.machine_code() {
            None => Ok(Emitted { bytes: self.text(control)?.into(), warnings: Vec::new() }),
            Some(code) if code.toolchain.can_apply(file_type) => {
                Tunings::of(&self.sessions).emit(&code.toolchain, file_type, control)
            }
            Some(code) => self.emit_by_restart(code, file_type, control),
        }
    }
}

#[cfg(test)]
mod tests;
