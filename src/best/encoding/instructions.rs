//! An instruction's choice of locations, and what it does to the places of items.

use itertools::Itertools;

use super::Encoding;
use super::formula::{FALSE, TRUE};
use super::states::{Entry, State, numbered};
use crate::best::course::{GapId, Next, Side};
use crate::best::draft::{Choice, Holding};
use crate::best::items::{Item, Place};
use crate::exact::maxsat::Lit;
use crate::model::{Access, EditKind, Instruction, Location, Operand, Unit};

/// The ways to run one instruction.
#[derive(Default)]
pub struct Options {
    /// For each operand. Those that must agree share their literals.
    locations: Vec<Vec<(Location, Lit)>>,
    commutes: Vec<([usize; 2], Lit)>,
}

impl Options {
    /// The first location of each operand that is chosen; `None` if the instruction is left out.
    pub fn chosen(&self, holds: impl Fn(Lit) -> bool) -> Option<Choice> {
        let chosen = |own: &Vec<(Location, Lit)>| Some(own.iter().find(|it| holds(it.1))?.0);
        Some(Choice {
            locations: self.locations.iter().map(chosen).collect::<Option<_>>()?,
            commuted: self.commutes.iter().find(|it| holds(it.1)).map(|it| it.0),
        })
    }

    /// Each operand whose value may stand at a position, with the literals of which one is true if it does not.
    fn standing_at(&self, position: usize) -> Vec<(usize, Vec<Lit>)> {
        let own = self.commutes.iter().filter(|it| it.0.contains(&position));
        let other = |&([a, b], literal): &([usize; 2], Lit)| (a + b - position, vec![!literal]);
        own.clone().map(other).chain([(position, own.map(|it| it.1).collect())]).collect()
    }
}

/// An instruction with the states around it.
struct Around<'a> {
    gap: GapId,
    next: &'a Next,
    instruction: &'a Instruction,
    before: State,
    after: State,
}

/// The operands that go to memory together: a result with what is tied to it, or equal reads.
fn fold_groups(instruction: &Instruction) -> Vec<Vec<usize>> {
    let operands = &instruction.operands;
    let leader = |position: usize| {
        let own = &operands[position];
        let is_equal = |it: &Operand| {
            it.access == Access::Read
                && it.tied_to.is_none()
                && it.may_fold
                && it.value() == own.value()
        };
        let equal = || {
            operands
                .iter()
                .position(is_equal)
                .filter(|_| own.access == Access::Read && own.may_fold)
        };
        own.tied_to.or_else(equal).unwrap_or(position)
    };
    let groups = (0..operands.len()).into_group_map_by(|&it| leader(it)).into_iter().sorted();
    groups.map(|it| it.1).filter(|own| own.iter().all(|&it| operands[it].may_fold)).collect()
}

impl<'a> Encoding<'a> {
    /// Those within the window, and those on its border.
    pub(super) fn add_instructions(&mut self, gaps: &[GapId]) {
        let course = self.course;
        let earlier = gaps.iter().filter(|&&it| course.previous(it).is_some()).map(|&it| it - 1);
        for gap in earlier.merge(gaps.iter().copied()).dedup() {
            let states = self.state(gap, Side::End).zip(course.gaps[gap].next.as_ref());
            let Some((before, next)) = states else { continue };
            let Some(after) = self.state(gap + 1, Side::Start) else { continue };
            self.add_instruction(&Around {
                gap,
                next,
                instruction: course.instruction(next),
                before,
                after,
            });
        }
    }

