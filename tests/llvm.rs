//! The commands that drive clang and llc. Those that need LLVM run with `-- --ignored`.

mod common;

use std::fs;
use std::path::Path;
use std::process::Command;

use common::c_programs::{link, output};
use common::corpus::corpus;
use common::terminal::Terminal;
use common::{BINARY, regscope};

fn without_tools(arguments: &[&str]) -> std::process::Output {
    Command::new(BINARY).args(arguments).env("PATH", "").output().unwrap()
}

#[test]
fn a_missing_compiler_is_named_with_what_to_install() {
    let output = without_tools(&["run", "sessions/hot_loop.c"]);
    assert!(
        String::from_utf8_lossy(&output.stderr).contains("no clang on the PATH; install clang")
    );
    assert_eq!(output.status.code(), Some(2));
}

#[test]
fn a_recording_of_c_replays_with_no_compiler() {
    for recording in [
        "sessions/tally.session.ron",
        "tests/fixtures/v2/compiler-recording-without-assembly.ron",
        "tests/fixtures/v1/machine-recording.ron",
    ] {
        assert!(without_tools(&["replay", recording]).status.success());
    }
}

#[test]
#[ignore = "needs the corpus and LLVM"]
fn every_function_of_the_corpus_is_allocated_and_llc_verifies_it() {
    let folder = tempfile::tempdir().unwrap();
    let object = folder.path().join("out.o").display().to_string();
    let reports = regscope(["compare", &corpus("mir"), "--json", "--strategy", "irc"]).json();
    assert!(
        reports.len() > 250
            && reports
                .iter()
                .all(|it| it["overhead"].is_object() && it["llvm_overhead"].is_object())
    );
    for set in fs::read_dir(corpus("mir")).unwrap() {
        let mut verified = 0;
        for file in fs::read_dir(set.unwrap().path()).unwrap() {
            let file = file.unwrap().path().display().to_string();
            regscope(["run", &file]).success();
            let written = regscope(["run", &file, "--emit", &object]);
            assert!(
                written.code == 0 || written.stderr.contains("-no-x86-call-frame-opt"),
                "{}",
                written.stderr
            );
            verified += usize::from(written.code == 0);
        }
        assert!(verified > 0);
    }
}

#[test]
#[ignore = "needs LLVM"]
fn rust_goes_through_llvm_ir_to_a_program_that_runs() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name).display().to_string();
    let source = "#![no_std]\n#[unsafe(no_mangle)]\npub extern \"C\" fn collatz(mut n: u64) -> u32 {\n\
                  let mut steps = 0;\nwhile n > 1 { n = if n % 2 == 0 { n / 2 } else { 3 * n + 1 }; steps += 1 }\nsteps\n}";
    fs::write(path("lib.rs"), source).unwrap();
    fs::write(path("main.c"), "int collatz(long); int main() { return collatz(27) != 111; }")
        .unwrap();
    let flags = [
        "-O",
        "--crate-type=lib",
        "--emit=llvm-ir",
        "-Cdebuginfo=line-tables-only",
        "-Cpanic=abort",
    ];
    output(Command::new("rustc").args(flags).args([&path("lib.rs"), "-o", &path("lib.ll")]));
    regscope(["run", &path("lib.ll"), "--emit", &path("lib.s"), "--record", &path("run.ron")])
        .success();
    assert!(fs::read_to_string(path("run.ron")).unwrap().contains("while n > 1"));
    output(&mut link(
        "cc",
        &["main.c", "lib.s"].map(|it| path(it).into()),
        path("program").as_ref(),
    ));
}

#[test]
#[ignore = "needs LLVM"]
fn a_saved_source_is_compiled_again_and_its_errors_are_shown() {
    let home = tempfile::tempdir().unwrap();
    let save = |body: &str| {
        fs::write(home.path().join("-f.c"), format!("int f(int a) {{\n    return {body};\n}}\n"))
            .unwrap()
    };
    save("a * FACTOR");
    let mut terminal = Terminal::start(home.path(), &["./-f.c", "--", "-DFACTOR=77"], (160, 45));
    terminal.wait_for("return a * FACTOR;").wait_for("$77");
    save("a * missing");
    terminal.wait_for("undeclared identifier 'missing'");
    save("a * 91");
    terminal.wait_for("$91").press("5").wait_for("the allocation that your compiler made");
}

