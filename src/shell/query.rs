//! `ripsh query`: asking any RIP router for its routes (RFC 2080 section 2.4.1).

use std::collections::BTreeSet;
use std::io;
use std::net::{IpAddr, SocketAddr, SocketAddrV6, UdpSocket};
use std::str::FromStr;
use std::time::Duration;

use serde::Serialize;

use super::query_key::is_authentic;
use crate::base::{Family, Prefix, cause, is_link_local, limits};
use crate::kernel::open_socket;
use crate::show::{Style, View, grid};
use crate::wire::auth::Seal;
use crate::wire::{Builder, Command, Entry, Format, Message, Metric, Rte};

/// A table has no end mark, so it is taken to be whole after this much silence.
const QUIET: Duration = Duration::from_millis(400);

#[derive(Debug, thiserror::Error)]
pub enum AddressError {
    #[error("expected an IPv4 or IPv6 address")]
    Malformed,
    #[error("there is no interface {0}")]
    NoSuchInterface(String),
    #[error("name the interface, as in {0}%eth0")]
    NeedsInterface(IpAddr),
    #[error("only an IPv6 address takes an interface")]
    TakesNoInterface,
}

#[derive(Debug, thiserror::Error)]
pub enum QueryError {
    #[error("{} cannot carry {prefix}", .family.protocol())]
    WrongFamily { family: Family, prefix: Prefix },
    #[error("Cannot ask {address}: {}", cause(.error))]
    Socket { address: IpAddr, error: io::Error },
    #[error(
        "No answer from {0}. A router may ignore queries from off its links, or without authentication."
    )]
    Silence(IpAddr),
    #[error("Only RIP version 2 has authentication")]
    CannotAuthenticate,
    #[error("The answer from {0} was not made with this key")]
    NotAuthentic(IpAddr),
}

/// An address, with `%INTERFACE` if it is link-local or multicast.
#[derive(Clone, Copy, Debug)]
pub struct Router(SocketAddr);

impl FromStr for Router {
    type Err = AddressError;

    fn from_str(text: &str) -> Result<Router, AddressError> {
        let (address, zone) = text
            .split_once('%')
            .map_or((text, None), |(address, zone)| (address, Some(zone)));
        let address: IpAddr = address.parse().map_err(|_| AddressError::Malformed)?;
        let port = Family::of(address).port();
        match (address, zone) {
            (IpAddr::V6(v6), Some(zone)) => {
                let index = nix::net::if_::if_nametoindex(zone)
                    .ok()
                    .or(zone.parse().ok())
                    .ok_or_else(|| AddressError::NoSuchInterface(zone.into()))?;
                Ok(Router(SocketAddrV6::new(v6, port, 0, index).into()))
            }
            (IpAddr::V6(_), None) if is_link_local(address) || address.is_multicast() => {
                Err(AddressError::NeedsInterface(address))
            }
            (_, None) => Ok(Router(SocketAddr::new(address, port))),
            (_, Some(_)) => Err(AddressError::TakesNoInterface),
        }
    }
}

#[derive(Default, Serialize)]
struct Answers {
    routes: BTreeSet<Answer>,
    /// Some datagram has passed authentication, or none was asked for.
    #[serde(skip)]
    is_authentic: bool,
}

#[derive(Serialize, PartialEq, Eq, PartialOrd, Ord)]
#[serde(rename_all = "camelCase")]
struct Answer {
    from: IpAddr,
    prefix: Prefix,
    metric: u32,
    tag: u16,
    next_hop: Option<IpAddr>,
}

impl View for Answers {
    fn text(&self, style: Style, out: &mut String) {
        let row = |each: &Answer| {
            let next_hop = each
                .next_hop
                .map_or("-".into(), |next_hop| next_hop.to_string());
            [
                each.prefix.to_string(),
                each.metric.to_string(),
                each.tag.to_string(),
                next_hop,
                each.from.to_string(),
            ]
        };
        grid(
            style,
            out,
            ["Network", "Metric", "Tag", "Next hop", "From"],
            self.routes.iter().map(row),
        );
    }
}

fn requests(format: &Format, prefixes: &[Prefix]) -> Vec<Vec<u8>> {
    let mut all = vec![Vec::new(); prefixes.len().div_ceil(format.capacity()).max(1)];
    Builder::control(&mut all[0], format, Command::Request);
    for (out, some) in all.iter_mut().zip(prefixes.chunks(format.capacity())) {
        let mut datagram = Builder::new(out, format, Command::Request);
        // Alone and with an infinite metric, the default route would mean the whole table.
        let metric = |prefix: &Prefix| {
            if prefix.is_default() {
                Metric::ONE
            } else {
                Metric::INFINITY
            }
        };
        some.iter().for_each(|prefix| {
            _ = datagram.push(Entry::from(Rte {
                prefix: *prefix,
                metric: metric(prefix),
                tag: 0,
                next_hop: None,
            }))
        });
        datagram.finish();
    }
    all
}

fn ask(
    to: SocketAddr,
    format: &Format,
    prefixes: &[Prefix],
    patience: Duration,
) -> io::Result<Option<Answers>> {
    let socket = UdpSocket::from(open_socket(format.family, 0)?);
    requests(format, prefixes)
        .iter()
        .try_for_each(|request| socket.send_to(request, to).map(drop))?;
    socket.set_read_timeout(Some(patience))?;
    let mut buffer = vec![0; 1 << 16];
    let mut answers = None;
    while let Ok((length, from)) = socket.recv_from(&mut buffer) {
        let message = Message::decode(format.family, &buffer[..length]).ok();
        let Some(message) = message
            .filter(|message| from.port() == to.port() && message.command == Command::Response)
        else {
            continue;
        };
        let answers: &mut Answers = answers.get_or_insert_default();
        if (format.seal.as_ref()).is_some_and(|seal| !is_authentic(seal, message.proof)) {
            continue;
        }
        answers.is_authentic = true;
        let routes = &mut answers.routes;
        for entry in message.entries() {
            let asked = prefixes.iter().copied().find(|prefix| {
                format.version == 1
                    && format.family == Family::V4
                    && prefix.address() == entry.address
            });
            let prefix = asked.or(entry.prefix(|_| None).ok());
            routes.extend(prefix.map(|prefix| Answer {
                from: from.ip(),
                prefix,
                metric: entry.metric,
                tag: entry.tag,
                next_hop: entry.next_hop,
            }));
        }
        if routes.len() > limits::PREFIXES as usize {
            break;
        }
        socket.set_read_timeout(Some(QUIET.min(patience)))?;
    }
    Ok(answers)
}

/// Returns the answer, ready to be printed.
pub fn run(
    Router(to): Router,
    prefixes: &[Prefix],
    version: u8,
    seal: Option<Seal>,
    patience: Duration,
    json: bool,
) -> Result<String, QueryError> {
    let address = to.ip();
    let family = Family::of(address);
    if let Some(&prefix) = prefixes.iter().find(|prefix| prefix.family() != family) {
        return Err(QueryError::WrongFamily { family, prefix });
    }
    let format = Format {
        family,
        version: family.pick(version, 1),
        mtu: 0,
        seal,
    };
    if format.seal.is_some() && format.version != 2 {
        return Err(QueryError::CannotAuthenticate);
    }
    let answers = ask(to, &format, prefixes, patience)
        .map_err(|error| QueryError::Socket { address, error })?
        .ok_or(QueryError::Silence(address))?;
    if !answers.is_authentic {
        return Err(QueryError::NotAuthentic(address));
    }
    Ok(answers.render(Style { json, width: None }))
}
