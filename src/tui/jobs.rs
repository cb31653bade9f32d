//! Work on other threads, so that the screen never waits.
//!
//! Each lane runs one job. A new job stops the lane's old one, whose result is then dropped.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::mpsc::Sender;
use std::thread::{self, JoinHandle};
use std::time::Instant;

use super::Event;
use super::app::App;
use crate::alloc::Control;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Lane {
    /// Whatever changes the session. Commands queue behind it.
    Session,
    Preview,
    Autosave,
    Compare,
    Optimum,
    Verdict,
    /// The least total cost, and the verdict on an edit.
    Best,
    Hearing,
    Cuts,
    Assembly,
    Shape,
    Confirmation,
    Prices,
    Overview,
}

pub struct Job {
    pub control: Arc<Control>,
    pub started: Instant,
    thread: JoinHandle<()>,
}

/// A job's result, as what to do with it.
pub struct Finished {
    lane: Lane,
    control: Arc<Control>,
    then: Box<dyn FnOnce(&mut App) + Send>,
}

pub struct Jobs {
    events: Sender<Event>,
    running: HashMap<Lane, Job>,
}

impl Jobs {
    pub fn new(events: Sender<Event>) -> Self {
        Jobs { events, running: HashMap::new() }
    }

    pub fn spawn<T: Send + 'static>(
        &mut self,
        lane: Lane,
        work: impl FnOnce(&Control) -> T + Send + 'static,
        then: impl FnOnce(&mut App, T) + Send + 'static,
    ) {
        self.abandon(lane);
        let control = Arc::new(Control::default());
        let (events, shared) = (self.events.clone(), control.clone());
        let thread = thread::spawn(move || {
            let result = work(&shared);
            let then = Box::new(move |app: &mut App| then(app, result));
            _ = events.send(Event::Finished(Finished { lane, control: shared, then }));
        });
        self.running.insert(lane, Job { control, started: Instant::now(), thread });
    }

    pub fn get(&self, lane: Lane) -> Option<&Job> {
        self.running.get(&lane)
    }

    #[cfg(test)]
    pub fn is_idle(&self) -> bool {
        self.running.is_empty()
    }

    pub fn abandon(&mut self, lane: Lane) {
        if let Some(job) = self.running.remove(&lane) {
            job.control.stop();
        }
    }

    /// Waits until the lane's job has done its work, and drops its result.
    pub fn join(&mut self, lane: Lane) {
        if let Some(job) = self.running.remove(&lane) {
            _ = job.thread.join();
        }
    }

    /// What to do with a result, unless its job was abandoned.
    pub fn collect(&mut self, done: Finished) -> Option<impl FnOnce(&mut App) + use<>> {
        self.get(done.lane).filter(|job| Arc::ptr_eq(&job.control, &done.control))?;
        self.running.remove(&done.lane);
        Some(done.then)
    }
}
