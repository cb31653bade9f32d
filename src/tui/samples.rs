//! The inputs that are built in, for a start without a file and for the tour.

use std::path::Path;

use crate::input::catalog::{self, Reading};
use crate::session::{Error, Options, Session};

#[derive(Clone, Copy)]
pub struct Sample {
    pub name: &'static str,
    text: &'static str,
}

pub const GRAPH_SAMPLE: Sample =
    Sample { name: "sample", text: include_str!("../../sessions/sample.ron") };
pub const PROGRAM_SAMPLE: Sample =
    Sample { name: "sample", text: include_str!("../../sessions/horner.ir") };

impl Sample {
    pub fn open(self, options: Options) -> Result<Session, Error> {
        let Sample { name, text } = self;
        let entries = catalog::entries_of(name, Path::new(name), text.into(), &Reading::default())?;
        Session::new(entries[0].load()?, options)
    }
}
