// A 64-bit AVX-512 mask across calls. Only `target-cpu` says that masks are wider than 16 bits.

use std::arch::x86_64::*;
use std::hint::black_box;

#[inline(never)]
fn show(lanes: i64) {
    println!("{:x}", lanes);
}

#[no_mangle]
pub unsafe extern "C" fn subject(one: u64) {
    let bytes: [u8; 64] = black_box(std::array::from_fn(|at| (at * 11) as u8));
    let mut lanes = _mm512_loadu_si512(bytes.as_ptr().cast());
    let is_small = _mm512_cmplt_epu8_mask(lanes, _mm512_set1_epi8(100 + one as i8));
    for _ in 0..3 + one {
        lanes = _mm512_mask_sub_epi8(lanes, is_small, lanes, _mm512_set1_epi8(3));
        show(_mm512_reduce_add_epi64(lanes));
    }
}
