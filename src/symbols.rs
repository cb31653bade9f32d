//! C++ and Rust symbols as the source has them.

use std::borrow::Cow;

/// A Rust symbol loses its hash. Any other text stays as it is.
pub fn demangled(symbol: &str) -> Cow<'_, str> {
    if !symbol.starts_with("_Z") && !symbol.starts_with("_R") && !symbol.starts_with("__Z") {
        return symbol.into();
    }
    let of_rust = || Some(format!("{:#}", rustc_demangle::try_demangle(symbol).ok()?));
    let of_cpp = || cpp_demangle::Symbol::new(symbol).ok()?.demangle().ok();
    of_rust().or_else(of_cpp).map_or(symbol.into(), Cow::Owned)
}

/// `file:symbol`, or a line of assembly, with each symbol in it demangled.
pub fn with_demangled(text: &str) -> String {
    let is_mark = |it: char| !it.is_alphanumeric() && !"_.$".contains(it);
    let piece = |piece: &str| {
        let (word, mark) = piece.split_at(piece.trim_end_matches(is_mark).len());
        demangled(word).into_owned() + mark
    };
    text.split_inclusive(is_mark).map(piece).collect()
}

/// Whether the user may mean this symbol: by its whole name, or by the end of its path, with or
/// without its parameters and generic arguments.
pub fn is_called(symbol: &str, wanted: &str) -> bool {
    let whole = demangled(symbol);
    let ends_so = |path: &str| {
        path.strip_suffix(wanted).is_some_and(|it| it.is_empty() || it.ends_with([':', ' ']))
    };
    symbol == wanted || ends_so(&whole) || ends_so(&bare_path(&whole))
}

/// The last part of its path.
pub fn short_name(symbol: &str) -> String {
    bare_path(&demangled(symbol)).rsplit("::").next().unwrap_or_default().into()
}

/// `a::B::get`, of `a::B<int>::get(int) const` and of `<a::B<T> as Trait>::get`.
fn bare_path(name: &str) -> String {
    let name = match name.strip_prefix('<').and_then(|it| it.rsplit_once(">::")) {
        Some((owner, own)) => format!("{}::{own}", owner.split(" as ").next().unwrap_or(owner)),
        None => name.replace("(anonymous namespace)::", ""),
    };
    let (mut path, mut depth) = (String::new(), 0_usize);
    for c in name.chars() {
        match c {
            '(' if depth == 0 => break,
            '<' => depth += 1,
            '>' => depth = depth.saturating_sub(1),
            _ if depth == 0 => path.push(c),
            _ => {}
        }
    }
    path.trim_end_matches(':').into()
}

#[cfg(test)]
mod tests {
    use super::*;

    const CPP: &str = "_ZNK3geo4GridIiE3sumEi";
    const RUST: &str = "_ZN6strsim4jaro17h0123456789abcdefE";
    const METHOD: &str =
        "_ZN47_$LT$a..Set$u20$as$u20$core..iter..Iterator$GT$4next17h0123456789abcdefE";

    #[test]
    fn symbols_are_demangled_wherever_they_stand() {
        assert_eq!(with_demangled(&format!("a.cpp:{CPP}")), "a.cpp:geo::Grid<int>::sum(int) const");
        assert_eq!(with_demangled(&format!("callq *{RUST}@GOT")), "callq *strsim::jaro@GOT");
        assert_eq!(with_demangled("_Zip f"), "_Zip f");
    }

    #[test]
    fn a_function_goes_by_any_end_of_its_path() {
        for (symbol, name) in [
            (CPP, "sum"),
            (CPP, "Grid::sum"),
            (CPP, "geo::Grid<int>::sum(int) const"),
            (RUST, "jaro"),
            (METHOD, "Set::next"),
        ] {
            assert!(is_called(symbol, name), "{name}");
        }
        assert!(!is_called(CPP, "um") && !is_called(CPP, "Grid") && !is_called(RUST, "strsim"));
    }
}
