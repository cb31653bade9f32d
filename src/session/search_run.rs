//! A branch whose allocation comes from the search: `best`, or the `repair` of another allocation.
//!
//! It has no graph and no decisions to step through. The views show it as they show a compiler's.

use std::sync::Arc;
use std::time::Instant;

use super::ground::Ground;
use super::program::Allocated;
use super::{Branch, Error, Intervention, Options, Outcome, Priced, Session, Setup};
use crate::alloc::{Control, Stopped};
use crate::best::{Best, Solver};
use crate::exact::Budget;
use crate::graph::Weight;
use crate::input::{Compiled, Remarks};
use crate::model::Allocation;
use crate::strategy::Strategy;
use crate::text::{excerpt, printable};

#[derive(Clone, Debug)]
pub struct SearchRun {
    pub ground: Ground,
    pub wishes: Vec<Intervention>,
    /// What the first wish was made on. Otherwise it is the compiler's allocation, or `quick`'s.
    origin: Option<Arc<Allocation>>,
    /// An allocation that honours every wish, if one is at hand.
    start: Option<Arc<Allocation>>,
    /// The search's result, if it has been made already.
    known: Option<Best>,
}

/// What a search has ended in.
#[derive(Debug)]
pub struct Searched {
    /// Our allocation, in the form of a compiler's.
    pub shown: Arc<Compiled>,
    pub lower: Option<Weight>,
}

impl Setup {
    pub(super) fn of_search(ground: Ground, wishes: Vec<Intervention>, options: Options) -> Setup {
        let target = (*ground.function.target).clone();
        Setup {
            search: Some(SearchRun::new(ground, wishes)),
            ..Setup::of_registers(target, options)
        }
    }
}

impl SearchRun {
    fn new(ground: Ground, wishes: Vec<Intervention>) -> SearchRun {
        SearchRun { ground, wishes, origin: None, start: None, known: None }
    }

    /// The allocations that honour the wishes, and a solver for them.
    fn starts(
        &self,
        setup: &Setup,
        control: &Control,
    ) -> Result<(Solver, Vec<Arc<Allocation>>), Error> {
        let (ground, is_free) = (&self.ground, setup.strategy == Strategy::best());
        let compilers = ground.compiled().map(|it| it.allocation.clone());
        let mut starts = match self.start.clone().or(self.origin.clone()).or(compilers) {
            Some(own) if !is_free || self.start.is_some() && !self.wishes.is_empty() => vec![own],
            _ => ground.starts(control)?.into_iter().chain(self.start.clone()).collect(),
        };
        let (solver, wishes) = (ground.solver(setup.costs, &starts), ground.wishes(&self.wishes)?);
        if self.start.is_none() {
            let budget = Budget::new(setup.time_limit, control);
            for (index, wish) in wishes.iter().enumerate() {
                starts = starts
                    .iter()
                    .filter_map(|it| solver.repair(it, &wishes[..index], wish, &budget))
                    .collect();
            }
        }
        control.proceed()?;
        if starts.is_empty() { Err(no_repair()) } else { Ok((solver, starts)) }
    }

    fn search(&self, setup: &Setup, control: &Control) -> Result<(Solver, Best), Error> {
        let budget = Budget::new(setup.time_limit, control);
        if let Some(best) = &self.known {
            return Ok((
                self.ground.solver(setup.costs, std::slice::from_ref(&best.allocation)),
                best.clone(),
            ));
        }
        let (solver, starts) = self.starts(setup, control)?;
        let budget = if setup.strategy == Strategy::best() { budget } else { budget.part(0.0) };
        let best = solver.search(&starts, &self.ground.wishes(&self.wishes)?, &budget);
        control.proceed()?;
        Ok((solver, best.ok_or_else(no_repair)?))
    }

