//! The assembly that LLVM prints, cut into functions, debug information and the rest.

use std::collections::{HashMap, HashSet};

use itertools::Itertools;

const BEGIN: &str = " -- Begin function ";
const END: &str = " -- End function";

/// These say nothing of what the code does.
const NOTES: [&str; 6] = [".loc", ".file", ".cv_", ".addrsig", ".ident", ".cfi_sections"];

#[rustfmt::skip]
const DATA: [&str; 23] = [
    ".byte", ".short", ".half", ".hword", ".word", ".long", ".quad", ".dword", ".xword", ".ascii",
    ".asciz", ".uleb128", ".sleb128", ".zero", ".space", ".fill", ".p2align", ".secrel32", ".secidx",
    ".reloc", ".dtprelword", ".dtpreldword", ".base64",
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind<'a> {
    /// With its constants, jump tables and exception table.
    Function(&'a str),
    DebugInformation,
    Other,
}

pub struct Piece<'a> {
    pub kind: Kind<'a>,
    /// The directive that chose the section in which it begins.
    pub section: &'a str,
    pub lines: Vec<Line<'a>>,
}

#[derive(Clone, Copy)]
pub struct Line<'a> {
    pub code: &'a str,
    /// With its mark.
    pub comment: &'a str,
}

pub struct Assembly<'a> {
    pub pieces: Vec<Piece<'a>>,
}

impl<'a> Assembly<'a> {
    pub fn new(text: &'a str) -> Self {
        let before_begin = text.split_once(BEGIN).map(|it| it.0);
        let mark = before_begin.and_then(|it| it.split_whitespace().next_back()).unwrap_or("#");
        let mut pieces = Vec::new();
        let (mut open, mut section) = (Piece::outside(""), "");
        for line in text.lines().map(|it| Line::new(it, mark)) {
            if line.is_section() {
                section = line.code.trim();
            }
            let remark = line.comment.strip_prefix(mark).unwrap_or_default();
            let begun = remark.strip_prefix(BEGIN);
            if let Some(name) = begun {
                let function = Piece { kind: Kind::Function(name), section, lines: vec![line] };
                pieces.push(std::mem::replace(&mut open, function));
            } else if line.is_section() && open.function().is_none() {
                pieces.push(std::mem::replace(&mut open, Piece::outside(section)));
            } else if open.kind == Kind::DebugInformation && !line.is_content() {
                // What is said of symbols may follow in any section, as `.weak` does.
                let statement = Piece { kind: Kind::Other, section, lines: vec![line] };
                pieces.extend([std::mem::replace(&mut open, Piece::outside(section)), statement]);
            } else {
                open.lines.push(line);
                if remark == END {
                    pieces.push(std::mem::replace(&mut open, Piece::outside(section)));
                }
            }
        }
        pieces.push(open);
        Assembly { pieces }
    }

    /// Whether bytes that are not UTF-8 were lost in reading it, other than in comments.
    pub fn is_garbled(&self) -> bool {
        let mut lines = self.pieces.iter().flat_map(|it| &it.lines);
        lines.any(|it| it.code.contains(char::REPLACEMENT_CHARACTER))
    }

    pub fn functions(&self) -> HashMap<&'a str, &Piece<'a>> {
        self.pieces.iter().filter_map(|it| Some((it.function()?, it))).collect()
    }

    pub fn of_kind(&self, kind: Kind<'a>) -> impl Iterator<Item = &Piece<'a>> + Clone {
        self.pieces.iter().filter(move |it| it.kind == kind)
    }

    /// What stands outside the functions and the debug information, to be compared.
    pub fn essence_of_data(&self) -> Vec<String> {
        let labels = self.pieces.iter().flat_map(Piece::labels).filter(|it| is_temporary(it));
        essence(self.of_kind(Kind::Other), &labels.collect())
    }
}

impl<'a> Piece<'a> {
    fn outside(section: &'a str) -> Self {
        let name = section.split_whitespace().nth(1).unwrap_or_default();
        let is_debug = [".debug", "__DWARF,"].iter().any(|it| name.starts_with(it));
        let kind = if is_debug { Kind::DebugInformation } else { Kind::Other };
        Piece { kind, section, lines: Vec::new() }
    }

