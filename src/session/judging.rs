//! The verdicts on a run's edits, and the best allocation that they are measured against. Both are found
//! once, and shared by every copy of a session.

use std::collections::HashMap;
use std::iter::from_fn;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock};
use std::time::Duration;

use itertools::Itertools;

use super::search_run::SearchRun;
use super::{EditName, Error, Intervention, Priced, Session, Setup};
use crate::alloc::Control;
use crate::best::{Best, Hearing, Judgement, Verdict};
use crate::exact::Budget;
use crate::model::{Allocation, Problem};
use crate::strategy::Strategy;

/// Enough for the current wishes, and some undoing.
const REMEMBERED: usize = 8;
/// No edit's surroundings take longer, unless that is less than one part in so many of the time.
const NEARBY_LIMIT: Duration = Duration::from_millis(700);
const NEARBY_SHARE: u32 = 15;
/// Where many edits share the time, all get a glance before any gets longer.
const NEARBY_TURNS: [Duration; 3] =
    [Duration::from_millis(25), Duration::from_millis(150), Duration::MAX];

/// Of one allocation, by the edit's rank.
#[derive(Default)]
pub struct Verdicts {
    hearing: OnceLock<Hearing>,
    heard: Mutex<HashMap<usize, Heard>>,
}

#[derive(Clone)]
pub struct Heard {
    pub judgement: Arc<Judgement>,
    /// Otherwise its surroundings have been tried in vain, and more may be found.
    pub is_final: bool,
}

impl std::fmt::Debug for Verdicts {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str("Verdicts")
    }
}

impl Verdicts {
    pub fn of(&self, edit: usize) -> Option<Heard> {
        self.heard.lock().expect("no holder panics").get(&edit).cloned()
    }

    fn note(&self, edit: usize, judgement: Judgement, is_final: bool) -> Heard {
        let heard = Heard { judgement: Arc::new(judgement), is_final };
        self.heard.lock().expect("no holder panics").insert(edit, heard.clone());
        heard
    }
}

/// The best allocation of a problem under some wishes.
type Found = (Arc<Problem>, Vec<Intervention>, Best);

#[derive(Clone, Default)]
pub struct Bests(Arc<Mutex<Vec<Found>>>);

impl Bests {
    fn all(&self) -> MutexGuard<'_, Vec<Found>> {
        self.0.lock().expect("no holder panics")
    }

    pub fn find(&self, problem: &Arc<Problem>, wishes: &[Intervention]) -> Option<Best> {
        self.all()
            .iter()
            .rfind(|it| Arc::ptr_eq(&it.0, problem) && it.1 == wishes)
            .map(|it| it.2.clone())
    }
}

fn search_wishes(setup: &Setup) -> &[Intervention] {
    setup.search.as_ref().map_or(&[], |it| &it.wishes)
}

/// Both at once. A pool's thread would turn to other work while it waited, with the clock running.
fn beside<A: Send, B>(first: impl FnOnce() -> A + Send, second: impl FnOnce() -> B) -> (A, B) {
    std::thread::scope(|scope| {
        let (first, second) = (scope.spawn(first), second());
        (first.join().unwrap_or_else(|it| std::panic::resume_unwind(it)), second)
    })
}

impl Session {
    /// The allocation of the run in view, if the checker has passed it.
    fn judged(&self) -> Result<&Priced, Error> {
        let run = self.viewed();
        match run.traced().and_then(|it| it.flaw.as_ref()) {
            Some(flaw) => {
                Err(Error::Refused(format!("the checker rejects this allocation, {flaw}")))
            }
            None => run.priced().ok_or_else(|| run.allocated().err().unwrap_or(Error::Stopped)),
        }
    }

    /// Whether the run in view ends in an allocation that can be searched from.
    pub fn can_judge(&self) -> bool {
        let run = self.viewed();
        self.judged().is_ok() && run.traced().is_none_or(|it| it.function.is_ok())
    }

    /// The best allocation of that run's problem, if the search for it is over.
    pub fn known_best(&self) -> Option<Best> {
        let (run, priced) = (self.viewed(), self.judged().ok()?);
        let Priced { allocation, cost, .. } = priced;
        let own =
            || Best { allocation: allocation.clone(), cost: *cost, lower: run.total_lower_bound() };
        let found = self.bests.find(&priced.problem, search_wishes(&run.setup));
        let is_searched = run.setup.strategy == Strategy::best() || *cost == 0;
        let best = found.or_else(|| is_searched.then(own))?;
        Some(if *cost == 0 {
            Best { lower: Some(0), ..own() }
        } else if *cost < best.cost {
            Best { lower: best.lower, ..own() }
        } else {
            best
        })
    }

    pub fn find_best(&self, limit: Duration, control: &Control) -> Result<Best, Error> {
        if let Some(best) = self.known_best() {
            return Ok(best);
        }
        let (setup, priced) =
            (Setup { time_limit: limit, ..self.viewed().setup.clone() }, self.judged()?);
        let best = SearchRun::best(setup.ground()?, &setup, &priced.allocation, control)?;
        let mut all = self.bests.all();
        all.push((priced.problem.clone(), search_wishes(&setup).into(), best.clone()));
        if all.len() > REMEMBERED {
            all.remove(0);
        }
        Ok(best)
    }

