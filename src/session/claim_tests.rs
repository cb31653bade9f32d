//! Holds every bound and every verdict against all the colourings of small graphs.

use std::collections::BTreeMap;
use std::time::Duration;

use fastrand::Rng;
use itertools::Itertools;

use super::command::Motion;
use super::explain::{Focus, Story, change};
use super::optimum::Optimum;
use super::tests::{open, run};
use super::*;
use crate::alloc::Fate;
use crate::alloc::constraint::Constraint;
use crate::alloc::tally::Tally;
use crate::check::Price;
use crate::graph::{MoveId, Weight};
use crate::testing::colorings::{Coloring, all_colorings, least_cost};
use crate::testing::{as_ron, for_random_graphs, random_intervention, ron_graph, session_on};
use crate::text::grouped;

/// A finished run, and the truth about its problem.
struct Case<'a> {
    session: Session,
    outcome: Arc<Outcome>,
    /// The input's colourings, and those of them that honour the interventions.
    all: &'a [Coloring],
    honoring: Vec<&'a Coloring>,
}

/// Each strategy on each graph, mostly with interventions, and now and then with no time to solve.
fn for_random_cases(graphs: u64, mut property: impl FnMut(&Case)) {
    for_random_graphs(graphs, 6, |graph, rng| {
        // A session reads the graph from text, which numbers the moves afresh.
        let (of_input, control) = (all_colorings(&ron_graph(&as_ron(graph))), Control::default());
        for strategy in Strategy::all() {
            let strategy =
                rng.choice(strategy.variants().map(|it| it.0).chain([strategy]).collect_vec());
            let time_limit = if rng.usize(..6) == 0 { Duration::ZERO } else { Duration::MAX };
            let options = Options { strategy: strategy.unwrap(), time_limit, ..Options::default() };
            let mut session = session_on(graph, options);
            for _ in 0..rng.usize(..4) {
                session.go(Motion::Step(rng.usize(..8)), &control).unwrap();
                _ = session.intervene(random_intervention(session.graph(), rng), &control);
            }
            let is_resized = session.graph().target().k() != graph.target().k();
            let resized = is_resized.then(|| all_colorings(session.graph()));
            let case = Case::new(session, resized.as_ref().unwrap_or(&of_input), rng);
            let holds = std::panic::AssertUnwindSafe(|| property(&case));
            assert!(std::panic::catch_unwind(holds).is_ok(), "{}", case.session.record());
        }
    });
}

impl<'a> Case<'a> {
    fn new(mut session: Session, all: &'a [Coloring], rng: &mut Rng) -> Self {
        let (setup, control) = (session.branch().setup.clone(), Control::default());
        let honors = |it: &&Coloring| setup.constraints.iter().all(|&c| it.honors(&setup.graph, c));
        let honoring = all.iter().filter(honors).collect_vec();
        session.go(Motion::END, &control).unwrap();
        // The user's own colouring can be worse than any strategy's.
        if rng.usize(..6) == 0 {
            let own = &rng.choice(&honoring).unwrap().assignment;
            session
                .intervene(Intervention::recoloring(session.graph(), None, own), &control)
                .unwrap();
        }
        Case { outcome: session.plan(&control).unwrap(), session, all, honoring }
    }

    fn setup(&self) -> &Setup {
        &self.session.branch().setup
    }

    fn has_time(&self) -> bool {
        !self.setup().time_limit.is_zero()
    }

    fn least(&self, spilled: &[Node]) -> Option<Weight> {
        least_cost(self.honoring.iter().copied(), spilled)
    }

    /// The nodes that the interventions leave no choice but to spill.
    fn requested(&self) -> Vec<Node> {
        let is_forced = |node: Node| {
            let is_asked = |it: &Node| self.setup().constraints.contains(&Constraint::Spill(*it));
            self.merged_with(node).iter().any(is_asked)
        };
        self.setup().graph.virtual_registers().filter(|&it| is_forced(it)).collect()
    }

    /// Itself included.
    fn merged_with(&self, node: Node) -> Vec<Node> {
        self.setup().start().graph().members(self.setup().start().graph().group(node)).to_vec()
    }

