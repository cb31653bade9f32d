//! `run` and `replay`.

use std::path::Path;

use itertools::Itertools;

use super::args::{Common, RunArgs};
use super::output::{print, print_line, remark};
use super::report::Report;
use super::{
    Exit, complain, entries, entries_read_as, only_entry, open_recording, refuse_target,
    remark_on_build, without_recordings,
};
use crate::alloc::{Control, Family};
use crate::formats::{Format, files};
use crate::input::catalog::{Entry, Reading};
use crate::llvm::FileType;
use crate::llvm::restart::Emitted;
use crate::program::{Spiller, interpreter};
use crate::session::command::{Command, Motion};
use crate::session::emit::Job;
use crate::session::{Artifact, Error, Intervention, Session};
use crate::text::printable;

/// A graph that fails does not keep the others from running.
pub fn run(args: &RunArgs, common: &Common) -> Result<Exit, Error> {
    let commands: Vec<Command> = args.commands.iter().map(|line| line.parse()).try_collect()?;
    let outputs = [&args.solution, &args.record, &args.emit];
    outputs.into_iter().try_for_each(|path| refuse_target(path.as_deref(), common))?;
    let mut reading = Reading {
        takes_bare_data: args.emit.is_some(),
        is_for_restart: args.emit.is_some()
            && commands.is_empty()
            && args.record.is_none()
            && !common.options().strategy.is_compiler(),
        ..common.reading()
    };
    let mut entries = without_recordings(entries_read_as(&args.file, &reading, common)?);
    if !common.options().strategy.is_compiler()
        && entries.iter().any(|it| parts_joined_names(&commands, it))
    {
        remark("a `split` parts what LLVM's coalescer joins, so this is the code before that pass");
        reading.tools.stops_before_coalescer = true;
        entries = entries_read_as(&args.file, &reading, common)?;
    }
    remark_on_build(&entries);
    let is_machine_file =
        entries.iter().all(|it| it.is_machine_code() && it.path == entries[0].path);
    let is_single = args.solution.is_some() || args.record.is_some();
    if is_single || args.emit.is_some() && !is_machine_file {
        entries = vec![only_entry(entries)?];
    }
    // Then a function that we cannot allocate is left to LLVM, unless the user has a say in it.
    let is_whole_file = is_machine_file && !is_single && common.function.is_none();
    let can_skip = args.emit.is_some() && is_whole_file && common.k.is_none();
    let (control, mut exit, mut finished) = (interruptible(common), Exit::Done, Vec::new());
    let mut has_failed = false;
    for entry in &entries {
        let result = match open(entry, common) {
            Err(_) if can_skip => continue,
            opened => opened.and_then(|it| run_one(it, entry, &commands, args, common, &control)),
        };
        match result {
            Ok((session, own)) => {
                finished.extend(args.emit.is_some().then_some(session));
                exit = exit.max(own);
            }
            Err(Error::Refused(_)) if can_skip && commands.is_empty() => {}
            Err(error) => (exit, has_failed) = (exit.max(complain(&error)), true),
        }
    }
    if let Some(path) = args.emit.as_deref().filter(|_| !has_failed) {
        files::refuse_input(path, Some(&entries[0].path)).map_err(Error::Usage)?;
        let job = if finished.is_empty() {
            Job { input: entries[0].load()?, sessions: Vec::new(), options: common.options() }
        } else {
            Job::of(finished)
        };
        emit(&job, path, &control)?;
    }
    Ok(exit)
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

fn emit(job: &Job, path: &Path, control: &Control) -> Result<(), Error> {
    let Emitted { bytes, warnings } = job.emit(FileType::of(path), control)?;
    if files::is_standard_stream(path) {
        print(String::from_utf8_lossy(&bytes))?;
    } else {
        files::write_atomically(path, bytes)?;
    }
    warnings.iter().for_each(|it| remark(format!("warning: {it}")));
    Ok(())
}

/// With an exact strategy, a first Ctrl-C settles for the best so far, and a second one ends all.
fn interruptible(common: &Common) -> Control {
    use signal_hook::consts::SIGINT;
    let control = Control::default();
    if common.options().strategy.family() == Family::Exact {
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

fn run_one(
    mut session: Session,
    entry: &Entry,
    commands: &[Command],
    args: &RunArgs,
    common: &Common,
    control: &Control,
) -> Result<(Session, Exit), Error> {
    for command in commands {
        let was_greedy = session.narrator().is_none() && session.branch().stuck_at_start == 0;
        if let Some(story) = session.execute(command, Some(&entry.path), control)? {
            let text = format!(
                "{}\n  {}",
                story.title,
                story
                    .lines
                    .iter()
                    .chain(&story.figure)
                    .chain(story.menu.iter().map(|it| &it.label))
                    .join("\n  ")
            );
            if common.json { remark(text) } else { print_line(text)? }
        }
        if matches!(command, Command::Intervene(_))
            && was_greedy
            && session.branch().stuck_at_start > 0
            && let Some(harm) = session.story().lines.first()
        {
            remark(format!("{}: {harm}", session.story().title));
        }
    }
    session.plan(control)?;
    let leaf = session.history().leaf();
    if leaf.setup.program.as_ref().is_some_and(|it| it.prepared.choices.spiller != Spiller::None) {
        leaf.allocated()?;
    }

    let outputs = [(Artifact::Solution, &args.solution), (Artifact::Recording, &args.record)];
    let mut is_stdout_free = !args.emit.as_deref().is_some_and(files::is_standard_stream);
    for (artifact, path) in outputs {
        let Some(path) = path else { continue };
        session.go(Motion::To(0), control)?;
        if files::is_standard_stream(path) {
            print(session.render(artifact, control)?.text)?;
            is_stdout_free = false;
        } else {
            let command = Command::Write(artifact, Some(path.clone()));
            session.execute(&command, Some(&entry.path), control)?;
        }
    }
    args.solution.iter().filter_map(|_| session.history().solution_caveat()).for_each(remark);
    let report = Report::new(&session);
    let line = if common.json { report.json() } else { report.text() };
    if is_stdout_free {
        print_line(line)?
    } else {
        remark(line)
    }
    Ok((session, if report.is_negative() { Exit::Negative } else { Exit::Done }))
}

pub fn replay(path: &Path, rerun: bool, common: &Common) -> Result<Exit, Error> {
    let control = Control::default();
    let mut session = open_recording(path, &files::read_text(path)?, common)?;
    let difference = if rerun { session.first_difference_on_rerun(&control)? } else { None };
    session.plan(&control)?;
    let report = Report::new(&session);
    if common.json {
        print_line(report.json())?;
    } else {
        let interventions = session.history().interventions();
        let made =
            interventions.iter().map(|it| (it.position, format!("you: {:#}", it.intervention)));
        let notes = session
            .marks()
            .notes_on(session.history())
            .map(|(position, note)| (position, note.to_owned()));
        for (position, text) in made.merge_by(notes, |a, b| a.0 <= b.0) {
            print_line(format!("step {position}: {}", printable(&text)))?;
        }
        print_line(report.text())?;
    }
    match difference {
        Some(difference) => Err(Error::Refused(format!("the rerun differs: {difference}"))),
        None if report.flaw.is_some() => Ok(Exit::Negative),
        None if rerun => {
            remark("the rerun makes the same decisions");
            Ok(Exit::Done)
        }
        None => Ok(Exit::Done),
    }
}

pub fn interpret(file: &Path, arguments: &[i64], common: &Common) -> Result<Exit, Error> {
    const BRANCHES: u64 = 10_000_000;
    let entry = only_entry(entries(file, common)?)?;
    let input = entry.load()?;
    let code = input
        .code()
        .filter(|it| it.format == Format::Program)
        .ok_or(entry.error("only a program in regscope's language runs"))?;
    let function = code.compile(common.k).map_err(|fault| entry.locate(fault))?;
    let behavior = interpreter::run(
        &function,
        &arguments.iter().map(|it| it.cast_unsigned()).collect_vec(),
        BRANCHES,
    );
    behavior.effects.iter().try_for_each(print_line)?;
    let results = behavior
        .results
        .ok_or(Error::Refused("it was still running after ten million branches".into()))?;
    print_line(format!("return {}", results.iter().format(", ")).trim_end())?;
    Ok(Exit::Done)
}
