//! Solves an encoding by the OLL algorithm, the heaviest charges first.

use std::collections::BTreeMap;

use super::Encoding;
use crate::best::course::{GapId, Side};
use crate::best::draft::{Choice, Holding};
use crate::exact::Budget;
use crate::graph::Weight;
use crate::model::RegisterId;

pub struct Solution {
    /// As the encoding counts it.
    pub cost: Weight,
    /// At both sides of each gap of the window. A pool is named once for each copy.
    pub holdings: BTreeMap<GapId, [Vec<Holding>; 2]>,
    pub choices: Vec<(GapId, Option<Choice>)>,
    pub saved: Vec<RegisterId>,
}

impl Solution {
    pub fn at(&self, gap: GapId, side: Side) -> &[Holding] {
        self.holdings.get(&gap).map_or(&[], |it| &it[side as usize])
    }
}

/// When a search for the least cost gives up.
#[derive(Clone)]
pub struct Effort {
    /// To the SAT solver.
    pub calls: usize,
    /// In one of those.
    pub conflicts: Option<i32>,
    pub budget: Budget,
}

pub struct Outcome {
    /// The cheapest that was found.
    pub solution: Option<Solution>,
    /// None is cheaper than that, or if there is none, than the limit.
    pub is_proved: bool,
}

impl Encoding<'_> {
    /// No solution that is cheaper than the limits so far costs less.
    pub fn lower(&self) -> Weight {
        self.objective.lower
    }

    /// Whether there is any solution; `None` if the budget ran out.
    pub fn is_satisfiable(&mut self, budget: &Budget) -> Option<bool> {
        self.formula.sat.set_budget(budget);
        self.formula.sat.solve(&[], None)
    }

    /// Looks for the cheapest solution below `limit`, which may only fall from call to call.
    pub fn minimize(&mut self, limit: Weight, effort: &Effort) -> Outcome {
        self.formula.sat.set_budget(&effort.budget);
        let mut solution = None;
        let is_proved = self.descend(limit, effort, &mut solution).is_some();
        Outcome { solution, is_proved }
    }

    fn descend(
        &mut self,
        limit: Weight,
        effort: &Effort,
        best: &mut Option<Solution>,
    ) -> Option<()> {
        let mut calls = 0..effort.calls;
        loop {
            let upper = best.as_ref().map_or(limit, |it| it.cost);
            self.objective.harden(&mut self.formula.sat, limit);
            let mut assumptions = self.objective.assumptions();
            loop {
                if self.objective.lower >= upper {
                    return Some(());
                }
                assumptions.retain(|&it| self.objective.weight(it) >= self.threshold);
                calls.next()?;
                if self.formula.sat.solve(&assumptions, effort.conflicts)? {
                    break;
                }
                if !self.objective.take_core(&mut self.formula.sat, &assumptions) {
                    self.objective.lower = limit;
                }
            }
            let paid = self.charges.iter().filter(|it| self.formula.holds(it.literal));
            let cost = paid.map(|it| it.weight).sum();
            if cost < upper {
                *best = Some(self.solution(cost));
            }
            if !self.objective.reformulate(&mut self.formula.sat) {
                match self.objective.heaviest_below(self.threshold) {
                    Some(weight) => self.threshold = weight.min(self.threshold / 2).max(1),
                    None => return Some(()),
                }
            }
        }
    }

    fn solution(&self, cost: Weight) -> Solution {
        let holds = |literal| self.formula.holds(literal);
        let holdings = self.states.iter().map(|(&gap, both)| {
            let held = |state: &super::State| {
                state
                    .0
                    .iter()
                    .filter(|it| holds(it.literal))
                    .map(|it| (it.item, it.place))
                    .collect()
            };
            (gap, both.each_ref().map(held))
        });
        Solution {
            cost,
            holdings: holdings.collect(),
            choices: self.options.iter().map(|(gap, it)| (*gap, it.chosen(holds))).collect(),
            saved: self.saved.iter().filter(|it| holds(it.1)).map(|it| it.0).collect(),
        }
    }
}
