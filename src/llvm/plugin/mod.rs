//! Builds the plugin that stands in for the greedy allocator, from the C++ beside this file, and caches it.

use std::ffi::OsString;
use std::fs::{self, File, TryLockError};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use etcetera::BaseStrategy;

use super::tool::{Failure, Tool, on_path, resolved, run};
use crate::alloc::Control;

/// How each function's trace begins.
pub const TRACE_MARK: &str = "# regscope trace ";

const MAIN: &str = "plugin.cpp";
macro_rules! with_texts {
    ($($name:literal),* $(,)?) => { &[$(($name, include_str!($name))),*] };
}

const SOURCES: &[(&str, &str)] = with_texts![
    "plugin.cpp",
    "apply.h",
    "assumptions.h",
    "edges.h",
    "events.h",
    "facts.h",
    "folding.h",
    "hint_hook.h",
    "listing.h",
    "liveness.h",
    "operands.h",
    "orders.h",
    "originals.h",
    "plan.h",
    "printers.h",
    "reporter.h",
    "slots.h",
    "spelling.h",
    "target_facts.h",
    "tracer.h",
    "variables.h",
    "versions.h",
    "vtable_hook.h",
    "wrapping.h",
];

/// Without type information and assertions, it loads into an LLVM that has them or lacks them.
/// LLVM's symbols stay undefined, so that they are those of whichever program loads it.
const FLAGS: &str = "-std=c++17 -O1 -w -shared -fPIC -fvisibility-inlines-hidden -fno-rtti \
    -fno-exceptions -DNDEBUG";

const OLDEST_LLVM: u32 = 14;

/// What made a build fail may pass, as a full disk does.
const RETRY_AFTER: Duration = Duration::from_secs(24 * 60 * 60);

/// The plugin for the LLVM in `tool`, or a clause that says why there is none.
pub fn for_tool(tool: &Tool, control: &Control) -> Result<PathBuf, String> {
    cached_or_built(tool, std::env::var("CXX").ok(), control)
}

/// The same in the midst of a user's build, where `$CXX` may be a cross compiler, or our own wrapper.
pub fn within_build(tool: &Tool) -> Result<PathBuf, String> {
    cached_or_built(tool, None, &Control::default())
}

fn cached_or_built(tool: &Tool, cxx: Option<String>, control: &Control) -> Result<PathBuf, String> {
    if std::env::var_os("REGSCOPE_NO_PLUGIN").is_some_and(|it| !it.is_empty() && it != "0") {
        return Err("REGSCOPE_NO_PLUGIN is set".into());
    } else if cfg!(windows) {
        return Err("LLVM takes no plugins on Windows".into());
    } else if tool.version < OLDEST_LLVM {
        return Err(format!("the plugin needs LLVM {OLDEST_LLVM} or later"));
    }
    let headers = Headers::of(tool, control).ok_or_else(|| {
        format!("install LLVM's headers (`apt install llvm-{}-dev`)", tool.version)
    })?;
    let base = etcetera::choose_base_strategy().map_err(|_| "there is no cache folder")?;
    let folder = base.cache_dir().join("regscope");
    let library = folder.join(format!("trace-{}-{}.so", headers.version, digest(&headers)));
    if !library.is_file() {
        let compiler =
            cxx_compiler(tool, cxx).ok_or("install a C++ compiler (`apt install g++`)")?;
        Recipe { compiler, headers, folder: &folder, library: &library }.build_once(control)?;
    }
    Ok(library)
}

#[derive(Hash)]
struct Headers {
    folder: PathBuf,
    /// In full, as `19.1.7`.
    version: String,
}

impl Headers {
    /// llvm-config is run only if they are not in the usual place of any installation.
    fn of(tool: &Tool, control: &Control) -> Option<Headers> {
        let names = [format!("llvm-config-{}", tool.version), "llvm-config".into()];
        let configs = names.iter().filter_map(|it| on_path(it));
        let programs = [tool.path.clone()].into_iter().chain(configs.clone());
        let beside =
            programs.filter_map(|it| Some(resolved(&it)?.ancestors().nth(2)?.join("include")));
        let told = configs.filter_map(|config| {
            let output = run(Command::new(config).arg("--includedir"), &[], control).ok()?;
            Some(PathBuf::from(output.text().trim()))
        });
        beside.chain(told).find_map(|folder| Headers::at(folder, tool.version))
    }

