//! The edits that take a gap from the places at its start to those at its end.

use itertools::Itertools;

use super::course::{Course, GapId};
use super::draft::{Holding, Hop};
use super::items::{Cell, Item, Place};
use crate::graph::Weight;
use crate::model::{Action, Bytes, EditKind, Location, RegisterId};

/// How many arrivals of a gap are tried as its last.
const MOST_POSTPONED: usize = 4;

/// `None` if no way was found. `spare` and the slots after it are free.
pub fn sequence(
    course: &Course,
    gap: GapId,
    [start, end]: [&[Holding]; 2],
    spare: u32,
) -> Option<Vec<Hop>> {
    let direct = by_stages(course, gap, start, &[end], spare);
    let arrivals = end.iter().filter(|it| !start.contains(it)).collect_vec();
    if direct.as_ref().is_some_and(|it| it.len() <= arrivals.len()) {
        return direct;
    }
    // A register that is filled last can serve as a spare until then.
    let postponing = arrivals
        .into_iter()
        .filter(|it| !it.1.is_slot())
        .take(MOST_POSTPONED)
        .filter_map(|&last| {
            let source = start.iter().filter(|it| {
                it.0 == last.0
                    && end.iter().all(|own| own.1 != it.1 && (own.0 != last.0 || *own == last))
            });
            let first =
                end.iter().filter(|&&it| it != last).chain(source.take(1)).copied().collect_vec();
            by_stages(course, gap, start, &[&first, end], spare)
        });
    let price =
        |hops: &Vec<Hop>| hops.iter().map(|it| price_of(course, gap, &it.action)).sum::<Weight>();
    direct.into_iter().chain(postponing).min_by_key(price)
}

/// Brings about each of the `goals` in turn.
fn by_stages(
    course: &Course,
    gap: GapId,
    start: &[Holding],
    goals: &[&[Holding]],
    spare: u32,
) -> Option<Vec<Hop>> {
    let mut sequencer =
        Sequencer { course, gap, held: start.to_vec(), wanted: start, spare, edits: Vec::new() };
    for goal in goals {
        sequencer.wanted = goal;
        reach(&mut sequencer)?;
    }
    Some(sequencer.edits)
}

fn reach(sequencer: &mut Sequencer) -> Option<()> {
    // Each arrival takes one edit, and at worst one more to make way for it.
    for _ in 0..=3 * sequencer.wanted.len() {
        let pending = sequencer.pending(&sequencer.held);
        if pending.is_empty() {
            return Some(());
        }
        let chosen = sequencer.best_towards(&pending).or_else(|| sequencer.detour(&pending))?;
        let is_spare = |it: Location| it.slot_number() == Some(sequencer.spare);
        sequencer.spare += u32::from(chosen.action.locations().any(is_spare));
        let brought = chosen.held.iter().filter(|it| !sequencer.held.contains(it)).map(|it| it.0);
        let items = brought.filter(|&it| pending.iter().any(|own| own.0 == it)).collect();
        sequencer.edits.push(Hop { action: chosen.action, items, step: None });
        sequencer.held = chosen.held;
    }
    None
}

struct Sequencer<'a> {
    course: &'a Course,
    gap: GapId,
    held: Vec<Holding>,
    wanted: &'a [Holding],
    spare: u32,
    edits: Vec<Hop>,
}

/// An edit that loses nothing, and what is held after it.
struct Candidate {
    action: Action,
    held: Vec<Holding>,
    price: Weight,
    /// How many holdings are still to be brought about.
    pending: usize,
    /// How many of those would have to come from memory.
    stranded: usize,
}

