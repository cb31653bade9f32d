//! The registers that a function's dumps name, as lanes of units.
//!
//! The machine file says how registers overlap. One that it does not know gets a unit of its own, so
//! that a newer LLVM's code can still be listed.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::sync::Arc;

use index_vec::IndexVec;
use itertools::Itertools;

use crate::llvm::machine::{Family, Machine, Names, RegisterName};
use crate::llvm::mir::registers::Convention;
use crate::llvm::mir::syntax::{Register as Operand, Statement};
use crate::model::{Bytes, Register, RegisterId, Unit};

type Lanes = Vec<(Unit, Bytes)>;

pub struct RegisterFile<'a> {
    pub machine: &'a Machine,
    pub convention: &'a Convention<'a>,
    pub registers: IndexVec<RegisterId, Register>,
    by_name: HashMap<&'a str, RegisterId>,
    /// The units of the registers that the code names.
    named_units: HashSet<Unit>,
    /// The machine's, by a register without parts and a lane of it.
    units: HashMap<(Family, usize), Unit>,
    unknown_units: HashMap<String, Unit>,
}

/// The lanes of a virtual register that an operand names.
#[derive(Clone)]
pub struct Shape {
    /// Each one's position, and how much of it the operand covers.
    pub lanes: Vec<(usize, Bytes)>,
    /// How many the whole register has.
    pub count: usize,
    pub bank: Option<usize>,
}

