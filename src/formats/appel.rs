//! Appel's 1996 sample graphs: `Graph 374:`, `K=21`, lines `32 --> 6 7 8`, then moves `3<->32`.
//!
//! The numbers have gaps, so the nodes are the registers and the numbers that appear.

use std::collections::BTreeSet;
use std::ops::Range;

use super::Fault;
use super::words::{Word, last_line, lines, words_of};
use crate::graph::{Graph, GraphBuilder, MAX_NODES, Node};
use crate::target::{Reg, Target};
use crate::text::{excerpt, grouped};

/// Each graph's title and bytes. Whatever comes before the first title belongs to the first.
pub fn split(text: &str) -> Vec<(Option<&str>, Range<usize>)> {
    let mut parts = vec![(None, 0..text.len())];
    let mut offset = 0;
    for line in text.split_inclusive('\n') {
        if let Some(title) = title(line) {
            match parts.last_mut().expect("starts with one part") {
                (untitled @ None, _) => *untitled = Some(title),
                (_, previous) => {
                    previous.end = offset;
                    parts.push((Some(title), offset..text.len()));
                }
            }
        }
        offset += line.len();
    }
    parts
}

fn title(line: &str) -> Option<&str> {
    Some(line.trim_start().strip_prefix("Graph")?.split(':').next()?.trim())
}

#[derive(Default)]
struct Listing {
    target: Option<Target>,
    numbers: BTreeSet<usize>,
    interferences: Vec<Pair>,
    moves: Vec<Pair>,
}

struct Pair {
    numbers: [usize; 2],
    line: usize,
}

pub fn read(text: &str) -> Result<Graph, Fault> {
    let mut listing = Listing::default();
    for (line, number) in lines(text).filter(|(line, _)| title(line).is_none()) {
        listing.read_line(line.trim(), number)?;
    }
    let target = listing.target.ok_or(Fault::new(last_line(text), "the graph has no `K=` line"))?;
    let k = target.k();
    let virtual_registers: Vec<usize> = listing.numbers.range(k..).copied().collect();
    let mut builder = GraphBuilder::numbered(target, virtual_registers.iter().copied());
    let first_register = builder.node_of(Reg::new(0));
    let node = |number| {
        virtual_registers.binary_search(&number).map_or_else(|_| first_register + number, Node::new)
    };
    for Pair { numbers: [a, b], line } in listing.interferences {
        builder.interfere(node(a), node(b)).map_err(Fault::at(line))?;
    }
    for Pair { numbers: [a, b], line } in listing.moves {
        builder.add_move(node(a), node(b), 1).map_err(Fault::at(line))?;
    }
    Ok(builder.build())
}

impl Listing {
    fn read_line(&mut self, text: &str, line: usize) -> Result<(), Fault> {
        if let Some(("K", k)) = text.split_once('=').map(|(name, k)| (name.trim(), k.trim())) {
            if self.target.replace(Word { text: k, line }.plain_target()?).is_some() {
                return Err(Fault::new(line, "a second `K=` line; is a `Graph N:` line missing?"));
            }
        } else if let Some((node, neighbors)) = text.split_once("-->") {
            let node = self.number(node.trim(), line)?;
            for neighbor in words_of(neighbors, line) {
                let numbers = [node, self.number(neighbor.text, line)?];
                self.interferences.push(Pair { numbers, line });
            }
        } else {
            let tight = text.split("<->").map(str::trim).collect::<Vec<_>>().join("<->");
            for pair in words_of(&tight, line) {
                let Some((a, b)) = pair.text.split_once("<->") else {
                    let expected = "`K=N`, `A --> B C` or `A<->B`";
                    return Err(
                        pair.fault(format!("expected {expected}, found {}", excerpt(pair.text)))
                    );
                };
                let numbers = [self.number(a, line)?, self.number(b, line)?];
                self.moves.push(Pair { numbers, line });
            }
        }
        Ok(())
    }

    fn number(&mut self, text: &str, line: usize) -> Result<usize, Fault> {
        let number = Word { text, line }.number("a node number")?;
        self.numbers.insert(number);
        if self.numbers.len() > MAX_NODES {
            return Err(Fault::new(
                line,
                format!("more than the limit of {} nodes", grouped(MAX_NODES)),
            ));
        }
        Ok(number)
    }
}
