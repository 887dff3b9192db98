//! Why a command, or the whole program, ends without success.

use std::io;

use super::capture::CaptureError;
use crate::base::cause;
use crate::config::ReadError;

/// Its message has not been shown yet.
#[derive(Debug, thiserror::Error)]
pub enum Failure {
    /// In the words of the router, or of what failed to start one.
    #[error("{0}")]
    Refused(String),
    /// Something was refused, and that has been said already.
    #[error("")]
    Reported,
    /// The same, with vtysh's exit status for it.
    #[error("")]
    Status(u8),
    #[error(transparent)]
    File(#[from] ReadError),
    #[error(transparent)]
    Capture(#[from] CaptureError),
    #[error("line {line}: {}", cause(.error))]
    Input { line: usize, error: io::Error },
    #[error("Cannot write the output: {}", cause(.0))]
    Output(io::Error),
    #[error("Cannot use the terminal: {}", cause(.0))]
    Terminal(io::Error),
    /// Nobody is reading the output any more, as after `| head`.
    #[error("")]
    Unread,
    #[error("{0}")]
    NoDaemon(String),
    #[error("The connection to the daemon was lost")]
    Lost,
    #[error("The daemon is not back yet; Ctrl-D leaves")]
    NotBack,
    #[error("The new session is not in configuration mode, so the line was not run")]
    ModeLost,
}

impl From<String> for Failure {
    fn from(message: String) -> Failure {
        Failure::Refused(message)
    }
}

impl Failure {
    pub fn refused(error: impl std::error::Error) -> Failure {
        Failure::Refused(error.to_string())
    }

    /// Whether it concerns one command only, so that the next could succeed.
    pub fn is_refusal(&self) -> bool {
        use Failure::*;
        matches!(
            self,
            Refused(_) | Reported | Status(_) | File(_) | Capture(_)
        )
    }

    pub fn exit_status(&self) -> u8 {
        use Failure::*;
        match self {
            Unread => 0,
            Status(status) => *status,
            Refused(_) | Reported | File(_) | Capture(_) => 1,
            Input { .. } | Output(_) | Terminal(_) => 1,
            NoDaemon(_) | Lost | NotBack | ModeLost => 3,
        }
    }
}
