//! Collects a graph edge by edge, and holds it to the size limits.

use std::sync::Arc;

use foldhash::HashMap;
use index_vec::IndexVec;

use super::{Graph, Lists, Move, MoveId, Node, VirtualRegister, Weight};
use crate::target::{Part, Reg, Target};
use crate::text::grouped;

pub const MAX_NODES: usize = 2_000_000;
pub const MAX_EDGES: usize = 100_000_000;
/// Every cost stays exact in a double, and so in JSON and in an LP solver.
const MAX_TOTAL_WEIGHT: Weight = 1 << 53;

#[derive(Clone)]
pub struct GraphBuilder {
    target: Arc<Target>,
    virtual_registers: IndexVec<Node, VirtualRegister>,
    numbered_registers: usize,
    interferences: Vec<(Node, Node)>,
    barred: Vec<(Node, Reg)>,
    moves: IndexVec<MoveId, Move>,
    move_ids: HashMap<(Node, Node, Option<Part>), MoveId>,
    total_weight: Weight,
    max_total_weight: Weight,
}

impl GraphBuilder {
    pub fn new(
        target: impl Into<Arc<Target>>,
        virtual_registers: impl IntoIterator<Item = VirtualRegister>,
    ) -> Self {
        GraphBuilder {
            target: target.into(),
            virtual_registers: virtual_registers.into_iter().collect(),
            numbered_registers: 0,
            interferences: Vec::new(),
            barred: Vec::new(),
            moves: IndexVec::new(),
            move_ids: HashMap::default(),
            total_weight: 0,
            max_total_weight: MAX_TOTAL_WEIGHT,
        }
    }

    /// For a graph that is made from another, where one move may have been set to outweigh the rest.
    pub fn derived(target: Arc<Target>, virtual_registers: Vec<VirtualRegister>) -> Self {
        GraphBuilder { max_total_weight: Weight::MAX, ..Self::new(target, virtual_registers) }
    }

    /// For inputs whose nodes 0 to k-1 are the registers; `virtual_registers` are the other numbers.
    pub fn numbered(target: Target, virtual_registers: impl Iterator<Item = usize>) -> Self {
        let numbered_registers = target.register_count();
        GraphBuilder {
            numbered_registers,
            ..Self::new(target, virtual_registers.map(VirtualRegister::named))
        }
    }

    pub fn target(&self) -> &Target {
        &self.target
    }

    pub fn virtual_register_mut(&mut self, node: Node) -> &mut VirtualRegister {
        &mut self.virtual_registers[node]
    }

    pub fn node_of(&self, reg: Reg) -> Node {
        Node::new(self.virtual_registers.len() + reg.index())
    }

    pub fn interfere(&mut self, a: Node, b: Node) -> Result<(), String> {
        if a == b {
            return Err("a node cannot interfere with itself".into());
        }
        self.make_room(1)?;
        let (low, high) = (a.min(b), a.max(b));
        match high.index().checked_sub(self.virtual_registers.len()).map(Reg::new) {
            None => self.interferences.push((low, high)),
            Some(reg) if low.index() < self.virtual_registers.len() => {
                self.barred.extend(self.target.conflicts(reg).iter().map(|&alias| (low, alias)));
            }
            Some(_) => {}
        }
        Ok(())
    }

    /// Makes every two of `nodes` interfere.
    pub fn clique(&mut self, nodes: &[Node]) -> Result<(), String> {
        self.make_room(nodes.len() * nodes.len().saturating_sub(1) / 2)?;
        for (index, &a) in nodes.iter().enumerate() {
            nodes[..index].iter().try_for_each(|&b| self.interfere(a, b))?;
        }
        Ok(())
    }

    /// Rules out `reg` alone, where an interference would also rule out its aliases.
    pub fn bar(&mut self, virtual_register: Node, reg: Reg) {
        self.barred.push((virtual_register, reg));
    }

    /// A repeated pair adds to the first one's weight; a move onto itself is free.
    pub fn add_move(&mut self, a: Node, b: Node, weight: Weight) -> Result<(), String> {
        self.add_part_move(a, b, None, weight)
    }

    pub fn add_part_move(
        &mut self,
        a: Node,
        b: Node,
        part: Option<Part>,
        weight: Weight,
    ) -> Result<(), String> {
        if a == b {
            return Ok(());
        }
        self.make_room(1)?;
        self.total_weight = self.total_weight.saturating_add(weight);
        if self.total_weight > self.max_total_weight {
            return Err("the move weights add up to more than the limit of 2^53".into());
        }
        let key = if part.is_some() { (a, b, part) } else { (a.min(b), a.max(b), None) };
        let id = *(self.move_ids.entry(key))
            .or_insert_with(|| self.moves.push(Move { ends: [a, b], weight: 0, part }));
        self.moves[id].weight += weight;
        Ok(())
    }

    fn make_room(&self, edges: usize) -> Result<(), String> {
        if self.interferences.len() + self.barred.len() + self.moves.len() + edges > MAX_EDGES {
            return Err(format!("more than the limit of {} edges", grouped(MAX_EDGES)));
        }
        Ok(())
    }

    pub fn build(self) -> Graph {
        let virtual_registers = self.virtual_registers.len();
        let both_ways = self.interferences.iter().flat_map(|&(a, b)| [(a, b), (b, a)]);
        let move_ends = self.moves.iter_enumerated().flat_map(|(id, it)| it.ends.map(|n| (n, id)));
        let names =
            self.virtual_registers.iter().map(|it| &it.name).chain(&self.target.spec().registers);
        Graph {
            has_pins: self.virtual_registers.iter().any(|it| it.pin.is_some()),
            prefix_is_free: names.into_iter().all(|name| !name.starts_with('v')),
            neighbors: Lists::new(virtual_registers, both_ways),
            barred: Lists::new(virtual_registers, self.barred.iter().copied()),
            moves_of: Lists::new(virtual_registers + self.target.register_count(), move_ends),
            target: self.target,
            virtual_registers: Arc::new(self.virtual_registers),
            numbered_registers: self.numbered_registers,
            moves: self.moves,
            by_name: Arc::default(),
            aliases: Arc::default(),
        }
    }
}
