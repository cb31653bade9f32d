use fastrand::Rng;

use super::command::{Command, Motion};
use super::explain::Focus;
use super::*;
use crate::alloc::constraint::Constraint;
use crate::alloc::tally::Tally;
use crate::graph::greedy::starved_node;
use crate::testing::*;

pub fn run(session: &mut Session, line: &str) -> Result<String, Error> {
    let told = session.execute(&line.parse::<Command>()?, None, &Control::default())?;
    Ok(told.as_ref().unwrap_or(session.story()).lines.join(" "))
}

pub fn open(text: &str) -> Session {
    Session::new(ron_input(text), Options::default()).unwrap()
}

fn random_motion(rng: &mut Rng) -> Motion {
    let motions = [
        Motion::Step(rng.usize(..12)),
        Motion::Back(rng.usize(..4)),
        Motion::Phase,
        Motion::PhaseBack,
        Motion::END,
    ];
    motions[rng.usize(..motions.len())]
}

/// A session after a random mix of steps and interventions; `watch` sees it after each.
pub fn wander(graph: &Graph, rng: &mut Rng, mut watch: impl FnMut(&Session)) -> Session {
    let strategy = rng.choice(crate::alloc::tests::every_variant().collect::<Vec<_>>()).unwrap();
    let mut session = session_on(graph, Options { strategy, ..Options::default() });
    for _ in 0..10 {
        if rng.bool() {
            session.go(random_motion(rng), &Control::default()).unwrap();
        } else {
            let before = session.state().clone();
            let made =
                session.intervene(random_intervention(session.graph(), rng), &Control::default());
            assert!(made.is_ok() || *session.state() == before);
        }
        watch(&session);
    }
    session
}

#[test]
fn interventions_are_honoured_to_the_end_and_cause_no_needless_spill() {
    for_random_graphs(1000, 12, |graph, rng| {
        let mut session = wander(graph, rng, |_| {});
        let outcome = session.plan(&Control::default()).unwrap();
        let (leaf, has) = (session.history().leaf(), |node: Node| outcome.assignment[node]);
        assert_eq!(
            crate::check::check(&leaf.setup.graph, &outcome.assignment),
            Ok(outcome.price.clone())
        );
        for &constraint in &leaf.setup.constraints {
            assert!(match constraint {
                Constraint::Pin(node, reg) => has(node) == Some(reg),
                Constraint::Forbid(node, reg) => has(node) != Some(reg),
                Constraint::Merge(a, b) => has(a) == has(b),
                Constraint::Apart(a, b) => has(a).is_none() || has(a) != has(b),
                Constraint::Spill(node) => has(node).is_none(),
            });
        }
        if leaf.stuck_at_start == 0 && !leaf.setup.strategy.may_add_spills() {
            assert_eq!(
                outcome.price.spilled.len(),
                leaf.setup.requested_spills(),
                "{}",
                session.record()
            );
        }
    });
}

#[test]
fn any_mix_of_steps_and_interventions_undoes_to_the_exact_state() {
    for_random_graphs(500, 12, |graph, rng| {
        let control = Control::default();
        let mut session = session_on(graph, Options::default());
        let (start, mut before) = (session.state().clone(), Vec::new());
        for _ in 0..8 {
            session.go(random_motion(rng), &control).unwrap();
            let state = (session.state().clone(), session.position());
            if session.intervene(random_intervention(session.graph(), rng), &control).is_ok() {
                before.push(state);
            }
        }
        let end = session.state().clone();
        for state in before.iter().rev() {
            session.undo().unwrap();
            assert_eq!((session.state(), session.position()), (&state.0, state.1));
        }
        assert!(session.undo().is_err());
        before.iter().for_each(|_| drop(session.redo().unwrap()));
        assert_eq!(*session.state(), end);
        session.go(Motion::To(0), &control).unwrap();
        assert_eq!(*session.state(), start);
    });
}

#[test]
fn the_status_equals_a_recomputation_from_scratch() {
    for_random_graphs(300, 9, |graph, rng| {
        wander(graph, rng, |session| {
            let mut fresh = session.branch().setup.start();
            fresh.seek(&session.branch().log, session.state().step());
            assert_eq!(*session.playhead.tally(), Tally::of(&fresh));
            let Tally { merged, open, lost, impossible, .. } = *session.playhead.tally();
            assert_eq!(
                merged + open + lost + impossible,
                graph.moves().iter().map(|it| it.weight).sum::<u64>()
            );

            let (status, core) =
                (session.playhead.colorability(), naive_core(fresh.graph(), None).unwrap());
            assert_eq!(status.is_greedy(), core.is_empty());
            // Which node starves depends on the order in which its rivals are forced.
            assert!(status.core == core || starved_node(fresh.graph()).is_some());
            let passes =
                |&k: &usize| naive_core(fresh.graph(), Some(k)).is_some_and(|core| core.is_empty());
            assert_eq!(
                status.smallest_k,
                graph.target().is_plain().then(|| (1..).find(passes)).flatten()
            );
        });
    });
}

