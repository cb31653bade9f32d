//! The strategy `best`, verdicts and repairs, through the command line.

mod common;

use std::path::Path;
use std::process::Command;
use std::time::Duration;

use common::corpus::shared;
use common::emit::{self, Route};
use common::machines::{AARCH64, X86_64};
use common::{parallel, regscope};
use itertools::{Itertools, iproduct};
use serde_json::Value;

const DUMPS: &str = "tests/fixtures/v1/traced-dumps.txt";
const PROGRAM: &str = "sessions/horner.ir";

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
fn the_reported_moves_that_can_go_are_avoidable_and_the_optimum_is_proved() {
    for (name, processor, least) in
        [("limb_step", "-march=x86-64-v4", 0), ("delta_sum", "-march=x86-64", 20_000)]
    {
        let path = shared(&format!("cases/reports/{name}.c"));
        let arguments = [
            "explain",
            &path,
            "--clang=clang-22",
            "--time-limit=60",
            "--json",
            "--",
            "-ffreestanding",
            processor,
        ];
        let found = regscope(arguments).json().remove(0);
        assert_eq!(found["total_lower_bound"], least, "{name}");
        let edits = found["edits"].as_array().unwrap();
        let avoidable = edits.iter().find(|it| it["verdict"] == "avoidable").expect(name);
        let gain = avoidable["gain"].as_u64().unwrap();
        assert!((1..=cost(&found) - least).contains(&gain), "{name}");
    }
}

#[test]
#[ignore = "needs LLVM and its headers"]
fn a_move_that_can_go_with_nothing_in_its_place_is_no_trade() {
    let found = regscope(["explain", "sessions/hot_loop.c", "--clang=clang-22", "--json"]).json();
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
