//! Adds register pressure. csmith keeps most values in memory, so few of its functions spill.

use itertools::Itertools;

/// A held value is read on entry, and is mixed into a printed sum on every way out.
const PRELUDE: &str = r#"static volatile unsigned long held_sum = 1;
__attribute__((always_inline)) static inline void release(unsigned long *held) {
    held_sum = held_sum * 33 + *held;
}
__attribute__((destructor)) static void print_held(void) { __builtin_printf("%lx\n", held_sum); }
#define HOLD(n) __attribute__((cleanup(release))) unsigned long held_##n = held_sum++;
"#;

/// The program with `count` more values live throughout each of its functions.
pub fn crowded(source: &str, count: usize) -> String {
    let holds = (0..count).map(|it| format!("HOLD({it})")).join(" ");
    let (mut result, mut previous) = (PRELUDE.to_owned(), "");
    for line in source.lines() {
        let opens_function = line.starts_with('{') && previous.contains(" func_");
        result += &if opens_function { format!("{line} {holds}\n") } else { format!("{line}\n") };
        previous = line;
    }
    assert!(result.contains(&holds), "csmith lays out its functions in another way");
    result
}
