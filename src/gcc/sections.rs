//! Finds the functions of a dump, and joins to one what else GCC has made of it.

use std::ops::Range;

const HEADING: &str = ";; Function ";
const ASSEMBLY: &str = "\n;; regscope: assembly\n";
const ADDED: &str = "\n;; regscope: instructions after LRA\n";
const SOURCE: &str = "\n;; regscope: source\n";

pub fn is_dump(text: &str) -> bool {
    text.contains(HEADING)
        && (text.contains("Building IRA IR") || text.contains("Starting decreasing number of live"))
}

/// Of `;; Function A::f (_ZN1A1fEv, funcdef_no=0, …)`.
fn symbol(line: &str) -> Option<&str> {
    let names = line.trim_start().strip_prefix(HEADING)?.rsplit_once(", funcdef_no=")?.0;
    Some(names.rsplit_once(" (")?.1.trim_start_matches('*'))
}

/// Each function's symbol, and its share of any of GCC's RTL dumps.
pub fn sections(text: &str) -> Vec<(&str, Range<usize>)> {
    let (mut found, mut end) = (Vec::new(), 0);
    for line in text.split_inclusive('\n') {
        found.extend(symbol(line).map(|it| (it, end..end)));
        end += line.len();
        found.last_mut().into_iter().for_each(|it: &mut (_, Range<usize>)| it.1.end = end);
    }
    found
}

/// All that is known of a function. As one text, it is what a recording holds.
#[derive(Default)]
pub struct Parts<'a> {
    /// IRA's.
    pub dump: &'a str,
    /// With the RTL of each instruction in a comment.
    pub assembly: Option<&'a str>,
    /// The numbers of the instructions that there are when LRA is done.
    pub after_lra: Option<&'a str>,
    pub source: Option<&'a str>,
}

impl<'a> Parts<'a> {
    pub fn of(text: &'a str) -> Self {
        let split = |text: &'a str, mark| {
            text.split_once(mark).map_or((text, None), |it| (it.0, Some(it.1)))
        };
        let (text, source) = split(text, SOURCE);
        let (text, after_lra) = split(text, ADDED);
        let (dump, assembly) = split(text, ASSEMBLY);
        Parts { dump, assembly, after_lra, source }
    }

    pub fn joined(&self) -> String {
        let others = [(ASSEMBLY, self.assembly), (ADDED, self.after_lra), (SOURCE, self.source)];
        let others = others.into_iter().filter_map(|(mark, text)| Some([mark, text?])).flatten();
        [self.dump].into_iter().chain(others).collect()
    }

    /// The file that the function is written in, as GCC was given it.
    pub fn source_file(&self) -> Option<&'a str> {
        super::rtl::instructions(self.dump.lines()).find_map(|it| it.location).map(|it| it.0)
    }
}
