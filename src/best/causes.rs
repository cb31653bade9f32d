//! The facts of a function that press a value out of its place, whoever allocates it.

use std::cmp::Reverse;
use std::collections::VecDeque;

use fixedbitset::FixedBitSet;
use itertools::Itertools;

use super::atoms::Atom;
use super::course::{Course, GapId, Next};
use super::draft::Draft;
use super::items::{Cell, Item, Place};
use super::ledger::Entry;
use crate::model::{Access, ClassId, Constraint, EditKind, Point, RegisterId, Site, Value};

#[derive(Clone, Debug, PartialEq)]
pub enum Cause {
    /// A tied operand, which is needed afterwards.
    Overwritten { value: Value, by: Point, need: Need },
    /// It arrives in one fixed register, and is wanted in another. `source` is `None` for a parameter.
    Misplaced {
        value: Value,
        source: Option<Point>,
        has: RegisterId,
        reader: Point,
        wants: RegisterId,
    },
    /// Another value, or a call, has the register that it arrives in or is wanted in while it is live.
    Displaced { value: Value, register: RegisterId, by: Point, other: Option<Value> },
    /// It is defined while the register that it is wanted in still has a value that `reader` needs.
    Early { value: Value, definition: Point, register: RegisterId, holder: Value, reader: Point },
    /// So many values of a bank outlast a call, and so many of its registers do.
    Call { call: Point, values: usize, survivors: usize, example: RegisterId },
    /// More values are live than registers can hold, or than a class can serve.
    Pressure { at: Point, values: usize, registers: usize, class: Option<ClassId> },
    /// More values are live than there are registers that need no save.
    Unsaved { at: Point, values: usize, registers: usize },
    /// It feeds a phi, and is needed beside it.
    Shared { value: Value, phi: Value },
    /// A phi's next value is defined while its present one is still needed.
    Overlap { value: Value, definition: Point, phi: Value, need: Need },
    /// It is read as part of a tuple of adjacent registers.
    Tuple { value: Value, reader: Point },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Need {
    Read(Point),
    /// By a phi of this site's block.
    Phi(Site),
}

/// How many gaps a search for a fact goes through.
const REACH: usize = 400;

/// The one that bears most directly on the edit first.
pub fn of(course: &Course, draft: &Draft, entry: &Entry) -> Vec<Cause> {
    let items = super::windows::subjects(draft, entry);
    let Some(&item) = items.iter().find(|&&it| !course.items[it].is_frozen) else {
        return if entry.kind == EditKind::Save { of_save(course, draft) } else { Vec::new() };
    };
    let inquiry = Inquiry { course, item, value: course.items[item].lanes[0], gap: entry.gap };
    let life = course.gaps.indices().filter(|&it| inquiry.is_live(it)).collect_vec();
    let mut crowding = [call(course, item, &life), pressure(course, item, &life)];
    crowding.sort_by_key(|it| match it {
        Some(Cause::Call { call: at, .. } | Cause::Pressure { at, .. }) => {
            Reverse(course.problem.blocks[at.block].frequency)
        }
        _ => Reverse(0),
    });
    let local = [
        inquiry.tie(),
        inquiry.fixed_read(),
        inquiry.fixed_write(),
        inquiry.phi(),
        inquiry.tuple(),
    ];
    let is_move = matches!(entry.kind, EditKind::Move | EditKind::Swap | EditKind::Jump);
    let all = if is_move { [&local[..], &crowding] } else { [&crowding[..], &local] };
    all.concat().into_iter().flatten().dedup().take(2).collect()
}

fn of_save(course: &Course, draft: &Draft) -> Vec<Cause> {
    let is_saved = |cell| matches!(cell, Cell::Unit(it) if course.atoms.saves[it].is_some());
    let mut held = draft.stages.iter().flat_map(|it| &it.end);
    let Some(&(item, _)) = held.find(|it| is_saved(course.items.cell(it.1, 0))) else {
        return Vec::new();
    };
    let everywhere = course.gaps.indices().collect_vec();
    let fullest = everywhere.iter().filter_map(|&it| call(course, item, &[it]));
    let fullest =
        fullest.max_by_key(|it| if let Cause::Call { values, .. } = it { *values } else { 0 });
    let unsaved = atoms_of(course, item)
        .filter(|&it| course.atoms.saves[course.atoms.units[it][0]].is_none())
        .count();
    let crowded =
        || crowdest(course, &everywhere, unsaved, None, |it| course.bank(it) == course.bank(item));
    let unsaved = |it| match it {
        Cause::Pressure { at, values, registers, .. } => Cause::Unsaved { at, values, registers },
        other => other,
    };
    Vec::from_iter(fullest.or_else(|| crowded().map(unsaved)))
}

fn atoms_of(course: &Course, item: Item) -> impl Iterator<Item = Atom> + '_ {
    let bank = course.bank(item);
    course.atoms.banks.iter_enumerated().filter(move |it| *it.1 == bank).map(|it| it.0)
}

