//! Finds the line of assembly that each step of an allocation has become.
//!
//! Nothing links the two, and the passes in between renumber, reorder, merge and duplicate blocks.
//! So each block gets the stretch of assembly that has most of its rarer instructions, and that
//! lies next to those of its neighbours. Within that, instructions are matched by their registers.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap};
use std::ops::Range;

use itertools::Itertools;
use similar::{Algorithm, DiffOp};

use super::statement::{Effect, Reader, Statement};
use super::stretches::Stretches;
use super::{Assembly, StepId};
use crate::model::{Action, Afterwards, Allocation, Problem, Site, Step};

/// How far a scheduler is taken to move an instruction.
const REACH: usize = 60;
/// An instruction that would cast more votes is too common to tell anything.
const MOST_VOTES: usize = 400;
/// What a neighbour counts for, where an instruction that occurs once counts 1.
const NEIGHBOUR_VOTE: f32 = 0.6;

struct Wanted<'a> {
    id: StepId,
    statement: Statement<'a>,
    /// The line that it was first found at.
    line: Option<usize>,
}

/// A block or an edge.
#[derive(Default)]
struct Group {
    /// Indices of what is wanted.
    members: Vec<usize>,
    predecessors: Vec<usize>,
    successors: Vec<usize>,
    votes: BTreeMap<usize, f32>,
    /// The stretches that it has been found in.
    homes: Vec<usize>,
}

struct Placer<'a> {
    lines: Vec<Option<Statement<'a>>>,
    stretches: Stretches,
    wanted: Vec<Wanted<'a>>,
    groups: Vec<Group>,
    found: Vec<Vec<StepId>>,
}

/// For each line: its steps, and its site.
pub fn place(
    assembly: &Assembly,
    problem: &Problem,
    allocation: &Allocation,
) -> (Vec<Vec<StepId>>, Vec<Option<Site>>) {
    let mut reader = Reader::new(problem);
    let numbers: HashMap<Site, usize> = allocation.sites().map(|it| it.0).zip(0..).collect();
    let steps = allocation.sites().flat_map(|(site, steps)| {
        steps.iter().zip(0..).map(move |(step, index)| ((site, index), step, step.brief_text()))
    });
    let is_printed = |step: &Step, text: &str| {
        step.afterwards != Afterwards::Removed && !text.contains("ADJCALLSTACK")
    };
    let steps = steps.filter(|it| is_printed(it.1, &it.2)).collect_vec();
    let read = |it| Some(it).filter(|it: &&super::Line| !it.is_label());
    let lines = assembly.lines.iter().map(|it| Some(reader.of_line(read(it)?, assembly.syntax)));
    let mut placer = Placer {
        lines: lines.collect(),
        stretches: Stretches::of(assembly),
        wanted: Vec::new(),
        groups: groups(&numbers, problem),
        found: vec![Vec::new(); assembly.lines.len()],
    };
    for &(id, step, ref text) in &steps {
        let statement = reader.of_step(step, text, id.0.block);
        let index = placer.wanted.len();
        placer.wanted.push(Wanted { id, statement, line: None });
        match (&step.action, step.afterwards) {
            (Action::Save(_), _) => placer.find_save(index),
            (_, Afterwards::SunkTo(block)) => {
                placer.groups[numbers[&Site::of(block)]].members.insert(0, index)
            }
            _ => placer.groups[numbers[&id.0]].members.push(index),
        }
    }
    placer.vote();
    placer.find_homes();
    placer.find_strays();
    placer.find_duplicates();
    let sites = placer.sites();
    (placer.found, sites)
}

fn groups(numbers: &HashMap<Site, usize>, problem: &Problem) -> Vec<Group> {
    let mut groups: Vec<Group> = numbers.iter().map(|_| Group::default()).collect();
    for (block, own) in problem.blocks.iter_enumerated() {
        for (edge, &to) in own.successors.iter().enumerate() {
            let way = [Site::of(block), Site { block, edge: Some(edge) }, Site::of(to)];
            for (&from, &to) in way.iter().filter_map(|it| numbers.get(it)).tuple_windows() {
                groups[from].successors.push(to);
                groups[to].predecessors.push(from);
            }
        }
    }
    groups
}