#[test]
#[ignore = "needs LLVM"]
fn emit_keeps_the_tuning_of_functions_that_were_left_and_clangs_sections() {
    let home = tempfile::tempdir().unwrap();
    let source = "void out(int, int);\nlong first(long a, long b) { return a * b + a; }\n\
                  __attribute__((preserve_most)) void second(int x) { out(1, x); }\n";
    fs::write(home.path().join("two.c"), source).unwrap();
    let mut terminal =
        Terminal::start(home.path(), &["two.c", "--", "-ffunction-sections"], (160, 45));
    terminal.wait_for("two.c:second").press("o").wait_for("Open: 2 of 2").press("first\r");
    terminal.wait_for("two.c:first · compiler");
    terminal.press(":pin %2 r11\r").wait_for("you: pin");
    terminal.press("o").wait_for("Open: 2 of 2").press("second\r").wait_for("On the last input");
    terminal.press(":emit two.s\r").wait_for("with your allocations of two.c:first");
    let assembly = fs::read_to_string(home.path().join("two.s")).unwrap();
    assert!(assembly.contains("%r11") && assembly.contains(".text.second"), "{assembly}");
}

/// Runs a program in a folder, where it must succeed.
fn within(folder: &Path, program: &str, arguments: &str) -> String {
    output(Command::new(program).args(arguments.split(' ')).current_dir(folder))
}

#[test]
#[ignore = "needs LLVM"]
fn a_kept_function_is_joined_with_ours_however_the_file_is_named() {
    let home = tempfile::tempdir().unwrap();
    let source = "#include <cstdio>\n\
        [[gnu::noinline]] void fail(int n) { throw n; }\n\
        int main() { try { fail(7); } catch (int n) { printf(\"%s %d\", __FILE__, n); } }\n";
    fs::write(home.path().join("a.cpp"), source).unwrap();
    for name in ["a.cpp", "./a.cpp"] {
        let mut emit = Command::new(BINARY);
        emit.env("REGSCOPE_NO_PLUGIN", "1");
        let emitted =
            emit.args(["run", name, "--emit", "a.o"]).current_dir(&home).output().unwrap();
        let warnings = String::from_utf8_lossy(&emitted.stderr);
        assert_eq!(warnings.matches("keeps LLVM's allocation").count(), 1, "{warnings}");
        within(home.path(), "c++", "a.o");
        assert_eq!(output(&mut Command::new(home.path().join("a.out"))), format!("{name} 7"));
    }
}

#[test]
#[ignore = "needs LLVM"]
fn machine_ir_from_any_stage_gives_a_right_program_or_a_refusal() {
    let home = tempfile::tempdir().unwrap();
    let source = "int printf(const char *, ...), sscanf(const char *, const char *, ...);\n\
        int main() { long n, sum = 1; sscanf(\"27\", \"%ld\", &n);\n\
        for (long i = n; i > 1; i = i & 1 ? 3 * i + 1 : i / 2) sum = (n - sum) * i % 9973;\n\
        printf(\"%ld\", sum); }\n";
    fs::write(home.path().join("a.c"), source).unwrap();
    let run = |object: &str| {
        within(home.path(), "cc", object);
        output(&mut Command::new(home.path().join("a.out")))
    };
    let expected = run("a.c");
    within(home.path(), "clang-19", "-O2 -S -emit-llvm a.c");
    let emit_from = |stop: &str| {
        within(home.path(), "llc-19", &format!("-relocation-model=pic a.ll -o a.mir {stop}"));
        let [input, object] = ["a.mir", "a.o"].map(|it| home.path().join(it));
        regscope(["run".as_ref(), input.as_os_str(), "--emit".as_ref(), object.as_os_str()])
    };
    for stop in
        ["-stop-after=finalize-isel", "-stop-before=twoaddressinstruction", "-stop-before=greedy"]
    {
        emit_from(stop).success();
        assert_eq!(run("a.o"), expected, "{stop}");
    }
    let late = emit_from("-stop-after=prologepilog");
    assert!(late.code == 2 && late.stderr.contains("allocated already"), "{}", late.stderr);
}

#[test]
#[ignore = "needs LLVM"]
fn the_overhead_counts_the_edits_as_it_does_for_a_compiler() {
    // Its phis swap two registers, on a target that has no exchange.
    let report = regscope(["run", "tests/llvm/programs/ssa_phis.mir", "--json"]).json().remove(0);
    let runs = |kind: &str| -> u64 {
        let edits = report["edits"].as_array().unwrap().iter().filter(|it| it["kind"] == kind);
        edits.map(|it| it["frequency"].as_u64().unwrap()).sum()
    };
    for kind in ["move", "swap", "store", "reload"] {
        assert_eq!(report["overhead"][format!("{kind}s")], runs(kind), "{kind}");
    }
    assert!(runs("move") > 0);
}
