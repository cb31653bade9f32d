//! What one step must keep to, and what it does to the contents of registers and slots.

use fixedbitset::FixedBitSet;
use itertools::{Either, Itertools};

use super::contents::{Cell, Contents};
use crate::model::{
    Access, Action, Allocation, BlockId, Bytes, Constraint, Instruction, Lane, Location, Operand,
    Problem, Step, Value,
};

pub fn require(holds: bool, cause: impl FnOnce() -> String) -> Result<(), String> {
    if holds { Ok(()) } else { Err(cause()) }
}

pub struct Rules<'a> {
    problem: &'a Problem,
    /// The units that are callee-saved, and not saved.
    unsaved: FixedBitSet,
    /// The most lanes that a register has, and so a slot.
    most_lanes: usize,
}

/// An operand as a step runs it.
#[derive(Clone, Copy)]
struct Placed<'a> {
    operand: &'a Operand,
    /// Its own, or those of the operand that it is commuted with.
    lanes: &'a [Option<Lane>],
    location: Location,
}

/// What a transfer has picked up, for each lane: the values, and how many bytes of them.
type Load = Vec<(Vec<Lane>, Bytes)>;

impl<'a> Rules<'a> {
    pub fn new(problem: &'a Problem, allocation: &Allocation) -> Self {
        let saves = allocation.sites().flat_map(|it| it.1).filter_map(|it| match it.action {
            Action::Save(register) => Some(register),
            _ => None,
        });
        let mut unsaved = problem.units_of(problem.callee_saved.iter().copied());
        unsaved.difference_with(&problem.units_of(saves));
        let most_lanes = problem.registers.iter().map(|it| it.lanes.len()).max().unwrap_or(0);
        Rules { problem, unsaved, most_lanes }
    }

    /// Returns a value that it carries, if it is a transfer or a swap.
    pub fn run(
        &self,
        block: BlockId,
        step: &Step,
        contents: &mut Contents,
    ) -> Result<Option<Value>, String> {
        match step.action {
            Action::Run { ref locations, .. } | Action::Repeat { ref locations, .. } => {
                let point = step.action.instruction(block);
                let instruction = point.and_then(|it| self.problem.get(it));
                let instruction = instruction.ok_or("the problem has no such instruction")?;
                let is_original = matches!(step.action, Action::Run { .. });
                require(is_original || instruction.is_cheap, || {
                    "this instruction cannot be repeated".into()
                })?;
                self.instruction(instruction, step, locations, contents).map(|()| None)
            }
            Action::Transfer { to, from } => {
                let load = self.pick_up(from, to, contents)?;
                self.put_down(load, to, contents)
            }
            Action::Swap(a, b) => {
                let mut registers = [a, b].into_iter().filter_map(Location::register);
                require(registers.all(|it| self.problem.registers[it].can_exchange), || {
                    format!("no instruction swaps {} and {}", self.name(a), self.name(b))
                })?;
                let (of_a, of_b) = (self.pick_up(a, b, contents)?, self.pick_up(b, a, contents)?);
                Ok(self.put_down(of_b, a, contents)?.or(self.put_down(of_a, b, contents)?))
            }
            Action::Save(_) => Ok(None),
            Action::Jump => Err("only the code on an edge ends with a jump".into()),
        }
    }

