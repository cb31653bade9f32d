//! `explain`: the edits of an allocation, heaviest first.

use std::cmp::Reverse;
use std::fmt::Write;

use itertools::Itertools;
use rayon::prelude::*;

use super::args::{Common, ExplainArgs};
use super::output::{print, print_line};
use super::report::Report;
use super::{Exit, complain, entries, open_recording, remark_on_build, without_recordings};
use crate::alloc::Control;
use crate::formats::Content;
use crate::graph::Weight;
use crate::input::catalog::Entry;
use crate::session::explain::Narrator;
use crate::session::explain::edits::allocator;
use crate::session::{Error, Options, Priced, Session};
use crate::strategy::Strategy;
use crate::text::{counted, grouped, printable};

struct Explanation {
    text: String,
    cost: Weight,
    is_verified: bool,
}

pub fn explain(args: &ExplainArgs, common: &Common) -> Result<Exit, Error> {
    let entries = without_recordings(entries(&args.file, common)?);
    remark_on_build(&entries);
    let explain = |entry: &Entry| explanation(&planned(entry, common)?, args.top, common.json);
    let results: Vec<_> = entries.par_iter().map(explain).collect();
    let (mut explanations, errors): (Vec<_>, Vec<_>) = results.into_iter().partition_result();
    if common.json {
        explanations.iter().try_for_each(|it| print_line(&it.text))?;
    } else {
        explanations.sort_by_key(|it| Reverse(it.cost));
        print(explanations.iter().map(|it| &it.text).join("\n"))?;
    }
    let is_verified = explanations.iter().all(|it| it.is_verified);
    let verdict = if is_verified { Exit::Done } else { Exit::Negative };
    Ok(errors.iter().map(complain).fold(verdict, Exit::max))
}

fn planned(entry: &Entry, common: &Common) -> Result<Session, Error> {
    let mut session = match entry.content {
        Content::Recording => open_recording(&entry.path, &entry.text()?, common)?,
        _ if entry.is_machine_code() && common.leaves_strategy_open() => {
            let options = Options { strategy: Strategy::compiler(), ..common.options() };
            Session::new(entry.load()?, options)?
        }
        _ => Session::new(entry.load()?, common.options())?,
    };
    if session.input().code().is_none() {
        let cause = "a graph has no code to explain; `regscope run -x 'why A B'` asks about a move";
        return Err(entry.error(cause).into());
    }
    session.plan(&Control::default())?;
    Ok(session)
}

fn explanation(session: &Session, top: usize, as_json: bool) -> Result<Explanation, Error> {
    let leaf = session.history().leaf();
    let compiled = leaf.setup.compiler.as_ref().map(|it| &it.compiled);
    let priced = leaf.priced().ok_or_else(|| leaf.allocated().err().unwrap_or(Error::Stopped))?;
    let flaw = compiled.and_then(|it| it.flaw.as_deref());
    let text = if as_json {
        Report::new(session).json()
    } else {
        let author = compiled.map_or(leaf.setup.strategy.to_string(), |_| "LLVM".into());
        let (edits, cost) = (counted(priced.edits().len(), "edit"), grouped(priced.cost));
        let calls = if session.machine_code().is_some() { " for 1,000 calls" } else { "" };
        let doubt = flaw.map(|it| {
            format!("  The checker rejects it, or regscope has misread it: {}\n", printable(it))
        });
        format!(
            "{}: {author}'s allocation has {edits}, at a cost of {cost}{calls}\n{}{}",
            printable(&session.input().name),
            doubt.unwrap_or_default(),
            list(priced, Narrator::of(leaf), top)
        )
    };
    Ok(Explanation { text, cost: priced.cost, is_verified: flaw.is_none() })
}

fn list(priced: &Priced, narrator: Option<Narrator>, top: usize) -> String {
    let edits = priced.edits();
    let (shown, rest) = edits.split_at(if top == 0 { edits.len() } else { top.min(edits.len()) });
    let (mut text, width) = (String::new(), shown.first().map_or(0, |it| grouped(it.cost).len()));
    let causes = narrator.map(Narrator::causes);
    for edit in shown {
        _ = writeln!(text, "  {:>width$}  {}", grouped(edit.cost), edit.title());
        let tension =
            narrator.zip(causes.as_ref()).and_then(|(it, causes)| it.tension(edit, causes));
        let lines = [printable(&edit.instruction), edit.reason(allocator(narrator.is_some()))];
        for line in lines.into_iter().chain(tension) {
            _ = writeln!(text, "  {:width$}    {line}", "");
        }
    }
    if !rest.is_empty() {
        let cost = grouped(rest.iter().map(|it| it.cost).fold(0, Weight::saturating_add));
        let count = grouped(rest.len());
        _ = writeln!(text, "  and {count} more, which cost {cost}; --top 0 lists all");
    }
    text
}
