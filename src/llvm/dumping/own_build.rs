//! The user's own command, with and without what makes it print its dumps.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Arc;

use itertools::Itertools;
use tempfile::TempDir;

use super::dependencies::prerequisites;
use super::noise::length_of_verbose_part;
use super::{BANNER, Dumped, PRINTING, WHOLE_MASKS, target};
use crate::alloc::Control;
use crate::assembly::AssemblyFile;
use crate::llvm::build::{
    NO_COVERAGE, SELF_CONTAINED, clang_for, compile_command, has_coverage, llc_command,
};
use crate::llvm::tool::{Failure, Output, Tool, run};
use crate::llvm::{FileType, RustcCall, SOURCES, Tools, has_extension, is_rust, plugin, rustc};

const RULES: &str = "rules.d";

/// With this, x86 too says which virtual register has each variable. Otherwise it refers to
/// instructions and phis, by numbers that a dump does not always have.
const NAMED_REGISTERS: (&str, &str) = ("experimental-debug-variable-locations", "false");

#[derive(Clone, Copy, PartialEq)]
pub enum Family {
    Clang,
    Llc,
    Rustc,
}

impl Family {
    pub fn of(path: &Path) -> Family {
        match path {
            _ if is_rust(path) => Family::Rustc,
            _ if has_extension(path, &SOURCES) => Family::Clang,
            _ => Family::Llc,
        }
    }

    /// The words that give an option to its LLVM.
    pub fn passing(self, option: &str) -> Vec<String> {
        match self {
            Family::Clang => vec!["-mllvm".into(), option.into()],
            Family::Llc => vec![option.into()],
            Family::Rustc => vec![format!("-Cllvm-args={option}")],
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Family::Clang => "clang",
            Family::Llc => "llc",
            Family::Rustc => "rustc",
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum DebugInfo {
    Full,
    Lines,
    AsGiven,
}

impl DebugInfo {
    /// The most telling first.
    pub const ALL: [DebugInfo; 3] = [DebugInfo::Full, DebugInfo::Lines, DebugInfo::AsGiven];

    pub fn option(self, family: Family) -> Option<&'static str> {
        match (self, family) {
            (DebugInfo::AsGiven, _) => None,
            (DebugInfo::Full, _) => Some("-g"),
            (DebugInfo::Lines, Family::Rustc) => Some("-Cdebuginfo=line-tables-only"),
            (DebugInfo::Lines, _) => Some("-gline-tables-only"),
        }
    }

    /// What is lost if this is the most that leaves the code alone.
    fn caveat(self) -> Option<&'static str> {
        match self {
            DebugInfo::Full => None,
            DebugInfo::Lines => Some(
                "-g would change the code, so the variables have no names; `-- -g` shows that code",
            ),
            DebugInfo::AsGiven => {
                Some("debug information would change the code, so there are no names or lines")
            }
        }
    }
}

/// What we add to the user's command, beside printing, and that might change the code.
#[derive(Clone, Copy)]
pub struct Additions<'a> {
    pub plugin: Option<&'a Path>,
    pub debug: DebugInfo,
}

/// The user's command, which writes assembly to standard output.
pub struct OwnBuild<'a> {
    pub family: Family,
    pub tool: Tool,
    arguments: Vec<OsString>,
    input: Vec<u8>,
    pub function: Option<&'a str>,
    pub takes_our_debug_options: bool,
    pub is_optimised: bool,
    rustc_call: Option<Arc<RustcCall>>,
    /// For the list of the files that the compiler reads.
    scratch: TempDir,
    control: &'a Control,
}

