//! The ways to make a graph smaller: drop nodes, fix them to registers, merge them, drop edges.

use std::collections::HashMap;
use std::sync::Arc;

use itertools::Itertools;

use super::in_chunks;
use crate::alloc::Control;
use crate::formats::{self, Export, Format};
use crate::graph::{Graph, GraphBuilder, Move, Node};
use crate::session::Setup;
use crate::strategy::Strategy;
use crate::target::Reg;

/// Nodes are the input's.
#[derive(Clone, Copy, PartialEq)]
enum Fact {
    Interfere(Node, Node),
    Move(Move),
    Barred(Node, Reg),
}

#[derive(Clone)]
struct Sketch<'a> {
    input: &'a Graph,
    nodes: Vec<Node>,
    facts: Vec<Fact>,
}

pub fn reduce(
    input: &Arc<Graph>,
    format: Format,
    holds: &mut impl FnMut(&str) -> bool,
) -> Option<String> {
    let barred = input
        .virtual_registers()
        .flat_map(|node| input.barred(node).iter().map(move |&reg| Fact::Barred(node, reg)));
    let moves = input.moves().iter().copied().map(Fact::Move);
    let facts = input
        .interferences()
        .map(|(a, b)| Fact::Interfere(a, b))
        .chain(barred)
        .chain(moves)
        .collect();
    let mut sketch = Sketch { input, nodes: input.virtual_registers().collect(), facts };
    let mut accept = |sketch: &Sketch| sketch.text(format).is_some_and(|it| holds(&it));
    accept(&sketch).then_some(())?;
    loop {
        let nodes = |it: &Sketch| it.nodes.clone();
        let mut is_smaller = in_chunks(&mut sketch, nodes, |it, gone| {
            Some(it.replacing(gone.iter().map(|&node| (node, None)).collect())).filter(&mut accept)
        });
        let registers = sketch.coloring();
        let fixed = |nodes: &[Node]| {
            nodes.iter().map(|node| (*node, registers.get(node).copied())).collect()
        };
        is_smaller |= in_chunks(&mut sketch, nodes, |it, chosen| {
            Some(it.replacing(fixed(chosen))).filter(&mut accept)
        });
        is_smaller |= in_chunks(&mut sketch, Sketch::mergers, |it, pairs| {
            let [(gone, kept)] = *pairs else { return None };
            Some(it.replacing([(gone, Some(kept))].into())).filter(&mut accept)
        });
        // Edges are many, so they wait until no node will go.
        if !is_smaller
            && !in_chunks(
                &mut sketch,
                |it| (0..it.facts.len()).collect(),
                |it, gone| Some(it.without(gone)).filter(&mut accept),
            )
        {
            return sketch.text(format);
        }
    }
}

impl<'a> Sketch<'a> {
    fn graph(&self) -> Option<Graph> {
        let mut builder = GraphBuilder::new(
            self.input.shared_target(),
            self.nodes.iter().map(|&it| self.input.virtual_register(it).clone()),
        );
        let count = self.nodes.len();
        let own = |node: Node| {
            self.input
                .as_register(node)
                .map_or_else(
                    || self.nodes.binary_search(&node).ok(),
                    |reg| Some(count + reg.index()),
                )
                .map(Node::new)
        };
        for &fact in &self.facts {
            match fact {
                Fact::Interfere(a, b) => builder.interfere(own(a)?, own(b)?).ok()?,
                Fact::Move(it) => builder
                    .add_part_move(own(it.ends[0])?, own(it.ends[1])?, it.part, it.weight)
                    .ok()?,
                Fact::Barred(node, reg) => builder.bar(own(node)?, reg),
            }
        }
        Some(builder.build())
    }

    fn text(&self, format: Format) -> Option<String> {
        Some(
            formats::export(
                &self.graph()?,
                if format == Format::Occ { Export::Occ } else { Export::Ron },
            )
            .ok()?
            .text,
        )
    }

    /// Each node's register in a good colouring, as a node.
    fn coloring(&self) -> HashMap<Node, Node> {
        let run = || {
            Setup::of(Arc::new(self.graph()?))
                .run("quick".parse::<Strategy>().ok()?, &Control::default())
                .ok()
        };
        let assignment = run().map(|it| it.1.assignment.clone()).unwrap_or_default();
        self.nodes
            .iter()
            .zip(assignment)
            .filter_map(|(&node, reg)| Some((node, self.input.node_of(reg?))))
            .collect()
    }

    /// Each virtual register with a partner that it could be merged into.
    fn mergers(&self) -> Vec<(Node, Node)> {
        let ends = self.facts.iter().filter_map(|it| {
            if let Fact::Move(Move { ends: [a, b], part: None, .. }) = *it {
                Some((a.min(b), a.max(b)))
            } else {
                None
            }
        });
        ends.filter(|it| self.input.as_register(it.0).is_none()).unique().collect()
    }

    /// Each of these nodes becomes another, or a register, or goes.
    fn replacing(&self, images: HashMap<Node, Option<Node>>) -> Sketch<'a> {
        let image = |node: Node| images.get(&node).copied().unwrap_or(Some(node));
        let is_virtual_register = |node: &Node| self.input.as_register(*node).is_none();
        let pair =
            |a, b| Some([image(a)?, image(b)?]).filter(|it| it.iter().any(is_virtual_register));
        let moved = |&fact: &Fact| match fact {
            Fact::Interfere(a, b) => pair(a, b).map(|[a, b]| Fact::Interfere(a, b)),
            Fact::Move(it) => pair(it.ends[0], it.ends[1])
                .filter(|[a, b]| a != b)
                .map(|ends| Fact::Move(Move { ends, ..it })),
            Fact::Barred(node, reg) => {
                image(node).filter(is_virtual_register).map(|it| Fact::Barred(it, reg))
            }
        };
        let nodes = self.nodes.iter().copied().filter(|it| !images.contains_key(it)).collect();
        Sketch { input: self.input, nodes, facts: self.facts.iter().filter_map(moved).collect() }
    }

    /// `gone` are neighbouring positions among the facts.
    fn without(&self, gone: &[usize]) -> Sketch<'a> {
        let mut sketch = self.clone();
        sketch.facts.drain(gone[0]..gone[0] + gone.len());
        sketch
    }
}
