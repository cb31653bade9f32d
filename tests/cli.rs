//! The command line's contract, on the real binary.

mod common;

use std::fs;

use common::{regscope, sessions, with_input};
use serde_json::json;

#[test]
fn run_prints_the_contracts_keys() {
    let report = regscope(["run", "sessions/sample.ron", "--json"]).json().remove(0);
    let expected = json!({
        "name": "sample.ron", "strategy": "irc", "nodes": 8, "registers": 3,
        "greedy_k_colorable": true, "cost": 10, "spilled": [], "colorable": true,
        "lower_bound": 0, "optimal": false,
    });
    for (key, value) in expected.as_object().unwrap() {
        assert_eq!(&report[key], value, "{key}");
    }
    assert!(report["seconds"].is_f64());
    assert_eq!(report["assignment"]["sum"], report["assignment"]["acc"]);
}

#[test]
fn commands_apply_first_and_k_overrides() {
    let run =
        |extra: &[&str]| regscope([&["run", "sessions/sample.ron", "--json"], extra].concat());
    let forced = run(&["-x", "merge idx pos", "-x", "pin idx r2"]).json().remove(0);
    assert_eq!((&forced["cost"], &forced["assignment"]["pos"]), (&json!(0), &json!("r2")));
    let squeezed = run(&["-k", "2"]).json().remove(0);
    assert_eq!(
        (&squeezed["greedy_k_colorable"], &squeezed["colorable"]),
        (&json!(false), &json!(false))
    );
    assert!(!squeezed["spilled"].as_array().unwrap().is_empty());
}

#[test]
fn exit_codes_tell_a_refusal_from_bad_input() {
    for (arguments, code, message) in [
        (&["run", "sessions/sample.ron", "-x", "merge len sum"][..], 1, "len and sum interfere"),
        (&["run", "sessions/sample.ron", "-x", "pin nobody r0"], 2, "there is no node `nobody`"),
        (&["run", "sessions/sample.ron", "-x", "frob"], 2, "is not a command"),
        (&["run", "sessions/sample.ron", "--strategy", "worst"], 2, "is not a strategy"),
        (&["run", "sessions/sample.ron", "--strategy", "best"], 2, "a graph has no code"),
        (&["run", "sessions/sample.ron", "-k", "0"], 2, "1 to 1024 registers"),
        (&["run", "sessions/sample.ron", "--record", "sessions/sample.ron"], 2, "is the input"),
        (&["run", "sessions", "--solution", "-"], 2, "choose one"),
        (&["run", "missing"], 2, "missing: cannot read it"),
        (&["run", "README.md"], 2, "README.md:3:"),
        (&["replay", "sessions/sample.ron"], 2, "not a recording"),
        (&["sessions/sample.ron"], 2, "use `regscope run sessions/sample.ron`"),
    ] {
        let output = regscope(arguments);
        assert_eq!((output.code, output.stdout.as_str()), (code, ""), "{arguments:?}");
        assert!(output.stderr.contains(message), "{}", output.stderr);
    }
}

#[test]
fn a_generated_graph_goes_through_standard_input_export_and_check() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name).to_str().unwrap().to_owned();
    let graph = regscope(["gen", "split", "--nodes", "400"]).success();
    let piped = common::with_input(["run", "-", "--json", "--solution", &path("solution")], &graph);
    let cost = &piped.json()[0]["cost"];
    fs::write(path("graph"), &graph).unwrap();
    assert_eq!(
        &regscope(["check", &path("graph"), &path("solution"), "--json"]).json()[0]["cost"],
        cost
    );

    regscope(["export", &path("graph"), "--to", "ron", "-o", &path("ron")]).success();
    assert_eq!(regscope(["export", &path("ron"), "--to", "occ"]).success(), graph);
}

#[test]
fn check_names_what_is_illegal() {
    for (solution, code, message) in [
        ("4 2  0 1 0 1", 0, "legal: cost 0"),
        ("4 2  0 1 0 -1", 0, "1 spill"),
        ("4 2  0 0 1 1", 1, "w and x interfere, but both have r0"),
        ("4 2  0 1 0 7", 1, "z has colour 7"),
        ("3 2  0 1 0", 1, "the graph's is `4 2`"),
        ("4 2  0 1 0", 2, "stdin:1: 3 colours"),
    ] {
        let output = common::with_input(["check", "sessions/square.ron", "-"], solution);
        assert_eq!(output.code, code, "{solution}");
        assert!((output.stdout + &output.stderr).contains(message), "{solution}");
    }
}

