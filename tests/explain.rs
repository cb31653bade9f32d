//! `explain`, on a saved dump and on what the compilers really do.

mod common;

use std::fs;
use std::process::Command;

use common::c_programs::{self, llvm_versions};
use common::corpus::shared;
use common::machines::{self, Machine};
use common::{Output, parallel, regscope, with_input};
use itertools::{Itertools, iproduct};
use serde_json::Value;

const DUMPS: &str = "tests/fixtures/v1/dumps.txt";
/// The manual's.
const PRINTING: &str = "-mllvm -print-regmask-num-regs=-1 \
    -mllvm -print-before=register-coalescer,simple-register-coalescing \
    -mllvm -print-after=register-coalescer,simple-register-coalescing,machine-scheduler,\
    riscv-insert-vsetvli,riscv-dead-defs,greedy,virtregrewriter,prologepilog";

fn edits(functions: &[Value]) -> impl Iterator<Item = &Value> + Clone {
    functions.iter().flat_map(|it| it["edits"].as_array().unwrap())
}

fn count(functions: &[Value], kind: &str) -> usize {
    edits(functions).filter(|it| it["kind"] == kind).count()
}

fn of_text(text: &str) -> Output {
    // How far a search gets differs from run to run.
    with_input(["explain", "-", "--json", "--time-limit=0"], text)
}

#[test]
fn a_saved_dump_lists_its_edits_heaviest_first_at_the_chosen_prices() {
    let found = regscope(["explain", DUMPS, "--json", "--time-limit=0"]).json();
    assert_eq!(
        (&found[0]["name"], &found[0]["verified"]),
        (&"dumps.txt:blend".into(), &true.into())
    );
    let costs = edits(&found).map(|it| it["cost"].as_u64().unwrap()).collect_vec();
    assert!(costs.iter().rev().is_sorted());
    assert_eq!(found[0]["total_cost"], costs.iter().sum::<u64>());
    assert_eq!(count(&found, "save"), 4);

    let repriced = regscope(["explain", DUMPS, "--json", "--costs", "tests/fixtures/v1/costs.ron"]);
    let repriced = repriced.json();
    let copy = edits(&repriced).find(|it| it["kind"] == "move").unwrap();
    assert_eq!(copy["cost"].as_f64().unwrap(), (copy["frequency"].as_f64().unwrap() / 2.0).round());
    assert!(regscope(["explain", DUMPS, "--top", "1"]).success().contains("more, which cost"));
}

#[test]
fn colours_and_other_output_among_the_dumps_change_nothing() {
    let text = fs::read_to_string(DUMPS).unwrap();
    let warning =
        "\x1b[1ma.c:1:2: \x1b[0;1;35mwarning: \x1b[0munused\n    1 | int x;\n      |     ^\n";
    let mixed =
        text.replace("# *** IR", &format!("{warning}\x1b[0m# *** IR")).replace('\n', "\r\n");
    assert_eq!(of_text(&mixed).json(), of_text(&text).json());
}

#[test]
fn a_dump_that_is_cut_off_or_wrong_says_so() {
    let text = fs::read_to_string(DUMPS).unwrap();
    let last = text.rfind("# *** IR").unwrap();
    let cut = of_text(&text[..last + 600]);
    let place = format!("stdin:{}: this dump is cut off", text[..last].lines().count() + 1);
    assert!(cut.code == 2 && cut.stderr.contains(&place), "{}", cut.stderr);
    let without = of_text(&text[..last]);
    assert!(without.code == 2 && without.stderr.contains("after prologepilog"));

    let begun = &text[..text.find("(machine-scheduler)").unwrap()];
    let second = of_text(&(text.clone() + &begun.replace("blend", "other")));
    assert!(second.code == 2 && second.stderr.contains("is cut off"), "{}", second.stderr);

    let wrong = of_text(&text.replace("$eax = COPY", "$edx = COPY"));
    assert!(wrong.code == 1 && wrong.stdout.contains("\"verified\":false"), "{}", wrong.stderr);
}

/// How many of something LLVM's own remarks count in a file.
fn remarked(remarks: &str, what: &str) -> usize {
    let totals = remarks.lines().filter(|it| it.contains("generated in function"));
    let number = |line: &str| {
        let before = line.match_indices(what).map(|it| line[..it.0].split_whitespace().next_back());
        before.flatten().find_map(|it| it.parse::<usize>().ok())
    };
    totals.filter_map(number).sum()
}

