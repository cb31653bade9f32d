//! What LLVM itself says of the target and of each instruction, where regscope's plugin has run.

use std::collections::{HashMap, HashSet};

use itertools::Itertools;

use super::align::Side;
use super::classes::Classes;
use super::form::Form;
use super::listing::Listing;
use super::register_file::RegisterFile;
use super::values::Valued;
use crate::formats::Fault;
use crate::model::{Access, Bytes, Point, Wrapping};
use crate::text::excerpt;

/// Registers are named without their `$`. The default is to know nothing.
#[derive(Default)]
pub struct Facts<'a> {
    pub reserved: Option<Vec<&'a str>>,
    pub callee_saved: Option<Vec<&'a str>>,
    /// In allocation order, without the reserved registers.
    pub classes: HashMap<&'a str, Vec<&'a str>>,
    /// Those that use only so many bytes of a register.
    pub narrow_classes: HashMap<&'a str, Bytes>,
    /// Those that an earlier run of greedy has seen to.
    pub assigned_classes: Vec<&'a str>,
    pub indirect_jumps: HashSet<&'a str>,
    /// It calls `setjmp` or its like.
    pub returns_twice: bool,
    pub fingerprint: Option<&'a str>,
    wrapping: Option<Wrapping>,
    permissions: Vec<Permission<'a>>,
}

/// Something that allocation may do with an instruction, or must know of it.
struct Permission<'a> {
    line: usize,
    /// The instruction's slot index before greedy.
    index: u32,
    freedom: Freedom<'a>,
    /// As LLVM numbers them.
    operands: Vec<usize>,
}

#[derive(Clone, Copy)]
enum Freedom<'a> {
    Cheap,
    Commute,
    Fold,
    Indirect,
    /// An earlier run of greedy has chosen the operand's register, from this class.
    Settled(&'a str),
}

