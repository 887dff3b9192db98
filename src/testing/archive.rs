//! A lab's folder in one text, for tests and fuzzing. A line `=== PATH` starts each file.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use crate::base::printable;
use crate::lab::{FileError, Folder};

pub struct Archive(BTreeMap<PathBuf, String>);

impl Archive {
    /// What comes before the first `===` is the file `first`.
    pub fn new(first: &str, text: &str) -> Archive {
        let mut files: BTreeMap<PathBuf, String> = BTreeMap::new();
        let mut current = first;
        for line in text.lines() {
            match line.strip_prefix("=== ") {
                Some(path) => current = path,
                None => *files.entry(current.into()).or_default() += &format!("{line}\n"),
            }
        }
        Archive(files)
    }
}

fn plain(path: &Path) -> &Path {
    path.strip_prefix(".").unwrap_or(path)
}

impl Folder for Archive {
    fn read(&self, path: &Path) -> Result<String, FileError> {
        let text = self.0.get(plain(path)).cloned();
        text.ok_or_else(|| FileError::NotAFile(self.label(path)))
    }

    fn exists(&self, path: &Path) -> bool {
        self.0.keys().any(|file| file.starts_with(plain(path)))
    }

    fn files(&self) -> Vec<String> {
        let top = self.0.keys().filter(|path| path.components().count() == 1);
        top.map(|path| self.label(path)).collect()
    }

    fn files_below(&self, depth: usize) -> Vec<PathBuf> {
        let is_below = |path: &&PathBuf| (2..=depth + 1).contains(&path.components().count());
        let below = self.0.keys().filter(is_below);
        below.cloned().collect()
    }

    fn label(&self, path: &Path) -> String {
        printable(&plain(path).to_string_lossy())
    }
}
