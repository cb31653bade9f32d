//! What all RON files share: options, versions, and names that know their line.

use std::borrow::Cow;
use std::fmt;
use std::marker::PhantomData;

use ron::extensions::Extensions;
use serde::Deserialize;
use serde::de::{Deserializer, MapAccess, Visitor};

use super::Fault;

/// Far deeper than any format here, and far from the end of the stack.
const MAX_DEPTH: usize = 32;

pub fn parse<'a, T: Deserialize<'a>>(text: &'a str) -> Result<T, Fault> {
    let options = ron::Options::default()
        .with_default_extension(Extensions::IMPLICIT_SOME)
        .with_recursion_limit(MAX_DEPTH);
    options.from_str(text).map_err(|error| {
        let cause = match error.code {
            ron::Error::ExceededRecursionLimit => format!("nested more than {MAX_DEPTH} deep"),
            ron::Error::Eof => "the file ends too early".into(),
            code => lowercase_first(&code.to_string()),
        };
        Fault::new(error.span.end.line, cause)
    })
}

/// Refuses a file from a newer release, before its unknown fields can confuse the message.
pub fn check_version(text: &str, newest: u32) -> Result<(), Fault> {
    let code = text.lines().map(|line| line.split("//").next().unwrap_or(line)).zip(1..);
    let mut stated = code.filter_map(|(line, number)| {
        let (before, rest) = line.split_once("version:")?;
        let digits = rest.trim_start().split(|c: char| !c.is_ascii_digit()).next()?;
        (!before.contains('"')).then_some((digits.parse::<u64>().ok()?, number))
    });
    match stated.next() {
        Some((version, line)) if version > u64::from(newest) => Err(Fault::new(
            line,
            format!(
                "this is format version {version}, from a newer regscope; this one reads up to {newest}"
            ),
        )),
        _ => Ok(()),
    }
}

fn lowercase_first(sentence: &str) -> String {
    let mut chars = sentence.chars();
    chars.next().into_iter().flat_map(char::to_lowercase).chain(chars).collect()
}

pub fn quoted(text: &str) -> String {
    ron::to_string(text).expect("a string always serializes")
}

/// A string in a RON file.
#[derive(Deserialize)]
#[serde(transparent)]
pub struct Name<'a>(#[serde(borrow)] pub Cow<'a, str>);

impl Name<'_> {
    /// A fault at the line of `text` where the name stands.
    pub fn fault(&self, text: &str, cause: impl Into<String>) -> Fault {
        let line = match self.0 {
            Cow::Borrowed(name) => line_at(text, name.as_ptr().addr() - text.as_ptr().addr()),
            Cow::Owned(ref name) => line_of(text, &quoted(name)),
        };
        Fault::new(line, cause)
    }
}

/// The line where `needle` first appears, or else the first.
pub fn line_of(text: &str, needle: &str) -> usize {
    line_at(text, text.find(needle).unwrap_or(0))
}

fn line_at(text: &str, offset: usize) -> usize {
    1 + text.bytes().take(offset).filter(|&byte| byte == b'\n').count()
}

/// A map that keeps its order, and its repeated keys for the reader to report.
#[derive(Clone)]
pub struct Pairs<K, V>(pub Vec<(K, V)>);

impl<K, V> Default for Pairs<K, V> {
    fn default() -> Self {
        Pairs(Vec::new())
    }
}

impl<'de, K: Deserialize<'de>, V: Deserialize<'de>> Deserialize<'de> for Pairs<K, V> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(PairsVisitor(PhantomData))
    }
}

struct PairsVisitor<K, V>(PhantomData<(K, V)>);

impl<'de, K: Deserialize<'de>, V: Deserialize<'de>> Visitor<'de> for PairsVisitor<K, V> {
    type Value = Pairs<K, V>;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a map")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
        std::iter::from_fn(|| map.next_entry().transpose()).collect::<Result<_, _>>().map(Pairs)
    }
}
