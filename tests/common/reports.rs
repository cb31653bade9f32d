//! The shared inputs that show the symptoms of public bug reports, and how each is compiled.

use super::corpus::shared;
use super::{Output, regscope};

const AARCH64: &str = "--target=aarch64-linux-gnu";

/// Each one's name, its version of clang, and its flags.
pub const ALL: [(&str, u32, &[&str]); 12] = [
    ("delta_sum", 22, &[]),
    ("limb_step", 22, &["-march=x86-64-v4"]),
    ("pair_dot", 22, &[AARCH64]),
    ("table_adjacent", 22, &[AARCH64]),
    ("append", 22, &[AARCH64]),
    ("rare_call", 22, &["-fno-unroll-loops"]),
    ("row_shuffle", 19, &["-O3", "-march=haswell"]),
    ("mask_fan", 22, &["-march=x86-64-v4"]),
    ("sve_tied", 22, &[AARCH64, "-march=armv8-a+sve"]),
    ("span_copy", 22, &[AARCH64]),
    ("rvv_flip", 22, &["--target=riscv64-linux-gnu", "-march=rv64gcv"]),
    ("sha_round", 22, &[]),
];

/// `arguments` begin with regscope's subcommand.
pub fn run(name: &str, arguments: &[&str]) -> Output {
    let (_, version, flags) = ALL.into_iter().find(|it| it.0 == name).unwrap();
    let (path, clang) =
        (shared(&format!("cases/reports/{name}.c")), format!("--clang=clang-{version}"));
    regscope([arguments, &[&path, &clang, "--", "-ffreestanding"], flags].concat())
}
