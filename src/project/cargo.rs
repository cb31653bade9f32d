//! A Cargo package: which target has a file, and how Cargo runs rustc on that.
//!
//! Cargo builds the dependencies in a folder of ours, with this program as its wrapper around rustc.
//! The wrapper notes the command for the package itself in place of running it.

use std::ffi::OsString;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};
use std::sync::Arc;

use etcetera::BaseStrategy;
use itertools::Itertools;
use serde::Deserialize;

use super::Recipe;
use crate::alloc::Control;
use crate::formats::FileError;
use crate::formats::files::shown;
use crate::llvm::{RustcCall, Tools};
use crate::process::{Failure, run};

pub const MANIFEST: &str = "Cargo.toml";
/// Where the wrapper writes the command.
const NOTE_VARIABLE: &str = "REGSCOPE_CARGO_NOTE";
/// Cargo gives it only to the target that was asked for.
const MARK: &str = "--cfg=regscope_wanted";
/// Among the options after `--`, these are Cargo's.
const FLAGS: [&str; 4] = ["--all-features", "--no-default-features", "--offline", "--locked"];
const FLAGS_WITH_VALUE: [&str; 4] = ["--features", "--profile", "--target", "--config"];

#[derive(Deserialize)]
struct Metadata {
    packages: Vec<Package>,
}

#[derive(Deserialize)]
struct Package {
    manifest_path: PathBuf,
    targets: Vec<Target>,
}

#[derive(Deserialize)]
struct Target {
    name: String,
    kind: Vec<String>,
    src_path: PathBuf,
}

impl Target {
    /// For Cargo. `None` for a build script.
    fn selection(&self) -> Option<String> {
        match self.kind.first()?.as_str() {
            "custom-build" => None,
            kind @ ("bin" | "example" | "test" | "bench") => {
                Some(format!("--{kind}={}", self.name))
            }
            _ => Some("--lib".into()),
        }
    }

    /// The library comes first, and then the programs.
    fn rank(&self) -> Option<usize> {
        ["--lib", "--bin"]
            .iter()
            .position(|it| self.selection().is_some_and(|own| own.starts_with(it)))
    }
}

pub fn nearest_manifest(path: &Path) -> Option<PathBuf> {
    path.ancestors().map(|it| it.join(MANIFEST)).find(|it| it.is_file())
}

fn cargo(manifest: &Path, subcommand: &str) -> Command {
    let mut command = Command::new("cargo");
    // The package's own toolchain and configuration go by the working folder.
    command.current_dir(manifest.parent().unwrap_or(Path::new(".")));
    command.args([subcommand, "--color=never", "--manifest-path"]).arg(manifest);
    command
}

fn targets(manifest: &Path, control: &Control) -> Result<Vec<Target>, Failure> {
    let output =
        run(cargo(manifest, "metadata").args(["--no-deps", "--format-version=1"]), &[], control)?;
    let Metadata { mut packages } = serde_json::from_slice(&output.stdout)?;
    let is_it = |it: &Package| it.manifest_path.canonicalize().is_ok_and(|it| it == manifest);
    match packages.iter().position(is_it) {
        Some(index) => Ok(packages.swap_remove(index).targets),
        None => {
            let members = packages.iter().take(8).map(|it| it.manifest_path.display()).join(", ");
            Err(format!("this is a workspace; open one of its packages: {members}").into())
        }
    }
}

/// That of the package's library, or else of its first program.
pub fn root_file(manifest: &Path, control: &Control) -> Result<PathBuf, FileError> {
    let root = || {
        let targets = targets(&manifest.canonicalize()?, control)?.into_iter();
        let first = targets.filter(|it| it.rank().is_some()).min_by_key(Target::rank);
        Ok(first.ok_or("the package has no library or program")?.src_path)
    };
    root().map_err(|it: Failure| it.in_file(shown(manifest)))
}

/// `None` for a file that is no target's root, and no module under the library or a program.
pub fn recipe(path: &Path, tools: &Tools, control: &Control) -> Result<Option<Recipe>, FileError> {
    let Ok(source) = path.canonicalize() else { return Ok(None) };
    let Some(manifest) = nearest_manifest(&source) else { return Ok(None) };
    let Ok(targets) = targets(&manifest, control) else { return Ok(None) };
    let root = |it: &Target| it.src_path.canonicalize().unwrap_or_default();
    let has_it = |it: &&Target| root(it).parent().is_some_and(|it| source.starts_with(it));
    let owners = targets.iter().filter(|it| it.rank().is_some()).filter(has_it);
    let nearest =
        owners.min_by_key(|it| (std::cmp::Reverse(root(it).components().count()), it.rank()));
    let target = targets.iter().find(|it| root(it) == source).or(nearest);
    let Some(selection) = target.and_then(Target::selection) else { return Ok(None) };

    let (for_cargo, options) = split_options(&tools.options);
    let call = rustc_call(&manifest, &selection, &for_cargo, control);
    let call = call.map_err(|it| it.in_file(shown(&manifest)))?;
    let tools = Tools { options, rustc_call: Some(Arc::new(call)), ..tools.clone() };
    Ok(Some(Recipe { tools, caveats: Vec::new(), origin: manifest }))
}

