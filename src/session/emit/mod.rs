//! The allocated code as a file: in the language, as machine IR, or as what llc makes of that.

use rayon::prelude::*;

use super::{Error, Options, Reloaded, Session};
use crate::alloc::Control;
use crate::formats::{Format, language};
use crate::input::{Code, Input};
use crate::llvm::mir::module::Document;
use crate::llvm::restart::{self, Draft, Emitted, Fate, Reason};
use crate::llvm::{FileType, mir};
use crate::program::function::Function;
use crate::text::printable;

impl Session {
    /// The input, if it is a real machine's code.
    pub fn machine_code(&self) -> Option<&Code> {
        self.input.machine_code()
    }

    /// This session, planned, on `file`: machine IR that holds its function.
    fn on(&self, file: &Code, control: &Control) -> Result<Session, Error> {
        let mut session = self.clone();
        if let Some(own) = self.machine_code().filter(|it| it.text != file.text) {
            let code =
                Code { compiled: own.compiled.clone(), ..file.sibling(own.function.clone()) };
            session = Reloaded::of(self, Input::of_code(&self.input.name, code), control)?.session;
        }
        if let Some(lost) = session.leftovers.dormant().get(self.leftovers.dormant().len()) {
            let (name, made) = (&self.input.name, &lost.intervention);
            let cause = format!("{name}: `{made:#}` does not apply to the code that llc gives now");
            return Err(Error::Refused(cause));
        }
        session.plan(control)?;
        Ok(session)
    }

    /// Each node's name and register, at the end of the timeline.
    fn final_registers(&self) -> Vec<(&str, Option<&str>)> {
        let (graph, outcome) = (&self.history.leaf().setup.graph, &self.history.leaf().outcome);
        let all = outcome.iter().flat_map(|it| it.assignment.iter_enumerated());
        all.map(|(node, reg)| (graph.name(node), reg.map(|it| graph.target().name(it)))).collect()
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

/// One input file, and sessions on some of its functions.
pub struct Job {
    pub input: Input,
    pub sessions: Vec<Session>,
    /// For the other functions of machine IR, which is written whole.
    pub options: Options,
}

impl Job {
    /// The first session is planned, and its strategy serves the functions that have none.
    pub fn of(sessions: Vec<Session>) -> Self {
        Job { input: sessions[0].input.clone(), options: sessions[0].current_options(), sessions }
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
        let code = match self.input.machine_code() {
            None => return Ok(Emitted { bytes: self.text(control)?.into(), warnings: Vec::new() }),
            Some(code) if code.format == Format::Dump => code.for_restart(control)?,
            Some(code) => code.clone(),
        };
        let sessions = self.sessions.par_iter().map(|it| it.on(&code, control));
        let job = Job {
            input: Input::of_code(&self.input.name, code.clone()),
            sessions: sessions.collect::<Result<_, _>>()?,
            options: self.options,
        };
        let writer = mir::Writer::new(code.function_text());
        let writer = writer.map_err(|fault| job.input.locate(fault))?;
        let (draft, file) = (job.draft(&code, &writer, control)?, self.input.file_name());
        let mut emitted = restart::finish(draft, code.build(control), file, file_type, control)?;
        emitted.warnings.extend(self.departures(&job));
        Ok(emitted)
    }

    /// A warning for each tuned function that is written otherwise than the user saw it.
    fn departures(&self, written: &Job) -> Vec<String> {
        let pairs = self.sessions.iter().zip(&written.sessions);
        let tuned = pairs.filter(|it| !it.0.history.interventions().is_empty());
        let changed = tuned.filter(|(seen, own)| seen.final_registers() != own.final_registers());
        let news = "was allocated again, with your interventions, on the code that llc gives";
        changed.map(|it| format!("{} {news}", printable(&it.0.input.name))).collect()
    }

    fn draft<'b>(
        &self,
        code: &Code,
        writer: &'b mir::Writer,
        control: &Control,
    ) -> Result<Draft<'b>, Error> {
        let first = writer.module.functions.first().map(|it| it.name);
        let fate = |&document: &Document| {
            let is_its = |code: &Code| code.function.as_deref().or(first) == Some(document.name);
            let session = self.sessions.iter().find(|it| it.machine_code().is_some_and(is_its));
            let is_chosen =
                session.map_or(self.options, Session::current_options).strategy.is_compiler();
            let (error, is_unrecorded) = match writer.unrecorded(document) {
                Some(fault) => (self.input.locate(fault).into(), true),
                None if is_chosen => (Error::Refused("that is its strategy".into()), false),
                None => match self.written(session, code, writer, document, control) {
                    Ok(text) => return Fate::Written(text),
                    Err(error) => (error, false),
                },
            };
            Fate::Kept(Reason { error, is_unrecorded, is_chosen })
        };
        let fates = writer.module.functions.par_iter().map(fate).collect();
        control.proceed()?;
        Ok(Draft { module: &writer.module, fates })
    }

    /// By its session, or else by a new one.
    fn written(
        &self,
        session: Option<&Session>,
        code: &Code,
        writer: &mir::Writer,
        document: Document,
        control: &Control,
    ) -> Result<String, Error> {
        let write = |session: &Session| {
            let written = writer.function(document, session.allocated_function()?);
            Ok(written.map_err(|fault| self.input.locate(fault))?)
        };
        if let Some(session) = session {
            return write(session);
        }
        let own = code.sibling(Some(document.name.to_owned()));
        let name = format!("{}:{}", self.input.file_name(), document.name);
        let mut session = Session::new(Input::of_code(&name, own), self.options)?;
        session.plan(control)?;
        write(&session)
    }
}

#[cfg(test)]
mod tests;
