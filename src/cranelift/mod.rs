//! All that is particular to Cranelift: running wasmtime, and reading what regalloc2 logs.
//!
//! A function's results become a [`Pair`], and the decisions before them, if they were logged, a [`Trace`].
//! docs/cranelift.md describes its use.

mod emitted;
mod frequency;
mod machine;
mod pairing;
mod results;
mod sections;
mod trace;
pub mod wasmtime;

pub use self::machine::Isa;
use self::machine::Machine;
use self::results::Results;
pub use self::sections::{is_log, sections};
use crate::formats::Fault;
use crate::pair::{Pair, Posed, Terms};
use crate::trace::Trace;

const UNKNOWN_MACHINE: &str = "The log does not tell the machine, so only the registers that this function \
                               uses are known; --target names x86_64, aarch64 or riscv64";
pub const NO_RESULTS: &str = "this log has no results of regalloc2's; give wasmtime `-C cranelift-regalloc_verbose_logs=true`";
const CONTRADICTED: &str = "The trace in this log does not end in its results, so it is left out";

pub struct Read {
    pub posed: Posed,
    pub trace: Option<Trace>,
    pub caveats: Vec<String>,
}

/// `text` is one of a log's [`sections`].
pub fn read(name: &str, text: &str, isa: Option<Isa>) -> Result<Read, Fault> {
    let results = Results::read(text)?;
    let machine = Machine::of(isa, &results);
    let posed = pairing::pair(name, &results, &machine)?.posed(Terms::Logs)?;
    let trace = trace::is_in(text).then(|| trace::read(text, &results, &machine, &posed));
    let caveats =
        [(machine.isa.is_none(), UNKNOWN_MACHINE), (matches!(trace, Some(None)), CONTRADICTED)];
    let caveats = caveats.into_iter().filter(|it| it.0).map(|it| it.1.into()).collect();
    Ok(Read { posed, trace: trace.flatten(), caveats })
}

/// The same function in the text form's terms.
pub fn pair(name: &str, text: &str, isa: Option<Isa>) -> Result<Pair, Fault> {
    let results = Results::read(text)?;
    pairing::pair(name, &results, &Machine::of(isa, &results))
}

#[cfg(test)]
mod tests;