    pub fn function(&self) -> Option<&'a str> {
        if let Kind::Function(name) = self.kind { Some(name) } else { None }
    }

    pub fn labels(&self) -> impl Iterator<Item = &'a str> + '_ {
        self.lines.iter().filter_map(Line::label)
    }

    /// The words of every line but those that define a label.
    pub fn references(&self) -> impl Iterator<Item = &'a str> + '_ {
        self.lines.iter().filter(|it| it.label().is_none()).flat_map(|it| tokens(it.code))
    }

    /// Of a function, to be compared.
    pub fn essence(&self) -> Vec<String> {
        essence([self].into_iter(), &self.labels().filter(|it| is_private(it)).collect())
    }
}

/// The lines that matter, with `local` labels numbered as they come.
fn essence<'a, 'b: 'a>(
    pieces: impl Iterator<Item = &'a Piece<'b>> + Clone,
    local: &HashSet<&str>,
) -> Vec<String> {
    let used: HashSet<&str> = pieces.clone().flat_map(Piece::references).collect();
    let matters = |line: &&Line| {
        let is_idle = line.label().is_some_and(|it| local.contains(it) && !used.contains(it));
        !line.code.trim().is_empty() && !line.is_note() && !is_idle
    };
    let (mut numbers, mut lines, mut section) = (HashMap::new(), Vec::new(), "");
    for piece in pieces {
        for line in piece.lines.iter().filter(matters) {
            if std::mem::replace(&mut section, piece.section) != piece.section {
                lines.push(section.split_whitespace().join(" "));
            }
            let numbered = line.renamed(|word| {
                let next = numbers.len();
                let number = local.contains(word).then(|| *numbers.entry(word).or_insert(next));
                number.map(|it| format!("L{it}"))
            });
            lines.push(numbered.split_whitespace().join(" "));
        }
    }
    lines
}

impl<'a> Line<'a> {
    fn new(text: &'a str, mark: &str) -> Self {
        let mut start = 0;
        for token in tokens(text) {
            if text[start..].starts_with(mark) {
                break;
            }
            start += token.len();
        }
        let (code, comment) = text.split_at(start);
        Line { code, comment }
    }

    pub fn label(&self) -> Option<&'a str> {
        self.code.trim().strip_suffix(':').filter(|it| tokens(it).count() == 1)
    }

    pub fn directive(&self) -> &'a str {
        self.code.split_whitespace().next().unwrap_or_default()
    }

    pub fn is_section(&self) -> bool {
        self.directive() == ".section" || matches!(self.code.trim(), ".text" | ".data" | ".bss")
    }

    /// Whether it only fills its section, or names a place or a distance there.
    fn is_content(&self) -> bool {
        self.code.trim().is_empty()
            || self.label().is_some()
            || DATA.contains(&self.directive())
            || self.directive().starts_with(".cv_")
            || self.code.contains("Lset")
    }

    fn is_note(&self) -> bool {
        self.directive() != ".local" && NOTES.iter().any(|it| self.directive().starts_with(it))
    }

    /// The code, with the words that `rename` knows replaced.
    pub fn renamed(&self, mut rename: impl FnMut(&'a str) -> Option<String>) -> String {
        tokens(self.code).map(|word| rename(word).unwrap_or_else(|| word.to_owned())).collect()
    }
}

/// Names, whole strings, and single characters. Together they are the text.
fn tokens(mut text: &str) -> impl Iterator<Item = &str> {
    let is_in_name = |c: char| c.is_alphanumeric() || "_.$".contains(c);
    std::iter::from_fn(move || {
        let length = match text.chars().next()? {
            '"' => length_of_string(text),
            // On x86 it marks an immediate.
            '$' => 1,
            first if is_in_name(first) => text.find(|c| !is_in_name(c)).unwrap_or(text.len()),
            first => first.len_utf8(),
        };
        let token;
        (token, text) = text.split_at(length);
        Some(token)
    })
}

