//! Configuration modes: which commands a line is tried against.

use super::model::BfdStanza;
use super::nest::{Nest, Owner};
use crate::base::Family;
use crate::grammar::Scope;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Mode {
    #[default]
    Config,
    Interface(String),
    Router {
        family: Family,
        /// None for the default VRF.
        vrf: Option<String>,
    },
    RouteMap {
        name: String,
        sequence: u16,
    },
    KeyChain(String),
    Key {
        chain: String,
        id: u32,
    },
    Bfd(BfdStanza),
    /// In a stanza that is kept, and not acted on.
    Kept(Nest),
    /// Under a heading that was refused, where lines go nowhere.
    Refused(Skip),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Skip {
    /// The heading's indentation.
    pub indent: usize,
    /// The key chain that stays open, if the heading was a key's.
    pub chain: Option<String>,
    /// The heading may have been a VRF's, which has static routes of its own.
    pub has_routes: bool,
}

impl Mode {
    /// The groups of commands to try, innermost first. Most files have no `exit`, so a line that
    /// is unknown in one mode is tried in its parents.
    pub fn levels(&self) -> &'static [&'static [Scope]] {
        use Scope::*;
        const INTERFACE: &[&[Scope]] = &[&[Interface, Configuring, Everywhere], &[Config]];
        match self {
            Mode::Interface(_) => INTERFACE,
            Mode::Kept(nest) if nest.vrf().is_some() => {
                &[&[Vrf, Configuring, Everywhere], &[Config]]
            }
            Mode::Kept(nest) if matches!(nest.owner(), Owner::Interface(_)) => INTERFACE,
            Mode::Router {
                family: Family::V4, ..
            } => &[&[Router(Family::V4), Configuring, Everywhere], &[Config]],
            Mode::Router {
                family: Family::V6, ..
            } => &[&[Router(Family::V6), Configuring, Everywhere], &[Config]],
            Mode::RouteMap { .. } => &[&[RouteMap, Configuring, Everywhere], &[Config]],
            Mode::KeyChain(_) | Mode::Refused(Skip { chain: Some(_), .. }) => {
                &[&[KeyChain, Configuring, Everywhere], &[Config]]
            }
            Mode::Key { .. } => &[&[Key, Configuring, Everywhere], &[KeyChain], &[Config]],
            Mode::Bfd(BfdStanza::Top) => &[&[Bfd, Configuring, Everywhere], &[Config]],
            Mode::Bfd(BfdStanza::Profile(_)) => {
                &[&[BfdSession, Configuring, Everywhere], &[Bfd], &[Config]]
            }
            Mode::Bfd(BfdStanza::Peer(_)) => &[
                &[BfdPeer, BfdSession, Configuring, Everywhere],
                &[Bfd],
                &[Config],
            ],
            Mode::Config | Mode::Kept(_) | Mode::Refused(_) => {
                &[&[Config, Configuring, Everywhere]]
            }
        }
    }

    /// The mode that `exit` leads to.
    pub fn parent(&self) -> Option<Mode> {
        match self {
            Mode::Config => None,
            Mode::Key { chain, .. }
            | Mode::Refused(Skip {
                chain: Some(chain), ..
            }) => Some(Mode::KeyChain(chain.clone())),
            Mode::Bfd(BfdStanza::Profile(_) | BfdStanza::Peer(_)) => {
                Some(Mode::Bfd(BfdStanza::Top))
            }
            Mode::Kept(nest) => Some(nest.outer().map_or_else(|| Mode::around(nest), Mode::Kept)),
            _ => Some(Mode::Config),
        }
    }

    /// The mode outside all of a nest.
    pub fn around(nest: &Nest) -> Mode {
        match nest.owner() {
            Owner::Interface(name) => Mode::Interface(name.clone()),
            Owner::Housekeeping | Owner::Foreign | Owner::Vrf(_) => Mode::Config,
        }
    }

    /// This mode or the one around it, whichever has the commands of `scope`.
    pub fn having(&self, scope: Scope) -> Mode {
        match (self, scope) {
            (_, Scope::Config) => Mode::Config,
            (_, Scope::Bfd) => Mode::Bfd(BfdStanza::Top),
            (Mode::Kept(nest), Scope::Vrf) => Mode::Kept(nest.outermost()),
            (Mode::Kept(nest), _) => Mode::around(nest),
            (Mode::Key { .. } | Mode::Refused(_), Scope::KeyChain) => {
                self.parent().unwrap_or_default()
            }
            _ => self.clone(),
        }
    }

    /// The VRF that the open stanza names.
    pub fn vrf(&self) -> Option<&str> {
        match self {
            Mode::Router { vrf, .. } => vrf.as_deref(),
            Mode::Kept(nest) => nest.vrf(),
            _ => None,
        }
    }

    /// The `vrf` stanza that is open.
    pub fn vrf_stanza(&self) -> Option<&Nest> {
        match self {
            Mode::Kept(nest) if nest.vrf().is_some() => Some(nest),
            _ => None,
        }
    }

    /// What the prompt shows in brackets.
    pub fn label(&self) -> &'static str {
        match self {
            Mode::Config => "config",
            Mode::Interface(_) => "config-if",
            Mode::Router { .. } => "config-router",
            Mode::RouteMap { .. } => "config-route-map",
            Mode::KeyChain(_) => "config-keychain",
            Mode::Key { .. } => "config-keychain-key",
            Mode::Bfd(BfdStanza::Top) => "config-bfd",
            Mode::Bfd(BfdStanza::Profile(_)) => "config-bfd-profile",
            Mode::Bfd(BfdStanza::Peer(_)) => "config-bfd-peer",
            Mode::Kept(nest) if nest.vrf().is_some() => "config-vrf",
            Mode::Kept(_) => "config-other",
            Mode::Refused(_) => "config-refused",
        }
    }
}
