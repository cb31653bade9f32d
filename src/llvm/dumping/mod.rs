//! Runs the user's own build, uninterrupted, and has it print the dumps around register allocation.

mod dependencies;
mod noise;
mod own_build;
mod sameness;
mod target;

use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use itertools::{Itertools, iproduct};

pub use self::dependencies::prerequisites;
use self::noise::without_dumps;
pub(super) use self::own_build::OwnBuild;
use self::own_build::{Additions, DebugInfo, Family};
use super::build::Build;
use super::machine::{self, Machine, TargetFacts};
use super::tool::{Failure, Output};
use super::{Tools, compiles, is_rust, plugin, rustc};
use crate::alloc::Control;
use crate::assembly::{AssemblyFile, Syntax};
use crate::symbols::is_called;

const WHOLE_MASKS: &str = "-print-regmask-num-regs=-1";
/// Passes that a version or a target lacks are passed over.
const PRINTING: [&str; 3] = [
    WHOLE_MASKS,
    "-print-before=register-coalescer,simple-register-coalescing",
    "-print-after=register-coalescer,simple-register-coalescing,machine-scheduler,\
     riscv-insert-vsetvli,riscv-dead-defs,greedy,virtregrewriter,prologepilog,prolog-epilog",
];

/// With more, all of a file's functions are printed without debug information.
const MAX_NAMED_FUNCTIONS: usize = 300;
/// After so long, the plain build is started to count the functions.
const HEAD_START: Duration = Duration::from_secs(3);

type Built = Result<Output, Failure>;

const BANNER: &str = "# *** IR Dump ";

#[derive(Debug, Default)]
pub struct Dumped {
    pub text: String,
    /// Of the same build.
    pub assembly: Arc<AssemblyFile>,
    /// What we added to that build for its debug information.
    pub debug_option: Option<&'static str>,
    /// The headers and modules that it read.
    pub dependencies: Vec<PathBuf>,
    /// It lacks names or lines that one of its functions might get by itself.
    pub is_worth_narrowing: bool,
    /// How what is shown falls short of the user's own build, with names and lines.
    pub caveats: Vec<String>,
    /// Why the text has no trace of greedy's decisions, as a clause.
    pub untraced: Option<String>,
    /// The triple, and then any of `target-cpu=NAME`, `+feature`, `-feature` and
    /// `frame-pointer=none|non-leaf|all`. Empty if even the triple is not known.
    pub target: String,
    /// As the plugin has described it.
    pub machine: Option<Machine>,
    /// As LLVM spells it. Empty without the plugin.
    pub triple: String,
    /// That of the user's own build.
    pub compiler: Option<PathBuf>,
    /// The text has only the problems, and not LLVM's allocations.
    pub is_brief: bool,
    /// With [`Comparison::Later`].
    pub unconfirmed: Option<Unconfirmed>,
}

/// When the code of the build that printed the dumps is compared with the plain build's.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Comparison {
    #[default]
    First,
    /// The caller does that, since the two seldom differ and the user is waiting.
    Later,
}

#[derive(Debug)]
pub struct Unconfirmed {
    path: PathBuf,
    function: Option<String>,
    tools: Tools,
    assembly: Arc<AssemblyFile>,
    is_faithful: OnceLock<bool>,
}

impl Unconfirmed {
    pub fn is_open(&self) -> bool {
        self.is_faithful.get().is_none()
    }

    /// Runs the plain build, the first time.
    pub fn is_faithful(&self, control: &Control) -> bool {
        *self.is_faithful.get_or_init(|| {
            let build = OwnBuild::new(&self.path, self.function.as_deref(), &self.tools, control);
            build.is_ok_and(|it| {
                it.plain()
                    .is_ok_and(|own| it.is_same_code(&own.stdout, self.assembly.text().as_bytes()))
            })
        })
    }
}

impl Dumped {
    /// For dumps that the user has saved, of which nothing else is known.
    pub fn saved() -> Dumped {
        let untraced = Some("open the source, and not its dumps".into());
        Dumped { untraced, ..Dumped::default() }
    }