/// Cargo's, and rustc's.
fn split_options(words: &[OsString]) -> (Vec<OsString>, Vec<OsString>) {
    let (mut words, mut for_cargo, mut for_rustc) = (words.iter().cloned(), Vec::new(), Vec::new());
    while let Some(word) = words.next() {
        let text = word.to_string_lossy().into_owned();
        match text.split_once('=').map_or(&*text, |it| it.0) {
            name if FLAGS_WITH_VALUE.contains(&name) && name == text => {
                for_cargo.extend([word].into_iter().chain(words.next()))
            }
            name if FLAGS.contains(&name) || FLAGS_WITH_VALUE.contains(&name) => {
                for_cargo.push(word)
            }
            _ => for_rustc.push(word),
        }
    }
    (for_cargo, for_rustc)
}

fn build_folder(manifest: &Path) -> Result<PathBuf, Failure> {
    let mut hasher = DefaultHasher::new();
    manifest.hash(&mut hasher);
    let cache = etcetera::choose_base_strategy()?.cache_dir();
    Ok(cache.join("regscope").join("cargo").join(format!("{:016x}", hasher.finish())))
}

fn rustc_call(
    manifest: &Path,
    selection: &str,
    options: &[OsString],
    control: &Control,
) -> Result<RustcCall, Failure> {
    let (folder, note) = (build_folder(manifest)?, tempfile::NamedTempFile::new()?);
    if !folder.exists() {
        control.announce(&format!("building the package, once, in {}", folder.display()));
    }
    let has_profile = options.iter().any(|it| it.as_encoded_bytes().starts_with(b"--profile"));
    let mut command = cargo(manifest, "rustc");
    command.arg(selection).args((!has_profile).then_some("--release")).args(options);
    command.args(["--quiet", "--", MARK]);
    command.env("CARGO_TARGET_DIR", &folder).env("CARGO_BUILD_BUILD_DIR", &folder);
    command.env("RUSTC_WRAPPER", std::env::current_exe()?).env(NOTE_VARIABLE, note.path());
    let ended = run(&mut command, &[], control);
    let noted = serde_json::from_slice::<RustcCall>(&std::fs::read(note.path())?);
    noted.map_err(|_| ended.err().unwrap_or("Cargo did not run rustc".into()))
}

/// If Cargo has started this process as its wrapper, does that part, and gives the exit code.
pub fn wrap_rustc() -> Option<ExitCode> {
    let note = std::env::var_os(NOTE_VARIABLE)?;
    let mut words = std::env::args_os().skip(1);
    let (program, arguments) = (words.next()?, words.collect_vec());
    if !arguments.iter().any(|it| it == MARK) {
        let status = Command::new(program).args(arguments).status();
        return Some(ExitCode::from(status.ok().and_then(|it| it.code()).unwrap_or(1) as u8));
    }
    // The job server is gone by the time that the command runs.
    let is_kept = |name: &OsString| ![NOTE_VARIABLE, "CARGO_MAKEFLAGS"].iter().any(|it| name == it);
    let call = RustcCall {
        program,
        arguments: arguments.into_iter().filter(|it| it != MARK).collect(),
        directory: std::env::current_dir().unwrap_or_default().into(),
        environment: std::env::vars_os().filter(|it| is_kept(&it.0)).collect(),
    };
    _ = serde_json::to_vec(&call).map(|it| std::fs::write(note, it));
    // After a failure, Cargo asks again the next time.
    Some(ExitCode::FAILURE)
}

#[test]
fn cargos_options_are_told_from_rustcs() {
    let words = ["--features", "a b", "-Ctarget-cpu=native", "--profile=dev", "--all-features"];
    let (for_cargo, for_rustc) = split_options(&words.map(OsString::from));
    assert_eq!(for_cargo, ["--features", "a b", "--profile=dev", "--all-features"]);
    assert_eq!(for_rustc, ["-Ctarget-cpu=native"]);
}
