use std::sync::Arc;

use super::constraint::start_state;
use super::*;
use crate::check::check;
use crate::graph::Graph;
use crate::graph::greedy::stuck_core;
use crate::strategy::Strategy;
use crate::target::Reg;
use crate::testing::{for_random_graphs, optimum, optimum_where, ron_graph};

/// Every strategy, and every row of Bouchez, Darte and Rastello's Table 1.
pub fn every_variant() -> impl Iterator<Item = Strategy> {
    let with_options = |strategy: Strategy| strategy.variants().map(|it| it.0).chain([strategy]);
    let rows = ["chordal+aggressive+local", "chordal+aggressive+sleeping", "irc+aggressive+degree"];
    Strategy::all()
        .filter(|it| it.to_string() != "ilp")
        .flat_map(with_options)
        .chain(rows.map(|name| name.parse().unwrap()))
}

pub fn allocate(graph: &Arc<Graph>, strategy: Strategy) -> (State, Vec<Decision>) {
    let (mut state, mut log) = (start_state(graph, &[]).unwrap(), Vec::new());
    strategy.allocate(&mut Run::new(&mut state, &mut log, &Control::default())).unwrap();
    (state, log)
}

fn cost(text: &str, strategy: &str) -> (u64, usize) {
    let graph = ron_graph(text);
    let price =
        check(&graph, &allocate(&graph, strategy.parse().unwrap()).0.graph().assignment()).unwrap();
    (price.cost, price.spilled.len())
}

#[test]
fn every_result_passes_the_checker_and_agrees_with_the_tally() {
    for_random_graphs(500, 14, |graph, _| {
        for strategy in every_variant() {
            let (state, _) = allocate(graph, strategy);
            assert!(state.is_finished());
            let (price, tally) =
                (check(graph, &state.graph().assignment()).unwrap(), tally::Tally::of(&state));
            assert_eq!(
                (tally.cost(), tally.spills, tally.open),
                (price.cost, price.spilled.len(), 0)
            );
        }
    });
}

#[test]
fn only_aggressive_and_park_moon_spill_on_a_greedy_graph() {
    for_random_graphs(1500, 14, |graph, _| {
        if stuck_core(start_state(graph, &[]).unwrap().graph()).is_empty() {
            for strategy in every_variant().filter(|it| !it.may_add_spills()) {
                assert_eq!(tally::Tally::of(&allocate(graph, strategy).0).spills, 0, "{strategy}");
            }
        }
    });
}

#[test]
fn folding_keeps_the_optimum() {
    let mut folds = 0;
    for_random_graphs(4000, 8, |graph, _| {
        let (mut state, mut log, control) =
            (start_state(graph, &[]).unwrap(), Vec::new(), Control::default());
        let mut run = Run::new(&mut state, &mut log, &control);
        coloring::constrain(&mut run).and_then(|()| recoloring::fold::reduce(&mut run)).unwrap();
        folds +=
            log.iter().filter(|it| matches!(it, Decision::Fold(moves) if moves.len() > 1)).count();
        let honours_merges = |colors: &[Reg]| {
            graph
                .nodes()
                .all(|node| colors[node.index()] == colors[state.graph().group(node).index()])
        };
        assert_eq!(optimum_where(graph, honours_merges), optimum(graph));
    });
    assert!(folds > 20, "{folds}");
}

#[test]
fn every_swap_gains_and_quick_is_seldom_beaten_on_small_graphs() {
    let (mut colorable, mut missed) = (0, 0);
    for_random_graphs(1000, 8, |graph, _| {
        let (end, log) = allocate(graph, "quick".parse().unwrap());
        let mut state = start_state(graph, &[]).unwrap();
        for decision in &log {
            let before = tally::Tally::of(&state).merged;
            state.apply(decision).unwrap();
            assert!(
                !matches!(decision, Decision::Recolor(Method::Swap, _))
                    || tally::Tally::of(&state).merged > before
            );
        }
        let result = tally::Tally::of(&end);
        if result.spills == 0 && graph.target().is_plain() {
            colorable += 1;
            missed += usize::from(Some(result.cost()) != optimum(graph));
        }
    });
    assert!(missed * 50 < colorable, "{missed} of {colorable}");
}

