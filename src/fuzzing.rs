//! What the fuzzers in fuzz/ run. Each takes any bytes, and must neither panic nor hang.

use std::path::Path;
use std::time::Duration;

use crate::alloc::Control;
use crate::formats::decode::decode;
use crate::formats::{Export, Format, cnf, cost_table, reference, solution, target_file};
use crate::input::catalog::{self, Reading};
use crate::input::{Code, Input};
use crate::llvm::apply::tuning::Tuning;
use crate::llvm::machine::Machine;
use crate::session::command::{Command, Motion, complete};
use crate::session::{Artifact, Circumstances, Options, Session, with_damaged_problem};
use crate::strategy::Strategy;

const SAMPLE: &str = include_str!("../sessions/sample.ron");
const PROGRAM: &str = include_str!("../sessions/horner.ir");
/// A larger graph is only read.
const MAX_NODES: usize = 300;
const TIME_LIMIT: Duration = Duration::from_millis(20);

fn open(input: Input) -> Option<Session> {
    Session::new(input, Options { time_limit: TIME_LIMIT, ..Options::default() }).ok()
}

/// What reads must also allocate, explain itself and be written.
fn exercise(mut session: Session) {
    let control = Control::default();
    if session.graph().node_count() <= MAX_NODES && session.go(Motion::END, &control).is_ok() {
        (0..session.position().min(30)).for_each(|_| _ = session.go(Motion::Back(1), &control));
        for number in 1..=5 {
            _ = session.execute(
                &Command::Why(vec!["edit".into(), number.to_string()]),
                None,
                &control,
            );
        }
        _ = session.execute(&Command::Why(Vec::new()), None, &control);
        for artifact in [Artifact::Recording, Artifact::Graph(Export::Ron), Artifact::Code] {
            _ = session.render(artifact, &control);
        }
    }
}

/// Whatever regscope itself allocates also passes the checker, unless the input is wrong.
fn allocate(mut session: Session) {
    if session.graph().node_count() <= MAX_NODES
        && let Ok(outcome) = session.plan(&Control::default())
    {
        let program = session.branch().setup.program.as_ref();
        let excuse = program.and_then(|it| it.flaw_in_input());
        // A damaged dump may pose a problem that nothing solves, such as a tie between two values.
        let is_dump = session.input().format.is_allocated();
        assert!(is_dump || outcome.flaw().is_none() || excuse.is_some(), "{:?}", outcome.flaw());
    }
    exercise(session);
}

fn read_as(format: Option<Format>, text: &str) {
    let entries = catalog::entries_of(
        "fuzz",
        Path::new("fuzz"),
        text.into(),
        &Reading { format, ..Reading::default() },
    );
    for input in entries.iter().flatten().take(3).filter_map(|it| it.load().ok()) {
        if input.compiled().is_some() || input.ira().is_some() {
            let options = Options {
                strategy: Strategy::compiler(),
                time_limit: TIME_LIMIT,
                ..Options::default()
            };
            Session::new(input.clone(), options).into_iter().for_each(exercise);
        }
        open(input).into_iter().for_each(allocate);
    }
}

/// The graph formats, solutions, formulas and reference tables.
pub fn graphs(bytes: &[u8]) {
    let text = decode(bytes);
    read_as(None, &text);
    _ = (cnf::read(&text), reference::Reference::read(&text));
    if let (Ok(solution), Ok(input)) =
        (solution::read(&text), Input::read("", Format::Ron, SAMPLE.into()))
    {
        _ = input.graph().map(|graph| solution.assignment(graph));
    }
}

/// Programs.
pub fn program(bytes: &[u8]) {
    let text = decode(bytes);
    read_as(Some(Format::Program), &text);
    open(Input::of_code("", Code::new(Format::Program, text))).into_iter().for_each(allocate);
}

/// Machine IR.
pub fn mir(bytes: &[u8]) {
    read_as(Some(Format::Mir), &decode(bytes));
}

/// A compiler's dumps, and cost tables.
pub fn dumps(bytes: &[u8]) {
    let text = decode(bytes);
    _ = cost_table::read(&text);
    read_as(Some(Format::Dump), &text);
}

/// A function with its allocation, in the text form.
pub fn pair(bytes: &[u8]) {
    read_as(Some(Format::Pair), &decode(bytes));
}

/// regalloc2's logs.
pub fn regalloc2(bytes: &[u8]) {
    read_as(Some(Format::Regalloc2), &decode(bytes));
}

/// IRA's dumps, with GCC's assembly.
pub fn ira(bytes: &[u8]) {
    read_as(Some(Format::Ira), &decode(bytes));
}

/// Targets, machine files, themes and settings.
pub fn configuration(bytes: &[u8]) {
    let text = decode(bytes);
    crate::tui::read_configuration(&text);
    Tuning::read(&text).iter().flat_map(|it| &it.functions).for_each(|it| _ = it.plan());
    let (format, input) = match (target_file::read(&text, None), Machine::read(&text)) {
        (Ok(_), _) => (Format::Program, PROGRAM),
        (_, Ok(_)) => (Format::Mir, include_str!("../tests/fixtures/v1/machine.mir")),
        _ => return,
    };
    open(Input::of_code("", Code { target: Some(text), ..Code::new(format, input) }))
        .into_iter()
        .for_each(allocate);
}

