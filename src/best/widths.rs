//! How many bytes of each value matter, and so how wide its transfers and folded accesses must be.

use index_vec::{IndexVec, index_vec};

use super::items::Items;
use super::lanes::named_registers;
use crate::model::{Access, Allocation, Bytes, Constraint, Location, Operand, Problem, Value};

/// Over all reads of a value, and of the phis that it feeds.
#[derive(Clone, Copy, PartialEq)]
pub struct Width {
    /// The widest register that it is read from. A compiler may count on bits beyond the value,
    /// which its definition has extended.
    pub reach: Bytes,
    /// The most and the least of it that a read needs.
    pub most: Bytes,
    pub least: Bytes,
    /// The compiler has it written straight to a slot, where it lacks that extension. A narrow
    /// reload makes up for it.
    is_narrow_in_memory: bool,
}

pub struct Widths(IndexVec<Value, Width>);

impl std::ops::Index<Value> for Widths {
    type Output = Width;

    fn index(&self, value: Value) -> &Width {
        &self.0[value]
    }
}

impl Width {
    fn with(self, other: Width) -> Width {
        Width {
            reach: self.reach.max(other.reach),
            most: self.most.max(other.most),
            least: self.least.min(other.least),
            ..self
        }
    }

    /// Of a store or a reload.
    pub fn in_memory(self) -> Bytes {
        if self.is_narrow_in_memory { self.most } else { self.reach }
    }
}

/// Each of the operand's values, with the bytes that it needs and those that its register has.
fn sizes<'a>(
    problem: &'a Problem,
    items: &'a Items,
    operand: &'a Operand,
) -> impl Iterator<Item = (Value, Bytes, Bytes)> + 'a {
    let example = named_registers(problem, operand).first().map(|&it| &problem.registers[it].lanes);
    operand.lanes.iter().enumerate().filter_map(move |(at, &lane)| {
        let room = example.and_then(|it| it.get(at)).map_or(Bytes::MAX, |it| it.1);
        Some((canonical(items, lane?.value), lane?.bytes.min(room), room))
    })
}

fn canonical(items: &Items, value: Value) -> Value {
    let (item, lane) = items.of[value];
    items[item].lanes[lane]
}

impl Widths {
    pub fn of(problem: &Problem, items: &Items, given: &[&Allocation]) -> Widths {
        let unread = Width { reach: 0, most: 0, least: Bytes::MAX, is_narrow_in_memory: false };
        let mut widths = Widths(index_vec![unread; problem.values.len()]);
        let operands = problem.instructions().flat_map(|it| &it.1.operands);
        let reads = operands.filter(|it| it.access == Access::Read);
        for (value, bytes, reach) in reads.flat_map(|it| sizes(problem, items, it)) {
            widths.0[value] =
                widths[value].with(Width { reach, most: bytes, least: bytes, ..unread });
        }
        widths.spread(problem, items, |result, source, bytes| {
            let passed =
                Width { most: result.most.min(bytes), least: result.least.min(bytes), ..result };
            (result, source.with(passed))
        });
        for (_, operand, location) in given.iter().flat_map(|it| it.placed_operands(problem)) {
            if operand.access != Access::Read && matches!(location, Location::Slot { .. }) {
                let is_narrow = !widths.allows_fold(problem, items, operand, operand);
                for (value, ..) in sizes(problem, items, operand) {
                    widths.0[value].is_narrow_in_memory |= is_narrow;
                }
            }
        }
        widths.spread(problem, items, |result, source, _| {
            let is_narrow_in_memory = result.is_narrow_in_memory || source.is_narrow_in_memory;
            (Width { is_narrow_in_memory, ..result }, source)
        });
        widths
    }

    /// Applies `rule` to each phi and source, with the bytes that pass, until nothing changes.
    fn spread(
        &mut self,
        problem: &Problem,
        items: &Items,
        rule: impl Fn(Width, Width, Bytes) -> (Width, Width),
    ) {
        let mut is_changed = true;
        while std::mem::take(&mut is_changed) {
            for phi in problem.blocks.iter().rev().flat_map(|it| &it.phis) {
                for lane in phi.sources.iter().filter_map(|it| it.1) {
                    let [result, source] = [phi.result, lane.value].map(|it| canonical(items, it));
                    let before = (self[result], self[source]);
                    let after = rule(before.0, before.1, lane.bytes);
                    is_changed |= after != before;
                    (self.0[result], self.0[source]) = after;
                }
            }
        }
    }

    /// Whether a slot can stand for `operand` while it has the values of `held`.
    pub fn allows_fold(
        &self,
        problem: &Problem,
        items: &Items,
        operand: &Operand,
        held: &Operand,
    ) -> bool {
        let rooms = sizes(problem, items, operand).map(|it| it.2);
        let mut lanes = sizes(problem, items, held).map(|it| it.0).zip(rooms);
        // A compiler folds a write to part of a register only if it then writes all of the slot.
        let is_part = matches!(operand.constraint, Constraint::Class(it) if problem.classes[it].is_of_parts());
        match operand.access {
            Access::Read => {
                lanes.all(|(it, room)| !self[it].is_narrow_in_memory || room <= self[it].most)
            }
            _ => is_part || lanes.all(|(it, room)| room >= self[it].in_memory()),
        }
    }
}
