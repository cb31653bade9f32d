//! A session on LLVM's own run, with the plugin's trace and without.

use itertools::Itertools;

use super::tests::run;
use super::{Error, Session};
use crate::testing::{DUMPS, TRACED_DUMPS, compiler_session};
use crate::trace::{Standing, State, Trace, Word};

fn trace(session: &Session) -> &Trace {
    session.narrator().unwrap().trace
}

fn cost(session: &Session) -> u64 {
    session.history().leaf().priced().unwrap().cost
}

#[test]
fn the_steps_end_in_the_registers_that_the_rewriter_printed() {
    for session in [DUMPS, TRACED_DUMPS].map(compiler_session) {
        let (narrator, mut compared) = (session.narrator().unwrap(), 0);
        let end = State::at_end(narrator.trace);
        assert_eq!(end.count(Standing::Queued) + end.count(Standing::InHand), 0);
        for line in &narrator.trace.lines {
            let Some(step) = line.step else { continue };
            let printed = &narrator.compiled.allocation.blocks[line.block][step].text;
            for word in &line.words {
                if let Word::Range(range) = *word {
                    let register = narrator.register(end.place(range).unwrap());
                    assert!(printed.contains(&format!("${register}")), "{register}: {printed}");
                    compared += 1;
                }
            }
        }
        assert!(compared > 30);
    }
}

#[test]
fn no_step_leaves_two_overlapping_ranges_in_one_register() {
    for session in [DUMPS, TRACED_DUMPS].map(compiler_session) {
        let trace = trace(&session);
        for step in 0..=trace.steps().count() {
            let assigned = State::after(trace, step).assigned().collect_vec();
            for [(a, place), (b, other)] in assigned.into_iter().array_combinations() {
                let overlap = trace.ranges[a].spans.iter().any(|&it| trace.ranges[b].overlaps(it));
                assert!(place != other || !overlap, "step {step}");
            }
        }
    }
}

#[test]
fn the_plugin_adds_the_order_and_changes_no_edit() {
    let [plain, traced] = [DUMPS, TRACED_DUMPS].map(compiler_session);
    assert!(!trace(&plain).has_true_order() && trace(&traced).has_true_order());
    let edits = |it: &Session| {
        it.history()
            .leaf()
            .priced()
            .unwrap()
            .edits()
            .iter()
            .map(|it| (it.title(), it.cost))
            .collect_vec()
    };
    assert_eq!(edits(&plain), edits(&traced));
    let kinds = trace(&traced).steps().map(|it| it.kind()).collect_vec();
    assert!(["join", "refuse", "take", "evict", "spill"].iter().all(|it| kinds.contains(it)));
}

#[test]
fn a_trace_that_the_dumps_contradict_is_not_used() {
    let session = compiler_session(&TRACED_DUMPS.replace("assign %21 $ebp", "assign %21 $edx"));
    assert!(!trace(&session).has_true_order());
}

#[test]
fn breakpoints_stop_both_ways_and_each_step_tells_the_same_on_the_way_back() {
    let mut session = compiler_session(TRACED_DUMPS);
    run(&mut session, "break evict").unwrap();
    assert!(run(&mut session, "continue").unwrap().contains("It goes back to the queue"));
    let first = session.position();
    run(&mut session, "step").unwrap();
    run(&mut session, "reverse-continue").unwrap();
    assert_eq!(session.position(), first);

    run(&mut session, "goto 0").unwrap();
    let steps = session.history().len();
    let mut told = (0..steps).map(|_| run(&mut session, "step").unwrap()).collect_vec();
    told.pop();
    while let Some(expected) = told.pop() {
        assert_eq!(run(&mut session, "back").unwrap(), expected);
    }
}

#[test]
fn every_edit_has_a_step_for_its_cause() {
    for session in [DUMPS, TRACED_DUMPS].map(compiler_session) {
        let narrator = session.narrator().unwrap();
        for edit in narrator.priced.edits() {
            assert!(narrator.causes().of(edit).is_some(), "{}", edit.title());
        }
    }
}

