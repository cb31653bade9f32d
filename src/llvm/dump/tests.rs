use super::*;
use crate::alloc::Control;
use crate::check::allocation::verify;
use crate::formats::Format;
use crate::input::Code;
use crate::llvm::machine;
use crate::llvm::mir::features::Features;
use crate::llvm::mir::registers::Convention;
use crate::model::{Action, EditKind, Location, RegisterId};
use crate::session::program::Program;
use crate::session::{Branch, Options, Outcome, Setup};

const FIXTURE: &str = include_str!("../../../tests/fixtures/v1/dumps.txt");

fn fixture() -> (Problem, Allocation) {
    let Read { problem, allocation, .. } = read(FIXTURE, "").unwrap();
    ((*problem).clone(), allocation)
}

fn read(text: &str, target: &str) -> Result<Read, Fault> {
    let source = include_str!("../../../tests/fixtures/v1/blend.c");
    functions(text)[0].read(&machine::candidates(target), target, Some(source), None)
}

/// The last of the rounds that a strategy takes.
fn allocate(function: Function, strategy: &str) -> Arc<Outcome> {
    let options = Options { strategy: strategy.parse().unwrap(), ..Options::default() };
    let code = Arc::new(Code::new(Format::Mir, ""));
    let program = Program::first(&code, Arc::new(function), options, None).unwrap();
    let graph = program.prepared.graph.clone();
    let setup = Setup { strategy: options.strategy, program: Some(program), ..Setup::of(graph) };
    let (mut branch, control) = (Branch::new(setup.clone(), &setup.start()), Control::default());
    branch.plan(&control).unwrap();
    while let Some((_, next)) = branch.planned_round(&control).unwrap() {
        branch = next;
    }
    branch.outcome.unwrap()
}

fn register(problem: &Problem, name: &str) -> RegisterId {
    problem.registers.position(|it| it.name == name).unwrap()
}

/// Each step's block and index.
fn places(allocation: &Allocation) -> Vec<(BlockId, usize)> {
    let blocks = allocation.blocks.iter_enumerated();
    blocks.flat_map(|(id, steps)| (0..steps.len()).map(move |it| (id, it))).collect()
}

#[test]
fn llvms_allocation_passes_and_needs_every_step() {
    let (problem, allocation) = fixture();
    assert_eq!(verify(&problem, &allocation), Ok(()));
    assert!(places(&allocation).len() > 30);
    for (block, index) in places(&allocation) {
        let mut broken = allocation.clone();
        let step = broken.blocks[block].remove(index);
        assert!(verify(&problem, &broken).is_err(), "without {}", step.text);
    }
}

#[test]
fn an_operand_in_a_register_that_does_not_hold_it_is_caught() {
    let (problem, allocation) = fixture();
    // Nothing is in edx for long, since each call clobbers it.
    let (wrong, mut planted) = (Location::Register(register(&problem, "edx")), 0);
    for (block, index) in places(&allocation) {
        let Action::Run { locations, .. } = &allocation.blocks[block][index].action else {
            continue;
        };
        for position in locations.iter().positions(|&it| it != wrong) {
            let mut broken = allocation.clone();
            if let Action::Run { locations, .. } = &mut broken.blocks[block][index].action {
                locations[position] = wrong;
            }
            assert!(verify(&problem, &broken).is_err(), "{}", allocation.blocks[block][index].text);
            planted += 1;
        }
    }
    assert!(planted > 20);
}

#[test]
fn a_move_of_half_a_value_is_caught() {
    let (problem, mut allocation) = fixture();
    let mut steps = allocation.blocks.iter_mut().flatten();
    let moved = steps.find_map(|it| match &mut it.action {
        Action::Transfer { to: Location::Register(to), .. } => Some(to),
        _ => None,
    });
    let to = moved.unwrap();
    *to = register(&problem, &problem.registers[*to].name[1..]);
    assert!(verify(&problem, &allocation).unwrap_err().cause.contains("may not hold"));
}

