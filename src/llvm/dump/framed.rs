//! What the dump after the prologue is inserted adds: the saves, and what became of each move.

use std::collections::HashMap;

use itertools::Itertools;

use super::align::Side;
use super::form::Form;
use super::register_file::RegisterFile;
use crate::model::{
    Action, Afterwards, Allocation, BlockId, Location, Problem, RegisterId, Step, Unit,
};

pub struct Framed<'a, 'b> {
    pub side: Side<'a, 'b>,
    pub file: &'b RegisterFile<'a>,
    /// Stack objects from this one on were made with the prologue.
    pub first_save_slot: u32,
}

/// What tells apart two moves to one register in one block.
#[derive(Clone, Copy, PartialEq)]
struct Likeness {
    from: Option<Unit>,
    /// How many stand before it in the block.
    calls: usize,
}

impl Framed<'_, '_> {
    /// Each statement with the problem's block. Blocks that came later are passed over.
    fn code<'c>(&'c self, problem: &'c Problem) -> impl Iterator<Item = (BlockId, usize)> + 'c {
        let ids = problem.blocks.iter_enumerated().map(|(id, it)| (&*it.name, id));
        let ids: HashMap<&str, BlockId> = ids.collect();
        let known = self.side.listing.body.blocks.iter();
        let known =
            known.filter_map(move |it| Some((*ids.get(&*format!("bb.{}", it.number))?, it)));
        known.flat_map(|(id, block)| block.statements.clone().map(move |it| (id, it)))
    }

    fn is_save(&self, form: &Form) -> bool {
        let is_in_prologue = form.statement.head.contains("frame-setup");
        let pushes = ["PUSH", "STMDB", "VSTMD", "t2STMDB"]
            .iter()
            .any(|it| form.statement.opcode().starts_with(it));
        is_in_prologue && pushes
            || form.statement.written_slots().any(|it| it >= self.first_save_slot)
    }

    /// A save counts if allocation chose the register. The return address and the frame pointer are
    /// saved whatever it does.
    pub fn add_saves(&self, problem: &mut Problem, allocation: &mut Allocation) {
        let mut chosen = allocation.chosen_units(problem);
        chosen.difference_with(&problem.fixed_units());
        let saves =
            self.code(problem).filter(|it| self.is_save(&self.side.forms[it.1])).collect_vec();
        for (block, statement) in saves.into_iter().rev() {
            let pushed =
                self.side.forms[statement].explicit().filter(|it| !it.is_def && !it.has("undef"));
            for id in pushed.filter_map(|it| self.file.find(it)) {
                if problem.overlaps(id, &chosen) {
                    problem.callee_saved.push(id);
                    let text = self.side.listing.margins[statement].text.into();
                    allocation.blocks[block].insert(0, Step::new(Action::Save(id), text, None));
                }
            }
        }
        self.add_other_callee_saved(problem, allocation);
    }

    /// Those that another allocation would have to save. What LLVM uses without a save is not among
    /// them, and if it saves nothing at all, as in a function that never returns, no register is.
    fn add_other_callee_saved(&self, problem: &mut Problem, allocation: &Allocation) {
        let (chosen, saved) = (allocation.chosen_units(problem), problem.callee_saved.clone());
        let usual = self.file.convention.callee_saved.iter().filter_map(|it| self.file.named(it));
        problem.set_callee_saved(&usual.collect_vec());
        let (used, unused): (Vec<_>, Vec<_>) =
            problem.callee_saved.iter().partition(|&&it| problem.overlaps(it, &chosen));
        let skips_saves = saved.is_empty() && !used.is_empty();
        problem.callee_saved =
            saved.into_iter().chain(unused.into_iter().filter(|_| !skips_saves)).collect();
    }

    /// Copy propagation may rename a move's source, so a move is known by its destination.
    pub fn follow_moves(&self, problem: &Problem, allocation: &mut Allocation) {
        let unit = |id: RegisterId| self.file.units(id).next();
        let ends = |statement: usize| {
            self.side.forms[statement].ends()?.map(|it| self.file.find(it).and_then(unit)).into()
        };
        let is_call = |text: &str| text.contains("<regmask");
        let (mut left, mut calls) = (HashMap::<_, Vec<_>>::new(), HashMap::new());
        for (block, statement) in self.code(problem) {
            let calls = calls.entry(block).or_insert(0);
            *calls += usize::from(is_call(self.side.listing.margins[statement].text));
            let ends: Option<[Option<Unit>; 2]> = ends(statement);
            if let Some([to, from]) = ends.filter(|[to, from]| to != from) {
                left.entry((to, block)).or_default().push(Likeness { from, calls: *calls });
            }
        }
        let mut pending = Vec::new();
        for (block, steps) in allocation.blocks.iter_mut_enumerated() {
            let mut calls = 0;
            for step in steps {
                calls += usize::from(is_call(&step.text));
                if let Action::Transfer {
                    to: Location::Register(to),
                    from: Location::Register(from),
                } = step.action
                {
                    pending.push((unit(to), block, Likeness { from: unit(from), calls }, step));
                }
            }
        }
        let likenesses: [fn(Likeness, Likeness) -> bool; 3] =
            [|a, b| a == b, |a, b| a.calls == b.calls, |_, _| true];
        for is_like in likenesses {
            pending.retain(|&(to, block, own, _)| {
                let moves = left.entry((to, block)).or_default();
                moves.iter().position(|&it| is_like(it, own)).map(|it| moves.remove(it)).is_none()
            });
        }
        for (to, block, _, step) in pending {
            let successors = problem.blocks[block].successors.iter().copied();
            let mut holding =
                successors.filter(|&it| left.entry((to, it)).or_default().pop().is_some());
            step.afterwards = holding.next().map_or(Afterwards::Removed, Afterwards::SunkTo);
        }
    }
}
