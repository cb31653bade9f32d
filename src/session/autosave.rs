//! Keeps work in progress on disk, so that it survives a crash or `kill -9`.
//!
//! Each running debugger has a recording of its own in the state folder, and holds a lock on a
//! file beside it. A recording whose lock is free was left behind, and is offered.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use super::Session;
use super::recording::digest;
use crate::formats::{FileError, files};

pub struct AutosaveFile {
    path: PathBuf,
    _lock: File,
}

impl AutosaveFile {
    /// Claims a new file for sessions on `source`, which is any text that identifies the input.
    pub fn create(folder: &Path, source: &str) -> Result<AutosaveFile, FileError> {
        let create = || {
            fs::create_dir_all(folder)?;
            let mut builder = tempfile::Builder::new();
            let prefix = prefix(source);
            let (lock, path) =
                builder.prefix(&prefix).suffix(".lock").tempfile_in(folder)?.keep()?;
            lock.lock()?;
            Ok(AutosaveFile { path: path.with_extension("ron"), _lock: lock })
        };
        create().map_err(|error: std::io::Error| FileError::new(folder.display(), error.kind()))
    }

    /// Claims the newest file left behind: on `source`, or on anything if that is `None`.
    pub fn left_behind(folder: &Path, source: Option<&str>) -> Option<AutosaveFile> {
        let prefix = source.map(prefix).unwrap_or_default();
        let is_candidate = |path: &PathBuf| {
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            name.starts_with(&prefix) && name.ends_with(".ron")
        };
        let paths = fs::read_dir(folder).ok()?.flatten().map(|entry| entry.path());
        let mut paths: Vec<PathBuf> = paths.filter(is_candidate).collect();
        paths.sort_by_cached_key(|path| modified(path));
        paths.into_iter().rev().find_map(|path| {
            let lock = File::create(path.with_extension("lock")).ok()?;
            lock.try_lock().ok()?;
            Some(AutosaveFile { path, _lock: lock })
        })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn is_on(&self, source: &str) -> bool {
        self.path
            .file_name()
            .is_some_and(|name| name.to_string_lossy().starts_with(&prefix(source)))
    }

    /// From the head of the recording, which may be too large to read whole.
    pub fn input_name(&self) -> String {
        let head = files::read_start(&self.path, 4096).unwrap_or_default();
        let name =
            |line: &str| ron::from_str(line.trim().strip_prefix("name:")?.strip_suffix(',')?).ok();
        String::from_utf8_lossy(&head).lines().find_map(name).unwrap_or("another input".into())
    }

    pub fn age_in_seconds(&self) -> u64 {
        modified(&self.path).and_then(|time| time.elapsed().ok()).map_or(0, |age| age.as_secs())
    }

    pub fn write(&self, session: &Session) -> Result<(), FileError> {
        files::write_atomically(&self.path, session.record())
    }

    pub fn discard(&self) {
        _ = fs::remove_file(&self.path);
    }
}

impl Drop for AutosaveFile {
    fn drop(&mut self) {
        _ = fs::remove_file(self.path.with_extension("lock"));
    }
}

fn prefix(source: &str) -> String {
    format!("{}-", digest(source))
}

fn modified(path: &Path) -> Option<SystemTime> {
    fs::metadata(path).and_then(|file| file.modified()).ok()
}
