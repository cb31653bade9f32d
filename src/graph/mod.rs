//! The interference graph with its moves, as the input gives it.
//!
//! Virtual registers come first and registers after them, so that changing k renumbers nothing. An
//! interference with a register is kept as a register that the virtual register is *barred* from.

pub mod allowance;
mod builder;
pub mod chordal;
pub mod clique;
pub mod greedy;
mod lists;
pub mod merged;
mod multiset;
pub mod partition;
pub mod project;
pub mod ranking;
mod stored;

use std::collections::{BTreeMap, HashMap};
use std::sync::{Arc, OnceLock};

use index_vec::{IndexSlice, IndexVec};
use serde::{Deserialize, Serialize};

pub use builder::{GraphBuilder, MAX_EDGES, MAX_NODES};
pub use lists::Lists;
pub use stored::StoredGraph;

use crate::target::{Class, Part, Reg, Target};
use crate::text::printable;

index_vec::define_index_type! {
    /// A virtual register or a register.
    pub struct Node = u32;
    DISABLE_MAX_INDEX_CHECK = true;
}

index_vec::define_index_type! {
    /// A move, by its first mention in the input.
    pub struct MoveId = u32;
    DISABLE_MAX_INDEX_CHECK = true;
}

pub type Weight = u64;

/// The register of each virtual register; `None` where it is spilled.
pub type Assignment = IndexVec<Node, Option<Reg>>;

#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub struct VirtualRegister {
    pub name: String,
    pub class: Class,
    pub pin: Option<Reg>,
    pub spill_cost: Weight,
}

impl VirtualRegister {
    pub fn named(name: impl ToString) -> Self {
        VirtualRegister { name: name.to_string(), class: Class::ANY, pin: None, spill_cost: 1 }
    }
}

/// An affinity: `weight` is paid unless both ends get the same register.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
pub struct Move {
    pub ends: [Node; 2],
    pub weight: Weight,
    /// If set, the first end must get this part of the second's register. No merge can say that, so
    /// only the choice of registers removes such a move.
    pub part: Option<Part>,
}

impl Move {
    pub fn other(&self, end: Node) -> Node {
        if self.ends[0] == end { self.ends[1] } else { self.ends[0] }
    }
}

#[derive(Clone, Debug)]
pub struct Graph {
    target: Arc<Target>,
    virtual_registers: Arc<IndexVec<Node, VirtualRegister>>,
    /// How many registers the input lists as its own nodes 0, 1, ...
    numbered_registers: usize,
    neighbors: Lists<Node>,
    barred: Lists<Reg>,
    moves: IndexVec<MoveId, Move>,
    moves_of: Lists<MoveId>,
    has_pins: bool,
    /// No name starts with `v`, so a label needs no look-up.
    prefix_is_free: bool,
    by_name: Arc<OnceLock<HashMap<String, Node>>>,
    /// Other names for virtual registers: those that a compiler joined into them.
    aliases: Arc<BTreeMap<String, String>>,
}

impl Graph {
    pub fn target(&self) -> &Target {
        &self.target
    }

    pub fn shared_target(&self) -> Arc<Target> {
        self.target.clone()
    }

    pub fn virtual_register_count(&self) -> usize {
        self.virtual_registers.len()
    }

    /// Virtual registers and registers together.
    pub fn node_count(&self) -> usize {
        self.virtual_register_count() + self.target.register_count()
    }

    /// Whether a pass over the whole graph takes longer than a frame.
    pub fn is_large(&self) -> bool {
        self.node_count() + self.neighbors.item_count() / 2 + self.moves.len() > 100_000
    }

    pub fn virtual_registers(&self) -> impl DoubleEndedIterator<Item = Node> + Clone + use<> {
        (0..self.virtual_register_count()).map(Node::new)
    }

    pub fn nodes(&self) -> impl Iterator<Item = Node> + Clone + use<> {
        (0..self.node_count()).map(Node::new)
    }

