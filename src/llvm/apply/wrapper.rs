//! Runs one command of a user's build with plans, or else as it is.

use std::ffi::{OsStr, OsString};
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus, Stdio};

use itertools::Itertools;

use super::Plan;
use super::orders::{Orders, Outcome, VARIABLE};
use crate::llvm::tool::{Tool, resolved};
use crate::llvm::{is_for_clang, plugin};

/// With one of these, clang generates no machine code.
const WITHOUT_CODE: [&str; 9] = [
    "-E",
    "-M",
    "-MM",
    "-fsyntax-only",
    "-emit-llvm",
    "-emit-ast",
    "--analyze",
    "--precompile",
    "-###",
];

pub struct Invocation<'a> {
    compiler: &'a OsStr,
    arguments: &'a [OsString],
    /// The same, with the words of each `@FILE` in its place.
    words: Vec<String>,
}

/// Why a plan was not applied, as a clause.
pub type Miss = Option<String>;

fn is_stream(word: &str) -> bool {
    word == "-" || ["/dev/stdin", "/dev/fd/", "/proc/self/fd/"].iter().any(|it| word.contains(it))
}

impl<'a> Invocation<'a> {
    pub fn new(compiler: &'a OsStr, arguments: &'a [OsString]) -> Self {
        let expanded = |word: &OsString| {
            let word = word.to_string_lossy();
            let text =
                word.strip_prefix('@').filter(|it| Path::new(it).is_file() && !is_stream(it));
            let text = text.and_then(|it| std::fs::read_to_string(it).ok());
            text.and_then(|it| shlex::split(&it)).unwrap_or(vec![word.into()])
        };
        Invocation { compiler, arguments, words: arguments.iter().flat_map(expanded).collect() }
    }

    /// The files that it makes machine code of, each with its whole path.
    pub fn sources(&self) -> Vec<PathBuf> {
        if self.words.iter().any(|it| WITHOUT_CODE.contains(&&**it)) {
            return Vec::new();
        }
        let sources = self.words.iter().map(Path::new).filter(|it| is_for_clang(it));
        sources.filter_map(|it| it.canonicalize().ok()).collect()
    }

    /// With our own streams.
    pub fn run_plainly(&self) -> io::Result<ExitStatus> {
        Command::new(self.compiler).args(self.arguments).status()
    }

    /// If that goes wrong in any way, the command runs again without. There is a miss for each plan.
    pub fn run(&self, plans: &[&Plan]) -> io::Result<(ExitStatus, Vec<Miss>)> {
        if plans.is_empty() {
            return Ok((self.run_plainly()?, Vec::new()));
        }
        match self.run_with(plans) {
            Ok(done) => Ok(done),
            Err(cause) => Ok((self.run_plainly()?, vec![Some(cause); plans.len()])),
        }
    }

    fn obstacle(&self) -> Option<&'static str> {
        let last =
            |is_it: fn(&str) -> bool| self.words.iter().rfind(|it| is_it(it)).map(String::as_str);
        let name = resolved(Path::new(self.compiler))
            .and_then(|it| Some(it.file_name()?.to_str()?.to_owned()));
        let mut after =
            [""].into_iter().chain(self.words.iter().map(String::as_str)).tuple_windows();
        if !name.is_some_and(|it| it.contains("clang")) {
            Some("the compiler is not clang")
        } else if last(|it| it.starts_with("-O")).is_none_or(|it| it == "-O0") {
            Some("this build is not optimised")
        } else if last(|it| it.starts_with("-flto") || it == "-fno-lto")
            .is_some_and(|it| it != "-fno-lto")
        {
            Some("under -flto, the linker allocates the registers")
        } else if after.any(|(before, it)| !["-o", "-MF", "-MJ"].contains(&before) && is_stream(it))
        {
            Some("the compiler reads a stream, which it could not do twice")
        } else {
            None
        }
    }

    /// What the compiler prints is held back until it has succeeded.
    fn run_with(&self, plans: &[&Plan]) -> Result<(ExitStatus, Vec<Miss>), String> {
        self.obstacle().map_or(Ok(()), Err)?;
        let tool =
            Tool::at(Path::new(self.compiler)).ok_or("the compiler does not tell its version")?;
        let plugin = plugin::within_build(&tool)?;
        let orders =
            Orders::write(plans).map_err(|it| format!("the plans cannot be written ({it})"))?;
        let mut command = tool.command();
        command.args(["--start-no-unused-arguments", "-fno-crash-diagnostics"]);
        command.args(io::stderr().is_terminal().then_some("-fcolor-diagnostics"));
        command.arg(OsString::from_iter(["-fplugin=".as_ref(), plugin.as_os_str()]));
        command.arg("--end-no-unused-arguments").args(self.arguments).env(VARIABLE, orders.path());
        let output = command.stdin(Stdio::null()).output().map_err(|it| it.to_string())?;

        let outcomes = orders.outcomes();
        if !output.status.success() || outcomes.iter().any(|it| matches!(it, Outcome::Broken(_))) {
            return Err("the compiler fails with this file's tuning".into());
        }
        _ = (io::stdout().write_all(&output.stdout), io::stderr().write_all(&output.stderr));
        let miss = |outcome| match outcome {
            Outcome::Applied => None,
            Outcome::Changed => Some("its code has changed since it was tuned".into()),
            Outcome::Absent => {
                Some("this command generates no code for it; it may be inlined or renamed".into())
            }
            Outcome::Refused(cause) | Outcome::Broken(cause) => Some(cause),
        };
        Ok((output.status, outcomes.into_iter().map(miss).collect()))
    }
}