/// How many whole registers these take. Lanes that may share one count as one.
pub(super) fn size(course: &Course, items: impl Iterator<Item = Item>) -> usize {
    let own = items.filter_map(|it| Some(&course.items.spans[*course.items[it].spans.first()?]));
    own.flatten().filter(|&&it| course.atoms.of[it].1 == 0).count()
}

/// The hottest call in these gaps that the item's bank has values across.
pub(super) fn call(course: &Course, item: Item, gaps: &[GapId]) -> Option<Cause> {
    let is_call = |it: &&GapId| {
        course.gaps[**it].next.as_ref().is_some_and(|it| course.instruction(it).is_call())
    };
    let outlasts = |it: &&GapId| gaps.len() == 1 || course.gaps[**it + 1].live.contains(&item);
    let &gap = gaps
        .iter()
        .filter(is_call)
        .filter(outlasts)
        .rev()
        .max_by_key(|&&it| course.gaps[it].frequency)?;
    let next = course.gaps[gap].next.as_ref()?;
    let across = course.gaps[gap + 1].live.iter().copied().filter(|it| !next.writes.contains(it));
    let across = across.filter(|&it| {
        course.bank(it) == course.bank(item) && (it == item || !course.items[it].is_cheap)
    });
    let places = course.items[item].spans.iter().map(|&it| Place::Register(it));
    let survivors = places
        .clone()
        .filter(|&it| course.survives(item, it, course.instruction(next), false))
        .count();
    let (values, example) =
        (size(course, across), course.own_register(item, places.clone().next()?)?);
    (values > 0 && survivors < places.count()).then_some(Cause::Call {
        call: next.point,
        values,
        survivors,
        example,
    })
}

/// The narrowest class that reads the item, in these gaps.
fn class_of(course: &Course, item: Item, gaps: &[GapId]) -> Option<ClassId> {
    let reads = gaps.iter().filter_map(|&it| course.gaps[it].next.as_ref()).flat_map(|next| {
        let operands = course.instruction(next).operands.iter().zip(&next.parts);
        operands.filter(|it| it.0.access == Access::Read && it.1.iter().any(|it| it.item == item))
    });
    let classes = reads.filter_map(|it| {
        if let Constraint::Class(class) = it.0.constraint { Some(class) } else { None }
    });
    classes.min_by_key(|&it| course.problem.classes[it].registers.len())
}

fn pressure(course: &Course, item: Item, life: &[GapId]) -> Option<Cause> {
    let (is_alike, all) =
        (|it| course.bank(it) == course.bank(item), atoms_of(course, item).count());
    let narrow =
        class_of(course, item, life).filter(|&it| course.problem.classes[it].registers.len() < all);
    let by_class = narrow.and_then(|class| {
        let rivals = life
            .iter()
            .flat_map(|&it| &course.gaps[it].live)
            .copied()
            .unique()
            .filter(|&it| is_alike(it));
        let rivals = rivals.filter(|&it| class_of(course, it, life) == Some(class)).collect_vec();
        crowdest(course, life, course.problem.classes[class].registers.len(), Some(class), |it| {
            rivals.contains(&it)
        })
    });
    by_class.or_else(|| crowdest(course, life, all, None, is_alike))
}

/// Of the gaps where more are live than `registers`, the hottest and then the fullest.
fn crowdest(
    course: &Course,
    gaps: &[GapId],
    registers: usize,
    class: Option<ClassId>,
    counts: impl Fn(Item) -> bool,
) -> Option<Cause> {
    let count =
        |gap: GapId| size(course, course.gaps[gap].live.iter().copied().filter(|&it| counts(it)));
    let crowded = gaps.iter().filter_map(|&it| {
        Some((course.gaps[it].frequency, count(it), course.gaps[it].next.as_ref()?.point))
    });
    let (_, values, at) =
        crowded.filter(|it| it.1 > registers).rev().max_by_key(|it| (it.0, it.1))?;
    Some(Cause::Pressure { at, values, registers, class })
}

struct Inquiry<'a> {
    course: &'a Course,
    item: Item,
    value: Value,
    gap: GapId,
}

impl<'a> Inquiry<'a> {
    fn is_live(&self, gap: GapId) -> bool {
        self.course.gaps[gap].live.binary_search(&self.item).is_ok()
    }