#[test]
fn a_damaged_dump_never_panics() {
    let lines = FIXTURE.lines().collect_vec();
    for seed in 0..300 {
        let (mut rng, mut own) = (fastrand::Rng::with_seed(seed), lines.clone());
        for _ in 0..rng.usize(1..6) {
            let (at, other) = (rng.usize(..own.len()), lines[rng.usize(..lines.len())]);
            match rng.usize(..3) {
                0 => _ = own.remove(at),
                1 => own[at] = other,
                _ => own[at] = &own[at][..rng.usize(..=own[at].len())],
            }
        }
        crate::fuzzing::dumps(own.join("\n").as_bytes());
    }
}

#[test]
fn our_strategies_solve_the_problem_that_greedy_solved() {
    let Read { problem, function, .. } = read(FIXTURE, "").unwrap();
    let function = function.unwrap();
    assert_eq!(function.blocks[Function::ENTRY].line, 1);
    assert!(function.instructions().all(|it| it.1.line < 100));
    let sources = &function.machine.as_ref().unwrap().sources;
    assert!(sources.iter().all(|it| it.1.file == "blend.c" && !it.1.text.is_empty()));
    assert!(!sources.is_empty() && function.find_virtual_register("%5").is_some());
    for strategy in ["irc", "quick"] {
        let outcome = allocate(function.clone(), strategy);
        let ours = outcome.allocated.as_ref().unwrap();
        assert!(Arc::ptr_eq(&ours.problem, &problem));
        assert_eq!(verify(&problem, &ours.allocation), Ok(()));
        assert_eq!(
            ours.allocation.edits(&problem).filter(|it| it.kind == EditKind::Save).count(),
            4
        );
    }
}

/// With these lines as the plugin's, and the number of the first.
fn with_facts(facts: &str) -> (String, usize) {
    let at = FIXTURE.rfind("# *** IR Dump After Greedy").unwrap();
    let (before, after) = FIXTURE.split_at(at);
    let text =
        format!("{before}# regscope trace 1 of blend\n{facts}\n# End regscope trace\n{after}");
    (text, before.lines().count() + 2)
}

/// The slot index before greedy of the first statement that has this text.
fn index_of(text: &str) -> &'static str {
    let scheduled = &FIXTURE[FIXTURE.find("(machine-scheduler)").unwrap()..];
    scheduled.lines().find(|it| it.contains(text)).unwrap().split_once('B').unwrap().0
}

#[test]
fn the_plugins_facts_replace_what_is_inferred() {
    let index = index_of(" ADD32rr");
    let facts = format!(
        "reserved $esp $ebp $sil\nclass gr32 $ecx $eax $esi $edx $edi $ebx\n\
         instruction {index} commute 1 2\ninstruction {index} fold 0 1"
    );
    let Read { problem, function, .. } = read(&with_facts(&facts).0, "").unwrap();
    let target = function.unwrap().target;
    assert!(target.find("ebp").is_none() && target.find("esi").is_some());
    assert!(read(FIXTURE, "").unwrap().function.unwrap().target.find("ebp").is_some());
    let class = problem.classes.iter().find(|it| it.name == "gr32").unwrap();
    assert_eq!(class.registers[..3], ["ecx", "eax", "esi"].map(|it| register(&problem, it)));
    let all = problem.blocks.iter().flat_map(|it| &it.instructions);
    let add = all.filter(|it| !it.commutable.is_empty()).exactly_one().ok().unwrap();
    assert_eq!(add.commutable, [[1, 2]]);
    assert!(add.operands[0].may_fold && add.operands[1].may_fold);
}

#[test]
fn a_bad_fact_is_a_fault_at_its_line() {
    let index = index_of(" ADD32rr");
    for bad in [
        "reserved esp".into(),
        "class".into(),
        "instruction x cheap".into(),
        "instruction 7 cheap".into(),
        format!("instruction {index} commute 1"),
        format!("instruction {index} commute 0 1"),
        format!("instruction {index} fold 99"),
    ] {
        let (text, line) = with_facts(&bad);
        assert_eq!(read(&text, "").err().map(|it| it.line), Some(line), "{bad}");
    }
    let cut = with_facts("").0.replace("# End regscope trace", "");
    assert!(read(&cut, "").err().unwrap().cause.contains("cut off"));
}

