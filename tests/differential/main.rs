//! Programs built by their compiler and through regscope must behave alike.
//!
//! `REGSCOPE_CASES=TEXT` keeps the builds whose names contain the text, `REGSCOPE_THOROUGH=1` tries every
//! combination, and `REGSCOPE_BINARY` names another binary to test. The files of a build that fails
//! stay in target/tmp/differential.

mod build;
mod case;
mod cases;
#[path = "../common/mod.rs"]
mod common;
mod properties;
mod shared;

use build::Build;
use common::emit::{Functions, Route};
use common::parallel;

#[test]
#[ignore = "needs ../shared, LLVM, qemu and the cross compilers"]
fn what_is_emitted_behaves_as_the_compilers_own_build() {
    let (cases, wanted) = (cases::all(), std::env::var("REGSCOPE_CASES").unwrap_or_default());
    let mut builds = Build::all(&cases, std::env::var_os("REGSCOPE_THOROUGH").is_some());
    builds.retain(|it| it.to_string().contains(&wanted));
    assert!(!builds.is_empty(), "no build's name contains `{wanted}`");

    let (mut functions, mut failures) = (<[Functions; 2]>::default(), Vec::new());
    for (build, result) in builds.iter().zip(parallel::map(&builds, Build::check)) {
        match result {
            Ok(emitted) => functions[build.route as usize] += emitted,
            Err(trouble) => failures.push(format!("{build}: {trouble}")),
        }
    }
    for route in [Route::Plugin, Route::Restart] {
        let (Functions { count, left, .. }, own) =
            (&functions[route as usize], builds.iter().filter(|it| it.route == route));
        println!(
            "{route:?}: {} builds; {} of {count} functions are left to LLVM",
            own.count(),
            left.len()
        );
    }
    assert!(
        failures.is_empty(),
        "{}\n\n{} of {} builds fail",
        failures.join("\n\n"),
        failures.len(),
        builds.len()
    );
    // Leaving everything to LLVM would pass most cases.
    assert!(!wanted.is_empty() || functions.iter().all(|it| it.percent_left() < 50.0));
}
