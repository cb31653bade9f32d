//! The exact methods on the corpus, one graph at a time. `REGSCOPE_SHARED` names its folder.
//! The argument `why` or `aliased` picks one part.

#[path = "../tests/common/mod.rs"]
mod common;

use std::time::Instant;

use common::corpus::{corpus, reference};
use common::{regscope, timed, with_input};
use itertools::Itertools;
use serde_json::Value;

fn main() {
    if std::env::var_os("REGSCOPE_SHARED").is_none() {
        return println!("skipped: REGSCOPE_SHARED is not set");
    }
    match std::env::args().find(|it| it == "why" || it == "aliased").as_deref() {
        Some("why") => return why_and_blame(),
        Some(_) => return aliased(),
        None => why_and_blame(),
    }
    for open in summarize("libfirm", "optimal", "10").iter().filter(|it| it["optimal"] == false) {
        summarize(&format!("libfirm/{}", open["name"].as_str().unwrap()), "optimal", "600");
    }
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
    aliased();
}

fn aliased() {
    for row in reference("aliased") {
        let program = corpus(&format!("aliased/{}", row.file));
        let k = row["short_registers"].to_string();
        let run = || _ = regscope(["run", &program, "--strategy", "optimal", "-k", &k]);
        println!("aliased/{}: {:.0} ms", row.file, timed(run));
    }
    formulas();
}

/// Of each size: three random formulas and two that hold all eight clauses on three variables, and so
/// have no model. Each is decided as `gen from-cnf` writes it, and mirrored in time.
fn formulas() {
    for (variables, clauses) in [(3, 8), (3, 12), (4, 11), (5, 10), (5, 17), (8, 30)] {
        let mut answers = Vec::new();
        for seed in 0..5 {
            let formula = formula(variables, clauses, seed, seed >= 3);
            let program = with_input(["gen", "from-cnf", "-"], &formula).success();
            for program in [mirrored(&program), program] {
                let report = with_input(["run", "-", "--strategy=optimal", "--json"], &program);
                let report: Value = serde_json::from_str(&report.stdout).unwrap();
                let (k, seconds) = (&report["registers"], report["seconds"].as_f64().unwrap());
                answers.push(format!("k={k} {} {seconds:.2} s", report["colorable"]));
            }
        }
        println!("{variables} variables, {clauses} clauses: {}", answers.join("; "));
    }
}

fn formula(variables: i32, count: usize, seed: u64, has_all_eight: bool) -> String {
    let mut rng = fastrand::Rng::with_seed(seed);
    let all_eight = (1..=3).map(|it| [it, -it]).multi_cartesian_product();
    let mut clauses = all_eight.filter(|_| has_all_eight).collect_vec();
    clauses.resize_with(count, || {
        let chosen = rng.choose_multiple(1..=variables, 3);
        chosen.into_iter().map(|it| if rng.bool() { it } else { -it }).collect()
    });
    rng.shuffle(&mut clauses);
    let lines = clauses.iter().map(|it| format!("{} 0\n", it.iter().join(" ")));
    format!("p cnf {variables} {count}\n{}", lines.format(""))
}

/// The same live ranges, last to first. Each variable has one definition and one use.
fn mirrored(program: &str) -> String {
    let turn = |line: &str| match line.strip_prefix("= ") {
        Some(name) => {
            program.lines().find(|it| it.ends_with(&format!(" {name} ="))).unwrap().into()
        }
        None => format!("= {}", line.split(' ').nth(1).unwrap()),
    };
    program.lines().rev().map(turn).join("\n")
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
    let is_hard = |it: &&Value| limit == "10" && it["seconds"].as_f64() > Some(1.0);
    for line in lines.iter().filter(is_hard) {
        let [name, lower, upper, seconds] =
            ["name", "lower_bound", "cost", "seconds"].map(|key| &line[key]);
        println!("  {name}: {lower} to {upper} after {seconds} s");
    }
    lines
}

/// Whole processes that read a graph, run `irc`, and ask about its heaviest remaining move, or for the blame.
fn why_and_blame() {
    let (mut whys, mut blames) = (Vec::new(), Vec::new());
    for row in reference("libfirm") {
        let graph = corpus(&format!("libfirm/{}", row.file));
        let ask = |command: &str, limit: &str| {
            let started = Instant::now();
            let told =
                regscope(["run", &graph, "--time-limit", limit, "-x", "continue", "-x", command])
                    .success();
            (started.elapsed().as_secs_f64() * 1000.0, row.file.clone(), told)
        };
        // That is the time of the screen's first answer.
        whys.extend(Some(ask("why", "0.3")).filter(|it| !it.2.contains("no move to ask about")));
        blames.push(ask("blame", "10"));
    }
    let verdicts = ["Avoidable", "A trade", "Impossible", "Not known yet", "found nearby"];
    let findings = ["Nothing is to blame", "It went out of reach", "These steps lost"];
    for (command, mut answers, kinds) in
        [("why", whys, &verdicts[..]), ("blame", blames, &findings)]
    {
        answers.sort_by(|a, b| b.0.total_cmp(&a.0));
        let describe = |(time, file, _): &(f64, String, String)| {
            let run = || _ = regscope(["run", &corpus(&format!("libfirm/{file}"))]);
            format!("{file} {time:.0} ms ({:.0} with no question)", timed(run))
        };
        let slowest = answers.iter().take(5).map(describe).join(", ");
        println!(
            "{command}, on {} graphs: median {:.0} ms; {slowest}",
            answers.len(),
            answers[answers.len() / 2].0
        );
        for kind in kinds {
            println!("  {kind}: {}", answers.iter().filter(|it| it.2.contains(kind)).count());
        }
    }
}
