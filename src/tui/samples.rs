//! The inputs that are built in, for a start without a file and for the tour.

use std::path::Path;

use crate::formats::{Content, detect};
use crate::input::catalog::{self, Reading};
use crate::session::{Circumstances, Error, Options, Session};

#[derive(Clone, Copy)]
pub struct Sample {
    pub name: &'static str,
    text: &'static str,
}

pub const GRAPH_SAMPLE: Sample =
    Sample { name: "sample", text: include_str!("../../sessions/sample.ron") };
pub const PROGRAM_SAMPLE: Sample =
    Sample { name: "sample", text: include_str!("../../sessions/horner.ir") };

/// A recording, so that it needs no compiler.
pub const COMPILED_SAMPLE: Sample =
    Sample { name: "sample", text: include_str!("../../sessions/tally.session.ron") };

impl Sample {
    pub fn open(self, options: Options) -> Result<Session, Error> {
        let Sample { name, text } = self;
        if detect(text) == Ok(Content::Recording) {
            let circumstances = Circumstances {
                time_limit: options.time_limit,
                costs: None,
                tools: Default::default(),
            };
            return Ok(
                Session::open_recording_with(name, text, &circumstances)?.without_commentary()
            );
        }
        let entries = catalog::entries_of(name, Path::new(name), text.into(), &Reading::default())?;
        Session::new(entries[0].load()?, options)
    }
}
