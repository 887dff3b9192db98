//! Where the config, the socket and the history are by default.

use std::fs::DirBuilder;
use std::io::{self, ErrorKind};
use std::os::unix::fs::DirBuilderExt;
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};

use directories::ProjectDirs;

use super::failure::Failure;
use crate::base::{cause, join};

const SYSTEM_SOCKET: &str = "/run/ripsh/ripsh.sock";

fn folders() -> Option<ProjectDirs> {
    ProjectDirs::from("", "", "ripsh")
}

/// None for root, who uses the system's places.
fn own_folders() -> Option<ProjectDirs> {
    (!nix::unistd::geteuid().is_root()).then(folders).flatten()
}

pub fn config() -> PathBuf {
    own_folders()
        .map_or("/etc/ripsh".into(), |own| own.config_dir().to_owned())
        .join("ripsh.conf")
}

pub fn socket() -> PathBuf {
    own_folders().map_or(SYSTEM_SOCKET.into(), |own| {
        own.runtime_dir()
            .unwrap_or(own.cache_dir())
            .join("ripsh.sock")
    })
}

pub fn history() -> Option<PathBuf> {
    let folder = folders()?.state_dir()?.to_owned();
    DirBuilder::new()
        .recursive(true)
        .mode(0o700)
        .create(&folder)
        .ok()?;
    Some(folder.join("history"))
}

#[derive(Debug, thiserror::Error)]
pub enum DialError {
    #[error(
        "No daemon is listening on {}.\n  Start one with 'ripsh daemon', run a router in this process with --standalone,\n  or try 'ripsh lab', which needs no privilege.",
        join(.0.iter().map(|path| path.display()), " or ")
    )]
    Absent(Vec<PathBuf>),
    #[error("Cannot connect to {}: {}{}", .path.display(), cause(.error), advice(.error))]
    Unusable { path: PathBuf, error: io::Error },
}

fn advice(error: &io::Error) -> &'static str {
    match error.kind() {
        ErrorKind::PermissionDenied => "; run as root, or join the socket's group",
        _ => "",
    }
}

impl From<DialError> for Failure {
    fn from(error: DialError) -> Failure {
        Failure::NoDaemon(error.to_string())
    }
}

/// Connects to the socket that was named, or else to the user's or the system's.
pub fn dial(named: Option<&Path>) -> Result<UnixStream, DialError> {
    let mut places = match named {
        Some(path) => vec![path.to_owned()],
        None => vec![socket(), SYSTEM_SOCKET.into()],
    };
    places.dedup();
    for path in &places {
        match UnixStream::connect(path) {
            Ok(stream) => return Ok(stream),
            Err(error)
                if matches!(
                    error.kind(),
                    ErrorKind::NotFound | ErrorKind::ConnectionRefused
                ) => {}
            Err(error) => {
                return Err(DialError::Unusable {
                    path: path.clone(),
                    error,
                });
            }
        }
    }
    Err(DialError::Absent(places))
}
