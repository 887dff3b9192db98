//! The startup-config: the files that it is read from, and the one that it is saved to.

use std::path::{Path, PathBuf};

use super::overwrite;
use super::save::save_file;
use super::{Loaded, read_file, with_file_rights};
use crate::base::{cause, limits};

pub enum Store {
    /// Read in order. The last is the one that is saved to.
    Files(Vec<PathBuf>),
    /// A lab's router, which leaves nothing on disk.
    Memory(String),
}

/// A file that cannot be looked at counts as there, so that reading it reports why.
fn may_exist(path: &Path) -> bool {
    path.try_exists().unwrap_or(true)
}

impl Store {
    /// The file that `write` saves to.
    pub fn name(&self) -> String {
        match self {
            Store::Files(paths) => paths
                .last()
                .map(|path| path.display().to_string())
                .unwrap_or_default(),
            Store::Memory(_) => "the lab's memory".into(),
        }
    }

    /// Each file's name and text. A missing file is empty.
    pub fn texts(&self) -> Result<Vec<(String, String)>, String> {
        match self {
            Store::Memory(text) => Ok(vec![("startup-config".into(), text.clone())]),
            Store::Files(paths) => {
                let present = paths.iter().filter(|path| may_exist(path));
                with_file_rights(|| {
                    present
                        .map(|path| Ok((path.display().to_string(), read_file(path)?)))
                        .collect()
                })
            }
        }
    }

    /// Undoes a save that was cut short, and says so.
    fn recover(&self) -> Result<Option<String>, String> {
        let Store::Files(paths) = self else {
            return Ok(None);
        };
        let name = self.name();
        match with_file_rights(|| paths.last().map(|path| overwrite::recover(path))) {
            Some(Ok(true)) => Ok(Some(format!(
                "{name}: warning: a save was cut short, and the text from before it is restored"
            ))),
            Some(Err(error)) => Err(format!(
                "Cannot restore {name} after a save that was cut short: {}",
                cause(&error)
            )),
            Some(Ok(false)) | None => Ok(None),
        }
    }

    /// `onto` with the saved lines applied.
    pub fn load(&self, onto: super::Config) -> Result<Loaded, String> {
        let mut loaded = Loaded {
            config: onto,
            ..Loaded::default()
        };
        loaded.warnings.extend(self.recover()?);
        self.texts()?
            .iter()
            .for_each(|(name, text)| loaded.add(name, text));
        Ok(loaded)
    }

    /// Like `load`, for a running router, where a file that has vanished must not wipe everything.
    pub fn load_existing(&self, onto: super::Config) -> Result<Loaded, String> {
        if self.texts()?.is_empty() {
            Err(format!("{} does not exist: 'write' makes it", self.name()))
        } else {
            self.load(onto)
        }
    }

    /// Whether the one file says something other than this, which a save would overwrite.
    pub fn differs_from(&self, config: &super::Config) -> bool {
        matches!(self, Store::Files(paths) if paths.len() == 1)
            && self
                .load_existing(Default::default())
                .is_ok_and(|loaded| loaded.config != *config)
    }

    /// The files that do not exist.
    pub fn missing(&self) -> Vec<&PathBuf> {
        let Store::Files(paths) = self else {
            return Vec::new();
        };
        paths.iter().filter(|path| !may_exist(path)).collect()
    }

    /// Saves, and returns warnings.
    pub fn save(&mut self, config: &super::Config) -> Result<Vec<String>, String> {
        let (name, text) = (self.name(), config.render());
        if text.len() > limits::FILE {
            return Err(format!(
                "The configuration is larger than {} MiB, and could not be read back",
                limits::FILE >> 20
            ));
        }
        let path = match self {
            Store::Memory(saved) => {
                *saved = text;
                return Ok(Vec::new());
            }
            Store::Files(paths) => paths.last().cloned().ok_or("There is no file to save to")?,
        };
        let mut warnings = with_file_rights(|| save_file(path, &text))
            .map_err(|error| format!("Cannot save {name}: {}", cause(&error)))?;
        if matches!(self, Store::Files(paths) if paths.len() > 1)
            && self
                .load(Default::default())
                .is_ok_and(|all| all.config != *config)
        {
            warnings.push(format!(
                "the other --config files hold lines that are no longer in force: start with {name} alone"
            ));
        }
        Ok(warnings)
    }
}