impl<'a> OwnBuild<'a> {
    pub fn new(
        path: &Path,
        function: Option<&'a str>,
        tools: &Tools,
        control: &'a Control,
    ) -> Result<Self, Failure> {
        let mut words = tools.options.iter().map(|it| it.to_string_lossy());
        let mut has_debug_choice = words.clone().any(|it| it.starts_with("-g"));
        let mut is_optimised = words.rfind(|it| it.starts_with("-O")).is_none_or(|it| it != "-O0");
        let or_compiler = |own: &Option<PathBuf>| tools.compiler.clone().or(own.clone());
        let (family, tool, command, input);
        if is_rust(path) {
            (family, tool) = (Family::Rustc, rustc::find(tools, control)?);
            (command, input) = (rustc::command(&tool, path, tools)?, Vec::new());
            let options =
                rustc::Options::new(&command.get_args().map(OsString::from).collect_vec());
            has_debug_choice = options.value("debuginfo").is_some();
            is_optimised = options.value("opt-level").is_some_and(|it| it != "0");
        } else if has_extension(path, &SOURCES) {
            let tools = Tools { clang: or_compiler(&tools.clang), ..tools.clone() };
            (family, tool) = (Family::Clang, clang_for(&tools).map_err(|it| blame(it, &tools))?);
            (command, input) = (compile_command(&tool, path, &[], &tools), Vec::new());
        } else {
            let tools = Tools { llc: or_compiler(&tools.llc), ..tools.clone() };
            (command, input) =
                llc_command(path, &tools, control).map_err(|it| blame(it, &tools))?;
            let llc = Tool::at(Path::new(command.get_program())).ok_or("cannot run llc")?;
            (family, tool, has_debug_choice) = (Family::Llc, llc, true);
        }
        Ok(OwnBuild {
            family,
            tool,
            arguments: command.get_args().map(OsString::from).collect(),
            input,
            function,
            takes_our_debug_options: !has_debug_choice,
            is_optimised,
            rustc_call: tools.rustc_call.clone(),
            scratch: tempfile::tempdir()?,
            control,
        })
    }

    pub fn plain(&self) -> Result<Output, Failure> {
        self.run(self.command(), self.control)
    }

    /// The only function that the compiler is asked to print.
    pub fn symbol(&self) -> Option<&str> {
        self.function.filter(|it| !it.contains([',', ' ']))
    }

    pub fn dumping(&self, additions: Additions, control: &Control) -> Result<Output, Failure> {
        let mut command = self.printing(&PRINTING, additions.plugin);
        command.args(additions.debug.option(self.family));
        let rules = self.scratch.path().join(RULES);
        match self.family {
            Family::Clang => command.args(["-Qunused-arguments", "-MMD", "-MF"]).arg(rules),
            Family::Rustc => {
                command.arg(OsString::from_iter(["--emit=dep-info=".as_ref(), rules.as_os_str()]))
            }
            Family::Llc => &mut command,
        };
        let can_choose = self.tool.version >= 14
            && !self.arguments.iter().any(|it| it.to_string_lossy().contains(NAMED_REGISTERS.0));
        let choice = format!("-{}={}", NAMED_REGISTERS.0, NAMED_REGISTERS.1);
        self.tell_llvm(can_choose.then_some(&*choice), &mut command);
        self.run(command, control)
    }

    /// With only the plugin's dump of each function.
    pub fn listing(&self, plugin: &Path) -> Result<Output, Failure> {
        let mut command = self.printing(&[WHOLE_MASKS], Some(plugin));
        self.reach_greedy(&mut command);
        command.args((self.family == Family::Llc).then_some("-filetype=null"));
        command.env("REGSCOPE_UNTRACED", "1");
        self.run(command, self.control)
    }

    /// To the file that the user wants, with the plugin, and a variable that gives that its task.
    pub fn finishing(
        &self,
        file_type: FileType,
        plugin: &Path,
        (variable, value): (&str, &Path),
    ) -> Result<Output, Failure> {
        if self.family == Family::Clang && has_coverage(&self.arguments) {
            return Err(NO_COVERAGE.into());
        }
        let [for_assembly, for_object] = match self.family {
            Family::Clang => ["-S", "-c"],
            Family::Llc => ["-filetype=asm", "-filetype=obj"],
            Family::Rustc => ["--emit=asm=-", "--emit=obj=-"],
        };
        let mut command = self.tool.command();
        command.args(self.arguments.iter().filter(|it| *it != for_assembly));
        command.arg(if file_type == FileType::Object { for_object } else { for_assembly });
        self.reach_greedy(&mut command);
        self.load(plugin, command.env(variable, value));
        self.run(command, self.control)
    }

    /// So that the build makes one file of machine code, by way of greedy, whatever the user's options.
    fn reach_greedy(&self, command: &mut Command) {
        if self.family == Family::Clang {
            command.args(SELF_CONTAINED).arg("-Qunused-arguments");
        }
        self.tell_llvm((!self.is_optimised).then_some("-optimize-regalloc"), command);
    }

