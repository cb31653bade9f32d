//! The cheapest change near an allocation that honours a wish.

use std::sync::Arc;

use fixedbitset::FixedBitSet;
use itertools::Itertools;

use super::Solver;
use super::atoms::Atom;
use super::course::{Course, GapId};
use super::encoding::Effort;
use super::items::{Cell, Item};
use super::plan::Plan;
use super::rules::{Demand, Rules};
use super::windows;
use crate::exact::Budget;
use crate::model::{Allocation, Region, RegisterId, Value};

/// How many values are free at once, in each window that is tried.
const WIDTHS: [usize; 4] = [2, 4, 7, 12];

#[derive(Clone, Debug)]
pub enum Wish {
    Pin(Vec<Value>, RegisterId),
    Forbid(Vec<Value>, RegisterId),
    Keep(Vec<Value>),
    Spill(Vec<Value>),
    Merge(Vec<Value>, Vec<Value>),
    Apart(Vec<Value>, Vec<Value>),
    Within(Box<Wish>, Region),
}

/// The atom that the plan has these in most often.
fn main_atom(course: &Course, plan: &Plan, items: &[Item]) -> Option<Atom> {
    let held = course.gaps.iter().zip(&plan.draft.stages).flat_map(|(gap, stage)| {
        stage.end.iter().filter(|it| items.contains(&it.0)).filter_map(|it| {
            match course.items.cell(it.1, 0) {
                Cell::Unit(unit) => Some((course.atoms.of[unit].0, gap.frequency)),
                Cell::Slot { .. } => None,
            }
        })
    });
    held.into_grouping_map().sum().into_iter().max_by_key(|it| (it.1, it.0)).map(|it| it.0)
}

/// Each way to honour a wish. Two values merge in the register that one of them has in the plan.
fn ways(course: &Course, plan: &Plan, wish: &Wish) -> Vec<Vec<Demand>> {
    let items = |values: &[Value]| {
        values.iter().map(|&it| course.items.of[it].0).sorted().dedup().collect_vec()
    };
    let atom = |id: RegisterId| course.atoms.of[course.problem.registers[id].lanes[0].0].0;
    let only = match wish {
        Wish::Pin(values, id) => Demand::Pin(items(values), atom(*id)),
        Wish::Forbid(values, id) => Demand::Forbid(items(values), atom(*id)),
        Wish::Keep(values) => Demand::Keep(items(values)),
        Wish::Spill(values) => Demand::Spill(items(values)),
        Wish::Apart(a, b) => Demand::Apart(items(a), items(b)),
        Wish::Within(own, region) => {
            let is_inside = |&gap: &GapId| {
                let site = course.gaps[gap].site;
                region.contains(&course.problem, site, (gap - course.first_gap(site)).index())
            };
            let gaps = course.gaps.indices().filter(is_inside).map(GapId::index).collect();
            let confined = |it| Demand::Within(Box::new(it), FixedBitSet::clone(&gaps));
            let ways = ways(course, plan, own).into_iter();
            return ways.map(|way| way.into_iter().map(confined).collect()).collect();
        }
        Wish::Merge(a, b) => {
            let both = [a, b].map(|it| items(it));
            let atoms = both.iter().filter_map(|it| main_atom(course, plan, it)).dedup();
            return atoms
                .map(|atom| both.iter().map(|it| Demand::Pin(it.clone(), atom)).collect())
                .collect();
        }
    };
    vec![vec![only]]
}

/// Of wishes that the plan honours.
pub fn demands(course: &Course, plan: &Plan, wishes: &[Wish]) -> Vec<Demand> {
    wishes.iter().flat_map(|it| ways(course, plan, it).into_iter().next()).flatten().collect()
}

