//! Takes a draft through the guard and llc to a file that is right, or to a refusal.

use std::collections::HashSet;
use std::sync::Arc;

use itertools::Itertools;

use super::draft::{Draft, Reason, complaint};
use super::guard;
use super::splice::splice;
use crate::alloc::Control;
use crate::error::Error;
use crate::formats::FileError;
use crate::llvm::apply::kept_warning;
use crate::llvm::assembly::{Assembly, with_distinct_files};
use crate::llvm::build::NO_COVERAGE;
use crate::llvm::mir;
use crate::llvm::mir::module::{Document, Module};
use crate::llvm::{Build, Emitted, FileType};
use crate::process::Failure;

/// With no virtual register left, the late LICM pass would take the code for SSA.
const FINISHING: [&str; 3] =
    ["-start-after=virtregrewriter", "-disable-postra-machine-licm", "-verify-machineinstrs"];

pub fn finish(
    draft: Draft,
    build: Result<Arc<Build>, Failure>,
    file: &str,
    file_type: FileType,
    control: &Control,
) -> Result<Emitted, Error> {
    let build = match build {
        Err(failure) if file_type == FileType::MachineIr => {
            return unverified(&draft, &failure);
        }
        build => build.map_err(|it| it.in_file(file))?,
    };
    if build.has_coverage() {
        return Err(FileError::new(file, NO_COVERAGE).into());
    }
    let mut finisher = Finisher { draft, build: &build, file, control };
    let finished = finisher.output(file_type);
    control.proceed()?;
    let warning =
        |(function, reason): (&Document, &Reason)| kept_warning(function.name, &reason.cause());
    let unwanted = finisher.draft.kept().filter(|it| !it.1.is_chosen);
    Ok(Emitted { bytes: finished?, warnings: unwanted.map(warning).collect() })
}

/// Machine IR can be written with no llc, as far as the known obstacles allow.
fn unverified(draft: &Draft, failure: &Failure) -> Result<Emitted, Error> {
    if let Some((_, reason)) = draft.kept().next() {
        return Err(reason.error.clone());
    }
    if mir::may_be_ssa(draft.module.text) {
        let cause = "this may be in SSA form, where only llc can tell which operands are tied";
        return Err(Error::Usage(format!("{cause}, and {}", failure.cause)));
    }
    Ok(Emitted {
        bytes: draft.with_stubs().into_bytes(),
        warnings: vec![format!("llc has not verified the result: {}", failure.cause)],
    })
}

fn fit_to_assemble(assembly: &str) -> Result<String, Failure> {
    if Assembly::new(assembly).is_garbled() {
        return Err("the assembly is not UTF-8".into());
    }
    Ok(with_distinct_files(assembly))
}

struct Finisher<'a> {
    draft: Draft<'a>,
    build: &'a Build,
    file: &'a str,
    control: &'a Control,
}

