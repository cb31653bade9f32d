//! A C program of many files, built by clang or through regscope, and linked.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use super::c_programs::{self, Program, output};
use super::emit::{self, Failure, Functions, shown};
use super::machines::Machine;
use super::parallel;

/// bzip2's library, with a driver in place of its tools.
pub fn bzip2() -> Program {
    let mut program = c_programs::bzip2();
    let tools = ["bzip2.c", "bzip2recover.c", "dlltest.c", "mk251.c", "spewG.c", "unzcrash.c"];
    program.sources.retain(|source| !tools.iter().any(|it| source.ends_with(it)));
    program.sources.push("tests/llvm/bzip2_main.c".into());
    program
}

pub struct Builder<'a> {
    pub program: &'a Program,
    pub machine: Machine,
    pub version: &'a str,
    /// Each build gets a folder in it.
    pub folder: &'a Path,
}

impl Builder<'_> {
    /// The program as `clang -O2` builds it.
    pub fn ordinary(&self) -> PathBuf {
        let objects = parallel::map(&self.program.sources, |it| self.by_clang("clang", it));
        self.link("clang", &objects)
    }

    /// The program with every file emitted, and the functions of its library, without its driver's.
    pub fn emitted(&self, strategy: &str) -> Result<(PathBuf, Functions), String> {
        let results = parallel::map(&self.program.sources, |it| self.by_regscope(strategy, it));
        let (mut objects, mut all) = (Vec::new(), Functions::default());
        for (source, result) in self.program.sources.iter().zip(results) {
            let (object, functions) = result?;
            objects.push(object);
            if !source.starts_with("tests") {
                all += functions;
            }
        }
        Ok((self.link(strategy, &objects), all))
    }

    fn flags(&self) -> Vec<String> {
        [vec![self.machine.flag()], self.program.flags.clone()].concat()
    }

    fn object(&self, build: &str, source: &Path) -> PathBuf {
        let folder = self.folder.join(build);
        fs::create_dir_all(&folder).unwrap();
        folder.join(source.file_name().unwrap()).with_extension("o")
    }

    fn by_clang(&self, build: &str, source: &Path) -> PathBuf {
        let object = self.object(build, source);
        let mut clang = Command::new(format!("clang-{}", self.version));
        output(clang.args(["-O2", "-c", "-o"]).arg(&object).arg(source).args(self.flags()));
        object
    }

    fn by_regscope(&self, strategy: &str, source: &Path) -> Result<(PathBuf, Functions), String> {
        let object = self.object(strategy, source);
        let options = [
            format!("--clang=clang-{}", self.version),
            format!("--strategy={strategy}"),
            "--reapply".into(),
            "--time-limit=2".into(),
        ];
        let mut command =
            emit::command(emit::Route::Plugin, source, &object, &options, &self.flags());
        // The files share the cores already, and a search needs one to itself.
        command.envs((strategy == "best").then_some(("RAYON_NUM_THREADS", "1")));
        match emit::run(&mut command, &object) {
            Ok(functions) => Ok((object, functions)),
            Err(Failure::Refused(_)) if has_only_tables(source) => {
                Ok((self.by_clang(strategy, source), Functions::default()))
            }
            Err(failure) => Err(format!("{failure}\n  {}", shown(&command))),
        }
    }

    fn link(&self, build: &str, objects: &[PathBuf]) -> PathBuf {
        let program = self.folder.join(build).join("program");
        output(&mut self.machine.linker("gcc", objects, &program));
        program
    }
}

pub fn has_only_tables(source: &Path) -> bool {
    ["lctype.c", "lopcodes.c", "crctable.c", "randtable.c"].iter().any(|it| source.ends_with(it))
}
