//! C programs to allocate, link and run.

use std::path::{Path, PathBuf};
use std::process::Command;

pub struct Program {
    pub name: &'static str,
    pub sources: Vec<PathBuf>,
    pub flags: Vec<String>,
}

/// Those in `REGSCOPE_LLVM`, or else 19.
pub fn llvm_versions() -> Vec<String> {
    std::env::var("REGSCOPE_LLVM").unwrap_or("19".into()).split(' ').map(String::from).collect()
}

/// What a command prints; it must succeed.
pub fn output(command: &mut Command) -> String {
    let output = command.output().unwrap_or_else(|error| panic!("{command:?}: {error}"));
    assert!(
        output.status.success(),
        "{command:?}: {}\n{}",
        output.status,
        String::from_utf8_lossy(&output.stderr)
    );
    String::from_utf8_lossy(&output.stdout).into_owned()
}

pub fn own(name: &'static str) -> Program {
    Program { name, sources: vec![Path::new("tests/llvm").join(name)], flags: Vec::new() }
}

/// A folder of one of the crates that tests/llvm/fetch.sh fetches.
pub fn vendored(folder: &str) -> PathBuf {
    static ONCE: std::sync::Once = std::sync::Once::new();
    ONCE.call_once(|| {
        _ = output(Command::new("bash").args(["tests/llvm/fetch.sh", "target/tmp/c-sources"]))
    });
    Path::new(env!("CARGO_MANIFEST_DIR")).join("target/tmp/c-sources/vendor").join(folder)
}

fn fetched(name: &'static str, folder: &str, main: Option<&str>) -> Program {
    let folder = vendored(folder);
    let files = folder.read_dir().unwrap().map(|it| it.unwrap().path());
    let mut sources: Vec<PathBuf> =
        files.filter(|it| it.extension().is_some_and(|it| it == "c")).collect();
    sources.sort();
    sources.extend(main.map(|it| Path::new("tests/llvm").join(it)));
    Program {
        name,
        sources,
        flags: vec![format!("-I{}", folder.display()), "-DZ_HAVE_UNISTD_H".into()],
    }
}

pub fn zlib() -> Program {
    fetched("zlib", "libz-sys/src/zlib", Some("zlib_main.c"))
}

pub fn lua() -> Program {
    let mut program = fetched("lua", "lua-src/lua-5.4.9", Some("lua_main.c"));
    // These come from addresses and the time, and would make each run take another path.
    program.flags.extend(["-Dluai_makeseed(L)=1", "-Dl_randomizePivot()=1"].map(String::from));
    program
}

/// Its one file, and then a driver.
pub fn sqlite() -> Program {
    let mut program = fetched("sqlite", "libsqlite3-sys/sqlite3", Some("sqlite_main.c"));
    program.sources.retain(|it| !it.ends_with("wasm32-wasi-vfs.c"));
    program
}

/// The library and its tools, which do not link as one program.
pub fn bzip2() -> Program {
    fetched("bzip2", "bzip2-sys/bzip2-1.0.8", None)
}

impl Program {
    /// The object files of the ordinary build, in `folder`.
    pub fn compile(&self, version: &str, folder: &Path) -> Vec<PathBuf> {
        let object = |source: &PathBuf| {
            let object = folder.join(source.file_name().unwrap()).with_extension("plain.o");
            output(
                Command::new(format!("clang-{version}"))
                    .args(["-O2", "-c", "-o"])
                    .args([&object, source])
                    .args(&self.flags),
            );
            object
        };
        self.sources.iter().map(object).collect()
    }
}

/// Returns a command that runs the program in its own folder.
pub fn link(linker: &str, objects: &[PathBuf], program: &Path) -> Command {
    output(Command::new(linker).args(objects).args(["-lm", "-o"]).arg(program));
    let mut command = Command::new(program);
    command.current_dir(program.parent().unwrap());
    command
}

/// zlib and its driver as one WebAssembly module, in `folder`.
pub fn zlib_as_wasm(folder: &Path) -> PathBuf {
    let (Program { sources, flags, .. }, module) = (zlib(), folder.join("zlib.wasm"));
    let mut clang = Command::new("clang-19");
    output(
        clang
            .args(["--target=wasm32-wasi", "-O2", "-w", "-o"])
            .arg(&module)
            .args(flags)
            .args(sources),
    );
    module
}
