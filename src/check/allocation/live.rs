//! The values that are still needed where each block begins.
//!
//! The checker forgets the others, or every dead stack slot would be carried through every later
//! block. No value is needed on the way into the block that defines it, so what an earlier round of
//! a loop left behind is forgotten too. Forgetting only makes the checker stricter.

use index_vec::{IndexVec, index_vec};

use crate::model::{Access, Allocation, BlockId, Problem, Value};

/// For each block, in order, without the results of its phis and without constants.
pub fn live_in(problem: &Problem, allocation: &Allocation) -> IndexVec<BlockId, Vec<Value>> {
    let mut predecessors = index_vec![Vec::new(); problem.blocks.len()];
    let mut homes = index_vec![None; problem.values.len()];
    let mut uses: Vec<(Value, BlockId)> = Vec::new();
    for (id, block) in problem.blocks.iter_enumerated() {
        block.successors.iter().for_each(|&it| predecessors[it].push(id));
        let operands = block.instructions.iter().flat_map(|it| &it.operands);
        let written = operands.filter(|it| it.access != Access::Read).flat_map(|it| &it.lanes);
        written.flatten().for_each(|it| homes[it.value] = Some(id));
        for phi in &block.phis {
            homes[phi.result] = Some(id);
            uses.extend(phi.sources.iter().filter_map(|&(from, it)| Some((it?.value, from))));
        }
    }
    // A repeated instruction reads its operands where it stands.
    for (site, steps) in allocation.sites() {
        let points = steps.iter().filter_map(|it| it.action.instruction(site.block));
        let operands = points.filter_map(|it| problem.get(it)).flat_map(|it| &it.operands);
        let read = operands.filter(|it| it.access == Access::Read).flat_map(|it| &it.lanes);
        uses.extend(read.flatten().map(|it| (it.value, site.block)));
    }
    uses.retain(|&(value, block)| {
        homes[value] != Some(block) && !problem.values[value].is_constant
    });
    uses.sort_unstable();

    let mut live_in: IndexVec<BlockId, Vec<Value>> = index_vec![Vec::new(); problem.blocks.len()];
    let mut pending = Vec::new();
    for (value, block) in uses {
        pending.push(block);
        while let Some(block) = pending.pop() {
            if homes[value] != Some(block) && live_in[block].last() != Some(&value) {
                live_in[block].push(value);
                pending.extend(&predecessors[block]);
            }
        }
    }
    live_in
}
