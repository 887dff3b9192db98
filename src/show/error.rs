//! Why a display cannot be made.

use std::net::IpAddr;

use crate::base::{Family, Prefix, TableId};
use crate::instance::NoVrf;
use crate::rip::Idle;

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum ShowError {
    #[error("{}", not_running(*.family, .vrf.as_deref()))]
    NotRunning { family: Family, vrf: Option<String> },
    #[error(transparent)]
    NoVrf(#[from] NoVrf),
    #[error("{interface} is in VRF {vrf}")]
    InOtherVrf { interface: String, vrf: String },
    #[error("No VRF or line of the configuration uses table {0}")]
    NoTable(TableId),
    #[error("{} is not running on {interface}: {why}", family.protocol())]
    NotRunningOn {
        family: Family,
        interface: String,
        why: Idle,
    },
    #[error("There is no interface {0}")]
    NoInterface(String),
    #[error("There is no key chain {0}")]
    NoKeyChain(String),
    #[error("There is no BFD session with {0}")]
    NoBfdSession(IpAddr),
    #[error("Network not in table: {0}")]
    NoPrefix(Prefix),
    #[error("Network not in table: {0}")]
    NoRouteTo(IpAddr),
}

fn not_running(family: Family, vrf: Option<&str>) -> String {
    let protocol = family.protocol();
    let rip = family.rip();
    match vrf {
        Some(vrf) => {
            format!("{protocol} is not running in VRF {vrf}: 'router {rip} vrf {vrf}' starts it")
        }
        None => format!("{protocol} is not running: 'router {rip}' starts it"),
    }
}
