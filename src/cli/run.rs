//! `run`.

use std::cmp::Reverse;
use std::path::Path;

use itertools::{Either, Itertools};
use rayon::prelude::*;

use super::args::{Common, RunArgs};
use super::output::{print, print_line, remark};
use super::report::Report;
use super::{
    Exit, complain, entries_read_as, only_entry, progress, refuse_target, remark_on_build,
    without_recordings,
};
use crate::alloc::{Control, Family};
use crate::formats::{Content, files};
use crate::input::catalog::{Entry, Reading};
use crate::llvm::{Emitted, FileType};
use crate::program::Spiller;
use crate::session::command::{Command, Motion};
use crate::session::emit::{Job, Tunings, can_write_back};
use crate::session::{Artifact, Error, Intervention, Session};
use crate::strategy::Strategy;

/// What is kept of one graph's run.
#[derive(Default)]
struct Finished {
    /// The line to print, and what it says of the exit code.
    report: Option<(String, Exit)>,
    /// Where the code is written by restarting llc, or is a program of our own.
    session: Option<Session>,
    tunings: Tunings,
}

struct Runner<'a> {
    args: &'a RunArgs,
    common: &'a Common,
    commands: Vec<Command>,
    control: Control,
    /// A function that we cannot allocate is left to LLVM, unless the user has a say in it.
    can_skip: bool,
}

/// A graph that fails does not keep the others from running.
pub fn run(args: &RunArgs, common: &Common) -> Result<Exit, Error> {
    let commands: Vec<Command> = args.commands.iter().map(|line| line.parse()).try_collect()?;
    let outputs = [&args.solution, &args.record, &args.emit, &args.tuning];
    outputs.into_iter().try_for_each(|path| refuse_target(path.as_deref(), common))?;
    let mut entries = read(args, common, &commands)?;
    remark_on_build(&entries);
    let is_machine_file =
        entries.iter().all(|it| it.is_machine_code() && it.path == entries[0].path);
    let is_single = args.solution.is_some() || args.record.is_some();
    let writes_code = args.emit.is_some() || args.tuning.is_some();
    if let (true, Content::Input(format)) = (writes_code, entries[0].content) {
        can_write_back(format)?;
    }
    if is_single || writes_code && !is_machine_file {
        entries = vec![only_entry(entries)?];
    }
    let is_whole_file = is_machine_file && !is_single && common.function.is_none();
    let can_skip = writes_code && is_whole_file && common.k.is_none();
    let runner = Runner { args, common, commands, control: interruptible(common), can_skip };

    // Commands print as they go.
    let is_slow = common.options().strategy == Strategy::best() && entries.len() > 1;
    let results = match (can_skip || is_slow) && runner.commands.is_empty() {
        true => Either::Left(runner.on_all_cores(&entries).into_iter()),
        false => Either::Right(entries.iter().map(|it| runner.finish(it))),
    };
    let (mut exit, mut has_failed, mut kept) = (Exit::Done, false, Vec::new());
    for result in results {
        match result {
            Ok(Finished { report, session, tunings }) => {
                exit = exit.max(report.map_or(Ok(Exit::Done), |it| runner.print(it))?);
                kept.push((session, tunings));
            }
            Err(error) => (exit, has_failed) = (exit.max(complain(&error)), true),
        }
    }
    if !has_failed {
        let (sessions, tunings): (Vec<_>, Vec<_>) = kept.into_iter().unzip();
        let sessions = sessions.into_iter().flatten().collect();
        runner.write_code(&entries[0], sessions, tunings.into_iter().collect())?;
    }
    Ok(exit)
}

