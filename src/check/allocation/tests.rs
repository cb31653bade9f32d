use super::*;
use crate::alloc::Control;
use crate::generate::{Features, random_program};
use crate::model::{Cause, Costs, EditKind, Location, RegisterId};
use crate::program::function::{Arg, Origin};
use crate::session::Options;
use crate::testing::program_session;

fn allocated(text: &str) -> (Problem, Allocation) {
    let outcome = program_session(text, Options::default()).plan(&Control::default()).unwrap();
    let allocated = outcome.allocated.as_ref().unwrap();
    assert!(allocated.verified.is_ok(), "{:?}", allocated.verified);
    ((*allocated.problem).clone(), (*allocated.allocation).clone())
}

fn cause(problem: &Problem, allocation: &Allocation) -> String {
    verify(problem, allocation).unwrap_err().cause
}

/// Each round of the loop swaps its two variables, on an edge that must be split for that.
const SWAPPING: &str = "k 3\nfunction f(a0, b0, n) {\nentry:\njump loop\nloop:\n\
    a = phi entry: a0, loop: b\nb = phi entry: b0, loop: a\nstore a, b\nbranch n, loop, done\n\
    done:\nreturn\n}";

#[test]
fn a_swap_on_an_edge_is_priced_with_its_jump_at_the_edges_frequency() {
    let (problem, allocation) = allocated(SWAPPING);
    let edits = allocation.edits(&problem).collect_vec();
    let found = edits.iter().map(|it| (it.kind, it.cause, it.block_name(&problem))).collect_vec();
    let expected = [(EditKind::Swap, Cause::Phi), (EditKind::Jump, Cause::Edge)];
    assert_eq!(found, expected.map(|it| (it.0, Some(it.1), "loop.1".to_owned())));
    let variable = problem.values[edits[0].value.unwrap()].variable.as_deref();
    assert!(matches!(variable, Some("a" | "b")));
    let frequency = problem.blocks[edits[0].site.block].edges[0].frequency;
    assert_eq!(Costs::default().total(&problem, &allocation), 4 * frequency);
}

#[test]
fn an_edge_needs_its_swap_its_jump_and_the_right_to_both() {
    let (problem, allocation) = allocated(SWAPPING);
    for (step, expected) in [(0, "may not hold"), (1, "does not end with its jump")] {
        let mut broken = allocation.clone();
        broken.edges[0].steps.remove(step);
        assert!(cause(&problem, &broken).contains(expected));
    }
    let mut fixed = problem.clone();
    fixed.blocks[allocation.edges[0].from].edges[0].is_fixed = true;
    assert!(cause(&fixed, &allocation).contains("no code can stand"));
    let mut without_exchange = problem;
    without_exchange.registers.iter_mut().for_each(|it| it.can_exchange = false);
    assert!(cause(&without_exchange, &allocation).contains("no instruction swaps"));
}

#[test]
fn commuting_lets_a_tied_result_overwrite_the_other_operand() {
    let (mut problem, mut allocation) =
        allocated("k 3\nfunction f(a, b) {\nc = tied sub a, b\nstore a, c\nreturn\n}");
    let [a, b, spare] = [0, 1, 2].map(|it| Location::Register(RegisterId::new(it)));
    let run = |index, locations: &[Location]| {
        Step::new(Action::Run { index, locations: locations.into() }, String::new(), None)
    };
    let commuted = |locations: &[Location]| Step { commuted: Some([1, 2]), ..run(1, locations) };
    let entry = &mut allocation.blocks[Problem::ENTRY];
    *entry = vec![run(0, &[a, b]), commuted(&[b, b, a]), run(2, &[a, b]), run(3, &[])];
    assert!(cause(&problem, &allocation).contains("do not commute"));
    problem.blocks[Problem::ENTRY].instructions[1].commutable.push([1, 2]);
    assert_eq!(verify(&problem, &allocation), Ok(()));
    let (untied, as_written) = ([spare, b, a], [a, a, b]);
    for (step, expected) in [
        (run(1, &[b, b, a]), "may not hold"),
        (commuted(&as_written), "may not hold"),
        (commuted(&untied), "is tied"),
    ] {
        allocation.blocks[Problem::ENTRY][1] = step;
        assert!(cause(&problem, &allocation).contains(expected), "{expected}");
    }
}

