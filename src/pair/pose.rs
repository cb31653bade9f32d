//! Parts a pair into the problem that it poses, and the allocation that it gives.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use index_vec::IndexVec;
use itertools::Itertools;

use super::edges::Node;
use super::values::{Demand, Names};
use super::{
    Instruction, Kind, MAX_SLOT, MAX_STATEMENTS, Operand, Pair, Statement, function, origins,
};
use crate::check::allocation::verify_and_name;
use crate::formats::Fault;
use crate::model::{
    self, Access, Action, Allocation, BlockId, Class, ClassId, Constraint, Location, Point,
    Problem, RegisterId, SplitEdge, Step, Wrapping,
};
use crate::program::binding::Binding;
use crate::program::function::Function;
use crate::program::machine::MachineFacts;
use crate::text::{excerpt, grouped};

pub struct Posed {
    pub problem: Arc<Problem>,
    /// The checker may well reject it.
    pub allocation: Allocation,
    /// The same problem for our strategies, or why they cannot be held against this allocation.
    pub function: Result<Function, String>,
}

/// Whose the names and the line numbers of a pair are.
#[derive(Clone, Copy, PartialEq)]
pub enum Terms {
    Users,
    /// A log's, which say nothing of a source.
    Logs,
}

impl Pair {
    pub fn posed(&self, terms: Terms) -> Result<Posed, Fault> {
        if self.statements().count() > MAX_STATEMENTS {
            let cause = format!("more than the limit of {} statements", grouped(MAX_STATEMENTS));
            return Err(Fault::new(self.line, cause));
        }
        let nodes = self.nodes()?;
        let names = Names::of(self, &nodes)?;
        let mut function = function::function(self, &nodes, &names)?;
        let facts =
            MachineFacts { has_own_lines: terms == Terms::Users, ..MachineFacts::default() };
        function.machine = Some(Arc::new(facts.clone()));
        let mut binding = Binding::of(&function);
        let mut problem = Arc::unwrap_or_clone(binding.problem);
        state_constraints(&mut problem, &nodes, &names)?;
        if terms == Terms::Logs {
            problem.values.iter_mut().for_each(|it| it.variable = None);
        }
        let operands = problem.instructions().flat_map(|it| &it.1.operands);
        let fixed: HashSet<RegisterId> = operands
            .filter_map(
                |it| if let Constraint::Fixed(id) = it.constraint { Some(id) } else { None },
            )
            .collect();
        let reserved =
            names.target.spec().reserved.iter().filter_map(|it| problem.find_register(it));
        let reserved = reserved.filter(|it| !fixed.contains(it)).collect();
        let placer = Placer {
            problem: &problem,
            names: &names,
            cheap: cheap_definitions(&nodes),
            reserved,
            terms,
        };
        let mut allocation = placer.allocation(&nodes)?;
        allocation.add_saves(&problem);
        _ = verify_and_name(&problem, &mut allocation);
        origins::add(&problem, &mut allocation);
        let problem = Arc::new(problem);
        binding.problem = problem.clone();
        function.machine =
            Some(Arc::new(MachineFacts { binding: Some(Arc::new(binding)), ..facts }));
        let obstacle =
            self.obstacle_to_search().or_else(|| move_between_banks(&problem, &allocation, &fixed));
        let function = obstacle.map_or(Ok(function), Err);
        Ok(Posed { problem, allocation, function })
    }

    /// The search folds one operand of an instruction, so its bounds do not hold for one that has more.
    fn obstacle_to_search(&self) -> Option<String> {
        let slots = |own: &Instruction| {
            let placed =
                own.operands().filter(|it| it.tied_to.is_none()).flat_map(|it| &it.location);
            placed.filter(|it| matches!(it, super::Location::Slot(_))).unique().count()
        };
        let crowded =
            self.statements().filter_map(Statement::instruction).find(|it| slots(it) > 1)?;
        Some(format!("its {} has several operands in memory", excerpt(&crowded.opcode)))
    }
}

