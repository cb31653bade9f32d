//! Moves, stores and reloads as statements, and the stack slots that they need.

use std::collections::HashMap;

use itertools::Itertools;

use super::operands::assigned;
use crate::llvm::mir::module::Body;
use crate::llvm::mir::registers::Registers;
use crate::llvm::mir::yaml::{items, property};
use crate::program::function::{Arg, Function, Op, Slot};
use crate::program::liveness::Live;
use crate::target::Reg;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Place {
    Register(Reg),
    Slot(Slot),
    /// Holds one side of a swap.
    Swap,
    /// Holds the register that is borrowed for a move from slot to slot.
    Borrowed,
}

/// A stack object of our own.
#[derive(Clone, Copy, PartialEq)]
struct Added {
    place: Place,
    /// Which piece of a tuple it holds, or else 0.
    piece: usize,
    bank: usize,
}

pub struct Frame<'a, 'b> {
    registers: &'b Registers<'a>,
    existing: Vec<&'a str>,
    added: Vec<Added>,
    /// The bank of the registers that each slot is stored from.
    banks: HashMap<Slot, usize>,
}

impl<'a, 'b> Frame<'a, 'b> {
    pub fn new(body: &Body<'a>, registers: &'b Registers<'a>, allocated: &Function) -> Self {
        let mut frame = Frame {
            registers,
            existing: items(body.head, "stack"),
            added: Vec::new(),
            banks: HashMap::new(),
        };
        let transfers =
            allocated.instructions().filter(|it| matches!(it.1.op, Op::Copy | Op::Swap));
        let pairs = transfers
            .flat_map(|it| it.1.pairs())
            .flat_map(|(a, b)| [(a, b), (b, a)])
            .filter(|it| it.0.is_slot())
            .collect_vec();
        let mut known = usize::MAX;
        while std::mem::replace(&mut known, frame.banks.len()) != frame.banks.len() {
            for &(slot, other) in &pairs {
                if let (Arg::Slot(slot), Some(bank)) = (slot, frame.bank([other])) {
                    frame.banks.entry(slot).or_insert(bank);
                }
            }
        }
        frame
    }

    /// The `stack` section.
    pub fn stack(&self) -> String {
        let added = self.added.iter().zip(self.first_id()..).map(|(&Added { bank, .. }, id)| {
            let size = self.registers.widest_row(bank).bytes;
            format!(
                "{{ id: {id}, type: spill-slot, size: {size}, alignment: {} }}",
                self.alignment(bank)
            )
        });
        let entries = self
            .existing
            .iter()
            .map(|it| it.lines().map(str::trim).join("\n    "))
            .chain(added)
            .map(|it| format!("\n  - {it}"))
            .join("");
        format!("stack:{}\n", if entries.is_empty() { " []" } else { &entries })
    }

    /// More would make LLVM realign the stack, with a frame pointer that may be handed out.
    fn alignment(&self, bank: usize) -> usize {
        self.registers.widest_row(bank).bytes.min(16).min(self.registers.features.stack_alignment)
    }

    fn first_id(&self) -> u64 {
        let ids = self.existing.iter().filter_map(|it| property(it, "id")?.parse::<u32>().ok());
        ids.max().map_or(0, |it| u64::from(it) + 1)
    }

    /// A register's bank counts before a slot's, since the scratch slots serve every bank.
    fn bank<const N: usize>(&self, args: [Arg; N]) -> Option<usize> {
        args.into_iter().sorted().find_map(|arg| match arg {
            Arg::Reg(reg) => Some(self.registers.family(reg).bank),
            Arg::Slot(slot) => self.banks.get(&slot).copied(),
            _ => None,
        })
    }

    pub fn transfer(&mut self, to: Arg, from: Arg, live: &Live) -> Result<Vec<String>, String> {
        self.sequence(&[[to, from].map(place)], self.bank([to, from]), live)
    }

    pub fn swap(&mut self, a: Arg, b: Arg, live: &Live) -> Result<Vec<String>, String> {
        if let (Arg::Reg(a), Arg::Reg(b)) = (a, b)
            && let Some(opcode) = &self.registers.widest_row(self.registers.family(a).bank).exchange
        {
            let [a, b] = [a, b].map(|it| assigned(self.registers.widest_name(it)));
            return Ok(vec![format!("{a}, {b} = {opcode} {a}, {b}")]);
        }
        let [x, y] = [a, b].map(place);
        self.sequence(&[[Place::Swap, x], [x, y], [y, Place::Swap]], self.bank([a, b]), live)
    }

