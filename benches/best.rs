//! `best` and its verdicts on the functions of zlib, bzip2 and Lua, against LLVM's own allocations.

#[path = "../tests/common/mod.rs"]
mod common;

use std::path::Path;
use std::process::Command;

use common::c_programs::{self, Program, llvm_versions, output};
use common::keys::percentile;
use common::machines::{AARCH64, Machine, X86_64};
use common::{binary, linked, parallel, reports, timed};
use itertools::Itertools;
use serde_json::Value;

/// In instructions, the largest function of each row.
const SIZES: [u64; 6] = [25, 50, 100, 200, 500, u64::MAX];
/// Every function is searched for the short time. An unproved one that is small starts again with the long.
const SHORT_LIMIT: &str = "--time-limit=2";
const LONG_LIMIT: &str = "--time-limit=10";
const SMALL: u64 = 100;
/// One function in so many is asked about its heaviest edit, since each takes a compile.
const STRIDE: usize = 6;
const VERDICTS: [&str; 4] = ["Avoidable", "Trade", "Forced", "Unknown"];

#[derive(Clone, Copy)]
struct File<'a> {
    program: &'a Program,
    source: &'a Path,
    machine: Machine,
    version: &'a str,
}

struct Function<'a> {
    file: File<'a>,
    name: String,
    instructions: u64,
    llvms: u64,
    best: u64,
    lower: u64,
}

fn main() {
    if std::env::var_os("REGSCOPE_SHARED").is_some() {
        print_reports();
    }
    let programs = [c_programs::zlib(), linked::bzip2(), c_programs::lua()];
    for version in &llvm_versions() {
        for machine in [X86_64, AARCH64] {
            let files = programs.iter().flat_map(|program| {
                let library = program.sources.iter().filter(|it| !it.starts_with("tests"));
                let with_code = library.filter(|it| !linked::has_only_tables(it));
                with_code.map(move |source| File { program, source, machine, version })
            });
            let functions = parallel::map(&files.collect_vec(), File::functions);
            let functions = functions.into_iter().flatten().collect_vec();
            println!("LLVM {version}, {}\n", machine.name);
            print_sizes(&functions);
            print_verdicts(&functions);
        }
    }
}

fn print_reports() {
    println!(
        "| report | LLVM's cost | best | bound | `best` | `why` | `explain` | edits | unknown |"
    );
    println!("|{}", " --- |".repeat(9));
    for (name, ..) in reports::ALL {
        // This builds the plugin, if it is not in the cache.
        reports::run(name, &["explain", "--time-limit=0"]).success();
        let timed_report = |arguments: &[&str]| {
            let mut all = Vec::new();
            let time =
                timed(|| all = reports::run(name, &[arguments, &["--json"]].concat()).json());
            (all.into_iter().max_by_key(|it| it["total_cost"].as_u64()).unwrap(), time / 1000.0)
        };
        let (best, searching) = timed_report(&["run", "--strategy=best"]);
        let (_, asking) = timed_report(&["run", "--strategy=compiler", "-x", "why"]);
        let (llvms, explaining) = timed_report(&["explain"]);
        let edits = llvms["edits"].as_array().unwrap();
        println!(
            "| {name} | {} | {} | {} | {searching:.1} s | {asking:.1} s | {explaining:.1} s | {} | {} |",
            llvms["total_cost"],
            best["total_cost"],
            best["total_lower_bound"],
            edits.len(),
            edits.iter().filter(|it| it["verdict"] == "unknown").count()
        );
    }
    println!();
}

impl<'a> File<'a> {
    /// The files share the cores, so each run keeps to one.
    fn run(&self, options: &[&str]) -> String {
        let mut command = Command::new(binary());
        command.env("RAYON_NUM_THREADS", "1").arg("run").arg(self.source).args(options);
        command.arg(format!("--clang=clang-{}", self.version));
        output(command.args(["--", "-w", &self.machine.flag()]).args(&self.program.flags))
    }

    fn reports(&self, options: &[&str]) -> Vec<Value> {
        let text = self.run(&[options, &["--json"]].concat());
        let reports = text.lines().map(|it| serde_json::from_str::<Value>(it).unwrap());
        reports.inspect(|it| assert_eq!(it["verified"], true, "{}", it["name"])).collect()
    }

