//! One statement of machine IR: `DEFS = OPCODE OPERANDS :: MEMORY`.

use itertools::Itertools;

const FLAGS: [&str; 10] = [
    "implicit",
    "implicit-def",
    "def",
    "dead",
    "killed",
    "undef",
    "internal",
    "early-clobber",
    "debug-use",
    "renamable",
];

/// What may follow the operands.
const ANNOTATIONS: [&str; 9] = [
    "debug-location",
    "debug-instr-number",
    "pre-instr-symbol",
    "post-instr-symbol",
    "heap-alloc-marker",
    "pcsections",
    "cfi-type",
    "mmra",
    "deactivation-symbol",
];

/// How the registers that a call preserves begin: by a name, or as a list in machine IR or in a dump.
const MASKS: [&str; 3] = ["csr_", "CustomRegMask(", "<regmask"];

/// What else starts with `%`.
const NOT_REGISTERS: [&str; 8] =
    ["bb.", "stack.", "fixed-stack.", "const.", "jump-table.", "subreg.", "ir.", "ir-block."];

#[derive(Clone)]
pub struct Statement<'a> {
    pub line: usize,
    /// The results before the `=` come first.
    pub operands: Vec<Operand<'a>>,
    pub results: usize,
    /// The flags, and then the opcode.
    pub head: &'a str,
    pub annotations: Vec<&'a str>,
    pub memory: &'a str,
}

#[derive(Clone)]
pub enum Operand<'a> {
    Register(Register<'a>),
    Other(&'a str),
}

#[derive(Clone)]
pub struct Register<'a> {
    /// With its `%` or `$`.
    pub name: &'a str,
    pub subregister: Option<&'a str>,
    pub class: Option<&'a str>,
    pub flags: &'a str,
    /// Such as `(tied-def 0)`.
    pub suffix: &'a str,
    pub is_def: bool,
}

impl<'a> Statement<'a> {
    pub fn parse(text: &'a str, line: usize) -> Result<Self, String> {
        let (text, memory) = split_once(text, " :: ").unwrap_or((text, ""));
        let (results, rest) = split_once(text, " = ").unwrap_or(("", text));
        let is_opcode = |word: &&str| word.contains(|c: char| c.is_ascii_uppercase());
        let opcode = rest.split(' ').find(is_opcode).ok_or("this is no machine instruction")?;
        let (head, rest) = rest.split_at(offset(rest, opcode) + opcode.len());
        if text.ends_with('{') {
            return Err("instruction bundles are not supported".into());
        }
        let is_annotation = |it: &&str| ANNOTATIONS.contains(&first_word(it));
        let (annotations, others): (Vec<_>, Vec<_>) = list(rest).partition(is_annotation);
        let mut operands = list(results).map(|it| Operand::parse(it, true)).collect_vec();
        if operands.iter().any(|it| matches!(it, Operand::Other(_))) {
            return Err("only registers can stand before the `=`".into());
        }
        let results = operands.len();
        operands.extend(others.into_iter().map(|it| Operand::parse(it, false)));
        Ok(Statement { line, operands, results, head, annotations, memory })
    }

    pub fn opcode(&self) -> &'a str {
        self.head.rsplit(' ').next().unwrap_or_default()
    }

    pub fn is_debug(&self) -> bool {
        self.opcode().starts_with("DBG_")
    }

    pub fn registers(&self) -> impl Iterator<Item = &Register<'a>> + Clone {
        self.operands.iter().filter_map(|it| match it {
            Operand::Register(register) => Some(register),
            Operand::Other(_) => None,
        })
    }

    pub fn others(&self) -> impl Iterator<Item = &'a str> + '_ {
        self.operands.iter().filter_map(|it| match *it {
            Operand::Register(_) => None,
            Operand::Other(text) => Some(text),
        })
    }

    /// The numbers of the blocks that it names.
    pub fn targets(&self) -> impl Iterator<Item = u32> + '_ {
        self.others().filter_map(block_number)
    }

    pub fn mask(&self) -> Option<&'a str> {
        self.others().find(|it| MASKS.iter().any(|start| it.starts_with(start)))
    }

    /// The index of the operand that LLVM gives this number, in a dump. That prints the text and the
    /// flags of inline assembly as one.
    pub fn index_in_dump(&self, number: usize) -> usize {
        number.saturating_sub(self.opcode().starts_with("INLINEASM").into())
    }

    /// The stack objects that it stores into.
    pub fn written_slots(&self) -> impl Iterator<Item = u32> + '_ {
        self.memory.split("into %stack.").skip(1).filter_map(leading_number)
    }

    /// Whether it belongs to a call or names a stack object, which the prologue must come before.
    pub fn needs_frame(&self) -> bool {
        self.opcode().starts_with("ADJCALLSTACK")
            || self.others().any(|it| it.starts_with("%stack.") || it.starts_with("%fixed-stack."))
    }

    pub fn annotation(&self, name: &str) -> Option<&'a str> {
        self.annotations.iter().find_map(|it| it.strip_prefix(name)).map(str::trim)
    }

    /// The destination and the source, if all that it does is to copy.
    pub fn as_copy(&self) -> Option<[&Register<'a>; 2]> {
        let is_copy = matches!(self.opcode(), "COPY" | "SUBREG_TO_REG");
        let [to, from] = self.registers().collect_array().filter(|_| is_copy)?;
        (to.is_def && !from.is_def && !from.has("undef")).then_some([to, from])
    }
}

