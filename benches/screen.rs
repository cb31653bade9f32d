//! How fast the real binary answers in a pseudo-terminal of 160×45, on generated inputs.

#[path = "../tests/common/mod.rs"]
mod common;

use std::fs;
use std::path::Path;
use std::time::Duration;

use common::keys::{self, label, last_step, wait_until_idle};
use common::terminal::Terminal;
use common::{regscope, timed};
use itertools::iproduct;

const SIZE: (u16, u16) = (160, 45);

fn main() {
    let home = tempfile::tempdir().unwrap();
    let graph = |nodes| (["gen", "split", "--nodes", nodes], format!("{nodes} nodes"));
    let program = (["gen", "program", "--instructions", "45000"], "45,000 instructions".into());
    let only = std::env::args().nth(1).filter(|it| !it.starts_with('-')).unwrap_or_default();
    let inputs = [graph("30000"), graph("300000"), program];
    for ((generator, size), strategy) in iproduct!(inputs, ["irc", "preferred", "quick"]) {
        let title = format!("{size}, {strategy}");
        if !title.contains(&only) {
            continue;
        }
        println!("{title}");
        fs::write(home.path().join("input"), regscope(generator).success()).unwrap();
        let start = || Terminal::start(home.path(), &["input", "--strategy", strategy], SIZE);
        report("first frame", (0..5).map(|_| timed(|| _ = start().wait_for("q quit"))).collect());

        let mut terminal = start();
        terminal.wait_for("q quit").press("c").wait_for("finished");
        let steps = last_step(&terminal);
        wait_until_idle(&terminal);
        report("key to frame", keys::times(&mut terminal, steps));
        report("jump", jumps(&mut terminal, steps));
        wait_until_idle(&terminal);
        let before = terminal.ticks();
        std::thread::sleep(Duration::from_secs(2));
        println!(
            "  at most {} MB; {} ticks in 2 s of idling",
            terminal.status("VmHWM") / 1024,
            terminal.ticks() - before
        );
    }
    if "30000 nodes, reloading".contains(&only) {
        reloading(home.path());
    }
    if "300000 nodes, holding".contains(&only) {
        holding(home.path());
    }
}

/// From saving the file with one more move until the screen tells of it.
fn reloading(home: &Path) {
    let graph = regscope(["gen", "split", "--nodes", "30000"]).success();
    for (strategy, place) in iproduct!(["irc", "preferred", "quick"], ["goto 100", "continue"]) {
        fs::write(home.join("input"), &graph).unwrap();
        let mut terminal = Terminal::start(home, &["input", "--strategy", strategy], SIZE);
        terminal.wait_for("q quit").press("c").wait_for("finished");
        let mut reload = |weight| {
            terminal.press(&format!(":{place}\r")).wait_for_none("reloaded");
            std::thread::sleep(Duration::from_millis(300));
            fs::write(home.join("input"), format!("{graph}100 20000 {weight}\n")).unwrap();
            timed(|| _ = terminal.wait_for("reloaded"))
        };
        println!("30000 nodes, {strategy}, after `{place}`");
        report("reload", (1..8).map(&mut reload).collect());
    }
}

/// How long the screen's own thread works for a command, during which no key is read.
fn holding(home: &Path) {
    let graph = regscope(["gen", "split", "--nodes", "300000"]).success();
    ["input", "other"].iter().for_each(|name| fs::write(home.join(name), &graph).unwrap());
    let mut terminal = Terminal::start(home, &["input", "-k", "5"], SIZE);
    terminal.wait_for("q quit").press(":goto 10\r").wait_for(&label(10));
    println!("300000 nodes, with too few registers");
    for (command, answer) in [("core", "cannot remove"), ("open other", "step 0")] {
        let before = terminal.screen_time();
        let time = timed(|| _ = terminal.press(&format!(":{command}\r")).wait_for(answer));
        let held = terminal.screen_time() - before;
        println!("  {command}: {time:.0} ms, of which {held:.0} ms on the screen's thread");
    }
}

/// Between the ends of the run, and at random.
fn jumps(terminal: &mut Terminal, steps: usize) -> Vec<f64> {
    let mut rng = fastrand::Rng::with_seed(0);
    let places = [steps, 0, steps].into_iter().chain((0..17).map(|_| rng.usize(..steps)));
    places
        .map(|step| timed(|| _ = terminal.press(&format!(":goto {step}\r")).wait_for(&label(step))))
        .collect()
}

fn report(what: &str, times: Vec<f64>) {
    let at = |share| keys::percentile(&times, share);
    println!(
        "  {what:<14} median {:7.1} ms   p99 {:7.1} ms   max {:7.1} ms",
        at(0.5),
        at(0.99),
        at(1.0)
    );
}
