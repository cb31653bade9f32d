//! A target as a user describes it, by name, and its compilation into tables.

use std::collections::{HashMap, HashSet};

use fixedbitset::FixedBitSet;
use index_vec::IndexVec;
use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::{Class, MAX_REGISTERS, Part, Reg, Target};

/// Counted with their intersections.
const MAX_CLASSES: usize = 256;

#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize)]
pub struct TargetSpec {
    pub registers: Vec<String>,
    /// The units of each register that is not simply its own unit.
    pub units: Vec<(String, Vec<String>)>,
    pub classes: Vec<(String, Vec<String>)>,
    /// For each part, the registers that have it and which register it is.
    pub parts: Vec<(String, Vec<(String, String)>)>,
    pub reserved: Vec<String>,
    pub call_clobbered: Vec<String>,
    /// A function pays to save each of these that it uses.
    pub callee_saved: Vec<String>,
    /// Set if the registers were made by [`TargetSpec::bank`].
    pub pairing: Option<Pairing>,
    /// Hand out only the first `k` registers.
    pub k: Option<usize>,
}

/// Which two short registers can hold a long value.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Pairing {
    Aligned,
    Unaligned,
    Wrapping,
}

#[derive(Debug)]
pub struct SpecError {
    pub cause: String,
    /// The name at fault, by which a reader can find the line.
    pub name: Option<String>,
}

impl SpecError {
    fn new(cause: String) -> Self {
        SpecError { cause, name: None }
    }

    fn about(name: &str, problem: &str) -> Self {
        SpecError { cause: format!("`{name}` {problem}"), name: Some(name.to_owned()) }
    }
}

impl TargetSpec {
    /// `r0` to `r{k-1}`, of which a call clobbers the lower half. A pair is named as in `r0_1`.
    pub fn bank(k: usize, pairing: Option<Pairing>) -> Result<Self, SpecError> {
        let mut spec = TargetSpec { pairing, ..TargetSpec::default().with_k(k)? };
        spec.call_clobbered = spec.registers[..k.div_ceil(2)].to_vec();
        let firsts = match pairing {
            None => return Ok(spec),
            Some(Pairing::Aligned) => (0..k - 1).step_by(2),
            Some(Pairing::Wrapping) if k > 2 => (0..k).step_by(1),
            Some(_) => (0..k - 1).step_by(1),
        };
        let halves = firsts.map(|low| [low, (low + 1) % k]);
        spec.units = halves
            .map(|it| {
                (format!("r{}_{}", it[0], it[1]), it.map(|it| spec.registers[it].clone()).into())
            })
            .collect();
        let longs = spec.units.iter().map(|it| it.0.clone()).collect_vec();
        let part = |index: usize| {
            spec.units.iter().map(|(pair, halves)| (pair.clone(), halves[index].clone())).collect()
        };
        spec.parts = vec![("lo".into(), part(0)), ("hi".into(), part(1))];
        spec.classes =
            vec![("short".into(), spec.registers.clone()), ("long".into(), longs.clone())];
        spec.registers.extend(longs);
        Ok(spec)
    }

    fn part_tables(
        &self,
        units: &IndexVec<Reg, Vec<usize>>,
    ) -> Result<IndexVec<Part, IndexVec<Reg, Option<Reg>>>, SpecError> {
        let table = |(_, entries): &(String, Vec<(String, String)>)| {
            let mut table = index_vec::index_vec![None; self.registers.len()];
            for (whole, part) in entries {
                let [of, is] = [self.position(whole)?, self.position(part)?].map(Reg::new);
                if units[is].len() >= units[of].len()
                    || !units[is].iter().all(|unit| units[of].contains(unit))
                {
                    return Err(SpecError::about(part, &format!("is not within `{whole}`")));
                }
                table[of] = Some(is);
            }
            Ok(table)
        };
        self.parts.iter().take(MAX_CLASSES).map(table).collect()
    }

    pub fn is_plain(&self) -> bool {
        self.units.is_empty() && self.classes.is_empty() && self.reserved.is_empty()
    }

    pub fn with_k(mut self, k: usize) -> Result<Self, SpecError> {
        check_count(k)?;
        if !self.is_plain() {
            let cause = "k cannot be set on a target with classes, aliases or reserved registers";
            return Err(SpecError::new(cause.into()));
        }
        let fresh = (self.registers.len()..).map(|number| format!("r{number}"));
        let missing = k.saturating_sub(self.registers.len());
        let added = fresh.filter(|name| !self.registers.contains(name)).take(missing).collect_vec();
        self.registers.extend(added);
        self.k = (k < self.registers.len()).then_some(k);
        Ok(self)
    }

    fn position(&self, name: &str) -> Result<usize, SpecError> {
        let position = self.registers.iter().position(|known| known == name);
        position.ok_or_else(|| SpecError::about(name, "is not among the target's registers"))
    }

    fn set_of(&self, names: &[String]) -> Result<FixedBitSet, SpecError> {
        let mut set = FixedBitSet::with_capacity(self.registers.len());
        for name in names {
            set.insert(self.position(name)?);
        }
        Ok(set)
    }

