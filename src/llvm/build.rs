//! One module's way through llc, which can be stopped at a pass and taken up again.

use std::ffi::OsString;
use std::path::Path;
use std::process::Command;

use itertools::Itertools;

use super::options::{self, Subtarget};
use super::repair::repaired;
use super::tool::{Failure, Output, Tool, VERSIONS, number_after, run};
use super::{SOURCES, Tools, has_extension};
use crate::alloc::Control;

/// What we emit is one file of finished code.
pub(super) const SELF_CONTAINED: [&str; 3] =
    ["-fno-lto", "-fno-whole-program-vtables", "-gno-split-dwarf"];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum FileType {
    MachineIr,
    Assembly,
    Object,
}

impl FileType {
    /// What an output's name asks for.
    pub fn of(path: &Path) -> FileType {
        if has_extension(path, &["s", "S", "asm"]) {
            FileType::Assembly
        } else if has_extension(path, &["o", "obj"]) {
            FileType::Object
        } else {
            FileType::MachineIr
        }
    }
}

/// How far the input had come when we got it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Stage {
    Ir,
    /// Machine IR in SSA form, from anywhere after instruction selection.
    Selected,
    /// Machine IR that lacks at most the passes that leave SSA form, which do no harm twice.
    Machine,
}

#[derive(Clone, Debug)]
pub struct Build {
    input: Vec<u8>,
    stage: Stage,
    llc: Tool,
    subtarget: Subtarget,
    /// The user's, for llc.
    options: Vec<OsString>,
    /// The clang that made the input, and its options.
    clang: Option<(Tool, Vec<OsString>)>,
    /// Ours, for whichever of the two generates code.
    switches: Vec<&'static str>,
    stops_before_coalescer: bool,
}

impl Build {
    /// Of source or LLVM IR, with its machine IR as greedy would receive it.
    pub fn compile(
        path: &Path,
        tools: &Tools,
        control: &Control,
    ) -> Result<(Build, String), Failure> {
        if !has_extension(path, &SOURCES) {
            return Build::first_to_stop(std::fs::read(path)?, Stage::Ir, tools, control);
        }
        let clang = clang_for(tools)?;
        let mut command = compile_command(&clang, path, &["-gline-tables-only"], tools);
        let ir = run(command.args(SELF_CONTAINED).arg("-emit-llvm"), &[], control)?;
        let for_llc = Tools { options: options::translated(&tools.options), ..tools.clone() };
        let (build, mir) = Build::first_to_stop(ir.stdout, Stage::Ir, &for_llc, control)?;
        Ok((Build { clang: Some((clang, tools.options.clone())), ..build }, mir))
    }

    /// Of machine IR in SSA form, with what it is before the coalescer.
    pub fn leave_ssa(
        mir: &str,
        stage: Stage,
        tools: &Tools,
        control: &Control,
    ) -> Result<(Build, String), Failure> {
        Build::first_to_stop(repaired(mir).into_bytes(), stage, tools, control)
    }

    /// Of machine IR before the coalescer, with the likeliest llc that reads it.
    pub fn of_machine_ir(mir: &str, tools: &Tools, control: &Control) -> Result<Build, Failure> {
        let all = Build::candidates(repaired(mir).as_bytes(), Stage::Machine, tools)?;
        let is_alone = all.len() == 1;
        let reads_it =
            |it: &Build| is_alone || it.llc(&it.input, "mir", &["-run-pass=none"], control).is_ok();
        Ok(all.into_iter().find_or_first(reads_it).expect("there is a candidate"))
    }

    /// The same llc, on the LLVM IR that machine IR carries.
    pub fn of_module(&self, ir: &str) -> Build {
        Build { input: ir.into(), stage: Stage::Ir, ..self.clone() }
    }

    /// The same, each without some optimisations that a restart changes harmlessly.
    pub fn comparable(&self) -> impl Iterator<Item = Build> {
        let with =
            |more| Build { switches: [self.switches.clone(), more].concat(), ..self.clone() };
        self.subtarget.for_comparing().into_iter().map(with)
    }

    /// One for each llc, the likeliest first.
    fn candidates(input: &[u8], stage: Stage, tools: &Tools) -> Result<Vec<Build>, Failure> {
        let text = String::from_utf8_lossy(input);
        let subtarget = Subtarget::of(&text);
        let with = |llc| Build {
            input: input.into(),
            stage,
            llc,
            subtarget: subtarget.clone(),
            options: tools.options.clone(),
            clang: None,
            switches: subtarget.for_restarting(),
            stops_before_coalescer: tools.stops_before_coalescer,
        };
        let all = Tool::candidates("llc", tools.llc.as_deref(), Some(producer(&text)))?;
        Ok(all.into_iter().map(with).collect())
    }

