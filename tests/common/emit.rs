//! `regscope run --emit`, and what became of it.

use std::collections::BTreeSet;
use std::ops::AddAssign;
use std::path::Path;
use std::process::Command;

use itertools::Itertools;
use serde_json::Value;

const KEPT: &str = " keeps LLVM's allocation";
const SIGNS_OF_A_CRASH: [&str; 3] = ["panicked at", "Stack dump:", "PLEASE submit a bug report"];

/// The functions of what was emitted.
#[derive(Clone, Debug, Default)]
pub struct Functions {
    pub count: usize,
    /// How many have spills of ours: a measure of how hard the input was.
    pub spilling: usize,
    /// The warning for each one that was left to LLVM.
    pub left: Vec<String>,
}

impl AddAssign for Functions {
    fn add_assign(&mut self, other: Functions) {
        self.count += other.count;
        self.spilling += other.spilling;
        self.left.extend(other.left);
    }
}

impl Functions {
    pub fn percent_left(&self) -> f64 {
        100.0 * self.left.len() as f64 / self.count.max(1) as f64
    }
}

#[derive(Debug)]
pub enum Failure {
    /// With exit code 1 or 2, a cause, and no output file.
    Refused(String),
    Crashed(String),
}

impl std::fmt::Display for Failure {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Failure::Refused(cause) => write!(f, "refused: {cause}"),
            Failure::Crashed(cause) => write!(f, "crashed: {cause}"),
        }
    }
}

/// How an allocation gets back into the compiler.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Route {
    Plugin,
    /// As where LLVM's headers are not installed.
    Restart,
}

/// The options for each way to allocate.
pub const WAYS: [&str; 3] = ["--strategy=irc", "--strategy=quick", "--random-pins=3"];
/// One more, which only the plugin can write back.
pub const BEST: &str = "--strategy=best --time-limit=0.15";

/// `options` are regscope's, and `flags` the compiler's.
pub fn command(
    route: Route,
    source: &Path,
    output: &Path,
    options: &[String],
    flags: &[String],
) -> Command {
    let mut command = Command::new(super::binary());
    command.envs((route == Route::Restart).then_some(("REGSCOPE_NO_PLUGIN", "1")));
    command.arg("run").arg(source).args(options).args(["--json", "--emit"]).arg(output);
    command.arg("--").args(flags);
    command
}

/// Runs a `command` that is to write `output`.
pub fn run(command: &mut Command, output: &Path) -> Result<Functions, Failure> {
    _ = std::fs::remove_file(output);
    let ended = command.output().unwrap_or_else(|error| panic!("{command:?}: {error}"));
    let [stdout, stderr] = [&ended.stdout, &ended.stderr].map(|it| String::from_utf8_lossy(it));
    let is_calm = !SIGNS_OF_A_CRASH.iter().any(|it| stderr.contains(it));
    let cause = excerpt(&stderr);
    match (ended.status.code(), output.exists()) {
        (Some(0), true) if is_calm => Ok(functions(&stdout, &stderr)),
        (Some(1 | 2), false) if is_calm && !cause.is_empty() => Err(Failure::Refused(cause)),
        (_, is_written) => {
            let file = if is_written { "an" } else { "no" };
            Err(Failure::Crashed(format!("{}, with {file} output file: {cause}", ended.status)))
        }
    }
}

/// A function that is left to LLVM may or may not have a report as well.
fn functions(stdout: &str, stderr: &str) -> Functions {
    let bare = |name: &str| name.rsplit([':', ' ']).next().unwrap().to_owned();
    let left = stderr.lines().filter(|it| it.contains(KEPT)).map(String::from).collect_vec();
    let left_names: BTreeSet<_> =
        left.iter().map(|it| bare(it.split(KEPT).next().unwrap())).collect();
    let ours = stdout
        .lines()
        .map(|line| serde_json::from_str::<Value>(line).unwrap())
        .filter(|it| !left_names.contains(&bare(it["name"].as_str().unwrap())))
        .collect_vec();
    let spilling = ours.iter().filter(|it| it["spilled"][0].is_string()).count();
    Functions { count: ours.len() + left.len(), spilling, left }
}

/// Runs a compiler or a linker, and gives its complaint if it fails.
pub fn build(command: &mut Command) -> Result<(), String> {
    let ended = command.output().unwrap_or_else(|error| panic!("{command:?}: {error}"));
    match ended.status.success() {
        true => Ok(()),
        false => Err(excerpt(&String::from_utf8_lossy(&ended.stderr))),
    }
}

fn excerpt(messages: &str) -> String {
    let lines = messages.lines().filter(|it| !it.trim().is_empty() && !it.contains(KEPT));
    lines.take(6).map(|it| it.chars().take(240).collect::<String>()).join("\n    ")
}

/// As one would type it.
pub fn shown(command: &Command) -> String {
    let words = [command.get_program()].into_iter().chain(command.get_args());
    let is_plain = |word: &str| word.chars().all(|c| c.is_alphanumeric() || "-_=+,./".contains(c));
    let quoted = |word: &str| match is_plain(word) {
        true => word.to_owned(),
        false => shlex::try_quote(word).unwrap().into_owned(),
    };
    let variables = command
        .get_envs()
        .filter_map(|(name, value)| Some(format!("{}={} ", name.display(), value?.display())));
    variables.collect::<String>() + &words.map(|it| quoted(it.to_str().unwrap())).join(" ")
}
