//! Every colouring of a small graph, spills included, by the definitions alone.

use crate::alloc::constraint::Constraint;
use crate::check::{Price, check};
use crate::graph::{Assignment, Graph, MoveId, Node, Weight};

pub struct Coloring {
    pub assignment: Assignment,
    pub price: Price,
}

impl Coloring {
    pub fn keeps(&self, id: MoveId) -> bool {
        !self.price.remaining.contains(&id)
    }

    pub fn honors(&self, graph: &Graph, constraint: Constraint) -> bool {
        let has = &self.assignment;
        match constraint {
            Constraint::Pin(node, reg) => has[node] == Some(reg),
            Constraint::Forbid(node, reg) => has[node] != Some(reg),
            Constraint::Merge(a, b) => has[a] == has[b],
            Constraint::Apart(a, b) => {
                has[a].zip(has[b]).is_none_or(|(a, b)| !graph.target().conflict(a, b))
            }
            Constraint::Spill(node) => has[node].is_none(),
        }
    }
}

pub fn all_colorings(graph: &Graph) -> Vec<Coloring> {
    let mut assignments = vec![graph.pins()];
    for node in graph.virtual_registers().filter(|&it| graph.virtual_register(it).pin.is_none()) {
        for earlier in assignments.clone() {
            let extended = graph.target().registers().map(|reg| {
                let mut assignment = earlier.clone();
                assignment[node] = Some(reg);
                assignment
            });
            assignments.extend(extended.filter(|it| check(graph, it).is_ok()));
        }
    }
    let priced = |assignment| Coloring { price: check(graph, &assignment).unwrap(), assignment };
    assignments.into_iter().map(priced).collect()
}

/// Of those that spill just these nodes.
pub fn least_cost<'a>(
    colorings: impl IntoIterator<Item = &'a Coloring>,
    spilled: &[Node],
) -> Option<Weight> {
    colorings.into_iter().filter(|it| it.price.spilled == spilled).map(|it| it.price.cost).min()
}
