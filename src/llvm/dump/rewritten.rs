//! Greedy's allocation, read off the code after the rewriter.

use std::collections::{HashMap, HashSet};

use itertools::Itertools;

use super::align::{Alignment, Piece, Side};
use super::classes::Classes;
use super::form::{Form, Kind};
use super::names::{Name, Names};
use super::origin::Origins;
use super::register_file::RegisterFile;
use super::values::Valued;
use crate::formats::Fault;
use crate::llvm::mir::syntax::{Operand, Register};
use crate::model::{Action, BlockId, Cause, Location, Origin, Point, Step};
use crate::text::excerpt;

/// A function before greedy, after it, and after the rewriter.
pub struct Stages<'a, 'b> {
    pub before: Side<'a, 'b>,
    pub after: Side<'a, 'b>,
    pub rewritten: Side<'a, 'b>,
    pub file: &'b RegisterFile<'a>,
    pub alignment: Alignment<'a>,
}

impl<'a> Stages<'a, '_> {
    /// For each instruction that greedy added, the one that it repeats.
    pub fn repeats(&self) -> Result<HashMap<usize, usize>, Fault> {
        let instructions =
            self.before.forms.iter().enumerate().filter(|it| it.1.kind == Kind::Instruction);
        let by_result = instructions
            .clone()
            .filter_map(|(at, it)| Some((it.virtuals().find(|it| it.is_def)?.name, at)));
        let by_result = by_result.into_group_map();
        let with_virtual = instructions.filter(|it| it.1.virtuals().count() == 1);
        let by_key: HashMap<_, _> =
            with_virtual.filter_map(|(at, it)| Some((it.key.as_ref()?, at))).collect();
        let original = |new: &Form<'a, '_>| {
            let result = new.virtuals().find(|it| it.is_def).map(|it| Piece::Virtual(it.name));
            let family =
                result.or(new.slot.map(Piece::Slot)).and_then(|it| self.alignment.family(it));
            let own = family.and_then(|it| by_result.get(it)).into_iter().flatten().copied();
            let alike = own.clone().filter(|&it| self.before.forms[it].outline == new.outline);
            let alike = alike
                .find_or_first(|&it| self.alignment.has_inputs_of(new, &self.before.forms[it]));
            // A constant that goes straight to a slot has another opcode.
            let number = |form: &Form<'a, '_>| form.statement.others().last().unwrap_or("0");
            let nullary = own.filter(|&it| self.before.forms[it].is_nullary());
            let changed =
                nullary.find_or_first(|&it| number(&self.before.forms[it]) == number(new));
            let same = new.key.as_ref().and_then(|it| by_key.get(it)).copied();
            same.or(alike).or(changed)
        };
        let added = self.after.forms.iter().enumerate();
        let added = added
            .filter(|it| it.1.kind == Kind::Instruction && self.alignment.earlier[it.0].is_none());
        let entry = |(at, new): (usize, &Form<'a, '_>)| {
            let stray = || {
                format!(
                    "greedy added this {}, which repeats nothing before it",
                    excerpt(new.statement.opcode())
                )
            };
            original(new).map(|it| (at, it)).ok_or_else(|| Fault::new(new.statement.line, stray()))
        };
        added.map(entry).collect()
    }

    /// Each rewritten statement of a block, with the one that it was after greedy. The rewriter drops
    /// and reorders only copies.
    pub fn pairs(&self, block: usize) -> Result<Vec<Pair>, Fault> {
        let is_copy =
            |form: &Form| matches!(form.statement.opcode(), "COPY" | "SUBREG_TO_REG" | "KILL");
        let (copies, others): (Vec<_>, Vec<_>) =
            self.after.code(block).into_iter().partition(|&it| is_copy(&self.after.forms[it]));
        let index = |side: Side, statement: usize| side.listing.margins[statement].index;
        let copies: HashMap<_, _> =
            copies.into_iter().filter_map(|it| Some((index(self.after, it)?, it))).collect();
        let mut others = others.into_iter();
        let pair = |statement: usize| {
            let form = &self.rewritten.forms[statement];
            if is_copy(form) {
                let after =
                    index(self.rewritten, statement).and_then(|it| copies.get(&it).copied());
                return Ok(Pair { rewritten: statement, after });
            }
            let earlier = others
                .next()
                .filter(|&it| self.after.forms[it].statement.opcode() == form.statement.opcode());
            let stray =
                || Fault::new(form.statement.line, "the dump after greedy lacks this instruction");
            earlier.map(|it| Pair { rewritten: statement, after: Some(it) }).ok_or_else(stray)
        };
        self.rewritten.code(block).into_iter().map(pair).collect()
    }
}

