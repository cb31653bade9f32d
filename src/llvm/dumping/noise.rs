//! Takes what our options made a compiler print out of its diagnostics.

use super::BANNER;
use crate::llvm::tool::Failure;

/// Of what `-v` makes clang print before it compiles.
pub fn length_of_verbose_part(stderr: &str) -> usize {
    const LAST_LINE: &str = "\nEnd of search list.\n";
    let before_dumps = stderr.split(BANNER).next().unwrap_or_default();
    before_dumps.find(LAST_LINE).map_or(0, |it| it + LAST_LINE.len())
}

/// Keeps what the compiler said after the last dump that it finished.
pub fn without_dumps(failure: Failure) -> Failure {
    let output = &failure.output[length_of_verbose_part(&failure.output)..];
    let after_last =
        output.rsplit_once("\n# End machine code").and_then(|it| it.1.split_once('\n'));
    Failure { output: after_last.map_or(output, |it| it.1).trim_start().into(), ..failure }
}

#[test]
fn a_failure_shows_only_the_compilers_own_words() {
    let verbose = "clang version 19\nEnd of search list.\n";
    let dump = format!("{BANNER}After\n# End machine code for function f.\n\n");
    for noise in [verbose.to_owned(), format!("{verbose}{dump}{dump}")] {
        let failure = Failure { cause: String::new(), output: noise + "error: no\n" };
        assert_eq!(without_dumps(failure).output, "error: no\n");
    }
}