/// The search keeps each value in one bank of registers, or in those that operands are fixed to. Its bounds do
/// not hold for code that does otherwise.
fn move_between_banks(
    problem: &Problem,
    allocation: &Allocation,
    fixed: &HashSet<RegisterId>,
) -> Option<String> {
    let mut banks: Vec<HashSet<RegisterId>> = Vec::new();
    for class in &problem.banks {
        let overlapping = banks.extract_if(.., |bank| class.iter().any(|it| bank.contains(it)));
        let joined = overlapping.flatten().chain(class.iter().copied()).collect();
        banks.push(joined);
    }
    let bank = |id: RegisterId| banks.iter().position(|it| it.contains(&id));
    let is_across = |step: &&Step| {
        let registers = step
            .action
            .locations()
            .filter_map(|it| if let Location::Register(id) = it { Some(id) } else { None });
        let is_edit = matches!(step.action, Action::Transfer { .. } | Action::Swap(..));
        let own = registers
            .filter(|&it| is_edit && (bank(it).is_some() || !fixed.contains(&it)))
            .map(bank)
            .collect_vec();
        own.contains(&None) || !own.iter().all_equal()
    };
    let step = allocation.sites().flat_map(|it| it.1).find(is_across)?;
    Some(format!("{} takes a value out of its class", excerpt(&step.text)))
}

/// The problem's instructions are these, in order.
fn instructions<'a>(node: &Node<'a>) -> impl Iterator<Item = (usize, &'a Instruction)> {
    node.block.statements.iter().filter_map(|it| Some((it.line, it.instruction()?)))
}

/// Puts what the pair says of each instruction in place of what its function could.
fn state_constraints(
    problem: &mut Problem,
    nodes: &IndexVec<BlockId, Node>,
    names: &Names,
) -> Result<(), Fault> {
    let target = &names.target;
    let classes = target.spec().classes.iter().map(|it| &*it.0).chain([super::STACK]);
    let class = |name: &str| {
        let members = target.find_class(name).into_iter().flat_map(|it| target.members(it));
        Class {
            name: name.into(),
            registers: members.map(|it| RegisterId::new(it.index())).collect(),
        }
    };
    problem.classes = classes.map(class).collect();
    (problem.wrapping, problem.has_stated_freedoms) = (Wrapping::Never, true);
    problem.has_assembly_names = true;
    for (block, node) in problem.blocks.iter_mut().zip(nodes) {
        let count = instructions(node).count();
        block.instructions[count - 1].is_terminator |= !node.ways.is_empty();
        for (posed, (line, own)) in block.instructions.iter_mut().zip(instructions(node)) {
            state_instruction(posed, own, names).map_err(Fault::at(line))?;
        }
    }
    // What an instruction overwrites is saved, whatever the allocation.
    let clobbers = problem.instructions().flat_map(|it| it.1.clobbers.iter());
    let clobbered = clobbers.map(|it| it.0.index()).collect();
    let spared =
        problem.callee_saved.iter().copied().filter(|&it| !problem.overlaps(it, &clobbered));
    problem.callee_saved = spared.collect();
    Ok(())
}

fn state_instruction(
    posed: &mut model::Instruction,
    own: &Instruction,
    names: &Names,
) -> Result<(), String> {
    let (order, all, count) = (own.order(), own.operands().collect_vec(), own.results.len());
    let position = |index: usize| order.iter().position(|&it| it == index).unwrap_or(index);
    (posed.opcode, posed.text) = (own.opcode.clone(), own.pieces());
    posed.commutable = Vec::from_iter(own.commutes.then(|| [count, count + 1].map(position)));
    for (operand, &index) in posed.operands.iter_mut().zip(&order) {
        let (stated, demand) = (all[index], names.demand(all[index])?);
        operand.constraint = match demand {
            Demand::Fixed(reg) => Constraint::Fixed(RegisterId::new(reg.index())),
            Demand::Class(class) => Constraint::Class(ClassId::new(class.index() - 1)),
            Demand::Stack => Constraint::Class(ClassId::new(names.target.spec().classes.len())),
        };
        operand.access = match (index < count, stated.is_early) {
            (false, _) => Access::Read,
            (true, false) => Access::Write,
            (true, true) => Access::EarlyWrite,
        };
        operand.tied_to = stated.tied_to.map(position);
        operand.may_fold = stated.may_fold || demand == Demand::Stack;
        operand.is_late = stated.is_late;
    }
    Ok(())
}

/// By the name of the value.
fn cheap_definitions<'a>(nodes: &IndexVec<BlockId, Node<'a>>) -> HashMap<&'a str, Vec<Point>> {
    let all = nodes.iter_enumerated().flat_map(|(block, node)| {
        let cheap = instructions(node).enumerate().filter(|it| it.1.1.is_cheap);
        cheap.map(move |(index, (_, own))| (&*own.results[0].value, Point { block, index }))
    });
    all.into_group_map()
}

