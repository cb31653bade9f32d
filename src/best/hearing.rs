//! Whether an edit had to be: each is banned in turn, and the function solved without it.
//!
//! A gain of the edit's own is sought first. If an allocation that keeps it is proved as cheap as any
//! without it, then the gain lies elsewhere, and the edit is a trade.

use std::sync::{Arc, Mutex};

use serde::Serialize;

use super::bound::Prover;
use super::case::{Case, SHAPES};
use super::causes::{self, Cause};
use super::change::Change;
use super::draft::Draft;
use super::encoding::Window;
use super::plan::Plan;
use super::rules::Demand;
use super::{Best, Solver, Wish, repair};
use crate::exact::Budget;
use crate::graph::Weight;
use crate::model::{Allocation, EditKind, Site};

/// How many more windows are tried for a small cure, once it is known that there is a large one.
const FURTHER_WINDOWS: usize = 18;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct EditId {
    pub site: Site,
    /// Among the site's steps.
    pub step: usize,
    pub kind: EditKind,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    /// A checked allocation without it costs less.
    Avoidable,
    /// It can go, but no allocation without it is cheaper than one that has it.
    Trade,
    /// No allocation does without an edit of this value here.
    Forced,
    Unknown,
}

#[derive(Clone, Debug)]
pub struct Judgement {
    pub verdict: Verdict,
    /// The cure if it is avoidable, and else the cheapest way without it that was found.
    pub alternative: Option<Alternative>,
    pub causes: Vec<Cause>,
    /// No allocation without it costs less.
    pub lower: Option<Weight>,
    /// Its registers were chosen before this allocation, and are not the search's to change.
    pub is_frozen: bool,
}

#[derive(Clone, Debug)]
pub struct Alternative {
    pub allocation: Arc<Allocation>,
    pub cost: Weight,
    /// The cost of the allocation that `change` starts from, which has the edit.
    pub baseline: Weight,
    pub change: Change,
}

/// An allocation whose edits are to be judged.
pub struct Hearing {
    solver: Arc<Solver>,
    allocation: Arc<Allocation>,
    cost: Weight,
    /// The allocation just as it is, and as the search would have made it. Both are `None` if the search
    /// has no word for something in it.
    draft: Option<Draft>,
    plan: Option<Plan>,
    demands: Vec<Demand>,
    /// The best allocation that it was last given, as a plan.
    best: Mutex<Option<(Arc<Allocation>, Option<Plan>)>>,
}

impl Hearing {
    /// The checker has passed the allocation. It honours the wishes, and so will every alternative.
    pub fn new(solver: Arc<Solver>, allocation: Arc<Allocation>, wishes: &[Wish]) -> Hearing {
        let (draft, plan) =
            (Draft::of(&solver.course, &allocation), Plan::of(&solver.course, &allocation));
        let demands =
            plan.iter().flat_map(|it| repair::demands(&solver.course, it, wishes)).collect();
        Hearing {
            cost: solver.cost_of(&allocation),
            solver,
            allocation,
            draft,
            plan,
            demands,
            best: Mutex::default(),
        }
    }

    /// What can be told from the edit's surroundings.
    pub fn judge_nearby(&self, edit: EditId, budget: &Budget) -> Judgement {
        let mut judgement = Judgement {
            verdict: Verdict::Unknown,
            alternative: None,
            causes: Vec::new(),
            lower: None,
            is_frozen: false,
        };
        let Some((case, draft)) = self.case(edit).zip(self.draft.as_ref()) else {
            return judgement;
        };
        judgement.causes = causes::of(&self.solver.course, draft, &case.entry);
        judgement.is_frozen =
            case.subjects.iter().any(|&it| self.solver.course.items[it].is_frozen);
        if judgement.is_frozen || budget.is_spent() {
            return judgement;
        }
        let is_forced = case.is_forced_within(&case.surroundings(), &budget.part(0.3));
        // An edit that is forced may still give way to a cheaper kind.
        let turns = match (is_forced, edit.kind) {
            (false, _) => SHAPES.len(),
            (true, EditKind::Move) => 0,
            (true, _) => SHAPES.len() / 2,
        };
        match self.plan.as_ref().and_then(|plan| case.cure(plan, self.cost, 0..turns, budget)) {
            Some(cure) => judgement.settle(Verdict::Avoidable, Some(self.cure(&cure))),
            None if is_forced => judgement.settle(Verdict::Forced, None),
            None => {}
        }
        judgement
    }

    /// Whether the best allocation happens to do without the edit. It is a large cure, but takes no search.
    pub fn judge_by_best(&self, edit: EditId, judgement: &mut Judgement, best: &Best) {
        let plan = self.plan_of(best).filter(|it| it.cost < self.cost);
        if let Some((plan, case)) = plan.and_then(|it| Some((it, self.case(edit)?)))
            && case.rules.admit(&self.solver.course, &plan)
        {
            judgement.settle(Verdict::Avoidable, Some(self.cure(&plan)));
        }
    }

