//! Runs the real binary, with and without a terminal.

// Each test crate uses its own part.
#![allow(dead_code)]

pub mod c_programs;
pub mod corpus;
pub mod emit;
pub mod keys;
pub mod linked;
pub mod machines;
pub mod parallel;
pub mod reports;
pub mod terminal;

use std::ffi::OsStr;
use std::io::Write;
use std::process::{Command, Stdio};

use serde_json::Value;

pub const BINARY: &str = env!("CARGO_BIN_EXE_regscope");

/// The binary under test: that of this build, unless `REGSCOPE_BINARY` names another.
pub fn binary() -> String {
    std::env::var("REGSCOPE_BINARY").unwrap_or(BINARY.into())
}

pub struct Output {
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Output {
    pub fn success(self) -> String {
        assert_eq!(self.code, 0, "{}", self.stderr);
        self.stdout
    }

    pub fn json(self) -> Vec<Value> {
        self.success().lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }
}

pub fn regscope(arguments: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Output {
    with_input(arguments, "")
}

pub fn with_input(arguments: impl IntoIterator<Item = impl AsRef<OsStr>>, input: &str) -> Output {
    let mut command = Command::new(binary());
    command.args(arguments).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    child.stdin.take().unwrap().write_all(input.as_bytes()).unwrap();
    let output = child.wait_with_output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Output {
        code: output.status.code().unwrap(),
        stdout: text(output.stdout),
        stderr: text(output.stderr),
    }
}

/// The recordings in sessions/.
pub fn sessions() -> Vec<String> {
    let paths =
        std::fs::read_dir("sessions").unwrap().map(|it| it.unwrap().path().display().to_string());
    paths.filter(|path| path.ends_with(".session.ron")).collect()
}

/// In milliseconds.
pub fn timed(action: impl FnOnce()) -> f64 {
    let started = std::time::Instant::now();
    action();
    started.elapsed().as_secs_f64() * 1000.0
}
