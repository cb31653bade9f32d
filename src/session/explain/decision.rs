//! Why a decision was made, read off the state just before it.

use itertools::Itertools;

use super::regrouping::{fold, moves_won_and_lost, recolor, scatter, split};
use super::rules::{all_findings, local_findings, side_by_side};
use super::words::{Clause, Words};
use super::{Focus, Story};
use crate::alloc::coloring::savings;
use crate::alloc::{Decision, Rule, State};
use crate::graph::merged::{MergedGraph, Place};
use crate::graph::{Graph, MoveId, Node, Weight};
use crate::target::Reg;
use crate::text::{counted, grouped, listed};

/// Sentences, and the nodes that they name.
#[derive(Default)]
pub struct Reason {
    pub lines: Vec<String>,
    pub lit: Vec<Node>,
}

/// A few words that need no state, for lists.
pub fn headline(graph: &Graph, decision: &Decision) -> String {
    let (node, register) = (|node| graph.label(node), |reg| graph.register_label(reg));
    match *decision {
        Decision::Force(it, reg) => format!("force {} into {}", node(it), register(reg)),
        Decision::Simplify(it) => format!("simplify {}", node(it)),
        Decision::Merge(id, rule) => format!("merge {} ({})", graph.move_label(id), rule.name()),
        Decision::MergePath(id, _) => format!("merge {} (chordal path)", graph.move_label(id)),
        Decision::Fold(ref moves) => {
            format!("fold {}", listed(moves.iter().map(|&id| graph.move_label(id)), 1))
        }
        Decision::Split(id, ..) => format!("de-coalesce {}", graph.move_label(id)),
        Decision::Scatter(it) => format!("split up {}", node(it)),
        Decision::Recolor(_, ref changes) => {
            format!("recolour {}", listed(changes.iter().map(|it| node(it.0)), 2))
        }
        Decision::Postpone(id, _) => format!("postpone {}", graph.move_label(id)),
        Decision::Refuse(id, _) => format!("refuse {}", graph.move_label(id)),
        Decision::Constrained(id) => format!("give up {}", graph.move_label(id)),
        Decision::Enqueue(it) => format!("line up {}", node(it)),
        Decision::Program(phase, _) => phase.name().into(),
        Decision::Freeze(it) => format!("freeze {}", node(it)),
        Decision::PotentialSpill(it) => format!("potential spill {}", node(it)),
        Decision::Select(it, reg) => format!("select {} for {}", register(reg), node(it)),
        Decision::Spill(it) => format!("spill {}", node(it)),
    }
}

fn focus_of(decision: &Decision) -> Option<Focus> {
    use Decision::*;
    Some(match *decision {
        Merge(id, _) | Postpone(id, _) | Refuse(id, _) | Constrained(id) => Focus::Move(id),
        MergePath(id, _) | Split(id, ..) => Focus::Move(id),
        Program(..) => return None,
        Enqueue(node) => Focus::Node(node),
        Fold(ref moves) => Focus::Move(*moves.first()?),
        Recolor(_, ref changes) => Focus::Node(changes.first()?.0),
        Force(node, _) | Select(node, _) | Scatter(node) => Focus::Node(node),
        Simplify(node) | Freeze(node) | PotentialSpill(node) | Spill(node) => Focus::Node(node),
    })
}

/// `before` is left as it was.
pub fn decision(before: &mut State, decision: &Decision) -> Story {
    let changed_moves = moves_won_and_lost(before, decision);
    let focus = changed_moves.won.first().map(|&id| Focus::Move(id)).or(focus_of(decision));
    let mut story = Story { focus, ..Story::new(headline(before.graph().input(), decision), []) };
    let graph = before.graph();
    Reason { lines: story.lines, lit: story.lit } = match *decision {
        Decision::Force(node, reg) => force(graph, node, reg),
        Decision::Simplify(node) => simplify(graph, node),
        Decision::Merge(id, rule) => merge(before, id, rule, &mut story.figure),
        Decision::MergePath(id, _) => merge(before, id, Rule::Chordal, &mut story.figure),
        Decision::Fold(ref moves) => fold(graph, moves),
        Decision::Postpone(id, rule) => refusal(before, id, rule, "waits", &mut story.figure),
        Decision::Refuse(id, rule) => refusal(before, id, rule, "is given up", &mut story.figure),
        Decision::Constrained(id) => obstructed(graph, id, "is given up"),
        Decision::Split(id, pass, ref part) => split(graph, id, pass, part),
        Decision::Scatter(node) => scatter(graph, node),
        Decision::Program(..) => Reason::default(),
        Decision::Enqueue(node) => Reason {
            lines: vec![format!(
                "In this strategy's fixed order, {} comes before all that are on the stack.",
                Words(graph).node(node)
            )],
            lit: Vec::new(),
        },
        Decision::Freeze(node) => freeze(before, node),
        Decision::PotentialSpill(node) => potential_spill(graph, node),
        Decision::Select(node, reg) => select(graph, node, reg),
        Decision::Spill(node) => spill(graph, node),
        Decision::Recolor(method, ref changes) => recolor(graph, method, changes, &changed_moves),
    };
    story
}