struct Placer<'a> {
    problem: &'a Problem,
    names: &'a Names<'a>,
    cheap: HashMap<&'a str, Vec<Point>>,
    /// Those that nothing may be put in.
    reserved: Vec<RegisterId>,
    terms: Terms,
}

impl Placer<'_> {
    fn allocation(&self, nodes: &IndexVec<BlockId, Node>) -> Result<Allocation, Fault> {
        let mut allocation = Allocation { blocks: IndexVec::new(), edges: Vec::new() };
        for (block, node) in nodes.iter_enumerated() {
            let mut steps = self.steps(block, &node.block.statements)?;
            let bare = instructions(node).count()..self.problem.blocks[block].instructions.len();
            let run = |index| {
                Step::new(Action::Run { index, locations: Vec::new() }, "jump".into(), None)
            };
            steps.extend(bare.map(run));
            allocation.blocks.push(steps);
            for (edge, way) in node.ways.iter().enumerate() {
                let code = way.through.and_then(|it| it.0.statements.split_last());
                let Some((jump, edits)) = code.filter(|it| !it.1.is_empty()) else { continue };
                let mut steps = self.steps(block, edits)?;
                steps.push(self.step(Action::Jump, "jump".into(), jump.line));
                allocation.edges.push(SplitEdge { from: block, edge, steps });
            }
        }
        Ok(allocation)
    }

    fn steps(&self, block: BlockId, statements: &[Statement]) -> Result<Vec<Step>, Fault> {
        let (mut steps, mut index) = (Vec::new(), 0);
        for statement in statements {
            let action = self.action(&statement.kind, index).map_err(Fault::at(statement.line))?;
            index += usize::from(statement.instruction().is_some());
            let Some(action) = action else { continue };
            let name = |location| match location {
                Location::Register(id) => self.problem.registers[id].name.clone(),
                _ => super::Location::Slot(location.slot_number().unwrap_or(0)).to_string(),
            };
            let text = match action.instruction(block) {
                Some(point) => self
                    .problem
                    .instruction(point)
                    .text_with(&action.locations().map(name).collect_vec()),
                None => statement.kind.text_of_edit(),
            };
            steps.push(self.step(action, text, statement.line));
        }
        Ok(steps)
    }

    fn step(&self, action: Action, text: String, line: usize) -> Step {
        Step {
            line: Some(line),
            ..Step::new(action, text, (self.terms == Terms::Users).then_some(line))
        }
    }

    /// `index` is that of the block's next instruction.
    fn action(&self, kind: &Kind, index: usize) -> Result<Option<Action>, String> {
        Ok(Some(match kind {
            Kind::Copy { .. } => return Ok(None),
            Kind::Instruction(own) => {
                let all = own
                    .operands()
                    .map(|it: &Operand| it.location.as_ref())
                    .collect::<Option<Vec<_>>>();
                let Some(all) = all else { return Ok(None) };
                let locations =
                    own.order().into_iter().map(|it| self.location(all[it])).try_collect()?;
                Action::Run { index, locations }
            }
            Kind::Move { to, from } => {
                Action::Transfer { to: self.location(to)?, from: self.location(from)? }
            }
            Kind::Swap(a, b) => {
                let (a, b) = (self.location(a)?, self.location(b)?);
                let width = |it| {
                    if let Location::Register(id) = it {
                        Some(self.problem.registers[id].lanes.len())
                    } else {
                        None
                    }
                };
                if width(a).is_none() || width(a) != width(b) {
                    return Err("an exchange is of two registers of one width".into());
                }
                Action::Swap(a, b)
            }
            Kind::Repeat { to, value } => match self.cheap.get(&**value).map(|it| &it[..]) {
                Some(&[of]) => Action::Repeat { of, locations: vec![self.location(to)?] },
                _ => {
                    return Err(format!(
                        "{} is not the result of one cheap instruction",
                        excerpt(value)
                    ));
                }
            },
        }))
    }

    fn location(&self, named: &super::Location) -> Result<Location, String> {
        match *named {
            super::Location::Register(ref name) => {
                match RegisterId::new(self.names.register(name)?.index()) {
                    id if self.reserved.contains(&id) => {
                        Err(format!("{} is reserved, and no operand is fixed to it", excerpt(name)))
                    }
                    id => Ok(Location::Register(id)),
                }
            }
            super::Location::Slot(number @ ..MAX_SLOT) => Ok(Location::Slot { number, lane: 0 }),
            _ => Err(format!("a slot's number is below {}", grouped(MAX_SLOT))),
        }
    }
}
