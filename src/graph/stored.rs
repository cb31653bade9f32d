//! A graph as a recording holds it, without its target.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Graph, GraphBuilder, MAX_NODES, Move, Node, Variable, Weight};
use crate::target::{Reg, Target};

#[derive(PartialEq, Deserialize, Serialize)]
pub struct StoredGraph {
    variables: Vec<Variable>,
    /// For each variable, its neighbours with higher numbers.
    neighbors: Vec<Vec<Node>>,
    barred: Vec<Vec<Reg>>,
    moves: Vec<Move>,
}

impl Graph {
    pub fn stored(&self) -> StoredGraph {
        let higher = |node| self.neighbors(node).iter().copied().filter(|&it| it > node).collect();
        StoredGraph {
            variables: self.variables.raw.clone(),
            neighbors: self.variables().map(higher).collect(),
            barred: self.variables().map(|it| self.barred(it).to_vec()).collect(),
            moves: self.moves.raw.clone(),
        }
    }
}

impl StoredGraph {
    /// `None` if it names what is not there.
    pub fn restored(self, target: Arc<Target>) -> Option<Graph> {
        let StoredGraph { variables, neighbors, barred, moves } = self;
        let (count, registers) = (variables.len(), target.register_count());
        let is_variable =
            |it: &Variable| target.has_class(it.class) && it.pin.is_none() && it.spill_cost > 0;
        let is_move = |it: &Move| {
            it.ends.iter().all(|&end| end < count + registers)
                && it.part.is_none_or(|part| target.parts().any(|it| it == part))
        };
        let is_sound = count <= MAX_NODES
            && [neighbors.len(), barred.len()] == [count; 2]
            && variables.iter().all(is_variable)
            && variables
                .iter()
                .try_fold(0, |sum: Weight, it| sum.checked_add(it.spill_cost))
                .is_some()
            && neighbors.iter().flatten().all(|&it| it < count)
            && barred.iter().flatten().all(|&it| it < registers)
            && moves.iter().all(is_move);
        let mut builder = is_sound.then(|| GraphBuilder::new(target, variables))?;
        for (node, (neighbors, barred)) in
            (0..).map(Node::new).zip(neighbors.into_iter().zip(barred))
        {
            neighbors.into_iter().try_for_each(|it| builder.interfere(node, it)).ok()?;
            barred.into_iter().for_each(|it| builder.bar(node, it));
        }
        for Move { ends: [a, b], weight, part } in moves {
            builder.add_part_move(a, b, part, weight).ok()?;
        }
        Some(builder.build())
    }
}
