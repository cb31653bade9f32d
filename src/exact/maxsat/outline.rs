//! What can be said of a colouring without naming a node's register: which moves it keeps, and
//! which nodes lie in each scarce set of registers.
//!
//! A SAT solver is poor at counting, and a linear program is good at nothing else. Both are told
//! how many nodes of a clique fit in a scarce set, in the same literals.

use index_vec::IndexVec;
use itertools::Itertools;

use super::sat::{Lit, Row, Variables};
use crate::exact::cover::clique_cover;
use crate::graph::allowance::Allowance;
use crate::graph::{Graph, MoveId, Node};
use crate::target::Reg;

const SCARCE_SETS: usize = 3;

pub struct Outline {
    /// A solver takes its own after these.
    pub variables: Variables,
    pub truth: Lit,
    /// Whether each move is kept.
    pub keep: IndexVec<MoveId, Lit>,
    pub cliques: Vec<Vec<Node>>,
    /// The registers that some node may have.
    pub palette: Vec<Reg>,
    pub scarce: Vec<ScarceSet>,
}

/// Such as the registers that survive a call.
pub struct ScarceSet {
    pub registers: Vec<Reg>,
    pub is_inside: IndexVec<Node, Lit>,
}

/// How much is counted. More makes each call to the SAT solver slower, and the linear bound higher.
#[derive(Clone, Copy, PartialEq)]
pub enum Detail {
    /// The commonest sets of allowed registers.
    Coarse,
    /// Also those that lack just one register.
    Fine,
}

impl Outline {
    pub fn new(graph: &Graph, detail: Detail) -> Self {
        let mut variables = Variables::default();
        let truth = variables.literal();
        let keep = graph
            .moves()
            .indices()
            .map(|id| if graph.is_impossible(id) { !truth } else { variables.literal() })
            .collect();
        let allowance = Allowance::of(graph);
        let mut sides = |registers: Vec<Reg>| {
            let side = |node| match graph
                .allowed(node)
                .map(|reg| registers.contains(&reg))
                .all_equal_value()
            {
                Ok(true) => truth,
                Ok(false) => !truth,
                Err(_) => !variables.literal(),
            };
            ScarceSet { is_inside: graph.nodes().map(side).collect(), registers }
        };
        // The counts steer the search for moves to keep; with none they only weigh it down.
        let wanted = if graph.moves().is_empty() { 0 } else { SCARCE_SETS };
        let sets = allowance.scarce_sets(if detail == Detail::Fine { 1 } else { 2 });
        let (scarce, palette) =
            (sets.into_iter().take(wanted).map(&mut sides).collect(), allowance.palette());
        Outline { variables, truth, keep, cliques: clique_cover(graph), palette, scarce }
    }

    /// That a kept move has both ends on one side of each set.
    pub fn move_clauses<'a>(&'a self, graph: &'a Graph) -> impl Iterator<Item = [Lit; 3]> + 'a {
        let whole = graph.moves().iter().zip(&self.keep).filter(|it| it.0.part.is_none());
        whole.cartesian_product(&self.scarce).flat_map(|((it, &keep), set)| {
            let [a, b] = it.ends.map(|end| set.is_inside[end]);
            [[!keep, !a, b], [!keep, a, !b]]
        })
    }

    /// Each side of each set: its registers, and for those of `nodes` that can, whether they are on it.
    pub fn sides(&self, nodes: &[Node]) -> impl Iterator<Item = (Vec<Reg>, Vec<Lit>)> {
        self.scarce.iter().cartesian_product([true, false]).map(move |(set, is_inner)| {
            let registers = self.palette.iter().filter(|it| set.registers.contains(it) == is_inner);
            let is_there =
                |&it: &Node| if is_inner { set.is_inside[it] } else { !set.is_inside[it] };
            let members = nodes.iter().map(is_there).filter(|&it| it != !self.truth);
            (registers.copied().collect(), members.collect())
        })
    }

    /// All of the above, with no constant in it.
    pub fn rows(&self, graph: &Graph) -> Vec<Row> {
        let moves = self.move_clauses(graph).map(|clause| (clause.to_vec(), 1));
        let counts =
            self.cliques.iter().flat_map(|it| self.sides(it)).map(|(registers, members)| {
                (
                    members.iter().map(|&it| !it).collect(),
                    members.len().saturating_sub(registers.len()),
                )
            });
        moves
            .chain(counts)
            .filter_map(|(mut literals, least): (Vec<Lit>, usize)| {
                let holding = literals.iter().filter(|&&it| it == self.truth).count();
                literals.retain(|it| it.var() != self.truth.var());
                (least > holding).then(|| Row { literals, least: least - holding })
            })
            .collect()
    }
}