fn read(args: &RunArgs, common: &Common, commands: &[Command]) -> Result<Vec<Entry>, Error> {
    let is_ours = common.options().strategy.has_graph();
    let is_for_search = common.options().strategy == Strategy::best();
    let needs_no_more = (is_ours || is_for_search)
        && commands.is_empty()
        && args.record.is_none()
        && args.tuning.is_none();
    let mut reading = Reading {
        takes_bare_data: args.emit.is_some(),
        only_to_emit: args.emit.as_deref().map(FileType::of).filter(|_| needs_no_more),
        is_for_search,
        ..common.reading()
    };
    let open = |reading: &Reading| match reading.only_to_emit {
        Some(_) => progress::spinning("reading", || entries_read_as(&args.file, reading, common)),
        None => entries_read_as(&args.file, reading, common),
    };
    let entries = without_recordings(open(&reading)?);
    if is_ours && entries.iter().any(|it| parts_joined_names(commands, it)) {
        remark("a `split` parts what LLVM's coalescer joins, so this is the code before that pass");
        reading.tools.stops_before_coalescer = true;
        return open(&reading);
    }
    Ok(entries)
}

fn parts_joined_names(commands: &[Command], entry: &Entry) -> bool {
    let is_joined = |a: &str, b: &str| {
        let input = entry.load().ok();
        let trace = input.as_ref().and_then(|it| Some(&it.compiled()?.trace));
        trace.is_some_and(|it| a != b && it.find(a).is_some() && it.find(a) == it.find(b))
    };
    crate::llvm::compiles(&entry.path)
        && commands.iter().any(
            |it| matches!(it, Command::Intervene(Intervention::Split(a, b)) if is_joined(a, b)),
        )
}

/// With an exact strategy, a first Ctrl-C settles for the best so far, and a second one ends all.
fn interruptible(common: &Common) -> Control {
    use signal_hook::consts::SIGINT;
    let control = Control::default();
    if matches!(common.options().strategy.family(), Family::Exact | Family::Search) {
        _ = signal_hook::flag::register_conditional_shutdown(SIGINT, 130, control.hurry_flag());
        _ = signal_hook::flag::register(SIGINT, control.hurry_flag());
    }
    control
}

pub fn open(entry: &Entry, common: &Common) -> Result<Session, Error> {
    let input = entry.load()?;
    if let Some(choice) = input.choice_of_k().filter(|_| common.k.is_none()) {
        remark(entry.error(choice));
    }
    Session::new(input, common.options())
}

