//! Has the user's gcc compile a file, and keeps what it dumps.

use std::collections::HashMap;
use std::ffi::OsString;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::process::Command;

use itertools::Itertools;

use super::{is_dump, rtl, sections};
use crate::alloc::Control;
use crate::formats::files::read_text;
use crate::llvm::dumping::prerequisites;
use crate::llvm::{self, Tools};
use crate::process::{Failure, operand, resolved, run};

/// None of these changes the code. At level 6, IRA prints each register's cost.
const OPTIONS: [&str; 5] = ["-S", "-dP", "-fira-verbose=6", "-fno-verbose-asm", "-MD"];
const NO_FUNCTION: &str = "IRA ran on no function; it does not run under -flto";

/// The gcc that is to compile a source: the one that `--compiler` names, or the PATH's where there is no clang.
pub fn chosen(path: &Path, tools: &Tools) -> Option<PathBuf> {
    let is_cpp = path.extension().is_some_and(|it| !["c", "i", "h"].iter().any(|own| it == *own));
    match &tools.compiler {
        _ if !llvm::is_for_clang(path) => None,
        Some(given) => Some(given.clone()).filter(|it| is_gcc(it)),
        None if tools.clang.is_some() || llvm::has_clang() => None,
        None => Some(if is_cpp { "g++" } else { "gcc" }.into())
            .filter(|it: &PathBuf| resolved(it).is_some() && is_gcc(it)),
    }
}

/// By the file that the name leads to, as `cc` does. Apple's `gcc` is clang, which comes first on the PATH.
fn is_gcc(program: &Path) -> bool {
    let name = |it: &Path| it.file_name().unwrap_or_default().to_string_lossy().into_owned();
    let names = [resolved(program).as_deref().map(name).unwrap_or_default(), name(program)];
    !names[0].contains("clang")
        && !names[1].contains("clang")
        && names.iter().any(|it| it.contains("gcc") || it.contains("g++"))
}

/// What a build gives beside IRA's dump.
#[derive(Debug)]
pub struct Output {
    assembly: String,
    /// In that, by symbol.
    functions: HashMap<String, Range<usize>>,
    /// For each function, the numbers of its instructions when LRA is done.
    after_lra: HashMap<String, String>,
    pub dependencies: Vec<PathBuf>,
    /// Where it falls short of the project's own build.
    pub caveats: Vec<String>,
}

impl Output {
    pub fn assembly(&self, symbol: &str) -> Option<&str> {
        Some(&self.assembly[self.functions.get(symbol)?.clone()])
    }

    pub fn after_lra(&self, symbol: &str) -> Option<&str> {
        self.after_lra.get(symbol).map(|it| &**it)
    }
}

/// Returns IRA's dump too. The user's `options` come after `-O2 -g`, and so override those.
pub fn compile(
    gcc: &Path,
    source: &Path,
    options: &[OsString],
    caveats: &[String],
    control: &Control,
) -> Result<(String, Output), Failure> {
    if resolved(gcc).is_none() {
        return Err(format!(
            "there is no {}; install GCC (`apt install gcc g++`), or give --compiler PATH",
            gcc.display()
        )
        .into());
    }
    let (folder, mut command) = (tempfile::tempdir()?, Command::new(gcc));
    let [ira, lra, assembly, rules] = ["ira", "lra", "s", "d"].map(|it| folder.path().join(it));
    command
        .args(["-O2", "-g"])
        .args(options)
        .args(OPTIONS)
        .arg("-MF")
        .arg(&rules)
        .arg("-o")
        .arg(&assembly);
    for (option, file) in [("-fdump-rtl-ira-blocks-details=", &ira), ("-fdump-rtl-reload=", &lra)] {
        command.arg(OsString::from_iter([option.as_ref(), file.as_os_str()]));
    }
    // gcc would make a precompiled header of it.
    let language = source.extension().and_then(|it| it.to_str()).filter(|it| it.starts_with('h'));
    command.args(language.map(|it| if it == "h" { "-xc" } else { "-xc++" })).arg(operand(source));
    run(&mut command, b"", control)?;
    let [dump, lra, assembly, rules] =
        [ira, lra, assembly, rules].map(|it| read_text(&it).unwrap_or_default());
    let numbers = |text: &str| rtl::numbers(text).join(" ");
    let after_lra = sections(&lra)
        .into_iter()
        .map(|(symbol, range)| (symbol.into(), numbers(&lra[range])))
        .collect();
    let output = Output {
        functions: functions(&assembly),
        assembly,
        after_lra,
        dependencies: prerequisites(&rules),
        caveats: caveats.into(),
    };
    if is_dump(&dump) { Ok((dump, output)) } else { Err(NO_FUNCTION.into()) }
}

/// Each runs from its label to its `.size`, and so takes in its cold part.
fn functions(assembly: &str) -> HashMap<String, Range<usize>> {
    let (mut found, mut open, mut end) = (HashMap::new(), None, 0);
    for line in assembly.split_inclusive('\n') {
        end += line.len();
        match line.trim_end().strip_suffix(':') {
            Some(label) if !line.starts_with(['.', '#', '/', '\t']) && !label.contains(".cold") => {
                open = Some((label, end))
            }
            _ if line.trim_start().starts_with(".size") => {
                found.extend(open.take().map(|(symbol, start)| (symbol.to_owned(), start..end)));
            }
            _ => {}
        }
    }
    found
}
