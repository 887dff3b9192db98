//! A scripted neighbor, with a codec of its own, so that it shares no fault with the product.

use std::collections::BTreeMap;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, SocketAddrV6, UdpSocket};
use std::time::Duration;

use nix::sys::socket::{setsockopt, sockopt};
use socket2::{Domain, Socket, Type};

use super::net::Host;

pub struct Peer {
    socket: UdpSocket,
    group: SocketAddr,
    pub host: Host,
}

/// A prefix, its metric and its tag.
pub type Offer = (String, u8, u16);

fn encode((prefix, metric, tag): &Offer) -> Vec<u8> {
    let (address, length) = prefix.split_once('/').unwrap();
    let length: u8 = length.parse().unwrap();
    match address.parse().unwrap() {
        IpAddr::V6(v6) => [&v6.octets()[..], &tag.to_be_bytes(), &[length, *metric]].concat(),
        IpAddr::V4(v4) => {
            let mask = !u32::MAX.checked_shr(length.into()).unwrap_or(0);
            [
                &[0, 2][..],
                &tag.to_be_bytes(),
                &v4.octets(),
                &mask.to_be_bytes(),
                &[0; 7],
                &[*metric],
            ]
            .concat()
        }
    }
}

impl Peer {
    /// At the far end of link `k`.
    pub fn new(host: Host, k: u32, v6: bool) -> Peer {
        let socket = host
            .inside(|| {
                Socket::new(
                    if v6 { Domain::IPV6 } else { Domain::IPV4 },
                    Type::DGRAM,
                    None,
                )
            })
            .unwrap();
        setsockopt(&socket, sockopt::RcvBufForce, &(256 << 20)).unwrap();
        let (group, any): (SocketAddr, IpAddr) = if v6 {
            let group = "ff02::9".parse().unwrap();
            socket
                .set_only_v6(true)
                .and(socket.set_multicast_hops_v6(255))
                .and(socket.set_multicast_loop_v6(false))
                .unwrap();
            socket.join_multicast_v6(&group, 2000 + k).unwrap();
            (
                SocketAddrV6::new(group, 521, 0, 2000 + k).into(),
                Ipv6Addr::UNSPECIFIED.into(),
            )
        } else {
            let group = Ipv4Addr::new(224, 0, 0, 9);
            let ours = Ipv4Addr::new(10, 0, k as u8, 2);
            socket
                .set_multicast_if_v4(&ours)
                .and(socket.set_multicast_loop_v4(false))
                .and(socket.join_multicast_v4(&group, &ours))
                .unwrap();
            ((group, 520).into(), Ipv4Addr::UNSPECIFIED.into())
        };
        socket
            .bind(&SocketAddr::new(any, group.port()).into())
            .unwrap();
        Peer {
            socket: socket.into(),
            group,
            host,
        }
    }

    fn header(&self, command: u8) -> Vec<u8> {
        vec![command, if self.group.is_ipv6() { 1 } else { 2 }, 0, 0]
    }

    pub fn responses(&self, offers: &[Offer]) -> Vec<Vec<u8>> {
        let full = offers.chunks(if self.group.is_ipv6() { 72 } else { 25 });
        full.map(|some| {
            self.header(2)
                .into_iter()
                .chain(some.iter().flat_map(encode))
                .collect()
        })
        .collect()
    }

    pub fn send(&self, datagram: &[u8]) {
        // The link may be down, which is the router's business to notice.
        _ = self.socket.send_to(datagram, self.group);
    }

    pub fn offer(&self, offers: &[(&str, u8, u16)]) {
        let offers: Vec<Offer> = offers
            .iter()
            .map(|(prefix, metric, tag)| (prefix.to_string(), *metric, *tag))
            .collect();
        self.responses(&offers)
            .iter()
            .for_each(|datagram| self.send(datagram));
    }

    /// All that arrives until it has been quiet for a while.
    pub fn listen(&self, quiet: Duration) -> Vec<Vec<u8>> {
        self.socket
            .set_read_timeout(Some(quiet.max(Duration::from_micros(1))))
            .and(self.socket.set_nonblocking(quiet.is_zero()))
            .unwrap();
        let mut buffer = [0; 2000];
        let heard = std::iter::from_fn(|| {
            self.socket
                .recv(&mut buffer)
                .ok()
                .map(|length| buffer[..length].to_vec())
        })
        .collect();
        self.socket.set_nonblocking(false).unwrap();
        heard
    }

    /// The last word on each prefix, as "metric M tag T [via NEXTHOP]".
    pub fn heard(&self, quiet: Duration) -> BTreeMap<String, String> {
        let mut table = BTreeMap::new();
        for datagram in self
            .listen(quiet)
            .iter()
            .filter(|datagram| datagram[0] == 2)
        {
            let mut next_hop: IpAddr = Ipv6Addr::UNSPECIFIED.into();
            for entry in datagram[4..].as_chunks::<20>().0 {
                let v4 = |at: usize| Ipv4Addr::from(*entry[at..].first_chunk::<4>().unwrap());
                let v6 = Ipv6Addr::from(*entry.first_chunk::<16>().unwrap());
                let (prefix, tag) = match (self.group.is_ipv6(), entry[19]) {
                    (true, 0xff) => {
                        next_hop = v6.into();
                        continue;
                    }
                    (true, _) => (format!("{v6}/{}", entry[18]), [entry[16], entry[17]]),
                    (false, _) => {
                        next_hop = v4(12).into();
                        (
                            format!("{}/{}", v4(4), v4(8).to_bits().count_ones()),
                            [entry[2], entry[3]],
                        )
                    }
                };
                let via = if next_hop.is_unspecified() {
                    String::new()
                } else {
                    format!(" via {next_hop}")
                };
                table.insert(
                    prefix,
                    format!("metric {} tag {}{via}", entry[19], u16::from_be_bytes(tag)),
                );
            }
        }
        table
    }

    /// Asks for the whole table.
    pub fn table(&self) -> BTreeMap<String, String> {
        self.listen(Duration::ZERO);
        self.send(&[self.header(1), vec![0; 19], vec![16]].concat());
        self.heard(Duration::from_millis(150))
    }
}

/// Different prefixes, in no order, the same on every run.
pub fn prefixes(count: usize, v6: bool) -> Vec<Offer> {
    let prefix = |n: u32| match v6 {
        true => format!("2001:db8:{:x}:{:x}::/64", 0x1000 + (n >> 16), n & 0xffff),
        false => format!("{}/24", Ipv4Addr::from((16 << 24) + (n << 8))),
    };
    (0..count as u32)
        .map(|n| (prefix(n.wrapping_mul(0x9e37_79b1) % (1 << 22)), 1, 0))
        .collect()
}