    fn functions(&self) -> Vec<Function<'a>> {
        let number = |report: &Value, key: &str| report[key].as_u64().unwrap();
        let function = |(llvms, quicks, mut best): (Value, Value, Value)| {
            let name = llvms["name"].as_str().unwrap().rsplit(':').next().unwrap().to_owned();
            let instructions = number(&llvms, "instructions");
            if instructions <= SMALL && best["total_optimal"] == false {
                best =
                    self.reports(&["--strategy=best", LONG_LIMIT, "--function", &name]).remove(0);
            }
            // `best` withholds a bound that is above its cost, so a missing one is a fault.
            let lower = best["total_lower_bound"].as_u64();
            let [llvms, quicks, best] = [llvms, quicks, best].map(|it| number(&it, "total_cost"));
            if best > llvms.min(quicks) || lower.is_none_or(|it| it > best) {
                let costs = format!("LLVM {llvms}, quick {quicks}, best {best}, bound {lower:?}");
                println!("FAULT in {name} of {}: {costs}", self.source.display());
            }
            Function { file: *self, name, instructions, llvms, best, lower: lower.unwrap_or(0) }
        };
        let [llvms, quicks, best] = ["--strategy=compiler", "--strategy=quick", "--strategy=best"]
            .map(|it| self.reports(&[it, SHORT_LIMIT]));
        let all = llvms.into_iter().zip_eq(quicks).zip_eq(best);
        all.map(|((llvms, quicks), best)| function((llvms, quicks, best))).collect()
    }
}

fn print_sizes(functions: &[Function]) {
    println!(
        "| instructions | functions | proved | dearer than LLVM | cost against LLVM's | gap |"
    );
    println!("|{}", " --- |".repeat(6));
    let rows = [0].into_iter().chain(SIZES).tuple_windows().chain([(0, SMALL)]);
    for (above, most) in rows {
        let own = functions.iter().filter(|it| (above + 1..=most).contains(&it.instructions));
        let (count, proved) = (own.clone().count(), own.clone().filter(|it| it.lower == it.best));
        let dearer = own.clone().filter(|it| it.best > it.llvms).count();
        let shares =
            own.clone().filter(|it| it.llvms > 0).map(|it| it.best as f64 / it.llvms as f64);
        let open = own.filter(|it| it.lower < it.best);
        let gaps = open.map(|it| 100.0 - 100.0 * it.lower as f64 / it.best as f64).collect_vec();
        let sizes = match most {
            u64::MAX => format!("over {above}"),
            _ => format!("{} to {most}", above + 1),
        };
        println!(
            "| {sizes} | {count} | {:.1}% | {dearer} | {:+.1}% | {} |",
            100.0 * proved.count() as f64 / count as f64,
            100.0 * (shares.clone().sum::<f64>() / shares.count() as f64 - 1.0),
            if gaps.is_empty() { String::new() } else { format!("{:.0}%", percentile(&gaps, 0.5)) }
        );
    }
    println!(
        "\nThe cost is the mean of those that have one. The gap is the median of the unproved.\n"
    );
}

fn print_verdicts(functions: &[Function]) {
    let asked = functions.iter().filter(|it| it.llvms > 0).step_by(STRIDE).collect_vec();
    let ask = |function: &&Function| {
        let options = ["--strategy=compiler", "--function", &function.name, "-x", "why"];
        let mut answer = String::new();
        let time = timed(|| answer = function.file.run(&options));
        let first = answer.lines().nth(1).unwrap().trim_start();
        (time, *VERDICTS.iter().find(|&it| first.starts_with(it)).expect(first))
    };
    let (times, verdicts): (Vec<f64>, Vec<&str>) = parallel::map(&asked, ask).into_iter().unzip();
    let counts = VERDICTS
        .map(|word| format!("{word} {}", verdicts.iter().filter(|&&it| it == word).count()));
    println!(
        "`why` on the heaviest edit of {} functions, with the compile: median {:.0} ms. {}.\n",
        asked.len(),
        percentile(&times, 0.5),
        counts.join(", ")
    );
}
