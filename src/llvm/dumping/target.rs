//! The machine that a build is for, as words: the triple, the processor, features and the frame pointer.

use std::ffi::OsString;

use itertools::Itertools;

/// From the command of its front end, which `-v` shows.
pub fn of_clang(stderr: &str) -> String {
    let command = stderr.lines().find(|it| it.contains(" -cc1 -triple ")).unwrap_or_default();
    let words = command.split(' ').map(|it| it.trim_matches('"'));
    let values =
        |name| words.clone().tuple_windows().filter(move |it: &(_, _)| it.0 == name).map(|it| it.1);
    let cpu = values("-target-cpu").last().map(|it| format!("target-cpu={it}"));
    let frame = words
        .clone()
        .filter_map(|it| it.strip_prefix("-m"))
        .rfind(|it| it.starts_with("frame-pointer="));
    values("-triple").chain(cpu.as_deref()).chain(values("-target-feature")).chain(frame).join(" ")
}

/// From llc's options, and the attributes of the function or else of the module's first.
pub fn of_llc(arguments: &[OsString], module: &[u8], function: Option<&str>) -> String {
    let words = arguments.iter().filter_map(|it| it.to_str()).flat_map(|it| it.splitn(2, '='));
    let option = |name: &str| {
        let pairs = words.clone().tuple_windows();
        pairs.filter(|(word, _)| word.trim_start_matches('-') == name).last().map(|it| it.1)
    };
    let Some(triple) = option("mtriple") else { return String::new() };
    let module = std::str::from_utf8(module).unwrap_or_default();
    let callee = format!("@{}(", function.unwrap_or_default());
    let define = module
        .lines()
        .filter(|it| it.starts_with("define "))
        .find_or_first(|it| it.contains(&callee));
    let group = define.and_then(|it| it.split(' ').rfind(|word| word.starts_with('#')));
    let group =
        group.and_then(|it| module.split_once(&format!("\nattributes {it} "))?.1.lines().next());
    let attribute = |name: &str| group?.split_once(&format!("\"{name}\"=\""))?.1.split('"').next();

    let named = |name: &str, given| Some(format!("{name}={}", attribute(name).or(option(given))?));
    let (cpu, frame) = (named("target-cpu", "mcpu"), named("frame-pointer", "frame-pointer"));
    let features = attribute("target-features").into_iter().chain(option("mattr"));
    let features = features.flat_map(|it| it.split(',')).unique();
    [triple].into_iter().chain(cpu.as_deref()).chain(features).chain(frame.as_deref()).join(" ")
}

#[cfg(test)]
mod tests {
    use super::*;

    const VERBOSE: &str = "clang version 19\n \"/bin/clang\" -cc1 -triple riscv64 -S \
        -mframe-pointer=all -target-cpu generic -target-feature +m -target-feature -v a.c\n\
        End of search list.\n";

    #[test]
    fn clang_and_llc_describe_a_target_in_the_same_words() {
        let expected = "riscv64 target-cpu=generic +m -v frame-pointer=all";
        assert_eq!(of_clang(VERBOSE), expected);
        let module = "define void @a() #0 {\ndefine void @b() #1 {\nattributes #0 = { nounwind }\n\
            attributes #1 = { \"frame-pointer\"=\"all\" \"target-features\"=\"+m,-v\" }";
        let arguments =
            ["-mtriple=arm", "--mtriple", "riscv64", "-mcpu=generic"].map(OsString::from);
        assert_eq!(of_llc(&arguments, module.as_bytes(), Some("b")), expected);
        assert_eq!(of_llc(&[], module.as_bytes(), None), "");
    }
}
