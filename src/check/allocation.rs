//! Proves that an allocation gives every operand its value, on every path, within its constraints.
//!
//! It follows which values each register unit and stack slot is sure to hold, and how many bytes of
//! each. It reads only the problem and the allocation.

use std::collections::{BTreeSet, HashMap, HashSet};

use index_vec::{IndexVec, index_vec};
use itertools::Itertools;

use crate::model::{
    Access, Action, Allocation, BlockId, Bytes, Constraint, Instruction, Lane, Location, Operand,
    Point, Problem, Unit, Value,
};

#[derive(Debug, PartialEq)]
pub struct Flaw {
    pub block: BlockId,
    /// The index of the step, unless the fault is the block's.
    pub step: Option<usize>,
    pub cause: String,
}

pub fn verify(problem: &Problem, allocation: &Allocation) -> Result<(), Flaw> {
    let saves = allocation.blocks.iter().flatten().filter_map(|it| match it.action {
        Action::Save(register) => Some(&problem.registers[register].lanes),
        _ => None,
    });
    let saved = saves.flatten().map(|it| it.0).collect_vec();
    let unsaved = problem.callee_saved.iter().copied().filter(|it| !saved.contains(it)).collect();
    let checker = Checker { problem, allocation, unsaved };
    let mut at_entry = Contents::default();
    for &(unit, value) in &problem.parameters {
        at_entry.cells.insert(Cell::Unit(unit), vec![Lane { value, bytes: Bytes::MAX }]);
    }
    let mut entries: IndexVec<BlockId, Option<Contents>> = index_vec![None; problem.blocks.len()];
    entries[Problem::ENTRY] = Some(at_entry);
    // What is known only shrinks, so a flaw that shows on the way is there at the end too.
    let mut stale = BTreeSet::from([Problem::ENTRY]);
    while let Some(id) = stale.pop_first() {
        let at_exit = checker.run_block(id, entries[id].clone().unwrap_or_default())?;
        for &next in &problem.blocks[id].successors {
            let arriving = checker.through_phis(id, next, &at_exit);
            let known = entries[next].as_ref().map_or(arriving.clone(), |it| it.meet(&arriving));
            if entries[next].replace(known.clone()) != Some(known) {
                stale.insert(next);
            }
        }
    }
    Ok(())
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Cell {
    Unit(Unit),
    Slot { number: u32, lane: usize },
}

#[derive(Clone, Default, PartialEq)]
struct Contents {
    /// No list is empty, and each is in the order of its values.
    cells: HashMap<Cell, Vec<Lane>>,
    /// The phis that got nothing defined on every path here. Any place holds those.
    undefined: BTreeSet<Value>,
}

impl Contents {
    fn held(&self, cell: Cell) -> &[Lane] {
        self.cells.get(&cell).map_or(&[], Vec::as_slice)
    }

    fn bytes_of(&self, cell: Cell, value: Value) -> Bytes {
        let held = self.held(cell).iter().find(|it| it.value == value).map(|it| it.bytes);
        if self.undefined.contains(&value) { Bytes::MAX } else { held.unwrap_or(0) }
    }

    /// Only so many bytes of each arrive.
    fn set(&mut self, cell: Cell, lanes: impl IntoIterator<Item = Lane>, limit: Bytes) {
        let cut = lanes.into_iter().map(|it| Lane { bytes: it.bytes.min(limit), ..it });
        let lanes = cut.filter(|it| it.bytes > 0).sorted_by_key(|it| it.value).collect_vec();
        _ = if lanes.is_empty() {
            self.cells.remove(&cell)
        } else {
            self.cells.insert(cell, lanes)
        };
    }

    /// A value that is defined anew is no longer what its old places hold.
    fn forget(&mut self, is_stale: impl Fn(Value) -> bool) {
        self.undefined.retain(|&it| !is_stale(it));
        self.cells.retain(|_, lanes| {
            lanes.retain(|it| !is_stale(it.value));
            !lanes.is_empty()
        });
    }

    fn meet(&self, other: &Contents) -> Contents {
        let undefined = self.undefined.intersection(&other.undefined).copied().collect();
        let mut met = Contents { cells: HashMap::new(), undefined };
        for &cell in self.cells.keys().chain(other.cells.keys()).unique() {
            let values = self.held(cell).iter().chain(other.held(cell)).map(|it| it.value).unique();
            let common = |value| Lane {
                value,
                bytes: self.bytes_of(cell, value).min(other.bytes_of(cell, value)),
            };
            met.set(cell, values.map(common), Bytes::MAX);
        }
        met
    }
}

struct Checker<'a> {
    problem: &'a Problem,
    allocation: &'a Allocation,
    /// Callee-saved, and not saved.
    unsaved: HashSet<Unit>,
}

