//! The way for a compiler to hand over a graph.

use std::sync::Arc;
use std::time::Duration;

use super::Error;
use crate::alloc::Control;
use crate::formats::{self, Export};
use crate::graph::{self, GraphBuilder, MAX_NODES, VirtualRegister};
use crate::session::{Setup, Verdict};
use crate::strategy::Strategy;
use crate::target::{Reg, Target};
use crate::text::printable;

/// An interference graph with moves, to be coloured with the registers `0..k`.
#[derive(Clone, Debug)]
pub struct Graph {
    registers: usize,
    names: Vec<String>,
    facts: Vec<Fact>,
}

/// A node of the [`Graph`] that made it, and of that graph's clones. It means nothing in another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Node(usize);

#[derive(Clone, Copy, Debug)]
enum Fact {
    Interfere(Node, Node),
    Move(Node, Node, u64),
    Pin(Node, usize),
    Forbid(Node, usize),
}

/// A strategy's result, verified by the checker.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Allocation {
    /// The weight of the moves that remain.
    pub cost: u64,
    /// Whether it is proved that nothing is spilled and no colouring costs less.
    pub is_optimal: bool,
    /// Whether some colouring spills nothing; `None` if that is not proved either way.
    pub is_colorable: Option<bool>,
    registers: Vec<Option<usize>>,
}

impl Graph {
    /// An empty graph for `k` registers.
    pub fn new(k: usize) -> Graph {
        Graph { registers: k, names: Vec::new(), facts: Vec::new() }
    }

    /// Adds a node. Its name must be unique, not empty, and not a register's such as `r0`.
    pub fn add_node(&mut self, name: impl Into<String>) -> Node {
        self.names.push(name.into());
        Node(self.names.len() - 1)
    }

    /// The two may not share a register.
    pub fn interfere(&mut self, a: Node, b: Node) {
        self.facts.push(Fact::Interfere(a, b));
    }

    /// `weight` is paid unless the two share a register.
    pub fn add_move(&mut self, a: Node, b: Node, weight: u64) {
        self.facts.push(Fact::Move(a, b, weight));
    }

    /// The node must have this register.
    pub fn pin(&mut self, node: Node, register: usize) {
        self.facts.push(Fact::Pin(node, register));
    }

    /// The node may not have this register.
    pub fn forbid(&mut self, node: Node, register: usize) {
        self.facts.push(Fact::Forbid(node, register));
    }

    /// The graph as a file that the debugger opens.
    pub fn to_ron(&self) -> Result<String, Error> {
        Ok(formats::export(&*self.checked()?, Export::Ron).map_err(Error)?.text)
    }

    /// Runs a strategy, named as on the command line. The exact ones keep to `time_limit`.
    pub fn allocate(&self, strategy: &str, time_limit: Duration) -> Result<Allocation, Error> {
        let strategy: Strategy = strategy.parse().map_err(Error)?;
        if !strategy.has_graph() {
            return Err(Error(format!("{strategy} allocates code, and this is a graph")));
        }
        let setup = Setup { time_limit, ..Setup::of(self.checked()?) };
        let (_, outcome) = setup.run(strategy, &Control::default()).expect("nothing stops it");
        let verdict = Verdict::of(&setup, &outcome);
        Ok(Allocation {
            cost: outcome.price.cost,
            is_optimal: verdict.is_optimal,
            is_colorable: verdict.colorable,
            registers: outcome.assignment.iter().map(|it| it.map(Reg::index)).collect(),
        })
    }

    fn checked(&self) -> Result<Arc<graph::Graph>, Error> {
        let graph = self.build().map_err(Error)?;
        let is_ambiguous = |&node: &graph::Node| {
            graph.find(graph.name(node)) != Some(node)
                || graph.target().find(graph.name(node)).is_some()
        };
        if let Some(node) = graph.virtual_registers().find(is_ambiguous) {
            return Err(Error(format!("the name {} is taken", graph.label(node))));
        }
        if self.names.iter().any(|it| it.is_empty() || it.contains(char::REPLACEMENT_CHARACTER)) {
            return Err(Error("a name is empty, or is not valid text".into()));
        }
        let pins = crate::check::check(&graph, &graph.pins());
        pins.map_err(|found| Error(found[0].describe(&graph)))?;
        Ok(Arc::new(graph))
    }

    fn build(&self) -> Result<graph::Graph, String> {
        let target = Target::plain(self.registers).map_err(|it| it.cause)?;
        let mut builder = GraphBuilder::new(
            target,
            self.names.iter().take(MAX_NODES).map(VirtualRegister::named),
        );
        let node = |Node(index)| {
            (index < self.names.len())
                .then(|| graph::Node::new(index))
                .ok_or("a node is another graph's")
        };
        let reg = |index| {
            (index < self.registers)
                .then(|| Reg::new(index))
                .ok_or(format!("there is no register {index}"))
        };
        if self.names.len() > MAX_NODES {
            return Err(format!("more than the limit of {MAX_NODES} nodes"));
        }
        for &fact in &self.facts {
            match fact {
                Fact::Interfere(a, b) => builder.interfere(node(a)?, node(b)?)?,
                Fact::Move(a, b, weight) => builder.add_move(node(a)?, node(b)?, weight)?,
                Fact::Pin(it, register) => {
                    let (virtual_register, reg) =
                        (builder.virtual_register_mut(node(it)?), reg(register)?);
                    if virtual_register.pin.replace(reg).is_some_and(|old| old != reg) {
                        return Err(format!("{} has two pins", printable(&virtual_register.name)));
                    }
                }
                Fact::Forbid(it, register) => builder.bar(node(it)?, reg(register)?),
            }
        }
        Ok(builder.build())
    }
}

impl Allocation {
    /// `None` if the node is spilled.
    pub fn register(&self, node: Node) -> Option<usize> {
        self.registers.get(node.0).copied().flatten()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_graph_that_contradicts_itself_is_an_error() {
        let problem = |change: fn(&mut Graph, Node, Node)| {
            let mut graph = Graph::new(2);
            let [a, b] = ["a", "b"].map(|name| graph.add_node(name));
            graph.interfere(a, b);
            graph.pin(a, 0);
            change(&mut graph, a, b);
            graph.allocate("irc", Duration::MAX).unwrap_err().to_string()
        };
        assert_eq!(problem(|graph, _, b| graph.pin(b, 0)), "a and b interfere, but both have r0");
        assert_eq!(problem(|graph, _, b| graph.forbid(b, 2)), "there is no register 2");
        assert_eq!(problem(|graph, _, _| _ = graph.add_node("a")), "the name a is taken");
        assert_eq!(problem(|graph, a, _| graph.pin(a, 1)), "a has two pins");
        assert!(problem(|graph, _, _| _ = graph.add_node("")).starts_with("a name is empty"));
    }
}
