//! The problem that greedy was given: its code with the copies taken out and values in place of names.

use std::collections::{BTreeMap, HashMap, HashSet};

use index_vec::{IndexVec, index_vec};
use itertools::Itertools;

use super::align::Side;
use super::form::{Form, Kind};
use super::names::{Name, Names};
use super::register_file::RegisterFile;
use super::variables::Variables;
use crate::llvm::machine::Machine;
use crate::llvm::mir::syntax::{Register, Statement, leading_number};
use crate::model::{
    Access, Block, BlockId, Bytes, Constraint, Instruction, Lane, Operand, Phi, Point, Problem,
    Value, ValueFacts,
};
use crate::program::flow::Flow;
use crate::symbols::short_name;

type Contents = HashMap<usize, Option<Lane>>;
/// What a name holds from each statement on.
type History = Vec<(usize, Option<Lane>)>;

pub struct Valued {
    pub problem: Problem,
    /// For each statement, the instruction that it is.
    pub points: Vec<Option<Point>>,
    /// By block and name.
    writes: HashMap<(BlockId, usize), History>,
}

impl Valued {
    /// What a name holds just before a statement.
    pub fn value_before(&self, block: BlockId, statement: usize, name: usize) -> Option<Value> {
        let writes = self.writes.get(&(block, name))?;
        Some(writes[..writes.partition_point(|it| it.0 <= statement)].last()?.1?.value)
    }
}

pub struct Numbering<'a, 'b> {
    pub side: Side<'a, 'b>,
    pub file: &'b RegisterFile<'a>,
    pub names: &'b Names<'a>,
    /// The keys of the statements that give the same value wherever they stand.
    pub constant_keys: &'b HashSet<String>,
}

/// The keys of the statements that the machine lists as constants, and of those that are `known` to be.
pub fn constant_keys(
    before: Side,
    machine: &Machine,
    known: impl Iterator<Item = usize>,
) -> HashSet<String> {
    let is_listed = |form: &&Form| {
        let mut read = form.statement.registers().filter(|it| !it.is_def);
        machine.file.constants.has(form.statement.opcode())
            && read.all(|it| machine.file.steady.has(&it.name[1..]))
    };
    let all = before.forms.iter().filter(is_listed).chain(known.map(|it| &before.forms[it]));
    all.filter_map(|it| it.key.clone()).collect()
}

impl Numbering<'_, '_> {
    /// `blocks` have their names, frequencies and successors.
    pub fn problem(&self, blocks: IndexVec<BlockId, Block>, flow: &Flow) -> Valued {
        let mut exits = index_vec![Contents::new(); blocks.len()];
        let problem =
            Problem { registers: self.file.registers.clone(), blocks, ..Problem::default() };
        let points = vec![None; self.side.forms.len()];
        let mut walk = Walk {
            numbering: self,
            valued: Valued { problem, points, writes: HashMap::new() },
            block: Problem::ENTRY,
            contents: Contents::new(),
            constants: HashMap::new(),
            variables: Variables::default(),
        };
        for &id in &flow.order {
            exits[id] = walk.block(id);
        }
        let Walk { mut valued, variables, .. } = walk;
        for &id in &flow.order[1..] {
            for (phi, name) in
                valued.problem.blocks[id].phis.iter_mut().zip(self.names.live_in[id].ones())
            {
                let source = |&from: &BlockId| (from, exits[from].get(&name).copied().flatten());
                phi.sources = flow.predecessors[id].iter().unique().map(source).collect();
            }
        }
        let renumbering = valued.problem.remove_needless_phis(&flow.order);
        let resolve = |lane| renumbering.resolve(lane);
        valued.writes.values_mut().flatten().for_each(|it| it.1 = resolve(it.1));
        variables.name_values(&mut valued.problem, resolve);
        valued.problem.copied_names = self.copied_names(&valued);
        valued
    }

    /// The last value that each gets, which in a loop is the one that goes round.
    fn copied_names(&self, valued: &Valued) -> BTreeMap<String, Value> {
        let taken: HashSet<&str> = valued.problem.values.iter().map(|it| &*it.name).collect();
        let last = |(&(_, name), history): (&(BlockId, usize), &History)| match self.names.all[name]
        {
            Name::Virtual(own, _) if !taken.contains(own) => Some((own, history.last()?.1?.value)),
            _ => None,
        };
        valued
            .writes
            .iter()
            .filter_map(last)
            .sorted()
            .map(|(name, value)| (name.into(), value))
            .collect()
    }
}

