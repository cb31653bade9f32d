//! Turns a recording back into a session, verifying every decision on the way.

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use super::problems::{Problems, unpacked_text};
use super::{Recording, RunEntry, SEAL, VERSION, codec, digest};
use crate::alloc::constraint::start_state;
use crate::alloc::{Family, State};
use crate::assembly::Placed;
use crate::formats::ron_text::{self, line_of};
use crate::formats::{Content, Fault, Format, detect};
use crate::input::{Code, Compiled, Input, Toolchain};
use crate::llvm::Tools;
use crate::model::Costs;
use crate::session::breakpoints::Breakpoint;
use crate::session::command::Command;
use crate::session::explain::headline;
use crate::session::ground::Ground;
use crate::session::history::{BranchId, Spot};
use crate::session::program::Program;
use crate::session::reload::Dormant;
use crate::session::{Branch, Error, Intervention, Options, Session, Setup};
use crate::strategy::Strategy;
use crate::text::{excerpt, grouped, printable};

/// What the command line says about a recording that is opened.
#[derive(Clone)]
pub struct Circumstances {
    pub time_limit: Duration,
    /// In place of the recording's own.
    pub costs: Option<Costs>,
    pub tools: Tools,
}

impl Session {
    /// A file that cannot be read is an [`Error::File`]. One that reads, but whose decisions are
    /// illegal or lead to another cost, is [`Error::Refused`].
    pub fn open_recording_with(
        file: &str,
        text: &str,
        circumstances: &Circumstances,
    ) -> Result<Session, Error> {
        let opener = Opener { file, text, circumstances };
        if detect(text) != Ok(Content::Recording) {
            return Err(
                opener.malformed("", "this is not a recording, which starts with `Recording(`")
            );
        }
        let parsed = ron_text::check_version(text, VERSION).and_then(|()| ron_text::parse(text));
        opener.open(parsed.map_err(|fault| fault.in_file(file))?)
    }

    #[cfg(any(fuzzing, test))]
    pub fn open_recording(file: &str, text: &str) -> Result<Session, Error> {
        let (time_limit, tools) = (Options::default().time_limit, Tools::default());
        Session::open_recording_with(file, text, &Circumstances { time_limit, costs: None, tools })
    }
}

pub(super) struct Opener<'a> {
    file: &'a str,
    text: &'a str,
    circumstances: &'a Circumstances,
}