/// One statement, by its index in two dumps. The rewriter adds a few of its own.
pub struct Pair {
    pub rewritten: usize,
    pub after: Option<usize>,
}

pub struct Reader<'a, 'b> {
    pub stages: &'b Stages<'a, 'b>,
    pub names: &'b Names<'a>,
    pub origins: &'b Origins<'a, 'b>,
    pub repeats: &'b HashMap<usize, usize>,
    pub valued: &'b mut Valued,
    pub classes: Classes<'a>,
}

impl<'a> Reader<'a, '_> {
    pub fn block(&mut self, block: usize) -> Result<Vec<Step>, Fault> {
        let Stages { before, rewritten, alignment, .. } = self.stages;
        let (mut steps, mut position) =
            (Vec::new(), before.listing.body.blocks[block].statements.start);
        for Pair { rewritten: statement, after } in self.stages.pairs(block)? {
            let margin = rewritten.listing.margins[statement];
            let step = |action| Step::new(action, margin.text.into(), margin.source_line);
            let original = after.and_then(|it| alignment.earlier[it]);
            position = original.map_or(position, |it| it + 1);
            let repeated = after.and_then(|it| self.repeats.get(&it)).copied();
            let point = |it: usize| Some((it, self.valued.points[it]?));
            match (after, original.and_then(point), repeated.and_then(point)) {
                (Some(after), Some((old, point)), _) => {
                    let locations = self.locate(point, [old, after, statement])?;
                    steps.push(step(Action::Run { index: point.index, locations }));
                }
                (Some(after), _, Some((old, of))) => {
                    self.valued.problem.blocks[of.block].instructions[of.index].is_cheap = true;
                    let locations = self.locate(of, [old, after, statement])?;
                    let origin = Some(Origin { cause: Cause::Remat, overlap: None });
                    steps.push(Step { origin, ..step(Action::Repeat { of, locations }) });
                }
                _ => {
                    let Some(action) = self.transfer(statement, after)? else { continue };
                    let (origin, name) = self.provenance(block, statement, after, original);
                    let value = name
                        .and_then(|it| self.valued.value_before(BlockId::new(block), position, it));
                    steps.push(Step { origin: Some(origin), value, ..step(action) });
                }
            }
        }
        self.allow_deletions(block, &steps);
        Ok(steps)
    }

    /// Greedy deletes an instruction once it has repeated or folded it wherever its result is needed.
    fn allow_deletions(&mut self, block: usize, steps: &[Step]) {
        let run = steps.iter().filter_map(|it| {
            if let Action::Run { index, .. } = it.action { Some(index) } else { None }
        });
        let run: HashSet<usize> = run.collect();
        for statement in self.stages.before.code(block) {
            let form = &self.stages.before.forms[statement];
            let is_pure = form.statement.opcode() == "COPY" && form.tracked.is_empty()
                || form.virtuals().any(|it| it.is_def) && !form.stores() && form.mask().is_none();
            if let Some(point) =
                self.valued.points[statement].filter(|it| is_pure && !run.contains(&it.index))
            {
                self.valued.problem.blocks[point.block].instructions[point.index].is_cheap = true;
            }
        }
    }

    /// `None` for a copy that moves nothing.
    fn transfer(&self, statement: usize, after: Option<usize>) -> Result<Option<Action>, Fault> {
        let (form, file) = (&self.stages.rewritten.forms[statement], self.stages.file);
        let registers = form.explicit().filter_map(|it| file.find(it)).collect_vec();
        let [to, from] = match (form.slot, &registers[..]) {
            (None, &[to, from]) if file.units(to).zip(file.units(from)).all(|(a, b)| a == b) => {
                return Ok(None);
            }
            (None, &[to, from]) => [to, from].map(Location::Register),
            (Some(to), []) if let Some(from) = form.second_slot => {
                [to, from].map(|it| self.slot(it, None))
            }
            (Some(number), parts) if let Some(register) = file.joined(parts) => {
                let own = after.and_then(|it| self.stages.after.forms[it].virtuals().next());
                let [register, slot] = [Location::Register(register), self.slot(number, own)];
                if form.stores() { [slot, register] } else { [register, slot] }
            }
            _ => {
                return Err(Fault::new(
                    form.statement.line,
                    "this is neither the function's own, nor a copy or spill",
                ));
            }
        };
        Ok(Some(Action::Transfer { to, from }))
    }

    /// A slot holds a whole virtual register, of which an operand may name a part.
    fn slot(&self, number: u32, operand: Option<&Register>) -> Location {
        let shape =
            operand.map(|it| self.stages.file.shape(it.class.unwrap_or_default(), it.subregister));
        Location::Slot { number, lane: shape.and_then(|it| Some(it.lanes.first()?.0)).unwrap_or(0) }
    }

    /// Why a transfer is there, and a name that holds what it carries.
    fn provenance(
        &self,
        block: usize,
        statement: usize,
        after: Option<usize>,
        original: Option<usize>,
    ) -> (Origin, Option<usize>) {
        let is_spill = self.stages.rewritten.forms[statement].slot.is_some();
        let plain = |cause| Origin { cause, overlap: None };
        if let Some(copy) = original {
            let name = self.names.effects[copy].operands.first().and_then(|it| Some(it.first()?.0));
            let origin = if is_spill {
                plain(Cause::Spill)
            } else {
                self.origins.of_copy(&self.valued.problem, block, copy)
            };
            return (origin, name);
        }
        let name = after.map(|it| &self.stages.after.forms[it]).and_then(|form| {
            let operand = form.virtuals().next()?;
            let family = self.stages.alignment.family(Piece::Virtual(operand.name))?;
            let shape =
                self.stages.file.shape(operand.class.unwrap_or_default(), operand.subregister);
            self.names.find(Name::Virtual(family, shape.lanes.first()?.0))
        });
        (plain(if is_spill { Cause::Spill } else { Cause::Split }), name)
    }

    /// The location of each operand of an instruction, from its statements at the three stages. What
    /// LLVM did with an operand also shows what it may do, so its constraint is noted here.
    fn locate(&mut self, point: Point, statements: [usize; 3]) -> Result<Vec<Location>, Fault> {
        let Stages { before, after, rewritten, file, .. } = self.stages;
        let [old, new] = [&before.forms[statements[0]], &after.forms[statements[1]]];
        let last = rewritten.forms[statements[2]].statement;
        let mut successors = self.successors_of_operands(old, new).into_iter();
        let mut locations = Vec::new();
        for (position, &(_, operand)) in old.tracked.iter().enumerate() {
            if let Some(fixed) = file.find(operand) {
                locations.push(Location::Register(fixed));
                continue;
            }
            let own = &mut self.valued.problem.blocks[point.block].instructions[point.index]
                .operands[position];
            let successor = successors.next().flatten();
            if let Some((_, piece)) = successor {
                own.constraint = self.classes.add([statements[0], position], piece, file);
            }
            own.may_fold |= successor.is_none();
            let value = own.value();
            locations.push(match (successor.map(|it| last.operands.get(it.0)), new.slot) {
                (Some(Some(Operand::Register(it))), _) if let Some(id) = file.find(it) => {
                    self.classes.admit([statements[0], position], id, file);
                    Location::Register(id)
                }
                (Some(_), _) => {
                    return Err(Fault::new(
                        last.line,
                        format!("{} got no register", excerpt(operand.name)),
                    ));
                }
                (None, Some(number)) => self.slot(number, Some(operand)),
                (None, None) => {
                    let problem = &mut self.valued.problem;
                    if let Some(load) = value.and_then(|it| problem.values[it].definition) {
                        let load = &mut problem.blocks[load.block].instructions[load.index];
                        load.is_cheap |= load.operands.len() == 1;
                    }
                    Location::Source
                }
            });
        }
        Ok(locations)
    }

    /// For each virtual operand of `old`, what it is in `new`, with its index there, unless it was folded.
    fn successors_of_operands<'b>(
        &self,
        old: &Form<'a, '_>,
        new: &Form<'a, 'b>,
    ) -> Vec<Option<(usize, &'b Register<'a>)>> {
        let mut rest = new.tracked.iter().copied().filter(|it| it.1.is_virtual()).collect_vec();
        if old.virtuals().count() == rest.len() {
            return rest.into_iter().map(Some).collect();
        }
        let alignment = &self.stages.alignment;
        let family = |it: &Register<'a>| alignment.family(Piece::Virtual(it.name));
        let likelihood = |&folded: &&str| {
            let staying = old.virtuals().filter(|it| it.name != folded);
            let fits = staying.clone().map(|it| it.is_def).eq(rest.iter().map(|it| it.1.is_def));
            let found =
                staying.filter(|old| rest.iter().any(|new| family(new.1) == Some(old.name)));
            let is_the_slots =
                new.slot.and_then(|it| alignment.family(Piece::Slot(it))) == Some(folded);
            (fits, found.count() + usize::from(is_the_slots))
        };
        let folded = old.virtuals().map(|it| it.name).max_by_key(likelihood);
        // Folding may commute the instruction.
        let successor = |operand: &Register<'a>| {
            let candidates = rest
                .iter()
                .positions(|it| it.1.is_def == operand.is_def && Some(operand.name) != folded);
            let at = candidates.find_or_first(|&it| family(rest[it].1) == Some(operand.name))?;
            Some(rest.remove(at))
        };
        old.virtuals().map(successor).collect()
    }
}