    fn judge(&self, focus: Focus) -> Story {
        explain::judge(&self.session, focus, &Control::default()).unwrap().unwrap()
    }

    fn apply(&self, story: &Story) -> Price {
        let (mut session, control) = (self.session.clone(), Control::default());
        session.intervene(story.remedy.clone().unwrap(), &control).unwrap();
        let reopened = Session::open_recording("test", &session.record()).unwrap();
        assert_eq!(reopened.state(), session.state());
        let outcome = session.plan(&control).unwrap();
        assert!(self.honoring.iter().any(|it| it.assignment == outcome.assignment));
        outcome.price.clone()
    }

    /// Returns the kind of verdict.
    fn check_move(&self, id: MoveId) -> &'static str {
        let (story, now) = (self.judge(Focus::Move(id)), &self.outcome.price);
        let keepers = || self.honoring.iter().copied().filter(|it| it.keeps(id));
        let (keeping, least) = (least_cost(keepers(), &now.spilled), self.least(&now.spilled));
        let said = &story.lines[0];
        let says = |start: &str| said.starts_with(start);
        if says("It remains because") {
            let ends = self.setup().graph.moves()[id].ends;
            assert!(ends.iter().any(|it| now.spilled.contains(it)));
            "move: an end is spilled"
        } else if says("Impossible") {
            assert_eq!(keeping, None, "{said}");
            let is_outright = !said.contains("with its ends in") && !said.contains("no colouring");
            assert!(!is_outright || keepers().next().is_none(), "{said}");
            "move: impossible"
        } else if says("Avoidable") {
            let after = self.apply(&story);
            assert!(after.cost < now.cost && after.spilled == now.spilled, "{said}");
            assert!(!after.remaining.contains(&id), "{said}");
            assert_eq!(figure(said, "a gain of "), now.cost - after.cost, "{said}");
            "move: avoidable"
        } else if says("A trade, and an even one") {
            let after = self.apply(&story);
            assert_eq!((after.rank(), least), (now.rank(), Some(now.cost)), "{said}");
            assert!(!after.remaining.contains(&id), "{said}");
            "move: even trade"
        } else if says("A trade: removing it costs at least") {
            let extra = keeping.unwrap() - least.unwrap();
            assert!(!self.has_time() && (1..=extra).contains(&figure(said, "least ")), "{said}");
            "not known"
        } else if says("A trade") {
            assert_eq!(figure(said, "costs "), keeping.unwrap() - least.unwrap(), "{said}");
            assert!(keeping > least, "{said}");
            "move: trade"
        } else {
            assert!(says("Not known yet") && !self.has_time(), "{said}");
            if said.contains(" in all") {
                let range = figure(said, "costs ")..=figure(said, " to ");
                assert!(range.contains(&keeping.unwrap()), "{said}");
            }
            "not known"
        }
    }

    fn check_spill(&self, node: Node) -> &'static str {
        let (story, now) = (self.judge(Focus::Node(node)), &self.outcome.price);
        let (own, graph) = (self.merged_with(node), &self.setup().graph);
        let others = now.spilled.iter().copied().filter(|it| !own.contains(it)).collect_vec();
        let with = |more: &[Node]| others.iter().chain(more).copied().sorted().collect_vec();
        let said = &story.lines[0];
        let says = |start: &str| said.starts_with(start);
        assert_eq!(says("You asked"), self.requested().contains(&node), "{said}");
        if says("You asked") {
            return "spill: asked for";
        } else if says("Avoidable") {
            let after = self.apply(&story);
            assert_eq!(after.spilled, others, "{said}");
            assert!(said.contains(&format!("then {}.", change(now.cost, after.cost))), "{said}");
            assert!(!self.has_time() || Some(after.cost) == self.least(&others), "{said}");
            return "spill: avoidable";
        }
        assert!(says("Not known yet") || self.least(&others).is_none(), "{said}");
        if says("A trade") {
            let after = self.apply(&story);
            let instead =
                self.merged_with(*after.spilled.iter().find(|it| !others.contains(it)).unwrap());
            assert!(after.spilled == with(&instead) && !instead.contains(&node), "{said}");
            let [theirs, ours] = [&instead, &own].map(|it| {
                grouped(it.iter().map(|&it| graph.virtual_register(it).spill_cost).sum::<u64>())
            });
            assert!(said.contains(&format!("spill cost {theirs} against {ours}.")), "{said}");
            "spill: trade"
        } else if says("Impossible") {
            for other in graph.virtual_registers().filter(|it| !now.spilled.contains(it)) {
                assert_eq!(self.least(&with(&self.merged_with(other))), None, "{said}");
            }
            "spill: impossible"
        } else {
            assert!(said.to_lowercase().contains("not known yet") && !self.has_time(), "{said}");
            "not known"
        }
    }
}

