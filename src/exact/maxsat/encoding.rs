//! An outline as clauses, and for the nodes that need it, one Boolean for each register.
//!
//! A clique whose nodes all have theirs is also told that, if it is full, it uses every unit.

use std::cmp::Reverse;

use index_vec::{IndexVec, index_vec};
use itertools::Itertools;

use super::anchor::Anchor;
use super::outline::Outline;
use super::sat::{Counter, Lit, Sat};
use crate::exact::Budget;
use crate::exact::cover::spare_units;
use crate::exact::symmetry::interchangeable;
use crate::graph::{Graph, Node};
use crate::target::Reg;

pub struct Encoding<'a> {
    graph: &'a Graph,
    outline: &'a Outline,
    /// Each node's registers, once it is encoded. With an anchor they are its colours.
    has: IndexVec<Node, Option<Vec<(Reg, Lit)>>>,
    anchor: Option<Anchor>,
    cliques: Vec<Clique<'a>>,
    cliques_of: IndexVec<Node, Vec<usize>>,
}

struct Clique<'a> {
    nodes: &'a [Node],
    /// How many of them are not encoded yet.
    missing: usize,
    /// Sets of registers that are all in use unless the literal holds.
    has_room: Vec<(Lit, Vec<Reg>)>,
}

impl<'a> Encoding<'a> {
    /// Encodes the outline, and the registers of one clique. If that is given, it names the colours.
    pub fn new(
        sat: &mut Sat,
        graph: &'a Graph,
        outline: &'a Outline,
        anchor: Option<Vec<Node>>,
        budget: &Budget,
    ) -> Option<Self> {
        sat.clause([outline.truth]);
        outline.move_clauses(graph).for_each(|clause| sat.clause(clause));
        let mut cliques_of = index_vec![Vec::new(); graph.virtual_register_count()];
        let mut cliques = Vec::new();
        for nodes in &outline.cliques {
            (!budget.is_spent()).then_some(())?;
            nodes.iter().for_each(|&node| cliques_of[node].push(cliques.len()));
            if spare_units(graph, nodes).is_none() {
                sat.clause([]);
            }
            let mut has_room = Vec::new();
            for (registers, members) in outline.sides(nodes) {
                let mut counter = Counter::new(members);
                sat.limit(&mut counter, registers.len());
                if (1..=counter.size).contains(&registers.len()) && anchor.is_none() {
                    has_room.push((sat.at_most(&mut counter, registers.len() - 1), registers));
                }
            }
            cliques.push(Clique { nodes, missing: nodes.len(), has_room });
        }
        let own = |node| graph.as_register(node).map(|reg| vec![(reg, outline.truth)]);
        let has = graph.nodes().map(own).collect();
        let mut encoding = Encoding { graph, outline, has, anchor: None, cliques, cliques_of };
        match anchor {
            Some(clique) => encoding.drop_anchor(sat, &clique),
            None => encoding.break_symmetry(sat),
        }
        Some(encoding)
    }

    fn drop_anchor(&mut self, sat: &mut Sat, clique: &[Node]) {
        let (anchor, palette) =
            (Anchor::new(sat, self.outline, clique.len()), &self.outline.palette);
        for (&reg, colors) in palette.iter().zip(&anchor.names) {
            self.has[self.graph.node_of(reg)] = Some(colors.clone());
        }
        self.anchor = Some(anchor);
        for (&node, &color) in clique.iter().zip(palette) {
            self.encode(sat, node);
            sat.clause(self.literal(node, color));
        }
    }

    fn is_encoded(&self, node: Node) -> bool {
        self.has[node].is_some()
    }

    /// In the solver's model.
    pub fn register(&self, sat: &Sat, node: Node) -> Option<Reg> {
        let color = self.has[node].as_ref()?.iter().find(|it| sat.is_true(it.1))?.0;
        self.anchor.as_ref().map_or(Some(color), |it| it.register(sat, self.outline, color))
    }

