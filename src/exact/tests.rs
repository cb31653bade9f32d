use std::sync::Arc;
use std::time::Duration;

use itertools::Itertools;

use super::incumbent::{UNCOLORABLE, cost};
use super::*;
use crate::alloc::constraint::start_state;
use crate::alloc::recoloring::{Colors, with_registers};
use crate::alloc::{Control, Proof, Run, Variant};
use crate::check::check;
use crate::graph::merged::MergedGraph;
use crate::graph::project::Image;
use crate::graph::{Graph, MoveId, Weight};
use crate::session::Options;
use crate::target::Reg;
use crate::testing::*;

fn budget() -> Budget {
    Budget::new(Duration::MAX, &Control::default())
}

/// As the strategies hand them on: with no pins, and no moves between two registers.
fn for_contracted_graphs(cases: u64, size: usize, mut property: impl FnMut(&Arc<Graph>)) {
    for_random_graphs(cases, size, |graph, _| {
        property(&Arc::new(MergedGraph::new(graph.clone()).contract(|_| true).graph));
    });
}

/// The solver's optimum from no start, checked against its colouring. `None` if it declines.
fn solved(graph: &Graph, solver: impl Fn(&Incumbent)) -> Option<Option<Weight>> {
    let incumbent = Incumbent::default();
    solver(&incumbent);
    if let Some(colors) = incumbent.best() {
        assert_eq!(checked_cost(graph, &colors), incumbent.upper());
    }
    incumbent.is_settled().then(|| Some(incumbent.lower()).filter(|&it| it != UNCOLORABLE))
}

fn checked_cost(graph: &Graph, colors: &Colors) -> Option<Weight> {
    check(graph, &graph.virtual_registers().map(|node| Some(colors[node])).collect())
        .ok()
        .map(|price| price.cost)
}

#[test]
fn maxsat_with_its_counts_and_symmetry_breaking_agrees_with_brute_force() {
    for_random_graphs(3000, 9, |graph, _| {
        assert_eq!(solved(graph, |it| maxsat::solve(graph, it, &budget())), Some(optimum(graph)));
    });
}

#[test]
fn the_slices_bound_is_true_and_that_of_one_slice_is_exact() {
    for_contracted_graphs(500, 9, |graph| {
        let bound = |size| {
            let incumbent = Incumbent::default();
            slices::prove_bound(graph, size, &incumbent, &budget());
            incumbent.lower()
        };
        let least = optimum(graph).unwrap_or(UNCOLORABLE);
        assert!((2..6).all(|size| bound(size) <= least));
        assert_eq!(bound(9), least);
    });
}

#[test]
fn every_ilp_variant_agrees_with_brute_force() {
    for_random_graphs(120, 6, |graph, _| {
        for variant in [Variant::Basic, Variant::Clique, Variant::Cut, Variant::Complete] {
            assert_eq!(
                solved(graph, |it| ilp::solve(graph, variant, it, &budget())),
                Some(optimum(graph)),
                "{variant:?}"
            );
        }
    });
}

#[test]
fn dynamic_programming_agrees_with_brute_force() {
    let mut narrow = 0;
    for_contracted_graphs(1500, 9, |graph| {
        if let Some(found) = solved(graph, |it| narrow::solve(graph, it)) {
            assert_eq!(found, optimum(graph));
            narrow += 1;
        }
    });
    assert!(narrow > 700);
}

#[test]
fn the_pieces_best_colourings_join_to_a_best_one() {
    let mut hanging = 0;
    for_contracted_graphs(4000, 9, |graph| {
        let (pieces, mut colors) = (
            pieces::pieces(graph),
            with_registers(graph, graph.virtual_registers().map(|_| Reg::new(0))),
        );
        hanging += pieces.iter().map(|it| it.nodes().len()).sum::<usize>()
            - graph.virtual_register_count();
        let mut total = Some(0);
        for piece in &pieces {
            let incumbent = Incumbent::default();
            maxsat::solve(&piece.graph, &incumbent, &budget());
            total = total.zip(incumbent.best()).map(|(total, best)| {
                piece.write_back(&best, &mut colors);
                total + cost(&piece.graph, &best)
            });
        }
        assert_eq!(total, optimum(graph));
        assert!(total.is_none() || checked_cost(graph, &colors) == total);
    });
    assert!(hanging > 300, "{hanging}");
}

