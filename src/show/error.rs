//! Why a display cannot be made.

use std::net::IpAddr;

use crate::base::{Family, Prefix};
use crate::rip::Idle;

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum ShowError {
    #[error("{} is not running: 'router {}' starts it", .0.protocol(), .0.rip())]
    NotRunning(Family),
    #[error("{} is not running on {interface}: {why}", family.protocol())]
    NotRunningOn {
        family: Family,
        interface: String,
        why: Idle,
    },
    #[error("There is no interface {0}")]
    NoInterface(String),
    #[error("There is no BFD session with {0}")]
    NoBfdSession(IpAddr),
    #[error("Network not in table: {0}")]
    NoPrefix(Prefix),
    #[error("Network not in table: {0}")]
    NoRouteTo(IpAddr),
}
