//! What a session keeps of the inputs that it had before.

use std::sync::Arc;

use crate::input::Input;
use crate::session::{Intervention, Rounds};

/// An intervention that no longer applies, kept in case the input changes back.
#[derive(Clone, Debug)]
pub struct Dormant {
    pub intervention: Intervention,
    /// How many of the interventions in force were made before it.
    pub after: usize,
    /// The input whose names and lines it has. A recording does not keep that.
    pub made_on: Option<Input>,
}

#[derive(Clone, Default)]
pub struct Leftovers {
    /// The run that the last reload replaced.
    pub(super) replaced_run: Option<Arc<Rounds>>,
    dormant: Vec<Dormant>,
}

impl Leftovers {
    pub fn replaced_run(&self) -> Option<&Rounds> {
        self.replaced_run.as_deref()
    }

    /// The interventions that the input, as last reloaded, has no place for.
    pub fn dormant(&self) -> &[Dormant] {
        &self.dormant
    }

    pub fn keep_dormant(&mut self, dormant: Dormant) {
        self.dormant.push(dormant);
    }

    pub fn forget_dormant(&mut self) {
        self.dormant.clear();
    }
}