impl Finisher<'_> {
    fn output(&mut self, file_type: FileType) -> Result<Vec<u8>, Error> {
        let is_intact = self.guard(file_type)?;
        if !self.build.is_whole() || file_type == FileType::MachineIr {
            self.refuse_unrecorded()?;
        }
        let is_all_ours = |draft: &Draft| is_intact && draft.kept().next().is_none();
        if file_type == FileType::Object && is_all_ours(&self.draft) {
            let (text, flags) = (self.draft.with_stubs(), ["-filetype=obj"]);
            // A failure comes again below, where it is laid to a function.
            if let Ok(object) =
                self.build.resume(&text, &[&FINISHING[..], &flags].concat(), self.control)
            {
                return Ok(object.stdout);
            }
        }
        let reason = |function: &Document, complaint: &str| {
            Reason::new(function, &format!("llc rejects our allocation ({complaint})"), false)
        };
        let ours = self.draft.assembly(self.build, &FINISHING, reason, self.control)?;
        if file_type == FileType::MachineIr {
            return self.machine_ir();
        }
        if let Some(ours) = ours {
            let finished = if is_all_ours(&self.draft) && file_type == FileType::Assembly {
                fit_to_assemble(&ours).map(String::into_bytes)
            } else {
                self.joined(&ours, file_type)
            };
            let failure = match finished {
                Ok(bytes) => return Ok(bytes),
                Err(failure) => failure,
            };
            let cause = format!("our code cannot be joined with LLVM's ({})", complaint(&failure));
            self.draft.keep(|it| Some(Reason::new(it, &cause, false)));
        }
        let theirs = self.build.uninterrupted(file_type, self.control);
        Ok(theirs.map_err(|it| self.without_stand_in(it))?.stdout)
    }

    fn failed(&self, failure: Failure) -> Error {
        failure.in_file(self.file).into()
    }

    /// Keeps what the guard finds. Returns whether a restarted llc can give the data too.
    fn guard(&mut self, file_type: FileType) -> Result<bool, Error> {
        let (build, module) = (self.build, self.draft.module);
        if build.is_interprocedural() {
            let cause =
                "with -enable-ipra, its callers count on the registers that it leaves alone";
            self.draft.keep(|it| Some(Reason::new(it, cause, true)));
        }
        // A kept function needs no trial if its code will not pass through machine IR.
        let is_direct = build.is_whole() && file_type != FileType::MachineIr;
        let settled = self.draft.kept().filter(|it| is_direct || it.1.is_unrecorded);
        let excused: HashSet<_> = settled.map(|it| it.0.symbol()).collect();
        if module.ir.is_empty() || excused.len() == module.functions.len() {
            return Ok(!build.is_whole());
        }
        let examine = |build| guard::examine(build, module, &excused, self.control);
        let findings = if build.is_whole() {
            Some(examine(build).map_err(|it| self.failed(it))?)
        } else {
            // The IR that a file carries shows what was lost when the file was made. Where someone
            // wrote it by hand, it need not even compile.
            examine(&build.of_module(&module.ir_text())).ok()
        };
        let casualty = |it: &Document| findings.as_ref()?.casualties.get(&it.symbol());
        self.draft.keep(|it| Some(Reason::new(it, casualty(it)?, true)));
        Ok(findings.is_none_or(|it| it.is_data_intact) || !build.is_whole())
    }

    fn refuse_unrecorded(&self) -> Result<(), Error> {
        let Some((function, reason)) = self.draft.kept().find(|it| it.1.is_unrecorded) else {
            return Ok(());
        };
        let advice = if self.build.is_whole() {
            "emit to .s or .o"
        } else {
            "give regscope the source or the LLVM IR"
        };
        let cause = format!(
            "llc cannot finish {}: {}; {advice}, and it keeps LLVM's allocation",
            function.name,
            reason.cause()
        );
        Err(FileError::new(self.file, cause).into())
    }

    /// Where LLVM fails on machine IR too, the fault is the file's, and our cause has its line.
    fn without_stand_in(&self, failure: Failure) -> Error {
        let first = self.draft.kept().next().filter(|_| !self.build.is_whole());
        first.map_or_else(|| self.failed(failure), |it| it.1.error.clone())
    }

    fn joined(&self, ours: &str, file_type: FileType) -> Result<Vec<u8>, Failure> {
        let theirs = self.build.uninterrupted(FileType::Assembly, self.control)?.text();
        let symbols = self.draft.kept_symbols();
        let kept: HashSet<&str> = symbols.iter().map(|it| guard::printed(it)).collect();
        let assembly = fit_to_assemble(&splice(&theirs, ours, &kept)?)?;
        // Assembling also proves that the two parts find each other's labels.
        let object = self.build.assemble(&assembly, self.control)?;
        Ok(if file_type == FileType::Object { object } else { assembly.into_bytes() })
    }

    /// The draft, with LLVM's allocation of the kept functions.
    fn machine_ir(&self) -> Result<Vec<u8>, Error> {
        if self.draft.kept().next().is_none() {
            return Ok(self.draft.with_stubs().into_bytes());
        }
        let allocated = self.build.run(&["-stop-after=virtregrewriter"], self.control);
        let text = allocated.map_err(|it| self.without_stand_in(it))?.text();
        let (theirs, ours) = (Module::new(&text), self.draft.module);
        let symbols = |module: &Module| module.functions.iter().map(Document::symbol).collect_vec();
        // Statements name metadata by number.
        if theirs.metadata() != ours.metadata() || symbols(&theirs) != symbols(ours) {
            return Err(self.without_stand_in("llc renumbers this file".into()));
        }
        let stand_in = |own: &Document| {
            let same = theirs.functions.iter().find(|it| it.symbol() == own.symbol());
            same.expect("the symbols are the same").text.to_owned()
        };
        Ok(self.draft.text(stand_in).into_bytes())
    }
}
