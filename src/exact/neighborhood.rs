//! Improves the incumbent on a second core, while the solver works on the bound: polishes the
//! solver's colourings by swaps, and solves windows around the heaviest moves exactly.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

use fastrand::Rng;
use itertools::Itertools;

use super::pieces::adjacent;
use super::{Budget, Incumbent, maxsat};
use crate::alloc::recoloring::search::Search;
use crate::alloc::recoloring::{Colors, with_registers};
use crate::graph::project::Image;
use crate::graph::{Graph, Node};

/// A graph that is solved sooner is solved by one thread, and so the same way every time.
const HEAD_START: Duration = Duration::from_millis(100);
const WINDOW_TIME: Duration = Duration::from_millis(50);

pub fn search(graph: &Graph, incumbent: &Incumbent, budget: &Budget) {
    std::thread::park_timeout(HEAD_START);
    let mut rng = Rng::with_seed(0);
    while !budget.is_spent() {
        let Some(mut colors) = incumbent.take_rough().or_else(|| incumbent.best()) else {
            std::thread::park_timeout(HEAD_START);
            continue;
        };
        let mut search = Search::new(graph, colors.clone(), rng.u64(..));
        _ = search.improve(|changes| {
            changes.into_iter().for_each(|(node, reg)| colors[node] = reg);
            if budget.is_spent() { Err(()) } else { Ok(()) }
        });
        incumbent.offer(graph, &colors);
        if let Some(mut best) = incumbent.best().filter(|_| !budget.is_spent()) {
            solve_window(graph, &mut best, &mut rng, budget);
            incumbent.offer(graph, &best);
        }
    }
}

fn solve_window(graph: &Graph, colors: &mut Colors, rng: &mut Rng, budget: &Budget) {
    let remaining = graph.moves().iter().filter(|it| colors[it.ends[0]] != colors[it.ends[1]]);
    let lots = remaining.map(|it| (it.weight as f64 * rng.f64(), it.ends));
    let Some((_, ends)) = lots.max_by(|a, b| a.0.total_cmp(&b.0)) else { return };
    let mut order = ends.into_iter().filter(|&it| graph.as_register(it).is_none()).collect_vec();
    let (mut window, size): (BTreeSet<Node>, _) =
        (order.iter().copied().collect(), rng.usize(50..400));
    let mut next = 0;
    while let Some(&node) = order.get(next).filter(|_| order.len() < size) {
        order.extend(adjacent(graph, node).filter(|&it| window.insert(it)).take(size));
        next += 1;
    }

    let nodes = window.into_iter().collect_vec();
    let part = Arc::new(graph.restricted_to(&nodes, |node| Image::Register(colors[node])));
    let incumbent = Incumbent::default();
    incumbent.offer(&part, &with_registers(&part, nodes.iter().map(|&node| colors[node])));
    maxsat::solve(&part, &incumbent, &budget.at_most(WINDOW_TIME));
    nodes
        .into_iter()
        .zip(incumbent.best().into_iter().flatten())
        .for_each(|(node, reg)| colors[node] = reg);
}
