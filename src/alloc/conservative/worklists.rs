//! The bookkeeping of iterated coalescing: which node to simplify, freeze or spill next, and which
//! sleeping moves a change may have enabled.
//!
//! The node worklists are heaps whose entries may be stale: each is checked when it comes up.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use index_vec::{IndexVec, index_vec};
use itertools::Itertools;

use crate::alloc::coloring::SpillCandidates;
use crate::alloc::{Decision, Run, Stopped};
use crate::graph::merged::Place;
use crate::graph::{MoveId, Node, Weight};

pub struct Worklists<'a, 'r> {
    pub run: &'a mut Run<'r>,
    /// Moves to be tested; at first, all.
    pub woken: Vec<MoveId>,
    simplify: BinaryHeap<Reverse<Node>>,
    /// By the weight that freezing the node would give up.
    freeze: BinaryHeap<Reverse<(Weight, Node)>>,
    /// Bound for `freeze`. Most are gone before anything is frozen, so they are not sorted until then.
    freezable: Vec<Node>,
    spill: SpillCandidates,
    /// Each group's undecided moves.
    open: IndexVec<Node, OpenMoves>,
    /// George and Appel's active moves: they failed a test, and wait for a degree to fall.
    is_asleep: IndexVec<MoveId, bool>,
}

#[derive(Clone, Default)]
struct OpenMoves {
    count: u32,
    weight: Weight,
    asleep: Vec<MoveId>,
}

impl<'a, 'r> Worklists<'a, 'r> {
    pub fn new(run: &'a mut Run<'r>) -> Self {
        let input = run.graph().input().clone();
        let mut lists = Worklists {
            woken: input.moves().indices().filter(|&id| run.state.is_undecided(id)).collect(),
            run,
            simplify: BinaryHeap::new(),
            freeze: BinaryHeap::new(),
            freezable: Vec::new(),
            spill: SpillCandidates::default(),
            open: index_vec![OpenMoves::default(); input.node_count()],
            is_asleep: index_vec![false; input.moves().len()],
        };
        for &id in &lists.woken {
            for end in lists.run.graph().ends(id) {
                lists.open[end].count += 1;
                lists.open[end].weight += input.moves()[id].weight;
            }
        }
        input.virtual_registers().for_each(|node| lists.file(node));
        lists
    }

    pub fn next_to_simplify(&mut self) -> Option<Node> {
        loop {
            let Reverse(node) = self.simplify.pop()?;
            if self.is_low(node) && self.open[node].count == 0 {
                return Some(node);
            }
        }
    }

    pub fn next_to_freeze(&mut self) -> Option<Node> {
        let related = self.freezable.drain(..).filter(|&node| self.open[node].count > 0);
        self.freeze.extend(related.map(|node| Reverse((self.open[node].weight, node))));
        loop {
            let Reverse((weight, node)) = self.freeze.pop()?;
            if self.is_low(node) && self.open[node].count > 0 && self.open[node].weight == weight {
                return Some(node);
            }
        }
    }

    pub fn next_to_spill(&mut self) -> Option<Node> {
        self.spill.cheapest(self.run.graph())
    }

    /// Stacks a node. A potential spill takes its undecided moves with it.
    pub fn remove(&mut self, node: Node, decision: Decision) -> Result<(), Stopped> {
        self.close_moves(node, |_| true);
        let was_significant = self.run.graph().is_significant(node);
        let neighbors = self.significant_neighbors(node);
        self.run.decide(decision)?;
        if was_significant {
            self.enable_moves_around(node);
        }
        neighbors.into_iter().for_each(|neighbor| self.degree_fell(neighbor));
        Ok(())
    }

    pub fn freeze(&mut self, node: Node) -> Result<(), Stopped> {
        self.close_moves(node, |_| true);
        self.run.decide(Decision::Freeze(node))
    }

    pub fn give_up(&mut self, id: MoveId, decision: Decision) -> Result<(), Stopped> {
        self.close_move(id);
        self.run.decide(decision)
    }

    pub fn put_to_sleep(&mut self, id: MoveId) {
        self.is_asleep[id] = true;
        self.run.graph().ends(id).into_iter().for_each(|end| self.open[end].asleep.push(id));
    }

