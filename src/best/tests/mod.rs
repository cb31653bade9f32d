//! The search, its bound and its verdicts against exhaustive search.

mod exhaustive;
mod tiny;

use std::sync::Arc;
use std::time::Duration;

use rayon::prelude::*;

use self::exhaustive::{Exhaustive, SLOTS, TooLarge};
use super::rules::Ban;
use super::{Best, EditId, Hearing, Solver, Verdict};
use crate::alloc::Control;
use crate::check::allocation::{verify, verify_and_name};
use crate::exact::Budget;
use crate::graph::Weight;
use crate::model::{Allocation, Costs, Problem};

/// Every search here ends by itself, long before.
fn budget() -> Budget {
    Budget::new(Duration::from_secs(60), &Control::default())
}

fn exhaustive(problem: &Problem, costs: Costs) -> Exhaustive<'_> {
    Exhaustive {
        problem,
        costs,
        counted: &|_, _, _, _| [false; 2],
        limits: [0; 2],
        is_clever: true,
        slots: 2,
    }
}

struct Trial {
    seed: u64,
    problem: Arc<Problem>,
    costs: Costs,
    /// A valid allocation, and seldom the best.
    given: Arc<Allocation>,
    solver: Arc<Solver>,
    best: Best,
}

/// What a trial has found to agree.
#[derive(Debug, Default)]
struct Tally {
    problems: usize,
    improved: usize,
    optimal: usize,
    proved: usize,
    /// Avoidable, trade, forced and unknown.
    verdicts: [usize; 4],
}

impl Trial {
    /// `None` if the problem has no allocation, or too many values for exhaustive search.
    fn new(seed: u64) -> Option<Trial> {
        let problem = Arc::new(tiny::problem(seed));
        let (costs, other) = if seed.is_multiple_of(4) {
            (Costs::LLVM, Costs::default())
        } else {
            (Costs::default(), Costs::LLVM)
        };
        (exhaustive(&problem, costs).pressure() <= 3).then_some(())?;
        let (mut given, _) = Exhaustive { is_clever: false, ..exhaustive(&problem, other) }
            .cheapest(Weight::MAX)
            .ok()??;
        assert_eq!(verify_and_name(&problem, &mut given), Ok(()), "seed {seed}");
        let given = Arc::new(given);
        let solver = Arc::new(Solver::new(problem.clone(), costs, vec![given.clone()], 0));
        let best = solver.search(std::slice::from_ref(&given), &[], &budget())?;
        Some(Trial { seed, problem, costs, given, solver, best })
    }

    fn check_optimum(&self, tally: &mut Tally) -> Result<(), TooLarge> {
        let Trial { seed, problem, costs, best, .. } = self;
        assert_eq!(verify(problem, &best.allocation), Ok(()), "seed {seed}");
        assert_eq!(costs.total(problem, &best.allocation), best.cost, "seed {seed}");
        let with =
            |slots| Exhaustive { slots, ..exhaustive(problem, *costs) }.cheapest(best.cost + 1);
        let least = with(2)?.map_or_else(|| with(SLOTS), |it| Ok(Some(it)))?;
        let (_, least) = least.unwrap_or_else(|| {
            panic!("seed {seed}: {} is less than any allocation costs", best.cost)
        });
        assert!(
            best.lower.is_some_and(|it| it <= least),
            "seed {seed}: {:?} is no bound on {least}",
            best.lower
        );
        tally.problems += 1;
        tally.improved += usize::from(best.cost < costs.total(problem, &self.given));
        tally.optimal += usize::from(best.cost == least);
        tally.proved += usize::from(best.is_optimal());
        Ok(())
    }

