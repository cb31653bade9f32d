// Calls the Rust library under test, and brings the standard library to the link.

extern "C" {
    fn subject(one: u64);
}

fn main() {
    unsafe { subject(1) }
}
