use std::collections::HashMap;

use itertools::Itertools;

use super::*;
use crate::alloc::Control;
use crate::check::check;
use crate::formats::Format;
use crate::input::Input;
use crate::session::command::Motion;
use crate::session::{Options, Session};
use crate::strategy::Strategy;

const DUMP: &str = include_str!("../../tests/fixtures/v1/ira.txt");

fn section(symbol: &str) -> &'static str {
    &DUMP[sections(DUMP).into_iter().find(|it| it.0 == symbol).unwrap().1]
}

fn session(symbol: &str, strategy: Strategy) -> Session {
    let input = Input::read(symbol, Format::Ira, section(symbol).into()).unwrap();
    let mut session = Session::new(input, Options { strategy, ..Options::default() }).unwrap();
    session.go(Motion::END, &Control::default()).unwrap();
    session
}

fn ask(session: &mut Session, command: &str) -> String {
    let story = session.execute(&command.parse().unwrap(), None, &Control::default()).unwrap();
    story.unwrap_or_else(|| session.story().clone()).lines.join(" ")
}

fn end(session: &mut Session) -> Assignment {
    session.plan(&Control::default()).unwrap().assignment.clone()
}

#[test]
fn the_steps_end_in_the_disposition_of_every_region() {
    let ira = Ira::read(section("nest")).unwrap();
    let printed = section("nest")
        .split("Disposition:")
        .nth(1)
        .unwrap()
        .split("New iteration")
        .next()
        .unwrap();
    let names = HashMap::from([
        ("0", "rax"),
        ("1", "rdx"),
        ("2", "rcx"),
        ("3", "rbx"),
        ("4", "rsi"),
        ("5", "rdi"),
        ("6", "rbp"),
    ]);
    // The disposition is printed before spills are hoisted out of loops.
    let mut session = session("nest", Strategy::compiler());
    let printed_at =
        ira.steps.iter().position(|it| matches!(it.reason, Reason::Hoisted { .. })).unwrap();
    ask(&mut session, &format!("goto {printed_at}"));
    let stepped = session.state().graph().assignment();
    let places = printed.split_whitespace().tuples().map(|(allocno, _, hard): (&str, _, _)| {
        let node = ira.graph.find(&format!("a{}", allocno.split(':').next().unwrap())).unwrap();
        assert_eq!(
            stepped[node].map(|it| ira.graph.target().name(it)),
            names.get(hard).copied(),
            "{allocno}"
        );
    });
    assert!(places.count() > 25);
    assert_eq!((ira.regions, &ira.parting), (3, &None));
    assert!(ira.allocnos.iter().any(|it| it.caps.is_some()));
    assert!(ira.moves.iter().any(|it| it.motive == Motive::Border));
    assert!(check(&ira.graph, &ira.assignment).is_ok());
}

#[test]
fn a_disposition_that_the_steps_do_not_reach_is_told() {
    let changed = section("nest").replacen("23:r84  l2     0", "23:r84  l2   mem", 1);
    let parting = Ira::read(&changed).unwrap().parting.unwrap();
    assert!(parting.contains("a23 is in rax, and the dump has it in memory"), "{parting}");
}

#[test]
fn a_value_of_two_words_takes_a_pair() {
    let ira = Ira::read(section("widen")).unwrap();
    let product = ira.assignment[ira.graph.find("a0").unwrap()].unwrap();
    assert_eq!(ira.graph.target().name(product), "rax_rdx");
}

#[test]
fn a_dump_that_is_cut_short_is_refused_at_a_line() {
    let text = section("nest");
    for end in ["Pushing", "Popping", "Disposition"].map(|it| text.rfind(it).unwrap()) {
        let fault = Ira::read(&text[..end]).unwrap_err();
        assert!((1..=text[..end].lines().count()).contains(&fault.line), "{fault:?}");
    }
}

#[test]
fn each_step_has_gccs_reason() {
    let mut session = session("nest", Strategy::compiler());
    let stories =
        (1..=session.position()).map(|it| ask(&mut session, &format!("goto {it}"))).collect_vec();
    assert!(stories.iter().all(|it| it.contains("IRA")), "{stories:#?}");
    for words in [
        "is sure to find a register",
        "the cheapest to spill",
        "The others cost",
        "in memory around its loop",
    ] {
        assert!(stories.iter().any(|it| it.contains(words)), "{words}");
    }
}

#[test]
fn every_strategy_colours_the_graph_with_iras_spills_given() {
    let ira = Ira::read(section("nest")).unwrap();
    for strategy in Strategy::all() {
        let colors = end(&mut session("nest", strategy));
        assert!(
            check(&ira.graph, &colors).is_ok() && ira.spills().all(|it| colors[it].is_none()),
            "{strategy}"
        );
    }
}

#[test]
fn blame_names_the_step_and_adopt_reaches_the_optimum() {
    let mut session = session("nest", Strategy::compiler());
    let blame = ask(&mut session, "blame");
    assert!(
        blame.contains("optimum is 299") && blame.contains("select rsi for a2: lost 12"),
        "{blame}"
    );
    ask(&mut session, "adopt");
    assert_eq!(session.branch().outcome.as_ref().unwrap().price.cost, 299);
    let reopened = Session::open_recording("", &session.record()).unwrap();
    assert_eq!(reopened.record(), session.record());
}

#[test]
fn a_verdict_says_what_it_is_about() {
    let why = ask(&mut session("widen", Strategy::compiler()), "why b rsi");
    assert!(why.starts_with("Avoidable") && why.contains("about IRA's graph"), "{why}");
}

#[test]
fn only_the_user_takes_a_further_saved_register() {
    let mut session = session("widen", Strategy::optimal());
    let (node, unused) =
        (session.graph().find("b").unwrap(), session.graph().target().find("rbp").unwrap());
    assert!(!session.state().graph().input().allows(node, unused));
    ask(&mut session, "pin b rbp");
    assert_eq!(end(&mut session)[node], Some(unused));
}

#[test]
fn a_pin_moves_only_what_is_in_its_way_and_spills_the_cheapest() {
    let mut session = session("nest", Strategy::compiler());
    let (before, graph) = (end(&mut session), session.graph().clone());
    ask(&mut session, "pin a2 rsi");
    assert_eq!(end(&mut session), before);
    ask(&mut session, "pin count rbx");
    let (after, pinned) = (end(&mut session), graph.find("count").unwrap());
    assert_eq!(after[pinned], graph.target().find("rbx"));
    let cost = |node: Node| graph.virtual_register(node).spill_cost;
    for node in graph.virtual_registers().filter(|&it| it != pinned && after[it] != before[it]) {
        let displacer =
            graph.neighbors(node).iter().find(|&&it| after[it] == before[node]).unwrap();
        assert!(*displacer == pinned || cost(*displacer) >= cost(node), "{}", graph.name(node));
    }
    ask(&mut session, "strategy compiler");
    assert_eq!(end(&mut session), before);
}

#[test]
fn a_dump_without_the_allowed_registers_is_refused() {
    let bare =
        section("widen").lines().filter(|it| !it.trim_start().starts_with("Allocno a")).join("\n");
    assert!(Ira::read(&bare).unwrap_err().cause.contains("-fira-algorithm=priority"));
}

#[test]
fn only_a_variables_name_outlives_another_build() {
    let [nest, widen] = ["nest", "widen"].map(|it| Ira::read(section(it)).unwrap());
    assert!(nest.means_the_same("count", Some(&widen)) && nest.means_the_same("a2", Some(&nest)));
    assert!(!nest.means_the_same("a2", Some(&widen)));
}
