//! What a verdict calls a problem's values, registers and instructions.

use crate::model::{Point, Problem, RegisterId, Value};

#[derive(Clone, Copy)]
pub struct Teller<'a>(pub &'a Problem);

impl Teller<'_> {
    pub fn value(self, value: Value) -> String {
        let facts = &self.0.values[value];
        facts.variable.clone().unwrap_or_else(|| facts.name.clone())
    }

    pub fn register(self, id: RegisterId) -> String {
        self.0.registers[id].name.clone()
    }

    pub fn place(self, point: Point) -> String {
        let block = &self.0.blocks[point.block];
        let near = || {
            block.instructions[point.index..]
                .iter()
                .find_map(|it| it.source_line)
                .map(|it| format!("before line {it}"))
        };
        let own = self.0.instruction(point).source_line.map(|it| format!("at line {it}"));
        own.or_else(near).unwrap_or_else(|| format!("in {}", block.name))
    }

    pub fn instruction(self, point: Point) -> String {
        let (own, block) = (self.0.instruction(point), &self.0.blocks[point.block]);
        let word = match &*own.opcode {
            _ if own.clobbers.len() > 1 => "call",
            opcode if block.successors.is_empty() && opcode.to_lowercase().contains("ret") => {
                "return"
            }
            opcode => opcode,
        };
        format!("the {word} {}", self.place(point))
    }
}