    /// The best that can be found under the wishes, whatever the strategy is.
    pub fn best(
        ground: Ground,
        setup: &Setup,
        own: &Arc<Allocation>,
        control: &Control,
    ) -> Result<Best, Error> {
        let wishes = setup.search.as_ref().map(|it| it.wishes.clone()).unwrap_or_default();
        let run = SearchRun { start: Some(own.clone()), ..SearchRun::new(ground, wishes) };
        Ok(run.search(&Setup { strategy: Strategy::best(), ..setup.clone() }, control)?.1)
    }
}

fn no_repair() -> Error {
    Error::Refused("no allocation was found that honours it, with your other interventions".into())
}

impl Branch {
    pub(super) fn plan_search(
        &mut self,
        run: &SearchRun,
        control: &Control,
    ) -> Result<Arc<Outcome>, Stopped> {
        let started = Instant::now();
        let outcome = match run.search(&self.setup, control) {
            Ok((solver, Best { allocation, lower, .. })) => {
                let trace = Arc::new(solver.trace(&allocation));
                let (problem, function) =
                    (run.ground.problem().clone(), Ok(run.ground.function.clone()));
                let shown = Arc::new(Compiled::new(
                    problem,
                    allocation,
                    trace,
                    function,
                    Remarks::default(),
                ));
                Outcome {
                    seconds: started.elapsed().as_secs_f64(),
                    ..self.setup.shown(shown, lower)
                }
            }
            Err(Error::Stopped) => return Err(Stopped),
            Err(error) => Outcome { searched: Some(Err(error)), ..Outcome::of_code(None) },
        };
        Ok(self.outcome.insert(Arc::new(outcome)).clone())
    }
}

impl Setup {
    /// The outcome of a search that has ended in this allocation.
    pub(super) fn shown(&self, shown: Arc<Compiled>, lower: Option<Weight>) -> Outcome {
        let Ground { function, binding, .. } =
            &self.search.as_ref().expect("it is a search's").ground;
        let (problem, allocation) = (shown.problem.clone(), shown.allocation.clone());
        let is_own_language = function.machine.is_none() && shown.flaw.is_none();
        let allocated = is_own_language
            .then(|| binding.function(function, &allocation))
            .flatten()
            .map(|function| Allocated {
                verified: Ok(()),
                function,
                problem: problem.clone(),
                allocation: allocation.clone(),
            });
        let searched = Some(Ok(Searched { shown, lower }));
        Outcome {
            allocated,
            searched,
            ..Outcome::of_code(Some(Priced::new(problem, allocation, self.costs)))
        }
    }
}

impl Session {
    /// The setup after an intervention that the search carries out; `None` for any other.
    pub(super) fn searched_setup(
        &self,
        made: &Intervention,
        control: &Control,
    ) -> Result<Option<Setup>, Error> {
        let setup = &self.branch().setup;
        match made {
            Intervention::Avoid(edit) => self.cured_setup(self.without(edit, control)?).map(Some),
            Intervention::SetStrategy(it) if *it == Strategy::best() => self.best_setup().map(Some),
            Intervention::Within(..) if setup.has_graph() => {
                let repair = setup.with_strategy(Strategy::repair())?;
                Session::wished_setup(&repair, None, made, control).map(Some)
            }
            _ if setup.has_graph() || !made.is_wish() && !made.lifts_wish() => Ok(None),
            _ => Session::wished_setup(setup, self.branch().priced(), made, control).map(Some),
        }
    }

    /// A search that has the setup's wishes, and nothing yet to start from.
    fn next_search(setup: &Setup, strategy: Strategy) -> Result<(Setup, SearchRun), Error> {
        let earlier = setup.search.as_ref();
        let wishes = earlier.map(|it| it.wishes.clone()).unwrap_or_default();
        let origin = earlier.and_then(|it| it.origin.clone());
        let run = SearchRun { origin, ..SearchRun::new(setup.ground()?, wishes) };
        let options = Options { strategy, ..setup.options() };
        Ok((Setup::of_search(run.ground.clone(), Vec::new(), options), run))
    }