fn length_of_string(text: &str) -> usize {
    let mut is_escaped = false;
    let is_end = |&(_, c): &(usize, char)| {
        let was_escaped = is_escaped;
        is_escaped = c == '\\' && !was_escaped;
        c == '"' && !was_escaped
    };
    text.char_indices().skip(1).find(is_end).map_or(text.len(), |it| it.0 + 1)
}

/// LLVM's assembler loses a file of the line table that has the main file's name in another folder,
/// as `"." "a.c"` beside `"/src" "a.c"`. So that one gets its folder into its name.
pub fn with_distinct_files(text: &str) -> String {
    let names = |line: &str| {
        let words = line.trim_start().strip_prefix(".file").map(tokens)?;
        words.filter(|it| it.starts_with('"')).map(String::from).collect_array()
    };
    let is_main = |line: &&str| line.split_whitespace().take(2).eq([".file", "0"]);
    let main = text.lines().find(is_main).and_then(names).map(|[_, name]| name);
    let distinct = |line: &str| match names(line) {
        Some([folder, name]) if main.as_ref() == Some(&name) && !is_main(&line) => {
            let path = format!("{}/{}", &folder[..folder.len() - 1], &name[1..]);
            line.replacen(&format!("{folder} {name}"), &path, 1)
        }
        _ => line.to_owned(),
    };
    text.split_inclusive('\n').map(distinct).collect()
}

/// Whether the label stays out of the object's symbol table.
pub fn is_private(label: &str) -> bool {
    label.starts_with(".L") || label.starts_with('L')
}

/// Whether it is one of those that LLVM numbers through the module, whatever they mark.
pub fn is_temporary(label: &str) -> bool {
    let number = label.trim_start_matches('.').strip_prefix("Ltmp");
    number.is_some_and(|it| it.parse::<u64>().is_ok())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn essence_of(body: &str) -> Vec<String> {
        let text = format!("\t.text\n\t.globl f # -- Begin function f\n{body}\n # -- End function");
        Assembly::new(&text).functions()["f"].essence()
    }

    #[test]
    fn functions_compare_by_what_they_do() {
        let plain = essence_of("f:\n.LBB0_1:\n\tmovl $.L.str, %eax\n\tjmp .LBB0_1");
        let noted =
            "f: # @f\n.Ltmp7:\n.LBB0_4:\n\t.loc 1 2 3\n\tmovl\t$.L.str, %eax\n\tjmp .LBB0_4";
        assert_eq!(essence_of(noted), plain);
        for other in [
            "f:\n.LBB0_1:\n\tmovl $.L.str.1, %eax\n\tjmp .LBB0_1",
            "f:\n\tmovl $.L.str, %eax\n.LBB0_1:\n\tjmp .LBB0_1",
            "f:\n.LBB0_1:\n\tmovl $.L.str, %ecx\n\tjmp .LBB0_1",
        ] {
            assert_ne!(essence_of(other), plain);
        }
    }

    #[test]
    fn no_file_shares_the_main_files_name() {
        let files = |second| {
            format!(".file 0 \"/s\" \"a.c\"\n.file 1 {second} md5 0x1\n.file 2 \".\" \"b.c\"\n")
        };
        assert_eq!(with_distinct_files(&files(r#""." "a.c""#)), files(r#""./a.c""#));
    }

    #[test]
    fn a_string_is_neither_a_comment_nor_a_name() {
        let line = Line::new(r#" .ascii "\" # -- End function .Ltmp1\\", .Ltmp1 # said"#, "#");
        assert_eq!(line.comment, "# said");
        let renamed = line.renamed(|it| (it == ".Ltmp1").then(|| "x".into()));
        assert_eq!(renamed, r#" .ascii "\" # -- End function .Ltmp1\\", x "#);
    }
}
