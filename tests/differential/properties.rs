//! What can be read off code that cannot be run.

#[derive(Clone, Copy)]
pub enum Property {
    /// It is assembly, with at least one instruction.
    HasCode,
    /// On x86-64, the frame pointer is set up, and serves only to address the frame.
    KeepsFramePointer,
    /// The same for a file of one function, which need not set one up.
    SparesFramePointer,
    /// None of these words appears.
    Avoids(&'static str),
    Mentions(&'static str),
    /// It writes the rows and the columns of at least so many tiles, and then loads that configuration.
    ConfiguresTiles(usize),
    /// In x86's machine IR, the instructions whose names end so have their result in their first operand.
    Ties(&'static str),
}

impl Property {
    pub fn check(self, code: &str) -> Result<(), String> {
        let forbid = |is_wrong: &dyn Fn(&str) -> bool| match code.lines().find(|it| is_wrong(it)) {
            Some(line) => Err(format!("it has `{}`", line.trim())),
            None => Ok(()),
        };
        match self {
            Property::HasCode => {
                let is_instruction = |line: &str| {
                    line.strip_prefix('\t').is_some_and(|it| it.starts_with(char::is_alphabetic))
                };
                code.lines().any(is_instruction).then_some(()).ok_or("it has no instruction".into())
            }
            Property::KeepsFramePointer => {
                Property::Mentions("%rsp, %rbp").check(code)?;
                Property::SparesFramePointer.check(code)
            }
            Property::SparesFramePointer => {
                let is_set_up = code.contains("%rsp, %rbp") || code.contains("%esp, %ebp");
                forbid(&|line| is_set_up && !is_frame_code(line) && names_frame_pointer(line))
            }
            Property::Avoids(names) => {
                forbid(&|line| words(line).any(|word| names.split(' ').any(|it| it == word)))
            }
            Property::Mentions(text) if code.contains(text) => Ok(()),
            Property::Mentions(text) => Err(format!("it lacks `{text}`")),
            Property::ConfiguresTiles(count) => {
                let (before, after) = code.split_once("ldtilecfg").ok_or("it lacks `ldtilecfg`")?;
                let start = stack_offset(after.lines().next().unwrap()).unwrap_or(0);
                let written =
                    |field| before.lines().any(|it| stack_offset(it) == Some(start + field));
                let tiles =
                    words(code).filter_map(|it| it.strip_prefix("tmm")?.parse::<i64>().ok());
                let tiles: std::collections::BTreeSet<_> = tiles.collect();
                match tiles.iter().find(|&&it| !written(16 + 2 * it) || !written(48 + it)) {
                    Some(tile) => Err(format!("tmm{tile} has no shape")),
                    None => (tiles.len() >= count).then_some(()).ok_or("tiles are missing".into()),
                }
            }
            Property::Ties(opcode) => {
                Property::Mentions(opcode).check(code)?;
                let register = |text: &str| words(text.split_once('$')?.1).next().map(String::from);
                forbid(&|line| {
                    line.split_once(opcode).is_some_and(|it| register(it.0) != register(it.1))
                })
            }
        }
    }
}

fn words(line: &str) -> impl Iterator<Item = &str> {
    line.split(|c: char| !c.is_alphanumeric() && c != '_').filter(|it| !it.is_empty())
}

/// Of the last operand, if that is on the stack.
fn stack_offset(line: &str) -> Option<i64> {
    let last = line.split('#').next()?.split_whitespace().last()?;
    let offset = last.strip_suffix("(%rsp)").or(last.strip_suffix("(%rbp)"))?;
    if offset.is_empty() { Some(0) } else { offset.parse().ok() }
}

fn is_frame_code(line: &str) -> bool {
    match words(line).collect::<Vec<_>>()[..] {
        ["pushq" | "popq" | "pushl" | "popl", _] => true,
        ["movq", "rsp", "rbp"] | ["movq", "rbp", "rsp"] => true,
        ["movl", "esp", "ebp"] | ["movl", "ebp", "esp"] => true,
        _ => line.trim_start().starts_with('.'),
    }
}

/// As an operand of its own, rather than as the base of an address.
fn names_frame_pointer(line: &str) -> bool {
    line.split([' ', '\t', ',']).any(|it| ["%rbp", "%ebp", "%bp", "%bpl"].contains(&it))
}
