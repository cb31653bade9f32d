//! Writing back inside the compiler: what is changed and what is not, and tuning in a real build.

mod common;

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use common::c_programs::{self, output};
use common::machines::{self, AARCH64, X86_64};
use common::parallel;
use itertools::{Itertools, iproduct};

const CROWDED: &str = "tests/llvm/programs/crowded.c";
const SOURCE: &str = r#"
int printf(const char *, ...);
__attribute__((noinline)) void tick(long step) { __asm__ volatile("" : : "r"(step) : "memory"); }

__attribute__((noinline)) long weigh(long limit, long factor) {
    long total = 100;
    for (long step = 1; step <= limit; ++step) {
        tick(step);
        total += step * factor;
    }
    return total + limit;
}

int main(int count, char **words) { printf("%ld\n", weigh(4 + count, 6 + count)); }
"#;

/// A folder with `SOURCE` in it.
struct Project(tempfile::TempDir);

impl Project {
    fn new() -> Project {
        let project = Project(tempfile::tempdir().unwrap());
        fs::write(project.path("weigh.c"), SOURCE).unwrap();
        project
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    /// `regscope` stands for the binary under test.
    fn command(&self, line: &str) -> Command {
        let words = shlex::split(line).unwrap();
        let mut command =
            Command::new(if words[0] == "regscope" { common::binary() } else { words[0].clone() });
        command.args(&words[1..]).current_dir(self.0.path());
        command
    }

    fn stdout(&self, line: &str) -> String {
        output(&mut self.command(line))
    }

    fn edit(&self, name: &str, old: &str, new: &str) {
        let text = fs::read_to_string(self.path(name)).unwrap();
        assert!(text.contains(old), "{text}");
        fs::write(self.path(name), text.replacen(old, new, 1)).unwrap();
    }

    fn tune(&self, options: &str, flags: &str) {
        self.stdout(&format!(
            "regscope run weigh.c --function weigh --tuning tuning.ron {options} -- {flags}"
        ));
    }

    /// Returns the warnings, having made sure that all else is as without the wrapper.
    fn builds_as_usual(&self, line: &str) -> String {
        let run = |line: &str| self.command(line).output().unwrap();
        let (usual, wrapped) = (run(line), run(&format!("regscope cc --tuning tuning.ron {line}")));
        let Output { status, stdout, stderr } = wrapped;
        let stderr = String::from_utf8(stderr).unwrap();
        let (ours, others): (Vec<_>, Vec<_>) =
            stderr.split_inclusive('\n').partition(|it| it.starts_with("regscope: "));
        assert_eq!((status, others.concat().into_bytes()), (usual.status, usual.stderr), "{line}");
        assert!(stdout == usual.stdout, "{line}");
        ours.concat()
    }
}

/// Each function's lines.
fn functions(assembly: &str) -> BTreeMap<&str, &str> {
    let entry = |text| str::split_once(str::split_once(text, "-- End function")?.0, '\n');
    assembly.split("-- Begin function ").skip(1).filter_map(entry).collect()
}

fn changed<'a>(usual: &'a str, ours: &str) -> Vec<&'a str> {
    let ours = functions(ours);
    functions(usual).into_iter().filter(|it| ours[it.0] != it.1).map(|it| it.0).collect()
}

fn emitted(source: &Path, options: &[&str], flags: &[String]) -> String {
    let file = tempfile::Builder::new().suffix(".s").tempfile().unwrap();
    let mut command = Command::new(common::binary());
    command
        .arg("run")
        .arg(source)
        .args(options)
        .arg("--emit")
        .arg(file.path())
        .arg("--")
        .args(flags);
    let stderr = String::from_utf8(command.output().unwrap().stderr).unwrap();
    assert!(!stderr.contains("warning"), "{}: {stderr}", source.display());
    fs::read_to_string(file.path()).unwrap()
}

fn usual(clang: &str, source: &Path, flags: &[String]) -> String {
    output(Command::new(clang).args(["-O2", "-S", "-o", "-"]).arg(source).args(flags))
}

#[test]
#[ignore = "needs LLVM and its headers"]
fn only_the_chosen_function_changes() {
    for (clang, machine) in
        ["clang-14", "clang-19", "clang-22"].into_iter().cycle().zip(machines::ALL)
    {
        let (source, flags) = (Path::new(CROWDED), [machine.flag()]);
        let ours = emitted(source, &["--clang", clang, "--function", "across_a_call"], &flags);
        assert_eq!(
            changed(&usual(clang, source, &flags), &ours),
            ["across_a_call"],
            "{}",
            machine.name
        );
    }
}

