//! Improves a plan window by window, the hottest first.
//!
//! A large function takes far longer to check than a window takes to solve. So patches gather on a
//! working draft, which becomes the plan only once the checker has passed it.

use std::collections::{BTreeMap, HashMap};
use std::time::{Duration, Instant};

use super::course::{Course, GapId};
use super::draft::Draft;
use super::encoding::{Effort, Exact, Window};
use super::improve::{Attempt, Improver, cost_within};
use super::items::Item;
use super::ledger::Entry;
use super::plan::Plan;
use super::windows::{self, Shape};
use crate::exact::Budget;
use crate::graph::Weight;
use crate::model::{EditKind, Site};

/// An edit gets a window of each shape in turn, the quickest to solve first.
const SHAPES: [Shape; 6] = [
    Shape::around(24, 4),
    Shape::along(80, 3),
    Shape::around(60, 6),
    Shape::along(200, 3),
    Shape::around(30, 12),
    Shape::along(150, 5),
];

/// To the SAT solver, for a window in the first round of shapes.
const CALLS: usize = 100;
/// In one of those.
const CONFLICTS: i32 = 300;
/// At first a window ignores costs below one part in so many of its edit's frequency.
const COARSENESS: u64 = 8;

/// Checking takes at most one part in so many of the time.
const CHECKING_SHARE: u32 = 8;

pub struct Descent<'a> {
    improver: Improver<'a>,
    plan: Plan,
    working: Draft,
    /// The working draft's edits.
    entries: BTreeMap<GapId, Vec<Entry>>,
    /// When the working draft was first patched, if it has been.
    patched: Option<Instant>,
    /// How long the next patches may wait for the checker.
    patience: Duration,
    /// How many windows have been tried in vain for the edits of a web in a site.
    tries: HashMap<(Site, Option<Item>), u32>,
    rng: fastrand::Rng,
}

impl<'a> Descent<'a> {
    pub fn new(improver: Improver<'a>, plan: Plan) -> Self {
        let mut descent = Descent {
            improver,
            working: plan.draft.clone(),
            plan,
            entries: BTreeMap::new(),
            patched: None,
            patience: Duration::ZERO,
            tries: HashMap::new(),
            rng: fastrand::Rng::with_seed(0),
        };
        descent.list(improver.course.gaps.indices());
        descent
    }

    fn list(&mut self, gaps: impl Iterator<Item = GapId>) {
        let course = self.improver.course;
        for gap in gaps {
            let mut own = self.working.entries_at(course, gap);
            own.retain(|it| it.items.iter().all(|&it| !course.items[it].is_frozen));
            if own.is_empty() {
                self.entries.remove(&gap)
            } else {
                self.entries.insert(gap, own)
            };
        }
    }

    pub fn adopt(&mut self, plan: Plan) {
        (self.working, self.plan, self.patched) = (plan.draft.clone(), plan, None);
        self.list(self.improver.course.gaps.indices());
    }

    /// The cheapest so far.
    pub fn plan(&mut self) -> &Plan {
        if self.patched.is_some() {
            let (Improver { course, rules, .. }, started) = (self.improver, Instant::now());
            let checked = Plan::checked(
                course,
                std::mem::take(&mut self.working),
                self.plan.cost.saturating_add(1),
            );
            let checked = checked.filter(|it| rules.admit(course, it));
            let is_passed = checked.is_some();
            self.adopt(checked.unwrap_or_else(|| self.plan.clone()));
            self.patience =
                if is_passed { started.elapsed() * CHECKING_SHARE } else { Duration::ZERO };
            if !is_passed {
                // Whatever went wrong would otherwise be the next thing tried.
                self.tries.values_mut().for_each(|it| *it += 1);
            }
        }
        &self.plan
    }

    /// Whether every edit has had windows of every shape, several times over.
    pub fn is_spent(&self) -> bool {
        let course = self.improver.course;
        let tries = |it| self.tries.get(&key(course, it)).copied().unwrap_or(0) as usize;
        self.entries.values().flatten().all(|it| tries(it) >= 4 * SHAPES.len())
    }

