//! The source file, highlighted a few definitions at a time, as they come into view.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use itertools::Itertools;

use crate::text::printable;
use crate::tui::highlight::Language;
use crate::tui::theme::Role;

/// A part ends where a definition does, but has at least the first and at most the second of these.
const PART_LINES: Range<usize> = 40..3000;

/// Safe to print.
pub type Words = Vec<(String, Option<Role>)>;

pub struct SourceText {
    pub text: Arc<str>,
    language: Language,
    /// Where each line starts, and where the last ends.
    starts: Vec<usize>,
    /// The index of each part's first line.
    parts: Vec<usize>,
    highlighted: HashMap<usize, Vec<Words>>,
}

impl SourceText {
    pub fn new(text: Arc<str>, language: Language) -> SourceText {
        let (mut starts, mut parts) = (vec![0], vec![0]);
        for (line, next) in text.split_inclusive('\n').zip(1..) {
            starts.push(starts[next - 1] + line.len());
            let length = next - parts[parts.len() - 1];
            if length >= PART_LINES.start && line.starts_with('}') || length >= PART_LINES.end {
                parts.push(next);
            }
        }
        SourceText { text, language, starts, parts, highlighted: HashMap::new() }
    }

    pub fn line_count(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn line(&self, number: usize) -> &str {
        let ends = number.checked_sub(1).and_then(|it| self.starts.get(it..=number));
        ends.map_or("", |it| &self.text[it[0]..it[1]])
    }

    /// The number is that of one of its lines.
    pub fn words(&mut self, number: usize) -> &Words {
        let part = self.parts.partition_point(|&it| it < number) - 1;
        let (first, end) = (self.parts[part], self.parts.get(part + 1).copied());
        let text =
            &self.text[self.starts[first]..self.starts[end.unwrap_or(self.starts.len() - 1)]];
        let lines = self.highlighted.entry(part).or_insert_with(|| lines_of(text, self.language));
        &lines[number - 1 - first]
    }
}

fn lines_of(text: &str, language: Language) -> Vec<Words> {
    let mut lines = vec![Words::new()];
    for (range, role) in language.tokens(text) {
        for (position, piece) in text[range].split('\n').with_position() {
            let piece = printable(&piece.trim_end_matches('\r').replace('\t', "    "));
            lines.last_mut().into_iter().for_each(|it| it.push((piece.clone(), role)));
            lines.extend((!position.is_last()).then(Words::new));
        }
    }
    lines
}

#[test]
fn every_line_keeps_its_text_across_parts() {
    let text = "/* one\r\n   two */\nint f() {\n\treturn 1;\n}\n".repeat(30) + "int last;";
    let mut source = SourceText::new(text.as_str().into(), Language::C);
    assert!(source.parts.len() > 2);
    for (line, number) in text.lines().zip(1..) {
        let words = source.words(number).iter().map(|it| &it.0).join("");
        assert_eq!(words, line.replace('\t', "    "));
    }
    assert_eq!(source.words(147)[0], ("   two */".into(), Some(Role::Faint)));
}
