//! Nodes as numbers, for formats whose first k nodes are the registers and that have no classes.

use crate::graph::{Graph, Node};
use crate::target::Reg;

pub struct Numbering<'a> {
    graph: &'a Graph,
    /// The registers that may be handed out.
    registers: Vec<Reg>,
}

impl<'a> Numbering<'a> {
    pub fn new(graph: &'a Graph, format: &str) -> Result<Self, String> {
        let target = graph.target();
        if target.has_aliases() {
            return Err(format!("{format} cannot hold registers that overlap; export to ron"));
        }
        Ok(Numbering { graph, registers: target.allocatable().collect() })
    }

    pub fn k(&self) -> usize {
        self.registers.len()
    }

    pub fn count(&self) -> usize {
        self.k() + self.graph.virtual_register_count()
    }

    /// `None` for a register that is not handed out.
    pub fn number(&self, node: Node) -> Option<usize> {
        match self.graph.as_register(node) {
            Some(reg) => self.registers.binary_search(&reg).ok(),
            None => Some(self.k() + node.index()),
        }
    }

    /// Pins, classes and barred registers, all as interferences of a register with a virtual register.
    pub fn restrictions(&self) -> impl Iterator<Item = (usize, usize)> + '_ {
        self.graph.virtual_registers().flat_map(move |node| {
            let barred =
                (0..self.k()).filter(move |&r| !self.graph.allows(node, self.registers[r]));
            barred.map(move |register| (register, self.k() + node.index()))
        })
    }

    pub fn interferences(&self) -> impl Iterator<Item = (usize, usize)> + '_ {
        self.graph.interferences().map(|(a, b)| (self.k() + a.index(), self.k() + b.index()))
    }
}
