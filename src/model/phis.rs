//! Finds the phis that only pass one value on.
//!
//! Values flow from their definitions into phis, and from phi to phi. A phi is needless exactly if one
//! value dominates it in that graph, which holds for irreducible loops too. The dominators are found as
//! Cooper, Harvey and Kennedy find them.

use std::collections::HashMap;
use std::ops::Range;

use index_vec::IndexVec;
use itertools::Itertools;

use super::{BlockId, Bytes, Lane, Phi, Problem, Value};

/// What has become of each value.
pub struct Renumbering(IndexVec<Value, Option<Lane>>);

impl Renumbering {
    pub fn resolve(&self, lane: Option<Lane>) -> Option<Lane> {
        let own = self.0[lane?.value]?;
        Some(Lane { bytes: own.bytes.min(lane?.bytes), ..own })
    }
}

impl Problem {
    /// `order` is the blocks' reverse postorder. The values that remain are numbered anew.
    pub fn remove_needless_phis(&mut self, order: &[BlockId]) -> Renumbering {
        let replaced =
            replacements(&order.iter().flat_map(|&it| &self.blocks[it].phis).collect_vec());
        let old = std::mem::take(&mut self.values).into_iter_enumerated();
        let keep = |(value, facts)| {
            let is_kept = !replaced.contains_key(&value);
            is_kept.then(|| Lane { value: self.values.push(facts), bytes: Bytes::MAX })
        };
        let mut new = Renumbering(old.map(keep).collect());
        for (&value, &lane) in &replaced {
            new.0[value] = new.resolve(lane);
        }
        let kept = |value: Value| new.0[value].map_or(value, |it| it.value);
        self.parameters.iter_mut().for_each(|it| it.1 = kept(it.1));
        for block in &mut self.blocks {
            block.phis.retain(|it| !replaced.contains_key(&it.result));
            block.phis.iter_mut().for_each(|it| it.result = kept(it.result));
            let sources = block.phis.iter_mut().flat_map(|it| &mut it.sources).map(|it| &mut it.1);
            let operands = block.instructions.iter_mut().flat_map(|it| &mut it.operands);
            sources
                .chain(operands.flat_map(|it| &mut it.lanes))
                .for_each(|it| *it = new.resolve(*it));
        }
        new
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Node {
    Root,
    Undefined,
    Defined(Value),
    /// By its position.
    Phi(usize),
}

/// For each needless phi, what it passes on. The phis are in reverse postorder of their blocks.
fn replacements(phis: &[&Phi]) -> HashMap<Value, Option<Lane>> {
    let positions: HashMap<Value, usize> = phis.iter().map(|it| it.result).zip(0..).collect();
    let node = |lane: Option<Lane>| match lane {
        None => Node::Undefined,
        Some(Lane { value, .. }) => {
            positions.get(&value).map_or(Node::Defined(value), |&it| Node::Phi(it))
        }
    };
    let sources: Vec<Vec<Node>> =
        phis.iter().map(|phi| phi.sources.iter().map(|it| node(it.1)).collect()).collect();
    let mut tops = Vec::new();
    for (position, dominator) in dominators(&sources).into_iter().enumerate() {
        tops.push(match dominator.unwrap_or(Node::Undefined) {
            Node::Root => Node::Phi(position),
            Node::Phi(earlier) => tops[earlier],
            other => other,
        });
    }
    // A copy on the way may have carried only part of the value.
    let (mut bytes, mut is_changed) = (vec![Bytes::MAX; phis.len()], true);
    let needless = || (0..phis.len()).filter(|&it| tops[it] != Node::Phi(it));
    while std::mem::take(&mut is_changed) {
        for position in needless() {
            let arriving = phis[position].sources.iter().filter_map(|it| it.1);
            let so_far =
                |lane: Lane| positions.get(&lane.value).map_or(Bytes::MAX, |&it| bytes[it]);
            let least = arriving.map(|it| it.bytes.min(so_far(it))).min().unwrap_or(Bytes::MAX);
            is_changed |= std::mem::replace(&mut bytes[position], least) != least;
        }
    }
    let replacement = |position: usize| {
        let value = match tops[position] {
            Node::Defined(value) => Some(value),
            Node::Phi(other) => Some(phis[other].result),
            Node::Root | Node::Undefined => None,
        };
        (phis[position].result, value.map(|value| Lane { value, bytes: bytes[position] }))
    };
    needless().map(replacement).collect()
}

/// Each phi's immediate dominator; `None` if no value reaches it.
fn dominators(sources: &[Vec<Node>]) -> Vec<Option<Node>> {
    let (mut found, mut is_changed) = (vec![None; sources.len()], true);
    while std::mem::take(&mut is_changed) {
        // What comes back from a phi's own subtree tells nothing, and in a deep loop nest is a long way off.
        let spans = subtrees(&found);
        for (position, own) in sources.iter().enumerate() {
            let is_within =
                |node| matches!(node, Node::Phi(it) if spans[position].contains(&spans[it].start));
            let above = |node| if let Node::Phi(it) = node { found[it] } else { Some(Node::Root) };
            let common = |mut a: Node, mut b: Node| {
                while a != b {
                    (a, b) = (a.min(b), above(a.max(b)).unwrap_or(Node::Root));
                }
                a
            };
            let dominator = own
                .iter()
                .copied()
                .filter(|&it| above(it).is_some() && !is_within(it))
                .reduce(common);
            // Only a phi that nothing leads to can lack an earlier source.
            let dominator =
                dominator.map(|it| if it < Node::Phi(position) { it } else { Node::Root });
            is_changed |= std::mem::replace(&mut found[position], dominator) != dominator;
        }
    }
    found
}

/// Numbers the phis so that each one's span holds those that it dominates.
fn subtrees(dominators: &[Option<Node>]) -> Vec<Range<usize>> {
    let parent = |position: usize| {
        if let Some(Node::Phi(it)) = dominators[position] { Some(it) } else { None }
    };
    let mut sizes = vec![1; dominators.len()];
    for position in (0..sizes.len()).rev() {
        parent(position).into_iter().for_each(|it| sizes[it] += sizes[position]);
    }
    let (mut spans, mut free, mut free_at_root) = (Vec::new(), Vec::new(), 0);
    for (position, size) in sizes.into_iter().enumerate() {
        let next = parent(position).map_or(&mut free_at_root, |it| &mut free[it]);
        let start = std::mem::replace(next, *next + size);
        spans.push(start..start + size);
        free.push(start + 1);
    }
    spans
}

#[test]
fn a_phi_goes_exactly_if_every_way_to_it_leads_through_one_value() {
    const DEFINED: usize = 2;
    for seed in 0..500 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let count = DEFINED + rng.usize(1..7);
        let lane = |it| (0_usize.into(), Some(Lane { value: Value::new(it), bytes: 8 }));
        let phi = |own| {
            let others = [rng.usize(..own), rng.usize(..count), rng.usize(DEFINED..count)];
            Phi { result: Value::new(own), sources: others.map(lane).into() }
        };
        let phis: Vec<Phi> = (DEFINED..count).map(phi).collect();
        let is_reached_without = |target: usize, cut: usize| {
            let mut reached: Vec<bool> = (0..count).map(|it| it < DEFINED && it != cut).collect();
            for phi in phis.iter().cycle().take(count * count).filter(|it| it.result != cut) {
                let is_fed = phi.sources.iter().any(|it| reached[it.1.unwrap().value.index()]);
                reached[phi.result.index()] |= is_fed;
            }
            reached[target]
        };
        let found = replacements(&phis.iter().collect::<Vec<_>>());
        for own in DEFINED..count {
            let first = (0..count).find(|&it| it != own && !is_reached_without(own, it));
            let ours = found.get(&Value::new(own)).map(|it| it.unwrap().value.index());
            assert_eq!(ours, first, "seed {seed}");
        }
    }
}
