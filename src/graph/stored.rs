//! A graph as a recording holds it, without its target.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Graph, GraphBuilder, MAX_NODES, Move, Node, VirtualRegister, Weight};
use crate::target::{Reg, Target};

#[derive(PartialEq, Deserialize, Serialize)]
pub struct StoredGraph {
    virtual_registers: Vec<VirtualRegister>,
    /// For each virtual register, its neighbours with higher numbers.
    neighbors: Vec<Vec<Node>>,
    barred: Vec<Vec<Reg>>,
    moves: Vec<Move>,
}

impl Graph {
    pub fn stored(&self) -> StoredGraph {
        let higher = |node| self.neighbors(node).iter().copied().filter(|&it| it > node).collect();
        StoredGraph {
            virtual_registers: self.virtual_registers.raw.clone(),
            neighbors: self.virtual_registers().map(higher).collect(),
            barred: self.virtual_registers().map(|it| self.barred(it).to_vec()).collect(),
            moves: self.moves.raw.clone(),
        }
    }
}

impl StoredGraph {
    /// `None` if it names what is not there.
    pub fn restored(self, target: Arc<Target>) -> Option<Graph> {
        let StoredGraph { virtual_registers, neighbors, barred, moves } = self;
        let (count, registers) = (virtual_registers.len(), target.register_count());
        let is_virtual_register = |it: &VirtualRegister| {
            target.has_class(it.class) && it.pin.is_none() && it.spill_cost > 0
        };
        let is_move = |it: &Move| {
            it.ends.iter().all(|&end| end < count + registers)
                && it.part.is_none_or(|part| target.parts().any(|it| it == part))
        };
        let is_sound = count <= MAX_NODES
            && [neighbors.len(), barred.len()] == [count; 2]
            && virtual_registers.iter().all(is_virtual_register)
            && virtual_registers
                .iter()
                .try_fold(0, |sum: Weight, it| sum.checked_add(it.spill_cost))
                .is_some()
            && neighbors.iter().flatten().all(|&it| it < count)
            && barred.iter().flatten().all(|&it| it < registers)
            && moves.iter().all(is_move);
        let mut builder = is_sound.then(|| GraphBuilder::new(target, virtual_registers))?;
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
