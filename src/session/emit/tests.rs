//! Real programs, allocated here and written back, against their ordinary builds.

#[path = "../../../tests/common/c_programs.rs"]
#[allow(dead_code)]
mod c_programs;

use std::path::PathBuf;
use std::process::Command;

use c_programs::{Program, link, llvm_versions, output};
use itertools::Itertools;

use rayon::prelude::*;

use super::*;
use crate::check::allocation::verify;
use crate::input::Compiled;
use crate::input::catalog::{self, Entry, Reading};
use crate::llvm::Tools;
use crate::llvm::apply::{self, Plan};
use crate::model::{Action, Allocation, Location, Problem, Step};
use crate::program::{Spiller, Splitter};
use crate::session::Intervention;

fn compile(program: &Program, version: &str, flags: &[&str]) -> Vec<Vec<Entry>> {
    let options =
        program.flags.iter().map(String::as_str).chain(flags.iter().copied()).map_into().collect();
    let [clang, llc] = ["clang", "llc"].map(|it| Some(format!("{it}-{version}").into()));
    let tools = Tools { clang, llc, options, ..Tools::default() };
    let reading = Reading { tools, only_to_emit: Some(FileType::MachineIr), ..Reading::default() };
    let open = |source: &PathBuf| match catalog::open(source, &reading, &Control::default()) {
        Err(error) if error.cause == "there is no function in it" => Vec::new(),
        entries => entries.unwrap_or_else(|error| panic!("{error}")),
    };
    program.sources.par_iter().map(open).collect()
}

fn allocate(entry: &Entry, options: Options, pins: usize) -> Session {
    let control = Control::default();
    let mut session =
        Session::new(entry.load().unwrap(), options).unwrap_or_else(|error| panic!("{error}"));
    session.pin_at_random(pins, &control).unwrap();
    session.plan(&control).unwrap();
    session.allocated_function().unwrap_or_else(|error| panic!("{error}"));
    session
}

fn with(strategy: &str) -> Options {
    Options { strategy: strategy.parse().unwrap(), ..Options::default() }
}

/// A source with no function keeps its ordinary object file.
fn objects(
    files: &[Vec<Entry>],
    plain: &[PathBuf],
    (options, pins): (Options, usize),
) -> Vec<PathBuf> {
    let object = |(entries, plain): (&Vec<Entry>, &PathBuf)| {
        let (sessions, path) = (
            entries.iter().map(|it| allocate(it, options, pins)).collect_vec(),
            plain.with_extension("ours.o"),
        );
        if sessions.is_empty() {
            return plain.clone();
        }
        let emitted = Job::of(sessions).emit(FileType::Object, &Control::default());
        std::fs::write(&path, emitted.unwrap_or_else(|error| panic!("{error}")).bytes).unwrap();
        path
    };
    files.par_iter().zip(plain).map(object).collect()
}

fn behaves_as_the_ordinary_build(
    program: &Program,
    version: &str,
    flags: &[&str],
    ways: &[(Options, usize)],
) {
    let folder = tempfile::tempdir().unwrap();
    let run =
        |objects: &[PathBuf]| output(link("cc", objects, &folder.path().join("program")).arg("1"));
    let (plain, files) =
        (program.compile(version, folder.path()), compile(program, version, flags));
    let expected = run(&plain);
    assert!(expected.lines().count() > 1);
    for &way in ways {
        assert_eq!(
            run(&objects(&files, &plain, way)),
            expected,
            "{} on LLVM {version}, {flags:?}, {way:?}",
            program.name
        );
    }
}

fn usual_ways() -> Vec<(Options, usize)> {
    vec![(with("irc"), 0), (with("quick"), 0), (with("irc"), 3)]
}

#[test]
#[ignore = "needs LLVM"]
fn a_program_of_hard_cases_runs_on_every_version() {
    let mut ways = usual_ways();
    ways.push((Options { spiller: Some(Spiller::Chaitin), ..with("irc") }, 0));
    ways.push((Options { splitter: Some(Splitter::Constraints), ..with("briggs") }, 0));
    for (version, flags) in
        [("14", "-g"), ("19", "-g0"), ("19", "-fno-omit-frame-pointer"), ("22", "-g")]
    {
        behaves_as_the_ordinary_build(&c_programs::own("mixed.c"), version, &[flags], &ways);
    }
}

