//! Pins that nobody would choose, to put the allocators and writing back to the test.

use fastrand::Rng;
use itertools::Itertools;

use super::{Intervention, Session};
use crate::alloc::{Control, Stopped};

impl Session {
    /// Each of `count` pins stays if the function can still be allocated. The same function gets the same.
    pub fn pin_at_random(&mut self, count: usize, control: &Control) -> Result<(), Stopped> {
        let mut rng = Rng::with_seed(self.graph().listed_count() as u64);
        for _ in 0..count {
            let (mut pinned, graph) = (self.clone(), self.graph().clone());
            let pin = rng.choice(graph.virtual_registers().collect_vec()).and_then(|node| {
                let reg = rng.choice(graph.allowed(node).collect_vec())?;
                Some(Intervention::Pin(graph.name(node).into(), graph.target().name(reg).into()))
            });
            if pin.is_some_and(|it| pinned.intervene(it, control).is_ok())
                && pinned.plan(control)?.allocated.is_some()
            {
                *self = pinned;
            }
        }
        Ok(())
    }
}
