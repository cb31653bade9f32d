//! The hard registers, which IRA's dump gives only by their numbers.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;

/// A hard register's number.
pub type Hard = usize;

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    X86_64,
    Aarch64,
    /// Its registers have GCC's own names where the dump has those, and are all of one bank.
    Other,
}

pub struct Machine {
    kind: Kind,
    names: BTreeMap<Hard, String>,
    pub call_clobbered: BTreeSet<Hard>,
}

/// The registers in `0 [ax] 1 [dx]`.
fn named_in(line: &str) -> impl Iterator<Item = (Hard, String)> + '_ {
    line.split_whitespace().tuple_windows().filter_map(|(number, name)| {
        Some((number.parse().ok()?, name.strip_prefix('[')?.strip_suffix(']')?.into()))
    })
}

impl Machine {
    /// From the summary that stands before a function's RTL.
    pub fn of(dump: &str) -> Machine {
        let summary = dump.split_once("Dataflow summary:").map_or("", |it| it.1).lines().skip(1);
        let summary = summary.take(12).filter(|it| it.starts_with(";;")).collect_vec();
        let names: BTreeMap<_, _> = summary.iter().flat_map(|it| named_in(it)).collect();
        let entry =
            summary.iter().filter(|it| it.contains("entry block defs")).flat_map(|it| named_in(it));
        let arguments = entry.map(|it| it.1).collect_vec();
        let kind = match names.get(&0).map(|it| &**it) {
            Some("ax") if arguments.iter().any(|it| it == "r8") => Kind::X86_64,
            Some("x0") => Kind::Aarch64,
            _ => Kind::Other,
        };
        let clobbered =
            summary.iter().filter(|it| it.contains("invalidated by")).flat_map(|it| named_in(it));
        Machine { kind, call_clobbered: clobbered.map(|it| it.0).collect(), names }
    }

    pub fn name(&self, hard: Hard) -> String {
        match (self.kind, hard) {
            (Kind::X86_64, 0..8) => {
                ["rax", "rdx", "rcx", "rbx", "rsi", "rdi", "rbp", "rsp"][hard].into()
            }
            (Kind::X86_64, 8..16) => format!("st{}", hard - 8),
            (Kind::X86_64, 20..28) => format!("xmm{}", hard - 20),
            (Kind::X86_64, 36..44) => format!("r{}", hard - 28),
            (Kind::X86_64, 44..68) => format!("xmm{}", hard - 36),
            (Kind::Aarch64, 0..=30) => format!("x{hard}"),
            (Kind::Aarch64, 32..64) => format!("v{}", hard - 32),
            _ => self.names.get(&hard).cloned().unwrap_or(format!("hr{hard}")),
        }
    }

    /// 0 for the general registers. A value is not moved between banks for free.
    pub fn bank(&self, hard: Hard) -> usize {
        match (self.kind, hard) {
            (Kind::X86_64, 20..28 | 44..68) | (Kind::Aarch64, 32..64) => 1,
            (Kind::X86_64, 8..16) | (Kind::Aarch64, 68..84) => 2,
            (Kind::X86_64, 28..36) => 3,
            (Kind::X86_64, 68..76) => 4,
            _ => 0,
        }
    }

    /// How many registers from `first` on a value of this mode and so many words takes, if it may begin there.
    pub fn width(&self, first: Hard, mode: &str, words: usize) -> Option<usize> {
        match (self.kind, self.bank(first)) {
            (Kind::Aarch64, 0) => first.is_multiple_of(words).then_some(words),
            (_, 0) => Some(words),
            (Kind::Aarch64, 1) => Some(vectors_in(mode)),
            _ => Some(1),
        }
    }
}

/// Of AArch64's modes for tuples: `OI`, `V3x4SI`, and SVE's such as `VNx8SI`.
fn vectors_in(mode: &str) -> usize {
    let scalable = || {
        let (count, element) = crate::text::number_at(mode.strip_prefix("VNx")?)?;
        let bytes = 1
            << ["Q", "HB", "S", "D"]
                .iter()
                .position(|it| element.starts_with(|own| it.contains(own)))?;
        Some((count.checked_mul(bytes)? / 16).clamp(1, 4))
    };
    let tuples = [["OI", "V2x"], ["CI", "V3x"], ["XI", "V4x"]];
    let fixed = tuples.iter().position(|[whole, start]| mode == *whole || mode.starts_with(start));
    fixed.map(|it| it + 2).or_else(scalable).unwrap_or(1)
}
