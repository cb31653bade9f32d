//! Compiled code in the user's own terms: its assembly, its names, and its projects.

#[path = "../common/mod.rs"]
mod common;
mod debug_values;
mod libraries;
mod names;
mod projects;
#[cfg(unix)]
mod walk;
