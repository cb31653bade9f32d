//! The least total cost over the whole model, and whether each edit had to be.
//!
//! A [`Solver`] lays a problem out as a `Course` of gaps, and holds an allocation of it as a `Plan`.
//! Everything else is one MaxSAT `encoding`, of a window of that course. Exact windows improve a plan,
//! repair it after a wish, or do without an edit. Relaxed ones give bounds and proofs. No allocation
//! leaves here that the checker has not passed. docs/best.md describes the methods.

mod atoms;
mod ban;
mod bound;
mod case;
mod causes;
mod change;
mod course;
mod descent;
mod draft;
mod dress;
mod encoding;
mod hearing;
mod improve;
mod items;
mod lanes;
mod ledger;
mod peaks;
mod plan;
mod pools;
mod repair;
mod rules;
mod search;
mod sequence;
mod sharing;
mod traced;
mod widths;
mod windows;

use std::sync::Arc;

pub use self::causes::{Cause, Need};
pub use self::change::{Change, ChangedEdit};
use self::course::Course;
pub use self::hearing::{Alternative, EditId, Hearing, Judgement, Verdict};
use self::improve::Improver;
pub use self::peaks::Peak;
use self::plan::Plan;
use self::pools::Pools;
pub use self::repair::Wish;
use self::rules::Rules;
use crate::exact::Budget;
use crate::graph::Weight;
use crate::model::{Allocation, Costs, Problem};
use crate::trace::Trace;

pub struct Solver {
    course: Course,
    /// Ever finer pools. The last has each register by itself.
    ladder: Vec<Pools>,
    /// The compiler's allocation first, if there is one. They lend their texts to ours.
    given: Vec<Arc<Allocation>>,
}

#[derive(Clone, Debug)]
pub struct Best {
    pub allocation: Arc<Allocation>,
    pub cost: Weight,
    /// No allocation costs less.
    pub lower: Option<Weight>,
}

impl Best {
    pub fn is_optimal(&self) -> bool {
        self.lower == Some(self.cost)
    }
}

/// `given` is an allocation that the checker has passed.
pub fn peaks(problem: Arc<Problem>, given: &Allocation) -> Vec<Peak> {
    peaks::peaks(&Course::new(problem, Costs::default(), &[given], 0))
}

/// The allocation as live ranges in registers. One that the checker rejects has only its lines.
pub fn trace(problem: Arc<Problem>, given: &Allocation) -> Trace {
    traced::trace(&Course::new(problem, Costs::default(), &[given], 0), given)
}

impl Solver {
    /// The checker has passed the `given` allocations. The stack slots before `first_slot` are not ours.
    pub fn new(
        problem: Arc<Problem>,
        costs: Costs,
        given: Vec<Arc<Allocation>>,
        first_slot: u32,
    ) -> Solver {
        let own: Vec<&Allocation> = given.iter().map(|it| &**it).collect();
        let course = Course::new(problem, costs, &own, first_slot);
        Solver { ladder: Pools::ladder(&course), course, given }
    }

    fn improver<'a>(&'a self, rules: &'a Rules) -> Improver<'a> {
        Improver { course: &self.course, ladder: &self.ladder, rules }
    }

    fn cost_of(&self, allocation: &Allocation) -> Weight {
        self.course.costs.total(&self.course.problem, allocation)
    }

    fn dressed(&self, plan: &Plan) -> Arc<Allocation> {
        Arc::new(dress::dressed(&self.course, plan, &self.given))
    }

    /// The cheapest allocation that it finds from these, which all keep the wishes. It is never dearer than
    /// one of them. `None` only if there is none to start from.
    pub fn search(
        &self,
        starts: &[Arc<Allocation>],
        wishes: &[Wish],
        budget: &Budget,
    ) -> Option<Best> {
        let priced = starts.iter().map(|it| Best {
            allocation: it.clone(),
            cost: self.cost_of(it),
            lower: None,
        });
        let known = priced.min_by_key(|it| it.cost)?;
        if known.cost == 0 {
            return Some(Best { lower: Some(0), ..known });
        }
        let plans = starts
            .iter()
            .filter(|_| !budget.is_spent())
            .filter_map(|it| Plan::of(&self.course, it));
        let Some(plan) = plans.min_by_key(|it| it.cost) else { return Some(known) };
        let rules = Rules { demands: repair::demands(&self.course, &plan, wishes), ban: None };
        budget.control().allow_hurry();
        let (plan, lower) = search::search(self.improver(&rules), plan, known.cost, budget);
        let best = match plan.cost < known.cost {
            true => Best { allocation: self.dressed(&plan), cost: plan.cost, lower: None },
            false => known,
        };
        // A compiler that has done what the model cannot say is no case for the model's bound.
        Some(Best { lower: Some(lower).filter(|&it| it <= best.cost), ..best })
    }

    /// The allocation as live ranges in registers, for the views that show a compiler's.
    pub fn trace(&self, allocation: &Allocation) -> Trace {
        traced::trace(&self.course, allocation)
    }
}

#[cfg(test)]
mod tests;
