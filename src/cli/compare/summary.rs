//! The tables that `compare` prints for a reader.

use itertools::Itertools;

use super::Results;
use super::table::aligned;
use crate::alloc::counts::{Amount, Counts};
use crate::formats::reference::Reference;
use crate::graph::Weight;
use crate::session::Overhead;
use crate::text::{counted, duration, grouped, printable};

pub fn text(results: &[Results], reference: Option<&Reference>, each: bool) -> String {
    let mut sections = Vec::from_iter(each.then(|| per_graph(results)));
    sections.push(format!("{}\n{}", counted(results.len(), "graph"), totals(results)));
    sections.extend(reference.map(|reference| distances(results, reference)));
    sections.extend(overheads(results, each));
    sections.push(counts(results));
    sections.join("\n")
}

const NO_CODE: &str = "no code";

fn row(cells: impl IntoIterator<Item = impl ToString>) -> Vec<String> {
    cells.into_iter().map(|cell| cell.to_string()).collect()
}

fn strategies<'a>(results: &'a [Results]) -> impl Iterator<Item = (usize, &'a str)> {
    results[0].reports.iter().map(|report| report.strategy.as_str()).enumerate()
}

fn per_graph(results: &[Results]) -> String {
    let mut rows = vec![row(["graph"].into_iter().chain(strategies(results).map(|it| it.1)))];
    for Results { reports, .. } in results {
        let cells = reports.iter().map(|it| {
            match (it.shown_cost().map_or(NO_CODE.into(), grouped), it.spilled.len()) {
                (cost, 0) => cost,
                (cost, spills) => format!("{cost} + {}", counted(spills, "spill")),
            }
        });
        rows.push(row([printable(&reports[0].name)].into_iter().chain(cells)));
    }
    aligned(&rows)
}

fn totals(results: &[Results]) -> String {
    let has_code = results.iter().any(|it| it.reports[0].total.is_some());
    let proved = if has_code { "fewest moves proved" } else { "proved optimal" };
    let mut rows = vec![row(["strategy", "cost", "spills", proved, "time"])];
    for (index, strategy) in strategies(results) {
        let reports = results.iter().map(|it| &it.reports[index]);
        let cost: Option<u128> = reports.clone().map(|it| it.shown_cost().map(u128::from)).sum();
        rows.push(row([
            strategy.to_owned(),
            cost.map_or(NO_CODE.into(), grouped),
            grouped(reports.clone().map(|it| it.spilled.len()).sum::<usize>()),
            grouped(reports.clone().filter(|it| it.optimal).count()),
            duration(reports.map(|it| it.seconds).sum()),
        ]));
    }
    aligned(&rows)
}

/// Of the functions that every strategy has allocated, and LLVM too if it has any.
fn overheads(results: &[Results], each: bool) -> Option<String> {
    let has_llvm = results.iter().any(|it| it.llvm.is_some())
        && strategies(results).all(|it| it.1 != "compiler");
    let of_one = |it: &Results| -> Option<(String, Vec<(Overhead, Weight)>)> {
        let ours = it.reports.iter().map(|it| Some((it.overhead?, it.shown_cost()?)));
        let all = ours.chain(has_llvm.then_some(it.llvm.map(|it| (it.overhead, it.cost))));
        Some((printable(&it.reports[0].name), all.collect::<Option<_>>()?))
    };
    let functions =
        Some(results.iter().filter_map(of_one).collect_vec()).filter(|it| !it.is_empty())?;
    let names = strategies(results)
        .map(|it| it.1)
        .chain(has_llvm.then_some("(LLVM's greedy)"))
        .collect_vec();
    let mut rows = vec![row(["allocator", "moves", "swaps", "stores", "reloads", "cost"])];
    for (index, name) in names.iter().enumerate() {
        let parts = functions
            .iter()
            .map(|it| it.1[index])
            .map(|(it, cost)| [it.moves, it.swaps, it.stores, it.reloads, cost]);
        let sum =
            |column: usize| grouped(parts.clone().map(|it| u128::from(it[column])).sum::<u128>());
        rows.push(row([name.to_string()].into_iter().chain((0..5).map(sum))));
    }
    let mut text = format!(
        "The code of {}, by frequency\n{}",
        counted(functions.len(), "function"),
        aligned(&rows)
    );
    if each {
        let totals = |(name, all): (String, Vec<(Overhead, Weight)>)| {
            row([name].into_iter().chain(all.iter().map(|it| grouped(it.1))))
        };
        let heading = row(["function"].into_iter().chain(names));
        text += &format!(
            "\n{}",
            aligned(&[heading].into_iter().chain(functions.into_iter().map(totals)).collect_vec())
        );
    }
    Some(text)
}

