//! A build's command for one file, as options for our own run of clang or gcc.
//!
//! That run is in another folder, and must write nothing into the build's. A database may come with
//! a download, so nothing in it may make them load or run other code.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use crate::llvm::{self, Tools};

const LAUNCHERS: [&str; 4] = ["ccache", "sccache", "distcc", "icecc"];
#[rustfmt::skip]
const DROPPED: [&str; 14] = [
    "-c", "-S", "--", "-M", "-MM", "-MD", "-MMD", "-MP", "-MG", "-g0", "-g1", "-gmlt", "-pipe", "--coverage",
];
#[rustfmt::skip]
const DROPPED_WITH_VALUE: [&str; 10] = [
    "-o", "-MF", "-MT", "-MQ", "-MJ", "-B", "--config", "--serialize-diagnostics", "-include-pch", "-ccc-install-dir",
];
#[rustfmt::skip]
const DROPPED_BY_PREFIX: [&str; 24] = [
    "-o", "-MF", "-MT", "-MQ", "-MJ", "-B", "--config", "-Wp,-M", "-Werror", "-fplugin", "-fpass-plugin",
    "-save-temps", "-ftime-trace", "-fsave-optimization-record", "-fstack-usage", "-ftest-coverage",
    "-fprofile-arcs", "-gline-tables-only", "-gsplit-dwarf", "-fdiagnostics-color", "-fcolor-diagnostics",
    "-fdebug-prefix-map", "-ffile-prefix-map", "-fno-integrated-as",
];
/// After `-Xclang` or `-mllvm`. Each takes a value, which is passed in the same way.
const DROPPED_INNER: [&str; 6] =
    ["-load", "-plugin", "-add-plugin", "-fpass-plugin", "-fplugin", "-include-pch"];
/// Each takes a path, joined to it or not.
#[rustfmt::skip]
const WITH_PATH: [&str; 13] = [
    "-I", "-F", "-isystem", "-iquote", "-idirafter", "-isysroot", "-imacros", "-include", "--sysroot=",
    "--sysroot", "-fprofile-use=", "-fprofile-instr-use=", "-fprofile-sample-use=",
];

const FOR_GCC: [&str; 9] = ["-D", "-U", "-O", "-m", "-f", "-std=", "--param=", "-pthread", "-ansi"];
#[rustfmt::skip]
const NOT_FOR_GCC: [&str; 13] = [
    "-fdump", "-fmodule", "-fopt-info", "-fcallgraph-info", "-fdiagnostics", "-fcompare-debug", "-fsave-",
    "-foffload", "-fuse-", "-fdeps", "-fprofile-note", "-fself-test", "-fsyntax-only",
];

pub struct Command<'a> {
    pub words: Vec<String>,
    pub directory: &'a Path,
    pub file: &'a Path,
}

/// Also returns where that falls short. `unasked_in` is the folder that the database was found
/// from, unless the user named it; no compiler in there is run.
pub fn for_clang(
    command: Command,
    unasked_in: Option<&Path>,
    given: &Tools,
) -> (Tools, Vec<String>) {
    let Command { words, directory, file } = command;
    let stem = |word: &str| Path::new(word).file_name().unwrap_or_default().display().to_string();
    let mut words = words.into_iter().skip_while(|it| LAUNCHERS.contains(&&*stem(it)));
    let compiler = words.next().unwrap_or_default();
    let name = stem(&compiler);
    let own = Some(PathBuf::from(&compiler))
        .filter(|it| name.starts_with("clang") && (it.is_absolute() || compiler == name))
        .and_then(|it| crate::process::resolved(&it))
        .filter(|it| {
            unasked_in.is_none_or(|folder| folder.parent().is_none() || !it.starts_with(folder))
        });

    let words = words.flat_map(|it| expanded(it, directory)).collect();
    let mut options = kept(words, directory, file);
    let mut caveats = optimising(&mut options, given);
    options.extend(name.contains("++").then(|| "--driver-mode=g++".into()));
    options.extend(cross_triple(&name).map(|it| format!("--target={it}")));
    options.push("-w".into());

    let mut tools = Tools { clang: given.clang.clone().or(own.clone()), ..given.clone() };
    tools.options = options.into_iter().map(OsString::from).collect();
    if own.is_none() {
        let unknown = llvm::unknown_options(&tools);
        tools.options.retain(|it| !unknown.contains(it));
        if !llvm::is_clang(&compiler) {
            caveats.push(format!("the build uses {name}, and this is clang's code"));
        }
    }
    tools.options.extend(given.options.iter().cloned());
    (tools, caveats)
}

/// gcc has many ways to run other code and to write files, so only what is known to do neither is kept.
pub fn for_gcc(Command { words, directory, file }: Command, given: &Tools) -> (Tools, Vec<String>) {
    let words = words.into_iter().flat_map(|it| expanded(it, directory)).collect();
    let (mut words, mut options) = (kept(words, directory, file).into_iter(), Vec::new());
    while let Some(word) = words.next() {
        let has_prefix = |all: &[&str]| all.iter().any(|it| word.starts_with(it));
        match &*word {
            "-Xclang" | "-mllvm" | "-Xpreprocessor" | "-Xassembler" | "-Xlinker" => {
                _ = words.next()
            }
            own if ["-D", "-U", "--param"].contains(&own) || WITH_PATH.contains(&own) => options
                .extend(
                    words
                        .next()
                        .filter(|it| !it.starts_with('@'))
                        .into_iter()
                        .flat_map(|it| [word.clone(), it]),
                ),
            _ if (has_prefix(&FOR_GCC) || has_prefix(&WITH_PATH)) && !has_prefix(&NOT_FOR_GCC) => {
                options.push(word)
            }
            _ => {}
        }
    }
    let caveats = optimising(&mut options, given);
    let options = options
        .into_iter()
        .chain(["-w".into()])
        .map(OsString::from)
        .chain(given.options.iter().cloned());
    (Tools { options: options.collect(), ..given.clone() }, caveats)
}

