//! Each strategy's time on one core: on generated graphs, and on the corpus if `REGSCOPE_SHARED`
//! names its folder.

#[path = "../tests/common/mod.rs"]
mod common;

use common::corpus::corpus;
use common::{regscope, timed};
use itertools::{Itertools, iproduct};

/// Every heuristic, and the other rows of Bouchez, Darte and Rastello's Table 1.
const HEURISTICS: &str =
    "irc,briggs,aggressive,park-moon,brute-force,chordal,decoalesce,preferred,recolor,quick";
const TABLE_1: &str = "irc+aggressive,brute-force+aggressive,chordal+aggressive,chordal+local,chordal+local+aggressive,\
                       chordal+packets,brute-force+sleeping,brute-force+sleeping+aggressive,chordal+sleeping,\
                       chordal+sleeping+aggressive,irc+aggressive+degree";

fn main() {
    let folder = tempfile::tempdir().unwrap();
    let graph = folder.path().join("split").display().to_string();
    for (nodes, strategies) in [("30000", HEURISTICS), ("300000", "irc,preferred,quick")] {
        std::fs::write(&graph, regscope(["gen", "split", "--nodes", nodes]).success()).unwrap();
        println!("gen split --nodes {nodes}");
        let tables =
            regscope(["compare", &graph, "--jobs", "1", "--strategy", strategies]).success();
        println!("{}\n", tables.split("\n\n").next().unwrap());
    }
    for instructions in ["4500", "10000", "45000"] {
        let program = regscope(["gen", "program", "--instructions", instructions]).success();
        std::fs::write(&graph, program).unwrap();
        for strategy in ["irc", "preferred", "quick"] {
            let run =
                || _ = regscope(["run", &graph, "--strategy", strategy, "--emit", "-"]).success();
            let fastest = (0..3).map(|_| timed(run)).fold(f64::MAX, f64::min);
            println!("{instructions} instructions to checked code, {strategy}: {fastest:.0} ms");
        }
    }
    for (blocks, has_side_entries) in iproduct!([2000, 20000], [false, true]) {
        std::fs::write(&graph, nest(blocks / 2, has_side_entries)).unwrap();
        let time = timed(|| _ = regscope(["run", &graph]).success());
        println!("a nest of {blocks} blocks, side entries {has_side_entries}: {time:.0} ms");
    }
    if std::env::var_os("REGSCOPE_SHARED").is_some() {
        for set in ["libfirm", "challenge"] {
            let (reference, strategies) =
                (corpus(&format!("{set}/reference.tsv")), format!("{HEURISTICS},{TABLE_1}"));
            let arguments = [
                "compare",
                &corpus(set),
                "--jobs",
                "1",
                "--reference",
                &reference,
                "--strategy",
                &strategies,
            ];
            println!("{set}: {}", regscope(arguments).success());
        }
    }
}

/// A program of loops that are each inside the last.
fn nest(depth: usize, has_side_entries: bool) -> String {
    let head = |level: usize| match has_side_entries && level < depth {
        true => format!("head{level}:\nx = add x, p\nbranch x, head{0}, tail{0}\n", level + 1),
        false => format!("head{level}:\nx = add x, p\n"),
    };
    let tail = |level: usize| format!("tail{level}:\nbranch x, head{level}, tail{}\n", level - 1);
    let loops = (1..=depth).map(head).chain((1..=depth).rev().map(tail)).join("");
    format!("function nest(p) {{\nx = const 0\n{loops}tail0:\nreturn x\n}}\n")
}
