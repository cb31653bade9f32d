//! One edit under judgement: the windows around it, and what can be had in them with it and without.

use std::ops::Range;
use std::time::Duration;

use fixedbitset::FixedBitSet;
use itertools::Itertools;

use super::change::{Change, changed_items};
use super::course::{Course, GapId};
use super::draft::{Draft, gaps_of_steps};
use super::encoding::{Effort, Encoding, Mode, Window};
use super::items::Item;
use super::ledger::Entry;
use super::plan::{Frame, Plan};
use super::rules::{Demand, Rules};
use super::windows::{self, Shape};
use super::{EditId, Solver, ban};
use crate::exact::Budget;
use crate::graph::Weight;
use crate::model::{Action, Allocation, EditKind};

/// The windows that are tried, in turn.
pub const SHAPES: [Shape; 6] = [
    Shape::around(30, 2),
    Shape::around(40, 5),
    Shape::along(150, 3),
    Shape::around(60, 9),
    Shape::along(400, 4),
    Shape::around(140, 7),
];

/// The gaps around an edit's block within which it is first tried to be proved forced.
const SURROUNDINGS: usize = 40;
/// A cure that is found at the last moment must still face a search that keeps the edit.
const LEAST_TO_MATCH: Duration = Duration::from_millis(250);

pub struct Case<'a> {
    solver: &'a Solver,
    pub entry: Entry,
    /// The items that the edit is there for.
    pub subjects: Vec<Item>,
    /// They ban the edit, and what would be no better in its place.
    pub rules: Rules,
    /// They ban every kind of edit in its place.
    pub any_kind: Rules,
    /// They keep it.
    keeping: Rules,
}

impl<'a> Case<'a> {
    /// `draft` is the allocation just as it is.
    pub fn new(
        solver: &'a Solver,
        allocation: &Allocation,
        draft: &Draft,
        demands: &[Demand],
        edit: EditId,
    ) -> Option<Self> {
        let (course, steps) = (&solver.course, allocation.steps(edit.site));
        let (step, gap) =
            (steps.get(edit.step)?, gaps_of_steps(course, edit.site, steps)[edit.step]);
        let mut entries =
            draft.entries(course).chain(Frame::of(allocation).entries(course)).collect_vec();
        let own =
            |gap, items| Entry { gap, kind: edit.kind, items, cost: course.price(edit.kind, gap) };
        let hop = draft.stages[gap].edits.iter().find(|it| it.step == Some(edit.step));
        let entry = match (&step.action, hop) {
            (Action::Run { .. }, _) => draft.folds_after(course, gap).into_iter().next()?,
            (Action::Save(_), _) => own(course.first_gap(edit.site), Vec::new()),
            (Action::Jump, _) => own(gap, Vec::new()),
            (_, Some(hop)) => own(gap, hop.items.clone()),
            // Nothing reads what it brings, so the draft has left it out.
            (_, None) => {
                entries.push(own(gap, Vec::from_iter(step.value.map(|it| course.items.of[it].0))));
                entries.last()?.clone()
            }
        };
        let subjects = match step.action {
            Action::Save(id) => windows::tenants(course, draft, id),
            _ => windows::subjects(draft, &entry),
        };
        let banning = |kinds| Rules {
            demands: demands.into(),
            ban: Some(ban::on(course, &entry, kinds, &entries)),
        };
        let (alike, all) = ban::kinds_like(course, &entry);
        let (rules, any_kind) = (banning(alike), banning(all));
        Some(Case { solver, entry, subjects, keeping: rules.reversed(), rules, any_kind })
    }

    fn course(&self) -> &Course {
        &self.solver.course
    }

    /// The gaps that the ban is about, or of a save, its own.
    fn scope(&self) -> Vec<GapId> {
        let limits = self
            .rules
            .ban
            .iter()
            .flat_map(|it| it.limits.first())
            .filter(|_| self.entry.kind != EditKind::Save);
        limits.flat_map(|it| &it.0).copied().chain([self.entry.gap]).collect()
    }

    pub fn surroundings(&self) -> Window {
        let near =
            windows::gaps_around(self.course(), &[self.entry.gap], 3 * SURROUNDINGS, |_| true);
        let scope = self.scope().into_iter().filter(|it| near.contains(it)).collect_vec();
        Window::of_gaps(
            self.course(),
            windows::gaps_around(self.course(), &scope, scope.len() + SURROUNDINGS, |_| true),
        )
    }

    /// Whatever the rest of the function does.
    pub fn is_forced_within(&self, window: &Window, budget: &Budget) -> bool {
        let (ladder, mode) = (&self.solver.ladder, Mode::Relaxed { counts_saves: false });
        let pools = &ladder[ladder.len().saturating_sub(2)];
        let encoding =
            || Encoding::new(self.course(), pools, &self.any_kind, window.clone(), mode, budget);
        self.entry.kind != EditKind::Save
            && encoding().and_then(|mut it| it.is_satisfiable(budget)) == Some(false)
    }

