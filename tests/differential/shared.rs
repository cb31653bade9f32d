//! The C, C++ and Rust of ../shared/cases/llvm, with the flags that its README gives.

use crate::case::{Case, case};
use crate::common::corpus::shared;
use crate::common::machines::{AARCH64, ARM, I386, Machine, POWERPC64, RISCV64, SYSTEMZ, X86_64};
use crate::properties::Property::{HasCode, KeepsFramePointer, SparesFramePointer};

const SINCE_19: &[u32] = &[19, 22];
const VECTORS: &str = "-march=rv64gcv";

fn runs(file: &str, machines: &[Machine]) -> Case {
    let path = shared(&format!("cases/llvm/{file}"));
    Case { is_shared: true, ..case(path.leak()).on(machines) }
}

/// It has no `main`, so it is only emitted.
fn builds(file: &str, triple: &'static str) -> Case {
    runs(file, &[]).assembly(triple, HasCode)
}

pub fn all(has_avx512: bool) -> Vec<Case> {
    let convention = |flags, machines| runs("calling-conventions.c", machines).flags(flags);
    let mut cases = vec![
        runs("a64-local-block.c", &[AARCH64]),
        builds("a64-switch-asm.c", AARCH64.triple),
        builds("add-loop.c", RISCV64.triple).flags(VECTORS).llvm(SINCE_19),
        builds("add-loop.c", AARCH64.triple).flags("-mcpu=neoverse-v1"),
        builds("arm-add64.c", ARM.triple),
        runs("arm-thumb-function.c", &[ARM]),
        runs("arm-varargs.c", &[ARM]),
        convention("-DCC=__attribute__((preserve_none))", &[X86_64, AARCH64]).llvm(SINCE_19),
        convention("-DCC=__attribute__((preserve_most))", &[AARCH64]),
        convention("-DCC=__attribute__((aarch64_vector_pcs))", &[AARCH64]),
        runs("fixed-register.c", &[AARCH64]).flags("-ffixed-x20 -DREG=\"x20\""),
        runs("name-asm-label.c", &[]).assembly("x86_64-apple-macos14", KeepsFramePointer),
        runs("name-escaped.c", &[X86_64]).flags("-fno-omit-frame-pointer"),
        builds("neon-ld3-lane.c", AARCH64.triple),
        builds("neon-tbl-across-call.c", AARCH64.triple),
        runs("pressure.c", &[X86_64]).flags("-mstack-alignment=8"),
        runs("pressure.c", &[ARM]).flags("-mthumb"),
        runs("pressure.c", &[RISCV64, POWERPC64, SYSTEMZ]),
        builds("pressure.c", "riscv32-unknown-elf").flags("-ffreestanding"),
        builds("pressure.c", X86_64.triple).flags("-mapxf").llvm(SINCE_19),
        builds("retpoline.c", X86_64.triple).flags("-mretpoline"),
        builds("rust-range.rs", X86_64.triple).llvm(&[22]),
        runs("rust-unwind.rs", &[X86_64]).llvm(&[22]),
        builds("rvv-intrinsics.c", RISCV64.triple).flags(VECTORS).llvm(SINCE_19),
        builds("stack-protector-layout.c", X86_64.triple).flags("-fstack-protector-strong"),
        runs("std-exceptions.cpp", &[X86_64]),
        builds("tls.c", "x86_64-apple-macos14"),
        builds("tls.c", "arm64-apple-macos14"),
        builds("tls.c", I386.triple).flags("-fPIC"),
        builds("tls.c", ARM.triple),
        builds("upper-case.C", X86_64.triple),
        runs("vector-loops.c", &[RISCV64]).flags(VECTORS).llvm(SINCE_19),
        runs("win32-ebp.c", &[]).assembly("i686-pc-windows-msvc", SparesFramePointer),
        runs("x86-readeflags.c", &[X86_64]),
    ];
    let masks = runs("rust-mask-spill.rs", &[X86_64]).flags("-Cpanic=abort -Ctarget-cpu=x86-64-v4");
    cases.extend(has_avx512.then(|| masks.llvm(&[22])));
    cases
}
