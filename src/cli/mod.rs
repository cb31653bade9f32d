//! Turns arguments into sessions, and their results into text and exit codes.

mod args;
mod cc;
mod check;
mod compare;
mod convert;
mod debug;
mod explain;
mod manual;
mod output;
mod progress;
mod reduce;
mod replay;
mod report;
mod run;
mod verify;

use std::io::IsTerminal;
use std::path::Path;
use std::process::ExitCode;
use std::sync::Mutex;

use itertools::Itertools;

use self::args::{Action, Cli, Common};
use crate::alloc::Control;
use crate::formats::{Content, files};
use crate::input::catalog::{self, Entry, Reading};
use crate::session::{Circumstances, Error, Session};
use crate::text::counted;

/// How a command ended; the worst of several graphs counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Exit {
    Done = 0,
    Negative = 1,
    BadInput = 2,
}

/// Runs the `regscope` command on the process's arguments.
pub fn main() -> ExitCode {
    if let Some(code) = crate::project::cargo::wrap_rustc() {
        return code;
    }
    let cli = Cli::read();
    let common = &cli.common;
    let result = match &cli.action {
        Some(_) if cli.path.is_some() => {
            Err(Error::Usage("put the path after the subcommand".into()))
        }
        Some(Action::Cc(args)) => return cc::cc(args),
        Some(Action::Compare(args)) => compare::compare(args, common),
        _ if common.strategy.len() > 1 => {
            Err(Error::Usage("only `compare` takes several strategies".into()))
        }
        None => return debug::debug(&cli).unwrap_or_else(|error| complain(&error).into()),
        Some(Action::Run(args)) => run::run(args, common),
        Some(Action::Explain(args)) => explain::explain(args, common),
        Some(Action::Replay { session, rerun }) => replay::replay(session, *rerun, common),
        Some(Action::Check { file, solution: Some(it) }) => check::check(file, it, common),
        Some(Action::Check { file, solution: None }) => verify::verify(file, common),
        Some(Action::Export { file, to, output }) => {
            convert::export(file, *to, output.as_deref(), common)
        }
        Some(Action::Reduce(args)) => reduce::reduce(args, common),
        Some(Action::Interpret { file, arguments }) => replay::interpret(file, arguments, common),
        Some(Action::Gen(generator)) => convert::generate(generator, common),
    };
    result.unwrap_or_else(|error| complain(&error)).into()
}

impl From<Exit> for ExitCode {
    fn from(exit: Exit) -> Self {
        ExitCode::from(exit as u8)
    }
}

fn complain(error: &Error) -> Exit {
    // A fault in a file as a whole comes up again for each of its functions.
    static LAST: Mutex<Option<Error>> = Mutex::new(None);
    if LAST.lock().is_ok_and(|mut last| last.replace(error.clone()).as_ref() != Some(error)) {
        output::remark(error);
    }
    match error {
        Error::Refused(_) | Error::Stopped => Exit::Negative,
        Error::Usage(_) | Error::File(_) => Exit::BadInput,
    }
}

/// What `path` holds, narrowed by `--function`.
fn entries(path: &Path, common: &Common) -> Result<Vec<Entry>, Error> {
    entries_read_as(path, &common.reading(), common)
}

fn entries_read_as(path: &Path, reading: &Reading, common: &Common) -> Result<Vec<Entry>, Error> {
    let control = match std::io::stderr().is_terminal() {
        true => Control::announcing(|news| output::remark(news)),
        false => Control::default(),
    };
    let entries = catalog::open(path, reading, &control)?;
    match &common.function {
        Some(name) => catalog::choose(entries, name).map_err(Error::Usage),
        None => Ok(entries),
    }
}

/// Says where what a compiler printed is not quite of the user's own build.
fn remark_on_build(entries: &[Entry]) {
    entries.iter().flat_map(Entry::caveats).unique().for_each(output::remark);
}

/// Recordings by themselves stay, so that the user is told what they are.
fn without_recordings(mut entries: Vec<Entry>) -> Vec<Entry> {
    let is_input = |entry: &Entry| entry.content != Content::Recording;
    if entries.iter().any(is_input) {
        entries.retain(is_input);
    }
    entries
}

/// A recording is made with its own k, strategy and target.
fn open_recording(path: &Path, text: &str, common: &Common) -> Result<Session, Error> {
    let Common { k, strategy, target, spiller, splitter, .. } = common;
    if k.is_some()
        || !strategy.is_empty()
        || target.is_some()
        || spiller.is_some()
        || splitter.is_some()
    {
        return Err(Error::Usage(
            "a recording has its own k, strategy, target, spiller and splitter".into(),
        ));
    }
    let tools = common.reading().tools;
    let circumstances =
        Circumstances { time_limit: common.options().time_limit, costs: common.costs, tools };
    Session::open_recording_with(&files::shown(path), text, &circumstances)
}

/// The target's file is an input too.
fn refuse_target(output: Option<&Path>, common: &Common) -> Result<(), Error> {
    let refuse = |path| files::refuse_input(path, common.reading().target_path());
    output.map_or(Ok(()), refuse).map_err(Error::Usage)
}

fn only_entry(entries: Vec<Entry>) -> Result<Entry, Error> {
    <[Entry; 1]>::try_from(entries).map(|[entry]| entry).map_err(|entries| {
        let (count, first) = (counted(entries.len(), "graph"), &entries[0].name);
        Error::Usage(format!("there are {count}; choose one, as in `--function {first}`"))
    })
}
