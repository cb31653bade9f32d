use std::panic::{AssertUnwindSafe, catch_unwind};

use fastrand::Rng;
use itertools::Itertools;

use super::function::{Arg, Function, Op};
use super::parallel::{Transfer, sequence};
use super::{Spiller, Splitter, interpreter};
use crate::alloc::{Control, Family};
use crate::formats::{Format, language};
use crate::generate::{Features, random_program};
use crate::input::{Code, Input};
use crate::session::command::Motion;
use crate::session::explain;
use crate::session::program::Allocated;
use crate::session::{Error, Intervention, Options, Session};
use crate::strategy::Strategy;
use crate::testing::{program_session, random_intervention};

fn behavior(function: &Function) -> [interpreter::Behavior; 2] {
    [3, 0xbeef].map(|argument| interpreter::run(function, &[argument], 200))
}

fn for_random_programs(cases: u64, mut property: impl FnMut(&str, Features, &mut Rng)) {
    for seed in 0..cases {
        let mut rng = Rng::with_seed(seed);
        let features = Features {
            ssa: rng.bool(),
            constraints: rng.bool(),
            pairs: rng.usize(..3) == 0,
            width: rng.usize(3..7),
        };
        let target = if features.pairs {
            ["pairs", "unaligned-pairs", "wrapping-pairs"][rng.usize(..3)]
        } else {
            "generic"
        };
        let text = format!("target {target}\n{}", random_program(rng.usize(8..30), seed, features));
        assert!(
            catch_unwind(AssertUnwindSafe(|| property(&text, features, &mut rng))).is_ok(),
            "seed {seed}:\n{text}"
        );
    }
}

fn open(text: &str, options: Options) -> Result<Session, Error> {
    Session::new(Input::read("test", Format::Program, text.into()).unwrap(), options)
}

fn intervene_at_random(session: &mut Session, rng: &mut Rng) {
    let source = session.prepared().unwrap().source.clone();
    let name = rng.choice(&source.virtual_registers).unwrap().name.clone();
    let made = match rng.usize(..8) {
        0 => Intervention::Keep(name),
        1 => Intervention::Spill(name),
        2 => Intervention::SplitAt(rng.usize(4..30), Some(name).filter(|_| rng.bool())),
        _ if session.graph().virtual_register_count() > 0 => {
            random_intervention(session.graph(), rng)
        }
        _ => return,
    };
    session.go(Motion::Step(rng.usize(..60)), &Control::default()).unwrap();
    if !matches!(made, Intervention::SetStrategy(it) if it.family() == Family::Exact) {
        _ = session.intervene(made, &Control::default());
    }
}

#[test]
fn random_programs_compute_the_same_after_allocation() {
    let (mut spilled, mut allocated) = (0, 0);
    for_random_programs(2000, |text, _, rng| {
        let strategy = rng.choice(Strategy::all().collect_vec()).unwrap();
        let (spiller, splitter) = (
            [Spiller::Decoupled, Spiller::Chaitin][rng.usize(..2)],
            [Splitter::None, Splitter::Constraints, Splitter::Everywhere][rng.usize(..3)],
        );
        // An exact strategy may stop anywhere, and must be right all the same.
        let time_limit = std::time::Duration::from_millis(if strategy.family() == Family::Exact {
            3
        } else {
            10_000
        });
        let options = |k| Options {
            k: Some(k),
            costs: Default::default(),
            strategy,
            spiller: Some(spiller),
            splitter: Some(splitter),
            time_limit,
        };
        let least = (1..).find(|&k| open(text, options(k)).is_ok()).unwrap();
        assert!(
            least <= 4
                && (least == 1
                    || matches!(open(text, options(least - 1)), Err(Error::File(it)) if it.line.is_some()))
        );

        let mut session = open(text, options(least + [0, 0, 1, 3][rng.usize(..4)])).unwrap();
        let interventions = rng.usize(..3);
        (0..interventions).for_each(|_| intervene_at_random(&mut session, rng));
        session.go(Motion::END, &Control::default()).unwrap();
        let (leaf, source) = (session.history().leaf(), &session.prepared().unwrap().source);
        match leaf.allocated() {
            Err(error) => assert!(
                error.to_string().starts_with("with your interventions")
                    || strategy.family() == Family::Exact,
                "{error}"
            ),
            Ok(result) => {
                let emitted = language::write(&result.function);
                let reread = Code::new(Format::Program, emitted.as_str()).compile(None);
                assert_eq!(
                    behavior(&reread.unwrap_or_else(|it| panic!("{it:?}\n{emitted}"))),
                    behavior(source),
                    "{emitted}"
                );
                spilled += usize::from(!leaf.spilled_names().is_empty());
                allocated += 1;
            }
        }
        if rng.usize(..8) == 0 {
            let mut replayed = Session::open_recording("test", &session.record()).unwrap();
            assert_eq!(replayed.record(), session.record());
            (0..=session.position())
                .for_each(|it| replayed.go(Motion::To(it), &Control::default()).unwrap());
        }
    });
    assert!(spilled > 800 && allocated > 1800, "{spilled} {allocated}");
}

