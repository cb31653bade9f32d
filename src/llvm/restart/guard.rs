//! Finds the functions that do not survive the way through machine IR, with no list of what that
//! loses: llc is stopped after its own allocation and started again, and must then give the code
//! that the compiler gives in one run.

use std::collections::{HashMap, HashSet};

use itertools::Itertools;

use super::draft::{Draft, Fate, Reason};
use crate::alloc::Control;
use crate::llvm::assembly::{Assembly, Piece};
use crate::llvm::mir::module::{Document, Module};
use crate::llvm::{Build, FileType};
use crate::process::Failure;
use crate::text::shortened;

/// The last pass that needs what the allocator knew.
const LAST_OF_ALLOCATION: &str = "machinelicm";

pub struct Findings {
    /// By symbol: what goes wrong.
    pub casualties: HashMap<String, String>,
    /// Whether all that stands outside the functions comes through too.
    pub is_data_intact: bool,
}

/// `build` starts from the LLVM IR of `module`. The functions in `excused` are not tried.
pub fn examine(
    build: &Build,
    module: &Module,
    excused: &HashSet<String>,
    control: &Control,
) -> Result<Findings, Failure> {
    let mut builds = build.comparable();
    let mut findings = compare(&builds.next().expect("there is one"), module, excused, control)?;
    // What is lost shows in every comparison.
    while let Some(build) = builds.next().filter(|_| !findings.casualties.is_empty()) {
        let symbols = module.functions.iter().map(Document::symbol);
        let cleared = symbols.filter(|it| !findings.casualties.contains_key(it)).collect();
        let again = compare(&build, module, &cleared, control)?.casualties;
        findings.casualties.retain(|symbol, _| again.contains_key(symbol));
    }
    Ok(findings)
}

fn compare(
    build: &Build,
    module: &Module,
    excused: &HashSet<String>,
    control: &Control,
) -> Result<Findings, Failure> {
    let (uninterrupted, restarted) = std::thread::scope(|scope| {
        let uninterrupted = scope.spawn(|| build.uninterrupted(FileType::Assembly, control));
        let restarted = restart(build, module, excused, control);
        (uninterrupted.join().expect("it does not panic"), restarted)
    });
    let (uninterrupted, Restarted { assembly, mut casualties }) =
        (uninterrupted?.text(), restarted?);
    let [expected, found] = [&uninterrupted, &assembly].map(|it| Assembly::new(it));
    let [expected_functions, found_functions] = [&expected, &found].map(Assembly::functions);
    for symbol in module.functions.iter().map(Document::symbol).filter(|it| !excused.contains(it)) {
        let [old, new] = [&expected_functions, &found_functions].map(|it| it.get(printed(&symbol)));
        if let Some(cause) = difference(old.copied(), new.copied()) {
            casualties.entry(symbol).or_insert(cause);
        }
    }
    let is_data_intact = expected.essence_of_data() == found.essence_of_data()
        && expected_functions.len() == found_functions.len();
    Ok(Findings { casualties, is_data_intact })
}

/// A symbol as assembly names it: without the mark that forbids mangling.
pub fn printed(symbol: &str) -> &str {
    symbol.trim_start_matches('\u{1}')
}

struct Restarted {
    assembly: String,
    casualties: HashMap<String, String>,
}

fn restart(
    build: &Build,
    module: &Module,
    excused: &HashSet<String>,
    control: &Control,
) -> Result<Restarted, Failure> {
    let stop = [format!("-stop-after={LAST_OF_ALLOCATION}")];
    let flags = stop.into_iter().chain(flags_to_watch_local_blocks(module)).collect_vec();
    let output = build.run(&flags.iter().map(String::as_str).collect_vec(), control)?;
    let (with_block, text) = (users_of_local_blocks(&output.stderr), output.text());
    let allocated = Module::new(&text);
    let fates = allocated.functions.iter().map(|it| Fate::Written(it.text.into())).collect();
    let mut draft = Draft { module: &allocated, fates };
    let block = "machine IR does not record that its locals are laid out as one block";
    draft.keep(|it| with_block.contains(&it.symbol()).then(|| Reason::new(it, block, true)));
    draft.keep(|it| excused.contains(&it.symbol()).then(|| Reason::new(it, "", true)));
    let reason = |function: &Document, complaint: &str| {
        let cause = format!("llc cannot go on from its own machine IR ({complaint})");
        Reason::new(function, &cause, true)
    };
    let start = format!("-start-after={LAST_OF_ALLOCATION}");
    let assembly = draft.assembly(build, &[&start], reason, control).map_err(|_| "stopped")?;
    let casualties = draft.kept().map(|(function, reason)| (function.symbol(), reason.cause()));
    Ok(Restarted {
        assembly: assembly.unwrap_or_default(),
        casualties: casualties.filter(|it| !excused.contains(&it.0)).collect(),
    })
}

fn difference(expected: Option<&Piece>, found: Option<&Piece>) -> Option<String> {
    let Some((expected, found)) = expected.zip(found) else {
        return Some("its code cannot be found in the assembly, to be compared".into());
    };
    let pairs = expected.essence().into_iter().zip_longest(found.essence());
    let (old, new) = pairs.map(|it| it.or_default()).find(|(old, new)| old != new)?;
    let [old, new] = [old, new].map(|it| shortened(&it, 48));
    Some(format!("a restarted llc changes even LLVM's own code for it (`{old}` becomes `{new}`)"))
}

/// Where LLVM reaches several locals from one base register, they must keep their distances. A
/// restarted llc lays them out anew, which may come out right for LLVM's spills and wrong for ours.
/// So the pass is watched: it adds instructions exactly when it does that.
fn flags_to_watch_local_blocks(module: &Module) -> Vec<String> {
    let candidates = module.functions.iter().filter(|it| it.text.contains("local-offset:"));
    let symbols = candidates.map(Document::symbol).collect_vec();
    if symbols.is_empty() {
        return Vec::new();
    }
    let list = symbols.join(",");
    let can_filter = list.len() < 30_000 && symbols.iter().all(|it| !it.contains([',', '\0']));
    let dumps = ["before", "after"].map(|it| format!("-print-{it}=localstackalloc"));
    dumps.into_iter().chain(can_filter.then(|| format!("-filter-print-funcs={list}"))).collect()
}

fn users_of_local_blocks(dumps: &str) -> HashSet<String> {
    let length = |dump: &str| {
        let symbol = dump.lines().next()?.rsplit_once(": ")?.0.to_owned();
        Some((symbol, dump.lines().take_while(|it| !it.starts_with("# End machine code")).count()))
    };
    let lengths = dumps.split("# Machine code for function ").skip(1).filter_map(length);
    lengths.tuples().filter(|(before, after)| before != after).map(|(before, _)| before.0).collect()
}
