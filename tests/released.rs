//! What the first release promised. A later one may add to each of these lists, but not take from them.

mod common;

use std::fmt::{Debug, Display};
use std::fs;
use std::hash::Hash;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::process::{Command, ExitCode};
use std::time::Duration;

use common::c_programs::output;
use common::corpus::shared;
use common::{Output, regscope, with_input};
use regscope::{Allocation, Error, Graph, Node};
use serde_json::{Value, json};

const GRAPH: &str = "tests/fixtures/v1/graph.ron";
const PROGRAM: &str = "sessions/horner.ir";
const MACHINE: &str = "tests/fixtures/v1/machine.mir";
const RECORDING: &str = "tests/fixtures/v1/recording.ron";
const SAMPLE: &str = "sessions/sample.ron";

fn words(line: &str) -> Vec<String> {
    shlex::split(line).unwrap()
}

fn run(line: &str) -> Output {
    regscope(words(line))
}

fn succeeds(line: &str) -> String {
    let output = run(line);
    assert_eq!(output.code, 0, "{line}: {}", output.stderr);
    output.stdout
}

/// Whether the arguments parse. Help comes only after all that stands before it has.
fn parses(line: &str) -> bool {
    run(&format!("{line} --help")).code == 0
}

#[test]
#[ignore = "needs the released recordings"]
fn every_released_recording_replays_to_the_same_result() {
    let folder = tempfile::tempdir().unwrap();
    let archive = shared("released/v1/recordings.tar.xz");
    output(Command::new("tar").args(["-xf", &archive, "-C"]).arg(folder.path()));
    let expected = fs::read_to_string(folder.path().join("expected.jsonl")).unwrap();
    let recordings = fs::read_dir(&folder).unwrap().count() - 1;
    assert!(recordings > 0 && expected.lines().count() == recordings);

    let mut failures = Vec::new();
    for line in expected.lines() {
        let expected: Value = serde_json::from_str(line).unwrap();
        let name = expected["file"].as_str().unwrap();
        let replayed = regscope(["replay", "--json", folder.path().join(name).to_str().unwrap()]);
        if replayed.code != 0 {
            failures.push(format!("{name}: exit {}: {}", replayed.code, replayed.stderr));
            continue;
        }
        let report = replayed.json().remove(0);
        for key in ["cost", "spilled", "assignment", "steps"] {
            let (now, then) = (&report[key], &expected["replay"][key]);
            if now != then || then.is_null() {
                failures.push(format!("{name}: `{key}` is {now}, and was {then}"));
            }
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

#[test]
fn every_subcommand_takes_its_options_and_the_common_ones() {
    let common = "-k 3 --target x86 --spiller chaitin --splitter none --strategy irc --model cut \
                  --time-limit 0.5 --function f --format ron --clang clang --llc llc --json";
    for line in [
        "FILE --theme dark --from SOLUTION --no-mouse",
        "run FILE -x step -x back --solution OUT --emit OUT --record OUT",
        "check FILE SOLUTION",
        "replay SESSION --rerun",
        "compare ONE TWO --reference FILE --each -j 2",
        "compare ONE --jobs 2",
        "export FILE --to dot -o OUT",
        "export FILE --to dot --output OUT",
        "reduce FILE --keep uncolorable -o OUT",
        "reduce FILE --test true --output OUT",
        "interpret FILE 1 2",
        "gen split --nodes 9 --seed 2",
        "gen program --instructions 9 --seed 2",
        "gen from-cnf FILE --stage flow",
        "gen from-cnf FILE --read-back SOLUTION",
        "gen target NAME",
        "gen completions bash",
        "gen man",
    ] {
        assert!(parses(&format!("{line} {common}")), "{line}");
    }
    assert!(!parses("run FILE --no-such-option") && !parses("run FILE --spiller no-such-value"));
    for line in ["-h", "--help", "help run", "-V", "--version"] {
        assert!(!succeeds(line).is_empty(), "{line}");
    }
    succeeds(&format!("run {MACHINE} -- -O1"));
}

#[test]
fn every_option_takes_its_values() {
    let strategies = "irc briggs aggressive park-moon brute-force chordal decoalesce preferred \
                      recolor quick optimal ilp elimination-order shorts-first longs-first \
                      irc+aggressive+degree briggs+aggressive+degree aggressive+degree \
                      park-moon+degree decoalesce+degree preferred+sleeping+degree \
                      brute-force+aggressive+local+packets+sleeping+degree \
                      chordal+aggressive+local+packets+sleeping+degree \
                      ilp+basic ilp+clique ilp+cut ilp+complete";
    let targets = "generic pairs unaligned-pairs wrapping-pairs x86 arm-vfp";
    for (start, values) in [
        (&*format!("run {SAMPLE} --strategy"), strategies),
        (&format!("compare {SAMPLE} --strategy"), "irc,quick"),
        (&format!("run {SAMPLE} --strategy ilp --model"), "basic clique cut complete"),
        (&format!("run {PROGRAM} --spiller"), "decoupled chaitin none"),
        (&format!("run {PROGRAM} --splitter"), "none constraints everywhere"),
        (&format!("export {SAMPLE} --to"), "occ dimacs ron dot lp svg markdown"),
        (&format!("reduce {SAMPLE} -k 2 --keep"), "uncolorable 'irc spills'"),
        (&format!("reduce {SAMPLE} --keep"), "'irc > optimal'"),
        ("gen program --target", targets),
        ("gen target", targets),
        ("gen target", "x86-64 i386 aarch64 riscv64 armv7"),
        ("gen completions", "bash elvish fish powershell zsh"),
    ] {
        for value in words(values) {
            assert!(!succeeds(&format!("{start} '{value}'")).is_empty());
        }
    }
    for (start, values) in [
        ("run FILE --format", "occ dimacs appel ron program mir"),
        ("gen from-cnf FILE --stage", "flow intervals program"),
    ] {
        for value in words(values) {
            assert!(parses(&format!("{start} {value}")), "{start} {value}");
        }
    }
    let is_theme = |name| !run(&format!("--theme {name}")).stderr.contains("no such theme");
    assert!(["dark", "light", "colour-blind", "mono"].into_iter().all(is_theme));
    assert!(!is_theme("plaid"));
}

#[test]
fn every_debugger_command_is_understood() {
    let folder = tempfile::tempdir().unwrap();
    let commands = "step, step 2, back, back 2, phase, phase-back, continue, reverse-continue, \
        finish, rewind, goto 1, next-mark, previous-mark, play, break sum, break sum at, \
        break stuck, breaks, delete, delete 1, history, history sum, history sum at, note, \
        note some text, mark here, marks, branches, name this, switch this, versus quick, \
        versus irc quick, why, why sum, why sum at, blame, hints, diff, peak, fewest, core, \
        chordal, search, search sum, select sum, select sum at, pin sum r0, unpin sum, \
        forbid sum r0, merge sum at, split sum at, spill sum, keep sum, split-at 9, \
        split-at 9 sum, spiller chaitin, splitter everywhere, release sum, k 5, strategy quick, \
        apply, adopt, recolor, recolor sum=r0 at=-, undo, redo, forget, next-view, previous-view, \
        graph, moves, nodes, steps, compare, cuts, code, registers, down, up, page-down, page-up, \
        first, last, inspect, sort, open, open OUT, save, save OUT, export dot OUT, solution OUT, \
        emit OUT, edit, reload, restore, discard, help, tour, end-tour, prompt, cancel, \
        theme dark, mouse, suspend, quit";
    // A copy, since `save` writes beside its input.
    let (input, out) = (folder.path().join("input.ir"), folder.path().join("out"));
    fs::copy(PROGRAM, &input).unwrap();
    let is_understood = |command: &str| {
        let command = command.replace("OUT", out.to_str().unwrap());
        let mut regscope = Command::new(common::binary());
        regscope.arg("run").arg(&input).args(["-x", &command]).current_dir(&folder);
        let output = regscope.output().unwrap();
        let stderr = String::from_utf8_lossy(&output.stderr);
        matches!(output.status.code(), Some(0..=2))
            && !["is not a command", "usage:"].iter().any(|it| stderr.contains(it))
    };
    let lost: Vec<&str> = commands.split(", ").filter(|it| !is_understood(it)).collect();
    assert!(lost.is_empty(), "{lost:?}");
    assert!(!["frobnicate", "pin sum", "undo 1 2 3"].into_iter().any(is_understood));
}

/// `shape` has a type's name for each value. Its one element stands for all of an array's, which
/// must have some, and the key `*` likewise for an object's. Further keys are allowed.
#[track_caller]
fn assert_shape(value: &Value, shape: &Value, path: &str) {
    match (shape, value) {
        (Value::Object(shapes), Value::Object(values)) if !values.is_empty() => {
            for (key, shape) in shapes {
                let path = format!("{path}.{key}");
                match values.get(key) {
                    Some(value) => assert_shape(value, shape, &path),
                    None if key == "*" => {
                        values.values().for_each(|it| assert_shape(it, shape, &path))
                    }
                    None => panic!("{path} is missing"),
                }
            }
        }
        (Value::Array(shapes), Value::Array(values)) if !values.is_empty() => {
            values.iter().for_each(|it| assert_shape(it, &shapes[0], path))
        }
        _ => {
            let fits = match shape.as_str() {
                Some("string") => value.is_string(),
                Some("integer") => value.is_u64(),
                Some("number") => value.is_number(),
                Some("boolean") => value.is_boolean(),
                Some("array") => value.is_array(),
                Some("null") => value.is_null(),
                _ => false,
            };
            assert!(fits, "{path} is {value}, not {shape}");
        }
    }
}

fn first_object(output: Output) -> Value {
    let line = output.stdout.lines().next().unwrap_or_else(|| panic!("{}", output.stderr));
    serde_json::from_str(line).unwrap()
}

fn overhead() -> Value {
    json!({
        "moves": "integer", "swaps": "integer", "stores": "integer", "reloads": "integer",
        "rematerialized": "integer",
    })
}

#[test]
fn reports_keep_their_keys_and_types() {
    let has = |line: String, shape: Value| {
        assert_shape(&first_object(run(&format!("{line} --json"))), &shape, &line)
    };
    let tally = json!({"moves": "integer", "weight": "integer"});
    let report = json!({
        "name": "string", "strategy": "string", "nodes": "integer", "registers": "integer",
        "greedy_k_colorable": "boolean", "cost": "integer", "remaining_moves": "integer",
        "spilled": "array", "colorable": "boolean", "lower_bound": "integer", "optimal": "boolean",
        "steps": "integer", "seconds": "number", "chordal": "boolean",
        "counts": {
            "merged": {"*": tally}, "decoalesced": tally, "passes": "integer",
            "recolorings": "integer",
        },
    });
    for line in [format!("run {SAMPLE}"), format!("replay {RECORDING}")] {
        has(line.clone(), report.clone());
        has(line, json!({"assignment": {"*": "string"}}));
    }
    has(format!("compare {SAMPLE}"), report);
    has(format!("run {SAMPLE}"), json!({"counts": {"merged": {"Briggs": tally, "George": tally}}}));
    has(
        format!("run {SAMPLE} -k 2 --strategy optimal"),
        json!({"conflict": ["string"], "spilled": ["string"], "lower_bound": "null"}),
    );
    for line in [format!("run {PROGRAM}"), format!("compare {PROGRAM}"), format!("run {MACHINE}")] {
        has(line, json!({"overhead": overhead(), "rounds": "integer", "pressure": "integer"}));
    }

    let folder = tempfile::tempdir().unwrap();
    let known = folder.path().join("known.tsv");
    fs::write(&known, "file\tlower\tupper\nsample.ron\t0\t0\n").unwrap();
    has(
        format!("compare {SAMPLE} --reference '{}'", known.display()),
        json!({"reference_optimum": "integer"}),
    );
}

#[test]
#[ignore = "needs LLVM"]
fn compare_keeps_the_key_for_llvms_own_allocation() {
    let report = first_object(run(&format!("compare {MACHINE} --strategy irc --json")));
    assert_shape(&report, &json!({"llvm_overhead": overhead()}), "compare");
}

#[test]
fn check_keeps_its_keys_and_types() {
    let check =
        |solution: &str| first_object(with_input(["check", SAMPLE, "-", "--json"], solution));
    let legal = json!({
        "name": "string", "nodes": "integer", "registers": "integer", "legal": "boolean",
        "violations": "array", "cost": "integer", "spilled": "array", "lower_bound": "integer",
        "optimal": "boolean", "gap": "integer",
        "avoidable": [{"ends": ["string"], "weight": "integer"}],
    });
    assert_shape(&check("8 3  2 1 0 2 1 2 1 0"), &legal, "legal");
    assert_shape(&check("8 3  2 1 -1 2 1 2 1 0"), &json!({"spilled": ["string"]}), "spilling");
    let illegal = json!({
        "violations": ["string"], "cost": "null", "lower_bound": "null", "gap": "null",
    });
    assert_shape(&check("8 3  0 0 0 0 0 0 0 0"), &illegal, "illegal");
}

#[test]
fn csv_keeps_its_columns_in_their_places() {
    let released = "name,strategy,nodes,registers,greedy_k_colorable,cost,spills,lower_bound,\
                    optimal,seconds,decoalesced,passes,reference_optimum,overhead,llvm_overhead,";
    let table = succeeds(&format!("compare {SAMPLE} --csv"));
    let header = table.lines().next().unwrap();
    assert!(format!("{header},").starts_with(released), "{header}");
}

#[test]
fn exit_codes_keep_their_meanings() {
    let other_strategy = succeeds(&format!("run {SAMPLE} -x 'split sum acc' --record -"))
        .replace("\"irc\"", "\"briggs\"");
    for (code, line, input) in [
        (0, format!("run {GRAPH}"), ""),
        (0, format!("run {SAMPLE} -k 2"), ""),
        (0, format!("replay {RECORDING}"), ""),
        (0, format!("check {SAMPLE} -"), "8 3  2 1 0 2 1 2 1 0"),
        (1, format!("check {SAMPLE} -"), "8 3  0 0 0 0 0 0 0 0"),
        (1, format!("run {SAMPLE} -k 2 --strategy optimal"), ""),
        (1, format!("run {SAMPLE} -x 'merge len sum'"), ""),
        (1, "replay - --rerun".into(), &other_strategy),
        (2, "run -".into(), "Graph("),
        (2, "run missing".into(), ""),
        (2, "run".into(), ""),
        (2, format!("run {SAMPLE} --no-such-option"), ""),
        (2, format!("run {SAMPLE} -x frobnicate"), ""),
        (2, format!("replay {RECORDING} -k 4"), ""),
        (2, format!("compare {SAMPLE} missing"), ""),
    ] {
        let output = with_input(words(&line), input);
        assert_eq!(output.code, code, "{line}: {}", output.stderr);
    }
}

/// This fails by not compiling, or by another cost.
#[test]
fn the_rust_api_for_functions_keeps_its_signatures() {
    use regscope::{Edit, Explanation, Function, Instruction, Operand, Verdict};
    let _: fn(&str) -> Function = Function::new;
    let _: [fn(&mut Function, &str, &[&str]); 4] =
        [Function::add_class, Function::set_units, Function::begin_block, Function::add_successor];
    let _: [fn(&mut Function, &[&str]); 2] = [Function::reserve, Function::add_callee_saved];
    let _: [fn(&mut Function, &str, &str); 4] =
        [Function::copy, Function::insert_move, Function::insert_swap, Function::insert_repeat];
    let _: fn(&mut Function, f64) = Function::set_frequency;
    let _: fn(&mut Function) = Function::fix_edges;
    let _: fn(&mut Function, Instruction) = Function::push;
    let _: fn(&Function) -> Result<String, Error> = Function::to_text;
    let operand: Operand =
        Operand::new("x", "r0").must_be_in("r0").or_memory().tied_to(0).early().late();
    let instruction = Instruction::new("add").writes(operand.clone()).reads(operand).literal("1");
    let _: Instruction = instruction.clobbers(&["r1"]).commutes().cheap();

    let function = Function::from_text(include_str!("fixtures/v1/allocation.pair")).unwrap();
    assert_eq!(function.check(), Ok(46_000u64));
    let Explanation { cost, best_cost, is_best_optimal, edits, .. } =
        function.explain(Duration::ZERO).unwrap();
    let _: (u64, u64, bool) = (cost, best_cost, is_best_optimal);
    let Edit { kind, value, line, cost, verdict, reason, .. } = edits[0].clone();
    let _: (&str, Option<String>, Option<usize>, u64, String) = (kind, value, line, cost, reason);
    assert!(
        [Verdict::Avoidable, Verdict::Trade, Verdict::Forced, Verdict::Unknown].contains(&verdict)
    );
}

#[test]
fn the_recordings_of_other_compilers_replay() {
    for (name, key, cost) in
        [("ira", "cost", 299), ("regalloc2", "total_cost", 61_000), ("pair", "total_cost", 46_000)]
    {
        let report =
            first_object(run(&format!("replay tests/fixtures/v2/{name}-recording.ron --json")));
        assert_eq!(report[key], cost, "{name}");
    }
}

#[test]
fn gccs_findings_keep_their_keys_and_types() {
    let report =
        first_object(run("explain tests/fixtures/v1/ira.txt --format ira --function nest --json"));
    let finding = json!({
        "kind": "string", "cause": "string", "name": "string", "cost": "integer",
        "source_line": "integer", "verdict": "string", "reason": "string",
    });
    assert_shape(
        &report,
        &json!({"regions": "integer", "parting": "null", "findings": [finding]}),
        "",
    );
}

/// Most of this fails by not compiling.
#[test]
fn the_rust_api_keeps_its_signatures_and_traits() {
    fn is_plain<T>()
    where
        T: Clone + Debug + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + 'static,
    {
    }
    fn is_key<T: Copy + Eq + Hash>() {}
    fn is_error<T: std::error::Error + Display + Eq>() {}
    let _ = [is_plain::<Graph>, is_plain::<Node>, is_plain::<Allocation>, is_plain::<Error>];
    let _ = [is_key::<Node>, is_error::<Error>];
    let _: fn() -> ExitCode = regscope::main;

    let new: fn(usize) -> Graph = Graph::new;
    let add_node: fn(&mut Graph, String) -> Node = Graph::add_node;
    let interfere: fn(&mut Graph, Node, Node) = Graph::interfere;
    let add_move: fn(&mut Graph, Node, Node, u64) = Graph::add_move;
    let pin: fn(&mut Graph, Node, usize) = Graph::pin;
    let forbid: fn(&mut Graph, Node, usize) = Graph::forbid;
    let to_ron: fn(&Graph) -> Result<String, Error> = Graph::to_ron;
    let allocate: fn(&Graph, &str, Duration) -> Result<Allocation, Error> = Graph::allocate;
    let register: fn(&Allocation, Node) -> Option<usize> = Allocation::register;

    let mut graph = new(3);
    let (a, b, c) = (add_node(&mut graph, "a".into()), graph.add_node("b"), graph.add_node('c'));
    interfere(&mut graph, a, b);
    add_move(&mut graph, b, c, 10);
    add_move(&mut graph, a, c, 1);
    pin(&mut graph, c, 2);
    forbid(&mut graph, a, 0);
    let best = allocate(&graph, "optimal", Duration::MAX).unwrap();
    let Allocation { cost, is_optimal, is_colorable, .. } = best;
    let verdict: (u64, bool, Option<bool>) = (cost, is_optimal, is_colorable);
    assert_eq!(verdict, (1, true, Some(true)));
    assert_eq!([a, b, c].map(|it| register(&best, it)), [Some(1), Some(2), Some(2)]);

    let opened = with_input(words("run - --json --strategy optimal"), &to_ron(&graph).unwrap());
    assert_eq!(opened.json()[0]["assignment"], json!({"a": "r1", "b": "r2", "c": "r2"}));
    assert!(allocate(&graph, "guess", Duration::MAX).unwrap_err().to_string().contains("guess"));
}
