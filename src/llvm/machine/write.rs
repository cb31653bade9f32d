//! A machine file as text.

use std::fmt::{self, Display};

use itertools::Itertools;

use super::file::{MachineFile, Row};
use crate::formats::ron_text::{Pairs, quoted};

const HEADING: &str = "// The fields up to `ignored` are LLVM's facts, which `regscope gen target` renews.\n\
                       // The others are written by hand, as are a row's name, place, spill and exchange.";

fn string(text: impl Display) -> String {
    quoted(&text.to_string())
}

/// With one item on each line, at this depth.
fn lines(brackets: &str, depth: usize, items: impl Iterator<Item = String>) -> String {
    let ((open, close), indent) = (brackets.split_at(1), "    ".repeat(depth));
    let items = items.map(|it| format!("\n{indent}    {it},")).join("");
    if items.is_empty() { brackets.into() } else { format!("{open}{items}\n{indent}{close}") }
}

fn map<K: Display, V>(pairs: &Pairs<K, V>, depth: usize, value: impl Fn(&V) -> String) -> String {
    lines("{}", depth, pairs.0.iter().map(|it| format!("{}: {}", string(&it.0), value(&it.1))))
}

fn strings<K: Display, V: Display>(pairs: &Pairs<K, V>) -> String {
    map(pairs, 1, |it| string(it))
}

impl Display for Row {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Row { name, bytes, registers, offset, spill, implied, exchange } = self;
        let spills =
            spill.iter().map(|it| format!("({})", [&it.0, &it.1, &it.2].map(string).join(", ")));
        let fields = [
            Some(format!("name: {}, bytes: {bytes}", string(name))),
            offset.then(|| "offset: true".into()),
            Some(format!("registers: {}", string(registers))),
            (!spill.is_empty()).then(|| format!("spill: [{}]", spills.format(", "))),
            implied.as_ref().map(|it| format!("implied: {}", string(it))),
            exchange.as_ref().map(|it| format!("exchange: {}", string(it))),
        ];
        write!(f, "({})", fields.into_iter().flatten().format(", "))
    }
}

impl Display for MachineFile {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let bank = |rows: &Vec<Row>| lines("[]", 2, rows.iter().map(Row::to_string));
        let fields = [
            ("version", self.version.to_string()),
            ("triples", format!("[{}]", self.triples.iter().map(string).format(", "))),
            ("banks", lines("[]", 1, self.banks.iter().map(bank))),
            ("parts", map(&self.parts, 1, |it| map(it, 2, |it| string(it)))),
            ("subregisters", strings(&self.subregisters)),
            ("classes", strings(&self.classes)),
            ("masks", strings(&self.masks)),
            ("ignored", string(&self.ignored)),
            ("conventions", strings(&self.conventions)),
            ("stack_pointer", string(&self.stack_pointer)),
            ("frame_pointer", string(&self.frame_pointer)),
            ("base_pointer", string(&self.base_pointer)),
            ("only_with", strings(&self.only_with)),
            ("not_with", strings(&self.not_with)),
            ("implied_by", strings(&self.implied_by)),
            ("aliases", strings(&self.aliases)),
            ("constants", string(&self.constants)),
            ("steady", string(&self.steady)),
            ("flagless", strings(&Pairs(self.flagless.iter().sorted().collect()))),
            ("fixed_products", string(&self.fixed_products)),
            ("indirect_jumps", string(&self.indirect_jumps)),
            ("barriers", string(&self.barriers)),
            ("exclusive_loads", string(&self.exclusive_loads)),
            ("exclusive_stores", string(&self.exclusive_stores)),
            ("store", string(&self.store)),
            ("load", string(&self.load)),
            ("jump", string(&self.jump)),
            ("pushes", string(&self.pushes)),
            ("stack_alignment", map(&self.stack_alignment, 1, usize::to_string)),
            ("unrecorded", strings(&self.unrecorded)),
            ("unsupported", strings(&self.unsupported)),
        ];
        let stated = fields.into_iter().filter(|it| !["{}", "\"\""].contains(&&*it.1));
        let stated = stated.map(|(name, value)| format!("{name}: {value}"));
        writeln!(f, "{HEADING}\nMachine{}", lines("()", 0, stated))
    }
}
