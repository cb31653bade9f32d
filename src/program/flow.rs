//! The shape of a function's control flow.

use index_vec::{IndexVec, index_vec};

use super::function::{BlockId, Function};

pub struct Flow {
    /// The blocks that can be reached, each before its successors but for those around a loop.
    pub order: Vec<BlockId>,
    pub predecessors: IndexVec<BlockId, Vec<BlockId>>,
}

impl Flow {
    pub fn of(function: &Function) -> Flow {
        Flow::over(function.blocks.len(), |it| &function.blocks[it].successors)
    }

    /// Of any blocks, the first of which is the entry.
    pub fn over<'a>(count: usize, successors: impl Fn(BlockId) -> &'a [BlockId]) -> Flow {
        let mut predecessors = index_vec![Vec::new(); count];
        for id in (0..count).map(BlockId::new) {
            successors(id).iter().for_each(|&successor| predecessors[successor].push(id));
        }
        let mut is_seen = index_vec![false; count];
        let (mut order, mut stack) = (Vec::new(), vec![(Function::ENTRY, 0)]);
        while let Some((block, visited)) = stack.pop() {
            match successors(block).iter().rev().nth(visited) {
                None => order.push(block),
                Some(&next) => {
                    stack.push((block, visited + 1));
                    stack.extend(
                        (!std::mem::replace(&mut is_seen[next], true)).then_some((next, 0)),
                    );
                }
            }
        }
        order.reverse();
        Flow { order, predecessors }
    }

    /// The blocks of each loop. One with several entries counts from its first.
    pub fn loops(&self) -> Vec<Vec<BlockId>> {
        let (nest, mut members) = (self.nest(), index_vec![Vec::new(); self.predecessors.len()]);
        for &block in &self.order {
            let outward = std::iter::successors(Some(block), |&it| nest[it].outer_header);
            outward.filter(|&it| nest[it].is_header).for_each(|it| members[it].push(block));
        }
        let loops = self.order.iter().map(|&header| std::mem::take(&mut members[header]));
        loops.filter(|it| !it.is_empty()).collect()
    }

    /// How many loops each block is in.
    pub fn loop_depths(&self) -> IndexVec<BlockId, u32> {
        let (nest, mut depths) = (self.nest(), index_vec![0; self.predecessors.len()]);
        for &block in &self.order {
            let Nesting { is_header, outer_header } = nest[block];
            depths[block] = u32::from(is_header) + outer_header.map_or(0, |it| depths[it]);
        }
        depths
    }

    /// Inner loops are found first, and each then shrinks to its header. A jump is known only once its
    /// source's turn has come, so that none is followed twice, even if it enters many loops from the side.
    fn nest(&self) -> IndexVec<BlockId, Nesting> {
        let count = self.predecessors.len();
        let (mut is_done, mut jumps) = (index_vec![false; count], index_vec![Vec::new(); count]);
        let (mut nest, mut sources) =
            (index_vec![Nesting::default(); count], index_vec![Vec::new(); count]);
        let mut shrunk_into: IndexVec<BlockId, BlockId> = nest.indices().collect();
        for &block in self.order.iter().rev() {
            for target in std::mem::take(&mut jumps[block]) {
                sources[outermost(&mut shrunk_into, target)].push(block);
            }
            is_done[block] = true;
            let (mut reaching, earlier): (Vec<_>, Vec<_>) =
                self.predecessors[block].iter().partition(|&&it| is_done[it]);
            earlier.into_iter().for_each(|source: BlockId| jumps[source].push(block));
            nest[block].is_header = !reaching.is_empty();
            while let Some(member) = reaching.pop() {
                let member = outermost(&mut shrunk_into, member);
                if member != block {
                    (nest[member].outer_header, shrunk_into[member]) = (Some(block), block);
                    reaching.append(&mut sources[member]);
                }
            }
        }
        nest
    }
}

#[derive(Clone, Copy, Default)]
struct Nesting {
    is_header: bool,
    /// Of the innermost loop that the block is in and does not head.
    outer_header: Option<BlockId>,
}

fn outermost(shrunk_into: &mut IndexVec<BlockId, BlockId>, mut block: BlockId) -> BlockId {
    while shrunk_into[block] != block {
        shrunk_into[block] = shrunk_into[shrunk_into[block]];
        block = shrunk_into[block];
    }
    block
}

/// The tree of immediate dominators, found as Cooper, Harvey and Kennedy find it. A block that cannot
/// be reached hangs from the entry.
pub struct Dominators {
    parents: IndexVec<BlockId, BlockId>,
    /// In the flow's order.
    ranks: IndexVec<BlockId, usize>,
}

impl Dominators {
    pub fn of(flow: &Flow) -> Dominators {
        let count = flow.predecessors.len();
        let mut tree = Dominators {
            parents: index_vec![Function::ENTRY; count],
            ranks: (count..2 * count).collect(),
        };
        flow.order.iter().enumerate().for_each(|(rank, &block)| tree.ranks[block] = rank);
        let (mut is_placed, mut is_changed) = (index_vec![false; count], true);
        is_placed[Function::ENTRY] = true;
        while std::mem::take(&mut is_changed) {
            for &block in &flow.order[1..] {
                let placed = flow.predecessors[block].iter().copied().filter(|&it| is_placed[it]);
                let parent = placed.reduce(|a, b| tree.common(a, b)).unwrap_or(Function::ENTRY);
                is_changed |= !is_placed[block] || tree.parents[block] != parent;
                (tree.parents[block], is_placed[block]) = (parent, true);
            }
        }
        tree
    }

    pub fn parent(&self, block: BlockId) -> BlockId {
        self.parents[block]
    }

    /// The nearest block that dominates both.
    pub fn common(&self, mut a: BlockId, mut b: BlockId) -> BlockId {
        while a != b {
            if self.ranks[a] > self.ranks[b] { a = self.parents[a] } else { b = self.parents[b] }
        }
        a
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The header and the later blocks that reach it through later blocks alone.
    fn plain_loop(flow: &Flow, rank: usize) -> Vec<BlockId> {
        let (mut members, mut stack) = (Vec::new(), flow.predecessors[flow.order[rank]].clone());
        while let Some(block) = stack.pop() {
            if flow.order[rank..].contains(&block) && !members.contains(&block) {
                members.push(block);
                stack.extend(&flow.predecessors[block]);
            }
        }
        flow.order.iter().copied().filter(|it| members.contains(it)).collect()
    }

    #[test]
    fn loops_and_depths_are_those_of_a_walk_back_from_each_header() {
        for seed in 0..3000 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let count = rng.usize(2..14);
            let mut successors =
                |_| (0..rng.usize(1..4)).map(|_| BlockId::new(rng.usize(1..count))).collect();
            let successors: Vec<Vec<BlockId>> = (0..count).map(&mut successors).collect();
            let flow = Flow::over(count, |it| &successors[it.index()]);
            let walks = (0..flow.order.len()).map(|rank| plain_loop(&flow, rank));
            let loops: Vec<_> = walks.filter(|it| !it.is_empty()).collect();
            assert_eq!(flow.loops(), loops, "seed {seed}");
            for (block, &depth) in flow.loop_depths().iter_enumerated() {
                let around = loops.iter().filter(|it| it.contains(&block));
                assert_eq!(depth as usize, around.count(), "seed {seed}");
            }
        }
    }
}
