//! Makes a machine of LLVM's facts.
//!
//! LLVM does not say by which width people know a register, nor what restarting llc needs. That is
//! taken from *notes*, an earlier file for the same machine, if there is one.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use itertools::Itertools;

use super::facts::{Number, TargetFacts};
use super::families::{Families, Family, Part};
use super::file::{MachineFile, Row, VERSION};
use super::{Machine, Names, RegisterName};
use crate::formats::Fault;
use crate::formats::ron_text::Pairs;
use crate::graph::Node;
use crate::graph::partition::Partition;

/// With every register that some function may be given. The plugin says which each one reserves.
pub fn derived(facts: &TargetFacts, notes: Option<&Machine>) -> Result<Machine, Fault> {
    Machine::new(Deriver::new(facts, notes, HashSet::new()).file(), "")
}

/// The text of a machine file. It keeps what the notes know and this version of LLVM does not.
pub fn generated(facts: &TargetFacts, notes: Option<&Machine>) -> Result<String, Fault> {
    let name = |it: &Number| facts.registers[*it].name;
    let reserved =
        facts.reserved.iter().filter(|it| notes.and_then(|notes| notes.find(name(it))).is_none());
    let ignored =
        (0..facts.registers.len()).filter(|it| notes.is_some_and(|notes| notes.ignores(name(it))));
    let mut file = Deriver::new(facts, notes, reserved.copied().chain(ignored).collect()).file();
    if let Some(notes) = notes {
        file = with_older_names(Machine::new(file, "")?, &notes.file);
    }
    Ok(Machine::new(file, "")?.file.to_string())
}

fn with_older_names(machine: Machine, older: &MachineFile) -> MachineFile {
    let mut file = machine.file.clone();
    let known = |names: &Names| names.0.iter().filter(|it| machine.find(it).is_some()).collect();
    for (own, older) in [(&mut file.classes, &older.classes), (&mut file.masks, &older.masks)] {
        let all = [&own.0, &older.0].into_iter().flatten();
        let all =
            all.flat_map(|(names, members)| names.0.iter().map(|it| (it.clone(), known(members))));
        *own = grouped(all.unique_by(|it| it.0.clone()).collect_vec());
    }
    let is_named = |word: &String| {
        file.parts.0.iter().any(|it| it.0 == *word)
            || file.banks.iter().flatten().any(|it| it.name == *word)
    };
    let indices = older.subregisters.0.iter().filter(|it| it.1.0.iter().all(is_named));
    let indices = file.subregisters.0.iter().chain(indices).unique().cloned().collect();
    let ignored = file.ignored.0.iter().chain(&older.ignored.0).unique();
    let ignored = ignored.filter(|it| machine.find(it).is_none()).collect();
    MachineFile { subregisters: Pairs(indices), ignored, ..file }
}

/// Those with the same members share an entry.
fn grouped(lists: Vec<(String, Names)>) -> Pairs<Names, Names> {
    let mut by_members = lists.iter().map(|it| (&it.1, &it.0)).into_group_map();
    let entry = |(_, members): &(String, Names)| {
        Some((by_members.remove(members)?.into_iter().collect(), members.clone()))
    };
    Pairs(lists.iter().filter_map(entry).collect())
}

struct Deriver<'a> {
    facts: &'a TargetFacts<'a>,
    notes: Option<&'a Machine>,
    /// The registers that are left out.
    withheld: HashSet<Number>,
    families: Families,
    /// Each is its families, in order.
    banks: Vec<Vec<usize>>,
}

impl<'a> Deriver<'a> {
    fn new(facts: &'a TargetFacts, notes: Option<&'a Machine>, withheld: HashSet<Number>) -> Self {
        let mut deriver =
            Deriver { facts, notes, withheld, families: Families::of(facts), banks: Vec::new() };
        let all = &deriver.families.all;
        // i386 has `esi`, but neither `sil` nor `rsi`.
        let is_withheld = |it: &usize| {
            let (left, kept): (Vec<&Number>, Vec<_>) =
                all[*it].widths.iter().partition(|it| deriver.withheld.contains(it));
            !left.is_empty() && !kept.iter().any(|&&it| deriver.noted(it).is_some())
        };
        let is_kept = |it: &usize| !all[*it].atoms.iter().chain([it]).any(is_withheld);
        let mut banks = deriver.alike_in_a_class();
        banks.iter_mut().for_each(|it| it.retain(is_kept));
        banks.retain(|it| !it.is_empty());
        for bank in &mut banks {
            // One that has parts must come first, since it stands for the bank.
            bank.sort_by_key(|&it| (deriver.place_in_notes(it), Reverse(all[it].atoms.len())));
        }
        banks.sort_by_cached_key(|it| deriver.rank(it));
        while !banks.is_empty() {
            let is_placed = |part: usize| banks.iter().all(|it| !it.contains(&part));
            let has_its_parts = |bank: &Vec<usize>| {
                bank.iter()
                    .flat_map(|&it| deriver.families.parts(facts, it))
                    .all(|it| is_placed(it.1))
            };
            let next = banks.iter().position(has_its_parts).unwrap_or(0);
            deriver.banks.push(banks.remove(next));
        }
        deriver
    }

