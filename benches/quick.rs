//! `quick` against the best colouring that `optimal` finds: on Lua's graphs from GCC and LLVM, and,
//! if `REGSCOPE_SHARED` names the corpus's folder, on libFirm's graphs under their own and other weights.

#[path = "../tests/common/mod.rs"]
mod common;

use std::collections::HashMap;
use std::path::Path;

use common::c_programs::{self, Program};
use common::corpus::{corpus, reference};
use common::regscope;
use itertools::Itertools;
use serde_json::Value;

const DRAWS: u64 = 4;

fn main() {
    let Program { sources, flags, .. } = c_programs::lua();
    // Those two have only data.
    let sources =
        sources.iter().filter(|it| !it.ends_with("lctype.c") && !it.ends_with("lopcodes.c"));
    let sources = sources.map(|it| it.to_str().unwrap()).collect_vec();
    let llvm = "--clang=clang-19 --before-coalescer --splitter=constraints --";
    for (title, options) in [
        ("GCC, x86-64", "--compiler=gcc-12 --".to_owned()),
        ("LLVM, x86-64", llvm.to_owned()),
        ("LLVM, i686", format!("{llvm} --target=i686-linux-gnu")),
    ] {
        let options = options.split(' ').chain(["-w"]).chain(flags.iter().map(String::as_str));
        report(title, sources.iter().copied().chain(options));
    }
    if std::env::var_os("REGSCOPE_SHARED").is_some() {
        report("libFirm", [corpus("libfirm").as_str()]);
        let folder = tempfile::tempdir().unwrap();
        (0..DRAWS).for_each(|seed| reweigh(folder.path(), seed));
        report("libFirm, reweighed", [folder.path().to_str().unwrap()]);
    }
}

/// Costs are compared only where both strategies were given one graph, and spilled the same.
fn report<'a>(title: &str, inputs: impl IntoIterator<Item = &'a str>) {
    let fixed = ["compare", "--json", "-j1", "--strategy=quick,optimal"];
    let lines = regscope(fixed.into_iter().chain(inputs)).json();
    let is_alike = |[quick, optimal]: &&[Value; 2]| {
        quick["spilled"] == optimal["spilled"]
            && [quick, optimal].iter().all(|it| it["rounds"].as_u64().unwrap_or(1) == 1)
    };
    let all = lines.as_chunks().0;
    let costs = |pair: &[Value; 2]| pair.each_ref().map(|it| it["cost"].as_f64().unwrap());
    let alike = all.iter().filter(is_alike).map(costs).collect_vec();
    let [quick, least] = [0, 1].map(|side| alike.iter().map(|it| it[side]).sum::<f64>());
    let is_avoidable_spill = |[quick, optimal]: &&[Value; 2]| {
        let spills = |it: &Value| (it["rounds"].as_u64(), it["spilled"].as_array().unwrap().len());
        spills(quick) > spills(optimal)
    };
    println!(
        "{title}: {} graphs, {} compared, {} as cheap, {:.2}% above; spills more on {}; {:.0} ms",
        all.len(),
        alike.len(),
        alike.iter().filter(|it| it[0] == it[1]).count(),
        100.0 * (quick - least) / least,
        all.iter().filter(is_avoidable_spill).count(),
        all.iter().map(|it| 1000.0 * it[0]["seconds"].as_f64().unwrap()).sum::<f64>(),
    );
}

/// Writes libFirm's larger graphs under another, flatter profile. Moves of one weight are mostly on one
/// edge of the flow graph, so they are scaled alike.
fn reweigh(folder: &Path, seed: u64) {
    let mut rng = fastrand::Rng::with_seed(seed);
    for (index, row) in reference("libfirm").iter().filter(|it| it["nodes"] >= 250).enumerate() {
        let text = std::fs::read_to_string(corpus(&format!("libfirm/{}", row.file))).unwrap();
        let mut scaled = HashMap::new();
        let reweighed = |line: &str| match line.split(' ').collect_vec()[..] {
            [a, b, weight] if a != "#" && weight != "-1" => {
                let weight: u64 = weight.parse().unwrap();
                let drawn = (weight as f64).sqrt() * 100.0 * 8_f64.powf(2.0 * rng.f64() - 1.0);
                format!("{a} {b} {}", scaled.entry(weight).or_insert(drawn as u64))
            }
            _ => line.into(),
        };
        let path = folder.join(format!("{seed}-{index}"));
        std::fs::write(path, text.lines().map(reweighed).join("\n")).unwrap();
    }
}
