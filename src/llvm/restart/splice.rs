//! Joins two assemblies of one module, so that some functions keep the compiler's own code.
//!
//! The compiler's gives the data and the kept functions, with their exception tables. Ours gives
//! the other functions and the debug information, and has a stub for each kept function.

use std::collections::{HashMap, HashSet};
use std::fmt::Write;

use itertools::Itertools;

use crate::llvm::assembly::{Assembly, Kind, Line, Piece, is_private, is_temporary};

pub fn splice(compilers: &str, ours: &str, kept: &HashSet<&str>) -> Result<String, String> {
    let (theirs, ours) = (Assembly::new(compilers), Assembly::new(ours));
    if let Some(label) = orphan(&theirs, &ours, kept) {
        return Err(format!("the compiler's assembly lacks {label}"));
    }
    let (mut files, own_functions) = (Files::of(&ours), ours.functions());
    let splicer = Splicer {
        names: new_names(&theirs, &ours, kept)?,
        file_numbers: files.adopt(&Files::of(&theirs)),
    };
    let mut output = Output::default();
    files.0.iter().for_each(|(number, file)| output.push(&format!("\t.file\t{number} {file}"), ""));
    for piece in theirs.pieces.iter().filter(|it| it.kind != Kind::DebugInformation) {
        match piece.function().and_then(|name| Some((name, *own_functions.get(name)?))) {
            Some((name, own)) if !kept.contains(name) => output.copy(own),
            stub => splicer.write(piece, stub.map(|it| it.1), &mut output),
        }
    }
    ours.of_kind(Kind::DebugInformation).for_each(|it| output.copy(it));
    Ok(output.text)
}

/// Something that our functions use and only our data defines. HWASan's thunks are such, since they
/// are named after registers.
fn orphan<'a>(theirs: &Assembly, ours: &Assembly<'a>, kept: &HashSet<&str>) -> Option<&'a str> {
    let given: HashSet<&str> = theirs.pieces.iter().flat_map(Piece::labels).collect();
    let data = ours.of_kind(Kind::Other).flat_map(Piece::labels);
    let lost: HashSet<&str> = data.filter(|it| is_temporary(it) || !given.contains(it)).collect();
    let own = ours.pieces.iter().filter(|it| it.function().is_some_and(|it| !kept.contains(it)));
    own.flat_map(Piece::references).find(|it| lost.contains(it))
}

/// Whether a label of one function means the same in both assemblies.
fn is_shared(label: &str, other: &HashSet<&str>) -> bool {
    !is_temporary(label) && other.contains(label)
}

/// What the compiler's labels are called among ours.
fn new_names<'a>(
    theirs: &Assembly<'a>,
    ours: &Assembly,
    kept: &HashSet<&str>,
) -> Result<HashMap<&'a str, String>, String> {
    let (own_functions, mut names) = (ours.functions(), HashMap::new());
    let beside_data = ours.pieces.iter().filter(|it| it.kind != Kind::Other);
    let taken: HashSet<&str> = beside_data.flat_map(Piece::labels).collect();
    let (their_targets, our_targets) = (jump_targets(theirs), jump_targets(ours));
    for piece in theirs.pieces.iter().filter(|it| it.kind != Kind::DebugInformation) {
        let own = piece.function().and_then(|name| own_functions.get(name));
        if let Some(name) = piece.function().filter(|it| own.is_some() && !kept.contains(it)) {
            let (old, new) = (their_targets.get(name), our_targets.get(name));
            if old.map(Vec::len) != new.map(Vec::len) {
                return Err(format!("data names places in {name} that its new code lacks"));
            }
            let new = new.into_iter().flatten().map(|it| it.to_string());
            names.extend(old.into_iter().flatten().copied().zip(new));
        } else {
            let stub = own.iter().flat_map(|it| it.labels()).collect();
            let clashes = |it: &&str| is_private(it) && taken.contains(it) && !is_shared(it, &stub);
            names.extend(piece.labels().filter(clashes).map(|it| (it, format!("{it}.kept"))));
        }
    }
    Ok(names)
}

/// For each function, its blocks whose addresses the data holds, in the data's order.
fn jump_targets<'a>(assembly: &Assembly<'a>) -> HashMap<&'a str, Vec<&'a str>> {
    let functions = assembly.functions().into_iter();
    let owners: HashMap<&str, &str> =
        functions.flat_map(|(name, piece)| piece.labels().map(move |it| (it, name))).collect();
    let named = assembly.of_kind(Kind::Other).flat_map(Piece::references);
    let named = named.filter(|it| is_temporary(it)).unique();
    named.filter_map(|it| Some((*owners.get(it)?, it))).into_group_map()
}

/// The line table's files, by number.
struct Files<'a>(Vec<(u32, &'a str)>);

impl<'a> Files<'a> {
    fn of(assembly: &Assembly<'a>) -> Self {
        let lines = assembly.pieces.iter().flat_map(|it| &it.lines);
        Files(lines.filter_map(|it| numbered(it, ".file")).collect())
    }

    /// Returns the new number for each of the other's.
    fn adopt(&mut self, other: &Files<'a>) -> HashMap<u32, u32> {
        let mut numbers = HashMap::new();
        for &(old, file) in &other.0 {
            let known = self.0.iter().find(|it| it.1 == file).map(|it| it.0);
            let new = known.unwrap_or(self.0.iter().map(|it| it.0).max().unwrap_or(0) + 1);
            self.0.extend(known.is_none().then_some((new, file)));
            numbers.insert(old, new);
        }
        numbers
    }
}

