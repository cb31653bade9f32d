//! Verifies and prices a colouring. It reads the input and nothing of any allocator.

pub mod allocation;
pub mod rewritten;

use crate::graph::{Assignment, Graph, MoveId, Node, Weight};
use crate::target::Reg;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Violation {
    /// Two nodes interfere, and their registers overlap.
    Clash([(Node, Reg); 2]),
    NotAllowed(Node, Reg),
    PinIgnored(Node, Reg),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Price {
    /// The weight of the moves that remain. A move with a spilled end remains.
    pub cost: Weight,
    pub remaining: Vec<MoveId>,
    pub spilled: Vec<Node>,
}

/// The fewer spills, and then the lower cost, is better.
pub type Rank = (usize, Weight);

impl Price {
    pub fn rank(&self) -> Rank {
        (self.spilled.len(), self.cost)
    }
}

pub fn check(graph: &Graph, assignment: &Assignment) -> Result<Price, Vec<Violation>> {
    let violations = violations(graph, assignment);
    if !violations.is_empty() {
        return Err(violations);
    }
    let register = |node: Node| graph.as_register(node).or_else(|| assignment[node]);
    let remains = |&id: &MoveId| {
        let [a, b] = graph.moves()[id].ends.map(register);
        a.is_none() || a != b.and_then(|reg| graph.target().part_of(reg, graph.moves()[id].part))
    };
    let remaining: Vec<MoveId> = graph.moves().indices().filter(remains).collect();
    Ok(Price {
        cost: remaining.iter().map(|&id| graph.moves()[id].weight).sum(),
        remaining,
        spilled: graph.virtual_registers().filter(|&node| assignment[node].is_none()).collect(),
    })
}

fn violations(graph: &Graph, assignment: &Assignment) -> Vec<Violation> {
    let mut found = Vec::new();
    for node in graph.virtual_registers() {
        let virtual_register = graph.virtual_register(node);
        if let Some(pin) = virtual_register.pin.filter(|&pin| assignment[node] != Some(pin)) {
            found.push(Violation::PinIgnored(node, pin));
        }
        if let Some(reg) = assignment[node]
            && (!graph.target().contains(virtual_register.class, reg)
                || graph.barred(node).contains(&reg))
        {
            found.push(Violation::NotAllowed(node, reg));
        }
    }
    for (a, b) in graph.interferences() {
        if let (Some(of_a), Some(of_b)) = (assignment[a], assignment[b])
            && graph.target().conflict(of_a, of_b)
        {
            found.push(Violation::Clash([(a, of_a), (b, of_b)]));
        }
    }
    found
}

impl Violation {
    pub fn describe(&self, graph: &Graph) -> String {
        let words = |node: Node, reg: Reg| (graph.label(node), graph.register_label(reg));
        match *self {
            Violation::Clash(pair) => {
                let [(a, of_a), (b, of_b)] = pair.map(|(node, reg)| words(node, reg));
                if of_a == of_b {
                    format!("{a} and {b} interfere, but both have {of_a}")
                } else {
                    format!("{a} and {b} interfere, but {of_a} and {of_b} overlap")
                }
            }
            Violation::NotAllowed(node, reg) => {
                let (node, reg) = words(node, reg);
                format!("{node} has {reg}, which it is not allowed")
            }
            Violation::PinIgnored(node, reg) => {
                let (node, reg) = words(node, reg);
                format!("{node} is pinned to {reg}, but does not have it")
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::ron_graph;

    fn verdict(registers: [&str; 3]) -> Result<Weight, Vec<String>> {
        let graph = ron_graph(
            r#"(target: (registers: ["al", "ah", "ax", "bx"], units: {"ax": ["al", "ah"]}),
                nodes: ["a", "b", "c"], interfere: [["a", "b"], ["b", "bx"]],
                moves: [("a", "c", 5), ("b", "c", 2), ("a", "bx", 1)], pins: {"c": "bx"})"#,
        );
        let assignment = registers.iter().map(|name| graph.target().find(name)).collect();
        (check(&graph, &assignment).map(|price| price.cost))
            .map_err(|found| found.iter().map(|it| it.describe(&graph)).collect())
    }

    #[test]
    fn prices_the_moves_that_remain() {
        assert_eq!(verdict(["bx", "al", "bx"]), Ok(2));
        assert_eq!(verdict(["ah", "al", "bx"]), Ok(8));
        assert_eq!(verdict(["spilled", "spilled", "bx"]), Ok(8));
    }

    #[test]
    fn catches_each_planted_error() {
        for (registers, message) in [
            (["al", "al", "bx"], "a and b interfere, but both have al"),
            (["ax", "ah", "bx"], "a and b interfere, but ax and ah overlap"),
            (["al", "bx", "bx"], "b has bx, which it is not allowed"),
            (["al", "ah", "ax"], "c is pinned to bx, but does not have it"),
        ] {
            assert_eq!(verdict(registers), Err(vec![message.to_owned()]));
        }
    }
}
