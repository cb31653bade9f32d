//! Makes a pair smaller. What is left keeps its locations and its line numbers.
//!
//! An edit is never cut by itself, since that would make the pair wrong in a new way. It goes once nothing
//! reads what it writes.

use std::collections::{HashMap, HashSet};

use itertools::Itertools;

use super::{Block, Instruction, Kind, Location, Pair, Statement};

/// Blocks and statements go by their lines.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Cut {
    Edge(usize, String),
    /// With its results. One that ends a block stays, without its operands.
    Instruction(usize),
    Value(String),
    Read(usize, usize),
    Clobbers(usize),
    /// One that no operand and no edit names.
    Register(String),
}

impl Pair {
    /// One list for each kind, the coarsest first.
    pub fn cuts(&self) -> [Vec<Cut>; 6] {
        let instructions = || self.statements().filter_map(|it| Some((it.line, it.instruction()?)));
        let edges = self
            .blocks
            .iter()
            .flat_map(|own| own.successors.iter().map(|it| Cut::Edge(own.line, it.block.clone())));
        let parameters = self.blocks.iter().flat_map(|it| &it.parameters).map(|it| &it.value);
        let values =
            instructions().flat_map(|it| &it.1.results).map(|it| &it.value).chain(parameters);
        let operands = instructions().flat_map(|it| it.1.operands());
        let locations = self
            .statements()
            .flat_map(|it| it.reads_and_writes().concat())
            .map(Location::to_string);
        let named: HashSet<String> =
            locations.chain(operands.filter_map(|it| it.constraint.clone())).collect();
        [
            edges.unique().collect(),
            instructions().map(|it| Cut::Instruction(it.0)).collect(),
            values.unique().cloned().map(Cut::Value).collect(),
            instructions()
                .flat_map(|(line, own)| (0..own.reads.len()).map(move |it| Cut::Read(line, it)))
                .collect(),
            instructions()
                .filter(|it| !it.1.clobbers.is_empty())
                .map(|it| Cut::Clobbers(it.0))
                .collect(),
            self.registers
                .registers
                .iter()
                .filter(|it| !named.contains(*it))
                .cloned()
                .map(Cut::Register)
                .collect(),
        ]
    }

    /// It may not hold together any more.
    pub fn without(&self, cuts: &[Cut]) -> Pair {
        let (mut pair, cuts): (_, HashSet<&Cut>) = (self.clone(), cuts.iter().collect());
        let mut values = HashSet::new();
        for cut in &cuts {
            match cut {
                Cut::Value(name) => _ = values.insert(name.clone()),
                Cut::Register(name) => pair.remove_register(name),
                _ => {}
            }
        }
        pair.blocks.iter_mut().for_each(|it| it.cut(&cuts, &mut values));
        pair.remove_unreached_blocks();
        while !values.is_empty() {
            values = pair.remove_values(&values);
        }
        pair.join_blocks();
        pair
    }

    fn remove_register(&mut self, name: &str) {
        let spec = &mut self.registers;
        spec.units.retain(|it| it.0 != name);
        let classes = spec.classes.iter_mut().map(|it| &mut it.1);
        let clobbers =
            self.blocks.iter_mut().flat_map(Block::instructions_mut).map(|it| &mut it.clobbers);
        let others = [&mut spec.registers, &mut spec.reserved, &mut spec.callee_saved];
        classes.chain(others).chain(clobbers).for_each(|it| it.retain(|it| it != name));
        spec.classes.retain(|it| !it.1.is_empty());
    }

    fn numbers(&self) -> HashMap<String, usize> {
        self.blocks.iter().map(|it| it.name.clone()).zip(0..).collect()
    }

    fn remove_unreached_blocks(&mut self) {
        let (numbers, mut reached, mut pending) = (self.numbers(), HashSet::from([0]), vec![0]);
        while let Some(id) = pending.pop() {
            let successors = self.blocks[id].successors.iter().map(|it| numbers[&it.block]);
            pending.extend(successors.filter(|&it| reached.insert(it)));
        }
        self.blocks.retain(|it| reached.contains(&numbers[&it.name]));
    }

    /// Returns the copies and the parameters that are left without a source.
    fn remove_values(&mut self, values: &HashSet<String>) -> HashSet<String> {
        let names =
            |block: &Block| block.parameters.iter().map(|it| it.value.clone()).collect_vec();
        let parameters: HashMap<_, _> =
            self.blocks.iter().map(|it| (it.name.clone(), names(it))).collect();
        let mut orphans = HashSet::new();
        for block in &mut self.blocks {
            block.parameters.retain(|it| !values.contains(&it.value));
            for successor in &mut block.successors {
                let passed = parameters[&successor.block]
                    .iter()
                    .zip(std::mem::take(&mut successor.arguments));
                for (parameter, argument) in passed.filter(|it| !values.contains(it.0)) {
                    orphans.extend(values.contains(&argument).then(|| parameter.clone()));
                    successor.arguments.push(argument);
                }
            }
            block.statements.retain(|it| match &it.kind {
                Kind::Copy { to, from } => {
                    orphans.extend(values.contains(from).then(|| to.clone()));
                    !values.contains(to) && !values.contains(from)
                }
                Kind::Repeat { value, .. } => !values.contains(value),
                _ => true,
            });
            block.instructions_mut().for_each(|it| it.remove_values(values));
        }
        orphans
    }

