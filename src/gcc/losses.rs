//! What a colouring of IRA's graph pays for: the moves that it leaves, and the nodes in memory.

use std::cmp::Reverse;

use itertools::Itertools;

use super::Ira;
use crate::check::check;
use crate::graph::{Assignment, MoveId, Node, Weight};

/// What a move between registers costs in IRA's tables, where a move's weight is its frequency.
pub(super) const MOVE_COST: i64 = 2;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Loss {
    Move(MoveId),
    Spill(Node),
}

impl Ira {
    /// What memory costs a node in its own region, in the unit of a move's weight.
    pub fn spill_weight(&self, node: Node) -> Weight {
        let own = &self.allocnos[node];
        if own.caps.is_some() { 0 } else { (own.spill_cost / MOVE_COST).max(0) as Weight }
    }

    /// The heaviest first. A move to or from memory is in its spill's cost, unless it is on a border.
    pub fn losses(&self, assignment: &Assignment) -> Vec<(Loss, Weight)> {
        let Ok(price) = check(&self.graph_of_steps, assignment) else { return Vec::new() };
        let is_own = |&id: &MoveId| {
            let mut ends = self.graph.moves()[id].ends.into_iter();
            self.moves[id].motive == super::Motive::Border
                || ends.all(|it| assignment.get(it) != Some(&None))
        };
        let moves = price
            .remaining
            .into_iter()
            .filter(is_own)
            .map(|id| (Loss::Move(id), self.graph.moves()[id].weight));
        let spills = price.spilled.into_iter().map(|it| (Loss::Spill(it), self.spill_weight(it)));
        moves.chain(spills).filter(|it| it.1 > 0).sorted_by_key(|it| Reverse(it.1)).collect()
    }

    /// Of IRA's own colouring.
    pub fn cost(&self) -> Weight {
        self.losses(&self.assignment).iter().map(|it| it.1).fold(0, Weight::saturating_add)
    }

    pub fn line_of(&self, loss: Loss) -> Option<usize> {
        match loss {
            Loss::Move(id) => {
                let of_end = |&end: &Node| self.allocnos.get(end)?.line;
                self.moves[id].line.or_else(|| self.graph.moves()[id].ends.iter().find_map(of_end))
            }
            Loss::Spill(node) => self.allocnos.get(node)?.line,
        }
    }
}
