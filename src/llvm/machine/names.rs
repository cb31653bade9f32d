//! Lists of names, with ranges for those that differ only in their numbers.

use std::fmt;

use itertools::Itertools;
use serde::Deserialize;

use crate::target::MAX_REGISTERS;
use crate::text::excerpt;

/// Words, in which `r{8..11}` and `d{0..6/2}_d{1..7/2}` stand for several.
#[derive(Clone, Default, PartialEq, Eq, Hash, Deserialize)]
#[serde(try_from = "String")]
pub struct Names(pub Vec<String>);

impl TryFrom<String> for Names {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let expand =
            |word| expand(word).ok_or(format!("{} has no range such as {{0..7}}", excerpt(word)));
        text.split_whitespace().map(expand).flatten_ok().try_collect().map(Names)
    }
}

fn expand(word: &str) -> Option<Vec<String>> {
    let Some((before, rest)) = word.split_once('{') else { return Some(vec![word.to_owned()]) };
    let (range, after) = rest.split_once('}').filter(|_| word.len() < 200)?;
    let (range, step) = range.split_once('/').unwrap_or((range, "1"));
    let (first, last) = range.split_once("..")?;
    let [first, last, step] =
        [first, last, step].map(|it| it.parse().ok().filter(|&it| it <= MAX_REGISTERS));
    let numbers = (first?..=last?).step_by(step.filter(|&it| it > 0)?);
    let tails = expand(after)?.into_iter().cycle();
    Some(numbers.zip(tails).map(|(number, tail)| format!("{before}{number}{tail}")).collect())
}

impl Names {
    pub fn has(&self, name: &str) -> bool {
        self.0.iter().any(|it| it == name)
    }

    /// The same, where a `*` stands for any ending.
    pub fn matches(&self, name: &str) -> bool {
        self.0.iter().any(|it| it.strip_suffix('*').map_or(it == name, |it| name.starts_with(it)))
    }
}

impl<S: Into<String>> FromIterator<S> for Names {
    fn from_iter<I: IntoIterator<Item = S>>(names: I) -> Self {
        Names(names.into_iter().map(Into::into).collect())
    }
}

impl fmt::Display for Names {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let (mut rest, mut words) = (&self.0[..], Vec::new());
        while let [first, ..] = rest {
            let ranges = (3..=rest.len()).map_while(|count| Some((range(&rest[..count])?, count)));
            let (word, count) = ranges.last().unwrap_or((first.clone(), 1));
            words.push(word);
            rest = &rest[count..];
        }
        f.write_str(&words.join(" "))
    }
}

/// One word for all these names, if there is one.
fn range(names: &[String]) -> Option<String> {
    let pieces = |name: &String| -> Vec<String> {
        name.chars().chunk_by(char::is_ascii_digit).into_iter().map(|it| it.1.collect()).collect()
    };
    let [first, second, last] = [0, 1, names.len() - 1].map(|it| pieces(&names[it]));
    let piece = |(first, second, last): (String, String, String)| {
        if first == last {
            return Some(first);
        }
        Some(match second.parse::<usize>().ok()?.checked_sub(first.parse().ok()?)? {
            1 => format!("{{{first}..{last}}}"),
            step => format!("{{{first}..{last}/{step}}}"),
        })
    };
    let word: String = itertools::izip!(first, second, last).map(piece).collect::<Option<_>>()?;
    (expand(&word)? == names).then_some(word)
}

#[test]
fn names_are_written_as_they_are_read() {
    for text in ["rax r{8..11}d - - ah", "d{0..6/2}_d{1..7/2} d31_d0", "v{8..24/8}m8 v0m8", "x1 x2"]
    {
        assert_eq!(Names::try_from(text.to_owned()).unwrap().to_string(), text);
    }
}
