//! The target of one function: the banks that it uses, without the registers that it reserves.
//!
//! `al`, `eax` and `rax` are one register here. A move or a spill carries all of it, at the widest
//! width that the function uses in its bank, so a copy between widths is a copy like any other.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::sync::Arc;

use index_vec::IndexVec;
use itertools::Itertools;

use super::features::Features;
use super::module::Body;
use super::syntax::{Register, list};
use crate::formats::Fault;
use crate::llvm::machine::{Family, Machine, RegisterName, Row};
use crate::target::{Reg, Target, TargetSpec};
use crate::text::excerpt;

/// Which registers a function may use, and which it must preserve.
#[derive(Clone)]
pub struct Convention<'a> {
    pub reserved: HashSet<Family>,
    pub callee_saved: Vec<&'a str>,
    /// The classes whose members are known better than the machine file has them.
    pub classes: HashMap<&'a str, Vec<&'a str>>,
    /// Those that use only so many bytes of a register, as a float does of `xmm0`.
    pub narrow_classes: HashMap<&'a str, u16>,
}

impl<'a> Convention<'a> {
    pub fn usual(machine: &'a Machine, features: &Features) -> Self {
        Convention {
            reserved: features.reserved(machine),
            callee_saved: machine
                .callee_saved(|it| features.has(it))
                .iter()
                .map(|it| &**it)
                .collect(),
            classes: HashMap::new(),
            narrow_classes: HashMap::new(),
        }
    }

    /// Whether neither it nor a part of it is reserved.
    pub fn is_free(&self, machine: &Machine, family: Family) -> bool {
        let parts = machine.parts.iter().filter_map(|it| it.1.get(&family));
        !parts.chain(machine.atoms(family)).chain([&family]).any(|it| self.reserved.contains(it))
    }

    /// The callee-saved registers that cost a save only if allocation uses them: not the return
    /// address, where a call writes that anyway.
    fn preserved(&self, machine: &Machine, body: &Body) -> Vec<Family> {
        let family = |name: &str| Some(machine.find(name)?.family);
        let registers =
            body.statements.iter().filter(|it| it.opcode() != "COPY").flat_map(|it| it.registers());
        let written =
            registers.filter(|it| it.is_def).filter_map(|it| family(it.name.strip_prefix('$')?));
        let written: HashSet<Family> = written.collect();
        self.callee_saved
            .iter()
            .filter_map(|it| family(it))
            .filter(|it| !written.contains(it))
            .collect()
    }

    /// Those that the machine file names. A virtual register keeps to one row, so
    /// the high bytes that i386 has among the low ones are left out.
    fn members(&self, machine: &Machine, class: &str) -> Option<Vec<RegisterName>> {
        let Some(stated) = self.classes.get(class) else {
            return Some(
                machine.class(class)?.0.iter().filter_map(|it| machine.find(it)).collect(),
            );
        };
        let known = stated.iter().filter_map(|it| machine.find(it));
        let first = known.clone().next()?;
        Some(
            known.filter(|it| (it.family.bank, it.row) == (first.family.bank, first.row)).collect(),
        )
    }
}

pub struct Registers<'a> {
    pub machine: &'a Machine,
    pub target: Arc<Target>,
    pub features: Features<'a>,
    families: IndexVec<Reg, Family>,
    numbers: HashMap<Family, Reg>,
    /// Each virtual register's class.
    pub classes: HashMap<&'a str, &'a str>,
    /// Of each class that the function uses.
    pub members: BTreeMap<&'a str, Vec<RegisterName>>,
    /// For each bank, the row at which its registers are moved.
    widest: Vec<Option<usize>>,
}

pub fn unknown(what: &str, name: &str, field: &str) -> String {
    format!(
        "the {what} {} is not known; add it to `{field}` in a copy of the target \
         (`regscope gen target NAME` prints it), and pass that as --target",
        excerpt(name)
    )
}

