//! The RIP port: one socket for all interfaces, with packet info and the hop limit.

use std::collections::BTreeSet;
use std::io::{self, IoSlice, IoSliceMut};
use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::os::fd::{AsFd, AsRawFd};

use nix::libc;
use nix::sys::socket::{
    ControlMessage, ControlMessageOwned, MsgFlags, SockaddrStorage, recvmsg, sendmsg, setsockopt,
    sockopt,
};
use socket2::{Domain, InterfaceIndexOrAddress, Socket, Type};
use tokio::io::Interest;
use tokio::io::unix::AsyncFd;

use crate::base::{Family, IfIndex};
use crate::wire::Envelope;

/// Holds a table of a million routes that arrives in one burst. Memory is used only while it waits.
const RECEIVE_BUFFER: usize = 64 << 20;
const SEND_BUFFER: usize = 8 << 20;
/// A socket may join only 20 IPv4 groups by default, so further sockets hold the memberships.
const GROUPS_PER_SOCKET: usize = 16;

pub struct Port {
    family: Family,
    pub socket: AsyncFd<Socket>,
    members: Vec<(Socket, BTreeSet<IfIndex>)>,
}

fn udp(family: Family) -> io::Result<Socket> {
    Socket::new(family.pick(Domain::IPV4, Domain::IPV6), Type::DGRAM, None)
}

/// A socket on this port, or on any for 0. It may broadcast, and does not hear its own multicasts.
pub fn open_socket(family: Family, port: u16) -> io::Result<Socket> {
    let socket = udp(family)?;
    if family == Family::V6 {
        socket.set_only_v6(true)?;
        socket.set_multicast_loop_v6(false)?;
        socket.set_multicast_hops_v6(255)?;
        socket.set_unicast_hops_v6(255)?;
    } else {
        socket.set_broadcast(true)?;
        socket.set_multicast_loop_v4(false)?;
    }
    super::netlink::enlarge(socket.as_fd(), RECEIVE_BUFFER);
    socket.bind(&SocketAddr::new(family.unspecified(), port).into())?;
    Ok(socket)
}

fn membership(family: Family, socket: &Socket, index: IfIndex, join: bool) -> io::Result<()> {
    match (family.group(), join) {
        (IpAddr::V4(group), true) => {
            socket.join_multicast_v4_n(&group, &InterfaceIndexOrAddress::Index(index))
        }
        (IpAddr::V4(group), false) => {
            socket.leave_multicast_v4_n(&group, &InterfaceIndexOrAddress::Index(index))
        }
        (IpAddr::V6(group), true) => socket.join_multicast_v6(&group, index),
        (IpAddr::V6(group), false) => socket.leave_multicast_v6(&group, index),
    }
}

impl Port {
    pub fn open(family: Family) -> io::Result<Port> {
        const NETWORK_CONTROL: u32 = 0xc0;
        let socket = open_socket(family, family.port())?;
        socket.set_nonblocking(true)?;
        _ = setsockopt(&socket, sockopt::SndBufForce, &SEND_BUFFER)
            .or_else(|_| setsockopt(&socket, sockopt::SndBuf, &SEND_BUFFER));
        if family == Family::V6 {
            setsockopt(&socket, sockopt::Ipv6RecvPacketInfo, &true)?;
            setsockopt(&socket, sockopt::Ipv6RecvHopLimit, &true)?;
            socket.set_tclass_v6(NETWORK_CONTROL)?;
        } else {
            setsockopt(&socket, sockopt::Ipv4PacketInfo, &true)?;
            setsockopt(&socket, sockopt::Ipv4RecvTtl, &true)?;
            socket.set_tos_v4(NETWORK_CONTROL)?;
        }
        Ok(Port {
            family,
            socket: super::watch(socket)?,
            members: Vec::new(),
        })
    }

    pub fn join(&mut self, wanted: &BTreeSet<IfIndex>) -> Vec<(IfIndex, io::Error)> {
        let mut missing = wanted.clone();
        for (socket, joined) in &mut self.members {
            joined.retain(|index| {
                let stays = missing.remove(index);
                if !stays {
                    _ = membership(self.family, socket, *index, false);
                }
                stays
            });
        }
        missing
            .into_iter()
            .filter_map(|index| Some((index, self.join_one(index).err()?)))
            .collect()
    }