    /// The gaps where the item is live, from the nearest on.
    fn walk(&self, from: GapId, is_forward: bool) -> Vec<GapId> {
        let gaps = &self.course.gaps;
        let follows = |a: GapId, b: GapId| match (&gaps[a].link, &gaps[b].link) {
            (Some(link), _) => link.to == b,
            (_, Some(link)) => link.from.0 == a,
            _ => b == a + 1,
        };
        let (mut found, mut pending) = (Vec::new(), VecDeque::from([from]));
        let mut seen: FixedBitSet = [from.index()].into_iter().collect();
        seen.grow(gaps.len());
        while let Some(gap) = pending.pop_front().filter(|_| found.len() < REACH) {
            found.push(gap);
            let onward = gaps[gap]
                .neighbors
                .iter()
                .copied()
                .filter(|&it| if is_forward { follows(gap, it) } else { follows(it, gap) });
            pending.extend(onward.filter(|&it| self.is_live(it) && !seen.put(it.index())));
        }
        found
    }

    fn later(&self, from: GapId) -> impl Iterator<Item = (GapId, &'a Next)> + use<'a> {
        let course = self.course;
        self.walk(from, true)
            .into_iter()
            .filter_map(move |it| Some((it, course.gaps[it].next.as_ref()?)))
    }

    fn need_after(&self, gap: GapId) -> Option<Need> {
        self.walk(gap, true).into_iter().find_map(|it| {
            let own = &self.course.gaps[it];
            let feeds = |link: &&super::course::Link| {
                link.sources
                    .iter()
                    .any(|it| it.0 != self.item && it.1.iter().any(|it| it.item == self.item))
            };
            let read = own
                .next
                .as_ref()
                .filter(|it| it.reads.contains(&self.item))
                .map(|it| Need::Read(it.point));
            read.or(own
                .link
                .as_ref()
                .filter(feeds)
                .map(|it| Need::Phi(self.course.gaps[it.to].site)))
        })
    }

    /// The fixed registers in which an instruction reads or writes items.
    fn fixed(
        &self,
        next: &'a Next,
        is_read: bool,
    ) -> impl Iterator<Item = (RegisterId, Option<Item>)> + use<'a> {
        let operands = self.course.instruction(next).operands.iter().zip(&next.parts);
        operands.filter(move |it| (it.0.access == Access::Read) == is_read).filter_map(
            |(operand, parts)| match operand.constraint {
                Constraint::Fixed(id) => Some((id, parts.first().map(|it| it.item))),
                _ => None,
            },
        )
    }

    fn overlap(&self, a: RegisterId, b: RegisterId) -> bool {
        self.course.problem.overlaps(a, &self.course.problem.units_of([b]))
    }

    fn tie(&self) -> Option<Cause> {
        let site = self.course.gaps[self.gap].site;
        let own = self
            .course
            .gaps_of(site)
            .filter(|&it| it >= self.gap)
            .chain(self.course.gaps_of(site).rev().filter(|&it| it < self.gap));
        own.filter(|&it| self.is_live(it)).find_map(|gap| {
            let next = self.course.gaps[gap].next.as_ref().filter(|_| self.is_live(gap + 1))?;
            let mut operands = self.course.instruction(next).operands.iter().zip(&next.parts);
            operands
                .find(|it| it.0.tied_to.is_some() && it.1.iter().any(|it| it.item == self.item))?;
            Some(Cause::Overwritten {
                value: self.value,
                by: next.point,
                need: self.need_after(gap + 1)?,
            })
        })
    }

    /// Where an item is born in a fixed register, if it is.
    fn origin(&self, item: Item) -> Option<(Option<Point>, RegisterId)> {
        let course = self.course;
        let Some(point) = course.problem.values[course.items[item].lanes[0]].definition else {
            let (_, place) = course.parameters().into_iter().find(|it| it.0 == item)?;
            return Some((None, course.own_register(item, place)?));
        };
        let next = course.gaps[course.gap_before(point)].next.as_ref()?;
        Some((Some(point), self.fixed(next, false).find(|it| it.1 == Some(item))?.0))
    }

    /// What else has the register at an instruction that the item outlasts.
    fn displaced(&self, gap: GapId, next: &'a Next, register: RegisterId) -> Option<Cause> {
        let course = self.course;
        let outlasts = self.is_live(gap + 1);
        let mut claims = self.fixed(next, true).chain(self.fixed(next, false).filter(|_| outlasts));
        let claim = claims.find(|it| it.1 != Some(self.item) && self.overlap(it.0, register));
        let units = course.problem.units_of([register]);
        let is_clobbered = outlasts
            && course.instruction(next).clobbers.iter().any(|it| units.contains(it.0.index()));
        let other =
            claim.and_then(|it| it.1).filter(|_| !is_clobbered).map(|it| course.items[it].lanes[0]);
        (is_clobbered || claim.is_some()).then_some(Cause::Displaced {
            value: self.value,
            register,
            by: next.point,
            other,
        })
    }

