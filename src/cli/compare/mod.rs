//! `compare`: strategies over many graphs, on all cores.

mod summary;
mod table;

use indicatif::ProgressBar;
use itertools::Itertools;
use rayon::prelude::*;
use serde::Serialize;

use super::args::{Common, CompareArgs};
use super::output::{print, print_line};
use super::report::{Report, json_line};
use super::{Exit, complain, entries};
use crate::alloc::{Control, Family};
use crate::formats::files;
use crate::formats::reference::{Known, Reference};
use crate::formats::{Content, Format};
use crate::graph::Weight;
use crate::input::catalog::Entry;
use crate::session::{Error, Overhead, Session};
use crate::strategy::Strategy;
use crate::text::printable;

/// Every strategy's result on one graph.
struct Results<'a> {
    reports: Vec<Report>,
    known: Option<&'a Known>,
    llvm: Option<LlvmResult>,
}

/// What LLVM's own allocator leaves, of machine code.
#[derive(Clone, Copy)]
struct LlvmResult {
    overhead: Overhead,
    cost: Weight,
}

#[derive(Serialize)]
struct Line<'a> {
    #[serde(flatten)]
    report: &'a Report,
    #[serde(skip_serializing_if = "Option::is_none")]
    reference_optimum: Option<Weight>,
    #[serde(skip_serializing_if = "Option::is_none")]
    llvm_overhead: Option<Overhead>,
}

pub fn compare(args: &CompareArgs, common: &Common) -> Result<Exit, Error> {
    let read = |path| {
        Ok::<_, Error>(
            Reference::read(&files::read_text(path)?)
                .map_err(|it| it.in_file(files::shown(path)))?,
        )
    };
    let reference = args.reference.as_deref().map(read).transpose()?;
    let graphs = super::without_recordings(
        args.paths.iter().map(|path| entries(path, common)).flatten_ok().try_collect()?,
    );
    super::remark_on_build(&graphs);
    // LLVM's allocation gets a row in any case, under keys of its own.
    let has_other_compiler =
        graphs.iter().all(|it| it.is_compiled() && it.content != Content::Input(Format::Dump));
    let heuristics =
        Strategy::all().filter(|it| !matches!(it.family(), Family::Exact | Family::Ordered));
    let usual = has_other_compiler.then(Strategy::compiler).into_iter().chain(heuristics).collect();
    let strategies: &Vec<Strategy> =
        if common.strategy.is_empty() { &usual } else { &common.strategy };
    let strategies = strategies.iter().map(|&it| common.with_model(it)).collect_vec();

    let progress = super::progress::bar(graphs.len() * strategies.len(), "runs");
    let pool =
        rayon::ThreadPoolBuilder::new().num_threads(args.jobs.map_or(0, usize::from)).build();
    let pool = pool.map_err(|error| Error::Usage(error.to_string()))?;
    let run = |entry: &Entry| {
        let session = Session::new(entry.load()?, common.options())?;
        Ok((run_all(&session, &strategies, &progress)?, llvm_result(&session)))
    };
    let outcomes: Vec<_> = pool.install(|| graphs.par_iter().with_max_len(1).map(run).collect());
    progress.finish_and_clear();

    let (mut exit, mut results) = (Exit::Done, Vec::new());
    for (entry, outcome) in graphs.iter().zip(outcomes) {
        let known = reference.as_ref().and_then(|table| table.find(&entry.name, &entry.path));
        match outcome {
            Ok((reports, llvm)) => results.push(Results { reports, known, llvm }),
            Err(error) => exit = exit.max(complain(&error)),
        }
    }
    if results.iter().flat_map(|it| &it.reports).any(Report::is_negative) {
        exit = exit.max(Exit::Negative);
    }
    let lines = results.iter().flat_map(|it| {
        it.reports.iter().map(|report| Line {
            report,
            llvm_overhead: it.llvm.map(|it| it.overhead),
            reference_optimum: it.known.and_then(|known| known.optimum),
        })
    });
    if common.json {
        lines.into_iter().try_for_each(|line| print_line(json_line(&line)))?;
    } else if args.csv {
        print(as_csv(lines))?;
    } else if !results.is_empty() {
        print(summary::text(&results, reference.as_ref(), args.each))?;
    }
    Ok(exit)
}

