//! Lower bounds: the whole function over pools of registers, or the sum over regions of it.

use std::cmp::Reverse;

use itertools::Itertools;

use super::course::GapId;
use super::encoding::{Effort, Encoding, Mode, Window};
use super::improve::{Attempt, Improver};
use super::plan::Plan;
use super::pools::Pools;
use crate::exact::Budget;
use crate::graph::Weight;
use crate::model::Site;
use crate::program::flow::Flow;

/// The gaps of one region.
const REGION: usize = 60;

/// Raises the bound on the whole function, turn by turn. The relaxation's solutions are good guides, too.
pub struct Prover<'a> {
    improver: Improver<'a>,
    /// The relaxations that may still give more, the coarsest first.
    ladder: &'a [Pools],
    encoding: Option<Encoding<'a>>,
    pub lower: Weight,
}

impl<'a> Prover<'a> {
    pub fn new(improver: Improver<'a>) -> Self {
        Prover { improver, ladder: improver.ladder, encoding: None, lower: 0 }
    }

    pub fn is_over(&self) -> bool {
        self.ladder.is_empty()
    }

    /// Goes on for one `turn`, or until nothing can cost less than `limit`. Returns a plan that does, if it
    /// finds one. `plan` need not keep the rules.
    pub fn advance(
        &mut self,
        plan: &Plan,
        limit: Weight,
        turn: &Budget,
        budget: &Budget,
    ) -> Option<Plan> {
        let (Improver { course, rules, .. }, pools) = (self.improver, self.ladder.first()?);
        let window = Window::whole(course);
        if self.encoding.is_none() {
            let mode = Mode::Relaxed { counts_saves: true };
            self.encoding = Encoding::new(course, pools, rules, window.clone(), mode, budget);
        }
        let encoding = self.encoding.as_mut()?;
        let outcome = encoding
            .minimize(limit, &Effort { calls: usize::MAX, conflicts: None, budget: turn.clone() });
        self.lower = self.lower.max(encoding.lower().min(limit));
        let solution = outcome.solution?;
        let effort = Effort { calls: 600, conflicts: Some(2_000), budget: budget.clone() };
        let found =
            self.improver.improve(plan, &window, Some((pools, &solution)), limit, &effort).found();
        let is_met = found.as_ref().is_some_and(|it| it.cost <= self.lower);
        if outcome.is_proved && !is_met && !encoding.charge_cycles(&solution) {
            (self.encoding, self.ladder) = (None, &self.ladder[1..]);
        }
        // The last relaxation was too kind, and so is no guide.
        let limit = found.as_ref().map_or(limit, |it| it.cost);
        let unguided =
            self.is_over().then(|| self.improver.improve(plan, &window, None, limit, &effort));
        unguided.and_then(Attempt::found).or(found)
    }
}

/// Each region may begin and end as suits it, so their least costs add up to a bound.
pub fn by_regions(improver: Improver, plan: &Plan, budget: &Budget) -> Weight {
    let Improver { course, rules, ladder } = improver;
    let blocks = &course.problem.blocks;
    let order = Flow::over(blocks.len(), |it| &blocks[it].successors).order;
    let sites = order.into_iter().flat_map(|block| {
        let edges = (0..blocks[block].edges.len()).map(Some);
        [None].into_iter().chain(edges).map(move |edge| Site { block, edge })
    });
    let gaps: Vec<GapId> = sites.flat_map(|it| course.gaps_of(it)).collect();
    let cost = |gaps: &[GapId]| -> Weight {
        gaps.iter().flat_map(|&it| plan.draft.entries_at(course, it)).map(|it| it.cost).sum()
    };
    let priced = gaps.chunks(REGION).map(|it| (cost(it), it)).filter(|it| it.0 > 0);
    let regions = priced.sorted_by_key(|it| Reverse(it.0)).map(|it| it.1);
    // The coarsest pools know nothing of fixed registers, which are what a region can be held to.
    let pools = &ladder[ladder.len().saturating_sub(2)];
    let least = |gaps: &[GapId]| {
        let (window, mode) =
            (Window::of_gaps(course, gaps.iter().copied()), Mode::Relaxed { counts_saves: false });
        let mut encoding = Encoding::new(course, pools, rules, window, mode, budget)?;
        encoding.minimize(
            Weight::MAX,
            &Effort { calls: 200, conflicts: Some(300), budget: budget.part(0.3) },
        );
        Some(encoding.lower())
    };
    regions.map_while(least).fold(0, Weight::saturating_add)
}