impl<'a> Facts<'a> {
    /// From the plugin's lines. Those of other kinds are passed over.
    pub fn read(report: &[(&'a str, usize)]) -> Result<Self, Fault> {
        let mut facts = Facts::default();
        for &(text, line) in report {
            facts.add(text, line).map_err(Fault::at(line))?;
        }
        Ok(facts)
    }

    fn add(&mut self, text: &'a str, line: usize) -> Result<(), String> {
        let mut words = text.split_whitespace();
        match words.next() {
            Some("reserved") => self.reserved = Some(registers(words)?),
            Some("callee-saved") => self.callee_saved = Some(registers(words)?),
            Some("class") => {
                let name = words.next().filter(|it| !it.starts_with('$'));
                self.classes.insert(name.ok_or("a class needs a name")?, registers(words)?);
            }
            Some("narrow") => {
                let (class, bytes) = words.next_tuple().ok_or("expected a class and its bytes")?;
                self.narrow_classes.insert(class, number(bytes)?);
            }
            Some("assigned") => self.assigned_classes.extend(words),
            Some("indirect") => self.indirect_jumps.extend(words),
            Some("returns-twice") => self.returns_twice = true,
            Some("fingerprint") => self.fingerprint = words.next(),
            Some("wrapping") => {
                self.wrapping = Some(match words.next() {
                    Some("split") => Wrapping::Split,
                    Some("cautious") => Wrapping::Cautious,
                    Some("never") => Wrapping::Never,
                    _ => return Err("expected `split`, `cautious` or `never`".into()),
                })
            }
            Some("instruction") => self.permissions.push(Permission::read(words, line)?),
            _ => {}
        }
        Ok(())
    }

    /// The statements that give their one result from no register and no memory, wherever they stand.
    pub fn constants(&self, before: Side) -> Vec<usize> {
        let cheap = self.permissions.iter().filter(|it| matches!(it.freedom, Freedom::Cheap));
        let indices: HashSet<_> = cheap.map(|it| Some(it.index)).collect();
        let all = before.forms.iter().zip(&before.listing.margins);
        let is_plain = |form: &Form| form.is_nullary() && form.statement.memory.is_empty();
        all.positions(|(form, margin)| indices.contains(&margin.index) && is_plain(form)).collect()
    }

    /// Hides from a listing what an earlier run of greedy has assigned.
    pub fn without_assigned(&self, listing: Listing<'a>) -> Listing<'a> {
        let members = self.assigned_classes.iter().filter_map(|it| self.classes.get(it)).flatten();
        listing.without(&self.assigned_classes, &members.copied().collect_vec())
    }

    pub fn settled_classes(&self) -> impl Iterator<Item = &'a str> {
        let class = |it: &Permission<'a>| match it.freedom {
            Freedom::Settled(class) => Some(class),
            _ => None,
        };
        self.permissions.iter().filter_map(class).unique()
    }

    /// Notes in the problem what each instruction permits. A copy is no instruction of it.
    pub fn permit(
        &self,
        before: Side,
        file: &RegisterFile,
        valued: &mut Valued,
        classes: &mut Classes<'a>,
    ) -> Result<(), Fault> {
        valued.problem.wrapping = self.wrapping.unwrap_or_default();
        valued.problem.has_stated_freedoms = self.fingerprint.is_some();
        let unstated = before.forms.iter().zip(&valued.points).filter(|_| self.wrapping.is_none());
        for point in unstated.filter(|it| it.0.may_be_indirect()).filter_map(|it| *it.1) {
            valued.problem.blocks[point.block].has_indirect_access = true;
        }
        let indices = before.listing.margins.iter().map(|it| it.index).zip(0..);
        let statements: HashMap<u32, usize> =
            indices.filter_map(|it| Some((it.0?, it.1))).collect();
        for &Permission { line, index, freedom, ref operands } in &self.permissions {
            let stray =
                || Fault::new(line, format!("no instruction before greedy has the index {index}"));
            let statement = *statements.get(&index).ok_or_else(stray)?;
            let form = &before.forms[statement];
            if let Some(stray) = operands
                .iter()
                .find(|&&it| form.statement.index_in_dump(it) >= form.statement.operands.len())
            {
                return Err(Fault::new(line, format!("this instruction has no operand {stray}")));
            }
            let position = |&number: &usize| {
                form.tracked.iter().position(|it| it.0 == form.statement.index_in_dump(number))
            };
            let positions: Option<Vec<usize>> = operands.iter().map(position).collect();
            let Some((Point { block, index }, positions)) = valued.points[statement].zip(positions)
            else {
                continue;
            };
            let block = &mut valued.problem.blocks[block];
            let instruction = &mut block.instructions[index];
            match (freedom, &positions[..]) {
                (Freedom::Indirect, _) => block.has_indirect_access = true,
                (Freedom::Commute, &[a, b]) => {
                    if [a, b].iter().any(|&it| instruction.operands[it].access != Access::Read) {
                        return Err(Fault::new(line, "only operands that are read can commute"));
                    }
                    instruction.commutable.push([a, b]);
                }
                (Freedom::Cheap, _) => instruction.is_cheap = true,
                (Freedom::Settled(class), &[only]) => {
                    classes.unsettle(&mut instruction.operands[only], class, file)
                }
                _ => positions.iter().for_each(|&it| instruction.operands[it].may_fold = true),
            }
        }
        Ok(())
    }
}

impl<'a> Permission<'a> {
    fn read(mut words: impl Iterator<Item = &'a str>, line: usize) -> Result<Self, String> {
        let (index, word) = (number(words.next().unwrap_or_default())?, words.next());
        let class = (word == Some("settled")).then(|| words.next()).flatten();
        let operands: Vec<usize> = words.map(number).try_collect()?;
        let freedom = match (word, class, operands.len()) {
            (Some("cheap"), _, 0) => Freedom::Cheap,
            (Some("indirect"), _, 0) => Freedom::Indirect,
            (Some("commute"), _, 2) => Freedom::Commute,
            (Some("fold"), _, 1..) => Freedom::Fold,
            (_, Some(class), 1) => Freedom::Settled(class),
            _ => {
                return Err("expected `cheap`, `indirect`, `commute` with two operands, `fold` \
                            with some, or `settled` with a class and one"
                    .into());
            }
        };
        Ok(Permission { line, index, freedom, operands })
    }
}

fn registers<'a>(words: impl Iterator<Item = &'a str>) -> Result<Vec<&'a str>, String> {
    let name = |word: &'a str| {
        let name = word.strip_prefix('$').filter(|it| it.starts_with(char::is_alphabetic));
        name.ok_or_else(|| format!("{} is no register", excerpt(word)))
    };
    words.map(name).collect()
}

fn number<T: std::str::FromStr>(word: &str) -> Result<T, String> {
    word.parse().map_err(|_| format!("expected a number, and found {}", excerpt(word)))
}
