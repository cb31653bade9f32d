//! Chooses windows: around an edit, along a value's life, or over all that one register holds.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap};

use fixedbitset::FixedBitSet;
use index_vec::index_vec;
use itertools::Itertools;

use super::atoms::Atom;
use super::course::{Course, GapId};
use super::draft::Draft;
use super::encoding::Window;
use super::items::{Cell, Item};
use super::ledger::Entry;

use crate::model::{EditKind, RegisterId};

/// Free registers are much alike, so a window gets only so many of them.
const SPARE_REGISTERS: usize = 1;

/// How large a window is.
#[derive(Clone, Copy, Debug)]
pub struct Shape {
    pub gaps: usize,
    /// How many items are free at once.
    pub width: usize,
    /// It keeps to the gaps where the edit's own value is live.
    pub follows_value: bool,
}

impl Shape {
    pub const fn around(gaps: usize, width: usize) -> Shape {
        Shape { gaps, width, follows_value: false }
    }

    pub const fn along(gaps: usize, width: usize) -> Shape {
        Shape { gaps, width, follows_value: true }
    }
}

/// The items of the same webs, which phis would otherwise hold in place.
pub fn with_webs(course: &Course, items: &[Item]) -> FixedBitSet {
    let is_with = |own: &super::items::ItemFacts, it: Item| own.web == course.items[it].web;
    course.items.all.iter().positions(|own| items.iter().any(|&it| is_with(own, it))).collect()
}

/// The nearest to `seeds`, where a step into code that runs less often counts for more.
pub fn gaps_around(
    course: &Course,
    seeds: &[GapId],
    count: usize,
    is_wanted: impl Fn(GapId) -> bool,
) -> Vec<GapId> {
    let heat = seeds.iter().map(|&it| course.gaps[it].frequency).max().unwrap_or(1).max(1);
    let mut queue: BinaryHeap<_> = seeds.iter().map(|&it| Reverse((0, it))).collect();
    let (mut seen, mut found) = (FixedBitSet::with_capacity(course.gaps.len()), Vec::new());
    while let Some(Reverse((distance, gap))) = queue.pop().filter(|_| found.len() < count) {
        if seen.put(gap.index()) {
            continue;
        }
        found.push(gap);
        let step = 1 + (heat / course.gaps[gap].frequency.max(1)).max(1).ilog2().min(3);
        let onward = course.gaps[gap]
            .neighbors
            .iter()
            .filter(|&&it| !seen.contains(it.index()) && is_wanted(it));
        queue.extend(onward.map(|&it| Reverse((distance + step, it))));
    }
    found
}

/// What the plan keeps in a callee-saved register.
pub fn tenants(course: &Course, draft: &Draft, register: RegisterId) -> Vec<Item> {
    let held = draft.stages.iter().flat_map(|it| it.start.iter().chain(&it.end));
    let is_in_it =
        |cell| matches!(cell, Cell::Unit(it) if course.atoms.saves[it] == Some(register));
    held.filter(|it| course.items.cells(it.0, it.1).any(is_in_it))
        .map(|it| it.0)
        .sorted()
        .dedup()
        .collect()
}

/// The items that an edit is there for.
pub fn subjects(draft: &Draft, entry: &Entry) -> Vec<Item> {
    match entry.kind {
        EditKind::Jump => {
            draft.stages[entry.gap].edits.iter().flat_map(|it| it.items.clone()).collect()
        }
        _ => entry.items.clone(),
    }
}

/// Keeps the window to the registers that its items have or are wanted in, and a few that are least in use.
pub fn narrow_registers(
    course: &Course,
    draft: &Draft,
    window: &mut Window,
    spares: usize,
    rng: &mut fastrand::Rng,
) {
    let Course { atoms, items, .. } = course;
    let (mut own, mut loads) =
        (FixedBitSet::with_capacity(atoms.units.len()), index_vec![0; atoms.units.len()]);
    let mut banks = Vec::new();
    for gap in window.gaps() {
        for &(item, place) in draft.stages[gap].start.iter().chain(&draft.stages[gap].end) {
            if window.frees(item) && !banks.contains(&course.bank(item)) {
                banks.push(course.bank(item));
            }
            let Cell::Unit(unit) = items.cell(place, 0) else { continue };
            match window.frees(item) {
                true => own.insert(atoms.of[unit].0.index()),
                false => loads[atoms.of[unit].0] += 1,
            }
        }
        let clobbers =
            course.gaps[gap].next.iter().flat_map(|it| course.instruction(it).clobbers.iter());
        clobbers.filter(|it| it.1 == 0).for_each(|it| loads[atoms.of[it.0].0] += 1);
    }
    for bank in banks {
        let others =
            atoms.banks.iter_enumerated().filter(|it| *it.1 == bank && !own.contains(it.0.index()));
        let is_saved = |atom: Atom| atoms.saves[atoms.units[atom][0]].is_some();
        let others =
            others.map(|it| (loads[it.0], rng.u32(..), it.0)).sorted().map(|it| it.2).collect_vec();
        for kind in [false, true] {
            own.extend(
                others.iter().filter(|&&it| is_saved(it) == kind).take(spares).map(|it| it.index()),
            );
        }
    }
    window.atoms = own;
}

