//! Asks llc for a target's facts, by compiling an empty function with the plugin.

use super::machine::{self, Machine, TargetFacts};
use super::tool::{Failure, Tool, run};
use super::{Tools, plugin};
use crate::alloc::Control;

const EMPTY_FUNCTION: &str = "define void @f() {\n  ret void\n}\n";

/// The text of a machine file, from what llc knows of the triple and from `notes`.
pub fn machine_file(
    triple: &str,
    notes: Option<&Machine>,
    tools: &Tools,
    control: &Control,
) -> Result<String, Failure> {
    let text = facts_text(triple, tools, control)?;
    let facts = TargetFacts::read(&text).ok_or("the plugin's facts are garbled")?;
    Ok(machine::generated(&facts, notes).map_err(|it| it.cause)?)
}

pub(super) fn facts_text(
    triple: &str,
    tools: &Tools,
    control: &Control,
) -> Result<String, Failure> {
    let llc = Tool::candidates("llc", tools.llc.as_deref(), None)?.remove(0);
    let plugin = plugin::for_tool(&llc, control)?;
    let mut command = llc.command();
    command.args([&format!("-mtriple={triple}"), "-o", "-", "-load"]).arg(plugin);
    let advise =
        |it: Failure| Failure { cause: format!("{} (--llc names another)", it.cause), ..it };
    let printed = run(command.args(&tools.options), EMPTY_FUNCTION.as_bytes(), control)
        .map_err(advise)?
        .stderr;
    let span = TargetFacts::span(&printed).ok_or("llc does not run greedy for this target")?;
    Ok(printed[span].into())
}
