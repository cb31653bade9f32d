use std::path::Path;
use std::sync::Arc;

use super::decode::decode;
use super::*;
use crate::check::check;
use crate::input::{Input, catalog};
use crate::target::Reg;
use crate::testing::{as_ron, for_random_graphs, ron_graph};

const OCC: &str = "# 12 3\n5 2 % five nodes\n2 3 -1  3 4 -1\n2 4 5\n4 2 1\n4 4 9\n0 2 -1\n";
const DIMACS: &str = "c a triangle\np col 3 6 3\ne 1 2\ne 2 1\ne 2 3\ne 3 2\ne 1 3\ne 3 1\n";
const APPEL: &str = "Graph 7:\nK=2\n0 --> 1 32\n32 --> 0 40\n40 --> 32\n1<->32 33 <-> 40\n\nGraph 9:\nK=3\n5 --> 6\n";
const RON: &str = include_str!("../../tests/fixtures/v1/graph.ron");

fn load(bytes: &[u8]) -> Result<Vec<Input>, FileError> {
    let entries =
        catalog::entries_of("in", Path::new("in"), decode(bytes).into(), &Default::default())?;
    entries.iter().map(|entry| entry.load()).collect()
}

fn summary(text: &str) -> Vec<String> {
    let describe = |input: Input| {
        let (name, graph) = (&input.name, input.graph().unwrap());
        let moves = graph
            .moves()
            .iter_enumerated()
            .map(|(id, it)| format!("{} {}", graph.move_label(id), it.weight));
        let (k, edges) = (graph.target().k(), graph.interferences().count());
        format!("{name} k={k} n={} e={edges} {:?}", graph.listed_count(), moves.collect::<Vec<_>>())
    };
    load(text.as_bytes()).unwrap().into_iter().map(describe).collect()
}

