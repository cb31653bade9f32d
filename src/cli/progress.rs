//! Bars on standard error for long work. They show only on a terminal, and leave nothing behind.

use std::time::Duration;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

fn styled(bar: ProgressBar, template: &str) -> ProgressBar {
    let style = ProgressStyle::with_template(template).expect("a valid template");
    bar.with_style(style).with_finish(ProgressFinish::AndClear)
}

/// `things` is a plural.
pub fn bar(count: usize, things: &'static str) -> ProgressBar {
    styled(ProgressBar::new(count as u64), "{wide_bar} {pos}/{len} {msg}, {elapsed}")
        .with_message(things)
}

/// For work whose end cannot be told.
pub fn spinning<T>(activity: &'static str, work: impl FnOnce() -> T) -> T {
    let spinner =
        styled(ProgressBar::new_spinner(), "{spinner} {msg}, {elapsed}").with_message(activity);
    spinner.enable_steady_tick(Duration::from_millis(120));
    work()
}
