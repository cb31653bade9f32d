//! Work that is mostly waiting for compilers, spread over the cores.

use rayon::prelude::*;

/// The results, in order. Jobs are handed out one at a time, since their lengths differ widely.
pub fn map<T: Sync, R: Send>(jobs: &[T], work: impl Fn(&T) -> R + Sync) -> Vec<R> {
    let numbered = jobs.iter().enumerate().par_bridge();
    let mut results: Vec<_> = numbered.map(|(at, job)| (at, work(job))).collect();
    results.sort_by_key(|it| it.0);
    results.into_iter().map(|it| it.1).collect()
}
