use std::time::Duration;

use fastrand::Rng;
use microlp::{ComparisonOp, OptimizationDirection};

use super::simplex::Simplex;
use super::*;
use crate::alloc::Control;
use crate::check::check;
use crate::testing::{for_random_graphs, optimum, seeds};

fn budget() -> Budget {
    Budget::new(Duration::MAX, &Control::default())
}

/// The proved optimum, which the checker confirms of the colouring.
fn solved(
    graph: &Arc<Graph>,
    outline: &Outline,
    duals: &[(Row, Weight)],
    anchor: Option<Vec<Node>>,
) -> Option<Weight> {
    let incumbent = &Incumbent::default();
    Problem { graph, outline, duals, incumbent, budget: &budget() }.solve(anchor);
    assert!(incumbent.is_settled());
    let colors = incumbent.best()?;
    let assignment = graph.virtual_registers().map(|node| Some(colors[node])).collect();
    Some(check(graph, &assignment).unwrap().cost)
}

#[test]
fn both_namings_agree_with_brute_force_from_the_linear_relaxation() {
    let (mut anchored, mut shifted, mut counted) = (0, 0, 0);
    for_random_graphs(3000, 9, |graph, _| {
        let outline = Outline::new(graph, Detail::Fine);
        let (duals, least) = (Relaxation::solve(graph, &outline, &budget()).duals, optimum(graph));
        assert_eq!(solved(graph, &outline, &duals, None), least);
        shifted += usize::from(!duals.is_empty());
        if let Some(clique) = Anchor::clique(graph, &outline) {
            assert_eq!(solved(graph, &outline, &duals, Some(clique)), least);
            anchored += 1;
            counted += usize::from(!outline.scarce.is_empty());
        }
    });
    assert!(anchored > 500 && shifted > 200 && counted > 50, "{anchored} {shifted} {counted}");
}

#[test]
fn the_relaxations_bound_is_never_above_the_optimum_and_mostly_meets_it() {
    let (mut costly, mut met) = (0, 0);
    for_random_graphs(3000, 9, |graph, _| {
        let Some(least) = optimum(graph).filter(|&it| it > 0) else { return };
        let bound = Relaxation::solve(graph, &Outline::new(graph, Detail::Fine), &budget()).bound;
        assert!(bound <= least, "{bound} > {least}");
        costly += 1;
        met += usize::from(bound == least);
    });
    assert!(costly > 500 && met * 2 > costly, "{met} of {costly}");
}

#[test]
fn the_race_ends_at_the_optimum_whoever_wins() {
    for_random_graphs(1000, 9, |graph, _| {
        let incumbent = Incumbent::default();
        solve_thoroughly(graph, &incumbent, &budget(), Duration::ZERO);
        assert!(incumbent.is_settled());
        assert_eq!(incumbent.upper(), optimum(graph));
    });
}

#[test]
fn wrong_duals_prove_nothing_false() {
    for_random_graphs(3000, 9, |graph, rng| {
        let outline = Outline::new(graph, Detail::Fine);
        let mut duals = Relaxation::solve(graph, &outline, &budget()).duals;
        duals.iter_mut().for_each(|it| it.1 = rng.u64(1..=it.1 * 3 / 2 + 1));
        duals.extend(rng.choice(outline.rows(graph)).map(|row| (row, 1)));
        assert_eq!(solved(graph, &outline, &duals, None), optimum(graph));
    });
}

#[test]
fn the_simplex_method_reaches_the_bound_that_microlp_does() {
    // Small denominators divide it, so the duals lose next to nothing by rounding.
    const UNIT: Weight = 720_720;
    for seed in seeds(300) {
        let (mut rng, mut sat) = (Rng::with_seed(seed), Sat::new(&budget(), true));
        let wishes = (0..10).map(|_| (sat.literal(), rng.u64(1..20) * UNIT)).collect_vec();
        let mut peer = microlp::Problem::new(OptimizationDirection::Minimize);
        let broken = wishes.iter().map(|it| peer.add_var(it.1 as f64, (0.0, 1.0))).collect_vec();
        let mut simplex = Simplex::new(wishes.iter().copied());
        for _ in 0..12 {
            let size = rng.usize(2..6);
            let (chosen, least) = (rng.choose_multiple(0..10, size), rng.usize(1..size));
            simplex.add(Row { literals: chosen.iter().map(|&it| !wishes[it].0).collect(), least });
            let terms = chosen.iter().map(|&it| (broken[it], 1.0)).collect_vec();
            peer.add_constraint(terms, ComparisonOp::Ge, least as f64);
            simplex.solve(&budget()).unwrap();
        }
        let mut objective = Objective::default();
        wishes.iter().for_each(|&(literal, weight)| objective.wish(literal, weight));
        objective.shift(&mut sat, &simplex.duals());
        let expected = peer.solve().unwrap().into_solution().unwrap().objective();
        assert!((objective.lower as f64 - expected).abs() < 50.0, "seed {seed}");
    }
}
