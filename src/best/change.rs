//! What one plan does otherwise than another.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;

use super::course::{Course, GapId};
use super::items::{Item, Place};
use super::plan::Plan;
use crate::graph::Weight;
use crate::model::{EditKind, Point, RegisterId, Site, Value};

#[derive(Clone, Debug, Default)]
pub struct Change {
    /// The instructions that are commuted, or no longer are.
    pub commuted: Vec<Point>,
    /// Each value whose places differ, with a register that is new to it if it has one.
    pub values: Vec<(Value, Option<RegisterId>)>,
    /// The heaviest first.
    pub added: Vec<ChangedEdit>,
    pub removed: Vec<ChangedEdit>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct ChangedEdit {
    pub cost: Weight,
    pub kind: EditKind,
    pub value: Option<Value>,
    pub site: Site,
}

/// The items whose places differ, each with those that only `new` has.
pub fn changed_items(old: &Plan, new: &Plan) -> BTreeMap<Item, Vec<Place>> {
    let mut changed = BTreeMap::<Item, Vec<Place>>::new();
    for (old, new) in old.draft.stages.iter().zip(&new.draft.stages) {
        for (old, new) in
            [(&old.start, &new.start), (&old.end, &new.end)].into_iter().filter(|it| it.0 != it.1)
        {
            old.iter()
                .filter(|it| !new.contains(it))
                .for_each(|it| _ = changed.entry(it.0).or_default());
            new.iter()
                .filter(|it| !old.contains(it))
                .for_each(|it| changed.entry(it.0).or_default().push(it.1));
        }
    }
    changed
}

impl Change {
    pub(super) fn between(course: &Course, old: &Plan, new: &Plan) -> Change {
        let commuted = |plan: &Plan, gap: GapId| {
            plan.draft.stages[gap].choice.as_ref().and_then(|it| it.commuted)
        };
        let gaps = course.gaps.indices().filter(|&it| commuted(old, it) != commuted(new, it));
        let value = |(item, places): (Item, Vec<Place>)| {
            let had: BTreeSet<Place> = old
                .draft
                .stages
                .iter()
                .flat_map(|it| &it.end)
                .filter(|it| it.0 == item)
                .map(|it| it.1)
                .collect();
            let register = places
                .into_iter()
                .filter(|it| !had.contains(it))
                .find_map(|it| course.whole_register(it));
            (course.items[item].lanes[0], register)
        };
        let edits = |plan: &Plan| {
            let edit = |it: super::ledger::Entry| ChangedEdit {
                cost: it.cost,
                kind: it.kind,
                value: it.items.first().map(|&it| course.items[it].lanes[0]),
                site: course.gaps[it.gap].site,
            };
            plan.entries(course).map(edit).sorted_by_key(|&it| Reverse(it)).collect_vec()
        };
        let mut change = Change {
            commuted: gaps.filter_map(|it| Some(course.gaps[it].next.as_ref()?.point)).collect(),
            values: changed_items(old, new).into_iter().map(value).collect(),
            ..Change::default()
        };
        for edit in edits(old).into_iter().merge_join_by(edits(new), |a, b| b.cmp(a)) {
            match edit.left_and_right() {
                (Some(it), None) => change.removed.push(it),
                (None, Some(it)) => change.added.push(it),
                _ => {}
            }
        }
        change
    }
}
