//! Collects a graph edge by edge, and holds it to the size limits.

use std::collections::HashMap;
use std::sync::Arc;

use index_vec::IndexVec;

use super::{Graph, Lists, Move, MoveId, Node, Variable, Weight};
use crate::target::{Part, Reg, Target};
use crate::text::grouped;

pub const MAX_NODES: usize = 2_000_000;
pub const MAX_EDGES: usize = 100_000_000;
/// Every cost stays exact in a double, and so in JSON and in an LP solver.
const MAX_TOTAL_WEIGHT: Weight = 1 << 53;

#[derive(Clone)]
pub struct GraphBuilder {
    target: Arc<Target>,
    variables: IndexVec<Node, Variable>,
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
        variables: impl IntoIterator<Item = Variable>,
    ) -> Self {
        GraphBuilder {
            target: target.into(),
            variables: variables.into_iter().collect(),
            numbered_registers: 0,
            interferences: Vec::new(),
            barred: Vec::new(),
            moves: IndexVec::new(),
            move_ids: HashMap::new(),
            total_weight: 0,
            max_total_weight: MAX_TOTAL_WEIGHT,
        }
    }

    /// For a graph that is made from another, where one move may have been set to outweigh the rest.
    pub fn derived(target: Arc<Target>, variables: Vec<Variable>) -> Self {
        GraphBuilder { max_total_weight: Weight::MAX, ..Self::new(target, variables) }
    }

    /// For inputs whose nodes 0 to k-1 are the registers; `variables` are the other numbers.
    pub fn numbered(target: Target, variables: impl Iterator<Item = usize>) -> Self {
        let numbered_registers = target.register_count();
        GraphBuilder { numbered_registers, ..Self::new(target, variables.map(Variable::named)) }
    }

    pub fn target(&self) -> &Target {
        &self.target
    }

    pub fn variable_mut(&mut self, node: Node) -> &mut Variable {
        &mut self.variables[node]
    }

    pub fn node_of(&self, reg: Reg) -> Node {
        Node::new(self.variables.len() + reg.index())
    }

    pub fn interfere(&mut self, a: Node, b: Node) -> Result<(), String> {
        if a == b {
            return Err("a node cannot interfere with itself".into());
        }
        self.make_room(1)?;
        let (low, high) = (a.min(b), a.max(b));
        match high.index().checked_sub(self.variables.len()).map(Reg::new) {
            None => self.interferences.push((low, high)),
            Some(reg) if low.index() < self.variables.len() => {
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
    pub fn bar(&mut self, variable: Node, reg: Reg) {
        self.barred.push((variable, reg));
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
        let variables = self.variables.len();
        let both_ways = self.interferences.iter().flat_map(|&(a, b)| [(a, b), (b, a)]);
        let move_ends = self.moves.iter_enumerated().flat_map(|(id, it)| it.ends.map(|n| (n, id)));
        let names = self.variables.iter().map(|it| &it.name).chain(&self.target.spec().registers);
        Graph {
            has_pins: self.variables.iter().any(|it| it.pin.is_some()),
            prefix_is_free: names.into_iter().all(|name| !name.starts_with('v')),
            neighbors: Lists::new(variables, both_ways),
            barred: Lists::new(variables, self.barred.iter().copied()),
            moves_of: Lists::new(variables + self.target.register_count(), move_ends),
            target: self.target,
            variables: Arc::new(self.variables),
            numbered_registers: self.numbered_registers,
            moves: self.moves,
            by_name: Arc::default(),
            aliases: Arc::default(),
        }
    }
}