#[test]
fn each_format_is_detected_and_read() {
    assert_eq!(summary(OCC), [r#"in k=2 n=5 e=2 ["v2 ⇄ v4 6"]"#]);
    assert_eq!(summary(DIMACS), ["in k=3 n=3 e=3 []"]);
    assert_eq!(
        summary(APPEL),
        [r#"in:7 k=2 n=5 e=1 ["r1 ⇄ v32 1", "v33 ⇄ v40 1"]"#, "in:9 k=3 n=5 e=1 []"]
    );
    assert_eq!(summary(RON), [r#"in k=4 n=3 e=1 ["lo ⇄ al 8", "word ⇄ ax 1"]"#]);
}

#[test]
fn encodings_and_white_space_read_the_same_as_a_clean_file() {
    let graphs = |bytes: &[u8]| {
        load(bytes).unwrap().iter().map(|it| as_ron(it.graph().unwrap())).collect::<Vec<_>>()
    };
    for (text, comment) in [(OCC, "%"), (DIMACS, "c"), (APPEL, "#"), (RON, "//")] {
        let wide = |unit: fn(u16) -> [u8; 2], mark: &str| {
            [mark, text].concat().encode_utf16().flat_map(unit).collect()
        };
        let variants: [Vec<u8>; 10] = [
            ["\u{feff}", text].concat().into(),
            wide(u16::to_le_bytes, "\u{feff}"),
            wide(u16::to_be_bytes, "\u{feff}"),
            wide(u16::to_le_bytes, ""),
            text.replace('\n', "\r\n").into(),
            text.replace('\n', "\r").into(),
            text.replace(' ', "\t").into(),
            ["\n \n", &text.replace('\n', " \n\n")].concat().into(),
            text.trim_end().into(),
            [comment.as_bytes(), b" caf\xe9\n", text.as_bytes()].concat(),
        ];
        for variant in variants {
            assert_eq!(graphs(&variant), graphs(text.as_bytes()));
        }
    }
}

#[test]
fn bad_input_names_its_line_and_cause() {
    let deep = format!("(k: 2, nodes: {}", "[".repeat(100_000));
    let unknown_and_deep = format!("(k: 2, extra: {}", "(".repeat(100_000));
    for (text, message) in [
        ("", "in:1: there is no graph here"),
        ("\nhello", "in:2: `hello` starts none of the formats"),
        ("3", "in:1: the file ends before its header"),
        ("99999999999 4", "in:1: the header claims 99,999,999,999 nodes; the limit is 2,000,000"),
        ("999999999999999999999 4", "which is too large"),
        ("3 0", "in:1: a target has 1 to 1024 registers, not 0"),
        ("3 4", "in:1: K=4 exceeds N=3"),
        ("4 2\n2 3 -1\n2 4 -1", "in:3: there is no node 4"),
        ("4 2\n2 3 -2", "in:2: expected a weight, or -1 for an interference, found `-2`"),
        ("4 2\n2 2 -1", "in:2: a node cannot interfere with itself"),
        ("4 2\n\n2 3\n", "in:3: the file ends in the middle of a triple"),
        ("4 2\n2 3 9007199254740993", "in:2: the move weights add up to more than"),
        ("p edge 3 999999999999", "in:1: the header claims 999,999,999,999 edges"),
        ("p edge 3 3\ne 1 2\n", "in:2: the file ends after 1 edge, but its header promises 3"),
        ("p edge 3 1\ne 0 2", "in:2: there is no node 0"),
        ("e 1 2", "in:1: expected the header"),
        ("Graph 1:\nK=2\nGraph 2:\nK=2\n3 -> 4", "in:5: expected `K=N`"),
        ("Graph 1:\n3 --> 4", "in:2: the graph has no `K=` line"),
        ("(nodes: [])", "in:1: give the number of registers"),
        ("(k: 2,\n nods: [])", "in:2: unexpected field named `nods`"),
        (
            "(k: 2, nodes: [\"alpha\"],\n moves: [(\"alpha\", \"alpa\", 1)])",
            "in:2: `alpa` is not a node; did you mean `alpha`?",
        ),
        ("(k: 2, nodes: [\"a\",\n \"a\"])", "in:2: `a` is declared twice"),
        ("(k: 2, nodes: [\"r1\"])", "in:1: `r1` is the name of a register"),
        (
            "(k: 2, interfere: [[\"a\", \"b\"]], pins: {\"a\": \"r0\",\n \"b\": \"r0\"})",
            "in:2: this pin cannot hold",
        ),
        ("(\nversion: 2, shiny: 1)", "in:2: this is format version 2, from a newer regscope"),
        (&deep, "in:1: expected"),
        (&unknown_and_deep, "in:1: unexpected field"),
        ("4 2\n\u{1b}[2J", "found `\\u{1b}[2J`"),
    ] {
        let error = load(text.as_bytes()).unwrap_err().to_string();
        assert!(error.contains(message), "{error}");
    }
}

#[test]
fn no_prefix_of_a_file_makes_a_reader_panic() {
    let failures =
        |text: &str| (0..text.len()).filter(|&end| load(&text.as_bytes()[..end]).is_err()).count();
    assert!([OCC, DIMACS, APPEL, RON].into_iter().all(|text| failures(text) > 0));
}

#[test]
fn ron_reads_back_as_it_was_written() {
    let odd_names =
        r#"(k: 2, interfere: [["a \"b\"", "\u{1b}[0m", "漢\\"]], pins: {"漢\\": "r1"})"#;
    for graph in
        [ron_graph(RON), ron_graph(odd_names), Arc::new(ron_graph(odd_names).with_k(5).unwrap())]
    {
        assert_eq!(as_ron(&ron_graph(&as_ron(&graph))), as_ron(&graph));
    }
}

#[test]
fn occ_and_dimacs_keep_the_verdict_on_every_colouring() {
    for_random_graphs(300, 6, |graph, rng| {
        let Ok(occ) = export(graph, Export::Occ) else {
            return assert!(graph.target().has_aliases());
        };
        let has_all_moves = !occ.caveat().contains("move");
        let occ = load(occ.text.as_bytes()).unwrap().remove(0).graph().unwrap().clone();
        let dimacs = load(export(graph, Export::Dimacs).unwrap().text.as_bytes())
            .unwrap()
            .remove(0)
            .graph()
            .unwrap()
            .clone();
        let k = graph.target().k();
        for _ in 0..50 {
            let colors: crate::graph::Assignment =
                graph.virtual_registers().map(|_| Some(Reg::new(rng.usize(..k)))).collect();
            let own = colors.iter().map(|it| graph.target().allocatable().nth((*it)?.index()));
            let verdict = check(graph, &own.collect()).ok().map(|price| price.cost);
            let exported = check(&occ, &colors).ok().map(|price| price.cost);
            assert!(exported == verdict || (!has_all_moves && exported.zip(verdict).is_some()));
            let registers = (0..dimacs.virtual_register_count() - colors.len())
                .map(|index| Some(Reg::new(index)));
            let with_registers = registers.chain(colors.iter().copied()).collect();
            assert_eq!(
                check(&dimacs.with_k(k).unwrap(), &with_registers).is_ok(),
                verdict.is_some()
            );
            let text = solution::write(&occ, &colors);
            assert_eq!(solution::read(&text).unwrap().assignment(&occ), Ok(colors));
        }
    });
}

#[test]
fn a_name_stays_text_in_dot() {
    let graph = ron_graph(r#"(k: 2, nodes: ["\"]; x [label=\"\\N&lt;\n"])"#);
    let dot = export(&graph, Export::Dot).unwrap().text;
    assert!(dot.contains(r#"n0 [label="\"]; x [label=\"\\N&amp;lt;\\n"];"#), "{dot}");
}

#[test]
fn a_folder_lists_its_graphs_and_passes_over_the_rest() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::create_dir(folder.path().join("sub")).unwrap();
    for (name, text) in [
        ("sub/a", OCC),
        ("b.txt", APPEL),
        ("README", "Read me"),
        (".hidden", OCC),
        ("f.cnf", "p cnf 1 1"),
    ] {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    let entries = catalog::open(folder.path(), &Default::default(), &Default::default()).unwrap();
    assert_eq!(
        entries.iter().map(|it| &it.name).collect::<Vec<_>>(),
        ["b.txt:7", "b.txt:9", "sub/a"]
    );
    assert_eq!(catalog::choose(entries, "Graph 9").unwrap()[0].name, "b.txt:9");
}
