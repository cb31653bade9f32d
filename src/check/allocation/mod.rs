//! Proves that an allocation gives every operand its value, on every path, within its constraints.
//!
//! It follows which values each register unit and stack slot is sure to hold, and how many bytes of
//! each. It reads only the problem and the allocation.

mod contents;
mod live;
mod steps;

use std::collections::{BTreeMap, BTreeSet, HashMap};

use index_vec::{IndexVec, index_vec};
use itertools::Itertools;

use self::contents::{Cell, Contents, Holding};
use self::steps::{Rules, require};
use crate::model::{Action, Allocation, BlockId, Bytes, Instruction, Problem, Site, Step, Value};

#[derive(Debug, PartialEq)]
pub struct Flaw {
    pub site: Site,
    /// The index of the step, unless the fault is the site's.
    pub step: Option<usize>,
    pub cause: String,
}

pub fn verify(problem: &Problem, allocation: &Allocation) -> Result<(), Flaw> {
    Checker::new(problem, allocation).run()
}

/// The same, and notes in each transfer and swap the value that it is found to carry.
pub fn verify_and_name(problem: &Problem, allocation: &mut Allocation) -> Result<(), Flaw> {
    let mut checker = Checker::new(problem, allocation);
    let verdict = checker.run();
    for (site, values) in checker.carried {
        let steps = allocation.steps_mut(site).iter_mut().zip(values);
        steps.for_each(|(step, value)| step.value = step.value.or(value));
    }
    verdict
}

struct Checker<'a> {
    problem: &'a Problem,
    allocation: &'a Allocation,
    rules: Rules<'a>,
    live_in: IndexVec<BlockId, Vec<Value>>,
    split_edges: HashMap<Site, &'a [Step]>,
    /// What is known where each block begins, once a path to it has been followed.
    entries: IndexVec<BlockId, Option<Contents>>,
    stale: BTreeSet<BlockId>,
    /// For each step of a site, what it carried when it was last run.
    carried: BTreeMap<Site, Vec<Option<Value>>>,
}

impl<'a> Checker<'a> {
    fn new(problem: &'a Problem, allocation: &'a Allocation) -> Self {
        Checker {
            problem,
            allocation,
            rules: Rules::new(problem, allocation),
            live_in: live::live_in(problem, allocation),
            split_edges: allocation.sites().filter(|it| it.0.edge.is_some()).collect(),
            entries: index_vec![None; problem.blocks.len()],
            stale: BTreeSet::from([Problem::ENTRY]),
            carried: BTreeMap::new(),
        }
    }

    /// What is known only shrinks, so a flaw that shows on the way is there at the end too.
    fn run(&mut self) -> Result<(), Flaw> {
        let parameter =
            |&(unit, value)| Holding { cell: Cell::Unit(unit), value, bytes: Bytes::MAX };
        let parameters = self.problem.parameters.iter().map(parameter).collect();
        self.entries[Problem::ENTRY] = Some(Contents::new(parameters, Vec::new()));
        while let Some(id) = self.stale.pop_first() {
            self.run_block(id)?;
        }
        Ok(())
    }

    fn run_block(&mut self, id: BlockId) -> Result<(), Flaw> {
        let (block, site) = (&self.problem.blocks[id], Site::of(id));
        let all_cheap = |range| {
            block
                .instructions
                .get(range)
                .is_some_and(|it: &[Instruction]| it.iter().all(|it| it.is_cheap))
        };
        let mut contents = self.entries[id].clone().unwrap_or_default();
        let (mut next, mut pending) = (0, (0..block.edges.len()).collect_vec());
        self.carried.insert(site, Vec::new());
        for (position, step) in self.allocation.blocks[id].iter().enumerate() {
            let flaw = |cause| Flaw { site, step: Some(position), cause };
            if let Action::Run { index, .. } = step.action {
                let is_in_order = index < block.instructions.len() && all_cheap(next..index);
                require(is_in_order, || "an instruction is missing or out of order".into())
                    .map_err(flaw)?;
                next = index + 1;
            } else {
                let has_left = block.instructions[..next].last().is_some_and(|it| it.is_terminator);
                require(!has_left, || "an edit follows a branch".into()).map_err(flaw)?;
            }
            let carried = self.rules.run(id, step, &mut contents).map_err(flaw)?;
            self.carried.entry(site).or_default().push(carried);
            let is_due = |it: &mut usize| block.edges[*it].leaves_after.is_some_and(|it| it < next);
            for edge in pending.extract_if(.., is_due) {
                self.leave(id, edge, &contents)?;
            }
        }
        if !all_cheap(next..block.instructions.len()) {
            return Err(Flaw { site, step: None, cause: "an instruction is missing".into() });
        }
        pending.into_iter().try_for_each(|edge| self.leave(id, edge, &contents))
    }