impl Runner<'_> {
    /// The largest first, so that no core is left with one at the end.
    fn on_all_cores(&self, entries: &[Entry]) -> Vec<Result<Finished, Error>> {
        let bar = progress::bar(entries.len(), "functions");
        let largest_first = entries.iter().enumerate().sorted_by_key(|it| Reverse(it.1.bytes));
        let results = largest_first.par_bridge().map(|(position, it)| (position, self.finish(it)));
        let results: Vec<_> = results.inspect(|_| bar.inc(1)).collect();
        results.into_iter().sorted_by_key(|it| it.0).map(|it| it.1).collect()
    }

    fn applies(&self, entry: &Entry) -> bool {
        self.args.emit.as_deref().is_some_and(|it| entry.toolchain().can_apply(FileType::of(it)))
    }

    fn finish(&self, entry: &Entry) -> Result<Finished, Error> {
        let skipped = |error| {
            let tunings = Tunings::of_failure(entry.part.as_deref().unwrap_or_default(), &error);
            Ok(Finished { tunings, ..Finished::default() })
        };
        let mut session = match open(entry, self.common) {
            Err(error) if self.can_skip => return skipped(error),
            opened => opened?,
        };
        match self.allocate(&mut session, entry) {
            Err(error @ Error::Refused(_)) if self.can_skip && self.commands.is_empty() => {
                return skipped(error);
            }
            result => result?,
        }
        self.write_artifacts(&mut session, entry)?;
        let report = Report::new(&session);
        let line = if self.common.json { report.json() } else { report.text() };
        let (applies, is_changed) = (self.applies(entry), session.is_tuned() || self.args.reapply);
        let tunings =
            (applies || self.args.tuning.is_some()).then(|| Tunings::of_one(&session, is_changed));
        Ok(Finished {
            report: Some((line, if report.is_negative() { Exit::Negative } else { Exit::Done })),
            session: (self.args.emit.is_some() && !applies).then_some(session),
            tunings: tunings.unwrap_or_default(),
        })
    }

    fn allocate(&self, session: &mut Session, entry: &Entry) -> Result<(), Error> {
        for command in &self.commands {
            let was_greedy =
                session.branch().setup.has_graph() && session.branch().stuck_at_start == 0;
            if let Some(story) = session.execute(command, Some(&entry.path), &self.control)? {
                let labels = story.menu.iter().map(|it| &it.label);
                let lines = story.lines.iter().chain(&story.figure).chain(labels).join("\n  ");
                let text = format!("{}\n  {lines}", story.title);
                if self.common.json { remark(text) } else { print_line(text)? }
            }
            if matches!(command, Command::Intervene(_))
                && was_greedy
                && session.branch().stuck_at_start > 0
                && let Some(harm) = session.story().lines.first()
            {
                remark(format!("{}: {harm}", session.story().title));
            }
        }
        session.pin_at_random(self.args.random_pins, &self.control)?;
        session.plan(&self.control)?;
        let leaf = session.history().leaf();
        if leaf.setup.search.is_some() && leaf.priced().is_none()
            || leaf
                .setup
                .program
                .as_ref()
                .is_some_and(|it| it.prepared.choices.spiller != Spiller::None)
        {
            leaf.allocated()?;
        }
        Ok(())
    }

    fn write_artifacts(&self, session: &mut Session, entry: &Entry) -> Result<(), Error> {
        let RunArgs { solution, record, .. } = self.args;
        for (artifact, path) in [(Artifact::Solution, solution), (Artifact::Recording, record)] {
            let Some(path) = path else { continue };
            session.go(Motion::To(0), &self.control)?;
            if files::is_standard_stream(path) {
                print(session.render(artifact, &self.control)?.text)?;
            } else {
                let command = Command::Write(artifact, Some(path.clone()));
                session.execute(&command, Some(&entry.path), &self.control)?;
            }
        }
        solution.iter().filter_map(|_| session.history().solution_caveat()).for_each(remark);
        Ok(())
    }

    fn print(&self, (line, exit): (String, Exit)) -> Result<Exit, Error> {
        let RunArgs { solution, record, emit, .. } = self.args;
        match [solution, record, emit].into_iter().flatten().any(|it| files::is_standard_stream(it))
        {
            true => remark(line),
            false => print_line(line)?,
        }
        Ok(exit)
    }

    fn write_code(
        &self,
        entry: &Entry,
        sessions: Vec<Session>,
        tunings: Tunings,
    ) -> Result<(), Error> {
        let (Runner { args, common, control, .. }, toolchain) = (self, entry.toolchain());
        for path in args.emit.iter().chain(&args.tuning) {
            files::refuse_input(path, Some(&entry.path)).map_err(Error::Usage)?;
        }
        if let Some(path) = &args.tuning {
            tunings.save(toolchain, path)?.lines.iter().for_each(remark);
        }
        let Some(path) = &args.emit else { return Ok(()) };
        let (file_type, is_for_all) = (FileType::of(path), common.function.is_none());
        let emit = || match sessions[..] {
            _ if self.applies(entry) => tunings.emit(toolchain, file_type, control),
            [] => Job { input: entry.load()?, sessions, options: common.options(), is_for_all }
                .emit(file_type, control),
            _ => Job { is_for_all, ..Job::of(sessions) }.emit(file_type, control),
        };
        write(progress::spinning("writing", emit)?, path)
    }
}

fn write(Emitted { bytes, warnings }: Emitted, path: &Path) -> Result<(), Error> {
    if files::is_standard_stream(path) {
        print(String::from_utf8_lossy(&bytes))?;
    } else {
        files::write_atomically(path, bytes)?;
    }
    warnings.iter().for_each(|it| remark(format!("warning: {it}")));
    Ok(())
}
