//! Improves the incumbent on a second core, while the solver works on the bound: polishes the
//! solver's colourings by swaps, and solves windows around the heaviest moves exactly.

use std::time::{Duration, Instant};

use fastrand::Rng;

use super::{Budget, Incumbent, window};
use crate::alloc::recoloring::Colors;
use crate::alloc::recoloring::search::improve;
use crate::graph::Graph;

/// A graph that is solved sooner is solved by one thread, and so the same way every time.
pub const HEAD_START: Duration = Duration::from_millis(100);
/// As a multiple of the time that it works.
const MAX_REST: f64 = 4.0;
const WINDOW_TIME: Duration = Duration::from_millis(50);

pub fn search(graph: &Graph, incumbent: &Incumbent, budget: &Budget) {
    std::thread::park_timeout(HEAD_START);
    let (mut rng, mut last_gain, mut upper) = (Rng::with_seed(0), Instant::now(), None);
    while !budget.is_spent() {
        let started = Instant::now();
        let Some(mut colors) = incumbent.take_rough().or_else(|| incumbent.best()) else {
            std::thread::park_timeout(HEAD_START);
            continue;
        };
        _ = improve(graph, colors.clone(), rng.u64(..), |changes| {
            changes.into_iter().for_each(|(node, reg)| colors[node] = reg);
            if budget.is_spent() { Err(()) } else { Ok(()) }
        });
        incumbent.offer(graph, &colors);
        if let Some(mut best) = incumbent.best().filter(|_| !budget.is_spent()) {
            solve_window(graph, &mut best, &mut rng, budget);
            incumbent.offer(graph, &best);
        }
        if std::mem::replace(&mut upper, incumbent.upper()) != upper {
            last_gain = Instant::now();
        }
        // The longer it finds nothing, the more it leaves the core to the solvers.
        let rest = started.elapsed().mul_f64(last_gain.elapsed().as_secs_f64().min(MAX_REST));
        std::thread::park_timeout(rest);
    }
}

fn solve_window(graph: &Graph, colors: &mut Colors, rng: &mut Rng, budget: &Budget) {
    let remaining = graph.moves().iter().filter(|it| colors[it.ends[0]] != colors[it.ends[1]]);
    let lots = remaining.map(|it| (it.weight as f64 * rng.f64(), it.ends));
    let Some((_, ends)) = lots.max_by(|a, b| a.0.total_cmp(&b.0)) else { return };
    let nodes = window::around(graph, ends, rng.usize(50..400));
    window::solve(graph, colors, &nodes, &budget.at_most(WINDOW_TIME));
}
