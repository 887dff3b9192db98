//! One ICMP echo request and its answer, for `ping` and `traceroute`.

use std::io;
use std::net::{IpAddr, SocketAddr, SocketAddrV6};
use std::num::NonZeroU32;

use socket2::{Domain, Protocol, Socket, Type};
use tokio::net::UdpSocket;

use crate::base::Probe;
use crate::base::{Family, checksum, is_link_local};

/// An answer, and who it is from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Echo {
    Reply(IpAddr),
    TimeExceeded(IpAddr),
    Unreachable(IpAddr),
}

/// What follows an IP header.
fn payload(family: Family, packet: &[u8]) -> Option<&[u8]> {
    packet.get(family.pick(usize::from(packet.first()? & 15) * 4, 40)..)
}

/// A raw socket hears all ICMP. Ours has our token, or quotes the request that had it.
fn classify(family: Family, packet: &[u8], token: [u8; 4], from: IpAddr) -> Option<Echo> {
    let icmp = if family == Family::V4 {
        payload(family, packet)?
    } else {
        packet
    };
    let quoted = || payload(family, icmp.get(8..)?);
    let (answer, carrier) = match (family, icmp.first()?) {
        (Family::V4, 0) | (Family::V6, 129) => (Echo::Reply(from), icmp),
        (Family::V4, 11) | (Family::V6, 3) => (Echo::TimeExceeded(from), quoted()?),
        (Family::V4, 3) | (Family::V6, 1) => (Echo::Unreachable(from), quoted()?),
        _ => return None,
    };
    (carrier.get(4..8)? == token).then_some(answer)
}

pub async fn echo(probe: Probe, hop_limit: u8) -> io::Result<Echo> {
    let family = Family::of(probe.target);
    let socket = Socket::new(
        family.pick(Domain::IPV4, Domain::IPV6),
        Type::RAW,
        Some(family.pick(Protocol::ICMPV4, Protocol::ICMPV6)),
    )
    .map_err(|error| {
        if error.kind() == io::ErrorKind::PermissionDenied {
            io::Error::other("CAP_NET_RAW is missing")
        } else {
            error
        }
    })?;
    socket.set_nonblocking(true)?;
    if family == Family::V6 {
        socket.set_unicast_hops_v6(hop_limit.into())?;
        socket.bind_device_by_index_v6(NonZeroU32::new(probe.interface))?;
    } else {
        socket.set_ttl_v4(hop_limit.into())?;
        socket.bind_device_by_index_v4(NonZeroU32::new(probe.interface))?;
    }
    let scoped = |address: IpAddr| match address {
        IpAddr::V6(v6) if is_link_local(address) => {
            SocketAddrV6::new(v6, 0, 0, probe.interface).into()
        }
        _ => SocketAddr::new(address, 0),
    };
    probe
        .source
        .map_or(Ok(()), |source| socket.bind(&scoped(source).into()))?;
    let socket = UdpSocket::from_std(socket.into())?;
    let token = fastrand::u32(..).to_be_bytes();
    let mut request = [0; 64];
    request[0] = family.pick(8, 128);
    request[4..8].copy_from_slice(&token);
    // For IPv6 the kernel overwrites it.
    let sum = checksum(&request);
    request[2..4].copy_from_slice(&sum);
    socket.send_to(&request, scoped(probe.target)).await?;
    let mut packet = [0; 256];
    loop {
        let (length, from) = socket.recv_from(&mut packet).await?;
        if let Some(answer) = classify(family, &packet[..length], token, from.ip()) {
            return Ok(answer);
        }
    }
}
