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
        ("frequency 8", "frequency -8", "frequency"),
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
