//! Runs the user's own build, uninterrupted, and has it print the dumps around register allocation.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;

use itertools::{Itertools, iproduct};

use super::assembly::{Assembly, Piece};
use super::build::{clang_for, compile_command, llc_command};
use super::tool::{Failure, Output, Tool, run};
use super::{SOURCES, Tools, compiles, has_extension, plugin, rustc};
use crate::alloc::Control;

/// Passes that a version or a target lacks are passed over.
const PRINTING: [&str; 3] = [
    "-print-regmask-num-regs=-1",
    "-print-before=register-coalescer,simple-register-coalescing",
    "-print-after=register-coalescer,simple-register-coalescing,machine-scheduler,\
     riscv-insert-vsetvli,riscv-dead-defs,greedy,virtregrewriter,prologepilog,prolog-epilog",
];

const BANNER: &str = "# *** IR Dump ";

pub struct Dumped {
    pub text: String,
    /// How what is shown falls short of the user's own build, with names and lines.
    pub caveats: Vec<String>,
    /// Why the text has no trace of greedy's decisions, as a clause.
    pub untraced: Option<String>,
    /// The triple, and then any of `target-cpu=NAME`, `+feature`, `-feature` and
    /// `frame-pointer=none|non-leaf|all`. Empty if even the triple is not known.
    pub target: String,
}

/// Whether `dump` has a compiler for the file.
pub fn can_dump(path: &Path) -> bool {
    compiles(path) || has_extension(path, &["rs"])
}

/// Of source or LLVM IR. A function's name may spare the compiler from printing the others.
pub fn dump(
    path: &Path,
    function: Option<&str>,
    tools: &Tools,
    control: &Control,
) -> Result<Dumped, Failure> {
    let build = OwnBuild::new(path, function, tools, control)?;
    let plugin = match build.is_optimised {
        true => plugin::for_tool(&build.tool, control),
        false => Err("greedy does not run without optimisation".into()),
    };
    let plugins = plugin.as_deref().ok().map(Some).into_iter().chain([None]);
    let debugs =
        if build.takes_our_debug_options { &DebugInfo::ALL[..] } else { &[DebugInfo::AsGiven] };
    let attempts = iproduct!(plugins, debugs).map(|(plugin, &debug)| Additions { plugin, debug });
    let attempts = attempts.collect_vec();
    if let [only] = attempts[..] {
        // The plain build fails with no dumps among its diagnostics.
        let output = build.dumping(only).map_err(|it| build.plain().err().unwrap_or(it))?;
        return Ok(build.dumped(output, only, plugin.clone().err()));
    }

    let (own, first) = std::thread::scope(|scope| {
        let own = scope.spawn(|| build.plain());
        let first = build.dumping(attempts[0]);
        (own.join().expect("it does not panic"), first)
    });
    let own = own?.stdout;
    let later = attempts[1..].iter().map(|&it| build.dumping(it));
    let mut untraced = plugin.clone().err();
    for (position, result) in [first].into_iter().chain(later).enumerate() {
        let (additions, is_last) = (attempts[position], position + 1 == attempts.len());
        let is_faithful = result.as_ref().is_ok_and(|it| build.is_same_code(&own, &it.stdout));
        if is_faithful || is_last || control.proceed().is_err() {
            let output = result.map_err(without_dumps)?;
            let mut dumped =
                build.dumped(output, additions, untraced.filter(|_| additions.plugin.is_none()));
            if !is_faithful {
                let name = build.family.name();
                let caveat = "gives other code while it prints its dumps, and this is that code";
                dumped.caveats.push(format!("{name} {caveat}"));
            }
            return Ok(dumped);
        } else if additions.plugin.is_some() {
            untraced = Some(match result {
                Ok(_) => "the plugin would change the code".into(),
                Err(_) => format!("{} fails with the plugin", build.family.name()),
            });
        }
    }
    unreachable!("the last attempt is taken")
}

#[derive(Clone, Copy, PartialEq)]
enum Family {
    Clang,
    Llc,
    Rustc,
}

impl Family {
    fn name(self) -> &'static str {
        match self {
            Family::Clang => "clang",
            Family::Llc => "llc",
            Family::Rustc => "rustc",
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum DebugInfo {
    Full,
    Lines,
    AsGiven,
}

impl DebugInfo {
    /// The most telling first.
    const ALL: [DebugInfo; 3] = [DebugInfo::Full, DebugInfo::Lines, DebugInfo::AsGiven];

    fn option(self, family: Family) -> Option<&'static str> {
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
            DebugInfo::Lines => Some("-g would change the code, so the variables have no names"),
            DebugInfo::AsGiven => {
                Some("debug information would change the code, so there are no names or lines")
            }
        }
    }
}

/// What we add to the user's command, beside printing, and that might change the code.
#[derive(Clone, Copy)]
struct Additions<'a> {
    plugin: Option<&'a Path>,
    debug: DebugInfo,
}

