//! A machine file: LLVM's names for one architecture's registers. docs/targets.md describes it.

use std::collections::HashMap;
use std::sync::LazyLock;

use itertools::Itertools;
use serde::Deserialize;

use super::syntax::Statement;
use crate::formats::Fault;
use crate::formats::ron_text::{self, Pairs, line_of};
use crate::target::MAX_REGISTERS;
use crate::text::excerpt;

const VERSION: u32 = 2;

pub const BUILT_IN: [(&str, &str); 5] = [
    ("x86-64", include_str!("../../../targets/llvm/x86-64.ron")),
    ("i386", include_str!("../../../targets/llvm/i386.ron")),
    ("aarch64", include_str!("../../../targets/llvm/aarch64.ron")),
    ("riscv64", include_str!("../../../targets/llvm/riscv64.ron")),
    ("armv7", include_str!("../../../targets/llvm/armv7.ron")),
];

#[derive(Default, Deserialize)]
#[serde(rename = "Machine", default, deny_unknown_fields)]
pub struct MachineFile {
    version: u32,
    pub triples: Vec<String>,
    pub banks: Vec<Vec<Row>>,
    parts: Pairs<String, Pairs<String, Names>>,
    pub subregisters: Pairs<String, Names>,
    pub classes: Pairs<Names, Names>,
    pub masks: Pairs<Names, Names>,
    pub ignored: Names,
    pub frame_pointer: Names,
    pub base_pointer: Names,
    pub only_with: Pairs<String, Names>,
    pub not_with: Pairs<String, Names>,
    pub indirect_jumps: Names,
    pub constants: Names,
    pub steady: Names,
    pub flagless: HashMap<String, String>,
    pub store: String,
    pub load: String,
    pub jump: String,
    pub pushes: Names,
    // Version 2 adds these.
    pub stack_alignment: Pairs<String, usize>,
    pub implied_by: Pairs<String, Names>,
    pub aliases: Pairs<Names, Names>,
    barriers: Names,
    pub exclusive_loads: Names,
    pub exclusive_stores: Names,
    pub unrecorded: Pairs<String, Names>,
    pub unsupported: Pairs<String, Names>,
    conventions: Pairs<String, String>,
    pub stack_pointer: Names,
}

/// A bank's registers at one width. The same position in another row is the same register.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Row {
    pub name: String,
    pub bytes: usize,
    pub registers: Names,
    /// They do not begin at the register's lowest bit, as `ah` does not.
    pub offset: bool,
    /// A feature, and the opcodes that store and load with it.
    pub spill: Vec<(String, String, String)>,
    /// The implicit operands of those opcodes.
    pub implied: Option<String>,
    /// The opcode that swaps two. Without one, a swap goes through memory.
    pub exchange: Option<String>,
}

/// Words, in which `r{8..11}` and `d{0..6/2}_d{1..7/2}` stand for several.
#[derive(Default, Deserialize)]
#[serde(try_from = "String")]
pub struct Names(pub Vec<String>);

impl TryFrom<String> for Names {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let expand =
            |word| expand(word).ok_or(format!("{} has no range such as {{0..7}}", excerpt(word)));
        text.split_whitespace().map(expand).flatten_ok().try_collect().map(Names)
    }
}

fn expand(word: &str) -> Option<Vec<String>> {
    let Some((before, rest)) = word.split_once('{') else { return Some(vec![word.to_owned()]) };
    let (range, after) = rest.split_once('}').filter(|_| word.len() < 200)?;
    let (range, step) = range.split_once('/').unwrap_or((range, "1"));
    let (first, last) = range.split_once("..")?;
    let [first, last, step] =
        [first, last, step].map(|it| it.parse().ok().filter(|&it| it <= MAX_REGISTERS));
    let numbers = (first?..=last?).step_by(step.filter(|&it| it > 0)?);
    let tails = expand(after)?.into_iter().cycle();
    Some(numbers.zip(tails).map(|(number, tail)| format!("{before}{number}{tail}")).collect())
}