/// Whether two pins ask one register of two values that are live together. The formula could
/// honour both, by copies in and out that nothing reads.
fn clash(course: &Course, a: &Demand, b: &Demand) -> bool {
    let (Demand::Pin(own, atom), Demand::Pin(other, same)) = (a.unscoped(), b.unscoped()) else {
        return false;
    };
    let is_contested = |gap: GapId| {
        let live = &course.gaps[gap].live;
        let [own, other] = [own, other].map(|it| it.iter().filter(|it| live.contains(it)));
        let mut pairs = own.cartesian_product(other).peekable();
        pairs.peek().is_some() && pairs.all(|(a, b)| a != b)
    };
    atom == same && course.gaps.indices().any(|it| a.covers(it) && b.covers(it) && is_contested(it))
}

impl Solver {
    /// Which of the `earlier` wishes has the register of this pin. `allocation` tells that of a merge.
    pub fn rival(&self, allocation: &Allocation, earlier: &[Wish], wish: &Wish) -> Option<usize> {
        let (course, plan) = (&self.course, Plan::of(&self.course, allocation)?);
        let own = ways(course, &plan, wish).into_iter().flatten().exactly_one().ok()?;
        earlier.iter().position(|it| {
            demands(course, &plan, std::slice::from_ref(it))
                .iter()
                .any(|it| clash(course, it, &own))
        })
    }

    /// `allocation` honours the `earlier` wishes. `None` if no way to honour one more was found.
    pub fn repair(
        &self,
        allocation: &Allocation,
        earlier: &[Wish],
        wish: &Wish,
        budget: &Budget,
    ) -> Option<Arc<Allocation>> {
        let course = &self.course;
        let plan = Plan::of(course, allocation)?;
        let repaired = ways(course, &plan, wish).into_iter().filter_map(|own| {
            let rules = Rules {
                demands: [demands(course, &plan, earlier), own.clone()].concat(),
                ban: None,
            };
            let mut pairs = own.iter().cartesian_product(&rules.demands);
            let is_possible = !pairs.any(|(a, b)| clash(course, a, b));
            is_possible.then(|| self.repair_for(&plan, &rules, &own, budget))?
        });
        Some(self.dressed(&repaired.min_by_key(|it| it.cost)?))
    }

    fn repair_for(
        &self,
        plan: &Plan,
        rules: &Rules,
        own: &[Demand],
        budget: &Budget,
    ) -> Option<Plan> {
        let course = &self.course;
        let mut items = own.iter().flat_map(Demand::items).collect_vec();
        let life = course
            .gaps
            .indices()
            .filter(|&it| own.iter().any(|demand| demand.covers(it)))
            .filter(|&it| items.iter().any(|item| course.gaps[it].live.contains(item)))
            .collect_vec();
        if life.is_empty() {
            return Some(plan.clone());
        }
        let pinned = own
            .iter()
            .filter_map(
                |it| if let Demand::Pin(_, atom) = it.unscoped() { Some(*atom) } else { None },
            )
            .collect_vec();
        let is_in_the_way =
            |cell| matches!(cell, Cell::Unit(it) if pinned.contains(&course.atoms.of[it].0));
        let held = life
            .iter()
            .flat_map(|&it| plan.draft.stages[it].start.iter().chain(&plan.draft.stages[it].end));
        items.extend(
            held.filter(|it| is_in_the_way(course.items.cell(it.1, 0))).map(|it| it.0).unique(),
        );

        let (mut found, mut rng) = (None::<Plan>, fastrand::Rng::with_seed(0));
        for (turn, width) in WIDTHS.into_iter().enumerate() {
            // A wider window is worth trying only while the wish costs something.
            if found
                .as_ref()
                .is_some_and(|it| it.cost <= plan.cost || turn > 2 || budget.is_spent())
            {
                break;
            }
            let gaps = windows::gaps_around(course, &life, life.len() + 12 * (turn + 1), |_| true);
            let mut window = windows::over(course, &plan.draft, gaps, &items, width, &mut rng);
            window.atoms.extend(pinned.iter().map(|it| it.index()));
            let limit = found.as_ref().map_or(u64::MAX, |it| it.cost);
            let effort = Effort { calls: 400, conflicts: Some(3_000), budget: budget.part(0.5) };
            found =
                self.improver(rules).improve(plan, &window, None, limit, &effort).found().or(found);
        }
        found
    }
}
