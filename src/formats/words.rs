//! The words of a line-based format, with their line numbers.

use std::str::FromStr;

use super::Fault;
use crate::graph::MAX_NODES;
use crate::target::Target;
use crate::text::{excerpt, grouped};

const COMMENT_MARKS: [char; 2] = ['%', '#'];

#[derive(Clone, Copy)]
pub struct Word<'a> {
    pub text: &'a str,
    pub line: usize,
}

/// The lines with their numbers, less comments.
pub fn lines(text: &str) -> impl Iterator<Item = (&str, usize)> {
    text.lines().map(|line| line.split(COMMENT_MARKS).next().unwrap_or(line)).zip(1..)
}

pub fn words(text: &str) -> impl Iterator<Item = Word<'_>> {
    Words { rest: text, line: 1 }
}

/// The words of [`lines`], in one pass: a large graph has millions.
struct Words<'a> {
    rest: &'a str,
    line: usize,
}

impl<'a> Iterator for Words<'a> {
    type Item = Word<'a>;

    fn next(&mut self) -> Option<Word<'a>> {
        loop {
            let first = self.rest.chars().next()?;
            let length = match first {
                _ if COMMENT_MARKS.contains(&first) => self.rest.find('\n'),
                _ if first.is_whitespace() => Some(first.len_utf8()),
                _ => break,
            };
            self.line += usize::from(first == '\n');
            self.rest = &self.rest[length?..];
        }
        let is_end = |it: char| it.is_whitespace() || COMMENT_MARKS.contains(&it);
        let (text, rest) = self.rest.split_at(self.rest.find(is_end).unwrap_or(self.rest.len()));
        self.rest = rest;
        Some(Word { text, line: self.line })
    }
}

pub fn words_of(text: &str, line: usize) -> impl Iterator<Item = Word<'_>> {
    text.split_whitespace().map(move |text| Word { text, line })
}

pub fn last_line(text: &str) -> usize {
    text.trim_end().lines().count().max(1)
}

impl Word<'_> {
    pub fn fault(self, cause: impl Into<String>) -> Fault {
        Fault::new(self.line, cause)
    }

    /// `what` completes "expected ...".
    pub fn number<T: FromStr>(self, what: &str) -> Result<T, Fault> {
        self.text.parse().map_err(|_| {
            let problem = match self.text.bytes().all(|byte| byte.is_ascii_digit()) {
                true => ", which is too large",
                false => "",
            };
            self.fault(format!("expected {what}, found {}{problem}", excerpt(self.text)))
        })
    }

    pub fn node_count(self) -> Result<usize, Fault> {
        match self.number("the number of nodes")? {
            count @ ..=MAX_NODES => Ok(count),
            count => {
                let (count, limit) = (grouped(count), grouped(MAX_NODES));
                Err(self.fault(format!("the header claims {count} nodes; the limit is {limit}")))
            }
        }
    }

    pub fn plain_target(self) -> Result<Target, Fault> {
        Target::plain(self.number("the number of registers")?).map_err(|it| self.fault(it.cause))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_words_of_a_text_are_those_of_its_lines() {
        let alphabet = ['1', '-', 'é', ' ', '\t', '\u{a0}', '\n', '\n', '%', '#'];
        for seed in crate::testing::seeds(2000) {
            let mut rng = fastrand::Rng::with_seed(seed);
            let text: String = (0..rng.usize(..16)).flat_map(|_| rng.choice(alphabet)).collect();
            let by_line = lines(&text).flat_map(|(text, line)| words_of(text, line));
            let placed = |it: Word| (it.text.to_owned(), it.line);
            assert!(words(&text).map(placed).eq(by_line.map(placed)), "{text:?}");
        }
    }
}
