//! The screen under random input.

use itertools::Itertools;

use super::*;
use crate::session::command::specs;

/// Keys, clicks, resizes and reloads at random. Nothing is saved, since a path would be random too.
fn monkey(seed: u64, events: usize) {
    const COMMANDS: [&str; 18] = [
        "break merge",
        "break stuck",
        "break cost 3",
        "delete",
        "mark a",
        "goto a",
        "name b",
        "switch 1",
        "versus quick",
        "versus before",
        "k 3",
        "k 5",
        "strategy preferred",
        "strategy recolor",
        "strategy compiler",
        "break evict",
        "spiller chaitin",
        "splitter constraints",
    ];
    let (large, rng) = (large_graph(), &mut fastrand::Rng::with_seed(seed));
    let (program, machine) = (
        include_str!("../../../sessions/horner.ir"),
        include_str!("../../../tests/fixtures/v1/machine.mir"),
    );
    let texts = [
        SAMPLE,
        DIVISION,
        program,
        &large,
        &machine[..machine.rfind("---\n").unwrap()],
        crate::testing::TRACED_DUMPS,
        &SAMPLE[..200],
    ];
    // Verdicts would take most of the time, and the screen has as much to do without them.
    let time_limit = Duration::from_millis(if seed.is_multiple_of(5) { 100 } else { 0 });
    let mut screen =
        Screen::open_within(time_limit, 80, 24, &[("input", texts[seed as usize % 6])]);
    let characters = specs().flat_map(|it| it.keys).filter(|it| it.len() == 1).join("")
        + " \n\n\n\t\t\x1b\x1b\x1b9";
    for _ in 0..events {
        let is_typing_a_path = matches!(screen.debugger.app.mode(), views::Mode::Prompt(prompt)
            if prompt.spec().is_some_and(|it| it.parameters.contains("PATH")));
        match rng.usize(..100) {
            _ if is_typing_a_path => drop(screen.keys("\x1b")),
            0 => {
                std::fs::write(screen.folder.path().join("input"), rng.choice(texts).unwrap())
                    .unwrap();
                screen.keys("\x1br");
            }
            1..4 => {
                let [width, height] = [200, 60]
                    .map(|most| if rng.usize(..4) == 0 { rng.u16(1..4) } else { rng.u16(1..most) });
                screen.terminal.backend_mut().resize(width, height);
                screen.send(event::Event::Resize(width, height));
            }
            4..7 => drop(screen.keys(&format!("\x1b:{}\n", rng.choice(COMMANDS).unwrap()))),
            7..25 => {
                let (area, left) = (screen.terminal.backend().buffer().area, MouseButton::Left);
                let kinds = [
                    MouseEventKind::Down(left),
                    MouseEventKind::Down(left),
                    MouseEventKind::Drag(left),
                    MouseEventKind::ScrollDown,
                ];
                let (kind, column, row) =
                    (rng.choice(kinds).unwrap(), rng.u16(..=area.width), rng.u16(..=area.height));
                screen.send(event::Event::Mouse(MouseEvent {
                    kind,
                    column,
                    row,
                    modifiers: KeyModifiers::NONE,
                }));
            }
            _ => drop(
                screen.keys(&rng.choice(characters.chars().collect_vec()).unwrap().to_string()),
            ),
        }
        let session = screen.debugger.app.session();
        let (merged, outcome) =
            (session.state().graph(), session.history().leaf().outcome.as_ref());
        assert!(crate::check::check(merged.input(), &merged.assignment()).is_ok(), "seed {seed}");
        assert!(
            outcome.and_then(|it| it.allocated.as_ref()).is_none_or(|it| it.verified.is_ok()),
            "seed {seed}"
        );
    }
}

#[test]
fn random_input_breaks_nothing() {
    (0..6).for_each(|seed| monkey(seed, 500));
}

#[test]
#[ignore = "takes minutes"]
fn a_hundred_thousand_random_events_break_nothing() {
    use rayon::prelude::*;
    let pool = rayon::ThreadPoolBuilder::new().build().unwrap();
    pool.install(|| {
        (6..106_u64)
            .into_par_iter()
            .for_each(|seed| std::thread::spawn(move || monkey(seed, 1000)).join().unwrap())
    });
}
