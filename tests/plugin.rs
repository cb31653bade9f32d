//! The plugin that traces greedy: it is built once, changes no code, and its events add up.

mod common;

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use common::c_programs::output;
use itertools::Itertools;

const SMALL: &str = "tests/fixtures/v1/blend.c";
const CROWDED: &str = "tests/llvm/programs/crowded.c";
const RUST: &str = "tests/llvm/programs/enums.rs";

/// With its cache in `folder`.
fn explain(folder: &Path, arguments: &[&str]) -> Command {
    let mut command = Command::new(common::binary());
    command.env("XDG_CACHE_HOME", folder).env_remove("REGSCOPE_NO_PLUGIN").env_remove("CXX");
    command.args(["explain", "--time-limit=0"]).args(arguments);
    command
}

fn cached(folder: &Path, extension: &str) -> Vec<PathBuf> {
    let paths =
        fs::read_dir(folder.join("regscope")).into_iter().flatten().map(|it| it.unwrap().path());
    paths.filter(|it| it.extension().is_some_and(|it| it == extension)).collect()
}

/// A C++ compiler that adds a line to the file `calls` before it does `then`.
fn counting_compiler(folder: &Path, then: &str) -> PathBuf {
    let path = folder.join("cxx");
    fs::write(&path, format!("#!/bin/sh\necho >> '{}/calls'\n{then}\n", folder.display())).unwrap();
    fs::set_permissions(&path, fs::Permissions::from_mode(0o755)).unwrap();
    path
}

fn calls(folder: &Path) -> usize {
    fs::read_to_string(folder.join("calls")).unwrap_or_default().lines().count()
}

/// Has `explain` build the plugin, which two processes at once and a later one do only once.
fn built(folder: &Path, arguments: &[&str]) -> PathBuf {
    let compiler = counting_compiler(folder, "exec c++ \"$@\"");
    let run = || output(explain(folder, arguments).env("CXX", &compiler));
    let first = std::thread::scope(|scope| {
        scope.spawn(run);
        run()
    });
    assert_eq!(run(), first);
    assert_eq!(calls(folder), 1);
    cached(folder, "so").into_iter().exactly_one().unwrap()
}

fn virtual_registers(text: &str) -> BTreeSet<String> {
    let numbers =
        text.split('%').skip(1).filter_map(|it| it.split(|c: char| !c.is_ascii_digit()).next());
    numbers.filter(|it| !it.is_empty()).map(|it| format!("%{it}")).collect()
}

/// Replays each trace, which must leave a register for just the virtual registers of the dump after
/// it. Gives the verbs that occurred.
fn replay(stderr: &str) -> BTreeSet<&str> {
    let mut verbs = BTreeSet::new();
    for function in stderr.split("# regscope trace 1 of ").skip(1) {
        let (trace, rest) = function.split_once("# End regscope trace\n").unwrap();
        let (mut assigned, mut in_hand) = (BTreeMap::new(), None);
        for line in trace.lines().skip(1) {
            let words = line.split(' ').collect_vec();
            verbs.insert(if words[0] == "instruction" { words[2] } else { words[0] });
            if matches!(words[0], "assign" | "defer" | "split" | "spill") {
                assert_eq!(in_hand.take(), Some(words[1]), "{line}");
            }
            match words[..] {
                ["take", range, ..] => {
                    assert!(in_hand.replace(range).is_none() && !assigned.contains_key(range));
                }
                ["assign" | "reassign", range, register] => _ = assigned.insert(range, register),
                ["evict", range, register] => assert_eq!(assigned.remove(range), Some(register)),
                ["requeue" | "drop", range] => _ = assigned.remove(range),
                _ => {}
            }
        }
        let dump = rest.split("# End machine code").next().unwrap();
        let code = dump
            .lines()
            .filter(|it| it.contains("B\t  "))
            .map(|it| it.split(" :: ").next().unwrap())
            .join("\n");
        let assigned: BTreeSet<String> = assigned.into_keys().map(String::from).collect();
        assert_eq!(assigned, virtual_registers(&code), "{}", trace.lines().next().unwrap());
    }
    verbs
}

/// What the traced command printed on standard error.
fn same_assembly(mut plain: Command, trace: impl FnOnce(&mut Command) -> &mut Command) -> String {
    let own = output(&mut plain);
    let traced = trace(&mut plain).output().unwrap();
    let stderr = String::from_utf8(traced.stderr).unwrap();
    assert!(traced.status.success(), "{stderr}");
    assert!(own.as_bytes() == traced.stdout, "the assembly differs: {plain:?}");
    stderr
}

fn command(program: &str, arguments: &str) -> Command {
    let mut command = Command::new(program);
    command.args(arguments.split(' '));
    command
}