    /// A slot has as many lanes as are put in it.
    fn cells(&self, location: Location, count: usize) -> impl Iterator<Item = (Cell, Bytes)> + '_ {
        let in_slot = |number, lanes: std::ops::Range<usize>| {
            lanes.map(move |lane| (Cell::Slot { number, lane: lane as u16 }, Bytes::MAX))
        };
        match location {
            Location::Register(id) => Either::Left(
                self.problem.registers[id].lanes.iter().map(|it| (Cell::Unit(it.0), it.1)),
            ),
            Location::Slot { number, lane } => Either::Right(in_slot(number, lane..lane + count)),
            Location::Source => Either::Right(in_slot(0, 0..0)),
        }
    }

    fn name(&self, location: Location) -> String {
        match location {
            Location::Register(id) => self.problem.registers[id].name.clone(),
            Location::Slot { number, .. } => format!("stack slot {number}"),
            Location::Source => "memory".into(),
        }
    }

    fn may_write(&self, location: Location) -> Result<(), String> {
        require(
            location.register().is_none_or(|it| !self.problem.overlaps(it, &self.unsaved)),
            || format!("{} is callee-saved, and is not saved", self.name(location)),
        )
    }

    fn pick_up(&self, from: Location, to: Location, contents: &Contents) -> Result<Load, String> {
        require(![from, to].contains(&Location::Source), || {
            "a transfer is between registers and slots".into()
        })?;
        let count =
            to.register().map_or(self.most_lanes, |it| self.problem.registers[it].lanes.len());
        Ok(self
            .cells(from, count)
            .map(|(cell, bytes)| (contents.held(cell).collect(), bytes))
            .collect())
    }

    fn put_down(
        &self,
        load: Load,
        to: Location,
        contents: &mut Contents,
    ) -> Result<Option<Value>, String> {
        self.may_write(to)?;
        let carried = load.iter().find_map(|it| it.0.last()).map(|it| it.value);
        let (cells, mut load) = (self.cells(to, load.len()), load.into_iter());
        for (cell, room) in cells {
            let (lanes, bytes) = load.next().unwrap_or_default();
            contents.set(cell, lanes, bytes.min(room));
        }
        Ok(carried)
    }

    fn instruction(
        &self,
        instruction: &Instruction,
        step: &Step,
        locations: &[Location],
        contents: &mut Contents,
    ) -> Result<(), String> {
        let operands = &instruction.operands;
        require(locations.len() == operands.len(), || "an operand has no place".into())?;
        let may_commute = |[a, b]: [usize; 2]| {
            instruction.commutable.contains(&[a, b]) || instruction.commutable.contains(&[b, a])
        };
        require(step.commuted.is_none_or(may_commute), || "these operands do not commute".into())?;
        let placed = (0..operands.len()).map(|position| Placed {
            operand: &operands[position],
            lanes: &operands[step.operand_at(position)].lanes,
            location: locations[position],
        });
        for it in placed.clone() {
            self.check_constraint(it, locations)?;
            match it.operand.access {
                Access::Read => self.check_read(it, contents)?,
                Access::Write => {}
                Access::EarlyWrite => self.check_early(it.location, placed.clone())?,
            }
        }
        self.check_results_apart(placed.clone())?;
        contents.clobber(&instruction.clobbers);
        for Placed { operand, lanes, location } in
            placed.clone().filter(|it| it.operand.access != Access::Read)
        {
            if !matches!(operand.constraint, Constraint::Fixed(_)) {
                self.may_write(location)?;
            }
            for (position, (cell, _)) in self.cells(location, lanes.len()).enumerate() {
                let lane = lanes.get(position).copied().flatten();
                contents.set(cell, lane.map(|it| Lane { bytes: Bytes::MAX, ..it }), Bytes::MAX);
            }
        }
        placed.filter(|it| it.operand.is_late).try_for_each(|it| self.check_read(it, contents))
    }

    /// Nothing says which of two results is written last.
    fn check_results_apart<'b>(
        &self,
        operands: impl Iterator<Item = Placed<'b>> + Clone,
    ) -> Result<(), String> {
        let is_chosen = |it: &Placed| {
            it.operand.access != Access::Read
                && matches!(it.operand.constraint, Constraint::Class(_))
        };
        let cells = |it: Placed| self.cells(it.location, 1).map(|it| it.0);
        for [a, b] in operands.filter(is_chosen).array_combinations() {
            require(!cells(a).any(|own| cells(b).contains(&own)), || {
                format!("two results are written to {}", self.name(a.location))
            })?;
        }
        Ok(())
    }

    fn check_constraint(&self, placed: Placed, all: &[Location]) -> Result<(), String> {
        let Placed { operand, location, .. } = placed;
        let is_allowed = match (location, operand.constraint) {
            (Location::Register(id), Constraint::Fixed(fixed)) => id == fixed,
            (Location::Register(id), Constraint::Class(class)) => {
                self.problem.classes[class].registers.contains(&id)
            }
            (Location::Register(id), Constraint::Any) => {
                self.problem.registers[id].lanes.len() == operand.lanes.len()
            }
            (Location::Source, _) => operand.may_fold && operand.access == Access::Read,
            (Location::Slot { .. }, _) => operand.may_fold,
        };
        require(is_allowed, || {
            let name = operand.value().map_or("this operand", |it| &self.problem.values[it].name);
            format!("{name} may not be in {}", self.name(location))
        })?;
        let first_cell = |location| self.cells(location, 1).next().map(|it| it.0);
        let is_with_result =
            |it| all.get(it).is_some_and(|&it| first_cell(it) == first_cell(location));
        require(operand.tied_to.is_none_or(is_with_result), || {
            format!("{} is tied to a result that is elsewhere", self.name(location))
        })
    }

    fn check_read(&self, placed: Placed, contents: &Contents) -> Result<(), String> {
        let Placed { lanes, location, .. } = placed;
        let mut cells = self.cells(location, lanes.len());
        for &lane in lanes {
            let (cell, Some(Lane { value, bytes })) = (cells.next(), lane) else { continue };
            let facts = &self.problem.values[value];
            let is_there = match cell {
                Some((cell, _)) => contents.bytes_of(cell, value) >= bytes,
                None => {
                    location == Location::Source
                        && facts.definition.is_some_and(|it| self.problem.instruction(it).is_cheap)
                }
            };
            require(is_there, || format!("{} may not hold {}", self.name(location), facts.name))?;
        }
        Ok(())
    }

    fn check_early<'b>(
        &self,
        written: Location,
        operands: impl Iterator<Item = Placed<'b>>,
    ) -> Result<(), String> {
        let cells = |location| self.cells(location, 1).map(|it| it.0);
        let is_needed =
            |it: &Placed| it.operand.access == Access::Read && it.lanes.iter().any(Option::is_some);
        let (tied, others): (Vec<_>, Vec<_>) =
            operands.filter(is_needed).partition(|it| it.operand.tied_to.is_some());
        // What a tied operand names may be read a second time.
        let mut others =
            others.iter().filter(|it| tied.iter().all(|tied| tied.location != it.location));
        require(!others.any(|it| cells(it.location).any(|it| cells(written).contains(&it))), || {
            format!("{} is written before an operand in it is read", self.name(written))
        })
    }
}
