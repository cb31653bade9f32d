//! What is known to keep a function from being written back. docs/restart.md has the survey.

use crate::formats::Fault;
use crate::llvm::machine::Machine;
use crate::llvm::mir::features::Features;
use crate::llvm::mir::module::{Body, Document};
use crate::llvm::mir::successors;
use crate::llvm::mir::syntax::Statement;
use crate::llvm::mir::yaml::field;

/// These make tables that say where LLVM's allocation put things.
const WITH_TABLES: [&str; 5] =
    ["STACKMAP", "PATCHPOINT", "STATEPOINT", "FAULTING_OP", "LOCAL_ESCAPE"];

/// State of the compiler that machine IR does not record. llc would read such a function without
/// complaint, and make a broken program, whoever allocated it. This much shows even where the body
/// cannot be read.
pub fn unrecorded_in_text(document: Document) -> Option<Fault> {
    let is_pad = |line: &str| {
        line.trim_start().starts_with("bb.")
            && ["landing-pad", "ehfunclet"].iter().any(|it| line.contains(it))
    };
    let pad = document.text.lines().position(is_pad).map(|it| (it, "its exception tables"));
    let protector = field(document.text, "stackProtector").filter(|it| it.contains('%'));
    let (line, what) =
        pad.or(protector.map(|_| (0, "which buffers go beside the stack protector")))?;
    Some(unrecorded_fault(document.line + line, what))
}

/// More of that.
pub fn unrecorded(body: &Body, machine: &Machine, features: &Features) -> Option<Fault> {
    if let Some(fault) = allocated_already(body) {
        return Some(fault);
    }
    let cause = |statement: &Statement| match statement.opcode() {
        opcode if machine.file.pushes.has(opcode) => {
            Some("that arguments are pushed; make it with -no-x86-call-frame-opt")
        }
        opcode if WITH_TABLES.contains(&opcode) => Some("what its stack maps need"),
        opcode if opcode.contains("SjLj") || opcode.contains("sjlj") => {
            Some("where `__builtin_longjmp` arrives")
        }
        "INLINEASM_BR"
            if statement.targets().next().is_some()
                && statement.others().any(|it| it.contains(":l}")) =>
        {
            Some("the labels of `asm goto`")
        }
        _ => None,
    };
    let in_code = body.statements.iter().find_map(|it| Some((it.line, cause(it)?)));
    let of_machine = machine.file.unrecorded.0.iter().find(|it| features.shows(&it.1));
    let (line, what) = in_code.or(of_machine.map(|it| (body.blocks[0].line, &*it.0)))?;
    Some(unrecorded_fault(line, what))
}

pub fn allocated_already(body: &Body) -> Option<Fault> {
    let is_late = |it: &&Statement| {
        it.registers().any(|it| it.has("renamable")) || it.head.contains("frame-destroy")
    };
    let cause = "this is allocated already; use llc -stop-before=register-coalescer";
    body.statements.iter().find(is_late).map(|it| Fault::new(it.line, cause))
}

fn unrecorded_fault(line: usize, what: &str) -> Fault {
    Fault::new(line, format!("machine IR does not record {what}"))
}

/// What LLVM could allocate from this machine IR, and we cannot.
pub fn unsupported(body: &Body, machine: &Machine, features: &Features) -> Option<Fault> {
    let inferred = successors::inferred(body, machine);
    let unseen = inferred.iter().position(|it| !it.is_empty());
    if let Some(block) = unseen.filter(|_| machine.is_first_version()) {
        let cause = "with a target of version 1, this block must state its `successors`";
        return Some(Fault::new(body.blocks[block].line, cause));
    }
    let (what, _) = machine.file.unsupported.0.iter().find(|it| features.shows(&it.1))?;
    Some(Fault::new(body.blocks[0].line, format!("regscope cannot write {what}")))
}