/// Takes out what would keep the allocator from running, and says so.
fn optimising(options: &mut Vec<String>, given: &Tools) -> Vec<String> {
    let mut caveats = Vec::new();
    let count = options.len();
    options.retain(|it| !it.starts_with("-flto") && it != "-fwhole-program-vtables");
    if options.len() < count {
        caveats.push("the build has -flto, and this is the code without it".into());
    }
    let level = options.iter().rfind(|it| it.starts_with("-O"));
    let has_own_level = given.options.iter().any(|it| it.as_encoded_bytes().starts_with(b"-O"));
    if level.is_none_or(|it| it == "-O0") && !has_own_level {
        options.retain(|it| !it.starts_with("-O"));
        caveats.push("the build does not optimise this file, so this is its code at -O2".into());
    }
    caveats
}

/// Of `aarch64-linux-gnu-gcc-12`.
fn cross_triple(compiler: &str) -> Option<&str> {
    let driver = ["-gcc", "-g++", "-clang", "-cc", "-c++"].iter().find_map(|it| compiler.rfind(it));
    Some(&compiler[..driver?]).filter(|it| it.contains('-'))
}

/// The words of a response file.
fn expanded(word: String, directory: &Path) -> Vec<String> {
    let Some(name) = word.strip_prefix('@') else { return vec![word] };
    let file = Some(directory.join(name)).filter(|it| it.is_file());
    let words = file.and_then(|it| shlex::split(&std::fs::read_to_string(it).ok()?));
    words.into_iter().flatten().filter(|it| !it.starts_with('@')).collect()
}

fn kept(words: Vec<String>, directory: &Path, file: &Path) -> Vec<String> {
    let whole = |path: &str| directory.join(path).display().to_string();
    let (mut words, mut kept) = (words.into_iter(), Vec::new());
    while let Some(word) = words.next() {
        let with_path = WITH_PATH.iter().find_map(|it| Some((*it, word.strip_prefix(it)?)));
        match (&*word, with_path) {
            (own, _) if DROPPED_WITH_VALUE.contains(&own) => _ = words.next(),
            (own, _) if DROPPED.contains(&own) || directory.join(own) == directory.join(file) => {}
            (own, _) if DROPPED_BY_PREFIX.iter().any(|it| own.starts_with(it)) => {}
            ("-Xclang" | "-mllvm" | "-Xpreprocessor", _) => {
                let inner = words.next().unwrap_or_default();
                let name = format!("-{}", inner.trim_start_matches('-'));
                match DROPPED_INNER.iter().any(|it| name.starts_with(it)) {
                    true if !inner.contains('=') => _ = words.nth(1),
                    true => {}
                    false => kept.extend([word, inner]),
                }
            }
            (own, _) if own.starts_with("-Xclang=") || own.starts_with("-Wp,-load") => {}
            (_, Some((flag, ""))) if !flag.ends_with('=') => {
                let path = words.next().unwrap_or_default();
                // A forced header may also be one that the search path has.
                let is_elsewhere = flag == "-include" && !directory.join(&path).exists();
                kept.extend([word, if is_elsewhere { path } else { whole(&path) }]);
            }
            (_, Some((flag, path))) if !path.starts_with(['-', '=']) => {
                kept.push(format!("{flag}{}", whole(path)))
            }
            _ => kept.push(word),
        }
    }
    kept
}

#[cfg(test)]
mod tests {
    use super::*;

    fn translated(command: &str) -> String {
        kept(shlex::split(command).unwrap(), Path::new("/b"), Path::new("../a.c")).join(" ")
    }

    #[test]
    fn nothing_is_written_into_the_build_and_paths_are_whole() {
        assert_eq!(
            translated(
                "-I inc -I/x -isystem ../s -O2 -MD -MT a.o -MF a.d -o a.o -c ../a.c -save-temps=obj"
            ),
            "-I /b/inc -I/x -isystem /b/../s -O2"
        );
    }

    #[test]
    fn no_other_code_is_loaded() {
        let loading = "-fplugin=x.so -fpass-plugin=x.so -Xclang -load -Xclang x.so -mllvm -load=x.so \
                       -Xclang -fpass-plugin=x.so -Xclang=-load -B bin -Bbin --config=x.cfg";
        assert_eq!(
            translated(&format!("{loading} -mllvm -inline-threshold=9")),
            "-mllvm -inline-threshold=9"
        );
    }

    #[test]
    fn gcc_gets_only_what_runs_and_writes_nothing() {
        let line = "ccache gcc -O3 -D A -Iinc -wrapper x -specs=x -fplugin=x.so -fmodule-mapper=|x -fdump-tree-all=x \
                    -Wp,-fplugin=x.so -Xpreprocessor -fdump-go-spec=x -mavx2 -fno-plt -c a.c";
        let command = Command {
            words: shlex::split(line).unwrap(),
            directory: Path::new("/b"),
            file: Path::new("a.c"),
        };
        let options = for_gcc(command, &Tools::default()).0.options;
        assert_eq!(options, ["-O3", "-D", "A", "-I/b/inc", "-mavx2", "-fno-plt", "-w"]);
    }

    #[test]
    fn a_cross_compiler_names_its_target() {
        assert_eq!(cross_triple("aarch64-linux-gnu-gcc-12"), Some("aarch64-linux-gnu"));
        assert_eq!(["gcc-12", "clang-19", "musl-gcc"].map(cross_triple), [None; 3]);
    }
}
