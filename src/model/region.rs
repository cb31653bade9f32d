//! A part of a function, as the user names it by the source's lines.

use std::ops::RangeInclusive;

use index_vec::{IndexVec, index_vec};
use itertools::Itertools;

use super::{BlockId, Problem, Site, Value};
use crate::program::flow::Flow;

/// For each block, the gaps that are in it. The gap before an instruction has that one's index.
#[derive(Clone, Debug)]
pub struct Region(IndexVec<BlockId, Option<RangeInclusive<usize>>>);

impl Region {
    /// In each block, from the first instruction of these lines to the last.
    pub fn of_lines(problem: &Problem, lines: RangeInclusive<usize>) -> Option<Region> {
        let gaps = problem.blocks.iter().map(|block| {
            let is_inside =
                |it: &super::Instruction| it.source_line.is_some_and(|it| lines.contains(&it));
            let (first, last) =
                block.instructions.iter().positions(is_inside).minmax().into_option()?;
            Some(first..=last)
        });
        Some(Region(gaps.collect())).filter(|it| it.0.iter().any(Option::is_some))
    }

    /// The innermost loop around the hottest code of this line.
    pub fn of_loop_at(problem: &Problem, line: usize) -> Option<Region> {
        let own = problem.instructions().filter(|it| it.1.source_line == Some(line));
        Region::of_hottest_loop(problem, own.map(|it| it.0.block))
    }

    /// The innermost loop around the hottest use of these values.
    pub fn of_loop_using(problem: &Problem, values: &[Value]) -> Option<Region> {
        let own = problem.instructions().filter(|it| it.1.touches(values));
        Region::of_hottest_loop(problem, own.map(|it| it.0.block))
    }

    fn of_hottest_loop(problem: &Problem, blocks: impl Iterator<Item = BlockId>) -> Option<Region> {
        let loops = Flow::over(problem.blocks.len(), |it| &problem.blocks[it].successors).loops();
        let innermost =
            |block| loops.iter().filter(|it| it.contains(&block)).min_by_key(|it| it.len());
        let around = blocks.filter_map(|it| Some((problem.blocks[it].frequency, innermost(it)?)));
        let mut gaps = index_vec![None; problem.blocks.len()];
        for &block in around.max_by_key(|it| it.0)?.1 {
            gaps[block] = Some(0..=problem.blocks[block].instructions.len());
        }
        Some(Region(gaps))
    }

    pub fn has_block(&self, block: BlockId) -> bool {
        self.0[block].is_some()
    }

    /// An edge is in it if both of its ends are.
    pub fn contains(&self, problem: &Problem, site: Site, gap: usize) -> bool {
        let has = |block: BlockId, gap| self.0[block].as_ref().is_some_and(|it| it.contains(&gap));
        let own = &problem.blocks[site.block];
        match site.edge {
            Some(edge) => has(site.block, own.instructions.len()) && has(own.successors[edge], 0),
            None => has(site.block, gap),
        }
    }

    /// The first and the last that its instructions have.
    pub fn lines(&self, problem: &Problem) -> Option<(usize, usize)> {
        let own = problem
            .instructions()
            .filter(|it| self.contains(problem, Site::of(it.0.block), it.0.index));
        own.filter_map(|it| it.1.source_line).minmax().into_option()
    }
}