    /// A bank's families have the same widths, and classes connect them. The largest gives their order.
    fn alike_in_a_class(&self) -> Vec<Vec<usize>> {
        let Families { all, family_of, bytes } = &self.families;
        let shapes = all.iter().map(|it| it.widths.iter().map(|&it| bytes[it]).collect_vec());
        let (shapes, mut partition) = (shapes.collect_vec(), Partition::new(all.len()));
        let largest_first = self.facts.classes.iter().sorted_by_key(|it| Reverse(it.1.len()));
        let classes = largest_first.map(|it| it.1.iter().filter_map(|&it| family_of[it]));
        for class in classes.clone() {
            let mut firsts = HashMap::new();
            for family in class {
                let first = *firsts.entry(&shapes[family]).or_insert(family);
                partition.join(Node::new(family), Node::new(first));
            }
        }
        let by_root =
            classes.flatten().unique().into_group_map_by(|&it| partition.find(Node::new(it)));
        by_root.into_values().sorted().collect()
    }

    fn noted(&self, register: Number) -> Option<RegisterName> {
        self.notes?.find(self.facts.registers[register].name)
    }

    /// Those that the notes lack come last.
    fn place_in_notes(&self, family: usize) -> [usize; 2] {
        let found = self.families.all[family].members().find_map(|it| self.noted(it));
        found.map_or([usize::MAX; 2], |it| [it.family.bank, it.family.position])
    }

    /// The general registers come first, and tuples last.
    fn rank(&self, bank: &[usize]) -> impl Ord + use<> {
        let pointers = self.facts.pointers.first().and_then(|&it| self.families.family_of[it]);
        let is_general = pointers.is_some_and(|it| bank.contains(&it));
        (!is_general, self.is_tuple(bank[0]), self.place_in_notes(bank[0]))
    }

    fn is_tuple(&self, family: usize) -> bool {
        self.families.all[family].atoms != [family]
    }

