//! Stable rustc, as a compiler whose LLVM prints dumps.

use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::Tools;
use super::tool::{Failure, Tool, number_after, on_path, resolved, run};
use crate::alloc::Control;

/// With debug information, the `main` that rustc puts around the user's reads this symbol.
const DEBUGGER_SCRIPTS: &str = "__rustc_debug_gdb_scripts_section__";

/// The real one, since a preloaded plugin cannot load into rustup's proxy. Its version is LLVM's.
pub fn find(tools: &Tools, control: &Control) -> Result<Tool, Failure> {
    let called = tools.rustc_call.as_ref().map(|it| PathBuf::from(&it.program));
    let mut path = match &tools.compiler.clone().or(called) {
        Some(given) => {
            let found = given.to_str().filter(|it| !it.contains('/')).and_then(on_path);
            found.unwrap_or(given.clone())
        }
        None => on_path("rustc")
            .ok_or("there is no rustc on the PATH; install Rust, or give --compiler PATH")?,
    };
    let rustup = path.with_file_name(format!("rustup{}", std::env::consts::EXE_SUFFIX));
    // The proxy is a link to rustup, or a copy of it.
    let size = |file: &Path| fs::metadata(file).ok().map(|it| it.len());
    if size(&rustup).is_some() && size(&rustup) == size(&path) {
        let mut command = Command::new(rustup);
        command.envs(tools.rustc_call.iter().flat_map(|it| it.environment.clone()));
        let which = run(command.args(["which", "rustc"]), &[], control)?;
        path = which.text().trim_end().into();
    }
    let by_library = |name: &String| number_after(name, "libLLVM-");
    let version =
        match names_in(&path, "lib").iter().filter(|it| it.contains("-rust-")).find_map(by_library)
        {
            Some(version) => version,
            None => {
                let told = run(Command::new(&path).arg("-vV"), &[], control).map(|it| it.text());
                let version = told.ok().and_then(|it| number_after(&it, "LLVM version:"));
                version.ok_or(format!("cannot run {} as rustc", path.display()))?
            }
        };
    Ok(Tool { path, version })
}

fn in_sysroot(rustc: &Path, folder: &str) -> Option<PathBuf> {
    Some(resolved(rustc)?.ancestors().nth(2)?.join(folder))
}

fn names_in(rustc: &Path, folder: &str) -> Vec<String> {
    let entries = in_sysroot(rustc, folder).and_then(|it| fs::read_dir(it).ok());
    entries.into_iter().flatten().filter_map(|it| it.ok()?.file_name().into_string().ok()).collect()
}

/// The user's options for rustc, each as `name=value` or `name`, however it was spelled.
pub struct Options(Vec<String>);

impl Options {
    pub fn new(words: &[OsString]) -> Options {
        let mut words = words.iter().map(|it| it.to_string_lossy().into_owned()).peekable();
        let mut options = Vec::new();
        while let Some(mut word) = words.next() {
            let is_bare = word == "-C" || (word.starts_with("--") && !word.contains('='));
            if let Some(value) = words.next_if(|next| is_bare && !next.starts_with('-')) {
                word = format!("{word}={value}");
            }
            let prefixes = ["--codegen=", "-C=", "-C", "--"];
            let option = match word.as_str() {
                "-O" => "opt-level=3",
                "-g" => "debuginfo=2",
                word => prefixes.iter().find_map(|it| word.strip_prefix(it)).unwrap_or(word),
            };
            let (name, value) = option.split_at(option.find('=').unwrap_or(option.len()));
            options.push(name.replace('_', "-") + value);
        }
        Options(options)
    }

    fn values(&self, name: &str) -> impl Iterator<Item = &str> {
        let pairs = self.0.iter().map(|it| it.split_once('=').unwrap_or((it, "")));
        pairs.filter(move |it| it.0 == name).map(|it| it.1)
    }

    pub fn value(&self, name: &str) -> Option<&str> {
        self.values(name).last()
    }

    /// In the words of `Dumped::target`.
    pub fn target(&self, rustc: &Tool) -> String {
        // Only the host has programs in its folder.
        let has_programs = |name: &String| {
            in_sysroot(&rustc.path, &format!("lib/rustlib/{name}/bin"))
                .is_some_and(|it| it.is_dir())
        };
        let host = || names_in(&rustc.path, "lib/rustlib").into_iter().find(has_programs);
        let Some(triple) = self.value("target").map(String::from).or_else(host) else {
            return String::new();
        };
        let cpu = self.value("target-cpu").map(|it| format!("target-cpu={it}"));
        let features = self.values("target-feature").flat_map(|it| it.split(',')).map(String::from);
        let is_on = |value: &&str| !["n", "no", "off", "false"].contains(value);
        let frame =
            self.value("force-frame-pointers").filter(is_on).map(|_| "frame-pointer=all".into());
        [triple].into_iter().chain(cpu).chain(features).chain(frame).join(" ")
    }
}

/// A command that Cargo would run.
#[derive(Debug, Deserialize, Serialize)]
pub struct RustcCall {
    pub program: OsString,
    pub arguments: Vec<OsString>,
    pub directory: OsString,
    pub environment: Vec<(OsString, OsString)>,
}

impl RustcCall {
    /// Whether that is the file that rustc is given.
    pub fn has_root(&self, file: &Path) -> bool {
        let whole = |word: &OsString| Path::new(&self.directory).join(word).canonicalize().ok();
        self.arguments.iter().any(|it| whole(it).is_some() && whole(it) == file.canonicalize().ok())
    }

