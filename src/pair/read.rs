//! Reads the text form. What the names mean is checked when the pair is posed.

use std::ops::Range;

use itertools::Itertools;

use super::{
    Block, CALLS, Instruction, Kind, Location, Operand, Pair, Parameter, STACK, Statement,
    Successor,
};
use crate::formats::Fault;
use crate::graph::Weight;
use crate::model::MAX_FREQUENCY;
use crate::text::{excerpt, grouped, suggestion};

const VERSION: &str = "1";
const OPERAND_FLAGS: [&str; 4] = ["tied", "early", "late", "memory"];
const ATTRIBUTES: [&str; 4] = ["clobbers", "commutes", "cheap", "fixed-edges"];

type Outcome<T> = Result<T, String>;

/// A comment begins with `#` and a space, so that Arm's `#4` is none.
fn code_of(line: &str) -> &str {
    let begins_comment = |&(at, _): &(usize, &str)| {
        line[..at].trim().is_empty()
            || line[at + 1..].chars().next().is_none_or(char::is_whitespace)
    };
    line[..line.match_indices('#').find(begins_comment).map_or(line.len(), |it| it.0)].trim()
}

fn function_named_by(line: &str) -> Option<&str> {
    let ("allocation", name) = code_of(line).split_once(char::is_whitespace)? else { return None };
    Some(name.trim()).filter(|it| !it.starts_with(['=', '<']) && !it.contains(['@', ';']))
}

/// Each function's name, and its share of the text.
pub fn sections(text: &str) -> Vec<(Option<&str>, Range<usize>)> {
    let (mut sections, mut end) = (vec![(None, 0..0)], 0);
    for line in text.split_inclusive('\n') {
        match (function_named_by(line), &mut sections[..]) {
            (name @ Some(_), [(first @ None, _)]) => *first = name,
            (name @ Some(_), _) => sections.push((name, end..end)),
            (None, _) => {}
        }
        end += line.len();
        sections.last_mut().into_iter().for_each(|it| it.1.end = end);
    }
    sections
}

/// Of a value, a block, a class or a register.
pub fn is_name(word: &str) -> bool {
    let is_mark = |it: char| it.is_whitespace() || it.is_control() || ",():@;=#<>".contains(it);
    !word.is_empty() && word != "-" && !word.contains(is_mark)
}

fn name(word: &str, what: &str) -> Outcome<String> {
    match word.trim() {
        own if is_name(own) => Ok(own.into()),
        "" => Err(format!("{what} is missing")),
        own => Err(format!("expected {what}, found {}", excerpt(own))),
    }
}

/// One of [`sections`]. So many lines of its file come before it.
pub fn read(text: &str, earlier_lines: usize) -> Result<Pair, Fault> {
    let mut lines =
        text.lines().map(code_of).zip(earlier_lines + 1..).filter(|it| !it.0.is_empty());
    let (first, line) = lines.next().unwrap_or(("", earlier_lines + 1));
    let name = function_named_by(first)
        .ok_or(Fault::new(line, "a function begins with `allocation` and its name"))?;
    let mut pair = Pair { name: name.into(), line, ..Pair::default() };
    for (text, line) in lines {
        pair.read_line(text, line).map_err(Fault::at(line))?;
    }
    Ok(pair)
}

impl Pair {
    fn read_line(&mut self, text: &str, line: usize) -> Outcome<()> {
        if self.blocks.is_empty() && self.read_declaration(text)? {
            return Ok(());
        }
        if let Some(block) = label(text, line)? {
            self.blocks.push(block);
            return Ok(());
        }
        let known = "`class`, `register`, `reserved`, `callee-saved`, or a label such as `entry:`";
        let block = self.blocks.last_mut().ok_or(format!("expected {known}"))?;
        if !block.successors.is_empty() {
            return Err("this follows the end of its block; a label is missing".into());
        }
        let kind = match edit(text)? {
            Some(edit) => edit,
            None => instruction(text, block)?,
        };
        block.statements.push(Statement { line, kind });
        Ok(())
    }