impl<'a> Registers<'a> {
    pub fn of(
        machine: &'a Machine,
        body: &Body<'a>,
        features: Features<'a>,
        convention: &Convention,
    ) -> Result<Self, Fault> {
        let declared = body.classes();
        let (mut classes, mut usable) = (HashMap::new(), BTreeSet::new());
        let mut rows = BTreeSet::from([(0, 0)]);
        let code = body.statements.iter().filter(|it| !it.is_debug());
        let mut members = BTreeMap::new();
        for (line, register) in
            code.flat_map(|it| it.registers().map(|register| (it.line, register)))
        {
            let fault = |what, name, field| Fault::new(line, unknown(what, name, field));
            let name = &register.name[1..];
            if register.is_virtual() {
                let class = declared.get(name).copied().ok_or_else(|| {
                    Fault::new(line, format!("{} has no class", excerpt(register.name)))
                })?;
                classes.insert(register.name, class);
                if !members.contains_key(class) {
                    let own = convention.members(machine, class);
                    let own = own.ok_or_else(|| fault("class", class, "classes"))?;
                    usable.extend(own.iter().map(|it| it.family));
                    rows.extend(own.iter().map(|it| (it.family.bank, it.row)));
                    members.insert(class, own);
                }
            } else if let Some(RegisterName { family, row }) = machine.find(name) {
                usable.insert(family);
                rows.insert((family.bank, row));
            } else if !machine.ignores(name) {
                return Err(fault("register", register.name, "banks` or `ignored"));
            }
        }
        usable.extend(machine.families(&machine.file.banks[0][0].registers));
        // Each part of a tuple is moved at its full width.
        for family in usable.clone() {
            let parts = machine.parts.iter().filter_map(|it| it.1.get(&family));
            for &part in parts.chain(machine.atoms(family)) {
                rows.extend((part != family).then_some((part.bank, 0)));
                usable.insert(part);
            }
        }
        let of_lanes = rows.iter().filter_map(|&(bank, row)| row_of_lanes(machine, bank, row));
        rows.extend(of_lanes.collect_vec());
        let mut families: IndexVec<Reg, Family> =
            usable.into_iter().filter(|&it| convention.is_free(machine, it)).collect();
        let mut preserved = convention.preserved(machine, body);
        preserved.retain(|it| families.contains(it));
        if !machine.is_first_version() {
            // Those that need no save come first, among tuples too.
            let atoms = preserved.iter().flat_map(|&it| machine.atoms(it)).collect_vec();
            let saves =
                |family| machine.atoms(family).iter().filter(|it| atoms.contains(it)).count();
            families.raw.sort_by_cached_key(|&it| (it.bank, saves(it)));
        }
        let widest_in = |(bank, own): (usize, &Vec<Row>)| {
            rows.iter()
                .filter(|it| it.0 == bank)
                .map(|it| it.1)
                .max_by_key(|&row| (own[row].bytes, !own[row].offset))
        };
        let widest = machine.file.banks.iter().enumerate().map(widest_in).collect();
        let spec = TargetSpec {
            callee_saved: preserved
                .iter()
                .copied()
                .filter_map(|it| machine.name(it, 0))
                .map(String::from)
                .collect(),
            ..spec(machine, &families.raw, &members)
        };
        let target = Target::new(spec).map_err(|it| Fault::new(body.blocks[0].line, it.cause))?;
        let numbers = families.iter_enumerated().map(|(reg, &it)| (it, reg)).collect();
        Ok(Registers {
            numbers,
            machine,
            target: Arc::new(target),
            features,
            families,
            classes,
            members,
            widest,
        })
    }

    pub fn family(&self, reg: Reg) -> Family {
        self.families[reg]
    }

    fn reg(&self, family: Family) -> Option<Reg> {
        self.numbers.get(&family).copied()
    }

    /// Of `$eax`; `None` for a register that is not handed out.
    pub fn find(&self, name: &str) -> Option<Reg> {
        self.reg(self.machine.find(name.strip_prefix('$')?.split(':').next()?)?.family)
    }

