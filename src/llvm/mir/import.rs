//! A function of machine IR as a [`Function`]: its blocks, and which edges can take code.

use std::collections::HashSet;
use std::ops::Range;
use std::sync::Arc;

use index_vec::IndexVec;
use itertools::Itertools;

use super::frequency::Frequencies;
use super::module::{self, Body};
use super::registers::Registers;
use super::statement::Translator;
use super::yaml::field;
use crate::formats::Fault;
use crate::program::flow::Flow;
use crate::program::function::{Arg, Block, BlockId, Edge, Function, Instruction, Op, Origin};
use crate::program::liveness::Liveness;
use crate::program::machine::{MachineFacts, SourceLine};
use crate::program::traits::Traits;

/// A stretch of a block that control leaves only at its end. A call that may unwind ends one.
pub struct Stretch {
    /// The block's position in the body.
    pub block: usize,
    pub statements: Range<usize>,
    /// Where its terminators begin.
    terminators: usize,
    pub is_first: bool,
    pub is_last: bool,
}

/// What the plugin has said of a function's statements, beyond what the machine lists.
#[derive(Default)]
pub struct Stated<'a> {
    pub indirect_jumps: HashSet<&'a str>,
    pub constant_lines: HashSet<usize>,
}

pub struct Imported {
    pub function: Function,
    /// One for each of the function's blocks.
    pub stretches: IndexVec<BlockId, Stretch>,
    /// For each jump table, the block whose edges it holds, if that is just one.
    pub table_owners: Vec<Option<usize>>,
}

pub fn import(
    name: &str,
    body: &Body,
    registers: &Registers,
    stated: &Stated,
    sources: Vec<(usize, SourceLine)>,
) -> Result<Imported, Fault> {
    let importer = Importer { body, registers, stated, frequencies: Frequencies::of(body)? };
    let stretches: IndexVec<BlockId, Stretch> =
        (0..body.blocks.len()).flat_map(|it| importer.stretches(it)).collect();
    let firsts =
        stretches.iter_enumerated().filter(|it| it.1.is_first).map(|it| it.0).collect_vec();
    let tables = body.jump_tables();
    let table_owners = tables.iter().map(|it| importer.owner_of_table(&it.1)).collect_vec();
    let mut translator = Translator::new(registers, &body.statements, stated)?;
    let mut blocks = IndexVec::new();
    for (id, stretch) in stretches.iter_enumerated() {
        let own = &body.blocks[stretch.block];
        let tabled = tables.iter().zip(&table_owners).filter(|it| *it.1 == Some(stretch.block));
        let mut edges =
            importer.edges(stretch, &tabled.flat_map(|it| it.0.1.clone()).collect_vec())?;
        let frequency = importer.frequencies.weight(stretch.block, 1.0);
        let mut successors = edges.iter().map(|it| firsts[it.0]).collect_vec();
        if !stretch.is_last {
            successors.push(id + 1);
            edges.push((0, Edge { frequency, is_fixed: false }));
        }
        blocks.push(Block {
            name: format!("bb.{}{}", own.number, if stretch.is_first { "" } else { ".rest" }),
            line: if stretch.is_first {
                own.line
            } else {
                body.statements[stretch.statements.start - 1].line
            },
            frequency,
            phis: Vec::new(),
            code: importer.code(stretch, &mut translator)?,
            successors,
            edges: edges.into_iter().map(|it| it.1).collect(),
        });
    }
    let traits = Traits {
        is_coalesced: false,
        has_left_ssa: true,
        fills_fixed_registers: true,
        lacks_memory_moves: true,
        keeps_released_graph: registers.machine.is_first_version(),
        returns_twice: field(body.head, "exposesReturnsTwice") == Some("true"),
        without_exchange: registers
            .target
            .registers()
            .filter(|&it| !registers.can_exchange(it))
            .collect(),
    };
    let mut function = Function {
        name: name.to_owned(),
        target: registers.target.clone(),
        virtual_registers: translator.virtual_registers,
        slots: IndexVec::new(),
        blocks,
        traits,
        machine: Some(Arc::new(MachineFacts {
            aliases: Arc::default(),
            binding: None,
            sources,
            has_own_lines: false,
        })),
    };
    define_what_enters(&mut function)?;
    Ok(Imported { function, stretches, table_owners })
}

/// The arguments, and the virtual registers that some path reads without a definition.
fn define_what_enters(function: &mut Function) -> Result<(), Fault> {
    let flow = Flow::of(function);
    let is_unreached =
        |id: &BlockId| flow.order.len() < function.blocks.len() && !flow.order.contains(id);
    if let Some(id) = function.blocks.indices().find(is_unreached) {
        return Err(Fault::new(function.blocks[id].line, "nothing leads to this block"));
    }
    if let Some(&from) = flow.predecessors[Function::ENTRY].first() {
        return Err(Fault::new(function.blocks[from].line, "nothing may jump to the entry"));
    }
    let entering = Liveness::of(function, &flow).live_in[Function::ENTRY].clone();
    function.blocks[Function::ENTRY].code[0].defs = entering;
    Ok(())
}

struct Importer<'a, 'b> {
    body: &'b Body<'a>,
    registers: &'b Registers<'a>,
    stated: &'b Stated<'a>,
    frequencies: Frequencies,
}

impl Importer<'_, '_> {
    fn is_indirect_jump(&self, index: usize) -> bool {
        let opcode = self.body.statements[index].opcode();
        self.stated.indirect_jumps.contains(opcode)
            || self.registers.machine.file.indirect_jumps.has(opcode)
    }

