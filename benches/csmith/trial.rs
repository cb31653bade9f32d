//! One random program, built both ways and run.

use std::fs;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use crate::common::emit::{self, Failure, Functions, Route, build, shown};
use crate::common::machines::Machine;
use crate::crowding::crowded;
use crate::mix::Mix;

/// Bytes of source. A shorter program has little to allocate, and a longer one takes too long.
const LENGTHS: Range<usize> = 20_000..65_000;
/// A program of csmith's ends at once or hardly ever.
const ORDINARY_LIMIT: Duration = Duration::from_millis(500);
const OUR_LIMIT: Duration = Duration::from_secs(20);

#[derive(Clone, Copy, PartialEq)]
pub enum Verdict {
    Same,
    Refused,
    /// Also if regscope crashed, or its object file does not link.
    Different,
}

pub struct Trial {
    route: Route,
    machine: Machine,
    seed: u64,
    mix: Mix,
    folder: PathBuf,
}

impl Trial {
    /// `None` if the seed's program is of no use. Otherwise anything amiss is printed, and its files stay.
    pub fn run(route: Route, machine: Machine, seed: u64) -> Option<(Verdict, Functions)> {
        let name = format!("csmith/{}-{seed}", machine.name);
        let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
        fs::create_dir_all(&folder).unwrap();
        let trial = Trial { route, machine, seed, mix: Mix::of(route, machine, seed), folder };
        let result = trial.compare();
        if result.as_ref().is_none_or(|it| it.0 == Verdict::Same) {
            fs::remove_dir_all(&trial.folder).unwrap();
        }
        result
    }

    fn compare(&self) -> Option<(Verdict, Functions)> {
        let Trial { machine, .. } = self;
        build(&mut self.csmith()).unwrap();
        let source = fs::read_to_string(self.path("program.c")).unwrap();
        if !LENGTHS.contains(&source.len()) {
            return None;
        }
        if self.mix.held > 0 {
            fs::write(self.path("program.c"), crowded(&source, self.mix.held)).unwrap();
        }
        build(&mut self.clang()).and_then(|()| build(&mut self.linker("ordinary"))).ok()?;
        let expected = machine.run(&self.path("ordinary"), &[], ORDINARY_LIMIT);
        if !expected.is_success() {
            return None;
        }

        let (verdict, functions, trouble) =
            match emit::run(&mut self.regscope(), &self.path("ours.o")) {
                Err(it @ Failure::Refused(_)) => {
                    (Verdict::Refused, Functions::default(), it.to_string())
                }
                Err(it) => (Verdict::Different, Functions::default(), it.to_string()),
                Ok(functions) => {
                    let difference = match build(&mut self.linker("ours")) {
                        Ok(()) => {
                            machine.run(&self.path("ours"), &[], OUR_LIMIT).difference(&expected)
                        }
                        Err(error) => Some(format!("it does not link: {error}")),
                    };
                    let Some(difference) = difference else {
                        return Some((Verdict::Same, functions));
                    };
                    (Verdict::Different, functions, format!("different: {difference}"))
                }
            };
        let steps = [self.regscope(), self.linker("ours"), machine.runner(&self.path("ours"))];
        println!(
            "{} seed {}: {trouble}\n  {}\n  or: cargo bench --bench csmith -- --programs 1 --targets {0} --first-seed {1}{3}",
            machine.name,
            self.seed,
            steps.map(|it| shown(&it)).join(" &&\n  "),
            if self.route == Route::Restart { " --restart" } else { "" }
        );
        Some((verdict, functions))
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.join(name)
    }

    fn csmith(&self) -> Command {
        // It leaves a file of its own in the working folder.
        let mut command = Command::new("csmith");
        command.args(&self.mix.csmith).args(["-o", "program.c"]).current_dir(&self.folder);
        command
    }

    fn clang(&self) -> Command {
        let mut command = Command::new(format!("clang-{}", self.mix.version));
        command.args(&self.mix.flags).arg("-c").arg(self.path("program.c"));
        command.arg("-o").arg(self.path("ordinary.o"));
        command
    }

    fn regscope(&self) -> Command {
        let Mix { version, way, flags, .. } = &self.mix;
        let options = format!("--clang=clang-{version} {way}");
        let options: Vec<String> = options.split(' ').map(String::from).collect();
        emit::command(self.route, &self.path("program.c"), &self.path("ours.o"), &options, flags)
    }

    fn linker(&self, name: &str) -> Command {
        let program = self.path(name);
        let mut command = self.machine.linker("gcc", &[program.with_extension("o")], &program);
        command.args(self.mix.flags.iter().any(|it| it == "-fno-pic").then_some("-no-pie"));
        command
    }
}
