//! `check` with no solution: the checker's word on each allocation that an input comes with.

use std::path::Path;

use rayon::prelude::*;
use serde_json::json;

use super::args::Common;
use super::output::print_line;
use super::report::json_line;
use super::{Exit, complain, entries_read_as, remark_on_build, without_recordings};
use crate::alloc::Control;
use crate::input::catalog::Entry;
use crate::session::Error;
use crate::text::{grouped, printable};

pub fn verify(file: &Path, common: &Common) -> Result<Exit, Error> {
    let entries = without_recordings(entries_read_as(file, &common.reading_in_project(), common)?);
    remark_on_build(&entries);
    let mut worst = Exit::Done;
    for finding in entries.par_iter().map(|it| finding(it, common)).collect::<Vec<_>>() {
        worst = worst.max(match finding {
            Ok((line, exit)) => print_line(line).map(|()| exit)?,
            Err(error) => complain(&error),
        });
    }
    Ok(worst)
}

fn finding(entry: &Entry, common: &Common) -> Result<(String, Exit), Error> {
    let input = entry.load()?;
    if let Some(ira) = input.ira() {
        let line = match &ira.parting {
            flaw if common.json => json_line(
                &json!({"name": input.name, "verified": flaw.is_none(), "total_cost": ira.cost(), "flaw": flaw}),
            ),
            Some(flaw) => {
                printable(&format!("{}: IRA's steps part from the dump: {flaw}", input.name))
            }
            None => printable(&format!(
                "{}: IRA's steps replay to its disposition, at a cost of {}",
                input.name,
                grouped(ira.cost())
            )),
        };
        return Ok((line, if ira.parting.is_some() { Exit::Negative } else { Exit::Done }));
    }
    let needs_solution =
        || entry.error("this has no allocation of its own; give a SOLUTION after it");
    let code = input.code().filter(|it| it.has_compiler()).ok_or_else(needs_solution)?;
    let compiled = code.compiler_allocation(&Control::default())?;
    let cost = common.options().costs.total(&compiled.problem, &compiled.allocation);
    let line = match &compiled.flaw {
        flaw if common.json => json_line(
            &json!({"name": input.name, "verified": flaw.is_none(), "total_cost": cost, "flaw": flaw}),
        ),
        Some(flaw) => printable(&format!("{}: rejected {flaw}", input.name)),
        None => printable(&format!("{}: verified, at a cost of {}", input.name, grouped(cost))),
    };
    Ok((line, if compiled.flaw.is_some() { Exit::Negative } else { Exit::Done }))
}
