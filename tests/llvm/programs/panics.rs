// Panics that unwind through frames with collections and destructors, and are caught.

use std::collections::BTreeMap;
use std::hint::black_box;
use std::panic;

struct Witness(u64);

impl Drop for Witness {
    fn drop(&mut self) {
        println!("dropped {:x}", self.0);
    }
}

#[inline(never)]
fn tally(limit: usize, one: u64) -> BTreeMap<String, u64> {
    let weights: Vec<u64> = (0..10).map(|it| it * it + one).collect();
    let (mut counts, mut witness) = (BTreeMap::new(), Witness(one));
    let (mut a, mut b, mut c, mut d) = (one, black_box(2u64), black_box(3u64), black_box(5u64));
    for at in 0..limit {
        witness.0 = a ^ b ^ c ^ d;
        *counts.entry(format!("bucket {}", a % 4)).or_insert(0) += weights[at];
        (a, b, c, d) = (b, c.rotate_left(7), d.wrapping_mul(a | 3), a.wrapping_add(b));
    }
    counts
}

#[no_mangle]
pub extern "C" fn subject(one: u64) {
    panic::set_hook(Box::new(|_| println!("panicked")));
    for &limit in &[4, 12, 10, 11] {
        println!("{:?}", panic::catch_unwind(|| tally(black_box(limit), one)).ok());
    }
}