fn weight(graph: &MergedGraph, id: MoveId) -> Weight {
    graph.input().moves()[id].weight
}

fn force(graph: &MergedGraph, node: Node, reg: Reg) -> Reason {
    let words = Words(graph);
    let Clause { text: blockers, lit } = words.blockers(node);
    let cause = if blockers.is_empty() { "its class has no other".into() } else { blockers };
    let (node, reg) = (words.node(node), words.register(reg));
    Reason {
        lines: vec![format!("{node} has only {reg} left: {cause}. So it is merged into {reg}.")],
        lit,
    }
}

fn simplify(graph: &MergedGraph, node: Node) -> Reason {
    let words = Words(graph);
    let sentence = format!(
        "{} has {}, so one will be left for it whatever the others get. It goes on the stack.",
        words.node(node),
        words.degree_and_choices(node),
    );
    Reason { lines: vec![sentence], lit: graph.neighbors_in_graph(node).collect() }
}

fn merge(state: &mut State, id: MoveId, rule: Rule, figure: &mut Vec<String>) -> Reason {
    let Reason { mut lines, lit } = match rule {
        Rule::Aggressive => Reason {
            lines: vec![
                "It is the heaviest move left, and nothing forbids it; colourability is not asked."
                    .into(),
            ],
            lit: Vec::new(),
        },
        _ => verdicts(state, id, rule, true, figure),
    };
    let (graph, words) = (state.graph(), Words(state.graph()));
    let [a, b] = graph.ends(id);
    let [kept, absorbed] = graph.survivor_first(a, b);
    let joined = graph.moves(absorbed).filter(|&(_, to)| to == kept);
    let saved: Weight = joined.map(|(id, _)| weight(graph, id)).sum();
    let (kept, absorbed) = (words.node(kept), words.node(absorbed));
    lines.push(format!("{absorbed} is merged into {kept}, which saves weight {}.", grouped(saved)));
    Reason { lines, lit }
}

fn refusal(
    state: &mut State,
    id: MoveId,
    rule: Rule,
    fate: &str,
    figure: &mut Vec<String>,
) -> Reason {
    let [a, b] = state.graph().ends(id);
    if state.graph().obstacle(a, b).is_some() {
        return obstructed(state.graph(), id, fate);
    }
    let Reason { mut lines, lit } = verdicts(state, id, rule, false, figure);
    let last = lines.pop().unwrap_or_default();
    lines.push(format!("The move (weight {}) {fate}. {last}", grouped(weight(state.graph(), id))));
    Reason { lines, lit }
}

/// The findings of the tests that decided; after a refusal or a global test, all four verdicts.
fn verdicts(
    state: &mut State,
    id: MoveId,
    rule: Rule,
    passed: bool,
    figure: &mut Vec<String>,
) -> Reason {
    let (mut findings, summary) = if passed && rule <= Rule::George {
        (Vec::from(local_findings(state.graph(), id)), None)
    } else if state.graph().input().is_large() {
        let verdict = if passed { '✓' } else { '✗' };
        let summary = format!(
            "{} {verdict}. On a graph this large, the global tests run only when you ask `why`.",
            rule.name()
        );
        (Vec::from(local_findings(state.graph(), id)), Some(summary))
    } else {
        let all = state.trial(|graph| all_findings(graph, id));
        let summary = if passed {
            all.iter().map(|it| it.verdict()).join(" · ") + "."
        } else {
            side_by_side(&all)
        };
        (all.into(), Some(summary))
    };
    findings.retain(|it| {
        it.rule == rule || (!passed && rule == Rule::George && it.rule == Rule::Briggs)
    });
    figure.extend(findings.iter().flat_map(|it| it.figure.clone()));
    let lit = findings.iter().flat_map(|it| &it.nodes).copied().unique().collect();
    Reason { lines: findings.iter().map(|it| it.sentence()).chain(summary).collect(), lit }
}

