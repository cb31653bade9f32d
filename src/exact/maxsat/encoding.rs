//! A colouring problem as clauses: one Boolean for each node and register, and one for each move.
//!
//! A SAT solver is poor at counting, so each clique is also told the counts that follow from it:
//! how many of its nodes fit in a scarce set of registers, and that a full one uses every unit.

use std::cmp::Reverse;
use std::sync::Arc;

use index_vec::{IndexVec, index_vec};
use itertools::Itertools;

use super::sat::{Counter, Lit, Sat};
use crate::exact::Budget;
use crate::exact::cover::{clique_cover, spare_units};
use crate::exact::symmetry::interchangeable;
use crate::graph::{Graph, MoveId, Node};
use crate::target::Reg;

/// How many of the commonest sets of allowed registers are counted.
const SCARCE_SETS: usize = 3;

pub struct Encoding {
    graph: Arc<Graph>,
    /// Whether each move is kept.
    pub keep: IndexVec<MoveId, Lit>,
    /// Each node's registers, once it is encoded.
    has: IndexVec<Node, Option<Vec<(Reg, Lit)>>>,
    cliques: Vec<Clique>,
    cliques_of: IndexVec<Node, Vec<usize>>,
    scarce: Vec<ScarceSet>,
    truth: Lit,
}

struct Clique {
    nodes: Vec<Node>,
    /// How many of them are not encoded yet.
    missing: usize,
    /// Sets of registers that are all in use unless the literal holds.
    has_room: Vec<(Lit, Vec<Reg>)>,
}

/// Such as the registers that survive a call.
struct ScarceSet {
    registers: Vec<Reg>,
    is_inside: IndexVec<Node, Lit>,
}

impl Encoding {
    /// Encodes the moves and the counts, and the registers of one clique.
    pub fn new(sat: &mut Sat, graph: Arc<Graph>, budget: &Budget) -> Option<Self> {
        let truth = sat.literal();
        sat.clause([truth]);
        let mut cliques_of = index_vec![Vec::new(); graph.virtual_register_count()];
        let mut cliques = Vec::new();
        for nodes in clique_cover(&graph) {
            nodes.iter().for_each(|&node| cliques_of[node].push(cliques.len()));
            if spare_units(&graph, &nodes).is_none() {
                sat.clause([]);
            }
            cliques.push(Clique { missing: nodes.len(), nodes, has_room: Vec::new() });
        }
        let keep = graph
            .moves()
            .indices()
            .map(|id| if graph.is_impossible(id) { !truth } else { sat.literal() })
            .collect();
        let has = graph
            .nodes()
            .map(|node| graph.as_register(node).map(|reg| vec![(reg, truth)]))
            .collect();
        let mut encoding =
            Encoding { graph, keep, has, cliques, cliques_of, scarce: Vec::new(), truth };
        for registers in encoding.scarce_sets() {
            encoding.count(sat, registers, budget)?;
        }
        encoding.break_symmetry(sat);
        Some(encoding)
    }

    fn is_encoded(&self, node: Node) -> bool {
        self.has[node].is_some()
    }

    /// In the solver's model.
    pub fn register(&self, sat: &Sat, node: Node) -> Option<Reg> {
        self.has[node].as_ref()?.iter().find(|it| sat.is_true(it.1)).map(|it| it.0)
    }