/// Has the checker judge LLVM, `irc` and `quick` on each function, and returns how many there are.
fn survey(text: &str, troubles: &mut Vec<String>) -> usize {
    let (machines, all) = (machine::candidates(""), functions(text));
    for dumps in all.iter().filter(|it| it.is_allocated()) {
        let mut complain = |cause: String| troubles.push(format!("{}: {cause}", dumps.name));
        let read = dumps.read(&machines, "", None, None).map_err(|it| complain(format!("{it:?}")));
        let Ok(Read { problem, allocation, function, .. }) = read else { continue };
        verify(&problem, &allocation).unwrap_or_else(|it| complain(format!("LLVM {it:?}")));
        let Ok(function) = function.map_err(|it| complain(format!("{it:?}"))) else { continue };
        for strategy in ["irc", "quick"] {
            match allocate(function.clone(), strategy).allocated.as_ref().map(|it| &it.verified) {
                Some(Ok(_)) => {}
                verdict => complain(format!("{strategy} {verdict:?}")),
            }
        }
    }
    all.len()
}

#[test]
#[ignore = "needs LLVM"]
fn our_strategies_pass_the_checker_on_the_dumps_of_real_builds() {
    let programs = [
        "mixed.c",
        "unwinding.cpp",
        "programs/computed_goto.c",
        "programs/asm_goto.c",
        "programs/dynamic_stack.c",
    ];
    let (mut count, mut troubles) = (0, Vec::new());
    for triple in ["x86_64-linux-gnu", "aarch64-linux-gnu"] {
        for program in programs {
            let options = vec![format!("--target={triple}").into(), "-g".into()];
            let tools = crate::llvm::Tools {
                clang: Some("clang-19".into()),
                options,
                ..Default::default()
            };
            let path = std::path::Path::new("tests/llvm").join(program);
            let dumped = crate::llvm::dumping::dump(
                &path,
                None,
                &tools,
                Default::default(),
                &Control::default(),
            );
            count += survey(&dumped.ok().unwrap().text, &mut troubles);
        }
    }
    assert!(count > 20 && troubles.is_empty(), "{count}\n{}", troubles.join("\n"));
}

#[test]
fn a_load_from_a_local_is_not_taken_for_the_instruction_before_it() {
    let load = "MOV32rm %stack.0, 1, $noreg, 80, $noreg :: (load (s32) from %ir.cells)";
    let dump = |code: String| {
        let header = "# *** IR Dump After X (greedy) ***:\n# Machine code for function f:\n";
        format!("{header}0B\tbb.0:\n{code}\n# End machine code")
    };
    let reload = "MOV32rm %stack.1, 1, $noreg, 0, $noreg :: (load (s32) from %stack.1)";
    let texts = [
        dump(format!("32B\t  %1:gr32 = MOV32rr %0:gr32\n48B\t  %2:gr32 = {load}")),
        dump(format!("16B\t  %3:gr32 = {reload}\n32B\t  %4:gr32 = {load}")),
    ];
    let listings = texts.each_ref().map(|it| snapshots(it)[0].read().unwrap());
    let machine = machine::built_in("x86_64").unwrap();
    let features = Features::stated(machine, String::new(), &listings[0].body);
    let convention = Convention::usual(machine, &features);
    let file = RegisterFile::new(machine, &convention, listings[0].body.statements.iter());
    let forms = listings.each_ref().map(|it| Form::of_all(it, &file, 1));
    let [before, after] = [0, 1].map(|it| Side { listing: &listings[it], forms: &forms[it] });
    assert_eq!(Alignment::of(before, after).unwrap().earlier, [Some(0), Some(1)]);
}
