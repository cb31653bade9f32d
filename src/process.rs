//! Finds a program, and runs it so that it can be stopped.

use std::fmt::Display;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use crate::alloc::Control;
use crate::formats::FileError;

/// What went wrong, and what the tool printed.
#[derive(Debug)]
pub struct Failure {
    pub cause: String,
    pub output: String,
}

impl<T: ToString> From<T> for Failure {
    fn from(cause: T) -> Self {
        Failure { cause: cause.to_string(), output: String::new() }
    }
}

pub struct Output {
    pub stdout: Vec<u8>,
    pub stderr: String,
}

impl Output {
    pub fn text(self) -> String {
        String::from_utf8_lossy(&self.stdout).into_owned()
    }
}

impl Failure {
    pub fn in_file(self, file: impl Display) -> FileError {
        // llc's verifier prints the whole function before its complaint.
        let start = self.output.find("*** Bad machine code").unwrap_or(0);
        FileError::new(file, self.cause).with_output(&self.output[start..])
    }
}

/// The file that runs under a name or a path.
pub fn resolved(program: &Path) -> Option<PathBuf> {
    let is_name = program.components().count() == 1;
    let found = program.to_str().filter(|_| is_name).and_then(on_path);
    found.as_deref().unwrap_or(program).canonicalize().ok()
}

pub fn on_path(name: &str) -> Option<PathBuf> {
    let executable = format!("{name}{}", std::env::consts::EXE_SUFFIX);
    let folders = std::env::var_os("PATH")?;
    std::env::split_paths(&folders).map(|it| it.join(&executable)).find(|it| it.is_file())
}

/// A path that no program takes for an option.
pub fn operand(path: &Path) -> PathBuf {
    let is_like_option =
        path.as_os_str().as_encoded_bytes().first().is_some_and(|it| b"-@".contains(it));
    if is_like_option { Path::new(".").join(path) } else { path.into() }
}

/// The streams are files, so that the tool never waits for us and can be stopped at any time.
pub fn run(command: &mut Command, input: &[u8], control: &Control) -> Result<Output, Failure> {
    let folder = tempfile::tempdir()?;
    let [stdin, stdout, stderr] = ["in", "out", "err"].map(|name| folder.path().join(name));
    fs::write(&stdin, input)?;
    let name =
        Path::new(command.get_program()).file_name().unwrap_or_default().display().to_string();
    command.stdin(File::open(stdin)?).stdout(File::create(&stdout)?).stderr(File::create(&stderr)?);
    let mut child = command.spawn().map_err(|error| format!("cannot run {name}: {error}"))?;
    let status = loop {
        match child.try_wait()? {
            Some(status) => break status,
            None if control.proceed().is_err() => {
                _ = child.kill().and_then(|()| child.wait());
                return Err(format!("{name} was stopped").into());
            }
            None => std::thread::sleep(Duration::from_millis(2)),
        }
    };
    let stderr = String::from_utf8_lossy(&fs::read(stderr)?).into_owned();
    if status.success() {
        Ok(Output { stdout: fs::read(stdout)?, stderr })
    } else {
        Err(Failure { cause: format!("{name} failed"), output: stderr })
    }
}