    /// Goes on with an edit whose surroundings have not settled it, with the best allocation that is known.
    pub fn judge_fully(
        &self,
        edit: EditId,
        judgement: &mut Judgement,
        best: &Best,
        budget: &Budget,
    ) {
        judgement.lower = best.lower;
        let Some(case) = (!budget.is_spent()).then(|| self.case(edit)).flatten() else { return };
        let Some(plan) = self.plan_of(best) else { return };
        let (course, mut lower) = (&self.solver.course, best.lower.unwrap_or(0));
        // The cheapest plans that are known with the edit and without it.
        let (with, mut without) = match case.rules.admit(course, &plan) {
            true if !best.is_optimal() => (None, Some(plan.clone())),
            true => (case.cheapest_with(&plan, &budget.part(0.3)), Some(plan.clone())),
            false => (Some(plan.clone()), case.cheapest_without(&plan, &budget.part(0.5))),
        };
        let with = with.filter(|it| it.cost <= self.cost);
        let rival = with.as_ref().map_or(self.cost, |it| it.cost);
        if without.is_none()
            && course.is_small()
            && case.is_forced_within(&Window::whole(course), &budget.part(0.5))
        {
            return judgement.settle(Verdict::Forced, None);
        }
        let mut prover = Prover::new(self.solver.improver(&case.rules));
        // Where the optimum itself is open, there is little hope of proving a trade.
        let enough = if best.is_optimal() { rival } else { self.cost };
        let is_open = |lower, without: &Option<Plan>| {
            without.as_ref().is_none_or(|it| lower < rival && it.cost >= enough)
        };
        while course.is_small()
            && is_open(lower, &without)
            && !prover.is_over()
            && !budget.is_spent()
        {
            let limit = without.as_ref().map_or(Weight::MAX, |_| rival);
            without = prover.advance(&plan, limit, &budget.part(0.3), budget).or(without);
            lower = lower.max(prover.lower);
            if lower == Weight::MAX {
                return judgement.settle(Verdict::Forced, None);
            }
        }
        judgement.lower =
            Some(lower).filter(|&it| without.as_ref().is_none_or(|plan| it <= plan.cost));
        match without {
            Some(cure) if cure.cost < rival => {
                judgement.settle(Verdict::Avoidable, Some(self.smallest_cure(&case, cure, budget)))
            }
            Some(cure) if cure.cost < self.cost && lower < rival => {
                judgement.settle(Verdict::Avoidable, Some(self.cure(&cure)))
            }
            Some(other) => {
                let verdict = if lower >= rival { Verdict::Trade } else { Verdict::Unknown };
                judgement.settle(
                    verdict,
                    Some(self.alternative(with.as_ref().or(self.plan.as_ref()), rival, &other)),
                )
            }
            None => {}
        }
    }

    /// `cure` may differ from the allocation everywhere.
    fn smallest_cure(&self, case: &Case, cure: Plan, budget: &Budget) -> Alternative {
        let Some(plan) = &self.plan else { return self.cure(&cure) };
        let turns = SHAPES.len()..SHAPES.len() + FURTHER_WINDOWS;
        let near = case.cure(plan, self.cost, turns, &budget.part(0.6));
        self.cure(&near.unwrap_or_else(|| case.shrunk(plan, cure, self.cost, budget)))
    }

    fn cure(&self, plan: &Plan) -> Alternative {
        self.alternative(self.plan.as_ref(), self.cost, plan)
    }

    fn alternative(&self, from: Option<&Plan>, baseline: Weight, plan: &Plan) -> Alternative {
        let change =
            from.map(|it| Change::between(&self.solver.course, it, plan)).unwrap_or_default();
        Alternative { allocation: self.solver.dressed(plan), cost: plan.cost, baseline, change }
    }

    fn plan_of(&self, best: &Best) -> Option<Plan> {
        let mut known = self.best.lock().expect("no holder panics");
        if known.as_ref().is_none_or(|it| !Arc::ptr_eq(&it.0, &best.allocation)) {
            *known =
                Some((best.allocation.clone(), Plan::of(&self.solver.course, &best.allocation)));
        }
        known.as_ref()?.1.clone().or(self.plan.clone())
    }

    /// On the edit's own kinds, and on all.
    #[cfg(test)]
    pub(super) fn bans(&self, edit: EditId) -> [super::rules::Ban; 2] {
        let case = self.case(edit).expect("the allocation can be read");
        [case.rules, case.any_kind].map(|it| it.ban.expect("a case has one"))
    }

    fn case(&self, edit: EditId) -> Option<Case<'_>> {
        Case::new(&self.solver, &self.allocation, self.draft.as_ref()?, &self.demands, edit)
    }
}

impl Judgement {
    fn settle(&mut self, verdict: Verdict, alternative: Option<Alternative>) {
        (self.verdict, self.alternative) = (verdict, alternative);
    }
}
