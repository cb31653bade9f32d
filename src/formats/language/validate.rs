//! What a function must satisfy beyond its grammar.

use itertools::Itertools;

use super::tokens::Line;
use crate::formats::Fault;
use crate::program::flow::Flow;
use crate::program::function::{Arg, Block, BlockId, Function, Instruction, Mode, Op};
use crate::target::{Part, Reg};

/// A line, the word to point at in it, and the cause.
type Problem = (usize, String, String);

pub fn validate(function: &Function, flow: &Flow, lines: &[Line]) -> Result<(), Fault> {
    let in_blocks = function
        .blocks
        .iter_enumerated()
        .try_for_each(|(id, block)| check_block(function, flow, id, block));
    let undefined = || function.undefined_read(flow);
    in_blocks
        .and_then(|()| undefined().map_or(Ok(()), |it| Err((it.line, it.name, it.cause))))
        .map_err(|(number, word, cause)| {
            let Some(line) = lines.iter().find(|it| it.number == number) else {
                return Fault::new(number, cause);
            };
            line.fault(
                line.tokens.iter().rposition(|it| it.split('.').next() == Some(&word)).unwrap_or(0),
                cause,
            )
        })
}

fn check_block(
    function: &Function,
    flow: &Flow,
    id: BlockId,
    block: &Block,
) -> Result<(), Problem> {
    if flow.order.len() < function.blocks.len() && !flow.order.contains(&id) {
        return Err((block.line, block.name.clone(), "nothing leads to this block".into()));
    }
    if block.successors.contains(&Function::ENTRY) {
        return Err((block.line, block.name.clone(), "nothing may jump to the entry".into()));
    }
    let predecessors = flow.predecessors[id].iter().copied().sorted().dedup().collect_vec();
    for (index, phi) in block.phis.iter().enumerate() {
        let cause = if !phi.sources.iter().map(|it| it.0).sorted().eq(predecessors.iter().copied())
        {
            format!(
                "the phi needs one source for each of {}",
                predecessors.iter().map(|&it| &function.blocks[it].name).format(", ")
            )
        } else if block.phis[..index].iter().any(|it| it.result == phi.result) {
            "another phi here defines the same variable".into()
        } else if phi.sources.iter().any(|it| width(function, it.1) != width(function, phi.result))
        {
            "a phi joins variables of one width".into()
        } else {
            continue;
        };
        return Err((phi.line, "phi".into(), cause));
    }
    block.code.iter().try_for_each(|it| {
        check_instruction(function, it).map_err(|(arg, cause)| {
            (it.line, arg.map(|it| function.arg_text(it)).unwrap_or_default(), cause.into())
        })
    })
}

fn width(function: &Function, arg: Arg) -> Option<usize> {
    if let Arg::Reg(reg) = arg {
        Some(function.target.units(reg).len())
    } else {
        Some(function.width(arg.vreg()?))
    }
}

fn check_instruction(
    function: &Function,
    instruction: &Instruction,
) -> Result<(), (Option<Arg>, &'static str)> {
    let Instruction { op, defs, uses, mode, fixed, .. } = instruction;
    let (target, args) = (&function.target, || defs.iter().chain(uses).copied());
    let forbid =
        |culprit: Option<Arg>, cause| culprit.map_or(Ok(()), |arg| Err((Some(arg), cause)));
    let is_number = |it: &Arg| matches!(it, Arg::Number(_));
    let is_move = matches!(op, Op::Copy | Op::Extract(_) | Op::Pair);
    let differ = |a, b| width(function, a).zip(width(function, b)).is_some_and(|(a, b)| a != b);

    forbid(
        args().find(|it| {
            it.vreg().is_none() && !is_number(it) && !function.virtual_registers.is_empty()
        }),
        "a function has variables, or registers and slots; to fix an operand write `x@REG`",
    )?;
    forbid(defs.iter().copied().find(is_number), "a number cannot be assigned to")?;
    forbid(defs.iter().copied().duplicates().next(), "this is defined twice at once")?;
    forbid(args().find(|it| it.is_slot() && *op != Op::Copy), "only a copy can name a slot")?;
    forbid(args().find(|it| is_move && is_number(it)), "a number is not copied; use `const`")?;
    forbid(
        uses.iter().copied().find(|it| *op == Op::Compute("const") && !is_number(it)),
        "`const` takes a number",
    )?;
    forbid(
        args().find(|it| {
            it.vreg().is_some_and(|vreg| target.size(function.virtual_registers[vreg].class) == 0)
        }),
        "its class has no register",
    )?;
    if (is_move || defs.is_empty()) && *mode != Mode::Plain
        || is_move && !(fixed.is_empty() && instruction.clobbers.is_empty())
    {
        return Err((None, "this instruction cannot be tied, early, fixed or clobbering"));
    }
    if *mode == Mode::Tied
        && (uses.first().is_none_or(|&it| is_number(&it) || differ(defs[0], it))
            || !fixed.is_empty()
            || defs.len() > 1)
    {
        return Err((
            None,
            "`tied` needs one result and a first operand of its width, and no fixed register",
        ));
    }
    let is_part = |small: Arg, whole: Arg, part: Option<Part>| {
        let registers: Vec<Reg> = if let Arg::Reg(reg) = whole {
            vec![reg]
        } else {
            whole
                .vreg()
                .into_iter()
                .flat_map(|it| target.members(function.virtual_registers[it].class))
                .collect()
        };
        part.is_some()
            && registers.into_iter().all(|reg| {
                target.part_of(reg, part).map(|it| target.units(it).len()) == width(function, small)
            })
    };
    let misfit = match *op {
        Op::Copy => instruction.pairs().find(|&(to, from)| differ(to, from)).map(|it| it.1),
        Op::Extract(part) => (!is_part(defs[0], uses[0], Some(part))).then(|| uses[0]),
        Op::Pair => uses
            .iter()
            .zip(["lo", "hi"])
            .find(|&(&it, name)| !is_part(it, defs[0], target.find_part(name)))
            .map(|it| *it.0),
        _ => None,
    };
    forbid(misfit, "the widths do not match, or not every register of the class has that part")?;

    let fixed = fixed
        .iter()
        .filter_map(|&(index, reg)| Some((args().nth(index)?, index < defs.len(), reg)))
        .collect_vec();
    forbid(
        fixed
            .iter()
            .find(|it| {
                it.0.vreg().is_none_or(|vreg| {
                    !target.contains(function.virtual_registers[vreg].class, it.2)
                })
            })
            .map(|it| it.0),
        "that register is not in its class, or is reserved",
    )?;
    let clashes = |[a, b]: &[&(Arg, bool, Reg); 2]| {
        target.conflict(a.2, b.2) && a != b && (a.1 == b.1 || *mode == Mode::Early)
    };
    forbid(
        fixed.iter().array_combinations().find(clashes).map(|it| it[1].0),
        "two operands are fixed to overlapping registers",
    )
}
