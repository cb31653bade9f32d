use super::*;
use crate::check::allocation::verify;
use crate::model::{Action, Location, RegisterId};

const FIXTURE: &str = include_str!("../../../tests/fixtures/v1/dumps.txt");

fn fixture() -> (Problem, Allocation) {
    functions(FIXTURE)[0].read(&built_in_machines()).unwrap()
}

fn register(problem: &Problem, name: &str) -> RegisterId {
    problem.registers.position(|it| it.name == name).unwrap()
}

/// Each step's block and index.
fn places(allocation: &Allocation) -> Vec<(BlockId, usize)> {
    let blocks = allocation.blocks.iter_enumerated();
    blocks.flat_map(|(id, steps)| (0..steps.len()).map(move |it| (id, it))).collect()
}

#[test]
fn llvms_allocation_passes_and_needs_every_step() {
    let (problem, allocation) = fixture();
    assert_eq!(verify(&problem, &allocation), Ok(()));
    assert!(places(&allocation).len() > 30);
    for (block, index) in places(&allocation) {
        let mut broken = allocation.clone();
        let step = broken.blocks[block].remove(index);
        assert!(verify(&problem, &broken).is_err(), "without {}", step.text);
    }
}

#[test]
fn an_operand_in_a_register_that_does_not_hold_it_is_caught() {
    let (problem, allocation) = fixture();
    // Nothing is in edx for long, since each call clobbers it.
    let (wrong, mut planted) = (Location::Register(register(&problem, "edx")), 0);
    for (block, index) in places(&allocation) {
        let Action::Run { locations, .. } = &allocation.blocks[block][index].action else {
            continue;
        };
        for position in locations.iter().positions(|&it| it != wrong) {
            let mut broken = allocation.clone();
            if let Action::Run { locations, .. } = &mut broken.blocks[block][index].action {
                locations[position] = wrong;
            }
            assert!(verify(&problem, &broken).is_err(), "{}", allocation.blocks[block][index].text);
            planted += 1;
        }
    }
    assert!(planted > 20);
}

#[test]
fn a_move_of_half_a_value_is_caught() {
    let (problem, mut allocation) = fixture();
    let mut steps = allocation.blocks.iter_mut().flatten();
    let moved = steps.find_map(|it| match &mut it.action {
        Action::Transfer { to: Location::Register(to), .. } => Some(to),
        _ => None,
    });
    let to = moved.unwrap();
    *to = register(&problem, &problem.registers[*to].name[1..]);
    assert!(verify(&problem, &allocation).unwrap_err().cause.contains("may not hold"));
}

#[test]
fn a_damaged_dump_never_panics() {
    let lines = FIXTURE.lines().collect_vec();
    for seed in 0..300 {
        let (mut rng, mut own) = (fastrand::Rng::with_seed(seed), lines.clone());
        for _ in 0..rng.usize(1..6) {
            let (at, other) = (rng.usize(..own.len()), lines[rng.usize(..lines.len())]);
            match rng.usize(..3) {
                0 => _ = own.remove(at),
                1 => own[at] = other,
                _ => own[at] = &own[at][..rng.usize(..=own[at].len())],
            }
        }
        crate::fuzzing::dumps(own.join("\n").as_bytes());
    }
}
