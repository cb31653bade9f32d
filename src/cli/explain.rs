//! `explain`: the edits of an allocation, heaviest first, each with its verdict.

use std::cmp::Reverse;
use std::fmt::Write;
use std::time::Duration;

use itertools::Itertools;
use rayon::prelude::*;

use super::args::{Common, ExplainArgs};
use super::output::{print, print_line};
use super::report::Report;
use super::{
    Exit, complain, entries_read_as, open_recording, progress, remark_on_build, without_recordings,
};
use crate::alloc::Control;
use crate::formats::Content;
use crate::graph::Weight;
use crate::input::catalog::Entry;
use crate::session::command::Motion;
use crate::session::explain::Narrator;
use crate::session::explain::advice::standing;
use crate::session::explain::edits::allocator;
use crate::session::explain::verdict::{Judged, verdict_word};
use crate::session::{Branch, Error, Options, Priced, Session};
use crate::strategy::Strategy;
use crate::symbols::with_demangled;
use crate::text::{counted, grouped, printable};

/// Without `--time-limit`, a file's functions share this much time, but each gets the least.
const FILE_LIMIT: Duration = Duration::from_secs(30);
const LEAST_LIMIT: Duration = Duration::from_secs(1);

struct Explanation {
    text: String,
    cost: Weight,
    is_verified: bool,
}

pub fn explain(args: &ExplainArgs, common: &Common) -> Result<Exit, Error> {
    let entries =
        without_recordings(entries_read_as(&args.file, &common.reading_in_project(), common)?);
    remark_on_build(&entries);
    let usual = Options::default().time_limit;
    let limit = common
        .time_limit
        .unwrap_or((FILE_LIMIT / entries.len().max(1) as u32).clamp(LEAST_LIMIT, usual));
    let top = if args.top == 0 || common.json { usize::MAX } else { args.top };
    let bar = progress::bar(entries.len(), "functions");
    let explain =
        |entry: &Entry| explanation(&planned(entry, common, limit)?, top, limit, common.json);
    let results: Vec<_> =
        entries.par_iter().with_max_len(1).map(explain).inspect(|_| bar.inc(1)).collect();
    bar.finish_and_clear();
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

fn planned(entry: &Entry, common: &Common, time_limit: Duration) -> Result<Session, Error> {
    let options = Options { time_limit, ..common.options() };
    let mut session = match entry.content {
        Content::Recording => open_recording(&entry.path, &entry.text()?, common)?,
        _ if entry.is_machine_code() && common.leaves_strategy_open() => {
            Session::new(entry.load()?, Options { strategy: Strategy::compiler(), ..options })?
        }
        _ => Session::new(entry.load()?, options)?,
    };
    if session.input().code().is_none() {
        let cause = "a graph has no code to explain; `regscope run -x 'why A B'` asks about a move";
        return Err(entry.error(cause).into());
    }
    session.go(Motion::END, &Control::default())?;
    Ok(session)
}

fn explanation(
    session: &Session,
    top: usize,
    limit: Duration,
    as_json: bool,
) -> Result<Explanation, Error> {
    let leaf = session.history().leaf();
    let priced = leaf.priced().ok_or_else(|| leaf.allocated().err().unwrap_or(Error::Stopped))?;
    let flaw = leaf.traced().and_then(|it| it.flaw.as_deref());
    let verdicts = Judged::heaviest(session, priced, top, limit, &Control::default());
    let best = session.known_best();
    let text = if as_json {
        Report::new(session).with_verdicts(verdicts, best.and_then(|it| it.lower)).json()
    } else {
        let (edits, cost) = (counted(priced.edits().len(), "edit"), grouped(priced.cost));
        let calls = session.input().format.basis_of_costs();
        let doubt = flaw.map(|it| {
            format!("  The checker rejects it, or regscope has misread it: {}\n", printable(it))
        });
        let standing = best.filter(|_| priced.cost > 0).map(|it| format!("  {}.\n", standing(&it)));
        format!(
            "{}: {}'s allocation has {edits}, at a cost of {cost}{calls}\n{}{}",
            printable(&with_demangled(&session.input().name)),
            leaf.author(),
            doubt.or(standing).unwrap_or_default(),
            list(leaf, priced, &verdicts)
        )
    };
    Ok(Explanation { text, cost: priced.cost, is_verified: flaw.is_none() })
}

/// The edits that have verdicts, and a sum of the rest.
fn list(branch: &Branch, priced: &Priced, verdicts: &[Judged]) -> String {
    let ((shown, rest), narrator) = (priced.edits().split_at(verdicts.len()), Narrator::of(branch));
    let (mut text, width) = (String::new(), shown.first().map_or(0, |it| grouped(it.cost).len()));
    let causes = narrator.map(Narrator::causes);
    for (edit, judged) in shown.iter().zip(verdicts) {
        _ = writeln!(text, "  {:>width$}  {}", grouped(edit.cost), edit.title());
        let tension =
            narrator.zip(causes.as_ref()).and_then(|(it, causes)| it.tension(edit, causes));
        let lines = [edit.code(), edit.reason(&priced.problem, allocator(branch))];
        let verdict = format!("[{}] {}", verdict_word(judged.verdict), judged.reason);
        for line in lines.into_iter().chain(tension).chain([verdict]) {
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
