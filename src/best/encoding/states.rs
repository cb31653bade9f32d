//! Where each item is at the two sides of a gap, and that no place holds too much.

use std::rc::Rc;

use itertools::Itertools;

use super::formula::{FALSE, TRUE};
use super::{Encoding, Exact, Mode};
use crate::best::course::{GapId, Side};
use crate::best::draft::Holding;
use crate::best::items::{Cell, Item, Place, Span};
use crate::exact::maxsat::Lit;

/// A constant may be kin to dozens of webs.
const MOST_SLOTS: usize = 8;

/// Whether an item is in a place. A pool has one for each copy, of which each implies the one before.
#[derive(Clone, Copy)]
pub struct Entry {
    pub item: Item,
    pub place: Place,
    pub literal: Lit,
}

/// In the order of the items and places.
#[derive(Clone, Default)]
pub struct State(pub Rc<[Entry]>);

impl State {
    pub fn known(holdings: &[Holding]) -> State {
        State(holdings.iter().map(|&(item, place)| Entry { item, place, literal: TRUE }).collect())
    }

    pub fn of(&self, item: Item) -> &[Entry] {
        let rest = &self.0[self.0.partition_point(|it| it.item < item)..];
        &rest[..rest.partition_point(|it| it.item == item)]
    }

    /// Whether there are more than `copies` of it there.
    pub fn has(&self, item: Item, place: Place, copies: usize) -> Lit {
        let first = self.0.partition_point(|it| (it.item, it.place) < (item, place));
        let entry = self.0.get(first + copies).filter(|it| (it.item, it.place) == (item, place));
        entry.map_or(FALSE, |it| it.literal)
    }
}

/// Each with how many copies come before it.
pub fn numbered(entries: &[Entry]) -> impl Iterator<Item = (Entry, usize)> + Clone + '_ {
    let runs = entries.chunk_by(|a, b| (a.item, a.place) == (b.item, b.place));
    runs.flat_map(|it| it.iter().copied().zip(0..))
}

