//! Finds one of LLVM's programs.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use itertools::Itertools;

pub use crate::process::{Failure, Output, on_path, resolved, run};

pub const VERSIONS: std::ops::RangeInclusive<u32> = 11..=40;

#[derive(Clone, Debug)]
pub struct Tool {
    pub path: PathBuf,
    pub version: u32,
}

impl Tool {
    pub fn at(path: &Path) -> Option<Tool> {
        if let Some(version) = resolved(path).and_then(|it| version_in_path(&it)) {
            return Some(Tool { path: path.to_owned(), version });
        }
        let output = Command::new(path).arg("--version").stdin(Stdio::null()).output().ok()?;
        let version = number_after(&String::from_utf8_lossy(&output.stdout), " version ")?;
        Some(Tool { path: path.to_owned(), version })
    }

    /// The tool that the user named, or those on the PATH: nearest to `wanted` first, and otherwise
    /// the plain name and then the newest.
    pub fn candidates(
        name: &str,
        given: Option<&Path>,
        wanted: Option<u32>,
    ) -> Result<Vec<Tool>, Failure> {
        if let Some(given) = given {
            let missing = format!(
                "cannot run {} as LLVM's {name}, though --{name} names it",
                given.display()
            );
            return Ok(vec![Tool::at(given).ok_or(missing)?]);
        }
        let plain = on_path(name).and_then(|it| Tool::at(&it));
        let numbered = VERSIONS.rev().filter_map(|version| {
            Some(Tool { path: on_path(&format!("{name}-{version}"))?, version })
        });
        let distance =
            |it: &Tool| wanted.map(|wanted| (it.version < wanted, it.version.abs_diff(wanted)));
        let all = plain.into_iter().chain(numbered).unique_by(|it| it.version);
        let found = all.sorted_by_key(distance).collect_vec();
        if found.is_empty() {
            let advice = "install clang and LLVM (`apt install clang llvm`, `brew install llvm`)";
            return Err(
                format!("there is no {name} on the PATH; {advice}, or give --{name} PATH").into()
            );
        }
        Ok(found)
    }

    /// Another program of the same installation.
    pub fn sibling(&self, name: &str) -> Result<Tool, Failure> {
        let executable = format!("{name}{}", std::env::consts::EXE_SUFFIX);
        let beside = resolved(&self.path).map(|it| it.with_file_name(executable));
        let path = beside
            .filter(|it| it.is_file())
            .or_else(|| on_path(&format!("{name}-{}", self.version)))
            .ok_or(format!("there is no {name} beside {}", self.path.display()))?;
        Ok(Tool { path, version: self.version })
    }

    pub fn command(&self) -> Command {
        let mut command = Command::new(&self.path);
        // Naming the frames of a crash takes seconds, and only the pass's name is of use.
        command.env("LLVM_DISABLE_SYMBOLIZATION", "1");
        command
    }
}

/// As in `clang-19` or `llvm-19/bin/llc`. Asking the tool takes half as long as a small compilation.
fn version_in_path(file: &Path) -> Option<u32> {
    let name = file.file_name()?.to_str()?;
    let number = match name.split_once('-') {
        Some(("clang" | "llc", number)) => number,
        None if name == "clang" || name == "llc" => {
            file.parent()?.parent()?.file_name()?.to_str()?.strip_prefix("llvm-")?
        }
        _ => return None,
    };
    number.parse().ok().filter(|it| VERSIONS.contains(it))
}

/// Under its plain name, or with a version.
pub fn is_on_path(name: &str) -> bool {
    on_path(name).is_some() || VERSIONS.rev().any(|it| on_path(&format!("{name}-{it}")).is_some())
}

pub fn number_after(text: &str, mark: &str) -> Option<u32> {
    text.split_once(mark)?.1.trim_start().split(|c: char| !c.is_ascii_digit()).next()?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_llvms_own_names_tell_the_version() {
        let version = |path: &str| version_in_path(Path::new(path));
        assert_eq!(version("/usr/lib/llvm-19/bin/llc"), Some(19));
        assert_eq!(version("/opt/tools/bin/clang-22"), Some(22));
        for path in ["/usr/bin/clang", "/usr/bin/gcc-12", "/usr/lib/llvm-19/bin/clang-tidy"] {
            assert_eq!(version(path), None, "{path}");
        }
    }
}