    fn first_to_stop(
        input: Vec<u8>,
        stage: Stage,
        tools: &Tools,
        control: &Control,
    ) -> Result<(Build, String), Failure> {
        let attempt = |mut build: Build| {
            let mut mir = build.machine_ir(control)?;
            // Bitcode tells what it is for only once llc has printed it.
            if stage == Stage::Ir && build.subtarget.triple.is_empty() {
                build.subtarget = Subtarget::of(&mir);
                build.switches = build.subtarget.for_restarting();
                mir = build.machine_ir(control)?;
            }
            Ok((build, mir))
        };
        let attempts = Build::candidates(&input, stage, tools)?.into_iter().map(attempt);
        attempts.find_or_first(Result::is_ok).expect("there is a candidate")
    }

    pub(super) fn llc_tool(&self) -> &Tool {
        &self.llc
    }

    pub(super) fn triple(&self) -> &str {
        &self.subtarget.triple
    }

    /// Whether llc can be run on it from its first pass, so that nothing has been lost.
    pub fn is_whole(&self) -> bool {
        self.stage == Stage::Ir
    }

    /// Whether callers count on the registers that LLVM's allocation of a callee leaves alone.
    pub fn is_interprocedural(&self) -> bool {
        options::sets(&self.options, "-enable-ipra")
    }

    pub fn has_coverage(&self) -> bool {
        self.clang.as_ref().is_some_and(|it| has_coverage(&it.1))
    }

    /// Source and LLVM IR stop where greedy would begin, as their dumps do. A file of machine IR is
    /// taken no further than it must be, so that it keeps its own names.
    fn machine_ir(&self, control: &Control) -> Result<String, Failure> {
        let pass = match self.stage {
            Stage::Ir if !self.stops_before_coalescer => "greedy",
            _ if self.llc.version < 17 => "simple-register-coalescing",
            _ => "register-coalescer",
        };
        Ok(repaired(&self.run(&[&format!("-stop-before={pass}")], control)?.text()))
    }

    /// llc on the input, from where that stands.
    pub fn run(&self, flags: &[&str], control: &Control) -> Result<Output, Failure> {
        let start = match self.stage {
            Stage::Ir => return self.llc(&self.input, "ir", flags, control),
            Stage::Selected => "-start-after=finalize-isel",
            Stage::Machine => "-start-before=phi-node-elimination",
        };
        self.llc(&self.input, "mir", &[flags, &[start, "-verify-machineinstrs"]].concat(), control)
    }

    /// What the compiler makes of the input by itself. Where it can, clang does so, since it knows
    /// all that its options mean.
    pub fn uninterrupted(&self, file_type: FileType, control: &Control) -> Result<Output, Failure> {
        let [for_llc, for_clang] = if file_type == FileType::Object {
            ["-filetype=obj", "-c"]
        } else {
            ["-filetype=asm", "-S"]
        };
        let Some((clang, options)) =
            self.clang.as_ref().filter(|it| it.0.version == self.llc.version)
        else {
            return self.run(&[for_llc], control);
        };
        let mut command = clang.command();
        command.arg("-gline-tables-only").args(options).args(SELF_CONTAINED);
        command.args(["-O2", "-Xclang", "-disable-llvm-passes", "-mno-outline"]);
        command.args(["-fverbose-asm", "-Qunused-arguments", "-w"]);
        command.args((!self.subtarget.has_dwarf_5).then_some("-fno-dwarf-directory-asm"));
        for switch in self.switches.iter().filter(|it| !options::sets(options, it)) {
            command.args(["-mllvm", switch]);
        }
        // On LLVM IR, clang's driver drops the folders that `.incbin` searches.
        for folder in options::include_folders(options, "-I") {
            command.arg("-Xclang").arg(folder);
        }
        run(command.args([for_clang, "-o", "-", "-x", "ir", "-"]), &self.input, control)
    }

    /// llc on machine IR that `flags` say where to take up.
    pub fn resume(&self, mir: &str, flags: &[&str], control: &Control) -> Result<Output, Failure> {
        self.llc(repaired(mir).as_bytes(), "mir", flags, control)
    }

