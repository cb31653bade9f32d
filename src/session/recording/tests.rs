use crate::alloc::Control;
use crate::session::tests::{open, run, wander};
use crate::session::{Error, Options, Session};
use crate::testing::{TRACED_DUMPS, compiler_session, for_random_graphs, program_session, seeds};

#[test]
fn a_replay_equals_the_original_and_so_does_a_rerun() {
    for_random_graphs(500, 12, |graph, rng| {
        let mut original = wander(graph, rng, |_| {});
        original.marks.edit_note(original.playhead.spot(), "a \"note\"\n\u{1b}");
        let text = original.record();
        let replayed = Session::open_recording("test", &text).unwrap();
        assert_eq!((replayed.state(), replayed.note()), (original.state(), original.note()));
        assert_eq!(replayed.record(), text);
        assert_eq!(replayed.first_difference_on_rerun(&Control::default()), Ok(None));
    });
}

fn sample_recording() -> String {
    let mut session = open(include_str!("../../../sessions/sample.ron"));
    for line in ["step 2", "pin len r2", "continue"] {
        run(&mut session, line).unwrap();
    }
    session.record()
}

#[test]
fn a_tampered_recording_is_refused_with_the_cause() {
    let text = sample_recording();
    for (from, to, cause) in [
        ("version: 2,\n    name", "version: 3,\n    colour: 1, name", "from a newer regscope"),
        ("k: 3", "k: 4", "the input was changed"),
        ("cost: 10", "cost: 9", "the decisions cost 10, not 9"),
        ("\"m1.0 ", "\"m1.0 m1.0 ", "`merge sum ⇄ acc (Briggs)` is illegal"),
        ("\"m1.0 ", "\"m99.0 ", "`m99.0` is no decision here"),
        ("pin len r2", "quit", "is not an intervention"),
        ("after: (2,", "after: (200,", "has no step 200"),
        ("strategy: \"irc", "strategy: \"briggs", "the file was changed after it was recorded"),
        ("position: ", "position: 9", "there is no step"),
    ] {
        assert!(text.contains(from), "{from}");
        let error = Session::open_recording("test", &text.replacen(from, to, 1)).err().unwrap();
        assert!(error.to_string().contains(cause), "{error}");
    }
}

#[test]
fn a_recording_cut_off_anywhere_is_bad_input() {
    let text = sample_recording();
    for length in (0..text.len() - 1).filter(|&length| text.is_char_boundary(length)) {
        assert!(matches!(Session::open_recording("test", &text[..length]), Err(Error::File(_))));
    }
}

#[test]
fn a_recording_of_another_heuristic_replays_and_a_rerun_tells_the_difference() {
    let text = sample_recording()
        .replace("strategy: \"irc\"", "strategy: \"briggs\"")
        .replace("seal:", "//");
    let session = Session::open_recording("test", &text).unwrap();
    let difference = session.first_difference_on_rerun(&Control::default()).unwrap();
    assert_eq!(
        difference.unwrap(),
        "step 2 was `postpone idx ⇄ pos`, and is now `refuse idx ⇄ pos`"
    );
}

fn recordings_of_programs() -> [String; 2] {
    let horner = program_session(include_str!("../../../sessions/horner.ir"), Options::default());
    let scripts = [
        (horner, ["step 20", "spill count", "continue", "note spilled"]),
        (compiler_session(TRACED_DUMPS), ["step 30", "note greedy", "pin sum edi", "continue"]),
    ];
    scripts.map(|(mut session, lines)| {
        lines.into_iter().for_each(|line| _ = run(&mut session, line).unwrap());
        session.record()
    })
}

#[test]
fn a_recording_of_a_program_needs_nothing_but_its_problem() {
    for text in recordings_of_programs() {
        let session = Session::open_recording("test", &text).unwrap();
        assert_eq!(session.record(), text);
        assert_eq!(session.first_difference_on_rerun(&Control::default()), Ok(None));

        // No reader could take this input.
        let (start, end) =
            (text.find("    input_digest:").unwrap(), text.find("    problem:").unwrap());
        let input = format!("input_digest: \"{}\", input: \"?\",", super::digest("?"));
        let other = [&text[..start], &input, &text[end..]].concat().replace("seal:", "//");
        let replayed = Session::open_recording("test", &other).unwrap();
        assert_eq!(replayed.state(), session.state());
        let cost = |it: &Session| it.history().leaf().priced().unwrap().cost;
        assert_eq!(cost(&replayed), cost(&session));
    }
}

#[test]
fn the_splitter_outlasts_a_compilers_run_in_a_recording_too() {
    let mut live = compiler_session(TRACED_DUMPS);
    for line in ["splitter everywhere", "strategy compiler"] {
        run(&mut live, line).unwrap();
    }
    let reopened = Session::open_recording("test", &live.record()).unwrap();
    let [live, reopened] = [live, reopened].map(|mut session| {
        run(&mut session, "strategy irc").unwrap();
        session.graph().node_count()
    });
    assert_eq!(live, reopened);
}

#[test]
fn a_damaged_problem_is_refused_or_opens_without_a_panic() {
    for text in recordings_of_programs() {
        let panics = |&seed: &u64| {
            let changes = fastrand::Rng::with_seed(seed).u128(..).to_le_bytes();
            let damaged =
                super::with_damaged_problem(&text, &changes[..4 + 4 * (seed as usize % 2)]);
            std::panic::catch_unwind(|| crate::fuzzing::recording(damaged.as_bytes())).is_err()
        };
        assert_eq!(seeds(150).filter(panics).collect::<Vec<_>>(), [0; 0]);
    }
}
