//! What the user calls a problem's values and instructions.

use std::collections::HashMap;

use itertools::Itertools;

use super::{
    Access, BlockId, Description, Instruction, Lane, Point, Problem, RegisterId, Value, ValueFacts,
    Whereabouts,
};

/// How the mnemonics of plain loads begin.
const LOADS: [&str; 9] = ["mov", "vmov", "ld", "vld", "lb", "lh", "lw", "fl", "vle"];

/// These give the same number at another width.
#[rustfmt::skip]
const EXTENSIONS: [&str; 14] = [
    "mov", "movslq", "movsxd", "movzbl", "movzwl", "movsbl", "movswl", "movzx", "movsx", "sxtw",
    "sxth", "sxtb", "sext.w", "zext.w",
];

impl ValueFacts {
    /// Its variable, or else its description. Programs in our own language need neither.
    pub fn label(&self) -> &str {
        self.variable.as_ref().or(self.description.as_ref()).unwrap_or(&self.name)
    }
}

impl Instruction {
    /// From its mnemonic in the assembly, less the size that AT&T syntax adds.
    pub fn name_after(&mut self, mnemonic: &str) {
        let stem = self.stem();
        let rest = self.opcode.get(stem.len()..).unwrap_or_default().trim_start_matches("64_");
        let size = [("8", 'b'), ("16", 'w'), ("32", 'l'), ("64", 'q')]
            .into_iter()
            .find(|it| rest.starts_with(it.0));
        let bare =
            size.and_then(|it| mnemonic.strip_suffix(it.1)).filter(|it| it.starts_with(&stem));
        self.mnemonic = bare.unwrap_or(mnemonic).into();
    }

    /// `xor`, of `XOR32rr`. Opcodes in lower case are whole.
    fn stem(&self) -> String {
        let own = self.opcode.trim_start_matches("Pseudo").trim_start_matches("t2");
        match own.split(|it: char| !it.is_ascii_uppercase()).next() {
            None | Some("") => own.into(),
            Some(stem) => stem.to_lowercase(),
        }
    }

    fn word(&self, is_last: bool) -> String {
        let own = if self.mnemonic.is_empty() { self.stem() } else { self.mnemonic.clone() };
        match &*own {
            _ if self.is_call() => "call".into(),
            _ if self.opcode == "EH_LABEL" => "exception".into(),
            _ if is_last && own.contains("ret") => "return".into(),
            _ if self.reads_memory && LOADS.iter().any(|it| own.starts_with(it)) => "load".into(),
            _ => own,
        }
    }
}

impl Problem {
    /// Several instructions may have the same one.
    pub fn describe(&self, point: Point) -> Description {
        let word = self.instruction(point).word(self.blocks[point.block].successors.is_empty());
        Description { ordinal: 0, word, place: self.whereabouts(point) }
    }

    /// The point may be a block's end.
    pub fn whereabouts(&self, point: Point) -> Whereabouts {
        let block = &self.blocks[point.block];
        let (earlier, later) = block.instructions.split_at(point.index);
        let mut around = later.iter().chain(earlier.iter().rev());
        match (later.first().and_then(|it| it.source_line), around.find_map(|it| it.source_line)) {
            (Some(line), _) => Whereabouts::At(line),
            (_, Some(line)) => Whereabouts::Near(line),
            _ => self
                .line_beside(point.block)
                .map_or(Whereabouts::In(block.name.clone()), Whereabouts::Near),
        }
    }

    /// For a block with no line of its own: the first of the code that follows it.
    pub fn line_beside(&self, block: BlockId) -> Option<usize> {
        let hottest = |&it: &BlockId| {
            self.blocks[it].successors.iter().copied().max_by_key(|&it| self.blocks[it].frequency)
        };
        let mut later = std::iter::successors(Some(block), hottest).take(4);
        later.find_map(|it| self.blocks[it].instructions.iter().find_map(|it| it.source_line))
    }

    /// Gives a description of its own to each value that has no variable.
    pub fn describe_values(&mut self) {
        self.name_extensions();
        let mut counts = HashMap::<Description, usize>::new();
        let mut numbered = |own: Description| {
            let count = counts.entry(own.clone()).and_modify(|it| *it += 1).or_default();
            Description { ordinal: *count, ..own }.to_string()
        };
        // The lanes of one register share theirs.
        let mut by_origin = HashMap::new();
        for value in
            self.values.indices().filter(|&it| self.values[it].variable.is_none()).collect_vec()
        {
            let Some((point, own)) = self.origin_of(value) else { continue };
            let origin = (point.map(|it| (it.block, it.index)), self.values[value].name.clone());
            let description = by_origin.entry(origin).or_insert_with(|| numbered(own));
            self.values[value].description = Some(description.clone());
        }
        self.describe_phis_by_their_sources();
        let phis = self.blocks.iter_enumerated().flat_map(|(block, own)| {
            own.phis.iter().map(move |it| (Point { block, index: 0 }, it.result))
        });
        for (point, value) in phis.collect_vec() {
            if self.values[value].label() == self.values[value].name {
                let own =
                    Description { ordinal: 0, word: "phi".into(), place: self.whereabouts(point) };
                let origin = (Some((point.block, usize::MAX)), self.values[value].name.clone());
                let description = by_origin.entry(origin).or_insert_with(|| numbered(own));
                self.values[value].description = Some(description.clone());
            }
        }
    }

