//! How long a function of a C file takes to reach the screen, against the compiler's own time for
//! that file, and how fast keys answer on the compiler's run.

#[path = "../tests/common/mod.rs"]
mod common;

use std::process::Command;

use common::c_programs::{self, llvm_versions, output};
use common::terminal::Terminal;
use common::{keys, timed};

const RUNS: usize = 5;

fn main() {
    let home = tempfile::tempdir().unwrap();
    let [zlib, lua, bzip2] = [c_programs::zlib(), c_programs::lua(), c_programs::bzip2()];
    let functions = [
        (&zlib, "deflate.c", "longest_match"),
        (&zlib, "inflate.c", "inflate"),
        (&bzip2, "blocksort.c", "BZ2_blockSort"),
        (&bzip2, "decompress.c", "BZ2_decompress"),
        (&lua, "lparser.c", "statement"),
        (&lua, "lvm.c", "luaV_concat"),
        (&lua, "lvm.c", "luaV_execute"),
    ];
    for version in llvm_versions() {
        let clang = format!("clang-{version}");
        println!(
            "| function | steps | {clang} | on screen | ratio | key, median | key, 99th percentile |"
        );
        println!("|{}", " --- |".repeat(7));
        for (program, file, function) in functions {
            let source = program.sources.iter().find(|it| it.ends_with(file)).unwrap();
            let mut plain = Command::new(&clang);
            plain.args(["-O2", "-c", "-w", "-o"]).arg(home.path().join("out.o"));
            plain.args(&program.flags).arg(source);
            let start =
                [source.to_str().unwrap(), "--clang", &clang, "--function", function, "--", "-w"];
            let arguments =
                Vec::from_iter(start.into_iter().chain(program.flags.iter().map(|it| &**it)));
            let open = || {
                let mut terminal = Terminal::start(home.path(), &arguments, (160, 45));
                terminal.wait_for("[greedy]").wait_for("q quit");
                terminal
            };
            // This also builds the plugin, if it is not in the cache.
            let mut terminal = open();
            keys::wait_until_idle(&terminal);
            let steps = keys::last_step(&terminal);
            let keys = keys::times(&mut terminal, steps);
            drop(terminal);

            let pair = |_| (timed(|| _ = output(&mut plain)), keys::time_to_open(open));
            let (theirs, ours): (Vec<f64>, Vec<f64>) = (0..RUNS).map(pair).unzip();
            let [theirs, ours] = [theirs, ours].map(|it| keys::percentile(&it, 0.5));
            println!(
                "| `{function}` | {steps} | {theirs:.0} ms | {ours:.0} ms | {:.2} | {:.1} ms | {:.1} ms |",
                ours / theirs,
                keys::percentile(&keys, 0.5),
                keys::percentile(&keys, 0.99)
            );
        }
    }
}