    fn fixed_read(&self) -> Option<Cause> {
        let (course, value) = (self.course, self.value);
        let (at, next) = self.later(self.gap).find(|it| {
            it.1.reads.contains(&self.item)
                && self.fixed(it.1, true).any(|it| it.1 == Some(self.item))
        })?;
        let origin = self.origin(self.item);
        let wanted = self.fixed(next, true).filter(|it| it.1 == Some(self.item)).map(|it| it.0);
        let wants = wanted
            .into_iter()
            .find_or_first(|&it| origin.is_none_or(|own| !self.overlap(own.1, it)))?;
        let is_near = course.gaps[at].site == course.gaps[self.gap].site;
        let earlier = self
            .walk(at, false)
            .into_iter()
            .skip(1)
            .filter_map(|it| Some((it, course.gaps[it].next.as_ref()?)));
        let displaced =
            earlier.into_iter().find_map(|(gap, next)| self.displaced(gap, next, wants));
        let misplaced = origin.filter(|it| !self.overlap(it.1, wants));
        let misplaced = misplaced.map(|(source, has)| Cause::Misplaced {
            value,
            source,
            has,
            reader: next.point,
            wants,
        });
        let afterwards = || self.later(at).find_map(|(gap, next)| self.displaced(gap, next, wants));
        displaced
            .filter(|_| is_near)
            .or(misplaced)
            .or_else(|| self.early(wants))
            .or_else(afterwards)
    }

    fn early(&self, register: RegisterId) -> Option<Cause> {
        let course = self.course;
        let definition = course.problem.values[self.value].definition?;
        let after = course.gap_before(definition) + 1;
        let is_there = |&&it: &&Item| {
            it != self.item && self.origin(it).is_some_and(|it| self.overlap(it.1, register))
        };
        let &item = course.gaps[after].live.iter().find(is_there)?;
        let holder = Inquiry { course, item, value: course.items[item].lanes[0], gap: after };
        let Need::Read(reader) = holder.need_after(after)? else { return None };
        Some(Cause::Early { value: self.value, definition, register, holder: holder.value, reader })
    }

    fn fixed_write(&self) -> Option<Cause> {
        let (source, register) = self.origin(self.item)?;
        let born = source.map_or(Course::ENTRY, |it| self.course.gap_before(it) + 1);
        self.later(born).find_map(|(gap, next)| self.displaced(gap, next, register))
    }

    fn phi(&self) -> Option<Cause> {
        let course = self.course;
        let is_fed =
            |it: &&(Item, Vec<super::items::Part>)| it.1.iter().any(|it| it.item == self.item);
        let name = |item: Item| course.items[item].lanes[0];
        let links =
            self.walk(self.gap, true).into_iter().filter_map(|it| course.gaps[it].link.as_ref());
        let feeding = links.map(|it| it.sources.iter().filter(is_fed).map(|it| it.0).collect_vec());
        let overlap = |value: Value, phi: Item| {
            let definition = course.problem.values[value].definition?;
            let (after, old) = (
                course.gap_before(definition) + 1,
                Inquiry { item: phi, value: name(phi), ..*self },
            );
            let need = old.is_live(after).then(|| old.need_after(after))??;
            Some(Cause::Overlap { value, definition, phi: old.value, need })
        };
        let as_source = feeding.into_iter().find_map(|targets| {
            let &phi = targets.iter().find(|&&it| it != self.item)?;
            if targets.len() > 1 {
                Some(Cause::Shared { value: self.value, phi: name(phi) })
            } else {
                overlap(self.value, phi)
            }
        });
        let phis = course
            .problem
            .blocks
            .iter()
            .flat_map(|it| &it.phis)
            .filter(|it| it.result == self.value);
        as_source.or_else(|| {
            phis.flat_map(|it| &it.sources).find_map(|it| overlap(it.1?.value, self.item))
        })
    }

    fn tuple(&self) -> Option<Cause> {
        self.course.items[self.item].bundle.filter(|it| it.is_tuple)?;
        let is_in_tuple = |parts: &Vec<super::items::Part>| {
            parts.len() > 1 && parts.iter().any(|it| it.item == self.item)
        };
        let (_, next) = self.later(self.gap).find(|it| it.1.parts.iter().any(is_in_tuple))?;
        Some(Cause::Tuple { value: self.value, reader: next.point })
    }
}
