//! The linear relaxation of an outline, with path cuts added as it violates them.
//!
//! OLL pays for a core at its least weight and never revises that, so among many weights its bound
//! creeps. The simplex method finds the best way to share the weights out, and OLL starts from there.

use std::cmp::Reverse;
use std::sync::Arc;

use itertools::Itertools;

use super::outline::Outline;
use super::sat::Row;
use super::simplex::Simplex;
use crate::exact::Budget;
use crate::exact::paths::PathFinder;
use crate::graph::{Graph, MoveId, Weight};

pub struct Relaxation {
    /// About what the duals prove. It is not itself a proof, being a sum in floating point.
    pub bound: Weight,
    /// Rows that every colouring meets, each with the weight that it proves.
    pub duals: Vec<(Row, Weight)>,
    /// If not, the simplex method gave up, and the duals prove less than they might.
    pub is_solved: bool,
}

impl Relaxation {
    pub fn solve(graph: &Arc<Graph>, outline: &Outline, budget: &Budget) -> Self {
        let mut moves = graph.moves_by_weight();
        moves.retain(|&id| outline.keep[id] != !outline.truth);
        let wish = |&id: &MoveId| (outline.keep[id], graph.moves()[id].weight);
        let mut simplex = Simplex::new(moves.iter().map(wish));
        let (mut paths, mut rows) = (PathFinder::new(graph.clone()), outline.rows(graph));
        let is_solved = loop {
            rows.drain(..).for_each(|row| simplex.add(row));
            if simplex.solve(budget).is_none() {
                break false;
            }
            let share = |id: &MoveId| (simplex.value(outline.keep[*id]) * 100.0).round() as u32;
            let kept = moves.iter().copied().filter(|id| share(id) > 0);
            let kept = kept.sorted_by_cached_key(|id| Reverse(share(id))).collect_vec();
            let row = |cut: Vec<MoveId>| Row {
                literals: cut.iter().map(|&id| !outline.keep[id]).collect(),
                least: 1,
            };
            let cuts = paths.merge(&kept, |_, cuts| cuts).into_iter().map(row);
            rows.extend(cuts.filter(|row| simplex.violates(row)));
            if rows.is_empty() {
                break true;
            }
        };
        let lost = |(keep, weight): (_, Weight)| weight as f64 * (1.0 - simplex.value(keep));
        let bound: f64 = graph.moves().indices().map(|id| lost(wish(&id))).sum();
        Relaxation { bound: bound.round() as Weight, duals: simplex.duals(), is_solved }
    }
}
