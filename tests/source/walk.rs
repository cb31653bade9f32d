//! The README's walk, in a pseudo-terminal.

use std::fs;
use std::process::Command;

use crate::common::c_programs::output;
use crate::common::regscope;
use crate::common::terminal::Terminal;

const TALLY: &str = include_str!("../../sessions/tally.c");
/// So that no verdict depends on the machine's speed.
const OPENING: [&str; 3] = ["tally.c", "--clang=clang-19", "--time-limit=100"];

fn home() -> tempfile::TempDir {
    let home = tempfile::tempdir().unwrap();
    fs::write(home.path().join("tally.c"), TALLY).unwrap();
    home
}

#[test]
#[ignore = "needs LLVM and its headers"]
fn the_hot_reload_is_explained_with_no_key_and_cured_with_one() {
    let home = home();
    let helper = "int twice(int x) { return 2 * x; }\n";
    fs::write(home.path().join("tally.c"), TALLY.to_owned() + helper).unwrap();
    let mut terminal = Terminal::start(home.path(), &OPENING, (80, 24));
    terminal
        .wait_for("reload of count at line 7")
        .wait_for("Avoidable")
        .wait_for("count avoidable");
    terminal.wait_for("live across the call at line 7").wait_for("▸movq   16(%rsp), %rsi");
    terminal.press("A").wait_for("better").wait_for("- movq   16(%rsp), %rsi");
    terminal.press("I").wait_for("- mov    rsi, qword ptr");
    terminal
        .press("/cmov\r")
        .wait_for("cmov")
        .press("o")
        .wait_for("twice")
        .wait_for("optimum 42,500");
}

#[test]
#[ignore = "needs LLVM and its headers"]
fn pins_stay_on_their_variables_and_lines_when_a_local_is_added() {
    let home = home();
    let mut terminal = Terminal::start(home.path(), &OPENING, (120, 40));
    terminal.wait_for("reload of count").press(":pin sum r12").wait_for("the whole life of sum");
    terminal
        .press("\r")
        .wait_for("you: pin sum r12")
        .press(":pin scale r13d loop 7")
        .wait_for("It holds only in the loop at line 6")
        .press("\r");
    terminal
        .wait_for("you: pin scale")
        .press(":forbid the imul at line 7 rcx\r")
        .wait_for("you: forbid");

    let with_local = TALLY
        .replace("    long sum", "    long first = weigh(0);\n    long sum")
        .replace("return highest", "return highest - first");
    fs::write(home.path().join("tally.c"), &with_local).unwrap();
    terminal.wait_for("3 interventions applied again").press("'");
    terminal.wait_for("pin scale r13d loop 8").wait_for("forbid the imul at line 8 rcx");
    terminal
        .press("\x1b")
        .wait_for_none("forbid the imul")
        .press(":emit out.s\r")
        .wait_for("Wrote out.s");
    let assembly = fs::read_to_string(home.path().join("out.s")).unwrap();
    assert!(
        assembly.contains("imull\t%r13d") && assembly.contains("movq\t%r12, (%r"),
        "{assembly}"
    );

    fs::write(home.path().join("tally.c"), with_local.replace("+ offset", "- offset")).unwrap();
    terminal.wait_for("line 8 has changed").wait_for("2 interventions waiting");
    fs::write(home.path().join("tally.c"), format!("\n{with_local}")).unwrap();
    terminal.wait_for("3 interventions applied again").press("'").wait_for("pin scale r13d loop 9");
}

#[test]
#[ignore = "needs LLVM and its headers"]
fn a_change_to_a_header_is_noticed() {
    let home = home();
    fs::write(
        home.path().join("tally.c"),
        format!("#include \"step.h\"\n{}", TALLY.replace("i++", "i += STEP")),
    )
    .unwrap();
    fs::write(home.path().join("step.h"), "#define STEP 13\n").unwrap();
    let mut terminal = Terminal::start(home.path(), &OPENING, (160, 80));
    terminal.wait_for("$13");
    fs::write(home.path().join("step.h"), "#define STEP 17\n").unwrap();
    terminal.wait_for("reloaded").wait_for("$17");
}

#[test]
fn the_walk_plays_from_its_recording_with_no_compiler() {
    let home = home();
    fs::copy("sessions/tally.session.ron", home.path().join("walk.ron")).unwrap();
    let mut terminal = Terminal::start_without_programs(home.path(), &["walk.ron"], (100, 30));
    terminal.wait_for("▸movq   16(%rsp), %rsi").wait_for("reload of count at line 7");
    terminal.press(" ").wait_for("- movq   16(%rsp), %rsi").wait_for("(LLVM 92,250)");
    terminal.press("I").wait_for("- mov    rsi, qword ptr");
}

/// The instructions and the memory accesses of `tally` in a program, as cachegrind counts them.
fn work(home: &std::path::Path, code: &str) -> (u64, String) {
    let driver = "#include <stdio.h>\nlong tally(const int *, long, int, int, long *);\n\
        int weigh(int key) { return key * 7 % 1000; }\n\
        int main(void) { static int keys[1000]; long total; for (int i = 0; i < 1000; i++) keys[i] = i;\n\
        long highest = tally(keys, 1000, 3, 5, &total); printf(\"%ld %ld\", highest, total); }\n";
    fs::write(home.join("main.c"), driver).unwrap();
    output(
        Command::new("clang-19").current_dir(home).args(["-O2", "main.c", code, "-o", "program"]),
    );
    let counting =
        ["--tool=cachegrind", "--cache-sim=yes", "--cachegrind-out-file=counts", "./program"];
    let printed = output(Command::new("valgrind").current_dir(home).args(counting));
    let counts = fs::read_to_string(home.join("counts")).unwrap();
    let own = counts.split_once("fn=tally\n").unwrap().1.lines().take_while(|it| !it.contains('='));
    // After the line come the instructions, the reads and the writes, each with its two misses.
    let numbers =
        own.flat_map(|it| it.split(' ').skip(1).step_by(3)).filter_map(|it| it.parse::<u64>().ok());
    (numbers.sum(), printed)
}

#[test]
#[ignore = "needs LLVM, its headers and valgrind"]
fn the_walks_code_does_less_work_than_clangs() {
    let home = home();
    let (clangs, result) = work(home.path(), "tally.c");
    let mut last = clangs;
    for command in ["avoid reload of count at line 7", "adopt"] {
        let paths = ["tally.c", "ours.s"].map(|it| home.path().join(it).display().to_string());
        regscope([
            "run",
            &paths[0],
            OPENING[1],
            OPENING[2],
            "--strategy=compiler",
            "-x",
            command,
            "--emit",
            &paths[1],
        ])
        .success();
        let (ours, same) = work(home.path(), "ours.s");
        println!("{command}: {ours} instructions and accesses, where clang's code has {clangs}");
        assert!(same == result && ours < clangs && ours <= last);
        last = ours;
    }
}
