//! The verdicts of the conservative tests, in words.

use itertools::Itertools;

use super::intervals::figure;
use super::words::Words;
use crate::alloc::Rule;
use crate::alloc::coloring::forced_register;
use crate::alloc::conservative::brute_force::Certificate;
use crate::alloc::conservative::chordal::{self, End};
use crate::alloc::conservative::local::{Briggs, George};
use crate::graph::merged::{MergedGraph, Place};
use crate::graph::{MoveId, Node};
use crate::text::counted;

pub struct Finding {
    pub rule: Rule,
    /// `None` if the test does not apply.
    pub passes: Option<bool>,
    detail: String,
    pub nodes: Vec<Node>,
    pub figure: Vec<String>,
}

impl Finding {
    fn new(
        rule: Rule,
        passes: impl Into<Option<bool>>,
        detail: impl Into<String>,
        nodes: Vec<Node>,
    ) -> Self {
        Finding { rule, passes: passes.into(), detail: detail.into(), nodes, figure: Vec::new() }
    }

    /// `Briggs ✓`.
    pub fn verdict(&self) -> String {
        format!(
            "{} {}",
            self.rule.name(),
            self.passes.map_or('–', |passes| if passes { '✓' } else { '✗' })
        )
    }

    pub fn sentence(&self) -> String {
        let verdict = self.verdict();
        format!("{} {}.", crate::text::capitalized(&verdict), self.detail)
    }
}

/// Briggs and George, on a move that is in play and has no obstacle.
pub fn local_findings(graph: &MergedGraph, id: MoveId) -> [Finding; 2] {
    let [a, b] = graph.ends(id);
    [briggs(graph, a, b), george(graph, a, b)]
}

/// Those two, brute force and chordal. The graph is left as it was.
pub fn all_findings(graph: &mut MergedGraph, id: MoveId) -> [Finding; 4] {
    let ([briggs, george], [brute_force, chordal]) =
        (local_findings(graph, id), graph.trial(|it| global(it, id)));
    [briggs, george, brute_force, chordal]
}

/// The verdicts side by side, and whether the refusals among them were only caution.
pub fn side_by_side(findings: &[Finding; 4]) -> String {
    let is_caution =
        findings[3].passes == Some(true) && findings[..2].iter().all(|it| it.passes != Some(true));
    let moral = if is_caution {
        " So merging is safe, though the simpler tests cannot tell; `merge` does it."
    } else {
        ""
    };
    format!("{}.{moral}", findings.iter().map(Finding::verdict).join(" · "))
}

fn global(graph: &mut MergedGraph, id: MoveId) -> [Finding; 2] {
    let both = |passes, detail: &str| {
        [Rule::BruteForce, Rule::Chordal].map(|rule| Finding::new(rule, passes, detail, Vec::new()))
    };
    let mut suspects = graph.groups_in(Place::InGraph).collect_vec();
    while let Some(node) = suspects.pop() {
        if let Some(reg) = forced_register(graph, node) {
            suspects.extend(graph.neighbors_in_graph(node));
            graph.merge(node, graph.input().node_of(reg));
        }
    }
    let ([a, b], greedy) = (graph.ends(id), format!("greedy-{}-colorable", graph.target().k()));
    let Ok(mut certificate) = Certificate::new(graph) else {
        return both(None, &format!("does not apply: the graph is not {greedy} as it is"));
    };
    if a != b && graph.obstacle(a, b).is_some() {
        return both(
            Some(false),
            "once the nodes with one register left have it, the ends cannot share one",
        );
    }
    let Some(core) = (a != b).then(|| certificate.test(graph, &[a, b]).err()).flatten() else {
        return both(Some(true), &format!("merged, the graph is still {greedy}"));
    };
    let stuck =
        format!("merged, simplify would be stuck on {}", Words(graph).several(&core, "node"));
    [Finding::new(Rule::BruteForce, false, stuck, core), path_search(graph, &mut certificate, a, b)]
}

