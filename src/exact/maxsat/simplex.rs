//! The dual simplex method, for rows of the form "at least so many of these literals hold".
//!
//! Neither of the ILP's solvers will do: microlp keeps its duals to itself, and HiGHS is optional.
//! These matrices are nearly networks, so the inverse of the basis stays sparse and is kept whole.
//! Rounding errors can weaken the duals, but [`super::Objective::shift`] proves nothing false with any.

use std::collections::HashMap;

use rustsat::types::Var;

use super::sat::{Lit, Row};
use crate::exact::Budget;
use crate::graph::Weight;

const TOLERANCE: f64 = 1e-6;
/// For each column. Two are usual, and ties could make the method circle.
const MAX_PIVOTS: usize = 20;
/// Bounds the memory, where the inverse does fill in.
const MAX_RATES: usize = 1_500_000;

/// Pairs of an index and its factor.
type Sparse = Vec<(usize, f64)>;

pub struct Simplex {
    rows: Vec<Inequality>,
    columns: Vec<Column>,
    column_of: HashMap<Var, usize>,
    /// The rows that hold with equality, one for each column.
    basis: Vec<Slot>,
    /// All zero between pivots.
    scratch: Vec<f64>,
    rate_count: usize,
    pivots: usize,
}

struct Inequality {
    row: Row,
    terms: Sparse,
    least: f64,
}

struct Column {
    value: f64,
    /// How the value changes with the surplus of each slot's row.
    rates: Sparse,
}

struct Slot {
    row: usize,
    dual: f64,
    /// The columns that have a rate for this slot, and some that once had.
    users: Vec<usize>,
}

impl Slot {
    /// A column whose rate cancels and comes back is listed again, so a full list drops those first.
    fn add_user(&mut self, column: usize) {
        if self.users.len() == self.users.capacity() {
            self.users.sort_unstable();
            self.users.dedup();
            self.users.reserve(self.users.len() / 2);
        }
        self.users.push(column);
    }
}

impl Simplex {
    /// Each wish costs its weight if the literal is false.
    pub fn new(wishes: impl Iterator<Item = (Lit, Weight)>) -> Self {
        let mut simplex = Simplex {
            rows: Vec::new(),
            columns: Vec::new(),
            column_of: HashMap::new(),
            basis: Vec::new(),
            scratch: Vec::new(),
            rate_count: 0,
            pivots: 0,
        };
        wishes.for_each(|(literal, weight)| simplex.add_column(literal, weight));
        simplex
    }

    fn add_column(&mut self, wished: Lit, weight: Weight) {
        let column = self.columns.len();
        self.column_of.insert(wished.var(), column);
        let (value, rate) = if wished.is_pos() { (1.0, -1.0) } else { (0.0, 1.0) };
        self.columns.push(Column { value, rates: vec![(column, rate)] });
        self.rate_count += 1;
        self.basis.push(Slot { row: self.rows.len(), dual: weight as f64, users: vec![column] });
        self.scratch.push(0.0);
        for literal in [!wished, wished] {
            self.add(Row { literals: vec![literal], least: 0 });
        }
    }

    pub fn add(&mut self, row: Row) {
        let (mut terms, mut least) = (Vec::new(), row.least as f64);
        for &literal in &row.literals {
            if !self.column_of.contains_key(&literal.var()) {
                self.add_column(literal.var().neg_lit(), 0);
            }
            terms.push((self.column_of[&literal.var()], if literal.is_pos() { 1.0 } else { -1.0 }));
            least -= f64::from(literal.is_neg());
        }
        self.rows.push(Inequality { row, terms, least });
    }

    /// Between 0 and 1. A literal that no row or wish mentions counts as false.
    pub fn value(&self, literal: Lit) -> f64 {
        let of_variable = self.column_of.get(&literal.var()).map(|&it| self.columns[it].value);
        of_variable.map_or(0.0, |it| if literal.is_pos() { it } else { 1.0 - it })
    }

    pub fn violates(&self, row: &Row) -> bool {
        let sum: f64 = row.literals.iter().map(|&it| self.value(it)).sum();
        sum < row.least as f64 - 0.01
    }

    /// The rows that bound the cost, each with the weight that it proves. They do so at any time.
    pub fn duals(&self) -> Vec<(Row, Weight)> {
        let duals = self.basis.iter().map(|it| (&self.rows[it.row].row, it.dual.round() as Weight));
        let proving = duals.filter(|(row, dual)| row.least > 0 && *dual > 0);
        proving.map(|(row, dual)| (row.clone(), dual)).collect()
    }