/// The passes after allocation see none of the rewriter's `KILL`s, and so some blocks merge otherwise.
#[test]
#[ignore = "needs LLVM and its headers"]
fn llvms_own_allocation_comes_back_as_the_same_code() {
    let zlib = c_programs::zlib();
    let sources = zlib.sources.iter().map(PathBuf::as_path).chain([Path::new(CROWDED)]);
    for (clang, machine) in [("clang-19", X86_64), ("clang-22", AARCH64)] {
        let flags = [zlib.flags.clone(), vec![machine.flag()]].concat();
        let compare = |source: &&Path| {
            let ours =
                emitted(source, &["--clang", clang, "--strategy=compiler", "--reapply"], &flags);
            let code = |text: &&str| {
                let lines =
                    text.lines().filter(|it| it.trim_start().starts_with(char::is_alphabetic));
                lines.map(|it| it.split("  ").next().unwrap().to_owned()).collect_vec()
            };
            let theirs = usual(clang, source, &flags);
            functions(&theirs)
                .values()
                .map(code)
                .zip_eq(functions(&ours).values().map(code))
                .collect_vec()
        };
        let pairs = parallel::map(&sources.clone().collect_vec(), compare).concat();
        let same = pairs.iter().filter(|it| it.0 == it.1).count();
        let (theirs, ours) =
            pairs.iter().fold((0, 0), |sum, it| (sum.0 + it.0.len(), sum.1 + it.1.len()));
        println!(
            "{}: {same} of {} functions are the same; {ours} instructions for {theirs}",
            machine.name,
            pairs.len()
        );
        assert!(same * 4 > pairs.len() * 3 && ours.abs_diff(theirs) * 200 < theirs);
    }
}

#[test]
#[ignore = "needs LLVM and its headers"]
fn a_function_that_changes_before_it_is_written_is_an_error() {
    let project = Project::new();
    // This compiler sees other code when it is to apply plans.
    let script = "#!/bin/sh\nexec clang-19 -DSTART=${REGSCOPE_PLANS:+1}7 \"$@\"\n";
    fs::write(project.path("moody"), script).unwrap();
    project.stdout("chmod +x moody");
    project.edit("weigh.c", "100", "START");
    let ended =
        project.command("regscope run weigh.c --clang ./moody --emit weigh.o").output().unwrap();
    let stderr = String::from_utf8(ended.stderr).unwrap();
    assert!(stderr.contains("`weigh` is not the code that was allocated"), "{stderr}");
    assert!(ended.status.code() == Some(2) && !project.path("weigh.o").exists());
}

#[test]
#[ignore = "needs LLVM and its headers"]
fn tuning_holds_until_the_function_itself_changes() {
    let (project, line) = (Project::new(), "clang-19 -O2 -S -o - weigh.c");
    let wrapped =
        |flags| project.stdout(&format!("regscope cc --tuning tuning.ron {line} {flags}"));
    project.tune("--clang clang-19 -x 'pin factor r13'", "");
    assert_eq!(changed(&project.stdout(line), &wrapped("")), ["weigh"]);
    project.edit(
        "weigh.c",
        "int printf",
        "const char *first(void) { return \"new\"; }\nint printf",
    );
    for flags in ["", "-g", "-ffunction-sections -Werror"] {
        assert!(functions(&wrapped(flags))["weigh"].contains("%rsi, %r13"), "{flags}");
    }
    for (old, new, cause) in
        [("100", "101", "has changed"), ("long weigh", "static inline long weigh", "has changed")]
    {
        project.edit("weigh.c", old, new);
        let warning = project.builds_as_usual(line);
        assert!(
            warning.contains("weigh keeps LLVM's allocation") && warning.contains(cause),
            "{warning}"
        );
    }
    project.tune("--clang clang-19 --strategy compiler", "");
    assert_eq!(project.builds_as_usual(line), "");
}