/// The user's command, which writes assembly to standard output.
struct OwnBuild<'a> {
    family: Family,
    tool: Tool,
    arguments: Vec<OsString>,
    input: Vec<u8>,
    function: Option<&'a str>,
    takes_our_debug_options: bool,
    is_optimised: bool,
    control: &'a Control,
}

impl<'a> OwnBuild<'a> {
    fn new(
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
        if has_extension(path, &["rs"]) {
            let options = rustc::Options::new(&tools.options);
            has_debug_choice = options.value("debuginfo").is_some();
            is_optimised = options.value("opt-level") != Some("0");
            (family, tool) = (Family::Rustc, rustc::find(tools, control)?);
            (command, input) = (rustc::command(&tool, path, tools)?, Vec::new());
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
            control,
        })
    }

    fn plain(&self) -> Result<Output, Failure> {
        self.run(self.command())
    }

    fn dumping(&self, additions: Additions) -> Result<Output, Failure> {
        let is_symbol = |name: &&str| self.family != Family::Rustc || rustc::is_mangled(name);
        let symbol = self.function.filter(is_symbol).filter(|it| !it.contains([',', ' ']));
        let filter = symbol.map(|it| format!("-filter-print-funcs={it}"));
        let printing = PRINTING.into_iter().chain(filter.as_deref());
        let joined =
            |option: &str, path: &Path| OsString::from_iter([option.as_ref(), path.as_os_str()]);
        let mut command = self.command();
        command.args(additions.debug.option(self.family));
        match self.family {
            Family::Clang => command
                .args(["-v", "-fno-crash-diagnostics"])
                .args(printing.flat_map(|it| ["-mllvm", it]))
                .args(additions.plugin.map(|it| joined("-fplugin=", it))),
            Family::Llc => {
                command.args(printing).args(additions.plugin.map(|it| joined("-load=", it)))
            }
            Family::Rustc => command
                .args(printing.map(|it| format!("-Cllvm-args={it}")))
                .envs(additions.plugin.map(|it| ("LD_PRELOAD", preloading(it)))),
        };
        self.run(command)
    }

    fn command(&self) -> Command {
        let mut command = self.tool.command();
        command.args(&self.arguments);
        // The comments mark where each function begins and ends.
        command.args((self.family == Family::Clang).then_some("-fverbose-asm"));
        command
    }

    fn run(&self, mut command: Command) -> Result<Output, Failure> {
        let scraps = (self.family == Family::Rustc).then(tempfile::tempdir).transpose()?;
        if let Some(folder) = &scraps {
            command.arg("--out-dir").arg(folder.path());
        }
        run(&mut command, &self.input, self.control)
    }

    /// Debug information also asks for a description of the frame, which holds the prologue's
    /// instructions in their order. Allocation is over by then.
    fn is_same_code(&self, own: &[u8], other: &[u8]) -> bool {
        if own == other {
            return true;
        }
        let mut texts = [own, other].map(String::from_utf8_lossy);
        let is_rust = self.family == Family::Rustc;
        let hides_main = self.hides_main(&texts[1]);
        if is_rust {
            texts = texts.map(|it| rustc::marked(&it).into());
        }
        let narrowed = |text| {
            self.function.filter(|_| !is_rust).and_then(|name| text_of(name, text)).unwrap_or(text)
        };
        let [own, other] = [&*texts[0], &*texts[1]].map(narrowed).map(Assembly::new);
        let (mut own, other) = (own.functions(), other.functions());
        own.retain(|&symbol, _| !(hides_main && symbol == "main"));
        let is_wanted = |symbol: &str| {
            self.function
                .is_some_and(|name| name == symbol || is_rust && rustc::may_be(name, symbol))
        };
        if own.keys().any(|it| is_wanted(it)) {
            own.retain(|symbol, _| is_wanted(symbol));
        }
        let code = |piece: &&Piece| {
            piece.essence().into_iter().filter(|it| !it.starts_with(".cfi_")).sorted().collect_vec()
        };
        own.iter().all(|(symbol, piece)| Some(code(piece)) == other.get(symbol).map(code))
    }

    /// That `main` is not the user's, and not worth the names of all other functions.
    fn hides_main(&self, assembly: &str) -> bool {
        self.family == Family::Rustc
            && self.takes_our_debug_options
            && rustc::has_debuggers_main(assembly)
    }

    fn dumped(&self, output: Output, additions: Additions, untraced: Option<String>) -> Dumped {
        let Output { stdout, stderr: mut text } = output;
        let target = match self.family {
            Family::Clang => target_of_clang(&text),
            Family::Llc => target_of_llc(&self.arguments, &self.input, self.function),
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
        Dumped { text, caveats, untraced: untraced.or(ignored), target }
    }
}

/// One function's lines. With debug information, reading all the others takes a while.
fn text_of<'a>(function: &str, assembly: &'a str) -> Option<&'a str> {
    let begin = assembly.find(&format!(" -- Begin function {function}\n"))?;
    let rest = &assembly[assembly[..begin].rfind('\n').unwrap_or(0)..];
    rest.split_inclusive(" -- End function").next()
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