#[test]
fn a_recording_replays_without_its_input_and_a_changed_one_does_not() {
    let folder = tempfile::tempdir().unwrap();
    let [input, recording] =
        ["input", "recording"].map(|name| folder.path().join(name).to_str().unwrap().to_owned());
    fs::copy("sessions/sample.ron", &input).unwrap();
    let commands = ["-x", "step 3", "-x", "split sum acc", "--record", &recording];
    let original = regscope([&["run", &input, "--json"][..], &commands].concat()).json().remove(0);
    fs::remove_file(input).unwrap();
    let replayed = regscope(["replay", &recording, "--json", "--rerun"]).json().remove(0);
    assert_eq!(
        (&replayed["cost"], &replayed["assignment"]),
        (&original["cost"], &original["assignment"])
    );

    let other_strategy = fs::read_to_string(&recording).unwrap().replace("\"irc\"", "\"briggs\"");
    assert_eq!(with_input(["replay", "-"], &other_strategy).code, 1);
    let other_strategy = other_strategy.replace("seal:", "//");
    assert_eq!(common::with_input(["replay", "-"], &other_strategy).code, 0);
    assert_eq!(common::with_input(["replay", "-", "--rerun"], &other_strategy).code, 1);
}

#[test]
fn every_shipped_recording_replays_reruns_and_teaches() {
    assert!(sessions().len() >= 3);
    for recording in sessions() {
        assert!(
            regscope(["replay", &recording, "--rerun", "--time-limit=600"])
                .success()
                .starts_with("step "),
            "{recording}"
        );
    }
}

#[test]
fn the_first_format_version_still_opens() {
    assert_eq!(regscope(["run", "tests/fixtures/v1/graph.ron", "--json"]).json()[0]["cost"], 1);
    let program = regscope(["replay", "tests/fixtures/v1/program-recording.ron", "--json"]).json();
    assert_eq!(program[0]["spilled"], serde_json::json!(["x", "step"]));
    let replayed = regscope(["replay", "tests/fixtures/v1/recording.ron"]).success();
    assert!(replayed.contains("you: pin len r2") && replayed.contains("A note."), "{replayed}");
}

#[test]
fn recordings_of_the_second_version_still_open() {
    for (name, cost, note) in
        [("compiler", 178_375, "evicts %9"), ("program", 51, "you: spill count")]
    {
        let path = format!("tests/fixtures/v2/{name}-recording.ron");
        assert_eq!(regscope(["replay", &path, "--json"]).json()[0]["total_cost"], cost);
        assert!(regscope(["replay", &path]).success().contains(note));
    }
}

#[test]
fn compare_tabulates_against_a_reference() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name).to_str().unwrap().to_owned();
    fs::copy("sessions/sample.ron", path("=sample")).unwrap();
    fs::copy("sessions/division.ron", path("division")).unwrap();
    fs::write(
        path("known.tsv"),
        "file\tlower\tupper\ttheir_cost\n=sample\t0\t0\t1\ndivision\t1\t1\t2\n",
    )
    .unwrap();
    let (graphs, known) = (path(""), path("known.tsv"));
    let compare = |extra: &[&str]| {
        regscope(
            [&["compare", &graphs, "--strategy", "irc,chordal", "--reference", &known], extra]
                .concat(),
        )
    };

    let costs: Vec<_> = compare(&["--json"]).json().iter().map(|it| it["cost"].clone()).collect();
    assert_eq!(costs, [10, 0, 1, 1]);
    assert!(
        compare(&["--csv"])
            .success()
            .lines()
            .nth(1)
            .unwrap()
            .starts_with("'=sample,irc,8,3,true,10,0,")
    );
    let table = compare(&[]).success().split_whitespace().collect::<Vec<_>>().join(" ");
    for row in [
        "irc 2 1 1000.0% 0.0% 0.429",
        "(their) 2 0 200.0% 100.0% 0.214",
        "chordal: chordal path 1 10",
    ] {
        assert!(table.contains(row), "{table}");
    }
}

#[test]
fn an_exact_strategy_proves_the_optimum_or_exits_1_with_the_nodes_to_blame() {
    for strategy in [&["optimal"][..], &["ilp"], &["ilp", "--model", "basic"]] {
        let run = |k| {
            regscope(
                [&["run", "sessions/sample.ron", "--json", "-k", k, "--strategy"], strategy]
                    .concat(),
            )
        };
        let best = run("3").json().remove(0);
        assert_eq!(
            (&best["cost"], &best["optimal"], &best["lower_bound"]),
            (&json!(0), &json!(true), &json!(0))
        );
        let squeezed = run("2");
        let report: serde_json::Value = serde_json::from_str(&squeezed.stdout).unwrap();
        assert_eq!(
            (squeezed.code, &report["colorable"], report["conflict"].as_array().unwrap().len()),
            (1, &json!(false), 3)
        );
    }
}

