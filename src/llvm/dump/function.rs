//! The code before greedy as a [`Function`] for our own strategies, bound to the problem that greedy solved.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use index_vec::IndexVec;

use super::align::Side;
use super::facts::Facts;
use super::form::{Form, Kind};
use super::listing::Listing;
use super::origin::Origins;
use super::register_file::RegisterFile;
use crate::formats::Fault;
use crate::llvm::machine::{Family, RegisterName};
use crate::llvm::mir::features::Features;
use crate::llvm::mir::import::{Imported, Stated, Stretch, import};
use crate::llvm::mir::module::{Block, Body};
use crate::llvm::mir::registers::{Convention, Registers};
use crate::llvm::mir::syntax::{Register, Statement};
use crate::model::{BlockId, Constraint, Location, Point, Problem, RegisterId};
use crate::program::binding::{Binding, BoundBlock, BoundInstruction, Place, Role, View};
use crate::program::function::{Arg, Function, Instruction, Op};
use crate::program::machine::{MachineFacts, SourceLine};

/// Without the plugin, nothing says that a function calls one that returns twice, so these go by their names.
const RETURNING_TWICE: [&str; 8] = [
    "setjmp",
    "_setjmp",
    "sigsetjmp",
    "__sigsetjmp",
    "savectx",
    "vfork",
    "getcontext",
    "_setjmpex",
];

/// A function whose binding lacks only its problem, since that is not finished before it.
pub struct Unbound {
    function: Function,
    sources: Vec<(usize, SourceLine)>,
    blocks: IndexVec<BlockId, BoundBlock>,
    views: Vec<View>,
    first_slot: u32,
}

impl Unbound {
    pub fn bind(self, problem: Arc<Problem>) -> Function {
        let Unbound { function, sources, blocks, views, first_slot } = self;
        let binding = Some(Arc::new(Binding { problem, blocks, views, first_slot }));
        Function {
            machine: Some(Arc::new(MachineFacts { binding, sources, ..MachineFacts::default() })),
            ..function
        }
    }
}

pub struct Importer<'a, 'b> {
    pub name: &'a str,
    pub before: Side<'a, 'b>,
    pub file: &'b RegisterFile<'a>,
    pub origins: &'b Origins<'a, 'b>,
    pub facts: &'b Facts<'a>,
    /// For each statement, the instruction of the problem that it is.
    pub points: &'b [Option<Point>],
    /// The first number that none of LLVM's stack objects has.
    pub first_slot: u32,
}

impl<'a> Importer<'a, '_> {
    /// Notes in `problem` which edges can take code. A fault has its line in the dump.
    pub fn function(
        &self,
        features: Features<'a>,
        source: Option<&str>,
        problem: &mut Problem,
    ) -> Result<Unbound, Fault> {
        let code = Code::of(self.before.listing);
        let in_dump = |fault: Fault| {
            let line = code.dump_lines.get(fault.line.wrapping_sub(1));
            Fault::new(line.copied().unwrap_or(code.dump_lines[0]), fault.cause)
        };
        if let Some(block) = code.body.blocks.iter().find(|it| it.label.contains("ehfunclet")) {
            return Err(in_dump(Fault::new(block.line, "exception funclets are not supported")));
        }
        let registers =
            Registers::of(self.file.machine, &code.body, features, &self.convention(&code));
        let registers = registers.map_err(in_dump)?;
        let line = |it| Some(code.body.statements[code.originals.binary_search(&it).ok()?].line);
        let stated = Stated {
            indirect_jumps: self.facts.indirect_jumps.clone(),
            constant_lines: self
                .facts
                .constants(self.before)
                .into_iter()
                .filter_map(line)
                .collect(),
        };
        let mut imported =
            import(self.name, &code.body, &registers, &stated, Vec::new()).map_err(in_dump)?;
        imported.function.traits.is_coalesced = true;
        let mut callees = code.body.statements.iter().flat_map(|it| it.others());
        imported.function.traits.returns_twice = self.facts.returns_twice
            || callees
                .any(|it| it.rsplit_once('@').is_some_and(|it| RETURNING_TWICE.contains(&it.1)));

        let whole = |reg| self.file.named(registers.widest_name(reg));
        let mut binder = Binder {
            importer: self,
            code: &code,
            registers: &registers,
            function: &imported.function,
            problem,
            views: vec![registers.target.registers().map(whole).collect()],
            view_numbers: HashMap::new(),
        };
        let block = |(id, stretch): (BlockId, &Stretch)| {
            let own = imported.function.blocks[id].code.iter();
            BoundBlock {
                block: BlockId::new(stretch.block),
                instructions: own.map(|it| binder.instruction(stretch.block, it)).collect(),
            }
        };
        let blocks = imported.stretches.iter_enumerated().map(block).collect();
        let views = binder.views;
        fix_edges(&imported, &blocks, problem);
        problem.banks = banks(&registers, self.file, self.facts);
        let sources = self.source_lines(&code, source);
        Ok(Unbound {
            function: imported.function,
            sources,
            blocks,
            views,
            first_slot: self.first_slot,
        })
    }

    /// What a branch overwrites is not handed out, since the jump on a new edge would do so too.
    fn convention(&self, code: &Code) -> Convention<'a> {
        let mut convention = self.file.convention.clone();
        let branches =
            code.body.statements.iter().filter(|it| {
                it.targets().next().is_some() && !it.opcode().starts_with("INLINEASM")
            });
        let written =
            branches.flat_map(|it| it.registers()).filter(|it| it.is_def && it.is_implicit());
        convention
            .reserved
            .extend(written.filter_map(|it| Some(self.file.machine.find(&it.name[1..])?.family)));
        convention
    }

    fn source_lines(&self, code: &Code, source: Option<&str>) -> Vec<(usize, SourceLine)> {
        let last = self.before.listing.margins.iter().filter_map(|it| it.source_line).max();
        let lines: Vec<&str> =
            source.into_iter().flat_map(str::lines).take(last.unwrap_or(0)).collect();
        let entry = |(statement, &original): (&Statement, &usize)| {
            let margin = self.before.listing.margins[original];
            let (number, file) =
                (margin.source_line?, margin.source_file.rsplit(['/', '\\']).next()?);
            // A dump does not say which file was compiled, but that is no header.
            let is_header = file.rsplit_once('.').is_none_or(|it| it.1.starts_with('h'));
            let text = lines.get(number - 1).filter(|_| !is_header).map_or("", |it| it.trim());
            Some((statement.line, SourceLine { file: file.into(), number, text: text.into() }))
        };
        code.body.statements.iter().zip(&code.originals).filter_map(entry).collect()
    }
}