/// LLVM counts these as copies. Here they are constants, which no choice of registers removes.
fn copies_of_zero(dumps: &str, machine: Machine) -> usize {
    let zeros: &[&str] = if machine == machines::RISCV64 { &["$x0"] } else { &["$wzr", "$xzr"] };
    let rewritten = dumps.split("# *** IR Dump ").filter(|it| it.starts_with("After Virtual"));
    let last_of_each = rewritten.filter(|it| it.contains("NoVRegs"));
    let copies = last_of_each.flat_map(str::lines).filter_map(|it| it.split_once(" = COPY "));
    let is_zero = |source: &str| zeros.iter().any(|it| source.split(',').next() == Some(it));
    copies.filter(|(to, from)| to.contains("renamable") && is_zero(from)).count()
}

/// Ours, and LLVM's.
#[derive(Default)]
struct Tally {
    functions: usize,
    edits: usize,
    spill_code: [usize; 2],
    moves: [usize; 2],
    troubles: Vec<String>,
}

fn tally_of_file(
    source: &std::path::Path,
    flags: &[String],
    version: &str,
    machine: Machine,
) -> Tally {
    let mut clang = Command::new(format!("clang-{version}"));
    clang.args(["-O2", "-S", "-o", "/dev/null", "-w", "-Rpass-missed=regalloc", &machine.flag()]);
    // LLVM writes word by word, which is much slower into a pipe.
    let printed = tempfile::NamedTempFile::new().unwrap();
    clang.args(PRINTING.split(' ')).args(flags).arg(source).stderr(printed.reopen().unwrap());
    let (status, text) = (clang.status().unwrap(), fs::read_to_string(&printed).unwrap());
    assert!(status.success(), "{text}");
    if !text.contains("IR Dump") {
        return Tally::default();
    }
    let output = of_text(&text);
    let functions: Vec<Value> =
        output.stdout.lines().map(|it| serde_json::from_str(it).unwrap()).collect();
    let flaws = functions
        .iter()
        .filter(|it| it["verified"] != true)
        .map(|it| format!("{} {}", it["name"], it["flaw"]));
    let unexplained =
        edits(&functions).filter(|it| it["origin"].is_null()).map(|it| it.to_string());
    let troubles = flaws.chain(unexplained).chain(output.stderr.lines().map(String::from));
    Tally {
        functions: functions.len(),
        edits: edits(&functions).count(),
        spill_code: [
            count(&functions, "store") + count(&functions, "reload"),
            remarked(&text, " spills ") + remarked(&text, " reloads "),
        ],
        moves: [
            count(&functions, "move") + copies_of_zero(&text, machine),
            remarked(&text, " virtual registers copies "),
        ],
        troubles: troubles.map(|it| format!("{}: {it}", source.display())).collect(),
    }
}

#[test]
#[ignore = "needs LLVM and cross compilers"]
fn llvms_allocation_of_three_libraries_passes_the_checker_and_agrees_with_its_remarks() {
    let programs = [c_programs::zlib(), c_programs::lua(), c_programs::bzip2()];
    let files = programs.iter().flat_map(|it| it.sources.iter().map(|source| (source, &it.flags)));
    let (files, mut troubles) = (files.collect_vec(), Vec::new());
    for (version, machine) in iproduct!(&llvm_versions(), machines::BUILT_IN) {
        if version != "19" && ![machines::X86_64, machines::AARCH64].contains(&machine) {
            continue;
        }
        let tallies = parallel::map(&files, |it| tally_of_file(it.0, it.1, version, machine));
        let sum = |of: &dyn Fn(&Tally) -> usize| tallies.iter().map(of).sum::<usize>();
        let spill_code = [0, 1].map(|side| sum(&|it| it.spill_code[side]));
        let moves = [0, 1].map(|side| sum(&|it| it.moves[side]));
        let (functions, edits) = (sum(&|it| it.functions), sum(&|it| it.edits));
        let name = format!("{}, LLVM {version}", machine.name);
        println!(
            "{name}: {functions} functions, {edits} edits; spill code {spill_code:?}, moves {moves:?}"
        );
        assert!(functions > 700, "{name}");
        // LLVM 14 leaves out the copies to and from physical registers.
        for [ours, llvms] in
            [Some(spill_code), (version != "14").then_some(moves)].into_iter().flatten()
        {
            let differs = ours.abs_diff(llvms) * 100 > 3 * llvms;
            troubles.extend(differs.then(|| format!("{name}: {ours} against LLVM's {llvms}")));
        }
        troubles.extend(
            tallies.into_iter().flat_map(|it| it.troubles).map(|it| format!("{name}, {it}")),
        );
    }
    assert!(troubles.is_empty(), "{}", troubles.join("\n"));
}

