//! The rules: wishes and a ban, as clauses.

use itertools::Itertools;

use super::Encoding;
use super::states::State;
use crate::best::atoms::Atom;
use crate::best::course::{Course, GapId, Next, Side};
use crate::best::items::{Cell, Item, Place};
use crate::best::rules::{Ban, Demand};
use crate::exact::maxsat::Lit;
use crate::model::EditKind;

impl Encoding<'_> {
    pub(super) fn add_rules(&mut self) {
        let rules = self.rules;
        rules.ban.iter().for_each(|it| self.add_ban(it));
        for demand in rules.demands.iter().filter(|_| !self.is_relaxed()).collect_vec() {
            match demand {
                Demand::Apart(own, other) => self.keep_apart([own, other]),
                _ => {
                    for gap in self.window.gaps().filter(|&it| demand.covers(it)).collect_vec() {
                        let live = demand
                            .items()
                            .filter(|it| self.course.gaps[gap].live.contains(it))
                            .collect_vec();
                        self.add_demand(demand.unscoped(), gap, &live);
                    }
                }
            }
        }
    }

    fn add_ban(&mut self, ban: &Ban) {
        // A reload or a repeat is charged as an arrival too, and counts once.
        let is_surcharge = |kind| matches!(kind, EditKind::Reload | EditKind::Remat);
        let counts = |kind| !(is_surcharge(kind) && ban.kinds.contains(&EditKind::Move));
        for (gaps, most) in ban.limits.iter().rev().take(if ban.is_reversed { 1 } else { 2 }) {
            let own = self.charges.iter().filter(|it| gaps.binary_search(&it.gap).is_ok());
            let own = own
                .filter(|it| it.kind.is_some_and(|kind| ban.covers(it.item, kind) && counts(kind)));
            let literals = own.map(|it| it.literal).collect_vec();
            match ban.is_reversed {
                false => self.formula.at_most(&literals, *most),
                true => self.formula.at_least(&literals, most + 1),
            }
        }
    }

    fn atom_of(&self, place: Place) -> Option<Atom> {
        match self.course.items.cell(place, 0) {
            Cell::Unit(unit) => Some(self.course.atoms.of[unit].0),
            Cell::Slot { .. } => None,
        }
    }

    /// `items` are those of the demand that are live in the gap.
    fn add_demand(&mut self, demand: &Demand, gap: GapId, items: &[Item]) {
        let (course, [start, end]) = (self.course, self.states[&gap].clone());
        let literals = |state: &State, item, is_wanted: &dyn Fn(Option<Atom>) -> bool| {
            state
                .of(item)
                .iter()
                .filter(|it| is_wanted(self.atom_of(it.place)))
                .map(|it| it.literal)
                .collect_vec()
        };
        let never = |literals: Vec<Lit>| literals.into_iter().map(|it| vec![!it]);
        let (own, mut clauses) = (&course.gaps[gap], Vec::new());
        let sides = [(&start, course.previous(gap)), (&end, own.next.as_ref())];
        for &item in items.iter().filter(|&&it| self.window.frees(it)) {
            let touches = |next: Option<&Next>| next.is_some_and(|it| it.touches(item));
            match *demand {
                // Two values of one name may be live at once, and then one will do.
                Demand::Pin(_, atom) if own.is_open => {
                    let all = items.iter().cartesian_product([&start, &end]);
                    clauses.push(
                        all.flat_map(|(&it, state)| literals(state, it, &|it| it == Some(atom)))
                            .collect(),
                    );
                }
                Demand::Forbid(_, atom) => {
                    let is_fixed = |next| {
                        touches(next)
                            && next.is_some_and(|it| course.instruction(it).has_fixed_registers())
                    };
                    let chosen = sides
                        .iter()
                        .skip(usize::from(gap == Course::ENTRY))
                        .filter(|it| !is_fixed(it.1));
                    clauses.extend(
                        chosen.flat_map(|it| never(literals(it.0, item, &|it| it == Some(atom)))),
                    );
                }
                Demand::Keep(_) => {
                    for (state, _) in sides {
                        clauses.extend(never(literals(state, item, &|it| it.is_none())));
                        clauses.push(literals(state, item, &|it| it.is_some()));
                    }
                }
                Demand::Spill(_)
                    if own.is_open
                        && !touches(own.next.as_ref())
                        && !course.is_read_by_terminator(gap, item) =>
                {
                    clauses.extend(never(literals(&end, item, &|it| it.is_some())));
                }
                _ => {}
            }
        }
        clauses.into_iter().for_each(|it| self.formula.clause(it));
    }

    /// Within the window, and by what the draft has outside it.
    fn keep_apart(&mut self, sides: [&Vec<Item>; 2]) {
        let gaps =
            self.course.gaps.indices().flat_map(|it| self.state(it, Side::End)).collect_vec();
        let [own, other] = sides.map(|items| {
            let entries = gaps.iter().flat_map(|state| items.iter().flat_map(|&it| state.of(it)));
            entries.filter_map(|it| Some((self.atom_of(it.place)?, it.literal))).into_group_map()
        });
        for (atom, literals) in own.into_iter().sorted() {
            let both = [&literals[..], other.get(&atom).map_or(&[], |it| it)]
                .map(|it| self.formula.any(it));
            self.formula.clause(both.map(|it| !it));
        }
    }
}
