//! The cost tables that `--costs` names: built in, or in a RON file of the user's.

use std::path::Path;

use super::ron_text::{check_version, parse};
use super::{Fault, FileError, files};
use crate::model::Costs;

const VERSION: u32 = 1;

pub fn load(name: &str) -> Result<Costs, FileError> {
    match name {
        "default" => Ok(Costs::default()),
        "llvm" => Ok(Costs::LLVM),
        _ if !name.contains(['.', '/', '\\']) && !Path::new(name).is_file() => {
            Err(FileError::new(name, "no such cost table (there are default and llvm, or a file)"))
        }
        _ => read(&files::read_text(Path::new(name))?).map_err(|fault| fault.in_file(name)),
    }
}

pub fn read(text: &str) -> Result<Costs, Fault> {
    check_version(text, VERSION)?;
    let costs: Costs = parse(text)?;
    let range = || Fault::new(1, format!("each cost must be from 0 to {}", Costs::HIGHEST));
    costs.is_in_range().then_some(costs).ok_or_else(range)
}

#[test]
fn a_table_changes_only_what_it_lists_and_keeps_within_range() {
    let fixture = read(include_str!("../../tests/fixtures/v1/costs.ron"));
    assert_eq!(fixture, read("(move: 0.5, store: 2, reload: 5, folded: 1, remat: 1, save: 4)"));
    assert_ne!(fixture, Ok(Costs::default()));
    for bad in ["(move: -1)", "(move: NaN)", "(mov: 1)", "(version: 2)"] {
        assert!(read(bad).is_err(), "{bad}");
    }
}
