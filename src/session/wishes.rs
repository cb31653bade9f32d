//! Interventions as wishes about the values of a problem.

use itertools::Itertools;

use super::ground::Ground;
use super::intervention::as_intervention;
use super::{Error, Intervention, Setup};
use crate::best::Wish;
use crate::model::{Point, RegisterId, Value};
use crate::program::binding::{Place, Role};
use crate::program::function::{Arg, VReg};
use crate::target::Reg;
use crate::text::{excerpt, listed, suggestion};

impl Intervention {
    /// Whether a search can honour it.
    pub fn is_wish(&self) -> bool {
        use Intervention::*;
        matches!(self.unscoped(), Pin(..) | Forbid(..) | Merge(..) | Split(..) | Spill(_) | Keep(_))
    }

    pub fn lifts_wish(&self) -> bool {
        matches!(self, Intervention::Unpin(_) | Intervention::Release(_))
    }
}

impl Setup {
    /// The user's constraints, whichever kind of strategy they were made under.
    pub fn wishes(&self) -> Vec<Intervention> {
        if let Some(run) = &self.search {
            return run.wishes.clone();
        }
        let choices = self.program.iter().map(|it| &it.prepared.choices);
        let spilled = choices.clone().flat_map(|it| &it.spilled).cloned().map(Intervention::Spill);
        let kept = choices.flat_map(|it| &it.kept).cloned().map(Intervention::Keep);
        spilled
            .chain(kept)
            .chain(self.constraints.iter().map(|&it| as_intervention(&self.graph, it)))
            .collect()
    }
}

impl Ground {
    /// By any of its names, or that of a piece of it.
    pub fn virtual_register(&self, name: &str) -> Result<VReg, Error> {
        let function = &self.function;
        let is_piece = |it: &(&str, &str)| function.machine.is_none() || it.0.starts_with('%');
        let whole = name.rsplit_once('.').filter(is_piece).map_or(name, |it| it.0);
        let labelled = self.problem().values_called(name).into_iter();
        let labelled = labelled.map(|it| self.problem().values[it].name.clone());
        let number = format!("%{}", name.trim_start_matches('v'));
        let names =
            [name.into()].into_iter().chain(labelled).chain([number, whole.into()]).collect_vec();
        names.iter().find_map(|it| function.find_virtual_register(it)).ok_or_else(|| {
            let own = function.virtual_registers.iter().map(|it| &*it.name);
            let known =
                own.chain(function.aliases().into_iter().flat_map(|it| it.keys()).map(|it| &**it));
            let known = self.problem().labels().chain(known);
            Error::Usage(format!("there is no value {}{}", excerpt(name), suggestion(name, known)))
        })
    }

    /// All of a variable's. Of a virtual register: those that go by its name, and those that an
    /// instruction has it hold.
    pub fn values(&self, name: &str) -> Result<Vec<Value>, Error> {
        let labelled = self.problem().values_called(name);
        if !labelled.is_empty() {
            return Ok(labelled);
        }
        let (vreg, problem) = (self.virtual_register(name)?, self.problem());
        let own = &self.function.virtual_registers[vreg].name;
        let mut values =
            problem.values.indices().filter(|&it| problem.values[it].name == *own).collect_vec();
        for (block, bound) in self.function.blocks.iter().zip(&self.binding.blocks) {
            for (instruction, roles) in block.code.iter().zip(&bound.instructions) {
                let is_it = |place: &Place| match *place {
                    Place::Operand { index, .. } => {
                        instruction.defs.iter().chain(&instruction.uses).nth(index)
                            == Some(&Arg::VReg(vreg))
                    }
                    Place::Fixed(_) => false,
                };
                for role in &roles.roles {
                    let Role::Instruction { index, places } = role else { continue };
                    let operands =
                        &problem.instruction(Point { block: bound.block, index: *index }).operands;
                    let held = operands.iter().zip(places).filter(|it| is_it(it.1));
                    values
                        .extend(held.flat_map(|it| it.0.lanes.iter().flatten()).map(|it| it.value));
                }
            }
        }
        match values.is_empty() {
            true => Err(Error::Refused(format!(
                "{} only passes a value from one copy to another",
                excerpt(name)
            ))),
            false => Ok(values),
        }
    }

