//! Real libraries are emitted whole, run as their ordinary builds do, and are all ours.

mod common;

use std::time::Duration;

use common::c_programs::{self, Program, llvm_versions};
use common::linked::{self, Builder};
use common::machines::{AARCH64, X86_64};
use itertools::iproduct;

/// Only ends a program that is failing anyway.
const PATIENCE: Duration = Duration::from_secs(120);

fn is_emitted_and_runs(program: Program) {
    let mut failures = Vec::new();
    for (version, (machine, strategy)) in
        iproduct!(&llvm_versions(), [(X86_64, "irc"), (AARCH64, "quick")])
    {
        let folder = tempfile::tempdir().unwrap();
        let builder = Builder { program: &program, machine, version, folder: folder.path() };
        let name = format!("{} on {}, LLVM {version}, {strategy}", program.name, machine.name);
        let expected = machine.run(&builder.ordinary(), &["1"], PATIENCE);
        assert!(
            expected.is_success() && expected.output.lines().count() > 1,
            "{name}: {expected:?}"
        );

        let mut fail = |trouble: String| failures.push(format!("{name}: {trouble}"));
        let Ok((ours, functions)) = builder.emitted(strategy).map_err(&mut fail) else { continue };
        functions.left.into_iter().for_each(&mut fail);
        if let Some(difference) = machine.run(&ours, &["1"], PATIENCE).difference(&expected) {
            fail(difference);
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

#[test]
#[ignore = "needs LLVM, qemu and a cross linker"]
fn zlib() {
    is_emitted_and_runs(c_programs::zlib());
}

#[test]
#[ignore = "needs LLVM, qemu and a cross linker"]
fn lua() {
    is_emitted_and_runs(c_programs::lua());
}

#[test]
#[ignore = "needs LLVM, qemu and a cross linker"]
fn bzip2() {
    is_emitted_and_runs(linked::bzip2());
}
