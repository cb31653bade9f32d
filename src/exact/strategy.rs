//! The strategies `optimal` and `ilp`: do as `quick` does, then hand what is left to a solver.

use std::sync::Arc;
use std::time::Duration;

use itertools::Itertools;

use super::incumbent::{UNCOLORABLE, cost};
use super::pieces::{Piece, pieces};
use super::{Budget, Incumbent, conflict, halves, maxsat, narrow, neighborhood, slices};
use crate::alloc::recoloring::{self, Colors, fold, with_registers};
use crate::alloc::tally::Tally;
use crate::alloc::{Decision, Method, Proof, Run, Scheme, State, Stopped, coloring};
use crate::graph::merged::{MergedGraph, Place};
use crate::graph::{Assignment, Graph, MoveId, Node, Weight};
use crate::target::Reg;

/// How long a proof that there is no colouring waits for a smaller set of nodes to blame.
const BLAME_TIME: Duration = Duration::from_millis(200);

/// In nodes.
const FIRST_SLICE: usize = 500;

pub fn optimal(run: &mut Run, _: Scheme) -> Result<(), Stopped> {
    allocate(run, |graph, incumbent, budget| {
        narrow::solve(graph, incumbent);
        if incumbent.upper().is_none() && !incumbent.is_settled() {
            match halves::color(graph, budget) {
                Some(Some(colors)) => incumbent.offer(graph, &colors),
                Some(None) => incumbent.prove(UNCOLORABLE),
                None => {}
            }
        }
        if !incumbent.is_settled() {
            std::thread::scope(|scope| {
                let helper = scope.spawn(|| neighborhood::search(graph, incumbent, budget));
                raise_bound(graph, incumbent, budget);
                budget.end();
                helper.thread().unpark();
            });
        }
    })
}

/// The SAT solver needs kilobytes for each node, so a large graph comes to it in ever larger slices.
fn raise_bound(graph: &Arc<Graph>, incumbent: &Incumbent, budget: &Budget) {
    let is_open = || !budget.is_spent() && !incumbent.is_settled();
    let mut size = FIRST_SLICE;
    while graph.is_large() && size < graph.virtual_register_count() && is_open() {
        slices::prove_bound(graph, size, incumbent, budget);
        size *= 3;
    }
    if is_open() {
        maxsat::solve_thoroughly(graph, incumbent, budget, neighborhood::HEAD_START);
    }
}

pub fn ilp(run: &mut Run, scheme: Scheme) -> Result<(), Stopped> {
    allocate(run, |graph, incumbent, budget| {
        super::ilp::solve(graph, scheme.model, incumbent, budget)
    })
}

/// The optimum of a merged graph, as far as the budget allows.
pub struct Solved {
    /// The best colouring without a further spill, and its cost.
    pub best: Option<(Weight, Assignment)>,
    /// `None` if there is proved to be no such colouring.
    pub lower: Option<Weight>,
}

impl Solved {
    pub fn is_exact(&self) -> bool {
        self.lower == self.best.as_ref().map(|best| best.0)
    }
}

/// Keeps the graph's merges, registers and spills, and decides the rest.
pub fn solve(merged: &MergedGraph, budget: &Budget) -> Result<Solved, Stopped> {
    let is_open = |group| matches!(merged.place(group), Place::InGraph | Place::Stacked);
    let open = merged.contract(is_open);
    let graph = Arc::new(open.graph);
    let (mut state, mut log) = (State::new(&graph, MergedGraph::new(graph.clone())), Vec::new());
    let mut run = Run::new(&mut state, &mut log, budget.control()).within(budget.left());
    run.wants_blame = false;
    optimal(&mut run, Scheme::NONE)?;
    let (proof, settled) = (run.proof, settled_cost(merged, is_open));

    let result = Tally::of(&state);
    let mut assignment = merged.assignment();
    for (virtual_register, &group) in open.origin.iter_enumerated() {
        merged
            .members(group)
            .iter()
            .for_each(|&member| assignment[member] = state.graph().color(virtual_register));
    }
    let lower = if let Proof::AtLeast(lower) = proof { Some(settled + lower) } else { None };
    Ok(Solved { best: (result.spills == 0).then(|| (settled + result.cost(), assignment)), lower })
}