    /// Tries one window. Returns false if there is no edit to try it on.
    pub fn step(&mut self, budget: &Budget) -> bool {
        let course = self.improver.course;
        let tries = |it: &Entry| self.tries.get(&key(course, it)).copied().unwrap_or(0);
        let promise = |it: &Entry| it.cost as f64 / f64::from(1 + tries(it)).powi(2);
        let saves = self.plan.frame.entries(course).next();
        let all = self.entries.values().flatten().chain(&saves).map(|it| (promise(it), it));
        let Some(entry) = all.max_by(|a, b| a.0.total_cmp(&b.0)).map(|it| it.1.clone()) else {
            return false;
        };
        let turn = tries(&entry) as usize;
        let shape = SHAPES[turn % SHAPES.len()];
        let effort = Effort {
            calls: CALLS * (1 + turn / SHAPES.len()),
            conflicts: Some(CONFLICTS),
            budget: budget.clone(),
        };
        let attempt = match entry.kind {
            EditKind::Save => self.try_save(&entry, shape, &effort),
            _ => self.try_edit(&entry, shape, turn, &effort),
        };
        let is_vain = attempt.found().is_none_or(|it| it == 0);
        *self.tries.entry(key(course, &entry)).or_default() += u32::from(is_vain);
        if self.patched.is_some_and(|it| it.elapsed() >= self.patience) {
            self.plan();
        }
        true
    }

    /// Returns the gain. Saves are the whole function's, so this checks at once.
    fn try_save(&mut self, entry: &Entry, shape: Shape, effort: &Effort) -> Attempt<Weight> {
        let (course, cost) = (self.improver.course, self.plan().cost);
        let register = self.rng.choice(&self.plan.frame.saved).copied();
        let tenants =
            register.map(|it| windows::tenants(course, &self.working, it)).unwrap_or_default();
        let shape = Shape { gaps: 4 * shape.gaps, width: shape.width.min(3), follows_value: true };
        let window =
            windows::around(course, &self.working, entry.gap, &tenants, shape, &mut self.rng);
        self.improver.improve(&self.plan, &window, None, cost, effort).map(|plan| {
            self.adopt(plan);
            cost - self.plan.cost
        })
    }

    /// Returns the gain.
    fn try_edit(
        &mut self,
        entry: &Entry,
        shape: Shape,
        turn: usize,
        effort: &Effort,
    ) -> Attempt<Weight> {
        let course = self.improver.course;
        let subjects = windows::subjects(&self.working, entry);
        let window =
            windows::around(course, &self.working, entry.gap, &subjects, shape, &mut self.rng);
        // Few distinct weights make few cores.
        let grain = ((course.gaps[entry.gap].frequency / COARSENESS)
            >> (turn / SHAPES.len()).min(16))
        .max(1);
        let is_stuck = turn >= SHAPES.len();
        let limit = cost_within(course, &self.working, &window, grain) + u64::from(is_stuck);
        let exact =
            Exact { draft: &self.working, frame: Some(&self.plan.frame), guide: None, grain };
        let before = cost_within(course, &self.working, &window, 1);
        let patch = match self.improver.solve(exact, &window, limit, effort, Some) {
            Attempt::Found(patch) => patch,
            other => return other.map(|_| 0),
        };
        let needs_save = patch.saved.iter().any(|it| !self.plan.frame.saved.contains(it));
        if needs_save {
            let mut draft = self.working.clone();
            patch.apply(&mut draft);
            let cost = self.plan().cost;
            let plan = Plan::checked(course, draft, cost)
                .filter(|it| self.improver.rules.admit(course, it));
            let Some(plan) = plan else { return Attempt::GaveUp };
            self.adopt(plan);
            return Attempt::Found(cost - self.plan.cost);
        }
        let undoing = patch.apply(&mut self.working);
        let Some(gain) = before.checked_sub(cost_within(course, &self.working, &window, 1)) else {
            undoing.apply(&mut self.working);
            return Attempt::GaveUp;
        };
        self.note(&window);
        Attempt::Found(gain)
    }

    fn note(&mut self, window: &Window) {
        let course = self.improver.course;
        self.patched.get_or_insert_with(Instant::now);
        self.list(
            window
                .gaps()
                .flat_map(|it| course.previous(it).map(|_| it - 1).into_iter().chain([it])),
        );
    }
}

fn key(course: &Course, entry: &Entry) -> (Site, Option<Item>) {
    (course.gaps[entry.gap].site, entry.items.first().map(|&it| course.items[it].web))
}