#[test]
fn every_step_and_every_why_has_a_story() {
    for_random_graphs(300, 10, |graph, rng| {
        let mut session = wander(graph, rng, |session| {
            let moves = graph.moves().indices().map(Focus::Move);
            for focus in moves.chain(graph.nodes().map(Focus::Node)) {
                assert!(!explain::why(session, focus).lines.is_empty());
            }
        });
        session.plan(&Control::default()).unwrap();
        for position in 0..=session.history().len() {
            session.go(Motion::To(position), &Control::default()).unwrap();
            assert_eq!(session.position(), position);
            assert!(session.story().lines.iter().any(|line| line.ends_with('.')));
        }
    });
}

const DIVISION: &str = include_str!("../../sessions/division.ron");
const SAMPLE: &str = include_str!("../../sessions/sample.ron");

#[test]
fn an_impossible_intervention_is_refused_with_its_cause() {
    for (commands, cause) in [
        ("merge total divisor", "total and divisor interfere"),
        ("pin total ecx", "total interferes with shift, which is pinned to ecx"),
        ("pin divisor edx", "the input does not allow divisor to have edx"),
        ("pin shift eax", "shift is pinned to ecx"),
        ("unpin shift", "the input itself pins shift"),
        ("unpin total", "you have not pinned total"),
        ("spill shift", "shift is pinned to ecx"),
        ("forbid shift ecx", "it contradicts the input's pins"),
        ("split dividend quotient", "it contradicts the input's pins"),
        ("forbid result ebx; pin result ebx", "you forbade ebx to result"),
        ("pin result ebx; forbid result ebx", "it contradicts your `pin result ebx`"),
        ("merge total result; merge result divisor", "divisor and total interfere"),
        ("spill total; pin total eax", "total is spilled"),
        ("k 2", "the input pins shift to ecx"),
        ("pin result edx; k 3", "it contradicts your `pin result edx`"),
        ("k 3; pin result edx", "edx is not among the 3 registers in use"),
    ] {
        let mut session = open(DIVISION);
        let result: Result<Vec<_>, _> =
            commands.split("; ").map(|line| run(&mut session, line)).collect();
        assert!(
            matches!(&result, Err(Error::Refused(text)) if text.contains(cause)),
            "{commands}: {result:?}"
        );
    }
}

#[test]
fn a_harmful_intervention_is_made_and_its_harm_told() {
    let mut session = open(DIVISION);
    run(&mut session, "continue").unwrap();
    let made = Intervention::Pin("total".into(), "ebx".into());
    let story = session.intervene_and_report(made, &Control::default()).unwrap();
    assert_eq!(
        story.lines[0],
        "Harm: the graph is no longer greedy-4-colorable, with 1 node stuck."
    );
    assert_eq!(story.lines[1], "Final cost 1 → 5 (4 worse); spills 0 → 1 (1 worse).");
    assert!(session.is_at_end());
}

#[test]
fn a_split_takes_back_a_merge_and_a_merge_a_split() {
    let mut session = open(SAMPLE);
    for (line, cost) in
        [("merge idx pos", 0), ("split pos idx", 10), ("merge idx pos", 0), ("release pos", 10)]
    {
        run(&mut session, line).unwrap();
        assert_eq!(session.plan(&Control::default()).unwrap().price.cost, cost, "{line}");
    }
}

#[test]
fn decisions_that_an_intervention_does_not_touch_are_kept() {
    let mut session = open(SAMPLE);
    run(&mut session, "step 3").unwrap();
    assert!(run(&mut session, "k 3").unwrap().contains("Kept the 3 decisions so far."));
    assert_eq!((session.position(), session.state().step()), (4, 3));
}

#[test]
fn a_reload_keeps_what_no_longer_applies_for_the_next() {
    let control = Control::default();
    let mut session = open(SAMPLE);
    for line in ["step 2", "note look here", "merge idx pos", "pin len r2", "continue"] {
        run(&mut session, line).unwrap();
    }
    let Reloaded { session: renamed, story } =
        Reloaded::of(&session, ron_input(&SAMPLE.replace("pos", "at")), &control).unwrap();
    assert!(story.lines[0].starts_with("Final cost "), "{story:?}");
    assert!(
        story.lines[2].starts_with("`merge idx pos` no longer applies (there is no node `pos`")
    );
    assert!(renamed.is_at_end() && renamed.leftovers().dormant().len() == 1);

    let reopened = Session::open_recording("saved", &renamed.record()).unwrap();
    let Reloaded { session: back, .. } =
        Reloaded::of(&reopened, ron_input(SAMPLE), &control).unwrap();
    let made = |session: &Session| {
        session
            .history()
            .interventions()
            .iter()
            .map(|it| it.intervention.to_string())
            .collect::<Vec<_>>()
    };
    assert_eq!((made(&back), back.leftovers().dormant().len()), (made(&session), 0));
    assert_eq!(
        back.marks().notes_on(back.history()).map(|it| it.1).collect::<Vec<_>>(),
        ["look here"]
    );
}