/// The number after a directive, and the rest.
fn numbered<'a>(line: &Line<'a>, directive: &str) -> Option<(u32, &'a str)> {
    let (number, rest) = line.code.trim().strip_prefix(directive)?.trim().split_once(' ')?;
    Some((number.parse().ok()?, rest))
}

/// CodeView numbers its files and functions in the code. The frame's description is not of that.
fn is_codeview(line: &Line) -> bool {
    line.directive().starts_with(".cv_") && !line.directive().starts_with(".cv_fpo")
}

struct Splicer<'a> {
    names: HashMap<&'a str, String>,
    file_numbers: HashMap<u32, u32>,
}

impl Splicer<'_> {
    /// A piece of the compiler's. Our debug information speaks of the stub's labels, so those go
    /// to the function's start and end.
    fn write(&self, piece: &Piece, stub: Option<&Piece>, output: &mut Output) {
        let own: HashSet<&str> = piece.labels().collect();
        let stub = stub.map_or(&[][..], |it| &it.lines);
        let is_body =
            |it: &Line| ["APP", "InlineAsm Start"].iter().any(|end| it.comment.ends_with(end));
        let body = stub.iter().position(is_body).unwrap_or(0);
        let (before, after) = stub.split_at(body);
        let is_wanted =
            |it: &&Line| is_codeview(it) || it.label().is_some_and(|it| !is_shared(it, &own));
        let mut at_start = before.iter().filter(is_wanted);
        let mut at_end = after.iter().filter(is_wanted);
        output.enter(piece);
        for line in piece.lines.iter().filter(|it| !is_codeview(it)) {
            if line.label().is_some_and(|it| it.contains("Lfunc_end")) {
                at_end.by_ref().for_each(|it| output.line(it, it.code));
            }
            let code = match numbered(line, ".loc") {
                Some((file, rest)) => {
                    format!("\t.loc\t{} {rest} ", self.file_numbers.get(&file).unwrap_or(&file))
                }
                None => line.renamed(|word| self.names.get(word).cloned()),
            };
            output.line(line, &code);
            // The function's own label has its name in LLVM IR beside it.
            if line.label().is_some() && line.comment.contains(" @") {
                at_start.by_ref().for_each(|it| output.line(it, it.code));
            }
        }
    }
}

#[derive(Default)]
struct Output {
    text: String,
    section: String,
}

impl Output {
    fn enter(&mut self, piece: &Piece) {
        if self.section != piece.section {
            self.section = piece.section.into();
            self.push(&format!("\t{}", piece.section), "");
        }
    }

    fn copy(&mut self, piece: &Piece) {
        self.enter(piece);
        piece.lines.iter().for_each(|it| self.line(it, it.code));
    }

    /// The line table's files stand at the top.
    fn line(&mut self, line: &Line, code: &str) {
        if line.is_section() {
            self.section = line.code.trim().into();
        }
        if numbered(line, ".file").is_none() {
            self.push(code, line.comment);
        }
    }

    fn push(&mut self, code: &str, comment: &str) {
        _ = writeln!(self.text, "{code}{comment}");
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn function(name: &str, body: &str) -> String {
        format!(
            ".globl {name} # -- Begin function {name}\n{name}: # @{name}\n{body}\n# -- End function\n"
        )
    }

    #[test]
    fn labels_files_and_sections_follow_their_code() {
        let theirs = [
            ".text\n",
            &function(
                "kept",
                ".file 1 \"b.h\"\n.loc 1 5 0\n.Ltmp0:\ncall x\n.Lfunc_end0:\n.section .table\n.long .Ltmp0",
            ),
            ".text\n",
            &function("ours", ".Ltmp1:\nold"),
            ".data\n.quad .Ltmp1\n.section .debug_info\n.byte 0\n.weak personality\n",
        ];
        let ours = [
            ".text\n",
            &function("kept", ".file 1 \"a.c\"\n#APP\n.Ltmp0:\n.Lfunc_end0:"),
            &function("ours", ".Ltmp1:\n.Ltmp2:\nnew"),
            ".data\n.quad .Ltmp2\n.section .debug_info\n.quad .Ltmp0\n",
        ];
        let joined = splice(&theirs.concat(), &ours.concat(), &["kept"].into()).unwrap();
        let code = joined.lines().filter_map(|it| it.split('#').next());
        assert_eq!(
            code.flat_map(str::split_whitespace).join(" "),
            ".file 1 \"a.c\" .file 2 \"b.h\" .text .globl kept kept: .loc 2 5 0 .Ltmp0.kept: call x \
             .Ltmp0: .Lfunc_end0: .section .table .long .Ltmp0.kept .text .globl ours ours: .Ltmp1: \
             .Ltmp2: new .data .quad .Ltmp2 .section .debug_info .weak personality .quad .Ltmp0"
        );
        let with_thunk =
            ours.concat().replace("new", "call thunk").replace(".data", ".data\nthunk:");
        assert!(splice(&theirs.concat(), &with_thunk, &["kept"].into()).is_err());
        let without_table = ours.concat().replace(".quad .Ltmp2", "");
        assert!(splice(&theirs.concat(), &without_table, &["kept"].into()).is_err());
    }
}