    fn hearing(&self) -> Result<&Hearing, Error> {
        let (setup, priced) = (&self.viewed().setup, self.judged()?);
        if let Some(hearing) = priced.verdicts.hearing.get() {
            return Ok(hearing);
        }
        let ground = setup.ground()?;
        let solver = Arc::new(ground.solver(setup.costs, std::slice::from_ref(&priced.allocation)));
        let hearing =
            Hearing::new(solver, priced.allocation.clone(), &ground.wishes(search_wishes(setup))?);
        Ok(priced.verdicts.hearing.get_or_init(|| hearing))
    }

    /// What the surroundings of the edit with this rank tell.
    pub fn judge_nearby(&self, edit: usize, budget: &Budget) -> Result<Heard, Error> {
        let priced = self.judged()?;
        if let Some(heard) = priced.verdicts.of(edit).filter(|it| it.is_final) {
            return Ok(heard);
        }
        let hearing = self.hearing()?;
        let own = budget.at_most(NEARBY_LIMIT.max(budget.left() / NEARBY_SHARE));
        let judgement = hearing.judge_nearby(priced.edit(edit)?.id, &own);
        budget.control().proceed()?;
        let is_final = judgement.verdict != Verdict::Unknown || judgement.is_frozen;
        Ok(priced.verdicts.note(edit, judgement, is_final))
    }

    fn heard_so_far(&self, edit: usize, budget: &Budget) -> Result<Heard, Error> {
        self.judged()?.verdicts.of(edit).map_or_else(|| self.judge_nearby(edit, budget), Ok)
    }

    /// The search for the best allocation takes most of the budget, unless that is known.
    pub fn judge(&self, edit: usize, budget: &Budget) -> Result<Heard, Error> {
        let (priced, heard) = (self.judged()?, self.heard_so_far(edit, budget)?);
        if heard.is_final {
            return Ok(heard);
        }
        let best = self.find_best(budget.left().mul_f64(0.7), budget.control())?;
        let mut judgement = Judgement::clone(&heard.judgement);
        self.hearing()?.judge_fully(priced.edit(edit)?.id, &mut judgement, &best, budget);
        budget.control().proceed()?;
        Ok(priced.verdicts.note(edit, judgement, true))
    }

    /// The `count` heaviest, within `limit` in all. The heavier get their turn first.
    pub fn judge_heaviest(
        &self,
        count: usize,
        limit: Duration,
        control: &Control,
    ) -> Result<(), Error> {
        let (budget, priced) = (Budget::new(limit, control), self.judged()?);
        let ranks = 0..count.min(priced.edits().len());
        let first_half = budget.part(0.5);
        let all_nearby = || {
            let turns = NEARBY_TURNS.into_iter().cartesian_product(ranks.clone());
            turns.take_while(|_| !first_half.is_spent()).try_for_each(|(turn, edit)| {
                self.judge_nearby(edit, &first_half.at_most(turn)).map(drop)
            })
        };
        let (nearby, best) = beside(all_nearby, || self.find_best(first_half.left(), control));
        let best = nearby.and(best)?;

        let is_open = |&edit: &usize| priced.verdicts.of(edit).is_none_or(|it| !it.is_final);
        let open = ranks.filter(is_open).collect_vec();
        open.iter().try_for_each(|&edit| self.judge_by_best(edit, &best, &budget))?;
        let pending = Mutex::new(open.into_iter());
        let next = || {
            let mut pending = pending.lock().expect("no holder panics");
            Some((pending.next()?, budget.part((4.0 / (pending.len() + 3) as f64).min(1.0))))
        };
        let work =
            || from_fn(next).try_for_each(|(edit, share)| self.judge(edit, &share).map(drop));
        let (first, second) = beside(work, work);
        first.and(second)
    }

    /// A verdict to fall back on, should there be no time for a better one.
    fn judge_by_best(&self, edit: usize, best: &Best, budget: &Budget) -> Result<(), Error> {
        let (priced, heard) = (self.judged()?, self.heard_so_far(edit, &budget.part(0.0))?);
        if !heard.is_final && !budget.is_spent() {
            let mut judgement = Judgement::clone(&heard.judgement);
            self.hearing()?.judge_by_best(priced.edit(edit)?.id, &mut judgement, best);
            priced.verdicts.note(edit, judgement, false);
        }
        Ok(())
    }

    /// The cure for an edit, or else the cheapest allocation that was found without it.
    pub(super) fn without(
        &self,
        name: &EditName,
        control: &Control,
    ) -> Result<Arc<Allocation>, Error> {
        let priced = self.judged()?;
        let (edits, rank) = (priced.edits(), priced.rank_of(name)?);
        let heard = self.judge(rank, &Budget::new(self.viewed().setup.time_limit, control))?;
        let cause = match heard.judgement.verdict {
            Verdict::Forced => "it is forced",
            _ => "no allocation without it was found",
        };
        let alternative = heard.judgement.alternative.as_ref();
        alternative.map(|it| it.allocation.clone()).ok_or_else(|| {
            Error::Refused(format!("cannot avoid the {}: {cause}", edits[rank].title()))
        })
    }
}
