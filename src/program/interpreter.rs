//! Runs a function, before or after allocation.
//!
//! A register is made of its units, so writing `al` changes `ax`. A unit has 64 bits, or 16 on a
//! target whose registers overlap. Memory starts as zeros, and dividing by zero gives zero. A call
//! is only recorded: its results are a hash of its name and arguments.

use std::collections::HashMap;

use itertools::Itertools;

use super::function::{Arg, Function, Instruction, Op};
use crate::target::Part;

/// What a run lets the outside see.
#[derive(Debug, Default, PartialEq)]
pub struct Behavior {
    /// One line for each print, store, call and use.
    pub effects: Vec<String>,
    /// `None` if the fuel ran out first.
    pub results: Option<Vec<u64>>,
}

/// `fuel` is how many branches may be taken.
pub fn run(function: &Function, arguments: &[u64], mut fuel: u64) -> Behavior {
    let mut machine = Machine {
        function,
        values: HashMap::new(),
        units: HashMap::new(),
        memory: HashMap::new(),
        effects: Vec::new(),
        definitions: 0,
    };
    let (mut id, mut jumps) = (Function::ENTRY, 0);
    // More jumps in a row than there are blocks can only be an endless loop.
    while jumps <= function.blocks.len() {
        let (block, mut taken) = (&function.blocks[id], 0);
        for instruction in &block.code {
            let inputs = instruction.uses.iter().map(|&it| machine.read(it)).collect_vec();
            match instruction.op {
                Op::Return => return Behavior { effects: machine.effects, results: Some(inputs) },
                Op::Branch if fuel == 0 => {
                    return Behavior { effects: machine.effects, results: None };
                }
                Op::Branch => (taken, fuel, jumps) = (usize::from(inputs[0] == 0), fuel - 1, 0),
                Op::Jump => jumps += 1,
                Op::Parameters => machine
                    .write_all(instruction, arguments.iter().copied().chain(std::iter::repeat(0))),
                _ => machine.execute(instruction, &inputs),
            }
        }
        let next = block.successors[taken];
        let source = |phi: &super::function::Phi| {
            Some((phi.result, machine.read(phi.sources.iter().find(|it| it.0 == id)?.1)))
        };
        function.blocks[next]
            .phis
            .iter()
            .filter_map(source)
            .collect_vec()
            .into_iter()
            .for_each(|(to, value)| machine.write(to, value));
        id = next;
    }
    Behavior { effects: machine.effects, results: None }
}

struct Machine<'a> {
    function: &'a Function,
    /// Of virtual registers and slots.
    values: HashMap<Arg, u64>,
    units: HashMap<usize, u64>,
    memory: HashMap<u64, u64>,
    effects: Vec<String>,
    definitions: u64,
}

fn low_bits(value: u64, bits: usize) -> u64 {
    if bits >= 64 { value } else { value & ((1 << bits) - 1) }
}

impl Machine<'_> {
    fn unit_bits(&self) -> usize {
        if self.function.target.has_aliases() { 16 } else { 64 }
    }

    fn read(&self, arg: Arg) -> u64 {
        let join = |high: u64, unit| {
            high.unbounded_shl(self.unit_bits() as u32) | self.units.get(unit).unwrap_or(&0)
        };
        match arg {
            Arg::Number(number) => number as u64,
            Arg::Reg(reg) => self.function.target.units(reg).iter().rev().fold(0, join),
            _ => self.values.get(&arg).copied().unwrap_or(0),
        }
    }

    fn write(&mut self, arg: Arg, value: u64) {
        let bits = self.unit_bits();
        match arg {
            Arg::Reg(reg) => {
                let pieces =
                    (0..).map(|index| low_bits(value.unbounded_shr(index * bits as u32), bits));
                self.units.extend(self.function.target.units(reg).iter().copied().zip(pieces));
            }
            Arg::VReg(vreg) => {
                _ = self.values.insert(arg, low_bits(value, bits * self.function.width(vreg)))
            }
            _ => _ = self.values.insert(arg, value),
        }
    }

    fn write_all(&mut self, instruction: &Instruction, values: impl IntoIterator<Item = u64>) {
        instruction
            .clobbers
            .iter()
            .for_each(|&reg| self.write(Arg::Reg(reg), 0xdead_dead_dead_dead));
        instruction.defs.iter().zip(values).for_each(|(&def, value)| self.write(def, value));
    }

    /// How many bits of `whole` lie below its part.
    fn offset(&self, whole: Arg, part: Option<Part>) -> u32 {
        let target = &self.function.target;
        let of_class = |vreg: super::function::VReg| {
            target.members(self.function.virtual_registers[vreg].class).next()
        };
        let reg =
            if let Arg::Reg(reg) = whole { Some(reg) } else { whole.vreg().and_then(of_class) };
        let below = reg.and_then(|reg| {
            target.units(reg).iter().position(|it| {
                Some(it) == target.part_of(reg, part).and_then(|it| target.units(it).first())
            })
        });
        (below.unwrap_or(0) * self.unit_bits()) as u32
    }

    fn execute(&mut self, instruction: &Instruction, inputs: &[u64]) {
        let [a, b] = [0, 1].map(|index| inputs.get(index).copied().unwrap_or(0));
        let mut effect =
            |what: &str| self.effects.push(format!("{what} {}", inputs.iter().format(", ")));
        let outputs = match &instruction.op {
            Op::Extract(part) => {
                vec![a.unbounded_shr(self.offset(instruction.uses[0], Some(*part)))]
            }
            Op::Pair => vec![
                a | b.unbounded_shl(
                    self.offset(instruction.defs[0], self.function.target.find_part("hi")),
                ),
            ],
            Op::Compute("load") => vec![self.memory.get(&a).copied().unwrap_or(0)],
            Op::Compute(name @ ("store" | "print")) => {
                effect(name);
                self.memory.extend((*name == "store").then_some((a, b)));
                Vec::new()
            }
            Op::Compute(name) => arithmetic(name, a, b),
            Op::Call(callee) => {
                effect(callee);
                let mix = |hash: u64, it: u64| {
                    (hash ^ it).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(29)
                };
                let hash = callee.bytes().map(u64::from).chain(inputs.iter().copied()).fold(1, mix);
                (0..instruction.defs.len() as u64).map(|index| mix(hash, index)).collect()
            }
            Op::Opaque => {
                if !inputs.is_empty() {
                    effect("use");
                }
                self.definitions += 0x1_0001;
                vec![self.definitions; instruction.defs.len()]
            }
            _ => inputs.to_vec(),
        };
        self.write_all(instruction, outputs);
    }
}

fn arithmetic(name: &str, a: u64, b: u64) -> Vec<u64> {
    let (quotient, remainder) = (a.checked_div(b).unwrap_or(0), a.checked_rem(b).unwrap_or(0));
    vec![match name {
        "divmod" => return vec![quotient, remainder],
        "add" => a.wrapping_add(b),
        "sub" => a.wrapping_sub(b),
        "mul" => a.wrapping_mul(b),
        "div" => quotient,
        "rem" => remainder,
        "and" => a & b,
        "or" => a | b,
        "xor" => a ^ b,
        "shl" => a << (b % 64),
        "shr" => a >> (b % 64),
        "lt" => (a < b).into(),
        "le" => (a <= b).into(),
        "eq" => (a == b).into(),
        "ne" => (a != b).into(),
        _ => a,
    }]
}