    /// Makes `decision`, which merges `nodes`.
    pub fn combine(&mut self, nodes: &[Node], decision: Decision) -> Result<(), Stopped> {
        let graph = self.run.graph();
        // The largest part is spared every walk over members and neighbours.
        let largest = nodes
            .iter()
            .copied()
            .reduce(|a, b| graph.survivor_first(a, b)[0])
            .expect("two or more");
        let smaller = nodes.iter().copied().filter(|&node| node != largest).collect_vec();
        let narrows_class = smaller.iter().any(|&node| graph.class(node) != graph.class(largest));
        let joins_register = graph.is_register(largest);

        let mut neighbors =
            if narrows_class { self.significant_neighbors(largest) } else { Vec::new() };
        for (index, &node) in smaller.iter().enumerate() {
            self.close_moves(node, |partner| {
                partner == largest || smaller[..index].contains(&partner)
            });
            self.enable_moves_around(node);
            neighbors.extend(self.significant_neighbors(node));
        }
        if !joins_register {
            self.enable_moves(largest);
        }
        self.run.decide(decision)?;

        let kept = self.run.graph().group(largest);
        for &node in nodes.iter().filter(|&&node| node != kept) {
            let OpenMoves { count, weight, .. } = std::mem::take(&mut self.open[node]);
            self.open[kept].count += count;
            self.open[kept].weight += weight;
        }
        self.file(kept);
        for neighbor in neighbors {
            // George's test for that register no longer minds a neighbour that has lost it.
            if joins_register {
                self.enable_moves_around(neighbor);
            }
            self.degree_fell(neighbor);
        }
        Ok(())
    }

    /// Puts a node on the worklist where it now belongs.
    fn file(&mut self, node: Node) {
        let graph = self.run.graph();
        match graph.place(node) {
            Place::InGraph if graph.is_significant(node) => self.spill.add(graph, node),
            Place::InGraph if self.open[node].count > 0 => self.freezable.push(node),
            Place::InGraph => self.simplify.push(Reverse(node)),
            _ => {}
        }
    }

    fn is_low(&self, node: Node) -> bool {
        self.run.graph().is_in_graph(node) && !self.run.graph().is_significant(node)
    }

    fn significant_neighbors(&self, node: Node) -> Vec<Node> {
        let graph = self.run.graph();
        graph.neighbors_in_graph(node).filter(|&neighbor| graph.is_significant(neighbor)).collect()
    }

    /// George and Appel's `DecrementDegree`, for a node that was significant. Briggs's test already
    /// gains when it falls to exactly k, if it is a neighbour of both ends.
    fn degree_fell(&mut self, node: Node) {
        let graph = self.run.graph();
        let (degree, choices) = (graph.degree(node), graph.choices(node));
        if degree <= choices {
            self.enable_moves_around(node);
        }
        if degree < choices {
            self.file(node);
        }
    }

    fn enable_moves_around(&mut self, node: Node) {
        for nearby in self.run.graph().neighbors_in_graph(node).chain([node]) {
            let asleep = self.open[nearby].asleep.drain(..);
            self.woken.extend(asleep.filter(|&id| std::mem::take(&mut self.is_asleep[id])));
        }
    }

    fn enable_moves(&mut self, node: Node) {
        let asleep = self.open[node].asleep.drain(..);
        self.woken.extend(asleep.filter(|&id| std::mem::take(&mut self.is_asleep[id])));
    }

    /// Takes the node's undecided moves to the chosen partners off the books.
    fn close_moves(&mut self, node: Node, is_chosen: impl Fn(Node) -> bool) {
        if self.open[node].count > 0 {
            let chosen = self.run.state.undecided_moves(node).filter(|&(_, to)| is_chosen(to));
            chosen.collect_vec().into_iter().for_each(|(id, _)| self.close_move(id));
        }
    }

    fn close_move(&mut self, id: MoveId) {
        for end in self.run.graph().ends(id) {
            self.open[end].count -= 1;
            self.open[end].weight -= self.run.graph().input().moves()[id].weight;
            self.file(end);
        }
    }
}
