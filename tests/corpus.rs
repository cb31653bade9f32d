//! Real compilers' graphs against their reference answers.
//!
//! The corpus is not part of the repository, so these run only when asked for:
//! `REGSCOPE_SHARED=FOLDER cargo test --test corpus -- --ignored`.

mod common;

use std::process::Command;
use std::sync::LazyLock;

use common::c_programs::output;
use common::corpus::{corpus, reference, shared};
use common::regscope;

/// What the independent referee makes of a solution.
fn referee(graph: &str, solution: &str) -> u64 {
    // A version manager's shim takes longer to start than the referee takes to run.
    static PYTHON: LazyLock<String> = LazyLock::new(|| {
        output(Command::new("python3").args(["-c", "import sys; print(sys.executable)"]))
    });
    let script = shared("tools/check_solution.py");
    output(Command::new(PYTHON.trim()).args(["-S", &script, graph, solution]))
        .trim()
        .parse()
        .unwrap()
}

#[test]
#[ignore = "needs the corpus"]
fn irc_spills_nothing_and_the_referee_agrees_on_the_cost() {
    let folder = tempfile::tempdir().unwrap();
    let solution = folder.path().join("solution").display().to_string();
    for set in ["libfirm", "challenge"] {
        for row in reference(set) {
            let graph = corpus(&format!("{set}/{}", row.file));
            let report =
                regscope(["run", &graph, "--json", "--solution", &solution]).json().remove(0);
            assert_eq!(
                (&report["greedy_k_colorable"], &report["nodes"]),
                (&true.into(), &row["nodes"].into())
            );
            assert_eq!(report["cost"], referee(&graph, &solution), "{graph}");
            assert!(report["lower_bound"].as_u64().unwrap() <= row["upper"]);
            assert!(report["cost"].as_u64().unwrap() >= row["lower"]);
        }
    }
}

#[test]
#[ignore = "needs the corpus"]
fn the_dimacs_verdict_flips_at_the_smallest_greedy_k() {
    for row in reference("dimacs") {
        let (graph, k) = (corpus(&format!("dimacs/{}", row.file)), row["smallest_greedy_k"]);
        let with =
            |k: u64| regscope(["run", &graph, "--json", "-k", &k.to_string()]).json().remove(0);
        assert_eq!(regscope(["run", &graph, "--json"]).json()[0]["registers"], k);
        assert_eq!([k - 1, k].map(|k| with(k)["greedy_k_colorable"] == true), [false, true]);
        assert_ne!(with(row["chromatic_number"])["colorable"], false);
        assert_ne!(with(row["chromatic_number"] - 1)["colorable"], true);
    }
}

fn compare(set: &str, strategies: &str) -> Vec<serde_json::Value> {
    let table = corpus(&format!("{set}/reference.tsv"));
    regscope(["compare", &corpus(set), "--json", "--strategy", strategies, "--reference", &table])
        .json()
}

#[test]
#[ignore = "needs the corpus"]
fn only_aggressive_and_park_moon_may_spill() {
    let strategies = "briggs,brute-force,chordal,decoalesce,preferred,recolor,quick,irc+aggressive";
    let mut compared = 0;
    for line in ["libfirm", "challenge"].into_iter().flat_map(|set| compare(set, strategies)) {
        assert_eq!(line["spilled"], serde_json::json!([]), "{line}");
        if let Some(optimum) = line["reference_optimum"].as_u64() {
            assert!(line["cost"].as_u64().unwrap() >= optimum, "{line}");
            compared += 1;
        }
    }
    assert!(compared > 2000);
}

