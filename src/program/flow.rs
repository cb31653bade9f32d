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
        let mut loops = Vec::<Vec<BlockId>>::new();
        self.visit_loops(|header, block| match loops.last_mut().filter(|it| it[0] == header) {
            Some(own) => own.push(block),
            None => loops.push(vec![block]),
        });
        loops
    }

    /// How many loops each block is in.
    pub fn loop_depths(&self) -> IndexVec<BlockId, u32> {
        let mut depths = index_vec![0; self.predecessors.len()];
        self.visit_loops(|_, block| depths[block] += 1);
        depths
    }

    /// Gives each loop's header with itself, and then with each of the loop's other blocks.
    fn visit_loops(&self, mut visit: impl FnMut(BlockId, BlockId)) {
        let mut rank = index_vec![0; self.predecessors.len()];
        self.order.iter().enumerate().for_each(|(index, &block)| rank[block] = index);
        let mut last_loop = index_vec![None; rank.len()];
        for &header in &self.order {
            let mut stack = Vec::from_iter(
                self.predecessors[header].iter().copied().filter(|&it| rank[it] >= rank[header]),
            );
            if !stack.is_empty() {
                visit(header, header);
            }
            while let Some(block) = stack.pop() {
                if rank[block] > rank[header] && last_loop[block].replace(header) != Some(header) {
                    visit(header, block);
                    stack.extend(&self.predecessors[block]);
                }
            }
        }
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
