//! Why groups were folded, split or recoloured.

use itertools::Itertools;

use super::decision::Reason;
use super::optimum::Exchange;
use super::words::{Clause, Words};
use crate::alloc::{Decision, Fate, Method, State};
use crate::graph::merged::MergedGraph;
use crate::graph::{MoveId, Node, Weight, greedy};
use crate::target::Reg;
use crate::text::{counted, grouped};

pub fn fold(graph: &MergedGraph, moves: &[MoveId]) -> Reason {
    let sentence = format!(
        "Breaking {} can never pay: {} weighs as much as all the other moves at one of its ends, and the \
         other end already avoids whatever that one must. Some best colouring keeps {}, so {} merged.",
        Words(graph).moves(moves),
        if moves.len() == 1 { "it" } else { "each" },
        if moves.len() == 1 { "it" } else { "them all" },
        if moves.len() == 1 { "it is" } else { "they are" },
    );
    Reason { lines: vec![sentence], lit: moves.iter().flat_map(|&id| graph.ends(id)).collect() }
}

pub fn split(graph: &MergedGraph, id: MoveId, pass: u32, part: &[Node]) -> Reason {
    let words = Words(graph);
    let core = if graph.input().is_large() { Vec::new() } else { greedy::stuck_core(graph) };
    let stuck = if core.is_empty() {
        String::new()
    } else {
        format!(" on {}", words.several(&core, "node"))
    };
    let sentence = format!(
        "Pass {pass}: simplify is stuck{stuck}. The cheapest merged move there is {}, so it is undone, which \
         takes {} out of {}.",
        words.moves(&[id]),
        words.nodes(part),
        words.node(graph.group(part[0])),
    );
    Reason { lines: vec![sentence], lit: core }
}

pub fn scatter(graph: &MergedGraph, group: Node) -> Reason {
    let words = Words(graph);
    let Clause { text: blockers, lit } = words.blockers(group);
    let members = words.several(graph.members(group), "node");
    let sentence = format!(
        "No register is left for {}: {blockers}. Before spilling, it is split back into its {members}.",
        words.node(group)
    );
    Reason { lines: vec![sentence], lit }
}

/// Empty for any decision but a recolouring.
pub fn moves_won_and_lost(before: &mut State, decision: &Decision) -> Exchange {
    let Decision::Recolor(_, changes) = decision else { return Default::default() };
    let input = before.graph().input().clone();
    let touched = changes.iter().flat_map(|&(group, _)| {
        before
            .graph()
            .members(group)
            .iter()
            .chain([&group])
            .flat_map(|&it| input.moves_of(it))
            .copied()
            .collect_vec()
    });
    let touched = touched
        .unique()
        .sorted_by_key(|&id| std::cmp::Reverse(input.moves()[id].weight))
        .collect_vec();
    let are_kept =
        |state: &State| touched.iter().map(|&id| state.fate(id) == Fate::Merged).collect_vec();
    let was = are_kept(before);
    before.apply(decision).expect("a logged decision was legal");
    let is = are_kept(before);
    before.undo();
    let [won, lost] = [true, false].map(|won| {
        (0..touched.len())
            .filter(|&at| is[at] == won && was[at] != won)
            .map(|at| touched[at])
            .collect()
    });
    Exchange { won, lost }
}

pub fn recolor(
    graph: &MergedGraph,
    method: Method,
    changes: &[(Node, Option<Reg>)],
    Exchange { won, lost }: &Exchange,
) -> Reason {
    let words = Words(graph);
    let cause = match method {
        Method::Pieces => {
            "The pieces that can share a register take it now; the others wait until the end."
        }
        Method::Chunk => {
            "The heaviest chunk of moves left takes the register that keeps most of it, and its neighbours make way."
        }
        Method::Solver => "The solver has found a better colouring.",
        Method::Release => "A callee-saved register is given up, so the function need not save it.",
        Method::Compiler => {
            "These keep the registers that the compiler gave them, or else displace cheaper nodes."
        }
        Method::Rescue => {
            "A spilled node gets a register after all: its neighbours swap theirs to make way."
        }
        Method::User => "You gave this colouring.",
        Method::Swap => {
            "Registers are swapped, two at a time, over the nodes where that saves most."
        }
    };
    let weight =
        |moves: &[MoveId]| moves.iter().map(|&id| graph.input().moves()[id].weight).sum::<Weight>();
    let removes = if won.is_empty() { "no move".into() } else { words.moves(won) };
    let leaves = if lost.is_empty() {
        String::new()
    } else {
        format!(" and brings back {}", words.moves(lost))
    };
    let balance = match (weight(won), weight(lost)) {
        _ if method == Method::Rescue => "one spill fewer".into(),
        (won, lost) if won == lost => "no change in cost".into(),
        (won, lost) => format!(
            "{} {}",
            grouped(won.abs_diff(lost)),
            if won > lost { "better" } else { "worse" }
        ),
    };
    let lines = vec![
        format!(
            "{cause} {}: {}.",
            counted(changes.len(), "change"),
            words.changes(changes.iter().copied())
        ),
        format!("That removes {removes}{leaves}: {balance}."),
    ];
    Reason { lines, lit: changes.iter().map(|it| it.0).collect() }
}
