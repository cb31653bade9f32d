//! Where a prologue can stand, after LLVM's `ShrinkWrap` pass: outside all loops, before every block
//! that uses the frame, and such that one epilogue ends every path from it.
//!
//! Once the frame or a loop has been passed, a pointer of unknown origin might lead into the frame. So
//! from there on, a block with such an *indirect* access counts as a user.

use fixedbitset::FixedBitSet;
use index_vec::IndexVec;
use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::{BlockId, Problem};
use crate::program::flow::{Dominators, Flow};

const ENTRY: BlockId = Problem::ENTRY;

/// How far the compiler goes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize)]
pub enum Wrapping {
    /// It also gives the ways that have used the frame an epilogue of their own, as from LLVM 17.
    #[default]
    Split,
    /// Every indirect access counts as a use of the frame.
    Cautious,
    Never,
}

#[derive(Clone, Copy, PartialEq)]
struct Pair {
    save: BlockId,
    restore: BlockId,
}

/// A function's control flow, as far as the prologue goes.
pub struct Shape {
    successors: Vec<Vec<BlockId>>,
    indirect: Vec<BlockId>,
    wrapping: Wrapping,
    flow: Flow,
    before: Dominators,
    /// Backward, node 0 is the exit, and each block's number is one more.
    after: Dominators,
    depths: IndexVec<BlockId, u32>,
    headers: Vec<BlockId>,
}

/// The block that a node of the backward flow is, unless it is the exit.
fn block(node: BlockId) -> Option<BlockId> {
    node.index().checked_sub(1).map(BlockId::new)
}

impl Shape {
    pub fn new(successors: Vec<Vec<BlockId>>, indirect: Vec<BlockId>, wrapping: Wrapping) -> Self {
        let flow = Flow::over(successors.len(), |it| &successors[it.index()]);
        let exits = successors.iter().positions(Vec::is_empty).map(|it| BlockId::new(it + 1));
        let shifted = flow.predecessors.iter().map(|it| it.iter().map(|&it| it + 1).collect());
        let reversed: Vec<Vec<BlockId>> = [exits.collect()].into_iter().chain(shifted).collect();
        let after = Dominators::of(&Flow::over(reversed.len(), |it| &reversed[it.index()]));
        let (before, depths) = (Dominators::of(&flow), flow.loop_depths());
        let (mut passed, mut headers, mut is_reducible) = (FixedBitSet::new(), Vec::new(), true);
        for &from in &flow.order {
            passed.grow_and_insert(from.index());
            for &to in successors[from.index()].iter().filter(|it| passed.contains(it.index())) {
                headers.push(to);
                is_reducible &= before.common(to, from) == to;
            }
        }
        let wrapping = if is_reducible { wrapping } else { Wrapping::Never };
        Shape { successors, indirect, wrapping, flow, before, after, depths, headers }
    }

    /// `users` are the blocks that use the frame.
    pub fn prologue(&self, users: &[BlockId]) -> BlockId {
        if self.wrapping == Wrapping::Never {
            return ENTRY;
        }
        let wrapped = self.enclosing_pair(&self.with_indirect(users));
        let restore = wrapped.map(|it| it.restore).or_else(|| self.only_exit());
        let later = restore.and_then(|it| self.with_split_restore(users, it));
        later.or(wrapped.map(|it| it.save)).unwrap_or(ENTRY)
    }

    /// The wanted blocks that [`Shape::prologue`] might give if these were among the users, each with
    /// all that could then be users. One block may be listed for each of its restores.
    pub fn candidates(
        &self,
        users: &[BlockId],
        is_wanted: impl Fn(BlockId) -> bool,
    ) -> Vec<(BlockId, Vec<BlockId>)> {
        let mut found = Vec::new();
        let saves = self
            .flow
            .order
            .iter()
            .copied()
            .filter(|&it| self.wrapping != Wrapping::Never && is_wanted(it));
        for save in saves.filter(|&it| {
            self.depths[it] == 0 && users.iter().all(|&user| self.dominates(it, user))
        }) {
            let reached = self.reached_from(&[save]);
            let inside = reached
                .ones()
                .map(BlockId::new)
                .filter(|&it| self.dominates(save, it))
                .collect_vec();
            let before = |restore: BlockId| {
                let is_before =
                    |it: &BlockId| self.after.common(*it + 1, restore + 1) == restore + 1;
                inside.iter().copied().filter(is_before).collect_vec()
            };
            let later = std::iter::successors(Some(save), |&it| block(self.after.parent(it + 1)));
            let (whole, beyond): (Vec<_>, Vec<_>) = later.partition(|&it| self.dominates(save, it));
            let last = whole.into_iter().rfind(|&it| self.depths[it] == 0).unwrap_or(save);
            let (served, needed) = (before(last), self.with_indirect(&[users, &[save]].concat()));
            found.extend(needed.iter().all(|it| served.contains(it)).then_some((save, served)));

            let first_users = [users, &[save]].concat();
            let splits = |&it: &BlockId| self.with_split_restore(&first_users, it) == Some(save);
            let has_split = beyond.into_iter().chain(self.only_exit()).any(|it| splits(&it));
            found.extend(has_split.then_some((save, inside)));
        }
        found
    }

