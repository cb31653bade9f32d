//! All that is particular to GCC: running it, and reading what its allocator, IRA, dumps.
//!
//! IRA colours a graph, so a function becomes a [`Graph`] and the decisions on it. Each of IRA's regions
//! is a part of that graph. docs/gcc.md describes what the graph says, and what it leaves out.

mod allocnos;
mod classes;
pub mod driver;
mod dump;
mod listing;
mod losses;
mod machine;
mod moves;
mod names;
mod replay;
mod rtl;
mod sections;

use std::collections::BTreeMap;
use std::sync::Arc;

use index_vec::IndexVec;
use itertools::Itertools;

pub use self::allocnos::Allocno;
use self::allocnos::Family;
use self::classes::Registers;
use self::dump::Dump;
pub use self::listing::{Author, Mark, Row};
pub use self::losses::Loss;
use self::machine::Machine;
pub use self::moves::{Motive, Provenance};
use self::replay::Replay;
pub use self::replay::{Reason, Step};
use self::rtl::Rtl;
pub use self::sections::{Parts, is_dump, sections};
use crate::formats::Fault;
use crate::graph::{Assignment, Graph, GraphBuilder, MoveId, Node, VirtualRegister, Weight};
use crate::target::Reg;

const WITHOUT_COUNTS: &str = "This dump has no block counts, so a move on a loop's border weighs 1; \
                              -fdump-rtl-ira-blocks-details gives them";

/// One function, as IRA saw it and coloured it.
#[derive(Debug)]
pub struct Ira {
    pub graph: Arc<Graph>,
    /// The same nodes and moves, with the further freedoms that IRA took on its way.
    pub graph_of_steps: Arc<Graph>,
    pub allocnos: IndexVec<Node, Allocno>,
    pub moves: IndexVec<MoveId, Provenance>,
    pub steps: Vec<Step>,
    /// After the last step.
    pub assignment: Assignment,
    /// How many loops are coloured by themselves, the function included.
    pub regions: usize,
    /// Where the steps do not lead to the dump's own disposition.
    pub parting: Option<String>,
    pub caveats: Vec<String>,
    /// The final assembly. A saved dump has none.
    pub listing: Vec<Row>,
    pub entry_frequency: Weight,
    pub source: Option<Arc<str>>,
}

impl Ira {
    /// `text` is one of a dump's [`sections`], with any further [`Parts`].
    pub fn read(text: &str) -> Result<Ira, Fault> {
        let parts = Parts::of(text);
        let (dump, rtl, machine) =
            (Dump::read(parts.dump)?, Rtl::read(parts.dump), Machine::of(parts.dump));
        let family = Family::of(&dump)?;
        let registers =
            Registers::of(&dump, &family, &rtl, &machine).map_err(Fault::at(dump.line))?;
        let replay = Replay::of(&dump, &family, &registers)?;
        let scale = moves::scale(&dump, &family, &rtl);
        let found = moves::find(&dump, &family, &rtl, &registers, scale);
        let (found, idle_borders) = moves::without_idle_borders(found, &replay.assignment);
        let allocnos = allocnos::describe(&dump, &family, &rtl, &idle_borders);
        let (names, aliases) = names::of(&allocnos, &registers.target);
        let graphs =
            Graphs { family: &family, registers: &registers, replay: &replay, allocnos: &allocnos };
        let build = |is_final| {
            let graph = graphs.build(&names, &found, is_final).map_err(Fault::at(dump.line))?;
            Ok::<_, Fault>(Arc::new(graph.with_aliases(aliases.clone())))
        };
        let (graph, graph_of_steps) = (build(true)?, build(false)?);
        let lacks_counts = dump.regions.len() > 1 && rtl.counts.is_empty();
        let mut ira = Ira {
            moves: moves::provenances(&graph, found),
            graph,
            graph_of_steps,
            allocnos,
            steps: replay.steps,
            assignment: replay.assignment,
            regions: dump.regions.len(),
            parting: replay.parting,
            caveats: Vec::from_iter(lacks_counts.then(|| WITHOUT_COUNTS.into())),
            listing: Vec::new(),
            entry_frequency: rtl.frequency(rtl::FIRST_BLOCK, scale),
            source: parts.source.map(Arc::from),
        };
        ira.listing = listing::rows(
            &parts,
            &ira,
            listing::Origins { family: &family, rtl: &rtl, registers: &registers, scale },
        );
        Ok(ira)
    }

