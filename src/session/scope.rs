//! The lines or the loop that a pin, or another wish about one value, is confined to.

use std::fmt;

use super::Error;
use crate::model::{Problem, Region, Value};
use crate::text::excerpt;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Scope {
    /// The first and the last.
    Lines(usize, usize),
    /// The one at this line, or else the hottest that uses the value.
    Loop(Option<usize>),
}

impl Scope {
    /// `12-20`, `line 12`, `lines 12-20`, `loop`, `loop 12`, or as a sentence would have these.
    pub fn parse(words: &[String]) -> Result<Scope, String> {
        let is_filler = |it: &&str| ["in", "at", "the", "line", "lines", "to"].contains(it);
        let own = words.iter().flat_map(|it| it.split(['-', '–'])).filter(|it| !is_filler(it));
        let number = |word: &str| {
            word.parse().map_err(|_| format!("{} is neither a line nor `loop`", excerpt(word)))
        };
        match own.collect::<Vec<_>>()[..] {
            ["loop"] => Ok(Scope::Loop(None)),
            ["loop", line] => Ok(Scope::Loop(Some(number(line)?))),
            [line] => Ok(Scope::Lines(number(line)?, number(line)?)),
            [first, last] if number(first)? <= number(last)? => {
                Ok(Scope::Lines(number(first)?, number(last)?))
            }
            _ => Err("name lines, as in `12-20`, or a loop, as in `loop` or `loop 12`".into()),
        }
    }

    pub fn region(self, problem: &Problem, values: &[Value]) -> Result<Region, Error> {
        let (region, lack) = match self {
            Scope::Lines(first, last) => {
                (Region::of_lines(problem, first..=last), format!("there is no code at {self}"))
            }
            Scope::Loop(Some(line)) => {
                (Region::of_loop_at(problem, line), format!("no loop has code of line {line}"))
            }
            Scope::Loop(None) => (Region::of_loop_using(problem, values), "no loop uses it".into()),
        };
        region.ok_or(Error::Refused(lack))
    }
}

impl fmt::Display for Scope {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match *self {
            Scope::Lines(first, last) if first == last => write!(f, "line {first}"),
            Scope::Lines(first, last) => write!(f, "lines {first}-{last}"),
            Scope::Loop(Some(line)) => write!(f, "loop {line}"),
            Scope::Loop(None) => f.write_str("loop"),
        }
    }
}

#[test]
fn a_scope_is_read_however_it_is_put() {
    let parse = |text: &str| Scope::parse(&shlex::split(text).unwrap());
    for text in ["3-9", "lines 3-9", "in lines 3 to 9", "3–9"] {
        assert_eq!(parse(text), Ok(Scope::Lines(3, 9)), "{text}");
    }
    assert_eq!(parse("in the loop at line 4"), Ok(Scope::Loop(Some(4))));
    for scope in [Scope::Lines(2, 2), Scope::Lines(2, 5), Scope::Loop(None), Scope::Loop(Some(7))] {
        assert_eq!(parse(&scope.to_string()), Ok(scope));
    }
    assert!(parse("9-3").is_err() && parse("soon").is_err());
}