    fn add_instruction(&mut self, around: &Around) {
        let Around { gap, next, instruction, .. } = *around;
        let is_chosen = next.reads.iter().chain(&next.writes).any(|&it| self.window.frees(it));
        let options = is_chosen.then(|| self.options_for(around));
        let known =
            self.draft().and_then(|it| it.stages[gap].choice.clone()).filter(|_| !is_chosen);
        let own = options.unwrap_or_else(|| Options {
            locations: known
                .into_iter()
                .flat_map(|it| it.locations)
                .map(|it| vec![(it, TRUE)])
                .collect(),
            commutes: Vec::new(),
        });
        let results = self.results(around, &own);
        let early = results.iter().filter(|&&(position, _)| {
            instruction.operands[position].access == Access::EarlyWrite
                && instruction.operands.iter().all(|it| it.tied_to != Some(position))
        });
        let early = early.map(|it| it.1).collect_vec();
        if !early.is_empty() {
            let claims = around.before.0.iter().chain(&early).copied().collect_vec();
            self.limit_occupancy(gap, &claims, &early.iter().map(|it| it.item).collect_vec());
        }
        if is_chosen {
            self.require_reads(around, &own);
            self.spare_late_reads(around, &own);
        }
        self.carry_over(around, &results.into_iter().map(|it| it.1).collect_vec());
        if is_chosen {
            self.options.push((gap, own));
        } else {
            let folds = own
                .locations
                .iter()
                .zip(&instruction.operands)
                .filter(|it| it.0[0].0.register().is_none());
            let count = folds.unique_by(|it| it.1.access == Access::Read).count();
            let price = self.price(EditKind::Folded, gap) * count as u64;
            self.charge(TRUE, price, gap, None, None);
        }
    }

    fn holdings(&self, next: &Next, operand: usize, location: Location) -> Option<Vec<Holding>> {
        let items = &self.course.items;
        let parts = next.parts[operand]
            .iter()
            .filter(|it| !(self.is_relaxed() && items[it.item].is_frozen));
        let place = |&part| match location {
            Location::Slot { .. } if self.is_relaxed() => Some(Place::Slot { number: 0, lane: 0 }),
            _ => Some(self.canonical(items.place_in(&self.course.problem, part, location)?)),
        };
        parts
            .filter(|_| location != Location::Source)
            .map(|it| Some((it.item, place(it)?)))
            .collect()
    }

    fn options_for(&mut self, around: &Around) -> Options {
        let Around { next, instruction, .. } = *around;
        let operands = &instruction.operands;
        let differs = |pair: &&[usize; 2]| next.parts[pair[0]] != next.parts[pair[1]];
        let is_whole = |pair: &&[usize; 2]| pair.iter().all(|&it| !next.parts[it].is_empty());
        let pairs = instruction.commutable.iter().filter(differs).filter(is_whole);
        let mut options = Options {
            locations: vec![Vec::new(); operands.len()],
            commutes: pairs.map(|&it| (it, self.formula.literal())).collect(),
        };
        self.formula.at_most(&options.commutes.iter().map(|it| it.1).collect_vec(), 1);
        for position in (0..operands.len()).filter(|&it| operands[it].tied_to.is_none()) {
            self.add_registers(around, position, &mut options);
        }
        let groups = fold_groups(instruction).into_iter();
        let folds = groups.map(|it| self.add_memory(around, &it, &mut options)).collect_vec();
        self.formula.at_most(&folds, 1);
        let may_be_left_out = instruction.is_cheap && (operands.len() == 1 || self.is_relaxed());
        for (operand, own) in operands.iter().zip(&options.locations) {
            let literals = own.iter().map(|it| it.1).collect_vec();
            if !may_be_left_out {
                self.formula.clause(literals.iter().copied());
            } else if instruction.needs_frame {
                literals.iter().for_each(|&it| self.use_frame(around.gap, it));
            }
            if operand.access != Access::Read {
                self.formula.at_most(&literals, 1);
            }
        }
        options
    }

    /// Whether the operand could be there, with some value that may stand at its position.
    fn is_possible(
        &self,
        around: &Around,
        options: &Options,
        position: usize,
        location: Location,
    ) -> bool {
        let is_read = around.instruction.operands[position].access == Access::Read;
        let state = if is_read { &around.before } else { &around.after };
        let is_optional = is_read && around.instruction.is_cheap && self.is_relaxed();
        is_optional
            || options.standing_at(position).into_iter().any(|(operand, _)| {
                let holdings = self.holdings(around.next, operand, location);
                holdings.is_some_and(|it| it.iter().all(|it| state.has(it.0, it.1, 0) != FALSE))
            })
    }

