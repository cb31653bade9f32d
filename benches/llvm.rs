//! The instructions and memory accesses that zlib, bzip2 and Lua execute, against clang's own build.

#[path = "../tests/common/mod.rs"]
mod common;

use std::collections::HashSet;
use std::fs;
use std::path::Path;
use std::process::Command;

use common::c_programs::{self, Program, llvm_versions, output};
use common::linked::{self, Builder};
use common::machines::X86_64;
use common::parallel;
use itertools::Itertools;

/// The first writes LLVM's own allocation back.
const STRATEGIES: [&str; 3] = ["compiler", "irc", "quick"];

#[derive(Default)]
struct Counts {
    instructions: u64,
    /// Reads and writes of data.
    accesses: u64,
}

fn main() {
    for version in llvm_versions() {
        for tool in [&format!("clang-{version}"), "valgrind"] {
            if Command::new(tool).arg("--version").output().is_err() {
                return println!("skipped: there is no {tool}");
            }
        }
        println!(
            "LLVM {version}; executed in the program's own functions, without the C library's\n"
        );
        println!(
            "| program | build | instructions | against clang | data accesses | against clang | left to LLVM |"
        );
        println!("|{}", " --- |".repeat(7));
        for program in [c_programs::zlib(), linked::bzip2(), c_programs::lua()] {
            print_rows(&program, &version);
        }
        println!();
    }
}

fn print_rows(program: &Program, version: &str) {
    let folder = tempfile::tempdir().unwrap();
    let builder = Builder { program, machine: X86_64, version, folder: folder.path() };
    let mut builds = vec![("clang -O2", builder.ordinary(), String::new())];
    for strategy in STRATEGIES {
        let (path, functions) = builder.emitted(strategy).unwrap_or_else(|it| panic!("{it}"));
        builds.push((strategy, path, format!("{} of {}", functions.left.len(), functions.count)));
    }
    let runs = parallel::map(&builds, |(_, path, _)| count(path));
    let (expected, clangs) = &runs[0];
    for ((build, _, left), (printed, counts)) in builds.iter().zip(&runs) {
        assert_eq!(printed, expected, "{} with {build}", program.name);
        println!(
            "| {} | {build} | {} | {} | {left} |",
            program.name,
            cells(counts.instructions, clangs.instructions),
            cells(counts.accesses, clangs.accesses)
        );
    }
}

fn cells(count: u64, clangs: u64) -> String {
    let digits = count.to_string();
    let groups = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy);
    format!("{} | {:+.1}%", groups.format(","), (count as f64 / clangs as f64 - 1.0) * 100.0)
}

/// What the program prints under cachegrind, and what its own functions execute. The C library's
/// are the same in every build, and would only thin the differences.
fn count(program: &Path) -> (String, Counts) {
    let folder = program.parent().unwrap();
    let mut valgrind = Command::new("valgrind");
    // The environment's size moves the stack, and Lua hashes addresses.
    valgrind.env_clear().env("PATH", "/usr/local/bin:/usr/bin:/bin");
    valgrind.args(["--tool=cachegrind", "--cache-sim=yes", "--cachegrind-out-file=counts"]);
    let printed = output(valgrind.args(["./program", "1"]).current_dir(folder));
    let symbols = output(Command::new("nm").args(["--defined-only", "-j"]).arg(program));
    let profile = fs::read_to_string(folder.join("counts")).unwrap();
    (printed, sum(&profile, &symbols.lines().collect()))
}

/// A profile names its events, and then has rows of a line number and the counts, under `fn=NAME`.
fn sum(profile: &str, functions: &HashSet<&str>) -> Counts {
    let events = profile.lines().find_map(|it| it.strip_prefix("events: ")).unwrap();
    let (mut counts, mut is_wanted) = (Counts::default(), false);
    for line in profile.lines() {
        if let Some(name) = line.strip_prefix("fn=") {
            is_wanted = functions.contains(name);
        } else if is_wanted && line.starts_with(|c: char| c.is_ascii_digit()) {
            for (event, count) in events.split(' ').zip(line.split_whitespace().skip(1)) {
                match event {
                    "Ir" => counts.instructions += count.parse::<u64>().unwrap(),
                    "Dr" | "Dw" => counts.accesses += count.parse::<u64>().unwrap(),
                    _ => {}
                }
            }
        }
    }
    assert!(counts.instructions > 0, "cachegrind names none of the program's functions");
    counts
}