fn obstructed(graph: &MergedGraph, id: MoveId, fate: &str) -> Reason {
    let untested = Clause { text: "it was not tested".into(), lit: Vec::new() };
    let Clause { text: cause, lit } = Words(graph).obstacle(id).unwrap_or(untested);
    Reason {
        lines: vec![format!("The move (weight {}) {fate}: {cause}.", grouped(weight(graph, id)))],
        lit,
    }
}

fn freeze(state: &State, node: Node) -> Reason {
    let graph = state.graph();
    let (moves, partners): (Vec<MoveId>, Vec<Node>) = state.undecided_moves(node).unzip();
    let words = Words(graph);
    let sentence = format!(
        "Nothing can be simplified or merged. {} has low degree ({} < {}) and the least to lose, so \
         it gives up {} of weight {} (to {}) and can be simplified. Select may still save {}.",
        words.node(node),
        graph.degree(node),
        graph.choices(node),
        counted(moves.len(), "move"),
        grouped(moves.iter().map(|&id| weight(graph, id)).sum::<Weight>()),
        words.nodes(&partners),
        if moves.len() == 1 { "it" } else { "some" },
    );
    Reason { lines: vec![sentence], lit: partners }
}

fn potential_spill(graph: &MergedGraph, node: Node) -> Reason {
    let words = Words(graph);
    let choice = match graph.choices(node) {
        0 => "is allowed no register at all".into(),
        choices => format!(
            "is the cheapest to spill for its degree (cost {}, degree {} ≥ {choices})",
            grouped(graph.spill_cost(node)),
            graph.degree(node),
        ),
    };
    let left = graph.groups_in(Place::InGraph).collect_vec();
    let situation = match left.iter().all(|&it| graph.is_significant(it)) {
        true => {
            format!("Simplify is stuck: {} left, all of high degree.", counted(left.len(), "node"))
        }
        false => "Simplify will get stuck, and the global tests need a graph on which it does not."
            .into(),
    };
    let sentence = format!(
        "{situation} {} {choice}, so it is stacked as a potential spill; select may still find it a register.",
        words.node(node),
    );
    Reason { lines: vec![sentence], lit: graph.neighbors_in_graph(node).collect() }
}

fn select(graph: &MergedGraph, node: Node, reg: Reg) -> Reason {
    let words = Words(graph);
    let options = savings(graph, node);
    let free = options.iter().map(|&(reg, _)| reg).collect_vec();
    let saved = options.iter().find(|it| it.0 == reg).map_or(0, |it| it.1);
    let partners = graph.moves(node).map(|(_, to)| to).unique();
    let (won, missed): (Vec<Node>, Vec<Node>) = partners
        .filter(|&to| graph.color(to).is_some())
        .partition(|&to| graph.color(to) == Some(reg));
    let choice = match (saved, free.len()) {
        (0, 1) => "the only one free".into(),
        (0, _) => format!("the first of those free ({})", words.registers(&free)),
        _ => format!("which saves weight {} by matching {}", grouped(saved), words.nodes(&won)),
    };
    let mut sentence = format!("{} gets {}, {choice}", words.node(node), words.register(reg));
    let Clause { text: blockers, lit } = words.blockers(node);
    sentence += &if blockers.is_empty() { ".".into() } else { format!("; {blockers}.") };
    let mut lines = vec![sentence];
    if !missed.is_empty() {
        let with_color = |&to: &Node| match graph.color(to).filter(|_| !graph.is_register(to)) {
            Some(reg) => format!("{} ({})", words.node(to), words.register(reg)),
            None => words.node(to),
        };
        lines.push(format!(
            "That leaves its moves to {}.",
            listed(missed.iter().map(with_color), 6)
        ));
    }
    Reason { lines, lit }
}

fn spill(graph: &MergedGraph, node: Node) -> Reason {
    let words = Words(graph);
    let Clause { text: blockers, lit } = words.blockers(node);
    let cause = if blockers.is_empty() { "its class is empty".into() } else { blockers };
    let sentence = format!("No register is left for {}: {cause}. It is spilled.", words.node(node));
    Reason { lines: [sentence].into_iter().chain(words.fragmentation(node)).collect(), lit }
}
