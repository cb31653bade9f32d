//! Random programs in regscope's language.

use std::fmt::Write;

use fastrand::Rng;
use itertools::Itertools;

#[derive(Clone, Copy)]
pub struct Features {
    /// Otherwise virtual registers are reassigned, and some loops have two entries.
    pub ssa: bool,
    /// Calls, and fixed, tied and early operands, all within `r0` and `r1`.
    pub constraints: bool,
    /// Long virtual registers, and copies of their halves.
    pub pairs: bool,
    /// How many virtual registers are kept in use.
    pub width: usize,
}

impl Default for Features {
    fn default() -> Self {
        Features { ssa: true, constraints: true, pairs: false, width: 9 }
    }
}

/// The virtual registers in use, by their place. A place keeps its length.
type Pool = Vec<String>;

pub fn random_program(instructions: usize, seed: u64, features: Features) -> String {
    let mut writer = Writer {
        rng: Rng::with_seed(seed),
        features,
        text: "function random(p) {\nstart:\n".into(),
        block: "start".into(),
        names: 0,
        written: 0,
    };
    let mut pool = (0..features.width).map(|place| format!("v{place}")).collect_vec();
    for (place, name) in pool.iter().enumerate() {
        let value =
            if place % 3 == 0 { format!("const {place}") } else { format!("add p, {place}") };
        writer.line(format!("{}{name} = {value}", writer.class(place)));
    }
    while writer.written < instructions {
        writer.statement(&mut pool, 0);
    }
    pool.iter().for_each(|name| writer.line(format!("print {name}")));
    writer.line(format!("return {}{}", pool[0], if features.constraints { "@r0" } else { "" }));
    writer.text + "}\n"
}

struct Writer {
    rng: Rng,
    features: Features,
    text: String,
    block: String,
    names: usize,
    written: usize,
}

impl Writer {
    fn line(&mut self, text: String) {
        _ = writeln!(self.text, "    {text}");
        self.written += 1;
    }

    fn fresh(&mut self, prefix: &str) -> String {
        self.names += 1;
        format!("{prefix}{}", self.names)
    }

    fn label(&mut self, name: &str) {
        _ = writeln!(self.text, "{name}:");
        self.block = name.into();
    }

    fn is_long(&self, place: usize) -> bool {
        self.features.pairs && place % 3 == 2
    }

