//! The assembly of two allocations of one problem, line against line.

use std::collections::HashMap;
use std::hash::Hash;

use itertools::Itertools;
use similar::Algorithm;

use super::Placed;
use super::statement::words;
use crate::model::{Action, Allocation, BlockId, EditKind, Value};

/// By the indices of lines.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Difference {
    Same {
        old: usize,
        new: usize,
    },
    /// The same instruction or edit, with other operands.
    Changed {
        old: usize,
        new: usize,
    },
    Removed(usize),
    Added(usize),
}

/// What a line stays, whichever registers it gets.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Identity<'a> {
    Instruction(BlockId, usize),
    Edit(&'static [EditKind], Option<Value>),
    Label,
    Other(&'a str),
}

fn identities<'a>((placed, allocation): (&'a Placed, &'a Allocation)) -> Vec<Identity<'a>> {
    let identity =
        |(index, line): (usize, &'a super::Line)| match placed.steps_at(index, allocation).next() {
            Some((site, step)) => match step.action {
                Action::Run { index, .. } => Identity::Instruction(site.block, index),
                ref action => Identity::Edit(action.kinds(), step.value),
            },
            None if line.is_label() => Identity::Label,
            None => Identity::Other(line.mnemonic()),
        };
    placed.assembly.lines.iter().enumerate().map(identity).collect()
}

pub fn compare<'a>(
    old: (&'a Placed, &Allocation),
    new: (&'a Placed, &Allocation),
) -> Vec<Difference> {
    let (before, after) = (identities(old), identities(new));
    let operations = similar::capture_diff_slices(Algorithm::Patience, &before, &after);
    let changes = operations.iter().flat_map(|it| it.iter_changes(&before, &after));
    let mut pairs = changes.map(|it| (it.old_index(), it.new_index())).collect_vec();
    join_moved(&mut pairs, |it| (&before[it], old.0.sites[it]), |it| (&after[it], new.0.sites[it]));

    // Blocks are numbered afresh, which is no change.
    let texts = |old_line: usize, new_line: usize| {
        [(old.0, old_line), (new.0, new_line)].map(|(it, line)| &*it.assembly.lines[line].text)
    };
    let kept = pairs.iter().filter_map(|it| Some(texts(it.0?, it.1?)));
    let labels: HashMap<&str, &str> =
        kept.filter_map(|[a, b]| a.strip_suffix(':').zip(b.strip_suffix(':'))).collect();
    let is_same = |[a, b]: [&str; 2]| {
        a == b
            || words(a).map(|it| labels.get(it).copied().unwrap_or(it)).eq(words(b))
                && a.contains('L')
    };

    // A line whose text is still in its block has not changed, whichever step it was taken for.
    let mut partners = HashMap::new();
    let parted = pairs.into_iter().flat_map(|pair| match pair {
        (Some(was), Some(is)) if !is_same(texts(was, is)) => {
            if old.0.assembly.lines[was].mnemonic() == new.0.assembly.lines[is].mnemonic() {
                partners.insert(was, is);
            }
            vec![(Some(was), None), (None, Some(is))]
        }
        _ => vec![pair],
    });
    let mut pairs = parted.collect_vec();
    let text = |own: &'a Placed, line: usize| (&own.assembly.lines[line].text, own.sites[line]);
    join_moved(&mut pairs, |it| text(old.0, it), |it| text(new.0, it));
    join_moved(&mut pairs, |it| partners.get(&it).copied(), Some);

    let difference = |pair| match pair {
        (Some(old), Some(new)) if is_same(texts(old, new)) => Some(Difference::Same { old, new }),
        (Some(old), Some(new)) => Some(Difference::Changed { old, new }),
        (old, new) => old.map(Difference::Removed).or(new.map(Difference::Added)),
    };
    pairs.into_iter().filter_map(difference).collect()
}

/// A line that has only moved within its block is neither gone nor new. It stands where it is now.
fn join_moved<K: Eq + Hash>(
    pairs: &mut [(Option<usize>, Option<usize>)],
    old_key: impl Fn(usize) -> K,
    new_key: impl Fn(usize) -> K,
) {
    let gone = (0..pairs.len()).rev().filter(|&it| pairs[it].1.is_none());
    let mut gone = gone.filter_map(|it| Some((old_key(pairs[it].0?), it))).into_group_map();
    for index in 0..pairs.len() {
        if let (None, Some(new)) = pairs[index]
            && let Some(from) = gone.get_mut(&new_key(new)).and_then(Vec::pop)
        {
            pairs[index].0 = pairs[from].0.take();
        }
    }
}
