//! Notes where each instruction of the problem stands in LLVM's function, for writing back.

use index_vec::IndexVec;
use itertools::Itertools;

use super::align::Side;
use super::facts::Facts;
use super::form::{Form, Kind};
use super::register_file::RegisterFile;
use crate::llvm::apply::{Anchored, AnchoredBlock, Anchors, Monitor};
use crate::model::{Location, Point, RegisterId};

/// `points` has the instruction that each statement is. `None` without the plugin.
pub fn anchors(
    facts: &Facts,
    before: Side,
    file: &RegisterFile,
    points: &[Option<Point>],
) -> Option<Anchors> {
    let fingerprint = facts.fingerprint?;
    let block = |position| {
        let mut block = AnchoredBlock::default();
        for (ordinal, (statement, _)) in before.listing.code(position).enumerate() {
            let form = &before.forms[statement];
            match points[statement] {
                Some(_) => {
                    let physical = form.tracked.iter().map(|it| file.find(it.1)).collect();
                    let monitor = monitor(form, file);
                    block.instructions.push(Anchored { ordinal, monitor, physical })
                }
                None => {
                    block.fixed_transfers.extend(fixed_ends(form, file).map(|it| (ordinal, it)))
                }
            }
        }
        block
    };
    let exchange = |name: &str| {
        let known = file.machine.find(name)?;
        file.machine.file.banks[known.family.bank][known.row].exchange.clone()
    };
    let members = file.convention.classes.values().flatten().filter_map(|it| file.named(it));
    let settled = facts.settled_classes().filter_map(|it| file.class_members(it, None)).flatten();
    Some(Anchors {
        settled: settled.flat_map(|it| file.units(it)).map(|it| it.index()).collect(),
        fingerprint: fingerprint.into(),
        blocks: (0..before.listing.body.blocks.len()).map(block).collect(),
        first_slot: before.listing.stack_objects,
        in_classes: members.map(RegisterId::index).collect(),
        exchanges: file.registers.iter().map(|it| exchange(&it.name)).collect::<IndexVec<_, _>>(),
    })
}

fn monitor(form: &Form, file: &RegisterFile) -> Option<Monitor> {
    let (machine, opcode) = (&file.machine.file, form.statement.opcode());
    let arms = machine.exclusive_loads.matches(opcode).then_some(Monitor::Arms);
    arms.or(machine.exclusive_stores.matches(opcode).then_some(Monitor::Tests))
}

/// The destination and the source, of a copy or a spill that names no virtual register.
fn fixed_ends(form: &Form, file: &RegisterFile) -> Option<[Location; 2]> {
    let registers = form.explicit().map(|it| file.find(it).map(Location::Register));
    let registers: Vec<Location> = registers.collect::<Option<_>>()?;
    let slot = form.slot.map(|number| Location::Slot { number, lane: 0 });
    match form.kind {
        Kind::Copy => registers.into_iter().collect_array(),
        Kind::Spill if form.stores() => Some([slot?, *registers.first()?]),
        Kind::Spill => Some([*registers.first()?, slot?]),
        _ => None,
    }
}