    /// A block that only one other leads to, and always, becomes the end of that.
    fn join_blocks(&mut self) {
        let arrivals =
            self.blocks.iter().flat_map(|it| &it.successors).map(|it| it.block.clone()).counts();
        let numbers = self.numbers();
        let mut blocks = std::mem::take(&mut self.blocks).into_iter().map(Some).collect_vec();
        for id in 0..blocks.len() {
            let Some(mut block) = blocks[id].take() else { continue };
            while let [way] = &block.successors[..]
                && arrivals[&way.block] == 1
                && let Some(next) =
                    blocks[numbers[&way.block]].take_if(|it| it.parameters.is_empty())
            {
                block.statements.pop_if(|it| it.instruction().is_some_and(Instruction::is_bare));
                block.statements.extend(next.statements);
                (block.successors, block.has_fixed_edges) = (next.successors, next.has_fixed_edges);
            }
            blocks[id] = Some(block);
        }
        self.blocks = blocks.into_iter().flatten().collect();
    }

    /// Removes the edits whose result nothing reads, but for those at the `spared` lines.
    pub fn remove_idle_edits(&mut self, spared: &HashSet<usize>) {
        let units = |location: &Location| {
            let name = location.to_string();
            self.registers
                .units
                .iter()
                .find(|it| it.0 == name)
                .map_or(vec![name], |it| it.1.clone())
        };
        let (numbers, mut needed) = (self.numbers(), spared.clone());
        let (mut entering, mut is_changed) = (vec![HashSet::new(); self.blocks.len()], true);
        while std::mem::take(&mut is_changed) {
            for (id, block) in self.blocks.iter().enumerate().rev() {
                let leaving = block.successors.iter().flat_map(|it| &entering[numbers[&it.block]]);
                let mut live: HashSet<String> = leaving.cloned().collect();
                for statement in block.statements.iter().rev() {
                    let [reads, writes] = statement.reads_and_writes();
                    let is_read =
                        writes.into_iter().flat_map(units).filter(|it| live.remove(it)).count() > 0;
                    if is_read || !statement.is_edit() || spared.contains(&statement.line) {
                        needed.insert(statement.line);
                        live.extend(reads.into_iter().flat_map(units));
                    }
                }
                is_changed |= std::mem::replace(&mut entering[id], live) != entering[id];
            }
        }
        self.blocks.iter_mut().for_each(|it| it.statements.retain(|it| needed.contains(&it.line)));
    }
}

impl Block {
    fn instructions_mut(&mut self) -> impl Iterator<Item = &mut Instruction> {
        self.statements.iter_mut().filter_map(|it| match &mut it.kind {
            Kind::Instruction(own) => Some(own),
            _ => None,
        })
    }

    /// Adds the results of what it removes to `values`.
    fn cut(&mut self, cuts: &HashSet<&Cut>, values: &mut HashSet<String>) {
        self.successors.retain(|it| !cuts.contains(&Cut::Edge(self.line, it.block.clone())));
        let last = self.statements.last().map(|it| it.line);
        self.statements.retain_mut(|Statement { line, kind }| {
            let Kind::Instruction(own) = kind else { return true };
            let is_cut = cuts.contains(&Cut::Instruction(*line));
            values.extend(own.results.iter().filter(|_| is_cut).map(|it| it.value.clone()));
            own.retain_reads(|index, _| !is_cut && !cuts.contains(&Cut::Read(*line, index)));
            own.clobbers.retain(|_| !is_cut && !cuts.contains(&Cut::Clobbers(*line)));
            !is_cut || last == Some(*line)
        });
    }
}

impl Instruction {
    fn retain_reads(&mut self, mut keeps: impl FnMut(usize, &str) -> bool) {
        for index in (0..self.reads.len())
            .rev()
            .filter(|&it| !keeps(it, &self.reads[it].value))
            .collect_vec()
        {
            self.reads.remove(index);
            self.literals.iter_mut().filter(|it| it.0 > index).for_each(|it| it.0 -= 1);
            (self.commutes, self.text) = (self.commutes && index > 1, None);
        }
    }

    fn remove_values(&mut self, values: &HashSet<String>) {
        self.retain_reads(|_, value| !values.contains(value));
        for index in (0..self.results.len())
            .rev()
            .filter(|&it| values.contains(&self.results[it].value))
            .collect_vec()
        {
            self.results.remove(index);
            for read in &mut self.reads {
                read.tied_to =
                    read.tied_to.filter(|&it| it != index).map(|it| it - usize::from(it > index));
            }
            (self.is_cheap, self.text) = (false, None);
        }
    }
}

impl Statement {
    fn reads_and_writes(&self) -> [Vec<&Location>; 2] {
        match &self.kind {
            Kind::Instruction(own) => [&own.reads, &own.results]
                .map(|all| all.iter().flat_map(|it| &it.location).collect()),
            Kind::Copy { .. } => [Vec::new(), Vec::new()],
            Kind::Move { to, from } => [vec![from], vec![to]],
            Kind::Swap(a, b) => [vec![a, b], vec![a, b]],
            Kind::Repeat { to, .. } => [Vec::new(), vec![to]],
        }
    }
}
