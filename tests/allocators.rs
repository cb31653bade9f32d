//! GCC's and Cranelift's own allocations, and those that a user hands over.

mod common;

use std::fs;
use std::process::Command;

use common::c_programs::{self, Program, output};
use common::{BINARY, parallel, regscope, with_input};
use itertools::Itertools;
use serde_json::Value;

const PAIR: &str = include_str!("fixtures/v1/allocation.pair");

fn lines(stdout: &str) -> Vec<Value> {
    stdout.lines().map(|it| serde_json::from_str(it).unwrap()).collect()
}

#[test]
fn a_wrong_pair_shrinks_and_stays_wrong() {
    let wrong = PAIR.replace("clobbers rcx", "clobbers rbx rcx");
    let small = with_input(["reduce", "-", "--keep", "rejected"], &wrong).success();
    assert!(small.len() < wrong.len() / 2, "{small}");
    assert_eq!([&wrong, &small, PAIR].map(|it| with_input(["check", "-"], it).code), [1, 1, 0]);
    assert_ne!(with_input(["reduce", "-", "--keep", "rejected"], PAIR).code, 0);
}

#[test]
fn a_dear_pair_shrinks_and_stays_dearer_than_the_best() {
    let small = with_input(["reduce", "-", "--keep", "compiler > best"], PAIR).success();
    let cost = |strategy| {
        with_input(["run", "-", "--json", "--strategy", strategy], &small).json()[0]["total_cost"]
            .as_u64()
    };
    assert!(
        small.lines().count() < PAIR.lines().count() / 2 && cost("compiler") > cost("best"),
        "{small}"
    );
}

#[test]
fn there_is_no_write_back() {
    for (file, compiler) in [("ira.txt", "GCC"), ("regalloc2.txt", "Cranelift")] {
        let refused = regscope(["run", &format!("tests/fixtures/v1/{file}"), "--emit", "-"]);
        assert!(
            refused.code == 1 && refused.stderr.contains(&format!("no write-back for {compiler}")),
            "{}",
            refused.stderr
        );
    }
}

#[test]
fn a_log_is_not_taken_for_another_machines() {
    let refused = regscope(["check", "tests/fixtures/v1/regalloc2.txt", "--target=aarch64"]);
    assert!(refused.code == 2 && refused.stderr.contains("another machine"), "{}", refused.stderr);
}

#[test]
fn a_missing_tool_is_named_with_what_to_install() {
    for (arguments, advice) in [
        ("sessions/tally.wat", "wasmtime-cli"),
        ("sessions/inverse.c --compiler gcc", "apt install gcc"),
    ] {
        let ended = Command::new(BINARY)
            .arg("run")
            .args(arguments.split(' '))
            .env("PATH", "")
            .output()
            .unwrap();
        assert!(String::from_utf8_lossy(&ended.stderr).contains(advice), "{ended:?}");
    }
}

#[test]
#[ignore = "needs GCC"]
fn gcc_is_used_where_there_is_no_clang() {
    let folder = tempfile::tempdir().unwrap();
    std::os::unix::fs::symlink("/usr/bin/gcc-12", folder.path().join("gcc")).unwrap();
    let text = output(
        Command::new(BINARY).args(["explain", "sessions/inverse.c"]).env("PATH", folder.path()),
    );
    assert!(text.contains("move quotient ⇄ rax") && text.contains("[avoidable]"), "{text}");
}

#[test]
#[ignore = "needs GCC 11 and 12"]
fn iras_steps_replay_on_three_libraries() {
    let programs = [c_programs::zlib(), c_programs::lua(), c_programs::bzip2()];
    let files =
        programs.iter().flat_map(|own| own.sources.iter().map(move |it| (own, it))).collect_vec();
    for (gcc, files) in [
        ("gcc-11", &files[..]),
        ("gcc-12", &files),
        ("aarch64-linux-gnu-gcc", &files[..programs[0].sources.len()]),
    ] {
        let replayed = |&(Program { flags, .. }, source): &(&Program, &std::path::PathBuf)| {
            let fixed = [
                "run",
                source.to_str().unwrap(),
                "--json",
                "--strategy=compiler",
                "--compiler",
                gcc,
                "--",
                "-w",
            ];
            let ended = regscope(fixed.into_iter().chain(flags.iter().map(String::as_str)));
            if ended.stderr.contains("IRA ran on no function") { Vec::new() } else { ended.json() }
        };
        let reports = parallel::map(files, replayed).concat();
        let parted = reports
            .iter()
            .filter(|it| !it["parting"].is_null())
            .map(|it| (&it["name"], &it["parting"]))
            .collect_vec();
        let nested = reports.iter().filter(|it| it["regions"].as_u64() > Some(1)).count();
        println!(
            "{gcc}: {} functions, {nested} with several regions; parted: {parted:?}",
            reports.len()
        );
        assert!(reports.len() > 100 && nested > 0 && 100 * parted.len() <= reports.len());
    }
}