    fn best_setup(&self) -> Result<Setup, Error> {
        let mut setup = self.branch().setup.with_strategy(Strategy::best())?;
        let own = self.branch().setup.search.as_ref().and(self.branch().priced());
        let run = setup.search.as_mut().expect("that is its strategy");
        run.start = own.map(|it| it.allocation.clone());
        run.known = self.bests.find(run.ground.problem(), &run.wishes);
        Ok(setup)
    }

    fn cured_setup(&self, cure: Arc<Allocation>) -> Result<Setup, Error> {
        let (setup, mut run) = Session::next_search(&self.branch().setup, Strategy::repair())?;
        if run.wishes.is_empty() {
            run.origin = Some(cure.clone());
        }
        run.start = Some(cure);
        Ok(Setup { search: Some(run), ..setup })
    }

    /// `current` is what `before` has ended in.
    fn wished_setup(
        before: &Setup,
        current: Option<&Priced>,
        made: &Intervention,
        control: &Control,
    ) -> Result<Setup, Error> {
        let is_best = before.strategy == Strategy::best();
        let (setup, mut run) = Session::next_search(
            before,
            if is_best { Strategy::best() } else { Strategy::repair() },
        )?;
        let earlier = run.wishes.clone();
        run.wishes.retain(|it| !run.ground.is_lifted(it, made));
        let is_added = run.wishes.len() == earlier.len() && !made.lifts_wish();
        let current = current.filter(|_| is_added).map(|it| it.allocation.clone());
        run.honour(made, current, &earlier, &setup, control).map_err(|it| made.refusal_of(it))?;
        Ok(Setup { search: Some(run), ..setup })
    }
}

impl SearchRun {
    /// `current` honours the wishes so far. Those that `made` takes back are gone from them, but not from `earlier`.
    fn honour(
        &mut self,
        made: &Intervention,
        current: Option<Arc<Allocation>>,
        earlier: &[Intervention],
        setup: &Setup,
        control: &Control,
    ) -> Result<(), Error> {
        if let (Intervention::Unpin(name) | Intervention::Release(name), true) =
            (made, self.wishes.len() == earlier.len())
        {
            self.ground.virtual_register(name)?;
            let state =
                if matches!(made, Intervention::Unpin(_)) { "pinned" } else { "constrained" };
            return Err(Error::Refused(format!("you have not {state} {}", excerpt(name))));
        }
        let (wish, honoured) = (self.ground.wish(made)?, self.ground.wishes(&self.wishes)?);
        let known = current.as_ref().or(self.ground.compiled().map(|it| &it.allocation));
        let rival =
            known.zip(wish.as_ref()).filter(|_| !honoured.is_empty()).and_then(|(known, wish)| {
                self.ground
                    .solver(setup.costs, std::slice::from_ref(known))
                    .rival(known, &honoured, wish)
            });
        if let Some(rival) = rival {
            return Err(Error::Refused(format!(
                "`{}` has that register while both are live; `release` it first",
                printable(&self.wishes[rival].to_string())
            )));
        }
        self.wishes.extend(wish.is_some().then(|| made.clone()));
        self.start = Some(match (current, wish) {
            (Some(current), None) => current,
            (Some(current), Some(wish)) => {
                let solver = self.ground.solver(setup.costs, std::slice::from_ref(&current));
                let repaired = solver.repair(
                    &current,
                    &honoured,
                    &wish,
                    &Budget::new(setup.time_limit, control),
                );
                control.proceed()?;
                repaired.ok_or_else(no_repair)?
            }
            (None, _) => {
                let cost = |it: &Arc<Allocation>| setup.costs.total(self.ground.problem(), it);
                self.starts(setup, control)?.1.into_iter().min_by_key(cost).ok_or_else(no_repair)?
            }
        });
        Ok(())
    }
}
