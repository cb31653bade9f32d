//! Small helpers for putting names and numbers into words.

use std::fmt::Display;

use itertools::Itertools;
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

/// Spells out the characters that a terminal would act on, so that text from a file stays text.
pub fn printable(text: &str) -> String {
    let reorders = |c| matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    let mut safe = String::with_capacity(text.len());
    for c in text.chars() {
        if c.is_control() || reorders(c) {
            safe.extend(c.escape_default());
        } else {
            safe.push(c);
        }
    }
    safe
}

/// A word from a file, short enough for an error message.
pub fn excerpt(word: &str) -> String {
    match word.char_indices().nth(32) {
        Some((cut, _)) => format!("`{}…`", &word[..cut]),
        None => format!("`{word}`"),
    }
}

/// At most `width` columns, with the middle left out: both ends of a name tell it from others.
pub fn shortened(text: &str, width: usize) -> String {
    if text.width() <= width {
        return text.to_owned();
    }
    let fitting = |chars: &mut dyn Iterator<Item = char>, mut room: usize| -> Vec<char> {
        let fits =
            |c: &char| room.checked_sub(c.width().unwrap_or(0)).map(|left| room = left).is_some();
        chars.take_while(fits).collect()
    };
    let head = fitting(&mut text.chars(), width.saturating_sub(1) / 3);
    let tail =
        fitting(&mut text.chars().rev(), width.saturating_sub(1 + width.saturating_sub(1) / 3));
    head.into_iter().chain(['…']).chain(tail.into_iter().rev()).collect()
}

/// The number that a text begins with, and what follows that.
pub fn number_at(text: &str) -> Option<(usize, &str)> {
    let (digits, rest) =
        text.split_at(text.find(|it: char| !it.is_ascii_digit()).unwrap_or(text.len()));
    Some((digits.parse().ok()?, rest))
}

/// `1234567` as `1,234,567`.
pub fn grouped(number: impl Display) -> String {
    let digits = number.to_string();
    digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).join(",")
}

/// The same for a number that may be below zero.
pub fn signed(number: impl Into<i64>) -> String {
    let number: i64 = number.into();
    format!("{}{}", if number < 0 { "-" } else { "" }, grouped(number.unsigned_abs()))
}

/// `0.4 ms`, `12 ms`, `1.25 s`.
pub fn duration(seconds: f64) -> String {
    match seconds {
        ..0.01 => format!("{:.1} ms", seconds * 1000.0),
        ..1.0 => format!("{:.0} ms", seconds * 1000.0),
        _ => format!("{seconds:.2} s"),
    }
}

/// `1 spill`, `2 spills`.
pub fn counted(count: impl Display, noun: &str) -> String {
    let count = grouped(count);
    format!("{count} {noun}{}", if count == "1" { "" } else { "s" })
}

/// The first `limit` words, and how many more there are.
pub fn listed(words: impl ExactSizeIterator<Item = String>, limit: usize) -> String {
    listed_with(words, limit, " ")
}

pub fn listed_with(
    words: impl ExactSizeIterator<Item = String>,
    limit: usize,
    between: &str,
) -> String {
    let more = words.len().saturating_sub(limit);
    let shown = words.take(limit).join(between);
    if more == 0 { shown } else { format!("{shown} and {} more", grouped(more)) }
}

/// `a, b and c`, or beyond `limit`, `a, b, c and 2 more`.
pub fn series(words: Vec<String>, limit: usize) -> String {
    match words.split_last() {
        Some((last, others)) if (2..=limit).contains(&words.len()) => {
            format!("{} and {last}", others.join(", "))
        }
        _ => listed_with(words.into_iter(), limit, ", "),
    }
}

pub fn capitalized(text: &str) -> String {
    let mut rest = text.chars();
    rest.next().into_iter().flat_map(char::to_uppercase).chain(rest).collect()
}

/// "; did you mean X?" if one of `known` is close to `word`, else nothing.
pub fn suggestion<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let distances = known.into_iter().map(|name| (strsim::osa_distance(word, name), name));
    match distances.min_by_key(|&(distance, _)| distance) {
        Some((distance, name)) if distance <= 2 && distance * 2 < word.len() => {
            format!("; did you mean `{name}`?")
        }
        _ => String::new(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn escape_sequences_become_visible() {
        assert_eq!(printable("a\x1b[2J\u{9b}\n漢"), "a\\u{1b}[2J\\u{9b}\\n漢");
    }

    #[test]
    fn digits_are_grouped_in_threes() {
        assert_eq!([0, 999, 1000, 1234567].map(grouped), ["0", "999", "1,000", "1,234,567"]);
    }
}
