//! What the coalescer did with each copy, from the dumps on either side of it.
//!
//! It keeps each statement's slot index, so the same index shows which name replaced which.

use std::collections::{BTreeMap, HashMap, HashSet};

use itertools::Itertools;

use super::{Evidence, Tracer};
use crate::llvm::dump::listing::Listing;
use crate::llvm::dump::origin::causes_before_coalescing;
use crate::llvm::mir::syntax::Statement;
use crate::model::Cause;
use crate::trace::{Copy, Fate};

fn indexed<'a, 'b>(listing: &'b Listing<'a>) -> impl Iterator<Item = (u32, &'b Statement<'a>)> {
    let all = listing.margins.iter().zip(&listing.body.statements);
    all.filter_map(|(margin, statement)| Some((margin.index?, statement)))
}

fn virtuals<'a>(statement: &Statement<'a>) -> impl Iterator<Item = &'a str> {
    statement.registers().filter(|it| it.is_virtual() && !it.is_implicit()).map(|it| it.name)
}

/// The destination and the source, if both are virtual.
fn ends<'a>(statement: &Statement<'a>) -> Option<[&'a str; 2]> {
    virtuals(statement).collect_array().filter(|_| statement.as_copy().is_some())
}

/// For each name that is gone afterwards, the one that stands where it stood.
fn aliases<'a>([before, after]: [&Listing<'a>; 2]) -> BTreeMap<&'a str, &'a str> {
    let later: HashMap<u32, &Statement> = indexed(after).collect();
    let survivors: HashSet<&str> = later.values().flat_map(|it| virtuals(it)).collect();
    let (mut votes, mut links) = (Vec::new(), Vec::new());
    for (index, old) in indexed(before) {
        match (later.get(&index), ends(old)) {
            (Some(new), _) if new.opcode() == old.opcode() => {
                // A commuted instruction has its sources in another order, but not its result.
                let weights = [3].into_iter().chain(std::iter::repeat(1));
                votes.extend(virtuals(old).zip(virtuals(new)).zip(weights));
            }
            (Some(new), _) => votes.extend(virtuals(old).zip(virtuals(new)).zip([3])),
            (None, Some([to, from])) => links.extend([(to, from), (from, to)]),
            (None, None) => {}
        }
    }
    let mut found: BTreeMap<&str, &str> = survivors.iter().map(|&it| (it, it)).collect();
    while !votes.is_empty() {
        let tally = votes.into_iter().into_grouping_map().sum();
        for ((old, new), _) in tally.into_iter().sorted_by_key(|&(pair, votes)| (-votes, pair)) {
            found.entry(old).or_insert(new);
        }
        links.retain(|it| !found.contains_key(it.0));
        votes = links.iter().filter_map(|it| Some(((it.0, *found.get(it.1)?), 1))).collect();
    }
    found.retain(|old, new| old != new);
    found
}

impl Tracer<'_, '_> {
    /// In the order of the code, since the dumps do not show the coalescer's own.
    pub fn add_copies(&mut self) {
        let aliases = aliases(self.evidence.coalescer).into_iter();
        self.trace.aliases = aliases.map(|(old, new)| (old.into(), new.into())).collect();
        let copies = self.removed_copies().into_iter().chain(self.remaining_copies());
        self.trace.copies = copies.sorted_by_key(|it| it.line).collect();
    }

    fn removed_copies(&self) -> Vec<Copy> {
        let Evidence { coalescer: [before, after], stages, .. } = self.evidence;
        let later: HashMap<u32, &Statement> = indexed(after).collect();
        let causes = causes_before_coalescing(before);
        let blocks = stages.before.listing.block_numbers().into_iter().zip(0..);
        let positions: HashMap<u32, usize> = blocks.collect();
        let mut copies = Vec::new();
        for block in &before.body.blocks {
            let Some(&position) = positions.get(&block.number) else { continue };
            let scheduled = stages.before.code(position);
            for statement in block.statements.clone() {
                let margin = before.margins[statement];
                let Some([to, from]) = ends(&before.body.statements[statement]) else { continue };
                let survivor = self.trace.survivor(to);
                let fate = match margin.index.and_then(|it| later.get(&it)) {
                    Some(new) if new.as_copy().is_some() => continue,
                    Some(new) if new.opcode() != "IMPLICIT_DEF" => Fate::Repeated,
                    _ if survivor == self.trace.survivor(from) => Fate::Joined(survivor.into()),
                    _ => Fate::Removed,
                };
                let earlier = scheduled
                    .partition_point(|&it| stages.before.listing.margins[it].index < margin.index);
                let near = scheduled.get(earlier).or(scheduled.last());
                let cause = margin.index.and_then(|it| causes.get(&it)).copied();
                copies.push(Copy {
                    reason: None,
                    to: to.into(),
                    from: from.into(),
                    cause: cause.unwrap_or(Cause::Copy),
                    source_line: margin.source_line,
                    line: near.map_or(self.lines.labels[position], |&it| self.lines.before[it]),
                    fate,
                });
            }
        }
        copies
    }

    fn remaining_copies(&self) -> Vec<Copy> {
        let Evidence { stages, origins, problem, flow, .. } = self.evidence;
        let side = stages.before;
        let copy = |block: usize, statement: usize| {
            let [to, from] = side.forms[statement].ends()?;
            let origin = (to.is_virtual() && from.is_virtual())
                .then(|| origins.of_copy(problem, block, statement))?;
            Some(Copy {
                reason: None,
                to: to.name.into(),
                from: from.name.into(),
                cause: origin.cause,
                source_line: side.listing.margins[statement].source_line,
                line: self.lines.before[statement],
                fate: Fate::Left(origin.overlap),
            })
        };
        let blocks = flow.order.iter().map(|it| it.index());
        blocks.flat_map(|it| side.code(it).into_iter().filter_map(move |at| copy(it, at))).collect()
    }
}