    fn join_one(&mut self, index: IfIndex) -> io::Result<()> {
        let at = self
            .members
            .iter()
            .position(|(_, joined)| joined.len() < GROUPS_PER_SOCKET)
            .unwrap_or(self.members.len());
        if at == self.members.len() {
            self.members.push((udp(self.family)?, BTreeSet::new()));
        }
        let (socket, joined) = &mut self.members[at];
        membership(self.family, socket, index, true).map(|()| _ = joined.insert(index))
    }

    /// The next datagram's envelope and length.
    pub fn receive(&self, buffer: &mut [u8], control: &mut [u8]) -> io::Result<(Envelope, usize)> {
        let mut slices = [IoSliceMut::new(buffer)];
        let read = |socket: &Socket| {
            let message = recvmsg::<SockaddrStorage>(
                socket.as_raw_fd(),
                &mut slices,
                Some(control),
                MsgFlags::empty(),
            )?;
            let from = message.address.as_ref().ok_or(io::ErrorKind::InvalidData)?;
            let v6 = from
                .as_sockaddr_in6()
                .map(|from| SocketAddr::from((from.ip(), from.port())));
            let source = v6
                .or(from
                    .as_sockaddr_in()
                    .map(|from| (from.ip(), from.port()).into()))
                .ok_or(io::ErrorKind::InvalidData)?;
            let mut envelope = Envelope {
                interface: 0,
                source,
                destination: SocketAddr::new(self.family.unspecified(), self.family.port()),
                hop_limit: 0,
            };
            for item in message.cmsgs()? {
                match item {
                    ControlMessageOwned::Ipv6PacketInfo(info) => {
                        envelope.interface = info.ipi6_ifindex;
                        envelope.destination.set_ip(info.ipi6_addr.s6_addr.into());
                    }
                    ControlMessageOwned::Ipv4PacketInfo(info) => {
                        envelope.interface = info.ipi_ifindex as IfIndex;
                        envelope
                            .destination
                            .set_ip(Ipv4Addr::from(u32::from_be(info.ipi_addr.s_addr)).into());
                    }
                    ControlMessageOwned::Ipv6HopLimit(limit)
                    | ControlMessageOwned::Ipv4Ttl(limit) => envelope.hop_limit = limit as u8,
                    _ => {}
                }
            }
            Ok((envelope, message.bytes))
        };
        self.socket.try_io(Interest::READABLE, read)
    }

    pub fn send(&self, envelope: &Envelope, datagram: &[u8]) -> io::Result<()> {
        let to = SockaddrStorage::from(envelope.destination);
        let send = |control: &[ControlMessage<'_>]| {
            sendmsg(
                self.socket.as_raw_fd(),
                &[IoSlice::new(datagram)],
                control,
                MsgFlags::empty(),
                Some(&to),
            )
        };
        let limit = libc::c_int::from(envelope.hop_limit);
        match envelope.source.ip() {
            IpAddr::V6(source) => {
                let info = libc::in6_pktinfo {
                    ipi6_addr: libc::in6_addr {
                        s6_addr: source.octets(),
                    },
                    ipi6_ifindex: envelope.interface,
                };
                send(&[
                    ControlMessage::Ipv6PacketInfo(&info),
                    ControlMessage::Ipv6HopLimit(&limit),
                ])
            }
            IpAddr::V4(source) => {
                let (ipi_spec_dst, ipi_addr) = (
                    libc::in_addr {
                        s_addr: source.to_bits().to_be(),
                    },
                    libc::in_addr { s_addr: 0 },
                );
                let info = libc::in_pktinfo {
                    ipi_ifindex: envelope.interface as libc::c_int,
                    ipi_spec_dst,
                    ipi_addr,
                };
                send(&[
                    ControlMessage::Ipv4PacketInfo(&info),
                    ControlMessage::Ipv4Ttl(&limit),
                ])
            }
        }?;
        Ok(())
    }
}
