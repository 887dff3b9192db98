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

#[derive(Debug, thiserror::Error)]
#[error("Cannot listen on {}: {obstacle}", .path.display())]
pub struct ListenError {
    path: PathBuf,
    obstacle: Obstacle,
}

#[derive(Debug, thiserror::Error)]
enum Obstacle {
    #[error("it exists and is not a socket")]
    NotASocket,
    #[error("a daemon is already running there")]
    InUse,
    #[error("{}", cause(.0))]
    Io(#[from] io::Error),
}

pub struct ControlSocket {
    pub listener: UnixListener,
    pub file: SocketFile,
}

/// Removes the socket when it is dropped, unless another has taken its place.
pub struct SocketFile {
    path: PathBuf,
    inode: u64,
}

impl Drop for SocketFile {
    fn drop(&mut self) {
        with_file_rights(|| {
            if fs::symlink_metadata(&self.path).is_ok_and(|metadata| metadata.ino() == self.inode) {
                _ = fs::remove_file(&self.path);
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

fn bind(path: &Path) -> Result<ControlSocket, Obstacle> {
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
            return Err(Obstacle::NotASocket);
        }
        Ok(_) if !is_dead(path)? => {
            return Err(Obstacle::InUse);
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
    let file = SocketFile {
        path: path.into(),
        inode: fs::symlink_metadata(path)?.ino(),
    };
    Ok(ControlSocket { listener, file })
}

pub fn listen(path: &Path) -> Result<ControlSocket, ListenError> {
    bind(path).map_err(|obstacle| ListenError {
        path: path.into(),
        obstacle,
    })
}
