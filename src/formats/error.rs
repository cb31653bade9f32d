//! What is wrong with a file, and where.

use std::fmt;

use unicode_width::UnicodeWidthStr;

use crate::text::{printable, shortened};

/// How many lines of what a tool printed are shown.
const MAX_DETAILS: usize = 40;

/// A problem at a line of some text.
#[derive(Clone, Debug, PartialEq)]
pub struct Fault {
    pub line: usize,
    pub cause: String,
    /// The line's text, and a caret under the place.
    pub pointer: Option<Box<[String; 2]>>,
}

impl Fault {
    pub fn new(line: usize, cause: impl Into<String>) -> Self {
        Fault { line, cause: cause.into(), pointer: None }
    }

    /// Shows `text` around the byte at `offset`.
    pub fn pointing(self, text: &str, offset: usize) -> Self {
        let shown = |text: &str, limit| shortened(&printable(&text.replace('\t', " ")), limit);
        let (before, after) =
            (shown(text[..offset].trim_start(), 60), shown(text[offset..].trim_end(), 40));
        let caret = format!("{}^", " ".repeat(before.width()));
        Fault { pointer: Some(Box::new([before + &after, caret])), ..self }
    }

    /// For `map_err`.
    pub fn at(line: usize) -> impl Fn(String) -> Fault {
        move |cause| Fault::new(line, cause)
    }

    pub fn in_file(self, file: impl fmt::Display) -> FileError {
        FileError {
            file: file.to_string(),
            line: Some(self.line),
            cause: self.cause,
            details: self.pointer.map_or_else(Vec::new, |it| it.to_vec()),
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct FileError {
    pub file: String,
    pub line: Option<usize>,
    pub cause: String,
    /// Lines that are safe to print.
    details: Vec<String>,
}

impl FileError {
    /// With the first lines of what a tool printed.
    pub fn with_output(self, output: &str) -> Self {
        let lines = output.lines().take(MAX_DETAILS).map(|it| printable(&it.replace('\t', " ")));
        FileError { details: lines.collect(), ..self }
    }

    /// With a last line that says what to do.
    pub fn with_advice(mut self, advice: Option<&str>) -> Self {
        self.details.extend(advice.map(printable));
        self
    }

    /// A problem with the file as a whole.
    pub fn new(file: impl fmt::Display, cause: impl fmt::Display) -> Self {
        FileError {
            file: file.to_string(),
            line: None,
            cause: cause.to_string(),
            details: Vec::new(),
        }
    }
}

impl fmt::Display for FileError {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let line = self.line.map(|line| format!(":{line}")).unwrap_or_default();
        write!(f, "{}{line}: {}", printable(&self.file), printable(&self.cause))?;
        self.details.iter().try_for_each(|line| write!(f, "\n    {line}"))
    }
}
