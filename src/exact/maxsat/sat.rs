//! CaDiCaL, with rustsat's literals and counters.

use itertools::Itertools;
use rustsat::encodings::card::{BoundUpper, BoundUpperIncremental, Totalizer};
use rustsat::instances::{BasicVarManager, Cnf, ManageVars};
pub use rustsat::types::Lit;

use crate::exact::Budget;

pub struct Sat {
    solver: cadical::Solver<Budget>,
    variables: Variables,
    shrinking_decisions: Option<i32>,
}

impl cadical::Callbacks for Budget {
    fn terminate(&mut self) -> bool {
        self.is_spent()
    }
}

#[derive(Clone, Default)]
pub struct Variables(BasicVarManager);

impl Variables {
    /// The solver first tries it true.
    pub fn literal(&mut self) -> Lit {
        self.0.new_var().pos_lit()
    }
}

/// At least `least` of the literals hold.
#[derive(Clone)]
pub struct Row {
    pub literals: Vec<Lit>,
    pub least: usize,
}

/// Counts how many of some literals are true.
pub struct Counter {
    totalizer: Totalizer,
    pub size: usize,
}

impl Counter {
    pub fn new(literals: Vec<Lit>) -> Self {
        Counter { size: literals.len(), totalizer: literals.into() }
    }
}

impl Sat {
    /// Over thousands of short calls, simplifying the clauses costs more than it saves.
    pub fn new(budget: &Budget, expects_many_calls: bool) -> Self {
        let configuration = if expects_many_calls { "plain" } else { "unsat" };
        let mut solver = cadical::Solver::with_config(configuration).expect("a known one");
        solver.set_callbacks(Some(budget.clone()));
        Sat { solver, variables: Variables::default(), shrinking_decisions: None }
    }

    /// Its own variables come after these.
    pub fn after(self, variables: &Variables) -> Self {
        Sat { variables: variables.clone(), ..self }
    }

    /// In a large and loose formula, `shrink` would spend its time completing solutions.
    pub fn limit_shrinking(mut self, decisions: i32) -> Self {
        self.shrinking_decisions = Some(decisions);
        self
    }

    pub fn set_budget(&mut self, budget: &Budget) {
        self.solver.set_callbacks(Some(budget.clone()));
    }

    pub fn literal(&mut self) -> Lit {
        self.variables.literal()
    }

    pub fn clause(&mut self, literals: impl IntoIterator<Item = Lit>) {
        self.solver.add_clause(literals.into_iter().map(Lit::to_ipasir));
    }

    /// A literal that holds the count to `bound`, which is below the counter's size.
    pub fn at_most(&mut self, counter: &mut Counter, bound: usize) -> Lit {
        let mut clauses = Cnf::new();
        counter
            .totalizer
            .encode_ub_change(bound..=bound, &mut clauses, &mut self.variables.0)
            .expect("out of memory");
        clauses.into_iter().for_each(|clause| self.clause(clause));
        counter.totalizer.enforce_ub(bound).expect("encoded above")[0]
    }

    pub fn limit(&mut self, counter: &mut Counter, most: usize) {
        if counter.size > most {
            let fits = self.at_most(counter, most);
            self.clause([fits]);
        }
    }

    pub fn exactly_one(&mut self, literals: &[Lit]) {
        self.clause(literals.iter().copied());
        literals.iter().array_combinations().for_each(|[&a, &b]| self.clause([!a, !b]));
    }

    /// Few are excluded pair by pair. Of more, each has a row and a column, of which at most one each is in use.
    pub fn at_most_one(&mut self, literals: &[Lit]) {
        if literals.len() <= 6 {
            return literals.iter().array_combinations().for_each(|[&a, &b]| self.clause([!a, !b]));
        }
        let width = literals.len().isqrt() + 1;
        let [rows, columns] = [literals.len().div_ceil(width), width]
            .map(|count| (0..count).map(|_| !self.literal()).collect_vec());
        for (index, &literal) in literals.iter().enumerate() {
            self.clause([!literal, rows[index / width]]);
            self.clause([!literal, columns[index % width]]);
        }
        self.at_most_one(&rows);
        self.at_most_one(&columns);
    }

    /// `None` if the budget or the conflicts ran out first.
    pub fn solve(&mut self, assumptions: &[Lit], conflicts: Option<i32>) -> Option<bool> {
        if self.solver.get_callbacks().is_some_and(|budget| budget.is_spent()) {
            return None;
        }
        self.solver.set_limit("conflicts", conflicts.unwrap_or(-1)).expect("a known limit");
        self.solver.solve_with(assumptions.iter().map(|it| it.to_ipasir()))
    }

    /// After a satisfiable call. A variable that no clause mentions counts as true.
    pub fn is_true(&self, literal: Lit) -> bool {
        let variable = literal.to_ipasir().abs();
        let is_set =
            variable > self.solver.max_variable() || self.solver.value(variable) != Some(false);
        is_set == literal.is_pos()
    }

    /// After an unsatisfiable call: the assumptions that the proof used.
    pub fn core(&self, assumptions: &[Lit]) -> Vec<Lit> {
        assumptions.iter().copied().filter(|it| self.solver.failed(it.to_ipasir())).collect()
    }

    /// Drops from a core, last to first, whatever a few conflicts show it can do without.
    pub fn shrink(&mut self, mut core: Vec<Lit>, conflicts: i32) -> Vec<Lit> {
        let mut needed = Vec::new();
        while let Some(candidate) = core.pop() {
            let others = [&needed[..], &core].concat();
            if let Some(decisions) = self.shrinking_decisions {
                self.solver
                    .set_limit("decisions", decisions)
                    .expect("the solver has a limit of that name");
            }
            match self.solve(&others, Some(conflicts)) {
                Some(false) => core = self.core(&core),
                _ => needed.push(candidate),
            }
        }
        needed
    }
}
