//! Registers that nothing in a function tells apart, as pools that only have a size.
//!
//! Asking only which pool a value is in leaves out the moves within a pool, so it gives a lower
//! bound. It also spares the solver from trying every way to deal out equal registers.

use std::collections::HashMap;

use fixedbitset::FixedBitSet;
use index_vec::{IndexVec, index_vec};
use itertools::Itertools;

use super::atoms::Atom;
use super::course::{Course, Gap};
use super::items::{Place, Span};
use crate::model::{ClassId, Constraint, RegisterId, Unit};

pub struct Pools {
    /// The first unit of each unit's pool, which stands for it.
    pub of: IndexVec<Unit, Unit>,
    /// By that unit.
    pub members: IndexVec<Unit, Vec<Unit>>,
    /// The first span that lies in the same pools.
    canonical: IndexVec<Span, Span>,
}

impl Pools {
    /// Ever finer ones, of which the last has each register by itself. Where more values are live than
    /// there are registers, the first asks little more than "register or memory".
    pub fn ladder(course: &Course) -> Vec<Pools> {
        let sizes = course.atoms.banks.iter().counts();
        let is_crowded = |gap: &Gap| {
            let live = gap
                .live
                .iter()
                .filter(|&&it| !course.items[it].is_cheap)
                .map(|&it| course.bank(it))
                .counts();
            live.iter().any(|(bank, count)| bank.is_some() && *count >= sizes[bank])
        };
        let by_bank = course.gaps.iter().any(is_crowded).then(|| Pools::alike(course, false));
        let single = Pools::led_by(course, course.atoms.units.indices().collect());
        by_bank
            .into_iter()
            .chain([Pools::alike(course, true), single])
            .dedup_by(|a, b| a.of == b.of)
            .collect()
    }

    fn alike(course: &Course, minds_fixed: bool) -> Pools {
        let Course { problem, atoms, .. } = course;
        let instructions = || problem.instructions().map(|it| it.1);
        let constraints = instructions().flat_map(|it| &it.operands).map(|it| it.constraint);
        let (mut fixed, mut classes) = (FixedBitSet::new(), Vec::new());
        for (point, instruction) in problem.instructions() {
            let unclassed = instruction
                .operands
                .iter()
                .positions(|it| !matches!(it.constraint, Constraint::Class(_)));
            fixed.union_with(
                &problem.units_of(unclassed.flat_map(|it| course.registers_for(point, it))),
            );
        }
        fixed.extend(problem.parameters.iter().map(|it| it.0.index()));
        for constraint in constraints {
            if let Constraint::Class(class) = constraint
                && !classes.contains(&class)
            {
                classes.push(class);
            }
        }
        let clobbers = instructions()
            .map(|it| &it.clobbers)
            .filter(|it| !it.is_empty())
            .unique()
            .collect_vec();
        let traits = |&unit: &Unit| {
            let lanes_in = |&class: &ClassId| {
                let members = &problem.classes[class].registers;
                let own = atoms.containing[unit].iter().filter(|it| members.contains(&it.0));
                own.map(|it| it.1).sorted().collect_vec()
            };
            let surviving =
                clobbers.iter().map(|it| it.iter().find(|it| it.0 == unit).map(|it| it.1));
            let is_alone =
                minds_fixed && fixed.contains(unit.index()) || atoms.bank_of(unit).is_none();
            (
                (is_alone.then_some(unit), atoms.bank_of(unit), atoms.saves[unit].is_some()),
                classes.iter().map(lanes_in).collect_vec(),
                surviving.collect_vec(),
            )
        };
        let mut firsts = HashMap::new();
        let leader = |(atom, units): (Atom, &Vec<Unit>)| {
            *firsts.entry(units.iter().map(traits).collect_vec()).or_insert(atom)
        };
        Pools::led_by(course, atoms.units.iter_enumerated().map(leader).collect())
    }

    fn led_by(course: &Course, leaders: IndexVec<Atom, Atom>) -> Pools {
        let atoms = &course.atoms;
        let of: IndexVec<Unit, Unit> =
            atoms.of.iter().map(|&(atom, at)| atoms.units[leaders[atom]][at]).collect();
        let mut members = index_vec![Vec::new(); of.len()];
        of.iter_enumerated().for_each(|(unit, &leader)| members[leader].push(unit));
        let mut firsts = HashMap::new();
        let canonical = course.items.spans.iter_enumerated().map(|(span, units)| {
            *firsts.entry(units.iter().map(|&it| of[it]).collect_vec()).or_insert(span)
        });
        Pools { canonical: canonical.collect(), of, members }
    }

    pub fn size(&self, unit: Unit) -> usize {
        self.members[self.of[unit]].len()
    }

    /// All of memory is one pool, too.
    pub fn canonical(&self, place: Place) -> Place {
        match place {
            Place::Register(span) => Place::Register(self.canonical[span]),
            Place::Slot { .. } => Place::Slot { number: 0, lane: 0 },
        }
    }

    /// The callee-saved registers of a unit's pool, in the order that they are taken.
    pub fn saves(&self, course: &Course, unit: Unit) -> Vec<RegisterId> {
        self.members[self.of[unit]]
            .iter()
            .filter_map(|&it| course.atoms.saves[it])
            .dedup()
            .collect()
    }
}
