//! Why a command did not happen.

use std::fmt;

use crate::alloc::Stopped;
use crate::formats::FileError;
use crate::text::printable;

#[derive(Clone, Debug, PartialEq)]
pub enum Error {
    /// The command or an option makes no sense.
    Usage(String),
    /// It makes sense, and the answer is no.
    Refused(String),
    File(FileError),
    Stopped,
}

impl From<FileError> for Error {
    fn from(error: FileError) -> Self {
        Error::File(error)
    }
}

impl From<Stopped> for Error {
    fn from(_: Stopped) -> Self {
        Error::Stopped
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Error::Usage(cause) | Error::Refused(cause) => f.write_str(&printable(cause)),
            Error::File(error) => error.fmt(f),
            Error::Stopped => f.write_str("stopped"),
        }
    }
}
