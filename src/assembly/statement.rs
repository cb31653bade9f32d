//! What can be told of an instruction from its text, in the same terms for assembly and for a step.

use std::collections::{HashMap, HashSet};

use itertools::Itertools;

use super::{Line, Syntax};
use crate::model::{Action, BlockId, Location, Problem, Step, Unit};

const STACK_POINTERS: [&str; 3] = ["rsp", "esp", "sp"];
/// Each points into the frame unless allocation may hand it out.
const FRAME_POINTERS: [&str; 9] = ["rbp", "ebp", "rbx", "esi", "x29", "x19", "s0", "r7", "r11"];
const MOVES: [&str; 9] = ["mv", "fmv", "mr", "fmr", "lr", "lgr", "ldr", "ler", "vlr"];
/// These load or store several registers at once.
const MULTIPLE: [&str; 9] = ["ldp", "stp", "ldm", "stm", "ldrd", "strd", "push", "vpush", "vstm"];

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Effect {
    Move,
    Reload,
    Store,
    Other,
}

#[derive(Clone, Debug)]
pub struct Statement<'a> {
    pub effect: Effect,
    /// Each by its first unit. A move has its destination first, and the others are in order.
    pub registers: Vec<Unit>,
    /// A mnemonic, or an opcode.
    pub operation: &'a str,
    /// Its numbers and symbols.
    pub constants: Vec<&'a str>,
    pub source_line: Option<usize>,
    pub is_on_stack: bool,
    /// Of a step that has an operand in a spill slot.
    is_folded: bool,
}

/// Names and numbers, without the marks that a syntax puts around them.
pub fn words(text: &str) -> impl Iterator<Item = &str> {
    let is_mark = |it: char| !it.is_alphanumeric() && !"_.".contains(it);
    text.split(is_mark).filter(|it| !it.is_empty())
}

pub struct Reader<'a> {
    problem: &'a Problem,
    /// Of the registers that allocation may hand out.
    units: HashSet<Unit>,
    known: HashMap<String, Option<Unit>>,
}

impl<'a> Reader<'a> {
    pub fn new(problem: &'a Problem) -> Self {
        let classes = problem.classes.iter().map(|it| &it.registers);
        let handed_out = problem.banks.iter().chain(classes).flatten();
        let units = handed_out.flat_map(|&it| &problem.registers[it].lanes).map(|it| it.0);
        Reader { problem, units: units.collect(), known: HashMap::new() }
    }

    /// As in `v0.4s`, a suffix is passed over.
    fn unit(&mut self, word: &str) -> Option<Unit> {
        let name = word.split('.').next().filter(|it| it.starts_with(char::is_lowercase))?;
        if !self.known.contains_key(name) {
            let id = self.problem.find_register(name);
            let unit = id.and_then(|it| Some(self.problem.registers[it].lanes.first()?.0));
            self.known.insert(name.into(), unit.filter(|it| self.units.contains(it)));
        }
        self.known[name]
    }

    fn operands<'t>(&mut self, text: &'t str) -> (Vec<Unit>, Vec<&'t str>) {
        words(text).partition_map(|word| match self.unit(word) {
            Some(unit) => itertools::Either::Left(unit),
            None => itertools::Either::Right(word),
        })
    }

    pub fn of_line<'t>(&mut self, line: &'t Line, syntax: Syntax) -> Statement<'t> {
        let (mnemonic, operands) = (line.mnemonic(), line.operands());
        let (mut registers, constants) = self.operands(operands);
        let is_in_memory = operands.contains(['(', '[']);
        let is_base = |it: &&str| STACK_POINTERS.contains(it) || FRAME_POINTERS.contains(it);
        let is_on_stack = line.is_spill_code == Some(true)
            || is_in_memory && constants.iter().any(is_base)
            || mnemonic.contains("push");
        let is_move = mnemonic.contains("mov") && !mnemonic.starts_with("cmov")
            || mnemonic.starts_with("vmv")
            || MOVES.contains(&mnemonic.split('.').next().unwrap_or_default())
            || mnemonic == "vorr" && registers.get(1) == registers.get(2);
        let effect = if mnemonic.contains("push") {
            Effect::Store
        } else if is_on_stack && line.is_spill_code != Some(false) {
            access(mnemonic, operands, syntax)
        } else if is_move && !is_in_memory && registers.iter().dedup().count() == 2 {
            Effect::Move
        } else {
            Effect::Other
        };
        if syntax == Syntax::Att {
            registers.reverse();
        }
        let registers = ordered(registers, effect);
        let source_line = line.source_line;
        let (operation, is_folded) = (mnemonic, false);
        Statement { effect, registers, operation, constants, source_line, is_on_stack, is_folded }
    }

    pub fn of_step<'t>(&mut self, step: &Step, text: &'t str, block: BlockId) -> Statement<'t>
    where
        'a: 't,
    {
        let problem = self.problem;
        let (named, mut constants) = self.operands(text);
        let unit = |it: Location| Some(problem.registers[it.register()?].lanes.first()?.0);
        let in_slot = step.action.locations().any(|it| it.slot_number().is_some());
        let instruction = step.action.instruction(block).map(|it| problem.instruction(it));
        let (effect, registers) = match step.action {
            Action::Transfer { to, from } => {
                constants.clear();
                let effect = match (to.register(), from.register()) {
                    (Some(_), Some(_)) => Effect::Move,
                    (Some(_), None) => Effect::Reload,
                    _ => Effect::Store,
                };
                (effect, [to, from].into_iter().filter_map(unit).collect())
            }
            Action::Save(id) => (Effect::Store, Vec::from_iter(unit(Location::Register(id)))),
            // The text of a folded call names its arguments, which its assembly does not.
            _ if in_slot && instruction.is_some_and(|it| it.is_call()) => {
                (Effect::Other, Vec::new())
            }
            _ => (Effect::Other, named),
        };
        let operation = match (&step.action, instruction) {
            (_, Some(own)) => &*own.opcode,
            (Action::Swap(..), _) => "xchg",
            _ => "",
        };
        Statement {
            effect,
            registers: ordered(registers, effect),
            operation,
            constants,
            source_line: step.source_line.filter(|_| effect == Effect::Other),
            is_on_stack: in_slot || text.contains("stack."),
            is_folded: in_slot,
        }
    }
}

