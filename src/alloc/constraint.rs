//! What the user demands of an allocation, and the start state that honours it.
//!
//! Constraints are built into the graph before the first decision, so no strategy can break one:
//! a split is an interference, a forbidden register is barred, a pin is a merge with a register.

use std::sync::Arc;

use super::State;
use crate::check::{Violation, check};
use crate::graph::merged::{MergedGraph, Obstacle, Place};
use crate::graph::{Graph, Node};
use crate::target::Reg;

/// Every node here is a virtual register.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Constraint {
    Pin(Node, Reg),
    Forbid(Node, Reg),
    Merge(Node, Node),
    Apart(Node, Node),
    Spill(Node),
}

impl Constraint {
    pub fn mentions(self, node: Node) -> bool {
        match self {
            Constraint::Pin(it, _) | Constraint::Forbid(it, _) | Constraint::Spill(it) => {
                it == node
            }
            Constraint::Merge(a, b) | Constraint::Apart(a, b) => a == node || b == node,
        }
    }
}

/// Why a set of constraints cannot hold.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Clash {
    /// A split or a forbidden register contradicts a pin in the input.
    WithInput(Violation),
    /// This constraint fails, given the others.
    At(Constraint, Cause),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cause {
    /// These two would have to share a register.
    Interfere(Node, Node),
    /// The first node would need a register that overlaps the one its neighbour is pinned to.
    TakenBy(Node, Node, Reg),
    NotAllowed(Node, Reg),
    NoCommonRegister,
    Pinned(Node, Reg),
    Spilled(Node),
}

pub fn start_state(input: &Arc<Graph>, constraints: &[Constraint]) -> Result<State, Clash> {
    let mut graph = MergedGraph::new(restricted(input, constraints)?);
    for &constraint in constraints {
        let outcome = match constraint {
            Constraint::Pin(node, reg) => join(&mut graph, node, input.node_of(reg)),
            Constraint::Merge(a, b) => join(&mut graph, a, b),
            Constraint::Spill(node) => exclude(&mut graph, node),
            Constraint::Forbid(..) | Constraint::Apart(..) => Ok(()),
        };
        outcome.map_err(|cause| Clash::At(constraint, cause))?;
    }
    Ok(State::new(input, graph))
}

fn restricted(input: &Arc<Graph>, constraints: &[Constraint]) -> Result<Arc<Graph>, Clash> {
    let (mut apart, mut barred) = (Vec::new(), Vec::new());
    for &constraint in constraints {
        match constraint {
            Constraint::Apart(a, b) => apart.push((a, b)),
            Constraint::Forbid(node, reg) => barred.push((node, reg)),
            _ => {}
        }
    }
    if apart.is_empty() && barred.is_empty() {
        return Ok(input.clone());
    }
    let graph = input.restricted(&apart, &barred);
    check(&graph, &graph.pins()).map_err(|violations| Clash::WithInput(violations[0]))?;
    Ok(Arc::new(graph))
}

fn join(graph: &mut MergedGraph, a: Node, b: Node) -> Result<(), Cause> {
    let [kept, absorbed] = graph.survivor_first(graph.group(a), graph.group(b));
    if kept == absorbed {
        return Ok(());
    }
    if let Some(node) = [a, b].into_iter().find(|&node| graph.is_spilled(graph.group(node))) {
        return Err(Cause::Spilled(node));
    }
    if let (Some(reg), Some(_)) = (graph.color(a), graph.color(b)) {
        return Err(Cause::Pinned(a, reg));
    }
    match (graph.obstacle(kept, absorbed), graph.color(kept)) {
        (None, _) => drop(graph.merge(kept, absorbed)),
        (Some(_), Some(reg)) => return Err(why_not(graph, absorbed, reg)),
        (Some(Obstacle::NoCommonRegister), None) => return Err(Cause::NoCommonRegister),
        (Some(Obstacle::Interfere), None) => {
            let pair = graph.interfering_members(graph.group(a), graph.group(b));
            let [a, b] = pair.expect("adjacent groups have interfering members");
            return Err(Cause::Interfere(a, b));
        }
    }
    Ok(())
}

/// Why a group is not allowed a register.
pub fn why_not(graph: &MergedGraph, group: Node, reg: Reg) -> Cause {
    let input = graph.input();
    let taken_from = |&member: &Node| {
        input.neighbors(member).iter().find_map(|&neighbor| {
            let held = input.as_register(graph.group(neighbor))?;
            graph.target().conflict(held, reg).then_some(Cause::TakenBy(member, neighbor, held))
        })
    };
    let members = graph.members(group);
    let barred = members.iter().find(|&&member| !input.allows(member, reg));
    (barred.map(|&member| Cause::NotAllowed(member, reg)))
        .or_else(|| members.iter().find_map(taken_from))
        .unwrap_or(Cause::NotAllowed(group, reg))
}

fn exclude(graph: &mut MergedGraph, node: Node) -> Result<(), Cause> {
    match graph.color(node) {
        Some(reg) => return Err(Cause::Pinned(node, reg)),
        None => graph.set_place(graph.group(node), Place::Excluded),
    }
    Ok(())
}
