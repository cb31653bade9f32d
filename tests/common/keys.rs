//! Times the keys that step, in a terminal.

use std::time::Duration;

use super::terminal::Terminal;
use super::timed;

/// The time until `start` returns, without the time that it takes to end the process.
pub fn time_to_open(start: impl FnOnce() -> Terminal) -> f64 {
    let mut terminal = None;
    let time = timed(|| terminal = Some(start()));
    terminal.iter().for_each(wait_until_idle);
    time
}

/// The work in the background comes to an end.
pub fn wait_until_idle(terminal: &Terminal) {
    let mut before = u64::MAX;
    while std::mem::replace(&mut before, terminal.ticks()) != before {
        std::thread::sleep(Duration::from_secs(1));
    }
}

pub fn last_step(terminal: &Terminal) -> usize {
    let header = terminal.text().lines().next().unwrap().to_owned();
    header.rsplit('/').next().unwrap().trim().replace(',', "").parse().unwrap()
}

/// Steps forward and back at 20 places in the run, in every view. In milliseconds.
pub fn times(terminal: &mut Terminal, steps: usize) -> Vec<f64> {
    let mut times = Vec::new();
    for place in 0..20 {
        let mut step = place * (steps - 21) / 20 + 1;
        terminal.press(&format!("\t:goto {step}\r")).wait_for(&label(step));
        for key in ["n"; 20].into_iter().chain(["N"; 20]) {
            step = if key == "n" { step + 1 } else { step - 1 };
            times.push(timed(|| _ = terminal.press(key).wait_for(&label(step))));
        }
    }
    times
}

pub fn label(step: usize) -> String {
    let digits = step.to_string();
    let groups: Vec<_> = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect();
    format!("step {}/", groups.join(","))
}

pub fn percentile(times: &[f64], share: f64) -> f64 {
    let mut times = times.to_vec();
    times.sort_by(f64::total_cmp);
    times[((times.len() - 1) as f64 * share).round() as usize]
}