    /// Returns whether the line is one.
    fn read_declaration(&mut self, text: &str) -> Outcome<bool> {
        let (head, list) = text.split_once(':').unwrap_or((text, ""));
        let words = list.split([' ', '\t', ',']).filter(|it| !it.is_empty());
        let list = || words.clone().map(register).collect::<Outcome<Vec<_>>>();
        let spec = &mut self.registers;
        let declared = match head.split_whitespace().collect_vec()[..] {
            ["version", VERSION] => Vec::new(),
            ["version", other] => {
                return Err(format!(
                    "this is version {}; regscope reads {VERSION}",
                    excerpt(other)
                ));
            }
            ["class", class] if class == STACK => return Err("`stack` is no class's name".into()),
            ["class", class] => {
                spec.classes.push((name(class, "a class's name")?, list()?));
                list()?
            }
            ["register", whole] => {
                spec.units.push((register(whole)?, list()?));
                Vec::new()
            }
            ["reserved"] => {
                spec.reserved.extend(list()?);
                list()?
            }
            ["callee-saved"] => {
                spec.callee_saved.extend(list()?);
                Vec::new()
            }
            _ => return Ok(false),
        };
        spec.registers = spec.registers.drain(..).chain(declared).unique().collect();
        Ok(true)
    }
}

fn register(word: &str) -> Outcome<String> {
    match location(word)? {
        Location::Register(own) if own != STACK => Ok(own),
        _ => Err(format!("{} is a slot's name, and no register's", excerpt(word))),
    }
}

fn location(word: &str) -> Outcome<Location> {
    Ok(Location::named(&name(word, "a register or a slot")?))
}

/// `loop(sum, p:int): frequency 8`.
fn label(text: &str, line: usize) -> Outcome<Option<Block>> {
    let Some((head, rest)) = text.rsplit_once(':') else { return Ok(None) };
    let frequency = match rest.split_whitespace().collect_vec()[..] {
        [] => None,
        ["frequency", number] => Some(frequency(number)?),
        ["frequency", ..] => return Err("`frequency` takes one number".into()),
        _ => return Ok(None),
    };
    let (name, parameters) = with_list(head)?;
    let parameter = |word: &str| {
        let (value, class) = with_constraint(word)?;
        Ok::<_, String>(Parameter { value, class })
    };
    let parameters = parameters.into_iter().map(parameter).try_collect()?;
    Ok(Some(Block { name, line, frequency, parameters, ..Block::default() }))
}

fn frequency(number: &str) -> Outcome<Weight> {
    let most = MAX_FREQUENCY / CALLS;
    match number.parse::<f64>() {
        Ok(runs) if (0.0..=most as f64).contains(&runs) => {
            Ok((runs * CALLS as f64).round() as Weight)
        }
        _ => Err(format!(
            "expected the runs in one call, from 0 to {}, found {}",
            grouped(most),
            excerpt(number)
        )),
    }
}

/// `block(a, b)`, or `block`.
fn with_list(text: &str) -> Outcome<(String, Vec<&str>)> {
    let (head, list) = text.split_once('(').unwrap_or((text, ")"));
    let list = list.trim_end().strip_suffix(')').ok_or("a `)` is missing")?;
    Ok((name(head, "a block's name")?, items(list)))
}

/// Between the commas that stand outside brackets.
fn items(list: &str) -> Vec<&str> {
    let mut depth = 0;
    let is_between = |it: char| {
        depth += i64::from(it == '(') - i64::from(it == ')');
        it == ',' && depth == 0
    };
    if list.trim().is_empty() {
        Vec::new()
    } else {
        list.split(is_between).map(str::trim).collect()
    }
}

fn with_constraint(word: &str) -> Outcome<(String, Option<String>)> {
    let (value, constraint) = word.split_once(':').map_or((word, None), |it| (it.0, Some(it.1)));
    let constraint = constraint.map(|it| name(it, "a class or a register")).transpose()?;
    Ok((name(value, "a value's name")?, constraint))
}

