//! A problem laid out for the search: the gaps where edits can stand, and what is live in each.
//!
//! A block has a gap before each instruction and one at its end, and each edge has one. An item's
//! places change only within a gap. An instruction or a phi can only drop them or define new ones.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use fixedbitset::FixedBitSet;
use index_vec::{IndexVec, index_vec};
use itertools::Itertools;

use super::atoms::{Atom, Atoms};
use super::items::{Cell, Item, Items, Part, Place};
use super::lanes::{named_registers, source_from};
use super::sharing;
use super::widths::Widths;
use crate::graph::Weight;
use crate::model::{
    Access, Allocation, BlockId, Constraint, Costs, EditKind, Instruction, Location, Point,
    Problem, Prologue, RegisterId, Site, Unit, Value,
};

const MOST_GAPS: usize = 500;

index_vec::define_index_type! {
    pub struct GapId = u32;
}

/// A gap before its edits, or after them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Side {
    Start,
    End,
}

pub struct Gap {
    pub site: Site,
    pub frequency: Weight,
    /// Edits can stand in it.
    pub is_open: bool,
    /// In order.
    pub live: Vec<Item>,
    /// The instruction that follows it, and leads to the next gap.
    pub next: Option<Next>,
    /// Of an edge's gap.
    pub link: Option<Link>,
    /// The gaps that control comes from or goes to.
    pub neighbors: Vec<GapId>,
}

pub struct Next {
    pub point: Point,
    /// For each operand.
    pub parts: Vec<Vec<Part>>,
    /// In order.
    pub reads: Vec<Item>,
    pub writes: Vec<Item>,
}

pub struct Link {
    pub from: (GapId, Side),
    /// The first gap of the block that it leads to.
    pub to: GapId,
    /// Each item that is live there, with what it is made of on this edge. In order.
    pub sources: Vec<(Item, Vec<Part>)>,
}

pub struct Course {
    pub problem: Arc<Problem>,
    pub costs: Costs,
    pub atoms: Atoms,
    pub items: Items,
    pub widths: Widths,
    pub gaps: IndexVec<GapId, Gap>,
    pub prologues: Vec<Prologue>,
    /// The stack slots before this one are not ours.
    pub first_slot: u32,
    first_gaps: IndexVec<BlockId, GapId>,
    /// By an instruction and an operand, where the given allocations have it. That is all that is
    /// known of an operand without a class, and of the loads that can be folded.
    observed: HashMap<(BlockId, usize, usize), Vec<Location>>,
}

impl Next {
    pub fn touches(&self, item: Item) -> bool {
        self.reads.contains(&item) || self.writes.contains(&item)
    }
}

impl Course {
    pub const ENTRY: GapId = GapId::from_raw_unchecked(0);

    /// The `given` allocations are valid ones.
    pub fn new(
        problem: Arc<Problem>,
        costs: Costs,
        given: &[&Allocation],
        first_slot: u32,
    ) -> Course {
        let atoms = Atoms::of(&problem);
        let items = Items::of(&problem, &atoms);
        let mut observed = HashMap::<_, Vec<_>>::new();
        for ((point, position), operand, location) in
            given.iter().flat_map(|it| it.placed_operands(&problem))
        {
            if operand.constraint == Constraint::Any || location == Location::Source {
                observed.entry((point.block, point.index, position)).or_default().push(location);
            }
        }
        let mut course = Course {
            widths: Widths::of(&problem, &items, given),
            prologues: problem.prologues(),
            gaps: IndexVec::new(),
            first_gaps: IndexVec::new(),
            problem,
            costs,
            atoms,
            items,
            first_slot,
            observed,
        };
        course.lay_out();
        course.find_live_items();
        for item in sharing::sharers(&course) {
            course.items.all[item].is_loose = true;
        }
        course
    }

    fn lay_out(&mut self) {
        let problem = self.problem.clone();
        let gap = |site: Site, is_open, next| Gap {
            site,
            frequency: site.frequency(&problem),
            is_open,
            live: Vec::new(),
            next,
            link: None,
            neighbors: Vec::new(),
        };
        for (block, own) in problem.blocks.iter_enumerated() {
            self.first_gaps.push(self.gaps.next_idx());
            let last = own.instructions.iter().position(|it| it.is_terminator);
            for index in 0..=own.instructions.len() {
                let next =
                    problem.get(Point { block, index }).map(|_| self.next(Point { block, index }));
                self.gaps.push(gap(Site::of(block), last.is_none_or(|it| index <= it), next));
            }
            for (index, edge) in own.edges.iter().enumerate() {
                self.gaps.push(gap(Site { block, edge: Some(index) }, !edge.is_fixed, None));
            }
        }
        for id in self.gaps.indices() {
            let Site { block, edge } = self.gaps[id].site;
            let mut neighbors = Vec::from_iter(self.gaps[id].next.as_ref().map(|_| id + 1));
            if let Some(edge) = edge {
                let own = &problem.blocks[block];
                let (to, after) =
                    (self.first_gaps[own.successors[edge]], own.edges[edge].leaves_after);
                let from = match after {
                    Some(index) => (self.first_gaps[block] + index + 1, Side::Start),
                    None => (self.first_gaps[block] + own.instructions.len(), Side::End),
                };
                // The unwinder has filled a landing pad's registers before its first instruction says so.
                self.gaps[to].is_open &=
                    after.is_none_or(|it| own.instructions[it].clobbers.is_empty());
                self.gaps[id].link = Some(Link { from, to, sources: Vec::new() });
                neighbors = vec![from.0, to];
            }
            neighbors.iter().for_each(|&it| self.gaps[it].neighbors.push(id));
            self.gaps[id].neighbors.extend(neighbors);
        }
    }