impl Placer<'_> {
    fn is_free(&self, line: usize) -> bool {
        self.lines[line].as_ref().is_some_and(|it| self.found[line].len() < it.room())
    }

    fn claim(&mut self, wanted: usize, line: usize) {
        self.wanted[wanted].line.get_or_insert(line);
        self.found[line].push(self.wanted[wanted].id);
    }

    /// The first store of that register, since nothing may touch it before.
    fn find_save(&mut self, wanted: usize) {
        let saved = self.wanted[wanted].statement.registers.first();
        let saves = |it: &Statement| {
            it.effect == Effect::Store && saved.is_some_and(|own| it.registers.contains(own))
        };
        if let Some(line) = self.lines.iter().position(|it| it.as_ref().is_some_and(saves)) {
            self.claim(wanted, line);
        }
    }

    fn vote(&mut self) {
        for with_line in [false, true] {
            let key = |it: &Statement| {
                let line = it.source_line.filter(|_| with_line && it.effect == Effect::Other);
                (it.effect, it.registers.clone(), line)
            };
            let lines = self.lines.iter().zip(&self.stretches.of_line);
            let lines = lines.filter_map(|(it, &stretch)| Some((key(it.as_ref()?), stretch)));
            let stretches = lines.into_group_map();
            let members =
                self.groups.iter().zip(0..).flat_map(|(group, id): (_, usize)| {
                    group.members.iter().map(move |&it| (it, id))
                });
            let members = members.map(|(it, id)| (key(&self.wanted[it].statement), id));
            let members = members.collect_vec();
            let counts = members.iter().map(|it| &it.0).counts();
            for (key, id) in &members {
                let own = stretches.get(key).filter(|it| it.len() * counts[key] <= MOST_VOTES);
                let own = own.map_or(&[][..], |it| it);
                for &stretch in own {
                    let weight = 1.0 / own.len().max(counts[key]) as f32;
                    *self.groups[*id].votes.entry(stretch).or_default() += weight;
                }
            }
        }
    }

    /// The likeliest first.
    fn candidates(&self, id: usize) -> Vec<(usize, f32)> {
        let Group { predecessors, successors, votes, .. } = &self.groups[id];
        let mut scores = votes.clone();
        let sides = [
            (predecessors, &self.stretches.successors),
            (successors, &self.stretches.predecessors),
        ];
        for (neighbours, onward) in sides {
            let homes = neighbours.iter().flat_map(|&it| &self.groups[it].homes);
            for &stretch in homes.flat_map(|it| onward[*it].iter().chain([it])).unique() {
                *scores.entry(stretch).or_default() += NEIGHBOUR_VOTE;
            }
        }
        if id == 0 && !self.lines.is_empty() {
            *scores.entry(0).or_default() += 2.0 * NEIGHBOUR_VOTE;
        }
        scores.into_iter().sorted_by(|a, b| b.1.total_cmp(&a.1)).collect()
    }

    /// Those whose votes leave least doubt come first, and then help their neighbours.
    fn find_homes(&mut self) {
        let lead = |id: usize| {
            let mut scores = self.candidates(id).into_iter().map(|it| it.1);
            scores.next().unwrap_or(0.0) - scores.next().unwrap_or(0.0)
        };
        let leads = (0..self.groups.len()).map(|id| (id, lead(id)));
        for (id, _) in leads.sorted_by(|a, b| b.1.total_cmp(&a.1)).collect_vec() {
            for (stretch, _) in self.candidates(id) {
                let members = self.unplaced(id);
                if members.is_empty() || self.match_in_order(&members, stretch) > 0 {
                    self.groups[id].homes.push(stretch);
                    self.match_nearby(id, stretch);
                    break;
                }
            }
        }
    }

    /// A block may have been cut in two, or its end merged with another's.
    fn find_strays(&mut self) {
        for id in 0..self.groups.len() {
            let homes = self.groups[id].homes.iter();
            let around = homes.flat_map(|&it| {
                self.stretches.successors[it].iter().chain(&self.stretches.predecessors[it])
            });
            let likely = self.candidates(id).into_iter().filter(|it| it.1 >= NEIGHBOUR_VOTE);
            let stretches = around.copied().chain(likely.map(|it| it.0)).unique().collect_vec();
            for &stretch in &stretches {
                if self.match_in_order(&self.unplaced(id), stretch) > 0 {
                    self.groups[id].homes.push(stretch);
                    self.match_nearby(id, stretch);
                }
            }
            for wanted in self.unplaced(id) {
                let own = &self.wanted[wanted].statement;
                let is_it =
                    |line: &Statement| line.key() == own.key() && own.likeness(line).is_some();
                let mut lines = stretches.iter().flat_map(|&it| self.stretches.lines[it].clone());
                let shared = lines.find(|&it| self.lines[it].as_ref().is_some_and(is_it));
                self.wanted[wanted].line = shared;
                shared.into_iter().for_each(|it| self.found[it].push(self.wanted[wanted].id));
            }
        }
    }

    /// A short block may have been copied to the end of each of its predecessors.
    fn find_duplicates(&mut self) {
        for id in 0..self.groups.len() {
            let Group { predecessors, members, homes, .. } = &self.groups[id];
            let earlier = predecessors.iter().flat_map(|&it| &self.groups[it].homes);
            let stretches = earlier.flat_map(|&it| [it, it + 1]).unique();
            let is_new = |it: &usize| *it < self.stretches.lines.len() && !homes.contains(it);
            let (members, stretches) = (members.clone(), stretches.filter(is_new).collect_vec());
            for stretch in stretches {
                self.match_in_order(&members, stretch);
            }
        }
    }

    fn unplaced(&self, id: usize) -> Vec<usize> {
        let members = self.groups[id].members.iter().copied();
        members.filter(|&it| self.wanted[it].line.is_none()).collect()
    }

    /// Pairs the steps and the untaken lines that have one key, as a diff does. Returns how many.
    fn match_in_order(&mut self, members: &[usize], stretch: usize) -> usize {
        let lines = self.stretches.lines[stretch].clone().filter(|&it| self.found[it].is_empty());
        let (lines, line_keys): (Vec<usize>, Vec<_>) =
            lines.filter_map(|it| Some((it, self.lines[it].as_ref()?.key()))).unzip();
        let keys = members.iter().map(|&it| self.wanted[it].statement.key()).collect_vec();
        let mut pairs = Vec::new();
        for operation in similar::capture_diff_slices(Algorithm::Myers, &keys, &line_keys) {
            if let DiffOp::Equal { old_index, new_index, len } = operation {
                pairs.extend((0..len).map(|it| (members[old_index + it], lines[new_index + it])));
            }
        }
        pairs.retain(|&(wanted, line)| self.likeness(wanted, line).is_some());
        pairs.iter().for_each(|&(wanted, line)| self.claim(wanted, line));
        pairs.len()
    }

    fn likeness(&self, wanted: usize, line: usize) -> Option<u32> {
        self.wanted[wanted].statement.likeness(self.lines[line].as_ref()?)
    }

    /// Gives each step that is left the likest free line near where it should be. The surest
    /// pairs are made first.
    fn match_nearby(&mut self, id: usize, stretch: usize) {
        let Range { start, end } = self.stretches.lines[stretch];
        let (mut expected, mut pairs) = (start, Vec::new());
        for &wanted in &self.groups[id].members {
            match self.wanted[wanted].line {
                Some(line) if (start..end).contains(&line) => expected = line + 1,
                Some(_) => {}
                None => {
                    let near = expected.saturating_sub(REACH).max(start)..end.min(expected + REACH);
                    pairs.extend(near.filter(|&it| self.is_free(it)).filter_map(|line| {
                        let likeness = Reverse(self.likeness(wanted, line)?);
                        Some((likeness, line.abs_diff(expected), wanted, line))
                    }));
                }
            }
        }
        for (.., wanted, line) in pairs.into_iter().sorted() {
            if self.wanted[wanted].line.is_none() && self.is_free(line) {
                self.claim(wanted, line);
            }
        }
    }

    /// All lines of a stretch go with the site that most of them come from.
    fn sites(&self) -> Vec<Option<Site>> {
        let of_stretch = |lines: &Range<usize>| {
            let counts =
                self.found[lines.clone()].iter().filter_map(|it| Some(it.first()?.0)).counts();
            let usual =
                counts.into_iter().max_by_key(|&(site, count)| (count, site)).map(|it| it.0);
            std::iter::repeat_n(usual, lines.len())
        };
        self.stretches.lines.iter().flat_map(of_stretch).collect()
    }
}
