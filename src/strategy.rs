//! The strategies, by name, and their options: `chordal+aggressive+sleeping`.

use std::fmt;
use std::str::FromStr;

use itertools::Itertools;

use crate::alloc::{Family, Phase, Rule, Run, Scheme, Stopped, Variant};
use crate::alloc::{conservative, optimistic, ordered, recoloring};
use crate::exact;
use crate::text::{excerpt, suggestion};

/// Each option's name, what it does, and how.
type Switch = (&'static str, &'static str, fn(&mut Scheme));

const OPTIONS: [Switch; 9] = [
    ("aggressive", "first merge aggressively, and de-coalesce", |it| it.aggressive = true),
    ("local", "try Briggs and George before the global test", |it| it.local = true),
    ("packets", "finish the moves of one weight before the next", |it| {
        (it.local, it.packets) = (true, true)
    }),
    ("sleeping", "test a refused move again when a degree falls", |it| it.sleeping = true),
    ("degree", "among equal weights, most neighbours first", |it| it.ties_by_degree = true),
    ("basic", "one row for each interference and register", |it| it.model = Variant::Basic),
    ("clique", "clique inequalities", |it| it.model = Variant::Clique),
    ("cut", "cliques, path cuts and clique-ray cuts", |it| it.model = Variant::Cut),
    ("complete", "reverse affinity cuts as well; the default", |it| it.model = Variant::Complete),
];

struct Entry {
    name: &'static str,
    summary: &'static str,
    family: Family,
    scheme: Scheme,
    options: &'static [&'static str],
    phases: &'static [Phase],
    allocate: fn(&mut Run, Scheme) -> Result<(), Stopped>,
}

static STRATEGIES: &[Entry] = {
    use Phase::*;
    const ITERATED: Entry = Entry {
        name: "irc",
        summary: "George and Appel's iterated coalescing",
        family: Family::Conservative,
        scheme: Scheme { local: true, ..Scheme::NONE },
        options: &["aggressive", "degree"],
        phases: &[Simplify, Coalesce, Freeze, Spill, Select],
        allocate: conservative::iterated,
    };
    const GLOBAL: Entry =
        Entry { options: &["aggressive", "local", "packets", "sleeping", "degree"], ..ITERATED };
    const AGGRESSIVE: Entry = Entry {
        name: "aggressive",
        summary: "merge by weight, whatever the colourability",
        family: Family::Optimistic,
        scheme: Scheme::NONE,
        options: &["degree"],
        phases: &[Aggressive, Simplify, Spill, Select],
        allocate: optimistic::aggressive,
    };
    const RECOLOR: Entry = Entry {
        name: "recolor",
        summary: "Hack and Goos's recolouring of affinity chunks",
        family: Family::Recoloring,
        scheme: Scheme::NONE,
        options: &[],
        phases: &[Simplify, Spill, Select, Recolor],
        allocate: recoloring::recolor,
    };
    const ORDERED: Entry = Entry {
        name: "elimination-order",
        summary: "greedy colouring in a perfect elimination order",
        family: Family::Ordered,
        phases: &[Order, Select],
        allocate: ordered::elimination_order,
        ..RECOLOR
    };
    const SEARCH: Entry = Entry {
        name: "best",
        summary: "the least total cost, over spills, splits, commutes, folds and saves",
        family: Family::Search,
        phases: &[],
        allocate: |_, _| Ok(()),
        ..ORDERED
    };
    &[
        ITERATED,
        Entry {
            name: "briggs",
            summary: "one conservative pass over the moves",
            phases: &[Coalesce, Simplify, Spill, Select],
            allocate: conservative::one_pass,
            ..ITERATED
        },
        AGGRESSIVE,
        Entry {
            name: "park-moon",
            summary: "optimistic coalescing, splitting during select",
            phases: &[Aggressive, Simplify, Spill, Select, Decoalesce],
            allocate: optimistic::park_moon,
            ..AGGRESSIVE
        },
        Entry {
            name: "brute-force",
            summary: "merge if the graph stays greedy-k-colorable",
            scheme: Scheme { global: Some(Rule::BruteForce), ..Scheme::NONE },
            ..GLOBAL
        },
        Entry {
            name: "chordal",
            summary: "brute force, and merges along a path of intervals",
            scheme: Scheme { global: Some(Rule::Chordal), ..Scheme::NONE },
            ..GLOBAL
        },
        Entry {
            name: "decoalesce",
            summary: "aggressive, then undo the cheapest moves in the stuck core",
            scheme: Scheme { aggressive: true, ..Scheme::NONE },
            phases: &[Simplify, Spill, Select],
            allocate: optimistic::decoalesce,
            ..AGGRESSIVE
        },
        Entry {
            name: "preferred",
            summary: "decoalesce, then Briggs, George and chordal by packet",
            scheme: Scheme {
                aggressive: true,
                local: true,
                global: Some(Rule::Chordal),
                packets: true,
                ..Scheme::NONE
            },
            options: &["sleeping", "degree"],
            ..ITERATED
        },
        RECOLOR,
        Entry {
            name: "quick",
            summary: "the best answer to be had at once: folding, then swaps by minimum cut",
            phases: &[Fold, Simplify, Spill, Select, Recolor],
            allocate: recoloring::quick,
            ..RECOLOR
        },
        Entry {
            name: "optimal",
            summary: "the least cost, with proof: quick, then core-guided MaxSAT",
            family: Family::Exact,
            phases: &[Fold, Simplify, Spill, Select, Recolor],
            allocate: exact::optimal,
            ..RECOLOR
        },
        Entry {
            name: "ilp",
            summary: "the least cost, with proof, by Grund and Hack's 0/1 model",
            family: Family::Exact,
            options: &["basic", "clique", "cut", "complete"],
            phases: &[Fold, Simplify, Spill, Select, Recolor],
            allocate: exact::ilp,
            ..RECOLOR
        },
        ORDERED,
        Entry {
            name: "shorts-first",
            summary: "greedy colouring, narrow registers first",
            allocate: ordered::shorts_first,
            ..ORDERED
        },
        Entry {
            name: "longs-first",
            summary: "greedy colouring, wide registers first",
            allocate: ordered::longs_first,
            ..ORDERED
        },
        Entry {
            name: "compiler",
            summary: "the allocation that your compiler made",
            family: Family::Compiler,
            phases: &[],
            // Its decisions are made already, and are not about a graph.
            allocate: |_, _| Ok(()),
            ..ORDERED
        },
        SEARCH,
        Entry {
            name: "repair",
            summary: "the compiler's allocation, changed only as your interventions need",
            ..SEARCH
        },
    ]
};

