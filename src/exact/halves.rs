//! Whether a chordal graph of aligned pairs and their halves has a colouring, with no register named.
//!
//! All pairs are alike, and a solver that names them tries each arrangement once for each renaming. Here the
//! only choice is which halves are *mates*, in one pair. In a clique, a half has at most one mate, and the
//! halves without one leave so many units idle. Any choice that fits each clique becomes a colouring, node by
//! node in an elimination order: a half goes beside its mate, and any other node takes an idle pair.

use std::collections::HashMap;

use index_vec::{IndexVec, index_vec};
use itertools::Itertools;

use super::Budget;
use super::maxsat::{Counter, Lit, Sat};
use crate::alloc::recoloring::{Colors, with_registers};
use crate::graph::chordal::{Chordality, Search};
use crate::graph::{Graph, Node};
use crate::target::Reg;

struct Halves<'a> {
    graph: &'a Graph,
    /// Each with its two halves.
    pairs: Vec<(Reg, [Reg; 2])>,
    is_half: IndexVec<Node, bool>,
    search: Search<'a>,
    /// With the lower node first.
    mates: HashMap<(Node, Node), Lit>,
    is_met: IndexVec<Node, bool>,
    /// Of a half that was last free to choose in a full clique: one of these is its mate, and it needs no other
    /// while they are all there. That leaves few choices where the registers are short.
    suitors: IndexVec<Node, Option<Vec<Node>>>,
}

/// The inner `None` is proof that there is no colouring. The outer is for any other kind of graph, or no time.
pub fn color(graph: &Graph, budget: &Budget) -> Option<Option<Colors>> {
    let (mut halves, mut sat) = (Halves::of(graph)?, Sat::new(budget, false));
    let cliques = halves.maximal_cliques();
    for clique in &cliques {
        (!budget.is_spent()).then(|| halves.fit(&mut sat, clique))?;
    }
    cliques.array_windows().for_each(|[before, after]| halves.make_room(&mut sat, before, after));
    Some(sat.solve(&[], None)?.then(|| halves.colors(&sat)))
}

impl<'a> Halves<'a> {
    /// `None` unless each node may have either every pair or every half.
    fn of(graph: &'a Graph) -> Option<Self> {
        let target = graph.target();
        target.has_aliases().then_some(())?;
        let sets = graph.virtual_registers().map(|node| graph.allowed(node).collect_vec());
        let [wholes, parts] = sets.unique().take(3).sorted_by_key(Vec::len).collect_array()?;
        let within = |reg: Reg, set: &[Reg]| {
            set.iter().copied().filter(|&it| target.conflict(reg, it)).collect_vec()
        };
        let is_disjoint = |set: &[Reg]| set.iter().all(|&it| within(it, set).len() == 1);
        let is_aligned = is_disjoint(&wholes)
            && is_disjoint(&parts)
            && parts.iter().all(|&it| within(it, &wholes).len() == 1);
        let pairs: Option<Vec<_>> =
            wholes.iter().map(|&it| Some((it, within(it, &parts).try_into().ok()?))).collect();
        let pairs = pairs
            .filter(|it| is_aligned && !it.is_empty() && Chordality::of(graph).is_chordal())?;
        let is_half = graph
            .virtual_registers()
            .map(|node| graph.allowed(node).count() == parts.len())
            .collect();
        let count = graph.virtual_register_count();
        Some(Halves {
            graph,
            pairs,
            is_half,
            search: Search::new(graph),
            mates: HashMap::new(),
            is_met: index_vec![false; count],
            suitors: index_vec![None; count],
        })
    }

    /// In that search, a node's clique grows into the next one's, or else is maximal.
    fn maximal_cliques(&self) -> Vec<Vec<Node>> {
        let cliques = self
            .search
            .order
            .iter()
            .map(|&node| self.search.earlier_neighbors(node).chain([node]).collect_vec());
        cliques
            .coalesce(|own, next| if next.len() > own.len() { Ok(next) } else { Err((own, next)) })
            .collect()
    }

    fn fit(&mut self, sat: &mut Sat, clique: &[Node]) {
        let halves = clique.iter().copied().filter(|&it| self.is_half[it]).collect_vec();
        let Some(idle) = (2 * self.pairs.len() + halves.len()).checked_sub(2 * clique.len()) else {
            return sat.clause([]);
        };
        let is_taken = |half: Node| {
            self.suitors[half].as_ref().is_some_and(|all| all.iter().all(|it| halves.contains(it)))
        };
        let open = halves.iter().copied().filter(|&it| !is_taken(it)).collect_vec();
        for [&a, &b] in
            open.iter().array_combinations().filter(|it| it.iter().any(|&&it| !self.is_met[it]))
        {
            self.mates.insert((a.min(b), a.max(b)), !sat.literal());
        }
        let mut singles = Vec::new();
        for &half in &open {
            let mate = |&other: &Node| {
                Some((other, *self.mates.get(&(half.min(other), half.max(other)))?))
            };
            let (suitors, choices): (Vec<_>, Vec<_>) = halves.iter().filter_map(mate).unzip();
            sat.at_most_one(&choices);
            singles.push(!sat.literal());
            sat.clause(choices.into_iter().chain(singles.last().copied()));
            (self.is_met[half], self.suitors[half]) = (true, (idle == 0).then_some(suitors));
        }
        if idle == 0 {
            singles.into_iter().for_each(|it| sat.clause([!it]));
        } else if idle < singles.len() {
            let fits = sat.at_most(&mut Counter::new(singles), idle);
            sat.clause([fits]);
        }
    }

    /// After a full clique, each further pair needs two mates to leave together. That follows from the rest, but
    /// only by counting.
    fn make_room(&self, sat: &mut Sat, before: &[Node], after: &[Node]) {
        let wholes = |clique: &[Node]| clique.iter().filter(|&&it| !self.is_half[it]).count();
        let needed = wholes(after).saturating_sub(wholes(before));
        if needed == 0 || before.len() + wholes(before) != 2 * self.pairs.len() {
            return;
        }
        let leaving = before.iter().copied().filter(|it| !after.contains(it)).sorted();
        let unmated = leaving
            .array_combinations()
            .filter_map(|[a, b]| Some(!*self.mates.get(&(a, b))?))
            .collect_vec();
        let enough = unmated
            .len()
            .checked_sub(needed)
            .map(|spare| sat.at_most(&mut Counter::new(unmated), spare));
        sat.clause(enough);
    }

    fn colors(&self, sat: &Sat) -> Colors {
        let mut places: IndexVec<Node, (usize, usize)> = index_vec![(0, 0); self.is_half.len()];
        for &node in &self.search.order {
            let earlier = self.search.earlier_neighbors(node).collect_vec();
            let is_mate = |&&other: &&Node| {
                self.mates
                    .get(&(node.min(other), node.max(other)))
                    .is_some_and(|&it| sat.is_true(it))
            };
            let idle = || {
                (0..self.pairs.len()).find(|&pair| earlier.iter().all(|&it| places[it].0 != pair))
            };
            places[node] = match earlier.iter().find(is_mate) {
                Some(&mate) => (places[mate].0, 1 - places[mate].1),
                None => (idle().expect("its clique fits"), 0),
            };
        }
        let register = |(node, &(pair, side)): (Node, &(usize, usize))| match self.is_half[node] {
            true => self.pairs[pair].1[side],
            false => self.pairs[pair].0,
        };
        with_registers(self.graph, places.iter_enumerated().map(register))
    }
}