    fn leave(&mut self, from: BlockId, edge: usize, contents: &Contents) -> Result<(), Flaw> {
        let (site, to) =
            (Site { block: from, edge: Some(edge) }, self.problem.blocks[from].successors[edge]);
        let arriving = match self.split_edges.get(&site) {
            Some(steps) => {
                let at_end = self.run_edge(site, steps, contents.clone())?;
                self.through_phis(from, to, &at_end)
            }
            None => self.through_phis(from, to, contents),
        };
        let known = match &self.entries[to] {
            Some(earlier) => earlier.meet(&arriving),
            None => arriving,
        };
        if self.entries[to].as_ref() != Some(&known) {
            self.entries[to] = Some(known);
            self.stale.insert(to);
        }
        Ok(())
    }

    fn run_edge(
        &mut self,
        site: Site,
        steps: &[Step],
        mut contents: Contents,
    ) -> Result<Contents, Flaw> {
        let flaw = |step, cause: &str| Flaw { site, step, cause: cause.into() };
        if site.edge.is_some_and(|it| self.problem.blocks[site.block].edges[it].is_fixed) {
            return Err(flaw(None, "no code can stand on this edge"));
        }
        if !steps.last().is_some_and(|it| matches!(it.action, Action::Jump)) {
            return Err(flaw(None, "the code on an edge does not end with its jump"));
        }
        let mut carried = Vec::new();
        for (position, step) in steps[..steps.len() - 1].iter().enumerate() {
            if matches!(step.action, Action::Run { .. }) {
                return Err(flaw(Some(position), "an edge holds more than edits"));
            }
            let result = self.rules.run(site.block, step, &mut contents);
            carried.push(result.map_err(|cause| flaw(Some(position), &cause))?);
        }
        self.carried.insert(site, carried);
        Ok(contents)
    }

    /// Each phi's result is wherever its source is. What is not needed any more is forgotten.
    fn through_phis(&self, from: BlockId, to: BlockId, before: &Contents) -> Contents {
        let is_needed = |value: Value| {
            self.problem.values[value].is_constant || self.live_in[to].binary_search(&value).is_ok()
        };
        let mut undefined =
            before.undefined().iter().copied().filter(|&it| is_needed(it)).collect_vec();
        let mut readers = Vec::new();
        for phi in &self.problem.blocks[to].phis {
            let source = phi.sources.iter().find(|it| it.0 == from).and_then(|it| it.1);
            match source.filter(|it| !before.is_undefined(it.value)) {
                Some(source) => readers.push((source, phi.result)),
                None => undefined.push(phi.result),
            }
        }
        readers.sort_by_key(|it| it.0.value);
        let mut holdings = Vec::with_capacity(before.holdings().len());
        for &held in before.holdings() {
            holdings.extend(is_needed(held.value).then_some(held));
            let own = &readers[readers.partition_point(|it| it.0.value < held.value)..];
            for &(source, value) in own.iter().take_while(|it| it.0.value == held.value) {
                // If all of the source is there, so is all that the result has from it.
                let bytes = if held.bytes >= source.bytes { Bytes::MAX } else { held.bytes };
                holdings.push(Holding { cell: held.cell, value, bytes });
            }
        }
        Contents::new(holdings, undefined)
    }
}

#[cfg(test)]
mod tests;
