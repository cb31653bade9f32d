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
        let rank = self.ranks();
        let (mut loops, mut last_loop) = (Vec::new(), index_vec![None; rank.len()]);
        for &header in &self.order {
            let (mut stack, mut members) = (self.latches(header, &rank), vec![header]);
            if stack.is_empty() {
                continue;
            }
            while let Some(block) = stack.pop() {
                if rank[block] > rank[header] && last_loop[block].replace(header) != Some(header) {
                    members.push(block);
                    stack.extend(&self.predecessors[block]);
                }
            }
            loops.push(members);
        }
        loops
    }

    /// How many loops each block is in. The inner ones come first, and one with a single entry then shrinks to
    /// its header, so that a deep nest takes no longer than a flat one.
    pub fn loop_depths(&self) -> IndexVec<BlockId, u32> {
        let rank = self.ranks();
        let (mut depths, mut last_loop) = (index_vec![0; rank.len()], index_vec![None; rank.len()]);
        // The header that each block has shrunk into, and a shortcut to the outermost such.
        let mut parents: IndexVec<BlockId, Option<BlockId>> = index_vec![None; rank.len()];
        let mut outermost: IndexVec<BlockId, BlockId> = rank.indices().collect();
        for &header in self.order.iter().rev() {
            let mut stack = self.latches(header, &rank);
            depths[header] += u32::from(!stack.is_empty());
            let (mut members, mut has_one_entry) = (Vec::new(), true);
            while let Some(mut block) = stack.pop() {
                while outermost[block] != block {
                    outermost[block] = outermost[outermost[block]];
                    block = outermost[block];
                }
                has_one_entry &= rank[block] > rank[header] || block == header;
                if rank[block] > rank[header] && last_loop[block].replace(header) != Some(header) {
                    members.push(block);
                    stack.extend(&self.predecessors[block]);
                }
            }
            for member in members {
                match has_one_entry {
                    true => (parents[member], outermost[member]) = (Some(header), header),
                    false => depths[member] += 1,
                }
            }
        }
        for &block in &self.order {
            depths[block] += parents[block].map_or(0, |it| depths[it]);
        }
        depths
    }

    fn ranks(&self) -> IndexVec<BlockId, usize> {
        let mut ranks = index_vec![0; self.predecessors.len()];
        self.order.iter().enumerate().for_each(|(index, &block)| ranks[block] = index);
        ranks
    }

    /// The blocks that jump back to `header`.
    fn latches(&self, header: BlockId, ranks: &IndexVec<BlockId, usize>) -> Vec<BlockId> {
        self.predecessors[header].iter().copied().filter(|&it| ranks[it] >= ranks[header]).collect()
    }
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

#[test]
fn a_blocks_depth_counts_the_loops_that_it_is_in() {
    for seed in 0..3000 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let count = rng.usize(2..12);
        let mut successors =
            |_| (0..rng.usize(1..3)).map(|_| BlockId::new(rng.usize(1..count))).collect();
        let successors: Vec<Vec<BlockId>> = (0..count).map(&mut successors).collect();
        let flow = Flow::over(count, |it| &successors[it.index()]);
        for (block, &depth) in flow.loop_depths().iter_enumerated() {
            assert_eq!(
                depth as usize,
                flow.loops().iter().filter(|it| it.contains(&block)).count(),
                "seed {seed}"
            );
        }
    }
}
