//! What the search places: values, each with the lanes that always go with it.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use fixedbitset::FixedBitSet;
use index_vec::{IndexVec, index_vec};
use itertools::Itertools;

use super::atoms::Atoms;
use super::lanes::{Lanes, named_registers};
use crate::graph::partition::Partition;
use crate::model::{Access, Lane, Location, Point, Problem, Unit, Value};

index_vec::define_index_type! {
    pub struct Item = u32;
}

index_vec::define_index_type! {
    /// A unit for each lane of an item.
    pub struct Span = u32;
}

/// Where all of an item is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Place {
    Register(Span),
    Slot { number: u32, lane: usize },
}

/// Where one lane is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Cell {
    Unit(Unit),
    Slot { number: u32, lane: usize },
}

/// An item among the lanes of an operand or of a phi.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Part {
    pub item: Item,
    /// This lane of the operand...
    pub at: usize,
    /// ...is this lane of the item, and so on for `count` lanes.
    pub within: usize,
    pub count: usize,
}

pub struct ItemFacts {
    pub lanes: Vec<Value>,
    /// The registers that can hold it.
    pub spans: Arc<[Span]>,
    /// One item stands for all that phis join. A constant is by itself.
    pub web: Item,
    /// The webs whose stack slots are of use to it: its own, and those that it feeds, is read with or is tied to.
    pub kin: Vec<Item>,
    /// Set if it is only part of what a transfer may carry. One item stands for all of that.
    pub bundle: Option<Bundle>,
    /// The cheap instructions that give it from nothing.
    pub repeats: Vec<Point>,
    pub is_cheap: bool,
    /// It may do without a place of its own, so a bound does not count it.
    pub is_loose: bool,
    /// Its registers are not ours to choose.
    pub is_frozen: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Bundle {
    pub leader: Item,
    pub is_tuple: bool,
}

pub struct Items {
    pub all: IndexVec<Item, ItemFacts>,
    /// Each value's item, and its lane in that.
    pub of: IndexVec<Value, (Item, usize)>,
    pub spans: IndexVec<Span, Vec<Unit>>,
}

impl std::ops::Index<Item> for Items {
    type Output = ItemFacts;

    fn index(&self, item: Item) -> &ItemFacts {
        &self.all[item]
    }
}

impl Place {
    pub fn is_slot(self) -> bool {
        matches!(self, Place::Slot { .. })
    }
}

impl Cell {
    pub fn of(problem: &Problem, location: Location, at: usize) -> Option<Cell> {
        match location {
            Location::Register(id) => Some(Cell::Unit(problem.registers[id].lanes.get(at)?.0)),
            Location::Slot { number, lane } => Some(Cell::Slot { number, lane: lane + at }),
            Location::Source => None,
        }
    }

    /// Which lane of the location it is.
    pub fn lane_in(self, problem: &Problem, location: Location) -> Option<usize> {
        match (self, location) {
            (Cell::Unit(unit), Location::Register(id)) => {
                problem.registers[id].lanes.iter().position(|it| it.0 == unit)
            }
            (Cell::Slot { number, lane }, Location::Slot { number: own, lane: first }) => {
                lane.checked_sub(first).filter(|_| number == own)
            }
            _ => None,
        }
    }
}

impl Items {
    pub fn of(problem: &Problem, atoms: &Atoms) -> Items {
        let lanes = Lanes::of(problem, atoms);
        let mut of = index_vec![(Item::new(0), 0); problem.values.len()];
        for (item, group) in lanes.groups.iter().enumerate() {
            group.iter().zip(0..).for_each(|(&it, lane)| of[it] = (Item::new(item), lane));
        }
        let of = lanes.canonical.iter().map(|&it| of[it]).collect();
        let mut items = Items { all: IndexVec::new(), of, spans: IndexVec::new() };
        let (homes, mut known) = (homes(problem, atoms), HashMap::new());
        for group in &lanes.groups {
            let own = group.iter().map(|&it| &homes[it]).collect_vec();
            let is_frozen = own[0].ones().all(|it| atoms.bank_of(Unit::new(it)).is_none());
            let spans = known.entry(own.clone()).or_insert_with(|| items.spans_in(problem, &own));
            let (web, spans) = (items.all.next_idx(), Arc::clone(spans));
            items.all.push(ItemFacts {
                lanes: group.clone(),
                spans,
                web,
                kin: Vec::new(),
                bundle: None,
                repeats: Vec::new(),
                is_cheap: false,
                is_loose: false,
                is_frozen,
            });
        }
        items.note_cheap(problem);
        items.relate(problem, atoms, &lanes);
        items
    }

