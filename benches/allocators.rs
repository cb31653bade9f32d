//! How much of LLVM's, GCC's and Cranelift's cost on zlib a search removes, and by which causes.

#[path = "../tests/common/mod.rs"]
mod common;

use std::collections::BTreeMap;
use std::path::Path;

use common::c_programs::{self, Program};
use common::{parallel, regscope};
use itertools::Itertools;
use serde_json::Value;

const TIME_LIMIT: &str = "--time-limit=1";

/// A run's cost, by cause.
fn costs(report: &Value) -> BTreeMap<String, f64> {
    let items = report["edits"].as_array().or(report["findings"].as_array()).unwrap();
    let cost = |it: &Value| {
        (
            it["origin"].as_str().or(it["cause"].as_str()).unwrap_or("other").to_owned(),
            it["cost"].as_f64().unwrap(),
        )
    };
    items.iter().map(cost).into_grouping_map().sum().into_iter().collect()
}

/// For each function of a file: the compiler's run and the search's.
fn runs(file: &Path, search: &str, options: &[&str]) -> Vec<(Value, Value)> {
    let run = |strategy| {
        let fixed = ["run", file.to_str().unwrap(), "--json", TIME_LIMIT, "--strategy", strategy];
        let stdout = regscope(fixed.iter().chain(options)).stdout;
        stdout.lines().map(|it| serde_json::from_str::<Value>(it).unwrap()).collect_vec()
    };
    let (theirs, ours) = (run("compiler"), run(search));
    // Where the search has no result, or spills more, the compiler's stands.
    let is_comparable = |own: &Value, it: &Value| {
        it["name"] == own["name"] && (search == "best" || it["spilled"] == own["spilled"])
    };
    let pair = |own: Value| {
        (own.clone(), ours.iter().find(|it| is_comparable(&own, it)).cloned().unwrap_or(own))
    };
    theirs.into_iter().map(pair).collect()
}

/// Each function that has a cost counts the same, so that one deep loop does not make the figure.
fn print(compiler: &str, runs: &[(Value, Value)]) {
    let total = |report: &Value| costs(report).values().sum::<f64>();
    let paying = runs.iter().filter(|it| total(&it.0) > 0.0).collect_vec();
    let mut shares = BTreeMap::<String, [f64; 2]>::new();
    for (theirs, ours) in &paying {
        for (side, report) in [theirs, ours].into_iter().enumerate() {
            for (cause, cost) in costs(report) {
                shares.entry(cause).or_default()[side] +=
                    100.0 * cost / total(theirs) / paying.len() as f64;
            }
        }
    }
    let is_proved = |it: &Value| {
        it["total_optimal"] == true
            || it.get("findings").is_some() && it["lower_bound"] == it["cost"]
    };
    let (before, after): (f64, f64) =
        (paying.iter().map(|it| total(&it.0)).sum(), paying.iter().map(|it| total(&it.1)).sum());
    println!(
        "{compiler}: {} functions, {} with a cost, {} improved, {} proved; removed {:.1}% on average, {:.1}% of the sum",
        runs.len(),
        paying.len(),
        paying.iter().filter(|it| total(&it.1) < total(&it.0)).count(),
        paying.iter().filter(|it| is_proved(&it.1)).count(),
        shares.values().map(|it| it[0] - it[1]).sum::<f64>(),
        100.0 * (before - after) / before
    );
    shares
        .iter()
        .for_each(|(cause, [before, after])| println!("  {cause:16} {before:5.1} → {after:5.1}"));
}

fn main() {
    let (Program { sources, flags, .. }, folder) =
        (c_programs::zlib(), tempfile::tempdir().unwrap());
    for (compiler, search, program) in
        [("GCC", "optimal", "--compiler=gcc-12"), ("LLVM", "best", "--clang=clang-19")]
    {
        let options =
            [program, "--", "-w"].into_iter().chain(flags.iter().map(String::as_str)).collect_vec();
        // `best` takes every core by itself.
        let of_file = |it: &std::path::PathBuf| runs(it, search, &options);
        let all = if search == "best" {
            sources.iter().map(of_file).collect()
        } else {
            parallel::map(&sources, of_file)
        };
        print(compiler, &all.concat());
    }
    let mut all = runs(&c_programs::zlib_as_wasm(folder.path()), "best", &[]);
    all.retain(|it| !it.0["name"].as_str().unwrap().contains("trampoline"));
    print("Cranelift", &all);
}
