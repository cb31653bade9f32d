//! Finds a register for a spilled node, by [swaps](super::swap) that clear it of the node's neighbours.
//!
//! Select gives up on a node whose neighbours happen to hold all its registers. Where a few registers
//! are in demand, such as the four of x86 that have a low byte, that is often bad luck.

use std::cmp::Reverse;

use itertools::Itertools;

use super::affinities::{Affinities, Rank};
use super::swap::{Cutter, Wish};
use super::{Draft, adopt, with_registers};
use crate::alloc::{Method, Run, Stopped};
use crate::graph::merged::Place;
use crate::graph::{Graph, Node};
use crate::target::Reg;

/// In edges looked at, for each node of the graph.
const WORK: u64 = 200;
const REACH: usize = 200;

/// The dearest spills come first. It takes no care of moves, which the search after it mends.
pub fn rescue_spills(run: &mut Run) -> Result<(), Stopped> {
    let merged = run.graph();
    let spilled =
        merged.groups_in(Place::Spilled).sorted_by_key(|&it| Reverse(merged.spill_cost(it)));
    if spilled.len() == 0 {
        return Ok(());
    }
    let open = merged.contract(|it| matches!(merged.place(it), Place::Colored(_) | Place::Spilled));
    // A spilled node holds a register that the target lacks, and so is in nobody's way.
    let none = Reg::new(merged.target().register_count());
    let colors = open.origin.iter().map(|&group| merged.color(group).unwrap_or(none));
    let mut rescuer = Rescuer::new(&open.graph, Draft::new(with_registers(&open.graph, colors)));
    for group in spilled {
        let node = open.origin.binary_search(&group).expect("a spilled group is open");
        rescuer.find_register(node);
        adopt(run, &open, Method::Rescue, rescuer.draft.take_changes())?;
    }
    Ok(())
}

struct Rescuer<'a> {
    moves: Affinities<'a>,
    cutter: Cutter,
    draft: Draft,
}

impl<'a> Rescuer<'a> {
    fn new(graph: &'a Graph, draft: Draft) -> Self {
        let mut moves = Affinities::of(graph);
        moves.horizon = Rank::new(0);
        Rescuer { cutter: Cutter::new(&moves), moves, draft }
    }

    fn find_register(&mut self, node: Node) {
        let graph = self.moves.graph;
        for reg in graph.allowed(node) {
            if graph.neighbors(node).iter().all(|&neighbor| self.clear(neighbor, node, reg)) {
                return self.draft.set(node, reg);
            }
            self.draft.roll_back(0);
        }
    }

    /// Takes `neighbor` off `reg` if it is there, without putting another neighbour of `node` on it.
    fn clear(&mut self, neighbor: Node, node: Node, reg: Reg) -> bool {
        let (graph, from) = (self.moves.graph, self.draft.colors[neighbor]);
        let blocks = |other: Reg| graph.target().conflict(reg, other);
        self.cutter.work += 1;
        if self.cutter.work > WORK * graph.node_count() as u64 {
            return false;
        }
        !blocks(from)
            || graph.allowed(neighbor).filter(|&to| !blocks(to)).any(|to| {
                let (anchor, colors) = (graph.node_of(to), &self.draft.colors);
                let wish = Wish { node: neighbor, to, anchor, limit: i64::MAX, reach: REACH };
                let would_block = |&it: &Node| colors[it] == to && graph.interfere(it, node);
                let is_clear = self.cutter.cut(&self.moves, colors, wish).is_ok()
                    && !self.cutter.set.iter().any(would_block);
                if is_clear {
                    self.draft.swap(&self.cutter.set, [from, to]);
                }
                is_clear
            })
    }
}
