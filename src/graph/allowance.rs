//! The registers that each node is allowed, as a table. Few of its rows differ.

use std::cmp::Reverse;

use fixedbitset::FixedBitSet;
use foldhash::HashMap;
use index_vec::IndexVec;
use itertools::Itertools;

use super::{Graph, Node};
use crate::target::Reg;

#[derive(Clone)]
pub struct Allowance {
    row_of: IndexVec<Node, u32>,
    /// Each with the number of virtual registers that have it.
    rows: Vec<(FixedBitSet, usize)>,
}

impl Allowance {
    pub fn of(graph: &Graph) -> Self {
        let (mut rows, mut known) = (Vec::new(), HashMap::default());
        let mut row_of = |node: Node| {
            let own = graph.virtual_registers.get(node).map(|it| (it.class, it.pin));
            let row = *known.entry((own.ok_or(node), graph.barred(node))).or_insert_with(|| {
                let allowed = match graph.as_register(node) {
                    Some(reg) => FixedBitSet::from_iter([reg.index()]),
                    None => graph.allowed(node).map(Reg::index).collect(),
                };
                rows.push((allowed, 0));
                rows.len() - 1
            });
            rows[row].1 += usize::from(own.is_some());
            row as u32
        };
        Allowance { row_of: graph.nodes().map(&mut row_of).collect(), rows }
    }

    pub fn allows(&self, node: Node, reg: Reg) -> bool {
        self.rows[self.row_of[node] as usize].0.contains(reg.index())
    }

    pub fn of_node(&self, node: Node) -> impl Iterator<Item = Reg> + '_ {
        self.rows[self.row_of[node] as usize].0.ones().map(Reg::new)
    }

    /// The registers that some virtual register may have.
    pub fn palette(&self) -> Vec<Reg> {
        let rows = self.rows.iter().filter(|it| it.1 > 0);
        rows.flat_map(|it| it.0.ones()).sorted().dedup().map(Reg::new).collect()
    }

    /// The sets that many nodes are confined to, such as the registers that survive a call,
    /// commonest first. Each leaves out at least `left_out` registers of the palette.
    pub fn scarce_sets(&self, left_out: usize) -> Vec<Vec<Reg>> {
        let (sizes, mut counts) =
            (2..=self.palette().len().saturating_sub(left_out), HashMap::default());
        for (row, count) in self.rows.iter().filter(|it| sizes.contains(&it.0.count_ones(..))) {
            *counts.entry(row.ones().map(Reg::new).collect_vec()).or_insert(0) += count;
        }
        let common = counts.into_iter().filter(|(set, count)| *count >= set.len());
        common.map(|(set, count)| (Reverse(count), set)).sorted().map(|it| it.1).collect()
    }
}