    /// `homes` has the units for each lane.
    fn spans_in(&mut self, problem: &Problem, homes: &[&FixedBitSet]) -> Arc<[Span]> {
        let registers = problem.registers.iter().map(|it| it.lanes.iter().map(|it| it.0).collect());
        let fits = |units: &Vec<Unit>| {
            units.len() == homes.len()
                && units.iter().zip(homes).all(|it| it.1.contains(it.0.index()))
        };
        let all: BTreeSet<Vec<Unit>> = match homes {
            [only] => only.ones().map(|it| vec![Unit::new(it)]).collect(),
            _ => registers.filter(fits).collect(),
        };
        let span = |units| {
            self.spans.position(|it| *it == units).unwrap_or_else(|| self.spans.push(units))
        };
        all.into_iter().map(span).collect()
    }

    fn note_cheap(&mut self, problem: &Problem) {
        for (point, instruction) in problem.instructions().filter(|it| it.1.is_cheap) {
            for operand in &instruction.operands {
                for Part { item, .. } in self.parts(&operand.lanes) {
                    let facts = &mut self.all[item];
                    // Another allocation may leave the instruction out, and with it this read.
                    facts.is_loose |= operand.access == Access::Read;
                    facts.is_cheap |= operand.access != Access::Read;
                    let is_all = operand.access != Access::Read && instruction.operands.len() == 1;
                    facts.repeats.extend(is_all.then_some(point));
                }
            }
        }
    }

    /// Finds the webs, kin and bundles.
    fn relate(&mut self, problem: &Problem, atoms: &Atoms, lanes: &Lanes) {
        let (mut webs, mut bundles) =
            (Partition::new(self.all.len()), Partition::new(self.all.len()));
        let (mut related, mut in_tuples) = (Vec::new(), Vec::new());
        for phi in problem.blocks.iter().flat_map(|it| &it.phis) {
            for source in phi.sources.iter().filter_map(|it| it.1) {
                let (result, own) = (self.of[phi.result].0, self.of[source.value].0);
                bundles.join(result, own);
                match self.all[own].is_cheap {
                    true => related.push((own, result)),
                    false => _ = webs.join(result, own),
                }
            }
        }
        for mention in &lanes.mentions {
            let own = mention.lanes.iter().flatten().map(|&it| self.of[it].0).dedup().collect_vec();
            for (&a, &b) in own.iter().cartesian_product(&own).filter(|it| it.0 != it.1) {
                bundles.join(a, b);
                related.push((a, b));
                in_tuples.extend((!mention.is_one_atom).then_some(a));
            }
        }
        for (_, instruction) in problem.instructions() {
            let operands = &instruction.operands;
            let item = |at: usize| operands[at].value().map(|it| self.of[it].0);
            let in_place = operands.iter().enumerate().filter(|it| it.1.may_fold);
            for (at, result) in in_place.filter_map(|(at, it)| Some((at, it.tied_to?))) {
                let standing = instruction
                    .commutable
                    .iter()
                    .filter(|it| it.contains(&at))
                    .flatten()
                    .chain([&at]);
                let pairs = standing.filter_map(|&it| item(it).zip(item(result)));
                related.extend(pairs.flat_map(|(a, b)| [(a, b), (b, a)]));
            }
        }
        let (webs, bundles) = (webs.leaders(), bundles.leaders());
        let tuples: BTreeSet<Item> = in_tuples.into_iter().map(|it| bundles[it]).collect();
        for (item, other) in related.into_iter().chain(webs.indices().map(|it| (it, it))) {
            self.all[item].kin.push(webs[other]);
        }
        for (item, facts) in self.all.iter_mut_enumerated() {
            let (leader, is_tuple) = (bundles[item], tuples.contains(&bundles[item]));
            let first = facts.spans.first().map(|&it| atoms.of[self.spans[it][0]].0);
            let is_partial = first.is_some_and(|it| atoms.units[it].len() > facts.lanes.len());
            facts.bundle = (is_tuple || is_partial).then_some(Bundle { leader, is_tuple });
            facts.web = webs[item];
            facts.kin = facts.kin.iter().copied().rev().unique().collect();
        }
    }

