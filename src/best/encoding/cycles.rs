//! Items that take each other's only registers need more edits than they have arrivals. That is rare, so
//! an encoding is told of it only for the cycles that its solutions have.

use itertools::Itertools;

use super::formula::{FALSE, TRUE};
use super::states::State;
use super::{Encoding, Solution};
use crate::best::course::GapId;
use crate::best::draft::Holding;
use crate::best::items::{Cell, Item, Place};
use crate::exact::maxsat::Lit;
use crate::graph::Weight;
use crate::model::EditKind;

impl Encoding<'_> {
    /// Returns whether there were any new ones.
    pub fn charge_cycles(&mut self, solution: &Solution) -> bool {
        let known = self.cycles.len();
        for (&gap, [start, end]) in &solution.holdings {
            for cycle in self.cycles_in(start, end) {
                // The solver would try the same in each other gap of the block.
                for gap in self.course.gaps_of(self.course.gaps[gap].site) {
                    if self.window.has(gap) && self.cycles.insert((gap, cycle.clone())) {
                        self.charge_cycle(gap, &cycle);
                    }
                }
            }
        }
        self.cycles.len() > known
    }

    /// Each item of one with its register, of which it takes the next one's.
    fn cycles_in(&self, start: &[Holding], end: &[Holding]) -> Vec<Vec<Holding>> {
        let items = &self.course.items;
        let only_register = |holdings: &[Holding], item: Item| {
            let own = holdings.iter().filter(|it| it.0 == item && !it.1.is_slot());
            let is_single = |it: &Place| matches!(items.cell(*it, 0), Cell::Unit(unit) if self.pools.size(unit) == 1);
            let facts = &items[item];
            let is_plain = !facts.is_cheap && !facts.is_loose && facts.bundle.is_none();
            Some(own.exactly_one().ok()?.1).filter(|it| is_plain && is_single(it))
        };
        let follower = |&(item, place): &Holding| {
            let to = only_register(end, item)
                .filter(|&it| it != place && only_register(start, item) == Some(place))?;
            start.iter().copied().find(|it| it.1 == to)
        };
        let cycle_from = |&first: &Holding| {
            let path =
                std::iter::successors(follower(&first), follower).take(start.len()).collect_vec();
            let length = path.iter().position(|&it| it == first)? + 1;
            path[..length].iter().all(|&it| first <= it).then(|| path[..length].to_vec())
        };
        start.iter().filter_map(cycle_from).collect()
    }

    fn charge_cycle(&mut self, gap: GapId, cycle: &[Holding]) {
        let [start, end] = self.states[&gap].clone();
        let (mut escapes, mut in_memory) = (Vec::new(), Vec::new());
        for (&(item, from), &(_, to)) in cycle.iter().circular_tuple_windows() {
            for (state, place) in [(&start, from), (&end, to)] {
                escapes.push(!state.has(item, place, 0));
                for other in state.of(item).iter().filter(|it| it.place != place) {
                    if other.place.is_slot() { &mut in_memory } else { &mut escapes }
                        .push(other.literal);
                }
            }
        }
        if escapes.contains(&TRUE) {
            return;
        }
        use EditKind::*;
        let [step, store, reload, swap] = [Move, Store, Reload, Swap].map(|it| self.price(it, gap));
        let (count, problem) = (cycle.len() as Weight, &self.course.problem);
        let can_swap = self
            .course
            .whole_register(cycle[0].1)
            .is_none_or(|it| problem.registers[it].can_exchange);
        let swapped =
            if can_swap { (swap * (count - 1)).saturating_sub(step * count) } else { Weight::MAX };
        // Each way that the cycle can be opened, with what it costs on top of the arrivals.
        let mut ways = [
            (step, self.free_registers(gap, cycle, [&start, &end])),
            (reload.saturating_sub(step), in_memory),
            (swapped.min((store + reload).saturating_sub(step)), vec![TRUE]),
        ];
        ways.sort_by_key(|it| it.0);
        let mut paid = 0;
        for (price, literals) in ways {
            if price > paid && !escapes.contains(&TRUE) {
                let literal = self.formula.literal();
                self.formula.clause(escapes.iter().copied().chain([literal]));
                self.charge(literal, price - paid, gap, None, None);
                self.objective.wish(!literal, price - paid);
            }
            paid = price;
            escapes.extend(literals);
        }
    }

    /// For each other register of the cycle's bank, a literal that is true only if no item stays in it.
    fn free_registers(
        &mut self,
        gap: GapId,
        cycle: &[Holding],
        [start, end]: [&State; 2],
    ) -> Vec<Lit> {
        let items = &self.course.items;
        let places =
            items[cycle[0].0].spans.iter().map(|&it| self.canonical(Place::Register(it))).unique();
        let mut literals = Vec::new();
        for place in places.filter(|&it| cycle.iter().all(|own| own.1 != it)).collect_vec() {
            let (Cell::Unit(unit), is_free) = (items.cell(place, 0), self.formula.literal()) else {
                continue;
            };
            for entry in end.0.iter().filter(|it| {
                it.place == place && self.pools.size(unit) == 1 && !items[it.item].is_loose
            }) {
                self.formula.clause([!is_free, !entry.literal, !start.has(entry.item, place, 0)]);
            }
            self.occupy(gap, unit, &[is_free]);
            literals.push(is_free);
        }
        literals
    }

    /// Rules out that the free items arrive in this gap just as they do in the solution.
    pub fn reject(&mut self, gap: GapId, solution: &Solution) {
        let ([start, end], [before, after]) = (self.states[&gap].clone(), &solution.holdings[&gap]);
        let arrivals = after.iter().filter(|it| !before.contains(it));
        let clause = arrivals
            .flat_map(|&(item, place)| [!end.has(item, place, 0), start.has(item, place, 0)]);
        self.formula.clause(clause.filter(|&it| it != FALSE).collect_vec());
    }
}
