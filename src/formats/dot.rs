//! Graphviz: interferences are solid, moves are dashed and carry their weight.

use std::fmt::Write;

use itertools::Itertools;

use crate::graph::Graph;

pub fn write(graph: &Graph) -> String {
    let mut text = String::from("graph interference {\n");
    for node in graph.virtual_registers() {
        let mut label = escaped(&graph.label(node));
        let allowed = graph.target().allocatable().filter(|&reg| graph.allows(node, reg));
        let allowed = allowed.map(|reg| escaped(&graph.register_label(reg))).collect_vec();
        if allowed.len() < graph.target().k() {
            _ = write!(label, "\\n[{}]", allowed.join(" "));
        }
        _ = writeln!(text, "  n{} [label=\"{label}\"];", node.index());
    }
    for node in graph.nodes().skip(graph.virtual_register_count()) {
        if !graph.moves_of(node).is_empty() {
            let label = escaped(&graph.label(node));
            _ = writeln!(text, "  n{} [label=\"{label}\", shape=box];", node.index());
        }
    }
    for (a, b) in graph.interferences() {
        _ = writeln!(text, "  n{} -- n{};", a.index(), b.index());
    }
    for it in graph.moves() {
        let ([a, b], weight) = (it.ends.map(|end| end.index()), it.weight);
        _ = writeln!(text, "  n{a} -- n{b} [style=dashed, color=blue, label=\"{weight}\"];");
    }
    text + "}\n"
}

/// Graphviz expands backslash escapes and HTML entities even in a quoted label.
fn escaped(label: &str) -> String {
    label.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;")
}