fn edit(text: &str) -> Outcome<Option<Kind>> {
    if let Some((a, b)) = text.split_once("<->") {
        return Ok(Some(Kind::Swap(location(a)?, location(b)?)));
    }
    let Some((to, from)) = text.split_once("<-") else { return Ok(None) };
    Ok(Some(match from.split_whitespace().collect_vec()[..] {
        ["repeat", value] => {
            Kind::Repeat { to: location(to)?, value: name(value, "a value's name")? }
        }
        _ => Kind::Move { to: location(to)?, from: location(from)? },
    }))
}

/// `results = opcode reads -> successors; attributes`. The block gets the successors.
fn instruction(text: &str, block: &mut Block) -> Outcome<Kind> {
    let mut clauses = text.split(';');
    let code = clauses.next().unwrap_or_default();
    let (code, successors) = code.split_once("->").map_or((code, None), |it| (it.0, Some(it.1)));
    let (results, rest) = code.split_once('=').unwrap_or(("", code));
    let (opcode, reads) = rest.trim().split_once(char::is_whitespace).unwrap_or((rest, ""));
    if opcode == "copy" && !text.contains(['@', ';']) && successors.is_none() {
        let [to, from] = [results, reads].map(|it| name(it, "a value's name"));
        return Ok(Kind::Copy { to: to?, from: from? });
    }
    let mut own = Instruction { opcode: name(opcode, "an opcode")?, ..Instruction::default() };
    own.results = items(results).into_iter().map(operand).try_collect()?;
    for item in items(reads) {
        match item {
            "" => return Err("an operand is missing".into()),
            _ if item.contains('@') => own.reads.push(operand(item)?),
            _ => own.literals.push((own.reads.len(), item.into())),
        }
    }
    if let Some(list) = successors {
        block.successors = list_of_successors(list)?;
    }
    for clause in clauses {
        let mut words = clause.split([' ', '\t', ',']).filter(|it| !it.is_empty());
        match words.next() {
            None => {}
            Some("clobbers") => own.clobbers.extend(words.by_ref().map(String::from)),
            Some("commutes") => own.commutes = true,
            Some("cheap") => own.is_cheap = true,
            Some("fixed-edges") => block.has_fixed_edges = true,
            Some(other) => return Err(unknown(other, "an attribute", &ATTRIBUTES)),
        }
        words
            .next()
            .map_or(Ok(()), |it| Err(format!("a `;` is missing before {}", excerpt(it))))?;
    }
    Ok(Kind::Instruction(own))
}

fn list_of_successors(list: &str) -> Outcome<Vec<Successor>> {
    let successor = |item| {
        let (block, arguments) = with_list(item)?;
        let arguments = arguments.into_iter().map(|it| name(it, "a value's name")).try_collect()?;
        Ok(Successor { block, arguments })
    };
    match items(list) {
        none if none.is_empty() => Err("a block's name is missing after `->`".into()),
        all => all.into_iter().map(successor).collect(),
    }
}

/// `sum:int@rax tied`.
fn operand(text: &str) -> Outcome<Operand> {
    let unplaced = || format!("{} has no location; write it as `value@register`", excerpt(text));
    let (head, rest) = text.split_once('@').ok_or_else(unplaced)?;
    let ((value, constraint), mut words) = (with_constraint(head)?, rest.split_whitespace());
    let place = Some(words.next().unwrap_or_default()).filter(|&it| it != "-");
    let location = place.map(location).transpose()?;
    let mut own = Operand { value, constraint, location, ..Operand::default() };
    for flag in words {
        let number = flag.strip_prefix("tied:").and_then(|it| it.parse::<usize>().ok());
        match (flag, number) {
            ("tied", _) => own.tied_to = Some(0),
            (_, Some(number)) => own.tied_to = Some(number),
            ("early", _) => own.is_early = true,
            ("late", _) => own.is_late = true,
            ("memory", _) => own.may_fold = true,
            _ => return Err(unknown(flag, "an operand's flag", &OPERAND_FLAGS)),
        }
    }
    Ok(own)
}

fn unknown(word: &str, what: &str, known: &[&str]) -> String {
    let hint = suggestion(word, known.iter().copied());
    format!("{} is not {what} (there are {}){hint}", excerpt(word), known.join(", "))
}
