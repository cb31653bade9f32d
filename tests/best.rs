//! The strategy `best`, verdicts and repairs, through the command line.

mod common;

use std::path::Path;
use std::process::Command;
use std::time::Duration;

use common::emit::{self, Route};
use common::machines::{AARCH64, X86_64};
use common::{parallel, regscope, reports};
use itertools::{Itertools, iproduct};
use serde_json::Value;

const DUMPS: &str = "tests/fixtures/v1/traced-dumps.txt";
const PROGRAM: &str = "sessions/horner.ir";
/// For a search that ends by itself, long before.
const AMPLE: &str = "--time-limit=200";

fn run(path: &str, strategy: &str) -> Value {
    regscope(["run", path, "--strategy", strategy, "--time-limit=1", "--json"]).json().remove(0)
}

fn cost(report: &Value) -> u64 {
    report["total_cost"].as_u64().unwrap()
}

#[test]
fn best_is_checked_and_never_dearer_than_its_starts_and_its_bound_is_below_them() {
    for (path, start) in [(DUMPS, "compiler"), (DUMPS, "quick"), (PROGRAM, "quick")] {
        let (best, start) = (run(path, "best"), run(path, start));
        assert_eq!(best["verified"], true, "{path}");
        assert!(cost(&best) <= cost(&start), "{path}");
        assert!(best["total_lower_bound"].as_u64().unwrap() <= cost(&best), "{path}");
    }
}

#[test]
fn with_no_time_every_verdict_is_unknown() {
    let found = regscope(["explain", DUMPS, "--json", "--time-limit=0"]).json();
    let edits = found[0]["edits"].as_array().unwrap();
    assert!(!edits.is_empty() && edits.iter().all(|it| it["verdict"] == "unknown"));
    assert_eq!(found[0]["total_optimal"], false);
}

#[test]
#[ignore = "needs the shared cases and LLVM"]
fn the_bug_reports_have_their_optimum_proved() {
    let optima = [
        ("delta_sum", 20_000),
        ("limb_step", 0),
        ("pair_dot", 0),
        ("table_adjacent", 0),
        ("append", 9),
        ("rare_call", 835),
        ("row_shuffle", 5_225_875),
        ("mask_fan", 214_000),
        ("sve_tied", 20_000),
        ("span_copy", 1_000),
        ("rvv_flip", 8_000),
    ];
    parallel::map(&optima, |&(name, least)| {
        let best =
            reports::run(name, &["run", "--strategy=best", AMPLE, "--json"]).json().remove(0);
        assert_eq!((cost(&best), &best["total_optimal"]), (least, &true.into()), "{name}");
    });
}

#[test]
#[ignore = "needs the shared cases and LLVM"]
fn the_heaviest_edit_of_each_bug_report_has_its_verdict_and_its_cause() {
    let answers = [
        ("delta_sum", "Avoidable.", "ommute the add at line 5"),
        ("limb_step", "Avoidable.", "ommute the mulx at line 3"),
        ("pair_dot", "Avoidable.", "in a tuple of adjacent registers"),
        ("append", "Avoidable.", "live across the call at line 5"),
        ("rare_call", "Avoidable.", "live across the call at line 7"),
        ("row_shuffle", "Avoidable.", "and 15 registers can hold them"),
        ("mask_fan", "Trade.", "9 values are live at line 8, and 7 registers can hold them"),
        ("sve_tied", "Forced.", "even is tied to the result of the orr at line 6"),
        ("span_copy", "Trade.", "by the order of the instructions"),
        ("rvv_flip", "Forced.", "at line 8, which overwrites it, and is needed again"),
    ];
    parallel::map(&answers, |&(name, verdict, cause)| {
        let answer =
            reports::run(name, &["run", "--strategy=compiler", AMPLE, "-x", "why"]).success();
        assert!(answer.contains(verdict) && answer.contains(cause), "{name}: {answer}");
    });
}

