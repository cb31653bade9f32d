use super::*;
use crate::formats::Format;
use crate::input::Code;
use crate::program::interpreter;

fn compile(text: &str) -> Result<std::sync::Arc<Function>, String> {
    Code::new(Format::Program, text).compile(None).map_err(|it| it.in_file("in").to_string())
}

#[test]
fn the_first_version_of_the_language_and_of_targets_still_runs() {
    let target = Some(include_str!("../../../tests/fixtures/v1/target.ron").into());
    let code = Code {
        function: Some("all".into()),
        target,
        ..Code::new(Format::Program, include_str!("../../../tests/fixtures/v1/program.ir"))
    };
    let behavior = interpreter::run(&code.compile(None).unwrap(), &[20, 6], 100);
    assert_eq!(
        (behavior.effects.join("; ").as_str(), behavior.results),
        ("store 3, 2; log 131075; print 2", Some(vec![8]))
    );
}

#[test]
fn the_aliasing_papers_form_gets_as_many_registers_as_its_pressure() {
    let function = compile("long a =\nshort b =\n= a\nshort c =\n= b\n= c").unwrap();
    assert_eq!(
        (
            function.target.nominal_k(),
            function.virtual_registers.len(),
            is_straight_line(&function)
        ),
        (3, 3, true)
    );
}

#[test]
fn frequencies_come_from_loops_unless_they_are_given() {
    let function = compile("a = const 1\nouter:\ninner:\nbranch a, inner, next\nnext: frequency 7\nbranch a, outer, end\nend:").unwrap();
    assert_eq!(function.blocks.iter().map(|it| it.frequency).collect_vec(), [1, 10, 100, 7, 1]);
}

#[test]
fn an_error_shows_its_line_with_a_caret() {
    let error = compile("a = const 1\n  b = add a, c # note").unwrap_err();
    assert_eq!(error, "in:2: `c` is never defined\n    b = add a, c # note\n               ^");
    for (text, message) in [
        (
            "a = const 1\nbranch a, x, y\nx:\nb = const 2\ny:\nreturn b",
            "in:6: `b` can be used here before it is defined",
        ),
        ("a = ad 1, 2", "`ad` is not an operation"),
        ("a = add 1", "`add` takes 1 result and 2 operands"),
        ("jump nowhere", "there is no block `nowhere`"),
        ("return\nx:\nreturn", "in:2: nothing leads to this block"),
        ("function f() {\nreturn", "expected `}`"),
        ("a@r9 = const 1", "has no register `r9`"),
        ("a = const 1\nb = const 2\nreturn a@r0, b@r0", "fixed to overlapping registers"),
        ("long a =\nshort b = copy a", "the widths do not match"),
        ("a = const 1\nx:\nb = phi x: a\nreturn", "the phi needs one source for each of entry"),
        ("r0 = const 1\na = copy r0", "a function has variables, or registers"),
        ("target z80\na =", "no such target"),
    ] {
        assert!(compile(text).unwrap_err().contains(message), "{text}: {:?}", compile(text).err());
    }
}

#[test]
fn every_built_in_target_reads() {
    assert!(
        target_file::names().all(|name| crate::input::targets::load(name, Format::Program).is_ok())
    );
}
