use std::fmt::Write;

use super::*;
use crate::session::tests::open;

#[test]
fn an_intervention_prints_as_the_command_that_makes_it() {
    for name in ["plain", "two words", "it's", "#1", "a\\b", "\"", "", "-x", "%1", "漢\n"] {
        let made = Intervention::Merge(name.into(), "b".into());
        assert_eq!(made.to_string().parse(), Ok(Command::Intervene(made)));
    }
}

#[test]
fn misuse_names_the_problem_and_the_usage() {
    for (line, message) in [
        ("pin a", "REG is missing; usage: pin NODE REG [WHERE...]"),
        ("step 1 2", "too many arguments; usage: step [N]"),
        ("step x", "`x` is not a number; usage: step [N]"),
        ("spill 'a", "a quote is not closed; usage: spill NODE [WHERE...]"),
        ("contnue", "`contnue` is not a command; did you mean `continue`?"),
    ] {
        assert_eq!(line.parse::<Command>(), Err(Error::Usage(message.into())));
    }
}

#[test]
fn names_and_keys_are_unique() {
    assert_eq!(specs().map(|spec| spec.name).duplicates().next(), None);
    assert_eq!(specs().flat_map(|spec| spec.keys).duplicates().next(), None);
}

#[test]
fn completion_offers_partners_first_and_only_allowed_registers() {
    let session =
        open(r#"(k: 3, interfere: [["ab", "r1"], ["ac", "ad"]], moves: [("ab", "ad", 1)])"#);
    let offered =
        |line| complete(line, &session, &[]).candidates.into_iter().map(|it| it.text).join(" ");
    assert_eq!(offered("break s"), "stuck simplify split select spill");
    assert_eq!(offered("sp"), "split spill split-at spiller splitter");
    assert_eq!(offered("merge ab a"), "ad ac");
    assert_eq!(offered("pin ab "), "r0 r2");
    assert_eq!(offered("pin ab r0 "), "");
}

/// `UPDATE_DOCS=1 cargo test` rewrites the tables.
#[test]
fn the_reference_page_is_the_command_table() {
    const START: &str = "<!-- Generated from the command table: UPDATE_DOCS=1 cargo test -->\n";
    let mut tables = String::new();
    for (section, specs) in SECTIONS {
        _ = writeln!(
            tables,
            "\n### {section}\n\n| command | keys | what it does |\n| --- | --- | --- |"
        );
        for spec in *specs {
            let keys = spec.keys.iter().map(|key| format!("`{key}`")).join(" ");
            _ = writeln!(tables, "| `{}` | {keys} | {} |", spec.usage(), spec.help);
        }
    }
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/docs/commands.md");
    let page = std::fs::read_to_string(path).unwrap();
    let (prose, documented) = page.split_once(START).unwrap();
    if std::env::var_os("UPDATE_DOCS").is_some() {
        std::fs::write(path, [prose, START, &tables].concat()).unwrap();
    } else {
        assert_eq!(documented, tables);
    }
}
