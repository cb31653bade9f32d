//! A function with a compiler's own allocation of it.

use std::time::Duration;

use super::{Error, Explanation, Instruction};
use crate::formats::Fault;
use crate::input::Input;
use crate::model::Costs;
use crate::pair::{self, Block, CALLS, Kind, Location, Pair, Parameter, Statement, Successor};
use crate::text::printable;

/// A function together with your allocation of it, built in the order of its text form.
///
/// ```
/// use std::time::Duration;
/// use regscope::{Function, Instruction, Operand, Verdict};
///
/// let mut function = Function::new("twice");
/// function.add_class("int", &["r0", "r1"]);
/// function.begin_block("entry", &[]);
/// function.push(Instruction::new("arguments").writes(Operand::new("x", "r0").must_be_in("r0")));
/// function.push(Instruction::new("double").writes(Operand::new("y", "r1")).reads(Operand::new("x", "r0")));
/// function.insert_move("r0", "r1");
/// function.push(Instruction::new("return").reads(Operand::new("y", "r0").must_be_in("r0")));
/// assert_eq!(function.check()?, 1000);
///
/// let explanation = function.explain(Duration::from_secs(10))?;
/// assert_eq!((explanation.best_cost, explanation.edits[0].verdict), (0, Verdict::Avoidable));
///
/// // Save this as twice.pair, and `regscope twice.pair` shows it.
/// assert!(function.to_text()?.contains("r0 <- r1"));
/// # Ok::<(), regscope::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Function(Pair);

fn owned(names: &[&str]) -> Vec<String> {
    names.iter().map(|&it| it.into()).collect()
}

impl From<Fault> for Error {
    fn from(fault: Fault) -> Error {
        Error(printable(&format!("line {}: {}", fault.line, fault.cause)))
    }
}

impl Function {
    /// With no registers and no code yet.
    pub fn new(name: &str) -> Function {
        Function(Pair { name: name.into(), ..Pair::default() })
    }

    /// Reads the text form of one function.
    pub fn from_text(text: &str) -> Result<Function, Error> {
        Ok(Function(pair::read(text, 0)?))
    }

    /// Classes may overlap. A result that states no constraint is of the first.
    pub fn add_class(&mut self, name: &str, registers: &[&str]) {
        self.0.registers.classes.push((name.into(), owned(registers)));
    }

    /// The register is made of these units, and so overlaps every other that has one of them.
    pub fn set_units(&mut self, register: &str, units: &[&str]) {
        self.0.registers.units.push((register.into(), owned(units)));
    }

    /// Registers that operands are fixed to, and that allocation does not hand out.
    pub fn reserve(&mut self, registers: &[&str]) {
        self.0.registers.reserved.extend(owned(registers));
    }

    /// Each of these costs a save, if it is used.
    pub fn add_callee_saved(&mut self, registers: &[&str]) {
        self.0.registers.callee_saved.extend(owned(registers));
    }

    /// What follows goes into this block. The first is the entry.
    pub fn begin_block(&mut self, name: &str, parameters: &[&str]) {
        let parameters =
            owned(parameters).into_iter().map(|value| Parameter { value, class: None });
        self.0.blocks.push(Block {
            name: name.into(),
            parameters: parameters.collect(),
            ..Block::default()
        });
    }

    fn block(&mut self) -> &mut Block {
        if self.0.blocks.is_empty() {
            self.begin_block("entry", &[]);
        }
        self.0.blocks.last_mut().expect("there is one")
    }

    /// How often the block runs in one call. By default, each loop turns ten times.
    pub fn set_frequency(&mut self, runs: f64) {
        self.block().frequency = Some((runs * CALLS as f64).round() as u64);
    }

    /// The block's last instruction may lead there, with a value for each of that block's parameters.
    pub fn add_successor(&mut self, block: &str, arguments: &[&str]) {
        self.block()
            .successors
            .push(Successor { block: block.into(), arguments: owned(arguments) });
    }

    /// No block can be put on the ways out of this one, as after a computed jump.
    pub fn fix_edges(&mut self) {
        self.block().has_fixed_edges = true;
    }

    fn add(&mut self, kind: Kind) {
        self.block().statements.push(Statement { line: 0, kind });
    }

    /// Adds the function's next instruction.
    pub fn push(&mut self, instruction: Instruction) {
        self.add(Kind::Instruction(instruction.0));
    }

    /// Gives a value another name. That is no code; a move that it takes is inserted like any other.
    pub fn copy(&mut self, to: &str, from: &str) {
        self.add(Kind::Copy { to: to.into(), from: from.into() });
    }

    /// Your allocator moves, stores or reloads here. A location is a register, or a slot such as `stack3`.
    pub fn insert_move(&mut self, to: &str, from: &str) {
        self.add(Kind::Move { to: Location::named(to), from: Location::named(from) });
    }

    /// Your allocator exchanges two locations here.
    pub fn insert_swap(&mut self, a: &str, b: &str) {
        self.add(Kind::Swap(Location::named(a), Location::named(b)));
    }

    /// Your allocator runs the cheap instruction that defines the value again here.
    pub fn insert_repeat(&mut self, to: &str, value: &str) {
        self.add(Kind::Repeat { to: Location::named(to), value: value.into() });
    }

    /// As a file that the debugger opens. The lines in errors and explanations are those of this text.
    pub fn to_text(&self) -> Result<String, Error> {
        let text = self.0.to_string();
        match essence(pair::read(&text, 0)?) == essence(self.0.clone()) {
            true => Ok(text),
            false => Err(Error(
                "a name is not one plain word, or a block does not end with an instruction".into(),
            )),
        }
    }

    /// Proves that every operand gets its value on every path, and returns the cost of 1,000 calls.
    pub fn check(&self) -> Result<u64, Error> {
        let input = self.verified()?;
        let compiled = input.compiled().expect("a pair has its allocation");
        Ok(Costs::default().total(&compiled.problem, &compiled.allocation))
    }

    /// Checks the allocation, searches for the cheapest, and judges each edit, within `time_limit`.
    pub fn explain(&self, time_limit: Duration) -> Result<Explanation, Error> {
        Explanation::of(self.verified()?, time_limit).map_err(|it| Error(it.to_string()))
    }

    fn verified(&self) -> Result<Input, Error> {
        let input = Input::of_pair(&self.to_text()?)?;
        match input.compiled().and_then(|it| it.flaw.as_deref()) {
            Some(flaw) => Err(Error(printable(&format!("the checker rejects it {flaw}")))),
            None => Ok(input),
        }
    }
}

/// Without what only reading gives it.
fn essence(mut pair: Pair) -> Pair {
    (pair.line, pair.registers.registers) = (0, Vec::new());
    for block in &mut pair.blocks {
        block.line = 0;
        block.statements.iter_mut().for_each(|it| it.line = 0);
    }
    pair
}

#[test]
fn a_name_cannot_smuggle_in_code() {
    let problem = |value: &str, location: &str| {
        let mut function = Function::new("f");
        function.add_class("int", &["r0", "r1"]);
        function.push(Instruction::new("one").writes(super::Operand::new(value, "r0")));
        function.push(Instruction::new("return").reads(super::Operand::new(value, location)));
        function.check().map_err(|it| it.to_string())
    };
    assert_eq!(problem("x", "r0"), Ok(0));
    assert!(problem("x", "r1").unwrap_err().ends_with("at line 7, `return r1`: r1 may not hold x"));
    assert!(problem("x@r1, y", "r0").unwrap_err().starts_with("a name is not one plain word"));
    assert_eq!(problem("x y", "r0").unwrap_err(), "line 6: expected a value's name, found `x y`");
}
