//! Real projects open with no flags, and their build folders stay as they are.

use std::fs;
use std::path::Path;
use std::process::Command;
use std::time::SystemTime;

use serde_json::Value;

use crate::common::c_programs::{self, output};
use crate::common::regscope;

fn contents(folder: &Path) -> Vec<(std::path::PathBuf, SystemTime)> {
    let files = walkdir::WalkDir::new(folder).sort_by_file_name().into_iter().flatten();
    files.map(|it| (it.path().to_owned(), it.metadata().unwrap().modified().unwrap())).collect()
}

fn explained(path: &Path, more: &[&str]) -> Vec<Value> {
    regscope([&["explain", path.to_str().unwrap(), "--json", "--time-limit=0"], more].concat())
        .json()
}

fn has_variable(functions: &[Value], name: &str) -> bool {
    functions.iter().flat_map(|it| it["edits"].as_array().unwrap()).any(|it| it["variable"] == name)
}

fn copy(from: &Path, to: &Path) {
    output(Command::new("cp").arg("-r").args([from, to]));
}

#[test]
#[ignore = "needs LLVM and CMake"]
fn a_file_of_a_cmake_project_gets_its_builds_options() {
    let home = tempfile::tempdir().unwrap();
    let project = home.path().join("zlib-ng");
    copy(&c_programs::vendored("libz-sys/src/zlib-ng"), &project);
    let source = project.join("inftrees.c");
    // Its main header is one that CMake generates.
    let unconfigured = regscope(["explain", source.to_str().unwrap()]);
    assert!(
        unconfigured.code == 2
            && unconfigured.stderr.contains("-DCMAKE_EXPORT_COMPILE_COMMANDS=ON")
    );

    let options = [
        "-Bbuild",
        "-DCMAKE_EXPORT_COMPILE_COMMANDS=ON",
        "-DBUILD_SHARED_LIBS=OFF",
        "-DBUILD_TESTING=OFF",
        "-DWITH_OPTIM=OFF",
    ];
    output(
        Command::new("cmake")
            .current_dir(&project)
            .args(options)
            .env_remove("CMAKE_TOOLCHAIN_FILE"),
    );
    let before = contents(&project);
    assert!(has_variable(&explained(&source, &[]), "table"));
    let build = project.join("build").display().to_string();
    assert_eq!(regscope(["run", source.to_str().unwrap()]).code, 2);
    regscope(["run", source.to_str().unwrap(), "-p", &build]).success();
    assert_eq!(contents(&project), before);
}

#[test]
#[ignore = "needs the sources that tests/llvm/fetch.sh fetches"]
fn a_cargo_package_opens_whole_by_a_module_or_by_a_function() {
    let home = tempfile::tempdir().unwrap();
    let package = home.path().join("shlex");
    copy(&c_programs::vendored("shlex"), &package);
    output(Command::new("cargo").current_dir(&package).args(["generate-lockfile", "--quiet"]));
    let before = contents(&package);

    let all = explained(&package.join("Cargo.toml"), &[]);
    let of_module = explained(&package.join("src/bytes.rs"), &[]);
    assert!(!of_module.is_empty() && of_module.len() < all.len());
    let one = explained(&package, &["--function", "bytes::Quoter::quote", "--", "-g"]);
    assert_eq!(one.len(), 1);
    assert!(has_variable(&one, "cur_ok") && has_variable(&one, "in_bytes+8"));

    let unasked = regscope(["explain", package.to_str().unwrap()]);
    assert!(unasked.code == 2 && unasked.stderr.contains("give --function"), "{}", unasked.stderr);
    assert_eq!(contents(&package), before);
}

#[test]
#[ignore = "needs LLVM"]
fn a_cpp_function_is_chosen_and_shown_by_its_name_and_has_its_headers_lines() {
    let home = tempfile::tempdir().unwrap();
    let header = "namespace geo {\nvoid log();\n[[gnu::noinline]] inline int area(int width, int height) {\n  log();\n  return width * height;\n}\n}\n";
    fs::write(home.path().join("area.h"), header).unwrap();
    let source = home.path().join("main.cpp");
    fs::write(&source, "#include \"area.h\"\nint square(int x) { return geo::area(x, x) + 1; }\n")
        .unwrap();
    let arguments = [source.to_str().unwrap(), "--function=area", "--time-limit=0"];
    let text = regscope([&["explain"], &arguments[..]].concat()).success();
    assert!(text.starts_with("main.cpp:geo::area(int, int): "), "{text}");
    let why = regscope(
        [&["run", "--strategy=compiler", "-x", "why move of width"], &arguments[..]].concat(),
    );
    assert!((why.stderr + &why.stdout).contains("4: log();"));
}