fn path_search(
    graph: &mut MergedGraph,
    certificate: &mut Certificate,
    a: Node,
    b: Node,
) -> Finding {
    if !chordal::applies(graph) {
        return Finding::new(
            Rule::Chordal,
            None,
            "does not apply where registers overlap, so brute force decides",
            Vec::new(),
        );
    }
    let (walk, _) = chordal::search(graph, certificate, a, b);
    let (words, k) = (Words(graph), graph.target().k());
    let (x, y) = match walk.intervals.first() {
        Some(first) if first.node == b => (words.node(b), words.node(a)),
        _ => (words.node(a), words.node(b)),
    };
    let like_x = walk.intervals.iter().filter(|it| it.like_x).map(|it| it.node).collect_vec();
    let (detail, nodes) = match &walk.end {
        End::Path(path) => (
            format!("{x} and {y} can share a register if {} takes it too", words.nodes(path)),
            path.clone(),
        ),
        End::Overflow(point) => {
            let alive = walk.intervals.iter().filter(|it| it.end.is_none_or(|end| end >= *point));
            (
                format!("read as intervals from {x} towards {y}, more than {k} are alive at once"),
                alive.map(|it| it.node).collect(),
            )
        }
        End::NoPath => {
            let last = words.node(like_x.last().copied().unwrap_or(a));
            (
                format!(
                    "read as intervals, {x}'s register can be handed on as far as {last}, but not to {y}"
                ),
                like_x,
            )
        }
    };
    Finding {
        figure: figure(words, &walk, [a, b]),
        ..Finding::new(Rule::Chordal, matches!(walk.end, End::Path(_)), detail, nodes)
    }
}

fn briggs(graph: &MergedGraph, a: Node, b: Node) -> Finding {
    let words = Words(graph);
    let Some(test) = Briggs::new(graph, a, b) else {
        return Finding::new(
            Rule::Briggs,
            None,
            "does not apply to a merge with a register",
            Vec::new(),
        );
    };
    let (nodes, blocks): (Vec<Node>, Vec<u32>) = test.significant().unzip();
    let blocked: u32 = blocks.iter().sum();
    let weighted = match blocked as usize == nodes.len() {
        true => String::new(),
        false => format!(", which can block {blocked}"),
    };
    let detail = format!(
        "{}+{} has {}{weighted}, {} its {}",
        words.node(a),
        words.node(b),
        words.several(&nodes, "high-degree neighbour"),
        if test.passes() { "fewer than" } else { "enough to block" },
        counted(test.choices(), "register"),
    );
    Finding::new(Rule::Briggs, test.passes(), detail, nodes)
}

fn george(graph: &MergedGraph, a: Node, b: Node) -> Finding {
    let words = Words(graph);
    let objections = |test: &George| test.strangers().count() + test.lost_registers().count();
    let test = George::both_ways(graph, a, b).min_by_key(objections).expect("one is a variable");
    let (node, into) = (words.node(test.node), words.node(test.into));
    let (strangers, lost) = (test.strangers().collect_vec(), test.lost_registers().collect_vec());
    let relation =
        if graph.is_register(test.into) { "could still take" } else { "would be new to" };
    let (clause, nodes) = if test.passes() {
        let significant = test.significant().collect_vec();
        let listed = words.several(&significant, "high-degree neighbour");
        let known = if significant.is_empty() {
            String::new()
        } else {
            format!(", and none {relation} {into}")
        };
        (format!("{node} has {listed}{known}, so it can join {into}"), significant)
    } else if strangers.is_empty() {
        (
            format!("{into} would lose {}, which {node} is not allowed", words.registers(&lost)),
            vec![],
        )
    } else {
        let listed = words.several(&strangers, "high-degree neighbour");
        (format!("{node} has {listed} that {relation} {into}"), strangers)
    };
    Finding::new(Rule::George, test.passes(), clause, nodes)
}
