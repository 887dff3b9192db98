//! The stanzas of FRR's that are kept and not acted on: which lines each one takes.
//!
//! vtysh tries a line in the stanza that is open and then in those around it, whatever the
//! indentation. This table knows enough of each daemon's commands to do the same.
//!
//! To act on one of these stanzas, take it out of here and out of `grammar/foreign.cli`, and give it
//! a `Mode`, a section of the grammar, handlers and a renderer, as `key chain` has.

use crate::grammar::abbreviates;

/// A pattern is the first words of a line. `a|b` is either word, `*` is any, and `$` is the end.
#[derive(Debug, PartialEq, Eq)]
pub struct Kind {
    heading: &'static str,
    lines: &'static [&'static str],
    /// Lines that fit `lines`, but belong further out.
    except: &'static [&'static str],
    children: &'static [Kind],
    pub closer: &'static str,
}

const fn stanza(heading: &'static str, lines: &'static [&'static str]) -> Kind {
    Kind {
        heading,
        lines,
        except: &[],
        children: &[],
        closer: "exit",
    }
}

fn fits(pattern: &str, words: &[&str], shortened: bool) -> bool {
    let is = |word: &str, keyword: &str| {
        word.eq_ignore_ascii_case(keyword) || (shortened && abbreviates(word, keyword))
    };
    let mut parts = pattern.split(' ').enumerate();
    parts.all(|(at, part)| match words.get(at) {
        None => part == "$",
        Some(word) => part == "*" || part.split('|').any(|keyword| is(word, keyword)),
    })
}

impl Kind {
    const fn except(mut self, except: &'static [&'static str]) -> Kind {
        self.except = except;
        self
    }

    const fn holding(mut self, children: &'static [Kind]) -> Kind {
        self.children = children;
        self
    }

    const fn closed_by(mut self, closer: &'static str) -> Kind {
        self.closer = closer;
        self
    }

    /// The top-level stanza that these words head.
    pub fn headed_by(words: &[&str]) -> Option<&'static Kind> {
        TOP.iter().find(|kind| fits(kind.heading, words, false))
    }

    /// The stanza inside this one that these words head.
    pub fn child(&self, words: &[&str], shortened: bool) -> Option<&'static Kind> {
        let mut children = self.children.iter();
        children.find(|kind| fits(kind.heading, words, shortened))
    }

    /// Whether these words, less any `no`, are one of its commands.
    pub fn takes(&self, words: &[&str], shortened: bool) -> bool {
        self.lines.iter().any(|each| fits(each, words, shortened))
            && !self.except.iter().any(|each| fits(each, words, false))
    }
}

const TOP: &[Kind] = &[
    BGP,
    OSPF,
    OSPF6,
    ISIS,
    VRF,
    LDP,
    L2VPN,
    SEGMENT_ROUTING,
    PIM,
    RPKI,
    stanza(
        "router babel",
        &[
            "babel|distribute-list|network|redistribute",
            "ipv6 distribute-list",
        ],
    ),
    stanza(
        "router eigrp",
        &[
            "distribute-list|eigrp|maximum-paths|metric|neighbor|network|passive-interface",
            "redistribute|timers|variance|auto-summary",
        ],
    ),
    stanza("bfd *", &[]),
    stanza("router zebra", &["redistribute"]),
    stanza(
        "line vty",
        &[
            "access-class|exec-timeout|login|anonymous",
            "ipv6 access-class",
        ],
    ),
    stanza(
        "log extended|extended-syslog",
        &["destination|facility|format|priority|structured-data|timestamp"],
    ),
    stanza("nexthop-group", &["backup-group|nexthop|resilient"]),
    stanza("pbr-map", &["match|set|strip"]),
    stanza("pseudowire", &["control-word|neighbor", "mpls label local"]),
];

/// Under `interface`.
pub const LINK_PARAMS: Kind = stanza(
    "link-params $",
    &[
        "admin-grp|affinity|affinity-mode|ava-bw|delay|delay-variation|enable|max-bw|max-rsv-bw",
        "metric|neighbor|packet-loss|res-bw|srlg|unrsv-bw|use-bw",
    ],
)
.except(&["enable password"])
.closed_by("exit-link-params");

const BGP_LISTS: &[&str] = &[
    "bgp as-path|community|community-list|extcommunity-list|large-community-list",
    "bgp input-queue-limit|output-queue-limit|local-mac|no-rib|send-extra-data|session-dscp|snmp",
    "bgp update-delay|advertisement-delay",
];

const BGP: Kind = stanza("router bgp", &[
    "bgp|neighbor|network|redistribute|aggregate-address|distance|timers|table-map|maximum-paths",
    "advertisement-delay|update-delay|coalesce-time|read-quanta|write-quanta|bmp|vnc|rfp|rd|sid",
    "use-underlays-nexthop-weight|synchronization|auto-summary",
    "ipv6 bgp",
]).except(BGP_LISTS).holding(&[
    ADDRESS_FAMILY,
    stanza("bmp targets", &["bmp", "ip|ipv6 access-list * $"]).except(&["bmp targets", "bmp mirror buffer-limit"]),
    stanza("segment-routing srv6", &["encap-behavior|locator|srv6-only"]),
    stanza("vnc defaults|l2-group|nve-group", &[
        "prefix|rd|rt|response-lifetime|export|redistribute|l2rd|labels|logical-network-id",
    ]).closed_by("exit-vnc"),
    stanza("vrf-policy", &["label|nexthop|rd|rt|export|redistribute"]).closed_by("exit-vrf-policy"),
]);