/// A listing without its debug statements, with a line for each label and statement, from 1.
struct Code<'a> {
    body: Body<'a>,
    /// For each statement, its index in the listing.
    originals: Vec<usize>,
    /// For each line, the dump's.
    dump_lines: Vec<usize>,
}

impl<'a> Code<'a> {
    fn of(listing: &Listing<'a>) -> Self {
        let body = Body { head: listing.body.head, blocks: Vec::new(), statements: Vec::new() };
        let mut code = Code { body, originals: Vec::new(), dump_lines: Vec::new() };
        for (position, block) in listing.body.blocks.iter().enumerate() {
            code.dump_lines.push(block.line);
            let (line, start) = (code.dump_lines.len(), code.originals.len());
            for (index, statement) in listing.code(position) {
                code.dump_lines.push(statement.line);
                code.originals.push(index);
                let mut own = statement.clone();
                own.line = code.dump_lines.len();
                code.body.statements.push(own);
            }
            code.body.blocks.push(Block {
                line,
                statements: start..code.originals.len(),
                ..block.clone()
            });
        }
        code
    }

    /// The listing's statements that an instruction stands for.
    fn statements(&self, instruction: &Instruction) -> &[usize] {
        match &instruction.op {
            Op::Machine(op) => &self.originals[op.statements.clone()],
            Op::Copy => {
                let at = self.body.statements.partition_point(|it| it.line < instruction.line);
                &self.originals[at..=at]
            }
            _ => &[],
        }
    }
}

/// A bank that no operand has a class in is not ours to hand out. Greedy may widen a class, so the
/// plugin states those too.
fn banks(registers: &Registers, file: &RegisterFile, facts: &Facts) -> Vec<Vec<RegisterId>> {
    let machine = file.machine;
    let settled = facts.settled_classes().filter_map(|it| facts.classes.get(it)).flatten();
    let settled = settled.filter_map(|it| Some(machine.find(it)?.family));
    let members = registers.members.values().flatten().map(|it| it.family).chain(settled);
    let atoms = members.flat_map(|it| machine.atoms(it).iter().copied().chain([it]));
    let ours: BTreeSet<usize> = atoms.map(|it| it.bank).chain([0]).collect();
    let stated =
        file.convention.classes.values().flatten().filter_map(|it| Some(machine.find(it)?.family));
    let used = registers.target.allocatable().map(|it| registers.family(it));
    let families: BTreeSet<Family> =
        used.chain(stated.filter(|&it| file.convention.is_free(machine, it))).collect();
    let of_bank = |bank| {
        let own = families.iter().filter(|it| it.bank == bank);
        own.filter_map(|&it| file.named(registers.widest_name_of(it)?)).collect()
    };
    ours.into_iter().map(of_bank).collect()
}