    /// An `int` that is widened to index with is still that variable.
    fn name_extensions(&mut self) {
        for value in self.values.indices() {
            let own = self.values[value].definition.map(|it| self.instruction(it));
            let own = own.filter(|it| !it.reads_memory && EXTENSIONS.contains(&&*it.word(false)));
            let reads =
                own.into_iter().flat_map(|it| &it.operands).filter(|it| it.access == Access::Read);
            let source = reads.filter_map(|it| it.value()).exactly_one().ok();
            if let Some(source) = source.filter(|_| self.values[value].variable.is_none()) {
                self.values[value].variable = self.values[source].variable.clone();
            }
        }
    }

    /// Of the result of an instruction, or of an argument.
    fn origin_of(&self, value: Value) -> Option<(Option<Point>, Description)> {
        let facts = &self.values[value];
        if let Some(point) = facts.definition {
            if let Some(literal) = self.instruction(point).literal.clone() {
                let (word, place) = match literal.parse::<i128>() {
                    Ok(_) => ("constant", Whereabouts::Equal(literal)),
                    Err(_) => ("address", Whereabouts::Of(literal)),
                };
                return Some((Some(point), Description { ordinal: 0, word: word.into(), place }));
            }
            let own = self.describe(point);
            let word = match self.instruction(point) {
                it if !facts.is_constant || it.reads_memory => own.word,
                it if it.needs_frame => "address".into(),
                _ => "constant".into(),
            };
            return Some((Some(point), Description { word, ..own }));
        }
        let &(unit, _) = self.parameters.iter().find(|it| it.1 == value)?;
        let holds = |&id: &RegisterId| self.registers[id].lanes.iter().any(|it| it.0 == unit);
        let register =
            self.banks.iter().flatten().copied().chain(self.registers.indices()).find(holds)?;
        let place = Whereabouts::In(self.register_label(register).into());
        Some((None, Description { ordinal: 0, word: "argument".into(), place }))
    }

    /// A pointer that a loop advances goes by the instruction that advances it, all its life.
    fn describe_phis_by_their_sources(&mut self) {
        let mut is_changed = true;
        while std::mem::take(&mut is_changed) {
            for phi in self.blocks.iter().flat_map(|it| &it.phis) {
                let own = &self.values[phi.result];
                let described = |&(from, lane): &(BlockId, Option<Lane>)| {
                    let source = Some(&self.values[lane?.value]).filter(|it| !it.is_constant)?;
                    Some((self.blocks[from].frequency, source.description.as_ref()?))
                };
                let hottest = phi.sources.iter().filter_map(described).max().map(|it| it.1.clone());
                if own.variable.is_none() && own.description.is_none() && hottest.is_some() {
                    (self.values[phi.result].description, is_changed) = (hottest, true);
                }
            }
        }
    }

    /// Those with this label. Failing that, those that a variable of this name has for a while.
    pub fn values_called(&self, name: &str) -> Vec<Value> {
        let name: &str = &Description::parse(name).map_or(name.into(), |it| it.to_string());
        let having = |test: &dyn Fn(&ValueFacts) -> bool| {
            self.values.indices().filter(|&it| test(&self.values[it])).collect_vec()
        };
        let own = having(&|it| it.label() == name && it.name != name);
        match own.is_empty() {
            true => having(&|it| it.other_variables.iter().any(|it| it == name)),
            false => own,
        }
    }

    /// Of one of the compiler's virtual registers: that of a value in it, and a variable if it can be.
    pub fn label_of_name<'a>(&'a self, name: &'a str) -> &'a str {
        let own = self.values.iter().filter(|it| it.name == name);
        let copied = || self.values.get(*self.copied_names.get(name)?);
        own.find_or_first(|it| it.variable.is_some())
            .or_else(copied)
            .map_or(name, ValueFacts::label)
    }

    /// The variables come first.
    pub fn labels(&self) -> impl Iterator<Item = &str> {
        let variables =
            self.values.iter().flat_map(|it| it.variable.iter().chain(&it.other_variables));
        let descriptions = self.values.iter().flat_map(|it| &it.description);
        variables.chain(descriptions).map(String::as_str).unique()
    }
}
