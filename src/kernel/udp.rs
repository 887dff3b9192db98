//! The RIP port: one socket for all the interfaces of a VRF, with packet info and the hop limit.

use std::io::{self, IoSlice, IoSliceMut};
use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::num::NonZeroU32;
use std::os::fd::{AsFd, AsRawFd};
use std::task::Context;

use nix::libc;
use nix::sys::resource::{Resource, getrlimit, setrlimit};
use nix::sys::socket::{
    ControlMessage, ControlMessageOwned, MsgFlags, SockaddrStorage, recvmsg, sendmsg, setsockopt,
    sockopt,
};
use socket2::{Domain, Socket, Type};
use tokio::io::Interest;
use tokio::io::unix::AsyncFd;

use super::netlink::{enlarge, watch};
use crate::base::{Family, IfIndex};
use crate::wire::Envelope;

/// Holds a table of a million routes that arrives in one burst. Memory is used only while it waits.
const RECEIVE_BUFFER: usize = 64 << 20;
const SEND_BUFFER: usize = 8 << 20;

pub struct Port {
    family: Family,
    socket: AsyncFd<Socket>,
}

/// Control messages must be aligned like the words in them.
#[repr(align(8))]
struct Control([u8; 128]);

/// A socket on this port, or on any for 0. It may broadcast, and does not hear its own multicasts.
pub fn open_socket(family: Family, port: u16) -> io::Result<Socket> {
    let socket = unbound_socket(family)?;
    socket.bind(&SocketAddr::new(family.unspecified(), port).into())?;
    Ok(socket)
}

/// BFD sessions and VRFs need about two descriptors each, and the usual limit leaves no room for that.
pub(super) fn allow_descriptors() {
    const WANTED: libc::rlim_t = 1 << 16;
    if let Ok((soft, hard)) = getrlimit(Resource::RLIMIT_NOFILE) {
        // If this fails, whatever finds none left says so.
        _ = setrlimit(Resource::RLIMIT_NOFILE, soft.max(WANTED.min(hard)), hard);
    }
}

fn unbound_socket(family: Family) -> io::Result<Socket> {
    let socket = Socket::new(family.pick(Domain::IPV4, Domain::IPV6), Type::DGRAM, None)?;
    if family == Family::V6 {
        socket.set_only_v6(true)?;
        socket.set_multicast_loop_v6(false)?;
        socket.set_multicast_hops_v6(255)?;
        socket.set_unicast_hops_v6(255)?;
    } else {
        socket.set_broadcast(true)?;
        socket.set_multicast_loop_v4(false)?;
        // So that `ripsh query` passes TTL security. A router gives each datagram its own.
        socket.set_ttl_v4(255)?;
        socket.set_multicast_ttl_v4(255)?;
    }
    enlarge(socket.as_fd(), RECEIVE_BUFFER);
    Ok(socket)
}

impl Port {
    pub fn open(family: Family) -> io::Result<Port> {
        Port::with(family, open_socket(family, family.port())?)
    }

    /// The same port in a VRF. The two sockets allow it to be shared only for as long as that takes.
    pub fn open_in_vrf(&self, device: IfIndex) -> io::Result<Port> {
        let family = self.family;
        allow_descriptors();
        let socket = unbound_socket(family)?;
        // The option is the same for IPv6.
        socket.bind_device_by_index_v4(NonZeroU32::new(device))?;
        let share =
            |on| (self.socket.get_ref().set_reuse_address(on)).and(socket.set_reuse_address(on));
        let address = SocketAddr::new(family.unspecified(), family.port());
        let bound = share(true).and_then(|()| socket.bind(&address.into()));
        share(false).and(bound)?;
        Port::with(family, socket)
    }

    fn with(family: Family, socket: Socket) -> io::Result<Port> {
        socket.set_nonblocking(true)?;
        _ = setsockopt(&socket, sockopt::SndBufForce, &SEND_BUFFER)
            .or_else(|_| setsockopt(&socket, sockopt::SndBuf, &SEND_BUFFER));
        if family == Family::V6 {
            setsockopt(&socket, sockopt::Ipv6RecvPacketInfo, &true)?;
            setsockopt(&socket, sockopt::Ipv6RecvHopLimit, &true)?;
            socket.set_recv_tclass_v6(true)?;
        } else {
            setsockopt(&socket, sockopt::Ipv4PacketInfo, &true)?;
            setsockopt(&socket, sockopt::Ipv4RecvTtl, &true)?;
            socket.set_recv_tos_v4(true)?;
        }
        Ok(Port {
            family,
            socket: watch(socket)?,
        })
    }

    pub fn has_datagram(&self, context: &mut Context<'_>) -> bool {
        self.socket.poll_read_ready(context).is_ready()
    }

    /// Delivers the next datagram.
    pub fn receive(
        &self,
        buffer: &mut [u8],
        deliver: &mut dyn FnMut(&Envelope, &[u8]),
    ) -> io::Result<()> {
        let local = SocketAddr::new(self.family.unspecified(), self.family.port());
        let read = |socket: &Socket| receive(socket, local, buffer);
        let Received { envelope, length } = self.socket.try_io(Interest::READABLE, read)?;
        deliver(&envelope, &buffer[..length]);
        Ok(())
    }

    pub fn send(&self, envelope: &Envelope, datagram: &[u8]) -> io::Result<()> {
        send(self.socket.get_ref(), envelope, datagram)
    }
}

pub(super) struct Received {
    pub envelope: Envelope,
    pub length: usize,
}

/// Reads from a socket that is bound to `local`, and has asked for packet info and the hop limit.
pub(super) fn receive(
    socket: &Socket,
    local: SocketAddr,
    buffer: &mut [u8],
) -> io::Result<Received> {
    let mut control = Control([0; 128]);
    let mut slices = [IoSliceMut::new(buffer)];
    let message = recvmsg::<SockaddrStorage>(
        socket.as_raw_fd(),
        &mut slices,
        Some(&mut control.0),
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
        destination: local,
        hop_limit: 0,
        dscp: 0,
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
            ControlMessageOwned::Ipv6HopLimit(limit) | ControlMessageOwned::Ipv4Ttl(limit) => {
                envelope.hop_limit = limit as u8
            }
            ControlMessageOwned::Ipv6TClass(class) => envelope.dscp = class as u8 >> 2,
            ControlMessageOwned::Ipv4Tos(class) => envelope.dscp = class >> 2,
            _ => {}
        }
    }
    Ok(Received {
        envelope,
        length: message.bytes,
    })
}

pub(super) fn send(socket: &Socket, envelope: &Envelope, datagram: &[u8]) -> io::Result<()> {
    let to = SockaddrStorage::from(envelope.destination);
    let send = |control: &[ControlMessage<'_>]| {
        sendmsg(
            socket.as_raw_fd(),
            &[IoSlice::new(datagram)],
            control,
            MsgFlags::empty(),
            Some(&to),
        )
    };
    let limit = libc::c_int::from(envelope.hop_limit);
    let class = envelope.dscp << 2;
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
                ControlMessage::Ipv6TClass(&class.into()),
            ])
        }
        IpAddr::V4(source) => {
            let info = libc::in_pktinfo {
                ipi_ifindex: envelope.interface as libc::c_int,
                ipi_spec_dst: libc::in_addr {
                    s_addr: source.to_bits().to_be(),
                },
                ipi_addr: libc::in_addr { s_addr: 0 },
            };
            send(&[
                ControlMessage::Ipv4PacketInfo(&info),
                ControlMessage::Ipv4Ttl(&limit),
                ControlMessage::Ipv4Tos(&class),
            ])
        }
    }?;
    Ok(())
}
