//! The exact methods on the corpus, one graph at a time. `REGSCOPE_SHARED` names its folder.

#[path = "../tests/common/mod.rs"]
mod common;

use std::time::Instant;

use common::corpus::{corpus, reference};
use common::{regscope, timed};
use serde_json::Value;

fn main() {
    if std::env::var_os("REGSCOPE_SHARED").is_none() {
        return println!("skipped: REGSCOPE_SHARED is not set");
    }
    summarize("libfirm", "optimal", "10");
    let hurried = summarize("libfirm", "optimal", "1");
    let is_worse = |row: &common::corpus::Row| {
        hurried
            .iter()
            .any(|it| it["name"] == row.file && it["cost"].as_u64() > Some(row["libfirm_cost"]))
    };
    println!(
        "  worse than libFirm: {}",
        reference("libfirm").iter().filter(|it| is_worse(it)).count()
    );
    for strategy in ["optimal", "ilp+complete", "ilp+cut", "ilp+clique", "ilp+basic"] {
        summarize("challenge", strategy, "15");
    }
    for strategy in ["optimal", "ilp+complete", "ilp+cut", "ilp+clique", "ilp+basic"] {
        summarize("libfirm/k7", strategy, "0.25");
    }
    why();
    for row in reference("aliased") {
        let program = corpus(&format!("aliased/{}", row.file));
        let k = row["short_registers"].to_string();
        let run = || _ = regscope(["run", &program, "--strategy", "optimal", "-k", &k]);
        println!("aliased/{}: {:.0} ms", row.file, timed(run));
    }
}

fn summarize(set: &str, strategy: &str, limit: &str) -> Vec<Value> {
    let arguments =
        ["compare", &corpus(set), "--json", "-j1", "--strategy", strategy, "--time-limit", limit];
    let lines = regscope(arguments).json();
    let times: Vec<f64> = lines
        .iter()
        .filter(|it| it["optimal"] == true)
        .map(|it| it["seconds"].as_f64().unwrap())
        .collect();
    let (fast, total, longest) = (
        times.iter().filter(|&&it| it < 1.0).count(),
        times.iter().sum::<f64>(),
        times.iter().copied().fold(0.0, f64::max),
    );
    println!(
        "{set}, {strategy}, {limit} s: {} of {} proved, {fast} within 1 s; {total:.2} s in all, longest {longest:.3} s",
        times.len(),
        lines.len()
    );
    for line in lines.iter().filter(|it| limit == "10" && it["optimal"] == false) {
        println!("  open: {} {} to {}", line["name"], line["lower_bound"], line["cost"]);
    }
    lines
}

/// A whole process that reads a graph, runs `irc`, and asks about its heaviest remaining move.
fn why() {
    let mut times = Vec::new();
    for row in reference("libfirm") {
        let graph = corpus(&format!("libfirm/{}", row.file));
        let colors = regscope(["run", &graph, "--json"]).json().remove(0)["assignment"].take();
        let text = regscope(["export", &graph, "--to", "occ"]).success();
        let triples = text.lines().skip(1).map(|line| line.split(' ').collect::<Vec<_>>());
        let remaining = triples.filter(|it| it[2] != "-1" && colors[it[0]] != colors[it[1]]);
        if let Some(heaviest) = remaining.max_by_key(|it| it[2].parse::<u64>().unwrap()) {
            let started = Instant::now();
            regscope([
                "run",
                &graph,
                "--time-limit",
                "1",
                "-x",
                &format!("why {} {}", heaviest[0], heaviest[1]),
            ])
            .success();
            times.push(started.elapsed().as_secs_f64() * 1000.0);
        }
    }
    times.sort_by(f64::total_cmp);
    println!(
        "why, on {} graphs: median {:.0} ms, 90th percentile {:.0} ms",
        times.len(),
        times[times.len() / 2],
        times[times.len() * 9 / 10]
    );
}
