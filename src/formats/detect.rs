//! Tells the formats apart by how a text begins.

use super::{Fault, Format};
use crate::text::excerpt;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Content {
    Input(Format),
    Recording,
}

pub fn detect(text: &str) -> Result<Content, Fault> {
    let mut comment_style = None;
    for (line, number) in text.lines().map(str::trim).zip(1..) {
        let mut words = line.split_whitespace();
        let Some(first) = words.next() else { continue };
        let is_ron_item = |name| line.strip_prefix(name).is_some_and(opens_parenthesis);
        let format = match first {
            _ if is_ron_item("Recording") => return Ok(Content::Recording),
            _ if is_ron_item("Graph") || opens_parenthesis(line) => Format::Ron,
            "---" => Format::Mir,
            "allocation" if !line.contains('=') => Format::Pair,
            _ if line.starts_with("/*") || line.starts_with("#![") => Format::Ron,
            _ if line.starts_with("//") => {
                comment_style = Some(Format::Ron);
                continue;
            }
            _ if line.starts_with(['%', '#']) => continue,
            "Graph" => Format::Appel,
            _ if line.starts_with("K=") => Format::Appel,
            _ if super::language::could_begin_with(line) && first != "c"
                || line.starts_with("c =") =>
            {
                Format::Program
            }
            "p" if words.next() != Some("cnf") => Format::Dimacs,
            "e" => Format::Dimacs,
            _ if line.starts_with('c') && !line.contains(['(', '=']) || first == "c" => continue,
            _ if first.trim_start_matches('-').starts_with(|c: char| c.is_ascii_digit()) => {
                Format::Occ
            }
            _ => match comment_style {
                Some(format) => format,
                None => return Err(unknown(number, first)),
            },
        };
        return Ok(Content::Input(format));
    }
    Err(Fault::new(1, "there is no graph here: the file is empty, or only comments"))
}

fn opens_parenthesis(text: &str) -> bool {
    text.trim_start().starts_with('(')
}

fn unknown(line: usize, word: &str) -> Fault {
    let known = "occ (`N K`), dimacs (`p edge`), appel (`Graph 1:`), ron (`(`), a program (`function`), a pair (`allocation`), machine IR (`---`) or a compiler's log";
    Fault::new(line, format!("{} starts none of the formats: {known}", excerpt(word)))
}