impl Sequencer<'_> {
    fn pending(&self, held: &[Holding]) -> Vec<Holding> {
        self.wanted.iter().copied().filter(|it| !held.contains(it)).collect()
    }

    fn places_of(&self, item: Item) -> impl Iterator<Item = Place> + '_ {
        self.held.iter().filter(move |it| it.0 == item).map(|it| it.1)
    }

    /// A value that is in a register goes from there, or else it waits until it can.
    fn best_towards(&self, pending: &[Holding]) -> Option<Candidate> {
        let stranded = self.stranded(&self.held, pending);
        let all = pending.iter().flat_map(|&it| self.ways_to(it)).filter_map(|it| self.attempt(it));
        let useful = all.filter(|it| it.pending < pending.len());
        let harmless = useful.filter(|it| it.stranded <= stranded);
        harmless.min_by_key(|it| (it.pending, it.price))
    }

    fn stranded(&self, held: &[Holding], pending: &[Holding]) -> usize {
        let is_at_hand = |item| held.iter().any(|it| it.0 == item && !it.1.is_slot());
        pending
            .iter()
            .filter(|it| !is_at_hand(it.0) && self.course.items[it.0].repeats.is_empty())
            .count()
    }

    /// Of a cycle, one value goes to a free register, or two are swapped, or one goes to memory.
    /// And what is not in a register gets to a slot by way of one.
    fn detour(&self, pending: &[Holding]) -> Option<Candidate> {
        let Course { items, atoms, .. } = self.course;
        let is_saved = |place| match items.cell(place, 0) {
            Cell::Unit(unit) => atoms.saves[unit].is_some(),
            Cell::Slot { .. } => false,
        };
        let is_free = |item, place| {
            let is_ours = |cell| matches!(cell, Cell::Unit(it) if atoms.bank_of(it).is_some());
            items.cells(item, place).all(is_ours)
                && !self.wanted.iter().any(|&it| self.overlap(it, (item, place)))
        };
        let is_in_the_way = |&&held: &&Holding| pending.iter().any(|&it| self.overlap(it, held));
        let blockers = self.held.iter().filter(is_in_the_way).map(|it| it.0);
        let storing = pending.iter().filter(|it| it.1.is_slot()).map(|it| it.0);
        let movers = blockers.chain(storing.filter(|&it| self.places_of(it).all(Place::is_slot)));
        let movers =
            movers.filter(|&it| pending.iter().any(|own| own.0 == it)).unique().collect_vec();
        let is_parked = |item| self.places_of(item).any(|it| !it.is_slot() && is_free(item, it));
        let parking = |may_be_saved: bool| {
            let places = movers.iter().filter(|&&it| !is_parked(it)).flat_map(|&item| {
                let all = items[item].spans.iter().map(|&it| Place::Register(it));
                all.filter(move |&it| is_free(item, it) && is_saved(it) == may_be_saved)
                    .map(move |it| (item, it))
            });
            // A callee-saved register will do if it has been saved anyway.
            let is_paid =
                |own: &Holding| !may_be_saved || self.held.iter().any(|&it| self.overlap(it, *own));
            let ways = places.filter(is_paid).flat_map(|it| self.ways_to(it));
            ways.filter_map(|it| self.attempt(it)).find(|it| it.pending <= pending.len())
        };
        let progress = |action| self.attempt(action).filter(|it| it.pending < pending.len());
        let swap = || pending.iter().flat_map(|&it| self.swaps_to(it)).find_map(progress);
        let reload = || pending.iter().flat_map(|&it| self.ways_to(it)).find_map(progress);
        let store = || {
            let unstored = movers.iter().filter(|&&it| !self.places_of(it).any(Place::is_slot));
            let spare = |&item: &Item| {
                (item, Place::Slot { number: self.spare, lane: self.course.slot_lane(item) })
            };
            unstored.map(spare).flat_map(|it| self.ways_to(it)).find_map(|it| self.attempt(it))
        };
        let between_slots = || {
            let pairs = pending
                .iter()
                .flat_map(|&(item, to)| self.places_of(item).map(move |from| (to, from)));
            let mut actions = pairs.filter_map(|pair| match pair {
                (Place::Slot { number: to, lane: 0 }, Place::Slot { number: from, lane: 0 }) => {
                    let [to, from] = [to, from].map(|number| Location::Slot { number, lane: 0 });
                    Some(Action::Transfer { to, from })
                }
                _ => None,
            });
            actions.find_map(progress)
        };
        let outlook = |it: &Candidate| {
            it.price + it.pending as Weight * self.course.price(EditKind::Move, self.gap)
        };
        parking(false)
            .or_else(|| parking(true))
            .or_else(|| reload().into_iter().chain(swap()).min_by_key(outlook))
            .or_else(between_slots)
            .or_else(store)
    }

    fn overlap(&self, a: Holding, b: Holding) -> bool {
        let items = &self.course.items;
        items.cells(a.0, a.1).any(|cell| items.cells(b.0, b.1).contains(&cell))
    }

    fn pairs(&self, item: Item, to: Place, from: Place) -> Vec<[RegisterId; 2]> {
        let Course { problem, atoms, .. } = self.course;
        let sizes = |id: RegisterId| problem.registers[id].lanes.iter().map(|it| it.1);
        let first = |id: RegisterId| atoms.of[problem.registers[id].lanes[0].0];
        // x86 moves a high byte only among the registers that have one.
        let has_high_part = |id| {
            let high = atoms.units[first(id).0].get(1);
            high.is_some_and(|&it| atoms.containing[it].iter().any(|it| it.1 == 0))
        };
        let [targets, sources] =
            [to, from].map(|it| registers_around(self.course, (item, it), false));
        let alike = targets
            .into_iter()
            .cartesian_product(sources)
            .filter(|(a, b)| a.1 == b.1 && sizes(a.0).eq(sizes(b.0)));
        let is_possible = |pair: &[RegisterId; 2]| {
            pair.iter().all(|&it| first(it).1 == 0) || pair.iter().all(|&it| has_high_part(it))
        };
        alike.map(|(a, b)| [a.0, b.0]).filter(is_possible).collect()
    }

    fn ways_to(&self, (item, to): Holding) -> Vec<Action> {
        let Course { problem, items, widths, .. } = self.course;
        let (mut ways, register) = (Vec::new(), Location::Register);
        // A slot is always read and written from its first lane.
        let with_slot = |own: Place, number, lane| {
            let around = registers_around(self.course, (item, own), true).into_iter();
            around
                .filter(move |it| it.1 == lane)
                .map(move |it| [register(it.0), Location::Slot { number, lane: 0 }])
        };
        for from in self.places_of(item) {
            let ends: Vec<[Location; 2]> = match (to, from) {
                (Place::Slot { .. }, Place::Slot { .. }) => Vec::new(),
                (_, Place::Slot { number, lane }) => with_slot(to, number, lane).collect(),
                (Place::Slot { number, lane }, _) => {
                    with_slot(from, number, lane).map(|[a, b]| [b, a]).collect()
                }
                _ => self.pairs(item, to, from).into_iter().map(|it| it.map(register)).collect(),
            };
            ways.extend(ends.into_iter().map(|[to, from]| Action::Transfer { to, from }));
        }
        let repeat = |&of| {
            let result = &problem.instruction(of).operands[0];
            let part = items.parts(&result.lanes).into_iter().find(|it| it.item == item)?;
            let mut locations = match to {
                Place::Slot { number, .. }
                    if result.may_fold && widths.allows_fold(problem, items, result, result) =>
                {
                    vec![Location::Slot { number, lane: 0 }]
                }
                _ => self.course.registers_for(of, 0).into_iter().map(register).collect(),
            };
            locations.retain(|&it| items.place_in(problem, part, it) == Some(to));
            locations.truncate(1);
            (!locations.is_empty()).then_some(Action::Repeat { of, locations })
        };
        ways.extend(items[item].repeats.iter().find_map(repeat));
        ways
    }

    fn swaps_to(&self, (item, to): Holding) -> Vec<Action> {
        let Course { problem, items, atoms, .. } = self.course;
        let whole = |place| {
            let Cell::Unit(unit) = items.cell(place, 0) else { return None };
            let size = items[item].lanes.len().max(atoms.units[atoms.of[unit].0].len());
            // A bank has the width that the processor swaps.
            let others = atoms.containing[unit].iter().rev().map(|it| it.0);
            let mut own = self.course.whole_register(place).into_iter().chain(others);
            let id = own.find(|&it| problem.registers[it].lanes.len() == size)?;
            problem.registers[id].can_exchange.then_some(Location::Register(id))
        };
        self.places_of(item)
            .filter_map(|from| Some(Action::Swap(whole(to)?, whole(from)?)))
            .collect()
    }

    /// `None` if it overwrites what is wanted where it is, or the last copy of what is wanted elsewhere.
    fn attempt(&self, action: Action) -> Option<Candidate> {
        let held = self.after(&action);
        let is_kept = |it: &Holding| held.contains(it) || !self.held.contains(it);
        let can_be_had = |item: Item| {
            held.iter().any(|it| it.0 == item) || !self.course.items[item].repeats.is_empty()
        };
        if !self.wanted.iter().all(|it| is_kept(it) && can_be_had(it.0)) {
            return None;
        }
        let pending = self.pending(&held);
        let (stranded, price) =
            (self.stranded(&held, &pending), price_of(self.course, self.gap, &action));
        Some(Candidate { action, held, price, pending: pending.len(), stranded })
    }

    fn after(&self, action: &Action) -> Vec<Holding> {
        let Course { problem, items, .. } = self.course;
        let (mut written, mut gained) = (Vec::new(), Vec::new());
        let mut carry = |to: Location, from: Location| {
            written.push(to);
            for &(item, place) in &self.held {
                let moved = items
                    .cells(item, place)
                    .map(|it| Cell::of(problem, to, it.lane_in(problem, from)?));
                let Some(cells) = moved.collect::<Option<Vec<Cell>>>() else { continue };
                let own = items
                    .place_with(item, 0, cells[0])
                    .filter(|&it| items.cells(item, it).eq(cells.iter().copied()));
                gained
                    .extend(own.filter(|_| self.has_room(item, place, from)).map(|it| (item, it)));
            }
        };
        match *action {
            Action::Transfer { to, from } => carry(to, from),
            Action::Swap(a, b) => {
                [(a, b), (b, a)].into_iter().for_each(|(to, from)| carry(to, from))
            }
            Action::Repeat { of, ref locations } => {
                written.push(locations[0]);
                let parts = items.parts(&problem.instruction(of).operands[0].lanes).into_iter();
                gained.extend(
                    parts.filter_map(|it| {
                        Some((it.item, items.place_in(problem, it, locations[0])?))
                    }),
                );
            }
            _ => {}
        }
        let is_overwritten = |&(item, place): &Holding| {
            items
                .cells(item, place)
                .any(|cell| written.iter().any(|&it| cell.lane_in(problem, it).is_some()))
        };
        self.held.iter().copied().filter(|it| !is_overwritten(it)).chain(gained).collect()
    }

    /// Whether a transfer from there takes all that matters of the item along.
    fn has_room(&self, item: Item, place: Place, from: Location) -> bool {
        let Course { problem, items, widths, .. } = self.course;
        let Location::Register(id) = from else { return true };
        let rooms = items.cells(item, place).filter_map(|it| it.lane_in(problem, from));
        let mut lanes =
            items[item].lanes.iter().zip(rooms.map(|it| problem.registers[id].lanes[it].1));
        lanes.all(|(&value, room)| room >= widths[value].most || widths[value].most == Bytes::MAX)
    }
}

