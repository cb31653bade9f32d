//! What an allocation must keep to beyond its problem: the user's wishes, and the ban on an edit
//! that is being judged.

use fixedbitset::FixedBitSet;

use super::atoms::Atom;
use super::course::{Course, GapId};
use super::items::Item;
use super::ledger::Entry;
use super::plan::Plan;
use crate::model::EditKind;

#[derive(Default)]
pub struct Rules {
    pub demands: Vec<Demand>,
    pub ban: Option<Ban>,
}

/// A wish, on items.
#[derive(Clone, Debug)]
pub enum Demand {
    /// Each is in that register at one side of every gap of its life.
    Pin(Vec<Item>, Atom),
    Forbid(Vec<Item>, Atom),
    /// They are never in memory, and never computed again.
    Keep(Vec<Item>),
    /// They are in registers only next to their own instructions.
    Spill(Vec<Item>),
    /// No register ever holds one of each.
    Apart(Vec<Item>, Vec<Item>),
    /// One of the others, in these gaps only.
    Within(Box<Demand>, FixedBitSet),
}

/// Some edits may be only so many.
#[derive(Clone)]
pub struct Ban {
    /// `None` for saves and jumps, which are no item's.
    pub items: Option<FixedBitSet>,
    pub kinds: Vec<EditKind>,
    /// Gaps in order, and the most that they may have together.
    pub limits: Vec<(Vec<GapId>, usize)>,
    /// They must have more than that instead, so that the edit stays.
    pub is_reversed: bool,
}

impl Demand {
    pub fn unscoped(&self) -> &Demand {
        if let Demand::Within(own, _) = self { own } else { self }
    }

    pub fn covers(&self, gap: GapId) -> bool {
        !matches!(self, Demand::Within(_, gaps) if !gaps.contains(gap.index()))
    }

    pub fn items(&self) -> impl Iterator<Item = Item> + '_ {
        let (own, other): (&[Item], &[Item]) = match self.unscoped() {
            Demand::Pin(own, _)
            | Demand::Forbid(own, _)
            | Demand::Keep(own)
            | Demand::Spill(own) => (own, &[]),
            Demand::Apart(own, other) => (own, other),
            Demand::Within(..) => (&[], &[]),
        };
        own.iter().chain(other).copied()
    }
}

impl Ban {
    pub fn covers(&self, item: Option<Item>, kind: EditKind) -> bool {
        let is_its = |own: &FixedBitSet| item.is_some_and(|it| own.contains(it.index()));
        self.kinds.contains(&kind) && self.items.as_ref().is_none_or(is_its)
    }
}

impl Ban {
    pub fn count(&self, gaps: &[GapId], entries: &[Entry]) -> usize {
        let count = |it: &Entry| {
            let covered = it.items.iter().filter(|&&item| self.covers(Some(item), it.kind)).count();
            let most = if it.kind == EditKind::Swap { 2 } else { 1 };
            covered.min(most).max(self.covers(None, it.kind).into())
        };
        entries.iter().filter(|it| gaps.binary_search(&it.gap).is_ok()).map(count).sum()
    }

    pub fn admits(&self, course: &Course, plan: &Plan) -> bool {
        let entries: Vec<Entry> = plan.entries(course).collect();
        self.limits.iter().all(|(gaps, most)| self.count(gaps, &entries) <= *most)
            != self.is_reversed
    }
}

impl Rules {
    pub fn reversed(&self) -> Rules {
        Rules {
            demands: self.demands.clone(),
            ban: self.ban.clone().map(|it| Ban { is_reversed: true, ..it }),
        }
    }

    /// An encoding keeps the wishes by itself, but may count fewer edits than it takes.
    pub fn admit(&self, course: &Course, plan: &Plan) -> bool {
        self.ban.as_ref().is_none_or(|it| it.admits(course, plan))
    }

    /// Such an item's edits cannot be slid along without thought.
    pub fn concerns(&self, item: Item) -> bool {
        let banned = self.ban.as_ref().and_then(|it| it.items.as_ref());
        banned.is_some_and(|it| it.contains(item.index()))
            || self.demands.iter().flat_map(Demand::items).any(|it| it == item)
    }
}