    fn has_one_under(&self, ban: &Ban, limit: Weight, slots: usize) -> Result<bool, TooLarge> {
        let course = &self.solver.course;
        let counted = |site, index: usize, kind, value: Option<_>| {
            let item = value.map(|it: crate::model::Value| course.items.of[it].0);
            let is_within = |at: usize| {
                ban.limits
                    .get(at)
                    .is_some_and(|it| it.0.contains(&(course.first_gap(site) + index)))
            };
            [0, 1].map(|it| is_within(it) && ban.covers(item, kind))
        };
        let limits = [0, 1].map(|at| ban.limits.get(at).map_or(0, |it| it.1 as u8));
        Ok(Exhaustive { counted: &counted, limits, slots, ..exhaustive(&self.problem, self.costs) }
            .cheapest(limit)?
            .is_some())
    }

    fn check_verdicts(&self, tally: &mut Tally) -> Result<(), TooLarge> {
        let Trial { seed, problem, costs, given, best, .. } = self;
        let (hearing, cost) =
            (Hearing::new(self.solver.clone(), given.clone(), &[]), costs.total(problem, given));
        for edit in given.edits(problem) {
            let step = given.steps(edit.site).element_offset(edit.step).unwrap();
            let id = EditId { site: edit.site, step, kind: edit.kind };
            let mut judgement = hearing.judge_nearby(id, &budget());
            if judgement.verdict == Verdict::Unknown {
                hearing.judge_fully(id, &mut judgement, best, &budget());
            }
            let ([own, any_kind], what) = (hearing.bans(id), format!("seed {seed}, {id:?}"));
            if let Some(alternative) = &judgement.alternative {
                assert_eq!(verify(problem, &alternative.allocation), Ok(()), "{what}");
                assert_eq!(
                    costs.total(problem, &alternative.allocation),
                    alternative.cost,
                    "{what}"
                );
                let is_met = |slots| self.has_one_under(&own, alternative.cost + 1, slots);
                assert!(is_met(2)? || is_met(SLOTS)?, "{what}: the edit is still there");
            }
            match (judgement.verdict, &judgement.alternative) {
                (Verdict::Avoidable, Some(cure)) => assert!(cure.cost < cost, "{what}"),
                (Verdict::Trade, Some(other)) => assert!(
                    !self.has_one_under(&own, other.baseline, 2)?,
                    "{what}: it can go at a gain"
                ),
                (Verdict::Forced, None) => {
                    let can_go = |ban| self.has_one_under(ban, Weight::MAX, 2);
                    assert!(!can_go(&any_kind)? || !can_go(&own)?, "{what}: it can go");
                }
                (Verdict::Unknown, _) => {}
                other => panic!("{what}: {other:?}"),
            }
            tally.verdicts[judgement.verdict as usize] += 1;
        }
        Ok(())
    }
}

fn agree(seeds: std::ops::Range<u64>) {
    let tally = |seed| {
        let mut tally = Tally::default();
        if let Some(trial) = Trial::new(seed) {
            // What is too large for exhaustive search goes uncounted.
            _ = trial.check_optimum(&mut tally).and_then(|()| trial.check_verdicts(&mut tally));
        }
        tally
    };
    let all: Vec<Tally> = seeds.into_par_iter().map(tally).collect();
    let sum = |part: &dyn Fn(&Tally) -> usize| all.iter().map(part).sum();
    let tally = Tally {
        problems: sum(&|it| it.problems),
        improved: sum(&|it| it.improved),
        optimal: sum(&|it| it.optimal),
        proved: sum(&|it| it.proved),
        verdicts: [0, 1, 2, 3].map(|at| sum(&|it| it.verdicts[at])),
    };
    println!("{tally:?}");
    let [avoidable, trade, forced, unknown] = tally.verdicts;
    assert!(
        100 * tally.optimal >= 99 * tally.problems && 100 * tally.proved >= 98 * tally.problems,
        "{tally:?}"
    );
    assert!(10 * tally.improved > tally.problems, "{tally:?}");
    assert!([avoidable, trade, forced].iter().all(|it| 10 * it > tally.problems), "{tally:?}");
    assert!(10 * unknown < avoidable + trade + forced, "{tally:?}");
}

#[test]
fn the_optimum_its_bound_and_each_verdict_agree_with_exhaustive_search() {
    agree(crate::testing::seeds(100));
}
