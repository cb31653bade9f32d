//! A function's interference graph, with a move for each copy, phi and tied operand.

use std::collections::HashMap;

use index_vec::index_vec;
use itertools::Itertools;

use super::flow::Flow;
use super::function::{Arg, Function, Instruction, Mode, Op, Stage};
use super::lanes::lanes;
use super::live_lanes::{Lanes, LiveLanes};
use super::liveness::{Live, Liveness};
use super::machine::Kind;
use super::values::{Values, originals};
use crate::graph::{Graph, GraphBuilder, MAX_NODES, Node, VirtualRegister, Weight};
use crate::target::{Part, Reg};

/// Costlier than any real virtual register, so that it is spilled only when nothing else is left.
const FLEETING_COST: Weight = 1 << 42;

/// `shares_values` lets a copy share its source's register while both are live, as Chaitin does.
/// In SSA form that would spoil chordality.
pub fn build(function: &Function, shares_values: bool) -> Result<Graph, String> {
    if function.virtual_registers.len() > MAX_NODES {
        return Err(format!(
            "more live ranges than the limit of {}",
            crate::text::grouped(MAX_NODES)
        ));
    }
    let mut costs = index_vec![0; function.virtual_registers.len()];
    for (block, instruction) in function.instructions() {
        instruction
            .defined()
            .chain(instruction.used())
            .for_each(|vreg| costs[vreg] += block.frequency);
    }
    let node = |(vreg, it): (Node, &super::function::VirtualRegister)| VirtualRegister {
        class: it.class,
        spill_cost: if it.stage == Stage::Fleeting {
            FLEETING_COST
        } else {
            Weight::clamp(costs[vreg], 1, FLEETING_COST / 2)
        },
        ..VirtualRegister::named(&it.name)
    };
    let graph = GraphBuilder::new(
        function.target.clone(),
        function.virtual_registers.iter_enumerated().map(node),
    );
    let flow = Flow::of(function);
    let (liveness, tuples) = (Liveness::of(function, &flow), &LiveLanes::of(function, &flow));
    let mut builder = Builder { function, graph, shares_values, tuples, units: HashMap::new() };
    let originals = originals(function);
    for (id, block) in function.blocks.iter_enumerated() {
        let (mut live, mut live_lanes) = (liveness.at_exit(id), tuples.at_exit[id].clone());
        let values = function.traits.has_left_ssa.then(|| Values::of(function, block, &originals));
        for (index, instruction) in block.code.iter().enumerate().rev() {
            let are_equal = |a: Arg, b: Arg| {
                a == b || values.as_ref().is_some_and(|it| it.are_equal(index, a, b))
            };
            builder.add_interferences(instruction, &live, &live_lanes, are_equal)?;
            live.step_back(instruction);
            tuples.step_back(instruction, &mut live_lanes);
        }
        for phi in &block.phis {
            live.iter()
                .chain(block.phis.iter().map(|it| it.result))
                .try_for_each(|other| builder.interfere(phi.result, other))?;
            for &(from, source) in &phi.sources {
                builder.add_move(phi.result, source, None, function.blocks[from].frequency)?;
            }
        }
        for Affinity { ends: [a, b], part } in
            block.code.iter().flat_map(|it| affinities(function, it))
        {
            builder.add_move(a, b, part, block.frequency)?;
        }
    }
    Ok(builder.graph.build().with_aliases(function.aliases().cloned().unwrap_or_default()))
}

/// Two operands that save a move by sharing a register.
#[derive(Clone, Copy)]
pub struct Affinity {
    pub ends: [Arg; 2],
    /// If set, the first end is this part of the second.
    pub part: Option<Part>,
}

impl Affinity {
    pub fn whole(a: Arg, b: Arg) -> Affinity {
        Affinity { ends: [a, b], part: None }
    }
}

pub fn affinities(function: &Function, instruction: &Instruction) -> Vec<Affinity> {
    let Instruction { defs, uses, .. } = instruction;
    let of_part = |small, whole, part| Affinity { ends: [small, whole], part };
    match instruction.op {
        Op::Copy => instruction.pairs().map(|(to, from)| Affinity::whole(to, from)).collect(),
        Op::Extract(part) => vec![of_part(defs[0], uses[0], Some(part))],
        Op::Machine(ref op) => match op.kind {
            Kind::PartMove { small, whole, part } => {
                let operand = |index| defs.iter().chain(uses).nth(index).copied();
                let ends = operand(small).zip(operand(whole));
                ends.map(|it| of_part(it.0, it.1, Some(part))).into_iter().collect()
            }
            _ => Vec::new(),
        },
        Op::Pair => uses
            .iter()
            .zip(["lo", "hi"])
            .map(|(&half, name)| of_part(half, defs[0], function.target.find_part(name)))
            .collect(),
        _ if instruction.mode == Mode::Tied => vec![Affinity::whole(defs[0], uses[0])],
        _ => Vec::new(),
    }
}

struct Builder<'a> {
    function: &'a Function,
    graph: GraphBuilder,
    shares_values: bool,
    tuples: &'a LiveLanes<'a>,
    /// Of each register, lane by lane.
    units: HashMap<Reg, Vec<usize>>,
}

