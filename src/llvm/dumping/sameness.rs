//! Whether our additions to a build left its code alone.

use itertools::Itertools;

use super::own_build::{Family, OwnBuild};
use crate::llvm::assembly::{Assembly, Piece};
use crate::llvm::rustc;

impl OwnBuild<'_> {
    /// Debug information also asks for a description of the frame, which holds the prologue's
    /// instructions in their order. Allocation is over by then.
    pub fn is_same_code(&self, own: &[u8], other: &[u8]) -> bool {
        if own == other {
            return true;
        }
        let mut texts = [own, other].map(String::from_utf8_lossy);
        let is_rust = self.family == Family::Rustc;
        let hides_main = self.hides_main(&texts[1]);
        if is_rust {
            texts = texts.map(|it| rustc::marked(&it).into());
        }
        let narrowed = |text| {
            self.function.filter(|_| !is_rust).and_then(|name| text_of(name, text)).unwrap_or(text)
        };
        let [own, other] = [&*texts[0], &*texts[1]].map(narrowed).map(Assembly::new);
        let (mut own, other) = (own.functions(), other.functions());
        own.retain(|&symbol, _| !(hides_main && symbol == "main"));
        let is_wanted = |symbol: &str| self.function == Some(symbol);
        if own.keys().any(|it| is_wanted(it)) {
            own.retain(|symbol, _| is_wanted(symbol));
        }
        let code = |piece: &&Piece| {
            piece.essence().into_iter().filter(|it| !it.starts_with(".cfi_")).sorted().collect_vec()
        };
        own.iter().all(|(symbol, piece)| Some(code(piece)) == other.get(symbol).map(code))
    }

    pub fn function_count(&self, assembly: &[u8]) -> usize {
        let text = String::from_utf8_lossy(assembly);
        let text = if self.family == Family::Rustc { rustc::marked(&text).into() } else { text };
        Assembly::new(&text).functions().len()
    }

    /// That `main` is not the user's, and not worth the names of all other functions.
    pub fn hides_main(&self, assembly: &str) -> bool {
        self.family == Family::Rustc
            && self.takes_our_debug_options
            && rustc::has_debuggers_main(assembly)
    }
}

/// One function's lines. With debug information, reading all the others takes a while.
fn text_of<'a>(function: &str, assembly: &'a str) -> Option<&'a str> {
    let begin = assembly.find(&format!(" -- Begin function {function}\n"))?;
    let rest = &assembly[assembly[..begin].rfind('\n').unwrap_or(0)..];
    rest.split_inclusive(" -- End function").next()
}

#[test]
fn a_function_is_cut_out_whole() {
    let function =
        |name| format!("\n.globl {name} # -- Begin function {name}\nret\n# -- End function");
    let assembly = ["fg", "f", "g"].map(function).concat();
    assert_eq!(text_of("f", &assembly), Some(&*function("f")));
    assert_eq!(text_of("h", &assembly), None);
}
