//! An allocation as a [`Trace`] that is settled: its code, and a live range for each value in each
//! register that it is ever in.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use itertools::Itertools;

use super::atoms::Atom;
use super::course::{Course, GapId};
use super::draft::{Draft, Holding, gaps_of_steps};
use super::items::{Cell, Item};
use crate::graph::Weight;
use crate::model::{Action, Allocation, Site, Step};
use crate::target::Reg;
use crate::trace::{
    self, Class, Event, Line, LiveRange, Place, PlaceId, RangeId, Span, Trace, Word,
};

/// A value's name, and its atom or else memory.
type Key<'a> = (&'a str, Option<Atom>);

struct Piece {
    item: Item,
    spans: Vec<Span>,
    weight: Weight,
}

struct Tracer<'a> {
    course: &'a Course,
    draft: Option<Draft>,
    trace: Trace,
    /// Of the atoms that are handed out.
    places: BTreeMap<Atom, PlaceId>,
    pieces: BTreeMap<Key<'a>, Piece>,
    /// For each line, the name of the value that it is mainly about.
    subjects: Vec<Option<&'a str>>,
}

pub fn trace(course: &Course, allocation: &Allocation) -> Trace {
    let (draft, trace) =
        (Draft::of(course, allocation), Trace { is_settled: true, ..Trace::default() });
    let mut tracer = Tracer {
        course,
        draft,
        trace,
        places: BTreeMap::new(),
        pieces: BTreeMap::new(),
        subjects: Vec::new(),
    };
    for atom in course.atoms.banks.iter_enumerated().filter(|it| it.1.is_some()).map(|it| it.0) {
        let name = course.atom_register(atom).map_or("?", |it| &course.problem.registers[it].name);
        let registers = vec![tracer.trace.registers.push(name.into())];
        tracer
            .places
            .insert(atom, tracer.trace.places.push(Place { name: name.into(), registers }));
    }
    for (site, steps) in allocation.sites().sorted_by_key(|it| it.0) {
        tracer.add_site(site, steps);
    }
    tracer.finish()
}

