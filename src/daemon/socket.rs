//! The control socket, whose permissions are the only access control.

use std::fs::{self, DirBuilder, File};
use std::io::{self, ErrorKind};
use std::os::unix::fs::{DirBuilderExt, FileTypeExt, MetadataExt};
use std::os::unix::net::UnixListener;
use std::path::{Path, PathBuf};

use nix::sys::stat::{Mode, umask};
use socket2::{Domain, SockAddr, Socket, Type};

use crate::base::cause;
use crate::config::with_file_rights;

/// Removes the socket when it is dropped, unless another has taken its place.
pub struct SocketFile(PathBuf, u64);

impl Drop for SocketFile {
    fn drop(&mut self) {
        with_file_rights(|| {
            if fs::symlink_metadata(&self.0).is_ok_and(|metadata| metadata.ino() == self.1) {
                _ = fs::remove_file(&self.0);
            }
        });
    }
}

/// Only a refusal shows that a socket is dead. A stopped daemon's queue may be full, so this does not block.
fn is_dead(path: &Path) -> io::Result<bool> {
    let probe = Socket::new(Domain::UNIX, Type::STREAM.nonblocking(), None)?;
    Ok(probe
        .connect(&SockAddr::unix(path)?)
        .is_err_and(|error| error.kind() == ErrorKind::ConnectionRefused))
}

fn bind(path: &Path) -> io::Result<(UnixListener, SocketFile)> {
    let folder = path
        .parent()
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or(Path::new("."));
    DirBuilder::new()
        .recursive(true)
        .mode(0o750)
        .create(folder)?;
    // Two daemons that start together must not both find the socket dead. Anyone may hold a lock
    // on a shared folder, so the wait is short.
    let lock = File::open(folder)?;
    _ = (0..100).find(|_| {
        lock.try_lock()
            .inspect_err(|_| std::thread::sleep(std::time::Duration::from_millis(10)))
            .is_ok()
    });
    match fs::symlink_metadata(path) {
        Ok(metadata) if !metadata.file_type().is_socket() => {
            return Err(io::Error::other("it exists and is not a socket"));
        }
        Ok(_) if !is_dead(path)? => {
            return Err(io::Error::other("a daemon is already running there"));
        }
        Ok(_) => fs::remove_file(path)?,
        Err(_) => {}
    }
    // No other thread exists yet, so the mask affects only this file.
    let mask = umask(Mode::from_bits_truncate(0o117));
    let listener = UnixListener::bind(path);
    umask(mask);
    let listener = listener?;
    listener.set_nonblocking(true)?;
    Ok((
        listener,
        SocketFile(path.into(), fs::symlink_metadata(path)?.ino()),
    ))
}

pub fn listen(path: &Path) -> Result<(UnixListener, SocketFile), String> {
    bind(path).map_err(|error| format!("Cannot listen on {}: {}", path.display(), cause(&error)))
}
