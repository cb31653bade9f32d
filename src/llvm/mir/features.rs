//! What a function may use of its machine, and the registers that LLVM withholds from it.

use std::collections::HashSet;

use itertools::Itertools;

use super::module::{Body, Document, Module};
use super::yaml::field;
use crate::llvm::machine::{Family, Machine, Names};
use crate::llvm::options::run_line_option;

/// Any of these makes LLVM keep a frame pointer.
const FRAME_FLAGS: [&str; 7] = [
    "isFrameAddressTaken",
    "hasOpaqueSPAdjustment",
    "callsEHReturn",
    "callsUnwindInit",
    "hasEHFunclets",
    "hasStackMap",
    "hasPatchPoint",
];

#[derive(Clone)]
pub struct Features<'a> {
    /// The triple, the function's attributes, and the features that its code implies.
    text: String,
    /// Its opcodes and register classes.
    used: HashSet<&'a str>,
    head: &'a str,
    /// In bytes. A slot that wants more makes LLVM realign the stack, with a frame pointer.
    pub stack_alignment: usize,
}

impl<'a> Features<'a> {
    pub fn of(machine: &Machine, module: &Module, document: Document, body: &Body<'a>) -> Self {
        let parts = [module.triple(), run_line_option(module.preamble, "-mattr")];
        let text = parts.into_iter().flatten().chain(module.attributes(document)).join(" ");
        let features = Features::stated(machine, text, body);
        let stack_alignment = module.stack_alignment().unwrap_or(features.stack_alignment);
        Features { stack_alignment, ..features }
    }

    /// `text` has the triple and the features.
    pub fn stated(machine: &Machine, text: String, body: &Body<'a>) -> Self {
        let opcodes = body.statements.iter().map(|it| it.opcode());
        let mut features = Features {
            text,
            used: opcodes.chain(body.classes().into_values()).collect(),
            head: body.head,
            stack_alignment: 0,
        };
        // A `target-cpu` implies features that the attributes need not list.
        for (feature, signs) in &machine.file.implied_by.0 {
            if features.shows(signs) {
                features.text += &format!(" {feature}");
            }
        }
        let usual = machine.file.stack_alignment.0.iter().find(|it| features.has(&it.0));
        features.stack_alignment = usual.map_or(16, |it| it.1);
        features
    }

    /// As the first release found them, which its recordings rest on.
    pub fn of_first_release(&self, module: &Module, document: Document) -> Self {
        let is_plain = !document.name.contains(|c: char| "\\'\"".contains(c) || !c.is_ascii());
        let group = module.attributes(document).filter(|it| it.starts_with("attributes #"));
        let text = module.triple().into_iter().chain(group.filter(|_| is_plain)).join(" ");
        let is_small = text.contains("-none-eabi") || text.starts_with("arm");
        Features { text, stack_alignment: if is_small { 8 } else { 16 }, ..self.clone() }
    }

    pub fn has(&self, text: &str) -> bool {
        self.text.contains(text)
    }

    fn is_set(&self, flag: &str) -> bool {
        field(self.head, flag) == Some("true")
    }

    /// Whether one of the signs is there: a `+feature` or `-feature`, a flag of the function's head, an opcode or
    /// a class. A `*` stands for any ending.
    pub fn shows(&self, signs: &Names) -> bool {
        let is_stated = |sign: &String| {
            sign.starts_with(['+', '-']) && self.has(sign)
                || sign.starts_with("has") && self.is_set(sign)
        };
        self.used.iter().any(|it| signs.matches(it)) || signs.0.iter().any(is_stated)
    }

    /// Our reading of each target's `getReservedRegs` and `hasFP`. It may withhold too many; where
    /// it withholds too few, llc's verifier says so when the function is written back.
    pub fn reserved(&self, machine: &Machine) -> HashSet<Family> {
        let file = &machine.file;
        let alignment = field(self.head, "maxAlignment").and_then(|it| it.parse().ok());
        let is_realigned = alignment.unwrap_or(0) > self.stack_alignment
            || self.has("\"stackrealign\"")
            || self.has("alignstack") && !machine.is_first_version();
        let is_dynamic =
            self.head.contains("type: variable-sized") || self.is_set("hasOpaqueSPAdjustment");
        let asked = self.text.split("\"frame-pointer\"=").nth(1);
        let has_frame = asked.is_some_and(|it| !it.starts_with("\"none\""))
            || is_realigned
            || is_dynamic
            || FRAME_FLAGS.into_iter().any(|it| self.is_set(it));
        let lacking = file.only_with.0.iter().filter(|it| !self.has(&it.0));
        let barring = file.not_with.0.iter().filter(|it| self.has(&it.0));
        let pointers = [(has_frame, &file.frame_pointer), (is_dynamic, &file.base_pointer)];
        let pointers = pointers.into_iter().filter(|it| it.0).map(|it| it.1);
        let lists = lacking.chain(barring).map(|it| &it.1).chain(pointers);
        // clang's -ffixed-x20 becomes +reserve-x20.
        let fixed = self.text.split("+reserve-").skip(1).filter(|_| !machine.is_first_version());
        let fixed = fixed.filter_map(|it| it.split(|c: char| !c.is_ascii_alphanumeric()).next());
        let fixed = fixed.filter_map(|name| Some(machine.find(name)?.family));
        lists.flat_map(|it| machine.families(it)).chain(fixed).collect()
    }
}