    /// Gives the node exactly one register, apart from its encoded neighbours'.
    pub fn encode(&mut self, sat: &mut Sat, node: Node) {
        if self.is_encoded(node) {
            return;
        }
        let graph = self.graph.clone();
        let own = graph.allowed(node).map(|reg| (reg, !sat.literal())).collect_vec();
        sat.clause(own.iter().map(|it| it.1));
        own.iter().array_combinations().for_each(|[a, b]| sat.clause([!a.1, !b.1]));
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
                        [!self.keep[id], !has].into_iter().chain(
                            graph.keeping(id, to, reg).filter_map(|it| self.literal(to, it)),
                        ),
                    );
                }
            }
        }
        for set in &self.scarce {
            let (inside, outside): (Vec<_>, Vec<_>) =
                own.iter().partition(|it| set.registers.contains(&it.0));
            for (side, members) in [(set.is_inside[node], inside), (!set.is_inside[node], outside)]
            {
                sat.clause(members.iter().map(|it: &&(Reg, Lit)| it.1).chain([!side]));
                members.iter().for_each(|it| sat.clause([!it.1, side]));
            }
        }
        for index in self.cliques_of[node].clone() {
            self.cliques[index].missing -= 1;
            if self.cliques[index].missing == 0 {
                self.fill(sat, &self.cliques[index]);
            }
        }
    }

    /// Registers that the graph cannot tell apart are first used in their order, along the clique
    /// that takes the most units with the fewest nodes.
    fn break_symmetry(&mut self, sat: &mut Sat) {
        let graph = self.graph.clone();
        let width = |&node: &Node| {
            graph.allowed(node).next().map_or(0, |reg| graph.target().units(reg).len())
        };
        let rank =
            |it: &&Clique| (it.nodes.iter().map(width).sum::<usize>(), Reverse(it.nodes.len()));
        let Some(nodes) = self.cliques.iter().max_by_key(rank).map(|it| it.nodes.clone()) else {
            return;
        };
        for families in interchangeable(&graph) {
            nodes.iter().for_each(|&node| self.encode(sat, node));
            for [before, family] in families.array_windows() {
                let mut earlier = Vec::new();
                for &node in &nodes {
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
        let (graph, target) = (&self.graph, self.graph.target());
        let options =
            || clique.nodes.iter().flat_map(|&node| self.has[node].iter().flatten().copied());
        if spare_units(graph, &clique.nodes) == Some(0) {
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

    fn scarce_sets(&self) -> Vec<Vec<Reg>> {
        let (graph, k) = (&self.graph, self.graph.target().k());
        // The counts steer the search for moves to keep; with none they only weigh it down.
        if graph.moves().is_empty() {
            return Vec::new();
        }
        let sets = graph.virtual_registers().map(|node| graph.allowed(node).collect_vec());
        let counts = sets.filter(|set| (2..k.saturating_sub(1)).contains(&set.len())).counts();
        let commonest =
            counts.into_iter().sorted_by(|a, b| (Reverse(a.1), &a.0).cmp(&(Reverse(b.1), &b.0)));
        let common = commonest.filter(|it| it.1 >= it.0.len()).take(SCARCE_SETS);
        common.map(|it| it.0).collect()
    }

    fn count(&mut self, sat: &mut Sat, registers: Vec<Reg>, budget: &Budget) -> Option<()> {
        let (graph, truth) = (&self.graph, self.truth);
        let side = |node| match graph
            .allowed(node)
            .map(|reg| registers.contains(&reg))
            .all_equal_value()
        {
            Ok(is_inside) => {
                if is_inside {
                    truth
                } else {
                    !truth
                }
            }
            Err(_) => !sat.literal(),
        };
        let is_inside: IndexVec<Node, Lit> = graph.nodes().map(side).collect();
        for (it, &keep) in graph.moves().iter().zip(&self.keep).filter(|it| it.0.part.is_none()) {
            let [a, b] = it.ends.map(|end| is_inside[end]);
            sat.clause([!keep, !a, b]);
            sat.clause([!keep, a, !b]);
        }
        let others =
            graph.target().allocatable().filter(|reg| !registers.contains(reg)).collect_vec();
        for clique in &mut self.cliques {
            (!budget.is_spent()).then_some(())?;
            for (set, is_negated) in [(&registers, false), (&others, true)] {
                let members = clique
                    .nodes
                    .iter()
                    .map(|&node| if is_negated { !is_inside[node] } else { is_inside[node] });
                let mut counter = Counter::new(members.filter(|&it| it != !truth).collect());
                if counter.size > set.len() {
                    let fits = sat.at_most(&mut counter, set.len());
                    sat.clause([fits]);
                }
                if counter.size >= set.len() && !set.is_empty() {
                    clique.has_room.push((sat.at_most(&mut counter, set.len() - 1), set.clone()));
                }
            }
        }
        self.scarce.push(ScarceSet { registers, is_inside });
        Some(())
    }
}
