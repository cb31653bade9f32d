//! Every path to a read must pass a definition.

use itertools::Itertools;

use super::flow::Flow;
use super::function::{Arg, Function, VReg};
use super::liveness::Liveness;

pub struct UndefinedRead {
    pub line: usize,
    pub name: String,
    pub cause: String,
}

impl Function {
    pub fn undefined_read(&self, flow: &Flow) -> Option<UndefinedRead> {
        let liveness = Liveness::of(self, flow);
        let vreg = liveness.live_in[Function::ENTRY].iter().find_map(|it| it.vreg())?;
        let name = self.virtual_registers[vreg].name.clone();
        let cause = match self.definition_counts()[vreg] {
            0 => format!("`{name}` is never defined"),
            _ => format!("`{name}` can be used here before it is defined"),
        };
        let line = undefined_use(self, vreg).unwrap_or(self.blocks[Function::ENTRY].line);
        Some(UndefinedRead { line, name, cause })
    }
}

fn undefined_use(function: &Function, vreg: VReg) -> Option<usize> {
    let (mut stack, mut is_seen) = (vec![Function::ENTRY], vec![false; function.blocks.len()]);
    while let Some(id) = stack.pop() {
        let block = &function.blocks[id];
        match block.code.iter().find(|it| it.used().chain(it.defined()).contains(&vreg)) {
            Some(instruction) if instruction.used().contains(&vreg) => {
                return Some(instruction.line);
            }
            Some(_) => continue,
            None => {}
        }
        for &next in &block.successors {
            let phis = &function.blocks[next].phis;
            if let Some(phi) = phis.iter().find(|it| it.sources.contains(&(id, Arg::VReg(vreg)))) {
                return Some(phi.line);
            }
            let is_defined = phis.iter().any(|it| it.result == Arg::VReg(vreg));
            stack.extend(
                (!is_defined && !std::mem::replace(&mut is_seen[next.index()], true))
                    .then_some(next),
            );
        }
    }
    None
}
