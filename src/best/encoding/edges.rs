//! What a block begins with is what each edge into it ends with, by the names that phis give.

use std::collections::BTreeMap;

use itertools::Itertools;

use super::Encoding;
use super::formula::{FALSE, TRUE};
use super::states::{Entry, State, numbered};
use crate::best::course::{Course, GapId, Link, Side};
use crate::best::items::{Item, Place};
use crate::exact::maxsat::Lit;

impl Encoding<'_> {
    /// Those within the window, and those on its border.
    pub(super) fn add_edges(&mut self, gaps: &[GapId]) {
        let course = self.course;
        let near =
            gaps.iter().flat_map(|&it| course.gaps[it].neighbors.iter().copied().chain([it]));
        for gap in near.filter(|&it| course.gaps[it].link.is_some()).sorted().dedup() {
            let link = course.gaps[gap].link.as_ref().expect("it is an edge's");
            let touches = |other| self.window.has(gap) || self.window.has(other);
            let leaving = self.state(link.from.0, link.from.1).zip(self.state(gap, Side::Start));
            let entering = self.state(gap, Side::End).zip(self.state(link.to, Side::Start));
            let (leaving, entering) =
                (leaving.filter(|_| touches(link.from.0)), entering.filter(|_| touches(link.to)));
            leaving.into_iter().for_each(|(before, after)| self.inherit(&before, &after));
            entering.into_iter().for_each(|(before, after)| self.enter(link, &before, &after));
        }
        if let Some([start, _]) = self.states.get(&Course::ENTRY).cloned() {
            let parameters =
                course.parameters().into_iter().map(|(item, it)| (item, self.canonical(it)));
            self.inherit(&State::known(&parameters.sorted().collect_vec()), &start);
        }
    }

    fn inherit(&mut self, before: &State, after: &State) {
        for (Entry { item, place, literal }, copies) in numbered(&after.0) {
            if self.window.frees(item) {
                self.formula.implies(literal, before.has(item, place, copies));
            }
        }
    }

    /// Two items that have one source need a copy of it each.
    fn enter(&mut self, link: &Link, before: &State, after: &State) {
        let items = &self.course.items;
        let mut demands = BTreeMap::<(Item, Place, usize), Vec<Lit>>::new();
        for (target, parts) in &link.sources {
            for (entry, part) in after.of(*target).iter().cartesian_product(parts) {
                if !self.window.frees(part.item)
                    && (!self.window.frees(*target) || self.is_relaxed())
                {
                    continue;
                }
                let place = match entry.place {
                    slot @ Place::Slot { .. } if self.is_relaxed() => Some(slot),
                    own => items.place_with(part.item, part.within, items.cell(own, part.at)),
                };
                let Some(place) = place.map(|it| self.canonical(it)) else {
                    self.formula.implies(entry.literal, FALSE);
                    continue;
                };
                if items[*target].is_loose || !self.is_relaxed() {
                    self.formula.implies(entry.literal, before.has(part.item, place, 0));
                    continue;
                }
                for lane in part.within..part.within + part.count {
                    demands.entry((part.item, place, lane)).or_default().push(entry.literal);
                }
            }
        }
        let demands =
            demands.into_iter().map(|((item, place, _), literals)| (item, place, literals));
        for (item, place, literals) in demands.dedup() {
            let supply = (0..)
                .map(|it| before.has(item, place, it))
                .take_while(|&it| it != FALSE && it != TRUE);
            let supply = supply.chain([FALSE]).collect_vec();
            for (demanded, supplied) in
                self.formula.count(&literals, supply.len()).into_iter().zip(supply)
            {
                self.formula.implies(demanded, supplied);
            }
        }
    }
}
