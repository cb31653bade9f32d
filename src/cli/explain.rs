//! `explain`: the edits of the compiler's own allocation, heaviest first.

use std::cmp::Reverse;
use std::fmt::Write;
use std::path::Path;

use itertools::Itertools;
use rayon::prelude::*;
use serde::Serialize;

use super::args::{Common, ExplainArgs};
use super::output::{print, print_line, remark};
use super::report::json_line;
use super::{Exit, complain};
use crate::alloc::Control;
use crate::check::allocation::{Flaw, verify};
use crate::formats::{FileError, Format, cost_table, files};
use crate::graph::Weight;
use crate::llvm::dump::{self, Dumps};
use crate::llvm::dumping;
use crate::llvm::mir::machine::Machine;
use crate::model::{
    Action, Afterwards, Allocation, Cause, Costs, Edit, EditKind, Overlap, Problem,
};
use crate::session::Error;
use crate::text::{counted, excerpt, grouped, printable, suggestion};

#[derive(Serialize)]
struct Explanation {
    name: String,
    strategy: &'static str,
    verified: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    flaw: Option<String>,
    total_cost: Weight,
    total_lower_bound: Option<Weight>,
    total_optimal: bool,
    edits: Vec<Entry>,
}

#[derive(Serialize)]
struct Entry {
    kind: EditKind,
    value: Option<String>,
    variable: Option<String>,
    block: String,
    source_line: Option<usize>,
    frequency: Weight,
    cost: Weight,
    origin: Option<Cause>,
    overlap: Option<Overlap>,
    removed_later: bool,
    sunk_to: Option<String>,
    instruction: String,
}

pub fn explain(args: &ExplainArgs, common: &Common) -> Result<Exit, Error> {
    if !common.strategy.is_empty() || common.k.is_some() {
        return Err(Error::Usage(
            "`explain` shows the compiler's allocation, and takes no strategy or k".into(),
        ));
    }
    let costs = cost_table::load(&args.costs)?;
    let machines = match &common.target {
        Some(name) => vec![
            Machine::read(&crate::input::targets::load(name, Format::Mir)?)
                .map_err(|it| it.in_file(name))?,
        ],
        None => dump::built_in_machines(),
    };
    let (text, shown) = dumps(&args.file, common)?;
    let text = dump::uncoloured(&text);
    let functions = chosen(dump::functions(&text), common, &shown)?;
    let file = args.file.file_name().map_or(shown.clone(), |it| it.to_string_lossy().into_owned());
    let explain = |dumps: &Dumps| {
        let dump::Read { problem, allocation, .. } =
            dumps.read(&machines, "", None).map_err(|it| it.in_file(&shown))?;
        Ok(Explanation::new(format!("{file}:{}", dumps.name), &problem, &allocation, &costs))
    };
    let results: Vec<Result<Explanation, Error>> = functions.par_iter().map(explain).collect();
    let (mut explanations, errors): (Vec<_>, Vec<_>) = results.into_iter().partition_result();
    if common.json {
        explanations.iter().try_for_each(|it| print_line(json_line(it)))?;
    } else {
        explanations.sort_by_key(|it| Reverse(it.total_cost));
        print(explanations.iter().map(|it| it.text(args.top)).join("\n"))?;
    }
    let verdict =
        if explanations.iter().all(|it| it.verified) { Exit::Done } else { Exit::Negative };
    Ok(errors.iter().map(complain).fold(verdict, Exit::max))
}

/// The text, and what errors call it.
fn dumps(path: &Path, common: &Common) -> Result<(String, String), Error> {
    let (shown, text) = (files::shown(path), files::read_text(path)?);
    if dump::is_dump(&text) && !dumping::can_dump(path) {
        return Ok((text, shown));
    } else if !dumping::can_dump(path) {
        let cause = "`explain` takes C, C++, Rust, LLVM IR, or the dumps that a compiler printed";
        return Err(FileError::new(shown, cause).into());
    }
    let (tools, control) = (common.reading().tools, Control::default());
    let build =
        |function| dumping::dump(path, function, &tools, &control).map_err(|it| it.in_file(&shown));
    let mut dumped = build(common.function.as_deref())?;
    // All the names are needed to suggest one.
    if common.function.is_some() && !dump::is_dump(&dumped.text) {
        dumped = build(None)?;
    }
    dumped.caveats.into_iter().for_each(remark);
    Ok((dumped.text, format!("the dumps of {shown}")))
}

fn chosen<'a>(
    mut all: Vec<Dumps<'a>>,
    common: &Common,
    shown: &str,
) -> Result<Vec<Dumps<'a>>, Error> {
    if !all.iter().any(Dumps::has_greedy) {
        let cause =
            "LLVM's greedy allocator ran on no function; it does not run at -O0, or under -flto";
        return Err(FileError::new(shown, cause).into());
    }
    if let Some(name) = &common.function {
        let hint = suggestion(name, all.iter().map(|it| it.name));
        all.retain(|it| it.name == name);
        if all.is_empty() {
            return Err(Error::Usage(format!("no function is called {}{hint}", excerpt(name))));
        }
    }
    // The compiler makes thunks and outlined functions after allocation.
    all.retain(Dumps::has_greedy);
    Ok(all)
}

