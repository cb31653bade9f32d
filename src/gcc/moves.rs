//! The moves of the graph: IRA's copies and preferences, and the borders of its regions.
//!
//! IRA repeats a loop's copies and preferences in each region around it. Here each counts once, in the
//! innermost, so that a colouring's cost is a sum over the code.

use std::collections::{BTreeMap, HashMap};

use index_vec::{IndexVec, index_vec};
use itertools::Itertools;

use super::allocnos::Family;
use super::classes::Registers;
use super::dump::{Dump, Region};
use super::machine::Hard;
use super::rtl::{Instruction, Operand, Register, Rtl, scaled};
use crate::graph::{Assignment, Graph, MoveId, Node, Weight};
use crate::target::{Part, Reg};

/// The count of a function's hottest block, when GCC guesses the counts.
const USUAL_HIGHEST_COUNT: u64 = 1 << 30;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Motive {
    /// A move instruction between two pseudos.
    #[default]
    Copy,
    /// An instruction's result overwrites an operand.
    Tied,
    /// A move to or from a hard register, or an operand that wants one.
    Preference,
    /// A pseudo enters or leaves a loop that is coloured by itself.
    Border,
}

#[derive(Clone, Debug, Default)]
pub struct Provenance {
    pub motive: Motive,
    pub line: Option<usize>,
    /// The move instructions that it stands for.
    pub uids: Vec<usize>,
    /// Only some words of its ends conflict, which the graph takes for all.
    pub has_partial_conflict: bool,
}

pub struct Found {
    /// Each a node, or else a register.
    pub ends: [Result<Node, Reg>; 2],
    pub part: Option<Part>,
    pub weight: Weight,
    provenance: Provenance,
}

type End = Result<Node, Hard>;

/// The instructions that each pair of ends stands in together; and whether each only moves one to the other.
fn meetings<'a>(
    family: &Family,
    rtl: &'a Rtl,
) -> HashMap<[End; 2], Vec<(&'a Instruction<'a>, bool)>> {
    let of_instruction = |own: &'a Instruction<'a>| {
        let end =
            |it: &Register| it.hard.map(Err).or_else(|| family.at(it.pseudo?, own.block).map(Ok));
        let is_move = matches!(own.set, Some([Operand::Register(_), Operand::Register(_)]));
        let ends = own.registers.iter().take(8).filter_map(end).sorted().dedup();
        ends.array_combinations().map(move |it| (it, (own, is_move))).collect_vec()
    };
    rtl.instructions.iter().flat_map(of_instruction).into_group_map()
}

/// IRA's frequency for one count of a block. The dump has neither that nor the count that it goes by, so it
/// comes from the heaviest copy whose instruction is known.
pub fn scale(dump: &Dump, family: &Family, rtl: &Rtl) -> f64 {
    let (meetings, copies) =
        (meetings(family, rtl), dump.copies.iter().filter(|it| it.kind == "move"));
    let known = copies.filter_map(|copy| {
        let ends =
            copy.ends.iter().filter_map(|&it| family.find(it).map(Ok)).sorted().collect_array()?;
        let (own, _) = meetings.get(&ends)?.iter().filter(|it| it.1).exactly_one().ok()?;
        Some((copy.frequency, *rtl.counts.get(&own.block?)?)).filter(|it| it.0 > 4 && it.1 > 0)
    });
    let highest = rtl.counts.values().copied().fold(USUAL_HIGHEST_COUNT, u64::max);
    known.max().map_or(1000.0 / highest as f64, |(frequency, count)| {
        (f64::from(frequency) + 0.5) / count as f64
    })
}

pub fn find(
    dump: &Dump,
    family: &Family,
    rtl: &Rtl,
    registers: &Registers,
    scale: f64,
) -> Vec<Found> {
    let meetings = meetings(family, rtl);
    let found = |((motive, ends), weight): ((Motive, [End; 2]), Weight)| {
        let all = meetings.get(&ends).map_or(&[][..], |it| it);
        let own = all.iter().filter(|it| it.1 || motive == Motive::Tied).map(|it| it.0);
        let hottest =
            own.clone().rev().max_by_key(|it| it.block.and_then(|it| rtl.counts.get(&it)));
        let uids = own.filter(|_| motive != Motive::Tied).map(|it| it.uid).collect();
        let mut provenance = Provenance {
            motive,
            line: hottest.and_then(|it| rtl.line(it)),
            uids,
            ..Provenance::default()
        };
        let (ends, part) = match ends {
            [Ok(a), Ok(b)] => {
                provenance.has_partial_conflict =
                    family.conflicts.get(&(a, b)).is_some_and(|it| it.is_partial);
                let [small, wide] =
                    if registers.width(a) > registers.width(b) { [b, a] } else { [a, b] };
                (
                    [Ok(small), Ok(wide)],
                    registers
                        .first_word()
                        .filter(|_| registers.width(small) < registers.width(wide)),
                )
            }
            [Ok(node), Err(hard)] => ([Ok(node), Err(registers.of_node(node, hard)?)], None),
            _ => return None,
        };
        Some(Found { ends, part, weight, provenance })
    };
    let borders =
        dump.regions.iter().flat_map(|it| Borders::of(it, dump, family, rtl).moves(scale));
    own_weights(dump, family).into_iter().filter_map(found).chain(borders).collect()
}