    fn class(&self, place: usize) -> &'static str {
        if self.is_long(place) { "long " } else { "" }
    }

    fn place(&mut self, is_long: bool) -> usize {
        let suitable =
            (0..self.features.width).filter(|&it| self.is_long(it) == is_long).collect_vec();
        self.rng.choice(suitable).unwrap_or(0)
    }

    /// The text that defines a place anew.
    fn define(&mut self, pool: &mut Pool, place: usize) -> String {
        if self.features.ssa {
            pool[place] = self.fresh("t");
        }
        format!("{}{}", self.class(place), pool[place])
    }

    fn statement(&mut self, pool: &mut Pool, depth: usize) {
        match self.rng.usize(..14) {
            0 if depth < 3 => self.diamond(pool, depth),
            1 if depth < 3 => self.repeat(pool, depth),
            _ => self.instruction(pool),
        }
    }

    fn body(&mut self, pool: &mut Pool, depth: usize) {
        (0..self.rng.usize(1..7)).for_each(|_| self.statement(pool, depth + 1));
    }

    fn instruction(&mut self, pool: &mut Pool) {
        let Features { constraints, pairs, .. } = self.features;
        let is_long = pairs && self.rng.usize(..3) == 0;
        let [to, other, first, second] = [is_long; 4].map(|it| self.place(it));
        let [a, b, short, half, long] =
            [first, second, self.place(false), self.place(false), self.place(pairs)]
                .map(|it| pool[it].clone());
        let operation = ["add", "sub", "mul", "xor", "or"][self.rng.usize(..5)];
        let text = match self.rng.usize(..14) {
            0 => format!("{} = copy {a}", self.define(pool, to)),
            1 if to != other => format!(
                "{}, {} = copy {}",
                self.define(pool, to),
                self.define(pool, other),
                [a, b].join(", ")
            ),
            2 => format!("{} = const {}", self.define(pool, to), self.written),
            3 => format!("store {short}, {half}"),
            4 => format!("{} = load {short}", self.define(pool, to)),
            5 if constraints && !is_long => {
                format!("{}@r0 = call f {a}@r1, {b}@r0", self.define(pool, to))
            }
            6 if constraints && !is_long && to != other => format!(
                "{}@r0, {}@r1 = divmod {a}@r0, {b}",
                self.define(pool, to),
                self.define(pool, other)
            ),
            7 | 8 if constraints => {
                format!("{} = tied {operation} {a}, {b}", self.define(pool, to))
            }
            9 if constraints && !is_long => {
                format!("{} = early {operation} {a}, {b} clobbers r1", self.define(pool, to))
            }
            10 | 11 if pairs && is_long => {
                format!("{} = pair {short}, {half}", self.define(pool, to))
            }
            10 | 11 if pairs => format!(
                "{} = copy {long}.{}",
                self.define(pool, to),
                ["lo", "hi"][self.written % 2]
            ),
            _ => format!("{} = {operation} {a}, {b}", self.define(pool, to)),
        };
        self.line(text);
    }

    fn branch(&mut self, pool: &Pool, taken: &str, other: &str) {
        let (bit, tested) = (self.fresh("c"), self.place(false));
        self.line(format!("{bit} = and {}, {}", pool[tested], 1 << (self.written % 3)));
        self.line(format!("branch {bit}, {taken}, {other}"));
    }

    /// Without an else, the edge around the body is critical.
    fn diamond(&mut self, pool: &mut Pool, depth: usize) {
        let ([then, otherwise, join], has_else) =
            (["then", "else", "join"].map(|it| self.fresh(it)), self.rng.bool());
        self.branch(pool, &then, if has_else { &otherwise } else { &join });
        let mut arms = [(self.block.clone(), pool.clone()), (self.block.clone(), pool.clone())];
        for (arm, label) in arms.iter_mut().zip([then, otherwise]).take(1 + usize::from(has_else)) {
            self.label(&label);
            self.body(&mut arm.1, depth);
            self.line(format!("jump {join}"));
            arm.0 = self.block.clone();
        }
        self.label(&join);
        for place in (0..pool.len()).filter(|&it| arms[0].1[it] != arms[1].1[it]) {
            let result = self.define(pool, place);
            self.line(format!(
                "{result} = phi {}",
                arms.iter().map(|(from, names)| format!("{from}: {}", names[place])).format(", ")
            ));
        }
    }

    fn repeat(&mut self, pool: &mut Pool, depth: usize) {
        let [head, middle, exit, count] = ["loop", "middle", "exit", "n"].map(|it| self.fresh(it));
        self.line(format!("{count} = const 3"));
        if !self.features.ssa && self.rng.bool() {
            self.branch(pool, &head, &middle);
        }
        let (from, before) = (self.block.clone(), pool.clone());
        self.label(&head);
        let results = (0..pool.len()).map(|place| self.define(pool, place)).collect_vec();
        let [left, next] =
            [(); 2].map(|()| if self.features.ssa { self.fresh("n") } else { count.clone() });
        let heading = std::mem::take(&mut self.text);
        self.body(pool, depth);
        self.label(&middle);
        self.body(pool, depth);
        self.line(format!("{next} = sub {left}, 1"));
        self.line(format!("branch {next}, {head}, {exit}"));

        // The phis name values from the end of the body, so they are written last.
        let body = std::mem::replace(&mut self.text, heading);
        let phis = results.iter().zip(&before).zip(pool.iter()).chain([((&left, &count), &next)]);
        for ((result, first), again) in phis.filter(|_| self.features.ssa).collect_vec() {
            self.line(format!("{result} = phi {from}: {first}, {}: {again}", self.block));
        }
        self.text += &body;
        self.label(&exit);
    }
}
