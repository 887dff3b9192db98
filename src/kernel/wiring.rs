//! What a lab asks of the kernel: cables, switches, packet loss, and where a packet would go.

use std::net::IpAddr;
use std::os::fd::RawFd;

use netlink_packet_core::{DefaultNla, NLM_F_CREATE, NLM_F_EXCL, Parseable};
use netlink_packet_route::link::{
    InfoBridge, InfoData, InfoKind, InfoVeth, LinkAttribute, LinkInfo, LinkMessage,
};
use netlink_packet_route::neighbour_table::{NeighbourTableAttribute, NeighbourTableMessage};
use netlink_packet_route::route::{
    RouteAddress, RouteAttribute, RouteFlags, RouteHeader, RouteMessage, RouteNextHop,
    RouteNextHopFlags, RouteProtocol, RouteScope, RouteType,
};
use netlink_packet_route::tc::{
    TcAttribute, TcBpfFlags, TcFilterBpfOption, TcHandle, TcMessage, TcOption,
};
use netlink_packet_route::{AddressFamily, RouteNetlinkMessage as Message};
use nix::errno::Errno;
use nix::libc;

use super::error::Error;
use super::netlink::{BUFFER, Netlink, messages};
use super::requests::Requests;
use crate::base::{Family, Hop, IfIndex, Prefix, Via};

const NEW: u16 = NLM_F_CREATE | NLM_F_EXCL;
/// From linux/pkt_cls.h.
const TCA_BPF_OPS_LEN: u16 = 4;
const TCA_BPF_OPS: u16 = 5;
const TC_ACT_OK: u32 = 0;
const TC_ACT_SHOT: u32 = 2;

/// One end of a veth pair.
pub struct VethEnd<'a> {
    pub index: IfIndex,
    pub name: &'a str,
    pub mtu: u32,
}

impl VethEnd<'_> {
    fn message(&self) -> LinkMessage {
        let name = LinkAttribute::IfName(self.name.into());
        link(self.index, vec![name, LinkAttribute::Mtu(self.mtu)])
    }
}

/// What a node's table says of an address.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Lookup {
    /// It is the node's own.
    Local,
    Hops {
        prefix: Prefix,
        hops: Vec<Hop>,
    },
    Blackhole,
    Reject,
    Missing,
}

fn link(index: IfIndex, attributes: Vec<LinkAttribute>) -> LinkMessage {
    let mut message = LinkMessage::default();
    message.header.index = index;
    message.attributes = attributes;
    message
}

fn address_family(family: Family) -> AddressFamily {
    family.pick(AddressFamily::Inet, AddressFamily::Inet6)
}

fn route_to(prefix: Prefix) -> RouteMessage {
    let mut message = RouteMessage::default();
    message.header.address_family = address_family(prefix.family());
    message.header.destination_prefix_length = prefix.length();
    message.attributes = vec![RouteAttribute::Destination(prefix.address().into())];
    message
}

fn traffic_control(interface: IfIndex, parent: TcHandle, kind: &str) -> TcMessage {
    let mut message = TcMessage::with_index(interface as i32);
    message.header.parent = parent;
    message.attributes = vec![TcAttribute::Kind(kind.into())];
    message
}

/// A classic BPF program, which needs no privilege, that drops a share of the packets at random.
fn dropper(percent: u8) -> Vec<TcOption> {
    let instruction = |code: u32, skip_if_true: u8, operand: u32| {
        let [low, high] = (code as u16).to_ne_bytes();
        [[low, high, skip_if_true, 0], operand.to_ne_bytes()].concat()
    };
    let random = (libc::SKF_AD_OFF + libc::SKF_AD_RANDOM) as u32;
    let program = [
        instruction(libc::BPF_LD | libc::BPF_W | libc::BPF_ABS, 0, random),
        instruction(libc::BPF_ALU | libc::BPF_MOD | libc::BPF_K, 0, 100),
        instruction(
            libc::BPF_JMP | libc::BPF_JGE | libc::BPF_K,
            1,
            percent.into(),
        ),
        instruction(libc::BPF_RET | libc::BPF_K, 0, TC_ACT_SHOT),
        instruction(libc::BPF_RET | libc::BPF_K, 0, TC_ACT_OK),
    ];
    let length = (program.len() as u16).to_ne_bytes();
    let options = [
        TcFilterBpfOption::Other(DefaultNla::new(TCA_BPF_OPS_LEN, length.into())),
        TcFilterBpfOption::Other(DefaultNla::new(TCA_BPF_OPS, program.concat())),
        TcFilterBpfOption::Flags(TcBpfFlags::DirectAction),
    ];
    options.map(TcOption::Bpf).into()
}