const ADDRESS_FAMILY: Kind = stanza("address-family", &[
    "neighbor|network|redistribute|aggregate-address|distance|table-map|maximum-paths",
    "import|export|label|nexthop|rd|rt|rt6|route-target|route-target6|sid|upa|local-install|distribute",
    "advertise|advertise-all-vni|advertise-default-gw|advertise-pip|advertise-svi-ip|autort",
    "auto-route-target|default-originate|disable-ead-evi-rx|disable-ead-evi-tx|dup-addr-detection",
    "ead-es-frag|ead-es-route-target|enable-resolve-overlay-index|flooding|mac-vrf|use-es-l3nhg",
    "bgp dampening|retain",
    "route-map vpn import|export",
]).holding(&[
    stanza("vni * $", &[
        "advertise-default-gw|advertise-subnet|advertise-svi-ip|auto-route-target|flooding|rd|route-target",
    ]).closed_by("exit-vni"),
]).closed_by("exit-address-family");

const OSPF: Kind = stanza(
    "router ospf",
    &[
        "aggregation|area|auto-cost|capability|compatible|default-information|default-metric|distance",
        "distribute-list|fast-reroute|flood-reduction|forwarding-address-self|graceful-restart",
        "log-adjacency-changes|max-metric|maximum-paths|mpls-te|neighbor|network|ospf|passive-interface",
        "pce|proactive-arp|redistribute|refresh|router-id|router-info|shutdown|socket",
        "socket-per-interface|summary-address|timers|write-multiplier",
        "mpls ldp-sync",
        "segment-routing *",
    ],
);

const OSPF6: Kind = stanza(
    "router ospf6",
    &[
        "aggregation|area|auto-cost|default-information|distance|graceful-restart|log-adjacency-changes",
        "maximum-paths|ospf6|redistribute|router-id|shutdown|stub-router|summary-address|timers",
        "write-multiplier",
        "interface * area",
    ],
);

const ISIS: Kind = stanza("router isis|openfabric", &[
    "admin-group-send-zero|advertise-high-metrics|advertise-passive-only|area-password",
    "asla-legacy-flag|attached-bit|default-information|distribute|domain-password|fabric-tier",
    "fast-reroute|is-type|log-adjacency-changes|log-pdu-drops|lsp-gen-interval|lsp-mtu",
    "lsp-refresh-interval|lsp-timers|max-lsp-lifetime|metric-style|mpls-te|net|purge-originator",
    "redistribute|set-overload-bit|set-attached-bit|spf|spf-delay-ietf|spf-interval|topology",
    "triggered-csnp-delay",
    "hostname dynamic",
    "mpls ldp-sync",
    "segment-routing *",
]).holding(&[
    stanza("flex-algo", &["advertise-definition|affinity|dataplane|metric-type|prefix-metric|priority"]),
    stanza("segment-routing srv6", &["locator", "interface * $"]).holding(&[
        stanza("node-msd", &["max-end-d|max-end-pop|max-h-encaps|max-segs-left"]),
    ]),
]);

const VRF: Kind = stanza(
    "vrf",
    &[
        "ip|ipv6 igmp|mld|msdp|mroute|nht|pim|protocol|route|router-id|ssmpingd|table|import-table",
        "router-id|vni|netns",
        "mpls fec",
    ],
)
.holding(&[RPKI])
.closed_by("exit-vrf");

/// `vrf NAME`, without the lines that are acted on.
pub const OWN_VRF: Kind = VRF.except(&["ip|ipv6 route", "ip|ipv6 protocol rip|ripng|static|any"]);

const RPKI: Kind = stanza("rpki $", &["rpki *"]);

const PIM: Kind = stanza(
    "router pim|pim6",
    &[
        "autorp|bsr|dm|ecmp|embedded-rp|join-filter|join-prune-interval|keep-alive-timer|mlag|msdp|mld",
        "packets|register-accept-list|register-suppress-time|rp|rpf-lookup-mode|send-v6-secondary",
        "shutdown|spt-switchover|ssm|ssmpingd",
    ],
);

const LDP: Kind = stanza(
    "mpls ldp",
    &["discovery|dual-stack|install|neighbor|ordered-control|router-id|wait-for-sync"],
)
.holding(&[stanza(
    "address-family",
    &["discovery|label|neighbor|session|ttl-security"],
)
.holding(&[stanza(
    "interface * $",
    &["disable-establish-hello", "discovery hello"],
)])
.closed_by("exit-address-family")]);

const L2VPN: Kind = stanza("l2vpn", &["bridge|member|mtu|vc"]).holding(&[stanza(
    "member pseudowire",
    &["control-word|neighbor|pw-id|pw-status"],
)]);

const SEGMENT_ROUTING: Kind = stanza("segment-routing", &[]).holding(&[SRV6, TRAFFIC_ENGINEERING]);

const SRV6: Kind = stanza("srv6", &[]).holding(&[
    stanza("encapsulation", &["source-address"]),
    stanza("formats", &[]).holding(&[stanza(
        "format",
        &["explicit|local-id-block|wide-local-id-block"],
    )]),
    stanza("locators", &[]).holding(&[stanza("locator", &["behavior|flavor|format|prefix"])]),
    stanza("static-sids", &["sid"]),
]);

const PCE: &[&str] = &["address|config|pce-initiated|source-address|sr-draft07|tcp-md5-auth|timer"];

const TRAFFIC_ENGINEERING: Kind = stanza("traffic-eng", &["mpls-te"]).holding(&[
    stanza("segment-list", &["index"]),
    stanza("policy", &["binding-sid|candidate-path|name"]).holding(&[stanza(
        "candidate-path preference * name * dynamic",
        &["affinity|bandwidth|metric|objective-function"],
    )]),
    stanza("pcep", &[]).holding(&[stanza("pcc", &["msd|peer"]), stanza("pce|pce-config", PCE)]),
]);
