//! Shrinks a function together with its allocation.

use std::collections::HashSet;

use itertools::Itertools;

use super::in_chunks;
use crate::check::allocation::verify;
use crate::model::{Access, Action, Problem, Value};
use crate::pair::{Pair, Posed, Terms};

/// What the checker finds first.
#[derive(Default)]
struct Finding {
    cause: String,
    line: Option<usize>,
    /// Where the values that it is about are defined and moved.
    history: HashSet<usize>,
}

/// `holds` judges a text. A pair that the checker rejects must stay rejected for the same thing.
pub fn reduce(mut pair: Pair, holds: &mut impl FnMut(&str) -> bool) -> Option<String> {
    holds(&pair.to_string()).then_some(())?;
    let original = finding(&pair)?;
    let mut accepted = |before: &Pair, after: Pair| {
        let is_alike = |it: Finding| (it.cause, it.line) == (original.cause.clone(), original.line);
        (after != *before && finding(&after).is_some_and(is_alike) && holds(&after.to_string()))
            .then_some(after)
    };
    // Without this, the edits of a value that has gone would make any pair dear.
    let tidied = |mut pair: Pair| {
        pair.remove_idle_edits(&original.history);
        pair
    };
    let tidy = tidied(pair.clone());
    let may_tidy = tidy == pair || accepted(&pair, tidy).map(|it| pair = it).is_some();
    let mut cut = |pair: &Pair, cuts: &[_]| {
        let smaller = pair.without(cuts);
        accepted(pair, if may_tidy { tidied(smaller) } else { smaller })
    };
    let kinds = 0..pair.cuts().len();
    let cuts = |kind: usize| move |pair: &Pair| std::mem::take(&mut pair.cuts()[kind]);
    while kinds.clone().filter(|&kind| in_chunks(&mut pair, cuts(kind), &mut cut)).count() > 0 {}
    Some(pair.to_string())
}

/// `None` if the pair does not hold together. Its cause is empty if the checker passes it.
fn finding(pair: &Pair) -> Option<Finding> {
    let Posed { problem, allocation, .. } = pair.posed(Terms::Users).ok()?;
    let Err(flaw) = verify(&problem, &allocation) else { return Some(Finding::default()) };
    let step = flaw.step.map(|it| &allocation.steps(flaw.site)[it]);
    let operands = step.and_then(|it| it.action.instruction(flaw.site.block)).into_iter();
    let reads = operands
        .flat_map(|it| &problem.instruction(it).operands)
        .filter(|it| it.access == Access::Read);
    let named = reads
        .filter_map(|it| it.value())
        .filter(|&it| flaw.cause.ends_with(&format!(" {}", problem.values[it].name)));
    let values = with_sources(&problem, named.collect());
    let steps = allocation
        .sites()
        .flat_map(|it| it.1)
        .filter(|it| !matches!(it.action, Action::Run { .. }));
    let history =
        steps.filter(|it| it.value.is_some_and(|it| values.contains(&it))).filter_map(|it| it.line);
    Some(Finding {
        line: step.and_then(|it| it.line),
        history: history.collect(),
        cause: flaw.cause,
    })
}

/// With all that phis make them of.
fn with_sources(problem: &Problem, mut pending: Vec<Value>) -> HashSet<Value> {
    let phis = problem.blocks.iter().flat_map(|it| &it.phis);
    let sources =
        phis.flat_map(|phi| phi.sources.iter().filter_map(|it| Some((phi.result, it.1?.value))));
    let (sources, mut all) = (sources.into_group_map(), HashSet::new());
    while let Some(value) = pending.pop() {
        if all.insert(value) {
            pending.extend(sources.get(&value).into_iter().flatten());
        }
    }
    all
}
