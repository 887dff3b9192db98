//! The files that a lab may read.

use std::cell::RefCell;
use std::collections::{BTreeSet, VecDeque};
use std::ffi::OsStr;
use std::fs;
use std::path::{Path, PathBuf};

use crate::base::printable;
use crate::config::read_text;

/// The names that a search below a folder looks at, since it may be given a home directory.
const MOST_ENTRIES: usize = 50_000;

fn is_hidden(name: &OsStr) -> bool {
    name.as_encoded_bytes().starts_with(b".")
}

#[derive(Debug, thiserror::Error)]
pub enum FileError {
    #[error("{0} is outside the lab's folder, and is not read")]
    Outside(String),
    #[error("{0} is hidden, or in a hidden folder, and is not read")]
    Hidden(String),
    #[error("{0} is not a regular file, and is not read")]
    NotAFile(String),
    #[error("{}", printable(&.0.to_string()))]
    Unreadable(#[from] crate::config::ReadError),
}

/// Paths are relative to the folder.
pub trait Folder {
    fn read(&self, path: &Path) -> Result<String, FileError>;
    fn exists(&self, path: &Path) -> bool;
    /// Whether a file that can be read is in the folder itself, and not beside it.
    fn holds(&self, _path: &Path) -> bool {
        true
    }
    /// The names of the files at the top, sorted.
    fn files(&self) -> Vec<String>;
    /// The files that are from one to `depth` folders down, sorted. Hidden folders are skipped.
    fn files_below(&self, depth: usize) -> Vec<PathBuf>;
    /// The path as messages give it.
    fn label(&self, path: &Path) -> String;
}

/// How far from its folder a lab's files may be, once links have been followed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reach {
    Inside,
    /// Also in the folders beside it, where containerlab topologies keep what they share.
    Beside,
    Anywhere,
}

pub struct Disk {
    root: PathBuf,
    reach: Reach,
    assumptions: RefCell<BTreeSet<String>>,
}

impl Disk {
    pub fn new(root: &Path, reach: Reach) -> Disk {
        Disk {
            root: root.into(),
            reach,
            assumptions: RefCell::default(),
        }
    }

    /// A warning for each file whose code page had to be guessed.
    pub fn into_assumptions(self) -> impl Iterator<Item = String> {
        (self.assumptions.into_inner().into_iter()).map(|warning| printable(&warning))
    }

    fn root(&self) -> PathBuf {
        Path::new(".").join(&self.root)
    }

    /// The way from the folder, or from the one above it, to a path that has no links.
    fn locate<'a>(&self, real: &'a Path, may_be_beside: bool) -> Option<&'a Path> {
        let root = self.root().canonicalize().ok()?;
        let above = (root.parent()).filter(|above| may_be_beside && above.parent().is_some());
        let inside = real.strip_prefix(&root).ok();
        inside.or_else(|| real.strip_prefix(above?).ok())
    }

    /// A topology may lie in a home directory, whose keys and tokens are in hidden files.
    fn check_reach(&self, real: &Path, path: &Path) -> Result<(), FileError> {
        match self.locate(real, self.reach == Reach::Beside) {
            _ if self.reach == Reach::Anywhere => Ok(()),
            None => Err(FileError::Outside(self.label(path))),
            Some(way) if way.iter().any(is_hidden) => Err(FileError::Hidden(self.label(path))),
            Some(_) => Ok(()),
        }
    }
}

impl Folder for Disk {
    fn read(&self, path: &Path) -> Result<String, FileError> {
        let whole = self.root.join(path);
        if let Ok(real) = whole.canonicalize() {
            self.check_reach(&real, path)?;
            // Opening a pipe would wait for ever, and opening a device may act on it.
            if !real.is_file() && real != Path::new("/dev/null") {
                return Err(FileError::NotAFile(self.label(path)));
            }
        }
        let text = read_text(&whole)?;
        self.assumptions.borrow_mut().extend(text.assumption());
        Ok(text.content)
    }

    fn exists(&self, path: &Path) -> bool {
        self.root.join(path).exists()
    }

    fn holds(&self, path: &Path) -> bool {
        let real = self.root.join(path).canonicalize();
        real.is_ok_and(|real| self.locate(&real, false).is_some())
    }

    fn files(&self) -> Vec<String> {
        let entries = fs::read_dir(self.root()).into_iter().flatten().flatten();
        let mut names: Vec<String> = entries
            .filter(|entry| entry.path().is_file())
            .filter_map(|entry| entry.file_name().into_string().ok())
            .collect();
        names.sort();
        names
    }

    fn files_below(&self, depth: usize) -> Vec<PathBuf> {
        let mut paths = Vec::new();
        let mut folders = VecDeque::from([PathBuf::new()]);
        let mut seen = 0;
        while let Some(folder) = folders.pop_front().filter(|_| seen < MOST_ENTRIES) {
            let level = folder.components().count();
            let entries = fs::read_dir(self.root().join(&folder));
            for entry in entries.into_iter().flatten().flatten() {
                seen += 1;
                let name = entry.file_name();
                if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
                    let is_wanted = level < depth && !is_hidden(&name);
                    folders.extend(is_wanted.then(|| folder.join(name)));
                } else if level > 0 && entry.path().is_file() {
                    paths.push(folder.join(name));
                }
            }
        }
        paths.sort();
        paths
    }

    fn label(&self, path: &Path) -> String {
        let whole: PathBuf = self.root.join(path).components().collect();
        printable(&whole.to_string_lossy())
    }
}
