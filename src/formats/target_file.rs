//! Targets as RON: built in, in a file of the user's, or inside a graph.

use itertools::Itertools;
use serde::Deserialize;

use super::Fault;
use super::ron_text::{self, Pairs, line_of, quoted};
use crate::target::{Pairing, Target, TargetSpec};
use crate::text::{excerpt, suggestion};

const VERSION: u32 = 1;

pub const BUILT_IN: [(&str, &str); 6] = [
    ("generic", include_str!("../../targets/generic.ron")),
    ("pairs", include_str!("../../targets/pairs.ron")),
    ("unaligned-pairs", include_str!("../../targets/unaligned-pairs.ron")),
    ("wrapping-pairs", include_str!("../../targets/wrapping-pairs.ron")),
    ("x86", include_str!("../../targets/x86.ron")),
    ("arm-vfp", include_str!("../../targets/arm-vfp.ron")),
];

#[derive(Default, Deserialize)]
#[serde(rename = "Target", default, deny_unknown_fields)]
pub struct TargetFile {
    #[serde(rename = "version")]
    _version: u32,
    k: Option<usize>,
    pairs: Option<Pairing>,
    registers: Vec<String>,
    units: Pairs<String, Vec<String>>,
    classes: Pairs<String, Vec<String>>,
    parts: Pairs<String, Pairs<String, String>>,
    reserved: Vec<String>,
    call_clobbered: Vec<String>,
}

pub fn built_in(name: &str) -> Result<&'static str, String> {
    find(&BUILT_IN, name)
}

pub fn find(known: &[(&str, &'static str)], name: &str) -> Result<&'static str, String> {
    known.iter().find(|it| it.0 == name).map(|it| it.1).ok_or_else(|| {
        let mut names = known.iter().map(|it| it.0);
        let hint = suggestion(name, names.clone());
        format!("no such target (there are {}){hint}", names.join(", "))
    })
}

pub fn read(text: &str, k: Option<usize>) -> Result<Target, Fault> {
    ron_text::check_version(text, VERSION)?;
    let file: TargetFile = ron_text::parse(text)?;
    if let Some(name) = file.registers.iter().find(|it| !super::language::is_name(it)) {
        let cause =
            format!("a program cannot name {}; use letters, digits, `_` and `.`", excerpt(name));
        return Err(Fault::new(line_of(text, "registers:"), cause));
    }
    file.compile(text, k)
}

impl TargetFile {
    /// `text` is where it was read from, and `k` overrides its own.
    pub fn compile(self, text: &str, k: Option<usize>) -> Result<Target, Fault> {
        let TargetFile { registers, units, classes, parts, reserved, call_clobbered, .. } = self;
        let parts = parts.0.into_iter().map(|(name, of)| (name, of.0)).collect();
        let (k, is_bank) = (k.or(self.k), registers.is_empty());
        let spec = TargetSpec {
            registers,
            units: units.0,
            classes: classes.0,
            parts,
            reserved,
            call_clobbered,
            ..TargetSpec::default()
        };
        let spec = match k {
            Some(k) if is_bank && spec == TargetSpec::default() => TargetSpec::bank(k, self.pairs),
            _ if self.pairs.is_some() => {
                return Err(Fault::new(line_of(text, "pairs:"), "`pairs` goes with `k` alone"));
            }
            Some(k) => spec.with_k(k),
            None => Ok(spec),
        };
        spec.and_then(Target::new).map_err(|error| {
            Fault::new(
                line_of(text, &error.name.as_deref().map_or("k:".into(), quoted)),
                error.cause,
            )
        })
    }
}

pub fn names() -> impl Iterator<Item = &'static str> {
    BUILT_IN.iter().map(|it| it.0)
}
