//! The lanes of registers and virtual registers, and which of them an instruction touches.

use itertools::Itertools;

use super::function::{Arg, Function, Instruction, Op};
use crate::target::{Class, Part, Reg, Target};

/// The register's units, so ordered that a part has the same lanes in every register of a class.
pub fn lanes(target: &Target, reg: Reg) -> Vec<usize> {
    let is_outside = |unit, part| {
        target.part_of(reg, Some(part)).is_none_or(|it| !target.units(it).contains(&unit))
    };
    let mut units = target.units(reg).to_vec();
    units.sort_by_cached_key(|&unit| target.parts().map(|it| is_outside(unit, it)).collect_vec());
    units
}

/// The positions of a part's lanes among those of a virtual register of this class. Where its registers
/// differ in width, a virtual register has the lanes of the narrowest.
pub fn positions(target: &Target, class: Class, part: Option<Part>) -> Vec<usize> {
    let count = target.members(class).map(|it| target.units(it).len()).min().unwrap_or(1);
    let example = target.members(class).find_map(|it| Some((it, target.part_of(it, part)?)));
    let Some((whole, part)) = example else { return (0..count).collect() };
    let all = lanes(target, whole);
    let position = |unit| all.iter().take(count).position(|&it| it == unit);
    lanes(target, part).into_iter().filter_map(position).collect()
}

/// A read or a write of an operand, or of a part of it.
#[derive(Clone, Copy, PartialEq)]
pub struct Touch {
    /// Its index among the defs, then the uses.
    pub operand: usize,
    pub arg: Arg,
    pub part: Option<Part>,
    pub is_write: bool,
}

impl Function {
    /// The writes come first. A virtual register that is among the uses only because the rest of it
    /// outlasts a write to one part is not read.
    pub fn touches(&self, instruction: &Instruction) -> Vec<Touch> {
        let mut touches = Vec::new();
        for (operand, &arg) in instruction.defs.iter().chain(&instruction.uses).enumerate() {
            let touch =
                |part| Touch { operand, arg, part, is_write: operand < instruction.defs.len() };
            let partial = match &instruction.op {
                Op::Machine(op) => op.partial.iter().find(|it| it.operand == operand),
                _ => None,
            };
            match (partial, &instruction.op) {
                _ if matches!(arg, Arg::Number(_)) => {}
                (Some(partial), _) => {
                    touches.extend(partial.parts.iter().map(|&it| touch(Some(it))))
                }
                (None, &Op::Extract(part)) if operand == 1 => touches.push(touch(Some(part))),
                (None, _) => touches.push(touch(None)),
            }
        }
        touches
    }
}