impl<'a> Operand<'a> {
    fn parse(text: &'a str, is_result: bool) -> Self {
        let word = text.split(' ').find(|word| !FLAGS.contains(word)).unwrap_or(text);
        let is_virtual = |rest: &str| !NOT_REGISTERS.iter().any(|it| rest.starts_with(it));
        // In a dump, inline assembly numbers its operands `$0`, `$1` and so on.
        let is_physical =
            |rest: &str| !rest.starts_with("noreg") && rest.starts_with(char::is_alphabetic);
        if !word.strip_prefix('$').is_some_and(is_physical)
            && !word.strip_prefix('%').is_some_and(is_virtual)
        {
            return Operand::Other(text);
        }
        let (flags, rest) = text.split_at(offset(text, word));
        let (rest, suffix) = rest.split_at(rest.find(['(', ' ']).unwrap_or(rest.len()));
        let after =
            |text: &'a str, mark| text.split_once(mark).map_or((text, None), |(a, b)| (a, Some(b)));
        let (rest, class) = after(rest, ':');
        let (name, subregister) = after(rest, '.');
        let is_def = is_result || flags.split(' ').any(|it| matches!(it, "def" | "implicit-def"));
        Operand::Register(Register { name, subregister, class, flags, suffix, is_def })
    }
}

impl Register<'_> {
    pub fn has(&self, flag: &str) -> bool {
        self.flags.split(' ').any(|it| it == flag)
    }

    pub fn is_virtual(&self) -> bool {
        self.name.starts_with('%')
    }

    pub fn is_implicit(&self) -> bool {
        self.flags.starts_with("implicit")
    }

    /// Writing a subregister keeps the rest, and so reads it.
    pub fn is_read(&self) -> bool {
        !self.has("undef") && (!self.is_def || self.subregister.is_some())
    }
}

/// Of `%bb.3` or `%bb.3.name(0x40000000)`.
pub fn block_number(text: &str) -> Option<u32> {
    leading_number(text.strip_prefix("%bb.")?)
}

pub fn leading_number(text: &str) -> Option<u32> {
    text.split(|c: char| !c.is_ascii_digit()).next()?.parse().ok()
}

/// Where `piece`, which is a slice of `text`, begins.
pub fn offset(text: &str, piece: &str) -> usize {
    piece.as_ptr().addr() - text.as_ptr().addr()
}

/// Without its target flags and its comment.
pub fn plain(operand: &str) -> &str {
    let after_flags = operand.strip_prefix("target-flags(").and_then(|it| it.split_once(") "));
    let operand = after_flags.map_or(operand, |it| it.1);
    operand.split(" /*").next().unwrap_or(operand)
}

fn first_word(text: &str) -> &str {
    text.split(' ').next().unwrap_or_default()
}

/// The items between commas.
pub fn list(text: &str) -> impl Iterator<Item = &str> {
    let mut rest = Some(text);
    let next = move || {
        let (item, others) = split_once(rest?, ",").map_or((rest?, None), |(a, b)| (a, Some(b)));
        rest = others;
        Some(item.trim())
    };
    std::iter::from_fn(next).filter(|it| !it.is_empty())
}

pub fn without_comment(line: &str) -> &str {
    if line.contains(';') { split_once(line, ";").map_or(line, |it| it.0) } else { line }
}

/// At the first `mark` outside quotes, parentheses and comments.
fn split_once<'a>(text: &'a str, mark: &str) -> Option<(&'a str, &'a str)> {
    let (bytes, mut depth, mut is_quoted) = (text.as_bytes(), 0_usize, false);
    let may_matter =
        |byte: u8| matches!(byte, b'"' | b'(' | b')' | b'/' | b'*') || byte == mark.as_bytes()[0];
    for at in (0..bytes.len()).filter(|&it| may_matter(bytes[it])) {
        match bytes[at..] {
            [b'"', ..] => is_quoted = !is_quoted,
            _ if is_quoted => {}
            [b'(', ..] | [b'/', b'*', ..] => depth += 1,
            [b')', ..] | [b'*', b'/', ..] => depth = depth.saturating_sub(1),
            [first, ..]
                if depth == 0 && first == mark.as_bytes()[0] && text[at..].starts_with(mark) =>
            {
                return Some((&text[..at], &text[at + mark.len()..]));
            }
            _ => {}
        }
    }
    None
}
