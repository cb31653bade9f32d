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
use crate::gcc::Ira;
use crate::graph::Weight;
use crate::input::catalog::Entry;
use crate::session::command::Motion;
use crate::session::explain::Narrator;
use crate::session::explain::advice::standing;
use crate::session::explain::edits::allocator;
use crate::session::explain::ira::{findings, scope};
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
        _ if entry.has_symbol() && common.leaves_strategy_open() => {
            Session::new(entry.load()?, Options { strategy: Strategy::compiler(), ..options })?
        }
        _ => Session::new(entry.load()?, options)?,
    };
    if session.input().code().is_none() && session.input().ira().is_none() {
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
    if let Some(ira) = session.input().ira() {
        return of_gcc(session, ira, top, limit, as_json);
    }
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

fn of_gcc(
    session: &Session,
    ira: &Ira,
    top: usize,
    limit: Duration,
    as_json: bool,
) -> Result<Explanation, Error> {
    let findings = findings(session, ira, top, limit, &Control::default())?;
    let cost = findings.iter().map(|it| it.cost).fold(0, Weight::saturating_add);
    if as_json {
        let mut report = Report::new(session);
        report.of_gcc.as_mut().expect("the input is GCC's").findings = Some(findings);
        return Ok(Explanation { text: report.json(), cost, is_verified: true });
    }
    let count = |kind| counted(findings.iter().filter(|it| it.kind == kind).count(), kind);
    let mut text = format!(
        "{}: {}'s colouring pays for {} and {}, at a cost of {}{}\n",
        printable(&with_demangled(&session.input().name)),
        session.branch().author(),
        count("move"),
        count("spill"),
        grouped(cost),
        session.input().format.basis_of_costs()
    );
    text.extend(
        ira.parting
            .iter()
            .map(|it| format!("  IRA's steps part from the dump: {}.\n", printable(it))),
    );
    let run = session.branch().setup.ira.iter().filter(|_| cost > 0);
    text.extend(run.map(|it| format!("  The verdicts are about {}\n", scope(it.keeps_saves))));
    let width = findings.first().map_or(0, |it| grouped(it.cost).len());
    for (own, judged) in findings.iter().filter_map(|it| Some((it, it.judged.as_ref()?))) {
        _ = writeln!(text, "  {:>width$}  {} {}", grouped(own.cost), own.kind, own.name);
        for line in own.origin.iter().chain([&format!(
            "[{}] {}",
            verdict_word(judged.verdict),
            judged.reason
        )]) {
            _ = writeln!(text, "  {:width$}    {line}", "");
        }
    }
    text +=
        &remainder(findings.iter().filter(|it| it.judged.is_none()).map(|it| it.cost).collect());
    Ok(Explanation { text, cost, is_verified: true })
}

/// A line for the costs that are not listed, if there are any.
fn remainder(costs: Vec<Weight>) -> String {
    let cost = grouped(costs.iter().copied().fold(0, Weight::saturating_add));
    match costs.len() {
        0 => String::new(),
        count => format!("  and {} more, which cost {cost}; --top 0 lists all\n", grouped(count)),
    }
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
    text + &remainder(rest.iter().map(|it| it.cost).collect())
}
