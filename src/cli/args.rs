//! The command line, as clap reads it.

use std::ffi::OsString;
use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, Parser, Subcommand, ValueEnum};

use crate::alloc::Variant;
use crate::formats::{Export, Format, cost_table};
use crate::input::catalog::Reading;
use crate::llvm::Tools;
use crate::model::Costs;
use crate::program::{Spiller, Splitter};
use crate::project::Lookup;
use crate::session::Options;
use crate::session::reduce::Condition;
use crate::strategy::Strategy;

/// A terminal debugger for register allocation
#[derive(Parser)]
#[command(name = "regscope", version, after_help = AFTERWORD)]
pub struct Cli {
    #[command(subcommand)]
    pub action: Option<Action>,

    /// An input, a Cargo.toml, a folder or a recording to debug, or - for standard input [default: a sample]
    pub path: Option<PathBuf>,

    /// dark, light, colour-blind, mono, or a theme file [default: dark, or mono under NO_COLOR]
    #[arg(long, value_name = "NAME|FILE")]
    pub theme: Option<String>,

    /// Open with this colouring
    #[arg(long, value_name = "SOLUTION", requires = "path")]
    pub from: Option<PathBuf>,

    /// Leave the mouse to the terminal
    #[arg(long)]
    pub no_mouse: bool,

    #[command(flatten)]
    pub common: Common,
}

const AFTERWORD: &str = "Options after `--` go to clang or gcc for C and C++, to rustc for Rust, to wasmtime for .wasm and .wat, and to llc for .ll, .bc and .mir.\n\n\
                          Exit codes: 0 done, spills included; 1 a negative verdict or a refused \
                          command; 2 bad input or usage.";

#[derive(Args)]
#[command(next_help_heading = "Common options")]
pub struct Common {
    /// The number of registers [default: the input's]
    #[arg(short, global = true, value_name = "N")]
    pub k: Option<usize>,

    /// For a program: generic, pairs, unaligned-pairs, wrapping-pairs, x86, arm-vfp, or a file;
    /// machine IR has its triple's. For WebAssembly: x86_64, aarch64 or riscv64
    #[arg(long, global = true, value_name = "NAME|FILE")]
    pub target: Option<String>,

    /// How a program is spilled [default: decoupled, or none for the aliasing paper's form]
    #[arg(long, global = true)]
    pub spiller: Option<Spiller>,

    /// Where a program's live ranges are split [default: none]
    #[arg(long, global = true)]
    pub splitter: Option<Splitter>,

    /// The strategy, with any options, as in chordal+sleeping; for compare, a list [default: irc;
    /// for source code in the debugger and in explain, compiler]
    #[arg(long, global = true, value_name = "NAME", value_delimiter = ',')]
    pub strategy: Vec<Strategy>,

    /// The variant of the ILP, for --strategy ilp and export --to lp [default: complete]
    #[arg(long, global = true)]
    pub model: Option<Variant>,

    /// How long a search or an exact method may take on each function or graph [default: 10]
    #[arg(long, global = true, value_name = "SECONDS", value_parser = seconds)]
    pub time_limit: Option<Duration>,

    /// One function or graph of several; for C++ and Rust, the end of its path will do
    #[arg(long, global = true, value_name = "NAME")]
    pub function: Option<String>,

    /// The input's format [default: detected from its content]
    #[arg(long, global = true)]
    pub format: Option<Format>,

    /// The compiler for C and C++ [default: from the PATH]
    #[arg(long, global = true, value_name = "PATH")]
    pub clang: Option<PathBuf>,

    /// LLVM's code generator [default: the one on the PATH that suits the input]
    #[arg(long, global = true, value_name = "PATH")]
    pub llc: Option<PathBuf>,

    /// gcc for C and C++, in place of clang; or the rustc or wasmtime to use
    #[arg(long, global = true, value_name = "PATH")]
    pub compiler: Option<PathBuf>,

    /// The folder of compile_commands.json [default: in the debugger and in explain, the nearest
    /// above the file]
    #[arg(short = 'p', global = true, value_name = "DIR")]
    pub database: Option<PathBuf>,

    /// For C, C++ and LLVM IR: give our strategies the copies that LLVM's coalescer would remove
    #[arg(long, global = true)]
    pub before_coalescer: bool,

    /// The price of each kind of edit: default, llvm, or a file
    #[arg(long, global = true, value_name = "NAME|FILE", value_parser = costs)]
    pub costs: Option<Costs>,

    /// What follows `--`
    #[arg(skip)]
    pub compiler_options: Vec<OsString>,

    /// Print one JSON object per graph
    #[arg(long, global = true)]
    pub json: bool,
}