impl Builder<'_> {
    fn node(&self, arg: Arg) -> Option<Node> {
        if let Arg::Reg(reg) = arg { Some(self.graph.node_of(reg)) } else { arg.vreg() }
    }

    /// `are_equal` tells whether two operands hold one value before the instruction.
    fn add_interferences(
        &mut self,
        instruction: &Instruction,
        after: &Live,
        lanes_after: &Lanes,
        are_equal: impl Fn(Arg, Arg) -> bool,
    ) -> Result<(), String> {
        for (index, &def) in instruction.defs.iter().enumerate() {
            let source = instruction.uses.get(index).filter(|_| instruction.op == Op::Copy);
            for other in after.iter() {
                match (def, other) {
                    _ if source
                        .is_some_and(|&it| are_equal(it, other) && self.can_share(def, other)) => {}
                    (Arg::VReg(vreg), Arg::Reg(reg)) if self.tuples.follows(vreg) => self
                        .keep_lanes_out(vreg, &self.tuples.written(instruction), reg, instruction),
                    _ => self.overwrite(def, other, lanes_after, instruction)?,
                }
            }
            let mut operands = instruction.defs.iter().copied().chain(instruction.late_uses());
            operands.try_for_each(|other| self.interfere(def, other))?;
        }
        for &reg in &instruction.clobbers {
            after
                .iter()
                .filter(|it| !instruction.defs.contains(it))
                .try_for_each(|it| self.overwrite(Arg::Reg(reg), it, lanes_after, instruction))?;
        }
        Ok(())
    }

    /// The instruction writes `written`, and `live` outlasts it, if only with these lanes.
    fn overwrite(
        &mut self,
        written: Arg,
        live: Arg,
        lanes: &Lanes,
        instruction: &Instruction,
    ) -> Result<(), String> {
        match (written, live) {
            (Arg::Reg(reg), Arg::VReg(vreg)) if self.tuples.follows(vreg) => {
                self.keep_lanes_out(vreg, lanes, reg, instruction);
                Ok(())
            }
            _ => self.interfere(written, live),
        }
    }

    /// Bars each tuple that would put one of the virtual register's lanes among `own` in the
    /// register, unless that only leaves the instruction copying the register to itself.
    fn keep_lanes_out(&mut self, vreg: Node, own: &Lanes, reg: Reg, instruction: &Instruction) {
        let (function, target) = (self.function, &self.function.target);
        let positions = own.range((vreg, 0)..=(vreg, usize::MAX)).map(|it| it.1).collect_vec();
        let copied = affinities(function, instruction).into_iter();
        let copied =
            copied.filter(|it| it.ends == [Arg::Reg(reg), Arg::VReg(vreg)]).find_map(|it| it.part);
        for &tuple in target.conflicts(reg) {
            let units = self.units.entry(tuple).or_insert_with(|| lanes(target, tuple));
            let overlaps = positions
                .iter()
                .filter_map(|&it| units.get(it))
                .any(|it| target.units(reg).contains(it));
            let is_in_place = copied.is_some() && target.part_of(tuple, copied) == Some(reg);
            if overlaps
                && !is_in_place
                && target.contains(function.virtual_registers[vreg].class, tuple)
            {
                self.graph.bar(vreg, tuple);
            }
        }
    }

    /// Two holders of one value need no interference, unless their registers could overlap in part.
    fn can_share(&self, a: Arg, b: Arg) -> bool {
        let overlaps_in_part = |vreg: Node| {
            self.function.target.overlaps_itself(self.function.virtual_registers[vreg].class)
        };
        let virtual_registers = || [a, b].into_iter().filter_map(Arg::vreg);
        (self.shares_values || virtual_registers().count() == 1)
            && !virtual_registers().any(overlaps_in_part)
    }

    fn interfere(&mut self, a: Arg, b: Arg) -> Result<(), String> {
        match self.node(a).zip(self.node(b)) {
            Some((a, b)) if a != b => self.graph.interfere(a, b),
            _ => Ok(()),
        }
    }

    fn add_move(
        &mut self,
        a: Arg,
        b: Arg,
        part: Option<Part>,
        weight: Weight,
    ) -> Result<(), String> {
        self.node(a)
            .zip(self.node(b))
            .map_or(Ok(()), |(a, b)| self.graph.add_part_move(a, b, part, weight))
    }
}

/// The first line at which `vreg` comes to interfere with `other`, and how.
pub fn origin_of_interference(
    function: &Function,
    vreg: Node,
    other: Arg,
) -> Option<(usize, String)> {
    let liveness = Liveness::of(function, &Flow::of(function));
    let is_other = |it: Arg| {
        if let (Arg::Reg(a), Arg::Reg(b)) = (it, other) {
            function.target.conflict(a, b)
        } else {
            it == other
        }
    };
    let is_pair = |a: Arg, b: Arg| {
        (a == Arg::VReg(vreg) && is_other(b)) || (b == Arg::VReg(vreg) && is_other(a))
    };
    let mut found = Vec::new();
    let mut note =
        |line, written: Arg, verb: &str, others: &mut dyn Iterator<Item = Arg>, state: &str| {
            if let Some(it) = others.filter(|&it| is_pair(written, it)).last() {
                found.push((
                    line,
                    format!(
                        "{} is {verb} while {} is {state}",
                        function.arg_text(written),
                        function.arg_text(it)
                    ),
                ));
            }
        };
    for (id, block) in function.blocks.iter_enumerated() {
        let at_entry = liveness.walk(function, id, |_, it, after| {
            for &def in &it.defs {
                note(
                    it.line,
                    def,
                    "written",
                    &mut after.iter().chain(it.defs.iter().copied()),
                    "live",
                );
                note(it.line, def, "written", &mut it.late_uses(), "still to be read");
            }
            for &reg in &it.clobbers {
                note(
                    it.line,
                    Arg::Reg(reg),
                    "clobbered",
                    &mut after.iter().filter(|arg| !it.defs.contains(arg)),
                    "live",
                );
            }
        });
        for phi in &block.phis {
            note(
                phi.line,
                phi.result,
                "written",
                &mut at_entry.iter().chain(block.phis.iter().map(|it| it.result)),
                "live",
            );
        }
    }
    found.into_iter().min_by_key(|it| it.0)
}
