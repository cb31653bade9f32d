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
use super::maxsat::{Counter, Lit, Sat, Variables};
use crate::alloc::recoloring::{Colors, with_registers};
use crate::graph::chordal::{Chordality, Search};
use crate::graph::{Graph, Node};
use crate::target::Reg;

struct Halves<'a> {
    graph: &'a Graph,
    /// Each with its two halves.
    pairs: Vec<(Reg, [Reg; 2])>,
    is_half: IndexVec<Node, bool>,
}

/// The choices that are left if the cliques are met in the order of one search.
struct Choices<'a> {
    search: Search<'a>,
    cliques: Vec<Clique>,
    variables: Variables,
    /// With the lower node first.
    mates: HashMap<(Node, Node), Lit>,
}

struct Clique {
    /// The units that it leaves idle; `None` if it needs more than there are.
    idle: Option<usize>,
    /// For each half that may lack a mate here, whether it has each that it could have.
    choices: Vec<(Node, Vec<Lit>)>,
}

/// The inner `None` is proof that there is no colouring. The outer is for any other kind of graph, or no time.
pub fn color(graph: &Graph, budget: &Budget) -> Option<Option<Colors>> {
    let halves = Halves::of(graph)?;
    let choices = halves.fewest_choices(budget)?;
    let mut sat = Sat::new(budget, false).after(&choices.variables);
    let mut latest = index_vec![Vec::new(); halves.is_half.len()];
    for clique in &choices.cliques {
        (!budget.is_spent()).then(|| clique.fit(&mut sat, &mut latest))?;
    }
    Some(sat.solve(&[], None)?.then(|| halves.colors(&sat, &choices)))
}

/// In the search, a node's clique grows into the next one's, or else is maximal.
fn maximal_cliques(search: &Search) -> Vec<Vec<Node>> {
    let cliques =
        search.order.iter().map(|&node| search.earlier_neighbors(node).chain([node]).collect_vec());
    cliques
        .coalesce(|own, next| if next.len() > own.len() { Ok(next) } else { Err((own, next)) })
        .collect()
}

impl Clique {
    /// `latest` has the options of each half in the clique where it last had any.
    fn fit(&self, sat: &mut Sat, latest: &mut IndexVec<Node, Vec<Lit>>) {
        let Some(idle) = self.idle else { return sat.clause([]) };
        let mut singles = Vec::new();
        for (half, mates) in &self.choices {
            let is_single = (idle > 0).then(|| !sat.literal());
            let options = mates.iter().copied().chain(is_single).sorted().collect_vec();
            hand_over(sat, &latest[*half], &options);
            latest[*half] = options;
            singles.extend(is_single);
        }
        sat.limit(&mut Counter::new(singles), idle);
    }
}

