//! Which virtual registers are known to hold one value, and so need not interfere.

use std::collections::HashMap;

use index_vec::IndexVec;

use super::flow::Flow;
use super::function::{Arg, Block, Function, Instruction, Op, VReg};

/// For each virtual register, the first of a chain of copies that it comes from. Only those with one
/// definition are followed, since those hold the same value wherever both are live.
pub fn originals(function: &Function) -> IndexVec<VReg, VReg> {
    let mut originals: IndexVec<VReg, VReg> = function.virtual_registers.indices().collect();
    if function.traits.has_left_ssa {
        let counts = function.definition_counts();
        let code = Flow::of(function).order.into_iter().flat_map(|id| &function.blocks[id].code);
        for (to, from) in code.filter(|it| it.op == Op::Copy).flat_map(Instruction::pairs) {
            if let Some((to, from)) =
                to.vreg().zip(from.vreg()).filter(|it| counts[it.0] == 1 && counts[it.1] == 1)
            {
                originals[to] = originals[from];
            }
        }
    }
    originals
}

#[derive(Clone, Copy, PartialEq)]
enum Value {
    /// What that original holds.
    Of(Arg),
    /// What the block's instruction at this index wrote there.
    Written(usize, Arg),
}

/// The values within one block.
pub struct Values<'a> {
    function: &'a Function,
    originals: &'a IndexVec<VReg, VReg>,
    /// In order: the index of an instruction, and what it left there.
    writes: HashMap<Arg, Vec<(usize, Value)>>,
}

impl<'a> Values<'a> {
    pub fn of(function: &'a Function, block: &Block, originals: &'a IndexVec<VReg, VReg>) -> Self {
        let mut values = Values { function, originals, writes: HashMap::new() };
        for (index, instruction) in block.code.iter().enumerate() {
            for (position, &def) in instruction.defs.iter().enumerate() {
                let source = instruction.uses.get(position).filter(|_| instruction.op == Op::Copy);
                let value =
                    source.map_or(Value::Written(index, def), |&it| values.before(index, it));
                // Writing a register changes those that overlap it.
                let aliases =
                    if let Arg::Reg(reg) = def { function.target.conflicts(reg) } else { &[] };
                for alias in aliases.iter().map(|&it| Arg::Reg(it)).filter(|&it| it != def) {
                    values
                        .writes
                        .entry(alias)
                        .or_default()
                        .push((index, Value::Written(index, alias)));
                }
                values.writes.entry(def).or_default().push((index, value));
            }
        }
        values
    }

    /// Whether the two hold one value just before the instruction at this index.
    pub fn are_equal(&self, index: usize, a: Arg, b: Arg) -> bool {
        let is_followed =
            |it: Arg| it.vreg().is_some() || !self.function.traits.keeps_released_graph;
        is_followed(a) && is_followed(b) && self.before(index, a) == self.before(index, b)
    }

    fn before(&self, index: usize, arg: Arg) -> Value {
        let writes = self
            .writes
            .get(&arg)
            .map_or(&[][..], |it| &it[..it.partition_point(|it| it.0 < index)]);
        writes.last().map_or_else(
            || Value::Of(arg.vreg().map_or(arg, |vreg| Arg::VReg(self.originals[vreg]))),
            |it| it.1,
        )
    }
}
