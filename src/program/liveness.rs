//! Which virtual registers, and which registers that the code names, hold a value that is still needed.

use std::collections::BTreeSet;

use index_vec::{IndexVec, index_vec};
use itertools::Itertools;

use super::flow::Flow;
use super::function::{Arg, BlockId, Function, Instruction, VReg};
use crate::target::Reg;

#[derive(Clone, Default)]
pub struct Live(BTreeSet<Arg>);

impl Live {
    pub fn virtual_registers(&self) -> impl Iterator<Item = VReg> + Clone + '_ {
        self.0.iter().map_while(|arg| arg.vreg())
    }

    pub fn registers(&self) -> impl Iterator<Item = Reg> + '_ {
        self.0
            .range(Arg::Reg(Reg::new(0))..)
            .map_while(|&arg| if let Arg::Reg(reg) = arg { Some(reg) } else { None })
    }

    pub fn iter(&self) -> impl Iterator<Item = Arg> + Clone + '_ {
        self.0.iter().copied()
    }

    pub fn contains(&self, arg: Arg) -> bool {
        self.0.contains(&arg)
    }

    /// From just after the instruction to just before it.
    pub fn step_back(&mut self, instruction: &Instruction) {
        instruction.defs.iter().for_each(|def| _ = self.0.remove(def));
        self.0.extend(instruction.uses.iter().filter(|it| is_tracked(it)));
    }

    /// In units.
    pub fn pressure(&self, function: &Function) -> usize {
        let registers = self.registers().map(|reg| function.target.units(reg).len());
        self.virtual_registers().map(|vreg| function.width(vreg)).chain(registers).sum()
    }
}

fn is_tracked(arg: &Arg) -> bool {
    matches!(arg, Arg::VReg(_) | Arg::Reg(_))
}

pub struct Liveness {
    /// Without the results of the block's phis.
    pub live_in: IndexVec<BlockId, Vec<Arg>>,
    /// With the sources that the block gives to phis.
    live_out: IndexVec<BlockId, Vec<Arg>>,
}

impl Liveness {
    /// Walks back from each use to the definitions, so the work is the size of the answer.
    pub fn of(function: &Function, flow: &Flow) -> Liveness {
        #[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
        enum Fact {
            Defined,
            NeededAtEntry,
            NeededAtExit,
        }
        let mut facts = Vec::new();
        for (id, block) in function.blocks.iter_enumerated() {
            let mut exposed = Live::default();
            block.code.iter().rev().for_each(|it| exposed.step_back(it));
            block.phis.iter().for_each(|phi| _ = exposed.0.remove(&phi.result));
            let defs = block
                .code
                .iter()
                .flat_map(|it| &it.defs)
                .chain(block.phis.iter().map(|phi| &phi.result));
            facts.extend(defs.map(|&arg| (arg, Fact::Defined, id)));
            facts.extend(exposed.iter().map(|arg| (arg, Fact::NeededAtEntry, id)));
            facts.extend(
                block
                    .phis
                    .iter()
                    .flat_map(|phi| &phi.sources)
                    .map(|&(from, arg)| (arg, Fact::NeededAtExit, from)),
            );
        }
        facts.retain(|fact| is_tracked(&fact.0));
        facts.sort_unstable();

        let blank = index_vec![Vec::new(); function.blocks.len()];
        let (mut liveness, mut defines) = (
            Liveness { live_in: blank.clone(), live_out: blank },
            index_vec![None; function.blocks.len()],
        );
        for about_one in facts.chunk_by(|a, b| a.0 == b.0) {
            let (arg, mut stack) =
                (about_one[0].0, about_one.iter().rev().map(|it| (it.1, it.2)).collect_vec());
            let is_news =
                |list: &mut Vec<Arg>| (list.last() != Some(&arg)).then(|| list.push(arg)).is_some();
            while let Some((fact, block)) = stack.pop() {
                match fact {
                    Fact::Defined => defines[block] = Some(arg),
                    Fact::NeededAtEntry if is_news(&mut liveness.live_in[block]) => {
                        stack.extend(
                            flow.predecessors[block].iter().map(|&it| (Fact::NeededAtExit, it)),
                        );
                    }
                    Fact::NeededAtExit
                        if is_news(&mut liveness.live_out[block])
                            && defines[block] != Some(arg) =>
                    {
                        stack.push((Fact::NeededAtEntry, block));
                    }
                    _ => {}
                }
            }
        }
        liveness
    }

    pub fn at_exit(&self, block: BlockId) -> Live {
        Live(self.live_out[block].iter().copied().collect())
    }

    /// Shows `visit` each instruction, last first, with its index and what is live after it.
    /// Returns what is live before the first.
    pub fn walk(
        &self,
        function: &Function,
        block: BlockId,
        mut visit: impl FnMut(usize, &Instruction, &Live),
    ) -> Live {
        let mut live = self.at_exit(block);
        for (index, instruction) in function.blocks[block].code.iter().enumerate().rev() {
            visit(index, instruction, &live);
            live.step_back(instruction);
        }
        live
    }
}