    fn window(&self, plan: &Plan, turn: usize) -> Window {
        let (course, mut rng, mut shape) =
            (self.course(), fastrand::Rng::with_seed(turn as u64), SHAPES[turn % SHAPES.len()]);
        if self.entry.kind == EditKind::Save {
            shape = Shape::along(4 * shape.gaps, shape.width);
        }
        let subjects = match plan.frame.saved.last().filter(|_| self.entry.kind == EditKind::Save) {
            Some(_) if self.is_saved_in(plan) => self.subjects.clone(),
            Some(&id) => windows::tenants(course, &plan.draft, id),
            None => self.subjects.clone(),
        };
        windows::around(course, &plan.draft, self.entry.gap, &subjects, shape, &mut rng)
    }

    /// Whether the plan has the subjects, and only those, in one callee-saved register.
    fn is_saved_in(&self, plan: &Plan) -> bool {
        plan.frame
            .saved
            .iter()
            .any(|&it| windows::tenants(self.course(), &plan.draft, it) == self.subjects)
    }

    fn effort(budget: &Budget) -> Effort {
        Effort { calls: 300, conflicts: Some(1_000), budget: budget.clone() }
    }

    /// A plan without the edit that costs less than `cost`, and differs from `plan` in as little as it can.
    pub fn cure(
        &self,
        plan: &Plan,
        cost: Weight,
        turns: Range<usize>,
        budget: &Budget,
    ) -> Option<Plan> {
        if plan.cost < cost && self.rules.admit(self.course(), plan) {
            return Some(plan.clone());
        }
        let mut windows =
            turns.take_while(|_| !budget.is_spent()).map(|it| self.window(plan, it)).unique();
        let cure = windows.find_map(|it| self.cure_within(plan, &it, cost, budget))?;
        Some(self.shrunk(plan, cure, cost, budget))
    }

    /// A gain that can be had as well while the edit stays is not the edit's, unless the edit goes
    /// with nothing in its place.
    fn cure_within(
        &self,
        plan: &Plan,
        window: &Window,
        cost: Weight,
        budget: &Budget,
    ) -> Option<Plan> {
        let solve = |rules, limit, budget: &Budget| {
            let improver = self.solver.improver(rules);
            improver.improve(plan, window, None, limit, &Case::effort(budget)).found()
        };
        let cure = solve(&self.rules, cost.min(plan.cost), budget)?;
        let is_for_nothing = Change::between(self.course(), plan, &cure).added.is_empty();
        let ample = Budget::new(budget.left().max(LEAST_TO_MATCH), budget.control());
        (is_for_nothing || solve(&self.keeping, cure.cost + 1, &ample).is_none()).then_some(cure)
    }

    /// Leaves one value after another as `plan` has it, while that is still a cure.
    pub fn shrunk(&self, plan: &Plan, mut cure: Plan, cost: Weight, budget: &Budget) -> Plan {
        let (course, budget) = (self.course(), budget.part(0.5));
        let own = windows::with_webs(course, &self.subjects);
        let mut needed = FixedBitSet::with_capacity(course.items.all.len());
        loop {
            let changed = changed_items(plan, &cure).into_keys().collect_vec();
            let mut untried = changed
                .iter()
                .filter(|it| !own.contains(it.index()) && !needed.contains(it.index()));
            let Some(&item) = untried.next_back().filter(|_| !budget.is_spent()) else {
                return cure;
            };
            let differs = |gap: &GapId| {
                let [old, new] = [plan, &cure].map(|it| &it.draft.stages[*gap]);
                (&old.start, &old.end) != (&new.start, &new.end)
            };
            let mut window = Window::of_gaps(
                course,
                course.gaps.indices().filter(differs).chain([self.entry.gap]),
            );
            let left = windows::with_webs(course, &[item]);
            window.items =
                changed.iter().map(|it| it.index()).filter(|&it| !left.contains(it)).collect();
            window.items.grow(course.items.all.len());
            match self.cure_within(plan, &window, cost, &budget) {
                Some(smaller) if changed_items(plan, &smaller).len() < changed.len() => {
                    cure = smaller
                }
                _ => needed.union_with(&left),
            }
        }
    }

    /// Near `plan`, which has the edit, and whatever it costs.
    pub fn cheapest_without(&self, plan: &Plan, budget: &Budget) -> Option<Plan> {
        self.cheapest(&self.rules, plan, Weight::MAX, budget)
    }

    /// Near `plan`, which lacks the edit, and at no greater cost.
    pub fn cheapest_with(&self, plan: &Plan, budget: &Budget) -> Option<Plan> {
        self.cheapest(&self.keeping, plan, plan.cost + 1, budget)
    }

    fn cheapest(&self, rules: &Rules, plan: &Plan, limit: Weight, budget: &Budget) -> Option<Plan> {
        let mut found = None::<Plan>;
        for turn in (0..SHAPES.len()).take_while(|_| !budget.is_spent()) {
            if found.as_ref().is_some_and(|it| it.cost <= plan.cost || turn >= SHAPES.len() / 2) {
                break;
            }
            let (window, limit) =
                (self.window(plan, turn), found.as_ref().map_or(limit, |it| it.cost));
            found = self
                .solver
                .improver(rules)
                .improve(plan, &window, None, limit, &Case::effort(budget))
                .found()
                .or(found);
        }
        found
    }
}
