//! `replay` and `interpret`, which play a recording and a program.

use std::path::Path;

use itertools::Itertools;

use super::args::Common;
use super::output::{print_line, remark};
use super::report::Report;
use super::{Exit, entries, only_entry, open_recording};
use crate::alloc::Control;
use crate::formats::{Format, files};
use crate::program::interpreter;
use crate::session::Error;
use crate::text::printable;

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