    pub fn atoms(&self, reg: Reg) -> impl Iterator<Item = Reg> + '_ {
        self.machine.atoms(self.family(reg)).iter().filter_map(|&it| self.reg(it))
    }

    /// A register that the operand's whole may be.
    pub fn example(&self, register: &Register) -> Option<RegisterName> {
        match self.classes.get(register.name) {
            Some(class) => self.members.get(class)?.first().copied(),
            None => self.machine.find(&register.name[1..]),
        }
    }

    pub fn widest_row(&self, bank: usize) -> &Row {
        &self.machine.file.banks[bank][self.widest[bank].unwrap_or(0)]
    }

    pub fn widest_name(&self, reg: Reg) -> &str {
        self.widest_name_of(self.family(reg)).unwrap_or_else(|| self.target.name(reg))
    }

    pub fn widest_name_of(&self, family: Family) -> Option<&str> {
        self.machine.name(family, self.widest[family.bank].unwrap_or(0))
    }

    pub fn can_exchange(&self, reg: Reg) -> bool {
        self.widest_row(self.family(reg).bank).exchange.is_some()
    }

    /// The opcodes that store and load a bank's registers.
    pub fn spill_opcodes(&self, bank: usize) -> Option<[&str; 2]> {
        let found = self.widest_row(bank).spill.iter().find(|it| self.features.has(&it.0))?;
        Some([&found.1, &found.2])
    }

    /// A register survives only if the mask keeps all that the function uses of its bank's width.
    pub fn clobbered_by(&self, mask: &str) -> Result<Vec<Reg>, String> {
        let preserved = match mask.strip_prefix("CustomRegMask(") {
            Some(rest) => {
                list(rest.trim_end_matches(')')).map(|it| it.trim_start_matches('$')).collect_vec()
            }
            None if mask.starts_with('<') => {
                mask.split([' ', '>']).filter_map(|it| it.strip_prefix('$')).collect()
            }
            None => {
                let names =
                    self.machine.mask(mask).ok_or_else(|| unknown("call mask", mask, "masks"))?;
                names.0.iter().map(String::as_str).collect()
            }
        };
        let is_whole = |&RegisterName { family, row }: &RegisterName| {
            self.machine.file.banks[family.bank][row].bytes >= self.widest_row(family.bank).bytes
        };
        let kept = preserved.into_iter().filter_map(|it| self.machine.find(it)).filter(is_whole);
        let kept = kept.map(|it| it.family).collect_vec();
        let is_lost = |&reg: &Reg| {
            self.machine.atoms(self.family(reg)) == [self.family(reg)]
                && !kept.contains(&self.family(reg))
        };
        Ok(self.target.registers().filter(is_lost).collect())
    }
}

/// The bank and the row of what a row of tuples is made of.
fn row_of_lanes(machine: &Machine, bank: usize, row: usize) -> Option<(usize, usize)> {
    let (banks, atoms) = (&machine.file.banks, machine.atoms(Family { bank, position: 0 }));
    let is_lane = |it: &Row| atoms.len() > 1 && it.bytes * atoms.len() == banks[bank][row].bytes;
    Some((atoms[0].bank, banks[atoms[0].bank].iter().position(is_lane)?))
}

fn spec(
    machine: &Machine,
    families: &[Family],
    classes: &BTreeMap<&str, Vec<RegisterName>>,
) -> TargetSpec {
    let name = |family: Family| machine.name(family, 0).unwrap_or("-").to_owned();
    let here: HashSet<&Family> = families.iter().collect();
    let is_here = |family: &Family| here.contains(family);
    // ARM's d16 has no halves, but takes as much room as d0.
    let atom_units = |atom: Family| match machine.atoms(Family { position: 0, ..atom }).len() {
        1 => vec![name(atom)],
        count => (0..count).map(|it| format!("{}.{it}", name(atom))).collect(),
    };
    let units = |&family: &Family| {
        (name(family), machine.atoms(family).iter().copied().flat_map(atom_units).collect_vec())
    };
    let class = |(class, members): (&&str, &Vec<RegisterName>)| {
        (class.to_string(), members.iter().map(|it| it.family).filter(is_here).map(name).collect())
    };
    let part = |(part, table): &(String, HashMap<Family, Family>)| {
        let pairs = families.iter().filter_map(|whole| {
            let is_smaller = |it: &&Family| machine.atoms(**it) != machine.atoms(*whole);
            Some((
                name(*whole),
                name(*table.get(whole).filter(|it| is_here(it)).filter(is_smaller)?),
            ))
        });
        (part.clone(), pairs.collect())
    };
    TargetSpec {
        registers: families.iter().copied().map(name).collect(),
        units: families.iter().map(units).filter(|it| it.1.len() > 1).collect(),
        classes: classes.iter().map(class).collect(),
        parts: machine.parts.iter().map(part).collect(),
        ..TargetSpec::default()
    }
}
