//! How often each block runs, from the branch probabilities.
//!
//! A block's frequency is the sum over its predecessors of theirs times the edge's probability.
//! That linear system is solved by eliminating one block after another, so irreducible loops need
//! no special care.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, BinaryHeap, HashMap};

use super::module::Body;
use crate::formats::Fault;
use crate::graph::Weight;

/// The entry's frequency, so that rare blocks still have whole numbers.
pub const CALLS: f64 = 1000.0;
const HIGHEST: f64 = 1e11;
/// A loop with no way out counts as this many rounds, as in LLVM.
const ENDLESS: f64 = 4096.0;

pub struct Frequencies {
    /// For each block: its successors, by position, with their probabilities.
    pub edges: Vec<Vec<(usize, f64)>>,
    per_call: Vec<f64>,
}

impl Frequencies {
    pub fn of(body: &Body) -> Result<Self, Fault> {
        let mut positions = HashMap::new();
        for (position, block) in body.blocks.iter().enumerate() {
            if positions.insert(block.number, position).is_some() {
                return Err(Fault::new(block.line, "another block has this number"));
            }
        }
        let mut edges = vec![Vec::new(); body.blocks.len()];
        for (block, own) in body.blocks.iter().zip(&mut edges) {
            for (&(number, _), probability) in block.successors.iter().zip(block.probabilities()) {
                let missing = || Fault::new(block.line, format!("there is no block bb.{number}"));
                own.push((*positions.get(&number).ok_or_else(missing)?, probability));
            }
        }
        Ok(Frequencies { per_call: solve(&edges), edges })
    }

    /// Of the share of a block's runs that `probability` gives.
    pub fn weight(&self, block: usize, probability: f64) -> Weight {
        (self.per_call[block] * probability * CALLS).round().clamp(1.0, HIGHEST) as Weight
    }
}

fn solve(edges: &[Vec<(usize, f64)>]) -> Vec<f64> {
    let (count, caller) = (edges.len(), edges.len());
    let (mut inflows, mut outflows) =
        (vec![BTreeMap::new(); count + 1], vec![BTreeSet::new(); count + 1]);
    let all =
        edges.iter().enumerate().flat_map(|(from, own)| own.iter().map(move |&it| (from, it)));
    for (from, (to, probability)) in all.chain([(caller, (0, 1.0))]) {
        *inflows[to].entry(from).or_insert(0.0) += probability;
        outflows[from].insert(to);
    }
    let mut queue: BinaryHeap<_> = (0..count).map(|block| Reverse((0, block))).collect();
    let mut order = Vec::new();
    while let Some(Reverse((expected, block))) = queue.pop() {
        // The block that adds the fewest edges goes first.
        let fill = inflows[block].len() * outflows[block].len();
        if fill > expected {
            queue.push(Reverse((fill, block)));
            continue;
        }
        let leaving = 1.0 - inflows[block].remove(&block).unwrap_or(0.0);
        let rounds = if leaving < 1e-12 { ENDLESS } else { 1.0 / leaving };
        let sources: Vec<(usize, f64)> =
            inflows[block].iter().map(|(&from, it)| (from, it * rounds)).collect();
        sources.iter().for_each(|it| _ = outflows[it.0].remove(&block));
        for to in std::mem::take(&mut outflows[block]).into_iter().filter(|&to| to != block) {
            let onward = inflows[to].remove(&block).unwrap_or(0.0);
            for &(from, share) in &sources {
                *inflows[to].entry(from).or_insert(0.0) += share * onward;
                outflows[from].insert(to);
            }
        }
        order.push((block, sources));
    }
    let mut frequencies = vec![1.0; count + 1];
    for (block, sources) in order.into_iter().rev() {
        frequencies[block] = sources.iter().map(|&(from, share)| frequencies[from] * share).sum();
    }
    frequencies
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_solution_balances_every_block_of_random_flow() {
        for seed in 0..200 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let count = rng.usize(2..20);
            let exits = |from: usize| match rng.f64() * 0.8 + 0.1 {
                _ if from + 1 == count => Vec::new(),
                onward => vec![(from + 1, onward), (rng.usize(1..count), 1.0 - onward)],
            };
            let edges: Vec<_> = (0..count).map(exits).collect();
            let (found, mut arriving) = (super::solve(&edges), vec![0.0; count]);
            arriving[0] = 1.0;
            for (from, own) in edges.iter().enumerate() {
                own.iter().for_each(|&(to, probability)| arriving[to] += found[from] * probability);
            }
            assert!(
                arriving.iter().zip(&found).all(|(a, b)| (a / b - 1.0).abs() < 1e-6),
                "seed {seed}"
            );
        }
    }
}
