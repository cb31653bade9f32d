use std::sync::Arc;

use fastrand::Rng;
use itertools::Itertools;

use super::brute_force::Certificate;
use crate::alloc::constraint::start_state;
use crate::alloc::tests::{allocate, every_variant};
use crate::alloc::{Decision, Family, Rule};
use crate::graph::{Graph, GraphBuilder, Node, VirtualRegister};
use crate::target::{Reg, Target};
use crate::testing::{as_ron, for_random_graphs, naive_core, optimum};

#[test]
fn no_conservative_strategy_loses_greedy_colorability_at_any_step() {
    let mut merges = Vec::new();
    for_random_graphs(1200, 14, |graph, _| {
        let start = start_state(graph, &[]).unwrap();
        let is_greedy =
            |state: &crate::alloc::State| naive_core(state.graph(), None).unwrap().is_empty();
        if !is_greedy(&start) {
            return;
        }
        for strategy in every_variant().filter(|it| it.family() == Family::Conservative) {
            let mut state = start.clone();
            for decision in allocate(graph, strategy).1 {
                state.apply(&decision).unwrap();
                if decision.regroups() {
                    assert!(is_greedy(&state), "{strategy} after {decision:?}");
                    merges.extend(decision.rule());
                }
            }
        }
    });
    assert_eq!(merges.iter().sorted().dedup().count(), 4);
}

#[test]
fn the_repaired_certificate_answers_as_a_full_pass_does() {
    let mut answers = [0; 2];
    for_random_graphs(5000, 14, |graph, rng| {
        let mut merged = start_state(graph, &[]).unwrap().graph().clone();
        while let Some((node, reg)) = graph
            .virtual_registers()
            .find_map(|it| Some((it, crate::alloc::coloring::forced_register(&merged, it)?)))
        {
            merged.merge(node, graph.node_of(reg));
        }
        let Ok(mut certificate) = Certificate::new(&mut merged) else { return };
        for _ in 0..20 {
            let [a, b] = [graph.virtual_register_count(), graph.node_count()]
                .map(|count| merged.group(Node::new(rng.usize(..count))));
            if a == b || merged.obstacle(a, b).is_some() {
                continue;
            }
            let repair = certificate.test(&mut merged, &[a, b]);
            let expected = merged.trial(|it| {
                it.merge(a, b);
                naive_core(it, None).unwrap().is_empty()
            });
            assert_eq!(repair.is_ok(), expected);
            answers[usize::from(expected)] += 1;
            if let Ok(repair) = repair {
                merged.merge(a, b);
                repair
                    .forced
                    .iter()
                    .for_each(|&(node, reg)| _ = merged.merge(node, graph.node_of(reg)));
                certificate.commit(&repair);
            }
        }
    });
    assert!(answers.iter().all(|&count| count > 200), "{answers:?}");
}

/// Glues cliques of at most k onto cliques, starting from the registers, and adds one move.
fn chordal_graph(rng: &mut Rng) -> Graph {
    let (k, count) = (rng.usize(2..5), rng.usize(4..12));
    let mut builder = GraphBuilder::new(
        Target::plain(k).unwrap(),
        (0..count).map(|it| VirtualRegister::named(format!("n{it}"))),
    );
    let mut cliques = vec![(0..k).map(|reg| builder.node_of(Reg::new(reg))).collect_vec()];
    for node in (0..count).map(Node::new) {
        let base = if rng.usize(..4) > 0 { cliques.len() - 1 } else { rng.usize(..cliques.len()) };
        let mut clique = cliques[base].clone();
        rng.shuffle(&mut clique);
        clique.truncate(if rng.usize(..4) > 0 { k - 1 } else { rng.usize(..k) });
        clique.push(node);
        builder.clique(&clique).unwrap();
        cliques.push(clique);
    }
    builder.add_move(Node::new(count - 1), Node::new(rng.usize(..count + k)), 1).unwrap();
    builder.build()
}

#[test]
fn chordal_is_exact_on_chordal_graphs() {
    let (mut only_by_path, mut refused) = (0, 0);
    for seed in 0..20_000 {
        let graph = Arc::new(chordal_graph(&mut Rng::with_seed(seed)));
        let (state, log) = allocate(&graph, "chordal".parse().unwrap());
        let is_merged = graph
            .moves()
            .indices()
            .all(|id| state.graph().ends(id)[0] == state.graph().ends(id)[1]);
        assert_eq!(is_merged, optimum(&graph) == Some(0), "{}", as_ron(&graph));
        refused +=
            usize::from(log.iter().any(|it| matches!(it, Decision::Refuse(_, Rule::Chordal))));
        if log.iter().any(|it| matches!(it, Decision::MergePath(..))) {
            let weaker = allocate(&graph, "brute-force".parse().unwrap()).1;
            assert!(weaker.iter().any(|it| matches!(it, Decision::Refuse(..))));
            only_by_path += 1;
        }
    }
    assert!(only_by_path > 100 && refused > 100, "{only_by_path} {refused}");
}
