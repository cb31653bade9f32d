//! Random C programs, built by clang and through regscope, must behave alike on every target.

#[path = "../../tests/common/mod.rs"]
mod common;
mod crowding;
mod mix;
mod trial;

use std::cmp::Reverse;
use std::process::ExitCode;
use std::sync::atomic::{AtomicU64, Ordering};

use clap::Parser;
use common::emit::{Functions, Route};
use common::machines::{self, Machine};
use common::parallel;
use itertools::Itertools;
use trial::{Trial, Verdict};

/// So many useless seeds in a row mean that a tool is broken.
const PATIENCE: usize = 60;
/// How far apart the targets' seeds begin, so that each has programs of its own.
const SEEDS_PER_TARGET: u64 = 1_000_000;

/// Builds csmith's programs by clang and through regscope, and compares what they do.
/// REGSCOPE_BINARY names another binary to test.
#[derive(Parser)]
struct Arguments {
    /// How many programs for each target
    #[arg(long, default_value_t = 4)]
    programs: usize,
    /// Some of x86-64, aarch64, armv7, riscv64, i386, powerpc64le and s390x [default: all]
    #[arg(long, value_delimiter = ',', value_parser = machine)]
    targets: Vec<Machine>,
    /// Where the first target's seeds begin; each further target's begin a million later
    #[arg(long, default_value_t = 1)]
    first_seed: u64,
    /// How many programs at once [default: one per core]
    #[arg(long)]
    jobs: Option<usize>,
    /// Write back by restarting llc, as without LLVM's headers
    #[arg(long)]
    restart: bool,
    /// Cargo passes this
    #[arg(long, hide = true)]
    bench: bool,
}

fn machine(name: &str) -> Result<Machine, &'static str> {
    machines::ALL.into_iter().find(|it| it.name == name).ok_or("there is no such target")
}

#[derive(Default)]
struct Tally {
    verdicts: Vec<Verdict>,
    functions: Functions,
}

fn main() -> ExitCode {
    let Arguments { programs, mut targets, first_seed, jobs, restart, .. } = Arguments::parse();
    let route = if restart { Route::Restart } else { Route::Plugin };
    if targets.is_empty() {
        targets = if restart { machines::BUILT_IN.into() } else { machines::ALL.into() };
    }
    rayon::ThreadPoolBuilder::new().num_threads(jobs.unwrap_or(0)).build_global().unwrap();
    let seeds = (0..).map(|at| first_seed + at * SEEDS_PER_TARGET);
    let tallies = targets
        .iter()
        .zip(seeds)
        .map(|(&it, seed)| campaign(route, it, seed, programs))
        .collect_vec();

    print_causes(&tallies);
    println!(
        "\n| target | programs | same | refused | different | functions | with spills | left to LLVM |"
    );
    println!("|{}", " --- |".repeat(8));
    for (machine, Tally { verdicts, functions }) in targets.iter().zip(&tallies) {
        let counts = [Verdict::Same, Verdict::Refused, Verdict::Different]
            .map(|kind| verdicts.iter().filter(|&&it| it == kind).count());
        println!(
            "| {} | {} | {} | {} | {} | {} ({:.1}%) |",
            machine.name,
            verdicts.len(),
            counts.iter().join(" | "),
            functions.count,
            functions.spilling,
            functions.left.len(),
            functions.percent_left()
        );
    }
    let has_passed = |it: &Tally| it.verdicts.iter().all(|&it| it == Verdict::Same);
    if tallies.iter().all(has_passed) { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

/// Tries the first `programs` useful seeds.
fn campaign(route: Route, machine: Machine, first_seed: u64, programs: usize) -> Tally {
    let seeds = AtomicU64::new(first_seed);
    let results = parallel::map(&vec![(); programs], |()| {
        (0..PATIENCE)
            .find_map(|_| Trial::run(route, machine, seeds.fetch_add(1, Ordering::Relaxed)))
            .unwrap_or_else(|| panic!("clang's own builds for {} do not run", machine.name))
    });
    println!("{}: tried seeds {first_seed} to {}", machine.name, seeds.into_inner() - 1);
    let mut tally = Tally::default();
    for (verdict, functions) in results {
        tally.verdicts.push(verdict);
        tally.functions += functions;
    }
    tally
}

/// The commonest reasons for leaving a function to LLVM.
fn print_causes(tallies: &[Tally]) {
    let warnings = tallies.iter().flat_map(|it| &it.functions.left);
    let causes = warnings.filter_map(|it| Some(it.split_once("allocation: ")?.1)).counts();
    for (cause, count) in
        causes.into_iter().sorted_by_key(|&(cause, count)| (Reverse(count), cause)).take(10)
    {
        println!("left to LLVM, {count} times: {cause}");
    }
}