#[test]
#[ignore = "needs the shared cases and LLVM"]
fn vector_registers_that_the_search_has_changed_are_not_written_back() {
    let folder = tempfile::tempdir().unwrap();
    let object = folder.path().join("flip.o").display().to_string();
    let ended = reports::run("rvv_flip", &["run", "--strategy=best", AMPLE, "--emit", &object]);
    let warning = "keeps LLVM's allocation: it changes vector registers";
    assert!(ended.code == 0 && ended.stderr.contains(warning), "{}", ended.stderr);
}

#[test]
#[ignore = "needs LLVM"]
fn frequencies_follow_a_profile() {
    let folder = tempfile::tempdir().unwrap();
    let [source, samples] =
        ["a.c", "a.prof"].map(|it| folder.path().join(it).display().to_string());
    let code =
        "void put(long);\nlong f(long a, long b) {\n  if (a > 3)\n    put(b);\n  return b;\n}\n";
    std::fs::write(&source, code).unwrap();
    let frequency_of_argument = |calls: u32| {
        std::fs::write(&samples, format!("f:100000:1000\n 1: 1000\n 2: {calls}\n 3: 1000\n"))
            .unwrap();
        let profile = format!("-fprofile-sample-use={samples}");
        let start = ["explain", &source, "--clang=clang-19", "--time-limit=0", "--json", "--"];
        let found = regscope(start.into_iter().chain([&*profile])).json().remove(0);
        let mut edits = found["edits"].as_array().unwrap().iter();
        let argument = edits.find(|it| it["instruction"].as_str().unwrap().starts_with("$rdi ="));
        argument.unwrap()["frequency"].as_u64().unwrap()
    };
    assert!(frequency_of_argument(10) < 50 && frequency_of_argument(990) > 950);
}

#[test]
#[ignore = "needs LLVM and its headers"]
fn a_move_that_can_go_with_nothing_in_its_place_is_no_trade() {
    let found =
        regscope(["explain", "sessions/hot_loop.c", "--clang=clang-22", AMPLE, "--json"]).json();
    let edits = found[0]["edits"].as_array().unwrap();
    assert_eq!(
        edits.iter().map(|it| &it["verdict"]).collect_vec(),
        ["forced", "trade", "avoidable"]
    );
}

#[test]
#[ignore = "needs LLVM, its headers, qemu and a cross linker"]
fn programs_that_best_allocates_behave_as_clangs_do() {
    let cases = iproduct!(["crowded", "loops", "wide_arithmetic"], [X86_64, AARCH64]).collect_vec();
    parallel::map(&cases, |(name, machine)| {
        let (folder, source) =
            (tempfile::tempdir().unwrap(), format!("tests/llvm/programs/{name}.c"));
        let [theirs, ours] = ["theirs.o", "ours.o"].map(|it| folder.path().join(it));
        let flags = ["-O2".into(), machine.flag()];
        emit::build(Command::new("clang-19").args(&flags).args(["-c", &source, "-o"]).arg(&theirs))
            .unwrap();
        let options = ["--strategy=best", "--time-limit=0.5", "--clang=clang-19"].map(String::from);
        let mut command = emit::command(Route::Plugin, Path::new(&source), &ours, &options, &flags);
        assert_eq!(emit::run(&mut command, &ours).unwrap().left, [""; 0], "{name}");
        let [expected, found] = [theirs, ours].map(|object| {
            let program = object.with_extension("");
            emit::build(&mut machine.linker("gcc", &[object], &program)).unwrap();
            machine.run(&program, &[], Duration::from_secs(20))
        });
        assert!(expected.is_success(), "{name}");
        assert_eq!(found.difference(&expected), None, "{name} on {}", machine.name);
    });
}

#[test]
#[ignore = "needs LLVM and its headers"]
fn half_a_register_is_spilled_where_the_function_has_no_class_of_that_width() {
    let (zlib, folder) = (common::c_programs::zlib(), tempfile::tempdir().unwrap());
    let source = zlib.sources.iter().find(|it| it.ends_with("deflate.c")).unwrap();
    let options = ["--function=flush_pending", "--strategy=best", "--clang=clang-19"];
    let object = folder.path().join("deflate.o");
    let mut command =
        emit::command(Route::Plugin, source, &object, &options.map(String::from), &zlib.flags);
    assert_eq!(emit::run(&mut command, &object).unwrap().left, [""; 0]);
}