fn traces_clang_and_llc(version: u32, folder: &Path) -> PathBuf {
    let clang = format!("clang-{version}");
    let plugin = built(folder, &[SMALL, "--clang", &clang]);
    for target in ["x86_64-linux-gnu", "aarch64-linux-gnu", "powerpc64le-linux-gnu"] {
        let plain = command(&clang, &format!("-O2 -S -o - --target={target} {CROWDED}"));
        let stderr = same_assembly(plain, |it| {
            it.arg(format!("-fplugin={}", plugin.display())).args(["-mllvm", "-print-after=greedy"])
        });
        let verbs = replay(&stderr);
        assert!(verbs.contains("fold") || !target.starts_with("x86"));
        for verb in ["class", "cheap", "take", "assign", "evict", "defer", "spill"] {
            assert!(verbs.contains(verb), "no `{verb}` for {target}");
        }
    }

    let module = folder.join("module.ll").display().to_string();
    output(&mut command(&clang, &format!("-O2 -S -emit-llvm -o {module} {SMALL}")));
    let traces_of = |function: &str| {
        let plain = command(&format!("llc-{version}"), &format!("-O2 -o - {module}"));
        let filter = format!("-filter-print-funcs={function}");
        same_assembly(plain, |it| it.arg("-load").arg(&plugin).arg(filter))
    };
    assert!(traces_of("blend").contains("\n# regscope trace 1 of blend\n"));
    assert_eq!(traces_of("another"), "");
    plugin
}

#[test]
#[ignore = "needs LLVM and its headers"]
fn llvm_14_is_traced() {
    traces_clang_and_llc(14, tempfile::tempdir().unwrap().path());
}

#[test]
#[ignore = "needs LLVM and its headers"]
fn llvm_19_is_traced() {
    traces_clang_and_llc(19, tempfile::tempdir().unwrap().path());
}

#[test]
#[ignore = "needs LLVM and its headers"]
fn llvm_22_is_traced() {
    traces_clang_and_llc(22, tempfile::tempdir().unwrap().path());
}

#[test]
#[ignore = "needs the headers of rustc's LLVM"]
fn rustc_is_traced() {
    let folder = tempfile::tempdir().unwrap();
    let plugin = built(folder.path(), &[RUST]);
    let rustc = format!("{}/bin/rustc", output(&mut command("rustc", "--print sysroot")).trim());
    let mut plain = command(&rustc, "-O -Ccodegen-units=1 --crate-type=lib --emit=asm=-");
    plain.arg(RUST).arg("--out-dir").arg(folder.path());
    let stderr = same_assembly(plain, |it| {
        it.env("LD_PRELOAD", plugin).arg("-Cllvm-args=-print-after=greedy")
    });
    assert!(replay(&stderr).contains("assign"));
}

#[test]
#[ignore = "needs LLVM and its headers"]
fn explain_does_without_a_plugin_that_is_off_or_broken() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    let with = |compiler: &Path| {
        let mut command = explain(folder, &[SMALL, "--json"]);
        command.env("CXX", compiler);
        command
    };
    let refusing = counting_compiler(folder, "echo 'error: no' >&2; exit 1");
    let expected = output(with(&refusing).env("REGSCOPE_NO_PLUGIN", "1"));
    assert_eq!(calls(folder), 0);

    for _ in 0..2 {
        assert_eq!(output(&mut with(&refusing)), expected);
        assert_eq!(calls(folder), 1);
    }
    let log = cached(folder, "log").into_iter().exactly_one().unwrap();
    assert_eq!(fs::read_to_string(&log).unwrap(), "error: no\n");

    fs::remove_file(log).unwrap();
    let garbling = counting_compiler(folder, "for last; do :; done; echo junk > \"$last\"");
    assert_eq!(output(&mut with(&garbling)), expected);
    assert_eq!(cached(folder, "so").len(), 1);
}

#[test]
#[ignore = "needs LLVM"]
fn a_failed_build_shows_only_the_compilers_diagnostics() {
    let folder = tempfile::tempdir().unwrap();
    for (name, source, options) in [
        ("a.c", "int f(void) { return missing; }", "-g"),
        ("a.c", "int f(void) { return missing; }", "-O2"),
        ("a.rs", "pub fn f() -> u8 { missing }", "-O"),
    ] {
        let path = folder.path().join(name);
        fs::write(&path, source).unwrap();
        let mut command = explain(folder.path(), &[path.to_str().unwrap(), "--", options]);
        let stderr = command.env("REGSCOPE_NO_PLUGIN", "1").output().unwrap().stderr;
        let stderr = String::from_utf8(stderr).unwrap();
        assert!(stderr.contains("missing") && !stderr.contains("-cc1"), "{stderr}");
    }
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 2);
}
