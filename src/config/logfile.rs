//! Which files `log file` may write to. The daemon is privileged, and its clients may not be.

use std::fs::{File, OpenOptions};
use std::io::{self, Read};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};

use nix::libc;

use super::rights::with_file_rights;

/// Where a client that is neither root nor the daemon's own user may put a log.
pub const LOG_FOLDER: &str = "/var/log/ripsh";

#[derive(Debug, thiserror::Error)]
pub enum LogError {
    #[error("Only root and the daemon's own user may log outside {LOG_FOLDER}")]
    Outside,
    #[error("Will not log to {}: {error}", path.display())]
    NotALog { path: PathBuf, error: io::Error },
}

/// Opens a file to append to, if it is empty or already a log, which starts with a date.
pub fn open_log(path: &Path, create: bool) -> io::Result<File> {
    let mut options = OpenOptions::new();
    options
        .read(true)
        .append(true)
        .create(create)
        .mode(0o640)
        .custom_flags(libc::O_NOFOLLOW | libc::O_NONBLOCK);
    let file = with_file_rights(|| options.open(path))?;
    let mut start = Vec::new();
    if file.metadata()?.is_file() {
        (&file).take(10).read_to_end(&mut start)?;
        let fits = |(byte, wanted): (&u8, u8)| {
            if wanted == b'0' {
                byte.is_ascii_digit()
            } else {
                b"/-".contains(byte)
            }
        };
        if start.is_empty() || (start.len() == 10 && start.iter().zip(*b"0000/00/00").all(fits)) {
            return Ok(file);
        }
    }
    Err(io::Error::new(
        io::ErrorKind::InvalidData,
        "it exists and is not a log",
    ))
}

/// Whether a client may name this log file. One that merely cannot be opened earns a warning later.
pub fn check_log(path: &Path, trusted: bool) -> Result<(), LogError> {
    if !trusted && (path.parent() != Some(Path::new(LOG_FOLDER)) || path.file_name().is_none()) {
        return Err(LogError::Outside);
    }
    match open_log(path, false) {
        Err(error) if error.kind() == io::ErrorKind::InvalidData && !path.starts_with("/dev") => {
            Err(LogError::NotALog {
                path: path.to_owned(),
                error,
            })
        }
        _ => Ok(()),
    }
}
