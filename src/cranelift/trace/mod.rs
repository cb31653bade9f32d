//! regalloc2's merges, assignments, evictions and splits, from a log that has its trace.
//!
//! Each bundle is a live range. regalloc2 keeps a bundle's number for the first part of a split, and here
//! that part is a piece like the others.

mod decisions;
mod lines;
mod merges;

use std::collections::HashMap;

use itertools::Itertools;

use self::decisions::Decisions;
use self::lines::Code;
use super::machine::Machine;
use super::results::{CLASSES, Place, Point, Results};
use super::sections::{HEADER, after};
use crate::pair::Posed;
use crate::target::Reg;
use crate::text::number_at;
use crate::trace::{self, Class, PlaceId, RangeId, Standing, State, Trace};

const MERGED: &str = "done merging bundles";

pub fn is_in(text: &str) -> bool {
    text.contains(MERGED)
}

/// `None` if the decisions do not lead to the results.
pub fn read(text: &str, results: &Results, machine: &Machine, posed: &Posed) -> Option<Trace> {
    let (merging, allocating) = text.split_once(HEADER)?.0.rsplit_once(MERGED)?;
    let mut trace = registers(machine);
    let code = Code::of(results, posed);
    let bundles = merges::read(merging, results, &code, &mut trace)?;
    let bundles = Decisions::read(allocating, bundles, results, machine, &code, &mut trace)?;
    let ranges = results.pieces.iter().map(|it| bundles.get(&it.bundle).copied());
    let ranges: Vec<RangeId> = ranges.collect::<Option<_>>()?;
    let end = State::at_end(&trace);
    let is_as_logged = |(piece, &range): (&super::results::Piece, &RangeId)| match piece.place {
        Place::Register(own) => end.place(range) == place_of(machine, own),
        Place::Slot(_) => end.standings[range] == Standing::Spilled,
    };
    results.pieces.iter().zip(&ranges).all(is_as_logged).then_some(())?;
    trace.lines = code.lines(machine, &ranges);
    let stretches =
        results.pieces.iter().zip(&ranges).map(|(it, &range)| (range, it.points.clone()));
    add_spans(&mut trace, &code, &stretches.into_group_map());
    Some(trace)
}

/// Each of the machine's registers is the place of the same number.
fn registers(machine: &Machine) -> Trace {
    let names = machine.allocatable.iter().map(|&it| machine.name(it));
    let place = |(number, name)| trace::Place { name, registers: vec![Reg::new(number)] };
    let class = |(class, own): (usize, &(char, &str))| Class {
        name: own.1.into(),
        places: machine
            .allocatable
            .iter()
            .positions(|it| it.class == class)
            .map(PlaceId::new)
            .collect(),
    };
    Trace {
        registers: names.clone().collect(),
        places: names.enumerate().map(place).collect(),
        classes: CLASSES.iter().enumerate().map(class).collect(),
        ..Trace::default()
    }
}

fn place_of(machine: &Machine, register: super::results::Register) -> Option<PlaceId> {
    machine.allocatable.iter().position(|&it| it == register).map(PlaceId::new)
}

/// The log says where the last pieces are live. A range that was split covers its own, and what lies between
/// them of the range that it came from, since that has gone to the bundle that the family spills to.
fn add_spans(
    trace: &mut Trace,
    code: &Code,
    stretches: &HashMap<RangeId, Vec<std::ops::Range<Point>>>,
) {
    let (mut hulls, mut families) = (HashMap::new(), HashMap::<_, Vec<_>>::new());
    for (&range, own) in stretches {
        families.entry(trace.root(range)).or_default().extend(own.iter().cloned());
        for (ancestor, stretch) in trace.lineage(range).cartesian_product(own) {
            let hull = hulls.entry(ancestor).or_insert(stretch.clone());
            *hull = hull.start.min(stretch.start)..hull.end.max(stretch.end);
        }
    }
    for range in trace.ranges.indices() {
        let (hull, family) =
            (hulls.get(&range).cloned().unwrap_or(0..0), families.get(&trace.root(range)));
        let own = stretches.get(&range).or(family).into_iter().flatten();
        trace.ranges[range].spans =
            code.spans(own.map(|it| it.start.max(hull.start)..it.end.min(hull.end)));
    }
}

fn number_after(line: &str, marker: &str) -> Option<usize> {
    Some(number_at(after(line, marker)?)?.0)
}

/// The first `progpoint9-post` after `marker`.
fn point_after(line: &str, marker: &str) -> Option<Point> {
    let (instruction, side) = number_at(after(after(line, marker)?, "progpoint")?)?;
    instruction.checked_mul(2)?.checked_add(side.starts_with("-post").into())
}
