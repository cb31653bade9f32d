//! Finds the functions of a log, and the message in a line, whatever its logger has put around that.

use std::collections::HashSet;
use std::ops::Range;

use crate::text::number_at;

pub const HEADER: &str = "=== REGALLOC RESULTS ===";
/// The first thing that regalloc2 traces of a function.
pub const TRACE_START: &str = "computing liveins for block";

pub fn is_log(text: &str) -> bool {
    text.contains(HEADER) || text.contains(TRACE_START)
}

/// What follows `marker`, up to where a logger that writes JSON or colours takes over.
pub fn after<'a>(line: &'a str, marker: &str) -> Option<&'a str> {
    let rest = line.split_once(marker)?.1;
    rest.split(['"', '\x1b']).next().map(str::trim_end)
}

/// Of `block3: …`, for the word `block`: the number, and what follows it.
pub fn numbered<'a>(line: &'a str, word: &str) -> impl Iterator<Item = (usize, &'a str)> {
    line.match_indices(word).filter_map(move |(at, _)| number_at(after(&line[at..], word)?))
}

pub enum Message<'a> {
    Header,
    /// With its successors.
    Block(usize, &'a str),
    Instruction(usize, &'a str),
    /// About the point before an instruction, or after it.
    Note {
        instruction: usize,
        is_after: bool,
        text: &'a str,
    },
    /// Cranelift's own words for the next instruction.
    Emitted(&'a str),
    /// wasmtime is done with the function of this name.
    Compiled(&'a str),
}

pub fn message(line: &str) -> Option<Message<'_>> {
    let of_instruction = |(instruction, rest)| {
        let note = |is_after, text: &str| Some((is_after, str::strip_prefix(rest, text)?.trim()));
        let is_kind = |it: &&str| matches!(it.split(' ').next(), Some("op" | "br" | "ret"));
        match note(false, "-pre:").or(note(true, "-post:")) {
            Some((is_after, text)) => Some(Message::Note { instruction, is_after, text }),
            None => rest
                .strip_prefix(": ")
                .filter(is_kind)
                .map(|it| Message::Instruction(instruction, it)),
        }
    };
    let of_block = |(block, rest)| {
        Some(Message::Block(block, str::strip_prefix(rest, ": [succs [")?.split(']').next()?))
    };
    let name = || Some(line.split_once("` compiled in ")?.0.rsplit_once('`')?.1);
    (numbered(line, "inst").find_map(of_instruction))
        .or_else(|| numbered(line, "block").find_map(of_block))
        .or_else(|| after(line, "emitting: ").map(Message::Emitted))
        .or_else(|| line.contains("emitting epilogue").then_some(Message::Emitted("ret")))
        .or_else(|| line.contains(HEADER).then_some(Message::Header))
        .or_else(|| name().map(Message::Compiled))
}

/// Each function's name, and its share of the text: its results, what was traced before them, and what was
/// emitted after them.
pub fn sections(text: &str) -> Vec<(String, Range<usize>)> {
    let (mut found, mut end) = (Vec::<(Option<&str>, Range<usize>)>::new(), 0);
    for line in text.split_inclusive('\n') {
        end += line.len();
        let start = found.last().map_or(0, |it| it.1.end);
        match (message(line), found.last_mut().filter(|it| it.0.is_none())) {
            (Some(Message::Header), _) => found.push((None, start..end)),
            (Some(Message::Compiled(name)), Some(open)) => *open = (Some(name), open.1.start..end),
            (Some(_), Some(open)) => open.1.end = end,
            _ => {}
        }
    }
    let mut taken = HashSet::new();
    let named = found.into_iter().zip(1..).map(|((symbol, range), ordinal): (_, usize)| {
        let own = symbol.and_then(|it| it.split_once("]::function[")?.1.split_once("]::"));
        let names = own.map(|it| it.1).into_iter().chain(symbol).map(String::from);
        let mut names = names.chain((ordinal..).map(|it| format!("function{it}")));
        (names.find(|it| taken.insert(it.clone())).expect("the numbers do not end"), range)
    });
    named.collect()
}
