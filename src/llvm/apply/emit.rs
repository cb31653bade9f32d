//! The user's own build, with some functions allocated by their plans.

use std::path::Path;

use itertools::Itertools;

use super::Plan;
use super::orders::{Orders, Outcome, VARIABLE};
use crate::alloc::Control;
use crate::llvm::dumping::OwnBuild;
use crate::llvm::{Emitted, FileType, Tools, plugin};
use crate::process::Failure;
use crate::text::{excerpt, printable};

/// How many failures of the compiler are laid to a function, before the file is taken to be at fault.
const MAX_GUESSES: usize = 3;

/// How the triples begin whose code the tests run.
const TESTED: [&str; 9] =
    ["x86_64", "i386", "i686", "aarch64", "arm", "thumb", "riscv", "powerpc", "s390x"];

/// A target may count on something in greedy's allocation that no check of ours knows of.
pub fn untested_warning(triple: &str) -> Option<String> {
    let is_tested = TESTED.iter().any(|it| triple.starts_with(it));
    (!is_tested).then(|| {
        format!("regscope's tests run no code for {}, so test what you build", excerpt(triple))
    })
}

pub fn kept_warning(function: &str, cause: &str) -> String {
    printable(&format!("{function} keeps LLVM's allocation: {cause}"))
}

/// A plan that LLVM does not take is left out, with a warning.
pub fn emit(
    path: &Path,
    tools: &Tools,
    plans: &[Plan],
    file_type: FileType,
    control: &Control,
) -> Result<Emitted, Failure> {
    let build = OwnBuild::new(path, None, tools, control)?;
    let plugin = plugin::for_tool(&build.tool, control)?;
    let (mut plans, mut warnings, mut guesses) = (plans.iter().collect_vec(), Vec::new(), 0);
    loop {
        let orders = Orders::write(&plans)?;
        let result = build.finishing(file_type, &plugin, (VARIABLE, orders.path()));
        control.proceed().map_err(|_| "it was stopped")?;
        let mut outcomes = orders.outcomes();
        let is_broken = |it: &Outcome| matches!(it, Outcome::Broken(_));
        let stderr = match result {
            Ok(output) if !outcomes.iter().any(is_broken) => {
                warnings.extend(refusals(&plans, &outcomes, tools)?);
                return Ok(Emitted { bytes: output.stdout, warnings });
            }
            Ok(output) => output.stderr,
            Err(failure) if outcomes.iter().any(is_broken) => failure.output,
            Err(failure) => {
                guesses += 1;
                let suspect =
                    orders.last_applied().filter(|_| guesses <= MAX_GUESSES).ok_or(failure)?;
                outcomes[suspect] = Outcome::Broken("a later pass of LLVM fails on ours".into());
                String::new()
            }
        };
        let mut outcomes = outcomes.into_iter();
        plans.retain(|plan| match outcomes.next() {
            Some(Outcome::Broken(cause)) => {
                let cause = complaint(&stderr, &plan.function)
                    .map_or(cause.clone(), |it| format!("{cause} ({it})"));
                warnings.push(kept_warning(&plan.function, &cause));
                false
            }
            _ => true,
        });
    }
}

/// The warnings of a build that is good, unless some function was not the one that was allocated.
fn refusals(plans: &[&Plan], outcomes: &[Outcome], tools: &Tools) -> Result<Vec<String>, Failure> {
    let is_interprocedural =
        tools.options.iter().any(|it| it.to_string_lossy().contains("-enable-ipra"));
    let warning = |(plan, outcome): (&&Plan, &Outcome)| {
        let news = match outcome {
            Outcome::Refused(cause) => return Some(Ok(kept_warning(&plan.function, cause))),
            Outcome::Changed if is_interprocedural => {
                let cause = "with -enable-ipra, it depends on the registers of what it calls";
                return Some(Ok(kept_warning(&plan.function, cause)));
            }
            Outcome::Changed => "is not the code that was allocated",
            Outcome::Absent => "was allocated, but this build does not have it",
            _ => return None,
        };
        let advice =
            "the source, a header or the compiler's options have changed since it was opened";
        Some(Err(format!("{} {news}: {advice}", excerpt(&plan.function)).into()))
    };
    plans.iter().zip(outcomes).filter_map(warning).collect()
}

/// The first that LLVM's verifier has of this function.
fn complaint<'a>(stderr: &'a str, function: &str) -> Option<&'a str> {
    let is_its =
        |it: &(&str, &str)| it.1.strip_prefix("- function:").map(str::trim) == Some(function);
    let (heading, _) = stderr.lines().tuple_windows().find(is_its)?;
    Some(heading.strip_prefix("*** Bad machine code: ")?.trim_end_matches([' ', '*']))
}