/// One function's results, with its first read from another register.
fn with_wrong_read(results: &str) -> Option<String> {
    let read = results.match_indices("Use: v").map(|it| it.0).find_map(|start| {
        let operand = &results[start..start + results[start..].find(']')?];
        Some((start + operand.find("i reg [p")? + "i reg [p".len(), start + operand.len()))
    })?;
    // That is the stack pointer, which holds no value.
    Some(format!("{}4i{}", &results[..read.0], &results[read.1..]))
}

/// Without a reload of a register that a call has just clobbered, and that the next instruction reads.
/// Some of regalloc2's other reloads are of what the register still holds.
fn without_a_reload(results: &str) -> Option<String> {
    let lines = results.split_inclusive('\n').collect_vec();
    let is_step =
        |line: &&&str| [": op ", ": br ", ": ret ", "[succs"].iter().any(|it| line.contains(it));
    let is_needed = |index: usize| {
        let register = lines[index].split_once(": move stack")?.1.split_once("-> ")?.1.trim();
        let (before, after) =
            (lines[..index].iter().rfind(is_step)?, lines[index..].iter().find(is_step)?);
        let is_read = after
            .split(", ")
            .any(|it| it.contains("Use:") && it.contains(&format!("[{register}]")));
        Some(is_read && before.split_once("[clobber")?.1.contains(register))
    };
    let index = (0..lines.len()).find(|&it| is_needed(it) == Some(true))?;
    Some([&lines[..index], &lines[index + 1..]].concat().concat())
}

#[test]
#[ignore = "needs wasmtime and clang"]
fn regalloc2s_allocations_of_zlib_pass_and_planted_errors_do_not() {
    const HEADER: &str = "=== REGALLOC RESULTS ===";
    let folder = tempfile::tempdir().unwrap();
    let module = c_programs::zlib_as_wasm(folder.path());
    for target in ["x86_64", "aarch64", "riscv64"] {
        let reports =
            regscope(["check", module.to_str().unwrap(), "--json", "--target", target]).json();
        assert!(reports.len() > 100 && reports.iter().all(|it| it["verified"] == true), "{target}");
        assert!(reports.iter().any(|it| it["name"] == "zlib.wasm:inflate"), "{target}");
        println!("{target}: {} functions pass", reports.len());
    }

    let mut wasmtime = Command::new("wasmtime");
    wasmtime.args("compile --target x86_64 -C cranelift-regalloc_verbose_logs=true -C parallel-compilation=n -o".split(' '));
    let ended = wasmtime
        .args([&folder.path().join("out"), &module])
        .env("WASMTIME_LOG", "regalloc2=info")
        .output()
        .unwrap();
    let (log, planted) =
        (String::from_utf8(ended.stderr).unwrap(), folder.path().join("planted.log"));
    for plant in [with_wrong_read, without_a_reload] {
        let functions = log.split(HEADER).skip(1).filter_map(plant).collect_vec();
        fs::write(&planted, functions.iter().map(|it| format!("{HEADER}{it}\n")).join("")).unwrap();
        let reports = lines(
            &regscope(["check", planted.to_str().unwrap(), "--json", "--target=x86_64"]).stdout,
        );
        let rejected = reports.iter().filter(|it| it["verified"] == false).count();
        println!("{rejected} of {} planted errors are rejected", functions.len());
        assert!(rejected > 10 && rejected == functions.len());
    }
}

#[test]
#[ignore = "needs wasmtime"]
fn a_reload_of_cranelifts_is_avoidable() {
    let report = &regscope([
        "explain",
        "sessions/tally.wat",
        "--function=tally",
        "--target=x86_64",
        "--json",
    ])
    .json()[0];
    let is_found = |it: &Value| it["kind"] == "reload" && it["verdict"] == "avoidable";
    assert!(report["edits"].as_array().unwrap().iter().any(is_found), "{report}");
}
