//! The weighted literals of a MaxSAT problem, as the OLL algorithm rewrites them.
//!
//! A *core* is a set of them that cannot all hold. Its least weight is added to the lower bound, and
//! a counter over it takes its place.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use itertools::Itertools;

use super::sat::{Counter, Lit, Row, Sat};
use crate::graph::Weight;

/// The conflicts to spend on dropping one literal from a core. More find smaller cores, and lose.
const SHRINKING_CONFLICTS: i32 = 1;

#[derive(Default)]
pub struct Objective {
    softs: BTreeMap<Lit, Soft>,
    counters: Vec<Counter>,
    pending: Vec<Pending>,
    pub lower: Weight,
}

/// A literal that costs `weight` to break.
#[derive(Clone, Copy)]
struct Soft {
    weight: Weight,
    /// If it bounds a counter: which, and how high it lets that go.
    bound: Option<(usize, usize)>,
}

/// A core whose counter waits until no other core is to be had.
struct Pending {
    literals: Vec<Lit>,
    bounds: Vec<(usize, usize)>,
    weight: Weight,
}

impl Objective {
    /// It costs `weight` if the literal is false.
    pub fn wish(&mut self, literal: Lit, weight: Weight) {
        self.softs.entry(literal).or_insert(Soft { weight: 0, bound: None }).weight += weight;
    }

    /// It costs `weight` for each of these that is true. A core then names one literal for them all.
    pub fn charge_each(&mut self, sat: &mut Sat, literals: Vec<Lit>, weight: Weight) {
        if let [only] = literals[..] {
            return self.wish(!only, weight);
        }
        self.counters.push(Counter::new(literals));
        self.bound(sat, self.counters.len() - 1, 0, weight);
    }

    /// Before any core: moves weight from the wishes onto rows that every solution meets. A row
    /// then pays for `least` of its literals, and each further one costs its weight again.
    ///
    /// The sums are exact, so every solution costs what it did, however the weights were chosen.
    pub fn shift(&mut self, sat: &mut Sat, duals: &[(Row, Weight)]) {
        let wishes = self.softs.iter().map(|(&literal, soft)| (!literal, i128::from(soft.weight)));
        let most = i128::from(self.lower) + wishes.clone().map(|it| it.1).sum::<i128>();
        let (mut lower, mut charges) = (i128::from(self.lower), wishes.collect_vec());
        for (row, dual) in duals {
            lower += row.least as i128 * i128::from(*dual);
            charges.extend(row.literals.iter().map(|&literal| (literal, -i128::from(*dual))));
        }
        // What each variable costs if it is true, over what it costs if it is false.
        let mut costs = BTreeMap::<Lit, i128>::new();
        for (literal, charge) in charges {
            lower += if literal.is_pos() { 0 } else { charge };
            let cost = costs.entry(literal.var().pos_lit()).or_default();
            *cost += if literal.is_pos() { charge } else { -charge };
        }
        lower += costs.values().map(|&cost| cost.min(0)).sum::<i128>();
        if lower <= self.lower.into() || lower > most {
            return;
        }
        // No solution can afford more, and so the weights stay within their type.
        let affordable = |weight: i128| weight.abs().min(most + 1 - lower) as Weight;
        *self = Objective { lower: lower as Weight, ..Objective::default() };
        for (variable, cost) in costs.into_iter().filter(|it| it.1 != 0) {
            self.wish(if cost > 0 { !variable } else { variable }, affordable(cost));
        }
        for (row, dual) in duals {
            if row.least == 1 {
                sat.clause(row.literals.iter().copied());
            }
            self.counters.push(Counter::new(row.literals.clone()));
            self.bound(sat, self.counters.len() - 1, row.least, affordable((*dual).into()));
        }
    }

    fn bound(&mut self, sat: &mut Sat, counter: usize, count: usize, weight: Weight) {
        if count < self.counters[counter].size {
            let literal = sat.at_most(&mut self.counters[counter], count);
            let unweighted = Soft { weight: 0, bound: Some((counter, count)) };
            self.softs.entry(literal).or_insert(unweighted).weight += weight;
        }
    }

    pub fn weight(&self, literal: Lit) -> Weight {
        self.softs.get(&literal).map_or(0, |soft| soft.weight)
    }

    pub fn heaviest_below(&self, limit: Weight) -> Option<Weight> {
        self.softs.values().map(|it| it.weight).filter(|&it| it < limit).max()
    }

    /// The heaviest first.
    pub fn assumptions(&self) -> Vec<Lit> {
        let by_weight = self.softs.iter().sorted_by_key(|it| Reverse(it.1.weight));
        by_weight.map(|it| *it.0).collect()
    }

    /// Nothing that costs less than `upper` can afford to break a literal that weighs as much as the gap.
    pub fn harden(&mut self, sat: &mut Sat, upper: Weight) {
        let gap = upper.saturating_sub(self.lower);
        for (literal, _) in self.softs.extract_if(.., |_, soft| soft.weight >= gap) {
            sat.clause([literal]);
        }
    }

    /// After a call that failed under these assumptions. Returns false if it would without them too.
    pub fn take_core(&mut self, sat: &mut Sat, assumptions: &[Lit]) -> bool {
        let core = sat.shrink(sat.core(assumptions), SHRINKING_CONFLICTS);
        sat.clause(core.iter().map(|&it| !it));
        self.relax(core)
    }

    /// Returns false if the core is empty.
    pub fn relax(&mut self, literals: Vec<Lit>) -> bool {
        let Some(weight) = literals.iter().map(|&it| self.weight(it)).min() else { return false };
        self.lower += weight;
        let bounds = literals.iter().filter_map(|it| self.softs[it].bound).collect();
        for &literal in &literals {
            self.softs.entry(literal).and_modify(|soft| soft.weight -= weight);
            if self.weight(literal) == 0 {
                self.softs.remove(&literal);
            }
        }
        self.pending.push(Pending { literals, bounds, weight });
        true
    }

    /// A core has paid for one broken literal; each further one costs its weight again. Returns
    /// whether there was any.
    pub fn reformulate(&mut self, sat: &mut Sat) -> bool {
        let pending = std::mem::take(&mut self.pending);
        let has_any = !pending.is_empty();
        for Pending { literals, bounds, weight } in pending {
            self.counters.push(Counter::new(literals.iter().map(|&it| !it).collect()));
            for (counter, reached) in bounds.into_iter().chain([(self.counters.len() - 1, 0)]) {
                self.bound(sat, counter, reached + 1, weight);
            }
        }
        has_any
    }
}
