//! Writes the text form.

use std::fmt::{self, Display, Formatter};

use itertools::Itertools;

use super::{Block, CALLS, Instruction, Kind, Location, Operand, Pair, STACK};

impl Display for Pair {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let spec = &self.registers;
        writeln!(f, "allocation {}\nversion 1", self.name)?;
        let classes = spec.classes.iter().map(|it| (format!("class {}", it.0), &it.1));
        let compounds = spec.units.iter().map(|it| (format!("register {}", it.0), &it.1));
        let others = [("reserved", &spec.reserved), ("callee-saved", &spec.callee_saved)];
        let others = others.into_iter().filter(|it| !it.1.is_empty()).map(|it| (it.0.into(), it.1));
        for (head, registers) in classes.chain(compounds).chain(others) {
            writeln!(f, "{head}: {}", registers.join(" "))?;
        }
        self.blocks.iter().try_for_each(|it| write!(f, "\n{it}"))
    }
}

fn with_list(name: &str, items: &[String]) -> String {
    if items.is_empty() { name.into() } else { format!("{name}({})", items.join(", ")) }
}

fn with_constraint(value: &str, constraint: &Option<String>) -> String {
    constraint.as_ref().map_or(value.into(), |it| format!("{value}:{it}"))
}

impl Display for Block {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let parameters = self.parameters.iter().map(|it| with_constraint(&it.value, &it.class));
        let frequency = self.frequency.map(|it| format!(" frequency {}", it as f64 / CALLS as f64));
        let label = with_list(&self.name, &parameters.collect_vec());
        writeln!(f, "{label}:{}", frequency.unwrap_or_default())?;
        for (position, statement) in self.statements.iter().with_position() {
            let text = match &statement.kind {
                Kind::Instruction(own) => own.line(position.is_last().then_some(self)),
                Kind::Copy { to, from } => format!("{to} = copy {from}"),
                edit => edit.text_of_edit(),
            };
            writeln!(f, "    {text}")?;
        }
        Ok(())
    }
}

impl Kind {
    pub(super) fn text_of_edit(&self) -> String {
        match self {
            Kind::Move { to, from } => format!("{to} <- {from}"),
            Kind::Swap(a, b) => format!("{a} <-> {b}"),
            Kind::Repeat { to, value } => format!("{to} <- repeat {value}"),
            Kind::Instruction(_) | Kind::Copy { .. } => String::new(),
        }
    }
}

impl Instruction {
    /// What follows the opcode: each literal, and each read by its index.
    pub(super) fn arguments(&self) -> impl Iterator<Item = Result<usize, &str>> {
        let literals = self.literals.iter().map(|it| (it.0, Err(&*it.1)));
        let reads = (0..self.reads.len()).map(|it| (it, Ok(it)));
        literals.merge_by(reads, |a, b| a.0 <= b.0).map(|it| it.1)
    }

    /// `ended` is the block that it is the last of.
    fn line(&self, ended: Option<&Block>) -> String {
        let argument =
            |it: Result<usize, &str>| it.map_or_else(String::from, |it| self.reads[it].to_string());
        let successors = ended.into_iter().flat_map(|it| &it.successors);
        let parts = [
            (self.results.iter().join(", "), "", " = "),
            (self.opcode.clone(), "", ""),
            (self.arguments().map(argument).join(", "), " ", ""),
            (successors.map(|it| with_list(&it.block, &it.arguments)).join(", "), " -> ", ""),
            (self.clobbers.join(" "), "; clobbers ", ""),
        ];
        let attributes = [
            (self.commutes, "; commutes"),
            (self.is_cheap, "; cheap"),
            (ended.is_some_and(|it| it.has_fixed_edges), "; fixed-edges"),
        ];
        let parts = parts.iter().filter(|it| !it.0.is_empty());
        let parts = parts.flat_map(|(text, before, after)| [*before, text, *after]);
        parts.chain(attributes.iter().filter(|it| it.0).map(|it| it.1)).collect()
    }
}

impl Display for Operand {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let location = self.location.as_ref().map_or("-".into(), Location::to_string);
        write!(f, "{}@{location}", with_constraint(&self.value, &self.constraint))?;
        match self.tied_to {
            None => {}
            Some(0) => f.write_str(" tied")?,
            Some(result) => write!(f, " tied:{result}")?,
        }
        let flags =
            [(self.is_early, " early"), (self.is_late, " late"), (self.may_fold, " memory")];
        flags.iter().filter(|it| it.0).try_for_each(|it| f.write_str(it.1))
    }
}

impl Display for Location {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self {
            Location::Register(name) => f.write_str(name),
            Location::Slot(number) => write!(f, "{STACK}{number}"),
        }
    }
}