fn distances(results: &[Results], reference: &Reference) -> String {
    let proved =
        results.iter().filter_map(|it| Some((it, it.known?, it.known?.optimum?))).collect_vec();
    if proved.is_empty() {
        return "The reference has the optimum of none of these graphs.\n".into();
    }
    let mut rows = vec![row([
        "strategy",
        "graphs",
        "at optimum",
        "total above",
        "mean above",
        "optimum/cost",
    ])];
    for (index, strategy) in strategies(results) {
        let samples = proved.iter().filter_map(|&(it, _, optimum)| {
            let report = &it.reports[index];
            report.spilled.is_empty().then_some((report.cost, optimum, report.nodes))
        });
        rows.push(distance(strategy, &samples.collect_vec()));
    }
    for (index, rival) in reference.rivals.iter().enumerate() {
        let samples = proved
            .iter()
            .map(|&(it, known, optimum)| (known.rival_costs[index], optimum, it.reports[0].nodes));
        rows.push(distance(&format!("({})", printable(rival)), &samples.collect_vec()));
    }
    format!(
        "Distance from the optimum, on the graphs where it is known and nothing spilled\n{}\
         total and mean above are Grund and Hack's; optimum/cost is Bouchez et al.'s, weighted by nodes\n",
        aligned(&rows)
    )
}

/// Each sample is a cost, the optimum, and the graph's size.
fn distance(name: &str, samples: &[(Weight, Weight, usize)]) -> Vec<String> {
    let sum = |value: &dyn Fn(f64, f64, f64) -> f64| {
        samples.iter().map(|it| value(it.0 as f64, it.1 as f64, it.2 as f64)).sum::<f64>()
    };
    let total_above = sum(&|cost, optimum, _| cost - optimum) / sum(&|_, optimum, _| optimum);
    // A distance from an optimum of 0 has no percentage.
    let mean_above =
        sum(&|cost, optimum, _| if optimum > 0.0 { cost / optimum - 1.0 } else { 0.0 })
            / sum(&|_, optimum, _| optimum.min(1.0));
    let ratio = sum(&|cost, optimum, size| if cost > 0.0 { size * optimum / cost } else { size })
        / sum(&|_, _, size| size);
    let percent =
        |share: f64| if share.is_finite() { format!("{:.1}%", share * 100.0) } else { "-".into() };
    let at_optimum = samples.iter().filter(|it| it.0 == it.1).count();
    let ratio = if ratio.is_finite() { format!("{ratio:.3}") } else { "-".into() };
    row([
        name.to_owned(),
        grouped(samples.len()),
        grouped(at_optimum),
        percent(total_above),
        percent(mean_above),
        ratio,
    ])
}

fn counts(results: &[Results]) -> String {
    let mut rows = vec![row(["strategy and rule", "moves", "weight"])];
    for (index, strategy) in strategies(results) {
        let mut total = Counts::default();
        results.iter().for_each(|it| total.add(&it.reports[index].counts));
        let mut add = |what: &str, it: Amount| {
            rows.push(row([format!("{strategy}: {what}"), grouped(it.moves), grouped(it.weight)]))
        };
        total.merged.iter().for_each(|(rule, &amount)| add(rule, amount));
        if let Some(most @ 1..) = results.iter().map(|it| it.reports[index].counts.passes).max() {
            add(
                &format!("undone (passes: {}, at most {most})", grouped(total.passes)),
                total.decoalesced,
            );
        }
    }
    if rows.len() > 1 { aligned(&rows) } else { String::new() }
}