#[test]
fn what_best_finds_computes_the_same_and_no_strategy_is_below_its_bound() {
    let mut improved = 0;
    for_random_programs(60, |text, _, _| {
        let finished = |strategy| {
            let time_limit = std::time::Duration::from_millis(50);
            let options = Options { k: Some(4), strategy, time_limit, ..Options::default() };
            let mut session = open(text, options).unwrap();
            session.plan(&Control::default()).unwrap();
            session
        };
        let cost = |session: &Session| session.history().leaf().priced().unwrap().cost;
        let (best, quick) = (finished(Strategy::best()), finished(Strategy::quick()));
        let leaf = best.history().leaf();
        let emitted = language::write(&leaf.allocated().unwrap().function);
        let reread = Code::new(Format::Program, emitted.as_str()).compile(None).unwrap();
        assert_eq!(behavior(&reread), behavior(&quick.prepared().unwrap().source), "{emitted}");

        assert!(cost(&best) <= cost(&quick));
        let ircs = cost(&finished(Options::default().strategy));
        // The time may run out before there is a bound.
        assert!(leaf.total_lower_bound().is_none_or(|it| it <= cost(&best).min(ircs)));
        improved += usize::from(cost(&best) < cost(&quick));
    });
    assert!(improved > 0);
}

#[test]
fn best_searches_from_a_spilled_pair_whose_halves_are_one_value() {
    let text = "target pairs\nfunction f(p) {\nlong a = pair p, p\nlong b = const 5\n\
                long c = pair p, p\nprint a\nprint c\nreturn\n}";
    let options = Options { k: Some(4), strategy: Strategy::best(), ..Options::default() };
    let mut session = open(text, options).unwrap();
    session.plan(&Control::default()).unwrap();
    assert_eq!(session.history().leaf().priced().unwrap().cost, 1);
}

#[test]
fn strict_ssa_is_chordal_and_needs_no_more_registers_than_its_pressure() {
    for seed in 0..200 {
        let text = random_program(
            40,
            seed,
            Features { constraints: false, width: 5, ..Features::default() },
        );
        let pressure =
            program_session(&text, Options::default()).prepared().unwrap().peak_pressure();
        for k in [pressure, 3] {
            let mut session = program_session(&text, Options { k: Some(k), ..Options::default() });
            session.go(Motion::END, &Control::default()).unwrap();
            assert!(session.chordality().is_chordal(), "{text}");
            assert_eq!(
                (session.prepared().unwrap().round, session.branch().spilled_names().is_empty()),
                (1, k >= pressure),
                "{text}"
            );
        }
    }
}

#[test]
fn a_virtual_register_that_is_evicted_around_a_whole_loop_needs_no_second_round() {
    let text = "k 3\nfunction f(n, far) {\nloop:\na = add n, 1\nb = add n, 2\nstore a, b\nn = sub n, 1\n\
                branch n, loop, done\ndone:\nreturn far\n}";
    let mut session = program_session(text, Options::default());
    session.go(Motion::END, &Control::default()).unwrap();
    assert_eq!(
        (session.prepared().unwrap().round, session.branch().spilled_names()),
        (1, vec!["far".into()])
    );
}

#[test]
fn keeping_more_virtual_registers_than_fit_is_refused() {
    let mut session = program_session(include_str!("../../sessions/horner.ir"), Options::default());
    let mut keep =
        |name: &str| session.intervene(Intervention::Keep(name.into()), &Control::default());
    assert!(
        ["step", "x", "limit"].map(&mut keep).iter().any(
            |it| matches!(it, Err(Error::Refused(cause)) if cause.contains("no room to keep"))
        )
    );
}