#[test]
fn what_an_earlier_round_of_a_loop_left_is_not_this_rounds_value() {
    let (problem, mut allocation) = allocated(
        "k 3\nfunction f(n) {\nloop:\nx = load n\nprint x\nbranch n, loop, done\ndone:\nreturn\n}",
    );
    let steps = allocation.blocks.iter_mut().find(|it| it.len() == 3).unwrap();
    let (x, spare) =
        (steps[0].action.locations().next().unwrap(), Location::Slot { number: 0, lane: 0 });
    let transfer = |to, from| Step::new(Action::Transfer { to, from }, String::new(), None);
    steps.insert(2, transfer(spare, x));
    steps.insert(1, transfer(x, spare));
    assert!(cause(&problem, &allocation).contains("may not hold x"));
}

#[test]
fn the_edits_of_random_programs_add_up_to_their_spill_code() {
    for seed in 0..60 {
        let features = Features { ssa: seed % 2 == 0, constraints: true, pairs: false, width: 6 };
        let text = random_program(40, seed, features);
        let options = Options { k: Some(4), ..Options::default() };
        let outcome = program_session(&text, options).plan(&Control::default()).unwrap();
        let Some(it) = &outcome.allocated else { continue };
        let edits = it.allocation.edits(&it.problem).collect_vec();
        let sum =
            |kind| edits.iter().filter(|it| it.kind == kind).map(|it| it.frequency).sum::<u64>();
        let mut in_code = [0; 3];
        for (block, instruction) in it.function.instructions() {
            let slots = |args: &[Arg]| args.iter().filter(|it| it.is_slot()).count() as u64;
            in_code[0] += slots(&instruction.defs) * block.frequency;
            in_code[1] += slots(&instruction.uses) * block.frequency;
            in_code[2] += u64::from(instruction.origin == Origin::Remat) * block.frequency;
        }
        assert_eq!(
            [EditKind::Store, EditKind::Reload, EditKind::Remat].map(sum),
            in_code,
            "{text}"
        );
        assert!(edits.iter().all(|it| it.cause.is_some()), "{text}");
    }
}

#[test]
fn what_is_followed_does_not_grow_with_the_length_of_a_program() {
    let features = Features { ssa: true, constraints: true, pairs: false, width: 6 };
    let (problem, allocation) = allocated(&random_program(3000, 0, features));
    let most = live::live_in(&problem, &allocation).iter().map(Vec::len).max().unwrap();
    assert!(problem.values.len() > 1000 && (1..30).contains(&most), "{most}");
}

#[test]
fn a_late_read_must_outlast_the_results_and_no_edit_follows_a_branch() {
    let (mut problem, mut allocation) =
        allocated("k 3\nfunction f(a) {\nb, c = divmod a, 7\nreturn\n}");
    let [a, b, c] = [0, 1, 2].map(|it| Location::Register(RegisterId::new(it)));
    let step = |action| Step::new(action, String::new(), None);
    let run =
        |index, locations: &[Location]| step(Action::Run { index, locations: locations.into() });
    let mut with = |division: [Location; 3], problem: &Problem, last: Option<Step>| {
        let steps = [run(0, &[a]), run(1, &division), run(2, &[])];
        allocation.blocks[Problem::ENTRY] = steps.into_iter().chain(last).collect();
        verify(problem, &allocation).map_err(|it| it.cause)
    };
    assert_eq!(with([a, b, a], &problem, None), Ok(()));
    assert_eq!(with([b, b, a], &problem, None).unwrap_err(), "two results are written to r1");
    let copy = step(Action::Transfer { to: b, from: a });
    assert_eq!(with([a, b, a], &problem, Some(copy)).unwrap_err(), "an edit follows a branch");
    problem.blocks[Problem::ENTRY].instructions[1].operands[2].is_late = true;
    assert_eq!(with([a, b, a], &problem, None).unwrap_err(), "r0 may not hold a");
    assert_eq!(with([c, b, a], &problem, None), Ok(()));
}
