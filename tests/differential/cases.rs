//! The cases. Each program's first lines say what it provokes.

use crate::case::Expect::{Allocated, Emitted};
use crate::case::{Case, case};
use crate::common::machines::{AARCH64, ARM, I386, POWERPC64, RISCV64, SYSTEMZ, X86_64};
use crate::properties::Property::{
    Avoids, ConfiguresTiles, KeepsFramePointer, Mentions, SparesFramePointer, Ties,
};

const SINCE_19: &[u32] = &[19, 22];
const X86_MACOS: &str = "x86_64-apple-macos14";

pub fn all() -> Vec<Case> {
    [
        plain(),
        frames(),
        reserved_registers(),
        calls(),
        control_flow(),
        vectors(),
        inputs(),
        crate::shared::all(has_avx512()),
    ]
    .into_iter()
    .flatten()
    .collect()
}

fn plain() -> Vec<Case> {
    vec![
        case("crowded.c").expect(Allocated),
        case("crowded.c").flags("-O0").llvm(&[19]),
        case("crowded.c").flags("-Oz -g").llvm(&[22]),
        case("../mixed.c").llvm(&[19]),
        case("debug_constants.c").flags("-g -fPIC").llvm(&[19]),
        case("crowded.c")
            .assembly(X86_64.triple, Mentions("%r30"))
            .flags("-mapxf")
            .llvm(SINCE_19)
            .expect(Allocated),
        case("wide_arithmetic.c"),
        case("long_double.c"),
        case("thumb_function.c").on(&[ARM]),
        case("crowded.c").on(&[ARM]).flags("-mthumb").expect(Allocated),
        case("crowded.c")
            .assembly("riscv32-unknown-elf", Avoids("ld sd"))
            .flags("-march=rv32imac")
            .expect(Allocated),
    ]
}

fn frames() -> Vec<Case> {
    vec![
        case("big_frames.c"),
        case("dynamic_stack.c"),
        case("stack_protector.c").flags("-fstack-protector-strong"),
        case("flags_register.c").on(&[X86_64, I386]),
        case("odd_names.c").flags("-fno-omit-frame-pointer"),
        case("odd_names.c").assembly(X86_MACOS, KeepsFramePointer),
        case("crowded.c").on(&[X86_64]).flags("-mstack-alignment=8"),
        case("crowded.c").on(&[I386]).flags("-msse2 -mstack-alignment=4"),
        case("aligned_spills.c")
            .assembly("i686-pc-windows-msvc", SparesFramePointer)
            .flags("-msse2"),
    ]
}

fn reserved_registers() -> Vec<Case> {
    let of_arm64ec = "x13 x14 x23 x24 x28 w13 w14 w23 w24 w28 d16 d23 d31 q16 q23 q31";
    let of_rv64e = "a6 a7 s2 s3 s4 s5 s6 s7 s8 s9 s10 s11 t3 t4 t5 t6";
    vec![
        case("reserved_register.c").on(&[AARCH64]).flags("-ffixed-x21"),
        // clang 14 ignores the flag there.
        case("reserved_register.c").on(&[RISCV64]).flags("-ffixed-x21").llvm(SINCE_19),
        case("reserved_register.c").on(&[ARM]).flags("-ffixed-r9"),
        case("crowded.c").on(&[X86_64, AARCH64]).flags("-mspeculative-load-hardening"),
        case("crowded.c").assembly("arm64-apple-macos14", Avoids("x18 w18")),
        case("crowded.c").assembly("aarch64-pc-windows-msvc", Avoids("x18 w18")),
        case("crowded.c").assembly("arm64ec-pc-windows-msvc", Avoids(of_arm64ec)).llvm(SINCE_19),
        case("crowded.c")
            .assembly("riscv64-unknown-elf", Avoids(of_rv64e))
            .flags("-march=rv64em -mabi=lp64e")
            .llvm(SINCE_19),
    ]
}

