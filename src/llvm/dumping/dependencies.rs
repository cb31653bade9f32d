//! The files that a compiler has read, from the rule that it writes for make.

use std::path::PathBuf;

/// Those of the first rule.
pub fn prerequisites(rules: &str) -> Vec<PathBuf> {
    let joined = rules.replace("\\\r\n", " ").replace("\\\n", " ");
    let first = joined.lines().next().and_then(|it| it.split_once(": ")).map_or("", |it| it.1);
    let unescaped = |word: &str| word.replace('\0', " ").replace("\\#", "#").replace("$$", "$");
    first.replace("\\ ", "\0").split_whitespace().map(|it| unescaped(it).into()).collect()
}

#[test]
fn continued_lines_and_escaped_spaces_are_read() {
    let found = prerequisites("-: a.c my\\ dir/b.h \\\n  $$c.h\n\nb.h:\n");
    assert_eq!(found, ["a.c", "my dir/b.h", "$c.h"].map(PathBuf::from));
}
