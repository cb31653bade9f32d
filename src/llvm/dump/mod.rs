//! LLVM's own allocation of a function, from the dumps that an uninterrupted build prints.
//!
//! The problem is the function as greedy receives it. The allocation is the code after the rewriter,
//! and the dump after greedy ties the two together. docs/explain.md describes its use.

mod align;
mod anchoring;
mod classes;
mod convention;
mod facts;
mod form;
mod framed;
mod function;
mod listing;
mod names;
mod origin;
mod posed;
mod register_file;
mod report;
mod rewritten;
mod trace;
mod values;
mod variables;

use std::ops::Range;
use std::sync::Arc;

use index_vec::IndexVec;
use itertools::Itertools;
use rayon::prelude::*;

use self::align::{Alignment, Side};
use self::classes::Classes;
use self::convention::Evidence;
use self::facts::Facts;
use self::form::Form;
use self::framed::Framed;
use self::function::Importer;
use self::listing::{Listing, Snapshot, snapshots};
pub use self::listing::{cleaned, has_greedy, is_dump, source_path};
use self::names::Names;
use self::origin::Origins;
pub use self::posed::Posed;
use self::register_file::RegisterFile;
use self::rewritten::{Reader, Stages};
use self::values::{Numbering, constant_keys};
use super::apply::Anchors;
use super::machine::Machine;
use super::mir::frequency::Frequencies;
use super::mir::syntax::offset;
use crate::assembly::{Assembly, Placed};
use crate::formats::Fault;
use crate::model::{Allocation, Block, BlockId, Edge, Problem};
use crate::program::flow::Flow;
use crate::program::function::Function;
use crate::trace::Trace;

const COALESCER: [&str; 2] = ["register-coalescer", "simple-register-coalescing"];

/// What the plugin's own dump of the code before greedy goes by.
const PLUGIN: &str = "regscope";

/// The dumps of one function.
pub struct Dumps<'a> {
    pub name: &'a str,
    snapshots: Vec<Snapshot<'a>>,
}

/// What a function's dumps tell.
pub struct Read {
    pub problem: Arc<Problem>,
    /// LLVM's.
    pub allocation: Allocation,
    /// How LLVM came to it.
    pub trace: Trace,
    /// The same problem as our own strategies take it. That needs every class and register known.
    pub function: Result<Function, Fault>,
    /// Only the plugin gives what these need.
    pub anchors: Option<Anchors>,
    pub placed: Option<Placed>,
}

/// In the order of the text.
pub fn functions(text: &str) -> Vec<Dumps<'_>> {
    let all = snapshots(text);
    let mut by_name = all.iter().copied().into_group_map_by(|it| it.function);
    let dumps = |it: &Snapshot| by_name.remove_entry(it.function);
    all.iter().filter_map(dumps).map(|(name, snapshots)| Dumps { name, snapshots }).collect()
}

impl<'a> Dumps<'a> {
    /// Or it was about to be, where the dumps are cut off.
    pub fn is_allocated(&self) -> bool {
        self.snapshots
            .iter()
            .any(|it| ["greedy", PLUGIN].contains(&it.pass) || COALESCER.contains(&it.pass))
    }

    /// Where in the text that they were found in they begin and end.
    pub fn span(&self, text: &str) -> Range<usize> {
        let [first, last] = [0, self.snapshots.len() - 1].map(|it| self.snapshots[it].text);
        offset(text, first)..offset(text, last) + last.len()
    }

