//! The options that make llc do with a module what its compiler would have done.

use std::collections::HashMap;
use std::ffi::OsString;

use itertools::Itertools;

use super::tool::number_after;

/// clang's options that leave no trace in LLVM IR, each with llc's.
const UNTRACED: [(&str, &str); 9] = [
    ("-ffunction-sections", "-function-sections"),
    ("-fdata-sections", "-data-sections"),
    ("-fno-unique-section-names", "-unique-section-names=false"),
    ("-fno-zero-initialized-in-bss", "-nozero-initialized-in-bss"),
    ("-femulated-tls", "-emulated-tls"),
    ("-masm=intel", "-x86-asm-syntax=intel"),
    ("-fropi", "-relocation-model=ropi"),
    ("-frwpi", "-relocation-model=rwpi"),
    ("-fsjlj-exceptions", "-exception-model=sjlj"),
];

/// What llc must be told of the options that clang was given. One that this misses makes llc's code
/// differ from clang's, which the guard sees.
pub fn translated(clang: &[OsString]) -> Vec<OsString> {
    let untraced = UNTRACED.iter().filter(|it| clang.contains(&it.0.into())).map(|it| it.1.into());
    let direct = clang.iter().tuple_windows().filter(|it: &(_, _)| it.0 == "-mllvm");
    untraced.chain(direct.map(|it| it.1.clone())).chain(include_folders(clang, "-I=")).collect()
}

/// Those that `-I` names, each after `flag`.
pub fn include_folders(clang: &[OsString], flag: &str) -> Vec<OsString> {
    let words = clang.iter().filter_map(|it| it.to_str());
    let joined = words.clone().filter_map(|it| it.strip_prefix("-I")).filter(|it| !it.is_empty());
    let apart = words.tuple_windows().filter(|&(word, _)| word == "-I").map(|it| it.1);
    joined.chain(apart).map(|folder| format!("{flag}{folder}").into()).collect()
}

/// Whether one of `options` sets `name`, with one dash or two.
pub fn sets(options: &[OsString], name: &str) -> bool {
    let name = name.split('=').next().unwrap_or(name);
    let name = if name == "-O2" { "-O" } else { name };
    options.iter().any(|it| it.to_string_lossy().replace("--", "-").starts_with(name))
}

/// What a module, as text, says of the machine that all of it is for.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Subtarget {
    pub triple: String,
    is_pic: bool,
    /// Before that, assemblers refuse a `.file` with a directory.
    pub has_dwarf_5: bool,
    cpu: Option<String>,
    features: Option<String>,
    abi: Option<String>,
}

impl Subtarget {
    pub fn of(module: &str) -> Subtarget {
        let stated = quoted_after(module, "target triple = ");
        let mut subtarget = Subtarget {
            triple: stated.or_else(|| triple_of_run_line(module)).unwrap_or_default().into(),
            // Machine IR with no module in it cannot tell, and gets the usual model.
            is_pic: module.contains("\"PIC Level\"") || stated.is_none(),
            has_dwarf_5: number_after(module, "!\"Dwarf Version\", i32") >= Some(5),
            cpu: run_line_option(module, "-mcpu").map(String::from),
            features: run_line_option(module, "-mattr").map(String::from),
            abi: quoted_after(module, "!\"target-abi\", !").map(String::from),
        };
        if !subtarget.is_x86() {
            subtarget.cpu = subtarget.cpu.or_else(|| common_to_all(module, "\"target-cpu\"="));
            let of_abi = match subtarget.abi.as_deref() {
                Some("lp64d" | "ilp32d") => Some("+d".into()),
                Some("lp64f" | "ilp32f") => Some("+f".into()),
                _ => None,
            };
            let of_functions = || common_to_all(module, "\"target-features\"=");
            subtarget.features = subtarget.features.or_else(of_functions).or(of_abi);
        }
        subtarget
    }

    fn is_x86(&self) -> bool {
        self.is(&["x86", "amd64", "i386", "i486", "i586", "i686"])
    }

    fn is(&self, architectures: &[&str]) -> bool {
        architectures.iter().any(|it| self.triple.starts_with(it))
    }

    pub fn is_aarch64(&self) -> bool {
        self.is(&["aarch64", "arm64"])
    }

    /// For llc and the assembler. An object's header and a module's own assembly go by these, and
    /// not by any function's attributes.
    pub fn description(&self) -> Vec<String> {
        let named = [("mcpu", &self.cpu), ("mattr", &self.features), ("target-abi", &self.abi)];
        named.iter().filter_map(|(name, it)| Some(format!("-{name}={}", it.as_ref()?))).collect()
    }