#[test]
fn a_stopped_run_changes_nothing() {
    let (mut session, control) = (open(SAMPLE), Control::default());
    control.stop();
    assert!(session.go(Motion::END, &control).is_err());
    assert_eq!((session.position(), session.history().len()), (0, 0));
}

#[test]
fn a_run_that_is_stopped_midway_leaves_the_playhead_where_it_was() {
    let target = crate::target::Target::plain(6).unwrap();
    let graph = crate::generate::split_everywhere(3000, target, 0).unwrap();
    let fresh = crate::testing::session_on(&graph, Options::default());
    let is_stopped_midway = |_| {
        let (mut session, control) = (fresh.clone(), Control::default());
        let gone = std::thread::scope(|scope| {
            let going = scope.spawn(|| session.go(Motion::END, &control));
            while control.decisions() == 0 {
                std::thread::yield_now();
            }
            control.stop();
            going.join().unwrap()
        });
        assert!(gone.is_ok() || session.state() == fresh.state());
        gone.is_err()
    };
    // The run may be over before this thread has its turn.
    assert!((0..1000).any(is_stopped_midway));
}

#[test]
fn an_autosave_is_offered_only_once_its_owner_is_gone() {
    use autosave::AutosaveFile;
    let folder = tempfile::tempdir().unwrap();
    let own = AutosaveFile::create(folder.path(), "input").unwrap();
    own.write(&open(SAMPLE)).unwrap();
    assert!(AutosaveFile::left_behind(folder.path(), Some("input")).is_none());
    drop(own);
    assert!(AutosaveFile::left_behind(folder.path(), Some("another")).is_none());
    AutosaveFile::left_behind(folder.path(), Some("input")).unwrap().discard();
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
}

#[test]
fn blame_finds_the_first_step_from_which_brute_force_misses_the_optimum() {
    let mut blamed = 0;
    for_random_graphs(1500, 8, |graph, _| {
        let mut session = session_on(graph, Options::default());
        let story = explain::blame(&mut session, &Control::default()).unwrap();
        let reach = |session: &Session| {
            let merged = session.state().graph();
            let fits = |colors: &[crate::target::Reg], it: Node| {
                colors[it.index()] == colors[merged.group(it).index()]
                    && merged.color(it).is_none_or(|reg| reg == colors[it.index()])
            };
            optimum_where(graph, |colors| graph.virtual_registers().all(|it| fits(colors, it)))
        };
        if story.lines.len() > 1 {
            assert_ne!(reach(&session), optimum(graph));
            run(&mut session, "back").unwrap();
            assert_eq!(reach(&session), optimum(graph));
            blamed += 1;
        }
    });
    assert!(blamed > 20, "{blamed}");
}

#[test]
fn with_no_time_for_a_proof_blame_goes_by_the_best_colouring_known() {
    let (mut blamed, mut spills) = (0, 0);
    for_random_graphs(600, 12, |graph, _| {
        let mut session = session_on(
            graph,
            Options { time_limit: std::time::Duration::ZERO, ..Options::default() },
        );
        let story = explain::blame(&mut session, &Control::default()).unwrap();
        if story.lines[0].contains("The best colouring at hand") {
            let graph = session.graph().clone();
            let lost = |session: &Session| {
                graph
                    .moves()
                    .indices()
                    .filter(|&id| session.state().fate(id) == crate::alloc::Fate::Lost)
                    .collect::<Vec<_>>()
            };
            let (after, spilled) = (lost(&session), session.playhead.tally().spills);
            run(&mut session, "back").unwrap();
            let before = lost(&session);
            assert!(story.lines[0].contains("not proved"), "{story:?}");
            if story.lines[0].contains("ends at a spill") {
                assert!(session.playhead.tally().spills < spilled, "{story:?}");
                assert!(story.lines[1].contains("no such spill"), "{story:?}");
                return spills += 1;
            }
            assert!(
                after
                    .iter()
                    .any(|id| !before.contains(id)
                        && story.lines[1].contains(&graph.move_label(*id))),
                "{story:?}"
            );
            blamed += 1;
        }
    });
    assert!(blamed > 3 && spills > 0, "{blamed} and {spills}");
}

#[test]
fn adopting_the_optimum_can_be_undone_and_an_illegal_recolouring_is_refused() {
    let mut session = open(SAMPLE);
    for (line, cost) in [("adopt", 0), ("undo", 10)] {
        run(&mut session, line).unwrap();
        assert_eq!(session.playhead.tally().cost(), cost);
    }
    assert!(
        run(&mut session, "recolor len=r0 sum=r0")
            .unwrap_err()
            .to_string()
            .contains("len and sum interfere")
    );
}
