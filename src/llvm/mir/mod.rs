//! LLVM's machine IR, before register allocation and after it. docs/llvm.md describes its use.

mod debug_info;
pub(super) mod features;
pub(super) mod frequency;
pub(super) mod import;
pub mod module;
pub(super) mod registers;
mod statement;
mod successors;
pub(super) mod syntax;
mod write;
mod yaml;

use std::path::PathBuf;

use itertools::Itertools;

use self::features::Features;
use self::import::{Imported, Stated};
use self::module::{Body, Document, Module};
use self::registers::{Convention, Registers};
use self::write::obstacles;
use super::machine::{self, Machine};
use crate::check::rewritten::verify_shape;
use crate::formats::{Fault, FunctionText, ron_text};
use crate::program::function::Function;
use crate::text::excerpt;

pub fn function_names(text: &str) -> Vec<&str> {
    Module::new(text).functions.iter().map(|it| it.name).collect()
}

/// The source file that the debug information names.
pub fn source_path(text: &str) -> Option<PathBuf> {
    debug_info::main_file(&Module::new(text))
}

/// The text of the built-in target that suits the file.
pub fn usual_target(text: &str) -> Option<&'static str> {
    machine::for_triple(Module::new(text).triple()?)
}

fn machine_for(code: FunctionText, module: &Module) -> Result<Machine, Fault> {
    let line = || ron_text::line_of(code.text, "target triple");
    let triple = module.triple();
    let text =
        code.target.or_else(|| machine::for_triple(triple?)).ok_or_else(|| {
            let known = machine::BUILT_IN.iter().map(|it| it.0).join(", ");
            let triple = triple.map_or("a file without a triple".into(), excerpt);
            Fault::new(
                line(),
                format!(
                    "there is no built-in target for {triple}; there are {known}, and --target takes a file"
                ),
            )
        })?;
    let machine = Machine::read(text)
        .map_err(|it| Fault::new(line(), format!("the target is no `Machine`: {}", it.cause)))?;
    match triple.filter(|it| !machine.suits(it)) {
        Some(triple) => Err(Fault::new(
            line(),
            format!(
                "this code is for {}, which is not among the target's `triples`; to compile for another machine, put --target=TRIPLE after `--`",
                excerpt(triple)
            ),
        )),
        None => Ok(machine),
    }
}

/// Shows `visit` one function, read.
fn with_function<T>(
    code: FunctionText,
    (module, machine): (&Module, &Machine),
    document: Document,
    visit: impl FnOnce(&Body, &Registers, Imported) -> Result<T, Fault>,
) -> Result<T, Fault> {
    let mut body = document.body()?;
    if let Some(fault) = obstacles::allocated_already(&body) {
        return Err(fault);
    }
    let features = Features::of(machine, module, document, &body);
    let mut convention = Convention::usual(machine, &features);
    if machine.is_first_version() {
        convention.reserved = features.of_first_release(module, document).reserved(machine);
    } else {
        successors::complete(&mut body, machine);
    }
    let registers = Registers::of(machine, &body, features, &convention)?;
    let sources = debug_info::source_lines(module, &body, code.source);
    let imported = import::import(document.name, &body, &registers, &Stated::default(), sources)?;
    visit(&body, &registers, imported)
}

pub fn read(code: FunctionText) -> Result<Function, Fault> {
    let module = Module::new(code.text);
    let is_wanted = |it: &&Document| code.function.is_none_or(|name| name == it.name);
    let document = module
        .functions
        .iter()
        .find(is_wanted)
        .ok_or(Fault::new(1, "there is no such machine function here"))?;
    with_function(code, (&module, &machine_for(code, &module)?), *document, |_, _, it| {
        Ok(it.function)
    })
}

/// Whether the file may stand before LLVM's passes that leave SSA form. Until those have run, it
/// does not show which operands are tied.
pub fn may_be_ssa(text: &str) -> bool {
    // llc prints every function at one stage, and at any stage a short one may look so.
    let is_ssa = |it: &Document| it.body().is_ok_and(|it| it.looks_like_ssa());
    Module::new(text).functions.iter().all(is_ssa) || is_ssa_for_sure(text)
}

pub fn is_ssa_for_sure(text: &str) -> bool {
    statement::TOO_EARLY.iter().any(|it| text.contains(&format!(" = {it} ")))
        || text.contains(" LIFETIME_START %")
}

pub fn is_printed_by_llc(text: &str) -> bool {
    Module::new(text).functions.iter().all(Document::is_printed_by_llc)
}

/// Whether two files have the same opcodes in the same order.
pub fn is_same_code(a: &str, b: &str) -> bool {
    let opcodes = |text| {
        let bodies = Module::new(text).functions.into_iter().filter_map(|it| it.body().ok());
        bodies.flat_map(|it| it.statements).map(|it| it.opcode()).collect_vec()
    };
    opcodes(a) == opcodes(b)
}

/// Writes the functions of one file.
pub struct Writer<'a> {
    code: FunctionText<'a>,
    pub module: Module<'a>,
    machine: Machine,
}

impl<'a> Writer<'a> {
    pub fn new(code: FunctionText<'a>) -> Result<Self, Fault> {
        let module = Module::new(code.text);
        if let Some(second) = module.functions.iter().duplicates_by(|it| it.name).next() {
            return Err(Fault::new(second.line, "an earlier function has this name"));
        }
        Ok(Writer { code, machine: machine_for(code, &module)?, module })
    }

    /// What llc knew of the function and machine IR does not say, as far as we can tell from it.
    pub fn unrecorded(&self, document: Document) -> Option<Fault> {
        obstacles::unrecorded_in_text(document).or_else(|| {
            let body = document.body().ok()?;
            let features = Features::of(&self.machine, &self.module, document, &body);
            obstacles::unrecorded(&body, &self.machine, &features)
        })
    }

    pub fn function(&self, document: Document, allocated: &Function) -> Result<String, Fault> {
        let write = |body: &Body, registers: &Registers, imported: Imported| {
            // A recording brings its own function, which another release may have read otherwise.
            if allocated.target != registers.target
                || verify_shape(&imported.function, allocated).is_err()
            {
                return Err(Fault::new(document.line, "the allocation is of other code than this"));
            }
            write::function(body, registers, &imported, allocated)
        };
        with_function(self.code, (&self.module, &self.machine), document, write)
    }
}

#[cfg(test)]
mod tests;
