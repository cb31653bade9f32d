//! Proves that an allocated function reads the right value at every use, on every path.
//!
//! It follows which of the source's variables each register and slot is sure to hold. Moves only
//! carry those names along, the source's own copies and phis give a value further names, and where
//! paths meet only what all agree on is kept. It trusts nothing of the allocator's:
//! not even which instructions are the source's, since they must all appear in order.

use std::collections::BTreeSet;
use std::fmt;

use index_vec::{IndexVec, index_vec};
use itertools::Itertools;

use super::needed::needed_names;
use crate::program::function::{Arg, BlockId, Function, Instruction, Mode, Op, Origin};

#[derive(Debug, PartialEq)]
pub struct Flaw {
    pub line: usize,
    pub cause: String,
}

impl fmt::Display for Flaw {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "the allocated code is wrong at line {}: {}", self.line, self.cause)
    }
}

pub fn verify(source: &Function, allocated: &Function) -> Result<(), Flaw> {
    let repeated = allocated.instructions().map(|it| it.1).filter(|it| it.origin == Origin::Remat);
    let mut checker = Checker { source, allocated, constants: Vec::new() };
    for instruction in repeated {
        if checker.constant_place(instruction).is_none() {
            checker.constants.push(instruction);
        }
    }
    let needed = needed_names(source);
    let mut entries: IndexVec<BlockId, Option<Contents>> = index_vec![None; source.blocks.len()];
    entries[Function::ENTRY] = Some(Contents::default());
    // What is known only shrinks, so a flaw that shows on the way is there at the end too.
    let mut stale = BTreeSet::from([Function::ENTRY]);
    while let Some(id) = stale.pop_first() {
        let at_exit = checker.run_block(id, entries[id].clone().unwrap_or_default())?;
        for (index, &next) in source.blocks[id].successors.iter().enumerate() {
            let mut arriving = checker.run_edge(id, index, at_exit.clone())?;
            arriving.by_place.retain(|it| needed[next].contains(&it.1));
            arriving.by_name.retain(|it| needed[next].contains(&it.0));
            let is_first = entries[next].is_none();
            if entries[next].get_or_insert_with(|| arriving.clone()).keep_only(&arriving)
                || is_first
            {
                stale.insert(next);
            }
        }
    }
    Ok(())
}

/// Pairs of a place and a name that it holds, indexed both ways.
#[derive(Clone, Default)]
struct Contents {
    by_place: BTreeSet<(Arg, Arg)>,
    by_name: BTreeSet<(Arg, Arg)>,
}

fn matching(pairs: &BTreeSet<(Arg, Arg)>, key: Arg) -> Vec<Arg> {
    pairs
        .range((key, Arg::Var(0_usize.into()))..)
        .take_while(|it| it.0 == key)
        .map(|it| it.1)
        .collect()
}

impl Contents {
    fn add(&mut self, place: Arg, name: Arg) {
        self.by_place.insert((place, name));
        self.by_name.insert((name, place));
    }

    fn remove(&mut self, place: Arg, name: Arg) {
        self.by_place.remove(&(place, name));
        self.by_name.remove(&(name, place));
    }

    fn forget(&mut self, name: Arg) {
        matching(&self.by_name, name).into_iter().for_each(|place| self.remove(place, name));
    }

    /// The source says `to = from` for each pair, all at once.
    fn rename(&mut self, pairs: impl Iterator<Item = (Arg, Arg)>) {
        let places: Vec<_> = pairs.map(|(to, from)| (to, matching(&self.by_name, from))).collect();
        places.iter().for_each(|it| self.forget(it.0));
        places
            .into_iter()
            .for_each(|(name, places)| places.into_iter().for_each(|place| self.add(place, name)));
    }

    /// Returns whether anything was lost.
    fn keep_only(&mut self, other: &Contents) -> bool {
        let lost: Vec<_> = self.by_place.difference(&other.by_place).copied().collect();
        lost.iter().for_each(|&(place, name)| self.remove(place, name));
        !lost.is_empty()
    }
}

struct Checker<'a> {
    source: &'a Function,
    allocated: &'a Function,
    /// The constants that are computed again, each once.
    constants: Vec<&'a Instruction>,
}

fn require(holds: bool, line: usize, cause: impl FnOnce() -> String) -> Result<(), Flaw> {
    if holds { Ok(()) } else { Err(Flaw { line, cause: cause() }) }
}

