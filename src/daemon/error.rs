//! Why a router did not start.

use std::io;

use super::privilege::PrivilegeError;
use super::socket::ListenError;
use crate::base::{Family, cause, plural};
use crate::config::store::StoreError;

fn port_cause(error: &io::Error) -> String {
    match error.kind() {
        io::ErrorKind::AddrInUse => "another RIP daemon has it".into(),
        io::ErrorKind::PermissionDenied => {
            "CAP_NET_BIND_SERVICE is missing ('ripsh lab' needs no privilege)".into()
        }
        _ => cause(error),
    }
}

#[derive(Debug, thiserror::Error)]
#[error("cannot open UDP port {}: {}", .family.port(), port_cause(.source))]
pub struct PortError {
    pub family: Family,
    pub source: io::Error,
}

#[derive(Debug, thiserror::Error)]
pub enum StartError {
    #[error(transparent)]
    Store(#[from] StoreError),
    #[error("Not starting, because of {} in the configuration", plural(*.0, "error"))]
    BadLines(usize),
    #[error(transparent)]
    Privilege(#[from] PrivilegeError),
    #[error(transparent)]
    ControlSocket(#[from] ListenError),
    #[error("{} {}", .0.family.protocol(), .0)]
    Port(#[from] PortError),
    #[error("Cannot start: {}", cause(.0))]
    System(#[from] io::Error),
    #[error("The router stopped as it started")]
    Stopped,
}
