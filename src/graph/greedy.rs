//! The greedy-k-colorability test, and the smallest k that passes it.
//!
//! The test takes the merged graph as a whole, whatever has been stacked or coloured. It first
//! fixes each node that has one register left, then removes nodes whose neighbours cannot block
//! all their registers (`Is_kGreedy` in Bouchez, Darte and Rastello). What cannot be removed is
//! the *stuck core*.

use std::collections::VecDeque;

use fixedbitset::FixedBitSet;
use index_vec::IndexVec;

use super::Node;
use super::merged::MergedGraph;
use crate::target::{MAX_REGISTERS, Reg};

#[derive(Clone, Debug, PartialEq)]
pub struct Colorability {
    /// Empty exactly when the graph is greedy-k-colorable.
    pub core: Vec<Node>,
    /// `None` on a target whose k cannot vary.
    pub smallest_k: Option<usize>,
}

impl Colorability {
    pub fn of(graph: &MergedGraph) -> Self {
        let start = Elimination::new(graph);
        let core = start.clone().run().remaining().collect::<Vec<_>>();
        let smallest_k =
            graph.target().is_plain().then(|| start.smallest_k(core.is_empty())).flatten();
        Colorability { core, smallest_k }
    }

    pub fn is_greedy(&self) -> bool {
        self.core.is_empty()
    }
}

pub fn stuck_core(graph: &MergedGraph) -> Vec<Node> {
    Elimination::new(graph).run().remaining().collect()
}

/// A node that the forced registers leave with none: proof that a spill is needed.
pub fn starved_node(graph: &MergedGraph) -> Option<Node> {
    let mut elimination = Elimination::new(graph);
    elimination.fix_forced_nodes();
    elimination.remaining().find(|&node| elimination.room[node].choices == 0)
}

#[derive(Clone, Copy, Default)]
struct Room {
    choices: u32,
    degree: u32,
}

#[derive(Clone)]
struct Elimination<'a> {
    graph: &'a MergedGraph,
    present: FixedBitSet,
    room: IndexVec<Node, Room>,
    /// One row per virtual register: the target's registers, and one more. A node may be forced into
    /// the first register that a larger k would add, never into a later one.
    taken: FixedBitSet,
    /// On a plain target, how many registers are on offer; else all that have names.
    offered: usize,
}

impl<'a> Elimination<'a> {
    fn new(graph: &'a MergedGraph) -> Self {
        let (virtual_registers, target) = (graph.input().virtual_register_count(), graph.target());
        let mut this = Elimination {
            graph,
            present: FixedBitSet::with_capacity(virtual_registers),
            room: index_vec::index_vec![Room::default(); virtual_registers],
            taken: FixedBitSet::with_capacity(virtual_registers * (target.register_count() + 1)),
            offered: if target.is_plain() { target.k() } else { target.register_count() },
        };
        let contenders = graph.input().virtual_registers().filter(|&node| graph.is_contender(node));
        for node in contenders.clone() {
            this.present.insert(node.index());
            this.room[node] = Room { choices: graph.choices(node), degree: graph.degree(node) };
            graph.barred(node).for_each(|reg| this.taken.insert(this.bit(node, reg.index())));
        }
        for node in contenders.filter(|&node| !graph.is_in_graph(node)) {
            for neighbor in graph.neighbors(node) {
                this.room[neighbor].degree += graph.blocks(node, neighbor);
            }
        }
        this
    }

    fn run(mut self) -> Self {
        self.fix_forced_nodes();
        self.simplify();
        self
    }

    fn succeeded(&self) -> bool {
        self.present.is_clear()
    }

