//! Registers, the units they occupy, and the classes that nodes choose from.
//!
//! Two registers conflict when they share a unit. Classes are closed under intersection, so a
//! merged node always has a class, and merging never makes a node block more registers.

mod spec;

use fixedbitset::FixedBitSet;
use index_vec::IndexVec;
use itertools::Itertools;
use serde::{Deserialize, Serialize};

pub use spec::{Pairing, SpecError, TargetSpec};

/// The most registers that a target may have.
pub const MAX_REGISTERS: usize = 1024;

index_vec::define_index_type! {
    /// A register, by its position in the target.
    pub struct Reg = u16;
    DISABLE_MAX_INDEX_CHECK = true;
}

index_vec::define_index_type! {
    /// A set of registers that a node may choose from.
    pub struct Class = u16;
    DISABLE_MAX_INDEX_CHECK = true;
}

index_vec::define_index_type! {
    /// A named part of a register, such as its low half.
    pub struct Part = u16;
    DISABLE_MAX_INDEX_CHECK = true;
}

impl Class {
    /// Every register that the allocator may hand out.
    pub const ANY: Class = Class::from_raw_unchecked(0);
}

#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
#[serde(into = "TargetSpec", try_from = "TargetSpec")]
pub struct Target {
    spec: TargetSpec,
    units: IndexVec<Reg, Vec<usize>>,
    conflicts: IndexVec<Reg, Vec<Reg>>,
    has_aliases: bool,
    parts: IndexVec<Part, IndexVec<Reg, Option<Reg>>>,
    call_clobbered: Vec<Reg>,
    callee_saved: Vec<Reg>,
    overlaps_itself: IndexVec<Class, bool>,
    /// `ANY`, the spec's classes in order, then their intersections.
    classes: IndexVec<Class, FixedBitSet>,
    meet: IndexVec<Class, IndexVec<Class, Class>>,
    blocks: IndexVec<Class, IndexVec<Class, u32>>,
}

impl Target {
    /// `k` interchangeable registers, `r0` upwards.
    pub fn plain(k: usize) -> Result<Target, SpecError> {
        Target::new(TargetSpec::default().with_k(k)?)
    }

    /// The same target with `k` registers to hand out. Those beyond `k` keep their names, since
    /// moves may mention them.
    pub fn with_k(&self, k: usize) -> Result<Target, SpecError> {
        Target::new(self.spec.clone().with_k(k)?)
    }

    pub fn spec(&self) -> &TargetSpec {
        &self.spec
    }

    /// Whether the registers are just k colours: no aliasing, classes or reserved registers.
    pub fn is_plain(&self) -> bool {
        self.spec.is_plain()
    }

    /// How many registers the allocator may hand out.
    pub fn k(&self) -> usize {
        self.size(Class::ANY)
    }

    /// The k that a user gives: on a bank of pairs, the number of short registers.
    pub fn nominal_k(&self) -> usize {
        if self.spec.pairing.is_some() { self.unit_count() } else { self.k() }
    }

    /// How many units the allocator may hand out.
    pub fn unit_count(&self) -> usize {
        self.allocatable()
            .flat_map(|reg| self.units(reg))
            .copied()
            .collect::<FixedBitSet>()
            .count_ones(..)
    }

    /// The units that are handed out, in order, each with the narrowest register that has it.
    pub fn named_units(&self) -> Vec<(usize, Reg)> {
        let by_width = self.allocatable().sorted_by_key(|&reg| self.units(reg).len());
        let units = by_width.flat_map(|reg| self.units(reg).iter().map(move |&unit| (unit, reg)));
        units.unique_by(|it| it.0).sorted().collect()
    }

    pub fn call_clobbered(&self) -> &[Reg] {
        &self.call_clobbered
    }

    pub fn callee_saved(&self) -> &[Reg] {
        &self.callee_saved
    }

    /// For a virtual register that states none: the first, on a target that has classes.
    pub fn default_class(&self) -> Class {
        Class::new(self.spec.classes.len().min(1))
    }

    /// Whether two registers of the class can overlap without being the same.
    pub fn overlaps_itself(&self, class: Class) -> bool {
        self.overlaps_itself[class]
    }

