//! On zlib and Lua: how many edits are found in the assembly, and how much spill code has a name.

use std::collections::HashMap;
use std::path::Path;
use std::process::Command;

use itertools::{Itertools, iproduct};
use serde_json::Value;

use crate::common::c_programs::{self, llvm_versions, output};
use crate::common::machines::{AARCH64, Machine, X86_64};
use crate::common::{parallel, regscope};
use crate::debug_values::{self, offset};

/// Of so many, so many.
type Shares = HashMap<&'static str, (usize, usize)>;

const PLACED: &str = "edits that later passes keep, found in the assembly";
const AT_ITS_SLOT: &str = "stores and reloads, at the offset that their slot has elsewhere";
const NAMED: &str = "stores and reloads, named";
const OF_A_VARIABLE: &str = "those of a variable, named";
const RIGHTLY: &str = "those, by one of the variables that LLVM has there";

fn shares_of_file(source: &Path, flags: &[String], version: &str, machine: Machine) -> Shares {
    let (clang, flags) =
        (format!("clang-{version}"), [flags, &[machine.flag(), "-w".into()]].concat());
    let theirs =
        output(Command::new(&clang).args(["-O2", "-g", "-S", "-o", "-"]).args(&flags).arg(source));
    let theirs = debug_values::instructions(&theirs);
    let mut shares = Shares::new();
    if theirs.is_empty() {
        return shares;
    }
    let own =
        ["explain", source.to_str().unwrap(), "--json", "--time-limit=0", "--clang", &clang, "--"];
    let mut count = |what, is_so: bool| {
        let share = shares.entry(what).or_default();
        *share = (share.0 + usize::from(is_so), share.1 + 1);
    };
    for function in regscope(own.into_iter().chain(flags.iter().map(String::as_str))).json() {
        let code = &theirs[function["name"].as_str().unwrap().rsplit(':').next().unwrap()];
        let edits = function["edits"].as_array().unwrap();
        for edit in edits.iter().filter(|it| it["removed_later"] == false) {
            count(PLACED, edit["assembly"].is_string());
        }
        let spill_code = edits.iter().filter(|it| it["kind"] == "store" || it["kind"] == "reload");
        for edit in spill_code.clone() {
            count(NAMED, edit["variable"].is_string());
            let there = edit["assembly_index"].as_u64().and_then(|it| code.get(it as usize));
            if let Some(there) =
                there.filter(|it| it.text == edit["assembly"] && !it.variables.is_empty())
            {
                count(OF_A_VARIABLE, edit["variable"].is_string());
                edit["variable"]
                    .as_str()
                    .into_iter()
                    .for_each(|own| count(RIGHTLY, there.variables.iter().any(|it| it == own)));
            }
        }
        for offsets in spill_code.filter_map(slot_and_offset).into_group_map().into_values() {
            let usual = offsets.iter().counts().into_iter().max_by_key(|it| it.1).unwrap().0;
            offsets
                .iter()
                .filter(|_| offsets.len() > 1)
                .for_each(|it| count(AT_ITS_SLOT, it == usual));
        }
    }
    shares
}

/// The offset of a pair is that of only one of the two.
fn slot_and_offset(edit: &Value) -> Option<(String, i64)> {
    let slot = edit["instruction"].as_str()?.split_once("%stack.")?.1.split(',').next()?;
    let text =
        edit["assembly"].as_str().filter(|it| !it.starts_with("ldp") && !it.starts_with("stp"))?;
    Some((slot.into(), offset(text)?))
}

#[test]
#[ignore = "needs LLVM and cross compilers"]
fn spill_code_is_found_in_the_assembly_and_has_its_variables_name() {
    let programs = [c_programs::zlib(), c_programs::lua()];
    for (version, machine) in iproduct!(llvm_versions(), [X86_64, AARCH64]) {
        let files =
            programs.iter().flat_map(|it| it.sources.iter().map(move |own| (own, &it.flags)));
        let all =
            parallel::map(&files.collect_vec(), |it| shares_of_file(it.0, it.1, &version, machine));
        let least = [
            (PLACED, 95.0),
            (AT_ITS_SLOT, 95.0),
            (NAMED, 0.0),
            (OF_A_VARIABLE, 80.0),
            (RIGHTLY, 70.0),
        ];
        let percentages = least.map(|(what, least)| {
            let (part, whole) = all
                .iter()
                .filter_map(|it| it.get(what))
                .fold((0, 0), |a, b| (a.0 + b.0, a.1 + b.1));
            let percent = 100.0 * part as f64 / whole as f64;
            println!("LLVM {version}, {}: {what}: {part} of {whole}, {percent:.1}%", machine.name);
            (what, percent, least)
        });
        for (what, percent, least) in percentages {
            assert!(percent >= least, "{}: {what}: {percent:.1}%", machine.name);
        }
    }
}