    /// The plugin's facts about the target are taken out of the text.
    fn of(mut text: String) -> Dumped {
        let stated: String = text.drain(TargetFacts::span(&text).unwrap_or_default()).collect();
        let facts = TargetFacts::read(&stated);
        let triple = facts.as_ref().map_or("", |it| it.triple).to_owned();
        let machine = facts.and_then(|it| machine::derived(&it, machine::built_in(&triple)).ok());
        Dumped { text, machine, triple, ..Dumped::default() }
    }
}

/// What our strategies need in order to write back, which is only the plugin's dump of each function.
/// `None` if there is no plugin, or no such function.
pub fn list(
    path: &Path,
    function: Option<&str>,
    tools: &Tools,
    control: &Control,
) -> Option<Dumped> {
    let build = OwnBuild::new(path, function, tools, control).ok()?;
    let plugin = plugin::for_tool(&build.tool, control).ok()?;
    let additions = Additions { plugin: Some(&plugin), debug: DebugInfo::AsGiven };
    let dumped = build.dumped(build.listing(&plugin).ok()?, additions, None);
    // Without optimisation, x86 leaves its tiles to an allocator that the plugin displaces.
    let is_sound = build.is_optimised || !dumped.text.contains(":tile");
    (is_sound && dumped.machine.is_some()).then(|| Dumped {
        caveats: Vec::new(),
        is_brief: true,
        ..dumped
    })
}

/// Of machine IR, which llc takes up where it stands.
pub fn of_build(build: &Build, control: &Control) -> Result<Dumped, Failure> {
    let plugin = plugin::for_tool(build.llc_tool(), control);
    let load = plugin.as_ref().ok().map(|it| format!("-load={}", it.display()));
    let flags = PRINTING.into_iter().chain(["-filetype=null"]).chain(load.as_deref()).collect_vec();
    let text = build.run(&flags, control).map_err(without_dumps)?.stderr;
    Ok(Dumped { untraced: plugin.err(), target: build.triple().into(), ..Dumped::of(text) })
}

/// Of the plain build.
pub fn assembly(path: &Path, tools: &Tools, control: &Control) -> Result<Vec<u8>, Failure> {
    Ok(OwnBuild::new(path, None, tools, control)?.plain()?.stdout)
}

/// For a build whose assembly is in this syntax, and has the lines that `dumped` has.
pub fn listing_tools(path: &Path, tools: &Tools, dumped: &Dumped, syntax: Syntax) -> Tools {
    let choice = match syntax {
        Syntax::Sole => None,
        Syntax::Att => Some("-x86-asm-syntax=att"),
        Syntax::Intel => Some("-x86-asm-syntax=intel"),
    };
    let choice = choice.into_iter().flat_map(|it| Family::of(path).passing(it));
    let ours = dumped.debug_option.map(String::from).into_iter().chain(choice);
    Tools {
        options: tools.options.iter().cloned().chain(ours.map(Into::into)).collect(),
        ..tools.clone()
    }
}

/// Whether it is worth a build to try the name as a symbol. Few of Rust's are the source's names.
pub fn may_be_symbol(name: &str, path: &Path) -> bool {
    !name.contains([':', ' ', ',']) && (!is_rust(path) || rustc::is_mangled(name))
}

/// The symbol of the one function that the user may mean by `name`. That takes a plain build.
pub fn symbol_of(name: &str, path: &Path, tools: &Tools, control: &Control) -> Option<String> {
    let file = AssemblyFile::new(assembly(path, tools, control).ok()?);
    let symbol = file.symbols().filter(|it| is_called(it, name)).exactly_one().ok()?;
    // Mach-O puts an underscore first.
    Some(symbol.strip_prefix('_').filter(|it| it.starts_with('_')).unwrap_or(symbol).into())
}

/// Whether `dump` has a compiler for the file.
pub fn can_dump(path: &Path) -> bool {
    compiles(path) || is_rust(path)
}