    /// The nodes that the input lists, in its order.
    pub fn listed_nodes(&self) -> impl Iterator<Item = Node> + '_ {
        let registers = self.target.registers().take(self.numbered_registers);
        registers.map(|reg| self.node_of(reg)).chain(self.virtual_registers())
    }

    pub fn listed_count(&self) -> usize {
        self.numbered_registers + self.virtual_register_count()
    }

    pub fn virtual_register(&self, node: Node) -> &VirtualRegister {
        &self.virtual_registers[node]
    }

    pub fn node_of(&self, reg: Reg) -> Node {
        Node::new(self.virtual_register_count() + reg.index())
    }

    pub fn as_register(&self, node: Node) -> Option<Reg> {
        node.index().checked_sub(self.virtual_register_count()).map(Reg::new)
    }

    /// The virtual registers that interfere with `node`, in order.
    pub fn neighbors(&self, node: Node) -> &[Node] {
        self.neighbors.get(node)
    }

    pub fn barred(&self, node: Node) -> &[Reg] {
        self.barred.get(node)
    }

    /// Each pair of interfering virtual registers, once.
    pub fn interferences(&self) -> impl Iterator<Item = (Node, Node)> + Clone + '_ {
        self.virtual_registers().flat_map(move |a| {
            self.neighbors(a).iter().filter(move |&&b| a < b).map(move |&b| (a, b))
        })
    }

    pub fn interfere(&self, a: Node, b: Node) -> bool {
        self.neighbors(a).binary_search(&b).is_ok()
    }

    /// Whether the input lets `node` have `reg`. A register has only itself.
    pub fn allows(&self, node: Node, reg: Reg) -> bool {
        let Some(virtual_register) = self.virtual_registers.get(node) else {
            return node == self.node_of(reg);
        };
        self.target.contains(virtual_register.class, reg)
            && virtual_register.pin.is_none_or(|pin| pin == reg)
            && self.barred(node).binary_search(&reg).is_err()
    }

    pub fn allowed(&self, node: Node) -> impl Iterator<Item = Reg> + '_ {
        self.target.registers().filter(move |&reg| self.allows(node, reg))
    }

    /// The registers that the input itself assigns.
    pub fn pins(&self) -> Assignment {
        self.virtual_registers.iter().map(|virtual_register| virtual_register.pin).collect()
    }

    pub fn moves(&self) -> &IndexSlice<MoveId, [Move]> {
        &self.moves
    }

    pub fn moves_of(&self, node: Node) -> &[MoveId] {
        self.moves_of.get(node)
    }

    /// The node at the other end of each move, and the move's weight.
    pub fn partners(&self, node: Node) -> impl Iterator<Item = (Node, Weight)> + '_ {
        self.moves_of(node)
            .iter()
            .map(move |&id| (self.moves[id].other(node), self.moves[id].weight))
    }

    /// Whether the move disappears when its ends have these registers.
    pub fn is_kept(&self, id: MoveId, register_of: impl Fn(Node) -> Reg) -> bool {
        let Move { ends: [a, b], part, .. } = self.moves[id];
        self.target.part_of(register_of(b), part) == Some(register_of(a))
    }

    /// The registers that keep the move, for the end `node`, when the other end has `theirs`.
    pub fn keeping(&self, id: MoveId, node: Node, theirs: Reg) -> impl Iterator<Item = Reg> + '_ {
        let near = if self.moves[id].part.is_some() { self.target.conflicts(theirs) } else { &[] };
        let keeps =
            move |&own: &Reg| self.is_kept(id, |end| if end == node { own } else { theirs });
        near.iter().copied().chain(near.is_empty().then_some(theirs)).filter(keeps)
    }

    /// The same graph with one move's weight changed.
    pub fn with_weight(&self, id: MoveId, weight: Weight) -> Graph {
        let mut graph = self.clone();
        graph.moves[id].weight = weight;
        graph
    }

    pub fn move_between(&self, a: Node, b: Node) -> Option<MoveId> {
        self.moves_between(a, b).next()
    }

    /// Moves to parts can make them several.
    pub fn moves_between(&self, a: Node, b: Node) -> impl Iterator<Item = MoveId> + '_ {
        self.moves_of(a).iter().copied().filter(move |&id| self.moves[id].other(a) == b)
    }

    /// Heaviest first; ties keep the input's order.
    pub fn moves_by_weight(&self) -> Vec<MoveId> {
        let mut ids: Vec<MoveId> = self.moves.indices().collect();
        ids.sort_by_key(|&id| std::cmp::Reverse(self.moves[id].weight));
        ids
    }

    /// Whether the input rules the move out: its ends interfere, or no registers that would keep it
    /// are left to them by their classes and their neighbours' pins.
    pub fn is_impossible(&self, id: MoveId) -> bool {
        let Move { ends: [a, b], part, .. } = self.moves[id];
        // A part is narrower than its register, so each end minds its own neighbours alone.
        let can_have = |node: Node, reg: Reg| {
            let neighbors = self.neighbors(node).iter().take_while(|_| self.has_pins);
            let mut pins = neighbors.filter_map(|&it| self.virtual_registers[it].pin);
            self.allows(node, reg) && !pins.any(|pin| self.target.conflict(pin, reg))
        };
        let keeps = |reg| {
            self.target.part_of(reg, part).is_some_and(|it| can_have(a, it) && can_have(b, reg))
        };
        self.interfere(a, b) || !self.target.registers().any(keeps)
    }

    /// The node's name in the input, or the register's.
    pub fn name(&self, node: Node) -> &str {
        match self.as_register(node) {
            Some(reg) => self.target.name(reg),
            None => &self.virtual_registers[node].name,
        }
    }

    /// The name to type: `v12` for `12`, which would read as a count.
    pub fn command_name(&self, node: Node) -> String {
        let name = self.name(node);
        let prefixed = || format!("v{name}");
        let is_number = name.bytes().all(|byte| byte.is_ascii_digit());
        let is_free = || self.prefix_is_free || self.find_exactly(&prefixed()).is_none();
        if is_number && is_free() { prefixed() } else { name.to_owned() }
    }

    /// The name to show, which is safe to print.
    pub fn label(&self, node: Node) -> String {
        printable(&self.command_name(node))
    }

    pub fn register_label(&self, reg: Reg) -> String {
        printable(self.target.name(reg))
    }

    /// `a ⇄ b`.
    pub fn move_label(&self, id: MoveId) -> String {
        let [a, b] = self.moves[id].ends.map(|end| self.label(end));
        let part =
            self.moves[id].part.map(|it| format!(".{}", printable(self.target.part_name(it))));
        format!("{a} ⇄ {b}{}", part.unwrap_or_default())
    }

    /// Finds a node by its name or its label.
    pub fn find(&self, name: &str) -> Option<Node> {
        self.find_exactly(name).or_else(|| {
            let number = name.strip_prefix('v').unwrap_or(name);
            let index: usize = number.parse().ok()?;
            let register = (index < self.numbered_registers).then(|| self.node_of(Reg::new(index)));
            register
                .or_else(|| self.find_exactly(number))
                .or_else(|| self.find_exactly(&format!("%{number}")))
        })
    }

    fn find_exactly(&self, name: &str) -> Option<Node> {
        let by_name = self.by_name.get_or_init(|| {
            self.virtual_registers
                .iter_enumerated()
                .map(|(node, it)| (it.name.clone(), node))
                .collect()
        });
        let named = |name: &str| by_name.get(self.aliases.get(name).map_or(name, String::as_str));
        // A piece that was there before the coalescer may be gone after it.
        let whole = || named(name.split_once('.').filter(|_| !self.aliases.is_empty())?.0);
        named(name).or_else(whole).copied().or_else(|| Some(self.node_of(self.target.find(name)?)))
    }

    pub fn with_aliases(self, aliases: Arc<BTreeMap<String, String>>) -> Graph {
        Graph { aliases, ..self }
    }

    /// The virtual registers that a compiler's coalescer joined into the nodes.
    pub fn joined_names(&self) -> impl Iterator<Item = (&str, Node)> {
        self.aliases
            .keys()
            .filter(|it| it.starts_with('%'))
            .filter_map(|name| Some((name.as_str(), self.find_exactly(name)?)))
    }

    pub fn is_alias(&self, name: &str) -> bool {
        self.aliases.contains_key(&format!("%{}", name.trim_start_matches(['%', 'v'])))
    }

    /// The same graph with `k` registers. An added register is open to every virtual register.
    pub fn with_k(&self, k: usize) -> Result<Graph, String> {
        if k == self.target.nominal_k() {
            return Ok(self.clone());
        }
        let target = self.target.with_k(k).map_err(|error| error.cause)?;
        for virtual_register in self.virtual_registers.iter() {
            if let Some(pin) = virtual_register.pin.filter(|pin| pin.index() >= k) {
                let (name, pin) = (&virtual_register.name, target.name(pin));
                return Err(format!("the input pins {name} to {pin}, which k={k} would take away"));
            }
            if target.find(&virtual_register.name).is_some() {
                return Err(format!(
                    "k={k} adds a register with a node's name, {}",
                    virtual_register.name
                ));
            }
        }
        Ok(Graph { target: Arc::new(target), ..self.clone() })
    }

    /// The same graph with more interferences and barred registers.
    pub fn restricted(&self, apart: &[(Node, Node)], barred: &[(Node, Reg)]) -> Graph {
        let both_ways = apart.iter().flat_map(|&(a, b)| [(a, b), (b, a)]);
        Graph {
            neighbors: self.neighbors.with(both_ways),
            barred: self.barred.with(barred.iter().copied()),
            ..self.clone()
        }
    }
}