    fn at(folder: PathBuf, major: u32) -> Option<Headers> {
        let config = fs::read_to_string(folder.join("llvm/Config/llvm-config.h")).ok()?;
        let version = config.split_once("LLVM_VERSION_STRING \"")?.1.split('"').next()?;
        version
            .starts_with(&format!("{major}."))
            .then(|| Headers { folder, version: version.into() })
    }
}

/// The hasher may change with Rust's version, at the price of one more build.
fn digest(ingredients: &impl Hash) -> String {
    let mut hasher = DefaultHasher::new();
    (SOURCES, FLAGS, std::env::consts::ARCH, ingredients).hash(&mut hasher);
    format!("{:016x}", hasher.finish())
}

/// The program, and any words that `$CXX` puts after it.
fn cxx_compiler(tool: &Tool, cxx: Option<String>) -> Option<Vec<OsString>> {
    let chosen = cxx.and_then(|it| shlex::split(&it));
    if let Some(words) = chosen.filter(|it| !it.is_empty()) {
        return Some(words.into_iter().map(OsString::from).collect());
    }
    let found = on_path("c++").or_else(|| Some(tool.sibling("clang++").ok()?.path))?;
    Some(vec![found.into()])
}

struct Recipe<'a> {
    compiler: Vec<OsString>,
    headers: Headers,
    folder: &'a Path,
    library: &'a Path,
}

impl Recipe<'_> {
    /// Unless another process does so meanwhile, or this compiler has lately failed at it.
    fn build_once(&self, control: &Control) -> Result<(), String> {
        let unwritable = |error| format!("cannot write to {}: {error}", self.folder.display());
        let _lock = self.lock(control).map_err(unwritable)?;
        let log = self.library.with_extension(format!("{}.log", digest(&self.compiler)));
        let failed =
            format!("the plugin did not build; see {}, and delete it to retry", log.display());
        let age =
            fs::metadata(&log).and_then(|it| it.modified()).ok().and_then(|it| it.elapsed().ok());
        if self.library.is_file() {
            return Ok(());
        } else if age.is_some_and(|it| it < RETRY_AFTER) {
            return Err(failed);
        }
        control.announce(&format!("building the plugin for LLVM {}, once", self.headers.version));
        match self.build(control) {
            Ok(()) => Ok(()),
            // The compiler was stopped or never ran, so it has not refused anything.
            Err(Failure { cause, output }) if output.is_empty() => {
                Err(format!("the plugin did not build: {cause}"))
            }
            Err(Failure { output, .. }) => {
                fs::write(&log, output).map_err(unwritable)?;
                Err(failed)
            }
        }
    }

    /// It only saves work, so a file system without locks and a stopped wait both go on without.
    fn lock(&self, control: &Control) -> std::io::Result<File> {
        fs::create_dir_all(self.folder)?;
        let lock = File::create(self.library.with_extension("lock"))?;
        while matches!(lock.try_lock(), Err(TryLockError::WouldBlock)) && control.proceed().is_ok()
        {
            std::thread::sleep(Duration::from_millis(20));
        }
        Ok(lock)
    }

    /// The library appears by a rename, so nobody loads half of it.
    fn build(&self, control: &Control) -> Result<(), Failure> {
        let scratch = tempfile::tempdir_in(self.folder)?;
        for (name, text) in SOURCES {
            fs::write(scratch.path().join(name), text)?;
        }
        let built = scratch.path().join("built.so");
        let mut command = Command::new(&self.compiler[0]);
        command.args(&self.compiler[1..]).args(FLAGS.split(' ')).env("TMPDIR", scratch.path());
        // If `$CXX` is our wrapper, that must not wait for this very build.
        command.env("REGSCOPE_NO_PLUGIN", "1");
        command.args(cfg!(target_os = "macos").then_some("-Wl,-undefined,dynamic_lookup"));
        command.arg("-I").arg(&self.headers.folder).arg(scratch.path().join(MAIN));
        run(command.arg("-o").arg(&built), &[], control)?;
        Ok(fs::rename(built, self.library)?)
    }
}