    /// The last dump of one of these passes. x86 and RISC-V run greedy twice, for tiles or vectors first.
    fn listing(&self, is_after: bool, passes: &[&str]) -> Result<Listing<'a>, Fault> {
        let is_wanted = |it: &&Snapshot| it.is_after == is_after && passes.contains(&it.pass);
        let missing = || {
            let when = if is_after { "after" } else { "before" };
            let cause = format!(
                "there is no dump of this function {when} {0}: the text is cut off, or the compiler lacked -print-{when}={0}",
                passes[0]
            );
            Fault::new(self.snapshots[0].line, cause)
        };
        self.snapshots.iter().rfind(is_wanted).ok_or_else(missing)?.read()
    }

    /// `target` is words: the triple, features such as `+reserve-x20`, or none. It is read by the one of
    /// `machines` that suits the triple, or else knows the most of its names. `source` is the text that
    /// was compiled, and `assembly` what became of the function.
    pub fn read(
        &self,
        machines: &[&Machine],
        target: &str,
        source: Option<&str>,
        assembly: Option<Assembly>,
    ) -> Result<Read, Fault> {
        let report = report::lines(&self.snapshots)?;
        let facts = Facts::read(&report)?;
        let wanted: [(bool, &[&str]); 7] = [
            (false, &[PLUGIN]),
            (true, &["greedy"]),
            (true, &["machine-scheduler", "riscv-insert-vsetvli", "riscv-dead-defs"]),
            (true, &["virtregrewriter"]),
            (true, &["prologepilog", "prolog-epilog"]),
            (false, &COALESCER),
            (true, &COALESCER),
        ];
        let listing =
            |&(is_after, passes)| Ok(facts.without_assigned(self.listing(is_after, passes)?));
        let read: Vec<Result<_, Fault>> = wanted.par_iter().map(listing).collect();
        let [received, after, scheduled, rewritten, framed, unjoined, joined] =
            read.into_iter().collect_array().expect("one for each");
        // Only the scheduler's dump names the variables, but some targets have passes after it.
        let before = match (received, scheduled) {
            (Ok(received), Ok(scheduled)) if received.has_code_of(&scheduled) => Ok(scheduled),
            (received, scheduled) => received.or(scheduled),
        };
        let (after, before, rewritten, framed) =
            (after?, before?.with_arrivals(), rewritten?, framed?);
        let coalescer = [unjoined?, joined?];
        let line = self.snapshots[0].line;
        if [&after, &rewritten].iter().any(|it| it.block_numbers() != before.block_numbers()) {
            return Err(Fault::new(line, "the dumps of this function have different blocks"));
        }
        let suiting = machines
            .iter()
            .copied()
            .find(|it| target.split_whitespace().any(|word| it.suits(word)));
        let machine = suiting
            .or_else(|| likeliest(machines, &[&before, &rewritten, &framed]))
            .ok_or(Fault::new(
                line,
                "this is code for no built-in target; --target takes a machine file",
            ))?;
        let evidence =
            Evidence { machine, before: &before, rewritten: &rewritten, framed: &framed };
        let features = evidence.features(target);
        let convention = evidence.convention(&features, &facts);
        let listings = [&before, &after, &rewritten, &framed];
        let code = listings.iter().flat_map(|it| &it.body.statements).filter(|it| !it.is_debug());
        let file = RegisterFile::new(machine, &convention, code);
        let forms = listings.map(|it| Form::of_all(it, &file, coalescer[0].stack_objects));
        let [before, after, rewritten, framed] =
            [0, 1, 2, 3].map(|it| Side { listing: listings[it], forms: &forms[it] });

        let (blocks, flow) = blocks(before.listing)?;
        let stages = Stages {
            before,
            after,
            rewritten,
            file: &file,
            alignment: Alignment::of(before, after)?,
        };
        let (names, repeats) = (Names::of(before, &file, &flow), stages.repeats()?);
        let known = facts.constants(before).into_iter().chain(repeats.values().copied());
        let constant_keys = &constant_keys(before, machine, known);
        let numbering = Numbering { side: before, file: &file, names: &names, constant_keys };
        let mut valued = numbering.problem(blocks, &flow);
        let mut classes = Classes::constrain(before, &file, &mut valued);
        facts.permit(before, &file, &mut valued, &mut classes)?;
        let origins = &Origins::new(before, &names, coalescer.each_ref());
        let mut reader = Reader {
            stages: &stages,
            names: &names,
            origins,
            repeats: &repeats,
            classes,
            valued: &mut valued,
        };
        let mut blocks = index_vec::index_vec![Vec::new(); flow.predecessors.len()];
        for &id in &flow.order {
            blocks[id] = reader.block(id.index())?;
        }
        let classes = reader.classes.all;
        let mut problem = Problem { classes, ..valued.problem };
        let mut allocation = Allocation { blocks, edges: Vec::new() };
        let framed =
            Framed { side: framed, file: &file, first_save_slot: rewritten.listing.stack_objects };
        framed.add_saves(&mut problem, &mut allocation);
        framed.follow_moves(&problem, &mut allocation);
        let (name, points, first_slot) = (self.name, &valued.points, framed.first_save_slot);
        let importer =
            Importer { name, before, file: &file, origins, facts: &facts, points, first_slot };
        let function = importer.function(features, source, &mut problem);
        variables::name_by_registers(&mut problem, &coalescer[1]);
        let placed = assembly.map(|it| Placed::new(it, &problem, &allocation));
        placed.iter().for_each(|it| it.name_instructions(&mut problem, &allocation));
        problem.describe_values();
        let problem = Arc::new(problem);
        let function = function.map(|it| it.bind(problem.clone()));
        let evidence = trace::Evidence {
            stages: &stages,
            coalescer: coalescer.each_ref(),
            names: &names,
            origins,
            flow: &flow,
            problem: &problem,
            allocation: &allocation,
        };
        let trace = trace::read(evidence, &report)?;
        let anchors = anchoring::anchors(&facts, before, &file, points);
        Ok(Read { problem, allocation, trace, function, anchors, placed })
    }
}

