//! What the names of a pair mean: its registers, and its values with their classes.

use std::collections::HashMap;
use std::sync::Arc;

use index_vec::IndexVec;
use itertools::Itertools;

use super::edges::Node;
use super::{Kind, Operand, Pair, STACK};
use crate::formats::Fault;
use crate::model::BlockId;
use crate::program::function::VReg;
use crate::target::{Class, Reg, Target, TargetSpec};
use crate::text::{excerpt, suggestion};

#[derive(Clone, Copy, PartialEq)]
pub enum Demand {
    Class(Class),
    Fixed(Reg),
    Stack,
}

pub struct Names<'a> {
    pub target: Arc<Target>,
    registers: HashMap<&'a str, Reg>,
    numbers: HashMap<&'a str, VReg>,
    /// In the order of their first definitions. A class is unknown only while they are gathered.
    pub values: IndexVec<VReg, (&'a str, Option<Class>)>,
}

impl<'a> Names<'a> {
    pub fn of(pair: &'a Pair, nodes: &IndexVec<BlockId, Node<'a>>) -> Result<Self, Fault> {
        let mut names = Names {
            target: Arc::new(target(pair).map_err(Fault::at(pair.line))?),
            registers: pair
                .registers
                .registers
                .iter()
                .map(|it| &**it)
                .zip((0..).map(Reg::new))
                .collect(),
            numbers: HashMap::new(),
            values: IndexVec::new(),
        };
        let mut copies = Vec::new();
        for Node { block, ways, .. } in nodes {
            for parameter in &block.parameters {
                names
                    .define(&parameter.value, parameter.class.as_deref())
                    .map_err(Fault::at(block.line))?;
            }
            for statement in &block.statements {
                let defined = match &statement.kind {
                    Kind::Instruction(own) => (own.results.iter()).try_for_each(|it| {
                        let first = pair.registers.classes[0].0.as_str();
                        names.define(&it.value, Some(it.constraint.as_deref().unwrap_or(first)))
                    }),
                    Kind::Copy { to, from } => {
                        copies.push((to, from));
                        names.define(to, None)
                    }
                    _ => Ok(()),
                };
                defined.map_err(Fault::at(statement.line))?;
            }
            for way in ways {
                let parameters = nodes[way.to].block.parameters.iter().map(|it| &it.value);
                copies.extend(parameters.zip(way.arguments));
            }
        }
        names.pass_on_classes(&copies);
        Ok(names)
    }

    fn define(&mut self, name: &'a str, constraint: Option<&str>) -> Result<(), String> {
        if self.registers.contains_key(name) {
            return Err(format!("{} is a register's name, and no value's", excerpt(name)));
        }
        let class = constraint.map(|it| self.demand_named(it)).transpose()?;
        let class = class.map(|it| self.first_class_with(it));
        let id = *self.numbers.entry(name).or_insert_with(|| self.values.push((name, None)));
        self.values[id].1 = self.values[id].1.or(class);
        Ok(())
    }

    fn first_class_with(&self, demand: Demand) -> Class {
        let target = &self.target;
        let has_it = |&class: &Class| match demand {
            Demand::Class(own) => target.members(own).all(|it| target.contains(class, it)),
            Demand::Fixed(reg) => target.contains(class, reg),
            Demand::Stack => true,
        };
        (1..=target.spec().classes.len())
            .map(Class::new)
            .find(has_it)
            .unwrap_or(target.default_class())
    }

    /// A copy or a parameter that states no class has its source's.
    fn pass_on_classes(&mut self, copies: &[(&String, &String)]) {
        let number = |name: &str| self.numbers.get(name).copied();
        let copies = copies.iter().filter_map(|&(to, from)| Some((number(from)?, number(to)?)));
        let readers = copies.into_group_map();
        let mut known =
            self.values.indices().filter(|&it| self.values[it].1.is_some()).collect_vec();
        while let Some(from) = known.pop() {
            for &to in readers.get(&from).into_iter().flatten() {
                if self.values[to].1.is_none() {
                    self.values[to].1 = self.values[from].1;
                    known.push(to);
                }
            }
        }
    }

    pub fn class(&self, value: VReg) -> Class {
        self.values[value].1.unwrap_or(self.target.default_class())
    }

    pub fn is_value(&self, name: &str) -> bool {
        self.numbers.contains_key(name)
    }

    pub fn value(&self, name: &str) -> Result<VReg, String> {
        self.numbers.get(name).copied().ok_or_else(|| {
            let hint = suggestion(name, self.values.iter().map(|it| it.0));
            format!("{} is never defined{hint}", excerpt(name))
        })
    }

    pub fn register(&self, name: &str) -> Result<Reg, String> {
        self.registers.get(name).copied().ok_or_else(|| {
            let hint = suggestion(name, self.target.spec().registers.iter().map(|it| &**it));
            format!("{} is in no class, and is not reserved{hint}", excerpt(name))
        })
    }

    fn demand_named(&self, name: &str) -> Result<Demand, String> {
        match (self.target.find_class(name), self.registers.get(name)) {
            (Some(class), _) => Ok(Demand::Class(class)),
            (_, Some(&reg)) => Ok(Demand::Fixed(reg)),
            _ if name == STACK => Ok(Demand::Stack),
            _ => Err(format!("there is no class or register {}", excerpt(name))),
        }
    }

    pub fn demand(&self, operand: &Operand) -> Result<Demand, String> {
        let own = self.class(self.value(&operand.value)?);
        let demand = operand
            .constraint
            .as_deref()
            .map_or(Ok(Demand::Class(own)), |it| self.demand_named(it))?;
        let width = match demand {
            Demand::Class(class) => self.width(class),
            Demand::Fixed(reg) => self.target.units(reg).len(),
            Demand::Stack => self.width(own),
        };
        match width == self.width(own) {
            true => Ok(demand),
            false => {
                Err(format!("{} is defined in registers of another width", excerpt(&operand.value)))
            }
        }
    }

    /// In units.
    pub fn width(&self, class: Class) -> usize {
        self.target.members(class).next().map_or(0, |it| self.target.units(it).len())
    }
}

fn target(pair: &Pair) -> Result<Target, String> {
    if pair.registers.classes.is_empty() {
        return Err("there are no registers; declare some, as in `class int: r0 r1`".into());
    }
    let stated = Target::new(pair.registers.clone()).map_err(|it| it.cause)?;
    let overlapping = pair
        .registers
        .reserved
        .iter()
        .filter_map(|it| stated.find(it))
        .flat_map(|it| stated.conflicts(it));
    let reserved = overlapping.unique().map(|&it| stated.name(it).into()).collect();
    let target =
        Target::new(TargetSpec { reserved, ..pair.registers.clone() }).map_err(|it| it.cause)?;
    for (class, (name, _)) in (1..).map(Class::new).zip(&pair.registers.classes) {
        if target.members(class).map(|it| target.units(it).len()).all_equal_value().is_err() {
            return Err(format!("class {} needs registers, all of one width", excerpt(name)));
        }
    }
    Ok(target)
}
