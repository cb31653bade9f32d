//! Where each class of registers is under most pressure.

use itertools::Itertools;

use super::atoms::Atom;
use super::causes::{Cause, call, size};
use super::course::{Course, Gap, GapId};
use super::items::Item;
use crate::model::{Point, Value};

#[derive(Clone, Debug)]
pub struct Peak {
    /// `general`, `vector` and the like.
    pub class: String,
    pub registers: usize,
    /// How many of those the live values would take.
    pub pressure: usize,
    /// Of the places with that pressure, the hottest: the instruction after it.
    pub at: Point,
    pub live: Vec<Value>,
    /// The hottest of the calls that more values outlast than registers do.
    pub crossing: Option<Crossing>,
}

#[derive(Clone, Copy, Debug)]
pub struct Crossing {
    pub call: Point,
    pub values: usize,
    pub survivors: usize,
}

/// Of the banks that the function uses.
pub fn peaks(course: &Course) -> Vec<Peak> {
    let banks = course.items.all.indices().map(|it| course.bank(it)).collect_vec();
    let peak = |bank: Atom| {
        let live = |gap: &Gap| {
            gap.live.iter().copied().filter(|it| banks[it.index()] == Some(bank)).collect_vec()
        };
        let before_instructions = course.gaps.iter().rev().filter(|it| it.next.is_some());
        let gap = before_instructions
            .max_by_key(|it| (size(course, live(it).into_iter()), it.frequency))?;
        Some(Peak {
            class: class_name(course, bank),
            registers: course.atoms.banks.iter().filter(|it| **it == Some(bank)).count(),
            pressure: size(course, live(gap).into_iter()),
            at: gap.next.as_ref()?.point,
            live: live(gap).into_iter().map(|it| course.items[it].lanes[0]).collect(),
            crossing: crossing(course, &banks, bank),
        })
    };
    let all = banks.iter().flatten().copied().sorted().dedup().filter_map(peak);
    all.filter(|it| it.pressure > 0).sorted_by_key(|it| it.class != "general").collect()
}

fn crossing(course: &Course, banks: &[Option<Atom>], bank: Atom) -> Option<Crossing> {
    let crowded = |gap: GapId| {
        let next = course.gaps[gap].next.as_ref().filter(|it| course.instruction(it).is_call())?;
        let is_across = |it: &&Item| {
            banks[it.index()] == Some(bank)
                && !next.writes.contains(it)
                && !course.items[**it].is_cheap
        };
        match call(course, *course.gaps[gap + 1].live.iter().find(is_across)?, &[gap])? {
            Cause::Call { call, values, survivors, .. } if values > survivors => {
                Some((course.gaps[gap].frequency, Crossing { call, values, survivors }))
            }
            _ => None,
        }
    };
    course
        .gaps
        .indices()
        .rev()
        .filter_map(crowded)
        .max_by_key(|it| (it.0, it.1.values))
        .map(|it| it.1)
}

fn class_name(course: &Course, bank: Atom) -> String {
    let problem = &course.problem;
    let first = problem.banks.first().and_then(|it| problem.registers[*it.first()?].lanes.first());
    let name = course.atom_register(bank).map_or("", |it| &problem.registers[it].name);
    match name.split(|it: char| it.is_ascii_digit()).next().unwrap_or_default() {
        _ if first.is_some_and(|it| course.atoms.bank_of(it.0) == Some(bank)) => "general",
        "xmm" | "ymm" | "zmm" | "q" | "z" | "v" | "d" | "s" => "vector",
        "f" | "fp" => "float",
        "k" | "p" => "mask",
        other => other,
    }
    .into()
}
