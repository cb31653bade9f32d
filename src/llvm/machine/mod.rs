//! One architecture's registers by LLVM's names: from a machine file, or as LLVM itself states them.

mod derive;
mod facts;
mod families;
mod file;
mod names;
mod write;

use std::collections::{HashMap, HashSet};
use std::fmt;
use std::sync::OnceLock;

use itertools::Itertools;

pub use self::derive::{derived, generated};
pub use self::facts::TargetFacts;
pub use self::file::{MachineFile, Row};
pub use self::names::Names;
use super::mir::syntax::Statement;
use crate::formats::Fault;
use crate::formats::ron_text::line_of;
use crate::text::excerpt;

pub const BUILT_IN: [(&str, &str); 7] = [
    ("x86-64", include_str!("../../../targets/llvm/x86-64.ron")),
    ("i386", include_str!("../../../targets/llvm/i386.ron")),
    ("aarch64", include_str!("../../../targets/llvm/aarch64.ron")),
    ("riscv64", include_str!("../../../targets/llvm/riscv64.ron")),
    ("riscv32", include_str!("../../../targets/llvm/riscv32.ron")),
    ("armv7", include_str!("../../../targets/llvm/armv7.ron")),
    ("thumbv7", include_str!("../../../targets/llvm/thumbv7.ron")),
];

/// One register, by whatever width it is named.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Family {
    pub bank: usize,
    pub position: usize,
}

/// A register at one width: `eax` is the family of `rax` in the row of 32 bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct RegisterName {
    pub family: Family,
    pub row: usize,
}

/// What a subregister index takes: a part or else the whole, at the width of a row or else its own.
#[derive(Default)]
pub struct Subregister<'a> {
    pub part: Option<usize>,
    pub row: Option<&'a str>,
}

pub struct Machine {
    pub file: MachineFile,
    by_name: HashMap<String, RegisterName>,
    pub parts: Vec<(String, HashMap<Family, Family>)>,
    /// Each one's position in the file's list.
    classes: HashMap<String, usize>,
    ignored: HashSet<String>,
    /// By bank and position.
    atoms: Vec<Vec<Vec<Family>>>,
}

impl fmt::Debug for Machine {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_tuple("Machine").field(&self.file.triples).finish()
    }
}

/// The built-in file for a triple.
pub fn for_triple(triple: &str) -> Option<&'static str> {
    let fits = |text: &&str| {
        let line =
            text.lines().find(|it| it.trim_start().starts_with("triples:")).unwrap_or_default();
        line.split('"').skip(1).step_by(2).any(|it| triple.starts_with(it))
    };
    BUILT_IN.iter().map(|it| it.1).find(fits)
}

fn built_in_at(position: usize) -> &'static Machine {
    static ALL: [OnceLock<Machine>; BUILT_IN.len()] = [const { OnceLock::new() }; _];
    ALL[position]
        .get_or_init(|| Machine::read(BUILT_IN[position].1).expect("a built-in target reads"))
}

pub fn built_in(triple: &str) -> Option<&'static Machine> {
    let text = for_triple(triple)?;
    BUILT_IN.iter().position(|it| it.1 == text).map(built_in_at)
}

/// The built-in machine for the triple that `target` begins with, or else all of them.
pub fn candidates(target: &str) -> Vec<&'static Machine> {
    built_in(target).map_or_else(|| (0..BUILT_IN.len()).map(built_in_at).collect(), |it| vec![it])
}

impl Machine {
    pub fn read(text: &str) -> Result<Machine, Fault> {
        Machine::new(MachineFile::read(text)?, text)
    }

    /// `text` is where a fault's line is looked up.
    fn new(file: MachineFile, text: &str) -> Result<Machine, Fault> {
        let fault = |name: &str, cause: &str| {
            Fault::new(line_of(text, name), format!("{} {cause}", excerpt(name)))
        };
        let mut by_name = HashMap::new();
        for (bank, rows) in file.banks.iter().enumerate() {
            let count = rows.first().map_or(0, |it| it.registers.0.len());
            for (index, row) in rows.iter().enumerate() {
                for (position, name) in row.registers.0.iter().enumerate().filter(|it| it.1 != "-")
                {
                    if position >= count
                        || by_name
                            .insert(
                                name.clone(),
                                RegisterName { family: Family { bank, position }, row: index },
                            )
                            .is_some()
                    {
                        return Err(fault(
                            name,
                            "is listed twice, or has no place in its bank's first row",
                        ));
                    }
                }
            }
        }
        if file.banks.is_empty()
            || file.banks.iter().any(|it| it.first().is_none_or(|it| it.registers.0.is_empty()))
        {
            return Err(fault("banks", "needs a bank, and each bank a row of registers"));
        }
        if !file.stack_alignment.0.iter().all(|it| it.1.is_power_of_two()) {
            return Err(fault("stack_alignment", "must be a power of two"));
        }
        let lists = file.classes.0.iter().chain(&file.masks.0).map(|it| &it.1);
        let lists = lists.chain(file.parts.0.iter().flat_map(|it| &it.1.0).map(|it| &it.1));
        if let Some(name) =
            lists.flat_map(|it| &it.0).find(|it| *it != "-" && !by_name.contains_key(*it))
        {
            return Err(fault(name, "is in none of the banks"));
        }
        let mut parts = Vec::new();
        for (name, of_banks) in &file.parts.0 {
            let mut table = HashMap::new();
            for (row, names) in &of_banks.0 {
                let bank = file.banks.iter().position(|it| it[0].name == *row);
                let bank = bank.ok_or_else(|| fault(row, "is the first row of no bank"))?;
                for (position, part) in names.0.iter().enumerate().filter(|it| it.1 != "-") {
                    if by_name[part].family.bank >= bank {
                        return Err(fault(
                            part,
                            "is a part, so its bank must come before the whole's",
                        ));
                    }
                    table.insert(Family { bank, position }, by_name[part].family);
                }
            }
            parts.push((name.clone(), table));
        }
        let classes = file.classes.0.iter().enumerate().rev();
        let classes = classes.flat_map(|(at, it)| it.0.0.iter().map(move |it| (it.clone(), at)));
        let (classes, ignored) = (classes.collect(), file.ignored.0.iter().cloned().collect());
        let atoms = atoms(&file, &parts);
        Ok(Machine { file, by_name, parts, classes, ignored, atoms })
    }

