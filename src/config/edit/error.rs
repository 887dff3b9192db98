//! Why a command that the grammar accepts is refused.

use std::net::IpAddr;

use crate::base::Prefix;
use crate::grammar::Missing;
use crate::policy::{Action, CallError};
use crate::rip::settings::CircuitTimer;
use crate::wire::auth::Secret;

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum EditError {
    #[error("This is not a configuration command")]
    NotConfiguration,
    /// The grammar's complaint of a capture that is missing.
    #[error(transparent)]
    Missing(#[from] Missing),
    /// Another session has removed the stanza that this one is in.
    #[error("The {0} has been removed; enter it again to make it anew")]
    Removed(&'static str),

    #[error("A hostname has at most 255 bytes")]
    LongHostname,
    #[error("A VRF has only its own table: 'table' is for the default VRF")]
    TableInVrf,
    #[error("Table 255 is the kernel's own, of the host's addresses")]
    LocalTable,
    #[error("Table 254 is the main table: redistribute its kernel, static or other routes by name")]
    MainTable,
    #[error("The gateway must be in the route's own VRF: routes are not leaked between VRFs")]
    Leak,

    #[error("The netmask is not contiguous")]
    BrokenNetmask,
    #[error("'{0}' is not supported in this place of a static route")]
    StaticOption(String),
    #[error("'onlink' needs both a gateway and an interface")]
    Onlink,
    #[error("A link-local next hop needs an interface after it")]
    LinkLocalGateway,
    #[error("{0} cannot be a next hop")]
    BadGateway(IpAddr),
    #[error("'bfd' needs a gateway to watch")]
    BfdWithoutGateway,
    #[error("The command mixes IPv4 and IPv6")]
    MixedFamilies,

    #[error("{0} cannot be an interface's address")]
    BadAddress(String),
    #[error("The address must be link-local")]
    NotLinkLocal,
    #[error("'eui-64' needs a unicast prefix of at most 64 bits")]
    EuiPrefix,
    #[error("A label has at most 15 bytes")]
    LongLabel,
    #[error(
        "An authentication string has at most {} bytes; a key chain takes longer keys",
        Secret::SHORT
    )]
    LongAuthString,
    #[error("Remove the interface's {0} first")]
    OtherKeySource(&'static str),

    #[error("The start must be a date: HH:MM:SS DAY MONTH YEAR, or HH:MM:SS MONTH DAY YEAR")]
    LifetimeStart,
    #[error("The end must be a date like the start, 'infinite' or 'duration SECONDS'")]
    LifetimeEnd,
    #[error("The lifetime ends before it starts")]
    LifetimeBackwards,

    #[error("{present} is in use there, not {named}")]
    OtherInUse { present: String, named: String },
    #[error("{0} is not a unicast destination that RIP can carry")]
    NotAdvertisable(Prefix),
    #[error("'route {0}' needs the reserved ranges: remove it first")]
    ReservedInUse(Prefix),
    #[error("A RIPng neighbor is known by its link-local address")]
    NeighborNotLinkLocal,
    #[error("{0} cannot be a neighbor")]
    BadNeighbor(IpAddr),
    #[error("The shortest pause comes first")]
    HoldOffBackwards,
    #[error("The {0} timer needs at least 1 second")]
    ZeroTimer(CircuitTimer),

    #[error("The lengths must satisfy {0} <= ge <= le")]
    Lengths(u8),
    #[error("Command incomplete: say what the rule {0}s")]
    NoMatcher(Action),
    #[error("The rule with that sequence number says something else")]
    OtherRule,
    #[error("The list has no sequence number left")]
    ListFull,

    #[error("Command incomplete: the sequence number is missing")]
    NoSequence,
    #[error("Command incomplete: a word must follow '{0}'")]
    KeywordAsName(String),
    #[error("The next hop must be link-local")]
    NextHopNotLinkLocal,
    #[error("'{0}' is not a metric: expected N, +N or -N")]
    BadMetric(String),
    #[error("A route-map can only go on to a later clause")]
    GotoBackwards,
    #[error("Command incomplete: goto needs a sequence number")]
    GotoNowhere,
    #[error("'next' takes no sequence number; 'goto' does")]
    NextWithSequence,
    #[error(transparent)]
    Call(#[from] CallError),
}
