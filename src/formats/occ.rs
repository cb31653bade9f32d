//! Appel and George's Optimal Coalescing Challenge, and libFirm's dialect of it.
//!
//! `N K`, then triples `I J W` in any layout: -1 is an interference, anything larger a move.

use std::fmt::Write;

use super::numbering::Numbering;
use super::words::{Word, last_line, words};
use super::{Fault, Written};
use crate::graph::{Graph, GraphBuilder, Node};
use crate::target::Reg;
use crate::text::counted;

pub fn read(text: &str) -> Result<Graph, Fault> {
    let mut words = words(text);
    let ends_early = |what| Fault::new(last_line(text), format!("the file ends {what}"));
    let in_header = || ends_early("before its header `N K` is complete");
    let count = words.next().ok_or_else(in_header)?.node_count()?;
    let header = words.next().ok_or_else(in_header)?;
    let target = header.plain_target()?;
    let k = target.k();
    if k > count {
        return Err(
            header.fault(format!("K={k} exceeds N={count}, but N counts the registers too"))
        );
    }

    let mut builder = GraphBuilder::numbered(target, k..count);
    let first_register = builder.node_of(Reg::new(0));
    let node = |word: Word| match word.number::<usize>("a node number")? {
        number if number < k => Ok(first_register + number),
        number if number < count => Ok(Node::new(number - k)),
        number => {
            Err(word.fault(format!("there is no node {number}: they are 0 to {}", count - 1)))
        }
    };
    while let Some(first) = words.next() {
        let in_triple = || ends_early("in the middle of a triple `I J W`");
        let a = node(first)?;
        let b = node(words.next().ok_or_else(in_triple)?)?;
        let weight = words.next().ok_or_else(in_triple)?;
        let added = match weight.text {
            "-1" => builder.interfere(a, b),
            _ => builder.add_move(a, b, weight.number("a weight, or -1 for an interference")?),
        };
        added.map_err(Fault::at(first.line))?;
    }
    Ok(builder.build())
}

pub fn write(graph: &Graph) -> Result<Written, String> {
    let numbering = Numbering::new(graph, "occ")?;
    let mut text = format!("{} {}\n", numbering.count(), numbering.k());
    for (a, b) in numbering.restrictions().chain(numbering.interferences()) {
        _ = writeln!(text, "{a} {b} -1");
    }
    let mut unnumbered = 0;
    for it in graph.moves().iter().filter(|it| it.part.is_none()) {
        match it.ends.map(|end| numbering.number(end)) {
            [Some(a), Some(b)] => _ = writeln!(text, "{a} {b} {}", it.weight),
            _ => unnumbered += 1,
        }
    }
    let mut dropped = Vec::new();
    if unnumbered > 0 {
        dropped.push(format!("{} to registers that are not in use", counted(unnumbered, "move")));
    }
    if let partial @ 1.. = graph.moves().iter().filter(|it| it.part.is_some()).count() {
        dropped.push(counted(partial, "part move"));
    }
    if graph.virtual_registers().any(|node| graph.virtual_register(node).spill_cost != 1) {
        dropped.push("the spill costs".into());
    }
    Ok(Written { text, dropped })
}