/// Of source or LLVM IR. A function's name may spare the compiler from printing the others.
pub fn dump(
    path: &Path,
    function: Option<&str>,
    tools: &Tools,
    comparison: Comparison,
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
        let output =
            build.dumping(only, control).map_err(|it| build.plain().err().unwrap_or(it))?;
        return Ok(build.dumped(output, only, plugin.clone().err()));
    }

    let head_start = match comparison {
        Comparison::First => Duration::ZERO,
        Comparison::Later if build.symbol().is_some() => Duration::MAX,
        Comparison::Later => HEAD_START,
    };
    let (first, own) = race(&build, attempts[0], head_start, control);
    let (first, own) = match (first, own) {
        (Ok(output), None) => {
            let dumped = build.dumped(output, attempts[0], plugin.clone().err());
            let unconfirmed = Some(Unconfirmed {
                path: path.into(),
                function: function.map(String::from),
                tools: tools.clone(),
                assembly: dumped.assembly.clone(),
                is_faithful: OnceLock::new(),
            });
            return Ok(Dumped { unconfirmed, ..dumped });
        }
        (first, own) => (first, own.unwrap_or_else(|| build.plain())?.stdout),
    };
    if is_too_slow(&build, &own) {
        let bare = attempts.iter().filter(|it| it.debug == DebugInfo::AsGiven);
        let results = bare.map(|&it| (it, build.dumping(it, control)));
        let mut dumped = first_faithful(&build, &own, results, plugin.clone().err(), control)?;
        dumped.caveats[0] =
            "so many functions have no names or lines; --function gives them".into();
        return Ok(Dumped { is_worth_narrowing: true, ..dumped });
    }
    let later = attempts[1..].iter().map(|&it| (it, build.dumping(it, control)));
    let results = [(attempts[0], first)].into_iter().chain(later);
    let dumped = first_faithful(&build, &own, results, plugin.clone().err(), control)?;
    let has_lost_names = build.takes_our_debug_options
        && dumped.debug_option != DebugInfo::Full.option(build.family);
    let is_worth_narrowing = has_lost_names && function.is_none() && build.function_count(&own) > 1;
    Ok(Dumped { is_worth_narrowing, ..dumped })
}

/// Debug statements make the dumps several times as long, and without the plugin, printing them takes
/// quadratic time.
fn is_too_slow(build: &OwnBuild, assembly: &[u8]) -> bool {
    build.takes_our_debug_options
        && build.symbol().is_none()
        && build.function_count(assembly) > MAX_NAMED_FUNCTIONS
}

/// The build with `additions`, and the plain one unless the other ends within its head start.
fn race(
    build: &OwnBuild,
    additions: Additions,
    head_start: Duration,
    control: &Control,
) -> (Built, Option<Built>) {
    let (part, (running, end)) = (&control.part(), mpsc::channel::<()>());
    std::thread::scope(|scope| {
        let own = scope.spawn(move || {
            let is_due = head_start.is_zero()
                || end.recv_timeout(head_start) == Err(RecvTimeoutError::Timeout);
            let own = is_due.then(|| build.plain())?;
            if own.as_ref().is_ok_and(|it| is_too_slow(build, &it.stdout)) {
                part.stop();
            }
            Some(own)
        });
        let first = build.dumping(additions, part);
        drop(running);
        (first, own.join().expect("it does not panic"))
    })
}

/// The first result with the plain build's code, which is `own`, or else the last.
fn first_faithful<'a>(
    build: &OwnBuild,
    own: &[u8],
    results: impl Iterator<Item = (Additions<'a>, Built)>,
    mut untraced: Option<String>,
    control: &Control,
) -> Result<Dumped, Failure> {
    let (name, mut last) = (build.family.name(), None);
    for (additions, result) in results {
        match result {
            Ok(output) if build.is_same_code(own, &output.stdout) => {
                return Ok(build.dumped(
                    output,
                    additions,
                    untraced.filter(|_| additions.plugin.is_none()),
                ));
            }
            _ if additions.plugin.is_none() => {}
            Ok(_) => untraced = Some("the plugin would change the code".into()),
            Err(_) => untraced = Some(format!("{name} fails with the plugin")),
        }
        last = Some((additions, result));
        if control.proceed().is_err() {
            break;
        }
    }
    let (additions, result) = last.expect("there is an attempt");
    let mut dumped = build.dumped(result.map_err(without_dumps)?, additions, untraced);
    dumped
        .caveats
        .push(format!("{name} gives other code while it prints its dumps, and this is that code"));
    Ok(dumped)
}
