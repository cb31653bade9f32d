//! Groups LLVM's registers into families, each of which is one register at several widths.
//!
//! `rax` only widens `eax`, so they are of one family. `q0_q1` is made of two others, so it is a
//! tuple, and its family is that of `d0_d1`.

use std::collections::HashMap;

use itertools::Itertools;

use super::facts::{Number, TargetFacts};

pub struct Family {
    /// From the narrowest to the widest.
    pub widths: Vec<Number>,
    /// Such as `ah`.
    pub high_half: Option<Number>,
    /// The families without parts that make it up, in order of their numbers.
    pub atoms: Vec<usize>,
}

/// Where a family lies within another: the index that leads to its widest member there.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Part {
    pub index: usize,
    /// Of that member.
    pub bytes: usize,
}

pub struct Families {
    /// Parts come before the whole.
    pub all: Vec<Family>,
    /// By the register.
    pub family_of: Vec<Option<usize>>,
    /// By the register. Each width of a family has more than the one before.
    pub bytes: Vec<usize>,
}

impl Family {
    pub fn widest(&self) -> Number {
        self.widths[self.widths.len() - 1]
    }

    pub fn members(&self) -> impl Iterator<Item = Number> + '_ {
        self.widths.iter().copied().chain(self.high_half)
    }
}

impl Families {
    pub fn of(facts: &TargetFacts) -> Families {
        let count = facts.registers.len();
        let mut families =
            Families { all: Vec::new(), family_of: vec![None; count], bytes: vec![0; count] };
        let halves: HashMap<Number, Number> =
            (0..count).filter_map(|it| halves(facts, it)).collect();
        let allocated = facts.registers.iter().enumerate().filter(|it| it.1.bytes > 0);
        // Where two registers widen a third, as on PowerPC, it goes with the one that the processor has.
        for (number, _) in allocated.sorted_by_key(|it| (it.1.subregisters.len(), !it.1.is_legal)) {
            if !halves.values().contains(&number) {
                families.add(facts, number, halves.get(&number).copied());
            }
        }
        families
    }

    fn add(&mut self, facts: &TargetFacts, number: Number, high_half: Option<Number>) {
        let register = &facts.registers[number];
        let within =
            register.subregisters.iter().filter_map(|it| Some((it.1, self.family_of[it.1]?)));
        let within = within.collect_vec();
        let atoms = within.iter().flat_map(|it| &self.all[it.1].atoms).copied().sorted().dedup();
        let atoms = atoms.collect_vec();
        let covered = |atom: &usize| {
            within.iter().filter(|it| it.1 == *atom).map(|it| self.bytes[it.0]).max().unwrap_or(0)
        };
        let bytes = match (atoms.len(), atoms.iter().map(covered).sum()) {
            (2.., all) => all,
            // LLVM gives a scalable vector its least size.
            (_, narrower) if register.bytes <= narrower => 2 * narrower,
            _ => register.bytes,
        };
        // An index must mean one register in all the family, which it does not for MIPS's accumulators.
        let agrees = |part: Number| {
            let both = facts.registers[part].subregisters.iter().chain(&register.subregisters);
            both.unique().map(|it| it.0).all_unique()
        };
        let is_widened = |&&(part, family): &&(Number, usize)| {
            let family = &self.all[family];
            family.atoms == atoms
                && family.widest() == part
                && self.bytes[part] < bytes
                && agrees(part)
        };
        let family = match within.iter().find(is_widened) {
            Some(&(_, family)) => family,
            None => {
                let atoms = if atoms.is_empty() { vec![self.all.len()] } else { atoms };
                self.all.push(Family { widths: Vec::new(), high_half, atoms });
                self.all.len() - 1
            }
        };
        self.all[family].widths.push(number);
        for member in [number].into_iter().chain(high_half) {
            (self.family_of[member], self.bytes[member]) = (Some(family), bytes);
        }
    }

    /// The other families that lie within one.
    pub fn parts(&self, facts: &TargetFacts, whole: usize) -> Vec<(Part, usize)> {
        let all = facts.registers[self.all[whole].widest()].subregisters.iter();
        let widest_first = all.sorted_by_key(|it| std::cmp::Reverse(self.bytes[it.1]));
        let parts = widest_first.filter_map(|&(index, it)| {
            Some((Part { index, bytes: self.bytes[it] }, self.family_of[it]?))
        });
        parts.filter(|it| it.1 != whole).unique_by(|it| it.1).collect()
    }
}

/// The low and the high half of a general register, as x86 and SystemZ have them. Counting that as a
/// tuple would make most values twice as wide as a register. AVR's is one, since its halves are alike.
fn halves(facts: &TargetFacts, whole: Number) -> Option<(Number, Number)> {
    let register = &facts.registers[whole];
    let is_within = |&pointer: &Number| {
        pointer == whole || facts.registers[pointer].subregisters.iter().any(|it| it.1 == whole)
    };
    let by_offset = register.subregisters.iter().sorted_by_key(|it| facts.indices[it.0].1);
    let (low, high) = by_offset.map(|it| it.1).collect_tuple()?;
    let is_set_apart = |own: Number, other: Number| {
        facts.registers[own].subregisters.is_empty()
            && facts.classes.iter().any(|it| it.1.contains(&own) && !it.1.contains(&other))
    };
    (facts.pointers.iter().any(is_within) && is_set_apart(low, high) && is_set_apart(high, low))
        .then_some((low, high))
}
