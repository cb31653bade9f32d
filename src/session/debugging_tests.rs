//! Breakpoints, histories, branches and hints, against stepping through by hand.

use super::command::Motion;
use super::tests::{open, run, wander};
use super::*;
use crate::alloc::Decision;
use crate::testing::{for_random_graphs, ron_input, session_on};

const SAMPLE: &str = include_str!("../../sessions/sample.ron");

fn stops(session: &Session, breakpoint: &str, command: &str, from: &str) -> Vec<usize> {
    let mut session = session.clone();
    [from, &format!("break {breakpoint}")]
        .iter()
        .for_each(|line| drop(run(&mut session, line).unwrap()));
    let command = command.parse().unwrap();
    let next = || {
        session.execute(&command, None, &Control::default()).unwrap().map(|_| session.position())
    };
    std::iter::from_fn(next).collect()
}

#[test]
fn a_breakpoint_stops_exactly_where_its_condition_begins() {
    let mut total = 0;
    for_random_graphs(700, 12, |graph, rng| {
        let (mut session, limit) = (wander(graph, rng, |_| {}), rng.u64(..20));
        session.go(Motion::END, &Control::default()).unwrap();
        let last = session.history().len();
        let facts = |position| {
            session.go(Motion::To(position), &Control::default()).unwrap();
            let is_select = matches!(
                session.history().event_at(position),
                Event::Decision(Decision::Select(..), _)
            );
            [
                !session.playhead.colorability().is_greedy(),
                session.playhead.tally().cost() > limit,
                is_select,
            ]
        };
        let facts: Vec<_> = (0..=last).map(facts).collect();
        for (index, breakpoint) in
            ["stuck".into(), format!("cost {limit}"), "select".into()].iter().enumerate()
        {
            let begins = |&at: &usize| facts[at][index] && (index == 2 || !facts[at - 1][index]);
            let mut expected: Vec<_> = (1..facts.len()).filter(begins).collect();
            assert_eq!(stops(&session, breakpoint, "continue", "rewind"), expected, "{breakpoint}");
            total += expected.len() * usize::from(index < 2);
            expected.retain(|&it| it + 1 < facts.len());
            expected.reverse();
            assert_eq!(
                stops(&session, breakpoint, "reverse-continue", "finish"),
                expected,
                "{breakpoint}"
            );
        }
    });
    assert!(total > 50, "{total}");
}

fn menu(session: &mut Session, line: &str) -> Vec<explain::Choice> {
    session.execute(&line.parse().unwrap(), None, &Control::default()).unwrap().unwrap().menu
}

#[test]
fn a_history_lists_what_touched_a_move_and_its_breakpoint_stops_there() {
    let mut session = open(SAMPLE);
    let history = menu(&mut session, "history idx pos");
    assert_eq!(history[0].label, "step 2: postpone idx ⇄ pos");
    let jumps: Vec<_> = stops(&session, "idx pos", "continue", "rewind")
        .iter()
        .map(|it| format!("goto {it}"))
        .collect();
    assert_eq!(history.into_iter().flat_map(|it| it.commands).collect::<Vec<_>>(), jumps);
}

#[test]
fn named_branches_and_bookmarks_outlive_a_recording_and_a_reload() {
    let mut session = open(SAMPLE);
    for line in [
        "step",
        "merge idx pos",
        "name forced",
        "mark there",
        "note kept",
        "switch 1",
        "spill len",
        "break freeze",
    ] {
        run(&mut session, line).unwrap();
    }
    let replayed = Session::open_recording("test", &session.record()).unwrap();
    let Reloaded { session: reloaded, .. } = Reloaded::of(
        &session,
        ron_input(&SAMPLE.replace("\"acc\", 10", "\"acc\", 20")),
        &Control::default(),
    )
    .unwrap();
    for mut session in [replayed, reloaded.clone()] {
        let compared = run(&mut session, "versus 1 forced").unwrap();
        assert!(
            compared.contains("Cost 10 → 0") && compared.contains("Moves that go: idx ⇄ pos (10)"),
            "{compared}"
        );
        assert!(run(&mut session, "versus forced").unwrap().contains("Newly spilled: len."));
        run(&mut session, "goto there").unwrap();
        assert_eq!(
            (session.history.branch_name(), session.note(), session.breakpoints().len()),
            (Some("forced"), Some("kept"), 1)
        );
    }
    assert!(
        run(&mut reloaded.clone(), "versus before")
            .unwrap()
            .contains("They make the same decisions")
    );
    assert!(run(&mut session, "versus irc briggs").unwrap().contains("They part at decision"));
}

#[test]
fn a_reload_keeps_notes_off_the_timeline_and_tells_what_a_named_branch_lost() {
    let reload = |lines: &[&str], text: &str| {
        let mut session = open(SAMPLE);
        lines.iter().for_each(|line| drop(run(&mut session, line).unwrap()));
        Reloaded::of(&session, ron_input(text), &Control::default()).unwrap()
    };
    let Reloaded { session: noted, .. } =
        reload(&["step 9", "note later", "back 6", "merge idx pos"], SAMPLE);
    assert_eq!(noted.record().matches("\"later\"").count(), 1);

    let lines = ["name base", "merge idx pos", "name forced", "switch base", "spill len"];
    let Reloaded { session: renamed, story } = reload(&lines, &SAMPLE.replace("idx", "index"));
    assert_eq!(renamed.history.branch_names()[0], "base");
    assert!(
        story.lines.last().unwrap().starts_with("On forced, `merge idx pos` no longer applies")
    );
}

#[test]
fn the_hints_lead_to_the_optimum() {
    let (mut beaten, mut reached) = (0, 0);
    for_random_graphs(400, 14, |graph, _| {
        let mut session = session_on(graph, Options::default());
        let rank = |it: &Outcome| (it.price.spilled.len(), it.price.cost);
        let gap = optimum::Gap::of(&mut session, &Control::default()).unwrap();
        let (now, best) = (rank(&gap.now), rank(&gap.best));
        let hints = menu(&mut session, "hints");
        if let Some(last) = hints.last() {
            for line in &last.commands {
                let Ok(command::Command::Intervene(made)) = line.parse() else { panic!("{line}") };
                session.intervene_and_report(made, &Control::default()).unwrap();
            }
            let after = rank(&session.plan(&Control::default()).unwrap());
            assert!(after < now);
            reached += usize::from(after == best);
        }
        beaten += usize::from(best < now && best.0 == 0);
    });
    assert!(beaten > 10 && reached * 10 >= beaten * 9, "{reached} of {beaten}");
}
