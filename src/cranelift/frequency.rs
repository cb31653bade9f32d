//! How often each block runs, as regalloc2 estimates it. The log has no frequencies.

use super::results::Block;
use crate::graph::Weight;
use crate::pair::CALLS;

/// regalloc2 weighs a use so much more in each loop, down to this depth.
const LOOP_FACTOR: Weight = 4;
const MAX_DEPTH: usize = 10;

/// A loop runs from a block that is jumped back to, up to the last of those jumps. A cold block
/// counts as being in none.
pub fn frequencies(blocks: &[Block], is_cold: &[bool]) -> Vec<Weight> {
    let back_edges = |id: usize| blocks[id].successors.iter().filter(move |&&to| to <= id);
    let mut arriving = vec![0_usize; blocks.len()];
    (0..blocks.len()).flat_map(back_edges).for_each(|&to| arriving[to] += 1);
    // For each open loop, how many of its jumps back are still to come.
    let mut open = Vec::new();
    let frequency = |id: usize| {
        open.extend(Some(arriving[id]).filter(|&it| it > 0));
        let depth = if is_cold[id] { 0 } else { open.len().min(MAX_DEPTH) };
        for _ in back_edges(id) {
            let left = open.pop().map(|it: usize| it - 1);
            open.extend(left.filter(|&it| it > 0));
        }
        CALLS * LOOP_FACTOR.pow(depth as u32)
    };
    (0..blocks.len()).map(frequency).collect()
}