/// The number that follows these words.
fn figure(sentence: &str, after: &str) -> Weight {
    let word = sentence.split_once(after).unwrap().1.split(' ').next().unwrap();
    word.replace([',', ':'], "").parse().unwrap()
}

#[test]
fn every_bound_agrees_with_brute_force() {
    for_random_cases(300, |case| {
        let (setup, price) = (case.setup(), &case.outcome.price);
        let (verdict, least) = (Verdict::of(setup, &case.outcome), case.least(&case.requested()));
        assert!(least.is_none() || (verdict.lower_bound.is_some() && verdict.lower_bound <= least));
        assert!(!verdict.is_optimal || (price.spilled.is_empty() && Some(price.cost) == least));

        let demands = setup.constraints.iter().filter(|it| !matches!(it, Constraint::Spill(_)));
        let is_colorable = case.all.iter().any(|it| {
            it.price.spilled.is_empty() && demands.clone().all(|&c| it.honors(&setup.graph, c))
        });
        assert!(verdict.colorable.is_none_or(|it| it == is_colorable), "{verdict:?}");

        let best = case.session.optima().find(setup, &Control::default()).unwrap();
        for outcome in [&case.outcome, &best] {
            let claim = Optimum::of(setup, outcome);
            let holds = match claim {
                Optimum::Proved(cost) => least == Some(cost),
                Optimum::Uncolorable => least.is_none(),
                Optimum::Between(lower, upper) => {
                    !case.has_time() && least.is_some_and(|it| (lower..=upper).contains(&it))
                }
                Optimum::Unknown => !case.has_time() || outcome.proof == crate::alloc::Proof::None,
            };
            assert!(holds, "{claim:?} for {least:?}");
        }
    });
}

#[test]
fn at_no_step_can_a_lost_move_be_kept_or_a_merged_one_remain() {
    for_random_cases(200, |case| {
        let (graph, log) = (&case.setup().graph, &case.session.branch().log);
        let mut state = case.setup().start();
        for id in graph.moves().indices().filter(|&id| state.fate(id) == Fate::Impossible) {
            assert!(!case.all.iter().any(|it| it.keeps(id)), "{id:?}");
        }
        for step in 0..=log.len() {
            state.seek(log, step);
            let merged = state.graph();
            let follows = |it: &Coloring, node: Node| match merged.group(node) {
                group if merged.is_spilled(group) => it.assignment[node].is_none(),
                _ if merged.color(node).is_some() => it.assignment[node] == merged.color(node),
                group => it.assignment[node] == it.assignment[group],
            };
            let (fates, tally) = (
                graph.moves().indices().map(|id| (id, state.fate(id))).collect_vec(),
                Tally::of(&state),
            );
            for end in
                case.honoring.iter().filter(|it| graph.virtual_registers().all(|n| follows(it, n)))
            {
                assert!(tally.cost() <= end.price.cost, "step {step}");
                for &(id, fate) in &fates {
                    let is_spilled = |it: &Node| end.price.spilled.contains(it);
                    let holds = match fate {
                        Fate::Lost | Fate::Impossible => !end.keeps(id),
                        Fate::Merged => {
                            end.keeps(id) || graph.moves()[id].ends.iter().all(is_spilled)
                        }
                        Fate::Open => step < log.len(),
                    };
                    assert!(holds, "{id:?} is {fate:?} at step {step}");
                }
            }
        }
    });
}