    /// For an operand, and those that are tied to it.
    fn add_registers(&mut self, around: &Around, position: usize, options: &mut Options) {
        let (course, point, operands) =
            (self.course, around.next.point, &around.instruction.operands);
        let units =
            |id: crate::model::RegisterId| course.problem.registers[id].lanes.iter().map(|it| it.0);
        let tied = operands.iter().positions(|it| it.tied_to == Some(position));
        let tied = tied.map(|it| (it, course.registers_for(point, it))).collect_vec();
        let mut registers = course.registers_for(point, position);
        if around.next.parts[position].is_empty() && tied.is_empty() {
            // Any will do, but one that is callee-saved would count as used.
            let free = registers
                .iter()
                .copied()
                .find_or_first(|&it| units(it).all(|it| course.atoms.saves[it].is_none()));
            return options.locations[position]
                .extend(free.map(|it| (Location::Register(it), TRUE)));
        }
        if self.is_relaxed() {
            registers = registers
                .into_iter()
                .unique_by(|&it| units(it).map(|it| self.pools.of[it]).collect_vec())
                .collect();
        }
        for id in registers {
            let partner = |(at, own): &(usize, Vec<_>)| {
                Some((*at, *own.iter().find(|&&it| units(it).next() == units(id).next())?))
            };
            let Some(partners) = tied.iter().map(partner).collect::<Option<Vec<_>>>() else {
                continue;
            };
            let all = partners
                .into_iter()
                .chain([(position, id)])
                .map(|(at, it)| (at, Location::Register(it)))
                .collect_vec();
            if all.iter().all(|it| self.is_possible(around, options, it.0, it.1)) {
                let literal = self.formula.literal();
                all.into_iter().for_each(|(at, it)| options.locations[at].push((it, literal)));
            }
        }
    }

    /// Returns whether the group is in memory.
    fn add_memory(&mut self, around: &Around, group: &[usize], options: &mut Options) -> Lit {
        let (course, Around { gap, next, instruction, .. }) = (self.course, around);
        let standing = options.standing_at(group[0]);
        let items = standing
            .iter()
            .filter_map(|it| next.parts[it.0].first())
            .map(|it| it.item)
            .collect_vec();
        let is_read = |at: &usize| instruction.operands[*at].access == Access::Read;
        let state = if is_read(&group[0]) { &around.before } else { &around.after };
        let numbers = items.iter().flat_map(|&it| state.of(it)).filter_map(|it| match it.place {
            Place::Slot { number, .. } => Some(Location::Slot { number, lane: 0 }),
            Place::Register(_) => None,
        });
        let source = course
            .observed(next.point, group[0])
            .iter()
            .copied()
            .filter(|&it| it == Location::Source);
        let mut literals = Vec::new();
        for location in numbers.chain(source).dedup().collect_vec() {
            if !group.iter().all(|&it| self.is_possible(around, options, it, location)) {
                continue;
            }
            let literal = self.formula.literal();
            for &position in group {
                options.locations[position].push((location, literal));
                for (operand, unless) in options.standing_at(position) {
                    let [own, held] = [position, operand].map(|it| &instruction.operands[it]);
                    let is_allowed = match location {
                        Location::Source => operand == position,
                        _ => {
                            self.is_relaxed()
                                || course.widths.allows_fold(
                                    &course.problem,
                                    &course.items,
                                    own,
                                    held,
                                )
                        }
                    };
                    if !is_allowed {
                        self.formula.clause(unless.into_iter().chain([!literal]));
                    }
                }
            }
            literals.push(literal);
        }
        let (is_folded, price) = (self.formula.any(&literals), self.price(EditKind::Folded, *gap));
        for position in group.iter().unique_by(|it| is_read(it)) {
            for (operand, unless) in options.standing_at(*position) {
                let paid =
                    unless.into_iter().fold(is_folded, |all, it| self.formula.both(all, !it));
                let item = next.parts[operand].first().map(|it| it.item);
                self.charge(paid, price, *gap, item, Some(EditKind::Folded));
            }
        }
        is_folded
    }