fn likeliest<'a>(machines: &[&'a Machine], listings: &[&Listing]) -> Option<&'a Machine> {
    let registers =
        listings.iter().flat_map(|it| &it.body.statements).flat_map(|it| it.registers());
    let names =
        registers.filter_map(|it| if it.is_virtual() { it.class } else { Some(&it.name[1..]) });
    let names = names.unique().collect_vec();
    let known = |machine: &Machine| {
        let knows = |it: &&&str| {
            machine.find(it).is_some() || machine.class(it).is_some() || machine.ignores(it)
        };
        names.iter().filter(knows).count()
    };
    // x86-64 knows all of i386's names, but has another stack pointer.
    let has_its_stack = |it: &Machine| names.iter().any(|name| it.file.stack_pointer.has(name));
    // Vector extensions bring many names of their own, but another architecture shares hardly any.
    machines
        .iter()
        .copied()
        .rev()
        .max_by_key(|it| (known(it), has_its_stack(it)))
        .filter(|it| 3 * known(it) >= names.len() || machines.len() == 1)
}

/// With no code yet.
fn blocks(listing: &Listing) -> Result<(IndexVec<BlockId, Block>, Flow), Fault> {
    let frequencies = Frequencies::of(&listing.body)?;
    let block = |(position, number): (usize, u32)| {
        let edges = frequencies.edges[position].iter().unique_by(|it| it.0);
        let edge = |&(to, probability): &(usize, f64)| Edge {
            frequency: frequencies.weight(position, probability),
            is_fixed: listing.body.blocks[to].is_landing_pad(),
            leaves_after: None,
        };
        Block {
            name: format!("bb.{number}"),
            frequency: frequencies.weight(position, 1.0),
            successors: edges.clone().map(|it| BlockId::new(it.0)).collect(),
            edges: edges.map(edge).collect(),
            ..Block::default()
        }
    };
    let blocks: IndexVec<_, _> =
        listing.block_numbers().into_iter().enumerate().map(block).collect();
    let flow = Flow::over(blocks.len(), |it| &blocks[it].successors);
    if !flow.predecessors[Problem::ENTRY].is_empty() {
        return Err(Fault::new(listing.body.blocks[0].line, "nothing may jump to the entry"));
    }
    Ok((blocks, flow))
}

#[cfg(test)]
mod tests;
