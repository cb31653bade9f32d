//! Totals over a state: where the move weight stands, and what is on each worklist.

use fixedbitset::FixedBitSet;

use super::{Fate, MoveState, State};
use crate::graph::Weight;
use crate::graph::merged::Place;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Tally {
    pub merged: Weight,
    pub open: Weight,
    pub lost: Weight,
    pub impossible: Weight,
    pub spills: usize,
    pub worklists: Worklists,
}

/// The sizes of George and Appel's worklists, which any strategy's state implies.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Worklists {
    pub simplify: usize,
    pub freeze: usize,
    pub spill: usize,
    pub waiting_moves: usize,
    pub postponed_moves: usize,
}

impl Tally {
    pub fn of(state: &State) -> Tally {
        let (graph, input) = (state.graph(), state.graph().input());
        let mut tally = Tally::default();
        let mut move_related = FixedBitSet::with_capacity(input.node_count());
        for (id, it) in input.moves().iter_enumerated() {
            match state.fate(id) {
                Fate::Merged => tally.merged += it.weight,
                Fate::Open => tally.open += it.weight,
                Fate::Lost => tally.lost += it.weight,
                Fate::Impossible => tally.impossible += it.weight,
            }
            if state.is_undecided(id) {
                move_related.extend(graph.ends(id).map(|end| end.index()));
                match state.move_state(id) {
                    MoveState::Postponed(_) => tally.worklists.postponed_moves += 1,
                    _ => tally.worklists.waiting_moves += 1,
                }
            }
        }
        for node in input.virtual_registers() {
            match graph.place(node) {
                Place::InGraph if graph.is_significant(node) => tally.worklists.spill += 1,
                Place::InGraph if move_related[node.index()] => tally.worklists.freeze += 1,
                Place::InGraph => tally.worklists.simplify += 1,
                Place::Spilled | Place::Excluded => tally.spills += graph.members(node).len(),
                _ => {}
            }
        }
        tally
    }

    /// The weight of the moves that are sure to remain.
    pub fn cost(&self) -> Weight {
        self.lost + self.impossible
    }
}