    fn remaining(&self) -> impl Iterator<Item = Node> + '_ {
        self.present.ones().map(Node::new)
    }

    fn bit(&self, node: Node, reg: usize) -> usize {
        node.index() * (self.graph.target().register_count() + 1) + reg
    }

    fn is_free(&self, node: Node, reg: usize) -> bool {
        reg > self.graph.target().register_count() || !self.taken[self.bit(node, reg)]
    }

    fn is_offered(&self, node: Node, reg: usize) -> bool {
        let target = self.graph.target();
        reg < self.offered
            && (target.is_plain() || target.contains(self.graph.class(node), Reg::new(reg)))
    }

    /// A neighbour of `node` has got `reg`.
    fn take(&mut self, node: Node, reg: Reg) {
        if !self.present[node.index()] {
            return;
        }
        let target = self.graph.target();
        let aliases = if target.is_plain() { &[reg] } else { target.conflicts(reg) };
        for alias in aliases.iter().map(|alias| alias.index()) {
            if !self.taken.put(self.bit(node, alias)) && self.is_offered(node, alias) {
                self.room[node].choices -= 1;
            }
        }
    }

    fn fix_forced_nodes(&mut self) {
        let graph = self.graph;
        let mut forced: VecDeque<Node> =
            self.remaining().filter(|&node| self.room[node].choices == 1).collect();
        while let Some(node) = forced.pop_front() {
            let mut left = (0..self.offered).filter(|&reg| self.is_offered(node, reg));
            let Some(reg) = left.find(|&reg| self.is_free(node, reg)) else { continue };
            self.present.remove(node.index());
            for neighbor in graph.neighbors(node) {
                if self.present[neighbor.index()] {
                    let before = self.room[neighbor].choices;
                    self.room[neighbor].degree -= graph.blocks(node, neighbor);
                    self.take(neighbor, Reg::new(reg));
                    if before > 1 && self.room[neighbor].choices == 1 {
                        forced.push_back(neighbor);
                    }
                }
            }
        }
    }

    fn simplify(&mut self) {
        let graph = self.graph;
        let is_low = |room: Room| room.degree < room.choices;
        let mut worklist: Vec<Node> = self.remaining().filter(|&n| is_low(self.room[n])).collect();
        worklist.iter().for_each(|node| self.present.remove(node.index()));
        while let Some(node) = worklist.pop() {
            for neighbor in graph.neighbors(node) {
                if self.present[neighbor.index()] {
                    self.room[neighbor].degree -= graph.blocks(node, neighbor);
                    if is_low(self.room[neighbor]) {
                        self.present.remove(neighbor.index());
                        worklist.push(neighbor);
                    }
                }
            }
        }
    }

    /// Offers the first `k` registers of a plain target.
    fn offer(&mut self, k: usize) {
        let changed = k.min(self.offered)..k.max(self.offered);
        for node in self.remaining().collect::<Vec<_>>() {
            let free = changed.clone().filter(|&reg| self.is_free(node, reg)).count() as u32;
            let choices = &mut self.room[node].choices;
            *choices = if k > self.offered { *choices + free } else { *choices - free };
        }
        self.offered = k;
    }

    /// An added register can *fail* the test, by freeing a node that was forced. So each k at
    /// which some node is forced gets a test of its own; beyond those, one elimination serves.
    fn smallest_k(mut self, passes_now: bool) -> Option<usize> {
        let graph = self.graph;
        let fixed = |node| graph.input().as_register(graph.group(node));
        let used = graph.input().virtual_registers().filter_map(fixed).max();
        let mut floor = used.map_or(1, |reg| reg.index() + 1);
        let mut last_forcing = 0;
        for node in self.remaining() {
            let mut free = (0..).filter(|&reg| self.is_free(node, reg));
            floor = floor.max(free.next()? + 1);
            last_forcing = last_forcing.max(free.next()?);
        }
        for k in floor..=last_forcing {
            let passes = if k == graph.target().k() {
                passes_now
            } else {
                let mut trial = self.clone();
                trial.offer(k);
                trial.run().succeeded()
            };
            if passes {
                return Some(k);
            }
        }
        (floor.max(last_forcing + 1)..=MAX_REGISTERS).find(|&k| {
            self.offer(k);
            self.simplify();
            self.succeeded()
        })
    }
}