/// Of what `-v` makes clang print before it compiles.
fn length_of_verbose_part(stderr: &str) -> usize {
    const LAST_LINE: &str = "\nEnd of search list.\n";
    let before_dumps = stderr.split(BANNER).next().unwrap_or_default();
    before_dumps.find(LAST_LINE).map_or(0, |it| it + LAST_LINE.len())
}

/// Keeps what the compiler said after the last dump that it finished.
fn without_dumps(failure: Failure) -> Failure {
    let output = &failure.output[length_of_verbose_part(&failure.output)..];
    let after_last =
        output.rsplit_once("\n# End machine code").and_then(|it| it.1.split_once('\n'));
    Failure { output: after_last.map_or(output, |it| it.1).trim_start().into(), ..failure }
}

/// From the command of its front end, which `-v` shows.
fn target_of_clang(stderr: &str) -> String {
    let command = stderr.lines().find(|it| it.contains(" -cc1 -triple ")).unwrap_or_default();
    let words = command.split(' ').map(|it| it.trim_matches('"'));
    let values =
        |name| words.clone().tuple_windows().filter(move |it: &(_, _)| it.0 == name).map(|it| it.1);
    let cpu = values("-target-cpu").last().map(|it| format!("target-cpu={it}"));
    let frame = words
        .clone()
        .filter_map(|it| it.strip_prefix("-m"))
        .rfind(|it| it.starts_with("frame-pointer="));
    values("-triple").chain(cpu.as_deref()).chain(values("-target-feature")).chain(frame).join(" ")
}

/// From llc's options, and the attributes of the function or else of the module's first.
fn target_of_llc(arguments: &[OsString], module: &[u8], function: Option<&str>) -> String {
    let words = arguments.iter().filter_map(|it| it.to_str()).flat_map(|it| it.splitn(2, '='));
    let option = |name: &str| {
        let pairs = words.clone().tuple_windows();
        pairs.filter(|(word, _)| word.trim_start_matches('-') == name).last().map(|it| it.1)
    };
    let Some(triple) = option("mtriple") else { return String::new() };
    let module = std::str::from_utf8(module).unwrap_or_default();
    let callee = format!("@{}(", function.unwrap_or_default());
    let define = module
        .lines()
        .filter(|it| it.starts_with("define "))
        .find_or_first(|it| it.contains(&callee));
    let group = define.and_then(|it| it.split(' ').rfind(|word| word.starts_with('#')));
    let group =
        group.and_then(|it| module.split_once(&format!("\nattributes {it} "))?.1.lines().next());
    let attribute = |name: &str| group?.split_once(&format!("\"{name}\"=\""))?.1.split('"').next();

    let named = |name: &str, given| Some(format!("{name}={}", attribute(name).or(option(given))?));
    let (cpu, frame) = (named("target-cpu", "mcpu"), named("frame-pointer", "frame-pointer"));
    let features = attribute("target-features").into_iter().chain(option("mattr"));
    let features = features.flat_map(|it| it.split(',')).unique();
    [triple].into_iter().chain(cpu.as_deref()).chain(features).chain(frame.as_deref()).join(" ")
}

#[cfg(test)]
mod tests {
    use super::*;

    const VERBOSE: &str = "clang version 19\n \"/bin/clang\" -cc1 -triple riscv64 -S \
        -mframe-pointer=all -target-cpu generic -target-feature +m -target-feature -v a.c\n\
        End of search list.\n";

    #[test]
    fn clang_and_llc_describe_a_target_in_the_same_words() {
        let expected = "riscv64 target-cpu=generic +m -v frame-pointer=all";
        assert_eq!(target_of_clang(VERBOSE), expected);
        let module = "define void @a() #0 {\ndefine void @b() #1 {\nattributes #0 = { nounwind }\n\
            attributes #1 = { \"frame-pointer\"=\"all\" \"target-features\"=\"+m,-v\" }";
        let arguments =
            ["-mtriple=arm", "--mtriple", "riscv64", "-mcpu=generic"].map(OsString::from);
        assert_eq!(target_of_llc(&arguments, module.as_bytes(), Some("b")), expected);
        assert_eq!(target_of_llc(&[], module.as_bytes(), None), "");
    }

    #[test]
    fn a_function_is_cut_out_whole() {
        let function =
            |name| format!("\n.globl {name} # -- Begin function {name}\nret\n# -- End function");
        let assembly = ["fg", "f", "g"].map(function).concat();
        assert_eq!(text_of("f", &assembly), Some(&*function("f")));
        assert_eq!(text_of("h", &assembly), None);
    }

    #[test]
    fn a_failure_shows_only_the_compilers_own_words() {
        let dump = format!("{BANNER}After\n# End machine code for function f.\n\n");
        for noise in [VERBOSE.to_owned(), format!("{VERBOSE}{dump}{dump}")] {
            let failure = Failure { cause: String::new(), output: noise + "error: no\n" };
            assert_eq!(without_dumps(failure).output, "error: no\n");
        }
    }
}