#[test]
#[ignore = "needs LLVM"]
fn zlib_and_lua_run() {
    for (program, version) in
        [c_programs::zlib(), c_programs::lua()].iter().cartesian_product(llvm_versions())
    {
        behaves_as_the_ordinary_build(program, &version, &[], &usual_ways());
    }
}

#[test]
#[ignore = "needs LLVM"]
fn lua_and_bzip2_pass_the_checker_with_and_without_debug_information() {
    for (program, version, flag) in itertools::iproduct!(
        &[c_programs::lua(), c_programs::bzip2()],
        llvm_versions(),
        ["-g", "-g0"]
    ) {
        let entries = compile(program, &version, &[flag]).concat();
        assert!(entries.par_iter().map(|it| allocate(it, with("irc"), 0)).count() > 50);
    }
}

#[test]
#[ignore = "needs LLVM, qemu and a cross linker"]
fn aarch64_code_runs() {
    let programs = [
        (c_programs::own("mixed.c"), usual_ways()),
        (c_programs::zlib(), vec![(with("quick"), 3)]),
    ];
    for (program, ways) in programs {
        let program = Program {
            flags: [program.flags, vec!["--target=aarch64-linux-gnu".into()]].concat(),
            ..program
        };
        let folder = tempfile::tempdir().unwrap();
        let run = |objects: &[PathBuf]| {
            let linked = link("aarch64-linux-gnu-gcc", objects, &folder.path().join("program"));
            let mut qemu = Command::new("qemu-aarch64");
            output(
                qemu.args(["-L", "/usr/aarch64-linux-gnu"])
                    .arg(linked.get_program())
                    .arg("1")
                    .current_dir(&folder),
            )
        };
        let (plain, files) = (program.compile("19", folder.path()), compile(&program, "19", &[]));
        for way in ways {
            assert_eq!(
                run(&objects(&files, &plain, way)),
                run(&plain),
                "{}, {way:?}",
                program.name
            );
        }
    }
}

#[test]
#[ignore = "needs LLVM"]
fn exception_handlers_are_allocated_and_then_left_to_llvm() {
    for entry in compile(&c_programs::own("unwinding.cpp"), "19", &[]).concat() {
        let (session, control) = (allocate(&entry, with("irc"), 0), Control::default());
        let job = Job { is_for_all: true, ..Job::of(vec![session]) };
        let warnings = job.emit(FileType::Object, &control).unwrap().warnings;
        assert!(warnings.iter().any(|it| it.contains("exception tables")), "{warnings:?}");
        let refusal = job.emit(FileType::MachineIr, &control).map(drop).unwrap_err();
        assert!(refusal.to_string().contains("emit to .s or .o"), "{refusal}");
    }
}

/// The warnings of emitting a program of tests/llvm with a built-in target whose text was changed.
fn warnings_with_target(
    source: &'static str,
    flags: &[&str],
    change: impl Fn(&str) -> String,
) -> String {
    let input = compile(&c_programs::own(source), "19", flags).concat()[0].load().unwrap();
    let code = input.machine_code().unwrap();
    let target = code.target.as_deref().map(change);
    assert_ne!(target, code.target);
    let input = Input::of_code(&input.name, Code { target, ..code.clone() });
    let job = Job { input, sessions: Vec::new(), options: Options::default(), is_for_all: true };
    job.emit(FileType::Object, &Control::default()).unwrap().warnings.join("\n")
}

#[test]
#[ignore = "needs LLVM"]
fn the_guard_finds_lost_state_that_no_list_names() {
    let flags = ["--target=armv7-linux-gnueabihf"];
    let warnings =
        warnings_with_target("programs/varargs.c", &flags, |it| it.replace("hasVAStart", "none"));
    assert!(warnings.contains("a restarted llc changes even LLVM's own code"), "{warnings}");
}

#[test]
#[ignore = "needs LLVM"]
fn llc_finds_a_reserved_register_that_the_target_hands_out() {
    let without = |it: &str| it.replace("frame_pointer: \"rbp\",", "");
    let warnings =
        warnings_with_target("programs/crowded.c", &["-fno-omit-frame-pointer"], without);
    assert!(warnings.contains("isRenamable set on reserved register"), "{warnings}");
}