    fn printing(&self, options: &[&str], plugin: Option<&Path>) -> Command {
        let filter = self.symbol().map(|it| format!("-filter-print-funcs={it}"));
        let mut command = self.command();
        if self.family == Family::Clang {
            command.arg("-v");
        }
        self.tell_llvm(options.iter().copied().chain(filter.as_deref()), &mut command);
        plugin.into_iter().for_each(|it| self.load(it, &mut command));
        command
    }

    fn tell_llvm<'o>(&self, options: impl IntoIterator<Item = &'o str>, command: &mut Command) {
        command.args(options.into_iter().flat_map(|it| self.family.passing(it)));
    }

    fn load(&self, plugin: &Path, command: &mut Command) {
        let joined = |option: &str| OsString::from_iter([option.as_ref(), plugin.as_os_str()]);
        match self.family {
            Family::Clang => command.arg(joined("-fplugin=")),
            Family::Llc => command.arg(joined("-load=")),
            Family::Rustc => command.env("LD_PRELOAD", preloading(plugin)),
        };
    }

    fn command(&self) -> Command {
        let mut command = self.tool.command();
        command.args(&self.arguments);
        // The comments mark where each function begins and ends.
        command.args((self.family == Family::Clang).then_some("-fverbose-asm"));
        command
    }

    fn run(&self, mut command: Command, control: &Control) -> Result<Output, Failure> {
        command.args((self.family == Family::Clang).then_some("-fno-crash-diagnostics"));
        let scraps = (self.family == Family::Rustc).then(tempfile::tempdir).transpose()?;
        if let Some(folder) = &scraps {
            command.arg("--out-dir").arg(folder.path());
        }
        if let Some(call) = &self.rustc_call {
            let is_ours = |name: &OsString| command.get_envs().any(|it| it.0 == name);
            let theirs =
                call.environment.iter().filter(|it| !is_ours(&it.0)).cloned().collect_vec();
            command.envs(theirs).current_dir(&call.directory);
        }
        run(&mut command, &self.input, control)
    }

    fn dependencies(&self) -> Vec<PathBuf> {
        let rules = std::fs::read_to_string(self.scratch.path().join(RULES)).unwrap_or_default();
        let folder = self.rustc_call.as_ref().map_or(Path::new(""), |it| it.directory.as_ref());
        prerequisites(&rules).iter().map(|it| folder.join(it)).collect()
    }

    pub fn dumped(&self, output: Output, additions: Additions, untraced: Option<String>) -> Dumped {
        let Output { stdout, stderr: mut text } = output;
        let target = match self.family {
            Family::Clang => target::of_clang(&text),
            Family::Llc => target::of_llc(&self.arguments, &self.input, self.function),
            Family::Rustc => rustc::Options::new(&self.arguments).target(&self.tool),
        };
        if self.family == Family::Clang {
            text.drain(..length_of_verbose_part(&text));
        } else if self.hides_main(&String::from_utf8_lossy(&stdout)) {
            let is_of_main = |dump: &&str| dump.contains("\n# Machine code for function main:");
            text = text.split(BANNER).filter(|it| !is_of_main(it)).join(BANNER);
        }
        // llc and the dynamic loader only warn of a library that they cannot load.
        let is_ignored = !text.contains(plugin::TRACE_MARK) && text.contains(" (greedy) ***");
        let ignored =
            is_ignored.then(|| format!("{} does not load the plugin", self.family.name()));
        let caveat = additions.debug.caveat().filter(|_| self.takes_our_debug_options);
        let caveats = caveat.map(String::from).into_iter().collect();
        let compiler = Some(self.tool.path.clone());
        Dumped {
            assembly: Arc::new(AssemblyFile::new(stdout)),
            debug_option: additions.debug.option(self.family),
            dependencies: self.dependencies(),
            caveats,
            untraced: untraced.or(ignored),
            target,
            compiler,
            ..Dumped::of(text)
        }
    }
}

/// The search for a tool knows only the tool's own option.
fn blame(mut failure: Failure, tools: &Tools) -> Failure {
    if tools.compiler.is_some() {
        for option in ["though --clang", "though --llc"] {
            failure.cause = failure.cause.replace(option, "though --compiler");
        }
    }
    failure
}

/// The plugin, after whatever the user preloads.
fn preloading(plugin: &Path) -> OsString {
    let mut libraries = std::env::var_os("LD_PRELOAD").unwrap_or_default();
    libraries.extend([" ".as_ref(), plugin.as_os_str()]);
    libraries
}
