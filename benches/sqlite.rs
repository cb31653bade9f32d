//! SQLite's one file, against llc's own time: opening one function or all, and emitting all with `quick`.

#[path = "../tests/common/mod.rs"]
mod common;

use std::path::Path;
use std::process::Command;

use common::c_programs::{self, link, llvm_versions, output};
use common::timed;

/// GNU time, which reports the most memory that a command or any of its children had.
const TIME: &str = "/usr/bin/time";

/// In seconds and megabytes.
fn measure(folder: &Path, program: &str, arguments: &str) -> (f64, u64) {
    let mut command = Command::new(TIME);
    command.args(["-f%M", "-omemory", program]).args(arguments.split(' ')).current_dir(folder);
    let seconds = timed(|| _ = output(&mut command)) / 1000.0;
    let kilobytes = std::fs::read_to_string(folder.join("memory")).unwrap();
    (seconds, kilobytes.trim().parse::<u64>().unwrap() / 1024)
}

fn main() {
    let (sqlite, regscope) = (c_programs::sqlite(), common::binary());
    for version in llvm_versions() {
        let (clang, llc) = (format!("clang-{version}"), format!("llc-{version}"));
        if let Some(tool) = [&clang, &llc, TIME]
            .into_iter()
            .find(|it| Command::new(it).arg("--version").output().is_err())
        {
            return println!("skipped: there is no {tool}");
        }
        let folder = tempfile::tempdir().unwrap();
        let folder = folder.path();
        let compile = |flags: &str, source: &Path| {
            let source = std::path::absolute(source).unwrap();
            output(
                Command::new(&clang)
                    .args(flags.split(' '))
                    .args(&sqlite.flags)
                    .arg(source)
                    .current_dir(folder),
            )
        };
        compile("-O2 -S -emit-llvm -o sqlite3.ll", &sqlite.sources[0]);
        compile("-O2 -c -o main.o", &sqlite.sources[1]);
        // The first use builds the plugin.
        output(Command::new(&regscope).args([
            "explain",
            "sessions/hot_loop.c",
            "--time-limit=0",
            "--clang",
            &clang,
        ]));

        println!(
            "LLVM {version}\n\n| task | seconds | against llc | MB |\n|{}",
            " --- |".repeat(4)
        );
        let own =
            measure(folder, &llc, "-O2 -relocation-model=pic -filetype=obj sqlite3.ll -o usual.o");
        let row = |task: &str, (seconds, megabytes)| {
            println!("| {task} | {seconds:.1} | {:.2} | {megabytes} |", seconds / own.0)
        };
        row("llc", own);
        for function in ["sqlite3BtreeInsert", "sqlite3VdbeExec"] {
            let arguments = format!("explain sqlite3.ll --llc {llc} --function {function}");
            row(&format!("open `{function}`"), measure(folder, &regscope, &arguments));
        }
        let arguments = format!("explain sqlite3.ll --llc {llc}");
        row("open all functions", measure(folder, &regscope, &arguments));
        let arguments = format!("run sqlite3.ll --llc {llc} --strategy quick --emit ours.o");
        row("emit all with `quick`", measure(folder, &regscope, &arguments));

        let run = |object| {
            output(&mut link(
                "cc",
                &["main.o", object].map(|it| folder.join(it)),
                &folder.join("program"),
            ))
        };
        assert_eq!(run("ours.o"), run("usual.o"));
    }
}
