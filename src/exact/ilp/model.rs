//! Grund and Hack's 0/1 model. `x[v,c]` says that node v has register c, and `y[m]` that move m
//! remains:
//!
//! ```text
//! minimise  Σ weight(m) · y[m]
//!           Σ_c x[v,c] = 1                  each node v
//!           x[u,c] + x[v,c] ≤ 1             each interference and c          (basic)
//!           Σ_{v∈C} x[v,c] ≤ 1              each clique C and c, instead     (clique)
//!           y[m] ≥ x[u,c] − x[v,c]          each move m = (u,v) and c
//!           Σ_{m∈cut} y[m] ≥ what must break                                 (cut)
//!           y[m] ≥ x[v,c] − x[u,c]                                           (complete)
//! ```
//!
//! Where registers overlap, the interference rows are per unit, and not per register.

use index_vec::IndexVec;
use itertools::Itertools;

use super::cuts::Cut;
use crate::alloc::Variant;
use crate::exact::cover::{clique_cover, spare_units};
use crate::graph::{Graph, MoveId, Node, Weight};
use crate::target::Reg;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Column {
    Remains(MoveId),
    Has(Node, Reg),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Sense {
    AtMost,
    Equal,
    AtLeast,
}

#[derive(Clone)]
pub struct Row {
    /// Columns, with their coefficients.
    pub terms: Vec<(usize, i32)>,
    pub sense: Sense,
    pub bound: i32,
}

/// All columns are binary. Each move's has the move's index.
#[derive(Clone)]
pub struct Model {
    pub columns: Vec<(Column, Weight)>,
    pub rows: Vec<Row>,
    /// Each modelled node's registers, with their columns.
    options: IndexVec<Node, Option<Vec<(Reg, usize)>>>,
}

impl Model {
    /// Leaving nodes out of the model relaxes it.
    pub fn new(
        graph: &Graph,
        variant: Variant,
        cuts: &[Cut],
        is_modelled: impl Fn(Node) -> bool,
    ) -> Model {
        let columns = graph
            .moves()
            .iter_enumerated()
            .map(|(id, it)| (Column::Remains(id), it.weight))
            .collect();
        let mut model = Model { columns, rows: Vec::new(), options: IndexVec::new() };
        for node in graph.virtual_registers() {
            let options = is_modelled(node).then(|| model.add_node(graph, node));
            model.options.push(options);
        }
        if variant == Variant::Basic {
            graph.interferences().for_each(|(a, b)| model.add_clique(graph, vec![a, b]));
        } else {
            clique_cover(graph).into_iter().for_each(|clique| model.add_clique(graph, clique));
        }
        for (id, it) in graph.moves().iter_enumerated() {
            let [low, high] = [it.ends[0].min(it.ends[1]), it.ends[0].max(it.ends[1])];
            if graph.is_impossible(id) {
                model.add_row([(id.index(), 1)], Sense::AtLeast, 1);
            } else if graph.as_register(low).is_some() {
                // One register is that part of the other, so the move never remains.
            } else if let Some(reg) = graph.as_register(high) {
                let keeping = graph
                    .keeping(id, low, reg)
                    .filter_map(|it| model.column(low, it))
                    .map(|has| (has, 1))
                    .collect_vec();
                if model.options[low].is_some() {
                    model.add_row([(id.index(), 1)].into_iter().chain(keeping), Sense::AtLeast, 1);
                }
            } else {
                model.add_affinity(graph, id, low, high);
                if variant == Variant::Complete {
                    model.add_affinity(graph, id, high, low);
                }
            }
        }
        for cut in cuts {
            model.add_row(
                cut.moves().iter().map(|id| (id.index(), 1)),
                Sense::AtLeast,
                cut.broken() as i32,
            );
        }
        model
    }

    /// The register that an answer gives a modelled node.
    pub fn register(&self, answer: &[bool], node: Node) -> Option<Reg> {
        self.options[node].as_ref()?.iter().find(|it| answer[it.1]).map(|it| it.0)
    }

    fn column(&self, node: Node, reg: Reg) -> Option<usize> {
        self.options[node].as_ref()?.iter().find(|it| it.0 == reg).map(|it| it.1)
    }

    fn add_row(&mut self, terms: impl IntoIterator<Item = (usize, i32)>, sense: Sense, bound: i32) {
        self.rows.push(Row { terms: terms.into_iter().collect(), sense, bound });
    }

    fn add_node(&mut self, graph: &Graph, node: Node) -> Vec<(Reg, usize)> {
        let options = graph.allowed(node).zip(self.columns.len()..).collect_vec();
        self.columns.extend(options.iter().map(|&(reg, _)| (Column::Has(node, reg), 0)));
        self.add_row(options.iter().map(|it| (it.1, 1)), Sense::Equal, 1);
        options
    }

    fn add_clique(&mut self, graph: &Graph, mut nodes: Vec<Node>) {
        nodes.retain(|&node| self.options[node].is_some());
        let sense =
            if spare_units(graph, &nodes) == Some(0) { Sense::Equal } else { Sense::AtMost };
        let options = nodes.iter().flat_map(|&node| self.options[node].iter().flatten());
        let users = options.flat_map(|&(reg, column)| {
            graph.target().units(reg).iter().map(move |&unit| (unit, column))
        });
        for same_unit in users
            .sorted_unstable()
            .collect_vec()
            .chunk_by(|a, b| a.0 == b.0)
            .filter(|it| it.len() > 1)
        {
            self.add_row(same_unit.iter().map(|it| (it.1, 1)), sense, 1);
        }
    }

    fn add_affinity(&mut self, graph: &Graph, id: MoveId, from: Node, to: Node) {
        for (reg, has) in
            self.options[from].clone().filter(|_| self.options[to].is_some()).into_iter().flatten()
        {
            let terms = [(id.index(), 1), (has, -1)]
                .into_iter()
                .chain(
                    graph
                        .keeping(id, to, reg)
                        .filter_map(|it| self.column(to, it))
                        .map(|it| (it, 1)),
                )
                .collect_vec();
            self.add_row(terms, Sense::AtLeast, 0);
        }
    }
}
