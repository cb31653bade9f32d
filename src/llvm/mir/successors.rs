//! What llc infers where machine IR that was written by hand leaves it out.

use itertools::Itertools;

use super::module::Body;
use super::syntax::{leading_number, list};
use crate::llvm::machine::Machine;

/// For each block without a `successors:` line: the blocks that it names, and the next one unless
/// its last statement is a barrier.
pub fn inferred(body: &Body, machine: &Machine) -> Vec<Vec<u32>> {
    let of_block = |(position, block): (usize, &super::module::Block)| {
        if block.stated_successors.is_some() {
            return Vec::new();
        }
        let code = body.statements[block.statements.clone()].iter().filter(|it| !it.is_debug());
        let named = code.clone().filter(|it| it.opcode() != "PHI").flat_map(|it| it.targets());
        let falls = code.clone().next_back().is_none_or(|it| !machine.is_barrier(it));
        let next = body.blocks.get(position + 1).filter(|_| falls);
        named.chain(next.map(|it| it.number)).unique().collect()
    };
    body.blocks.iter().enumerate().map(of_block).collect()
}

pub fn complete(body: &mut Body, machine: &Machine) {
    let inferred = inferred(body, machine);
    for (block, numbers) in body.blocks.iter_mut().zip(inferred) {
        // llc prints probabilities in hexadecimal, and people write weights in decimal.
        let stated = block.stated_successors.into_iter().flat_map(list);
        for (successor, text) in block.successors.iter_mut().zip(stated) {
            successor.1 = successor.1.or_else(|| leading_number(text.split_once('(')?.1));
        }
        block.successors.extend(numbers.into_iter().map(|it| (it, None)));
    }
}
