//! Solves one window of a draft exactly, and turns the solution into edits.

use super::course::{Course, GapId};
use super::draft::{Choice, Draft, Hop, Stage};
use super::encoding::{Effort, Encoding, Exact, Mode, Solution, Window};
use super::plan::Plan;
use super::pools::Pools;
use super::rules::Rules;
use super::sequence::{price_of, sequence};
use crate::graph::Weight;
use crate::model::{EditKind, RegisterId};

/// How often a window is solved again when its solution cannot be carried out at its price.
const RETRIES: usize = 6;

/// New stages for some gaps of a draft.
pub struct Patch {
    stages: Vec<(GapId, Stage)>,
    choices: Vec<(GapId, Option<Choice>)>,
    /// A slot that it does not use, nor any after it.
    fresh_slot: u32,
    /// The registers that it needs saved.
    pub saved: Vec<RegisterId>,
}

impl Patch {
    /// Returns what takes it back.
    pub fn apply(mut self, draft: &mut Draft) -> Patch {
        for (gap, stage) in &mut self.stages {
            std::mem::swap(&mut draft.stages[*gap], stage);
            std::mem::swap(&mut draft.stages[*gap].choice, &mut stage.choice);
        }
        for (gap, choice) in &mut self.choices {
            std::mem::swap(&mut draft.stages[*gap].choice, choice);
        }
        draft.fresh_slot = draft.fresh_slot.max(self.fresh_slot);
        self
    }
}

#[derive(Clone, Copy)]
pub struct Improver<'a> {
    pub course: &'a Course,
    /// Ever finer pools. The last has each register by itself.
    pub ladder: &'a [Pools],
    pub rules: &'a Rules,
}

/// What solving a window comes to.
pub enum Attempt<T> {
    Found(T),
    /// The window has nothing below the limit.
    Exhausted,
    GaveUp,
}

impl<T> Attempt<T> {
    pub fn map<U>(self, change: impl FnOnce(T) -> U) -> Attempt<U> {
        match self {
            Attempt::Found(it) => Attempt::Found(change(it)),
            Attempt::Exhausted => Attempt::Exhausted,
            Attempt::GaveUp => Attempt::GaveUp,
        }
    }

    pub fn found(self) -> Option<T> {
        if let Attempt::Found(it) = self { Some(it) } else { None }
    }
}

/// Of the edits that an encoding of the window counts, with frequencies rounded to multiples of `grain`.
pub fn cost_within(course: &Course, draft: &Draft, window: &Window, grain: Weight) -> Weight {
    let own = window.gaps().flat_map(|it| draft.entries_at(course, it));
    let entering = window.gaps().filter(|&it| course.previous(it).is_some() && !window.has(it - 1));
    let entries = own.chain(entering.flat_map(|it| draft.folds_after(course, it - 1)));
    entries.map(|it| course.rounded_price(it.kind, it.gap, grain)).fold(0, Weight::saturating_add)
}

impl Improver<'_> {
    /// The cheapest plan that differs from this one only in the window, keeps the rules, and costs less than `limit`.
    pub fn improve(
        &self,
        plan: &Plan,
        window: &Window,
        guide: Option<(&Pools, &Solution)>,
        limit: Weight,
        effort: &Effort,
    ) -> Attempt<Plan> {
        let course = self.course;
        let saves: Weight = plan.frame.entries(course).map(|it| it.cost).sum();
        let outside = plan.cost.saturating_sub(cost_within(course, &plan.draft, window, 1) + saves);
        let exact = Exact { draft: &plan.draft, frame: None, guide, grain: 1 };
        let mut lowest = limit;
        self.solve(exact, window, limit.saturating_sub(outside), effort, |patch| {
            let mut draft = plan.draft.clone();
            patch.apply(&mut draft);
            let found =
                Plan::checked(course, draft, lowest).filter(|it| self.rules.admit(course, it))?;
            lowest = found.cost;
            Some(found)
        })
    }

    /// `accept` is shown ever better solutions that cost less than `limit`, as the encoding counts.
    pub fn solve<T>(
        &self,
        exact: Exact,
        window: &Window,
        limit: Weight,
        effort: &Effort,
        mut accept: impl FnMut(Patch) -> Option<T>,
    ) -> Attempt<T> {
        let Improver { course, ladder, rules } = *self;
        let single = ladder.last().expect("it has one");
        let encoding = Encoding::new(
            course,
            single,
            rules,
            window.clone(),
            Mode::Exact(exact),
            &effort.budget,
        );
        let Some(mut encoding) = encoding else { return Attempt::GaveUp };
        let mut found = None;
        for _ in 0..RETRIES {
            let outcome = encoding.minimize(limit, effort);
            let Some(solution) = outcome.solution else {
                if outcome.is_proved && found.is_none() {
                    return Attempt::Exhausted;
                }
                break;
            };
            let (patch, troubled) = self.carry_out(exact.draft, &solution, encoding.spare_slot);
            found = patch.and_then(&mut accept).or(found);
            if troubled.is_empty() || !outcome.is_proved || found.is_some() && exact.frame.is_some()
            {
                break;
            }
            if !encoding.charge_cycles(&solution) {
                troubled.into_iter().for_each(|it| encoding.reject(it, &solution));
            }
        }
        found.map_or(Attempt::GaveUp, Attempt::Found)
    }

    /// Also returns the gaps that take more edits than the solution has arrivals.
    fn carry_out(
        &self,
        draft: &Draft,
        solution: &Solution,
        spare: u32,
    ) -> (Option<Patch>, Vec<GapId>) {
        let course = self.course;
        let (mut stages, mut troubled, mut fresh_slot) = (Vec::new(), Vec::new(), spare);
        for (&gap, [start, end]) in &solution.holdings {
            let known = &draft.stages[gap];
            if (&known.start, &known.end) == (start, end) {
                stages.push(Some((gap, known.clone())));
                continue;
            }
            let edits = sequence(course, gap, [start, end], spare);
            let arrivals = end.iter().filter(|it| !start.contains(it)).count();
            let dearest =
                course.price(EditKind::Reload, gap).max(course.price(EditKind::Store, gap));
            let is_dear = |edits: &Vec<Hop>| {
                edits.len() > arrivals
                    || edits.iter().any(|it| price_of(course, gap, &it.action) > dearest)
            };
            troubled.extend(edits.as_ref().is_none_or(is_dear).then_some(gap));
            let slots = edits
                .iter()
                .flatten()
                .flat_map(|it| it.action.locations())
                .filter_map(|it| it.slot_number());
            fresh_slot = slots.map(|it| it + 1).fold(fresh_slot, u32::max);
            stages.push(edits.map(|edits| {
                (gap, Stage { edits, choice: None, start: start.clone(), end: end.clone() })
            }));
        }
        let patch = |stages| Patch {
            stages,
            choices: solution.choices.clone(),
            fresh_slot,
            saved: solution.saved.clone(),
        };
        (stages.into_iter().collect::<Option<_>>().map(patch), troubled)
    }
}
