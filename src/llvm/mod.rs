//! Finds and runs clang and llc.

pub mod assembly;
mod build;
pub mod options;
mod repair;
pub mod splice;
mod tool;

use std::ffi::{OsStr, OsString};
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Duration;

use itertools::Itertools;

use crate::alloc::Control;
pub use build::Build;
pub use tool::Failure;

const SOURCES: [&str; 5] = ["c", "cc", "cpp", "cxx", "c++"];
const VERSIONS: std::ops::RangeInclusive<u32> = 11..=40;

/// Pushed arguments leave state in llc that machine IR does not record.
const NO_PUSHES: &str = "-no-x86-call-frame-opt";

#[derive(Clone, Debug, Default)]
pub struct Tools {
    pub clang: Option<PathBuf>,
    pub llc: Option<PathBuf>,
    /// For the first tool that sees the input.
    pub options: Vec<OsString>,
}

fn has_extension(path: &Path, known: &[&str]) -> bool {
    path.extension().and_then(OsStr::to_str).is_some_and(|it| known.contains(&it))
}

/// Whether the file is source or LLVM IR, which must be compiled to be read.
pub fn compiles(path: &Path) -> bool {
    has_extension(path, &SOURCES) || has_extension(path, &["ll", "bc"])
}

/// The `-filetype` that an output's name asks for.
pub fn file_type(path: &Path) -> Option<&'static str> {
    let types: [(&[&str], _); 2] = [(&["s", "S", "asm"], "asm"), (&["o", "obj"], "obj")];
    types.into_iter().find(|it| has_extension(path, it.0)).map(|it| it.1)
}

impl Tools {
    /// The machine IR before coalescing, and the tools that go on from there.
    pub fn compile(&self, path: &Path, control: &Control) -> Result<(String, Tools), Failure> {
        // A name that begins with `-` or `@` must not read as an option.
        let path = &Path::new(".").join(path);
        let (ir, options) = match has_extension(path, &SOURCES) {
            true => (self.clang(path, control)?, self.options_for_llc()),
            false => (fs::read(path)?, self.options.clone()),
        };
        let stop = |version| vec![format!("-stop-before={}", coalescer(version))];
        let tools = Tools { options: options.clone(), ..self.clone() };
        let guess = is_pic(&ir);
        let (mut mir, llc) = tools.llc(&ir, "ir", guess, stop, control)?;
        // Bitcode tells whether it is position-independent only once llc has printed it.
        if is_pic(&mir) != guess {
            mir = tools.llc(&ir, "ir", !guess, stop, control)?.0;
        }
        Ok((
            String::from_utf8_lossy(&mir).into_owned(),
            Tools { clang: None, llc: Some(llc), options },
        ))
    }

    /// The same machine IR after LLVM's own allocator.
    pub fn allocate(&self, mir: &str, control: &Control) -> Result<String, Failure> {
        let range = |version| {
            vec![
                format!("-start-before={}", coalescer(version)),
                "-stop-after=stack-slot-coloring".into(),
            ]
        };
        Ok(String::from_utf8_lossy(
            &self.llc(mir.as_bytes(), "mir", is_pic_mir(mir), range, control)?.0,
        )
        .into_owned())
    }

    /// Assembly or an object file, from allocated machine IR.
    pub fn finish(
        &self,
        mir: &str,
        file_type: &str,
        control: &Control,
    ) -> Result<Vec<u8>, Failure> {
        // With no virtual register left, the late LICM pass would take the code for SSA.
        // Older assemblers refuse a `.file` with a directory.
        let flags = [
            "-start-after=virtregrewriter",
            "-disable-postra-machine-licm",
            "-verify-machineinstrs",
            "-dwarf-directory=false",
            &format!("-filetype={file_type}"),
        ];
        Ok(self
            .llc(
                mir.as_bytes(),
                "mir",
                is_pic_mir(mir),
                |_| flags.map(String::from).into(),
                control,
            )?
            .0)
    }

    /// Those of clang's options that leave no trace in LLVM IR.
    fn options_for_llc(&self) -> Vec<OsString> {
        let is_given = |name: &&str| self.options.contains(&format!("-f{name}").into());
        let names = ["function-sections", "data-sections"].into_iter().filter(is_given);
        names.map(|name| format!("-{name}").into()).collect()
    }

    fn clang(&self, path: &Path, control: &Control) -> Result<Vec<u8>, Failure> {
        let wanted = self.llc.as_deref().and_then(version);
        let (clang, _) = candidates("clang", self.clang.as_deref(), wanted)?.remove(0);
        let mut command = Command::new(clang);
        command.args(["-O2", "-gline-tables-only", "-fno-color-diagnostics"]).args(&self.options);
        run(command.args(["-S", "-emit-llvm", "-o", "-"]).arg(path), &[], control)
    }