/// Without llc, the comparison goes on without LLVM.
fn llvm_result(session: &Session) -> Option<LlvmResult> {
    let is_llvms = matches!(session.input().format, Format::Mir | Format::Dump);
    session.strategies().next().filter(|it| it.is_compiler() && is_llvms)?;
    let setup = session.branch().setup.with_strategy(Strategy::compiler());
    let run = setup.and_then(|it| it.run_rounds(it.strategy, &Control::default()));
    let last = run.map_err(|error| complain(&error)).ok()?.last;
    last.priced().map(|it| LlvmResult { overhead: it.overhead(), cost: it.cost })
}

/// Wrong code has no price, and the totals must be over the same inputs, so one flaw refuses all.
fn run_all(
    session: &Session,
    strategies: &[Strategy],
    progress: &ProgressBar,
) -> Result<Vec<Report>, Error> {
    let run = |&strategy| {
        let rounds = session.branch().setup.run_rounds(strategy, &Control::default())?;
        progress.inc(1);
        Ok(Report::brief(session, [&rounds.first, &rounds.last]))
    };
    let reports: Vec<Report> = strategies.par_iter().map(run).collect::<Result<_, Error>>()?;
    let complaint =
        |it: &Report| Some(format!("{}: with {}, {}", it.name, it.strategy, it.flaw.as_ref()?));
    match reports.iter().find_map(complaint) {
        Some(complaint) => Err(Error::Refused(complaint)),
        None => Ok(reports),
    }
}

fn as_csv<'a>(lines: impl Iterator<Item = Line<'a>>) -> String {
    const IN_MEMORY: &str = "writing to memory cannot fail";
    let mut writer = csv::Writer::from_writer(Vec::new());
    let header = "name strategy nodes registers greedy_k_colorable cost spills lower_bound optimal seconds \
                  decoalesced passes reference_optimum overhead llvm_overhead total_cost";
    writer.write_record(header.split_whitespace()).expect(IN_MEMORY);
    for Line { report: it, reference_optimum, llvm_overhead } in lines {
        let what = (inert(&it.name), &it.strategy, it.nodes, it.registers, it.greedy_k_colorable);
        let result = (it.cost, it.spilled.len(), it.lower_bound, it.optimal, it.seconds);
        writer
            .serialize((
                what,
                result,
                it.counts.decoalesced.moves,
                it.counts.passes,
                reference_optimum,
                [it.overhead, llvm_overhead].map(|it| it.map(Overhead::total)),
                it.total.as_ref().and_then(|it| it.total_cost),
            ))
            .expect(IN_MEMORY);
    }
    String::from_utf8_lossy(&writer.into_inner().expect(IN_MEMORY)).into_owned()
}

/// A spreadsheet takes a cell that starts with one of these for a formula.
fn inert(text: &str) -> String {
    let guard = if text.trim_start().starts_with(['=', '+', '-', '@']) { "'" } else { "" };
    format!("{guard}{}", printable(text))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::miscompiled_session;

    #[test]
    fn code_that_fails_the_checker_gets_no_price() {
        let mut session = miscompiled_session();
        let refusal = run_all(&session, &[Strategy::default()], &ProgressBar::hidden()).err();
        assert!(
            matches!(refusal, Some(Error::Refused(it)) if it.contains("irc, the allocated code is wrong"))
        );

        session.plan(&Control::default()).unwrap();
        let report = Report::new(&session);
        assert!(report.is_negative() && report.overhead.is_none());
        assert!(report.text().contains("is wrong at line") && !report.text().contains("cost"));
    }
}