impl Opener<'_> {
    /// An error at the line where `needle` first appears.
    pub(super) fn malformed(&self, needle: &str, cause: impl ToString) -> Error {
        Fault::new(line_of(self.text, needle), cause.to_string()).in_file(self.file).into()
    }

    fn differs(&self, needle: &str, cause: String) -> Error {
        Error::Refused(self.malformed(needle, cause).to_string())
    }

    fn open(&self, recording: Recording) -> Result<Session, Error> {
        let Some((root, forks)) = recording.runs.split_first().filter(|it| it.0.after.is_none())
        else {
            return Err(self.malformed("runs:", "the first run must be there, without `after`"));
        };
        let problems = self.problems(&recording)?;
        let mut session = self.start(&recording, problems.as_ref())?;
        let mut state = session.state().clone();
        self.replay(root, session.history.leaf_mut(), &mut state, problems.as_ref())?;
        if root.carried > 0 {
            return Err(self.malformed("carried:", "the first run has nothing to carry over"));
        }
        self.annotate(&mut session, root)?;
        for run in forks {
            self.fork(&mut session, run, problems.as_ref())?;
            self.annotate(&mut session, run)?;
        }
        session
            .history
            .set_leaf(self.run_id(&session, recording.leaf)?.unwrap_or(session.history.leaf_id()));
        for (run, assembly) in problems.into_iter().flat_map(|it| it.assemblies) {
            let id = self.run_id(&session, Some(run))?;
            if let Some(own) = id.and_then(|it| session.history[it].priced()) {
                own.assemblies.add(Placed::new(assembly, &own.problem, &own.allocation));
            }
        }
        for words in &recording.breakpoints {
            let parsed = Breakpoint::parse(&shlex::split(words).unwrap_or_default());
            session.breakpoints.push(parsed.map_err(|cause| self.malformed(words, cause))?);
        }
        for (after, command) in recording.dormant {
            session.leftovers.keep_dormant(Dormant {
                intervention: self.intervention(&command)?,
                after,
                made_on: None,
            });
        }
        if recording.position > session.history.len() {
            return Err(
                self.malformed("position:", format!("there is no step {}", recording.position))
            );
        }
        // The seal comes last, since the other checks can say what is wrong.
        let sealed = &self.text[..self.text.rfind(SEAL.trim_start()).unwrap_or(0)];
        if recording.seal.is_some_and(|it| it != digest(sealed.trim_end())) {
            return Err(self.differs(
                "seal:",
                "the file was changed after it was recorded; if you did that, delete this line"
                    .into(),
            ));
        }
        session.visit(session.history.spot_at(recording.position));
        Ok(session)
    }

    fn run_id(&self, session: &Session, index: Option<usize>) -> Result<Option<BranchId>, Error> {
        let missing = |index| self.malformed("runs:", format!("there is no run {index}"));
        index
            .map(|index| session.history.ids().nth(index).ok_or_else(|| missing(index)))
            .transpose()
    }

    /// Of the run that was read last.
    fn annotate(&self, session: &mut Session, run: &RunEntry) -> Result<(), Error> {
        let (branch, steps) =
            (session.history.leaf_id(), run.carried..=session.history.leaf().log.len());
        let spot = |&(step, ref text): &(usize, String)| match steps.contains(&step) {
            true => Ok(Spot { branch, step }),
            false => Err(self.malformed(text, format!("this run has no step {step}"))),
        };
        run.name.iter().for_each(|name| session.history.set_name(branch, name));
        for note in &run.notes {
            session.marks.set_note(spot(note)?, &note.1);
        }
        for bookmark in &run.bookmarks {
            session.marks.set_bookmark(spot(bookmark)?, &bookmark.1);
        }
        Ok(())
    }

    /// `None` for a graph, and for a program of version 1.
    fn problems(&self, recording: &Recording) -> Result<Option<Problems>, Error> {
        let is_program = recording.format == Format::Program || recording.format.is_machine_code();
        match (&recording.problem, is_program && recording.version > 1) {
            (Some(lines), true) => {
                Problems::unpack(lines).map(Some).map_err(|it| self.malformed("problem:", it))
            }
            (Some(_), false) if recording.format == Format::Ira => Ok(None),
            (None, false) => Ok(None),
            _ => Err(self.malformed(
                "format:",
                "a program has a `problem` from version 2 on, and nothing else has",
            )),
        }
    }

    fn start(&self, recording: &Recording, problems: Option<&Problems>) -> Result<Session, Error> {
        if digest(&recording.input) != recording.input_digest {
            return Err(
                self.malformed("input_digest:", "the input was changed after it was recorded")
            );
        }
        let text = match &recording.problem {
            Some(lines) if recording.format == Format::Ira => {
                unpacked_text(lines).map_err(|it| self.malformed("problem:", it))?.into()
            }
            _ => recording.input.as_str().into(),
        };
        let input = Input::read(&recording.name, recording.format, text);
        let mut input = input.map_err(|Fault { line, cause, .. }| {
            self.malformed("input:", format!("line {line} of the input: {cause}"))
        })?;
        let strategy =
            recording.strategy.parse().map_err(|cause| self.malformed("strategy:", cause))?;
        if input.code().is_some() {
            let code = Code {
                function: recording.function.clone(),
                target: recording.target.clone(),
                source: recording.source.as_deref().map(Arc::from),
                toolchain: Toolchain {
                    tools: self.circumstances.tools.clone(),
                    machine_ir: recording.machine_ir.as_deref().map(Arc::from),
                    ..Toolchain::default()
                },
                compiled: problems
                    .and_then(|it| it.compiled.clone())
                    .map(OnceLock::from)
                    .unwrap_or_default(),
                ..Code::new(input.format, input.text)
            };
            input = Input::of_code(&recording.name, code);
        }
        let options = Options {
            k: recording.k,
            strategy,
            spiller: self.choice(&recording.spiller)?,
            splitter: self.choice(&recording.splitter)?,
            time_limit: self.circumstances.time_limit,
            costs: self.circumstances.costs.or(recording.costs).unwrap_or_default(),
        };
        if !options.costs.is_in_range() {
            return Err(self.malformed("costs:", "a price is out of range"));
        }
        let first = &recording.runs[0];
        match problems {
            Some(problems) => {
                let setup = self.setup(&input, options, first, problems)?;
                Ok(Session::starting_from(input, options, setup))
            }
            None => Session::with_plan(input, options, self.plan(first)?)
                .map_err(|cause| self.malformed("input:", cause)),
        }
    }

    /// Of a run on a program, as the recording holds it.
    fn setup(
        &self,
        input: &Input,
        options: Options,
        run: &RunEntry,
        problems: &Problems,
    ) -> Result<Setup, Error> {
        let missing = || self.malformed("runs:", "a run's program is not in the problem");
        let code = input.code().ok_or_else(missing)?;
        if let Some(index) = run.search {
            let (function, binding) =
                problems.searches.get(index).ok_or_else(missing)?.ground.clone();
            let name = run.strategy.as_deref().unwrap_or_default();
            let strategy = name.parse().ok().filter(|it: &Strategy| it.family() == Family::Search);
            let strategy = strategy
                .ok_or_else(|| self.malformed(name, "a search is by `best` or `repair`"))?;
            let wishes =
                run.constraints.iter().map(|it| self.intervention(it)).collect::<Result<_, _>>()?;
            let ground = Ground { code: code.clone(), function, binding };
            return Ok(Setup::of_search(ground, wishes, Options { strategy, ..options }));
        }
        let Some(index) = run.program else {
            let options = Options { strategy: Strategy::compiler(), ..options };
            return Setup::of_compiler(code, options).map_err(|_| missing());
        };
        let prepared = problems.programs.get(index).ok_or_else(missing)?.clone();
        let name = run.strategy.as_deref().unwrap_or_default();
        let strategy = name.parse().ok().filter(|it: &Strategy| it.has_graph());
        let strategy =
            strategy.ok_or_else(|| self.malformed(name, "a run lacks a strategy of ours"))?;
        let program = Program { code: code.clone(), prepared };
        let mut setup = Setup::of_program(program, Options { strategy, ..options });
        for command in &run.constraints {
            let made = self.intervention(command)?;
            let added =
                made.change(&mut setup).map_err(|it| self.differs(command, it.to_string()))?;
            added.ok_or_else(|| self.malformed(command, "this is no constraint"))?;
        }
        match start_state(&setup.graph, &setup.constraints) {
            Ok(_) => Ok(setup),
            Err(_) => {
                Err(self
                    .differs("constraints:", "a run's constraints contradict each other".into()))
            }
        }
    }

    fn choice<T: clap::ValueEnum>(&self, word: &Option<String>) -> Result<Option<T>, Error> {
        word.as_deref()
            .map(|word| T::from_str(word, false).map_err(|cause| self.malformed(word, cause)))
            .transpose()
    }

    fn intervention(&self, command: &str) -> Result<Intervention, Error> {
        if let Some(nodes) = command.strip_prefix("rebuild ").and_then(shlex::split) {
            return Ok(Intervention::Rebuild(nodes));
        }
        match command.parse() {
            Ok(Command::Intervene(intervention)) => Ok(intervention),
            Ok(_) => {
                Err(self.malformed(command, format!("{} is not an intervention", excerpt(command))))
            }
            Err(cause) => Err(self.malformed(command, cause)),
        }
    }

    fn fork(
        &self,
        session: &mut Session,
        run: &RunEntry,
        problems: Option<&Problems>,
    ) -> Result<(), Error> {
        let Some((step, command)) = &run.after else {
            return Err(self.malformed("runs:", "every run but the first needs `after`"));
        };
        let from = Spot {
            branch: self.run_id(session, run.parent)?.unwrap_or(session.history.leaf_id()),
            step: *step,
        };
        session.history.set_leaf(from.branch);
        if session.history.position(from).is_none() {
            return Err(self
                .malformed(command, format!("the run that it branches from has no step {step}")));
        }
        let intervention = self.intervention(command)?;
        let parent = &session.history.leaf().setup;
        let started = |setup: Setup| {
            let state = setup.start();
            (setup, state)
        };
        let (setup, mut state) = match problems {
            // The compiler's run keeps its parent's spiller and splitter, for the strategy after it.
            Some(_) if run.program.is_none() && run.search.is_none() => {
                let setup = parent.with_strategy(Strategy::compiler());
                started(setup.map_err(|cause| self.malformed(command, cause))?)
            }
            Some(problems) => {
                started(self.setup(&session.input, session.options, run, problems)?)
            }
            None => intervention
                .apply(parent, self.plan(run)?)
                .map_err(|cause| self.differs(command, cause.to_string()))?,
        };
        let mut branch = Branch::new(setup, &state);
        self.replay(run, &mut branch, &mut state, problems)?;
        if run.carried > branch.log.len() {
            return Err(self.malformed(command, "the run carries over more decisions than it has"));
        }
        branch.carried = run.carried;
        session.history.set_leaf(self.run_id(session, run.undo)?.unwrap_or(from.branch));
        session.history.fork(from, intervention, branch);
        Ok(())
    }

    /// The checker judges its allocation again. Its bound cannot be checked, and so is not kept.
    fn replay_search(
        &self,
        run: &RunEntry,
        branch: &mut Branch,
        shown: &Arc<Compiled>,
    ) -> Result<(), Error> {
        if let Some(flaw) = &shown.flaw {
            return Err(self.differs(
                "search:",
                format!("the checker rejects this allocation, {}", printable(flaw)),
            ));
        }
        let outcome = branch.setup.shown(shown.clone(), None);
        if run.cost != Some(outcome.price.cost) {
            return Err(self.differs(
                "search:",
                format!(
                    "its moves cost {}, which is not what it says",
                    grouped(outcome.price.cost)
                ),
            ));
        }
        branch.outcome = Some(Arc::new(outcome));
        Ok(())
    }

    fn replay(
        &self,
        run: &RunEntry,
        branch: &mut Branch,
        state: &mut State,
        problems: Option<&Problems>,
    ) -> Result<(), Error> {
        if let Some(shown) =
            run.search.zip(problems).and_then(|(at, it)| it.searches.get(at)?.shown.as_ref())
        {
            return self.replay_search(run, branch, shown);
        }
        if !branch.setup.has_graph() {
            return Ok(());
        }
        let graph = branch.setup.graph.clone();
        let mut log = Vec::new();
        for line in &run.decisions {
            for word in line.split_whitespace() {
                let unknown =
                    || self.malformed(line, format!("{} is no decision here", excerpt(word)));
                let decision = codec::decode(word, &graph).ok_or_else(unknown)?;
                state.apply(&decision).map_err(|cause| {
                    self.differs(
                        line,
                        format!("`{}` is illegal: {cause}", headline(&graph, &decision)),
                    )
                })?;
                log.push(decision);
            }
        }
        branch.log = Arc::new(log);
        let Some(recorded) = run.cost else { return Ok(()) };
        let needle = format!("cost: {recorded}");
        if !state.is_finished() {
            return Err(
                self.differs(&needle, "the decisions end before every node is coloured".into())
            );
        }
        match branch.conclude(state, 0.0, Default::default()).price.cost {
            cost if cost == recorded => Ok(()),
            cost => {
                let (cost, recorded) = (grouped(cost), grouped(recorded));
                Err(self.differs(&needle, format!("the decisions cost {cost}, not {recorded}")))
            }
        }
    }
}