#[test]
#[ignore = "needs LLVM"]
fn a_pin_on_the_compilers_run_is_emitted_from_the_session_and_from_its_recording() {
    let (control, path) = (Control::default(), std::path::Path::new("sessions/hot_loop.c"));
    let entries = catalog::open(path, &Reading::default(), &control).unwrap();
    let mut session = Session::new(entries[0].load().unwrap(), with("compiler")).unwrap();
    let assembly = |session: &Session| {
        let emitted = Job::of(vec![session.clone()]).emit(FileType::Assembly, &control);
        String::from_utf8(emitted.unwrap().bytes).unwrap()
    };
    assert!(!assembly(&session).contains("%r11"));
    session.intervene(Intervention::Pin("n".into(), "r11".into()), &control).unwrap();
    session.plan(&control).unwrap();
    let recorded = Session::open_recording("", &session.record_in_full(&control)).unwrap();
    assert!([session, recorded].iter().all(|it| assembly(it).contains("%r11")));
}

/// Commutes each instruction that can be. A tied operand's register first swaps with the other's.
fn commute_all(problem: &Problem, allocation: &mut Allocation) -> [usize; 2] {
    let mut counts = [0, 0];
    for block in problem.blocks.indices() {
        for position in (0..allocation.blocks[block].len()).rev() {
            let mut trial = allocation.clone();
            let step = &mut trial.blocks[block][position];
            let Action::Run { index, locations } = &mut step.action else { continue };
            let instruction = &problem.blocks[block].instructions[*index];
            let Some(&[a, b]) = instruction.commutable.first() else { continue };
            let (ends, is_tied) =
                ([locations[a], locations[b]], instruction.operands[a].tied_to.is_some());
            if locations.iter().any(|it| it.register().is_none()) {
                continue;
            }
            step.commuted = Some([a, b]);
            if is_tied {
                let spare = Location::Slot { number: 10_000, lane: 0 };
                let hop =
                    |(to, from)| Step::new(Action::Transfer { to, from }, String::new(), None);
                let hops = [(spare, ends[0]), (ends[0], ends[1]), (ends[1], spare)].map(hop);
                trial.blocks[block].splice(position..position, hops);
            } else {
                locations.swap(a, b);
            }
            if verify(problem, &trial).is_ok() {
                *allocation = trial;
                counts[usize::from(is_tied)] += 1;
            }
        }
    }
    counts
}

#[test]
#[ignore = "needs LLVM and its headers"]
fn llvm_commutes_the_instructions_that_a_plan_says() {
    let (program, control) = (c_programs::own("mixed.c"), Control::default());
    let tools = Tools { clang: Some("clang-19".into()), ..Tools::default() };
    let reading = Reading { tools: tools.clone(), ..Reading::default() };
    let mut counts = [0, 0];
    let plan = |entry: &Entry| {
        let input = entry.load().unwrap();
        let Compiled { problem, allocation, anchors, .. } = &**input.compiled().unwrap();
        let mut allocation = (**allocation).clone();
        let own = commute_all(problem, &mut allocation);
        counts = [counts[0] + own[0], counts[1] + own[1]];
        Plan::new(entry.part.as_ref().unwrap(), problem, &allocation, anchors.as_ref().unwrap())
            .unwrap()
    };
    let plans = catalog::open(&program.sources[0], &reading, &control)
        .unwrap()
        .iter()
        .map(plan)
        .collect_vec();
    assert!(counts.iter().all(|&it| it > 0), "{counts:?}");
    let emitted =
        apply::emit(&program.sources[0], &tools, &plans, FileType::Object, &control).unwrap();
    assert_eq!(emitted.warnings, [""; 0]);

    let folder = tempfile::tempdir().unwrap();
    let run =
        |objects: &[PathBuf]| output(&mut link("cc", objects, &folder.path().join("program")));
    let ours = folder.path().join("ours.o");
    std::fs::write(&ours, emitted.bytes).unwrap();
    assert_eq!(run(&[ours]), run(&program.compile("19", folder.path())));
}