fn costs(name: &str) -> Result<Costs, String> {
    cost_table::load(name).map_err(|it| it.to_string())
}

fn seconds(text: &str) -> Result<Duration, String> {
    let duration = text.parse().ok().and_then(|it| Duration::try_from_secs_f64(it).ok());
    duration.ok_or("expected a number of seconds, such as 10 or 0.5".into())
}

impl Cli {
    /// Options after `--` are the compiler's, unless a `--` is what lets a path begin with a dash.
    pub fn read() -> Cli {
        let all: Vec<OsString> = std::env::args_os().collect();
        let Some(dashes) = all.iter().position(|it| it == "--") else {
            return Cli::parse_from(all);
        };
        match Cli::try_parse_from(&all[..dashes]) {
            Ok(Cli { action: Some(Action::Cc(_)), .. }) => Cli::parse_from(all),
            Ok(mut cli) if cli.path.is_some() || cli.action.is_some() => {
                cli.common.compiler_options = all[dashes + 1..].to_vec();
                cli
            }
            _ => Cli::parse_from(all),
        }
    }
}

impl Common {
    pub fn options(&self) -> Options {
        let strategy = self.with_model(self.strategy.first().copied().unwrap_or_default());
        Options {
            k: self.k,
            strategy,
            time_limit: self.time_limit.unwrap_or(Options::default().time_limit),
            spiller: self.spiller,
            splitter: self.splitter,
            costs: self.costs.unwrap_or_default(),
        }
    }

    pub fn reading(&self) -> Reading {
        let tools = Tools {
            clang: self.clang.clone(),
            llc: self.llc.clone(),
            compiler: self.compiler.clone(),
            options: self.compiler_options.clone(),
            stops_before_coalescer: self.before_coalescer,
            rustc_call: None,
        };
        let (target, function) = (self.target.clone(), self.function.clone());
        let project = self.database.clone().map_or(Lookup::Nowhere, Lookup::At);
        Reading { format: self.format, target, tools, function, project, ..Reading::default() }
    }

    /// The same, but a file's project is looked for unasked.
    pub fn reading_in_project(&self) -> Reading {
        let project = self.database.clone().map_or(Lookup::Above, Lookup::At);
        Reading { project, ..self.reading() }
    }

    /// Whether the compiler's own allocation may be shown, since nothing asks for one of ours.
    pub fn leaves_strategy_open(&self) -> bool {
        self.strategy.is_empty()
            && self.spiller.is_none()
            && self.splitter.is_none()
            && !self.before_coalescer
    }

    pub fn with_model(&self, strategy: Strategy) -> Strategy {
        let name = self.model.and_then(|it| it.to_possible_value());
        name.map_or(strategy, |name| strategy.with_option(name.get_name()))
    }
}

#[derive(Subcommand)]
pub enum Action {
    /// Allocate without a screen
    Run(RunArgs),
    /// List the moves and spills of the compiler's allocation, or of --strategy's, heaviest first
    Explain(ExplainArgs),
    /// Verify and price a colouring and compare it with the optimum; or verify a compiler's allocation
    Check {
        /// The graph; or with no solution, any input that comes with an allocation
        file: PathBuf,
        /// `N K`, then N colours
        solution: Option<PathBuf>,
    },
    /// Play a recording without a screen, verifying each decision
    Replay {
        session: PathBuf,
        /// Also decide afresh, and report the first difference
        #[arg(long)]
        rerun: bool,
    },
    /// Run strategies over files and folders, and tabulate the results
    Compare(CompareArgs),
    /// Write a graph in another format, a picture of it, or a report of a recording
    Export {
        file: PathBuf,
        /// The format to write
        #[arg(long)]
        to: Export,
        /// [default: standard output]
        #[arg(short, long, value_name = "OUT")]
        output: Option<PathBuf>,
    },
    /// Shrink a graph, a program or a pair to a minimal one on which a condition still holds
    Reduce(ReduceArgs),
    /// Run a program, allocated or not, and print what it does
    Interpret {
        file: PathBuf,
        #[arg(allow_negative_numbers = true)]
        arguments: Vec<i64>,
    },
    /// Run a compiler, and have it apply saved tuning: CC="regscope cc --tuning FILE clang"
    Cc(CcArgs),
    /// Generate an input, a target, completions or the man page, to standard output
    #[command(subcommand)]
    Gen(Generator),
}

#[derive(Args)]
pub struct RunArgs {
    /// An input or a folder, or - for standard input
    pub file: PathBuf,

    /// A debugger command to apply first; may be repeated
    #[arg(short = 'x', value_name = "COMMAND")]
    pub commands: Vec<String>,

