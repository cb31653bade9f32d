//! The basic blocks of assembly. They are called stretches here, to tell them from the problem's.

use std::collections::HashMap;
use std::ops::Range;

use itertools::Itertools;

use super::Assembly;
use super::statement::words;

pub struct Stretches {
    pub lines: Vec<Range<usize>>,
    /// For each line, the stretch that it is in.
    pub of_line: Vec<usize>,
    /// Each stretch is taken to fall into the next.
    pub successors: Vec<Vec<usize>>,
    pub predecessors: Vec<Vec<usize>>,
}

impl Stretches {
    pub fn of(assembly: &Assembly) -> Stretches {
        let all = &assembly.lines;
        let starts = (0..all.len()).filter(|&it| it == 0 || all[it].starts_block);
        let lines = starts.chain([all.len()]).tuple_windows().map(|(a, b)| a..b).collect_vec();
        let of_line = lines.iter().zip(0..).flat_map(|(own, id)| own.clone().map(move |_| id));
        let of_line = of_line.collect_vec();
        let labels = all.iter().zip(&of_line).filter(|it| it.0.is_label());
        let labels: HashMap<&str, usize> =
            labels.map(|(line, &id)| (line.text.trim_end_matches(':'), id)).collect();
        let (mut successors, mut predecessors) = (Vec::new(), vec![Vec::new(); lines.len()]);
        for (id, own) in lines.iter().enumerate() {
            let named = all[own.clone()].iter().flat_map(|it| words(it.operands()));
            let next = Some(id + 1).filter(|&it| it < lines.len());
            let own = named.filter_map(|it| labels.get(it).copied()).chain(next).collect_vec();
            own.iter().for_each(|&it| predecessors[it].push(id));
            successors.push(own);
        }
        Stretches { lines, of_line, successors, predecessors }
    }
}
