//! An instruction of a [`Function`](crate::Function), with the locations that its operands were given.

use crate::pair;

/// An instruction, built operand by operand.
#[derive(Clone, Debug)]
#[must_use]
pub struct Instruction(pub(super) pair::Instruction);

/// A value, what the instruction asks of its place, and where your allocator has put it.
#[derive(Clone, Debug)]
#[must_use]
pub struct Operand(pair::Operand);

impl Instruction {
    /// The opcode is any one word.
    pub fn new(opcode: &str) -> Instruction {
        Instruction(pair::Instruction { opcode: opcode.into(), ..pair::Instruction::default() })
    }

    /// Adds a result.
    pub fn writes(mut self, operand: Operand) -> Instruction {
        self.0.results.push(operand.0);
        self
    }

    /// Adds an operand that is read.
    pub fn reads(mut self, operand: Operand) -> Instruction {
        self.0.reads.push(operand.0);
        self
    }

    /// Adds a number or a symbol, which is only shown.
    pub fn literal(mut self, text: &str) -> Instruction {
        self.0.literals.push((self.0.reads.len(), text.into()));
        self
    }

    /// It overwrites these after its reads, and before it writes its results.
    pub fn clobbers(mut self, registers: &[&str]) -> Instruction {
        self.0.clobbers.extend(registers.iter().map(|&it| it.into()));
        self
    }

    /// Its first two reads may change places.
    pub fn commutes(mut self) -> Instruction {
        self.0.commutes = true;
        self
    }

    /// It has one result and no reads, and may be run again in place of keeping that.
    pub fn cheap(mut self) -> Instruction {
        self.0.is_cheap = true;
        self
    }
}

impl Operand {
    /// The location is a register, a slot such as `stack3`, or `-` for the result of a cheap
    /// instruction that is left out. Any register of the value's class is allowed.
    pub fn new(value: &str, location: &str) -> Operand {
        let location = (location != "-").then(|| pair::Location::named(location));
        Operand(pair::Operand { value: value.into(), location, ..pair::Operand::default() })
    }

    /// It must be in this class or this register; or for `stack`, in a slot.
    pub fn must_be_in(mut self, constraint: &str) -> Operand {
        self.0.constraint = Some(constraint.into());
        self
    }

    /// A slot will do as well.
    pub fn or_memory(mut self) -> Operand {
        self.0.may_fold = true;
        self
    }

    /// Of a read: it shares its location with the result at this index.
    pub fn tied_to(mut self, result: usize) -> Operand {
        self.0.tied_to = Some(result);
        self
    }

    /// Of a result: it is written before the reads are made.
    pub fn early(mut self) -> Operand {
        self.0.is_early = true;
        self
    }

    /// Of a read: it is made after the results are written.
    pub fn late(mut self) -> Operand {
        self.0.is_late = true;
        self
    }
}