impl Checker<'_> {
    fn run_block(&self, id: BlockId, mut contents: Contents) -> Result<Contents, Flaw> {
        let (block, mut expected) =
            (&self.allocated.blocks[id], self.source.blocks[id].code.iter());
        for instruction in &block.code {
            if self.run_added(instruction, &mut contents)? {
                continue;
            }
            let original = expected.find(|it| {
                contents.rename(it.pairs().filter(|_| it.op == Op::Copy));
                it.op != Op::Copy
            });
            let stray = || Flaw {
                line: instruction.line,
                cause: "the source has no such instruction".into(),
            };
            self.run_original(original.ok_or_else(stray)?, instruction, &mut contents)?;
        }
        require(expected.len() == 0 && block.phis.is_empty(), block.line, || {
            "an instruction is missing".into()
        })?;
        Ok(contents)
    }

    /// Through the block made for the edge, if there is one, and into the successor's phis.
    fn run_edge(
        &self,
        from: BlockId,
        index: usize,
        mut contents: Contents,
    ) -> Result<Contents, Flaw> {
        let (line, to) =
            (self.source.blocks[from].line, self.source.blocks[from].successors[index]);
        let mut reached = self.allocated.blocks[from].successors.get(index).copied();
        if let Some(edge) = reached
            .filter(|it| it.index() >= self.source.blocks.len())
            .map(|it| &self.allocated.blocks[it])
        {
            for instruction in edge.code.iter().filter(|it| it.op != Op::Jump) {
                require(self.run_added(instruction, &mut contents)?, line, || {
                    "an edge holds more than moves".into()
                })?;
            }
            reached = edge.successors.first().copied();
        }
        require(reached == Some(to), line, || "an edge leads to another block".into())?;
        let phis = self.source.blocks[to].phis.iter();
        contents.rename(phis.flat_map(|phi| {
            phi.sources.iter().filter(|it| it.0 == from).map(|it| (phi.result, it.1))
        }));
        Ok(contents)
    }

    /// A constant counts as a place that nothing overwrites.
    fn constant_place(&self, instruction: &Instruction) -> Option<Arg> {
        let is_same =
            |it: &&Instruction| (&it.op, &it.uses) == (&instruction.op, &instruction.uses);
        self.constants.iter().position(is_same).map(|index| Arg::Number(index as i64))
    }

    /// Runs a move, a swap or a recomputed constant; returns false for anything else.
    fn run_added(&self, instruction: &Instruction, contents: &mut Contents) -> Result<bool, Flaw> {
        let line = instruction.line;
        let arriving: Vec<Vec<Arg>> = match (&instruction.op, instruction.origin) {
            (_, Origin::Remat) => {
                let place = self.constant_place(instruction).filter(|_| instruction.is_constant());
                vec![place.map(|it| matching(&contents.by_place, it)).unwrap_or_default()]
            }
            (Op::Copy, _) if instruction.defs.len() != 1 => {
                return Err(Flaw { line, cause: "a parallel copy is left".into() });
            }
            (Op::Copy | Op::Swap, _) => {
                instruction.uses.iter().map(|&from| matching(&contents.by_place, from)).collect()
            }
            _ => return Ok(false),
        };
        for (&place, names) in instruction.defs.iter().zip(arriving) {
            self.overwrite(place, contents);
            names
                .into_iter()
                .filter(|&name| self.is_as_wide(place, name))
                .for_each(|name| contents.add(place, name));
        }
        Ok(true)
    }

    fn run_original(
        &self,
        original: &Instruction,
        actual: &Instruction,
        contents: &mut Contents,
    ) -> Result<(), Flaw> {
        let (line, target) = (original.line, &self.source.target);
        let shape =
            |it: &Instruction| (it.op.clone(), it.defs.len(), it.uses.len(), it.clobbers.clone());
        require(shape(original) == shape(actual), line, || {
            "the instruction is not the source's".into()
        })?;
        let words = |name, place| (self.source.arg_text(name), self.allocated.arg_text(place));
        let operands =
            original.defs.iter().chain(&original.uses).zip(actual.defs.iter().chain(&actual.uses));
        for (index, (&name, &place)) in operands.enumerate() {
            let is_fit = match (name, place) {
                (Arg::Var(var), Arg::Reg(reg)) => {
                    target.contains(self.source.variables[var].class, reg)
                        && original.fixed.iter().all(|it| it.0 != index || it.1 == reg)
                }
                _ => name.var().is_none() && name == place,
            };
            require(is_fit, line, || {
                format!("{0} may not be in {1}", words(name, place).0, words(name, place).1)
            })?;
        }
        let is_followed = |name: Arg| name.var().is_some() || self.source.machine.is_some();
        for (&name, &place) in
            original.uses.iter().zip(&actual.uses).filter(|it| is_followed(*it.0))
        {
            require(contents.by_place.contains(&(place, name)), line, || {
                format!("{1} may not hold {0}", words(name, place).0, words(name, place).1)
            })?;
        }
        let overlap = |a: &Arg, b: &Arg| matches!((a, b), (&Arg::Reg(a), &Arg::Reg(b)) if target.conflict(a, b));
        let results = original.defs.iter().zip(&actual.defs);
        let is_fine =
            |((written, to), (read, from)): ((&Arg, &Arg), (&Arg, &Arg))| match original.mode {
                _ if written == read && matches!(original.op, Op::Machine(_)) => to == from,
                Mode::Early
                    if matches!(original.op, Op::Machine(_)) && original.defs.contains(read) =>
                {
                    true
                }
                Mode::Early => !overlap(to, from),
                Mode::Plain | Mode::Tied => true,
            };
        let keeps_mode =
            results.cartesian_product(original.uses.iter().zip(&actual.uses)).all(is_fine)
                && (original.mode != Mode::Tied || actual.defs[0] == actual.uses[0]);
        require(keeps_mode, line, || "a tied or early result has the wrong register".into())?;

        original.clobbers.iter().for_each(|&reg| self.overwrite(Arg::Reg(reg), contents));
        for (&name, &place) in original.defs.iter().zip(&actual.defs) {
            contents.forget(name);
            self.overwrite(place, contents);
            contents.add(place, name);
            let constant = original.is_constant().then(|| self.constant_place(original));
            constant.flatten().into_iter().for_each(|it| contents.add(it, name));
        }
        Ok(())
    }

    fn overwrite(&self, place: Arg, contents: &mut Contents) {
        let aliases = if let Arg::Reg(reg) = place {
            self.source.target.conflicts(reg).iter().map(|&it| Arg::Reg(it)).collect()
        } else {
            vec![place]
        };
        for alias in aliases {
            matching(&contents.by_place, alias)
                .into_iter()
                .for_each(|name| contents.remove(alias, name));
        }
    }

    /// A narrower register loses part of a value.
    fn is_as_wide(&self, place: Arg, name: Arg) -> bool {
        let (Arg::Reg(reg), Arg::Var(var)) = (place, name) else { return true };
        self.source.target.units(reg).len() == self.source.width(var)
    }
}