impl Requests {
    /// Makes a veth pair whose far end is in another namespace.
    pub fn add_cable(
        &mut self,
        near: &VethEnd<'_>,
        far: &VethEnd<'_>,
        far_namespace: RawFd,
    ) -> Result<(), Error> {
        let mut peer = far.message();
        peer.attributes.push(LinkAttribute::NetNsFd(far_namespace));
        let mut message = near.message();
        message.attributes.push(LinkAttribute::LinkInfo(vec![
            LinkInfo::Kind(InfoKind::Veth),
            LinkInfo::Data(InfoData::Veth(InfoVeth::Peer(peer))),
        ]));
        self.one(Message::NewLink(message), NEW, &[])
    }

    /// It floods multicasts: with no querier on the LAN, snooping would soon lose them.
    pub fn add_bridge(&mut self, index: IfIndex, name: &str) -> Result<(), Error> {
        let settings = vec![InfoBridge::MulticastSnooping(false)];
        let info = vec![
            LinkInfo::Kind(InfoKind::Bridge),
            LinkInfo::Data(InfoData::Bridge(settings)),
        ];
        let attributes = vec![
            LinkAttribute::IfName(name.into()),
            LinkAttribute::LinkInfo(info),
        ];
        self.one(Message::NewLink(link(index, attributes)), NEW, &[])
    }

    pub fn add_to_bridge(&mut self, port: IfIndex, bridge: IfIndex) -> Result<(), Error> {
        let message = link(port, vec![LinkAttribute::Controller(bridge)]);
        self.one(Message::SetLink(message), 0, &[])
    }

    /// Drops a share of what arrives, which the sender cannot notice.
    pub fn set_loss(&mut self, interface: IfIndex, percent: u8) -> Result<(), Error> {
        let mut queue = traffic_control(interface, TcHandle::INGRESS, "ingress");
        let handle = TcHandle {
            major: u16::MAX,
            minor: 0,
        };
        queue.header.handle = handle;
        self.one(Message::NewQueueDiscipline(queue), NEW, &[Errno::EEXIST])?;
        let mut filter = traffic_control(interface, handle, "bpf");
        // The same handle and priority each time, so that the program is replaced in one step.
        filter.header.handle = TcHandle { major: 0, minor: 1 };
        filter.header.info = 1 << 16 | u32::from((libc::ETH_P_ALL as u16).to_be());
        filter
            .attributes
            .push(TcAttribute::Options(dropper(percent)));
        self.one(Message::NewTrafficFilter(filter), NLM_F_CREATE, &[])
    }

    /// Adds a route as `ip route add` would, so that the router takes it for the kernel's.
    pub fn add_boot_route(
        &mut self,
        prefix: Prefix,
        via: &Via,
        priority: u32,
    ) -> Result<(), Error> {
        let mut message = route_to(prefix);
        message.header.table = RouteHeader::RT_TABLE_MAIN;
        message.header.protocol = RouteProtocol::Boot;
        message.header.kind = match via {
            Via::Hops(_) => RouteType::Unicast,
            Via::Blackhole => RouteType::BlackHole,
            Via::Reject => RouteType::Unreachable,
        };
        message.attributes.push(RouteAttribute::Priority(priority));
        let gateway = |hop: &Hop| {
            hop.gateway
                .map(|address| RouteAttribute::Gateway(address.into()))
        };
        let next_hop = |hop: &Hop| {
            let mut next_hop = RouteNextHop::default();
            next_hop.interface_index = hop.interface;
            next_hop.flags.set(RouteNextHopFlags::Onlink, hop.onlink);
            next_hop.attributes.extend(gateway(hop));
            next_hop
        };
        match via.hops() {
            [] => {}
            [hop] => {
                if hop.gateway.is_none() {
                    message.header.scope = RouteScope::Link;
                }
                message.header.flags.set(RouteFlags::Onlink, hop.onlink);
                message.attributes.push(RouteAttribute::Oif(hop.interface));
                message.attributes.extend(gateway(hop));
            }
            hops => {
                let hops = hops.iter().map(next_hop).collect();
                message.attributes.push(RouteAttribute::MultiPath(hops));
            }
        }
        self.one(Message::NewRoute(message), NEW, &[Errno::EEXIST])
    }
}