/// Each weight, less what has come to it from the regions within.
fn own_weights(dump: &Dump, family: &Family) -> BTreeMap<(Motive, [End; 2]), Weight> {
    let ordered = |[a, b]: [End; 2]| [a.min(b), a.max(b)];
    let copies = dump.copies.iter().filter_map(|copy| {
        let motive = [("move", Motive::Copy), ("constraint", Motive::Tied)]
            .into_iter()
            .find(|it| it.0 == copy.kind)?
            .1;
        let [a, b] = copy.ends.map(|it| family.find(it).map(Ok));
        Some(((motive, ordered([a?, b?])), Weight::from(copy.frequency)))
    });
    let preferences = dump.preferences.iter().filter_map(|&(allocno, hard, frequency)| {
        Some((
            (Motive::Preference, [Ok(family.find(allocno)?), Err(hard)]),
            Weight::from(frequency),
        ))
    });
    let totals = copies.chain(preferences).into_grouping_map().sum();
    let mut own: BTreeMap<_, _> = totals.clone().into_iter().collect();
    for ((motive, ends), weight) in totals {
        let [a, b] = ends.map(|end| end.map_or(Some(end), |it| family.parents[it].map(Ok)));
        if let Some(outer) = a.zip(b).and_then(|(a, b)| own.get_mut(&(motive, ordered([a, b])))) {
            *outer = outer.saturating_sub(weight);
        }
    }
    let is_cap = |end: &End| end.is_ok_and(|it| family.members[it].is_some());
    own.retain(|(_, ends), weight| *weight > 0 && ends[0] != ends[1] && !ends.iter().any(is_cap));
    own
}

/// The ways into a region and out of it.
struct Borders<'a> {
    region: &'a Region,
    dump: &'a Dump<'a>,
    family: &'a Family<'a>,
    /// For each: its count, and the point at which it arrives, where those are known.
    ways: Vec<(u64, Option<usize>)>,
    line: Option<usize>,
}

impl<'a> Borders<'a> {
    fn of(region: &'a Region, dump: &'a Dump, family: &'a Family, rtl: &Rtl) -> Self {
        let is_inside = |block: usize| {
            let own = family.region_of_block.get(&block).copied();
            std::iter::successors(own, |it| family.region_parents.get(it).copied())
                .contains(&region.number)
        };
        let code = |block| rtl.instructions.iter().filter(move |it| it.block == Some(block));
        // A block that no region has was put on the edge after the colouring.
        let onward =
            |to: usize| rtl.edges.get(&to).filter(|_| !family.region_of_block.contains_key(&to));
        let way = |&(from, to): &(usize, usize)| {
            let leads_there = |it: &&(usize, u64)| {
                it.0 == to || onward(it.0).is_some_and(|all| all.iter().any(|it| it.0 == to))
            };
            let count = rtl
                .edges
                .get(&from)
                .and_then(|all| all.iter().find(leads_there))
                .map_or(0, |it| it.1);
            (
                count,
                code(to)
                    .filter_map(|it| dump.points.get(&it.uid))
                    .max()
                    .map(|it| it.saturating_add(1)),
            )
        };
        let crossing = dump
            .regions
            .iter()
            .flat_map(|it| &it.exits)
            .filter(|it| is_inside(it.0) != is_inside(it.1));
        Borders {
            region,
            dump,
            family,
            ways: crossing.map(way).collect(),
            line: code(region.header).find_map(|it| rtl.line(it)),
        }
    }

    fn moves(self, scale: f64) -> impl Iterator<Item = Found> {
        self.region.border.iter().filter_map(move |&allocno| {
            let node = self.family.find(allocno)?;
            let parent =
                self.family.parents[node].filter(|&it| self.family.members[it].is_none())?;
            let taken = self.ways.iter().filter(|it| {
                it.1.is_none_or(|point| self.dump.is_live(self.family.pseudo(node), point))
            });
            Some(Found {
                ends: [Ok(parent), Ok(node)],
                part: None,
                weight: scaled(taken.map(|it| it.0).fold(0, u64::saturating_add), scale),
                provenance: Provenance {
                    motive: Motive::Border,
                    line: self.line,
                    ..Provenance::default()
                },
            })
        })
    }
}

/// A pseudo that is in memory on both sides of a border is not moved there.
pub fn without_idle_borders(
    all: Vec<Found>,
    assignment: &Assignment,
) -> (Vec<Found>, Vec<([Node; 2], Weight)>) {
    all.into_iter().partition_map(|it| match it.ends {
        [Ok(a), Ok(b)]
            if it.provenance.motive == Motive::Border
                && assignment[a].or(assignment[b]).is_none() =>
        {
            itertools::Either::Right(([a, b], it.weight))
        }
        _ => itertools::Either::Left(it),
    })
}

/// Where several make one move, the heaviest speaks for it.
pub fn provenances(graph: &Graph, all: Vec<Found>) -> IndexVec<MoveId, Provenance> {
    let mut provenances = index_vec![Provenance::default(); graph.moves().len()];
    for Found { ends, provenance, .. } in all.into_iter().sorted_by_key(|it| it.weight) {
        let [a, b] = ends.map(|it| it.unwrap_or_else(|reg| graph.node_of(reg)));
        if let Some(id) = graph.move_between(a, b) {
            let uids = [&provenances[id].uids[..], &provenance.uids].concat();
            provenances[id] = Provenance { uids, ..provenance };
        }
    }
    provenances
}
