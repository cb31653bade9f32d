//! Finds what the plugin printed among a function's dumps.

use super::listing::Snapshot;
use crate::formats::Fault;

const START: &str = "# regscope trace 1 of ";
const END: &str = "# End regscope trace";

/// Those of the last trace, each with its number. There are none if the plugin has not run.
pub fn lines<'a>(snapshots: &[Snapshot<'a>]) -> Result<Vec<(&'a str, usize)>, Fault> {
    let mut found = Vec::new();
    let Some(snapshot) = snapshots.iter().rfind(|it| it.text.contains(START)) else {
        return Ok(found);
    };
    let is_start = |text: &str| text.trim_end().strip_prefix(START) == Some(snapshot.function);
    let mut lines = snapshot.text.lines().zip(snapshot.line..).skip_while(|it| !is_start(it.0));
    let Some((_, first)) = lines.next() else { return Ok(found) };
    for (text, line) in lines {
        if text.starts_with(END) {
            return Ok(found);
        }
        found.push((text, line));
    }
    Err(Fault::new(first, format!("this trace is cut off: it has no `{END}`")))
}
