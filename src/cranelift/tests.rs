use itertools::Itertools;

use super::*;
use crate::check::allocation::verify;
use crate::model::Costs;
use crate::trace::State;

const LOG: &str = include_str!("../../tests/fixtures/v1/regalloc2.txt");
const TRACED: &str = include_str!("../../tests/fixtures/v1/regalloc2-trace.txt");

fn first(log: &str) -> Result<Read, Fault> {
    let (name, range) = sections(log).remove(0);
    read(&name, &log[range], Isa::named("x86_64").ok())
}

/// `None` if it is refused, or the checker rejects it.
fn cost(log: &str) -> Option<u64> {
    let Posed { problem, allocation, .. } = first(log).ok()?.posed;
    verify(&problem, &allocation).ok()?;
    Some(Costs::default().total(&problem, &allocation))
}

#[test]
fn functions_have_their_names() {
    let names = sections(LOG).into_iter().map(|it| it.0).collect_vec();
    assert_eq!(names[..2], ["tally", "wasm[0]::array_to_wasm_trampoline[1]"]);
}

#[test]
fn any_loggers_prefix_will_do() {
    let results =
        LOG.lines().filter_map(|it| Some(it.split_once("regalloc2::ion::dump: ")?.1)).collect_vec();
    for prefix in [
        "",
        "[2026-01-01T00:00:00Z INFO  regalloc2::ion::dump] ",
        " INFO regalloc2::ion::dump > ",
        "job 7 | I/ra2(12): ",
    ] {
        let log = results.iter().map(|it| format!("{prefix}{it}\n")).join("");
        assert!(is_log(&log), "{prefix}");
        assert_eq!(cost(&log), Some(61_000), "{prefix}");
    }
}

#[test]
fn a_loop_turns_four_times() {
    let frequencies =
        first(LOG).unwrap().posed.problem.blocks.iter().map(|it| it.frequency).collect_vec();
    assert_eq!(frequencies[..3], [1000, 4000, 1000]);
}

#[test]
fn the_log_without_any_one_move_is_rejected() {
    let own = &LOG[sections(LOG).remove(0).1];
    let moves = own.lines().filter(|it| it.contains(": move ")).collect_vec();
    assert!(moves.len() >= 8);
    for line in moves {
        assert_eq!(cost(&own.replacen(line, "", 1)), None, "{line}");
    }
}

#[test]
fn a_bad_operand_is_refused_at_its_line() {
    let fault = first(&LOG.replacen("v229i reg [p3i]", "v229i reg [q3]", 1)).err().unwrap();
    assert_eq!(fault.line, 1 + LOG.lines().position(|it| it.contains("v229i reg")).unwrap());
}

#[test]
fn a_trace_has_the_merges_evictions_and_splits() {
    let Read { trace, caveats, posed } = first(TRACED).unwrap();
    let trace = trace.unwrap();
    let kinds = trace.steps().map(|it| it.kind()).unique().collect_vec();
    assert!(caveats.is_empty() && trace.is_sound(&posed.problem));
    assert!(["join", "evict", "split", "spill"].iter().all(|it| kinds.contains(it)), "{kinds:?}");
    assert!(State::at_end(&trace).assigned().count() > 5);
    assert_eq!(cost(TRACED), cost(LOG));
}