impl Explanation {
    fn new(name: String, problem: &Problem, allocation: &Allocation, costs: &Costs) -> Self {
        let flaw = verify(problem, allocation).err().map(|Flaw { site, step, cause }| {
            let place =
                step.map(|it| format!(", at `{}`", instruction(&allocation.steps(site)[it].text)));
            format!("in {}{}: {cause}", site.name(problem), place.unwrap_or_default())
        });
        let entries = allocation.edits(problem).map(|it| Entry::new(problem, &it, costs));
        Explanation {
            name,
            strategy: "compiler",
            verified: flaw.is_none(),
            flaw,
            total_cost: costs.total(problem, allocation),
            total_lower_bound: None,
            total_optimal: false,
            edits: entries.sorted_by_key(|it| Reverse(it.cost)).collect(),
        }
    }

    fn text(&self, top: usize) -> String {
        let (edits, cost) = (counted(self.edits.len(), "edit"), grouped(self.total_cost));
        let mut text = format!(
            "{}: LLVM's allocation has {edits}, at a cost of {cost} for 1,000 calls\n",
            printable(&self.name)
        );
        if let Some(flaw) = &self.flaw {
            _ = writeln!(
                text,
                "  The checker rejects it, or regscope has misread it: {}",
                printable(flaw)
            );
        }
        let shown =
            &self.edits[..if top == 0 { self.edits.len() } else { top.min(self.edits.len()) }];
        let width = shown.first().map_or(0, |it| grouped(it.cost).len());
        for entry in shown {
            _ = writeln!(text, "  {:>width$}  {}", grouped(entry.cost), printable(&entry.title()));
            for line in [&entry.instruction, &entry.reason()] {
                _ = writeln!(text, "  {:width$}    {}", "", printable(line));
            }
        }
        if let rest @ [_, ..] = &self.edits[shown.len()..] {
            let cost = grouped(rest.iter().map(|it| it.cost).fold(0, Weight::saturating_add));
            _ = writeln!(
                text,
                "  and {} more, which cost {cost}; --top 0 lists all",
                grouped(rest.len())
            );
        }
        text
    }
}

impl Entry {
    fn new(problem: &Problem, edit: &Edit, costs: &Costs) -> Self {
        let step = edit.step;
        let facts = edit.value.map(|it| &problem.values[it]);
        let saved = if let Action::Save(id) = step.action {
            Some(&problem.registers[id].name)
        } else {
            None
        };
        Entry {
            kind: edit.kind,
            value: facts.map(|it| &it.name).or(saved).cloned(),
            variable: facts.and_then(|it| it.variable.clone()),
            block: edit.block_name(problem),
            source_line: step.source_line,
            frequency: edit.frequency,
            cost: costs.of_edit(edit),
            origin: edit.cause,
            overlap: step.origin.as_ref().and_then(|it| it.overlap.clone()),
            removed_later: step.afterwards == Afterwards::Removed,
            sunk_to: match step.afterwards {
                Afterwards::SunkTo(block) => Some(problem.blocks[block].name.clone()),
                _ => None,
            },
            instruction: instruction(&step.text),
        }
    }

    fn title(&self) -> String {
        let kind = match self.kind {
            EditKind::Move => "move",
            EditKind::Store => "store",
            EditKind::Reload => "reload",
            EditKind::Folded => "folded access",
            EditKind::Remat => "rematerialisation",
            EditKind::Save => "save",
            EditKind::Swap => "swap",
            EditKind::Jump => "jump",
        };
        let subject = match (&self.variable, &self.value) {
            (Some(variable), Some(value)) => format!(" of `{variable}` ({value})"),
            (_, Some(value)) => format!(" of {value}"),
            _ => String::new(),
        };
        format!("{kind}{subject} {}", place(&self.block, self.source_line))
    }

    fn reason(&self) -> String {
        let cause = match self.origin {
            Some(Cause::Phi) => "A phi joins it with another value",
            Some(Cause::Tied) => "An instruction overwrites its operand, so that is copied first",
            Some(Cause::Argument) => {
                "It is an argument, whose register the calling convention fixes"
            }
            Some(Cause::Result) => "It is a result, whose register the calling convention fixes",
            Some(Cause::Fixed) => "An instruction wants it in a certain register",
            Some(Cause::Copy) => "The coalescer left this copy",
            Some(Cause::Split) => {
                "Greedy split its live range, and the pieces got different registers"
            }
            Some(Cause::Spill) => "Greedy spilled it",
            Some(Cause::Fold) => "Greedy left it in memory, and the instruction works on it there",
            Some(Cause::Remat) => "Greedy computes it again, in place of keeping it",
            Some(Cause::CalleeSaved) => "The function uses this callee-saved register",
            Some(Cause::Edge) => "An edge got code, and so a block of its own",
            None => "Its origin is not known",
        };
        let overlap =
            self.overlap.as_ref().map(|Overlap { written, live, opcode, block, source_line }| {
                format!(
                    "; the {opcode} {} writes {written} while {live} is live",
                    place(block, *source_line)
                )
            });
        let later = match &self.sunk_to {
            Some(block) => format!(" A later pass moves it to {block}."),
            None if self.removed_later => " A later pass removes it.".into(),
            None => String::new(),
        };
        format!("{cause}{}.{later}", overlap.unwrap_or_default())
    }
}

fn place(block: &str, line: Option<usize>) -> String {
    line.map_or(format!("in {block}"), |it| format!("at line {it} in {block}"))
}

/// Without the flags and notes that only LLVM needs.
fn instruction(text: &str) -> String {
    let code = text.split(" :: ").next().unwrap_or(text);
    let is_note =
        |it: &&str| ["implicit", "debug-", "<regmask"].iter().any(|note| it.starts_with(note));
    let code = code.split(", ").filter(|it| !is_note(it)).join(", ");
    let words = code.split(' ').take_while(|it| !is_note(it));
    words.filter(|it| !["renamable", "killed", "frame-setup"].contains(it)).join(" ")
}