#[test]
fn a_name_that_was_joined_away_names_what_it_became() {
    let mut session = compiler_session(DUMPS);
    assert_eq!(run(&mut session, "why %13"), run(&mut session, "why %23"));
    run(&mut session, "strategy quick").unwrap();
    run(&mut session, "pin %13 esi").unwrap();
    run(&mut session, "merge %13 %16.7").unwrap();
    run(&mut session, "continue").unwrap();
    let (graph, outcome) = (session.graph(), session.history().leaf().outcome.as_ref().unwrap());
    let register = outcome.assignment[graph.find("%23").unwrap()].unwrap();
    assert_eq!(graph.target().name(register), "esi");
    assert!(matches!(run(&mut session, "split %13 %16"), Err(Error::Refused(_))));
}

#[test]
fn our_strategies_take_over_and_are_priced_by_the_same_rule() {
    let mut session = compiler_session(TRACED_DUMPS);
    let theirs = cost(&session);
    run(&mut session, "strategy quick").unwrap();
    run(&mut session, "continue").unwrap();
    assert_eq!(session.history().leaf().outcome.as_ref().unwrap().flaw(), None);
    let comparison = run(&mut session, "versus compiler").unwrap();
    for cost in [theirs, cost(&session)] {
        assert!(comparison.contains(&crate::text::grouped(cost)), "{comparison}");
    }
    run(&mut session, "undo").unwrap();
    assert_eq!(cost(&session), theirs);
}

#[test]
fn a_name_means_the_piece_that_is_used_most() {
    let mut session = compiler_session(DUMPS);
    run(&mut session, "strategy quick").unwrap();
    run(&mut session, "pin sum edi").unwrap();
    run(&mut session, "finish").unwrap();
    let edits = session.history().leaf().priced().unwrap();
    let mut steps = edits.allocation.blocks.iter().flatten();
    let addition = steps.find(|it| it.text.contains("ADD32rr")).unwrap();
    assert!(addition.brief_text().starts_with("edi = "), "{}", addition.text);
    assert!(matches!(run(&mut session, "pin sum ecx"), Err(Error::Refused(_))));
}

#[test]
fn a_pin_repairs_the_compilers_allocation_and_undo_comes_back() {
    let mut session = compiler_session(DUMPS);
    let theirs = cost(&session);
    for register in ["esi", "ebp"] {
        run(&mut session, &format!("pin sum {register}")).unwrap();
        run(&mut session, "finish").unwrap();
        let leaf = session.history().leaf();
        assert_eq!(leaf.setup.strategy.to_string(), "repair");
        let mut steps = leaf.priced().unwrap().allocation.blocks.iter().flatten();
        let addition = steps.find(|it| it.text.contains("ADD32rr")).unwrap();
        let (result, _) = addition.text.split_once(" = ").unwrap();
        assert!(result.ends_with(register), "{}", addition.text);
        run(&mut session, "undo").unwrap();
        assert_eq!(cost(&session), theirs);
    }
}

#[test]
fn a_cure_gains_what_it_promised_and_its_recording_replays() {
    let mut session = compiler_session(TRACED_DUMPS);
    let (theirs, answer) = (cost(&session), run(&mut session, "why").unwrap());
    assert!(answer.starts_with("Avoidable."), "{answer}");
    run(&mut session, "apply").unwrap();
    let gain = crate::text::grouped(theirs - cost(&session));
    assert!(answer.contains(&format!("saves {gain}.")), "{gain}: {answer}");

    let replayed = Session::open_recording("test", &session.record()).unwrap();
    assert_eq!((cost(&replayed), replayed.record()), (cost(&session), session.record()));
}

#[test]
fn a_report_has_the_edits_and_the_notes() {
    let mut session = compiler_session(TRACED_DUMPS);
    run(&mut session, "note look here").unwrap();
    let report = super::markdown::report(&session, &Default::default()).unwrap();
    assert!(report.contains("| 20,000 | move of high") && report.contains("look here"), "{report}");
}
