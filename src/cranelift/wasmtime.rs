//! Has the user's wasmtime compile a module, and keeps its log.

use std::ffi::OsString;
use std::path::Path;
use std::process::Command;

use itertools::Itertools;

use super::{Isa, is_log};
use crate::alloc::Control;
use crate::process::{Failure, operand, resolved, run};

/// The results; then the names of the functions, and the instructions as they are emitted.
const LOGGED: &str = "regalloc2=info,wasmtime_internal_cranelift=debug,wasmtime_cranelift=debug,\
                      cranelift_codegen::machinst::vcode=trace";
/// Only a build with regalloc2's `trace-log` feature prints these.
const TRACED: &str = "regalloc2::ion::liveranges=trace,regalloc2::ion::merge=trace,\
                      regalloc2::ion::process=trace,regalloc2::ion::spill=trace";
const MISSING: &str = "there is no wasmtime on the PATH; install it from https://wasmtime.dev or with \
                       `cargo install wasmtime-cli`, or give --compiler PATH";

pub fn is_module(path: &Path) -> bool {
    path.extension()
        .is_some_and(|it| it.eq_ignore_ascii_case("wasm") || it.eq_ignore_ascii_case("wat"))
}

pub struct Call<'a> {
    /// By default, the one on the PATH.
    pub program: Option<&'a Path>,
    pub target: Option<&'a str>,
    pub options: &'a [OsString],
}

impl Call<'_> {
    pub fn log(&self, module: &Path, control: &Control) -> Result<String, Failure> {
        let program = self.program.unwrap_or("wasmtime".as_ref());
        if self.program.is_none() && resolved(program).is_none() {
            return Err(MISSING.into());
        }
        let (folder, mut command) = (tempfile::tempdir()?, Command::new(program));
        command
            .env("WASMTIME_LOG", format!("{LOGGED},{TRACED}"))
            .env("NO_COLOR", "1")
            .arg("compile");
        command.args([
            "-C",
            "cranelift-regalloc_verbose_logs=true",
            "-C",
            "parallel-compilation=n",
        ]);
        if let Some(target) = self.target {
            Isa::named(target)?;
            command.args(["--target", &target.replace("x86-64", "x86_64")]);
        }
        command
            .args(self.options)
            .arg("-o")
            .arg(folder.path().join("out.cwasm"))
            .arg(operand(module));
        let output = run(&mut command, b"", control).map_err(without_log)?;
        match is_log(&output.stderr) {
            true => Ok(output.stderr),
            false => {
                Err("wasmtime logged no allocation: the module has no function, or Cranelift's \
                          backtracking allocator did not compile it"
                    .into())
            }
        }
    }
}

/// wasmtime's own complaint follows all that it has logged.
fn without_log(failure: Failure) -> Failure {
    let mut complaint = failure
        .output
        .lines()
        .skip_while(|it| !it.to_lowercase().starts_with("error") && !it.contains("panicked at"));
    Failure { output: complaint.join("\n"), ..failure }
}