#[test]
fn no_colouring_violates_a_cut_and_the_cover_misses_no_interference() {
    let mut rays = 0;
    for_random_graphs(1500, 7, |graph, _| {
        for cut in ilp::cuts::pool(graph) {
            let remains =
                |colors: &[Reg], id: MoveId| !graph.is_kept(id, |end| colors[end.index()]);
            let violates = |colors: &[Reg]| {
                cut.moves().iter().filter(|&&id| remains(colors, id)).count() < cut.broken()
            };
            assert_eq!(optimum_where(graph, violates), None, "{cut:?}");
            rays += usize::from(cut.broken() > 1);
        }
        let covered = cover::clique_cover(graph)
            .into_iter()
            .flat_map(|it| it.into_iter().array_combinations());
        assert!(covered.map(|[a, b]| (a, b)).sorted().dedup().eq(graph.interferences()));
    });
    assert!(rays > 5, "{rays}");
}

#[test]
fn both_strategies_honour_interventions_and_agree_with_brute_force() {
    for_random_graphs(500, 7, |graph, rng| {
        let mut session = session_on(graph, Options::default());
        for _ in 0..3 {
            _ = session.intervene(random_intervention(session.graph(), rng), &Control::default());
        }
        let (setup, start) = (&session.branch().setup, session.branch().setup.start());
        let merged = start.graph();
        if merged.input().virtual_registers().any(|it| merged.is_spilled(it)) {
            return;
        }
        let honours = |colors: &[Reg]| {
            merged.input().nodes().all(|it| colors[it.index()] == colors[merged.group(it).index()])
        };
        let expected = optimum_where(merged.input(), honours);
        assert_eq!(solve(merged, &budget()).unwrap().lower, expected);
        for strategy in ["optimal", "ilp"] {
            let (_, outcome) = setup.run(strategy.parse().unwrap(), &Control::default()).unwrap();
            match expected {
                Some(cost) => assert_eq!(
                    (&outcome.proof, outcome.price.cost, outcome.price.spilled.len()),
                    (&Proof::AtLeast(cost), cost, 0)
                ),
                None => assert!(
                    matches!(&outcome.proof, Proof::Uncolorable(nodes) if !nodes.is_empty())
                ),
            }
        }
    });
}

#[test]
fn the_part_to_blame_is_uncolourable_and_minimal() {
    for_random_graphs(1000, 9, |graph, _| {
        let blamed = conflict::of_groups(&MergedGraph::new(graph.clone()), &budget());
        assert_eq!(blamed.is_none(), optimum(graph).is_some());
        let outside = |node| graph.virtual_register(node).pin.map_or(Image::Gone, Image::Register);
        let is_colorable = |nodes: &[_]| optimum(&graph.restricted_to(nodes, outside)).is_some();
        for nodes in blamed.iter() {
            assert!(!is_colorable(nodes));
            assert!(
                nodes
                    .iter()
                    .copied()
                    .combinations(nodes.len() - 1)
                    .all(|fewer| is_colorable(&fewer))
            );
        }
    });
}

#[test]
fn weights_in_the_trillions_stay_exact() {
    let graph = ron_graph(
        r#"(k: 2, interfere: [["a", "b"]], moves: [("a", "c", 4000000000001), ("b", "c", 4000000000000), ("b", "r0", 1), ("c", "r0", 2)])"#,
    );
    assert_eq!(
        solved(&graph, |it| maxsat::solve(&graph, it, &budget())),
        Some(Some(4_000_000_000_001))
    );
}

#[test]
fn ilp_proves_no_optimum_that_holds_only_to_its_tolerance() {
    let graph = ron_graph(
        r#"(k: 3, interfere: [["c", "d"], ["d", "e"], ["a", "b"], ["b", "c"], ["a", "e"]],
            moves: [("b", "e", 1000000000000), ("a", "c", 1000000000005), ("c", "e", 1000000000004),
                    ("b", "d", 1000000000000), ("a", "d", 1000000000004)])"#,
    );
    let setup = crate::session::Setup::of(graph.clone());
    let (_, outcome) = setup.run("ilp".parse().unwrap(), &Control::default()).unwrap();
    let least = optimum(&graph).unwrap();
    assert_eq!((&outcome.proof, outcome.price.cost), (&Proof::AtLeast(least), least));
}

#[test]
fn the_model_takes_a_move_between_a_register_and_its_own_part() {
    let graph = ron_graph(
        r#"(target: (k: 2, pairs: aligned), part_moves: [("r0", "r0_1", "lo", 3), ("r0", "r0_1", "hi", 4)])"#,
    );
    assert_eq!(
        solved(&graph, |it| ilp::solve(&graph, Variant::Basic, it, &budget())),
        Some(Some(4))
    );
}

