//! One function of a text, which can be read again for another k.

use std::sync::Arc;

use crate::alloc::Control;
use crate::formats::{Fault, Format, FunctionText, language};
use crate::llvm::{Build, Failure, Tools, mir};
use crate::program::function::Function;

#[derive(Clone, Debug)]
pub struct Code {
    pub format: Format,
    pub text: Arc<str>,
    /// Which of several.
    pub function: Option<String>,
    /// The target file's text, if the user chose the target or it goes with machine IR.
    pub target: Option<String>,
    /// The source that machine IR was compiled from.
    pub source: Option<Arc<str>>,
    /// What can finish machine IR.
    pub tools: Tools,
    /// What made the machine IR, unless it is the file's own.
    pub build: Option<Arc<Build>>,
}

impl Code {
    pub fn new(format: Format, text: impl Into<Arc<str>>) -> Code {
        Code {
            format,
            text: text.into(),
            function: None,
            target: None,
            source: None,
            tools: Tools::default(),
            build: None,
        }
    }

    pub fn function_text(&self) -> FunctionText<'_> {
        FunctionText {
            text: &self.text,
            function: self.function.as_deref(),
            target: self.target.as_deref(),
            source: self.source.as_deref(),
        }
    }

    /// The way through llc that this machine IR is on.
    pub fn build(&self, control: &Control) -> Result<Arc<Build>, Failure> {
        let own = || Build::of_machine_ir(&self.text, &self.tools, control).map(Arc::new);
        self.build.clone().map_or_else(own, Ok)
    }

    pub fn compile(&self, k: Option<usize>) -> Result<Function, Fault> {
        match self.format {
            Format::Mir if k.is_some() => {
                Err(Fault::new(1, "machine IR has its machine's registers, so k cannot be set"))
            }
            Format::Mir => mir::read(self.function_text()),
            _ => language::read(self.function_text(), k),
        }
    }
}