/// The default is `irc`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Strategy {
    index: usize,
    options: [bool; OPTIONS.len()],
}

impl Strategy {
    /// Each strategy that colours a graph, without options.
    pub fn all() -> impl Iterator<Item = Strategy> {
        Strategy::named().filter(|it| it.has_graph())
    }

    /// Those, the compiler's and the search's.
    pub fn named() -> impl Iterator<Item = Strategy> {
        (0..STRATEGIES.len()).map(|index| Strategy { index, ..Strategy::default() })
    }

    pub fn compiler() -> Strategy {
        "compiler".parse().expect("it is in the table")
    }

    pub fn quick() -> Strategy {
        "quick".parse().expect("it is in the table")
    }

    pub fn is_compiler(self) -> bool {
        self.entry().family == Family::Compiler
    }

    pub fn best() -> Strategy {
        "best".parse().expect("it is in the table")
    }

    pub fn repair() -> Strategy {
        "repair".parse().expect("it is in the table")
    }

    /// Whether it colours one.
    pub fn has_graph(self) -> bool {
        !matches!(self.entry().family, Family::Compiler | Family::Search)
    }

    pub fn optimal() -> Strategy {
        "optimal".parse().expect("it is in the table")
    }

    /// With the option of that name, if the strategy has it.
    pub fn with_option(self, name: &str) -> Strategy {
        format!("{self}+{name}").parse().unwrap_or(self)
    }

    pub fn summary(self) -> &'static str {
        self.entry().summary
    }

    /// The strategy with each option that it could still take, and what that option does.
    pub fn variants(self) -> impl Iterator<Item = (Strategy, &'static str)> {
        OPTIONS.iter().enumerate().filter_map(move |(index, (name, help, _))| {
            let mut variant = self;
            let is_new = !std::mem::replace(&mut variant.options[index], true);
            (is_new && self.entry().options.contains(name)).then_some((variant, *help))
        })
    }

    pub fn family(self) -> Family {
        if self.scheme().aggressive { Family::Optimistic } else { self.entry().family }
    }

    /// Whether it may spill on a graph that is greedy-k-colorable.
    #[cfg(test)]
    pub fn may_add_spills(self) -> bool {
        self.family() == Family::Ordered
            || (self.family() == Family::Optimistic && !self.scheme().aggressive)
    }

    pub fn phases(self) -> Vec<Phase> {
        let prepass: &[Phase] =
            if self.scheme().aggressive { &[Phase::Aggressive, Phase::Decoalesce] } else { &[] };
        let first: &[Phase] = if self.has_graph() { &[Phase::Constrain] } else { &[] };
        [first, prepass, self.entry().phases].concat()
    }

    /// Decides from the run's state to the end.
    pub fn allocate(self, run: &mut Run) -> Result<(), Stopped> {
        (self.entry().allocate)(run, self.scheme())?;
        recoloring::release_callee_saved(run)
    }

    pub fn scheme(self) -> Scheme {
        let mut scheme = self.entry().scheme;
        self.switches().for_each(|(_, _, switch_on)| switch_on(&mut scheme));
        scheme
    }

    fn switches(self) -> impl Iterator<Item = Switch> {
        OPTIONS.into_iter().zip(self.options).filter_map(|(switch, is_on)| is_on.then_some(switch))
    }

    fn entry(self) -> &'static Entry {
        &STRATEGIES[self.index]
    }
}

impl FromStr for Strategy {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let mut words = text.split('+').map(str::trim);
        let name = words.next().unwrap_or_default();
        let mut strategy =
            Strategy::named().find(|it| it.entry().name == name).ok_or_else(|| {
                let mut names = STRATEGIES.iter().map(|entry| entry.name);
                let hint = suggestion(name, names.clone());
                format!(
                    "{} is not a strategy (there are {}){hint}",
                    excerpt(name),
                    names.join(", ")
                )
            })?;
        let known = strategy.entry().options;
        for word in words {
            let index =
                OPTIONS.iter().position(|(option, ..)| *option == word && known.contains(option));
            let listed = if known.is_empty() { "none".into() } else { known.join(", ") };
            strategy.options[index
                .ok_or(format!("{name} has no option {} (it has {listed})", excerpt(word)))?] =
                true;
        }
        Ok(strategy)
    }
}

impl fmt::Display for Strategy {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let options = self.switches().map(|(name, ..)| name);
        f.pad(&[self.entry().name].into_iter().chain(options).join("+"))
    }
}