#[test]
fn every_verdict_agrees_with_brute_force_and_every_remedy_does_as_it_says() {
    let mut verdicts = BTreeMap::new();
    for_random_cases(200, |case| {
        let price = &case.outcome.price;
        let on_moves = price.remaining.iter().map(|&id| case.check_move(id));
        for kind in on_moves.chain(price.spilled.iter().map(|&node| case.check_spill(node))) {
            *verdicts.entry(kind).or_insert(0) += 1;
        }
    });
    println!("{verdicts:#?}");
    assert!(verdicts.len() == 10 && verdicts.values().all(|&it| it > 20), "{verdicts:?}");
}

const PAIRS: &str = r#"target: (k: 4, pairs: aligned), nodes: ["half", "pair", "other"],
    classes: {"half": "short", "pair": "long", "other": "short"}"#;

#[test]
fn a_pin_beside_a_part_rules_out_that_part_alone() {
    let graph = |pin: &str| {
        open(&format!(
            r#"({PAIRS}, interfere: [["half", "other"]], part_moves: [("half", "pair", "hi", 7)],
                pins: {{"pair": "r2_3", "other": "{pin}"}})"#
        ))
    };
    for (pin, bound) in [("r2", 0), ("r3", 7)] {
        let mut session = graph(pin);
        let outcome = session.plan(&Control::default()).unwrap();
        let verdict = Verdict::of(&session.branch().setup, &outcome);
        assert_eq!((outcome.price.cost, verdict.lower_bound), (bound, Some(bound)));
    }
    assert!(!run(&mut graph("r2"), "why half pair").unwrap().contains("mpossible"));
    let said = run(&mut graph("r3"), "why half pair").unwrap();
    assert!(said.starts_with("Impossible: half would need r3, but "), "{said}");
}

#[test]
fn a_lost_part_move_stays_lost_when_an_end_gets_its_register() {
    let mut session = open(&format!(r#"({PAIRS}, part_moves: [("half", "pair", "lo", 6)])"#));
    for line in ["split half pair", "pin pair r0_1"] {
        run(&mut session, line).unwrap();
        assert_eq!(Tally::of(&session.branch().setup.start()).lost, 6, "{line}");
    }
}

#[test]
fn of_several_moves_between_two_nodes_why_takes_one_that_remains() {
    let mut session = open(&format!(
        r#"({PAIRS}, part_moves: [("half", "pair", "lo", 9), ("half", "pair", "hi", 2)])"#
    ));
    let said = run(&mut session, "why half pair").unwrap();
    assert!(said.starts_with("A trade: removing it costs 7 more"), "{said}");
}

#[test]
fn a_part_move_is_judged_though_the_weights_are_at_their_limit() {
    let mut session = open(&format!(
        r#"({PAIRS}, part_moves: [("half", "pair", "lo", {}), ("half", "pair", "hi", 1)])"#,
        (1_u64 << 53) - 1
    ));
    session.plan(&Control::default()).unwrap();
    let story = explain::judge(&session, Focus::Move(MoveId::new(1)), &Control::default())
        .unwrap()
        .unwrap();
    assert_eq!(figure(&story.lines[0], "costs "), (1 << 53) - 2);
}

#[test]
fn a_node_that_the_user_spilled_is_in_no_clique_that_forces_a_spill() {
    let mut session =
        open(r#"(k: 2, interfere: [["a", "b", "gone"], ["b", "c"], ["c", "d"], ["d", "a"]])"#);
    run(&mut session, "spill gone").unwrap();
    assert!(
        explain::core_story(&session,).lines[1].ends_with("may still find a register for each.")
    );
}

#[test]
fn wrong_code_is_compared_with_nothing() {
    for command in ["hints", "diff", "adopt", "blame", "versus quick"] {
        let refusal = run(&mut crate::testing::miscompiled_session(), command).unwrap_err();
        assert!(refusal.to_string().contains("the allocated code is wrong"), "{command}");
    }
}