    /// Write the colouring as a solution file
    #[arg(long, value_name = "OUT")]
    pub solution: Option<PathBuf>,

    /// Write the allocated program; for compiled code, a name in .s or .o has the compiler finish it
    #[arg(long, value_name = "OUT")]
    pub emit: Option<PathBuf>,

    /// Add the allocations to a tuning file, which `regscope cc` applies in a build
    #[arg(long, value_name = "FILE")]
    pub tuning: Option<PathBuf>,

    /// With --strategy compiler and --emit: write LLVM's allocation back as if it were ours, to test that
    #[arg(long, hide = true)]
    pub reapply: bool,

    /// Make so many random legal pins in each function, to test the allocators and writing back
    #[arg(long, hide = true, value_name = "N", default_value_t = 0)]
    pub random_pins: usize,

    /// Write a recording
    #[arg(long, value_name = "OUT")]
    pub record: Option<PathBuf>,
}

#[derive(Args)]
pub struct CcArgs {
    /// As `run --tuning` or the debugger's `tuning` wrote it; also looked for in the folders above
    #[arg(long, value_name = "FILE")]
    pub tuning: PathBuf,

    /// The compiler, and its arguments
    #[arg(
        required = true,
        trailing_var_arg = true,
        allow_hyphen_values = true,
        value_name = "COMPILER"
    )]
    pub command: Vec<OsString>,
}

#[derive(Args)]
pub struct ExplainArgs {
    /// C, C++, Rust, LLVM IR, machine IR, WebAssembly, a compiler's dumps, a pair, a program or a recording
    pub file: PathBuf,

    /// How many edits of each function the text lists, or 0 for all
    #[arg(long, value_name = "N", default_value_t = 10)]
    pub top: usize,
}

#[derive(Args)]
pub struct ReduceArgs {
    pub file: PathBuf,

    /// 'A > B' for two strategies, 'A spills', 'uncolorable', or for a pair, 'rejected'
    #[arg(long, value_name = "CONDITION", required_unless_present = "test")]
    pub keep: Option<Condition>,

    /// A shell command that succeeds on the file named after it, or as $1, while the condition holds
    #[arg(long, value_name = "COMMAND")]
    pub test: Option<String>,

    /// [default: standard output]
    #[arg(short, long, value_name = "OUT")]
    pub output: Option<PathBuf>,
}

#[derive(Args)]
pub struct CompareArgs {
    /// Inputs and folders
    #[arg(required = true)]
    pub paths: Vec<PathBuf>,

    /// Known optima, in the columns file, lower and upper; adds the distance from them
    #[arg(long, value_name = "FILE.tsv")]
    pub reference: Option<PathBuf>,

    /// Print one CSV row per graph and strategy
    #[arg(long, conflicts_with = "json")]
    pub csv: bool,

    /// Also print each graph's costs
    #[arg(long)]
    pub each: bool,

    /// How many graphs to work on at once [default: one per core]
    #[arg(long, short, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub jobs: Option<u16>,
}

#[derive(Subcommand)]
pub enum Generator {
    /// The short/long program that fits its registers exactly if a 3-SAT formula is satisfiable
    FromCnf {
        file: PathBuf,
        /// Which stage of the reduction to write
        #[arg(long, default_value = "program")]
        stage: Stage,
        /// Write instead the assignment that this allocation of the program stands for
        #[arg(long, value_name = "SOLUTION", conflicts_with = "stage")]
        read_back: Option<PathBuf>,
    },
    /// Completions for a shell
    Completions { shell: clap_complete::Shell },
    /// The man page
    Man,
    /// A built-in target, to copy and change; or a machine file from what llc knows of a triple
    Target {
        #[arg(value_name = "NAME|FILE")]
        name: Option<String>,
        /// Ask llc for this triple's registers, and take the rest from the named target
        #[arg(long, required_unless_present = "name")]
        triple: Option<String>,
    },
    /// A random function in SSA form, with branches, loops, calls and fixed operands
    Program {
        /// About how many instructions
        #[arg(long, default_value_t = 60, value_parser = clap::value_parser!(u32).range(..=1_000_000))]
        instructions: u32,
        /// The same seed gives the same program
        #[arg(long, default_value_t = 1)]
        seed: u64,
    },
    /// The graph of a random program split at every point, with -k registers (6 if not given)
    Split {
        /// About how many nodes
        #[arg(long, default_value_t = 1000, value_parser = clap::value_parser!(u32).range(..=1_500_000))]
        nodes: u32,
        /// The same seed gives the same graph
        #[arg(long, default_value_t = 1)]
        seed: u64,
    },
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Stage {
    /// The flow graph, as DOT
    Flow,
    Intervals,
    Program,
}