    fn dominates(&self, first: BlockId, second: BlockId) -> bool {
        self.before.common(first, second) == first
    }

    fn only_exit(&self) -> Option<BlockId> {
        self.successors.iter().positions(Vec::is_empty).exactly_one().ok().map(BlockId::new)
    }

    fn with_indirect(&self, users: &[BlockId]) -> Vec<BlockId> {
        let wary = self.reached_from(&[users, &self.headers].concat());
        let counts =
            |it: &&BlockId| self.wrapping == Wrapping::Cautious || wary.contains(it.index());
        users.iter().chain(self.indirect.iter().filter(counts)).copied().collect()
    }

    /// Two blocks around all users, each of which runs exactly when the other does.
    fn enclosing_pair(&self, users: &[BlockId]) -> Option<Pair> {
        let after = &self.after;
        let mut pair = Pair {
            save: users.iter().copied().reduce(|a, b| self.before.common(a, b))?,
            restore: block(users.iter().map(|&it| it + 1).reduce(|a, b| after.common(a, b))?)?,
        };
        while pair.save != ENTRY {
            let Pair { save, restore } = pair;
            let enclosing = Pair {
                save: self.before.common(save, restore),
                restore: block(after.common(restore + 1, save + 1))?,
            };
            pair = match enclosing {
                _ if enclosing != pair => enclosing,
                _ if self.depths[save] > 0 => Pair { save: self.before.parent(save), restore },
                _ if self.depths[restore] > 0 => {
                    Pair { save, restore: block(after.parent(restore + 1))? }
                }
                _ => return Some(pair),
            };
        }
        None
    }

    /// Where only some ways into `restore` have used the frame, those can get an epilogue of their own.
    /// Here every indirect access counts.
    fn with_split_restore(&self, users: &[BlockId], restore: BlockId) -> Option<BlockId> {
        let suspects = [users, &self.indirect].concat();
        let dirty = self.reached_from(&suspects);
        let is_dirty = |it: &BlockId| dirty.contains(it.index());
        let (used, clean): (Vec<BlockId>, Vec<BlockId>) =
            self.flow.predecessors[restore].iter().partition(|it| is_dirty(it));
        let mut save = used.iter().chain(users).copied().reduce(|a, b| self.before.common(a, b))?;
        while save != ENTRY
            && (self.depths[save] > 0 || self.flow.predecessors[save].iter().any(is_dirty))
        {
            save = self.before.parent(save);
        }
        let framed = self.reached_from(&[save]);
        let is_apart = !clean.is_empty() && clean.iter().all(|it| !framed.contains(it.index()));
        (self.wrapping == Wrapping::Split && is_apart && !suspects.contains(&restore))
            .then_some(save)
    }

    fn reached_from(&self, blocks: &[BlockId]) -> FixedBitSet {
        let (mut reached, mut pending) =
            (FixedBitSet::with_capacity(self.successors.len()), blocks.to_vec());
        while let Some(block) = pending.pop() {
            if !reached.put(block.index()) {
                pending.extend(&self.successors[block.index()]);
            }
        }
        reached
    }
}

#[test]
fn on_every_path_the_prologue_runs_once_and_before_each_user() {
    let mut wrapped = 0;
    for seed in 0..3000 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let count = rng.usize(3..9);
        let of_block = |from: usize| {
            let other = match rng.usize(..4) {
                _ if from + 1 == count => return Vec::new(),
                0 if from > 0 => from,
                _ => rng.usize(from + 1..count),
            };
            [from + 1, other].into_iter().unique().map(BlockId::new).collect()
        };
        let successors = (0..count).map(of_block).collect_vec();
        let users = [(); 2].map(|()| BlockId::new(rng.usize(1..count)));
        let indirect = (0..count).filter(|_| rng.u8(..6) == 0).map(BlockId::new).collect();
        let wrapping = if rng.bool() { Wrapping::Split } else { Wrapping::Cautious };
        let shape = Shape::new(successors.clone(), indirect, wrapping);
        let save = shape.prologue(&users);
        wrapped += usize::from(save != ENTRY);
        let foreseen = shape.candidates(&users[..1], |it| it == save);
        assert!(save == ENTRY || foreseen.iter().any(|it| it.1.contains(&users[1])), "seed {seed}");
        for _ in 0..10 {
            let step = |it: &BlockId| rng.choice(&successors[it.index()]).copied();
            let path = std::iter::successors(Some(ENTRY), step).collect_vec();
            let mut before_it = path.iter().take_while(|&&it| it != save);
            assert!(before_it.all(|it| !users.contains(it)), "seed {seed}");
            assert!(path.iter().filter(|&&it| it == save).count() <= 1, "seed {seed}");
        }
    }
    assert!(wrapped > 300, "{wrapped}");
}

#[test]
fn a_store_through_a_pointer_after_the_cold_call_keeps_the_prologue_at_the_entry() {
    let successors =
        [&[1, 2][..], &[2], &[]].map(|it| it.iter().copied().map(BlockId::new).collect_vec());
    let [call, join] = [1, 2].map(BlockId::new);
    let prologue =
        |indirect| Shape::new(successors.to_vec(), indirect, Wrapping::Split).prologue(&[call]);
    assert_eq!((prologue(Vec::new()), prologue(vec![join])), (call, ENTRY));
}
