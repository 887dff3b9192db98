//! Writing the startup-config so that a crash leaves a whole file, and keeping the old one.

use std::fs::{self, File, Metadata, OpenOptions, Permissions};
use std::io::{self, ErrorKind, Write};
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, PermissionsExt, fchown};
use std::path::{Path, PathBuf};

use super::overwrite::{overwrite, recover};

fn sibling(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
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

/// Whether the name, the folder or the owner is not ours to change, though the text may be.
fn is_out_of_reach(error: &io::Error) -> bool {
    // An owner who is not in a container's user namespace is an invalid argument to chown.
    matches!(
        error.kind(),
        ErrorKind::ResourceBusy
            | ErrorKind::CrossesDevices
            | ErrorKind::PermissionDenied
            | ErrorKind::ReadOnlyFilesystem
            | ErrorKind::InvalidInput
    )
}

/// Creating afresh means never writing through a link.
fn create_private(path: &Path) -> io::Result<File> {
    let mut options = OpenOptions::new();
    options.write(true).create_new(true).mode(0o600).open(path)
}

/// Writes a new file beside `path`, syncs it and renames it into place. It is private, unless it
/// is to have the owner and mode of `like`.
fn replace(path: &Path, content: &[u8], like: Option<&Metadata>) -> io::Result<()> {
    let temporary = sibling(path, ".new");
    // What a killed save left behind.
    _ = fs::remove_file(&temporary);
    let mut file = create_private(&temporary)?;
    let mut write = || {
        if let Some(old) = like {
            let ours = file.metadata()?;
            if ours.uid() != old.uid() || ours.gid() != old.gid() {
                fchown(&file, Some(old.uid()), Some(old.gid()))?;
            }
            file.set_permissions(Permissions::from_mode(old.mode() & 0o777))?;
        }
        file.write_all(content)?;
        file.sync_all()?;
        fs::rename(&temporary, path)
    };
    write().inspect_err(|_| _ = fs::remove_file(&temporary))
}

/// Why the old file holds lines that the new one does not.
#[derive(Clone, Copy)]
pub enum Loss {
    Refused,
    Translated,
}

/// Those lines exist nowhere else, so they get a copy that later saves leave alone.
fn keep_original(path: &Path, content: &[u8], ending: &str) -> io::Result<PathBuf> {
    let beside = sibling(path, ending);
    match replace(&beside, content, None) {
        Err(error) if is_out_of_reach(&error) => {
            let name = format!("ripsh-{:08x}{ending}", fastrand::u32(..));
            let elsewhere = std::env::temp_dir().join(name);
            let mut file = create_private(&elsewhere).map_err(|_| error)?;
            file.write_all(content).map(|()| elsewhere)
        }
        outcome => outcome.map(|()| beside),
    }
}

/// Makes `FILE.sav`: with the file's owner if we may, else as our own, and not at all in a folder
/// that is closed to us.
fn keep_previous(path: &Path, content: &[u8], like: &Metadata) -> io::Result<()> {
    for like in [Some(like), None] {
        match replace(&sibling(path, ".sav"), content, like) {
            Err(error) if is_out_of_reach(&error) => {}
            outcome => return outcome,
        }
    }
    Ok(())
}

fn sync_folder(folder: &Path) -> io::Result<()> {
    File::open(folder)?.sync_all()
}

/// Saves, and returns warnings.
pub fn save_file(path: PathBuf, text: &str, loss: Option<Loss>) -> io::Result<Vec<String>> {
    let path = follow_links(path)?;
    let folder = path
        .parent()
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or(Path::new("."));
    fs::create_dir_all(folder)?;
    let mut warnings = Vec::new();
    let Ok(metadata) = fs::metadata(&path) else {
        replace(&path, text.as_bytes(), None)?;
        return sync_folder(folder).map(|()| warnings);
    };
    if !metadata.is_file() {
        return Err(io::Error::other("it is not a regular file"));
    }
    recover(&path)?;
    let old = fs::read(&path)?;
    if let Some(loss) = loss {
        let (why, ending) = match loss {
            Loss::Refused => ("had lines that were refused", ".rejected"),
            Loss::Translated => ("was in Cisco IOS's words", ".ios"),
        };
        let copy = keep_original(&path, &old, ending)?;
        warnings.push(format!(
            "the old file {why}; it is kept as {}",
            copy.display()
        ));
    }
    keep_previous(&path, &old, &metadata)?;
    let is_secret = |line| crate::grammar::mask_secrets(line) != line;
    if metadata.mode() & 0o004 != 0 && text.lines().any(is_secret) {
        warnings.push(format!(
            "{} holds secrets and every user can read it: chmod o-r it and its .sav",
            path.display()
        ));
    }
    match replace(&path, text.as_bytes(), Some(&metadata)) {
        Err(error) if is_out_of_reach(&error) => overwrite(&path, &old, text.as_bytes())?,
        outcome => outcome.and_then(|()| sync_folder(folder))?,
    }
    Ok(warnings)
}