    /// Gives the node exactly one register, apart from its encoded neighbours'.
    pub fn encode(&mut self, sat: &mut Sat, node: Node) {
        if self.is_encoded(node) {
            return;
        }
        let (graph, outline) = (self.graph, self.outline);
        let is_option = |&&reg: &&Reg| self.anchor.is_some() || graph.allows(node, reg);
        let own = outline
            .palette
            .iter()
            .filter(is_option)
            .map(|&reg| (reg, !sat.literal()))
            .collect_vec();
        let literals = own.iter().map(|it| it.1).collect_vec();
        sat.exactly_one(&literals);
        self.has[node] = Some(own.clone());

        for &neighbor in graph.neighbors(node).iter().filter(|&&it| self.is_encoded(it)) {
            for &(reg, has) in &own {
                let clashing = graph
                    .target()
                    .conflicts(reg)
                    .iter()
                    .filter_map(|&alias| self.literal(neighbor, alias));
                clashing.for_each(|other| sat.clause([!has, !other]));
            }
        }
        for &id in graph.moves_of(node) {
            let partner = graph.moves()[id].other(node);
            for (from, to) in
                [(node, partner), (partner, node)].into_iter().filter(|_| self.is_encoded(partner))
            {
                for &(reg, has) in self.has[from].iter().flatten() {
                    sat.clause(
                        [!outline.keep[id], !has].into_iter().chain(
                            graph.keeping(id, to, reg).filter_map(|it| self.literal(to, it)),
                        ),
                    );
                }
            }
        }
        match &self.anchor {
            Some(anchor) => anchor.restrict(sat, graph, outline, node, &literals),
            None => self.take_sides(sat, node, &own),
        }
        for index in self.cliques_of[node].clone() {
            self.cliques[index].missing -= 1;
            if self.cliques[index].missing == 0 {
                self.fill(sat, &self.cliques[index]);
            }
        }
    }

    fn take_sides(&self, sat: &mut Sat, node: Node, own: &[(Reg, Lit)]) {
        for set in &self.outline.scarce {
            let (inside, outside): (Vec<_>, Vec<_>) =
                own.iter().partition(|it| set.registers.contains(&it.0));
            for (side, members) in [(set.is_inside[node], inside), (!set.is_inside[node], outside)]
            {
                sat.clause(members.iter().map(|it: &&(Reg, Lit)| it.1).chain([!side]));
                members.iter().for_each(|it| sat.clause([!it.1, side]));
            }
        }
    }

    /// Registers that the graph cannot tell apart are first used in their order, along the clique
    /// that takes the most units with the fewest nodes.
    fn break_symmetry(&mut self, sat: &mut Sat) {
        let graph = self.graph;
        let width = |&node: &Node| {
            graph.allowed(node).next().map_or(0, |reg| graph.target().units(reg).len())
        };
        let rank =
            |it: &&Clique| (it.nodes.iter().map(width).sum::<usize>(), Reverse(it.nodes.len()));
        let Some(nodes) = self.cliques.iter().max_by_key(rank).map(|it| it.nodes) else {
            return;
        };
        for families in interchangeable(graph) {
            nodes.iter().for_each(|&node| self.encode(sat, node));
            for [before, family] in families.array_windows() {
                let mut earlier = Vec::new();
                for &node in nodes {
                    for has in family.iter().filter_map(|&reg| self.literal(node, reg)) {
                        sat.clause(earlier.iter().copied().chain([!has]));
                    }
                    earlier.extend(before.iter().filter_map(|&reg| self.literal(node, reg)));
                }
            }
        }
    }

    fn literal(&self, node: Node, reg: Reg) -> Option<Lit> {
        let own = self.has[node].as_ref()?;
        own.binary_search_by_key(&reg, |it| it.0).ok().map(|index| own[index].1)
    }

    /// A clique that needs every unit it can reach uses each.
    fn fill(&self, sat: &mut Sat, clique: &Clique) {
        let (graph, target) = (self.graph, self.graph.target());
        let options =
            || clique.nodes.iter().flat_map(|&node| self.has[node].iter().flatten().copied());
        let is_full = match self.anchor {
            Some(_) => clique.nodes.len() == self.outline.palette.len(),
            None => spare_units(graph, clique.nodes) == Some(0),
        };
        if is_full {
            let users = options()
                .flat_map(|(reg, has)| target.units(reg).iter().map(move |&unit| (unit, has)));
            let users = users.sorted_unstable().collect_vec();
            users
                .chunk_by(|a, b| a.0 == b.0)
                .for_each(|same_unit| sat.clause(same_unit.iter().map(|it| it.1)));
        }
        for (has_room, registers) in &clique.has_room {
            registers.iter().for_each(|&reg| {
                sat.clause(options().filter(|it| it.0 == reg).map(|it| it.1).chain([*has_room]))
            });
        }
    }
}
