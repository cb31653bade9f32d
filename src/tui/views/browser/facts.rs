//! What the lists say of a move or a node, and sort and filter by.

use crate::alloc::{Fate, MoveState, State};
use crate::graph::merged::Place;
use crate::graph::{MoveId, Node};

pub fn fate_word(fate: Fate) -> &'static str {
    match fate {
        Fate::Merged => "merged",
        Fate::Open => "open",
        Fate::Lost => "lost",
        Fate::Impossible => "impossible",
    }
}

/// How the move came by its fate.
pub fn move_word(state: &State, id: MoveId) -> &'static str {
    let [a, b] = state.graph().ends(id);
    let [x, y] = state.graph().input().moves()[id].ends;
    match (state.fate(id), state.move_state(id)) {
        (Fate::Impossible, _) if state.graph().input().interfere(x, y) => "they interfere",
        (Fate::Impossible, _) => "no common register",
        (Fate::Merged, MoveState::Merged(rule)) if a == b => rule.name(),
        (Fate::Merged, MoveState::Folded) => "folded",
        (Fate::Merged, _) if a == b => "",
        (Fate::Merged, _) => "same colour",
        _ if state.graph().is_spilled(a) || state.graph().is_spilled(b) => "spilled",
        (_, MoveState::Refused) => "refused",
        (_, MoveState::Undone) => "split",
        (_, MoveState::Frozen) => "frozen",
        (Fate::Lost, _) if state.graph().obstacle(a, b).is_some() => "constrained",
        _ if !state.is_undecided(id) => "given up",
        (_, MoveState::Postponed(_)) => "postponed",
        _ => "waiting",
    }
}

pub fn node_word(state: &State, node: Node) -> &'static str {
    let group = state.graph().group(node);
    match state.graph().place(group) {
        Place::InGraph if state.graph().is_significant(group) => "high degree",
        Place::InGraph => "low degree",
        Place::Stacked => "stacked",
        Place::Colored(_) => "coloured",
        _ => "spilled",
    }
}

/// While the node is in the graph, its group's degree there; afterwards, its degree in the input.
pub fn degree(state: &State, node: Node) -> usize {
    let (graph, group) = (state.graph(), state.graph().group(node));
    if graph.is_in_graph(group) {
        graph.degree(group) as usize
    } else {
        graph.input().neighbors(node).len()
    }
}

pub fn unmerged_weight(state: &State, node: Node) -> u64 {
    let input = state.graph().input();
    let unmerged = input.moves_of(node).iter().filter(|&&id| state.fate(id) != Fate::Merged);
    unmerged.map(|&id| input.moves()[id].weight).sum()
}
