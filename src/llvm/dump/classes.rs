//! The class of each operand, as a list of the problem's registers.

use std::collections::{BTreeSet, HashMap};

use index_vec::IndexVec;
use itertools::Itertools;

use super::align::Side;
use super::register_file::RegisterFile;
use super::values::Valued;
use crate::llvm::mir::syntax::Register;
use crate::model::{Class, ClassId, Constraint, Operand, Point, RegisterId};

/// A virtual register's class, and the subregister that an operand names of it.
type Choice<'a> = (&'a str, Option<&'a str>);

#[derive(Default)]
pub struct Classes<'a> {
    pub all: IndexVec<ClassId, Class>,
    /// What LLVM had each operand in, by its statement before greedy and its position. Greedy widens
    /// the class of a piece that it has split off.
    seen: HashMap<[usize; 2], BTreeSet<Choice<'a>>>,
    constraints: HashMap<BTreeSet<Choice<'a>>, Constraint>,
}

impl<'a> Classes<'a> {
    /// Gives each operand the class that it has before greedy.
    pub fn constrain(before: Side<'a, '_>, file: &RegisterFile, valued: &mut Valued) -> Self {
        let mut classes = Classes::default();
        for (statement, form) in before.forms.iter().enumerate() {
            let Some(Point { block, index }) = valued.points[statement] else { continue };
            let operands = &mut valued.problem.blocks[block].instructions[index].operands;
            for (position, &(_, operand)) in form.tracked.iter().enumerate() {
                if operand.is_virtual() {
                    operands[position].constraint =
                        classes.add([statement, position], operand, file);
                }
            }
        }
        classes
    }

    /// Returns the operand's constraint so far.
    pub fn add(
        &mut self,
        operand: [usize; 2],
        register: &Register<'a>,
        file: &RegisterFile,
    ) -> Constraint {
        let seen = self.seen.entry(operand).or_default();
        seen.insert((register.class.unwrap_or_default(), register.subregister));
        let seen = seen.clone();
        self.union_of(seen, file)
    }

    /// Lets an operand in a physical register have any of the class, which has that one.
    pub fn unsettle(&mut self, operand: &mut Operand, class: &'a str, file: &RegisterFile) {
        if let Constraint::Fixed(id) = operand.constraint
            && let Constraint::Class(class) = self.union_of([(class, None)].into(), file)
            && self.all[class].registers.contains(&id)
        {
            operand.constraint = Constraint::Class(class);
        }
    }

    fn union_of(&mut self, choices: BTreeSet<Choice<'a>>, file: &RegisterFile) -> Constraint {
        if let Some(&known) = self.constraints.get(&choices) {
            return known;
        }
        let lists: Option<Vec<_>> =
            choices.iter().map(|it| file.class_members(it.0, it.1)).collect();
        let name = |it: &Choice| [Some(it.0), it.1].into_iter().flatten().join(".");
        let constraint = lists.map_or(Constraint::Any, |lists| {
            let registers = lists.into_iter().flatten().unique().collect();
            Constraint::Class(
                self.all.push(Class { name: choices.iter().map(name).join(" or "), registers }),
            )
        });
        self.constraints.insert(choices, constraint);
        constraint
    }

    /// LLVM gave the operand this register. A machine file leaves some out of its classes, such as
    /// x86's high bytes and AArch64's frame pointer.
    pub fn admit(&mut self, operand: [usize; 2], id: RegisterId, file: &RegisterFile) {
        let Some(seen) = self.seen.get(&operand) else { return };
        if let Some(&Constraint::Class(class)) = self.constraints.get(seen)
            && !self.all[class].registers.contains(&id)
            && seen.iter().any(|it| file.could_be_in(it.0, it.1, id))
        {
            self.all[class].registers.push(id);
        }
    }
}