fn calls() -> Vec<Case> {
    let convention = |flags, machines| case("conventions.c").flags(flags).on(machines);
    vec![
        case("varargs.c"),
        case("windows_varargs.c").on(&[X86_64, AARCH64]),
        case("by_value.c"),
        case("indirect_calls.c").llvm(&[22]),
        case("indirect_calls.c").on(&[X86_64, I386]).flags("-mretpoline"),
        case("thread_local.c").flags("-fPIC"),
        case("thread_local.c").llvm(&[19]),
        case("lone_function.c").on(&[ARM, I386]).flags("-fPIC").llvm(&[22]),
        case("thread_local.c").assembly(X86_MACOS, Mentions("_exported@TLVP")),
        case("thread_local.c").assembly("arm64-apple-macos14", Mentions("_exported@TLVPPAGE")),
        convention("-DCONVENTION=preserve_none", &[X86_64, AARCH64]).llvm(SINCE_19),
        convention("-DCONVENTION=preserve_most", &[X86_64, AARCH64]),
        convention("-DCONVENTION=preserve_all", &[X86_64]).llvm(SINCE_19),
        convention("-DCONVENTION=aarch64_vector_pcs", &[AARCH64]),
        convention("-DCONVENTION=ms_abi", &[X86_64]),
        convention("-DCONVENTION=fastcall", &[I386]),
    ]
}

fn control_flow() -> Vec<Case> {
    vec![
        case("jump_table.c"),
        case("computed_goto.c"),
        case("long_jump.c"),
        case("asm_goto.c"),
        case("goto_outputs.c").on(&[X86_64]).expect(Emitted),
        case("exceptions.cpp"),
        case("standard_library.cpp").on(&[X86_64, ARM]).llvm(&[22]),
        case("standard_library.cpp").on(&[AARCH64, RISCV64]).llvm(&[19]),
        case("standard_library.cpp").on(&[X86_64, I386]).llvm(&[14]),
    ]
}

fn vectors() -> Vec<Case> {
    let mut cases = vec![
        case("loops.c").llvm(&[22]),
        case("loops.c").on(&[AARCH64]).flags("-mcpu=neoverse-v1"),
        case("loops.c").on(&[RISCV64]).flags("-march=rv64gcv").llvm(SINCE_19),
        case("rvv_intrinsics.c").on(&[RISCV64]).flags("-march=rv64gcv").llvm(SINCE_19),
        case("loops.c").on(&[POWERPC64]).flags("-mcpu=power10"),
        case("loops.c").on(&[SYSTEMZ]).flags("-march=z14"),
        case("crowded.c").on(&[SYSTEMZ]).flags("-march=z14"),
        tiles().llvm(SINCE_19),
        // It has no run of its own for tiles.
        tiles().llvm(&[14]).expect(Emitted),
        case("neon_tuples.c").on(&[AARCH64]),
        case("neon_tuples.c").on(&[ARM]).flags("-mfpu=neon"),
    ];
    if has_avx512() {
        cases.push(case("loops.c").on(&[X86_64]).flags("-O3 -march=x86-64-v4"));
        cases.push(rust("wide_masks.rs", "-Cpanic=abort -Ctarget-cpu=x86-64-v4"));
    } else {
        println!("skipped: the cases for AVX-512, which neither this processor nor qemu has");
    }
    cases
}

fn tiles() -> Case {
    case("tiles.c")
        .assembly(X86_64.triple, ConfiguresTiles(3))
        .flags("-mamx-int8 -mamx-tile -mavx512f")
}

fn has_avx512() -> bool {
    std::fs::read_to_string("/proc/cpuinfo").is_ok_and(|it| it.contains(" avx512bw"))
}

/// rustc brings its own LLVM, and only the newest llc reads what it writes.
fn rust(file: &'static str, flags: &'static str) -> Case {
    case(file).on(&[X86_64]).flags(flags).llvm(&[22])
}

fn inputs() -> Vec<Case> {
    let mir = |file, machine| case(file).on(&[machine]).llvm(SINCE_19).expect(Allocated);
    let mut cases = vec![
        rust("enums.rs", "-Cpanic=abort"),
        rust("enums.rs", "-Cpanic=unwind"),
        rust("panics.rs", "-Cpanic=unwind"),
        mir("no_module.mir", X86_64),
        mir("fall_through.mir", X86_64),
        mir("inferred_loop.mir", X86_64),
        mir("ssa_ties.mir", X86_64),
        mir("ssa_ties.mir", X86_64).machine_ir(Ties("64rr")),
        mir("three_address.mir", X86_64),
        mir("ssa_phis.mir", AARCH64),
    ];
    let named = |it| case("any_suffix.c").suffix(it).on(&[X86_64]).llvm(&[19]).expect(Allocated);
    cases.extend(["C", "cc", "cxx", "i"].map(named));
    cases
}