/// Makes exactly one of `after` hold, given that one of `before` does, if there are any. Both are sorted.
/// Neighbouring cliques differ in few nodes, so saying only what changes keeps the formula many times smaller.
fn hand_over(sat: &mut Sat, before: &[Lit], after: &[Lit]) {
    let only_in = |own: &[Lit], other: &[Lit]| {
        own.iter().copied().filter(|it| other.binary_search(it).is_err()).collect_vec()
    };
    let (leaving, entering) = (only_in(before, after), only_in(after, before));
    if leaving.len() + entering.len() >= after.len() {
        sat.at_most_one(after);
        return sat.clause(after.iter().copied());
    }
    sat.at_most_one(&entering);
    for (own, others) in [(&leaving, &entering), (&entering, &leaving)] {
        own.iter().for_each(|&it| sat.clause(others.iter().copied().chain([!it])));
    }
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
        Some(Halves { graph, pairs, is_half })
    }

    /// One end of a program can leave far fewer than the other, and the first search may begin at neither.
    fn fewest_choices(&self, budget: &Budget) -> Option<Choices<'a>> {
        let searches = std::iter::successors(Some(Search::new(self.graph)), |it| Some(it.back()));
        let options: Option<Vec<_>> = searches.take(3).map(|it| self.choices(it, budget)).collect();
        options?.into_iter().min_by_key(|it| it.mates.len())
    }

    fn choices(&self, search: Search<'a>, budget: &Budget) -> Option<Choices<'a>> {
        let (mut cliques, mut variables, mut mates) =
            (Vec::new(), Variables::default(), HashMap::new());
        let mut is_met = index_vec![false; self.is_half.len()];
        // Of a half that was last free to choose in a full clique: one of these is its mate, and it needs no other
        // while they are all there. That leaves few choices where the registers are short.
        let mut suitors: IndexVec<Node, Option<Vec<Node>>> = index_vec![None; self.is_half.len()];
        for nodes in maximal_cliques(&search) {
            (!budget.is_spent()).then_some(())?;
            let halves =
                nodes.iter().copied().filter(|&it| self.is_half[it]).sorted().collect_vec();
            let idle = (2 * self.pairs.len() + halves.len()).checked_sub(2 * nodes.len());
            let is_here = |it: &Node| halves.binary_search(it).is_ok();
            let is_taken =
                |half: Node| suitors[half].as_ref().is_some_and(|all| all.iter().all(is_here));
            let open = halves.iter().copied().filter(|&it| !is_taken(it)).collect_vec();
            for [&a, &b] in
                open.iter().array_combinations().filter(|it| it.iter().any(|&&it| !is_met[it]))
            {
                mates.insert((a, b), !variables.literal());
            }
            let mut choices = Vec::new();
            for &half in &open {
                let mate =
                    |&other: &Node| Some((other, *mates.get(&(half.min(other), half.max(other)))?));
                let (others, literals): (Vec<_>, Vec<_>) = halves.iter().filter_map(mate).unzip();
                choices.push((half, literals));
                (is_met[half], suitors[half]) = (true, (idle == Some(0)).then_some(others));
            }
            cliques.push(Clique { idle, choices });
        }
        Some(Choices { search, cliques, variables, mates })
    }

    fn colors(&self, sat: &Sat, Choices { search, mates, .. }: &Choices) -> Colors {
        let mut places: IndexVec<Node, (usize, usize)> = index_vec![(0, 0); self.is_half.len()];
        for &node in &search.order {
            let earlier = search.earlier_neighbors(node).collect_vec();
            let is_mate = |&&other: &&Node| {
                mates.get(&(node.min(other), node.max(other))).is_some_and(|&it| sat.is_true(it))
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::graph::{GraphBuilder, VirtualRegister};
    use crate::testing::paired_target;

    #[test]
    fn after_a_hand_over_just_the_choices_of_one_from_each_set_are_left() {
        let budget = Budget::new(std::time::Duration::MAX, &Default::default());
        for (before, after) in (0..32_u32).cartesian_product(0..32_u32) {
            let mut sat = Sat::new(&budget, true);
            let literals = (0..5).map(|_| sat.literal()).collect_vec();
            let within = |set: u32| (0..5).filter(move |it| set >> it & 1 == 1);
            let [first, second] =
                [before, after].map(|set| within(set).map(|it| literals[it]).collect_vec());
            hand_over(&mut sat, &[], &first);
            hand_over(&mut sat, &first, &second);
            for holding in 0..32 {
                let values = within(holding).map(|it| literals[it]);
                let values = values.chain(within(!holding).map(|it| !literals[it])).collect_vec();
                let fits = [before, after].iter().all(|set| (set & holding).count_ones() == 1);
                assert_eq!(sat.solve(&values, None), Some(fits), "{before} {after} {holding}");
            }
        }
    }

    #[test]
    fn the_order_of_the_nodes_does_not_change_how_few_choices_are_left() {
        // Six pairs end in turn, and two halves take the place of each.
        let target = paired_target(6);
        let fewest = |number: fn(usize) -> usize| {
            let mut nodes = vec![VirtualRegister::named(""); 18];
            for index in 0..18 {
                let class = target.find_class(if index < 6 { "pair" } else { "half" });
                nodes[number(index)].class = class.unwrap();
            }
            let mut builder = GraphBuilder::derived(target.clone().into(), nodes);
            for ended in 0..=6 {
                let live = (ended..6 + 2 * ended).map(|it| Node::new(number(it)));
                builder.clique(&live.collect_vec()).unwrap();
            }
            let budget = Budget::new(std::time::Duration::MAX, &Default::default());
            Halves::of(&builder.build()).unwrap().fewest_choices(&budget).unwrap().mates.len()
        };
        assert_eq!([fewest(|it| it), fewest(|it| 17 - it), fewest(|it| (it + 9) % 18)], [6; 3]);
    }
}