#[test]
#[ignore = "needs the shared cases and LLVM"]
fn the_movs_spills_and_pushes_of_the_bug_reports_are_listed() {
    for (file, kind, expected) in [
        ("delta_sum", "move", 2),
        ("limb_step", "move", 2),
        ("pair_dot", "move", 1),
        ("table_adjacent", "move", 0),
        ("append", "save", 2),
        ("rare_call", "save", 4),
        ("row_shuffle", "reload", 2),
        ("mask_fan", "store", 3),
        ("sve_tied", "move", 1),
        ("span_copy", "move", 1),
        ("rvv_flip", "move", 11),
        ("sha_round", "save", 6),
    ] {
        let found = common::reports::run(file, &["explain", "--json", "--time-limit=0"]).json();
        let staying = edits(&found).filter(|it| it["kind"] == kind && it["removed_later"] == false);
        assert_eq!(staying.count(), expected, "{file}");
    }
}

#[test]
#[ignore = "needs LLVM"]
fn an_edit_names_its_variable_its_line_and_what_kept_the_copy() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.c").display().to_string();
    let source = "void put(long, long);\nvoid f(long a, long b) {\n  long both = a & b;\n  \
                  put(a, both ^ 5);\n  put(both, 0);\n}\n";
    fs::write(&path, source).unwrap();
    // LLVM 14 prints a number in place of the variable's name.
    for version in ["19", "22"] {
        let found = regscope([
            "explain",
            &path,
            "--json",
            "--time-limit=0",
            &format!("--clang=clang-{version}"),
        ])
        .json();
        let tied = edits(&found).find(|it| it["origin"] == "tied").unwrap();
        assert_eq!(
            (&tied["variable"], &tied["source_line"]),
            (&"both".into(), &4.into()),
            "{tied}"
        );
        assert_eq!(tied["overlap"]["source_line"], 4);
    }
    let unoptimised = regscope(["explain", &path, "--", "-O0"]);
    assert!(unoptimised.code == 2 && unoptimised.stderr.contains("-O0"));
}

#[test]
#[ignore = "needs LLVM and its headers"]
fn the_plugins_trace_of_a_library_ends_in_the_registers_of_the_dumps() {
    let zlib = c_programs::zlib();
    for (version, machine) in iproduct!(llvm_versions(), [machines::X86_64, machines::AARCH64]) {
        let counts = parallel::map(&zlib.sources, |source| {
            let (source, clang) =
                (source.display().to_string(), format!("--clang=clang-{version}"));
            let start = [
                "explain",
                &source,
                &clang,
                "--json",
                "--time-limit=0",
                "--",
                "-w",
                &machine.flag(),
            ]
            .map(String::from);
            let functions = regscope(start.iter().chain(&zlib.flags)).json();
            assert!(functions.iter().all(|it| it["true_order"] == true), "{source}, {clang}");
            functions.len()
        });
        assert!(counts.iter().sum::<usize>() > 100);
    }
}

#[test]
#[ignore = "needs LLVM"]
fn a_repeated_instruction_may_read_registers_and_other_repeated_ones() {
    let table = c_programs::lua().sources.into_iter().find(|it| it.ends_with("ltable.c")).unwrap();
    for (file, function) in
        [("tests/llvm/mixed.c", "vectors"), (table.to_str().unwrap(), "luaH_getn")]
    {
        let arguments =
            ["--function", function, "--clang=clang-22", "--json", "--", "--target=i686-linux-gnu"];
        let found =
            regscope(["explain", file, "--time-limit=0"].into_iter().chain(arguments)).json();
        let is_lea = |it: &Value| it["instruction"].as_str().unwrap().contains("LEA32r $");
        assert!(edits(&found).any(|it| it["kind"] == "remat" && is_lea(it)), "{function}");
    }
}

