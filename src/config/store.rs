//! The startup-config: reading it, and replacing it so that a crash leaves a whole file.

use std::fs::{self, File, OpenOptions};
use std::io::{self, Write};
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, PermissionsExt, fchown};
use std::path::{Path, PathBuf};

use super::{Loaded, read_file, with_file_rights};
use crate::base::{cause, limits};

pub enum Store {
    /// Read in order. The last is the one that is saved to.
    Files(Vec<PathBuf>),
    /// A lab's router, which leaves nothing on disk.
    Memory(String),
}

fn sibling(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

/// A file that cannot be looked at counts as there, so that reading it reports why.
fn may_exist(path: &Path) -> bool {
    path.try_exists().unwrap_or(true)
}

/// Where a path leads, even if the last link dangles.
fn follow_links(mut path: PathBuf) -> io::Result<PathBuf> {
    for _ in 0..40 {
        let Ok(target) = fs::read_link(&path) else {
            return Ok(path);
        };
        path = path.parent().unwrap_or(Path::new("")).join(target);
    }
    Err(io::Error::other("too many levels of symbolic links"))
}

/// Writes a new file beside `path`, syncs it and renames it into place.
fn replace(path: &Path, content: &[u8], like: Option<&fs::Metadata>) -> io::Result<()> {
    let temporary = sibling(path, ".new");
    // What a killed save left behind. Creating afresh also means never writing through a link.
    _ = fs::remove_file(&temporary);
    let mut file = OpenOptions::new()
        .write(true)
        .create_new(true)
        .mode(0o600)
        .open(&temporary)?;
    let mut write = || {
        if let Some(old) = like {
            let ours = file.metadata()?;
            if (ours.uid(), ours.gid()) != (old.uid(), old.gid()) {
                fchown(&file, Some(old.uid()), Some(old.gid()))?;
            }
            file.set_permissions(fs::Permissions::from_mode(old.mode() & 0o777))?;
        }
        file.write_all(content)?;
        file.sync_all()?;
        fs::rename(&temporary, path)
    };
    write().inspect_err(|_| _ = fs::remove_file(&temporary))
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

    /// `onto` with the saved lines applied.
    pub fn load(&self, onto: super::Config) -> Result<Loaded, String> {
        let mut loaded = Loaded {
            config: onto,
            ..Loaded::default()
        };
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

fn save_file(path: PathBuf, text: &str) -> io::Result<Vec<String>> {
    let path = follow_links(path)?;
    let folder = path
        .parent()
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or(Path::new("."));
    fs::create_dir_all(folder)?;
    let (old, mut warnings) = (fs::metadata(&path).ok(), Vec::new());
    if let Some(metadata) = &old {
        if !metadata.is_file() {
            return Err(io::Error::other("it is not a regular file"));
        }
        let content = fs::read(&path)?;
        // Lines that were refused exist nowhere else, so they get a copy that later saves leave alone.
        if !read_file(&path)
            .is_ok_and(|text| super::load(Default::default(), "", &text).errors.is_empty())
        {
            let rejected = sibling(&path, ".rejected");
            replace(&rejected, &content, None)?;
            warnings.push(format!(
                "the old file had lines that were refused; it is kept as {}",
                rejected.display()
            ));
        }
        replace(&sibling(&path, ".sav"), &content, Some(metadata))?;
        if metadata.mode() & 0o004 != 0
            && text
                .lines()
                .any(|line| crate::grammar::mask_secrets(line) != line)
        {
            warnings.push(format!(
                "{} holds secrets and every user can read it: chmod o-r it and its .sav",
                path.display()
            ));
        }
    }
    replace(&path, text.as_bytes(), old.as_ref())?;
    File::open(folder)?.sync_all()?;
    Ok(warnings)
}