#[test]
#[ignore = "needs the corpus"]
fn quick_is_within_half_a_percent_of_the_optimum_and_beats_libfirm() {
    let lines = compare("libfirm", "quick");
    let proved = lines
        .iter()
        .filter_map(|it| Some((it["cost"].as_u64()?, it["reference_optimum"].as_u64()?)));
    let (cost, optimum) = proved.fold((0, 0), |sum, it| (sum.0 + it.0, sum.1 + it.1));
    assert!(optimum > 0 && cost * 1000 <= optimum * 1005, "{cost} against {optimum}");
    let libfirm: u64 = reference("libfirm").iter().map(|row| row["libfirm_cost"]).sum();
    assert!(lines.iter().map(|it| it["cost"].as_u64().unwrap()).sum::<u64>() < libfirm);
}

#[test]
#[ignore = "needs the corpus"]
fn no_exact_result_contradicts_the_reference() {
    for (set, strategy, limit) in
        [("libfirm", "optimal", "1"), ("challenge", "optimal", "60"), ("challenge", "ilp", "60")]
    {
        let lines = regscope([
            "compare",
            &corpus(set),
            "--json",
            "--strategy",
            strategy,
            "--time-limit",
            limit,
        ])
        .json();
        for row in reference(set) {
            let line = lines.iter().find(|it| it["name"] == row.file).unwrap();
            let [lower, cost] = ["lower_bound", "cost"].map(|key| line[key].as_u64().unwrap());
            assert!(lower <= cost.min(row["upper"]) && cost >= row["lower"], "{line}");
            assert!(
                line["optimal"] == (lower == cost) && (set == "libfirm" || lower == cost),
                "{line}"
            );
        }
    }
}

#[test]
#[ignore = "needs the corpus"]
fn dimacs_graphs_are_coloured_at_their_chromatic_number_and_no_lower() {
    for row in reference("dimacs") {
        let (graph, k) = (corpus(&format!("dimacs/{}", row.file)), row["chromatic_number"]);
        let with = |k: u64| {
            regscope([
                "run",
                &graph,
                "--json",
                "--strategy",
                "optimal",
                "--time-limit",
                "60",
                "-k",
                &k.to_string(),
            ])
        };
        assert_eq!(with(k).json()[0]["spilled"], serde_json::json!([]), "{graph}");
        assert_eq!(with(k - 1).code, 1, "{graph}");
    }
}

#[test]
#[ignore = "needs cbc"]
fn cbc_reads_the_exported_model_and_finds_the_same_optimum() {
    let folder = tempfile::tempdir().unwrap();
    let model = folder.path().join("model.lp").display().to_string();
    let own = ["sessions/division.ron", "sessions/square.ron", "tests/fixtures/v1/graph.ron"]
        .map(String::from);
    let variants = own
        .iter()
        .flat_map(|graph| ["basic", "clique", "cut", "complete"].map(|it| (graph.clone(), it)));
    for (graph, variant) in variants.chain([(corpus("challenge/080"), "complete")]) {
        regscope(["export", &graph, "--to", "lp", "--model", variant, "-o", &model]).success();
        let output = std::process::Command::new("cbc").args([&model, "solve"]).output().unwrap();
        let log = String::from_utf8_lossy(&output.stdout);
        let objective = log
            .split("Objective value:")
            .nth(1)
            .and_then(|it| it.split_whitespace().next()?.parse::<f64>().ok());
        assert!(log.contains("Optimal solution found"), "{log}");
        assert_eq!(
            objective,
            regscope(["run", &graph, "--json", "--strategy", "optimal"]).json()[0]["cost"].as_f64()
        );
    }
}

#[test]
#[ignore = "needs the corpus"]
fn the_aliased_programs_get_their_verdicts() {
    for row in reference("aliased") {
        let (file, k) =
            (corpus(&format!("aliased/{}", row.file)), row["short_registers"].to_string());
        let output = regscope([
            "run",
            &file,
            "--json",
            "--strategy",
            "optimal",
            "--time-limit",
            "120",
            "-k",
            &k,
        ]);
        let report: serde_json::Value = serde_json::from_str(&output.stdout).unwrap();
        assert_eq!(
            (report["colorable"].to_string(), report["registers"].to_string()),
            (row.cells["colorable"].clone(), k)
        );
    }
}