impl Encoding<'_> {
    /// `None` where a relaxed window ends.
    pub(super) fn state(&self, gap: GapId, side: Side) -> Option<State> {
        match self.states.get(&gap) {
            Some(both) => Some(both[side as usize].clone()),
            None if self.window.has(gap) => None,
            None => Some(State::known(self.draft()?.stages[gap].at(side))),
        }
    }

    pub(super) fn canonical(&self, place: Place) -> Place {
        if self.is_relaxed() { self.pools.canonical(place) } else { place }
    }

    /// Finds the slots for each web, and how many copies of each item can be of use.
    pub(super) fn prepare_places(&mut self) {
        let course = self.course;
        let Some(draft) = self.draft() else { return self.count_copies() };
        self.spare_slot = draft.fresh_slot;
        for gap in self.window.gaps() {
            let stage = &draft.stages[gap];
            for &(item, place) in stage.start.iter().chain(&stage.end) {
                if let Place::Slot { number, .. } = place {
                    let own = self.slots.entry(course.items[item].web).or_default();
                    own.extend((!own.contains(&number)).then_some(number));
                }
            }
        }
        let written = |gap| course.previous(gap).into_iter().flat_map(|it| &it.writes);
        let present =
            self.window.gaps().flat_map(|it| course.gaps[it].live.iter().chain(written(it)));
        let webs = present
            .filter(|&&it| self.window.frees(it))
            .unique()
            .map(|&it| course.items[it].web)
            .counts();
        for (web, size) in webs.into_iter().sorted() {
            // Two of one web may have to be in memory at once. One slot is new, for whatever else is in the others.
            let own = self.slots.entry(web).or_default();
            for _ in own.len().min(size.min(2) - 1)..size.min(2) {
                own.push(self.spare_slot);
                self.spare_slot += 1;
            }
        }
    }

    /// A copy is used up by a tied operand, or by a phi.
    fn count_copies(&mut self) {
        let course = self.course;
        for id in self.window.gaps() {
            let gap = &course.gaps[id];
            let sources = gap.link.iter().flat_map(|it| &it.sources).flat_map(|it| &it.1);
            let mut extra = sources
                .map(|it| it.item)
                .sorted()
                .dedup_with_count()
                .map(|(n, it)| (it, n - 1))
                .collect_vec();
            if let Some(next) = &gap.next {
                let instruction = course.instruction(next);
                let ties = instruction.operands.iter().filter(|it| it.tied_to.is_some()).count();
                let can_be_tied = |at: &usize| {
                    instruction.operands[*at].tied_to.is_some()
                        || instruction.commutable.concat().contains(at)
                };
                let tied = (0..next.parts.len()).filter(can_be_tied).flat_map(|it| &next.parts[it]);
                let lives_on = |item| course.gaps[id + 1].live.binary_search(&item).is_ok();
                let more = |item| (item, ties - usize::from(!lives_on(item)));
                extra.extend(tied.filter(|_| ties > 0).map(|it| it.item).unique().map(more));
            }
            for (item, count) in extra.into_iter().filter(|it| it.1 > 0) {
                *self.copies.entry(item).or_insert(1) += count;
            }
        }
    }

    pub(super) fn slots_for(&self, item: Item) -> Vec<Place> {
        if self.is_relaxed() {
            return vec![Place::Slot { number: 0, lane: 0 }];
        }
        let numbers = self.course.items[item]
            .kin
            .iter()
            .filter_map(|it| self.slots.get(it))
            .flatten()
            .take(MOST_SLOTS);
        numbers.map(|&number| Place::Slot { number, lane: self.course.slot_lane(item) }).collect()
    }

    /// New literals for the places that the item can have. `taken` are the cells of those that are not free.
    fn fresh_entries(&mut self, item: Item, gap: GapId, side: Side, taken: &[Cell]) -> Vec<Entry> {
        let items = &self.course.items;
        let is_allowed = |&&it: &&Span| {
            self.window.atoms.contains(self.course.atoms.of[items.spans[it][0]].0.index())
        };
        let registers = items[item]
            .spans
            .iter()
            .filter(is_allowed)
            .map(|&it| self.canonical(Place::Register(it)));
        let present = self.draft().into_iter().flat_map(|it| it.stages[gap].at(side));
        let present = present.filter(|it| it.0 == item).map(|it| it.1);
        let mut places =
            registers.chain(self.slots_for(item)).chain(present).sorted().dedup().collect_vec();
        places.retain(|&it| items.cells(item, it).all(|it| !taken.contains(&it)));
        if let Mode::Exact(Exact { guide: Some((pools, guide)), .. }) = self.mode {
            let is_guided = |place| guide.at(gap, side).contains(&(item, pools.canonical(place)));
            places.retain(|&it| {
                (items[item].is_loose || is_guided(it)) && self.may_be_saved(item, it)
            });
        }
        let (mut entries, wanted) = (Vec::new(), self.copies.get(&item).copied().unwrap_or(1));
        for place in places {
            let room = match items.cell(place, 0) {
                Cell::Unit(unit) if !items[item].is_loose => self.pools.size(unit),
                _ => wanted,
            };
            let mut earlier = TRUE;
            for _ in 0..wanted.min(room) {
                let literal = self.formula.literal();
                self.formula.implies(literal, std::mem::replace(&mut earlier, literal));
                entries.push(Entry { item, place, literal });
            }
        }
        entries
    }

    /// The items that are not free, as the draft has them.
    fn known_entries(&self, gap: GapId, side: Side) -> (Vec<Entry>, Vec<Cell>) {
        let held = self.draft().into_iter().flat_map(|it| it.stages[gap].at(side));
        let known = held.filter(|it| !self.window.frees(it.0));
        let entries =
            known.map(|&(item, place)| Entry { item, place, literal: TRUE }).collect_vec();
        let cells =
            entries.iter().flat_map(|it| self.course.items.cells(it.item, it.place)).collect();
        (entries, cells)
    }

    pub(super) fn add_gap(&mut self, gap: GapId) {
        let start = self.start_of(gap);
        let end = self.end_of(gap, &start);
        self.states.insert(gap, [start, end]);
    }

    /// An item that the instruction before does not touch keeps its literals.
    fn start_of(&mut self, gap: GapId) -> State {
        let (course, own) = (self.course, &self.course.gaps[gap]);
        let previous = course.previous(gap);
        let before = match (&own.link, previous) {
            (Some(link), _) => {
                self.states.get(&link.from.0).map(|it| it[link.from.1 as usize].clone())
            }
            (None, Some(_)) => self.states.get(&(gap - 1)).map(|it| it[Side::End as usize].clone()),
            (None, None) => None,
        };
        let (mut entries, taken) = self.known_entries(gap, Side::Start);
        let written = previous.iter().flat_map(|it| &it.writes);
        let mut fresh = Vec::new();
        for &item in own.live.iter().merge(written).dedup() {
            match &before {
                _ if !self.window.frees(item) => {}
                Some(before) if previous.is_none_or(|it| !it.touches(item)) => {
                    let survives = |it: &&Entry| {
                        previous.is_none_or(|next| {
                            course.survives(
                                item,
                                it.place,
                                course.instruction(next),
                                self.is_relaxed(),
                            )
                        })
                    };
                    entries.extend(before.of(item).iter().filter(survives));
                }
                _ => {
                    entries.extend(self.fresh_entries(item, gap, Side::Start, &taken));
                    fresh.push(item);
                }
            }
        }
        let state = sorted(entries);
        // What an instruction only reads can only lose places, so it crowds nothing.
        fresh.retain(|it| before.is_none() || previous.is_none_or(|next| next.writes.contains(it)));
        if own.link.is_none() || before.is_none() {
            self.limit_occupancy(gap, &state.0, &fresh);
        }
        for &item in fresh.iter().filter(|it| own.live.contains(it)) {
            self.keep_somewhere(item, &state);
        }
        state
    }

    fn end_of(&mut self, gap: GapId, start: &State) -> State {
        let (mut entries, taken) = self.known_entries(gap, Side::End);
        let mut fresh = Vec::new();
        for &item in &self.course.gaps[gap].live {
            if !self.window.frees(item) {
                continue;
            }
            if !self.may_move(item, gap) {
                entries.extend(start.of(item));
                continue;
            }
            let mut own = self.fresh_entries(item, gap, Side::End, &taken);
            if !self.may_use_memory(item, gap) {
                own.retain(|it| !it.place.is_slot());
                own.extend(start.of(item).iter().filter(|it| it.place.is_slot()));
            }
            entries.extend(own);
            fresh.push(item);
        }
        let end = sorted(entries);
        if self.course.gaps[gap].is_open {
            self.limit_occupancy(gap, &end.0, &fresh);
            fresh.iter().for_each(|&it| self.keep_somewhere(it, &end));
            self.add_arrivals(gap, start, &end);
        }
        end
    }

    /// A store can be made as early, and a reload as late, as the item's own instructions allow.
    pub(super) fn may_use_memory(&self, item: Item, gap: GapId) -> bool {
        let (course, own) = (self.course, &self.course.gaps[gap]);
        let is_inner =
            course.previous(gap).is_some() && own.next.is_some() && course.gaps[gap + 1].is_open;
        let is_border = || {
            !self.window.has(gap - 1) || !self.window.has(gap + 1) || !course.gaps[gap - 1].is_open
        };
        let is_used =
            || course.previous(gap).into_iter().chain(&own.next).any(|it| it.touches(item));
        let arrives = |it: &[Holding], from: &[Holding]| {
            it.iter().any(|it| it.0 == item && !from.contains(it))
        };
        let is_edited = || match self.mode {
            Mode::Exact(Exact { guide: Some((_, guide)), .. }) => {
                arrives(guide.at(gap, Side::End), guide.at(gap, Side::Start))
            }
            Mode::Exact(Exact { draft, .. }) => {
                arrives(&draft.stages[gap].end, &draft.stages[gap].start)
            }
            Mode::Relaxed { .. } => false,
        };
        !is_inner || is_border() || is_used() || is_edited() || self.rules.concerns(item)
    }

    /// A search tries moves only where something is likely to push an item out.
    fn may_move(&self, item: Item, gap: GapId) -> bool {
        let (course, own) = (self.course, &self.course.gaps[gap]);
        let is_demanding = |next| course.instruction(next).has_fixed_registers();
        own.is_open
            && (self.is_relaxed()
                || self.may_use_memory(item, gap)
                || own.next.as_ref().is_some_and(is_demanding))
    }

    /// This follows from the reads to come, but the solver sees it sooner.
    fn keep_somewhere(&mut self, item: Item, state: &State) {
        let facts = &self.course.items[item];
        if !facts.is_cheap && !facts.is_loose {
            self.formula.clause(state.of(item).iter().map(|it| it.literal));
        }
    }

    /// The entries of items that are not `fresh` are known to fit together, unless one is not free.
    pub(super) fn limit_occupancy(&mut self, gap: GapId, entries: &[Entry], fresh: &[Item]) {
        let items = &self.course.items;
        let mut claims = Vec::with_capacity(2 * entries.len());
        for &Entry { item, place, literal } in entries {
            let is_fresh = fresh.contains(&item);
            if is_fresh && place.is_slot() {
                self.use_frame(gap, literal);
            }
            if !(self.is_relaxed() && (place.is_slot() || items[item].is_loose)) {
                let pool = |cell| match cell {
                    Cell::Unit(unit) => Cell::Unit(self.pools.of[unit]),
                    slot => slot,
                };
                claims.extend(items.cells(item, place).map(|it| (pool(it), literal, is_fresh)));
            }
        }
        claims.sort_by_key(|it| it.0);
        let mut last: Vec<Lit> = Vec::new();
        for own in claims.chunk_by(|a, b| a.0 == b.0) {
            let (cell, literals) = (own[0].0, own.iter().map(|it| it.1).collect_vec());
            let size = if let Cell::Unit(unit) = cell { self.pools.size(unit) } else { 1 };
            // The upper part of a register mostly has the same claims as its low byte.
            let is_upper = matches!(cell, Cell::Unit(unit) if self.course.atoms.of[unit].1 > 0);
            if is_upper && literals.iter().all(|it| *it != TRUE && last.contains(it)) {
                continue;
            }
            let is_taken = literals.contains(&TRUE) && size == 1;
            let new = own.iter().filter(|it| it.2).map(|it| it.1).collect_vec();
            if is_taken {
                literals
                    .iter()
                    .filter(|&&it| it != TRUE)
                    .for_each(|&it| self.formula.clause([!it]));
            } else if let ([only], 1) = (&new[..], size) {
                literals
                    .iter()
                    .filter(|&it| it != only)
                    .for_each(|&it| self.formula.clause([!it, !*only]));
            } else if !new.is_empty() && size == 1 {
                self.formula.at_most(&literals, 1);
            }
            match cell {
                Cell::Unit(unit) if size > 1 && !new.is_empty() => {
                    self.fill_pool(gap, unit, &literals)
                }
                Cell::Unit(unit) => new.iter().for_each(|&it| self.occupy(gap, unit, &[it])),
                Cell::Slot { .. } => {}
            }
            last = literals;
        }
    }

    fn fill_pool(&mut self, gap: GapId, unit: crate::model::Unit, claims: &[Lit]) {
        let size = self.pools.size(unit);
        if self.course.atoms.saves[unit].is_none() {
            return self.formula.at_most(claims, size);
        }
        let mut counts = self.formula.count(claims, size + 1);
        if let Some(excess) = counts.drain(size.min(counts.len())..).next() {
            self.formula.clause([!excess]);
        }
        self.occupy(gap, unit, &counts);
    }
}

fn sorted(mut entries: Vec<Entry>) -> State {
    entries.sort_by_key(|it| (it.item, it.place));
    State(entries.into())
}
