//! Runs the user's own build, uninterrupted, and has it print the dumps around register allocation.

use std::path::Path;
use std::process::Command;

use itertools::Itertools;

use super::assembly::{Assembly, Piece};
use super::build::{clang_for, compile_command, llc_command};
use super::tool::{Failure, Output, run};
use super::{SOURCES, Tools, has_extension};
use crate::alloc::Control;

/// Passes that a version or a target lacks are passed over.
const PRINTING: [&str; 3] = [
    "-print-regmask-num-regs=-1",
    "-print-before=register-coalescer,simple-register-coalescing",
    "-print-after=register-coalescer,simple-register-coalescing,machine-scheduler,\
     riscv-insert-vsetvli,riscv-dead-defs,greedy,virtregrewriter,prologepilog,prolog-epilog",
];

/// The most telling first, each with what is lost if it is the best that leaves the code alone.
const DEBUG_OPTIONS: [(&str, Option<&str>); 3] = [
    ("-g", None),
    ("-gline-tables-only", Some("-g would change the code, so the variables have no names")),
    ("-g0", Some("debug information would change the code, so there are no names or lines")),
];

pub struct Dumped {
    pub text: String,
    pub caveat: Option<&'static str>,
}

/// Of source or LLVM IR; of one function, if that is named.
pub fn dump(
    path: &Path,
    function: Option<&str>,
    tools: &Tools,
    control: &Control,
) -> Result<Dumped, Failure> {
    let filter =
        function.filter(|it| !it.contains(',')).map(|it| format!("-filter-print-funcs={it}"));
    let printing = || PRINTING.into_iter().chain(filter.as_deref());
    if !has_extension(path, &SOURCES) {
        let (mut command, input) = llc_command(path, tools, control)?;
        let text = run(command.args(printing()), &input, control)?.stderr;
        return Ok(Dumped { text, caveat: None });
    }
    let clang = clang_for(tools)?;
    let compile = |debug: &[&str], extra: &dyn Fn(&mut Command)| {
        let mut command = compile_command(&clang, path, debug, tools);
        extra(command.arg("-fverbose-asm"));
        run(&mut command, &[], control)
    };
    let dumping = |debug: &str| {
        compile(&[debug], &|command| _ = command.args(printing().flat_map(|it| ["-mllvm", it])))
    };
    // The user has chosen the debug information, and that overrides ours.
    if tools.options.iter().any(|it| it.as_encoded_bytes().starts_with(b"-g")) {
        return Ok(Dumped { text: dumping("-g0")?.stderr, caveat: None });
    }
    let (own, mut dumped) = std::thread::scope(|scope| {
        let own = scope.spawn(|| compile(&[], &|_| {}));
        let dumped = dumping(DEBUG_OPTIONS[0].0);
        (own.join().expect("it does not panic"), dumped)
    });
    let own = own?.text();
    for (position, (option, caveat)) in DEBUG_OPTIONS.into_iter().enumerate() {
        if position > 0 {
            dumped = dumping(option);
        }
        if let Ok(Output { stdout, stderr }) = &mut dumped
            && is_same_code(&own, &String::from_utf8_lossy(stdout), function)
        {
            return Ok(Dumped { text: std::mem::take(stderr), caveat });
        }
    }
    let caveat = Some("clang gives other code while it prints its dumps, and this is that code");
    Ok(Dumped { text: dumped?.stderr, caveat })
}

/// Debug information also asks for a description of the frame, which holds the prologue's
/// instructions in their order. Allocation is over by then.
fn is_same_code(a: &str, b: &str, function: Option<&str>) -> bool {
    let [a, b] = [a, b].map(Assembly::new);
    let (a, b) = (a.functions(), b.functions());
    let code = |piece: &&Piece| {
        piece.essence().into_iter().filter(|it| !it.starts_with(".cfi_")).sorted().collect_vec()
    };
    let mut wanted = a.iter().filter(|it| function.is_none_or(|name| name == *it.0));
    wanted.all(|(name, piece)| Some(code(piece)) == b.get(name).map(code))
}
