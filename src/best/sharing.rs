//! The phis that may share a place with another value, since they differ from it only where one of
//! the two is undefined. The search never has them share, but a bound must allow for it.

use std::collections::{HashMap, HashSet};

use super::course::Course;
use super::items::Item;
use super::lanes::source_from;
use crate::model::{BlockId, Phi, Problem, Site, Value};

/// After so many pairs, two values are taken to agree.
const MOST_PAIRS: usize = 200;

struct Phis<'a> {
    course: &'a Course,
    all: HashMap<Value, (BlockId, &'a Phi)>,
}

pub fn sharers(course: &Course) -> Vec<Item> {
    let blocks = course.problem.blocks.iter_enumerated();
    let all =
        blocks.flat_map(|(block, own)| own.phis.iter().map(move |it| (it.result, (block, it))));
    let phis = Phis { course, all: all.collect() };
    let shares = |value: &Value| {
        let (item, live) = (
            course.items.of[*value].0,
            &course.gaps[course.first_gap(Site::of(phis.all[value].0))].live,
        );
        let mut others =
            live.iter().filter(|&&it| it != item).flat_map(|&it| &course.items[it].lanes);
        live.contains(&item) && others.any(|&it| phis.agree(*value, it, &mut HashSet::new()))
    };
    partly_undefined(&course.problem)
        .into_iter()
        .filter(shares)
        .map(|it| course.items.of[it].0)
        .collect()
}

fn partly_undefined(problem: &Problem) -> HashSet<Value> {
    let (mut found, mut is_changed) = (HashSet::new(), true);
    while std::mem::take(&mut is_changed) {
        for phi in problem.blocks.iter().flat_map(|it| &it.phis) {
            if phi.sources.iter().any(|it| it.1.is_none_or(|it| found.contains(&it.value))) {
                is_changed |= found.insert(phi.result);
            }
        }
    }
    found
}

impl Phis<'_> {
    /// Whether the two may be equal wherever both are defined. The `assumed` pairs are being asked about.
    fn agree(&self, a: Value, b: Value, assumed: &mut HashSet<[Value; 2]>) -> bool {
        if self.course.items.of[a] == self.course.items.of[b]
            || assumed.len() > MOST_PAIRS
            || !assumed.insert([a, b])
        {
            return true;
        }
        let mut by_sources = |own: Value, other: Value| {
            let Some(&(block, phi)) = self.all.get(&own) else { return false };
            let twin = self.all.get(&other).filter(|it| it.0 == block);
            phi.sources.iter().all(|&(from, source)| {
                let other = twin.map_or(Some(other), |it| Some(source_from(it.1, from)?.value));
                source.zip(other).is_none_or(|(own, other)| self.agree(own.value, other, assumed))
            })
        };
        by_sources(a, b) || by_sources(b, a)
    }
}
