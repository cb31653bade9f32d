//! Which variables LLVM's own debug information has in each spill and reload, read off the comments
//! of `clang -g -S`. It shares nothing with regscope's way to a name.

use std::collections::HashMap;

pub struct Instruction {
    pub text: String,
    /// Empty unless it is spill code.
    pub variables: Vec<String>,
}

#[derive(Clone, PartialEq)]
enum Home {
    Register(String),
    Stack(i64),
}

/// By function, in order.
pub fn instructions(assembly: &str) -> HashMap<String, Vec<Instruction>> {
    let functions = assembly.split(" -- Begin function ").skip(1);
    let bodies = functions.filter_map(|it| it.split(" -- End function").next()?.split_once('\n'));
    bodies.map(|(name, body)| (name.into(), of_function(body))).collect()
}

fn of_function(body: &str) -> Vec<Instruction> {
    let (mut all, mut homes) = (Vec::<Instruction>::new(), HashMap::<&str, Home>::new());
    // Where the last instruction has put a value, if that was spill code.
    let mut filled = Vec::new();
    for line in body.lines().map(str::trim) {
        if let Some((variable, place)) =
            line.split_once("DEBUG_VALUE: ").and_then(|it| it.1.split_once(" <- "))
        {
            homes.remove(variable);
            homes.extend(home(place).map(|it| (variable, it)));
            if homes.get(variable).is_some_and(|it| filled.contains(it)) {
                all.last_mut().unwrap().variables.push(bare(variable));
            }
        } else if line.starts_with(".LBB") || line.contains(" %bb.") {
            (homes, filled) = Default::default();
        } else if line.starts_with(char::is_alphabetic)
            && !line.split_whitespace().next().unwrap().ends_with(':')
        {
            let code = line.split(" # ").next().unwrap().split("//").next().unwrap();
            let text = code.split_whitespace().collect::<Vec<_>>().join(" ");
            let (read, written) = ends(&text, line);
            let held = homes.iter().filter(|it| read.contains(it.1)).map(|it| bare(it.0));
            all.push(Instruction { variables: held.collect(), text });
            let is_call = line.starts_with("call") || line.starts_with("bl");
            homes.retain(|_, it| {
                !(written.contains(it) || is_call && matches!(it, Home::Register(_)))
            });
            filled = if read.is_empty() { Vec::new() } else { written };
        }
    }
    all
}

fn bare(variable: &str) -> String {
    variable.rsplit(':').next().unwrap().into()
}

/// `None` where the variable is only computed from something.
fn home(place: &str) -> Option<Home> {
    let (expression, base) = place.rsplit_once(' ').unwrap_or(("", place));
    let steps = expression.trim_matches(['[', ']']).split(", ");
    let steps: Vec<&str> =
        steps.filter(|it| !it.is_empty() && !it.contains("LLVM_fragment")).collect();
    let number = |step: &str| step.rsplit(' ').next()?.parse::<i64>().ok();
    let (steps, is_in_memory) = match steps.split_last() {
        Some((&"DW_OP_deref", others)) => (others, true),
        _ => (&steps[..], base.starts_with('[')),
    };
    match steps {
        [] if !is_in_memory => Some(Home::Register(family(base.strip_prefix('$')?))),
        [] => Some(Home::Stack(0)),
        [step] if is_in_memory => number(step).map(Home::Stack),
        [step, "DW_OP_minus"] if is_in_memory => number(step).map(|it| Home::Stack(-it)),
        _ => None,
    }
}

/// One name for a general register at all its widths.
fn family(register: &str) -> String {
    let digits: String = register.chars().filter(char::is_ascii_digit).collect();
    match register {
        _ if register.starts_with(['r', 'x', 'w'])
            && !register.starts_with("xmm")
            && !digits.is_empty() =>
        {
            digits
        }
        _ if !digits.is_empty() => format!("v{digits}"),
        _ => register.trim_start_matches(['r', 'e']).trim_end_matches(['x', 'l']).into(),
    }
}

/// The offset in the frame that an instruction names.
pub fn offset(text: &str) -> Option<i64> {
    match text.split_once('[') {
        Some((_, address)) => {
            address.split_once('#').map_or(Some(0), |it| it.1.split(']').next()?.parse().ok())
        }
        None => {
            let before = text.split_once("(%")?.0.rsplit(' ').next()?;
            if before.is_empty() { Some(0) } else { before.parse().ok() }
        }
    }
}

/// What spill code reads, and what any instruction writes.
fn ends(text: &str, line: &str) -> (Vec<Home>, Vec<Home>) {
    let (mnemonic, operands) = text.split_once(' ').unwrap_or((text, ""));
    let operands = operands.split(", [").next().unwrap().split(", ");
    let registers = operands.filter(|it| it.starts_with(|it: char| it == '%' || it.is_lowercase()));
    let registers: Vec<Home> =
        registers.map(|it| Home::Register(family(it.trim_start_matches('%')))).collect();
    let width = if text.contains(" w") { 4 } else { 8 };
    let slots =
        (0..registers.len() as i64).filter_map(|it| Some(Home::Stack(offset(text)? + it * width)));
    let only_reads =
        ["cmp", "test", "st", "cb", "tb", "push"].iter().any(|it| mnemonic.starts_with(it));
    match registers.last() {
        _ if line.contains("Spill") => (registers.clone(), slots.collect()),
        _ if line.contains("Reload") && !only_reads => (slots.collect(), registers.clone()),
        _ if only_reads || text.ends_with(')') => Default::default(),
        Some(last) if text.contains('%') => (Vec::new(), vec![last.clone()]),
        _ => (
            Vec::new(),
            registers.into_iter().take(if mnemonic == "ldp" { 2 } else { 1 }).collect(),
        ),
    }
}