    fn next(&self, point: Point) -> Next {
        let operands = &self.problem.instruction(point).operands;
        let parts = operands.iter().map(|it| self.items.parts(&it.lanes)).collect_vec();
        let items = |is_read| {
            let own =
                operands.iter().zip(&parts).filter(|it| (it.0.access == Access::Read) == is_read);
            own.flat_map(|it| it.1).map(|it| it.item).sorted().dedup().collect()
        };
        Next { point, reads: items(true), writes: items(false), parts }
    }

    /// The gaps of a block, or the one of an edge.
    pub fn gaps_of(&self, site: Site) -> impl DoubleEndedIterator<Item = GapId> + Clone + use<> {
        let first = self.first_gaps[site.block].index();
        let end = first + self.problem.blocks[site.block].instructions.len() + 1;
        let own: Range<usize> = site.edge.map_or(first..end, |it| end + it..end + it + 1);
        own.map(GapId::new)
    }

    pub fn first_gap(&self, site: Site) -> GapId {
        self.gaps_of(site).next().expect("each site has a gap")
    }

    /// Whether one of the branches that follow the gap reads it, so that it can come no later.
    pub fn is_read_by_terminator(&self, gap: GapId, item: Item) -> bool {
        let later = self.gaps[gap..].iter().map_while(|it| it.next.as_ref());
        later.take_while(|it| self.instruction(it).is_terminator).any(|it| it.touches(item))
    }

    pub fn gap_before(&self, point: Point) -> GapId {
        self.first_gaps[point.block] + point.index
    }

    pub fn instruction(&self, next: &Next) -> &Instruction {
        self.problem.instruction(next.point)
    }

    /// The instruction that leads to a gap.
    pub fn previous(&self, gap: GapId) -> Option<&Next> {
        self.gaps[GapId::new(gap.index().checked_sub(1)?)].next.as_ref()
    }

    pub fn price(&self, kind: EditKind, gap: GapId) -> Weight {
        self.costs.price(kind, self.gaps[gap].frequency)
    }

    /// With the frequency rounded to a multiple of `grain`, and not to 0.
    pub fn rounded_price(&self, kind: EditKind, gap: GapId, grain: Weight) -> Weight {
        let frequency = self.gaps[gap].frequency;
        self.costs.price(kind, ((frequency + grain / 2) / grain).max(frequency.min(1)) * grain)
    }

    pub fn registers_for(&self, point: Point, position: usize) -> Vec<RegisterId> {
        let named =
            named_registers(&self.problem, &self.problem.instruction(point).operands[position]);
        let observed = self.observed(point, position).iter().filter_map(|it| it.register());
        named.iter().copied().chain(observed.unique()).collect()
    }

    pub fn observed(&self, point: Point, position: usize) -> &[Location] {
        self.observed.get(&(point.block, point.index, position)).map_or(&[], |it| it)
    }

    /// Whether what any read needs of the item outlasts the instruction there, or else what all need.
    pub fn survives(
        &self,
        item: Item,
        place: Place,
        instruction: &Instruction,
        for_any: bool,
    ) -> bool {
        let Place::Register(span) = place else { return true };
        let lanes = self.items[item].lanes.iter().zip(&self.items.spans[span]);
        lanes.into_iter().all(|(&value, &unit)| {
            let width = self.widths[value];
            let needed = if for_any { width.least.min(width.most) } else { width.most };
            instruction.clobbers.iter().all(|it| it.0 != unit || it.1 >= needed.max(1))
        })
    }

    /// Small enough to be encoded whole.
    pub fn is_small(&self) -> bool {
        self.gaps.len() <= MOST_GAPS
    }

    /// The whole register, as a bank lists it.
    pub fn atom_register(&self, atom: Atom) -> Option<RegisterId> {
        let (units, problem) = (&self.atoms.units[atom], &self.problem);
        let own = self.atoms.containing[units[0]].iter().map(|it| it.0);
        let own = own.filter(|&it| problem.registers[it].lanes.len() == units.len());
        own.rev().find_or_first(|it| problem.banks.iter().flatten().contains(it))
    }