    /// Slots that no register ever meets hold nothing.
    fn sequence(
        &mut self,
        moves: &[[Place; 2]],
        bank: Option<usize>,
        live: &Live,
    ) -> Result<Vec<String>, String> {
        let Some(bank) = bank else { return Ok(Vec::new()) };
        let mut lines = Vec::new();
        for &[to, from] in moves {
            let hops = match (to, from) {
                (Place::Register(_), _) | (_, Place::Register(_)) => vec![[to, from]],
                _ => self.through_register(to, from, bank, live, moves)?,
            };
            for [to, from] in hops {
                lines.extend(self.statements(to, from)?);
            }
        }
        Ok(lines)
    }

    fn through_register(
        &self,
        to: Place,
        from: Place,
        bank: usize,
        live: &Live,
        moves: &[[Place; 2]],
    ) -> Result<Vec<[Place; 2]>, String> {
        let registers = self.registers;
        let is_live = |&reg: &Reg| {
            registers.atoms(reg).any(|it| live.contains(Arg::Reg(it)))
                || moves.as_flattened().contains(&Place::Register(reg))
        };
        let candidates =
            registers.target.allocatable().filter(|&it| registers.family(it).bank == bank);
        let reg = candidates
            .find_or_first(|it| !is_live(it))
            .ok_or("a move between slots finds no register")?;
        let (own, mut hops) = (Place::Register(reg), Vec::new());
        hops.extend(is_live(&reg).then_some([Place::Borrowed, own]));
        hops.extend([[own, from], [to, own]]);
        hops.extend(is_live(&reg).then_some([own, Place::Borrowed]));
        Ok(hops)
    }

    fn statements(&mut self, to: Place, from: Place) -> Result<Vec<String>, String> {
        let registers = self.registers;
        let name = |reg| assigned(registers.widest_name(reg));
        let (reg, slot, is_load) = match (to, from) {
            (Place::Register(to), Place::Register(from)) => {
                return Ok(vec![format!("{} = COPY {}", name(to), name(from))]);
            }
            (Place::Register(reg), slot) => (reg, slot, true),
            (slot, Place::Register(reg)) => (reg, slot, false),
            _ => return Err("a move between slots needs a register".into()),
        };
        let pieces = self.pieces(reg).into_iter().enumerate();
        let added = |piece, reg| Added { place: slot, piece, bank: registers.family(reg).bank };
        pieces.map(|(piece, reg)| self.access(reg, added(piece, reg), is_load)).collect()
    }

    /// A tuple that no instruction stores goes by its widest parts that one does.
    fn pieces(&self, reg: Reg) -> Vec<Reg> {
        let (registers, target) = (self.registers, &self.registers.target);
        let bank = |it: &Reg| registers.family(*it).bank;
        let parts = target.parts().filter_map(|it| target.part_of(reg, Some(it)));
        let storable =
            [reg].into_iter().chain(parts).filter(|it| registers.spill_opcodes(bank(it)).is_some());
        let pieces = storable.max_set_by_key(bank);
        let covered = pieces.iter().flat_map(|&it| target.units(it)).unique().count();
        if covered == target.units(reg).len() { pieces } else { vec![reg] }
    }

    fn access(&mut self, reg: Reg, slot: Added, is_load: bool) -> Result<String, String> {
        let (registers, file, bank) = (self.registers, &self.registers.machine.file, slot.bank);
        let row = registers.widest_row(bank);
        let opcodes = registers
            .spill_opcodes(bank)
            .ok_or(format!("the target has no `spill` for its row `{}`", row.name))?;
        let index = self.added.iter().position(|&it| it == slot).unwrap_or_else(|| {
            self.added.push(slot);
            self.added.len() - 1
        });
        let slot = format!("%stack.{}", self.first_id() + index as u64);
        let (form, access) =
            if is_load { (&file.load, ["load", "from"]) } else { (&file.store, ["store", "into"]) };
        let text = form
            .replace("{op}", opcodes[usize::from(is_load)])
            .replace("{slot}", &slot)
            .replace("{reg}", &assigned(registers.widest_name(reg)));
        let text = [Some(&text), row.implied.as_ref()].into_iter().flatten().join(", ");
        Ok(format!(
            "{text} :: ({} (s{}) {} {slot}, align {})",
            access[0],
            row.bytes * 8,
            access[1],
            self.alignment(bank)
        ))
    }
}

fn place(arg: Arg) -> Place {
    match arg {
        Arg::Reg(reg) => Place::Register(reg),
        Arg::Slot(slot) => Place::Slot(slot),
        _ => Place::Swap,
    }
}