fn require(holds: bool, cause: impl FnOnce() -> String) -> Result<(), String> {
    if holds { Ok(()) } else { Err(cause()) }
}

impl Checker<'_> {
    fn run_block(&self, block: BlockId, mut contents: Contents) -> Result<Contents, Flaw> {
        let instructions = &self.problem.blocks[block].instructions;
        let all_cheap = |range| {
            instructions
                .get(range)
                .is_some_and(|it: &[Instruction]| it.iter().all(|it| it.is_cheap))
        };
        let mut next = 0;
        for (step, it) in self.allocation.blocks[block].iter().enumerate() {
            let result = match it.action {
                Action::Run { index, ref locations } => {
                    let is_in_order = index < instructions.len() && all_cheap(next..index);
                    next = index + 1;
                    require(is_in_order, || "an instruction is missing or out of order".into())
                        .and_then(|()| {
                            self.run(&instructions[index], locations, true, &mut contents)
                        })
                }
                Action::Repeat { of, ref locations } => self.repeat(of, locations, &mut contents),
                Action::Transfer { to, from } => self.transfer(to, from, &mut contents),
                Action::Save(_) => Ok(()),
            };
            result.map_err(|cause| Flaw { block, step: Some(step), cause })?;
        }
        let missing = || Flaw { block, step: None, cause: "an instruction is missing".into() };
        all_cheap(next..instructions.len()).then_some(contents).ok_or_else(missing)
    }

    /// Each phi's result is wherever its source is.
    fn through_phis(&self, from: BlockId, to: BlockId, before: &Contents) -> Contents {
        let phis = &self.problem.blocks[to].phis;
        let results: HashSet<Value> = phis.iter().map(|it| it.result).collect();
        let mut after = before.clone();
        after.forget(|it| results.contains(&it));
        let mut readers: HashMap<Value, Vec<(Value, Bytes)>> = HashMap::new();
        for phi in phis {
            let source = phi.sources.iter().find(|it| it.0 == from).and_then(|it| it.1);
            match source.filter(|it| !before.undefined.contains(&it.value)) {
                Some(it) => readers.entry(it.value).or_default().push((phi.result, it.bytes)),
                None => _ = after.undefined.insert(phi.result),
            }
        }
        for (&cell, held) in &before.cells {
            let renamed = held.iter().flat_map(|held| {
                // If all of the source is there, so is all that the result has from it.
                readers.get(&held.value).into_iter().flatten().map(|&(value, bytes)| Lane {
                    value,
                    bytes: if held.bytes >= bytes { Bytes::MAX } else { held.bytes },
                })
            });
            let lanes = after.held(cell).iter().copied().chain(renamed).collect_vec();
            after.set(cell, lanes, Bytes::MAX);
        }
        after
    }

    /// A slot has as many lanes as are put in it.
    fn cells(&self, location: Location, count: usize) -> Vec<(Cell, Bytes)> {
        match location {
            Location::Register(id) => {
                self.problem.registers[id].lanes.iter().map(|it| (Cell::Unit(it.0), it.1)).collect()
            }
            Location::Slot { number, lane } => {
                (lane..lane + count).map(|lane| (Cell::Slot { number, lane }, Bytes::MAX)).collect()
            }
            Location::Source => Vec::new(),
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
        let is_unsaved =
            |it: &(Cell, _)| matches!(it.0, Cell::Unit(it) if self.unsaved.contains(&it));
        require(!self.cells(location, 0).iter().any(is_unsaved), || {
            format!("{} is callee-saved, and is not saved", self.name(location))
        })
    }

    fn transfer(
        &self,
        to: Location,
        from: Location,
        contents: &mut Contents,
    ) -> Result<(), String> {
        self.may_write(to)?;
        let count = self.cells(to, 0).len().max(self.cells(from, 0).len());
        require(count > 0, || "a transfer needs a register".into())?;
        let carried = self.cells(from, count).into_iter();
        let mut carried = carried
            .map(|(cell, bytes)| (contents.held(cell).to_vec(), bytes))
            .collect_vec()
            .into_iter();
        for (cell, room) in self.cells(to, count) {
            let (lanes, bytes) = carried.next().unwrap_or_default();
            contents.set(cell, lanes, bytes.min(room));
        }
        Ok(())
    }

    fn repeat(
        &self,
        of: Point,
        locations: &[Location],
        contents: &mut Contents,
    ) -> Result<(), String> {
        let instruction = self.problem.instruction(of);
        require(instruction.is_cheap, || "this instruction cannot be repeated".into())?;
        self.run(instruction, locations, false, contents)
    }

    fn run(
        &self,
        instruction: &Instruction,
        locations: &[Location],
        is_original: bool,
        contents: &mut Contents,
    ) -> Result<(), String> {
        require(locations.len() == instruction.operands.len(), || {
            "an operand has no place".into()
        })?;
        let operands = || instruction.operands.iter().zip(locations.iter().copied());
        for (operand, location) in operands() {
            self.check_constraint(operand, location, locations)?;
            match operand.access {
                Access::Read => self.check_read(operand, location, contents)?,
                Access::Write => {}
                Access::EarlyWrite => self.check_early(location, operands())?,
            }
        }
        for &(unit, surviving) in instruction.clobbers.iter() {
            contents.set(Cell::Unit(unit), contents.held(Cell::Unit(unit)).to_vec(), surviving);
        }
        for (operand, location) in operands().filter(|it| it.0.access != Access::Read) {
            if !matches!(operand.constraint, Constraint::Fixed(_)) {
                self.may_write(location)?;
            }
            let cells = self.cells(location, operand.lanes.len());
            for ((cell, _), &lane) in cells.into_iter().zip(&operand.lanes) {
                let is_new = |it: &Lane| is_original && !self.problem.values[it.value].is_constant;
                if let Some(new) = lane.filter(is_new) {
                    contents.forget(|it| it == new.value);
                }
                contents.set(cell, lane.map(|it| Lane { bytes: Bytes::MAX, ..it }), Bytes::MAX);
            }
        }
        Ok(())
    }

    fn check_constraint(
        &self,
        operand: &Operand,
        location: Location,
        all: &[Location],
    ) -> Result<(), String> {
        let is_allowed = match (location, &operand.constraint) {
            (Location::Register(id), Constraint::Fixed(fixed)) => id == *fixed,
            (Location::Register(id), constraint) => {
                let lanes = &self.problem.registers[id].lanes;
                let is_in_class = |it: &(Unit, _)| match constraint {
                    Constraint::Class(units) => units.contains(it.0.index()),
                    _ => true,
                };
                lanes.len() == operand.lanes.len() && lanes.iter().all(is_in_class)
            }
            (Location::Source, _) => operand.may_fold && operand.access == Access::Read,
            (Location::Slot { .. }, _) => operand.may_fold,
        };
        require(is_allowed, || format!("this operand cannot be in {}", self.name(location)))?;
        let first_cell = |location| self.cells(location, 1).first().map(|it| it.0);
        let is_with_result =
            |it| all.get(it).is_some_and(|&it| first_cell(it) == first_cell(location));
        require(operand.tied_to.is_none_or(is_with_result), || {
            format!("{} is tied to a result that is elsewhere", self.name(location))
        })
    }

    fn check_read(
        &self,
        operand: &Operand,
        location: Location,
        contents: &Contents,
    ) -> Result<(), String> {
        let cells = self.cells(location, operand.lanes.len());
        let lanes = operand.lanes.iter().enumerate().filter_map(|(at, it)| Some((at, (*it)?)));
        for (position, Lane { value, bytes }) in lanes {
            let facts = &self.problem.values[value];
            let is_there = match cells.get(position) {
                Some(&(cell, _)) => contents.bytes_of(cell, value) >= bytes,
                None => facts.definition.is_some_and(|it| self.problem.instruction(it).is_cheap),
            };
            require(is_there, || format!("{} may not hold {}", self.name(location), facts.name))?;
        }
        Ok(())
    }

    fn check_early<'a>(
        &self,
        written: Location,
        operands: impl Iterator<Item = (&'a Operand, Location)>,
    ) -> Result<(), String> {
        let cells = |location| self.cells(location, 1).into_iter().map(|it| it.0);
        let is_needed = |it: &Operand| it.access == Access::Read && it.value().is_some();
        let (tied, others): (Vec<_>, Vec<_>) =
            operands.filter(|it| is_needed(it.0)).partition(|it| it.0.tied_to.is_some());
        // What a tied operand names may be read a second time.
        let mut others = others.iter().filter(|it| tied.iter().all(|tied| tied.1 != it.1));
        require(!others.any(|it| cells(it.1).any(|it| cells(written).contains(&it))), || {
            format!("{} is written before an operand in it is read", self.name(written))
        })
    }
}
