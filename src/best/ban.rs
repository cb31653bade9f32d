//! What it means to do without an edit.
//!
//! It is to have fewer edits of its value, both in its block and between that value's edits before and
//! after it. So an edit that only slides along has not gone. A value's phis count as that value, and the
//! edges that touch a block as that block.

use itertools::Itertools;

use super::course::{Course, GapId};
use super::ledger::Entry;
use super::rules::Ban;
use super::windows;
use crate::model::EditKind;

/// The kinds of edit that would be no cure in this one's place, and all that could stand there.
pub fn kinds_like(course: &Course, entry: &Entry) -> (Vec<EditKind>, Vec<EditKind>) {
    use EditKind::*;
    let all = vec![Move, Swap, Reload, Remat, Store, Folded];
    match entry.kind {
        Save | Jump => (vec![entry.kind], vec![entry.kind]),
        _ if entry.items.iter().any(|&it| course.items[it].is_cheap) => (all.clone(), all),
        Move | Swap => (vec![Move, Swap, Reload, Remat], all),
        kind => (vec![kind], all),
    }
}

/// `entries` are all of the allocation's edits.
pub fn on(course: &Course, entry: &Entry, kinds: Vec<EditKind>, entries: &[Entry]) -> Ban {
    let own = &course.gaps[entry.gap];
    let mut ban = Ban { items: None, kinds, limits: Vec::new(), is_reversed: false };
    let mut scopes = vec![vec![entry.gap]];
    if entry.kind == EditKind::Save {
        // Registers that are saved can change places, so it is one save fewer, or a rarer prologue.
        scopes = vec![
            course
                .gaps
                .indices()
                .filter(|&it| course.gaps[it].frequency >= own.frequency)
                .collect(),
        ];
    } else if entry.kind != EditKind::Jump {
        let mut items = windows::with_webs(course, &entry.items);
        let bundles = entry.items.iter().filter_map(|&it| course.items[it].bundle).collect_vec();
        let bundled = course.items.all.iter().map(|it| it.bundle.filter(|it| bundles.contains(it)));
        items.extend(
            bundled
                .enumerate()
                .flat_map(|(item, it)| it.map(|it| [item, it.leader.index()]))
                .flatten(),
        );
        ban.items = Some(items);
        let gaps = course.gaps_of(own.site).collect_vec();
        let edges = |gap: GapId| {
            course.gaps[gap].neighbors.iter().copied().filter(|&it| course.gaps[it].link.is_some())
        };
        let with_edges = |gaps: &[GapId]| {
            gaps.iter().flat_map(|&it| edges(it).chain([it])).sorted().dedup().collect_vec()
        };
        let is_clear = |&gap: &GapId| ban.count(&[gap], entries) == 0;
        let earlier = gaps.iter().copied().rev().filter(|&it| it < entry.gap).take_while(is_clear);
        let later = gaps.iter().copied().filter(|&it| it > entry.gap).take_while(is_clear);
        scopes = vec![
            with_edges(&gaps),
            with_edges(&earlier.chain([entry.gap]).chain(later).collect_vec()),
        ];
    }
    ban.limits = scopes
        .into_iter()
        .dedup()
        .map(|gaps| (gaps.clone(), ban.count(&gaps, entries).saturating_sub(1)))
        .collect();
    ban
}