/// A command on each line, on a graph and on a program. The session's recording must open again.
pub fn commands(bytes: &[u8]) {
    for (format, input) in [(Format::Ron, SAMPLE), (Format::Program, PROGRAM)] {
        let mut session =
            Input::read("", format, input.into()).ok().and_then(open).expect("a sample");
        for line in decode(bytes).lines().take(12) {
            complete(line, &session, &[]);
            match line.parse() {
                Ok(Command::Write(..)) | Err(_) => {}
                Ok(command) => _ = session.execute(&command, None, &Control::default()),
            }
        }
        assert_eq!(
            Session::open_recording("", &session.record()).map(|it| it.record()),
            Ok(session.record())
        );
    }
}

/// Recordings. Their spill code is their own, and may be wrong.
pub fn recording(bytes: &[u8]) {
    let circumstances =
        Circumstances { time_limit: TIME_LIMIT, costs: None, tools: Default::default() };
    Session::open_recording_with("fuzz", &decode(bytes), &circumstances)
        .into_iter()
        .for_each(exercise);
}

/// Changes to the problem in a recording of a compiler's run, or of a program.
pub fn problem(bytes: &[u8]) {
    const RECORDINGS: [&str; 2] = [
        include_str!("../tests/fixtures/v2/compiler-recording.ron"),
        include_str!("../tests/fixtures/v2/program-recording.ron"),
    ];
    if let Some((&choice, changes)) = bytes.split_first() {
        let text = RECORDINGS[usize::from(choice) % RECORDINGS.len()];
        recording(with_damaged_problem(text, changes).as_bytes());
    }
}

#[test]
fn the_inputs_that_once_failed_no_longer_do() {
    type Target = fn(&[u8]);
    let targets: [(&str, Target); 11] = [
        ("graphs", graphs),
        ("program", program),
        ("mir", mir),
        ("configuration", configuration),
        ("commands", commands),
        ("dumps", dumps),
        ("recording", recording),
        ("problem", problem),
        ("pair", pair),
        ("regalloc2", regalloc2),
        ("ira", ira),
    ];
    for file in std::fs::read_dir("tests/fixtures/fuzz").unwrap().map(|it| it.unwrap()) {
        let name = file.file_name().into_string().unwrap();
        let (_, run) = targets.iter().find(|it| name.starts_with(it.0)).unwrap();
        let bytes = std::fs::read(file.path()).unwrap();
        assert!(std::panic::catch_unwind(|| run(&bytes)).is_ok(), "{name}");
    }
}

#[test]
#[should_panic(expected = "may not hold")]
fn code_that_fails_the_checker_fails_the_fuzzer() {
    allocate(crate::testing::miscompiled_session());
}

/// Drops, repeats or exchanges a few instructions, or gives them other registers.
#[cfg(test)]
fn mutated(machine_ir: &str, rng: &mut fastrand::Rng) -> String {
    let mut lines: Vec<String> = machine_ir.lines().map(String::from).collect();
    let is_code = |line: &str| {
        line.starts_with("    ") && line.contains(['%', '$']) && line.contains(char::is_uppercase)
    };
    let start = lines.iter().position(|it| it.starts_with("body:")).unwrap();
    let code: Vec<usize> = (start..lines.len()).filter(|&it| is_code(&lines[it])).collect();
    for _ in 0..rng.usize(1..4) {
        let [at, from] = [(); 2].map(|()| code[rng.usize(..code.len())]);
        let [old, new] = [at, from].map(|line| {
            let words = lines[line].split([' ', ',', ':', '.']);
            let registers = words.filter(|it| it.starts_with(['%', '$']) && *it != "%bb");
            rng.choice(registers.collect::<Vec<_>>()).unwrap_or("%0").to_owned()
        });
        match rng.usize(..6) {
            0 => lines[at].clear(),
            1 => lines[at] = format!("{}\n{}", lines[from], lines[at]),
            2 => lines.swap(at, from),
            _ => lines[at] = lines[at].replacen(&old, &new, 1),
        }
    }
    lines.join("\n")
}

#[test]
fn mutated_machine_ir_is_refused_or_passes_the_checker() {
    for seed in crate::testing::seeds(100) {
        let original = include_str!("../tests/fixtures/v1/machine.mir");
        let text = mutated(original, &mut fastrand::Rng::with_seed(seed));
        assert!(std::panic::catch_unwind(|| mir(text.as_bytes())).is_ok(), "seed {seed}:\n{text}");
    }
}

#[test]
fn a_read_of_a_clobbered_register_is_blamed_on_the_input() {
    let text = include_str!("../tests/fixtures/v1/machine.mir").replace("$rdi = COPY %5", "");
    let entries = catalog::entries_of("", Path::new(""), text.into(), &Reading::default()).unwrap();
    let outcome = open(entries[0].load().unwrap()).unwrap().plan(&Control::default()).unwrap();
    assert_eq!(outcome.flaw().unwrap().cause, "the input itself reads rdi after this clobbers it");
}