    pub fn find_part(&self, name: &str) -> Option<Part> {
        self.spec.parts.iter().position(|(known, _)| known == name).map(Part::new)
    }

    pub fn parts(&self) -> impl Iterator<Item = Part> + use<> {
        (0..self.parts.len()).map(Part::new)
    }

    pub fn part_name(&self, part: Part) -> &str {
        &self.spec.parts[part.index()].0
    }

    /// Without a part, the register itself.
    pub fn part_of(&self, reg: Reg, part: Option<Part>) -> Option<Reg> {
        part.map_or(Some(reg), |part| self.parts[part][reg])
    }

    /// How many registers have a name, handed out or not.
    pub fn register_count(&self) -> usize {
        self.conflicts.len()
    }

    pub fn registers(&self) -> impl Iterator<Item = Reg> + use<> {
        (0..self.register_count()).map(Reg::new)
    }

    /// The registers that the allocator may hand out.
    pub fn allocatable(&self) -> impl Iterator<Item = Reg> + '_ {
        self.members(Class::ANY)
    }

    pub fn has_aliases(&self) -> bool {
        self.has_aliases
    }

    pub fn name(&self, reg: Reg) -> &str {
        &self.spec.registers[reg.index()]
    }

    pub fn find(&self, name: &str) -> Option<Reg> {
        self.spec.registers.iter().position(|known| known == name).map(Reg::new)
    }

    /// The registers that share a unit with `reg`, itself included.
    pub fn conflicts(&self, reg: Reg) -> &[Reg] {
        &self.conflicts[reg]
    }

    /// The numbers of the units that the register occupies.
    pub fn units(&self, reg: Reg) -> &[usize] {
        &self.units[reg]
    }

    pub fn conflict(&self, a: Reg, b: Reg) -> bool {
        self.conflicts[a].contains(&b)
    }

    pub fn find_class(&self, name: &str) -> Option<Class> {
        let position = self.spec.classes.iter().position(|(known, _)| known == name)?;
        Some(Class::new(position + 1))
    }

    pub fn has_class(&self, class: Class) -> bool {
        class < self.classes.len()
    }

    pub fn class_name(&self, class: Class) -> Option<&str> {
        let (name, _) = self.spec.classes.get(class.index().checked_sub(1)?)?;
        Some(name)
    }

    pub fn members(&self, class: Class) -> impl Iterator<Item = Reg> + '_ {
        self.classes[class].ones().map(Reg::new)
    }

    pub fn size(&self, class: Class) -> usize {
        self.classes[class].count_ones(..)
    }

    pub fn contains(&self, class: Class, reg: Reg) -> bool {
        self.classes[class].contains(reg.index())
    }

    /// The registers that are in both classes.
    pub fn meet(&self, a: Class, b: Class) -> Class {
        self.meet[a][b]
    }

    /// The most registers of `victim` that one neighbour of class `neighbor` can block (Smith,
    /// Ramsey and Holloway's bound). It is 1 on a plain target, where the sum is the degree.
    pub fn blocks(&self, neighbor: Class, victim: Class) -> u32 {
        self.blocks[neighbor][victim]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pair_blocks_two_halves_and_a_half_blocks_one_pair() {
        let target = crate::testing::paired_target(2);
        let [half, pair] = ["half", "pair"].map(|name| target.find_class(name).unwrap());
        assert_eq!(target.blocks(pair, half), 2);
        assert_eq!(target.blocks(half, pair), 1);
        assert_eq!(target.size(target.meet(half, pair)), 0);
        assert_eq!(target.meet(Class::ANY, pair), pair);
        assert!(target.with_k(3).is_err());
    }

    #[test]
    fn lowering_k_keeps_the_names_and_raising_it_adds_new_ones() {
        let fewer = Target::plain(4).unwrap().with_k(2).unwrap();
        assert_eq!((fewer.k(), fewer.register_count()), (2, 4));
        let more = fewer.with_k(6).unwrap();
        assert_eq!((more.k(), more.name(Reg::new(5))), (6, "r5"));
    }
}
