//! A function as rows to be read, each with what is live there.

use index_vec::{IndexVec, index_vec};
use itertools::Itertools;

use super::build::{Affinity, affinities};
use super::flow::Flow;
use super::function::{Arg, BlockId, Function, Instruction, Origin, VReg};
use super::liveness::{Live, Liveness};
use super::rewrite;
use crate::target::Reg;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Item {
    Label,
    Phi(usize),
    Instruction(usize),
}

#[derive(Debug)]
pub struct Row {
    pub block: BlockId,
    pub item: Item,
    pub line: usize,
    /// What is live after the row, or defined by it. A virtual register keeps its lane while it lives.
    pub lanes: Vec<Option<VReg>>,
    /// In units.
    pub pressure: usize,
}

#[derive(Debug)]
pub struct Listing {
    pub rows: Vec<Row>,
    /// The first row of the highest pressure.
    pub peak: usize,
    pub lane_count: usize,
    /// The row of each virtual register's first definition.
    pub definitions: IndexVec<VReg, usize>,
}

/// The register that each virtual register has so far.
type Colors<'a> = &'a dyn Fn(VReg) -> Option<Reg>;

fn placed(arg: Arg, colors: Colors) -> Arg {
    arg.vreg().and_then(colors).map_or(arg, Arg::Reg)
}

impl Row {
    pub fn text(&self, function: &Function, name: &dyn Fn(Arg) -> String) -> String {
        let block = &function.blocks[self.block];
        match self.item {
            Item::Label => format!("{}:", block.name),
            Item::Phi(index) => function.phi_text(&block.phis[index], name),
            Item::Instruction(index) => function.instruction_text(block, &block.code[index], name),
        }
    }

    /// With the registers known so far. Once all are, a copy is its moves and swaps, or nothing.
    pub fn allocated_text(&self, function: &Function, colors: Colors) -> String {
        let (block, name) =
            (&function.blocks[self.block], |arg| function.arg_text(placed(arg, colors)));
        let is_known = self
            .defs(function)
            .into_iter()
            .chain(self.uses(function))
            .all(|it| placed(it, colors).vreg().is_none());
        match self.item {
            Item::Instruction(index) if is_known => {
                let (mut own, mut code) = (block.code[index].clone(), Vec::new());
                own.args_mut().for_each(|arg| *arg = placed(*arg, colors));
                let spare = Arg::Slot(function.slots.next_idx());
                rewrite::lower(&function.target, own, &mut code, |_| spare);
                let name =
                    |arg| if arg == spare { "[scratch]".into() } else { function.arg_text(arg) };
                code.iter()
                    .filter(|it| !function.is_void(it))
                    .map(|it| function.instruction_text(block, it, &name))
                    .join("; ")
            }
            Item::Phi(index) if is_known => {
                let (phi, to) = (&block.phis[index], placed(block.phis[index].result, colors));
                let moves = phi.sources.iter().filter(|it| placed(it.1, colors) != to);
                moves
                    .map(|&(from, it)| {
                        format!(
                            "from {}: {} = copy {}",
                            function.blocks[from].name,
                            name(to),
                            name(it)
                        )
                    })
                    .join("; ")
            }
            _ => self.text(function, &name),
        }
    }

    /// Whether it is one of the input's own instructions: no label, phi or added code.
    pub fn is_of_source(&self, function: &Function) -> bool {
        let Item::Instruction(index) = self.item else { return false };
        matches!(function.blocks[self.block].code[index].origin, Origin::Source(_))
    }

    /// Whether two operands that could share a register are known not to.
    pub fn has_remaining_move(&self, function: &Function, colors: Colors) -> bool {
        self.moves(function).into_iter().any(|Affinity { ends, part }| {
            match ends.map(|it| placed(it, colors)) {
                [Arg::Reg(a), Arg::Reg(b)] => function.target.part_of(b, part) != Some(a),
                _ => false,
            }
        })
    }

