//! A guest's files: those that the lab mounts, and those that its scripts would write.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::path::{Component, Path, PathBuf};

use crate::base::limits;
use crate::lab::read::configs::{Origin, Text};
use crate::lab::read::folder::{FileError, Folder};

/// The bytes that a whole lab's guests have read, expanded and written. Scripts can loop and call
/// each other, so this is what bounds the work.
#[derive(Default)]
pub struct Budget(Cell<usize>);

impl Budget {
    /// Returns whether there was that much left.
    pub fn spend(&self, bytes: usize) -> bool {
        self.0.set(self.0.get().saturating_add(bytes));
        !self.is_spent()
    }

    pub fn is_spent(&self) -> bool {
        self.0.get() > limits::LAB_TEXT
    }
}

pub struct Mount {
    /// In the lab's folder.
    pub outside: PathBuf,
    pub inside: PathBuf,
}

pub struct Files<'a> {
    folder: &'a dyn Folder,
    budget: &'a Budget,
    /// A later one hides an earlier.
    mounts: Vec<Mount>,
    written: BTreeMap<PathBuf, Text>,
    directory: PathBuf,
}

impl<'a> Files<'a> {
    pub fn new(folder: &'a dyn Folder, budget: &'a Budget, mounts: Vec<Mount>) -> Files<'a> {
        Files {
            folder,
            budget,
            mounts,
            written: BTreeMap::new(),
            directory: "/".into(),
        }
    }

    pub fn budget(&self) -> &Budget {
        self.budget
    }

    /// The path from the guest's root, with no `.` or `..`.
    pub fn absolute(&self, path: impl AsRef<Path>) -> PathBuf {
        let mut plain = PathBuf::from("/");
        for part in self.directory.join(path).components() {
            match part {
                Component::Normal(name) => plain.push(name),
                Component::ParentDir => _ = plain.pop(),
                _ => {}
            }
        }
        plain
    }

    pub fn change_directory(&mut self, path: &str) {
        if self.directory.as_os_str().len() < limits::LINE {
            self.directory = self.absolute(path);
        }
    }

    /// Where in the lab's folder a file of the guest is.
    fn source(&self, path: &Path) -> Option<PathBuf> {
        self.budget.spend(self.mounts.len());
        self.mounts.iter().rev().find_map(|mount| {
            let rest = path.strip_prefix(&mount.inside).ok()?;
            let outside = mount.outside.components().chain(rest.components());
            Some(PathBuf::from_iter(outside)).filter(|path| self.folder.exists(path))
        })
    }

    pub fn exists(&self, path: impl AsRef<Path>) -> bool {
        let path = self.absolute(path);
        self.written.contains_key(&path) || self.source(&path).is_some()
    }

    /// None if the lab has no such file, though the guest's image might.
    pub fn read(&self, path: impl AsRef<Path>) -> Result<Option<Text>, FileError> {
        let path = self.absolute(path);
        let text = match (self.written.get(&path), self.source(&path)) {
            _ if self.budget.is_spent() => return Ok(None),
            (Some(text), _) => text.clone(),
            (None, Some(source)) => Text {
                origin: match self.folder.holds(&source) {
                    true => Origin::File,
                    false => Origin::Beside,
                },
                ..Text::new(self.folder.label(&source), self.folder.read(&source)?)
            },
            (None, None) => return Ok(None),
        };
        self.budget.spend(text.body.len());
        Ok(Some(text))
    }

    pub fn write(&mut self, path: &str, text: Text) {
        self.budget.spend(text.body.len());
        self.written.insert(self.absolute(path), text);
    }

    pub fn append(&mut self, path: &str, more: Text) {
        let path = self.absolute(path);
        let old = (self.written.remove(&path)).or_else(|| self.read(&path).ok().flatten());
        let mut text =
            old.unwrap_or_else(|| Text::from_line(more.file.clone(), more.first_line, ""));
        let before = text.body.len();
        text.append(&more);
        self.budget.spend(text.body.len() - before);
        self.written.insert(path, text);
    }

    /// Has `to` stand for `from`, which may be a folder.
    pub fn copy(&mut self, from: &str, to: &Path) {
        let from = self.absolute(from);
        let inside = self.absolute(to);
        self.written.remove(&inside);
        if let Some(text) = self.written.get(&from).cloned() {
            self.budget.spend(text.body.len());
            self.written.insert(inside, text);
        } else if let Some(outside) = self.source(&from) {
            self.mounts.push(Mount { outside, inside });
        }
    }
}