#[test]
fn a_hurried_solver_leaves_a_legal_colouring_and_a_true_bound() {
    let graph = Arc::new(
        crate::generate::split_everywhere(600, crate::target::Target::plain(5).unwrap(), 2)
            .unwrap(),
    );
    let best = solve(&MergedGraph::new(graph.clone()), &budget()).unwrap().lower.unwrap();
    for strategy in [optimal, ilp] {
        let (mut state, mut log, control) =
            (start_state(&graph, &[]).unwrap(), Vec::new(), Control::default());
        control.allow_hurry();
        control.interrupt();
        let mut run = Run::new(&mut state, &mut log, &control);
        strategy(&mut run, crate::alloc::Scheme::NONE).unwrap();
        assert!(matches!(run.proof, Proof::AtLeast(lower) if lower <= best));
        assert!(
            check(&graph, &state.graph().assignment()).is_ok_and(|price| price.spilled.is_empty())
        );
    }
}

#[test]
fn a_window_removes_a_move_whenever_brute_force_can_and_changes_nothing_idly() {
    let mut gains = 0;
    for_contracted_graphs(600, 6, |graph| {
        let incumbent = Incumbent::default();
        let weightless =
            graph.moves().indices().fold(Graph::clone(graph), |it, id| it.with_weight(id, 0));
        maxsat::solve(&Arc::new(weightless), &incumbent, &budget());
        let Some(before) = incumbent.best() else { return };
        for id in graph.moves().indices().filter(|&id| !graph.is_kept(id, |end| before[end])) {
            let keeps = |colors: &[Reg]| {
                graph.is_kept(id, |end| {
                    graph.as_register(end).unwrap_or_else(|| colors[end.index()])
                })
            };
            let after = window::without(graph, &before, id, &budget());
            assert_eq!(after.is_some(), optimum_where(graph, keeps).is_some(), "{}", as_ron(graph));
            let Some(after) = after else { continue };
            assert!(
                keeps(&after.raw) && checked_cost(graph, &after).is_some(),
                "{}",
                as_ron(graph)
            );
            let is_reached = |node| {
                graph.moves()[id].ends.contains(&node)
                    || pieces::adjacent(graph, node)
                        .any(|it| before[it] != after[it] || graph.moves()[id].ends.contains(&it))
            };
            assert!(
                graph.virtual_registers().all(|it| before[it] == after[it] || is_reached(it)),
                "{}",
                as_ron(graph)
            );
            gains += usize::from(window::gains(graph, &before, &after));
        }
    });
    assert!(gains > 50, "{gains}");
}

/// Each node interferes with a part of an earlier node's clique, so the graph is chordal.
fn chordal_graph_of_pairs(rng: &mut fastrand::Rng, pairs: usize, size: usize) -> Graph {
    use crate::graph::{GraphBuilder, Node, VirtualRegister};
    let target = paired_target(pairs);
    let widths = (0..size).map(|_| if rng.usize(..3) == 0 { 2 } else { 1 }).collect_vec();
    let node = |(index, &width): (usize, &usize)| VirtualRegister {
        class: target.find_class(["half", "pair"][width - 1]).unwrap(),
        ..VirtualRegister::named(format!("n{index}"))
    };
    let (mut builder, mut cliques) =
        (GraphBuilder::new(target.clone(), widths.iter().enumerate().map(node)), vec![Vec::new()]);
    for own in (0..size).map(Node::new) {
        let mut clique: Vec<Node> = cliques[cliques.len().saturating_sub(rng.usize(1..3))].clone();
        rng.shuffle(&mut clique);
        while clique.iter().chain([&own]).map(|it| widths[it.index()]).sum::<usize>() > 2 * pairs {
            clique.pop();
        }
        clique.push(own);
        builder.clique(&clique).unwrap();
        cliques.push(clique);
    }
    builder.build()
}

#[test]
fn mates_decide_what_brute_force_does() {
    let mut verdicts = [0, 0];
    for seed in seeds(1500) {
        let graph =
            chordal_graph_of_pairs(&mut fastrand::Rng::with_seed(seed), 2 + seed as usize % 2, 11);
        let Some(colors) = halves::color(&graph, &budget()) else { continue };
        assert_eq!(
            colors.as_ref().map(|it| checked_cost(&graph, it).unwrap()),
            optimum(&graph),
            "{}",
            as_ron(&graph)
        );
        verdicts[usize::from(colors.is_some())] += 1;
    }
    assert!(verdicts.iter().all(|&it| it > 10), "{verdicts:?}");
}

#[test]
fn of_many_literals_any_one_may_hold_and_no_two() {
    let mut sat = maxsat::Sat::new(&budget(), false);
    let literals = (0..50).map(|_| sat.literal()).collect_vec();
    sat.at_most_one(&literals);
    for (&a, &b) in literals.iter().cartesian_product(&literals) {
        assert_eq!(sat.solve(&[a, b], None), Some(a == b));
    }
}
