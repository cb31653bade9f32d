//! Live-range splitting. A split is a parallel copy of virtual registers onto themselves; renaming then
//! makes each piece a virtual register of its own.

use super::flow::Flow;
use super::function::{Arg, Function, Instruction, Op, Origin, Stage, VReg};
use super::liveness::Liveness;
use super::{Choices, SplitPoint, Splitter, Step};

pub fn split(
    function: &mut Function,
    choices: &Choices,
    by_hand: &[SplitPoint<VReg>],
) -> Vec<Step> {
    if choices.splitter == Splitter::None && by_hand.is_empty() {
        return Vec::new();
    }
    let (liveness, mut steps) = (Liveness::of(function, &Flow::of(function)), Vec::new());
    let is_landing = function.landing_pads();
    for id in function.blocks.indices() {
        let (old, mut code) = (std::mem::take(&mut function.blocks[id].code), Vec::new());
        let mut live = liveness.at_exit(id);
        for (index, instruction) in old.iter().enumerate().rev() {
            let mut own = instruction.clone();
            let through: Vec<VReg> =
                live.virtual_registers().filter(|&it| !own.defs.contains(&Arg::VReg(it))).collect();
            live.step_back(instruction);
            let has_copy_before = index > 0 && fills_registers(&old[index - 1]);
            let is_constrained =
                !own.clobbers.is_empty() || own.defs.iter().any(|it| matches!(it, Arg::Reg(_)));
            // Where copies fill the fixed registers, one split before them will do.
            let is_in_sequence = function.traits.fills_fixed_registers
                && (index == 0 && is_landing[id]
                    || choices.splitter == Splitter::Constraints
                        && live.registers().next().is_some());
            let is_place = fills_registers(&own)
                || (matches!(own.origin, Origin::Source(_)) && !has_copy_before && !is_in_sequence);
            let everything = match choices.splitter {
                Splitter::None => false,
                Splitter::Constraints => is_constrained,
                Splitter::Everywhere => true,
            };
            let is_chosen = |vreg: &VReg| {
                everything
                    || by_hand.iter().any(|it| {
                        it.line == own.line && it.virtual_register.is_none_or(|it| it == *vreg)
                    })
            };
            let candidates =
                if fills_registers(&own) { through } else { live.virtual_registers().collect() };
            let chosen: Vec<Arg> = candidates
                .into_iter()
                .filter(|it| is_place && is_chosen(it))
                .map(Arg::VReg)
                .collect();
            if chosen.is_empty() {
                code.push(own);
                continue;
            }
            steps.push(Step::Split { line: own.line, count: chosen.len() });
            if fills_registers(&own) {
                // Grund and Hack's permutation: operands and bystanders change places at once.
                own.defs.extend(&chosen);
                own.uses.extend(&chosen);
                code.push(own);
            } else {
                let copy =
                    Instruction::copy(chosen.iter().map(|&it| (it, it)), own.line, Origin::Split);
                code.extend([own, copy]);
            }
        }
        code.reverse();
        function.blocks[id].code = code;
    }
    steps.sort_by_key(Step::line);
    steps
}

/// Lets these virtual registers change register at the end of each block, and around each instruction
/// that names or clobbers a register.
pub fn loosen(function: &mut Function, chosen: &[VReg]) {
    let (liveness, is_pad) = (Liveness::of(function, &Flow::of(function)), function.landing_pads());
    chosen.iter().for_each(|&vreg| function.virtual_registers[vreg].stage = Stage::Loosened);
    let is_constrained = |it: &Instruction| {
        !it.clobbers.is_empty()
            || it.defs.iter().chain(&it.uses).any(|it| matches!(it, Arg::Reg(_)))
    };
    for id in function.blocks.indices() {
        let (old, mut code, mut live) =
            (std::mem::take(&mut function.blocks[id].code), Vec::new(), liveness.at_exit(id));
        for (index, instruction) in old.iter().enumerate().rev() {
            live.step_back(instruction);
            code.push(instruction.clone());
            let is_last =
                index + 1 == old.len() && (index == 0 || old[index - 1].origin != Origin::Phi);
            let is_place = is_last
                || is_constrained(instruction)
                || index > 0 && is_constrained(&old[index - 1]);
            let pairs = chosen
                .iter()
                .map(|&it| (Arg::VReg(it), Arg::VReg(it)))
                .filter(|it| is_place && live.contains(it.0));
            let copy = Instruction::copy(pairs, instruction.line, Origin::Split);
            code.extend((!(copy.defs.is_empty() || index == 0 && is_pad[id])).then_some(copy));
        }
        code.reverse();
        function.blocks[id].code = code;
    }
}

fn fills_registers(instruction: &Instruction) -> bool {
    instruction.op == Op::Copy
        && instruction.origin == Origin::Constraint
        && matches!(instruction.defs[0], Arg::Reg(_))
}