    fn numbered_units(&self) -> Result<IndexVec<Reg, Vec<usize>>, SpecError> {
        let mut units: Vec<&[String]> = self.registers.iter().map(std::slice::from_ref).collect();
        for (register, parts) in &self.units {
            if parts.is_empty() {
                return Err(SpecError::about(register, "needs at least one unit"));
            }
            units[self.position(register)?] = parts;
        }
        // A register made of other units is no unit itself: taking it for one would hide aliases.
        let compound: HashSet<&String> = (self.units.iter())
            .filter_map(|(register, parts)| (!parts.contains(register)).then_some(register))
            .collect();
        if let Some(unit) = units.iter().copied().flatten().find(|unit| compound.contains(unit)) {
            return Err(SpecError::about(unit, "has units of its own: list those instead"));
        }
        let numbers: HashMap<&String, usize> =
            units.iter().copied().flatten().unique().zip(0..).collect();
        Ok(units
            .iter()
            .map(|parts| parts.iter().map(|unit| numbers[unit]).unique().collect())
            .collect())
    }

    fn named_classes(&self) -> Result<IndexVec<Class, FixedBitSet>, SpecError> {
        let mut any = FixedBitSet::with_capacity(self.registers.len());
        any.insert_range(..self.k.unwrap_or(self.registers.len()));
        any.difference_with(&self.set_of(&self.reserved)?);
        let mut classes = index_vec::index_vec![any.clone()];
        for (_, members) in self.classes.iter().take(MAX_CLASSES) {
            classes.push(&self.set_of(members)? & &any);
        }
        Ok(classes)
    }
}

impl From<Target> for TargetSpec {
    fn from(target: Target) -> Self {
        target.spec
    }
}

impl TryFrom<TargetSpec> for Target {
    type Error = String;

    fn try_from(spec: TargetSpec) -> Result<Self, String> {
        let is_k = spec.k.is_none_or(|k| (1..=spec.registers.len()).contains(&k));
        is_k.then_some(()).ok_or("k is out of range")?;
        Target::new(spec).map_err(|it| it.cause)
    }
}

impl Target {
    pub fn new(spec: TargetSpec) -> Result<Target, SpecError> {
        check_count(spec.registers.len())?;
        let class_names = spec.classes.iter().map(|(name, _)| name);
        if let Some(name) =
            spec.registers.iter().duplicates().chain(class_names.duplicates()).next()
        {
            return Err(SpecError::about(name, "is declared twice"));
        }
        let units = spec.numbered_units()?;
        let conflicts = conflicts(&units);
        let mut classes = spec.named_classes()?;
        close_under_intersection(&mut classes)?;
        let meet = table(&classes, |a, b| {
            let both = a & b;
            classes.position(|class| *class == both).expect("closed under intersection")
        });
        let blocks: IndexVec<Class, IndexVec<Class, u32>> = table(&classes, |neighbor, victim| {
            let hits = |reg: Reg| conflicts[reg].iter().filter(|hit| victim[hit.index()]).count();
            neighbor.ones().map(Reg::new).map(hits).max().unwrap_or(0) as u32
        });
        let has_aliases = conflicts.iter().any(|aliases| aliases.len() > 1);
        let (parts, call_clobbered) = (
            spec.part_tables(&units)?,
            spec.set_of(&spec.call_clobbered)?.ones().map(Reg::new).collect(),
        );
        let overlaps_itself = classes.indices().map(|class| blocks[class][class] > 1).collect();
        let callee_saved = spec.set_of(&spec.callee_saved)?.ones().map(Reg::new).collect();
        Ok(Target {
            callee_saved,
            spec,
            parts,
            call_clobbered,
            overlaps_itself,
            units,
            conflicts,
            has_aliases,
            classes,
            meet,
            blocks,
        })
    }
}

fn conflicts(units: &IndexVec<Reg, Vec<usize>>) -> IndexVec<Reg, Vec<Reg>> {
    let users = units
        .iter_enumerated()
        .flat_map(|(reg, own)| own.iter().map(move |&unit| (unit, reg)))
        .into_group_map();
    units
        .iter()
        .map(|own| own.iter().flat_map(|unit| &users[unit]).copied().sorted().dedup().collect())
        .collect()
}

fn check_count(registers: usize) -> Result<(), SpecError> {
    if (1..=MAX_REGISTERS).contains(&registers) {
        return Ok(());
    }
    Err(SpecError::new(format!("a target has 1 to {MAX_REGISTERS} registers, not {registers}")))
}

fn close_under_intersection(classes: &mut IndexVec<Class, FixedBitSet>) -> Result<(), SpecError> {
    let mut next = 0;
    while next < classes.len() {
        if classes.len() > MAX_CLASSES {
            let cause = format!("more than {MAX_CLASSES} classes, counting their intersections");
            return Err(SpecError::new(cause));
        }
        for earlier in 0..next {
            let both = &classes[earlier] & &classes[next];
            if !classes.contains(&both) {
                classes.push(both);
            }
        }
        next += 1;
    }
    Ok(())
}

fn table<T>(
    classes: &IndexVec<Class, FixedBitSet>,
    cell: impl Fn(&FixedBitSet, &FixedBitSet) -> T,
) -> IndexVec<Class, IndexVec<Class, T>> {
    classes.iter().map(|row| classes.iter().map(|column| cell(row, column)).collect()).collect()
}