#[test]
fn check_gives_the_gap_and_the_avoidable_moves() {
    let solution = regscope(["run", "sessions/sample.ron", "--solution", "-"]).success();
    let report = common::with_input(["check", "sessions/sample.ron", "-", "--json"], &solution)
        .json()
        .remove(0);
    assert_eq!(
        (&report["gap"], &report["avoidable"]),
        (&json!(10), &json!([{"ends": ["idx", "pos"], "weight": 10}]))
    );
}

#[test]
fn an_emitted_program_runs_as_its_source_does() {
    let expected = regscope(["interpret", "sessions/horner.ir", "5", "3", "7"]).success();
    for options in [
        &[][..],
        &["--spiller", "chaitin"],
        &["-k", "3", "--splitter", "everywhere", "--strategy", "quick"],
    ] {
        let emitted =
            regscope([&["run", "sessions/horner.ir", "--emit", "-"], options].concat()).success();
        assert_eq!(
            common::with_input(["interpret", "-", "5", "3", "7"], &emitted).success(),
            expected
        );
    }
    let too_few = regscope(["run", "sessions/horner.ir", "-k", "2"]);
    assert!(
        too_few.code == 2 && too_few.stderr.contains("need more registers than k=2"),
        "{}",
        too_few.stderr
    );
}

#[test]
fn the_three_effects_of_aliasing_show() {
    let spills = |name: &str, options: &[&str]| {
        let output =
            regscope([&["run", &format!("sessions/{name}.ir"), "--json"], options].concat());
        serde_json::from_str::<serde_json::Value>(&output.stdout).unwrap()["spilled"]
            .as_array()
            .unwrap()
            .len()
    };
    assert_eq!(
        [
            spills("alignment", &["--strategy", "optimal"]),
            spills("alignment", &["--strategy", "optimal", "--target", "unaligned-pairs"])
        ],
        [1, 0]
    );
    for (name, strategy) in [
        ("elimination-order", "elimination-order"),
        ("elimination-order", "shorts-first"),
        ("longs-first", "longs-first"),
    ] {
        assert_eq!(
            [strategy, "optimal"].map(|it| spills(name, &["--strategy", it])),
            [1, 0],
            "{strategy}"
        );
    }
    let fewest = regscope(["run", "sessions/alignment.ir", "-x", "fewest"]).success();
    assert!(
        fewest.contains("Aligned: 5 registers, and no fewer") && fewest.contains("Unaligned: 4"),
        "{fewest}"
    );
}

#[test]
fn an_allocation_of_the_reduction_reads_back_as_a_model() {
    let folder = tempfile::tempdir().unwrap();
    let formula = folder.path().join("formula").display().to_string();
    fs::write(&formula, "p cnf 3 2\n1 2 3 0\n-1 -2 -3 0\n").unwrap();
    let program = regscope(["gen", "from-cnf", &formula]).success();
    let solution =
        common::with_input(["run", "-", "--strategy", "optimal", "--solution", "-"], &program)
            .success();
    let model =
        common::with_input(["gen", "from-cnf", &formula, "--read-back", "-"], &solution).success();
    assert!(model.starts_with("v ") && matches!(model.matches('-').count(), 1 | 2), "{model}");
}

#[test]
fn reduce_asks_the_users_script_and_refuses_one_that_cannot_run() {
    let reduce = |test| regscope(["reduce", "sessions/sample.ron", "--test", test]);
    let reduced = reduce("grep -q idx").success();
    assert_eq!(with_input(["run", "-", "--json"], &reduced).json()[0]["nodes"], 1);
    assert_eq!([reduce("false").code, reduce("no-such-command").code], [1, 2]);
    let worse = regscope(["reduce", "sessions/sample.ron", "--keep", "irc > optimal"]).success();
    let costs = with_input(["compare", "-", "--json", "--strategy", "irc,optimal"], &worse).json();
    assert!(costs[0]["cost"].as_u64() > costs[1]["cost"].as_u64());
}

