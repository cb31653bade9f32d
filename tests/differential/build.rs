//! One case on one target with one version of LLVM: built both ways, and compared.

use std::fmt;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use itertools::iproduct;

use crate::case::{Case, Check, Expect};
use crate::common::emit::{self, BEST, Functions, Route, WAYS, build, shown};
use crate::common::machines::{AARCH64, BUILT_IN, Behaviour, Machine, X86_64};

const PROGRAMS: &str = "tests/llvm/programs";
/// Only ends a program that is failing anyway.
const PATIENCE: Duration = Duration::from_secs(20);

#[derive(Clone, Copy, PartialEq)]
enum Language {
    C,
    Cpp,
    Rust,
    MachineIr,
}

pub struct Build<'a> {
    case: &'a Case,
    check: Check,
    version: u32,
    pub route: Route,
    way: &'static str,
    folder: PathBuf,
}

impl Build<'_> {
    /// Unless they are to be `thorough`, the ways take turns. So do the versions, except for the plugin
    /// on our own programs and the two commonest targets.
    pub fn all(cases: &[Case], is_thorough: bool) -> Vec<Build<'_>> {
        let mut builds = Vec::new();
        let pairs = cases.iter().flat_map(|it| iproduct!([it], &it.checks));
        for (turn, (case, &check)) in pairs.enumerate() {
            let is_foremost = !case.is_shared && matches!(check, Check::Runs(X86_64 | AARCH64));
            let versions = case.versions.iter().copied().enumerate();
            let mut add = |route, version, way, is_due| {
                let folder = Path::new(env!("CARGO_TARGET_TMPDIR"))
                    .join(format!("differential/{}", builds.len()));
                let build = Build { case, check, version, route, way, folder };
                builds.extend((build.is_possible() && (is_due || is_thorough)).then_some(build));
            };
            for (route, (at, version), way) in
                iproduct!([Route::Plugin, Route::Restart], versions.clone(), 0..WAYS.len())
            {
                let is_due = way == (turn + at) % WAYS.len()
                    && (route == Route::Plugin && is_foremost
                        || at == turn / 2 % case.versions.len());
                add(route, version, WAYS[way], is_due);
            }
            for (at, version) in versions {
                let is_due = turn.is_multiple_of(5) && at == turn % case.versions.len();
                add(Route::Plugin, version, BEST, is_due);
            }
        }
        builds
    }

    fn is_possible(&self) -> bool {
        match (self.route, self.check) {
            (Route::Plugin, _) => self.language() != Language::MachineIr,
            (Route::Restart, _) if self.case.is_shared => false,
            (Route::Restart, Check::Runs(machine)) => BUILT_IN.contains(&machine),
            (Route::Restart, _) => true,
        }
    }

    pub fn check(&self) -> Result<Functions, String> {
        _ = fs::remove_dir_all(&self.folder);
        fs::create_dir_all(&self.folder).unwrap();
        if self.case.suffix.is_some() {
            fs::copy(Path::new(PROGRAMS).join(self.case.file), self.source()).unwrap();
        }
        let expected = self.ordinary().map_err(|it| format!("the ordinary build fails: {it}"))?;
        let functions =
            self.ours(expected).map_err(|it| format!("{it}\n  {}", shown(&self.regscope())))?;
        fs::remove_dir_all(&self.folder).unwrap();
        Ok(functions)
    }

    /// What the compiler's own program does, if it is to be run.
    fn ordinary(&self) -> Result<Option<Behaviour>, String> {
        match self.check {
            Check::Runs(machine) => {
                build(&mut self.compiler())?;
                let behaviour = self.link_and_run(machine, "ordinary")?;
                match behaviour.is_success() && !behaviour.output.is_empty() {
                    true => Ok(Some(behaviour)),
                    false => Err(format!("it {behaviour} after {:?}", behaviour.output)),
                }
            }
            Check::Assembly(_, property) => {
                build(&mut self.compiler())?;
                property.check(&self.code("ordinary")).map(|()| None)
            }
            Check::MachineIr(_) => Ok(None),
        }
    }

    fn ours(&self, expected: Option<Behaviour>) -> Result<Functions, String> {
        let functions =
            emit::run(&mut self.regscope(), &self.output("ours")).map_err(|it| it.to_string())?;
        match self.check {
            Check::Runs(machine) => {
                let behaviour = self.link_and_run(machine, "ours")?;
                behaviour.difference(&expected.unwrap()).map_or(Ok(()), Err)?
            }
            Check::Assembly(_, property) | Check::MachineIr(property) => {
                property.check(&self.code("ours"))?
            }
        }
        let must_allocate = match self.case.expect {
            Expect::Allocated => true,
            Expect::AllocatedByPlugin => self.route == Route::Plugin,
            Expect::Emitted => false,
        };
        // What `best` finds depends on its time, and LLVM cannot carry out quite all of it.
        match must_allocate && self.way != BEST && !functions.left.is_empty() {
            true => Err(functions.left.join("\n    ")),
            false => Ok(functions),
        }
    }

    fn language(&self) -> Language {
        match self.source().extension().unwrap().to_str().unwrap() {
            "c" | "i" => Language::C,
            "rs" => Language::Rust,
            "mir" => Language::MachineIr,
            _ => Language::Cpp,
        }
    }

    fn source(&self) -> PathBuf {
        match self.case.suffix {
            Some(suffix) => self.folder.join(self.case.file).with_extension(suffix),
            None => Path::new(PROGRAMS).join(self.case.file),
        }
    }

    fn output(&self, name: &str) -> PathBuf {
        self.folder.join(name).with_extension(match self.check {
            Check::Runs(_) => "o",
            Check::Assembly(..) => "s",
            Check::MachineIr(_) => "mir",
        })
    }

    fn code(&self, name: &str) -> String {
        fs::read_to_string(self.output(name)).unwrap()
    }

    fn triple(&self) -> &'static str {
        match self.check {
            Check::Runs(machine) => machine.triple,
            Check::Assembly(triple, _) => triple,
            Check::MachineIr(_) => "mir",
        }
    }

    fn clang_flags(&self) -> Vec<String> {
        let own = self.case.flags.split_whitespace().map(String::from);
        [format!("--target={}", self.triple())].into_iter().chain(own).collect()
    }

    fn mentions(&self, text: &str) -> bool {
        fs::read_to_string(self.source()).unwrap().contains(text)
    }

    fn rustc_flags(&self) -> Vec<String> {
        let kind = (!self.mentions("\nfn main(")).then_some("--crate-type=lib");
        let usual = ["-O", "--edition=2021", "-Ccodegen-units=1", "-Cdebuginfo=line-tables-only"];
        usual
            .into_iter()
            .chain(kind)
            .chain(self.case.flags.split_whitespace())
            .map(String::from)
            .collect()
    }

    /// For Rust it also writes the LLVM IR that regscope reads without its plugin.
    fn compiler(&self) -> Command {
        let (source, output) = (self.source(), self.output("ordinary"));
        let mut command;
        match self.language() {
            Language::C | Language::Cpp => {
                command = Command::new(format!("clang-{}", self.version));
                let stage = if matches!(self.check, Check::Runs(_)) { "-c" } else { "-S" };
                command.args(["-O2", stage]).args(self.clang_flags()).arg("-o").arg(output);
            }
            Language::Rust => {
                command = Command::new("rustc");
                let ir = self.folder.join("subject.ll");
                command.args(self.rustc_flags()).arg("--out-dir").arg(&self.folder);
                let kind = if matches!(self.check, Check::Runs(_)) { "obj" } else { "asm" };
                command.arg(format!("--emit=llvm-ir={},{kind}={}", ir.display(), output.display()));
            }
            Language::MachineIr => {
                command = Command::new(format!("llc-{}", self.version));
                let text = fs::read_to_string(&source).unwrap();
                let run_line = text.lines().next().unwrap().split(' ');
                command.args(run_line.filter(|it| it.starts_with('-') && it.contains('=')));
                command.args(["-verify-machineinstrs", "-filetype=obj", "-o"]).arg(output);
            }
        }
        command.arg(source);
        command
    }

    fn regscope(&self) -> Command {
        let (input, tool, flags) = match self.language() {
            Language::C | Language::Cpp => (self.source(), "clang", self.clang_flags()),
            Language::Rust if self.route == Route::Plugin => {
                (self.source(), "llc", self.rustc_flags())
            }
            Language::Rust => (self.folder.join("subject.ll"), "llc", Vec::new()),
            Language::MachineIr => (self.source(), "llc", Vec::new()),
        };
        let options = format!("--{tool}={tool}-{} {}", self.version, self.way);
        let options: Vec<String> = options.split(' ').map(String::from).collect();
        emit::command(self.route, &input, &self.output("ours"), &options, &flags)
    }

    fn link_and_run(&self, machine: Machine, name: &str) -> Result<Behaviour, String> {
        let (object, program) = (self.output(name), self.folder.join(name));
        let driver = |name| Path::new(PROGRAMS).join(name);
        let mut linker = match self.language() {
            Language::C => machine.linker("gcc", &[object], &program),
            Language::Cpp => machine.linker("g++", &[object], &program),
            Language::MachineIr => machine.linker("gcc", &[driver("mir_main.c"), object], &program),
            Language::Rust => {
                // rustc puts an archive before the standard library, but an object file after it.
                let archive = self.folder.join(format!("lib{name}.a"));
                build(Command::new("ar").arg("rcs").args([archive, object]))?;
                let mut rustc = Command::new("rustc");
                let main =
                    if self.mentions("fn main(") { "rust_no_main.rs" } else { "rust_main.rs" };
                rustc.arg(driver(main)).args(self.case.flags.split_whitespace());
                rustc.arg(format!("-lstatic={name}")).arg("-L").arg(&self.folder);
                rustc.args(["-Cstrip=debuginfo", "-o"]).arg(&program);
                rustc
            }
        };
        build(&mut linker).map_err(|error| format!("it does not link: {error}"))?;
        Ok(machine.run(&program, &[], PATIENCE))
    }
}

impl fmt::Display for Build<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let source = self.source();
        let name = source.file_name().unwrap().display();
        write!(f, "{name} {} LLVM {} {:?} {}", self.triple(), self.version, self.route, self.way)?;
        self.case.flags.split_whitespace().try_for_each(|it| write!(f, " {it}"))
    }
}
