//! As much of YAML as the head of a machine function needs. It is read by line, so that what is
//! not understood can be written back as it was.

use super::syntax::{list, offset};

/// The value of the first `key: value` in a document's head.
pub fn field<'a>(document: &'a str, key: &str) -> Option<&'a str> {
    let mut head = document.lines().take_while(|it| !it.starts_with("body:"));
    let value = head.find_map(|line| line.trim_start().strip_prefix(key)?.strip_prefix(':'))?;
    let is_quoted = value.trim_start().starts_with(['\'', '"']);
    Some(value.split_once(" #").filter(|_| !is_quoted).map_or(value, |it| it.0).trim())
}

/// The lines of a top-level key: its own, and those that belong under it.
pub fn section<'a>(head: &'a str, key: &str) -> Option<&'a str> {
    let mut lines = head.split_inclusive('\n');
    let first = lines.find(|it| it.strip_prefix(key).is_some_and(|rest| rest.starts_with(':')))?;
    let below = lines.take_while(|it| it.starts_with([' ', '-', '#', '\n']));
    Some(&head[offset(head, first)..][..first.len() + below.map(str::len).sum::<usize>()])
}

/// The value after `key: ` within a mapping or a metadata node.
pub fn property<'a>(item: &'a str, key: &str) -> Option<&'a str> {
    let value = |entry: &'a str| Some(entry.trim().strip_prefix(key)?.strip_prefix(':')?.trim());
    let Some(open) = item.find(['{', '(']) else { return item.lines().find_map(value) };
    let close = item.rfind(['}', ')']).unwrap_or(item.len()).max(open + 1);
    list(&item[open + 1..close]).find_map(value)
}

/// The entries of a section, whether they follow dashes or stand in brackets.
pub fn items<'a>(head: &'a str, key: &str) -> Vec<&'a str> {
    let Some((_, text)) = section(head, key).and_then(|it| it.split_once(':')) else {
        return Vec::new();
    };
    if text.trim_start().starts_with('[') {
        let item = |(start, _)| text[start..].split_inclusive('}').next();
        return text.match_indices('{').filter_map(item).collect();
    }
    let dashes = text.lines().filter_map(|it| it.trim_start().strip_prefix("- "));
    let starts: Vec<usize> = dashes.map(|it| offset(text, it)).collect();
    let ends = starts.iter().skip(1).map(|it| it - 2).chain([text.len()]);
    starts.iter().zip(ends).map(|(&start, end)| text[start..end].trim_end()).collect()
}

/// The text that a scalar stands for.
pub fn unquoted(scalar: &str) -> String {
    let within = |quote| scalar.strip_prefix(quote)?.strip_suffix(quote);
    if let Some(text) = within('\'') {
        return text.replace("''", "'");
    }
    let Some(mut rest) = within('"') else { return scalar.into() };
    let mut text = String::new();
    while let Some((before, escape)) = rest.split_once('\\') {
        let mut chars = escape.chars();
        let letter = chars.next().unwrap_or('\\');
        let digits = [('x', 2), ('u', 4), ('U', 8)].into_iter().find(|it| it.0 == letter);
        let split = chars.as_str().split_at_checked(digits.map_or(0, |it| it.1));
        let (number, after) = split.unwrap_or_default();
        text += before;
        text.push(u32::from_str_radix(number, 16).ok().and_then(char::from_u32).unwrap_or(letter));
        rest = after;
    }
    text + rest
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_list_is_read_in_each_of_its_styles() {
        for list in [
            "\n  - { id: 0, class: a }\n  - { id: 1,\n      class: b }",
            "\n- { id: 0, class: a }\n# CHECK: x\n\n- { id: 1, class: b }",
            "\n    - id: 0\n      class: a\n    - id: 1\n      class: b",
            " [ { id: 0, class: a }, { id: 1, class: b } ]",
        ] {
            let head = format!("name: f # a note\nregisters:{list}\nstack:\n  - {{ class: c }}\n");
            let classes = items(&head, "registers").into_iter().map(|it| property(it, "class"));
            assert_eq!(classes.collect::<Vec<_>>(), [Some("a"), Some("b")], "{list}");
            assert_eq!(field(&head, "name"), Some("f"));
        }
    }

    #[test]
    fn escapes_are_undone() {
        assert_eq!(unquoted(r#""\x01a\"\\\u00e9""#), "\u{1}a\"\\é");
        assert_eq!(unquoted("'it''s'"), "it's");
    }
}
