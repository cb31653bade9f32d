//! Clauses in which some literals are known, since what lies outside a window is.

use crate::exact::Budget;
use crate::exact::maxsat::{Lit, Sat};

pub const TRUE: Lit = Lit::positive(0);
pub const FALSE: Lit = Lit::negative(0);

/// Up to so many literals, a clause for each pair is smaller than a counter.
const FEW: usize = 7;

pub struct Formula {
    pub sat: Sat,
}

impl Formula {
    pub fn new(budget: &Budget) -> Formula {
        let mut sat = Sat::new(budget, true).limit_shrinking(30);
        let truth = sat.literal();
        sat.clause([truth]);
        Formula { sat }
    }

    /// The solver first tries it false.
    pub fn literal(&mut self) -> Lit {
        !self.sat.literal()
    }

    pub fn clause(&mut self, literals: impl IntoIterator<Item = Lit, IntoIter: Clone>) {
        let literals = literals.into_iter();
        if literals.clone().all(|it| it != TRUE) {
            self.sat.clause(literals.filter(|&it| it != FALSE));
        }
    }

    pub fn implies(&mut self, premise: Lit, conclusion: Lit) {
        if premise != conclusion {
            self.clause([!premise, conclusion]);
        }
    }

    /// A literal that is true at least if both are.
    pub fn both(&mut self, a: Lit, b: Lit) -> Lit {
        match (a, b) {
            _ if a == !b || a == FALSE || b == FALSE => FALSE,
            (TRUE, other) | (other, TRUE) => other,
            _ => {
                let both = self.literal();
                self.clause([!a, !b, both]);
                both
            }
        }
    }

    /// A literal that is true at least if one of these is.
    pub fn any(&mut self, literals: &[Lit]) -> Lit {
        self.count(literals, 1).first().copied().unwrap_or(FALSE)
    }

    /// The first is true at least if one of these is, the second if two are, and so on up to `limit`.
    pub fn count(&mut self, literals: &[Lit], limit: usize) -> Vec<Lit> {
        let known = literals.iter().filter(|&&it| it == TRUE).count().min(limit);
        let open: Vec<Lit> =
            literals.iter().copied().filter(|&it| it != TRUE && it != FALSE).collect();
        let mut counts = vec![TRUE; known];
        counts.extend(self.totalize(&open, limit - known));
        counts
    }

    fn totalize(&mut self, literals: &[Lit], limit: usize) -> Vec<Lit> {
        if literals.len() <= 1 || limit == 0 {
            return literals.iter().copied().take(limit).collect();
        }
        let sums: Vec<Lit> = (0..limit.min(literals.len())).map(|_| self.literal()).collect();
        if let [any] = sums[..] {
            literals.iter().for_each(|&it| self.implies(it, any));
            return sums;
        }
        let (left, right) = literals.split_at(literals.len() / 2);
        let [left, right] = [left, right].map(|it| [vec![TRUE], self.totalize(it, limit)].concat());
        for (i, &a) in left.iter().enumerate() {
            for (j, &b) in
                right.iter().enumerate().filter(|it| (1..=sums.len()).contains(&(i + it.0)))
            {
                self.clause([!a, !b, sums[i + j - 1]]);
            }
        }
        sums
    }

    pub fn at_most(&mut self, literals: &[Lit], bound: usize) {
        if literals.len() <= bound {
            return;
        }
        if bound == 1 && literals.len() <= FEW {
            for (position, &a) in literals.iter().enumerate() {
                literals[..position].iter().for_each(|&b| self.clause([!a, !b]));
            }
        } else if let Some(&excess) = self.count(literals, bound + 1).get(bound) {
            self.clause([!excess]);
        }
    }

    pub fn at_least(&mut self, literals: &[Lit], bound: usize) {
        match literals.len().checked_sub(bound) {
            Some(spare) if bound > 1 => {
                self.at_most(&literals.iter().map(|&it| !it).collect::<Vec<_>>(), spare)
            }
            Some(_) => self.clause(literals.iter().copied()),
            None => self.clause([]),
        }
    }

    pub fn holds(&self, literal: Lit) -> bool {
        self.sat.is_true(literal)
    }
}
