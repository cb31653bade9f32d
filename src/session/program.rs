//! A program's side of a session: its choices, its steps around the colouring, and the
//! interventions that change its code.

use std::sync::Arc;

use itertools::Itertools;

use super::intervention::{as_intervention, find_virtual_register};
use super::{Error, Intervention, Options, Setup};
use crate::alloc::{Decision, Phase};
use crate::check::allocation::verify_and_name;
use crate::check::rewritten::{Flaw, verify_shape};
use crate::formats::{Fault, language};
use crate::graph::Assignment;
use crate::input::Code;
use crate::model::{Allocation, Problem};
use crate::program::binding::Binding;
use crate::program::clobbered::{ClobberedRead, clobbered_read};
use crate::program::function::Function;
use crate::program::rewrite::rewrite;
use crate::program::spill::Plan;
use crate::program::{Choices, Prepared, Spiller, SplitPoint, Step};
use crate::strategy::Strategy;
use crate::text::excerpt;

#[derive(Clone, Debug)]
pub struct Program {
    pub code: Arc<Code>,
    pub prepared: Arc<Prepared>,
}

#[derive(Debug)]
pub struct Allocated {
    pub function: Function,
    pub problem: Arc<Problem>,
    pub allocation: Arc<Allocation>,
    /// The checker's finding. Only code that it passes has a price.
    pub verified: Result<(), Flaw>,
}

impl Allocated {
    /// Has the checker judge `function` as an allocation of `source`.
    pub fn new(source: &Function, binding: &Binding, function: Function) -> Allocated {
        let problem = binding.problem.clone();
        let mut allocation = binding.allocation(source, &function);
        let flow_of_values = verify_and_name(&problem, &mut allocation).map_err(|flaw| {
            let steps = allocation.steps(flaw.site);
            let line = steps[flaw.step.unwrap_or(0)..].iter().find_map(|it| it.line);
            let block = binding.blocks.position(|it| it.block == flaw.site.block);
            let of_block = source.blocks[block.unwrap_or(Function::ENTRY)].line;
            Flaw { line: line.unwrap_or(of_block), cause: flaw.cause }
        });
        let verified = verify_shape(source, &function).and(flow_of_values);
        Allocated { function, problem, allocation: Arc::new(allocation), verified }
    }
}

/// The index of the rewriting step that ends a run.
pub const LAST_STEP: u32 = u32::MAX;

impl Program {
    /// With the usual choices for whatever the options leave open.
    pub fn first(
        code: &Arc<Code>,
        source: Arc<Function>,
        options: Options,
        recorded: Option<Plan>,
    ) -> Result<Program, Fault> {
        let usual =
            if language::is_straight_line(&source) { Spiller::None } else { Spiller::Decoupled };
        let spiller = options.spiller.unwrap_or(usual);
        let choices = Choices {
            spiller,
            splitter: options.splitter.unwrap_or_default(),
            ..Choices::default()
        };
        Program::new(code.clone(), source, choices, recorded)
    }

    pub fn new(
        code: Arc<Code>,
        source: Arc<Function>,
        choices: Choices,
        recorded: Option<Plan>,
    ) -> Result<Program, Fault> {
        let prepared =
            Prepared::new(source, choices, recorded).map_err(|it| Fault::new(it.line, it.cause))?;
        Ok(Program { code, prepared: Arc::new(prepared) })
    }

    pub fn prelude(&self) -> impl Iterator<Item = Decision> + '_ {
        let phase = |step: &Step| match step {
            Step::Liveness(_) | Step::Pressure => Phase::Liveness,
            Step::Rematerialize(_) | Step::Spill(_) | Step::Join(_) | Step::Evict { .. } => {
                Phase::Evict
            }
            Step::Split { .. } => Phase::Split,
            Step::Build => Phase::Build,
        };
        self.prepared
            .steps
            .iter()
            .zip(0..)
            .map(move |(step, index)| Decision::Program(phase(step), index))
    }

    /// A step for each row of the listing that is left with a move, and one for the whole.
    pub fn epilogue(&self, assignment: &Assignment) -> Vec<Decision> {
        let function = &self.prepared.function;
        let rows = self
            .prepared
            .listing()
            .rows
            .iter()
            .positions(|row| row.has_remaining_move(function, &|vreg| assignment[vreg]));
        rows.map(|row| row as u32)
            .chain([LAST_STEP])
            .map(|index| Decision::Program(Phase::Rewrite, index))
            .collect()
    }

    pub fn allocate(&self, assignment: &Assignment) -> Allocated {
        let function = rewrite(&self.prepared.function, assignment);
        let mut allocated =
            Allocated::new(&self.prepared.source, self.prepared.binding(), function);
        allocated.verified = allocated.verified.map_err(|it| self.flaw_in_input().unwrap_or(it));
        allocated
    }

    /// Why the checker can pass no allocation at all.
    pub fn flaw_in_input(&self) -> Option<Flaw> {
        let source = &self.prepared.source;
        let ClobberedRead { line, reg } = clobbered_read(source)?;
        let name = source.target.name(reg);
        Some(Flaw { line, cause: format!("the input itself reads {name} after this clobbers it") })
    }

    /// The source's virtual register of that name, or that a node of that name is a piece of.
    fn source_name(&self, name: &str) -> Result<String, Error> {
        let Prepared { source, function, .. } = &*self.prepared;
        let vreg = source.find_virtual_register(name).or_else(|| {
            Some(function.virtual_registers[function.find_virtual_register(name)?].origin)
        });
        vreg.map(|it| source.virtual_registers[it].name.clone())
            .ok_or_else(|| Error::Usage(format!("there is no variable {}", excerpt(name))))
    }
}