    /// Whether a name of an `old` build's is still that value's: a variable's is, and a number only in the same graph.
    pub fn means_the_same(&self, name: &str, old: Option<&Ira>) -> bool {
        let is_variable = self.allocnos.iter().any(|it| it.variable.as_deref() == Some(name));
        let essence = |ira: &Ira| {
            ira.allocnos
                .iter()
                .map(|it| (it.pseudo, it.region, it.variable.clone(), it.spill_cost))
                .collect_vec()
        };
        is_variable
            || self.graph.target().find(name).is_some()
            || old.is_some_and(|it| essence(it) == essence(self))
    }

    /// The callee-saved registers that a colouring leaves alone.
    pub fn unsaved(&self, colors: &Assignment) -> Vec<Reg> {
        let target = self.graph.target();
        let is_unused =
            |&saved: &Reg| !colors.iter().flatten().any(|&it| target.conflict(it, saved));
        target.callee_saved().iter().copied().filter(is_unused).collect()
    }

    /// A callee-saved register that the `new` colouring uses, and the `old` does not.
    pub fn newly_saved(&self, old: &Assignment, new: &Assignment) -> Option<Reg> {
        let still_unsaved = self.unsaved(new);
        self.unsaved(old).into_iter().find(|it| !still_unsaved.contains(it))
    }

    /// The nodes that IRA leaves in memory.
    pub fn spills(&self) -> impl Iterator<Item = Node> + '_ {
        self.assignment.indices().filter(|&it| self.assignment[it].is_none())
    }
}

struct Graphs<'a> {
    family: &'a Family<'a>,
    registers: &'a Registers,
    replay: &'a Replay,
    allocnos: &'a IndexVec<Node, Allocno>,
}

impl Graphs<'_> {
    /// Whatever IRA does is allowed: in the end, or else at any step.
    fn build(
        &self,
        names: &[String],
        moves: &[moves::Found],
        is_final: bool,
    ) -> Result<Graph, String> {
        let Graphs { family, registers, replay, allocnos } = *self;
        let node = |(node, name): (Node, &String)| VirtualRegister {
            class: registers.classes[node],
            spill_cost: (allocnos[node].total_spill_cost / losses::MOVE_COST).max(1) as Weight,
            ..VirtualRegister::named(name)
        };
        let mut builder =
            GraphBuilder::new(registers.target.clone(), allocnos.indices().zip(names).map(node));
        let waived = if is_final { &replay.last_waivers } else { &replay.waivers };
        for &(a, b) in family.conflicts.keys().filter(|it| !waived.contains(it)) {
            builder.interfere(a, b)?;
        }
        // No graph here can say that only one word of a pair conflicts, so such nodes stay as IRA has them.
        let interlocked = replay.last_waivers.iter().filter(|it| family.conflicts[it].is_partial);
        let interlocked = interlocked.flat_map(|it| [it.0, it.1]).collect_vec();
        for node in allocnos.indices() {
            let last = replay.assignment[node];
            let is_taken =
                |reg| if is_final { last == Some(reg) } else { replay.taken[node].contains(&reg) };
            let is_open = |reg: Reg| {
                !interlocked.contains(&node) && registers.suits(node, reg, last, &allocnos[node])
            };
            let barred = registers
                .target
                .members(registers.classes[node])
                .filter(|&it| !is_taken(it) && !is_open(it));
            barred.for_each(|it| builder.bar(node, it));
        }
        for own in moves {
            let [a, b] = own.ends.map(|it| it.unwrap_or_else(|reg| builder.node_of(reg)));
            builder.add_part_move(a, b, own.part, own.weight)?;
        }
        Ok(builder.build())
    }
}

type Aliases = Arc<BTreeMap<String, String>>;

#[cfg(test)]
mod tests;
