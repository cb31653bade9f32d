//! The code after greedy, as the lines of a trace.

use std::collections::HashMap;

use super::{Evidence, Tracer};
use crate::formats::Fault;
use crate::llvm::dump::align::Piece;
use crate::llvm::dump::form::Form;
use crate::llvm::dump::rewritten::{Pair, Stages};
use crate::llvm::mir::syntax::{Operand, plain};
use crate::model::{Action, BlockId, without_empty_address};
use crate::trace::{Line, Word};

/// The line that each thing in the dumps has, or is nearest to. A block's lines are its label, its
/// saves, and its code.
pub struct Positions {
    /// One for each block, and then the count of all lines.
    pub labels: Vec<usize>,
    /// By the statement after greedy.
    pub after: Vec<usize>,
    /// By the statement before greedy. One that greedy deleted goes with the line before it.
    pub before: Vec<usize>,
    /// In order: a slot index after greedy, and its line.
    slots: Vec<(u32, usize)>,
}

fn saves<'a>(evidence: Evidence<'_, 'a>, block: usize) -> impl Iterator<Item = usize> + 'a {
    let steps = &evidence.allocation.blocks[BlockId::new(block)];
    (0..steps.len()).filter(|&it| matches!(steps[it].action, Action::Save(_)))
}

impl Positions {
    pub fn of(evidence: Evidence) -> Positions {
        let Stages { before, after, alignment, .. } = evidence.stages;
        let mut own = Positions {
            labels: vec![0],
            after: vec![0; after.forms.len()],
            before: vec![0; before.forms.len()],
            slots: Vec::new(),
        };
        for (position, block) in before.listing.body.blocks.iter().enumerate() {
            let (label, code) = (own.labels[position], after.code(position));
            let first = label + 1 + saves(evidence, position).count();
            // Only a block's own index lies between its first statement's and the last block's.
            let mut opening = Some(label);
            for (&statement, line) in code.iter().zip(first..) {
                own.after[statement] = line;
                alignment.earlier[statement].into_iter().for_each(|it| own.before[it] = line);
                if let Some(index) = after.listing.margins[statement].index {
                    own.slots.extend(opening.take().map(|it| (index.saturating_sub(1), it)));
                    own.slots.push((index, line));
                }
            }
            let mut last = label;
            for statement in block.statements.clone() {
                last = last.max(own.before[statement]);
                own.before[statement] = last;
            }
            own.labels.push(first + code.len());
        }
        own
    }

    pub fn count(&self) -> usize {
        self.labels.last().copied().unwrap_or(0)
    }

    pub fn at_slot(&self, index: u32) -> usize {
        let found = self.slots.get(self.slots.partition_point(|it| it.0 < index));
        found.map_or(self.count(), |it| it.1)
    }
}

impl<'a> Tracer<'a, '_> {
    pub fn add_lines(&mut self) -> Result<(), Fault> {
        let Evidence { stages, allocation, problem, .. } = self.evidence;
        let mut calls = Vec::new();
        for (block, steps) in allocation.blocks.iter_enumerated().take(self.lines.labels.len() - 1)
        {
            let bare = |words, step| Line {
                edge: None,
                subject: None,
                block,
                words,
                source_line: None,
                step,
                is_added: false,
                in_memory: None,
                preserved: None,
            };
            self.trace.lines.push(bare(Vec::new(), None));
            for step in saves(self.evidence, block.index()) {
                if let Action::Save(id) = steps[step].action {
                    let place = Word::Place(self.places.place(&problem.registers[id].name));
                    self.trace
                        .lines
                        .push(bare(vec![Word::Text("save ".into()), place], Some(step)));
                }
            }
            let steps = self.steps_by_statement(block)?;
            for statement in stages.after.code(block.index()) {
                let form = &stages.after.forms[statement];
                let slot = form.slot.and_then(|it| stages.alignment.family(Piece::Slot(it)));
                calls.extend(form.mask().map(|it| (self.trace.lines.len(), it)));
                let line = Line {
                    source_line: stages.after.listing.margins[statement].source_line,
                    is_added: stages.alignment.earlier[statement].is_none(),
                    in_memory: slot.and_then(|it| self.by_name.get(it)).copied(),
                    ..bare(self.words(form), steps.get(&statement).copied())
                };
                self.trace.lines.push(line);
            }
        }
        let mut masks = HashMap::new();
        for (line, mask) in calls {
            let preserved = masks.entry(mask).or_insert_with(|| self.places.preserved_by(mask));
            self.trace.lines[line].preserved = Some(preserved.clone());
        }
        Ok(())
    }

    /// The allocation's steps are some of the rewritten statements, in their order.
    fn steps_by_statement(&self, block: BlockId) -> Result<HashMap<usize, usize>, Fault> {
        let Evidence { stages, allocation, .. } = self.evidence;
        let steps = allocation.blocks[block].iter().enumerate();
        let mut steps = steps.filter(|it| !matches!(it.1.action, Action::Save(_))).peekable();
        let pairs =
            stages.pairs(block.index())?.into_iter().filter_map(|Pair { rewritten, after }| {
                let text = stages.rewritten.listing.margins[rewritten].text;
                let (step, _) = steps.next_if(|it| it.1.text == text)?;
                Some((after?, step))
            });
        Ok(pairs.collect())
    }

    /// The statement without its flags, its mask and its implicit operands.
    fn words(&mut self, form: &Form<'a, '_>) -> Vec<Word> {
        let (statement, mut words, mut text) = (form.statement, Vec::new(), String::new());
        let is_shown = |it: &&Operand| match it {
            Operand::Register(register) => !register.is_implicit(),
            Operand::Other(other) => Some(*other) != form.mask(),
        };
        let (results, sources) = statement.operands.split_at(statement.results);
        let equals = if results.is_empty() { "" } else { " = " };
        let opcode = format!("{equals}{} ", statement.opcode());
        for (opening, operands) in [("", results), (&opcode, sources)] {
            text += opening;
            for (position, operand) in operands.iter().filter(is_shown).enumerate() {
                text += if position > 0 { ", " } else { "" };
                match operand {
                    Operand::Register(it) if self.evidence.stages.file.is_tracked(it) => {
                        words.extend(
                            (!text.is_empty()).then(|| Word::Text(without_empty_address(&text))),
                        );
                        words.push(match it.is_virtual() {
                            true => Word::Range(self.piece(it)),
                            false => Word::Place(self.places.place(it.name)),
                        });
                        text = it.subregister.map(|it| format!(".{it}")).unwrap_or_default();
                    }
                    Operand::Register(it) => text += &it.name[1..],
                    Operand::Other("$noreg") => text += "_",
                    Operand::Other(other) => text += plain(other),
                }
            }
        }
        words
            .extend((!text.is_empty()).then(|| Word::Text(without_empty_address(text.trim_end()))));
        words
    }
}