    /// `None` if it gives up, or if the rows seem to have no solution.
    pub fn solve(&mut self, budget: &Budget) -> Option<()> {
        loop {
            let rows = 0..self.rows.len();
            let mut violated: Vec<_> =
                rows.filter_map(|row| Some((self.urgency(row)?, row))).collect();
            violated.sort_by(|a, b| b.0.total_cmp(&a.0));
            let Some(&(highest, _)) = violated.first() else { return Some(()) };
            // One pass over all rows serves for several pivots.
            let enough = highest * 0.5;
            for (_, row) in violated.into_iter().take_while(|it| it.0 >= enough) {
                let is_lost =
                    self.pivots > MAX_PIVOTS * self.columns.len() || self.rate_count > MAX_RATES;
                (!is_lost && !budget.is_spent()).then_some(())?;
                if self.urgency(row).is_some_and(|it| it >= enough) {
                    self.pivot(row)?;
                }
            }
        }
    }

    /// For a violated row. This is the steepest edge, with more favour for rows that keep the inverse sparse.
    fn urgency(&mut self, row: usize) -> Option<f64> {
        let shortfall = Some(-self.surplus(row)).filter(|&it| it > TOLERANCE)?;
        Some(shortfall / self.rates_of(row).iter().fold(TOLERANCE, |sum, it| sum + it.1 * it.1))
    }

    fn surplus(&self, row: usize) -> f64 {
        let Inequality { terms, least, .. } = &self.rows[row];
        terms.iter().map(|&(column, sign)| sign * self.columns[column].value).sum::<f64>() - least
    }

    /// Brings a violated row into the basis, in place of the one whose dual first falls to zero.
    fn pivot(&mut self, row: usize) -> Option<()> {
        let (shortfall, rates) = (-self.surplus(row), self.rates_of(row));
        let ratio = |&(slot, rate): &(usize, f64)| self.basis[slot].dual.max(0.0) / rate;
        let helping = rates.iter().copied().filter(|it| it.1 > TOLERANCE);
        let work = |it: &(usize, f64)| self.basis[it.0].users.len();
        let (leaving, pivot) =
            helping.min_by(|a, b| ratio(a).total_cmp(&ratio(b)).then(work(a).cmp(&work(b))))?;
        let dual = ratio(&(leaving, pivot));
        rates.iter().for_each(|&(slot, rate)| self.basis[slot].dual -= dual * rate);
        (self.basis[leaving].row, self.basis[leaving].dual) = (row, dual);
        self.pivots += 1;

        let mut users = std::mem::take(&mut self.basis[leaving].users);
        users.sort_unstable();
        users.dedup();
        users.retain(|&user| {
            let column = &mut self.columns[user];
            let Ok(own) = column.rates.binary_search_by_key(&leaving, |it| it.0) else {
                return false;
            };
            let factor = column.rates[own].1 / pivot;
            column.value += factor * shortfall;
            column.rates[own].1 += factor;
            let after =
                subtract(&column.rates, factor, &rates, |slot| self.basis[slot].add_user(user));
            self.rate_count += after.len();
            self.rate_count -= std::mem::replace(&mut column.rates, after).len();
            true
        });
        self.basis[leaving].users = users;
        Some(())
    }

    /// How a row's surplus changes with that of each slot's row.
    fn rates_of(&mut self, row: usize) -> Sparse {
        let mut slots = Vec::new();
        for &(column, sign) in &self.rows[row].terms {
            for &(slot, rate) in &self.columns[column].rates {
                slots.extend((self.scratch[slot] == 0.0).then_some(slot));
                self.scratch[slot] += sign * rate;
            }
        }
        slots.sort_unstable();
        let sums = slots.into_iter().map(|slot| (slot, std::mem::take(&mut self.scratch[slot])));
        sums.filter(|it| it.1.abs() > 1e-9).collect()
    }
}

/// `own - factor * other`. `on_new` hears of each index that only `other` has.
fn subtract(own: &Sparse, factor: f64, other: &Sparse, mut on_new: impl FnMut(usize)) -> Sparse {
    let (mut result, mut rest) =
        (Vec::with_capacity(own.len() + other.len()), own.iter().peekable());
    for &(index, rate) in other {
        while let Some(&earlier) = rest.next_if(|it| it.0 < index) {
            result.push(earlier);
        }
        let before = rest.next_if(|it| it.0 == index).map(|it| it.1);
        if before.is_none() {
            on_new(index);
        }
        let after = before.unwrap_or(0.0) - factor * rate;
        if after.abs() > 1e-9 {
            result.push((index, after));
        }
    }
    result.extend(rest);
    result
}