    /// Tries each llc, the likeliest first, and returns the one that took the input.
    fn llc(
        &self,
        input: &[u8],
        language: &str,
        is_pic: bool,
        flags: impl Fn(u32) -> Vec<String>,
        control: &Control,
    ) -> Result<(Vec<u8>, PathBuf), Failure> {
        let text = String::from_utf8_lossy(input);
        let model = if is_pic { "-relocation-model=pic" } else { "-relocation-model=static" };
        let usual = [("-O", "-O2"), ("-relocation-model", model), (NO_PUSHES, NO_PUSHES)];
        let is_given = |name| {
            self.options.iter().any(|it| it.to_string_lossy().replace("--", "-").starts_with(name))
        };
        let usual = usual.into_iter().filter(|it| !is_given(it.0)).map(|it| it.1).collect_vec();
        let attempt = |(llc, version): (PathBuf, u32)| {
            let mut command = Command::new(&llc);
            command
                .args(["-x", language, "-o", "-"])
                .args(&usual)
                .args(flags(version))
                .args(&self.options);
            Ok((run(&mut command, input, control)?, llc))
        };
        let all = candidates("llc", self.llc.as_deref(), Some(producer(&text)))?;
        all.into_iter().map(attempt).find_or_first(Result::is_ok).expect("there is a candidate")
    }
}

fn is_pic(module: &[u8]) -> bool {
    String::from_utf8_lossy(module).contains("\"PIC Level\"")
}

/// Machine IR with no module in it cannot tell, and gets the usual model.
fn is_pic_mir(mir: &str) -> bool {
    is_pic(mir.as_bytes()) || !mir.contains("target triple")
}

fn coalescer(version: u32) -> &'static str {
    if version < 17 { "simple-register-coalescing" } else { "register-coalescer" }
}

fn number_after(text: &str, mark: &str) -> Option<u32> {
    text.split_once(mark)?.1.split(|c: char| !c.is_ascii_digit()).next()?.parse().ok()
}

/// The version of LLVM that most likely wrote the text.
fn producer(text: &str) -> u32 {
    let by_keys = [("\nnoPhis:", 22), ("\nentry_values:", 19), ("\nbody:", 14)]
        .into_iter()
        .find(|it| text.contains(it.0));
    number_after(text, "clang version ").or(by_keys.map(|it| it.1)).unwrap_or(*VERSIONS.end())
}

fn version(tool: &Path) -> Option<u32> {
    let output = Command::new(tool).arg("--version").stdin(Stdio::null()).output().ok()?;
    number_after(&String::from_utf8_lossy(&output.stdout), " version ")
}

/// The tool that the user named, or those on the PATH: nearest to `wanted` first, and otherwise
/// the plain name and then the newest.
fn candidates(
    name: &str,
    given: Option<&Path>,
    wanted: Option<u32>,
) -> Result<Vec<(PathBuf, u32)>, Failure> {
    if let Some(given) = given {
        let version = version(given)
            .ok_or(format!("cannot run {}, which --{name} names", given.display()))?;
        return Ok(vec![(given.to_owned(), version)]);
    }
    let folders =
        std::env::split_paths(&std::env::var_os("PATH").unwrap_or_default()).collect_vec();
    let find = |name: String| {
        folders
            .iter()
            .map(|it| it.join(name.clone() + std::env::consts::EXE_SUFFIX))
            .find(|it| it.is_file())
    };
    let plain = find(name.into()).and_then(|it| Some((it.clone(), version(&it)?)));
    let numbered =
        VERSIONS.rev().filter_map(|version| Some((find(format!("{name}-{version}"))?, version)));
    let distance =
        |it: &(PathBuf, u32)| wanted.map(|wanted| (it.1 < wanted, it.1.abs_diff(wanted)));
    let found = plain
        .into_iter()
        .chain(numbered)
        .unique_by(|it| it.1)
        .sorted_by_key(distance)
        .collect_vec();
    if found.is_empty() {
        let advice = "install clang and LLVM (`apt install clang llvm`, `brew install llvm`)";
        return Err(
            format!("there is no {name} on the PATH; {advice}, or give --{name} PATH").into()
        );
    }
    Ok(found)
}

/// The streams are files, so that the tool never waits for us and can be stopped at any time.
fn run(command: &mut Command, input: &[u8], control: &Control) -> Result<Vec<u8>, Failure> {
    let folder = tempfile::tempdir()?;
    let [stdin, stdout, stderr] = ["in", "out", "err"].map(|name| folder.path().join(name));
    fs::write(&stdin, input)?;
    let name =
        Path::new(command.get_program()).file_name().unwrap_or_default().display().to_string();
    command.stdin(File::open(stdin)?).stdout(File::create(&stdout)?).stderr(File::create(&stderr)?);
    let mut child = command.spawn().map_err(|error| format!("cannot run {name}: {error}"))?;
    loop {
        match child.try_wait()? {
            Some(status) if status.success() => return Ok(fs::read(stdout)?),
            Some(_) => {
                let output = String::from_utf8_lossy(&fs::read(stderr)?).into_owned();
                return Err(Failure { cause: format!("{name} failed"), output });
            }
            None if control.proceed().is_err() => {
                _ = child.kill().and_then(|()| child.wait());
                return Err(format!("{name} was stopped").into());
            }
            None => std::thread::sleep(Duration::from_millis(2)),
        }
    }
}