    /// These turn off what a restarted llc cannot do as an uninterrupted one does.
    pub fn for_restarting(&self) -> Vec<&'static str> {
        if self.is_x86() {
            // Machine IR does not record that arguments are pushed.
            vec!["-no-x86-call-frame-opt"]
        } else {
            Vec::new()
        }
    }

    /// Each set turns off late optimisations that a restart changes with no harm done: they ask an
    /// alias analysis that is no longer there, or break ties by the order of predecessors.
    pub fn for_comparing(&self) -> Vec<Vec<&'static str>> {
        let mut least =
            vec!["-disable-post-ra", "-enable-post-misched=false", "-enable-tail-merge=false"];
        least.extend(self.is_aarch64().then_some("-aarch64-enable-ldst-opt=false"));
        let unplaced = [&least[..], &["-disable-block-placement"]].concat();
        if self.is_aarch64() || !self.is(&["arm", "thumb"]) {
            return vec![
                [unplaced, vec!["-disable-branch-fold", "-disable-tail-duplicate"]].concat(),
            ];
        }
        // ARM's if-converter folds the branches that are left, but not after a restart, so folding
        // must stay on. Placement then evens out some differences, and makes others.
        vec![least, unplaced]
    }

    pub fn for_llc(&self) -> Vec<String> {
        let model = if self.is_pic { "pic" } else { "static" };
        let triple = (!self.triple.is_empty()).then(|| format!("-mtriple={}", self.triple));
        let usual = [
            "-O2".into(),
            format!("-relocation-model={model}"),
            // Outlined code is shared, so a function could not be judged or kept by itself.
            "-enable-machine-outliner=never".into(),
            format!("-dwarf-directory={}", self.has_dwarf_5),
        ];
        usual.into_iter().chain(triple).chain(self.description()).collect()
    }
}

/// The items of an attribute's list that every function has. llc adds its options to each function,
/// so one that only some have must not be among them.
fn common_to_all(module: &str, attribute: &str) -> Option<String> {
    let lines = module.lines().map(str::trim);
    let groups = lines.clone().filter_map(|it| it.strip_prefix("attributes ")?.split_once(' '));
    let groups: HashMap<&str, &str> = groups.collect();
    let list = |define: &str| {
        let group = groups.get(define.split(' ').rfind(|it| it.starts_with('#'))?)?;
        Some(quoted_after(group, attribute)?.split(',').collect_vec())
    };
    // clang states them for all but the helpers that it adds itself, which get the module's.
    let is_clangs = module.contains("clang version ");
    let lists = lines.filter(|it| it.starts_with("define ")).map(list);
    let lists = lists.filter(|it| it.is_some() || !is_clangs).map(Option::unwrap_or_default);
    let common = lists.reduce(|a, b| a.into_iter().filter(|it| b.contains(it)).collect())?;
    Some(common.join(",")).filter(|it| !it.is_empty())
}

fn quoted_after<'a>(text: &'a str, mark: &str) -> Option<&'a str> {
    text.split_once(mark)?.1.strip_prefix('"')?.split('"').next()
}

/// An option of llc in the first `# RUN:` line of a test that gives it.
pub fn run_line_option<'a>(module: &'a str, name: &str) -> Option<&'a str> {
    let comments = module.lines().take_while(|it| !it.starts_with("---"));
    let mut commands = comments.filter_map(|it| it.strip_prefix('#')?.split_once("RUN:"));
    commands.find_map(|(_, command)| {
        let words = command.split([' ', '\t', '=']).filter(|it| !it.is_empty());
        let is_it = |word: &str| word.strip_prefix('-') == Some(name) || word == name;
        let (_, value) = words.tuple_windows().find(|(word, _)| is_it(word))?;
        Some(value.trim_matches(['"', '\'']))
    })
}

pub fn triple_of_run_line(module: &str) -> Option<&str> {
    let by_architecture = || match run_line_option(module, "-march")? {
        "x86-64" => Some("x86_64"),
        "x86" => Some("i686"),
        name => Some(name),
    };
    run_line_option(module, "-mtriple").or_else(by_architecture)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_every_function_has_describes_the_module() {
        let module = "target triple = \"riscv64\"\n\
            define void @a() #0 {\ndefine void @b() #2 {\n\
            attributes #0 = { \"target-cpu\"=\"a\" \"target-features\"=\"+d,+m,+v\" }\n\
            attributes #1 = { nounwind }\n\
            attributes #2 = { \"target-cpu\"=\"b\" \"target-features\"=\"+d,+m,-v\" }\n\
            !0 = !{i32 1, !\"target-abi\", !\"lp64d\"}";
        assert_eq!(Subtarget::of(module).description(), ["-mattr=+d,+m", "-target-abi=lp64d"]);
        let with_plain = format!("{module}\ndefine void @plain() #1 {{");
        assert_eq!(Subtarget::of(&with_plain).description(), ["-mattr=+d", "-target-abi=lp64d"]);
    }

    #[test]
    fn a_run_line_is_read_however_its_options_are_spelled() {
        for options in ["-mtriple=i686--", "--mtriple i686--", "-o - \\\n# RUN: -mtriple='i686--'"]
        {
            let module = format!("# A note.\n# RUN: llc {options} %s\n---\n# RUN: -mtriple=arm");
            assert_eq!(triple_of_run_line(&module), Some("i686--"));
        }
        assert_eq!(triple_of_run_line("#RUN: llc -march=x86-64\n"), Some("x86_64"));
    }
}
