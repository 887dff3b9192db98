//! Why a client's request fails.

use std::io;
use std::net::IpAddr;

use crate::base::{cause, limits};

#[derive(Debug, thiserror::Error)]
pub enum Refusal {
    /// The session has refused a line or a file.
    #[error(transparent)]
    Session(Box<dyn std::error::Error>),
    /// Of a file whose other lines have been run.
    #[error("{}", .0.join("\n"))]
    Lines(Vec<String>),
    #[error("The daemon already has {} sessions", limits::SESSIONS)]
    TooManySessions,
    #[error("Too many files are being loaded at once")]
    TooManyFiles,
    #[error("The request is too large")]
    RequestTooLarge,
    #[error("The daemon does not understand this client; are they the same version?")]
    NotUnderstood,
    #[error("The line is too long")]
    LineTooLong,
    #[error("This session is already capturing: 'no capture' stops that")]
    AlreadyCapturing,
    #[error("This session is not capturing")]
    NotCapturing,
    #[error(
        "Cannot reach {target}: its route is a blackhole{}",
        if *.has_source { ", or the source is not ours" } else { "" }
    )]
    Blackhole { target: IpAddr, has_source: bool },
    #[error("Cannot reach {target}: {}", cause(.error))]
    Unreachable { target: IpAddr, error: io::Error },
    #[error("No reply from {0}")]
    NoReply(IpAddr),
    #[error("{0} was not reached")]
    NotReached(IpAddr),
    #[error("It was not reached from any VRF")]
    NoVrfReaches,
}

impl Refusal {
    pub fn of_session(error: impl Into<Box<dyn std::error::Error>>) -> Refusal {
        Refusal::Session(error.into())
    }
}
