//! DIMACS `.col`: `p edge N M`, then `e U V` from 1. It has neither moves nor k.

use std::fmt::Write;
use std::sync::Arc;

use itertools::Itertools;

use super::numbering::Numbering;
use super::words::{Word, last_line, lines, words_of};
use super::{Fault, Written};
use crate::graph::greedy::Colorability;
use crate::graph::merged::MergedGraph;
use crate::graph::{Graph, GraphBuilder, MAX_EDGES, Node, VirtualRegister};
use crate::target::{MAX_REGISTERS, Target};
use crate::text::{counted, excerpt, grouped};

/// The graph gets the smallest k for which it is greedy-k-colorable.
pub fn read(text: &str) -> Result<Graph, Fault> {
    let is_content =
        |(line, _): &(&str, usize)| !matches!(line.trim().chars().next(), None | Some('c'));
    let mut lines = lines(text).filter(is_content);
    let (header, header_line) = lines.next().unwrap_or(("", last_line(text)));
    let (count, promised) = read_header(header, header_line)?;

    let target = Target::plain(1).expect("one register is a target");
    let mut builder = GraphBuilder::new(target, (1..=count).map(VirtualRegister::named));
    let node = |word: Word| match word.number::<usize>("a node number")? {
        number if (1..=count).contains(&number) => Ok(Node::new(number - 1)),
        number => Err(word.fault(format!("there is no node {number}: they are 1 to {count}"))),
    };
    let mut edges = 0;
    for (line, number) in lines {
        match words_of(line, number).collect_array() {
            Some([Word { text: "e", .. }, a, b]) => {
                builder.interfere(node(a)?, node(b)?).map_err(Fault::at(number))?;
                edges += 1;
            }
            _ => {
                return Err(Fault::new(
                    number,
                    format!("expected `e U V`, found {}", excerpt(line)),
                ));
            }
        }
    }
    // Some files count each edge in both directions.
    if edges < promised && edges * 2 != promised {
        let (edges, promised) = (counted(edges, "edge"), grouped(promised));
        let cause = format!("the file ends after {edges}, but its header promises {promised}");
        return Err(Fault::new(last_line(text), cause));
    }

    let graph = Arc::new(builder.build());
    let k = Colorability::of(&MergedGraph::new(graph.clone())).smallest_k;
    graph.with_k(k.unwrap_or(MAX_REGISTERS)).map_err(Fault::at(header_line))
}

fn read_header(line: &str, number: usize) -> Result<(usize, usize), Fault> {
    let Some([p, kind, nodes, edges]) = words_of(line, number).next_array() else {
        return Err(Fault::new(number, "expected the header `p edge N M`"));
    };
    if p.text != "p" || !matches!(kind.text, "edge" | "edges" | "col") {
        return Err(p.fault(format!("expected the header `p edge N M`, found {}", excerpt(line))));
    }
    match (nodes.node_count()?, edges.number("the number of edges")?) {
        (nodes, edges @ ..=MAX_EDGES) => Ok((nodes, edges)),
        (_, edges) => {
            let (edges, limit) = (grouped(edges), grouped(MAX_EDGES));
            Err(p.fault(format!("the header claims {edges} edges; the limit is {limit}")))
        }
    }
}

/// Where some node is barred from a register, the registers become a clique of k more nodes, so
/// that the result is k-colourable exactly when the graph is.
pub fn write(graph: &Graph) -> Result<Written, String> {
    let numbering = Numbering::new(graph, "dimacs")?;
    let k = numbering.k();
    let mut edges = numbering.restrictions().collect_vec();
    let mut text = format!("c k = {k}\n");
    let skipped = if edges.is_empty() { k } else { 0 };
    if skipped == 0 {
        _ = writeln!(text, "c nodes 1 to {k} are the registers");
        edges.extend((0..k).array_combinations().map(|[a, b]| (a, b)));
    }
    edges.extend(numbering.interferences());
    _ = writeln!(text, "p edge {} {}", numbering.count() - skipped, edges.len());
    for (a, b) in edges {
        _ = writeln!(text, "e {} {}", a - skipped + 1, b - skipped + 1);
    }
    let moves = graph.moves().len();
    Ok(Written { text, dropped: Vec::from_iter((moves > 0).then(|| counted(moves, "move"))) })
}