#[test]
fn the_checker_catches_every_planted_error_that_changes_the_behaviour() {
    let mut caught = 0;
    for_random_programs(300, |text, _, rng| {
        let mut session = program_session(text, Options { k: Some(4), ..Options::default() });
        session.go(Motion::END, &Control::default()).unwrap();
        let (source, good) =
            (&session.prepared().unwrap().source, &session.branch().allocated().unwrap().function);
        for _ in 0..5 {
            let mut bad = good.clone();
            let code = &mut bad.blocks[rng.usize(..good.blocks.len())].code;
            let index = rng.usize(..code.len());
            match code[index].op {
                Op::Copy | Op::Swap if rng.bool() => drop(code.remove(index)),
                _ => {
                    let registers =
                        code[index].args_mut().filter(|it| matches!(it, Arg::Reg(_))).collect_vec();
                    rng.choice(registers).into_iter().for_each(|it| {
                        *it = Arg::Reg(rng.usize(..good.target.register_count()).into())
                    });
                }
            }
            if behavior(&bad) != behavior(source) {
                let judged = Allocated::new(source, session.prepared().unwrap().binding(), bad);
                assert!(judged.verified.is_err(), "{}", judged.function);
                caught += 1;
            }
        }
    });
    assert!(caught > 300, "{caught}");
}

#[test]
fn a_parallel_copy_is_sequenced_with_swaps_for_its_cycles() {
    let target = crate::testing::paired_target(2);
    let register = |name| Arg::Reg(target.find(name).unwrap());
    let run = |pairs: &[(&'static str, &'static str)]| {
        sequence(&target, pairs.iter().map(|it| (register(it.0), register(it.1))), |it| {
            Arg::Slot(it.into())
        })
    };
    assert_eq!(
        run(&[("h0", "h1"), ("h1", "h0"), ("h2", "h0")]),
        [
            Transfer::Move(register("h2"), register("h0")),
            Transfer::Swap(register("h0"), register("h1"))
        ]
    );
    let mixed = run(&[("p0", "p1"), ("h2", "h0"), ("h3", "h1")]);
    assert_eq!(
        (mixed[0], mixed.len()),
        (Transfer::Move(Arg::Slot(0_usize.into()), register("p1")), 4)
    );
}

#[test]
fn every_interference_and_move_has_its_line() {
    for_random_programs(40, |text, _, _| {
        let session = program_session(text, Options { k: Some(5), ..Options::default() });
        let graph = session.graph();
        assert!(
            graph
                .interferences()
                .all(|(a, b)| explain::interference_story(&session, a, b).is_some())
        );
        assert!(
            graph
                .moves()
                .indices()
                .all(|id| explain::why(&session, explain::Focus::Move(id)).line.is_some())
        );
    });
}

/// The story of the first eviction, which a recording must tell the same.
fn first_eviction(session: Session) -> String {
    let [own, replayed] = [Session::open_recording("test", &session.record()).unwrap(), session]
        .map(|mut it| {
            while !it.story().title.starts_with("evict") {
                assert!(!it.is_at_end());
                it.go(Motion::Step(1), &Control::default()).unwrap();
            }
            it.story().lines.join(" ")
        });
    assert_eq!(own, replayed);
    own
}

#[test]
fn an_eviction_gives_its_true_reason() {
    let open = |first: &str, uses: &str| {
        let uses = uses.split(' ').map(|it| format!("store {it}, {it}\n")).join("");
        let text = format!("k 2\nfunction f(a) {{\nb = {first}\nc = add a, 1\n{uses}return\n}}");
        program_session(&text, Options::default())
    };
    let unused = "k 2\nfunction f(a, b) {\nc = copy a\nstore a, b\nreturn\n}";
    let mut keeping = open("add a, 2", "c b a");
    keeping.intervene(Intervention::Keep("a".into()), &Control::default()).unwrap();
    for (session, expected) in [
        (open("add a, 2", "c b a"), "a leaves its register, since its next use is furthest off: 3"),
        (open("const 7", "c b a"), "b leaves its register, since it is a constant"),
        (open("add a, 2", "b a c"), "That of c is further still, but this instruction needs it"),
        (program_session(unused, Options::default()), "c leaves its register, since nothing uses"),
        (keeping, "That of a is further still, but you keep it"),
        (crate::testing::miscompiled_session(), "leaves its register, as the recording has it"),
    ] {
        let told = first_eviction(session);
        assert!(told.contains(expected), "{told}");
    }
}
