//! Takes turns between improving a plan and raising the bound, until they meet or time runs out.

use std::time::{Duration, Instant};

use super::bound::{self, Prover};
use super::descent::Descent;
use super::improve::Improver;
use super::plan::Plan;
use crate::exact::Budget;
use crate::graph::Weight;

const FIRST_TURN: Duration = Duration::from_millis(10);
const LONGEST_TURN: Duration = Duration::from_millis(400);
/// With no bound left to raise, the search ends once so many turns have gained nothing.
const IDLE_TURNS: usize = 2;
/// Of the time, for the bound on a function that is too large to be solved whole.
const REGIONS_SHARE: f64 = 0.08;

/// Returns the cheapest plan that it finds, and a bound. `known` is the cost of some other allocation,
/// which a bound need not pass.
pub fn search(improver: Improver, plan: Plan, known: Weight, budget: &Budget) -> (Plan, Weight) {
    let (mut descent, mut prover) = (Descent::new(improver, plan), Prover::new(improver));
    let is_small = improver.course.is_small();
    let mut lower = match is_small {
        true => 0,
        false => bound::by_regions(improver, descent.plan(), &budget.part(REGIONS_SHARE)),
    };
    let (mut length, mut idle) = (FIRST_TURN, 0);
    loop {
        let cost = descent.plan().cost;
        budget.control().report_bounds(lower, cost.min(known));
        if lower >= cost.min(known) || budget.is_spent() {
            return (descent.plan().clone(), lower);
        }
        let (started, mut has_work) = (Instant::now(), true);
        while has_work && started.elapsed() < length && !budget.is_spent() {
            has_work = descent.step(budget);
        }
        // Whichever has gained last gets the longer turn.
        let turn = budget.at_most(if descent.plan().cost < cost { length / 2 } else { length * 4 });
        while is_small
            && !turn.is_spent()
            && !prover.is_over()
            && lower < descent.plan().cost.min(known)
        {
            let plan = descent.plan();
            let found = prover.advance(plan, plan.cost.min(known), &turn, budget);
            found.into_iter().for_each(|it| descent.adopt(it));
            lower = lower.max(prover.lower);
        }
        idle = if prover.is_over() && descent.plan().cost == cost { idle + 1 } else { 0 };
        if !has_work && !is_small || idle > IDLE_TURNS && descent.is_spent() {
            return (descent.plan().clone(), lower);
        }
        length = (length * 3 / 2).min(LONGEST_TURN);
    }
}
