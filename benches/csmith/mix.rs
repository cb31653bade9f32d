//! The options that a seed stands for.

use fastrand::Rng;

use crate::common::emit::{BEST, Route, WAYS};
use crate::common::machines::{AARCH64, ARM, I386, Machine, POWERPC64, RISCV64, SYSTEMZ, X86_64};

/// A program of these sizes takes about a second.
const SIZES: &str = "--concise --max-funcs 5 --max-block-depth 4 --max-block-size 4 \
                     --max-expr-complexity 12 --max-array-dim 2 --max-array-len-per-dim 6";

pub struct Mix {
    pub csmith: Vec<String>,
    /// How many values are added to each function.
    pub held: usize,
    pub version: u32,
    pub way: &'static str,
    pub flags: Vec<String>,
}

impl Mix {
    pub fn of(route: Route, machine: Machine, seed: u64) -> Mix {
        let mut rng = Rng::with_seed(seed);
        let version = rng.choice([14, 19, 22]).unwrap();
        let registers = if matches!(machine, AARCH64 | RISCV64 | POWERPC64) { 28 } else { 12 };
        let held = if rng.usize(..3) == 0 { 0 } else { rng.usize(registers / 3..=registers) };
        let mut pick = |choices: &[&'static str]| *rng.choice(choices).unwrap();
        let own = pick(&WAYS);
        let way = if route == Route::Plugin && seed.is_multiple_of(2) { BEST } else { own };
        // A spill rounds what the x87 holds, so there two right builds can differ.
        let floats = if machine == I386 { "" } else { pick(&["", "", "", "--float"]) };
        let flags = [
            pick(&["-O0", "-O1", "-O2", "-O2", "-O2", "-O3", "-O3", "-Os", "-Oz"]),
            pick(&["", "", "-g"]),
            pick(&["", "-fPIC", "-fno-pic"]),
            pick(&["", "-fomit-frame-pointer", "-fno-omit-frame-pointer"]),
            // Seldom, since a restarted llc leaves a protected function to LLVM.
            pick(&["", "", "", "", "", "", "-fstack-protector", "-fstack-protector-strong"]),
            // Calls to csmith's arithmetic keep many values live across calls.
            pick(&["", "", "-fno-inline", "-funroll-loops"]),
            pick(&["", "", "", "-ffunction-sections", "-fno-asynchronous-unwind-tables"]),
            pick(&processors(machine, version)),
        ];
        let words = |text: String| text.split_whitespace().map(String::from).collect();
        Mix {
            csmith: words(format!("--seed {seed} {SIZES} {floats}")),
            held,
            version,
            way,
            flags: words(format!(
                "{} -w -I/usr/include/csmith {}",
                machine.flag(),
                flags.join(" ")
            )),
        }
    }
}

/// A program that the host cannot run fails in its ordinary build too, and is replaced.
fn processors(machine: Machine, version: u32) -> Vec<&'static str> {
    match machine {
        X86_64 => vec![
            "",
            "",
            "-march=x86-64-v2",
            "-march=x86-64-v3",
            "-march=x86-64-v4",
            "-mno-red-zone",
            "-mstackrealign",
        ],
        AARCH64 => vec![
            "",
            "",
            "-mcpu=cortex-a53",
            "-march=armv8.4-a",
            "-mcpu=neoverse-v1",
            "-mbranch-protection=standard",
            "-ffixed-x18 -ffixed-x20",
        ],
        ARM => vec![
            "",
            "",
            "-mfpu=neon",
            "-mfpu=vfpv3-d16",
            "-mcpu=cortex-a15",
            "-ffixed-r9",
            "-mthumb",
            "-mthumb -mfpu=neon",
        ],
        POWERPC64 => vec!["", "", "-mcpu=power9", "-mcpu=power10", "-mno-vsx", "-mno-crbits"],
        SYSTEMZ => vec!["", "", "-march=z196", "-march=z13", "-march=z14", "-mbackchain"],
        RISCV64 if version == 14 => vec!["", "-march=rv64g", "-march=rv64gc_zba_zbb"],
        RISCV64 => vec!["", "", "-march=rv64g", "-march=rv64gc_zba_zbb_zbs", "-march=rv64gcv"],
        _ => vec!["", "", "-march=i586", "-march=pentium4", "-march=haswell", "-mstackrealign"],
    }
}