/// The registers that have room for the item at a place, the narrowest first, each with the lane
/// where it begins.
pub fn registers_around(
    course: &Course,
    (item, place): Holding,
    is_for_memory: bool,
) -> Vec<(RegisterId, usize)> {
    let Course { problem, items, atoms, widths, .. } = course;
    let Place::Register(span) = place else { return Vec::new() };
    let units = &items.spans[span];
    let room = |(id, lane): (RegisterId, usize)| {
        let own = problem.registers[id].lanes.get(lane..lane + units.len())?;
        own.iter().map(|it| &it.0).eq(units).then(|| own.iter().map(|it| it.1))
    };
    let all = atoms.containing[units[0]].iter().copied().filter(|&it| room(it).is_some());
    let widest = |at| all.clone().filter_map(|it| room(it)?.nth(at)).max().unwrap_or(0);
    let needed = items[item].lanes.iter().enumerate().map(|(at, &value)| {
        let own = if is_for_memory { widths[value].in_memory() } else { widths[value].reach };
        own.min(widest(at))
    });
    let needed: Vec<Bytes> = needed.collect();
    let has_room = |&it: &_| room(it).into_iter().flatten().zip(&needed).all(|(a, &b)| a >= b);
    let is_alone = items[item].bundle.is_none();
    all.clone().filter(has_room).take(if is_alone { 1 } else { usize::MAX }).collect()
}

pub fn price_of(course: &Course, gap: GapId, action: &Action) -> Weight {
    let folded =
        matches!(action, Action::Repeat { locations, .. } if locations[0].register().is_none());
    let kinds = action.kinds().iter().copied().chain(folded.then_some(EditKind::Folded));
    kinds.map(|it| course.price(it, gap)).sum()
}