/// The importer knows which instructions are terminators and which edges are fixed, and ends a block
/// of its own at a call that may unwind.
fn fix_edges(imported: &Imported, bound: &IndexVec<BlockId, BoundBlock>, problem: &mut Problem) {
    for (id, block) in imported.function.blocks.iter_enumerated() {
        let own = &mut problem.blocks[bound[id].block];
        let last = bound[id].instructions.iter().flat_map(BoundInstruction::indices).next_back();
        if imported.stretches[id].is_last && !block.successors.is_empty() {
            let terminators = bound[id].instructions.last().into_iter();
            for index in terminators.flat_map(BoundInstruction::indices) {
                own.instructions[index].is_terminator = true;
            }
        }
        for (&next, edge) in block.successors.iter().zip(&block.edges) {
            let position = own.successors.iter().position(|&it| it == bound[next].block);
            if let Some(position) = position.filter(|_| imported.stretches[next].is_first) {
                own.edges[position].is_fixed = edge.is_fixed;
                own.edges[position].leaves_after = last.filter(|_| !imported.stretches[id].is_last);
            }
        }
    }
}

struct Binder<'a, 'b> {
    importer: &'b Importer<'a, 'b>,
    code: &'b Code<'a>,
    registers: &'b Registers<'a>,
    function: &'b Function,
    problem: &'b Problem,
    views: Vec<View>,
    /// By a bank with its row, and a subregister.
    view_numbers: HashMap<((usize, usize), Option<&'a str>), usize>,
}

impl<'a> Binder<'a, '_> {
    fn instruction(&mut self, block: usize, instruction: &Instruction) -> BoundInstruction {
        let Importer { before, origins, .. } = self.importer;
        let mut bound = BoundInstruction::default();
        for &statement in self.code.statements(instruction) {
            if matches!(before.forms[statement].kind, Kind::Copy | Kind::Spill) {
                bound.origin = Some(origins.of_copy(self.problem, block, statement));
            }
            if instruction.op != Op::Copy {
                bound.roles.extend(self.role(instruction, statement));
            }
        }
        bound
    }

    fn role(&mut self, instruction: &Instruction, statement: usize) -> Option<Role> {
        let form: &Form<'a, '_> = &self.importer.before.forms[statement];
        match form.kind {
            Kind::Note | Kind::Undefined => None,
            Kind::Copy => {
                let [to, from] = form.ends().filter(|it| !it[1].has("undef"))?;
                Some(Role::Copy {
                    to: self.place(instruction, to)?,
                    from: self.place(instruction, from)?,
                })
            }
            Kind::Spill => {
                let register = self.place(instruction, form.explicit().next()?)?;
                let slot = Place::Fixed(Location::Slot { number: form.slot?, lane: 0 });
                let [to, from] = if form.stores() { [slot, register] } else { [register, slot] };
                Some(Role::Copy { to, from })
            }
            Kind::Instruction => {
                let (point, problem) = (self.importer.points[statement]?, self.problem);
                // What is read as `undef` may be in any register of its class.
                let any = |constraint| {
                    let Constraint::Class(class) = constraint else { return None };
                    Some(Place::Fixed(Location::Register(
                        *problem.classes[class].registers.first()?,
                    )))
                };
                let operands = form.tracked.iter().zip(&problem.instruction(point).operands);
                let places = operands.filter_map(|(&(_, register), operand)| {
                    self.place(instruction, register).or_else(|| any(operand.constraint))
                });
                Some(Role::Instruction { index: point.index, places: places.collect() })
            }
        }
    }

    fn place(&mut self, instruction: &Instruction, register: &Register<'a>) -> Option<Place> {
        if let Some(id) = self.importer.file.find(register) {
            return Some(Place::Fixed(Location::Register(id)));
        }
        let is_it = |arg: &Arg| {
            arg.vreg().is_some_and(|it| self.function.virtual_registers[it].name == register.name)
        };
        let read = instruction.uses.iter().position(is_it).map(|it| instruction.defs.len() + it);
        let is_tied = register.suffix.contains("tied-def");
        let written =
            instruction.defs.iter().position(is_it).filter(|_| register.is_def || is_tied);
        let index = if register.is_def { written } else { read.or(written) }?;
        Some(Place::Operand { index, view: self.view(register)? })
    }

    fn view(&mut self, register: &Register<'a>) -> Option<usize> {
        let (registers, file) = (self.registers, self.importer.file);
        let RegisterName { family: Family { bank, .. }, row } = registers.example(register)?;
        let number =
            self.view_numbers.entry(((bank, row), register.subregister)).or_insert_with(|| {
                let families = registers.target.registers().map(|it| registers.family(it));
                let narrowed = |family: Family| {
                    file.narrowed(RegisterName { family, row }, register.subregister)
                        .filter(|_| family.bank == bank)
                };
                self.views.push(families.map(narrowed).collect());
                self.views.len() - 1
            });
        Some(*number)
    }
}