    fn stretches(&self, block: usize) -> Vec<Stretch> {
        let (all, Range { start, end }) =
            (&self.body.statements, self.body.blocks[block].statements.clone());
        let unwinds =
            self.frequencies.edges[block].iter().any(|it| self.body.blocks[it.0].is_landing_pad());
        let call = (start..end).rfind(|&it| unwinds && all[it].mask().is_some());
        let cut = call.or_else(|| (start..end).find(|&it| all[it].opcode() == "INLINEASM_BR"));
        let rest = cut.map_or(start, |it| it + 1);
        let is_branch =
            |&it: &usize| all[it].targets().next().is_some() || self.is_indirect_jump(it);
        let tail = (rest..end).rev().filter(|&it| !all[it].is_debug()).take_while(is_branch);
        let head = cut.map(|terminators| Stretch {
            block,
            statements: start..rest,
            terminators,
            is_first: true,
            is_last: false,
        });
        let last = Stretch {
            block,
            statements: rest..end,
            terminators: tail.last().unwrap_or(end),
            is_first: cut.is_none(),
            is_last: true,
        };
        head.into_iter().chain([last]).collect()
    }

    fn owner_of_table(&self, targets: &[u32]) -> Option<usize> {
        let fits = |block: &module::Block| {
            block.statements.clone().rev().take(4).any(|it| self.is_indirect_jump(it))
                && targets.iter().all(|&target| block.successors.iter().any(|it| it.0 == target))
        };
        self.body.blocks.iter().positions(fits).exactly_one().ok()
    }

    /// The blocks that a stretch leads to, by position. `tabled` are those in its own jump tables.
    fn edges(&self, stretch: &Stretch, tabled: &[u32]) -> Result<Vec<(usize, Edge)>, Fault> {
        let (blocks, all) = (&self.body.blocks, &self.body.statements);
        let (own, terminators) =
            (&blocks[stretch.block], stretch.terminators..stretch.statements.end);
        let named = all[terminators.clone()].iter().flat_map(|it| it.targets()).collect_vec();
        if let Some(stray) =
            named.iter().find(|&&number| own.successors.iter().all(|it| it.0 != number))
        {
            return Err(Fault::new(
                own.line,
                format!("bb.{stray} is not among this block's `successors`"),
            ));
        }
        let is_indirect = terminators.clone().any(|it| self.is_indirect_jump(it));
        let is_cut = !(stretch.is_first && stretch.is_last);
        let mut edges = Vec::new();
        for &(to, probability) in self.frequencies.edges[stretch.block].iter().unique_by(|it| it.0)
        {
            let (next, falls) = (&blocks[to], to == stretch.block + 1 && !is_indirect);
            let is_direct = named.contains(&next.number) || falls;
            let is_abnormal = is_cut
                && (next.is_landing_pad()
                    || next.label.contains("inlineasm-br-indirect") && !falls);
            let belongs = if stretch.is_last {
                is_direct && !next.is_landing_pad() || !is_abnormal && (is_indirect || !is_cut)
            } else {
                is_abnormal || named.contains(&next.number)
            };
            if belongs && stretch.is_last && !is_direct && !is_indirect {
                let cause = super::registers::unknown(
                    "way to",
                    &format!("bb.{}", next.number),
                    "indirect_jumps",
                );
                return Err(Fault::new(own.line, cause));
            }
            let is_tabled = tabled.contains(&next.number) && !next.label.contains("address-taken");
            let is_fixed = !stretch.is_last || is_indirect && !is_tabled;
            edges.extend(belongs.then(|| {
                (
                    to,
                    Edge {
                        frequency: self.frequencies.weight(stretch.block, probability),
                        is_fixed,
                    },
                )
            }));
        }
        Ok(edges)
    }

    fn code(
        &self,
        stretch: &Stretch,
        translator: &mut Translator,
    ) -> Result<Vec<Instruction>, Fault> {
        let (own, all) = (&self.body.blocks[stretch.block], &self.body.statements);
        let bare = |op, line, index| {
            Instruction::new(op, Vec::new(), Vec::new(), line, Origin::Source(index))
        };
        let mut code = Vec::from_iter(
            (stretch.block == 0 && stretch.is_first).then(|| bare(Op::Parameters, own.line, 0)),
        );
        let unwinder = own.live_ins.iter().filter(|_| stretch.is_first && own.is_landing_pad());
        let mut arriving = unwinder.filter_map(|it| self.registers.find(it)).unique().collect_vec();
        translator.begin_block();
        for index in
            (stretch.statements.start..stretch.terminators).filter(|&it| !all[it].is_debug())
        {
            code.push(translator.instruction(
                index..index + 1,
                &std::mem::take(&mut arriving),
                code.len(),
            )?);
        }
        let line =
            all[..stretch.statements.end].last().map_or(own.line, |it| it.line.max(own.line));
        if stretch.terminators < stretch.statements.end {
            let terminator = translator.instruction(
                stretch.terminators..stretch.statements.end,
                &[],
                code.len(),
            )?;
            if terminator.defs.iter().any(|it| matches!(it, Arg::VReg(_))) {
                return Err(Fault::new(
                    terminator.line,
                    "a branch that defines a virtual register is not supported",
                ));
            }
            code.push(terminator);
        } else if !own.successors.is_empty() {
            code.push(bare(Op::Jump, line, code.len()));
        } else if code.last().is_none_or(|it| it.op == Op::Copy || it.defined().next().is_some()) {
            code.push(bare(Op::Return, line, code.len()));
        }
        Ok(code)
    }
}
