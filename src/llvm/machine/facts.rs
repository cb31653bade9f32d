//! What the plugin says of the target, once for each module.

use std::collections::HashMap;
use std::ops::Range;

use itertools::Itertools;

const START: &str = "# regscope target 1 ";
const END: &str = "# End regscope target\n";

/// A register's position in [`TargetFacts::registers`].
pub type Number = usize;

#[derive(Default)]
pub struct TargetFacts<'a> {
    pub triple: &'a str,
    /// Each subregister index, with the bit at which it begins.
    pub indices: Vec<(&'a str, u32)>,
    pub registers: Vec<Register<'a>>,
    /// Those that are allocated, each in its order.
    pub classes: Vec<(&'a str, Vec<Number>)>,
    /// The general registers, at the width of a pointer.
    pub pointers: Vec<Number>,
    /// In the module's first function.
    pub reserved: Vec<Number>,
    /// What each preserves.
    pub masks: Vec<(&'a str, Vec<Number>)>,
}

pub struct Register<'a> {
    pub name: &'a str,
    /// It is 0 for one that is in no class.
    pub bytes: usize,
    /// It holds a type that the processor has.
    pub is_legal: bool,
    /// Each with the position of its index, and in the order of those.
    pub subregisters: Vec<(usize, Number)>,
}

impl<'a> TargetFacts<'a> {
    /// Where they stand among the dumps.
    pub fn span(dumps: &str) -> Option<Range<usize>> {
        let start = dumps.find(START)?;
        Some(start..start + dumps[start..].find(END)? + END.len())
    }

    /// `None` if they are garbled.
    pub fn read(text: &'a str) -> Option<Self> {
        let (triple, rest) = text.strip_prefix(START)?.split_once('\n')?;
        let lines = || rest.lines().filter_map(|it| it.split_once(' '));
        let declared =
            lines().filter(|it| it.0 == "register").filter_map(|it| it.1.split(' ').next());
        let numbers: HashMap<&str, Number> = declared.zip(0..).collect();
        let number = |name: &str| numbers.get(name).copied();
        let mut facts = TargetFacts { triple, ..TargetFacts::default() };
        for (kind, rest) in lines() {
            let mut words = rest.split_whitespace();
            match kind {
                "index" => facts.indices.push((words.next()?, words.next()?.parse().ok()?)),
                "register" => {
                    let (name, bytes, legality) = words.next_tuple()?;
                    let known = 0..facts.indices.len();
                    let subregister = |(index, name): (&str, &str)| {
                        let index = index.parse::<usize>().ok()?.checked_sub(1)?;
                        known.contains(&index).then_some((index, number(name)?))
                    };
                    let subregisters: Vec<_> =
                        words.tuples().map(subregister).collect::<Option<_>>()?;
                    facts.registers.push(Register {
                        name: name.strip_prefix('$')?,
                        bytes: bytes.parse().ok()?,
                        is_legal: legality == "1",
                        subregisters: subregisters.into_iter().sorted().collect(),
                    });
                }
                "class" | "mask" => {
                    let list = if kind == "class" { &mut facts.classes } else { &mut facts.masks };
                    list.push((words.next()?, words.map(number).collect::<Option<_>>()?));
                }
                "pointers" => {
                    let class = facts.classes.iter().find(|it| it.0 == rest);
                    facts.pointers = class.map(|it| it.1.clone()).unwrap_or_default();
                }
                "reserved" => facts.reserved = words.map(number).collect::<Option<_>>()?,
                _ => {}
            }
        }
        Some(facts)
    }
}
