//! Writes back without the plugin: each function is allocated on machine IR, and llc takes that up.

use rayon::prelude::*;

use super::Job;
use crate::alloc::Control;
use crate::formats::Format;
use crate::input::{Code, Input};
use crate::llvm::mir::module::Document;
use crate::llvm::restart::{self, Draft, Fate, Reason};
use crate::llvm::{Emitted, FileType, mir};
use crate::program::function::Function;
use crate::session::{Error, Intervention, Session};
use crate::strategy::Strategy;
use crate::text::printable;

impl Session {
    /// This session, planned, on `file`: machine IR that holds its function.
    fn on(&self, file: &Code, control: &Control) -> Result<Session, Error> {
        let changed = self.machine_code().filter(|it| it.text != file.text);
        let sibling = |own: &Code| Code {
            compiled: own.compiled.clone(),
            ..file.sibling(own.function.clone())
        };
        let input = changed.map(|it| Input::of_code(&self.input.name, sibling(it)));
        let mut session = self.planned_on(input, control)?;
        if session.is_repair_of_constraints() {
            // Only the plugin writes a repair back, but a colouring can honour the same wishes.
            session.intervene(Intervention::SetStrategy(Strategy::quick()), control)?;
            session.plan(control)?;
        }
        Ok(session)
    }

    fn is_repair_of_constraints(&self) -> bool {
        let made = self.history.interventions();
        self.history.leaf().setup.strategy == Strategy::repair()
            && !made.is_empty()
            && made.iter().all(|it| !matches!(it.intervention, Intervention::Avoid(_)))
    }

    /// Each node's name and register, at the end of the timeline.
    fn final_registers(&self) -> Vec<(&str, Option<&str>)> {
        let (graph, outcome) = (&self.history.leaf().setup.graph, &self.history.leaf().outcome);
        let all = outcome.iter().flat_map(|it| it.assignment.iter_enumerated());
        all.map(|(node, reg)| (graph.name(node), reg.map(|it| graph.target().name(it)))).collect()
    }

    pub(super) fn allocated_function(&self) -> Result<&Function, Error> {
        let in_this = |error: Error| Error::Refused(format!("{}: {error}", self.input.name));
        Ok(&self.history.leaf().allocated().map_err(in_this)?.function)
    }
}

impl Job {
    pub(super) fn machine_ir(&self, code: &Code, control: &Control) -> Result<String, Error> {
        let writer =
            mir::Writer::new(code.function_text()).map_err(|fault| self.input.locate(fault))?;
        let draft = self.draft(code, &writer, true, control)?;
        let refusal = draft.kept().next().map(|it| it.1.error.clone());
        refusal.map_or_else(|| Ok(draft.with_stubs()), Err)
    }

    pub(super) fn emit_by_restart(
        &self,
        code: &Code,
        file_type: FileType,
        control: &Control,
    ) -> Result<Emitted, Error> {
        let code =
            if code.format == Format::Dump { code.for_restart(control)? } else { code.clone() };
        let sessions = self.sessions.par_iter().map(|it| it.on(&code, control));
        let job = Job {
            input: Input::of_code(&self.input.name, code.clone()),
            sessions: sessions.collect::<Result<_, _>>()?,
            options: self.options,
            is_for_all: self.is_for_all || file_type == FileType::MachineIr,
        };
        let writer = mir::Writer::new(code.function_text());
        let writer = writer.map_err(|fault| job.input.locate(fault))?;
        let (draft, file) =
            (job.draft(&code, &writer, job.is_for_all, control)?, self.input.file_name());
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
        is_for_all: bool,
        control: &Control,
    ) -> Result<Draft<'b>, Error> {
        let first = writer.module.functions.first().map(|it| it.name);
        let fate = |&document: &Document| {
            let is_its = |code: &Code| code.function.as_deref().or(first) == Some(document.name);
            let session = self.sessions.iter().find(|it| it.machine_code().is_some_and(is_its));
            let is_ours = session
                .map_or(is_for_all && !self.options.strategy.is_compiler(), Session::is_tuned);
            let is_chosen = !is_ours;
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
