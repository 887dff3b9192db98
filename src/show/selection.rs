//! What a display is about.

use std::net::IpAddr;

use super::error::ShowError;
use crate::base::Prefix;
use crate::instance::Instance;

/// Fails unless the protocol is configured.
pub fn running(instance: &Instance) -> Result<&Instance, ShowError> {
    match instance.rip().is_running() {
        true => Ok(instance),
        false => Err(ShowError::NotRunning {
            family: instance.family(),
            vrf: instance.domain().vrf().map(str::to_owned),
        }),
    }
}

/// Which prefixes a display is about.
#[derive(Clone, Copy, Debug)]
pub enum Selection {
    All,
    Exactly(Prefix),
    Inside(Prefix),
    /// The longest prefix that holds this address.
    Best(IpAddr),
}

impl Selection {
    /// `all` lists the prefixes for which `exists` holds.
    pub(super) fn pick(
        self,
        all: impl Iterator<Item = Prefix>,
        exists: impl Fn(Prefix) -> bool,
    ) -> Result<Vec<Prefix>, ShowError> {
        match self {
            Selection::All => Ok(all.collect()),
            Selection::Inside(outer) => Ok(all.filter(|prefix| outer.covers(*prefix)).collect()),
            Selection::Exactly(prefix) => exists(prefix)
                .then(|| vec![prefix])
                .ok_or(ShowError::NoPrefix(prefix)),
            Selection::Best(address) => {
                let found = Prefix::host(address)
                    .and_shorter()
                    .find(|prefix| exists(*prefix));
                found
                    .map(|prefix| vec![prefix])
                    .ok_or(ShowError::NoRouteTo(address))
            }
        }
    }
}