impl<'a> Tracer<'a> {
    fn name(&self, item: Item) -> &'a str {
        &self.course.problem.values[self.course.items[item].lanes[0]].name
    }

    fn add_site(&mut self, site: Site, steps: &[Step]) {
        let course = self.course;
        let line = |words, step: Option<(usize, &Step)>| Line {
            block: site.block,
            edge: site.edge,
            words,
            source_line: step.and_then(|it| it.1.source_line),
            step: step.map(|it| it.0),
            is_added: false,
            in_memory: None,
            subject: None,
            preserved: None,
        };
        self.add_line(line(Vec::new(), None), None, course.first_gap(site), false);
        for ((position, step), gap) in
            steps.iter().enumerate().zip(gaps_of_steps(course, site, steps))
        {
            let mut own = line(self.words(step), Some((position, step)));
            match (&step.action, &course.gaps[gap].next) {
                (Action::Run { .. }, Some(next)) => {
                    let clobbers = &course.instruction(next).clobbers;
                    let survives = |atom: &Atom| {
                        clobbers.iter().all(|it| course.atoms.of[it.0].0 != *atom || it.1 > 0)
                    };
                    let preserved = self
                        .places
                        .iter()
                        .filter(|it| survives(it.0))
                        .map(|it| Reg::new(it.1.index()));
                    own.preserved = course.instruction(next).is_call().then(|| preserved.collect());
                    self.add_line(
                        own,
                        next.writes.first().or(next.reads.first()).copied(),
                        gap + 1,
                        false,
                    );
                }
                (Action::Save(_), _) => self.add_line(own, None, gap, false),
                _ => self.add_line(own, step.value.map(|it| course.items.of[it].0), gap, true),
            }
        }
    }

    /// After it, things are as at the start of the gap, or at its end.
    fn add_line(&mut self, line: Line, subject: Option<Item>, gap: GapId, is_at_end: bool) {
        let (course, number) = (self.course, self.trace.lines.len());
        self.trace.lines.push(line);
        self.subjects.push(subject.map(|it| self.name(it)));
        let stage = self.draft.as_ref().map(|it| &it.stages[gap]);
        let held: &[Holding] = stage.map_or(&[], |it| if is_at_end { &it.end } else { &it.start });
        for &(item, place) in held {
            let atoms = course.items.cells(item, place).map(|it| match it {
                Cell::Unit(unit) => Some(course.atoms.of[unit].0),
                Cell::Slot { .. } => None,
            });
            for atom in atoms.dedup().filter(|it| it.is_none_or(|it| self.places.contains_key(&it)))
            {
                let name = &*course.problem.values[course.items[item].lanes[0]].name;
                let piece = self.pieces.entry((name, atom)).or_insert(Piece {
                    item,
                    spans: Vec::new(),
                    weight: 0,
                });
                piece.weight = piece.weight.saturating_add(course.gaps[gap].frequency);
                match piece.spans.last_mut().filter(|it| it.1 >= number) {
                    Some(last) => last.1 = number + 1,
                    None => piece.spans.push(Span(number, number + 1)),
                }
            }
        }
    }

    /// Its text, in which the registers are told from the rest.
    fn words(&mut self, step: &Step) -> Vec<Word> {
        let (problem, atoms) = (&self.course.problem, &self.course.atoms);
        let registers = step.action.locations().filter_map(|it| it.register()).collect_vec();
        let (text, mut words) = (step.brief_text().replace('$', ""), Vec::new());
        for (_, piece) in &text.chars().chunk_by(|&it| it.is_alphanumeric() || it == '_') {
            let name: String = piece.collect();
            let own = registers.iter().map(|&it| &problem.registers[it]).find(|it| it.name == name);
            let wholes = own
                .into_iter()
                .flat_map(|it| &it.lanes)
                .filter_map(|it| self.places.get(&atoms.of[it.0].0));
            let registers = wholes.map(|it| Reg::new(it.index())).dedup().collect_vec();
            let places = &mut self.trace.places;
            match words.last_mut() {
                _ if !registers.is_empty() => {
                    let known = places.position(|it| it.name == name);
                    words.push(Word::Place(
                        known.unwrap_or_else(|| places.push(Place { name, registers })),
                    ));
                }
                Some(Word::Text(last)) => *last += &name,
                _ => words.push(Word::Text(name)),
            }
        }
        words
    }

    /// A value's own range is its piece in the register that it is in most, and the others come loose from that.
    fn finish(mut self) -> Trace {
        let (course, mut roots) = (self.course, BTreeMap::<&str, RangeId>::new());
        let mut banks = Vec::new();
        let pieces = std::mem::take(&mut self.pieces).into_iter();
        for ((name, atom), piece) in
            pieces.sorted_by_key(|it| (it.0.1.is_none(), Reverse(it.1.weight)))
        {
            let (bank, trace) = (course.bank(piece.item), &mut self.trace);
            let class = banks.iter().position(|&it| it == bank).unwrap_or_else(|| {
                let places = self.places.iter().filter(|it| course.atoms.banks[*it.0] == bank);
                trace.classes.push(Class {
                    name: "its bank".into(),
                    places: places.map(|it| *it.1).collect(),
                });
                banks.push(bank);
                banks.len() - 1
            });
            let (parent, variable) = (
                roots.get(name).copied(),
                &course.problem.values[course.items[piece.item].lanes[0]].variable,
            );
            let range = trace.ranges.push(LiveRange {
                name: name.into(),
                variable: variable.clone(),
                class,
                parent,
                spans: piece.spans,
            });
            roots.entry(name).or_insert(range);
            trace.events.extend(parent.map(|it| Event::new(it, trace::Action::Detach(range))));
            let action = atom.map_or(trace::Action::Spill(Vec::new()), |it| {
                trace::Action::Assign(self.places[&it])
            });
            trace.events.push(Event::new(range, action));
        }
        for (line, subject) in self.trace.lines.iter_mut().zip(self.subjects) {
            line.subject = subject.and_then(|it| roots.get(it).copied());
        }
        self.trace
    }
}
