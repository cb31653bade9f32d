//! `cc`: a compiler wrapper that applies a tuning file, and otherwise keeps out of the way.

use std::io;
use std::path::{Path, PathBuf};
use std::process::{ExitCode, ExitStatus};

use itertools::Itertools;

use super::args::CcArgs;
use super::output::remark;
use crate::llvm::apply::kept_warning;
use crate::llvm::apply::tuning::{Tuned, Tuning};
use crate::llvm::apply::wrapper::Invocation;
use crate::text::printable;

/// What a shell ends with when it cannot run a command.
const NOT_RUN: u8 = 127;

pub fn cc(args: &CcArgs) -> ExitCode {
    let (compiler, arguments) = args.command.split_first().expect("clap requires one");
    match compile(&Invocation::new(compiler, arguments), &args.tuning) {
        Ok(status) => exit_code(status),
        Err(error) => {
            remark(printable(&format!("cannot run {}: {error}", compiler.display())));
            NOT_RUN.into()
        }
    }
}

/// An inline function must be tuned in every file that has it, since the linker keeps any one. So each
/// file gets all the plans, and only the one that was tuned is warned of.
fn compile(invocation: &Invocation, path: &Path) -> io::Result<ExitStatus> {
    let sources = invocation.sources();
    if sources.is_empty() {
        return invocation.run_plainly();
    }
    let functions = Tuning::load(&found(path)).map(|it| it.functions).unwrap_or_else(|error| {
        remark(format!("warning: no tuning is applied: {error}"));
        Vec::new()
    });
    let (whole, damaged): (Vec<_>, Vec<_>) =
        functions.iter().map(|it| (it, it.plan())).partition(|it| it.1.is_some());
    let (status, misses) =
        invocation.run(&whole.iter().filter_map(|it| it.1.as_ref()).collect_vec())?;

    let damage = Some("its plan in the tuning file has been altered".to_owned());
    let all =
        whole.iter().map(|it| it.0).zip(&misses).chain(damaged.iter().map(|it| (it.0, &damage)));
    let own: Vec<(&Tuned, _)> =
        all.filter(|it| sources.iter().any(|source| it.0.is_from(source))).collect();
    // A function may be tuned for several targets.
    let is_applied = |name: &str| own.iter().any(|it| it.0.name == name && it.1.is_none());
    let missed = own.iter().filter(|it| status.success() && !is_applied(&it.0.name));
    for (function, cause) in missed.unique_by(|it| &it.0.name) {
        remark(format!(
            "warning: {}",
            kept_warning(&function.name, cause.as_deref().unwrap_or_default())
        ));
    }
    Ok(status)
}

/// A build runs the compiler in folders below the one where the user started it.
fn found(path: &Path) -> PathBuf {
    let here = std::env::current_dir().unwrap_or_default();
    let mut above = here.ancestors().skip(1).map(|it| it.join(path));
    above.find(|it| !path.exists() && it.is_file()).unwrap_or(path.into())
}

fn exit_code(status: ExitStatus) -> ExitCode {
    #[cfg(unix)]
    if let Some(signal) = std::os::unix::process::ExitStatusExt::signal(&status) {
        return ExitCode::from(128 + signal as u8);
    }
    status.code().and_then(|it| u8::try_from(it).ok()).map_or(ExitCode::FAILURE, ExitCode::from)
}