    pub fn parts(&self, lanes: &[Option<Lane>]) -> Vec<Part> {
        let one = |(at, lane): (usize, &Option<Lane>)| {
            let (item, within) = self.of[(*lane)?.value];
            Some(Part { item, at, within, count: 1 })
        };
        let join = |a: Part, b: Part| match (b.item, b.at, b.within) {
            next if next == (a.item, a.at + a.count, a.within + a.count) => {
                Ok(Part { count: a.count + 1, ..a })
            }
            _ => Err((a, b)),
        };
        lanes.iter().enumerate().filter_map(one).coalesce(join).collect()
    }

    pub fn cell(&self, place: Place, within: usize) -> Cell {
        match place {
            Place::Register(span) => Cell::Unit(self.spans[span][within]),
            Place::Slot { number, lane } => Cell::Slot { number, lane: lane + within },
        }
    }

    pub fn cells(&self, item: Item, place: Place) -> impl Iterator<Item = Cell> + Clone + '_ {
        (0..self[item].lanes.len()).map(move |it| self.cell(place, it))
    }

    /// Where the item is if this lane of it is in the cell.
    pub fn place_with(&self, item: Item, within: usize, cell: Cell) -> Option<Place> {
        match cell {
            Cell::Unit(unit) => {
                let mut spans = self[item].spans.iter().copied();
                spans.find(|&it| self.spans[it][within] == unit).map(Place::Register)
            }
            Cell::Slot { number, lane } => {
                Some(Place::Slot { number, lane: lane.checked_sub(within)? })
            }
        }
    }

    /// Where the part's item is if its operand is at the location.
    pub fn place_in(&self, problem: &Problem, part: Part, location: Location) -> Option<Place> {
        self.place_with(part.item, part.within, Cell::of(problem, location, part.at)?)
    }
}

/// The units that each value can be in: all of each bank that an operand wants it or its phis in.
fn homes(problem: &Problem, atoms: &Atoms) -> IndexVec<Value, FixedBitSet> {
    let mut webs = Partition::new(problem.values.len());
    for phi in problem.blocks.iter().flat_map(|it| &it.phis) {
        phi.sources.iter().filter_map(|it| it.1).for_each(|it| _ = webs.join(phi.result, it.value));
    }
    let webs = webs.leaders();
    let mut homes = index_vec![FixedBitSet::with_capacity(atoms.of.len()); webs.len()];
    let mut add = |value: Value, unit: Unit| {
        let own = &mut homes[webs[value]];
        if !own.contains(unit.index()) {
            own.extend(atoms.mates(unit).map(Unit::index));
        }
    };
    problem.parameters.iter().for_each(|&(unit, value)| add(value, unit));
    for operand in problem.instructions().flat_map(|it| &it.1.operands) {
        for &id in named_registers(problem, operand) {
            for (lane, &(unit, _)) in operand.lanes.iter().zip(&problem.registers[id].lanes) {
                lane.iter().for_each(|it| add(it.value, unit));
            }
        }
    }
    // What is in no bank of ours is wherever the compiler has put it.
    let foreign: FixedBitSet =
        atoms.of.indices().positions(|it| atoms.bank_of(it).is_none()).collect();
    let own =
        |&web: &Value| if homes[web].is_subset(&foreign) { &foreign } else { &homes[web] }.clone();
    webs.iter().map(own).collect()
}
