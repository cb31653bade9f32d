//! Decides where each spilled virtual register is stored: after its definitions, or where it leaves its
//! register with a value that its slot lacks, whichever runs less often.

use std::collections::HashMap;

use fixedbitset::FixedBitSet;
use index_vec::index_vec;
use itertools::Itertools;

use super::{Action, Edit, constants};
use crate::graph::Weight;
use crate::program::flow::Flow;
use crate::program::function::Function;

/// In `edits`, a `Store` comes in as a point where a virtual register leaves its register.
pub fn place(function: &Function, flow: &Flow, edits: &mut Vec<Edit>) {
    edits.sort_by_key(|it| (it.block, it.index, it.action));
    let (constants, mut needs_slot) =
        (constants(function), FixedBitSet::with_capacity(function.virtual_registers.len()));
    let reads_slot = |it: &&Edit| {
        it.action == Action::ReadSlot
            || (it.action == Action::Reload && constants[it.vreg].is_none())
    };
    needs_slot.extend(edits.iter().filter(reads_slot).map(|it| it.vreg.index()));

    let at_block = edits.iter().copied().into_group_map_by(|it| it.block);
    let mut unsaved_at_exit = index_vec![FixedBitSet::new(); function.blocks.len()];
    let (mut at_evictions, mut after_definitions, mut has_changed) = (Vec::new(), Vec::new(), true);
    while std::mem::take(&mut has_changed) {
        (at_evictions, after_definitions) = (Vec::new(), Vec::new());
        for &block in &flow.order {
            let mut unsaved = FixedBitSet::with_capacity(needs_slot.len());
            flow.predecessors[block]
                .iter()
                .for_each(|&it| unsaved.union_with(&unsaved_at_exit[it]));
            let mut pending = at_block.get(&block).into_iter().flatten().peekable();
            for (index, instruction) in function.blocks[block].code.iter().enumerate() {
                let here = pending.peeking_take_while(|it| it.index == index).collect_vec();
                for edit in here.iter().filter(|it| it.action == Action::Store) {
                    at_evictions.extend(unsaved[edit.vreg.index()].then_some(**edit));
                    unsaved.remove(edit.vreg.index());
                }
                for vreg in instruction.defined().filter(|it| needs_slot[it.index()]) {
                    let is_in_register =
                        !here.iter().any(|it| (it.action, it.vreg) == (Action::WriteSlot, vreg));
                    unsaved.set(vreg.index(), is_in_register);
                    after_definitions.extend(is_in_register.then_some(Edit {
                        block,
                        index: index + 1,
                        action: Action::Store,
                        vreg,
                    }));
                }
            }
            has_changed |= unsaved != unsaved_at_exit[block];
            unsaved_at_exit[block] = unsaved;
        }
    }

    let costs = |stores: &[Edit]| -> HashMap<_, Weight> {
        stores
            .iter()
            .map(|it| (it.vreg, function.blocks[it.block].frequency))
            .into_grouping_map()
            .sum()
    };
    let (early, late) = (costs(&after_definitions), costs(&at_evictions));
    let is_early = |edit: &Edit| early.get(&edit.vreg) <= late.get(&edit.vreg);
    edits.retain(|it| it.action != Action::Store);
    edits.extend(
        after_definitions
            .into_iter()
            .filter(is_early)
            .chain(at_evictions.into_iter().filter(|it| !is_early(it))),
    );
}