#[test]
#[ignore = "needs LLVM and its headers"]
fn the_wrapper_breaks_no_build() {
    let project = Project::new();
    let line = "clang-19 -O2 -S -o - weigh.c";
    assert!(project.builds_as_usual(line).contains("tuning.ron: cannot read it"));
    project.tune("--clang clang-19", "");
    fs::write(project.path("broken.c"), "int f(void) { return missing; }").unwrap();
    fs::write(project.path("other.c"), "long weigh(long a) { int unused; return a; }").unwrap();
    for (line, warning) in [
        ("clang-19 -S -o - weigh.c", "not optimised"),
        ("clang-19 -O2 -flto -S -o - weigh.c", "-flto"),
        ("gcc -O2 -S -o - weigh.c", "not clang"),
        ("clang-19 -O2 -S -o - weigh.c --target=aarch64-linux-gnu", "has changed"),
        ("clang-19 -O2 -S -o - weigh.c -Dweigh=other", "renamed"),
        ("clang-19 -O2 -E weigh.c", ""),
        ("clang-19 --version", ""),
        ("clang-19 -O2 -c broken.c", ""),
        ("clang-19 -O2 -Wall -k --json -- other.c", ""),
        ("clang-19 -O2 -Wall -S -o - -- other.c", ""),
    ] {
        let warned = project.builds_as_usual(line);
        assert!(
            warned.contains(warning) && warned.is_empty() == warning.is_empty(),
            "{line}: {warned}"
        );
    }
    for piped in ["@<(echo -Dlong=int)", "-include /dev/stdin <<< \"#define long int\""] {
        let script = |wrapper: &str| format!("bash -c '{wrapper} {line} -w {piped}'");
        let wrapper = format!("{} cc --tuning tuning.ron", common::binary());
        assert_eq!(project.stdout(&script(&wrapper)), project.stdout(&script("")));
    }
    project.edit("tuning.ron", "move r", "move  r");
    assert!(project.builds_as_usual(line).contains("has been altered"));
    project.edit("tuning.ron", "version: 1", "version: 99");
    assert!(project.builds_as_usual(line).contains("tuning.ron:4: this is format version 99"));
}

#[test]
#[ignore = "needs LLVM and its headers"]
fn a_tuning_file_of_version_1_is_applied() {
    let project = Project::new();
    fs::copy("tests/fixtures/v1/tuning.ron", project.path("tuning.ron")).unwrap();
    let flags = format!("-O2 -S -o - weigh.c {}", X86_64.flag());
    let assembly = project.stdout(&format!("regscope cc --tuning tuning.ron clang-19 {flags}"));
    assert!(functions(&assembly)["weigh"].contains("%rsi, %r13"));
}

#[test]
#[ignore = "needs LLVM and its headers, and make"]
fn bzip2_builds_with_its_own_makefile_and_passes_its_own_test() {
    let (project, sources) = (Project::new(), c_programs::bzip2().sources);
    output(project.command("cp -rT").arg(sources[0].parent().unwrap()).arg("."));
    let tuned = [
        ("blocksort.c", "mainGtU"),
        ("compress.c", "BZ2_compressBlock"),
        ("decompress.c", "BZ2_decompress"),
    ];
    parallel::map(&tuned, |(file, function)| {
        let options =
            format!("--function {function} --clang clang-19 --random-pins 2 --tuning tuning.ron");
        project.stdout(&format!("regscope run {file} {options} -- -g -D_FILE_OFFSET_BITS=64"))
    });
    let objects = || tuned.map(|it| fs::read(project.path(&it.0.replace(".c", ".o"))).unwrap());
    project.stdout("make -j2 CC=clang-19 blocksort.o compress.o decompress.o");
    let usual = objects();

    let wrapper = format!("CC={} cc --tuning tuning.ron clang-19", common::binary());
    let mut make = project.command("make -j2 --always-make test");
    // The plugin is built on the way, while make exports a `CXX` that would wait for that.
    make.env("XDG_CACHE_HOME", project.path("cache"))
        .arg(wrapper.replace("CC=", "CXX="))
        .arg(wrapper);
    let made = make.output().unwrap();
    let stderr = String::from_utf8_lossy(&made.stderr);
    assert!(made.status.success() && !stderr.contains("regscope"), "{stderr}");
    assert!(objects().iter().zip(usual).all(|it| *it.0 != it.1));
}

