//! The sections of the grammar files.

use crate::base::Family;

/// A group of commands. A mode offers several.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Scope {
    Everywhere,
    View,
    Enable,
    /// After `|`.
    Pipe,
    Lab,
    /// Every configuration mode.
    Configuring,
    Config,
    Interface,
    Router(Family),
    RouteMap,
    KeyChain,
    Key,
    Vrf,
    Bfd,
    /// What a BFD profile and a BFD peer both have.
    BfdSession,
    BfdPeer,
}

impl Scope {
    pub(super) fn named(section: &str, family: Option<Family>) -> Scope {
        match (section, family) {
            ("everywhere", _) => Scope::Everywhere,
            ("view", _) => Scope::View,
            ("enable", _) => Scope::Enable,
            ("pipe", _) => Scope::Pipe,
            ("lab", _) => Scope::Lab,
            ("configuring", _) => Scope::Configuring,
            ("config", _) => Scope::Config,
            ("interface", _) => Scope::Interface,
            ("router", Some(family)) => Scope::Router(family),
            ("route-map", _) => Scope::RouteMap,
            ("key-chain", _) => Scope::KeyChain,
            ("key", _) => Scope::Key,
            ("vrf", _) => Scope::Vrf,
            ("bfd", _) => Scope::Bfd,
            ("bfd-session", _) => Scope::BfdSession,
            ("bfd-peer", _) => Scope::BfdPeer,
            _ => unreachable!("a grammar file has the unknown section {section}"),
        }
    }

    /// Where its commands are typed.
    pub fn title(self) -> &'static str {
        match self {
            Scope::Everywhere => "every mode",
            Scope::View => "view and privileged mode",
            Scope::Enable => "privileged mode",
            Scope::Pipe => "after |",
            Scope::Lab => "in a lab",
            Scope::Configuring => "every configuration mode",
            Scope::Config => "configure",
            Scope::Interface => "interface",
            Scope::Router(family) => family.pick("router rip", "router ripng"),
            Scope::RouteMap => "route-map",
            Scope::KeyChain => "key chain",
            Scope::Key => "key",
            Scope::Vrf => "vrf",
            Scope::Bfd => "bfd",
            Scope::BfdSession => "a bfd profile or peer",
            Scope::BfdPeer => "a bfd peer",
        }
    }
}
