//! Several strategies on one problem.

use std::sync::Arc;

use super::command::Motion;
use super::history::Spot;
use super::{Branch, Error, Intervention, Outcome, Rounds, Session, Setup};
use crate::alloc::counts::Counts;
use crate::alloc::{Control, Stopped};
use crate::strategy::Strategy;

/// One strategy's result, without its log.
#[derive(Clone)]
pub struct StrategyResult {
    pub outcome: Arc<Outcome>,
    pub counts: Counts,
    pub spills: usize,
}

impl Setup {
    /// The whole run of another strategy on the same graph.
    pub fn run(
        &self,
        strategy: Strategy,
        control: &Control,
    ) -> Result<(Branch, Arc<Outcome>), Stopped> {
        Setup { strategy, ..self.clone() }.run_own(control)
    }

    fn run_own(self, control: &Control) -> Result<(Branch, Arc<Outcome>), Stopped> {
        let mut state = self.start();
        let mut branch = Branch::new(self, &state);
        let outcome = branch.plan_from(&mut state, control)?;
        Ok((branch, outcome))
    }

    /// Of any strategy, the compiler's too.
    pub fn run_rounds(&self, strategy: Strategy, control: &Control) -> Result<Rounds, Error> {
        let (first, _) = self.with_strategy(strategy)?.run_own(control)?;
        let mut last = first.clone();
        while let Some((_, next)) = last.planned_round(control)? {
            last = next;
        }
        Ok(Rounds { first, last })
    }

    pub fn result_of(
        &self,
        strategy: Strategy,
        control: &Control,
    ) -> Result<StrategyResult, Error> {
        let last = self.run_rounds(strategy, control)?.last;
        let (counts, spills) =
            (Counts::of(&last.setup.graph, &last.log), last.spilled_names().len());
        Ok(StrategyResult { outcome: last.outcome.expect("it has run"), counts, spills })
    }
}

impl Session {
    /// Those that this input can be allocated by, the compiler's first.
    pub fn strategies(&self) -> impl Iterator<Item = Strategy> + use<> {
        self.input.has_compiler().then(Strategy::compiler).into_iter().chain(Strategy::all())
    }

    /// Those, and the search where there is code.
    pub fn all_strategies(&self) -> impl Iterator<Item = Strategy> + use<> {
        self.input.code().map(|_| Strategy::best()).into_iter().chain(self.strategies())
    }

    /// Continues the timeline with a whole run of `strategy`, and moves to its start.
    pub fn start_afresh(&mut self, strategy: Strategy, control: &Control) -> Result<(), Error> {
        self.plan(control)?;
        let first = self.history.current_line();
        let end =
            self.history.position(Spot { branch: first, step: self.history[first].log.len() });
        self.go(end.map_or(Motion::END, Motion::To), control)?;
        self.intervene(Intervention::SetStrategy(strategy), control)?;
        self.plan(control)?;
        Ok(())
    }
}
