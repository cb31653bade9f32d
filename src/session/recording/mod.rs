//! Recordings: the input and its problem, the interventions by name, and the decisions that followed.
//!
//! Opening one applies and verifies its decisions and calls no strategy, so it gives the same
//! result in every release. docs/formats.md describes the file.

mod codec;
#[cfg(any(fuzzing, test))]
mod damage;
mod open;
mod problems;
mod rerun;
mod version_1;

use std::fmt::Write;

use itertools::Itertools;
use serde::Deserialize;

#[cfg(any(fuzzing, test))]
pub use self::damage::with_damaged_problem;
pub use self::open::Circumstances;
use self::problems::{Problems, Search};
use super::history::{BranchId, Fork};
use super::intervention::{as_intervention, word_for};
use super::{Session, Setup};
use crate::alloc::Control;
use crate::formats::Format;
use crate::formats::ron_text::quoted;
use crate::graph::Weight;
use crate::model::Costs;

const VERSION: u32 = 2;
const SEAL: &str = "    seal: ";
const DECISIONS_PER_LINE: usize = 12;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Recording {
    version: u32,
    name: String,
    format: Format,
    function: Option<String>,
    target: Option<String>,
    source: Option<String>,
    spiller: Option<String>,
    splitter: Option<String>,
    k: Option<usize>,
    strategy: String,
    costs: Option<Costs>,
    /// The run that the timeline leads to, unless it is the last.
    leaf: Option<usize>,
    position: usize,
    #[serde(default)]
    breakpoints: Vec<String>,
    #[serde(default)]
    dormant: Vec<(usize, String)>,
    runs: Vec<RunEntry>,
    input_digest: String,
    input: String,
    /// Beside dumps: the same code as llc can take it up again.
    machine_ir: Option<String>,
    /// Of a program, from version 2 on.
    problem: Option<Vec<String>>,
    /// The digest of all that stands before it.
    seal: Option<String>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct RunEntry {
    name: Option<String>,
    /// The run that it branches from, unless that is the one before.
    parent: Option<usize>,
    /// The run that undo returns to, unless that is the parent.
    undo: Option<usize>,
    /// The parent's step, and the command given there. The first run has none.
    after: Option<(usize, String)>,
    #[serde(default)]
    carried: usize,
    /// Absent if the run was not taken to its end.
    cost: Option<Weight>,
    /// With a problem: the index of the program in it, unless the run is the compiler's.
    program: Option<usize>,
    /// Of `best` or `repair`: the index of its allocation in the problem.
    search: Option<usize>,
    /// With a problem: the run's own, and the commands that give its constraints.
    strategy: Option<String>,
    #[serde(default)]
    constraints: Vec<String>,
    /// Only in version 1.
    spill_code: Option<Vec<String>>,
    #[serde(default)]
    notes: Vec<(usize, String)>,
    #[serde(default)]
    bookmarks: Vec<(usize, String)>,
    decisions: Vec<String>,
}

impl Session {
    pub fn record(&self) -> String {
        self.record_with(self.input.code().and_then(|it| it.toolchain.machine_ir.as_deref()))
    }

    /// With what it takes to write an allocation of a source as code, which runs the compiler.
    pub fn record_in_full(&self, control: &Control) -> String {
        self.own_syntax().into_iter().for_each(|it| self.make_assembly(it, control));
        let dumps = self.input.code().filter(|it| it.format == Format::Dump);
        match dumps.and_then(|it| it.for_restart(control).ok()) {
            Some(code) => self.record_with(Some(&code.text)),
            None => self.record(),
        }
    }

    fn record_with(&self, machine_ir: Option<&str>) -> String {
        let mut text = format!("Recording(\n    version: {VERSION},\n");
        let mut field = |name: &str, value: String| _ = writeln!(text, "    {name}: {value},");
        field("name", quoted(&self.input.name));
        field("format", ron::to_string(&self.input.format).expect("a format has a name"));
        if let Some(code) = self.input.code() {
            code.function.iter().for_each(|name| field("function", quoted(name)));
            code.target.iter().for_each(|text| field("target", raw_string(text)));
            code.source.iter().for_each(|text| field("source", raw_string(text)));
            let root = self.history[BranchId::new(0)].setup.program.as_ref();
            let choices = root.map(|it| &it.prepared.choices);
            let spiller = choices.map(|it| it.spiller).or(self.options.spiller);
            let splitter = choices.map(|it| it.splitter).or(self.options.splitter);
            spiller.iter().for_each(|it| field("spiller", quoted(&word_for(it))));
            splitter.iter().for_each(|it| field("splitter", quoted(&word_for(it))));
        }
        if let Some(k) = self.options.k {
            field("k", k.to_string());
        }
        field("strategy", quoted(&self.options.strategy.to_string()));
        if self.options.costs != Costs::default() {
            field("costs", ron::to_string(&self.options.costs).expect("it is plain numbers"));
        }
        if self.history.ids().last() != Some(self.history.leaf_id()) {
            field("leaf", self.history.leaf_id().index().to_string());
        }
        field("position", self.position().to_string());
        if !self.breakpoints.is_empty() {
            field("breakpoints", list(self.breakpoints.iter().map(|it| quoted(&it.to_string()))));
        }
        if !self.leftovers.dormant().is_empty() {
            let entry = |it: &super::reload::Dormant| {
                format!("({}, {})", it.after, quoted(&it.intervention.to_string()))
            };
            field("dormant", list(self.leftovers.dormant().iter().map(entry)));
        }
        let mut problems =
            Problems { compiled: self.input.compiled().cloned(), ..Problems::default() };
        field("runs", list(self.history.ids().map(|id| self.record_run(id, &mut problems))));
        // Dumps are long, and the problem has all that they tell.
        let input = if self.input.format.is_printed() { "" } else { &self.input.text };
        field("input_digest", quoted(&digest(input)));
        field("input", raw_string(input));
        machine_ir.into_iter().for_each(|text| field("machine_ir", raw_string(text)));
        let of_gcc = self.input.ira().map(|_| problems::pack(&self.input.text));
        if let Some(lines) = of_gcc.or_else(|| self.input.code().map(|_| problems.packed())) {
            field("problem", list(lines.iter().map(|it| quoted(it))));
        }
        format!("{text}{SEAL}\"{}\",\n)\n", digest(&text))
    }

    fn record_run(&self, id: BranchId, problems: &mut Problems) -> String {
        let branch = &self.history[id];
        let mut fields =
            Vec::from_iter(self.history.name(id).map(|it| format!("name: {}", quoted(it))));
        if let Some(Fork { intervention, from, previous_leaf }) = self.history.origin(id) {
            fields.extend(
                (from.branch + 1 != id).then(|| format!("parent: {}", from.branch.index())),
            );
            fields.extend(
                (*previous_leaf != from.branch).then(|| format!("undo: {}", previous_leaf.index())),
            );
            fields.push(format!("after: ({}, {})", from.step, quoted(&intervention.to_string())));
            fields.push(format!("carried: {}", branch.carried));
        }
        fields.extend(branch.outcome.as_ref().map(|it| format!("cost: {}", it.price.cost)));
        let changed = branch.priced().filter(|_| branch.setup.compiler.is_none());
        let assemblies = changed.into_iter().flat_map(|it| it.assemblies.made());
        problems.assemblies.extend(assemblies.map(|it| (id.index(), it.assembly.clone())));
        let Setup { graph, strategy, constraints, program, search, .. } = &branch.setup;
        fields
            .extend(program.as_ref().map(|it| format!("program: {}", problems.add(&it.prepared))));
        if let Some(run) = search {
            problems.searches.push(Search {
                ground: (run.ground.function.clone(), run.ground.binding.clone()),
                shown: branch.traced().cloned(),
            });
            fields.push(format!("search: {}", problems.searches.len() - 1));
        }
        if program.is_some() || search.is_some() {
            let constraints = constraints.iter().map(|&it| as_intervention(graph, it));
            let commands = constraints.chain(search.iter().flat_map(|it| it.wishes.clone()));
            let commands = commands.map(|it| quoted(&it.to_string())).join(", ");
            fields.push(format!("strategy: {}", quoted(&strategy.to_string())));
            fields.extend((!commands.is_empty()).then(|| format!("constraints: [{commands}]")));
        }

        for (name, marks) in [
            ("notes", self.marks.notes().collect_vec()),
            ("bookmarks", self.marks.bookmarks().collect()),
        ] {
            let own = marks
                .iter()
                .filter(|it| it.0.branch == id)
                .map(|it| format!("            ({}, {}),\n", it.0.step, quoted(it.1)))
                .join("");
            fields.extend((!own.is_empty()).then(|| format!("{name}: [\n{own}        ]")));
        }
        // The compiler's are in the problem.
        let decisions = branch.log.iter().filter(|_| branch.setup.compiler.is_none());
        fields
            .push(format!("decisions: {}", lines_of(&decisions.map(codec::encode).collect_vec())));
        format!("({})", fields.join(", "))
    }
}

fn lines_of(words: &[String]) -> String {
    let line = |chunk: &[String]| format!("            \"{}\",\n", chunk.join(" "));
    format!("[\n{}        ]", words.chunks(DECISIONS_PER_LINE).map(line).format(""))
}

fn list(items: impl Iterator<Item = String>) -> String {
    match items.map(|item| format!("        {item},\n")).join("") {
        none if none.is_empty() => "[]".into(),
        lines => format!("[\n{lines}    ]"),
    }
}

/// Keeps the input readable, line for line, unless it holds characters that a terminal acts on.
fn raw_string(text: &str) -> String {
    if text.contains(|c: char| c.is_control() && c != '\n' && c != '\t') {
        return quoted(text);
    }
    let hashes_after_quote = |rest: &str| rest.len() - rest.trim_start_matches('#').len();
    let fence = "#".repeat(1 + text.split('"').skip(1).map(hashes_after_quote).max().unwrap_or(0));
    format!("r{fence}\"{text}\"{fence}")
}

/// FNV-1a, which is fixed for good, where the standard library's hashers may change. White space
/// at the end of a line does not count, since editors strip it.
pub fn digest(text: &str) -> String {
    let mix = |hash: u64, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
    format!(
        "{:016x}",
        text.lines()
            .flat_map(|line| line.trim_end().bytes().chain([b'\n']))
            .fold(0xcbf2_9ce4_8422_2325, mix)
    )
}

#[cfg(test)]
mod tests;
