//! Chaitin's rounds: what follows a colouring that leaves nodes over, and the code at their end.

use itertools::Itertools;

use super::program::{Allocated, Program};
use super::{Branch, Error, Intervention, Outcome};
use crate::alloc::constraint::Constraint;
use crate::alloc::{Control, Family, Stopped};
use crate::graph::greedy::stuck_core;
use crate::program::Spiller;

/// The first and the last round of a run, which are one for a graph.
#[derive(Clone)]
pub struct Rounds {
    pub first: Branch,
    pub last: Branch,
}

impl Branch {
    /// What follows a colouring that left nodes over: spill code, and another round. If spilling
    /// cannot help any of them, a last round asks the exact strategy.
    fn next_round(&self) -> Option<Intervention> {
        let (prepared, failed) =
            (&self.setup.program.as_ref()?.prepared, &self.outcome.as_ref()?.price.spilled);
        if failed.is_empty() || prepared.choices.spiller == Spiller::None {
            return None;
        }
        let start = self.setup.start();
        let is_pinned = |node| start.graph().color(node).is_some();
        let mut victims = prepared.rigid(failed, &stuck_core(start.graph()));
        victims.retain(|&it| !is_pinned(it));
        if !prepared.would_split(&victims) {
            victims = prepared.victims(failed, is_pinned);
        }
        let has_hope = !victims.is_empty() || self.setup.strategy.family() != Family::Exact;
        has_hope.then(|| {
            Intervention::Rebuild(
                victims.into_iter().map(|it| self.setup.graph.name(it).to_owned()).collect(),
            )
        })
    }

    pub fn planned_round(
        &self,
        control: &Control,
    ) -> Result<Option<(Intervention, Branch)>, Stopped> {
        let applied = self
            .next_round()
            .and_then(|rebuild| Some((rebuild.apply(&self.setup, None).ok()?, rebuild)));
        let Some(((setup, mut state), rebuild)) = applied else { return Ok(None) };
        let earlier_seconds = self.outcome.as_ref().map_or(0.0, |it| it.seconds);
        let mut branch = Branch { earlier_seconds, ..Branch::new(setup, &state) };
        branch.plan_from(&mut state, control)?;
        Ok(Some((rebuild, branch)))
    }

    /// The nodes that the colouring left over, or of a program, the virtual registers that are in
    /// memory.
    pub fn spilled_names(&self) -> Vec<String> {
        if let Some(trace) = self.traced().map(|it| &it.trace) {
            return trace.spilled().into_iter().map(|it| trace.ranges[it].name.clone()).collect();
        }
        let failed = self.outcome.iter().flat_map(|it| &it.price.spilled);
        match &self.setup.program {
            None => failed.map(|&node| self.setup.graph.name(node).to_owned()).collect(),
            Some(Program { prepared, .. }) => {
                let all = failed
                    .map(|&it| prepared.function.virtual_registers[it].origin)
                    .chain(prepared.spilled.iter().copied());
                all.sorted()
                    .dedup()
                    .map(|it| prepared.source.virtual_registers[it].name.clone())
                    .collect()
            }
        }
    }

    /// The program after allocation, or why there is none.
    pub fn allocated(&self) -> Result<&Allocated, Error> {
        if let Some(Outcome { searched: Some(searched), allocated, .. }) = self.outcome.as_deref() {
            let cause = format!(
                "the allocation of `{}` is written only inside the compiler, which takes LLVM's headers and the source; `strategy quick` needs neither",
                self.setup.strategy
            );
            return searched
                .as_ref()
                .map_err(Error::clone)
                .and(allocated.as_ref().ok_or(Error::Refused(cause)));
        }
        let prepared = &self
            .setup
            .program
            .as_ref()
            .ok_or(Error::Usage("a graph has no code to write".into()))?
            .prepared;
        let outcome = self.outcome.as_ref().ok_or(Error::Stopped)?;
        match (&outcome.allocated, outcome.price.spilled.first()) {
            (Some(allocated), _) => match &allocated.verified {
                Ok(()) => Ok(allocated),
                Err(flaw) => Err(Error::Refused(flaw.to_string())),
            },
            _ if prepared.choices.spiller == Spiller::None => Err(Error::Refused(
                "some variables got no register, and the spiller is `none`".into(),
            )),
            (None, failed) => {
                let line = failed.map_or(0, |&it| {
                    prepared.listing().rows[prepared.listing().definitions[it]].line
                });
                let is_constrained =
                    self.setup.constraints.iter().any(|it| !matches!(it, Constraint::Spill(_)))
                        || !prepared.choices.kept.is_empty();
                let given = if is_constrained { "with your interventions, " } else { "" };
                Err(Error::Refused(format!(
                    "{given}line {line} needs more registers than there are, whatever is spilled"
                )))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::session::Options;
    use crate::testing::program_session;

    #[test]
    fn the_time_is_that_of_all_rounds() {
        let options = Options { spiller: Some(Spiller::Chaitin), ..Options::default() };
        let mut session = program_session(include_str!("../../sessions/horner.ir"), options);
        let first = session.history.leaf_mut();
        first.plan(&Control::default()).unwrap();
        Arc::get_mut(first.outcome.as_mut().unwrap()).unwrap().seconds = 1000.0;
        assert!(session.plan(&Control::default()).unwrap().seconds > 1000.0);
    }
}