impl Setup {
    /// Makes an intervention that changes the code. Returns false for any other.
    pub(super) fn change_program(
        &mut self,
        made: &Intervention,
        recorded: Option<Plan>,
    ) -> Result<bool, Error> {
        use Intervention::*;
        let Some(program) = self.program.clone() else {
            let needs_code =
                matches!(made, Keep(_) | SplitAt(..) | SetSpiller(_) | SetSplitter(_) | Rebuild(_));
            return if needs_code {
                Err(Error::Refused("this is a graph, not a program".into()))
            } else {
                Ok(false)
            };
        };
        let (mut source, mut choices) =
            (program.prepared.source.clone(), program.prepared.choices.clone());
        let mut release = |name: &String| {
            choices.spilled.retain(|it| it != name);
            choices.kept.retain(|it| it != name);
            choices.splits.retain(|it| it.virtual_register.as_ref() != Some(name));
        };
        match made {
            Spill(name) | Keep(name) => {
                let name = program.source_name(name)?;
                release(&name);
                if matches!(made, Spill(_)) {
                    choices.spilled.push(name)
                } else {
                    choices.kept.push(name)
                }
            }
            Release(name) => {
                release(&program.source_name(name)?);
                if choices == program.prepared.choices {
                    return Ok(false);
                }
                let node = self.graph.find(name);
                self.constraints.retain(|it| node.is_none_or(|node| !it.mentions(node)));
            }
            SplitAt(line, name) => {
                let virtual_register =
                    name.as_deref().map(|it| program.source_name(it)).transpose()?;
                let line = source.first_instruction_at(*line).unwrap_or(0);
                choices.splits.push(SplitPoint { line, virtual_register })
            }
            SetSpiller(spiller) => choices.spiller = *spiller,
            SetSplitter(splitter) => choices.splitter = *splitter,
            SetK(k) => source = program.code.compile(Some(*k)).map_err(refusal)?,
            Rebuild(names) => return self.begin_round(program, names).map(|()| true),
            _ => return Ok(false),
        }
        let changed =
            Program::new(program.code.clone(), source, choices, recorded).map_err(refusal)?;
        if let SplitAt(line, ref name) = *made
            && let own = changed.prepared.source.first_instruction_at(line)
            && !changed
                .prepared
                .steps
                .iter()
                .any(|it| matches!(it, Step::Split { .. }) && it.line() == own)
        {
            let what = name.as_deref().unwrap_or("anything");
            return Err(Error::Refused(format!(
                "the Code view has no instruction at line {line} before which {what} is in a register"
            )));
        }
        match self.move_to(changed).first() {
            Some(lost) => {
                Err(Error::Refused(format!("your `{lost}` would have no node; release that first")))
            }
            None => Ok(true),
        }
    }

    fn begin_round(&mut self, program: Program, names: &[String]) -> Result<(), Error> {
        let nodes: Vec<_> =
            names.iter().map(|name| find_virtual_register(&self.graph, name)).try_collect()?;
        if nodes.is_empty() {
            self.strategy = Strategy::optimal();
        }
        let prepared = Arc::new(program.prepared.rebuilt(&nodes).map_err(Error::Refused)?);
        self.move_to(Program { prepared, ..program });
        Ok(())
    }

    /// Takes the constraints along by name, and returns those that have no place on the new graph.
    fn move_to(&mut self, program: Program) -> Vec<Intervention> {
        let by_name = std::mem::take(&mut self.constraints)
            .into_iter()
            .map(|it| as_intervention(&self.graph, it))
            .collect_vec();
        (self.graph, self.program) = (program.prepared.graph.clone(), Some(program));
        by_name.into_iter().filter(|made| made.change(self).is_err()).collect()
    }
}

fn refusal(fault: Fault) -> Error {
    Error::Refused(format!("line {}: {}", fault.line, fault.cause))
}