/// The cost of the moves that a contraction to the open groups leaves out.
fn settled_cost(merged: &MergedGraph, is_open: impl Fn(Node) -> bool) -> Weight {
    let is_open = |group| !merged.is_register(group) && is_open(group);
    let is_paid = |id: MoveId| {
        let ([a, b], part) = (merged.ends(id), merged.input().moves()[id].part);
        match [a, b].map(|it| (is_open(it), merged.color(it))) {
            _ if a == b => part.is_some() || (!is_open(a) && merged.is_spilled(a)),
            [(false, None), _] | [_, (false, None)] => true,
            [(false, of_a), (false, Some(of_b))] => of_a != merged.target().part_of(of_b, part),
            _ => false,
        }
    };
    merged
        .input()
        .moves()
        .iter_enumerated()
        .filter(|it| is_paid(it.0))
        .map(|(_, it)| it.weight)
        .sum()
}

fn allocate(
    run: &mut Run,
    solver: impl Fn(&Arc<Graph>, &Incumbent, &Budget),
) -> Result<(), Stopped> {
    let budget = Budget::new(run.time_limit, run.control);
    run.control.allow_hurry();
    coloring::constrain(run)?;
    fold::reduce(run)?;
    recoloring::color_and_improve(run, || !budget.is_spent())?;

    let merged = run.graph();
    let is_open = |group| matches!(merged.place(group), Place::Colored(_) | Place::Spilled);
    let (open, settled) = (merged.contract(is_open), settled_cost(merged, is_open));
    let before = open.origin.iter().map(|&group| merged.color(group)).collect_vec();
    let (lower, best) = solve_pieces(&open.graph, &before, settled, &budget, solver);

    let changed = |(virtual_register, &group): (Node, &Node)| {
        let after = Some(best.as_ref()?[virtual_register]);
        (after != before[virtual_register.index()]).then_some((group, after))
    };
    let changes: Box<[_]> = open.origin.iter_enumerated().filter_map(changed).collect();
    if !changes.is_empty() {
        run.decide(Decision::Recolor(Method::Solver, changes))?;
    }
    run.proof = match lower {
        UNCOLORABLE if run.wants_blame => {
            let mut start = run.state.clone();
            start.seek(&[], 0);
            Proof::Uncolorable(conflict::of_uncolorable(start.graph(), &budget.at_most(BLAME_TIME)))
        }
        UNCOLORABLE => Proof::Uncolorable(Vec::new()),
        lower => Proof::AtLeast(lower),
    };
    coloring::select(run)
}

/// Returns the lower bound, and a colouring without spills if it is better than `start`.
fn solve_pieces(
    graph: &Graph,
    start: &[Option<Reg>],
    settled: Weight,
    budget: &Budget,
    solver: impl Fn(&Arc<Graph>, &Incumbent, &Budget),
) -> (Weight, Option<Colors>) {
    let mut colors = with_registers(graph, start.iter().map(|it| it.unwrap_or(Reg::new(0))));
    let (start_cost, has_spills) = (cost(graph, &colors), start.contains(&None));
    let pieces = pieces(graph);
    let begin = |piece: &Piece| {
        let incumbent = Incumbent::default();
        if piece.nodes().iter().all(|node| start[node.index()].is_some()) {
            incumbent.offer(&piece.graph, &piece.colors_from(&colors));
        }
        incumbent
    };
    let mut incumbents = pieces.iter().map(begin).collect_vec();

    let (mut lower, mut upper) =
        (settled, settled + incumbents.iter().filter_map(Incumbent::upper).sum::<Weight>());
    let is_open = |&index: &usize| !incumbents[index].is_settled();
    let by_size = (0..pieces.len())
        .filter(is_open)
        .sorted_by_key(|&index| pieces[index].nodes().len())
        .collect_vec();
    let mut nodes_left: usize = by_size.iter().map(|&index| pieces[index].nodes().len()).sum();
    for index in by_size.into_iter().take_while(|_| !budget.is_spent()) {
        let (piece, incumbent) = (&pieces[index], &mut incumbents[index]);
        upper -= incumbent.upper().unwrap_or(0);
        incumbent.watcher = (!has_spills).then(|| (budget.control().clone(), lower, upper));
        let share = piece.nodes().len() as f64 / nodes_left as f64;
        solver(&piece.graph, incumbent, &budget.part(share.max(0.5)));
        if incumbent.lower() == UNCOLORABLE {
            return (UNCOLORABLE, None);
        }
        (lower, upper) = (lower + incumbent.lower(), upper + incumbent.upper().unwrap_or(0));
        nodes_left -= piece.nodes().len();
    }

    let bests: Option<Vec<Colors>> = incumbents.iter().map(Incumbent::best).collect();
    let is_better = bests.is_some() && (has_spills || upper < settled + start_cost);
    pieces
        .iter()
        .zip(bests.into_iter().flatten())
        .for_each(|(piece, best)| piece.write_back(&best, &mut colors));
    (lower, is_better.then_some(colors))
}
