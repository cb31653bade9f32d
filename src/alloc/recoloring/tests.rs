use fastrand::Rng;
use itertools::Itertools;

use super::affinities::{Affinities, Rank};
use super::crossover::crossover;
use super::exchange::Exchanger;
use super::swap::{Cutter, Wish};
use super::{Colors, Draft, with_registers};
use crate::alloc::tally::Tally;
use crate::alloc::tests::allocate;
use crate::alloc::{Decision, Method};
use crate::check::check;
use crate::graph::allowance::Allowance;
use crate::graph::{Graph, Node, Weight};
use crate::target::Reg;
use crate::testing::for_random_graphs;

/// `None` if a few tries find none.
fn random_colors(graph: &Graph, rng: &mut Rng) -> Option<Colors> {
    (0..5).find_map(|_| {
        let mut taken: Vec<Reg> = Vec::new();
        for node in graph.virtual_registers() {
            let earlier = graph.neighbors(node).iter().filter_map(|it| taken.get(it.index()));
            let is_free = |&reg: &Reg| !earlier.clone().any(|&it| graph.target().conflict(it, reg));
            taken.push(rng.choice(graph.allowed(node).filter(is_free).collect_vec())?);
        }
        Some(with_registers(graph, taken.into_iter()))
    })
}

/// By the checker. `None` if the colouring is illegal.
fn price(graph: &Graph, colors: &Colors) -> Option<Weight> {
    let assignment = graph.virtual_registers().map(|node| Some(colors[node])).collect();
    check(graph, &assignment).ok().map(|it| it.cost)
}

fn swapped(colors: &Colors, nodes: &[Node], pair: [Reg; 2]) -> Colors {
    let mut draft = Draft::new(colors.clone());
    draft.swap(nodes, pair);
    draft.colors
}

#[test]
fn a_cut_breaks_the_least_weight_of_any_swap() {
    let mut paying = 0;
    for_random_graphs(6000, 10, |graph, rng| {
        let colors = random_colors(graph, rng).filter(|_| !graph.target().has_aliases());
        let Some(colors) = colors else { return };
        let node = Node::new(rng.usize(..graph.virtual_register_count()));
        let others = graph.allowed(node).filter(|&it| it != colors[node]).collect_vec();
        let Some(to) = rng.choice(others) else { return };
        let (mut moves, pair) = (Affinities::of(graph), [colors[node], to]);
        moves.horizon = Rank::new(moves.count() - rng.usize(..=moves.count() / 3));
        let broken = |set: &[Node]| {
            let after = swapped(&colors, set, pair);
            let newly = moves.remaining(&after).filter(|&it| !moves.remains(it, &colors));
            price(graph, &after).map(|_| newly.map(|it| moves.weight(it)).sum::<i64>())
        };
        let holders = graph.virtual_registers().filter(|&it| pair.contains(&colors[it]));
        let sets = holders.powerset().filter(|set| set.contains(&node));
        let least = sets.filter_map(|set| broken(&set)).min();

        let mut cutter = Cutter::new(&moves);
        let wish = Wish { node, to, anchor: graph.node_of(to), limit: i64::MAX, reach: usize::MAX };
        let found = cutter.cut(&moves, &colors, wish).ok().map(|()| broken(&cutter.set));
        assert_eq!(found, least.map(Some));
        paying += usize::from(least > Some(0));
    });
    assert!(paying > 50, "{paying}");
}

#[test]
fn a_crossover_is_legal_and_no_worse_than_either_parent() {
    let mut better = 0;
    for_random_graphs(3000, 14, |graph, rng| {
        let [Some(a), Some(b)] = [(); 2].map(|()| random_colors(graph, rng)) else { return };
        let child = price(graph, &crossover(&Affinities::of(graph), [&a, &b], rng));
        let least = price(graph, &a).min(price(graph, &b));
        assert!(child.is_some() && child <= least, "{child:?} from {least:?}");
        better += usize::from(child < least);
    });
    assert!(better > 50, "{better}");
}

#[test]
fn exchanges_are_legal_and_lose_nothing_without_credit() {
    for_random_graphs(1500, 14, |graph, rng| {
        let Some(mut colors) = random_colors(graph, rng) else { return };
        let (moves, mut exchanger) =
            (Affinities::of(graph), Exchanger::new(graph, Allowance::of(graph)));
        exchanger.pass(&moves, &mut colors, 0.9, rng);
        let before = price(graph, &colors).expect("it is legal");
        exchanger.pass(&moves, &mut colors, 0.0, rng);
        assert!(price(graph, &colors).expect("it is legal") <= before);
    });
}

#[test]
fn every_rescue_ends_one_spill() {
    let mut rescues = 0;
    for_random_graphs(3000, 14, |graph, _| {
        let (mut state, log) = allocate(graph, "quick".parse().unwrap());
        for step in log.iter().positions(|it| matches!(it, Decision::Recolor(Method::Rescue, _))) {
            let [before, after] = [step, step + 1].map(|step| {
                state.seek(&log, step);
                Tally::of(&state).spills
            });
            assert!(after < before);
            rescues += 1;
        }
    });
    assert!(rescues > 10, "{rescues}");
}
