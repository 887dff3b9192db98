//! Why a datagram or an entry was dropped.

macro_rules! reasons {
    ($($variant:ident = $word:literal: $text:literal,)+) => {
        crate::base::keywords! {
            /// The word is the counter's name in JSON and in metrics.
            pub enum Reason { $($variant = $word),+ }
        }

        impl Reason {
            pub fn text(self) -> &'static str {
                match self { $(Reason::$variant => $text),+ }
            }
        }
    };
}

reasons! {
    BadLength = "bad-length": "not a whole number of entries",
    BadVersion = "bad-version": "unknown version",
    UnknownCommand = "unknown-command": "unknown or obsolete command",
    MustBeZero = "must-be-zero": "a must-be-zero field is not zero",
    BadUpdateHeader = "bad-update-header": "invalid update header",
    NotRunning = "not-running": "the interface is not running RIP",
    VersionRefused = "version-refused": "this version is not accepted here",
    BadPort = "bad-port": "not from the RIP port",
    BadSource = "bad-source": "source is not a neighbor's on-link address",
    OwnAddress = "own-address": "from one of our own addresses",
    BadHopLimit = "bad-hop-limit": "its hop limit or TTL is not 255",
    NotAccepted = "neighbor-not-accepted": "source is not in accept-neighbor",
    NeighborLimit = "neighbor-limit": "too many neighbors",
    WrongMode = "triggered-mismatch": "only one side uses triggered RIP",
    CircuitDown = "circuit-down": "the circuit is down",
    OutOfOrder = "out-of-order": "a later update has already arrived",
    AuthMissing = "auth-missing": "authentication is missing or of another type",
    AuthUnexpected = "auth-unexpected": "authenticated, but none is configured",
    AuthMalformed = "auth-malformed": "malformed authentication",
    AuthNoKey = "auth-no-key": "no valid key has this id",
    AuthFailed = "auth-failed": "wrong password or digest",
    Replay = "auth-replay": "sequence number went backwards",
    Passive = "passive": "request on a passive interface",
    OffLink = "off-link-query": "query from off the link",
    RateLimited = "rate-limited": "too many requests",
    UnknownFamily = "unknown-family": "unknown address family",
    BadPrefix = "bad-prefix": "not a unicast destination",
    BadPrefixLength = "bad-prefix-length": "invalid prefix length or mask",
    BadMetric = "bad-metric": "metric is not from 1 to 16",
    OwnNextHop = "own-next-hop": "the next hop is this router",
    CoveredHost = "covered-host": "its network has as good a route",
    Filtered = "filtered": "denied by policy",
    PrefixLimit = "prefix-limit": "maximum-prefix reached",
}

impl Reason {
    /// Whether it drops one entry, and not the whole datagram.
    pub fn is_for_entry(self) -> bool {
        self >= Reason::UnknownFamily
    }

    /// Whether it happens on a healthy network, and so is counted but not logged.
    pub fn is_routine(self) -> bool {
        use Reason::*;
        matches!(
            self,
            NotRunning | OwnAddress | Passive | OutOfOrder | OwnNextHop | CoveredHost | Filtered
        )
    }
}
