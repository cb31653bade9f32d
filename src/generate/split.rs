//! Graphs of random structured programs whose live ranges are split at every program point, as
//! in Appel and George's challenge. Pressure stays near k, and no spill is needed.

use fastrand::Rng;

use crate::graph::{Graph, GraphBuilder, Node, Weight};
use crate::target::{Reg, Target};

const MAX_NESTING: usize = 3;
const LOOP_FREQUENCY: Weight = 8;

/// A program of about `nodes` nodes, and never fewer.
pub fn split_everywhere(nodes: usize, target: Target, seed: u64) -> Result<Graph, String> {
    let k = target.k();
    let mut program = Program { rng: Rng::with_seed(seed), k, ..Program::default() };
    let mut live = Vec::new();
    while program.nodes + k < nodes {
        live = program.statement(live, 2, 0);
    }

    let mut builder = GraphBuilder::numbered(target, k..k + program.nodes);
    for clique in &program.cliques {
        builder.clique(clique)?;
    }
    for &(a, b, weight) in &program.moves {
        builder.add_move(a, b, weight)?;
    }
    for &(node, reg) in &program.fixed {
        (0..k).filter(|&other| other != reg).for_each(|other| builder.bar(node, Reg::new(other)));
    }
    Ok(builder.build())
}

/// A virtual register's piece at one program point.
#[derive(Clone, Copy)]
struct Piece {
    /// The first piece, which stands for the virtual register.
    virtual_register: Node,
    node: Node,
}

#[derive(Default)]
struct Program {
    rng: Rng,
    k: usize,
    nodes: usize,
    cliques: Vec<Vec<Node>>,
    moves: Vec<(Node, Node, Weight)>,
    fixed: Vec<(Node, usize)>,
}

impl Program {
    fn statement(&mut self, live: Vec<Piece>, frequency: Weight, depth: usize) -> Vec<Piece> {
        match self.rng.usize(..20) {
            0 if depth < MAX_NESTING => {
                let header = self.instruction(live, frequency * LOOP_FREQUENCY);
                let latch = self.block(header.clone(), frequency * LOOP_FREQUENCY, depth + 1);
                self.join(&latch, &header, frequency * LOOP_FREQUENCY);
                latch
            }
            1 | 2 if depth < MAX_NESTING => {
                let half = frequency.div_ceil(2);
                let taken = self.block(live.clone(), half, depth + 1);
                let other = self.block(live, half, depth + 1);
                let after = self.instruction(taken, half);
                self.join(&other, &after, half);
                after
            }
            _ => self.instruction(live, frequency),
        }
    }

    fn block(&mut self, live: Vec<Piece>, frequency: Weight, depth: usize) -> Vec<Piece> {
        (0..self.rng.usize(1..8)).fold(live, |live, _| self.statement(live, frequency, depth))
    }

    /// A parallel copy of all that is live, then an instruction that may end a virtual register, start
    /// one, and demand a register for it.
    fn instruction(&mut self, before: Vec<Piece>, frequency: Weight) -> Vec<Piece> {
        let mut live = Vec::new();
        for piece in before {
            let node = self.new_node();
            self.moves.push((piece.node, node, frequency));
            live.push(Piece { node, ..piece });
        }
        self.cliques.push(live.iter().map(|piece| piece.node).collect());
        if !live.is_empty() && self.rng.usize(..2 * self.k) < live.len() {
            // Young virtual registers die first, as temporaries do.
            let dying = self.rng.usize(..live.len()).max(self.rng.usize(..live.len()));
            live.remove(dying);
        }
        if live.len() < self.k && self.rng.usize(..4) > 0 {
            let node = self.new_node();
            live.push(Piece { virtual_register: node, node });
            self.cliques.push(live.iter().map(|piece| piece.node).collect());
            if self.rng.usize(..8) == 0 {
                self.fixed.push((node, self.rng.usize(..self.k.min(3))));
            }
        }
        live
    }

    /// A second edge into a point: a virtual register flows into itself, and the others into φs.
    fn join(&mut self, from: &[Piece], to: &[Piece], frequency: Weight) {
        let find = |pieces: &[Piece], piece: &Piece| {
            pieces.iter().find(|it| it.virtual_register == piece.virtual_register).map(|it| it.node)
        };
        let mut spare = from.iter().filter(|piece| find(to, piece).is_none()).map(|it| it.node);
        for piece in to {
            if let Some(source) = find(from, piece).or_else(|| spare.next()) {
                self.moves.push((source, piece.node, frequency));
            }
        }
    }

    fn new_node(&mut self) -> Node {
        self.nodes += 1;
        Node::new(self.nodes - 1)
    }
}