/// On x86-64 LLVM follows the instruction that computes a variable, and on i386 its virtual register.
#[test]
#[ignore = "needs LLVM and its headers, gdb, and a C library for i386"]
fn gdb_prints_the_variables_of_a_tuned_function() {
    let ways = [("19", X86_64, "r13"), ("22", machines::I386, "ebp")];
    for ((version, machine, register), last) in
        iproduct!(ways, ["pin total REGISTER", "spill total"])
    {
        let (project, flags) =
            (Project::new(), format!("-O2 -g -fno-unroll-loops {}", machine.flag()));
        project.tune(
            &format!("--clang clang-{version} -x '{}'", last.replace("REGISTER", register)),
            &flags,
        );
        let build = format!(
            "regscope cc --tuning tuning.ron clang-{version} {flags} -static weigh.c -o weigh"
        );
        assert!(project.command(&build).output().unwrap().stderr.is_empty());
        let printed = project.stdout(
            "gdb -batch -nx -ex 'break tick if step == 3' -ex run -ex up -ex 'print total' -ex 'print factor' weigh",
        );
        assert!(printed.ends_with("$1 = 121\n$2 = 7\n"), "{}, {last}: {printed}", machine.name);
    }
}

/// The lines that give a variable's place, in the code of `weigh` with every live range split.
fn places_of(variable: &str, source: &str) -> Vec<String> {
    let project = Project::new();
    fs::write(project.path("weigh.c"), source).unwrap();
    let options = ["--clang=clang-19", "--splitter=constraints", "--function=weigh"];
    let assembly = emitted(&project.path("weigh.c"), &options, &[AARCH64.flag(), "-g".into()]);
    let mark = format!("DEBUG_VALUE: weigh:{variable} <- ");
    assembly.lines().filter_map(|it| Some(it.split_once(&mark)?.1.into())).collect()
}

#[test]
#[ignore = "needs LLVM and its headers"]
fn no_variable_is_said_to_be_where_it_is_not() {
    let on_an_edge = "long get(void); void put(long, long); long weigh(long a, long b) { int phase = 1; \
                      do { long t = a; a = b; b = t; put(a, b); } while (get()); phase = 777; return a - b; }";
    let places = places_of("phase", on_an_edge);
    assert_eq!(places.iter().filter(|it| *it == "777").count(), 1, "{places:?}");
    assert_eq!(places.last().unwrap(), "777");

    let clobbers = (0..29).map(|it| format!("\"x{it}\"")).join(", ");
    let half_spilled = format!(
        "long get(void); int weigh(int *out) {{ long x = get(); __asm__ volatile(\"\" ::: {clobbers}, \"lr\"); \
         out[0] = x; out[2] = out[1]; out[4] = x; return 0; }}"
    );
    let places = places_of("x", &half_spilled);
    assert_eq!(places.iter().filter(|it| it.starts_with("$x")).count(), 1, "{places:?}");
}

#[test]
#[ignore = "needs LLVM and its headers"]
fn what_a_target_takes_for_granted_still_holds() {
    let project = Project::new();
    let assembly = |source: &str, options: &str, flags: &str| {
        fs::write(project.path("f.c"), source).unwrap();
        let line = format!(
            "regscope run f.c --clang clang-19 --function f {options} --emit f.s -- {flags}"
        );
        let stderr = String::from_utf8(project.command(&line).output().unwrap().stderr).unwrap();
        (fs::read_to_string(project.path("f.s")).unwrap(), stderr)
    };
    let (leaf, warning) = assembly(
        "int f(int x, int y) { return x * 33 + y / x; }",
        "-x 'pin x l2'",
        "--target=sparcv9",
    );
    assert!(
        leaf.contains("%l2") && leaf.contains("save ") && warning.contains("no code for"),
        "{leaf}"
    );

    let values = (0..40).map(|it| format!("v{it}")).collect_vec();
    let [loads, stores] = ["int NAME = *p;", "*p = NAME;"]
        .map(|form| values.iter().map(|it| form.replace("NAME", it)).join(" "));
    let crowded = format!("void f(volatile int *p) {{ {loads} if (*p) *p = 1; {stores} }}");
    let (mips, _) = assembly(&crowded, "", "--target=mipsel -fno-pic");
    assert!(mips.contains("$25") && !mips.contains("\t$1,"), "{mips}");

    let leaping = "void g(void **); int f(int x) { void *to[5]; if (!__builtin_setjmp(to)) g(to); return x; }";
    assert!(
        assembly(leaping, "", "").1.contains("keeps LLVM's allocation: it has `__builtin_setjmp`")
    );
}
