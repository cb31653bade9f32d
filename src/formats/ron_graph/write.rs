//! Writes a graph as RON that reads back the same.

use std::fmt::Write;

use itertools::Itertools;

use super::VERSION;
use crate::formats::ron_text::quoted;
use crate::graph::{Graph, Move, Node};
use crate::target::{Reg, Target};

pub fn write(graph: &Graph) -> String {
    let target = graph.target();
    let name = |node: Node| quoted(graph.name(node));
    let register = |reg: Reg| quoted(target.name(reg));
    let per_virtual_register = |value: &dyn Fn(Node) -> Option<String>| {
        let entry = |node| Some(format!("{}: {}", name(node), value(node)?));
        graph.virtual_registers().filter_map(entry).collect_vec()
    };

    let mut text = format!("Graph(\n    version: {VERSION},\n");
    write_target(&mut text, target);
    let rows = graph.virtual_registers().map(name).chunks(10);
    field(&mut text, 1, "nodes", "[]", rows.into_iter().map(|mut row| row.join(", ")));
    let pairs = graph.interferences().map(|(a, b)| format!("[{}, {}]", name(a), name(b)));
    field(&mut text, 1, "interfere", "[]", pairs);
    let moves = graph.moves().iter().filter(|it| it.part.is_none());
    let moves =
        moves.map(|it| format!("({}, {}, {})", name(it.ends[0]), name(it.ends[1]), it.weight));
    field(&mut text, 1, "moves", "[]", moves);
    let part_move = |it: &Move| {
        Some(format!(
            "({}, {}, {}, {})",
            name(it.ends[0]),
            name(it.ends[1]),
            quoted(target.part_name(it.part?)),
            it.weight
        ))
    };
    field(&mut text, 1, "part_moves", "[]", graph.moves().iter().filter_map(part_move));
    field(
        &mut text,
        1,
        "pins",
        "{}",
        per_virtual_register(&|node| graph.virtual_register(node).pin.map(register)),
    );
    let class = |node| target.class_name(graph.virtual_register(node).class).map(quoted);
    field(&mut text, 1, "classes", "{}", per_virtual_register(&class));
    let barred = |node| {
        let barred = graph.barred(node);
        (!barred.is_empty()).then(|| list(barred.iter().map(|&reg| target.name(reg))))
    };
    field(&mut text, 1, "forbid", "{}", per_virtual_register(&barred));
    let cost = |node| Some(graph.virtual_register(node).spill_cost).filter(|&cost| cost != 1);
    field(
        &mut text,
        1,
        "spill_costs",
        "{}",
        per_virtual_register(&|node| Some(cost(node)?.to_string())),
    );
    text + ")\n"
}

fn write_target(text: &mut String, target: &Target) {
    if target.is_plain() {
        _ = writeln!(text, "    k: {},", target.k());
    }
    if Target::plain(target.k()).is_ok_and(|plain| plain == *target) {
        return;
    }
    let spec = target.spec();
    let entry =
        |(name, members): &(String, Vec<String>)| format!("{}: {}", quoted(name), list(members));
    _ = writeln!(text, "    target: (\n        registers: {},", list(&spec.registers));
    field(text, 2, "units", "{}", spec.units.iter().map(entry));
    field(text, 2, "classes", "{}", spec.classes.iter().map(entry));
    let part = |(name, of): &(String, Vec<(String, String)>)| {
        format!(
            "{}: {{{}}}",
            quoted(name),
            of.iter().map(|it| format!("{}: {}", quoted(&it.0), quoted(&it.1))).format(", ")
        )
    };
    field(text, 2, "parts", "{}", spec.parts.iter().map(part));
    field(text, 2, "reserved", "[]", spec.reserved.iter().map(|name| quoted(name)));
    text.push_str("    ),\n");
}

fn list(names: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    format!("[{}]", names.into_iter().map(|name| quoted(name.as_ref())).format(", "))
}

/// One item to a line, and nothing at all without items.
fn field(
    text: &mut String,
    depth: usize,
    name: &str,
    brackets: &str,
    items: impl IntoIterator<Item = String>,
) {
    let (indent, (open, close)) = ("    ".repeat(depth), brackets.split_at(1));
    let lines = items.into_iter().map(|item| format!("{indent}    {item},\n")).join("");
    if !lines.is_empty() {
        _ = writeln!(text, "{indent}{name}: {open}\n{lines}{indent}{close},");
    }
}