    pub fn assemble(&self, assembly: &str, control: &Control) -> Result<Vec<u8>, Failure> {
        let mut command = self.llc.sibling("llvm-mc")?.command();
        command.args(["-filetype=obj", "-o", "-", &format!("-triple={}", self.subtarget.triple)]);
        command.args(self.subtarget.description());
        // AArch64 assembly does not say which extensions a function has of its own.
        if self.subtarget.is_aarch64() && self.llc.version >= 15 {
            command.arg("-mattr=+all");
        }
        Ok(run(&mut command, assembly.as_bytes(), control)?.stdout)
    }

    fn llc(
        &self,
        input: &[u8],
        language: &str,
        flags: &[&str],
        control: &Control,
    ) -> Result<Output, Failure> {
        run(&mut self.command(language, flags), input, control)
    }

    fn command(&self, language: &str, flags: &[&str]) -> Command {
        let mut command = self.llc.command();
        let usual = self.subtarget.for_llc();
        command.args(["-x", language, "-o", "-"]);
        let usual = usual.iter().map(String::as_str).chain(self.switches.iter().copied());
        command.args(usual.filter(|it| !options::sets(&self.options, it)));
        command.args(flags).args(&self.options);
        command
    }
}

pub(super) const NO_COVERAGE: &str =
    "gcov's counters would go to the wrong file; emit without --coverage";

/// Whether clang puts a path for gcov's counters into the code. That is the object's own, which it
/// is not told.
pub(super) fn has_coverage(options: &[OsString]) -> bool {
    options.iter().any(|it| it == "--coverage" || it == "-coverage" || it == "-fprofile-arcs")
}

pub(super) fn clang_for(tools: &Tools) -> Result<Tool, Failure> {
    let wanted = tools.llc.as_deref().and_then(Tool::at).map(|it| it.version);
    Ok(Tool::candidates("clang", tools.clang.as_deref(), wanted)?.remove(0))
}

/// Those of the options that clang rejects, as it does some of GCC's.
pub fn unknown_options(tools: &Tools) -> Vec<OsString> {
    let Ok(clang) = clang_for(tools) else { return Vec::new() };
    let mut command = clang.command();
    command.args(&tools.options).args(["-fno-color-diagnostics", "-###", "-S", "-x", "c", "-"]);
    let said =
        run(&mut command, &[], &Control::default()).map_or_else(|it| it.output, |it| it.stderr);
    let errors = said.lines().filter(|it| {
        it.contains("error: unknown argument") || it.contains("error: unsupported option")
    });
    errors.filter_map(|it| it.split('\'').nth(1)).map(OsString::from).collect()
}

/// From a source to standard output. The user's options come after ours, and so override them.
pub(super) fn compile_command(clang: &Tool, path: &Path, ours: &[&str], tools: &Tools) -> Command {
    let mut command = clang.command();
    command.args(["-O2", "-fno-color-diagnostics"]).args(ours).args(&tools.options);
    // clang would precompile a header.
    if has_extension(path, &["h", "hh", "hpp", "hxx"]) && !options::sets(&tools.options, "-x") {
        command.args(["-x", if has_extension(path, &["h"]) { "c" } else { "c++" }]);
    }
    // A name that begins with `-` or `@` must not read as an option.
    let is_odd = matches!(path.as_os_str().as_encoded_bytes(), [b'-' | b'@', ..]);
    command.args(["-S", "-o", "-"]).arg(Path::new(if is_odd { "." } else { "" }).join(path));
    command
}

/// llc on a file of LLVM IR, with no option of ours that changes the code, and the input to give it.
pub(super) fn llc_command(
    path: &Path,
    tools: &Tools,
    control: &Control,
) -> Result<(Command, Vec<u8>), Failure> {
    let input = std::fs::read(path)?;
    let mut build = match has_extension(path, &["bc"]) {
        true => Build::first_to_stop(input, Stage::Ir, tools, control)?.0,
        false => Build::candidates(&input, Stage::Ir, tools)?.remove(0),
    };
    build.switches.clear();
    Ok((build.command("ir", &[]), build.input))
}

/// The version of LLVM that most likely wrote the text.
fn producer(text: &str) -> u32 {
    let by_keys = [("\nnoPhis:", 22), ("\nentry_values:", 19), ("\nexposesReturnsTwice:", 14)]
        .into_iter()
        .find(|it| text.contains(it.0));
    number_after(text, "clang version ").or(by_keys.map(|it| it.1)).unwrap_or(*VERSIONS.end())
}