impl Names {
    pub fn has(&self, name: &str) -> bool {
        self.0.iter().any(|it| it == name)
    }

    /// The same, where a `*` stands for any ending.
    pub fn matches(&self, name: &str) -> bool {
        self.0.iter().any(|it| it.strip_suffix('*').map_or(it == name, |it| name.starts_with(it)))
    }
}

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

/// The built-in machine for the triple that `target` begins with, or else all of them.
pub fn candidates(target: &str) -> &'static [Machine] {
    static ALL: LazyLock<[Machine; BUILT_IN.len()]> =
        LazyLock::new(|| BUILT_IN.map(|it| Machine::read(it.1).expect("a built-in target reads")));
    ALL.iter().find(|it| it.suits(target)).map_or(&*ALL, std::slice::from_ref)
}

impl MachineFile {
    /// A file of version 1 takes what it could not say from the built-in one for its machine.
    fn migrated(self) -> Result<Self, Fault> {
        let built_in = self.triples.iter().find_map(|it| for_triple(it));
        let Some(text) = built_in.filter(|_| self.version < 2) else { return Ok(self) };
        let newer: MachineFile = ron_text::parse(text)?;
        Ok(MachineFile {
            stack_alignment: newer.stack_alignment,
            implied_by: newer.implied_by,
            aliases: newer.aliases,
            barriers: newer.barriers,
            exclusive_loads: newer.exclusive_loads,
            exclusive_stores: newer.exclusive_stores,
            unrecorded: newer.unrecorded,
            unsupported: newer.unsupported,
            conventions: newer.conventions,
            stack_pointer: newer.stack_pointer,
            ..self
        })
    }
}

impl Machine {
    pub fn read(text: &str) -> Result<Machine, Fault> {
        ron_text::check_version(text, VERSION)?;
        let file = ron_text::parse::<MachineFile>(text)?.migrated()?;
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
        Ok(Machine { file, by_name, parts })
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
        self.file.classes.0.iter().find(|it| it.0.has(name)).map(|it| &it.1)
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

    pub fn subregister(&self, name: &str) -> Option<Subregister<'_>> {
        let part = |name: &str| self.parts.iter().position(|it| it.0 == name);
        match self.file.subregisters.0.iter().find(|it| it.0 == name).map(|it| &it.1.0[..]) {
            Some([row]) => Some(Subregister { part: None, row: Some(row) }),
            Some([name, row]) => Some(Subregister { part: Some(part(name)?), row: Some(row) }),
            _ => Some(Subregister { part: Some(part(name)?), row: None }),
        }
    }

    /// The same for one register. A tuple that has no such row means its first part that has,
    /// as with AArch64's `dsub`.
    pub fn subregister_of(&self, whole: Family, name: &str) -> Option<Subregister<'_>> {
        let Subregister { part, row } = self.subregister(name)?;
        let has_row =
            |it: &Family| self.file.banks[it.bank].iter().any(|it| Some(&*it.name) == row);
        let first = || self.parts.iter().position(|it| it.1.get(&whole).is_some_and(has_row));
        let part =
            part.or_else(|| first().filter(|_| !has_row(&whole) && !self.is_first_version()));
        Some(Subregister { part, row })
    }

    /// The register that a subregister index leads to.
    pub fn narrowed(&self, whole: Family, subregister: &str) -> Option<RegisterName> {
        let Subregister { part, row } = self.subregister_of(whole, subregister)?;
        let family = part.map_or(Some(&whole), |part| self.parts[part].1.get(&whole)).copied()?;
        let rows = &self.file.banks[family.bank];
        let row = row.map_or(Some(0), |name| rows.iter().position(|it| it.name == name))?;
        Some(RegisterName { family, row })
    }

    /// The registers without parts that make it up.
    pub fn atoms(&self, family: Family) -> Vec<Family> {
        let parts = self.parts.iter().filter_map(|it| it.1.get(&family));
        let atoms = parts.flat_map(|&it| self.atoms(it)).unique().collect_vec();
        if atoms.is_empty() { vec![family] } else { atoms }
    }
}
