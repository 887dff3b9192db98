//! Why the kernel did not do what it was asked.

use std::io;

use nix::errno::Errno;

use crate::base::cause;

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    #[error("CAP_NET_ADMIN is missing")]
    NotPermitted,
    /// With the kernel's own words.
    #[error("{reason}")]
    Explained { errno: Errno, reason: String },
    #[error("{}", cause(&io::Error::from(*.0)))]
    Unexplained(Errno),
    #[error("{path}: {}", cause(&io::Error::from(*.errno)))]
    Sysctl { path: String, errno: Errno },
}

impl Error {
    pub fn errno(&self) -> Errno {
        match self {
            Error::NotPermitted => Errno::EPERM,
            Error::Explained { errno, .. }
            | Error::Unexplained(errno)
            | Error::Sysctl { errno, .. } => *errno,
        }
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Error {
        Error::Unexplained(error.raw_os_error().map_or(Errno::EIO, Errno::from_raw))
    }
}
