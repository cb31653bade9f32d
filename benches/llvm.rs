//! The instructions and memory accesses that zlib, bzip2 and Lua execute, and their time, against
//! clang's own build, with a profile and without.

#[path = "../tests/common/mod.rs"]
mod common;

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use common::c_programs::{self, Program, llvm_versions, output};
use common::keys::percentile;
use common::linked::{self, Builder};
use common::machines::X86_64;
use common::{parallel, timed};
use itertools::Itertools;

/// The first writes LLVM's own allocation back.
const STRATEGIES: [&str; 4] = ["compiler", "irc", "quick", "best"];
/// The builds take turns so often. A machine's speed drifts, so only the runs of one round are compared.
const ROUNDS: usize = 61;

#[derive(Default)]
struct Counts {
    instructions: u64,
    /// Reads and writes of data.
    accesses: u64,
}

fn main() {
    for version in llvm_versions() {
        for tool in [&format!("clang-{version}"), &format!("llvm-profdata-{version}"), "valgrind"] {
            if Command::new(tool).arg("--version").output().is_err() {
                return println!("skipped: there is no {tool}");
            }
        }
        let programs = [c_programs::zlib(), linked::bzip2(), c_programs::lua()];
        println!("LLVM {version}, -O2\n");
        print_table(&programs, &version, &STRATEGIES);

        let folder = tempfile::tempdir().unwrap();
        println!("LLVM {version}, -O2 -fprofile-use\n");
        print_table(&programs.map(|it| profiled(it, &version, folder.path())), &version, &["best"]);
    }
}

/// The same program, to be built with the profile of a run of it.
fn profiled(mut program: Program, version: &str, folder: &Path) -> Program {
    let path = folder.join(program.name);
    let [raw, profile] = ["profraw", "profdata"].map(|it| path.with_extension(it));
    let mut clang = Command::new(format!("clang-{version}"));
    clang.args(["-O2", "-fprofile-generate"]).args(&program.flags).args(&program.sources);
    output(clang.args(["-lm", "-o"]).arg(&path));
    output(Command::new(&path).arg("1").current_dir(folder).env("LLVM_PROFILE_FILE", &raw));
    let mut merge = Command::new(format!("llvm-profdata-{version}"));
    output(merge.args(["merge", "-o"]).args([&profile, &raw]));
    program.flags.push(format!("-fprofile-use={}", profile.display()));
    program
}

fn print_table(programs: &[Program], version: &str, strategies: &[&str]) {
    println!("| program | build | instructions | data accesses | both | time | left to LLVM |");
    println!("|{}", " --- |".repeat(7));
    let ratios = programs.iter().map(|it| print_rows(it, version, strategies)).collect_vec();
    for (at, strategy) in strategies.iter().enumerate() {
        let mean = ratios.iter().map(|it| it[at].ln()).sum::<f64>() / ratios.len() as f64;
        println!("| geometric mean | {strategy} | | | {} | | |", change(mean.exp()));
    }
    println!();
}

/// Returns each strategy's instructions and accesses, as a share of clang's.
fn print_rows(program: &Program, version: &str, strategies: &[&str]) -> Vec<f64> {
    let (name, folder) = (program.name, tempfile::tempdir().unwrap());
    let builder = Builder { program, machine: X86_64, version, folder: folder.path() };
    let emitted = |strategy: &&str| builder.emitted(strategy).unwrap_or_else(|it| panic!("{it}"));
    let (ours, functions): (Vec<_>, Vec<_>) = strategies.iter().map(emitted).unzip();
    let paths = [builder.ordinary()].into_iter().chain(ours).collect_vec();
    let (runs, rounds) = (parallel::map(&paths, |it| count(it)), timed_rounds(&paths));

    let (expected, clangs) = &runs[0];
    let median =
        |of: &dyn Fn(&Vec<f64>) -> f64| percentile(&rounds.iter().map(of).collect_vec(), 0.5);
    let time = median(&|it| it[0]);
    let [instructions, accesses] = [clangs.instructions, clangs.accesses].map(grouped);
    println!("| {name} | clang | {instructions} | {accesses} | | {time:.0} ms | |");
    let row = |(at, strategy): (usize, &&str)| {
        let ((printed, own), functions) = (&runs[at + 1], &functions[at]);
        assert_eq!(printed, expected, "{name} with {strategy}");
        let share = |part: fn(&Counts) -> u64| part(own) as f64 / part(clangs) as f64;
        let both = share(|it| it.instructions + it.accesses);
        let shares = [
            share(|it| it.instructions),
            share(|it| it.accesses),
            both,
            median(&|it| it[at + 1] / it[0]),
        ];
        let (cells, left) = (shares.map(change).join(" | "), functions.left.len());
        println!("| {name} | {strategy} | {cells} | {left} of {} |", functions.count);
        functions.left.iter().for_each(|it| eprintln!("{it}"));
        both
    };
    strategies.iter().enumerate().map(row).collect()
}

fn grouped(count: u64) -> String {
    count.to_string().as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).join(",")
}

fn change(ratio: f64) -> String {
    format!("{:+.1}%", (ratio - 1.0) * 100.0)
}

/// For each round, each program's time in milliseconds.
fn timed_rounds(programs: &[PathBuf]) -> Vec<Vec<f64>> {
    let time = |program: &PathBuf| {
        let mut command = Command::new(program);
        timed(|| _ = output(command.arg("1").current_dir(program.parent().unwrap())))
    };
    (0..ROUNDS).map(|_| programs.iter().map(time).collect()).collect()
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
