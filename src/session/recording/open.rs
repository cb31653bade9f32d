//! Turns a recording back into a session, verifying every decision on the way.

use std::sync::Arc;
use std::time::Duration;

use super::{Recording, RunEntry, SEAL, VERSION, codec, digest};
use crate::alloc::State;
use crate::formats::ron_text::{self, line_of};
use crate::formats::{Content, Fault, detect};
use crate::input::{Code, Input};
use crate::llvm::Tools;
use crate::program::spill::Plan;
use crate::session::breakpoints::Breakpoint;
use crate::session::command::Command;
use crate::session::explain::headline;
use crate::session::history::{BranchId, Spot};
use crate::session::reload::Dormant;
use crate::session::{Branch, Error, Intervention, Options, Session};
use crate::text::{excerpt, grouped};

impl Session {
    /// A file that cannot be read is an [`Error::File`]. One that reads, but whose decisions are
    /// illegal or lead to another cost, is [`Error::Refused`].
    pub fn open_recording_with(
        file: &str,
        text: &str,
        time_limit: Duration,
        tools: &Tools,
    ) -> Result<Session, Error> {
        let opener = Opener { file, text, time_limit, tools };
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
        Session::open_recording_with(file, text, Options::default().time_limit, &Tools::default())
    }
}

struct Opener<'a> {
    file: &'a str,
    text: &'a str,
    time_limit: Duration,
    tools: &'a Tools,
}

impl Opener<'_> {
    /// An error at the line where `needle` first appears.
    fn malformed(&self, needle: &str, cause: impl ToString) -> Error {
        Fault::new(line_of(self.text, needle), cause.to_string()).in_file(self.file).into()
    }

    fn differs(&self, needle: &str, cause: String) -> Error {
        Error::Refused(self.malformed(needle, cause).to_string())
    }

    fn open(&self, recording: Recording) -> Result<Session, Error> {
        let mut session = self.start(&recording)?;
        let Some((root, forks)) = recording.runs.split_first().filter(|it| it.0.after.is_none())
        else {
            return Err(self.malformed("runs:", "the first run must be there, without `after`"));
        };
        let mut state = session.state().clone();
        self.replay(root, session.history.leaf_mut(), &mut state)?;
        if root.carried > 0 {
            return Err(self.malformed("carried:", "the first run has nothing to carry over"));
        }
        self.annotate(&mut session, root)?;
        for run in forks {
            self.fork(&mut session, run)?;
            self.annotate(&mut session, run)?;
        }
        session
            .history
            .set_leaf(self.run_id(&session, recording.leaf)?.unwrap_or(session.history.leaf_id()));
        for words in &recording.breakpoints {
            let parsed = Breakpoint::parse(&shlex::split(words).unwrap_or_default());
            session.breakpoints.push(parsed.map_err(|cause| self.malformed(words, cause))?);
        }
        for (after, command) in recording.dormant {
            session
                .leftovers
                .keep_dormant(Dormant { intervention: self.intervention(&command)?, after });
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

    fn start(&self, recording: &Recording) -> Result<Session, Error> {
        if digest(&recording.input) != recording.input_digest {
            return Err(
                self.malformed("input_digest:", "the input was changed after it was recorded")
            );
        }
        let input = Input::read(&recording.name, recording.format, recording.input.as_str().into());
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
                tools: self.tools.clone(),
                ..Code::new(input.format, input.text)
            };
            input = Input::of_code(&recording.name, code);
        }
        let options = Options {
            k: recording.k,
            strategy,
            spiller: self.choice(&recording.spiller)?,
            splitter: self.choice(&recording.splitter)?,
            time_limit: self.time_limit,
        };
        let plan = recording.runs.first().map(|run| self.plan(run)).transpose()?.flatten();
        Session::with_plan(input, options, plan).map_err(|cause| self.malformed("input:", cause))
    }

    fn choice<T: clap::ValueEnum>(&self, word: &Option<String>) -> Result<Option<T>, Error> {
        word.as_deref()
            .map(|word| T::from_str(word, false).map_err(|cause| self.malformed(word, cause)))
            .transpose()
    }

    fn plan(&self, run: &RunEntry) -> Result<Option<Plan>, Error> {
        let decode = |lines: &Vec<String>| {
            codec::decode_plan(lines)
                .ok_or_else(|| self.malformed("spill_code:", "this is no spill code"))
        };
        run.spill_code.as_ref().map(decode).transpose()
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

    fn fork(&self, session: &mut Session, run: &RunEntry) -> Result<(), Error> {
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
        let applied = intervention.apply(&session.history.leaf().setup, self.plan(run)?);
        let (setup, mut state) =
            applied.map_err(|cause| self.differs(command, cause.to_string()))?;
        let mut branch = Branch::new(setup, &state);
        self.replay(run, &mut branch, &mut state)?;
        if run.carried > branch.log.len() {
            return Err(self.malformed(command, "the run carries over more decisions than it has"));
        }
        branch.carried = run.carried;
        session.history.set_leaf(self.run_id(session, run.undo)?.unwrap_or(from.branch));
        session.history.fork(from, intervention, branch);
        Ok(())
    }

    fn replay(&self, run: &RunEntry, branch: &mut Branch, state: &mut State) -> Result<(), Error> {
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