#[test]
fn hostile_names_stay_text_in_every_export() {
    let graph = r#"(k: 2, interfere: [["=\u{1b}[2J", "\"漢\""]], moves: [("=\u{1b}[2J", "<b>|[x](y)", 3), ("\"漢\"", "<b>|[x](y)", 1)])"#;
    for format in ["occ", "dimacs", "ron", "dot", "lp", "svg", "markdown"] {
        let text = with_input(["export", "-", "--to", format], graph).success();
        assert!(!text.contains('\u{1b}'), "{format}");
        assert!(
            !matches!(format, "svg" | "markdown") || text.contains('漢') && !text.contains("<b>"),
            "{text}"
        );
    }
}

#[test]
fn a_recording_becomes_a_report_and_a_program_a_chart() {
    let report = regscope(["export", "sessions/sample.session.ron", "--to", "markdown"]).success();
    assert!(report.contains("you: merge idx pos") && report.contains("> Note: Cost 0"), "{report}");
    let picture = regscope(["export", "sessions/horner.ir", "--to", "svg"]).success();
    assert!(picture.matches("<title>limit</title>").count() >= 2 && picture.ends_with("</svg>\n"));
}

#[test]
fn completions_and_the_man_page_know_the_subcommands() {
    for arguments in
        [&["gen", "completions", "bash"][..], &["gen", "completions", "fish"], &["gen", "man"]]
    {
        assert!(regscope(arguments).success().contains("rerun"));
    }
}

/// A limit on file size stands for a full disk where its signal is ignored, and else kills the save.
#[cfg(unix)]
#[test]
fn a_save_that_fails_or_is_killed_leaves_the_old_recording() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("work.ron").display().to_string();
    regscope(["run", "sessions/square.ron", "--record", &path]).success();
    let old = std::fs::read(&path).unwrap();
    for (trap, code) in [("trap '' XFSZ;", Some(2)), ("", None)] {
        let script = format!(
            "{trap} ulimit -c 0; ulimit -f 1; exec \"$0\" run sessions/horner.ir --record \"$1\""
        );
        let output = std::process::Command::new("sh")
            .args(["-c", &script, common::BINARY, &path])
            .output()
            .unwrap();
        assert_eq!((output.status.code(), std::fs::read(&path).unwrap()), (code, old.clone()));
        assert!(
            code.is_none() || String::from_utf8_lossy(&output.stderr).contains("cannot write it")
        );
    }
}

#[test]
fn a_recording_opens_after_a_recolouring_of_nothing_but_takes_no_other_k() {
    let recording =
        regscope(["run", "sessions/sample.ron", "-x", "recolor", "--record", "-"]).success();
    with_input(["replay", "-"], &recording).success();
    assert_eq!(with_input(["replay", "-", "-k", "4"], &recording).code, 2);
}

#[test]
fn a_program_that_needs_a_second_round_succeeds_and_says_what_its_solution_is_for() {
    let options = ["--spiller", "chaitin", "--strategy", "optimal", "--solution", "-"];
    let output = regscope(["run", "sessions/horner.ir"].into_iter().chain(options));
    assert!(output.code == 0 && output.stderr.contains("rebuilt graph"), "{}", output.stderr);
}

#[test]
fn a_target_is_not_written_over_and_must_have_names_that_a_program_can_write() {
    let folder = tempfile::tempdir().unwrap();
    let target = folder.path().join("t.ron").display().to_string();
    fs::write(&target, "Target(registers: [\"a\\u{1b}[31m\", \"b\"])").unwrap();
    let run = |output| {
        regscope(["run", "sessions/horner.ir", "--target", &target, "--emit", output]).stderr
    };
    assert!(run(&target).contains("is the input"));
    assert!(run("-").contains("a program cannot name"));
    with_input(["run", "-"], "target x86# a comment\nfunction f() {\n  return\n}\n").success();
}

#[test]
fn a_file_too_large_to_read_does_not_stop_its_folder() {
    let folder = tempfile::tempdir().unwrap();
    fs::copy("sessions/sample.ron", folder.path().join("b.ron")).unwrap();
    let (large, comment) = (folder.path().join("a.ir"), "# more\n".repeat(10_000));
    fs::write(&large, fs::read_to_string("sessions/horner.ir").unwrap() + &comment).unwrap();
    fs::File::options().write(true).open(large).unwrap().set_len(3 << 30).unwrap();
    let output = regscope(["run".as_ref(), folder.path()]);
    assert!(output.code == 2 && output.stdout.contains("b.ron"), "{}", output.stderr);
}

#[test]
fn a_function_may_have_its_files_name() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("f.ir").display().to_string();
    fs::write(&file, "function f() {\n  return\n}\nfunction g() {\n  return\n}\n").unwrap();
    assert_eq!(regscope(["run", &file, "--function", "f", "--json"]).json().len(), 1);
}
