//! IRA's steps, each with GCC's own costs as the reason.

use itertools::Itertools;

use crate::alloc::{Decision, State};
use crate::gcc::{Ira, Reason};
use crate::graph::Node;
use crate::session::explain::words::Words;
use crate::session::explain::{Focus, Story, headline};
use crate::target::Reg;
use crate::text::{counted, listed, signed};

/// `None` for a step that is not IRA's.
pub fn step(ira: &Ira, before: &State, made: &Decision) -> Option<Story> {
    let reason = &ira.steps.get(before.step()).filter(|it| it.decision == *made)?.reason;
    let changes = match *made {
        Decision::Select(node, reg) => vec![(node, Some(reg))],
        Decision::Simplify(node) | Decision::PotentialSpill(node) | Decision::Spill(node) => {
            vec![(node, None)]
        }
        Decision::Recolor(_, ref changes) => changes.to_vec(),
        _ => return None,
    };
    let (&(node, reg), words) = (changes.last()?, Words(before.graph()));
    let (name, mut lit) = (words.node(node), changes.iter().map(|it| it.0).collect_vec());
    let sentence = match reason {
        Reason::Inherited(region) => format!(
            "IRA enters loop {region}, where what is not coloured anew keeps its place: {}.",
            words.changes(changes.iter().copied())
        ),
        Reason::Unprofitable => {
            format!("By IRA's costs, no register that {name} may have is cheaper than memory.")
        }
        Reason::Colorable { cost } => {
            format!(
                "IRA pushes {name}, which is sure to find a register. In memory it would cost {}.",
                signed(*cost)
            )
        }
        Reason::Candidate { cost, priority } => format!(
            "No allocno is sure of a register, so IRA pushes {name}, the cheapest to spill: cost {}, and {} for each conflict.",
            signed(*cost),
            signed(*priority)
        ),
        Reason::Chosen { memory: Some((memory, register)), .. } => format!(
            "A register is free for {name}, but costs {}, and memory only {}.",
            signed(*register),
            signed(*memory)
        ),
        Reason::Chosen { costs, .. } => match reg {
            Some(reg) => choice(words, node, reg, costs),
            None => {
                lit.extend(before.graph().colored_neighbors(node).map(|it| it.0));
                let holders = lit[1..].iter().copied().unique().collect_vec();
                let held = if holders.is_empty() {
                    String::new()
                } else {
                    format!(" Its neighbours with one are {}.", words.nodes(&holders))
                };
                format!(
                    "IRA finds no free register that pays for {name}, and leaves it in memory.{held}"
                )
            }
        },
        Reason::Improved if changes.len() == 1 => format!(
            "IRA looks at its colouring again: {} is cheaper.",
            words.changes(changes.iter().copied())
        ),
        Reason::Improved => format!(
            "IRA looks at its colouring again, and finds it cheaper to give {name} the register of {}: {}.",
            counted(changes.len() - 1, "other"),
            words.changes(changes.iter().copied())
        ),
        Reason::Hoisted { profit } => {
            format!(
                "{name} is in memory around its loop, so IRA leaves it there within it too, which saves {}.",
                signed(*profit)
            )
        }
        Reason::Disposition => format!(
            "No step in the dump leads to its disposition: {}.",
            words.changes(changes.iter().copied())
        ),
    };
    let lines = [sentence]
        .into_iter()
        .chain((!matches!(reason, Reason::Inherited(_))).then(|| super::allocno(ira, node)));
    Some(Story {
        focus: Some(Focus::Node(node)),
        lit,
        ..Story::new(headline(&ira.graph, made), lines)
    })
}

fn choice(words: Words, node: Node, reg: Reg, costs: &[(Reg, i32)]) -> String {
    let (name, register) = (words.node(node), words.register(reg));
    let Some(&(_, own)) = costs.iter().find(|it| it.0 == reg) else {
        return format!(
            "IRA gives {register} to {name}. At -fira-verbose=6, the dump has each register's cost."
        );
    };
    let others = costs.iter().filter(|it| it.0 != reg).sorted_by_key(|it| it.1);
    let others =
        listed(others.map(|&(reg, cost)| format!("{} {}", words.register(reg), signed(cost))), 4);
    let others = if others.is_empty() {
        "No other is free".into()
    } else {
        format!("The others cost: {others}")
    };
    format!("IRA gives {register} to {name}, at a cost of {}. {others}.", signed(own))
}
