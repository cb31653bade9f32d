//! Random graphs, with everything that the RON format can say.

use fastrand::Rng;
use itertools::Itertools;

use super::paired_target;
use crate::graph::{Graph, GraphBuilder, Node, VirtualRegister, Weight};
use crate::target::{Class, Pairing, Reg, Target, TargetSpec};

/// Half of them are on k plain colours.
pub fn random_graph(rng: &mut Rng, size: usize) -> Graph {
    let (target, count) = (random_target(rng), rng.usize(1..=size));
    let virtual_registers =
        (0..count).map(|index| random_virtual_register(rng, &target, index)).collect_vec();
    let mut builder = GraphBuilder::new(target, virtual_registers);
    add_interferences(rng, &mut builder, count);
    add_moves(rng, &mut builder, count);
    add_pins(rng, builder)
}

fn random_target(rng: &mut Rng) -> Target {
    let mut spec = match rng.usize(..16) {
        0..=6 => return Target::plain(rng.usize(2..5)).unwrap(),
        7 => return Target::plain(4).unwrap().with_k(rng.usize(1..4)).unwrap(),
        8..=10 => paired_target(rng.usize(2..4)).spec().clone(),
        11 | 12 => {
            let pairing = rng.choice([Pairing::Aligned, Pairing::Unaligned, Pairing::Wrapping]);
            TargetSpec::bank(rng.usize(2..5), pairing).unwrap()
        }
        13 => irregular(rng, 0),
        _ => irregular(rng, 3),
    };
    if rng.usize(..4) == 0 {
        spec.reserved.extend(rng.choice(spec.registers.clone()));
    }
    Target::new(spec).unwrap()
}

/// Each of the `wide` registers has any units, so they nest, straddle and coincide. Classes overlap
/// or are empty, and only some registers have each part.
fn irregular(rng: &mut Rng, wide: usize) -> TargetSpec {
    let narrow = (0..rng.usize(2..5)).map(|index| format!("u{index}")).collect_vec();
    let mut units = narrow.iter().map(|it| (it.clone(), vec![it.clone()])).collect_vec();
    for index in 0..wide {
        let width = rng.usize(1..4);
        units.push((format!("w{index}"), rng.choose_multiple(narrow.iter().cloned(), width)));
    }
    let registers = units.iter().map(|it| it.0.clone()).collect_vec();
    let classes = ["c0", "c1"]
        .map(|name| (name.into(), registers.iter().filter(|_| rng.f64() < 0.7).cloned().collect()));
    let parts = ["lo", "hi"].map(|name| {
        let table = units.iter().filter_map(|(whole, own)| {
            let within = units.iter().filter(|(_, theirs)| {
                theirs.len() < own.len() && theirs.iter().all(|unit| own.contains(unit))
            });
            Some((whole.clone(), rng.choice(within.collect_vec())?.0.clone()))
        });
        (name.into(), table.collect())
    });
    TargetSpec {
        registers,
        units: units.split_off(narrow.len()),
        classes: classes.into(),
        parts: parts.into(),
        ..TargetSpec::default()
    }
}

fn random_virtual_register(rng: &mut Rng, target: &Target, index: usize) -> VirtualRegister {
    let classes = target.spec().classes.len();
    let has_class = classes > 0 && rng.usize(..7) > 0;
    VirtualRegister {
        class: if has_class { Class::new(rng.usize(1..=classes)) } else { Class::ANY },
        spill_cost: rng.u64(..5),
        ..VirtualRegister::named(format!("n{index}"))
    }
}

fn add_interferences(rng: &mut Rng, builder: &mut GraphBuilder, count: usize) {
    let (density, barring) = (rng.f64() * 4.5 / count as f64, [0.0, 0.1, 0.3][rng.usize(..3)]);
    let nodes = (0..count).map(Node::new);
    for [a, b] in nodes.clone().array_combinations() {
        if rng.f64() < density {
            builder.interfere(a, b).unwrap();
        }
    }
    for (node, reg) in nodes.cartesian_product(builder.target().registers().collect_vec()) {
        match rng.f64() {
            lot if lot < barring / 4.0 => builder.interfere(node, builder.node_of(reg)).unwrap(),
            lot if lot < barring => builder.bar(node, reg),
            _ => {}
        }
    }
}

/// Either end may be a register, and a pair may have several moves, either way round.
fn add_moves(rng: &mut Rng, builder: &mut GraphBuilder, count: usize) {
    let (registers, parts) = (builder.target().register_count(), builder.target().parts());
    let parts = parts.collect_vec();
    let partial = if parts.is_empty() { 0 } else { rng.usize(..=2 * count) };
    let moves = rng.usize(..=2 * count) + partial;
    // Now and then, the weights together come near their limit, and yet differ by 1.
    let is_heavy = rng.usize(..20) == 0;
    let weight = |rng: &mut Rng| match is_heavy {
        true => rng.u64(..10) * ((1 << 53) / (10 * moves as Weight)) + rng.u64(..3),
        false => rng.u64(..10),
    };
    for index in 0..moves {
        let part = rng.choice(&parts).copied().filter(|_| index < partial);
        let mut ends = [(); 2].map(|()| match rng.usize(..8) {
            0 => builder.node_of(Reg::new(rng.usize(..registers))),
            _ => Node::new(rng.usize(..count)),
        });
        // Most part moves go from a narrow value to a wide one, or hardly any could be kept.
        if part.is_some() && rng.usize(..4) > 0 {
            ends.sort_by_key(|&end| match end.index() < count {
                true => builder.virtual_register_mut(end).class.index(),
                false => 1,
            });
        }
        builder.add_part_move(ends[0], ends[1], part, weight(rng)).unwrap();
    }
}

/// Only pins that hold together, as the reader demands.
fn add_pins(rng: &mut Rng, mut builder: GraphBuilder) -> Graph {
    let (unpinned, pinning) = (builder.clone().build(), [0.0, 0.15, 0.4][rng.usize(..3)]);
    for node in unpinned.virtual_registers() {
        let neighbors = unpinned.neighbors(node).iter();
        let taken = neighbors.filter_map(|&it| builder.virtual_register_mut(it).pin).collect_vec();
        let is_free = |&reg: &Reg| !taken.iter().any(|&it| unpinned.target().conflict(it, reg));
        let free = unpinned.allowed(node).filter(is_free).collect_vec();
        builder.virtual_register_mut(node).pin = rng.choice(free).filter(|_| rng.f64() < pinning);
    }
    builder.build()
}