    /// What each choice of a result's location defines, with the result's position.
    fn results(&mut self, around: &Around, options: &Options) -> Vec<(usize, Entry)> {
        let mut results = Vec::new();
        let written = around.instruction.operands.iter().positions(|it| it.access != Access::Read);
        for position in written.filter(|&it| it < options.locations.len()) {
            for &(location, literal) in &options.locations[position] {
                for (item, place) in
                    self.holdings(around.next, position, location).into_iter().flatten()
                {
                    self.formula.implies(literal, around.after.has(item, place, 0));
                    results.push((position, Entry { item, place, literal }));
                }
            }
        }
        results
    }

    fn require_reads(&mut self, around: &Around, options: &Options) {
        let Around { next, instruction, before, after, .. } = around;
        if instruction.is_cheap && self.is_relaxed() {
            return;
        }
        for position in instruction.operands.iter().positions(|it| it.access == Access::Read) {
            let is_tied = instruction.operands[position].tied_to.is_some();
            for (operand, unless) in options.standing_at(position) {
                for &(location, literal) in &options.locations[position] {
                    let unless = || unless.iter().copied().chain([!literal]);
                    let Some(holdings) = self.holdings(next, operand, location) else {
                        self.formula.clause(unless());
                        continue;
                    };
                    for (item, place) in holdings {
                        self.formula.clause(unless().chain([before.has(item, place, 0)]));
                        // The result takes one copy's place.
                        let kept = (0..)
                            .map(|it| (it, after.has(item, place, it)))
                            .take_while(|it| is_tied && it.1 != FALSE);
                        for (copies, literal) in kept
                            .filter(|_| self.is_overwritten(around, position, item))
                            .collect_vec()
                        {
                            self.formula.clause(
                                unless().chain([!literal, before.has(item, place, copies + 1)]),
                            );
                        }
                    }
                }
            }
        }
    }

    /// No result and no clobber takes the place of an operand that is read after them. Within a pool
    /// of several registers, they may well be apart.
    fn spare_late_reads(&mut self, around: &Around, options: &Options) {
        let (problem, Instruction { operands, clobbers, .. }) =
            (&self.course.problem, around.instruction);
        let choices = |is_wanted: fn(&Operand) -> bool| {
            operands.iter().positions(is_wanted).flat_map(|it| &options.locations[it])
        };
        for &(location, read) in choices(|it| it.is_late) {
            let units = problem.units_of(location.register());
            if clobbers.iter().any(|it| it.1 == 0 && units.contains(it.0.index())) {
                self.formula.clause([!read]);
            }
            let is_alone = !self.is_relaxed()
                || !units.is_clear() && units.ones().all(|it| self.pools.size(Unit::new(it)) == 1);
            let overwrites = |it: Location| {
                it == location || it.register().is_some_and(|it| problem.overlaps(it, &units))
            };
            let results = choices(|it| it.access != Access::Read);
            for &(_, written) in results.filter(|it| is_alone && overwrites(it.0)) {
                self.formula.clause([!read, !written]);
            }
        }
    }

    /// A result may be narrower than what is tied to it.
    fn is_overwritten(&self, around: &Around, position: usize, item: Item) -> bool {
        let (operands, parts) = (&around.instruction.operands, &around.next.parts);
        let written = operands[position].tied_to.map_or(0, |it| operands[it].lanes.len());
        parts.iter().flatten().any(|it| it.item == item && it.at < written)
    }

    /// An item is only where it was and survives, or where the instruction puts it.
    fn carry_over(&mut self, around: &Around, results: &[Entry]) {
        for (Entry { item, place, literal }, copies) in numbered(&around.after.0) {
            if !self.window.frees(item) {
                let is_defined = results.iter().any(|it| it.item == item && it.literal != TRUE);
                if !is_defined {
                    continue;
                }
            }
            let survives = self.course.survives(item, place, around.instruction, self.is_relaxed());
            let earlier =
                |copies| if survives { around.before.has(item, place, copies) } else { FALSE };
            if earlier(copies) == literal {
                continue;
            }
            let defining = results.iter().filter(|it| (it.item, it.place) == (item, place));
            self.formula.clause(defining.map(|it| it.literal).chain([!literal, earlier(copies)]));
            if copies > 0 {
                self.formula.implies(literal, earlier(copies - 1));
            }
        }
    }
}
