//! Which sessions there should be, and with what parameters.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet};
use std::net::IpAddr;

use super::settings::{Parameters, Peer, PeerName, Settings};
use crate::base::{
    Address, Adjacency, Attachment, Family, Link, LinkKind, Links, Watch, Watches, is_link_local,
};

/// What one session is to be.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Spec {
    /// Unspecified if the interface has no address to send from.
    pub local: IpAddr,
    pub parameters: Parameters,
    pub profile: Option<String>,
    /// A `peer` stanza names it.
    pub is_configured: bool,
    pub is_point_to_point: bool,
}

/// Why a peer has no session.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Idle {
    #[error("multihop is not run")]
    Multihop,
    #[error("neither RIP nor a static route asks for BFD in its address family")]
    NotAsked,
    #[error("no interface that is up leads to it")]
    NoInterface,
    #[error("it is an address of this router")]
    OwnAddress,
    #[error("a static route's gateway is watched only on a link that is up")]
    NotOnLink,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct IdlePeer {
    pub name: PeerName,
    pub why: Idle,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Plan {
    /// Where the port must be open.
    pub attachments: BTreeSet<Attachment>,
    pub sessions: BTreeMap<Adjacency, Spec>,
    pub idle: Vec<IdlePeer>,
}

/// Our address that faces `peer` (RFC 5881 section 6).
fn source(link: &Link, peer: IpAddr) -> Option<IpAddr> {
    let usable = link.addresses_of(Family::of(peer));
    let rank = |ours: &&Address| {
        (
            !ours.subnet.contains(peer),
            is_link_local(ours.local) != is_link_local(peer),
            ours.secondary,
        )
    };
    let best = usable.filter(|ours| !ours.tentative).min_by_key(rank);
    best.map(|ours| ours.local)
}

/// Whether the heading could mean a peer on this link.
fn allows(name: &PeerName, link: &Link, links: &Links) -> bool {
    let vrf = links.vrf_of(link.index);
    let is_in_vrf = name.vrf.as_ref() == vrf.map(|it| &it.name);
    let has_local = |local| link.addresses.with_local(local).next().is_some();
    name.local.is_none_or(has_local)
        && match &name.interface {
            Some(interface) => link.is_named(interface) && (is_in_vrf || name.vrf.is_none()),
            None => is_in_vrf,
        }
}

impl Plan {
    pub fn new(settings: &Settings, links: &Links, watches: &Watches) -> Plan {
        let mut plan = Plan {
            attachments: watches.attachments.clone(),
            ..Plan::default()
        };
        for watch in &watches.sessions {
            plan.add_watch(watch, settings, links);
        }
        let unwatched = watches.out_of_reach.iter().map(|gateway| IdlePeer {
            name: PeerName {
                address: gateway.address,
                multihop: false,
                local: None,
                interface: None,
                vrf: gateway.vrf.clone(),
            },
            why: Idle::NotOnLink,
        });
        plan.idle.extend(unwatched);
        let is_asked = |family| watches.attachments.iter().any(|it| it.family == family);
        for (name, peer) in &settings.peers {
            let outcome = match name.multihop {
                true => Err(Idle::Multihop),
                false if !is_asked(Family::of(name.address)) => Err(Idle::NotAsked),
                false => plan.add_peer(name, peer, settings, links),
            };
            if let Err(why) = outcome {
                let name = name.clone();
                plan.idle.push(IdlePeer { name, why });
            }
        }
        plan
    }

    fn add_watch(&mut self, watch: &Watch, settings: &Settings, links: &Links) {
        let Adjacency { interface, address } = watch.adjacency;
        let Some(link) = links.get(&interface) else {
            return;
        };
        let local = watch.local.or_else(|| source(link, address));
        let spec = Spec {
            local: local.unwrap_or(Family::of(address).unspecified()),
            parameters: settings.profile(watch.profile.as_deref()),
            profile: watch.profile.clone(),
            is_configured: false,
            is_point_to_point: link.kind == LinkKind::PointToPoint,
        };
        // RFC 5882 section 4.1: of those who share a session, the most impatient has its way.
        let rank = |it: &Spec| (it.parameters.shutdown, it.parameters.detection_time());
        match self.sessions.entry(watch.adjacency) {
            Entry::Vacant(place) => _ = place.insert(spec),
            Entry::Occupied(mut other) if rank(&spec) < rank(other.get()) => _ = other.insert(spec),
            Entry::Occupied(_) => {}
        }
    }

    /// A peer that is watched anyway gives its parameters to that session.
    fn add_peer(
        &mut self,
        name: &PeerName,
        peer: &Peer,
        settings: &Settings,
        links: &Links,
    ) -> Result<(), Idle> {
        let address = name.address;
        let on = |link: &Link| Adjacency {
            interface: link.index,
            address,
        };
        // Every link has the link-local subnet, so that is no evidence.
        let leads_there = |link: &Link| {
            let is_evident = !is_link_local(address) || name.local.is_some();
            name.interface.is_some()
                || self.sessions.contains_key(&on(link))
                || (is_evident && link.is_on_link(address))
        };
        let allowed = links.values().filter(|it| it.up && allows(name, it, links));
        let (own, found): (Vec<&Link>, Vec<&Link>) = allowed
            .filter(|it| leads_there(it))
            .partition(|it| it.addresses.with_local(address).next().is_some());
        // A session would hear its own packets, and come up.
        if found.is_empty() && !own.is_empty() {
            return Err(Idle::OwnAddress);
        }
        let found = Vec::from_iter(found.into_iter().map(on));
        for &adjacency in &found {
            let watched = self.sessions.remove(&adjacency);
            let watch = Watch {
                adjacency,
                local: name.local.or(watched.as_ref().map(|spec| spec.local)),
                profile: (peer.profile.clone()).or(watched.and_then(|spec| spec.profile)),
            };
            self.add_watch(&watch, settings, links);
            self.attachments.insert(adjacency.attachment());
            if let Some(spec) = self.sessions.get_mut(&adjacency) {
                spec.parameters = peer.parameters.over(spec.parameters);
                spec.is_configured = true;
            }
        }
        found.first().map(|_| ()).ok_or(Idle::NoInterface)
    }
}
