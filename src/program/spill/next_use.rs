//! How far it is from a point to each live virtual register's next use.
//!
//! Distance counts instructions. An edge to a block that runs less often is long, so a use after a
//! loop is further off than any use within it.

use std::collections::HashMap;

use index_vec::{IndexVec, index_vec};

use crate::program::flow::Flow;
use crate::program::function::{BlockId, Function, VReg};

pub type Distances = HashMap<VReg, u32>;

/// The length of an edge to a block that runs at most a quarter as often.
pub const FAR: u32 = 100_000;

pub struct NextUses {
    pub at_entry: IndexVec<BlockId, Distances>,
}

impl NextUses {
    pub fn of(function: &Function, flow: &Flow) -> Self {
        let mut uses = NextUses { at_entry: index_vec![Distances::new(); function.blocks.len()] };
        let mut is_stale = index_vec![true; function.blocks.len()];
        while is_stale.contains(&true) {
            for &id in flow.order.iter().rev() {
                if std::mem::take(&mut is_stale[id]) {
                    let mut distances = uses.at_exit(function, id);
                    for (index, instruction) in function.blocks[id].code.iter().enumerate().rev() {
                        instruction.defined().for_each(|vreg| _ = distances.remove(&vreg));
                        distances.extend(instruction.used().map(|vreg| (vreg, index as u32)));
                    }
                    if distances != uses.at_entry[id] {
                        uses.at_entry[id] = distances;
                        flow.predecessors[id].iter().for_each(|&it| is_stale[it] = true);
                    }
                }
            }
        }
        uses
    }

    /// Counted from the block's start.
    pub fn at_exit(&self, function: &Function, id: BlockId) -> Distances {
        let (block, mut distances) = (&function.blocks[id], Distances::new());
        for &successor in &block.successors {
            let is_rare = function.blocks[successor].frequency * 4 <= block.frequency;
            let length = block.code.len() as u32 + if is_rare { FAR } else { 0 };
            for (&vreg, &distance) in &self.at_entry[successor] {
                let known = distances.entry(vreg).or_insert(u32::MAX);
                *known = distance.saturating_add(length).min(*known);
            }
        }
        distances
    }
}