    /// Whether the register is never allocated.
    pub fn ignores(&self, name: &str) -> bool {
        self.ignored.contains(name)
    }

    /// With such a file, machine IR is read as the first release read it. A recording embeds the
    /// file and names nodes by number, so it needs the same graph.
    pub fn is_first_version(&self) -> bool {
        self.file.version < 2
    }

    /// Whether control never passes from the statement to the next.
    pub fn is_barrier(&self, statement: &Statement) -> bool {
        let (opcode, file) = (statement.opcode(), &self.file);
        file.jump.split(' ').next() == Some(opcode)
            || file.indirect_jumps.has(opcode)
            || file.barriers.matches(opcode)
    }

    pub fn suits(&self, triple: &str) -> bool {
        self.file.triples.iter().any(|it| triple.starts_with(it))
    }

    /// With the index of the name's row.
    pub fn find(&self, name: &str) -> Option<RegisterName> {
        self.by_name.get(name).copied()
    }

    pub fn families<'a>(&'a self, names: &'a Names) -> impl Iterator<Item = Family> + 'a {
        names.0.iter().filter_map(|it| Some(self.find(it)?.family))
    }

    pub fn name(&self, family: Family, row: usize) -> Option<&str> {
        let name = self.file.banks[family.bank].get(row)?.registers.0.get(family.position)?;
        (name != "-").then_some(name)
    }

    pub fn class(&self, name: &str) -> Option<&Names> {
        Some(&self.file.classes.0[*self.classes.get(name)?].1)
    }

    pub fn mask(&self, name: &str) -> Option<&Names> {
        self.file.masks.0.iter().find(|it| it.0.has(name)).map(|it| &it.1)
    }

    /// What a function with these features preserves, by the usual calling convention.
    pub fn callee_saved(&self, has: impl Fn(&str) -> bool) -> &[String] {
        let chosen = self.file.conventions.0.iter().find(|it| has(&it.0));
        let first = self.file.masks.0.first().map(|it| &it.1);
        chosen.and_then(|it| self.mask(&it.1)).or(first).map_or(&[], |it| &it.0)
    }

    pub fn has_subregister(&self, name: &str) -> bool {
        self.meanings(name).next().is_some()
    }

    /// LLVM may give an index one meaning in one bank, and another in the next.
    fn meanings(&self, name: &str) -> impl Iterator<Item = Subregister<'_>> {
        let part = |name: &str| self.parts.iter().position(|it| it.0 == name);
        let stated = self.file.subregisters.0.iter().filter(move |it| it.0 == name);
        let stated = stated.filter_map(move |it| match &it.1.0[..] {
            [row] => Some(Subregister { part: None, row: Some(row) }),
            [name, row] => Some(Subregister { part: Some(part(name)?), row: Some(row) }),
            _ => None,
        });
        stated.chain(part(name).map(|it| Subregister { part: Some(it), row: None }))
    }

    /// What an index means for one register. A tuple that has no such row means its first part that
    /// has, as with AArch64's `dsub`.
    pub fn subregister_of(&self, whole: Family, name: &str) -> Option<Subregister<'_>> {
        if let Some(fitting) = self.meanings(name).find(|it| self.taken(whole, it).is_some()) {
            return Some(fitting);
        }
        let Subregister { part, row } = self.meanings(name).next()?;
        let has_row =
            |&it: &usize| self.taken(whole, &Subregister { part: Some(it), row }).is_some();
        let first = || (0..self.parts.len()).find(has_row).filter(|_| !self.is_first_version());
        Some(Subregister { part: part.or_else(first), row })
    }

    fn taken(
        &self,
        whole: Family,
        &Subregister { part, row }: &Subregister,
    ) -> Option<RegisterName> {
        let family = part.map_or(Some(&whole), |part| self.parts[part].1.get(&whole)).copied()?;
        let rows = &self.file.banks[family.bank];
        let row = row.map_or(Some(0), |name| rows.iter().position(|it| it.name == name))?;
        Some(RegisterName { family, row })
    }

    /// The register that a subregister index leads to.
    pub fn narrowed(&self, whole: Family, subregister: &str) -> Option<RegisterName> {
        self.taken(whole, &self.subregister_of(whole, subregister)?)
    }

    /// The registers without parts that make it up.
    pub fn atoms(&self, family: Family) -> &[Family] {
        &self.atoms[family.bank][family.position]
    }
}

/// A part's bank comes before the whole's.
fn atoms(file: &MachineFile, parts: &[(String, HashMap<Family, Family>)]) -> Vec<Vec<Vec<Family>>> {
    let mut all: Vec<Vec<Vec<Family>>> = Vec::new();
    for (bank, rows) in file.banks.iter().enumerate() {
        let of_family = |family: Family| {
            let own = parts.iter().filter_map(|it| it.1.get(&family));
            let atoms =
                own.flat_map(|it| &all[it.bank][it.position]).copied().unique().collect_vec();
            if atoms.is_empty() { vec![family] } else { atoms }
        };
        let positions = 0..rows[0].registers.0.len();
        all.push(positions.map(|position| of_family(Family { bank, position })).collect());
    }
    all
}

#[cfg(test)]
mod tests;