    /// At any width.
    pub fn find_register(&self, name: &str) -> Option<Reg> {
        let (target, problem, name) =
            (&self.function.target, self.problem(), name.trim_start_matches('$'));
        let first_unit = |id: RegisterId| problem.registers[id].lanes.first().map(|it| it.0);
        let at_another_width = || {
            let unit = first_unit(problem.find_register(name)?);
            self.binding.views[0].position(|it| it.is_some_and(|it| first_unit(it) == unit))
        };
        target.find(name).or_else(at_another_width).filter(|&it| target.allocatable().contains(&it))
    }

    /// One that the value's class has.
    fn register(&self, name: &str, value: &str) -> Result<RegisterId, Error> {
        let (target, vreg) = (&self.function.target, self.virtual_register(value)?);
        let class = self.function.virtual_registers[vreg].class;
        let allowed = |most| {
            let names = target.members(class).map(|it| target.name(it));
            listed(
                names
                    .map(|it| self.problem().assembly_name(it).to_owned())
                    .collect_vec()
                    .into_iter(),
                most,
            )
        };
        let Some(reg) = self.find_register(name) else {
            let (name, known) = (excerpt(name), allowed(12));
            return Err(Error::Usage(format!("there is no register {name} (there are {known})")));
        };
        let id = self.binding.views[0][reg].filter(|_| target.contains(class, reg));
        id.ok_or_else(|| {
            Error::Refused(format!(
                "the input does not allow {} to have {}, only {}",
                excerpt(value),
                self.problem().assembly_name(target.name(reg)),
                allowed(4)
            ))
        })
    }

    /// `None` if there is nothing to it.
    pub fn wish(&self, made: &Intervention) -> Result<Option<Wish>, Error> {
        let is_register =
            |name: &str| self.virtual_register(name).is_err() && self.find_register(name).is_some();
        let are_one = |a, b| Ok::<_, Error>(self.virtual_register(a)? == self.virtual_register(b)?);
        use Intervention::*;
        Ok(Some(match made {
            Merge(a, b) | Split(a, b) if is_register(a) && !is_register(b) => {
                let turned = if matches!(made, Merge(..)) { Pin } else { Forbid };
                return self.wish(&turned(b.clone(), a.clone()));
            }
            Pin(value, register) => Wish::Pin(self.values(value)?, self.register(register, value)?),
            Merge(value, register) if is_register(register) => {
                return self.wish(&Pin(value.clone(), register.clone()));
            }
            Split(value, register) if is_register(register) => {
                return self.wish(&Forbid(value.clone(), register.clone()));
            }
            Forbid(value, register) => match self.register(register, value) {
                Err(Error::Refused(_)) => return Ok(None),
                found => Wish::Forbid(self.values(value)?, found?),
            },
            Merge(a, b) if are_one(a, b)? => return Ok(None),
            Split(a, b) if are_one(a, b)? => return Err(super::intervention::joined_by_coalescer()),
            Merge(a, b) => Wish::Merge(self.values(a)?, self.values(b)?),
            Split(a, b) => Wish::Apart(self.values(a)?, self.values(b)?),
            Within(own, scope) => {
                let values = self.values(own.nodes().first().unwrap_or(&""))?;
                let region = scope.region(self.problem(), &values)?;
                let Some(own) = self.wish(own)? else { return Ok(None) };
                Wish::Within(Box::new(own), region)
            }
            Spill(value) => Wish::Spill(self.values(value)?),
            Keep(value) => Wish::Keep(self.values(value)?),
            _ => return Ok(None),
        }))
    }

    pub fn wishes(&self, made: &[Intervention]) -> Result<Vec<Wish>, Error> {
        made.iter().filter_map(|it| self.wish(it).transpose()).collect()
    }

    /// Whether a later intervention takes an earlier wish back.
    pub fn is_lifted(&self, earlier: &Intervention, by: &Intervention) -> bool {
        let same = |a: &str, b: &str| {
            let both = self.values(a).ok().zip(self.values(b).ok());
            both.is_some_and(|(a, b)| a.iter().any(|it| b.contains(it)))
        };
        use Intervention::*;
        match (earlier, by) {
            (Within(_, old), Within(_, new)) if old != new => false,
            (Within(..), _) | (_, Within(..)) => self.is_lifted(earlier.unscoped(), by.unscoped()),
            (_, Release(name)) => earlier.nodes().iter().any(|it| same(it, name)),
            (Pin(a, _), Pin(b, _) | Unpin(b)) | (Spill(a) | Keep(a), Spill(b) | Keep(b)) => {
                same(a, b)
            }
            (Merge(a, b), Split(c, d)) | (Split(a, b), Merge(c, d)) => {
                same(a, c) && same(b, d) || same(a, d) && same(b, c)
            }
            _ => earlier == by,
        }
    }
}
