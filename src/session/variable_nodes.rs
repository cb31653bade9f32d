//! In a graph of compiled code, a variable is several nodes, and a register has several names.

use super::{Intervention, Setup};
use crate::alloc::constraint::{Constraint, start_state};
use crate::graph::Node;

/// Each takes a pass over the graph.
const MOST_NODES: usize = 64;

impl Setup {
    /// None unless the name is the source's.
    pub fn nodes_of_variable(&self, name: &str) -> Vec<Node> {
        let Some(prepared) = self.program.as_ref().map(|it| &it.prepared) else {
            return Vec::new();
        };
        let Some(problem) = prepared.source.binding().map(|it| &it.problem) else {
            return Vec::new();
        };
        let values = problem.values_called(name);
        let is_its = |origin: Node| {
            let own = &prepared.source.virtual_registers[origin].name;
            values.iter().any(|&it| problem.values[it].name == *own)
        };
        let pieces = prepared.function.virtual_registers.iter_enumerated();
        pieces.filter(|it| is_its(it.1.origin)).map(|it| it.0).collect()
    }

    /// Extends what `made` did to a variable's main node to its others, as far as they allow it.
    pub(super) fn spread(&mut self, made: &Intervention, added: Option<Constraint>) {
        let nodes = made.nodes().first().map(|it| self.nodes_of_variable(it)).unwrap_or_default();
        let is_pin_of =
            |it: &Constraint, node| matches!(*it, Constraint::Pin(own, _) if own == node);
        for node in nodes.into_iter().take(MOST_NODES) {
            let mut constraints = self.constraints.clone();
            match (made, added) {
                (Intervention::Pin(..), Some(Constraint::Pin(main, reg))) if main != node => {
                    constraints.retain(|it| !is_pin_of(it, node));
                    constraints.push(Constraint::Pin(node, reg));
                }
                (Intervention::Forbid(..), Some(Constraint::Forbid(main, reg))) if main != node => {
                    constraints.push(Constraint::Forbid(node, reg))
                }
                (Intervention::Unpin(_), _) => constraints.retain(|it| !is_pin_of(it, node)),
                (Intervention::Release(_), _) => constraints.retain(|it| !it.mentions(node)),
                _ => continue,
            }
            if start_state(&self.graph, &constraints).is_ok() {
                self.constraints = constraints;
            }
        }
    }

    /// The same with its register as the graph calls it, where it was named at another width.
    pub(super) fn with_whole_register(&self, made: &Intervention) -> Intervention {
        let whole = |name: &String| {
            let ground = self.ground().ok().filter(|_| self.graph.find(name).is_none());
            let own = ground
                .and_then(|it| Some(it.function.target.name(it.find_register(name)?).to_owned()));
            own.unwrap_or(name.clone())
        };
        match made {
            Intervention::Pin(node, register) => Intervention::Pin(node.clone(), whole(register)),
            Intervention::Forbid(node, register) => {
                Intervention::Forbid(node.clone(), whole(register))
            }
            other => other.clone(),
        }
    }
}