#[test]
#[ignore = "needs the shared cases and LLVM"]
fn a_move_says_what_holds_the_value_elsewhere_and_whether_it_stays() {
    let (path, arguments) = (shared("cases/reports/append.c"), ["--clang=clang-22", "--json"]);
    let found = regscope(["explain", &path].into_iter().chain(arguments)).json();
    let back = edits(&found).filter(|it| it["instruction"] == "$rdi = COPY $rbx");
    let removed = back.filter(|it| it["removed_later"] == true).map(|it| &it["origin"]);
    assert_eq!(removed.collect_vec(), ["argument"]);

    let limb = regscope(["explain", &shared("cases/reports/limb_step.c"), arguments[0]]).success();
    assert!(limb.contains("The mul at line"), "{limb}");
    let blend =
        regscope(["explain", "tests/fixtures/v1/blend.c", "--top=0", "--time-limit=0"]).success();
    assert!(blend.contains("It must outlast the call at line 7"), "{blend}");
}

#[test]
#[ignore = "needs LLVM"]
fn a_split_of_names_that_the_coalescer_joins_runs_on_the_code_before_it() {
    let split = regscope([
        "run",
        "sessions/hot_loop.c",
        "--clang=clang-22",
        "--json",
        "-x",
        "split %2 %13",
    ]);
    assert!(split.stderr.contains("before that pass"), "{}", split.stderr);
    let assignment = &split.json()[0]["assignment"];
    assert!(assignment["%2"].is_string() && assignment["%2"] != assignment["%13"]);
}

#[test]
#[ignore = "needs LLVM"]
fn without_the_plugin_a_target_needs_a_file() {
    let mut command = Command::new(common::binary());
    command.args(["explain", "tests/fixtures/v1/blend.c", "--", "--target=powerpc64le-linux-gnu"]);
    let ended = command.env("REGSCOPE_NO_PLUGIN", "1").output().unwrap();
    let stderr = String::from_utf8_lossy(&ended.stderr);
    assert!(
        ended.status.code() == Some(2) && stderr.contains("no target for `powerpc64le"),
        "{stderr}"
    );
}

#[test]
#[ignore = "needs LLVM"]
fn a_file_of_very_many_functions_has_names_only_for_a_chosen_one() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.c").display().to_string();
    let function = |it| format!("int f{it}(int x) {{ return x ^ {it}; }}\n");
    fs::write(&path, (1..=400).map(function).join("")).unwrap();
    let all = regscope(["explain", &path, "--json", "--time-limit=0"]);
    assert!(all.stderr.contains("--function gives them"), "{}", all.stderr);
    assert_eq!(all.json().len(), 400);
    assert!(regscope(["explain", &path, "--function", "f7"]).success().contains("at line 7"));
}

#[test]
fn a_strategy_that_gives_no_code_is_not_priced_beside_llvm() {
    let table = regscope(["compare", DUMPS, "--spiller=none", "--strategy=compiler,irc"]).stdout;
    assert!(table.contains("117,000") && table.contains("no code"), "{table}");
    let leaving = ["--strategy=compiler", "--spiller=chaitin", "-x", "strategy irc"];
    assert!(regscope(["run", DUMPS].into_iter().chain(leaving)).success().contains("irc leaves"));
}

#[test]
#[ignore = "needs LLVM and its headers"]
fn llvms_allocation_is_read_for_targets_that_have_no_file() {
    for (file, flags) in [
        ("crowded.c", "--target=powerpc64le-linux-gnu"),
        ("crowded.c", "--target=s390x-linux-gnu"),
        ("crowded.c", "--target=mips64el-linux-gnuabi64"),
        ("spilled_tuple.c", "--target=armv7-linux-gnueabihf -mfpu=neon"),
        ("tiles.c", "-mamx-int8 -mamx-tile -mavx512f"),
    ] {
        let path = format!("tests/llvm/programs/{file}");
        let start = ["explain", &path, "--clang=clang-19", "--json", "--time-limit=0", "--", "-g0"];
        let found = regscope(start.into_iter().chain(flags.split(' '))).json();
        assert!(
            found.iter().all(|it| it["verified"] == true && it["true_order"] == true),
            "{flags}"
        );
        assert!(count(&found, "reload") > 0, "{flags}");
    }
}
