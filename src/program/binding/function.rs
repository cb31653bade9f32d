//! An allocation of the problem that a program in our own language poses, as that program's allocated code.

use index_vec::IndexVec;
use itertools::Itertools;

use super::{Binding, Place, Role};
use crate::model::{Action, Allocation, Location, Point, Site, Step};
use crate::program::function::{Arg, Block, Function, Instruction, Op, Origin, Slot};
use crate::target::Reg;

impl Binding {
    /// `self` is [`Binding::of`] the source. `None` if the language cannot say something that it does.
    pub fn function(&self, source: &Function, allocation: &Allocation) -> Option<Function> {
        let slots = allocation.sites().flat_map(|it| it.1).flat_map(|it| it.action.locations());
        let slots = slots.filter_map(Location::slot_number).unique().collect_vec();
        let writer = Writer { binding: self, source, slots: &slots };
        let mut blocks = source.blocks.clone();
        for (site, steps) in allocation.sites() {
            let own = &source.blocks[site.block];
            let line = if site.edge.is_some() { own.code.last()?.line } else { own.line };
            let code = steps.iter().filter(|it| !matches!(it.action, Action::Save(_)));
            let code =
                code.map(|it| writer.instruction(site, it, line)).collect::<Option<Vec<_>>>()?;
            let Some(edge) = site.edge else {
                (blocks[site.block].code, blocks[site.block].phis) = (code, Vec::new());
                continue;
            };
            let names = (0..).map(|it| site.name(&self.problem) + &".edge".repeat(it));
            let name = names.into_iter().find(|name| blocks.iter().all(|it| it.name != *name))?;
            let (frequency, successors) =
                (site.frequency(&self.problem), vec![own.successors[edge]]);
            blocks[site.block].successors[edge] =
                blocks.push(Block { name, line, frequency, code, successors, ..Block::default() });
        }
        let slots = (0..slots.len()).map(|it| format!("slot{it}")).collect();
        Some(Function { virtual_registers: IndexVec::new(), slots, blocks, ..source.clone() })
    }
}

struct Writer<'a> {
    binding: &'a Binding,
    source: &'a Function,
    slots: &'a [u32],
}

impl Writer<'_> {
    fn arg(&self, location: Location) -> Option<Arg> {
        match location {
            Location::Register(id) => Some(Arg::Reg(Reg::new(id.index()))),
            Location::Slot { number, lane: 0 } => {
                self.slots.iter().position(|&it| it == number).map(|it| Arg::Slot(Slot::new(it)))
            }
            _ => None,
        }
    }

    fn instruction(&self, site: Site, step: &Step, line: usize) -> Option<Instruction> {
        Some(match step.action {
            Action::Run { index, ref locations } => {
                self.placed(Point { block: site.block, index }, locations)?
            }
            Action::Repeat { of, ref locations } => {
                Instruction { origin: Origin::Remat, ..self.placed(of, locations)? }
            }
            Action::Transfer { to, from } => {
                Instruction::copy([(self.arg(to)?, self.arg(from)?)], line, Origin::Split)
            }
            Action::Swap(a, b) => {
                let [a, b] = [self.arg(a)?, self.arg(b)?];
                Instruction::new(Op::Swap, vec![a, b], vec![b, a], line, Origin::Split)
            }
            Action::Jump | Action::Save(_) => {
                Instruction::new(Op::Jump, Vec::new(), Vec::new(), line, Origin::Edge)
            }
        })
    }

    /// Only operations that do not mind the order of their operands are commuted, so that needs no word.
    fn placed(&self, point: Point, locations: &[Location]) -> Option<Instruction> {
        let bound = &self.binding.blocks[point.block].instructions;
        let position = bound.iter().position(|it| it.indices().contains(&point.index))?;
        let [Role::Instruction { places, .. }] = &bound[position].roles[..] else { return None };
        let mut instruction = self.source.blocks[point.block].code[position].clone();
        instruction.fixed.clear();
        for (place, &location) in places.iter().zip(locations) {
            let &Place::Operand { index, view: 0 } = place else { return None };
            *instruction.args_mut().nth(index)? = self.arg(location)?;
        }
        Some(instruction)
    }
}
