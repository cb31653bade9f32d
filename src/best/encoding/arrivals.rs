//! What it costs that an item has a place at the end of a gap which it lacked at the start.

use std::collections::BTreeMap;

use itertools::Itertools;

use super::Encoding;
use super::formula::{FALSE, TRUE};
use super::states::{Entry, State, numbered};
use crate::best::course::GapId;
use crate::best::items::{Cell, Item, Place};
use crate::exact::maxsat::Lit;
use crate::graph::Weight;
use crate::model::EditKind;

/// One transfer may bring several items of a bundle. By the bundle, the kind, and where they go.
type Shared = BTreeMap<(Item, EditKind, Option<Cell>), (Vec<Lit>, Weight)>;

/// What each way of bringing an item about costs in one gap.
struct Prices {
    /// The least that an arrival in a register can cost.
    arrival: Weight,
    /// What it costs on top of that if the item is in no register.
    fetch: Weight,
    store: Weight,
    /// A cheap instruction can write it straight to a slot.
    is_stored_directly: bool,
}

impl Encoding<'_> {
    fn prices(&self, item: Item, gap: GapId) -> Prices {
        let (course, facts) = (self.course, &self.course.items[item]);
        let price = |kind| self.price(kind, gap);
        let repeat = self.is_repeatable(item).then(|| price(EditKind::Remat));
        let fetch = repeat.unwrap_or(Weight::MAX).min(price(EditKind::Reload));
        let folds = |&of: &_| {
            let result = &course.problem.instruction(of).operands[0];
            result.may_fold
                && (self.is_relaxed()
                    || course.widths.allows_fold(&course.problem, &course.items, result, result))
        };
        let direct = repeat
            .filter(|_| facts.repeats.iter().any(folds))
            .map(|it| it + price(EditKind::Folded));
        let arrival = price(EditKind::Move).min(fetch).min(price(EditKind::Swap).div_ceil(2));
        let store = direct.unwrap_or(Weight::MAX).min(price(EditKind::Store));
        Prices { arrival, fetch: fetch - arrival, store, is_stored_directly: direct.is_some() }
    }

    fn is_repeatable(&self, item: Item) -> bool {
        let facts = &self.course.items[item];
        !facts.repeats.is_empty() || facts.is_cheap && self.is_relaxed()
    }

    pub(super) fn add_arrivals(&mut self, gap: GapId, start: &State, end: &State) {
        let (first, mut shared) = (self.charges.len(), Shared::new());
        for entries in end.0.chunk_by(|a, b| a.item == b.item) {
            self.add_arrivals_of(gap, start, entries, &mut shared);
        }
        for ((leader, kind, _), (literals, weight)) in shared {
            literals
                .into_iter()
                .for_each(|it| self.charge(it, weight, gap, Some(leader), Some(kind)));
        }
        if self.course.gaps[gap].site.edge.is_some() {
            let edits = self.charges[first..].iter().map(|it| it.literal).collect_vec();
            let jump = self.formula.any(&edits);
            self.charge(jump, self.price(EditKind::Jump, gap), gap, None, Some(EditKind::Jump));
        }
    }

    /// `entries` are one item's, at the gap's end.
    fn add_arrivals_of(
        &mut self,
        gap: GapId,
        start: &State,
        entries: &[Entry],
        shared: &mut Shared,
    ) {
        let item = entries[0].item;
        let arrival = |(entry, copies): (Entry, usize)| {
            let literal = self.formula.both(entry.literal, !start.has(item, entry.place, copies));
            (literal != FALSE).then_some((entry.place, literal))
        };
        let (stores, loads): (Vec<_>, Vec<_>) =
            numbered(entries).filter_map(arrival).partition(|it| it.0.is_slot());
        if stores.is_empty() && loads.is_empty() {
            return;
        }
        let prices = self.prices(item, gap);
        let held = |is_slot| {
            let first_copies = numbered(start.of(item))
                .filter(move |it| it.1 == 0 && it.0.place.is_slot() == is_slot);
            first_copies.map(|it| it.0.literal).collect_vec()
        };
        let (in_registers, in_memory) = (held(false), held(true));
        let needy = loads.iter().chain(stores.iter().filter(|_| !prices.is_stored_directly));
        let needy = needy.map(|it| it.1).collect_vec();
        let may_fetch = !in_registers.contains(&TRUE)
            && (!self.window.frees(item) || self.may_use_memory(item, gap));
        let fetch = match may_fetch {
            true if in_registers.is_empty() && needy.contains(&TRUE) => TRUE,
            true => self.formula.literal(),
            false => FALSE,
        };
        let arrives = self.formula.any(&needy);
        self.formula.clause(in_registers.iter().copied().chain([!arrives, fetch]));
        let repeats = &self.course.items[item].repeats;
        let needs_frame = |&it: &_| self.course.problem.instruction(it).needs_frame;
        if !self.is_repeatable(item) {
            self.formula.clause(in_memory.into_iter().chain([!fetch]));
        } else if !repeats.is_empty() && repeats.iter().all(needs_frame) {
            self.use_frame(gap, fetch);
        }
        // On its way from memory to memory, it passes through a register that it does not stay in.
        if !stores.is_empty() && fetch != FALSE && !prices.is_stored_directly {
            let passes = self.formula.literal();
            let stays = entries.iter().filter(|it| !it.place.is_slot()).map(|it| it.literal);
            self.formula.clause(stays.chain(in_registers).chain([!fetch, passes]));
            self.pay(gap, item, EditKind::Move, prices.arrival, &[(None, passes)], shared);
        }
        let kind = if self.is_repeatable(item) { EditKind::Remat } else { EditKind::Reload };
        self.pay(gap, item, kind, prices.fetch, &[(None, fetch)], shared);
        for (kind, weight, all) in
            [(EditKind::Move, prices.arrival, loads), (EditKind::Store, prices.store, stores)]
        {
            self.pay(
                gap,
                item,
                kind,
                weight,
                &all.into_iter().map(|it| (Some(it.0), it.1)).collect_vec(),
                shared,
            );
        }
    }

    /// A bundle pays for as many transfers to one register as its most demanding item needs.
    fn pay(
        &mut self,
        gap: GapId,
        item: Item,
        kind: EditKind,
        weight: Weight,
        arrivals: &[(Option<Place>, Lit)],
        shared: &mut Shared,
    ) {
        let (items, atoms) = (&self.course.items, &self.course.atoms);
        let Some(bundle) = items[item].bundle else {
            return arrivals
                .iter()
                .for_each(|it| self.charge(it.1, weight, gap, Some(item), Some(kind)));
        };
        let is_anywhere = bundle.is_tuple && self.is_relaxed();
        let destination =
            |place: Option<Place>| match items.cell(place.filter(|_| !is_anywhere)?, 0) {
                Cell::Unit(unit) => Some(Cell::Unit(atoms.units[atoms.of[unit].0][0])),
                Cell::Slot { number, .. } => Some(Cell::Slot { number, lane: 0 }),
            };
        let by_destination =
            arrivals.iter().map(|it| (destination(it.0), it.1)).sorted().collect_vec();
        for own in by_destination.chunk_by(|a, b| a.0 == b.0) {
            let counts = self
                .formula
                .count(&own.iter().map(|it| it.1).collect_vec(), own.len().min(MOST_AT_ONCE));
            let (paid, price) =
                shared.entry((bundle.leader, kind, own[0].0)).or_insert((Vec::new(), weight));
            *price = weight.min(*price);
            for (position, count) in counts.into_iter().enumerate() {
                match paid.get_mut(position) {
                    Some(known) => *known = self.formula.any(&[*known, count]),
                    None => paid.push(count),
                }
            }
        }
    }
}

/// Further arrivals of a bundle in one gap are not charged, which keeps a bound a bound.
const MOST_AT_ONCE: usize = 4;
