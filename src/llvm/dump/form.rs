//! What kind of thing a statement of a dump is, as far as allocation goes.

use itertools::Itertools;

use super::listing::{ASSIGNED, Listing};
use super::register_file::RegisterFile;
use crate::llvm::mir::syntax::{Operand, Register, Statement, leading_number};

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    /// It gives no code, as debug statements and `KILL` do.
    Note,
    /// It makes its result undefined.
    Undefined,
    /// A copy within one bank.
    Copy,
    /// It looks like a plain store to a spill slot or a load from one, but may be a folded instruction.
    Spill,
    Instruction,
}

pub struct Form<'a, 'b> {
    pub statement: &'b Statement<'a>,
    pub kind: Kind,
    /// The statement without its virtual registers' names. Allocation keeps that, unless it folds.
    pub outline: String,
    /// The operands that allocation has to do with, each with its index in the statement.
    pub tracked: Vec<(usize, &'b Register<'a>)>,
    pub slot: Option<u32>,
    /// SystemZ copies from this one to the first with no register between.
    pub second_slot: Option<u32>,
    /// Of a nullary statement. Two of one key do the same.
    pub key: Option<String>,
}

impl<'a, 'b> Form<'a, 'b> {
    /// Stack objects from `first_slot` on are spill slots.
    pub fn of_all(listing: &'b Listing<'a>, file: &RegisterFile, first_slot: u32) -> Vec<Self> {
        listing.body.statements.iter().map(|it| Form::of(it, file, first_slot)).collect()
    }

    fn of(statement: &'b Statement<'a>, file: &RegisterFile, first_slot: u32) -> Self {
        let registers = statement.operands.iter().enumerate().filter_map(|(index, it)| match it {
            Operand::Register(register) if file.is_tracked(register) => Some((index, register)),
            _ => None,
        });
        let objects =
            statement.others().filter_map(|it| leading_number(it.strip_prefix("%stack.")?));
        let mut slots = objects.filter(|&it| it >= first_slot);
        let word = |operand: &Operand<'a>| match operand {
            Operand::Register(it) if it.is_implicit() => None,
            Operand::Register(it) if it.is_virtual() => Some("%"),
            Operand::Register(it) => Some(it.name),
            Operand::Other(text) => Some(if text.starts_with("<regmask") { "mask" } else { *text }),
        };
        let words = statement.operands.iter().filter_map(word);
        let mut form = Form {
            statement,
            kind: Kind::Instruction,
            key: None,
            outline: [statement.opcode()].into_iter().chain(words).join(" "),
            tracked: registers.collect(),
            slot: slots.next(),
            second_slot: slots.next(),
        };
        form.kind = form.classify(file);
        form.key = form.is_nullary().then(|| form.key(file));
        form
    }

    fn classify(&self, file: &RegisterFile) -> Kind {
        let bank = |it: &Register| match file.find(it) {
            Some(id) => file.bank(id),
            None => file.shape(it.class.unwrap_or_default(), it.subregister).bank,
        };
        let explicit = self.explicit().collect_vec();
        match (self.statement.opcode(), &explicit[..]) {
            _ if self.statement.is_debug() => Kind::Note,
            ("IMPLICIT_DEF", _) => Kind::Undefined,
            ("KILL", [to, _]) if to.is_virtual() => Kind::Copy,
            ("KILL", _) => Kind::Note,
            ("COPY" | "SUBREG_TO_REG", [to, from])
                if bank(to).zip(bank(from)).is_none_or(|(a, b)| a == b) =>
            {
                Kind::Copy
            }
            (_, []) if self.second_slot.is_some() && self.writes_slot() => Kind::Spill,
            // ARM spills a tuple by one instruction that names each part.
            (_, [only, others @ ..])
                if self.slot.is_some()
                    && others.iter().all(|it| {
                        it.subregister.is_some() && (it.name, it.is_def) == (only.name, only.is_def)
                    })
                    && !self.statement.others().any(|it| it == ASSIGNED)
                    && self.loads() == only.is_def
                    && self.stores() != only.is_def =>
            {
                Kind::Spill
            }
            _ => Kind::Instruction,
        }
    }

    pub fn explicit(&self) -> impl Iterator<Item = &'b Register<'a>> + Clone + '_ {
        self.tracked.iter().map(|it| it.1).filter(|it| !it.is_implicit())
    }

    pub fn virtuals(&self) -> impl Iterator<Item = &'b Register<'a>> + Clone + '_ {
        self.tracked.iter().map(|it| it.1).filter(|it| it.is_virtual())
    }

    /// The destination and the source, of a copy.
    pub fn ends(&self) -> Option<[&'b Register<'a>; 2]> {
        self.explicit().collect_array().filter(|_| self.kind == Kind::Copy)
    }

    pub fn loads(&self) -> bool {
        self.statement.memory.contains("load ")
            || self.is_unannotated_spill() && self.statement.results > 0
    }

    /// BPF, for one, does not note what its spill code accesses.
    fn is_unannotated_spill(&self) -> bool {
        self.slot.is_some() && self.statement.memory.is_empty()
    }

    pub fn stores(&self) -> bool {
        self.statement.memory.contains("store ")
            || self.is_unannotated_spill() && self.statement.results == 0
    }

    /// Without the plugin, a dump does not tell an argument's memory from that behind any other pointer.
    pub fn may_be_indirect(&self) -> bool {
        let memory = self.statement.memory;
        !memory.is_empty() && ![" @", "jump-table"].iter().any(|it| memory.contains(it))
    }

    /// A constant that is folded into a load from the pool gets no note of that access.
    pub fn reads_constant_pool(&self) -> bool {
        self.statement.others().any(|it| it.contains("%const."))
    }

    pub fn writes_slot(&self) -> bool {
        self.is_unannotated_spill() && self.stores()
            || self.slot.is_some_and(|it| self.statement.written_slots().contains(&it))
    }

    /// Whether it makes one result out of no allocated register, as a constant does.
    pub fn is_nullary(&self) -> bool {
        matches!(self.tracked[..], [(_, only)] if only.is_def && !only.is_implicit())
    }

    /// Greedy adds and deletes copies and constants, and no other instruction.
    pub fn comes_and_goes(&self) -> bool {
        let memory = self.statement.memory;
        let is_constant = memory.is_empty()
            || ["invariant", "constant-pool", "from got", "%fixed-stack"]
                .iter()
                .any(|it| memory.contains(it));
        self.kind == Kind::Copy || self.is_nullary() && is_constant
    }

    fn key(&self, file: &RegisterFile) -> String {
        let (opcode, memory) = (self.statement.opcode(), self.statement.memory);
        let sources = self.outline.splitn(3, ' ').nth(2).unwrap_or_default();
        // x86 takes another opcode for a constant where the flags are live.
        let flagless = file.machine.file.flagless.get(opcode).cloned();
        flagless.unwrap_or_else(|| format!("{opcode} {sources} {memory}").trim_end().into())
    }

    pub fn mask(&self) -> Option<&'a str> {
        self.statement.mask()
    }
}
