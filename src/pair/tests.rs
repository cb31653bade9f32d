use super::*;
use crate::check::allocation::verify;
use crate::formats::Fault;
use crate::model::Costs;

const FIXTURE: &str = include_str!("../../tests/fixtures/v1/allocation.pair");

/// Its cost, or what the checker says.
fn judged(text: &str) -> Result<Result<Weight, String>, Fault> {
    let Posed { problem, allocation, .. } = read(text, 0)?.posed(Terms::Users)?;
    let verdict = verify(&problem, &allocation).map_err(|it| format!("{it:?}"));
    Ok(verdict.map(|_| Costs::default().total(&problem, &allocation)))
}

#[test]
fn the_cost_is_that_of_the_edits_by_frequency() {
    // Two moves, a store and two saves on entry; a reload and a store 8 times; a reload on leaving.
    assert_eq!(judged(FIXTURE), Ok(Ok(1000 * (2 + 2 + 2 * 4) + 8000 * (2 + 2) + 1000 * 2)));
}

#[test]
fn what_is_written_reads_the_same() {
    let written = read(FIXTURE, 0).unwrap().to_string();
    assert_eq!(read(&written, 0).unwrap().to_string(), written);
    assert_eq!(judged(&written), judged(FIXTURE));
}

#[test]
fn each_kind_of_wrong_allocation_is_rejected() {
    for (right, wrong) in [
        ("    rcx <- stack0\n", ""),
        ("    stack0 <- rcx\n", "    stack1 <- rcx\n"),
        ("rbx <- rdi", "rbx <- rsi"),
        ("clobbers rcx", "clobbers rbx rcx"),
        ("next@rbx = add", "next@rdx = add"),
        ("word@rdi = load", "word@stack2 = load"),
        ("rax <- stack0\n    return total:rax@rax", "rdx <- stack0\n    return total:rax@rdx"),
    ] {
        let verdict = judged(&FIXTURE.replacen(right, wrong, 1));
        assert!(matches!(verdict, Ok(Err(_))), "{wrong}: {verdict:?}");
    }
}

#[test]
fn a_fault_has_its_line_and_cause() {
    for (right, wrong, cause) in [
        ("version 1", "version 2", "regscope reads 1"),
        ("load q@rbx", "load q@r99", "r99"),
        ("load q@rbx", "load nothing@rbx", "nothing"),
        ("load q@rbx", "load q", "has no location"),
        ("loop(zero, p, n)", "loop(zero, p)", "3"),
        ("fewer), done", "fewer), gone", "gone"),
        ("frequency 8", "frequency -8", "runs in one call"),
    ] {
        let fault = judged(&FIXTURE.replacen(right, wrong, 1)).unwrap_err();
        assert_eq!(
            fault.line,
            1 + FIXTURE.lines().position(|it| it.contains(right)).unwrap(),
            "{fault:?}"
        );
        assert!(fault.cause.contains(cause), "{fault:?}");
    }
}

const BANKS: &str = "allocation f\nclass int: a b c\nclass single: s0 s1 s2 s3\nclass double: d0 d1\nregister d0: s0 s1\nregister d1: s2 s3\n";

#[test]
fn nothing_is_put_in_a_reserved_register_and_only_like_registers_are_exchanged() {
    for (reserved, code, cause) in [
        ("c", "x@a = arg\nc <- a\na <- c\nret x@a", "`c` is reserved"),
        ("s1", "x:double@d0 = arg\nret", "`d0` is reserved"),
        ("d0", "x:single@s0 = arg\nret", "`s0` is reserved"),
        ("c", "x:double@d0 = arg\nd0 <-> s2\nret", "of one width"),
        ("c", "x@a = arg\nstack0 <-> a\nret", "of one width"),
    ] {
        let fault = judged(&format!("{BANKS}reserved: {reserved}\nentry:\n{code}")).unwrap_err();
        assert!(fault.cause.contains(cause), "{fault:?}");
    }
    assert_eq!(
        judged(&format!("{BANKS}reserved: c\nentry:\nx@a = arg\nc <- a\nret x:c@c")),
        Ok(Ok(1000))
    );
}

#[test]
fn a_tie_counts_the_results_from_0() {
    let tied = |result| {
        judged(&format!("{BANKS}entry:\nz@b = arg\ny@a, w@b = op z@b tied:{result}\nret y@a, w@b"))
    };
    assert_eq!([0, 1].map(|it| tied(it).unwrap().is_ok()), [false, true]);
}

#[test]
fn a_value_that_is_parked_in_another_bank_is_checked_but_not_searched() {
    let text = format!("{BANKS}entry:\nx@a = arg\ns2 <- a\ncall; clobbers a b c\na <- s2\nret x@a");
    assert_eq!(judged(&text), Ok(Ok(2000)));
    assert!(read(&text, 0).unwrap().posed(Terms::Users).unwrap().function.is_err());
}