    pub fn live(&self) -> impl Iterator<Item = VReg> + '_ {
        self.lanes.iter().flatten().copied()
    }

    pub fn defs(&self, function: &Function) -> Vec<Arg> {
        match self.item {
            Item::Label => Vec::new(),
            Item::Phi(index) => vec![function.blocks[self.block].phis[index].result],
            Item::Instruction(index) => function.blocks[self.block].code[index].defs.clone(),
        }
    }

    pub fn uses(&self, function: &Function) -> Vec<Arg> {
        match self.item {
            Item::Label => Vec::new(),
            Item::Phi(index) => {
                function.blocks[self.block].phis[index].sources.iter().map(|it| it.1).collect()
            }
            Item::Instruction(index) => function.blocks[self.block].code[index].uses.clone(),
        }
    }

    /// Whether one of its [`Row::moves`] joins these two. It is asked of every row, so it looks first.
    pub fn has_move(&self, function: &Function, ends: [Arg; 2]) -> bool {
        let block = &function.blocks[self.block];
        let may_have_it = match self.item {
            Item::Label => false,
            Item::Phi(index) => ends.contains(&block.phis[index].result),
            Item::Instruction(index) => {
                let Instruction { defs, uses, .. } = &block.code[index];
                defs.iter().chain(uses).any(|it| ends.contains(it))
            }
        };
        may_have_it
            && self
                .moves(function)
                .iter()
                .any(|it| it.ends == ends || it.ends == [ends[1], ends[0]])
    }

    /// The moves that the row may cost.
    pub fn moves(&self, function: &Function) -> Vec<Affinity> {
        match self.item {
            Item::Instruction(index) => {
                affinities(function, &function.blocks[self.block].code[index])
            }
            _ => self
                .defs(function)
                .into_iter()
                .cartesian_product(self.uses(function))
                .map(|(to, from)| Affinity::whole(to, from))
                .collect(),
        }
    }
}

impl Listing {
    pub fn of(function: &Function) -> Listing {
        let liveness = Liveness::of(function, &Flow::of(function));
        let (mut rows, mut lanes) = (Vec::new(), Vec::new());
        // A block made for an edge stands after the block that it leaves, and only if it has code.
        let is_shown =
            |id: &BlockId| function.blocks[*id].code.iter().any(|it| it.origin != Origin::Edge);
        for id in
            function.blocks.indices().filter(is_shown).sorted_by_key(|&id| function.blocks[id].line)
        {
            let (block, mut own) = (&function.blocks[id], Vec::new());
            let facts = |live: &Live, defs: &[Arg]| {
                let dead = defs
                    .iter()
                    .filter(|&&it| !live.contains(it))
                    .filter_map(|it| it.vreg())
                    .collect_vec();
                let pressure = live.pressure(function)
                    + dead.iter().map(|&it| function.width(it)).sum::<usize>();
                (live.virtual_registers().chain(dead).sorted_unstable().collect_vec(), pressure)
            };
            let first = liveness.walk(function, id, |index, it, live| {
                own.push((Item::Instruction(index), it.line, facts(live, &it.defs)))
            });
            let at_entry = facts(&first, &block.phis.iter().map(|phi| phi.result).collect_vec());
            own.extend(
                block
                    .phis
                    .iter()
                    .enumerate()
                    .rev()
                    .map(|(index, phi)| (Item::Phi(index), phi.line, at_entry.clone())),
            );
            own.push((Item::Label, block.line, at_entry));
            for (item, line, (live, pressure)) in own.into_iter().rev() {
                occupy(&mut lanes, &live);
                rows.push(Row { block: id, item, line, lanes: lanes.clone(), pressure });
            }
        }
        let mut definitions = index_vec![0; function.virtual_registers.len()];
        for (index, row) in rows.iter().enumerate().rev() {
            row.defs(function)
                .into_iter()
                .filter_map(Arg::vreg)
                .for_each(|vreg| definitions[vreg] = index);
        }
        let peak =
            rows.iter().position_min_by_key(|row| std::cmp::Reverse(row.pressure)).unwrap_or(0);
        Listing {
            lane_count: rows.iter().map(|row| row.lanes.len()).max().unwrap_or(0),
            rows,
            peak,
            definitions,
        }
    }

    /// The row at or nearest after a line of the source.
    pub fn row_at_line(&self, line: usize) -> usize {
        let nearness = |row: &Row| (row.line < line, row.line.abs_diff(line));
        self.rows.iter().map(nearness).position_min().unwrap_or(0)
    }
}

/// `live` is sorted.
fn occupy(lanes: &mut Vec<Option<VReg>>, live: &[VReg]) {
    let mut is_placed = vec![false; live.len()];
    for lane in lanes.iter_mut() {
        *lane = lane
            .filter(|vreg| live.binary_search(vreg).map(|index| is_placed[index] = true).is_ok());
    }
    let mut newcomers = live.iter().zip(is_placed).filter(|it| !it.1).map(|it| *it.0);
    lanes.iter_mut().filter(|lane| lane.is_none()).for_each(|lane| *lane = newcomers.next());
    lanes.extend(newcomers.map(Some));
    lanes.truncate(lanes.iter().rposition(Option::is_some).map_or(0, |last| last + 1));
}