    fn name(&self, register: Option<Number>) -> &'a str {
        register.map_or("-", |it| self.facts.registers[it].name)
    }

    fn rows(&self, bank: &[usize]) -> Vec<Row> {
        let families = || bank.iter().map(|&it| &self.families.all[it]);
        let row = |member: &dyn Fn(&Family) -> Option<Number>, offset| {
            let member = |it| member(it).filter(|it| !self.withheld.contains(it));
            let first = families().find_map(member)?;
            let noted = self.notes.zip(self.noted(first));
            let rank = (
                noted.map_or(usize::MAX, |it| it.1.row),
                offset,
                !self.facts.registers[first].is_legal,
            );
            let mut row = match noted {
                Some((notes, it)) => notes.file.banks[it.family.bank][it.row].clone(),
                None => Row { name: self.name(Some(first)).into(), ..Row::default() },
            };
            row.bytes = if row.bytes > 0 { row.bytes } else { self.families.bytes[first] };
            row.registers = families().map(|it| self.name(member(it))).collect();
            while row.registers.0.pop_if(|it| it == "-").is_some() {}
            Some((rank, Row { offset, ..row }))
        };
        let widths = (0..self.families.all[bank[0]].widths.len()).rev();
        let rows = widths.map(|width| row(&|it| Some(it.widths[width]), false));
        let rows = rows.chain([row(&|it| it.high_half, true)]).flatten();
        rows.sorted_by_key(|it| it.0).map(|it| it.1).collect()
    }

    fn file(&self) -> MachineFile {
        let banks = self.banks.iter().map(|it| self.rows(it)).collect_vec();
        let rows = banks.iter().flatten();
        let row_of = rows.flat_map(|row| row.registers.0.iter().map(|it| (&**it, &*row.name)));
        let row_of: HashMap<&str, &str> = row_of.collect();
        let kept = |registers: &mut dyn Iterator<Item = Number>| -> Names {
            registers.map(|it| self.name(Some(it))).filter(|it| row_of.contains_key(it)).collect()
        };
        let classes = self
            .facts
            .classes
            .iter()
            .filter(|it| !self.is_derived_for_tuples(it))
            .map(|it| (it.0.into(), kept(&mut it.1.iter().copied())));
        let masks =
            self.facts.masks.iter().map(|it| (it.0.into(), kept(&mut self.preserved(&it.1))));
        // The first mask is that of the usual calling convention.
        let usual = self.notes.and_then(|it| it.file.masks.0.first()?.0.0.first());
        let masks = masks.sorted_by_key(|it: &(String, _)| Some(&it.0) != usual).collect();
        let names = self.facts.registers.iter().map(|it| it.name);
        let aliases = self.notes.iter().flat_map(|it| &it.file.aliases.0);
        let architecture = self.facts.triple.split('-').take(1).map(String::from).collect();
        let bare = MachineFile { triples: architecture, ..MachineFile::default() };
        MachineFile {
            version: VERSION,
            parts: self.parts(&banks),
            subregisters: self.subregisters(&row_of),
            classes: grouped(classes.filter(|it| !it.1.0.is_empty()).collect()),
            masks: grouped(masks),
            ignored: names.filter(|it| !row_of.contains_key(it)).collect(),
            aliases: Pairs(
                aliases
                    .filter(|it| !it.0.0.iter().any(|it| row_of.contains_key(&**it)))
                    .cloned()
                    .collect(),
            ),
            banks: banks.clone(),
            ..self.notes.map_or(bare, |it| it.file.clone())
        }
    }

    /// LLVM derives hundreds of those, such as `qq_with_qsub0_in_fpr128_lo`, and code seldom has one.
    fn is_derived_for_tuples(&self, (name, members): &(&str, Vec<Number>)) -> bool {
        let family = members.first().and_then(|&it| self.families.family_of[it]);
        family.is_some_and(|it| self.is_tuple(it))
            && (name.contains("_with_") || name.contains("_and_"))
    }

    /// A mask lists every register that survives. This is each family's widest, without the tuples.
    fn preserved(&self, mask: &[Number]) -> impl Iterator<Item = Number> {
        let all = &self.families.all;
        let plain = self.banks.iter().filter(|bank| bank.iter().any(|&it| !self.is_tuple(it)));
        let widest = |&it: &usize| all[it].widths.iter().copied().rfind(|it| mask.contains(it));
        plain.flatten().filter_map(widest)
    }

    /// After its index, and after its size too if the index has others.
    fn part_names(&self) -> BTreeMap<Part, String> {
        let all = self.banks.iter().flatten().flat_map(|&it| self.families.parts(self.facts, it));
        let all: BTreeSet<Part> = all.map(|it| it.0).collect();
        let name = |part: &Part| match all.iter().filter(|it| it.index == part.index).count() {
            1 => self.facts.indices[part.index].0.into(),
            _ => format!("{}.{}", self.facts.indices[part.index].0, part.bytes),
        };
        all.iter().map(|it| (*it, name(it))).collect()
    }

    fn parts(&self, banks: &[Vec<Row>]) -> Pairs<String, Pairs<String, Names>> {
        let placed = self.banks.iter().zip(banks);
        let names = placed.clone().flat_map(|(bank, rows)| bank.iter().zip(&rows[0].registers.0));
        let names: HashMap<&usize, &String> = names.collect();
        let mut tables: HashMap<Part, Pairs<String, Names>> = HashMap::new();
        for (bank, rows) in placed {
            let of_each = bank.iter().map(|&it| self.families.parts(self.facts, it)).collect_vec();
            for part in of_each.iter().flatten().map(|it| it.0).unique() {
                let name = |own: &Vec<(Part, usize)>| {
                    let family = own.iter().find(|it| it.0 == part);
                    family.and_then(|it| names.get(&it.1)).map_or("-", |it| it)
                };
                let table = tables.entry(part).or_default();
                table.0.push((rows[0].name.clone(), of_each.iter().map(name).collect()));
            }
        }
        let named = self.part_names().into_iter();
        Pairs(named.filter_map(|(part, name)| Some((name, tables.remove(&part)?))).collect())
    }

    fn subregisters(&self, row_of: &HashMap<&str, &str>) -> Pairs<String, Names> {
        let (mut meanings, part_names) = (BTreeSet::new(), self.part_names());
        for &family in self.banks.iter().flatten() {
            let parts = self.families.parts(self.facts, family);
            let own = self.families.all[family].members();
            for &(index, register) in own.flat_map(|it| &self.facts.registers[it].subregisters) {
                let part = parts.iter().find(|it| Some(it.1) == self.families.family_of[register]);
                let row = row_of.get(self.name(Some(register)));
                meanings.extend(row.map(|&row| (index, part.map(|it| it.0), row)));
            }
        }
        let entry = |(index, part, row): (usize, Option<Part>, &str)| {
            let words = part.map(|it| &*part_names[&it]).into_iter().chain([row]);
            (self.facts.indices[index].0.into(), words.collect())
        };
        Pairs(meanings.into_iter().map(entry).collect())
    }
}
