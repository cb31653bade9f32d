//! A function that came as a pair: in the text form, or in regalloc2's log.

use std::sync::Arc;

use super::{Code, Compiled, Input, Remarks};
use crate::cranelift;
use crate::formats::{Fault, Format};
use crate::pair::{self, Pair, Posed, Terms};
use crate::trace::Trace;

impl Compiled {
    /// So many lines of its file come before the code's text. Its lines count from the file's first.
    pub fn of_pair(code: &Code, earlier_lines: usize) -> Result<Compiled, Fault> {
        Ok(Compiled::of_posed(
            pair::read(&code.text, earlier_lines)?.posed(Terms::Users)?,
            None,
            Vec::new(),
        ))
    }

    pub fn of_log(code: &Code) -> Result<Compiled, Fault> {
        let name = code.function.as_deref().unwrap_or_default();
        let cranelift::Read { posed, trace, caveats } =
            cranelift::read(name, &code.text, code.toolchain.isa)?;
        Ok(Compiled::of_posed(posed, trace, caveats))
    }

    fn of_posed(posed: Posed, trace: Option<Trace>, caveats: Vec<String>) -> Compiled {
        let Posed { problem, allocation, function } = posed;
        let trace = trace.unwrap_or_else(|| crate::best::trace(problem.clone(), &allocation));
        let remarks = Remarks { caveats, untraced: None };
        Compiled::new(
            problem,
            Arc::new(allocation),
            Arc::new(trace),
            function.map(Arc::new),
            remarks,
        )
    }
}

impl Input {
    /// Of a text with one function.
    pub fn of_pair(text: &str) -> Result<Input, Fault> {
        let code = Code { source: Some(text.into()), ..Code::new(Format::Pair, text) };
        let compiled = Arc::new(Compiled::of_pair(&code, 0)?).into();
        Ok(Input::of_code("pair", Code { compiled, ..code }))
    }
}

impl Code {
    /// `None` for any other format, and for a log that only a recording knows of.
    pub fn pair(&self) -> Option<Pair> {
        match self.format {
            Format::Pair => pair::read(&self.text, 0).ok(),
            Format::Regalloc2 => {
                cranelift::pair(self.function.as_deref()?, &self.text, self.toolchain.isa).ok()
            }
            _ => None,
        }
    }
}