impl<'a> RegisterFile<'a> {
    /// A register that is never allocated, such as the flags or the stack pointer, is left out.
    pub fn new<'b>(
        machine: &'a Machine,
        convention: &'a Convention<'a>,
        code: impl Iterator<Item = &'b Statement<'a>>,
    ) -> Self
    where
        'a: 'b,
    {
        let mut file = RegisterFile {
            machine,
            convention,
            registers: IndexVec::new(),
            by_name: HashMap::new(),
            named_units: HashSet::new(),
            units: HashMap::new(),
            unknown_units: HashMap::new(),
        };
        for (bank, rows) in machine.file.banks.iter().enumerate() {
            for atom in (0..rows[0].registers.0.len()).map(|position| Family { bank, position }) {
                for lane in 0..file.lane_count(atom) {
                    file.units.insert((atom, lane), Unit::new(file.units.len()));
                }
            }
        }
        let (virtuals, physical): (Vec<_>, Vec<_>) =
            code.flat_map(|it| it.registers()).partition(|it| it.is_virtual());
        let assigned = physical.iter().filter(|it| it.has("renamable"));
        let assigned: HashSet<&str> = assigned.map(|it| file.canonical(&it.name[1..])).collect();
        for name in physical.iter().map(|it| &it.name[1..]).unique() {
            if !machine.ignores(name) && !file.is_reserved(name)
                || assigned.contains(file.canonical(name))
            {
                file.add(name);
            }
        }
        file.named_units = file.registers.iter().flat_map(|it| &it.lanes).map(|it| it.0).collect();
        let stated = convention.classes.iter().sorted().flat_map(|it| it.1);
        stated.for_each(|it| file.add(it));
        file.add_banks(virtuals.iter().filter_map(|it| it.class).unique());
        file
    }

    fn is_reserved(&self, name: &str) -> bool {
        self.machine.find(name).is_some_and(|it| self.convention.reserved.contains(&it.family))
    }

    fn add(&mut self, name: &'a str) {
        if !self.by_name.contains_key(name) {
            let rows = self.machine.find(name).map(|it| &self.machine.file.banks[it.family.bank]);
            let can_exchange = rows.into_iter().flatten().any(|it| it.exchange.is_some());
            let register =
                Register { name: name.into(), lanes: self.lanes_or_new(name), can_exchange };
            self.by_name.insert(name, self.registers.push(register));
        }
    }

    /// The registers that another allocation could use: all of each bank that the code has to do with.
    fn add_banks<'b>(&mut self, classes: impl Iterator<Item = &'b str>) {
        let machine = self.machine;
        let members = classes.filter_map(|it| self.members(it)).flat_map(|it| machine.families(it));
        let named = self.by_name.keys().filter_map(|it| Some(machine.find(it)?.family));
        let families = members.chain(named).unique().collect_vec();
        let parts =
            families.iter().flat_map(|whole| machine.parts.iter().filter_map(|it| it.1.get(whole)));
        let atoms = parts.clone().flat_map(|&it| machine.atoms(it));
        let all = families.iter().chain(parts).chain(atoms);
        for bank in all.map(|it| it.bank).chain([0]).collect::<BTreeSet<_>>() {
            let names = machine.file.banks[bank].iter().flat_map(|it| &it.registers.0);
            let free = names.filter(|it| *it != "-" && !self.is_reserved(it)).collect_vec();
            free.into_iter().for_each(|it| self.add(it));
        }
    }

    pub fn is_named(&self, unit: Unit) -> bool {
        self.named_units.contains(&unit)
    }

    /// By its name without the `$`.
    pub fn named(&self, name: &str) -> Option<RegisterId> {
        self.by_name.get(name).copied()
    }

    fn canonical(&self, name: &'a str) -> &'a str {
        let pairs = self.machine.file.aliases.0.iter().flat_map(|it| it.0.0.iter().zip(&it.1.0));
        pairs.into_iter().find(|it| it.0 == name).map_or(name, |it| it.1)
    }

    /// x86's registers have a low byte and the rest, and SystemZ's two halves. ARM's d16 has no halves, but is as large as d0.
    fn lane_count(&self, atom: Family) -> usize {
        match self.machine.file.banks[atom.bank].iter().any(|it| it.offset) {
            true => 2,
            false => self.machine.atoms(Family { position: 0, ..atom }).len(),
        }
    }

    fn lanes_of_known(&self, RegisterName { family, row }: RegisterName) -> Lanes {
        let rows = &self.machine.file.banks[family.bank];
        let atoms = self.machine.atoms(family).iter().copied();
        let units = atoms.flat_map(|atom| (0..self.lane_count(atom)).map(move |it| (atom, it)));
        let units = units.filter_map(|it| self.units.get(&it).copied()).collect_vec();
        let bytes =
            Bytes::try_from(rows[row].bytes).ok().filter(|&it| it > 0).unwrap_or(Bytes::MAX);
        let half = rows.iter().find(|it| it.offset).map(|it| it.bytes.clamp(1, 255) as Bytes);
        match (&units[..], half) {
            (&[_, high], Some(half)) if rows[row].offset => vec![(high, half)],
            (&[low, _], Some(half)) if bytes <= half => vec![(low, bytes)],
            (&[low, high], Some(half)) => vec![(low, half), (high, bytes)],
            _ if bytes == Bytes::MAX => units.into_iter().map(|it| (it, bytes)).collect(),
            _ => units.iter().map(|&it| (it, (bytes / units.len() as Bytes).max(1))).collect(),
        }
    }

    fn lanes(&self, name: &'a str) -> Option<Lanes> {
        if let Some(known) = self.machine.find(name) {
            return Some(self.lanes_of_known(known));
        }
        let name = self.canonical(name);
        let lanes = self.machine.find(name).map(|it| self.lanes_of_known(it));
        let units = lanes.map(|it| it.into_iter().map(|it| it.0).collect());
        let units = units.or_else(|| Some(vec![*self.unknown_units.get(name)?]))?;
        Some(units.into_iter().map(|it| (it, Bytes::MAX)).collect())
    }

    /// A tuple is named after its members, as in `v8_v9_v10`.
    fn lanes_or_new(&mut self, name: &'a str) -> Lanes {
        if let Some(lanes) = self.lanes(name) {
            return lanes;
        }
        if name.contains('_')
            && name.split('_').all(|it| it.ends_with(|c: char| c.is_ascii_digit()) || it.len() == 2)
        {
            return name.split('_').flat_map(|it| self.lanes_or_new(it)).collect();
        }
        let unit = Unit::new(self.unit_count());
        self.unknown_units.insert(self.canonical(name).into(), unit);
        vec![(unit, Bytes::MAX)]
    }

    fn unit_count(&self) -> usize {
        self.units.len() + self.unknown_units.len()
    }

    /// `None` for a virtual register too.
    pub fn find(&self, operand: &Operand) -> Option<RegisterId> {
        self.by_name.get(operand.name.strip_prefix('$')?).copied()
    }

    /// Whether allocation has to do with it.
    pub fn is_tracked(&self, operand: &Operand) -> bool {
        // An implicit definition only repeats an explicit one.
        let is_placed = !operand.is_implicit() || !operand.is_def && !operand.has("undef");
        operand.is_virtual() && is_placed || self.find(operand).is_some()
    }

    /// The register that these make up.
    pub fn joined(&self, parts: &[RegisterId]) -> Option<RegisterId> {
        let lanes = || parts.iter().flat_map(|&it| &self.registers[it].lanes);
        let only = parts.iter().copied().exactly_one().ok();
        only.or_else(|| self.registers.position(|it| it.lanes.iter().eq(lanes())))
    }

    pub fn units(&self, id: RegisterId) -> impl Iterator<Item = Unit> + '_ {
        self.registers[id].lanes.iter().map(|it| it.0)
    }

    /// What a call overwrites, from the `<regmask …>` that lists what it preserves.
    pub fn clobbers(&self, mask: &'a str) -> Arc<[(Unit, Bytes)]> {
        let names = mask.split([' ', '>']).filter_map(|it| it.strip_prefix('$'));
        let preserved = names.filter_map(|it| self.lanes(it)).flatten().into_grouping_map().max();
        let used =
            self.registers.iter().flat_map(|it| &it.lanes).copied().into_grouping_map().max();
        let surviving = |(unit, bytes)| {
            let kept = preserved.get(&unit).copied().unwrap_or(0);
            (kept < bytes).then_some((unit, kept))
        };
        used.into_iter().filter_map(surviving).sorted().collect()
    }

    /// LLVM names the classes that it derives after their parent, as in `gr64_with_sub_8bit`.
    fn members(&self, class: &str) -> Option<&'a Names> {
        let shorter = class.rmatch_indices('_').map(|it| &class[..it.0]);
        [class].into_iter().chain(shorter).find_map(|it| self.machine.class(it))
    }

    /// That subregister of each of the class's registers, in allocation order; `None` if the machine
    /// file knows of none.
    pub fn class_members(&self, class: &str, subregister: Option<&str>) -> Option<Vec<RegisterId>> {
        let find = |name: &str| self.machine.find(name);
        let members = match (self.convention.classes.get(class), subregister) {
            (Some(stated), None) => {
                return Some(stated.iter().filter_map(|it| self.named(it)).collect());
            }
            (Some(stated), _) => stated.iter().filter_map(|it| find(it)).collect_vec(),
            (None, _) => {
                let all = self.members(class)?.0.iter().filter_map(|it| find(it));
                all.filter(|it| self.convention.is_free(self.machine, it.family)).sorted().collect()
            }
        };
        let members = members.into_iter().filter_map(|it| self.narrowed(it, subregister));
        Some(members.collect_vec()).filter(|it| !it.is_empty())
    }

    pub fn narrowed(&self, whole: RegisterName, subregister: Option<&str>) -> Option<RegisterId> {
        let RegisterName { family, row } =
            subregister.map_or(Some(whole), |it| self.machine.narrowed(whole.family, it))?;
        self.named(self.machine.name(family, row)?)
    }

    /// Whether it has the right lanes, and lies within the class's registers or is unknown.
    pub fn could_be_in(&self, class: &str, subregister: Option<&str>, id: RegisterId) -> bool {
        let families = self.members(class).into_iter().flat_map(|it| self.machine.families(it));
        let units = families
            .flat_map(|family| self.lanes_of_known(RegisterName { family, row: 0 }))
            .map(|it| it.0)
            .collect_vec();
        self.units(id).count() == self.shape(class, subregister).lanes.len()
            && self.units(id).all(|it| units.contains(&it) || it.index() >= self.units.len())
    }

    pub fn shape(&self, class: &str, subregister: Option<&str>) -> Shape {
        let members = self.members(class).into_iter().flat_map(|it| &it.0);
        let mut members = members.filter_map(|it| self.machine.find(it)).peekable();
        let Some(&first) = members.peek() else {
            return Shape { lanes: vec![(0, 1)], count: 1, bank: None };
        };
        let narrowed = |whole: RegisterName| {
            let part = self.machine.narrowed(whole.family, subregister?)?;
            self.machine.name(part.family, part.row).map(|_| (whole, part))
        };
        let (whole, part) = members.find_map(narrowed).unwrap_or((first, first));
        let all = self.lanes_of_known(whole);
        let position = |(unit, bytes)| Some((all.iter().position(|it| it.0 == unit)?, bytes));
        let mut lanes = self.lanes_of_known(part).into_iter().filter_map(position).collect_vec();
        // An index that the machine file lacks is taken for the first lane.
        if subregister.is_some() && part == whole {
            lanes = vec![(0, 1)];
        }
        if let ([only], Some(&bytes)) = (&mut lanes[..], self.convention.narrow_classes.get(class))
        {
            only.1 = only.1.min(bytes);
        }
        Shape { lanes, count: all.len(), bank: Some(part.family.bank) }
    }

    pub fn bank(&self, id: RegisterId) -> Option<usize> {
        Some(self.machine.find(&self.registers[id].name)?.family.bank)
    }
}
