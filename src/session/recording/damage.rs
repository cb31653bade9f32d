//! For tests and fuzzers, whose changes to bytes would never get past gzip's checksum.

use itertools::Itertools;
use serde_json::Value;

use super::problems::{Problems, pack};
use super::{Recording, list};
use crate::formats::ron_text::{self, quoted};

/// Each four bytes of `changes` choose a number, a flag or a list in the problem, and alter it.
pub fn with_damaged_problem(recording: &str, changes: &[u8]) -> String {
    let lines = ron_text::parse::<Recording>(recording).unwrap().problem.unwrap();
    let mut problem = Problems::unpack(&lines).unwrap().json();
    for (a, b, c, how) in changes.iter().copied().tuples() {
        let mut rng = fastrand::Rng::with_seed(u32::from_le_bytes([a, b, c, 0]).into());
        alter_within(&mut problem, how, &mut rng);
    }
    let lines = list(pack(&problem).iter().map(|it| quoted(it)));
    format!("{}problem: {lines},\n)\n", &recording[..recording.rfind("problem: [").unwrap()])
}

/// False if the way down ends in nothing that can be altered.
fn alter_within(value: &mut Value, how: u8, rng: &mut fastrand::Rng) -> bool {
    let mut inner: Vec<&mut Value> = match value {
        Value::Number(number) => {
            let old = number.as_u64().unwrap_or(0);
            let choices =
                [old.wrapping_add(1), old / 2, how.into(), 70_000, u32::MAX.into(), u64::MAX];
            *number = choices[usize::from(how) % choices.len()].into();
            return true;
        }
        Value::Bool(flag) => {
            *flag = !*flag;
            return true;
        }
        Value::Array(items) if !items.is_empty() && rng.u8(..8) == 0 => {
            let at = rng.usize(..items.len());
            match how % 3 {
                0 => _ = items.remove(at),
                1 => items.push(items[at].clone()),
                _ => items.clear(),
            }
            return true;
        }
        Value::Array(items) => items.iter_mut().collect(),
        Value::Object(fields) => fields.values_mut().collect(),
        Value::Null | Value::String(_) => return false,
    };
    rng.shuffle(&mut inner);
    inner.into_iter().any(|it| alter_within(it, how, rng))
}