/// Every name that is live into a block starts as a phi.
struct Walk<'a, 'b> {
    numbering: &'b Numbering<'a, 'b>,
    valued: Valued,
    block: BlockId,
    contents: Contents,
    /// By key and lane.
    constants: HashMap<(String, usize), Value>,
    variables: Variables<'a>,
}

fn literal(statement: &Statement) -> Option<String> {
    let opcode = statement.opcode();
    let symbol = statement.others().find_map(|it| Some(it.rsplit_once('@')?.1));
    let is_address = statement.memory.is_empty() || statement.memory.contains("from got");
    let is_number = ["MOV32r", "MOV64ri", "MOV16ri", "MOV8ri", "MOVi", "t2MOVi", "ADDI", "COPY"];
    match symbol {
        Some(symbol) if is_address => {
            Some(short_name(symbol.trim_matches('"'))).filter(|it| !it.contains(' '))
        }
        None if statement.memory.is_empty()
            && is_number.iter().any(|it| opcode.starts_with(it)) =>
        {
            let number = statement
                .others()
                .next()
                .unwrap_or(if opcode == "COPY" || opcode == "MOV32r0" { "0" } else { "" });
            number.parse::<i128>().ok().map(|_| number.into())
        }
        _ => None,
    }
}

fn whole(value: Value) -> Option<Lane> {
    Some(Lane { value, bytes: Bytes::MAX })
}

