//! A machine file: LLVM's names for one architecture's registers. docs/targets.md describes it.

use std::collections::HashMap;

use serde::Deserialize;

use super::{Names, for_triple};
use crate::formats::Fault;
use crate::formats::ron_text::{self, Pairs};

pub const VERSION: u32 = 2;

#[derive(Clone, Default, Deserialize)]
#[serde(rename = "Machine", default, deny_unknown_fields)]
pub struct MachineFile {
    pub version: u32,
    pub triples: Vec<String>,
    pub banks: Vec<Vec<Row>>,
    pub parts: Pairs<String, Pairs<String, Names>>,
    pub subregisters: Pairs<String, Names>,
    pub classes: Pairs<Names, Names>,
    pub masks: Pairs<Names, Names>,
    pub ignored: Names,
    pub frame_pointer: Names,
    pub base_pointer: Names,
    pub only_with: Pairs<String, Names>,
    pub not_with: Pairs<String, Names>,
    pub indirect_jumps: Names,
    pub constants: Names,
    pub steady: Names,
    pub flagless: HashMap<String, String>,
    pub store: String,
    pub load: String,
    pub jump: String,
    pub pushes: Names,
    // Version 2 adds these.
    pub stack_alignment: Pairs<String, usize>,
    pub implied_by: Pairs<String, Names>,
    pub aliases: Pairs<Names, Names>,
    pub barriers: Names,
    pub exclusive_loads: Names,
    pub exclusive_stores: Names,
    pub unrecorded: Pairs<String, Names>,
    pub unsupported: Pairs<String, Names>,
    pub conventions: Pairs<String, String>,
    pub stack_pointer: Names,
    pub fixed_products: Names,
}

/// A bank's registers at one width. The same position in another row is the same register.
#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Row {
    pub name: String,
    pub bytes: usize,
    pub registers: Names,
    /// They do not begin at the register's lowest bit, as `ah` does not.
    pub offset: bool,
    /// A feature, and the opcodes that store and load with it.
    pub spill: Vec<(String, String, String)>,
    /// The implicit operands of those opcodes.
    pub implied: Option<String>,
    /// The opcode that swaps two. Without one, a swap goes through memory.
    pub exchange: Option<String>,
}

impl MachineFile {
    pub fn read(text: &str) -> Result<Self, Fault> {
        ron_text::check_version(text, VERSION)?;
        ron_text::parse::<MachineFile>(text)?.migrated()
    }

    /// A file of version 1 takes what it could not say from the built-in one for its machine.
    fn migrated(self) -> Result<Self, Fault> {
        let built_in = self.triples.iter().find_map(|it| for_triple(it));
        let Some(text) = built_in.filter(|_| self.version < 2) else { return Ok(self) };
        let newer: MachineFile = ron_text::parse(text)?;
        Ok(MachineFile {
            stack_alignment: newer.stack_alignment,
            implied_by: newer.implied_by,
            aliases: newer.aliases,
            barriers: newer.barriers,
            exclusive_loads: newer.exclusive_loads,
            exclusive_stores: newer.exclusive_stores,
            unrecorded: newer.unrecorded,
            unsupported: newer.unsupported,
            conventions: newer.conventions,
            stack_pointer: newer.stack_pointer,
            fixed_products: newer.fixed_products,
            ..self
        })
    }
}
