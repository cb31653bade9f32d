//! Lets another thread watch long work, and end it.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};

use crate::graph::Weight;

/// A clone controls the same work.
#[derive(Clone, Debug, Default)]
pub struct Control {
    shared: Arc<Shared>,
    /// A solver should make do with what it has.
    hurry: Arc<AtomicBool>,
    /// The work that this is a part of.
    whole: Option<Arc<Control>>,
    /// Tells the user of a wait that they do not expect.
    announcer: Option<fn(&str)>,
}

#[derive(Debug, Default)]
struct Shared {
    stop: AtomicBool,
    can_hurry: AtomicBool,
    decisions: AtomicUsize,
    bounds: Mutex<Option<Bounds>>,
}

/// Between which the optimum is known to lie.
#[derive(Clone, Copy, Debug)]
pub struct Bounds {
    pub lower: Weight,
    pub upper: Weight,
}

/// The work was stopped before its end.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stopped;

impl Control {
    pub fn announcing(announcer: fn(&str)) -> Control {
        Control { announcer: Some(announcer), ..Control::default() }
    }

    /// For a part of the work, which ends with the whole and can also be stopped alone.
    pub fn part(&self) -> Control {
        Control { whole: Some(Arc::new(self.clone())), ..Control::default() }
    }

    pub fn announce(&self, news: &str) {
        self.announcer.into_iter().for_each(|it| it(news));
    }

    /// Ends the work with no result.
    pub fn stop(&self) {
        self.shared.stop.store(true, Ordering::Relaxed);
    }

    /// What Esc does: a solver ends with its best so far, and anything else stops.
    pub fn interrupt(&self) {
        let is_hurried = self.hurry.swap(true, Ordering::Relaxed);
        if is_hurried || !self.shared.can_hurry.load(Ordering::Relaxed) {
            self.stop();
        }
    }

    /// For a signal handler to set.
    pub fn hurry_flag(&self) -> Arc<AtomicBool> {
        self.hurry.clone()
    }

    /// From now on, the work has a best result so far.
    pub fn allow_hurry(&self) {
        self.shared.can_hurry.store(true, Ordering::Relaxed);
    }

    pub fn is_hurried(&self) -> bool {
        self.hurry.load(Ordering::Relaxed) || self.proceed().is_err()
    }

    pub fn proceed(&self) -> Result<(), Stopped> {
        self.whole.iter().try_for_each(|it| it.proceed())?;
        if self.shared.stop.load(Ordering::Relaxed) { Err(Stopped) } else { Ok(()) }
    }

    pub fn count(&self, decisions: usize) {
        self.shared.decisions.store(decisions, Ordering::Relaxed);
    }

    pub fn decisions(&self) -> usize {
        self.shared.decisions.load(Ordering::Relaxed)
    }

    pub fn report_bounds(&self, lower: Weight, upper: Weight) {
        *self.shared.bounds.lock().expect("no holder panics") = Some(Bounds { lower, upper });
    }

    pub fn bounds(&self) -> Option<Bounds> {
        *self.shared.bounds.lock().expect("no holder panics")
    }
}
