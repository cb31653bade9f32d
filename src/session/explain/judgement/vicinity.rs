//! Small changes to a run's colouring that remove one move.

use crate::alloc::recoloring::{Colors, detour, with_registers};
use crate::exact::{Budget, window};
use crate::graph::merged::MergedGraph;
use crate::graph::project::Projection;
use crate::graph::{Assignment, Move, MoveId, Node};

pub struct Vicinity<'a> {
    merged: &'a MergedGraph,
    assignment: &'a Assignment,
    /// A node for each group that is free to change, and the move among those.
    groups: Projection,
    id: MoveId,
}

impl<'a> Vicinity<'a> {
    /// `merged` has the constraints and the spills of `assignment`.
    pub fn of(merged: &'a MergedGraph, id: MoveId, assignment: &'a Assignment) -> Option<Self> {
        let groups = merged.contract(|_| true);
        let image = |end: Node| match merged.color(end) {
            Some(reg) => Some(groups.graph.node_of(reg)),
            None => groups.origin.binary_search(&end).ok(),
        };
        let [a, b] = merged.ends(id).map(image);
        let (ends, own) = ([a?, b?], merged.input().moves()[id]);
        let is_same = |it: &Move| {
            it.part == own.part
                && (it.ends == ends || (it.part.is_none() && it.ends == [ends[1], ends[0]]))
        };
        let id = groups.graph.moves().position(is_same)?;
        Some(Vicinity { merged, assignment, groups, id })
    }

    /// One that gains, if a swap or a window has it; or else the one that loses least.
    pub fn without_move(&self, budget: &Budget) -> Option<Assignment> {
        let (graph, before) = (&self.groups.graph, self.colors(self.assignment));
        let swapped = detour::without(graph, &before, self.id)
            .map(|after| window::pare(graph, &before, &after, self.id));
        let solved = || window::without(graph, &before, self.id, budget);
        let gains = |it: &Colors| window::gains(graph, &before, it);
        swapped.filter(gains).or_else(solved).map(|it| self.spread(&it))
    }

    /// As much of a colouring without the move as that needs.
    pub fn pared(&self, other: &Assignment) -> Assignment {
        self.spread(&window::pare(
            &self.groups.graph,
            &self.colors(self.assignment),
            &self.colors(other),
            self.id,
        ))
    }

    fn colors(&self, assignment: &Assignment) -> Colors {
        with_registers(
            &self.groups.graph,
            self.groups.origin.iter().filter_map(|&group| assignment[group]),
        )
    }

    fn spread(&self, colors: &Colors) -> Assignment {
        let mut assignment = self.assignment.clone();
        for (node, &group) in self.groups.origin.iter_enumerated() {
            self.merged.members(group).iter().for_each(|&it| assignment[it] = Some(colors[node]));
        }
        assignment
    }
}
