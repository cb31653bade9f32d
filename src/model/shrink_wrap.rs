//! Where a prologue can stand, after LLVM's `ShrinkWrap` pass: outside all loops, before every block
//! that uses the frame, and such that one epilogue ends every path from it.

use fixedbitset::FixedBitSet;
use index_vec::IndexVec;
use itertools::Itertools;

use super::{BlockId, Problem};
use crate::program::flow::{Dominators, Flow};

const ENTRY: BlockId = Problem::ENTRY;

/// `users` are the blocks that use the frame.
pub fn prologue(successors: &[Vec<BlockId>], users: &[BlockId]) -> BlockId {
    let flow = Flow::over(successors.len(), |it| &successors[it.index()]);
    let (before, depths) = (Dominators::of(&flow), flow.loop_depths());
    let shape = Shape { successors, flow, before, depths, users };
    let wrapped = shape.enclosing_pair();
    let exit = || successors.iter().positions(Vec::is_empty).exactly_one().ok().map(BlockId::new);
    let restore = wrapped.map(|it| it.restore).or_else(exit);
    let later = restore.and_then(|it| shape.with_split_restore(it));
    later.or(wrapped.map(|it| it.save)).unwrap_or(ENTRY)
}

#[derive(Clone, Copy, PartialEq)]
struct Pair {
    save: BlockId,
    restore: BlockId,
}

struct Shape<'a> {
    successors: &'a [Vec<BlockId>],
    flow: Flow,
    before: Dominators,
    depths: IndexVec<BlockId, u32>,
    users: &'a [BlockId],
}

impl Shape<'_> {
    /// Two blocks around all users, each of which runs exactly when the other does.
    fn enclosing_pair(&self) -> Option<Pair> {
        // Backward, node 0 is the exit, and each block's number is one more.
        let exits = self.successors.iter().positions(Vec::is_empty).map(|it| BlockId::new(it + 1));
        let shifted = self.flow.predecessors.iter().map(|it| it.iter().map(|&it| it + 1).collect());
        let reversed: Vec<Vec<BlockId>> = [exits.collect()].into_iter().chain(shifted).collect();
        let after = Dominators::of(&Flow::over(reversed.len(), |it| &reversed[it.index()]));
        let block = |node: BlockId| node.index().checked_sub(1).map(BlockId::new);

        let mut pair = Pair {
            save: self.users.iter().copied().reduce(|a, b| self.before.common(a, b))?,
            restore: block(self.users.iter().map(|&it| it + 1).reduce(|a, b| after.common(a, b))?)?,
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
    fn with_split_restore(&self, restore: BlockId) -> Option<BlockId> {
        let dirty = self.reached_from(self.users);
        let is_dirty = |it: &BlockId| dirty.contains(it.index());
        let (used, clean): (Vec<BlockId>, Vec<BlockId>) =
            self.flow.predecessors[restore].iter().partition(|it| is_dirty(it));
        let mut save =
            used.iter().chain(self.users).copied().reduce(|a, b| self.before.common(a, b))?;
        while save != ENTRY
            && (self.depths[save] > 0 || self.flow.predecessors[save].iter().any(is_dirty))
        {
            save = self.before.parent(save);
        }
        let framed = self.reached_from(&[save]);
        let is_apart = !clean.is_empty() && clean.iter().all(|it| !framed.contains(it.index()));
        (is_apart && !self.users.contains(&restore)).then_some(save)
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
    for seed in 0..500 {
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
        let save = prologue(&successors, &users);
        wrapped += usize::from(save != ENTRY);
        for _ in 0..30 {
            let step = |it: &BlockId| rng.choice(&successors[it.index()]).copied();
            let path = std::iter::successors(Some(ENTRY), step).collect_vec();
            let mut before_it = path.iter().take_while(|&&it| it != save);
            assert!(before_it.all(|it| !users.contains(it)), "seed {seed}");
            assert!(path.iter().filter(|&&it| it == save).count() <= 1, "seed {seed}");
        }
    }
    assert!(wrapped > 50, "{wrapped}");
}
