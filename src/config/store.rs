//! The startup-config: the files that it is read from, and the one that it is saved to.

use std::io;
use std::path::{Path, PathBuf};

use super::dialect::Dialect;
use super::lines::{ReadError, Text, read_text};
use super::load::{Loaded, Overflow, Rejected, load_as};
use super::model::Config;
use super::overwrite;
use super::rights::with_file_rights;
use super::save::{Loss, save_file};
use crate::base::{cause, limits};

#[derive(Debug, thiserror::Error)]
pub enum StoreError {
    #[error(transparent)]
    Read(#[from] ReadError),
    #[error(transparent)]
    Rejected(#[from] Rejected),
    #[error("{name} does not exist: 'write' makes it")]
    Missing { name: String },
    #[error("Cannot restore {name} after a save that was cut short: {}", cause(.error))]
    Restore { name: String, error: io::Error },
    #[error(
        "The configuration is larger than {} MiB, and could not be read back",
        limits::FILE >> 20
    )]
    TooLarge,
    #[error("There is no file to save to")]
    NoFile,
    #[error("Cannot save {name}: {}", cause(.error))]
    Write { name: String, error: io::Error },
}

pub enum Store {
    /// Read in order. The last is the one that is saved to.
    Files {
        paths: Vec<PathBuf>,
        /// None if each file is to say which it is in.
        dialect: Option<Dialect>,
    },
    /// A lab's router, which leaves nothing on disk.
    Memory(String),
}

/// A file that cannot be looked at counts as there, so that reading it reports why.
fn may_exist(path: &Path) -> bool {
    path.try_exists().unwrap_or(true)
}

impl Store {
    fn dialect_of(&self, text: &str) -> Dialect {
        let chosen = match self {
            Store::Files { dialect, .. } => dialect.and_then(|it| it.for_startup(text)),
            Store::Memory(_) => Some(Dialect::Frr),
        };
        chosen.unwrap_or_else(|| Dialect::of(text))
    }

    /// The file that `write` saves to.
    pub fn name(&self) -> String {
        match self {
            Store::Files { paths, .. } => paths
                .last()
                .map(|path| path.display().to_string())
                .unwrap_or_default(),
            Store::Memory(_) => "the lab's memory".into(),
        }
    }

    /// The text of each file that exists.
    pub fn read(&self) -> Result<Vec<Text>, StoreError> {
        match self {
            Store::Memory(text) => Ok(vec![Text::new("startup-config", text.clone())]),
            Store::Files { paths, .. } => with_file_rights(|| {
                let present = paths.iter().filter(|path| may_exist(path));
                present.map(|path| Ok(read_text(path)?)).collect()
            }),
        }
    }

    /// Undoes a save that was cut short, and says so.
    fn recover(&self) -> Result<Option<String>, StoreError> {
        let Store::Files { paths, .. } = self else {
            return Ok(None);
        };
        let name = self.name();
        match with_file_rights(|| paths.last().map(|path| overwrite::recover(path))) {
            Some(Ok(true)) => Ok(Some(format!(
                "{name}: warning: a save was cut short, and the text from before it is restored"
            ))),
            Some(Err(error)) => Err(StoreError::Restore { name, error }),
            Some(Ok(false)) | None => Ok(None),
        }
    }

    /// `onto` with the saved lines applied.
    pub fn load(&self, onto: Config) -> Result<Loaded, StoreError> {
        let mut loaded = Loaded::onto(onto);
        loaded.warnings.extend(self.recover()?);
        for text in self.read()? {
            loaded.warnings.extend(text.assumption());
            let dialect = self.dialect_of(&text.content);
            loaded.add(&text.name, &text.content, Some(dialect), Overflow::ReadOn);
        }
        Ok(loaded)
    }

    /// Like `load`, for a running router, where a file that has vanished must not wipe everything.
    pub fn load_existing(&self, onto: Config) -> Result<Loaded, StoreError> {
        match self {
            Store::Files { paths, .. }
                if !with_file_rights(|| paths.iter().any(|path| may_exist(path))) =>
            {
                Err(StoreError::Missing { name: self.name() })
            }
            _ => self.load(onto),
        }
    }

    /// The files that do not exist.
    pub fn missing(&self) -> Vec<&PathBuf> {
        let Store::Files { paths, .. } = self else {
            return Vec::new();
        };
        paths.iter().filter(|path| !may_exist(path)).collect()
    }

    /// Saves, and returns warnings. `known` is what the files said when they were last read or saved.
    pub fn save(&mut self, config: &Config, known: &Config) -> Result<Vec<String>, StoreError> {
        let name = self.name();
        let text = config.render();
        if text.len() > limits::FILE {
            return Err(StoreError::TooLarge);
        }
        let mut warnings = Vec::from_iter(self.recover()?);
        let paths = match self {
            Store::Memory(saved) => {
                *saved = text;
                return Ok(warnings);
            }
            Store::Files { paths, .. } => paths,
        };
        let path = paths.last().cloned().ok_or(StoreError::NoFile)?;
        let is_alone = paths.len() == 1;
        // Reading anything but a regular file could block, and saving will refuse it anyway.
        let old = with_file_rights(|| path.is_file().then(|| read_text(&path).ok())?);
        let dialect = old.as_ref().map(|old| self.dialect_of(&old.content));
        let old = old.map(|old| load_as(Config::default(), &name, &old.content, dialect));
        let loss = match &old {
            _ if dialect == Some(Dialect::Ios) => Some(Loss::Translated),
            Some(old) if old.errors.is_empty() => None,
            _ => Some(Loss::Refused),
        };
        match with_file_rights(|| save_file(path, &text, loss)) {
            Ok(more) => warnings.extend(more),
            Err(error) => return Err(StoreError::Write { name, error }),
        }
        if is_alone && old.is_some_and(|old| old.config != *known) {
            warnings.push(format!(
                "the file had been edited since it was read; that is kept as {name}.sav"
            ));
        }
        let is_overruled = |all: Loaded| all.config != *config;
        if !is_alone && self.load(Config::default()).is_ok_and(is_overruled) {
            warnings.push(format!(
                "the other --config files hold lines that are no longer in force: start with {name} alone"
            ));
        }
        Ok(warnings)
    }
}
