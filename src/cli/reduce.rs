//! `reduce`: a minimal input on which a condition still holds.

use std::io;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;

use indicatif::ProgressBar;

use super::args::{Common, ReduceArgs};
use super::output::{print, remark};
use super::{Exit, entries, only_entry};
use crate::formats::{FileError, files};
use crate::session::{Error, Options, Session, reduce};
use crate::strategy::Strategy;
use crate::text::counted;

/// A candidate that takes an exact strategy longer is not worth keeping.
const TIME_FOR_EACH: Duration = Duration::from_secs(1);

pub fn reduce(args: &ReduceArgs, common: &Common) -> Result<Exit, Error> {
    let entry = only_entry(entries(&args.file, common)?)?;
    let output = args.output.as_deref().filter(|it| !files::is_standard_stream(it));
    output.map_or(Ok(()), |it| files::refuse_input(it, Some(&entry.path))).map_err(Error::Usage)?;
    let options =
        Options { time_limit: common.options().time_limit.min(TIME_FOR_EACH), ..common.options() };
    let strategy = if entry.is_compiled() { Strategy::compiler() } else { options.strategy };
    let session = Session::new(entry.load()?, Options { strategy, ..options })?;
    let folder =
        tempfile::tempdir().map_err(|error| FileError::new("the temporary folder", error))?;
    let candidate = folder
        .path()
        .join("candidate")
        .with_extension(output.and_then(Path::extension).unwrap_or_default());

    let (progress, mut failure) = (ProgressBar::new_spinner(), None);
    let test = |text: &str| {
        let passes =
            args.test.as_deref().map_or(Ok(true), |command| passes(command, &candidate, text));
        let passes = passes.map_err(|error| failure = Some(error)).unwrap_or(false);
        progress.set_message(if passes {
            counted(text.lines().count(), "line")
        } else {
            progress.message()
        });
        passes
    };
    let reduced = reduce::reduce(&session, args.keep, test);
    progress.finish_and_clear();
    let text =
        reduced.map_err(|error| failure.map_or(error, |it| FileError::new("--test", it).into()))?;
    match output {
        Some(path) => {
            files::write_atomically(path, &text)?;
            remark(format!("Wrote {}: {}.", path.display(), counted(text.lines().count(), "line")));
        }
        None => print(text)?,
    }
    Ok(Exit::Done)
}

/// The path reaches the shell as an argument, and never as part of the command.
fn passes(command: &str, path: &Path, text: &str) -> io::Result<bool> {
    std::fs::write(path, text)?;
    let script =
        if command.contains("$1") { command.to_owned() } else { format!("{command} \"$1\"") };
    let status = Command::new("sh")
        .args(["-c", &script, "sh"])
        .arg(path)
        .stdin(Stdio::null())
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .status()?;
    match status.code() {
        Some(126 | 127) => Err(io::Error::other("the shell cannot run that command")),
        _ => Ok(status.success()),
    }
}