#[test]
fn park_moon_splits_where_aggressive_spills() {
    let path = r#"(k: 2, interfere: [["a", "b"], ["b", "c"], ["c", "d"]], moves: [("a", "d", 5)],
        spill_costs: {"b": 9, "c": 9})"#;
    assert_eq!(cost(path, "park-moon"), (5, 0));
    assert!(cost(path, "aggressive").1 > 0);
    assert_eq!(cost(path, "decoalesce"), (5, 0));
}

#[test]
fn a_strategy_prints_as_it_parses() {
    assert!(every_variant().all(|it| it.to_string().parse() == Ok(it)));
    assert!("quick+sleeping".parse::<Strategy>().unwrap_err().contains("has no option `sleeping`"));
}

#[test]
fn undoing_a_decision_restores_the_exact_state() {
    for_random_graphs(300, 14, |graph, _| {
        for strategy in Strategy::all() {
            let (mut state, log) = allocate(graph, strategy);
            for step in (0..log.len()).rev() {
                let mut fresh = start_state(graph, &[]).unwrap();
                fresh.seek(&log, step);
                state.undo();
                assert_eq!(state, fresh);
            }
        }
    });
}

#[test]
fn irc_gives_up_a_move_only_when_no_move_passes_a_test() {
    for_random_graphs(3000, 14, |graph, _| {
        let mut state = start_state(graph, &[]).unwrap();
        for decision in allocate(graph, Strategy::default()).1 {
            if matches!(decision, Decision::Freeze(_) | Decision::PotentialSpill(_))
                && graph.target().is_plain()
            {
                for id in graph.moves().indices().filter(|&id| state.is_undecided(id)) {
                    let [a, b] = state.graph().ends(id);
                    let passes =
                        conservative::local::briggs_or_george(state.graph(), a, b).is_some();
                    // No move to a register wakes when a merge of two virtual registers bars a
                    // neighbour from it.
                    let graph = state.graph();
                    let may_oversleep = graph.is_register(a.max(b))
                        && graph.neighbors(a.min(b)).any(|it| graph.members(it).len() > 1);
                    assert!(
                        !passes || may_oversleep || graph.obstacle(a, b).is_some(),
                        "{id:?} at {decision:?}"
                    );
                }
            }
            state.apply(&decision).unwrap();
        }
    });
}

#[test]
fn an_illegal_decision_is_refused_and_changes_nothing() {
    use crate::graph::{MoveId, Node};
    let graph =
        ron_graph(r#"(k: 2, interfere: [["a", "b"], ["a", "r0"]], moves: [("a", "b", 1)])"#);
    let start = start_state(&graph, &[]).unwrap();
    let (a, r0) = (Node::new(0), Reg::new(0));
    for decision in
        [Decision::Force(a, r0), Decision::Merge(MoveId::new(0), Rule::Briggs), Decision::Spill(a)]
    {
        let mut state = start.clone();
        assert!(state.apply(&decision).is_err());
        assert_eq!(state, start);
    }
}

#[test]
fn optimistic_select_colours_a_square_with_two_registers() {
    assert_eq!(cost(include_str!("../../sessions/square.ron"), "irc"), (0, 0));
}

#[test]
fn the_cheapest_node_of_a_clique_too_large_is_the_one_spilled() {
    let graph = ron_graph(r#"(k: 2, interfere: [["a", "b", "c"]], spill_costs: {"a": 5, "c": 3})"#);
    let (state, _) = allocate(&graph, Strategy::default());
    assert_eq!(
        check(&graph, &state.graph().assignment()).unwrap().spilled,
        [graph.find("b").unwrap()]
    );
}