    pub fn whole_register(&self, place: Place) -> Option<RegisterId> {
        let Cell::Unit(unit) = self.items.cell(place, 0) else { return None };
        self.atom_register(self.atoms.of[unit].0)
    }

    /// The narrowest that has all that is read of the item.
    pub fn own_register(&self, item: Item, place: Place) -> Option<RegisterId> {
        super::sequence::registers_around(self, (item, place), false).first().map(|it| it.0)
    }

    /// `None` if its registers are not ours.
    pub fn bank(&self, item: Item) -> Option<Atom> {
        self.items[item].spans.iter().find_map(|&it| self.atoms.bank_of(self.items.spans[it][0]))
    }

    /// The lane of a slot where the item begins, if all of its register is stored.
    pub fn slot_lane(&self, item: Item) -> usize {
        self.items[item].spans.first().map_or(0, |&it| self.atoms.of[self.items.spans[it][0]].1)
    }

    /// What is in its registers as the function begins. In order.
    pub fn parameters(&self) -> Vec<(Item, Place)> {
        let holding = |&(unit, value): &(Unit, Value)| {
            let (item, within) = self.items.of[value];
            Some((item, self.items.place_with(item, within, Cell::Unit(unit))?))
        };
        self.problem.parameters.iter().filter_map(holding).sorted().dedup().collect()
    }

    /// What each item of a block's first gap is made of on the edge from `from`.
    fn sources(&self, from: BlockId, to: BlockId, live: &FixedBitSet) -> Vec<(Item, Vec<Part>)> {
        let phis = self.problem.blocks[to].phis.iter();
        let phis: HashMap<_, _> = phis.map(|it| (it.result, source_from(it, from))).collect();
        let source = |item: Item| {
            let lanes = &self.items[item].lanes;
            match lanes.iter().map(|it| phis.get(it).copied()).collect::<Option<Vec<_>>>() {
                Some(sources) => (item, self.items.parts(&sources)),
                None => (item, vec![Part { item, at: 0, within: 0, count: lanes.len() }]),
            }
        };
        live.ones().map(Item::new).map(source).collect()
    }

    /// A constant that is at hand on every path may be kept past another definition of it.
    fn find_live_items(&mut self) {
        let redefinitions = self.redefinitions();
        let mut entering =
            index_vec![FixedBitSet::with_capacity(self.items.all.len()); self.first_gaps.len()];
        let (problem, mut is_changed) = (self.problem.clone(), true);
        while std::mem::take(&mut is_changed) {
            for (block, own) in problem.blocks.iter_enumerated().rev() {
                let mut leaving = Vec::new();
                for (edge, &to) in own.successors.iter().enumerate() {
                    let sources = self.sources(block, to, &entering[to]);
                    let id = self.first_gap(Site { block, edge: Some(edge) });
                    let gap = &mut self.gaps[id];
                    gap.live = sources
                        .iter()
                        .flat_map(|it| &it.1)
                        .map(|it| it.item)
                        .sorted()
                        .dedup()
                        .collect();
                    gap.link.iter_mut().for_each(|it| it.sources = sources.clone());
                    leaving.extend(gap.link.as_ref().map(|it| (it.from.0, id)));
                }
                let mut live = FixedBitSet::with_capacity(self.items.all.len());
                for id in self.gaps_of(Site::of(block)).rev() {
                    if let Some(next) = &self.gaps[id].next {
                        let fresh =
                            next.writes.iter().filter(|_| !redefinitions.contains(id.index()));
                        fresh.for_each(|it| live.remove(it.index()));
                        live.extend(next.reads.iter().map(|it| it.index()));
                    }
                    for &(_, edge) in leaving.iter().filter(|it| it.0 == id) {
                        live.extend(self.gaps[edge].live.iter().map(|it| it.index()));
                    }
                    self.gaps[id].live = live.ones().map(Item::new).collect();
                }
                is_changed |= live != entering[block];
                entering[block] = live;
            }
        }
    }

    /// The gaps before instructions whose results another one has given already, on every path.
    fn redefinitions(&self) -> FixedBitSet {
        let mut all = FixedBitSet::with_capacity(self.items.all.len());
        all.insert_range(..);
        let mut entering = index_vec![all; self.first_gaps.len()];
        entering[Problem::ENTRY].clear();
        let (mut found, mut is_changed) = (FixedBitSet::with_capacity(self.gaps.len()), true);
        while std::mem::take(&mut is_changed) {
            for (block, own) in self.problem.blocks.iter_enumerated() {
                let mut defined = entering[block].clone();
                for id in self.gaps_of(Site::of(block)) {
                    let writes = self.gaps[id].next.iter().flat_map(|it| &it.writes);
                    let known = writes.filter(|it| defined.put(it.index())).count();
                    found.set(id.index(), known > 0);
                }
                for &to in &own.successors {
                    is_changed |= !entering[to].is_subset(&defined);
                    entering[to].intersect_with(&defined);
                }
            }
        }
        found
    }
}
