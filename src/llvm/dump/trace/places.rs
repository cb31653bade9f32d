//! The registers, places and classes that a trace names.

use std::collections::HashMap;

use index_vec::IndexVec;
use itertools::Itertools;

use crate::llvm::machine::Machine;
use crate::target::{MAX_REGISTERS, Reg};
use crate::trace::{Class, Place, PlaceId, Trace};

pub struct Places<'a> {
    machine: &'a Machine,
    registers: IndexVec<Reg, String>,
    places: IndexVec<PlaceId, Place>,
    by_name: HashMap<String, PlaceId>,
    classes: Vec<Class>,
}

impl<'a> Places<'a> {
    pub fn new(machine: &'a Machine) -> Self {
        Places {
            machine,
            registers: IndexVec::new(),
            places: IndexVec::new(),
            by_name: HashMap::new(),
            classes: Vec::new(),
        }
    }

    /// Of `$eax` or `eax`.
    pub fn place(&mut self, name: &str) -> PlaceId {
        let name = name.trim_start_matches('$');
        if let Some(&known) = self.by_name.get(name) {
            return known;
        }
        let wholes = self.wholes(name).into_iter();
        let registers = wholes.map(|it| self.register(it)).collect();
        let id = self.places.push(Place { name: name.into(), registers });
        self.by_name.insert(name.into(), id);
        id
    }

    pub fn registers_of(&mut self, name: &str) -> Vec<Reg> {
        let place = self.place(name);
        self.places[place].registers.clone()
    }

    /// Those of the registers so far that a call's `<regmask …>` lists.
    pub fn preserved_by(&self, mask: &str) -> Vec<Reg> {
        let names = mask.split([' ', '>']).filter_map(|it| it.strip_prefix('$'));
        let wholes = names.flat_map(|it| self.wholes(it));
        wholes.filter_map(|name| self.registers.position(|it| *it == name)).unique().collect()
    }

    /// A name that the machine file lacks stands for itself, or for the members of its tuple.
    fn wholes(&self, name: &str) -> Vec<String> {
        let machine = self.machine;
        let mut aliases = machine.file.aliases.0.iter().flat_map(|it| it.0.0.iter().zip(&it.1.0));
        let name = aliases.find(|it| it.0 == name).map_or(name, |it| it.1);
        let is_member = |it: &str| it.ends_with(|c: char| c.is_ascii_digit());
        match machine.find(name) {
            Some(known) => {
                let atoms = machine.atoms(known.family).iter();
                atoms.map(|&it| machine.name(it, 0).unwrap_or(name).into()).collect()
            }
            None if name.contains('_') && name.split('_').all(is_member) => {
                name.split('_').flat_map(|it| self.wholes(it)).collect()
            }
            None => vec![name.into()],
        }
    }

    /// No machine has so many that the last must serve for the rest.
    fn register(&mut self, name: String) -> Reg {
        match self.registers.position(|it| *it == name) {
            Some(known) => known,
            None if self.registers.len() == MAX_REGISTERS => self.registers.last_idx(),
            None => self.registers.push(name),
        }
    }

    /// With the members that the machine file gives it, unless the plugin has told them.
    pub fn class(&mut self, name: &str) -> usize {
        let known = self.classes.iter().position(|it| it.name == name);
        known.unwrap_or_else(|| {
            let members = self.machine.class(name).into_iter().flat_map(|it| &it.0);
            self.set_class(name, members.map(String::as_str))
        })
    }

    pub fn set_class<'n>(&mut self, name: &str, members: impl Iterator<Item = &'n str>) -> usize {
        let class = Class { name: name.into(), places: members.map(|it| self.place(it)).collect() };
        match self.classes.iter().position(|it| it.name == name) {
            Some(known) => {
                self.classes[known] = class;
                known
            }
            None => {
                self.classes.push(class);
                self.classes.len() - 1
            }
        }
    }

    pub fn into_trace(self, rest: Trace) -> Trace {
        Trace { registers: self.registers, places: self.places, classes: self.classes, ..rest }
    }
}
