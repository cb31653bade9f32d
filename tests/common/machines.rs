//! The targets, and how a program is linked and run for each on an x86-64 Debian.

use std::fmt;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Machine {
    pub name: &'static str,
    pub triple: &'static str,
    /// The prefix of its gcc, and the folder of its libraries under /usr.
    debian: &'static str,
    /// With a processor that has the vector extensions. Empty for the host.
    qemu: &'static [&'static str],
}

pub const X86_64: Machine =
    Machine { name: "x86-64", triple: "x86_64-linux-gnu", debian: "x86_64-linux-gnu", qemu: &[] };
pub const AARCH64: Machine = Machine {
    name: "aarch64",
    triple: "aarch64-linux-gnu",
    debian: "aarch64-linux-gnu",
    qemu: &["qemu-aarch64", "-cpu", "max,pauth-impdef=on"],
};
pub const ARM: Machine = Machine {
    name: "armv7",
    triple: "armv7-linux-gnueabihf",
    debian: "arm-linux-gnueabihf",
    qemu: &["qemu-arm", "-cpu", "max"],
};
pub const RISCV64: Machine = Machine {
    name: "riscv64",
    triple: "riscv64-linux-gnu",
    debian: "riscv64-linux-gnu",
    qemu: &["qemu-riscv64", "-cpu", "rv64,v=true,vlen=128,vext_spec=v1.0"],
};
pub const I386: Machine = Machine {
    name: "i386",
    triple: "i686-linux-gnu",
    debian: "i686-linux-gnu",
    qemu: &["qemu-i386", "-cpu", "max"],
};
pub const POWERPC64: Machine = Machine {
    name: "powerpc64le",
    triple: "powerpc64le-linux-gnu",
    debian: "powerpc64le-linux-gnu",
    qemu: &["qemu-ppc64le", "-cpu", "power10"],
};
pub const SYSTEMZ: Machine = Machine {
    name: "s390x",
    triple: "s390x-linux-gnu",
    debian: "s390x-linux-gnu",
    qemu: &["qemu-s390x", "-cpu", "max"],
};
/// Those for which regscope has a target file.
pub const BUILT_IN: [Machine; 5] = [X86_64, AARCH64, ARM, RISCV64, I386];
pub const ALL: [Machine; 7] = [X86_64, AARCH64, ARM, RISCV64, I386, POWERPC64, SYSTEMZ];

/// What a program did.
#[derive(Debug, PartialEq)]
pub struct Behaviour {
    /// `None` if it was stopped at its time limit.
    pub status: Option<ExitStatus>,
    pub output: String,
}

impl Behaviour {
    pub fn is_success(&self) -> bool {
        self.status.is_some_and(|it| it.success())
    }

    /// How it departs from `expected`, in one line.
    pub fn difference(&self, expected: &Behaviour) -> Option<String> {
        if self.status != expected.status {
            return Some(format!("the program {self}, where the ordinary build {expected}"));
        }
        let lines = self.output.lines().zip(expected.output.lines());
        match lines.enumerate().find(|(_, (ours, theirs))| ours != theirs) {
            Some((at, (ours, theirs))) => {
                Some(format!("line {} is {ours:?}, not {theirs:?}", at + 1))
            }
            None => (self != expected).then(|| "the output has another length".into()),
        }
    }
}

impl fmt::Display for Behaviour {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self.status {
            Some(status) => write!(f, "ends with {status}"),
            None => write!(f, "does not end"),
        }
    }
}

impl Machine {
    pub fn flag(&self) -> String {
        format!("--target={}", self.triple)
    }

    /// `driver` is gcc or g++.
    pub fn linker(&self, driver: &str, objects: &[PathBuf], program: &Path) -> Command {
        let mut command = Command::new(format!("{}-{driver}", self.debian));
        // Debian's linker is older than the relocations in LLVM's debug sections for RISC-V.
        command.args(objects).args(["-Wl,--strip-debug", "-lm", "-o"]).arg(program);
        command
    }

    pub fn runner(&self, program: &Path) -> Command {
        let program = std::path::absolute(program).unwrap();
        let Some((qemu, options)) = self.qemu.split_first() else { return Command::new(program) };
        let (mut command, root) = (Command::new(qemu), format!("/usr/{}", self.debian));
        // Without the path, i386's loader finds the host's 32-bit libraries first.
        command.args(options).args(["-L", &root, "-E", &format!("LD_LIBRARY_PATH={root}/lib")]);
        command.arg(program);
        command
    }

    /// Runs it in its own folder. The output goes to a file, so that nothing need read it meanwhile.
    pub fn run(&self, program: &Path, arguments: &[&str], limit: Duration) -> Behaviour {
        let (mut command, printed) = (self.runner(program), program.with_extension("txt"));
        command.args(arguments).current_dir(program.parent().unwrap());
        command.stdin(Stdio::null()).stdout(File::create(&printed).unwrap()).stderr(Stdio::null());
        let mut child = command.spawn().unwrap_or_else(|error| panic!("{command:?}: {error}"));
        let started = Instant::now();
        let status = loop {
            match child.try_wait().unwrap() {
                Some(status) => break Some(status),
                None if started.elapsed() < limit => std::thread::sleep(Duration::from_millis(2)),
                None => {
                    child.kill().and_then(|()| child.wait()).unwrap();
                    break None;
                }
            }
        };
        Behaviour { status, output: String::from_utf8_lossy(&fs::read(printed).unwrap()).into() }
    }
}
