//! Syntax highlighting, by tree-sitter's grammars.

use std::ops::Range;
use std::path::Path;
use std::sync::OnceLock;

use tree_sitter_highlight::{HighlightConfiguration, HighlightEvent, Highlighter};

use super::theme::Role;

/// The grammars' names for what they find, each with its role.
const CAPTURES: [(&str, Role); 11] = [
    ("keyword", Role::Keyword),
    ("function.builtin", Role::Keyword),
    ("function", Role::Function),
    ("label", Role::Function),
    ("type", Role::Type),
    ("comment", Role::Faint),
    ("number", Role::Literal),
    ("string", Role::Literal),
    ("constant.builtin", Role::Literal),
    ("variable", Role::Text),
    ("operator", Role::Text),
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Language {
    C,
    Cpp,
    Rust,
    Assembly,
}

/// Bytes of a text, in order and without gaps. Plain text has no role.
pub type Tokens = Vec<(Range<usize>, Option<Role>)>;

impl Language {
    /// C++ stands in for any other, since most are near it.
    pub fn of(file: &Path) -> Language {
        match file.extension().and_then(|it| it.to_str()) {
            Some("c" | "i") => Language::C,
            Some("rs") => Language::Rust,
            _ => Language::Cpp,
        }
    }

    fn configuration(self) -> Option<&'static HighlightConfiguration> {
        static ALL: [OnceLock<Option<HighlightConfiguration>>; 4] = [const { OnceLock::new() }; 4];
        let make = || {
            let of_c = tree_sitter_c::HIGHLIGHT_QUERY;
            let (grammar, query): (_, String) = match self {
                Language::C => (tree_sitter_c::LANGUAGE, of_c.into()),
                Language::Cpp => {
                    (tree_sitter_cpp::LANGUAGE, [of_c, tree_sitter_cpp::HIGHLIGHT_QUERY].concat())
                }
                Language::Rust => {
                    (tree_sitter_rust::LANGUAGE, tree_sitter_rust::HIGHLIGHTS_QUERY.into())
                }
                Language::Assembly => {
                    (tree_sitter_asm::LANGUAGE, tree_sitter_asm::HIGHLIGHTS_QUERY.into())
                }
            };
            let mut own = HighlightConfiguration::new(grammar.into(), "", &query, "", "").ok()?;
            own.configure(&CAPTURES.map(|it| it.0));
            Some(own)
        };
        ALL[self as usize].get_or_init(make).as_ref()
    }

    /// A text that cannot be highlighted is one plain token.
    pub fn tokens(self, text: &str) -> Tokens {
        self.parsed(text).unwrap_or_else(|| vec![(0..text.len(), None)])
    }

    fn parsed(self, text: &str) -> Option<Tokens> {
        // The grammar takes the mark of Arm's immediates for that of a comment.
        let own = if self == Language::Assembly { text.replace('#', "$") } else { text.into() };
        let (mut highlighter, mut open, mut tokens) = (Highlighter::new(), Vec::new(), Vec::new());
        let events =
            highlighter.highlight(self.configuration()?, own.as_bytes(), None, None, |_| None);
        for event in events.ok()? {
            match event.ok()? {
                HighlightEvent::HighlightStart(it) => open.push(CAPTURES[it.0].1),
                HighlightEvent::HighlightEnd => _ = open.pop(),
                HighlightEvent::Source { start, end } => {
                    text.get(start..end)?;
                    tokens.push((start..end, open.last().copied().filter(|&it| it != Role::Text)));
                }
            }
        }
        Some(tokens)
    }
}

#[test]
fn each_language_has_its_keywords_and_literals_marked() {
    for (language, text, keyword, literal) in [
        (Language::C, "int f() { return 12; }", "return", "12"),
        (Language::Cpp, "template <class T> T é = 12;", "template", "12"),
        (Language::Rust, "fn f() { let a = 12; }", "let", "12"),
        (Language::Assembly, "addl $12, %eax", "addl", "$12"),
        (Language::Assembly, "add w0, w1, #12", "add", "#12"),
    ] {
        let tokens = language.tokens(text);
        let words: Vec<_> = tokens.into_iter().map(|(range, role)| (&text[range], role)).collect();
        assert_eq!(words.iter().map(|it| it.0).collect::<String>(), text);
        assert!(words.contains(&(keyword, Some(Role::Keyword))), "{words:?}");
        assert!(words.contains(&(literal, Some(Role::Literal))), "{words:?}");
    }
}