pub fn around(
    course: &Course,
    draft: &Draft,
    gap: GapId,
    subjects: &[Item],
    shape: Shape,
    rng: &mut fastrand::Rng,
) -> Window {
    let own = with_webs(course, subjects);
    let has_own = |gap: GapId| course.gaps[gap].live.iter().any(|it| own.contains(it.index()));
    let borders_own =
        |gap: GapId| has_own(gap) || course.gaps[gap].neighbors.iter().any(|&it| has_own(it));
    let mut seeds = vec![gap];
    if shape.follows_value && !has_own(gap) {
        seeds = course.gaps.indices().filter(|&it| has_own(it)).collect();
        seeds.truncate(shape.gaps);
    }
    let gaps =
        gaps_around(course, &seeds, shape.gaps, |it| !shape.follows_value || borders_own(it));
    over(course, draft, gaps, subjects, shape.width, rng)
}

/// Frees the `subjects`, and by chance as many of the others as make `width` in a gap. The first gaps count most.
pub fn over(
    course: &Course,
    draft: &Draft,
    gaps: Vec<GapId>,
    subjects: &[Item],
    width: usize,
    rng: &mut fastrand::Rng,
) -> Window {
    // For each web: its gaps, by their rank, and how much it has to do with the edit.
    let mut webs = HashMap::<Item, (Vec<usize>, f64)>::new();
    let banks = subjects.iter().map(|&it| course.bank(it)).collect_vec();
    for (rank, &gap) in gaps.iter().enumerate() {
        let stage = &draft.stages[gap];
        let present = stage
            .start
            .iter()
            .chain(&stage.end)
            .map(|it| it.0)
            .chain(course.gaps[gap].live.iter().copied());
        let present = present.filter(|&it| {
            !course.items[it].is_frozen && (banks.is_empty() || banks.contains(&course.bank(it)))
        });
        for item in present.sorted().dedup() {
            let (ranks, interest) = webs.entry(course.items[item].web).or_insert((Vec::new(), 0.0));
            let is_edited = stage.edits.iter().any(|it| it.items.contains(&item));
            let is_used = course.gaps[gap].next.as_ref().is_some_and(|it| it.touches(item));
            let is_in_register = stage.end.iter().any(|it| it.0 == item && !it.1.is_slot());
            let nearness = 1.0 + 8.0 / (2.0 + rank as f64);
            let weight = if is_edited {
                3.0
            } else if is_used {
                1.5
            } else if is_in_register {
                1.0
            } else {
                0.1
            };
            *interest = interest.max(weight * nearness);
            ranks.push(rank);
        }
    }
    let is_own = |web: Item| {
        subjects.iter().any(|&it| {
            course.items[it].web == web
                || course.items[it].bundle.is_some()
                    && course.items[it].kin.contains(&web)
                    && !course.items[it].is_cheap
        })
    };
    let mut keyed = Vec::new();
    for (web, (ranks, interest)) in webs.into_iter().sorted_by_key(|it| it.0) {
        let key = if is_own(web) { 2.0 } else { rng.f64().powf(1.0 / interest) };
        keyed.push((key, web, ranks));
    }
    keyed.sort_by(|a, b| b.0.total_cmp(&a.0));
    let (mut widths, mut chosen) =
        (vec![0; gaps.len()], FixedBitSet::with_capacity(course.items.all.len()));
    for (key, web, ranks) in keyed {
        // What lives only briefly is cheap to free, and often all that is in the way.
        let room = if ranks.len() <= 4 { width + 2 } else { width };
        if key > 1.0 || ranks.iter().all(|&it| widths[it] < room) {
            ranks.iter().for_each(|&it| widths[it] += 1);
            chosen.insert(web.index());
        }
    }
    let mut window = Window::of_gaps(course, gaps);
    let unchosen = course.items.all.iter().positions(|it| !chosen.contains(it.web.index()));
    unchosen.for_each(|it| window.items.remove(it));
    narrow_registers(course, draft, &mut window, SPARE_REGISTERS, rng);
    window
}
