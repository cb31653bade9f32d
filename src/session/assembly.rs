//! The assembly of the run in view, and of the compiler's own. All but the first is made on demand.

use std::sync::Arc;

use super::emit::Tunings;
use super::{Priced, Session};
use crate::alloc::Control;
use crate::assembly::{Assemblies, AssemblyFile, Placed, Syntax};
use crate::input::{Code, Compiled, Toolchain};
use crate::llvm::{FileType, dumping};
use crate::model::Allocation;

const NOT_RECORDED: &str = "this recording does not hold it, and a recording starts no compiler";

impl Session {
    /// Whether the input comes with its compiler's assembly.
    pub fn has_assembly(&self) -> bool {
        self.own_syntax().is_some() || self.input.ira().is_some_and(|it| !it.listing.is_empty())
    }

    /// That of the user's own build. `None` if the input has no assembly.
    pub fn own_syntax(&self) -> Option<Syntax> {
        self.input.compiled()?.assemblies.first().map(|it| it.assembly.syntax)
    }

    /// The run in view, if its allocation is not the compiler's but of the same problem.
    pub fn changed_code(&self) -> Option<&Priced> {
        let (own, compiled) = (self.viewed().priced()?, self.input.compiled()?);
        let is_changed = !Arc::ptr_eq(&own.allocation, &compiled.allocation);
        (is_changed && Arc::ptr_eq(&own.problem, &compiled.problem)).then_some(own)
    }

    /// Whether [`Session::make_assembly`] has anything to do.
    pub fn lacks_assembly(&self, syntax: Syntax) -> bool {
        let own = self.changed_code().map(|it| &it.assemblies);
        let mut both = self.input.compiled().map(|it| &it.assemblies).into_iter().chain(own);
        both.any(|it| it.get(syntax).is_none())
    }

    /// Runs the compiler, unless the session is a recording's.
    pub fn make_assembly(&self, syntax: Syntax, control: &Control) {
        let Some((code, compiled)) = self.input.code().zip(self.input.compiled()) else { return };
        let toolchain = listing_toolchain(code, syntax);
        let fill = |assemblies: &Assemblies, allocation, build: &dyn Fn(&Toolchain) -> _| {
            if assemblies.get(syntax).is_none() {
                let bytes = toolchain.as_ref().ok_or(NOT_RECORDED.into()).and_then(build);
                let placed = bytes.and_then(|it| placed(it, code, compiled, allocation));
                if control.proceed().is_ok() {
                    assemblies.set(syntax, placed);
                }
            }
        };
        fill(&compiled.assemblies, &compiled.allocation, &|it| {
            let path = it.path.as_deref().ok_or(NOT_RECORDED)?;
            dumping::assembly(path, &it.tools, control).map_err(|it| it.cause)
        });
        if let Some(own) = self.changed_code() {
            fill(&own.assemblies, &own.allocation, &|it| self.emit_viewed(it, control));
        }
    }

    fn emit_viewed(&self, toolchain: &Toolchain, control: &Control) -> Result<Vec<u8>, String> {
        if !toolchain.can_apply(FileType::Assembly) {
            return Err("that takes regscope's plugin, and so LLVM's headers".into());
        }
        let mut own = self.clone();
        own.history.choose(self.viewed_id());
        let emitted = Tunings::of_one(&own, true).emit(toolchain, FileType::Assembly, control);
        let emitted = emitted.map_err(|it| it.to_string())?;
        let refusal =
            emitted.warnings.into_iter().find(|it| it.contains("keeps LLVM's allocation"));
        refusal.map_or(Ok(emitted.bytes), Err)
    }
}

/// With the debug information of the build that is on screen. `None` for a recording.
fn listing_toolchain(code: &Code, syntax: Syntax) -> Option<Toolchain> {
    let Toolchain { path, tools, dumped, .. } = &code.toolchain;
    let tools = dumping::listing_tools(path.as_deref()?, tools, dumped.get()?, syntax);
    Some(Toolchain { tools, ..code.toolchain.clone() })
}

fn placed(
    bytes: Vec<u8>,
    code: &Code,
    compiled: &Compiled,
    allocation: &Allocation,
) -> Result<Placed, String> {
    let assembly = code.function.as_deref().and_then(|it| AssemblyFile::new(bytes).function(it));
    let assembly = assembly.ok_or("the compiler's output no longer has this function")?;
    Ok(Placed::new(assembly, &compiled.problem, allocation))
}