/// Asks the kernel questions that have one answer, in the namespace in which it was opened.
pub struct Queries(Netlink);

fn ip(address: &RouteAddress) -> Option<IpAddr> {
    match address {
        RouteAddress::Inet(v4) => Some((*v4).into()),
        RouteAddress::Inet6(v6) => Some((*v6).into()),
        _ => None,
    }
}

fn hops_in(attributes: &[RouteAttribute], mut interface: IfIndex) -> Vec<Hop> {
    let mut gateway = None;
    for attribute in attributes {
        match attribute {
            RouteAttribute::Oif(index) => interface = *index,
            RouteAttribute::Gateway(address) => gateway = ip(address),
            RouteAttribute::MultiPath(hops) => {
                let live = (hops.iter()).filter(|hop| !hop.flags.contains(RouteNextHopFlags::Dead));
                return (live.flat_map(|hop| hops_in(&hop.attributes, hop.interface_index)))
                    .collect();
            }
            _ => {}
        }
    }
    vec![Hop::new(interface, gateway)]
}

impl Queries {
    pub fn open() -> Result<Queries, Error> {
        Ok(Queries(Netlink::open(&[])?))
    }

    /// The entry of the table that packets to `address` follow.
    pub fn route(&self, address: IpAddr) -> Lookup {
        let mut question = route_to(Prefix::host(address));
        question.header.flags = RouteFlags::FibMatch;
        let mut buffer = vec![0; BUFFER];
        let answer = match self.0.get(Message::GetRoute(question), &mut buffer) {
            Ok(answer) => answer,
            Err(error) => {
                return match error.raw_os_error() {
                    Some(libc::EINVAL) => Lookup::Blackhole,
                    Some(libc::EHOSTUNREACH) => Lookup::Reject,
                    _ => Lookup::Missing,
                };
            }
        };
        let Ok(route) = RouteMessage::parse(answer.payload) else {
            return Lookup::Missing;
        };
        match route.header.kind {
            RouteType::Local | RouteType::Anycast => Lookup::Local,
            RouteType::Unicast => Lookup::Hops {
                prefix: Prefix::new(address, route.header.destination_prefix_length),
                hops: hops_in(&route.attributes, 0),
            },
            _ => Lookup::Reject,
        }
    }

    /// How many more entries a family's neighbor table takes. All namespaces share it, and inside
    /// a container its limit is not in `/proc/sys`.
    pub fn free_neighbors(family: Family) -> Option<usize> {
        let mut question = NeighbourTableMessage::default();
        question.header.family = address_family(family);
        let netlink = Netlink::open(&[]).ok()?;
        netlink
            .begin_dump(Message::GetNeighbourTable(question))
            .ok()?;
        let mut buffer = vec![0; BUFFER];
        // The table comes first, and each device's parameters after it.
        let first = messages(netlink.read(&mut buffer).ok()?).next()?;
        let table = NeighbourTableMessage::parse(first.payload).ok()?;
        let mut limit = None;
        let mut used = 0;
        for attribute in table.attributes {
            match attribute {
                NeighbourTableAttribute::Threshold3(most) => limit = Some(most),
                NeighbourTableAttribute::Config(config) => used = config.entries,
                _ => {}
            }
        }
        Some(limit?.saturating_sub(used) as usize)
    }
}