fn ordered(mut registers: Vec<Unit>, effect: Effect) -> Vec<Unit> {
    if effect != Effect::Move {
        registers.sort();
    }
    registers.dedup();
    registers
}

/// What an instruction with an operand on the stack does.
fn access(mnemonic: &str, operands: &str, syntax: Syntax) -> Effect {
    let starts = |prefixes: &[&str]| prefixes.iter().any(|it| mnemonic.starts_with(it));
    let is_extension = starts(&["movz", "movsx"]) || mnemonic.len() == 6 && starts(&["movs"]);
    let is_plain = starts(&["mov", "vmov", "kmov"]) && !is_extension;
    let ends_in_number = operands.rsplit(' ').next().is_some_and(|it| it.parse::<i64>().is_ok());
    match syntax {
        Syntax::Sole if starts(&["l", "fl", "vl"]) => Effect::Reload,
        Syntax::Sole if starts(&["s", "fs", "vs"]) => Effect::Store,
        Syntax::Att if is_plain && operands.starts_with('%') => Effect::Store,
        Syntax::Att if is_plain && !operands.starts_with('$') => Effect::Reload,
        Syntax::Intel if is_plain && operands.ends_with(']') => Effect::Reload,
        Syntax::Intel if is_plain && !ends_in_number => Effect::Store,
        _ => Effect::Other,
    }
}

impl Statement<'_> {
    /// Two statements with the same key are likely one instruction.
    pub fn key(&self) -> (Effect, &[Unit]) {
        (self.effect, &self.registers)
    }

    /// How many steps one line may stand for.
    pub fn room(&self) -> usize {
        let is_multiple = MULTIPLE.iter().any(|it| self.operation.starts_with(it));
        if is_multiple { self.registers.len().max(2) } else { 1 }
    }

    /// How much a step is like a line of assembly; `None` if it cannot have become that.
    pub fn likeness(&self, line: &Statement) -> Option<u32> {
        let shared = self.registers.iter().filter(|it| line.registers.contains(it)).count();
        let all = self.registers.len() + line.registers.len() - shared;
        let overlap = (8 * shared).checked_div(all).unwrap_or(4) as u32;
        match self.effect {
            // Copy propagation renames either end.
            Effect::Move if line.effect == Effect::Move => {
                let ends = self.registers.iter().zip(&line.registers).zip([4, 2]);
                Some(ends.filter(|((a, b), _)| a == b).map(|it| it.1).sum()).filter(|&it| it > 0)
            }
            Effect::Reload | Effect::Store if line.effect == self.effect => Some(overlap),
            Effect::Other if self.is_folded && !line.is_on_stack => None,
            Effect::Other if !self.is_on_stack || line.is_on_stack || shared > 0 => {
                let stem = |text: &str| text.to_lowercase().chars().take(3).collect::<String>();
                let signs = [
                    (stem(self.operation) == stem(line.operation), 4),
                    (self.source_line.is_some() && self.source_line == line.source_line, 2),
                    (self.constants.iter().any(|it| line.constants.contains(it)), 2),
                    (self.is_on_stack && line.is_on_stack, 2),
                ];
                let sum = overlap + signs.iter().filter(|it| it.0).map(|it| it.1).sum::<u32>();
                let needed = if line.effect == Effect::Other { 6 } else { 10 };
                Some(sum).filter(|&it| it >= needed)
            }
            _ => None,
        }
    }
}