    /// Without those that say what to write, where, and with how much debug information.
    fn code_arguments(&self) -> Vec<OsString> {
        const OURS: [&str; 8] = [
            "--emit",
            "--out-dir",
            "--error-format",
            "--json",
            "--diagnostic-width",
            "incremental=",
            "debuginfo=",
            "split-debuginfo=",
        ];
        let mut kept = Vec::<OsString>::new();
        let mut words = self.arguments.iter();
        while let Some(word) = words.next() {
            let text = word.to_string_lossy();
            if text == "--out-dir" {
                words.next();
            } else if OURS.iter().any(|it| text.trim_start_matches("-C").starts_with(it)) {
                kept.pop_if(|it| it == "-C");
            } else {
                kept.push(word.clone());
            }
        }
        kept
    }
}

/// From a source to assembly on standard output. It still needs an `--out-dir` for its scraps.
pub fn command(rustc: &Tool, path: &Path, tools: &Tools) -> Result<Command, Failure> {
    // Several units would print their dumps into each other.
    const ENDING: [&str; 2] = ["-Ccodegen-units=1", "--emit=asm=-"];
    if let Some(call) = &tools.rustc_call {
        let mut command = rustc.command();
        command.args(call.code_arguments()).args(&tools.options).args(ENDING);
        return Ok(command);
    }
    let options = Options::new(&tools.options);
    let unless_given = |name, ours| options.value(name).is_none().then_some(ours);
    let source = String::from_utf8_lossy(&fs::read(path)?).into_owned();
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    let is_crate_name = stem.chars().all(|it| it.is_alphanumeric() || "_-".contains(it));

    let mut command = rustc.command();
    command.args(unless_given("opt-level", "-Copt-level=3"));
    command.args(unless_given("edition", "--edition=2021"));
    command.args(unless_given("crate-type", "--crate-type=lib").filter(|_| !chooses_type(&source)));
    if !(is_crate_name && !stem.starts_with('-') || source.contains("#![crate_name")) {
        command.args(unless_given("crate-name", "--crate-name=input"));
    }
    command.args(&tools.options).args(ENDING);
    // A name that begins with `-` or `@` must not read as an option.
    let is_odd = matches!(path.as_os_str().as_encoded_bytes(), [b'-' | b'@', ..]);
    command.arg(Path::new(if is_odd { "." } else { "" }).join(path));
    Ok(command)
}

/// Whether the source is a program, or says what it is. An indented `main` is someone's method.
fn chooses_type(source: &str) -> bool {
    let starts = ["fn main(", "pub fn main(", "async fn main(", "#![crate_type"];
    source.lines().any(|line| starts.iter().any(|it| line.starts_with(it)))
}

pub fn is_mangled(name: &str) -> bool {
    name.starts_with("_ZN") || name.starts_with("_R")
}

/// rustc's assembly, which has no comments, with those by which clang marks its functions.
/// Directives are left out, and so are the names of constants, which change with the options.
pub fn marked(assembly: &str) -> String {
    let (mut text, mut is_open) = (String::new(), false);
    for line in assembly.lines() {
        let label = line.strip_suffix(':');
        let symbol = label.filter(|it| !it.starts_with(['.', 'L']) && !it.starts_with("l_"));
        let is_directive = label.is_none() && line.trim_start().starts_with('.');
        if is_open && (symbol.is_some() || line.trim_start().starts_with(".section")) {
            text.push_str("# -- End function\n");
            is_open = false;
        }
        if let Some(symbol) = symbol {
            text.push_str(&format!("# -- Begin function {symbol}\n"));
            is_open = true;
        } else if is_open && !is_directive {
            let is_in_name = |it: char| it.is_ascii_hexdigit() || it == '.';
            let mut parts = line.split("anon.");
            text.extend(parts.next());
            text.extend(parts.map(|it| it.trim_start_matches(is_in_name)));
            text.push('\n');
        }
    }
    text
}

/// Whether debug information has changed the `main` that rustc adds, as it does in every program.
pub fn has_debuggers_main(assembly: &str) -> bool {
    let main = assembly.split_once("\nmain:\n").and_then(|it| it.1.split(".Lfunc_end").next());
    main.is_some_and(|it| it.contains(DEBUGGER_SCRIPTS))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_option_is_found_however_it_is_spelled() {
        for spelling in
            ["-O", "-Copt-level=3", "-C opt_level=3", "--codegen opt-level=3", "-Copt-level=1 -O"]
        {
            let words = format!("--test {spelling} --target i686");
            let options = Options::new(&words.split(' ').map(OsString::from).collect_vec());
            assert_eq!(options.value("opt-level"), Some("3"), "{spelling}");
            assert_eq!(options.value("target"), Some("i686"));
            assert_eq!(options.value("debuginfo"), None);
        }
    }

    #[test]
    fn marking_keeps_the_instructions_and_forgets_the_names_of_constants() {
        let assembly = "\t.type f,@function\nf:\n\t.loc 1 2\n.LBB0_1:\n\
            \tleaq .Lanon.4ae5.1(%rip), %rsi\n\t.section .rodata\n.Lanon.4ae5.1:\n\t.byte 1\n";
        let expected =
            "# -- Begin function f\n.LBB0_1:\n\tleaq .L(%rip), %rsi\n# -- End function\n";
        assert_eq!(marked(assembly), expected);
    }
}