impl<'a> Walk<'a, '_> {
    fn block(&mut self, id: BlockId) -> Contents {
        let Numbering { side, names, .. } = *self.numbering;
        self.block = id;
        for name in names.live_in[id].ones() {
            let value = self.new_value(name, None);
            match names.all[name] {
                _ if id != Problem::ENTRY => self.valued.problem.blocks[id]
                    .phis
                    .push(Phi { result: value, sources: Vec::new() }),
                Name::Unit(unit) => self.valued.problem.parameters.push((unit, value)),
                _ => continue,
            }
            self.write(0, name, whole(value));
        }
        for statement in side.listing.body.blocks[id.index()].statements.clone() {
            self.statement(statement, &side.forms[statement]);
        }
        std::mem::take(&mut self.contents)
    }

    fn new_value(&mut self, name: usize, definition: Option<Point>) -> Value {
        let name = match self.numbering.names.all[name] {
            Name::Virtual(name, _) => name.into(),
            Name::Slot(number, _) => format!("%stack.{number}"),
            Name::Unit(unit) => {
                let mut registers = self.numbering.file.registers.iter();
                let first = registers.find(|it| it.lanes.iter().any(|it| it.0 == unit));
                format!("${}", first.map_or("", |it| &it.name))
            }
        };
        self.valued.problem.values.push(ValueFacts { name, definition, ..ValueFacts::default() })
    }

    /// From statement `from` on.
    fn write(&mut self, from: usize, name: usize, lane: Option<Lane>) {
        self.contents.insert(name, lane);
        if let Name::Virtual(own, _) = self.numbering.names.all[name] {
            // What arrives in a physical register goes by the first virtual one that it is copied to.
            let facts = lane.map(|it| &mut self.valued.problem.values[it.value]);
            facts
                .filter(|it| it.name.starts_with('$'))
                .into_iter()
                .for_each(|it| it.name = own.into());
        }
        self.valued.writes.entry((self.block, name)).or_default().push((from, lane));
    }

    fn read(&self, lanes: &[(usize, Bytes)]) -> Vec<Option<Lane>> {
        let read = |&(name, bytes): &(usize, Bytes)| {
            let held = (*self.contents.get(&name)?)?;
            Some(Lane { bytes: held.bytes.min(bytes), ..held })
        };
        lanes.iter().map(read).collect()
    }

    fn read_operand(&self, operand: &Register, lanes: &[(usize, Bytes)]) -> Vec<Option<Lane>> {
        if operand.has("undef") { vec![None; lanes.len()] } else { self.read(lanes) }
    }

    fn statement(&mut self, index: usize, form: &Form<'a, '_>) {
        let effect = &self.numbering.names.effects[index];
        let explicit = form.tracked.iter().zip(&effect.operands).filter(|it| !it.0.1.is_implicit());
        let explicit = explicit.map(|(operand, lanes)| (operand.1, lanes)).collect_vec();
        let (to, carried) = match (form.kind, &explicit[..]) {
            (Kind::Instruction, _) => return self.instruction(index, form),
            (Kind::Copy, &[(_, to), (from, lanes)]) => (to, self.read_operand(from, lanes)),
            (Kind::Spill, &[(to, lanes)]) if to.is_def => (lanes, self.read(&effect.slot)),
            (Kind::Spill, &[(from, lanes)]) => (&effect.slot, self.read_operand(from, lanes)),
            (Kind::Undefined, &[(_, to), ..]) => (to, Vec::new()),
            _ => {
                let described = explicit.first().map(|it| self.read(it.1));
                let is_inlined = self.numbering.side.listing.margins[index].is_inlined;
                return self.variables.note(
                    form.statement,
                    is_inlined,
                    described.unwrap_or_default(),
                );
            }
        };
        effect.undefined.iter().for_each(|&name| self.write(index + 1, name, None));
        self.variables.note_result(form.statement, carried.clone());
        for (position, &(name, bytes)) in to.iter().enumerate() {
            let lane = carried.get(position).copied().flatten();
            self.write(index + 1, name, lane.map(|it| Lane { bytes: it.bytes.min(bytes), ..it }));
        }
    }

    fn instruction(&mut self, index: usize, form: &Form<'a, '_>) {
        let Numbering { side, names, file, constant_keys } = *self.numbering;
        let effect = &names.effects[index];
        let point = Point {
            block: self.block,
            index: self.valued.problem.blocks[self.block].instructions.len(),
        };
        let key = form.key.clone().filter(|it| constant_keys.contains(it));
        let mut operands = Vec::new();
        for (&(_, register), lanes) in form.tracked.iter().zip(&effect.operands) {
            let tie = register.suffix.split_once("tied-def ").and_then(|it| leading_number(it.1));
            operands.push(Operand {
                access: match register.is_def {
                    true if register.has("early-clobber") => Access::EarlyWrite,
                    true => Access::Write,
                    false => Access::Read,
                },
                lanes: if register.is_def {
                    Vec::new()
                } else {
                    self.read_operand(register, lanes)
                },
                constraint: file.find(register).map_or(Constraint::Any, Constraint::Fixed),
                tied_to: tie.and_then(|tie| {
                    form.tracked
                        .iter()
                        .position(|it| it.0 == form.statement.index_in_dump(tie as usize))
                }),
                may_fold: false,
                is_late: false,
            });
        }
        effect.undefined.iter().for_each(|&name| self.write(index + 1, name, None));
        let results =
            operands.iter_mut().zip(&effect.operands).filter(|it| it.0.access != Access::Read);
        // `$al` and an implicit `$eax` are one result where they overlap.
        let mut written = HashMap::new();
        for (operand, lanes) in results {
            for (position, &(name, _)) in lanes.iter().enumerate() {
                let value = *written
                    .entry(name)
                    .or_insert_with(|| self.result(name, point, key.clone(), position));
                operand.lanes.push(whole(value));
                self.write(index + 1, name, whole(value));
            }
        }
        let is_product = file.machine.file.fixed_products.has(form.statement.opcode());
        let reads = operands.iter().positions(|it| it.access == Access::Read);
        let factors = reads.collect_array().filter(|_| is_product);
        let first = operands.first().filter(|it| it.access != Access::Read);
        self.variables
            .note_result(form.statement, first.map(|it| it.lanes.clone()).unwrap_or_default());
        let instruction = Instruction {
            text: Vec::new(),
            opcode: form.statement.opcode().into(),
            mnemonic: String::new(),
            reads_memory: form.statement.memory.contains("load"),
            literal: literal(form.statement).filter(|_| key.is_some() || form.is_nullary()),
            source_line: side.listing.margins[index].source_line,
            operands,
            clobbers: effect.clobbers.clone(),
            is_cheap: key.is_some(),
            needs_frame: form.statement.needs_frame(),
            is_terminator: false,
            commutable: Vec::from_iter(factors),
        };
        self.valued.problem.blocks[self.block].instructions.push(instruction);
        self.valued.points[index] = Some(point);
    }

    fn result(&mut self, name: usize, point: Point, key: Option<String>, lane: usize) -> Value {
        let key = key.map(|it| (it, lane));
        if let Some(&known) = key.as_ref().and_then(|it| self.constants.get(it)) {
            return known;
        }
        let value = self.new_value(name, Some(point));
        self.valued.problem.values[value].is_constant = key.is_some();
        self.constants.extend(key.map(|it| (it, value)));
        value
    }
}
