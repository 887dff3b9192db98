//! `ifconfig`, `route` and `brctl`.

use ipnet::IpNet;

use super::iproute::route_prefix;
use super::stack::{Clash, Device, Kind, NextHop, Route, Stack, Target};
use super::words::{self, Fault, Words};
use crate::base::{Family, Prefix};
use crate::lab::read::error::Place;

/// What ifconfig changes on an interface: its first IPv4 address.
fn take_primary(device: &mut Device) -> Option<IpNet> {
    let mut addresses = device.addresses.iter();
    let at = addresses.position(|each| each.net.addr().is_ipv4())?;
    Some(device.addresses.remove(at).net)
}

pub fn ifconfig(stack: &mut Stack, arguments: &[String]) -> Result<(), Fault> {
    let mut words = Words::new(arguments);
    let Some(name) = words.find(|word| !word.starts_with('-')) else {
        return Ok(());
    };
    let is_alias = name.contains(':');
    let device = stack.device(name)?;
    let mut address = None;
    let mut length = None;
    let mut peer = None;
    let mut is_up = None;
    // Like ifconfig, this keeps what came before a word that it does not know.
    let mut read = || {
        while let Some(word) = words.next() {
            match word {
                "up" | "down" => is_up = Some(word == "up"),
                "netmask" => length = Some(words::prefix_length(words.word()?)?),
                "pointopoint" | "dstaddr" => peer = Some(words.value()?),
                "add" => device.add_address(words::classful_net(words.word()?)?, None)?,
                "del" => device.remove_address(words::net(words.word()?)?.addr()),
                "mtu" => device.set_mtu(words.value()?)?,
                "hw" if words.word()? == "ether" => device.mac = Some(words::mac(words.word()?)?),
                "broadcast" | "txqueuelen" => words.ignore()?,
                "inet" | "inet6" | "promisc" | "-promisc" | "multicast" | "allmulti" | "arp" => {}
                "0" => address = Some(words::net("0.0.0.0")?),
                _ => address = Some(words::classful_net(word)?),
            }
        }
        Ok(())
    };
    let outcome = read();
    if !is_alias {
        device.is_up = is_up.unwrap_or(device.is_up || address.is_some());
    }
    let is_ipv6 = address.is_some_and(|net| net.addr().is_ipv6());
    if !is_alias && !is_ipv6 && (address.is_some() || length.is_some()) {
        address = address.or(take_primary(device));
    }
    if let Some(net) = address.filter(|net| !net.addr().is_unspecified()) {
        let length = length.or(peer.and(Some(32))).unwrap_or(net.prefix_len());
        device.add_address(words::with_length(net.addr(), length)?, peer)?;
    }
    outcome
}

pub fn route(stack: &mut Stack, arguments: &[String], place: &Place) -> Result<(), Fault> {
    let mut words = Words::new(arguments);
    let mut family = None;
    let mut verb = None;
    let mut is_net = false;
    let mut destination = None;
    let mut length = None;
    let mut metric = None;
    let mut rejects = false;
    let mut hop = NextHop::default();
    while let Some(word) = words.next() {
        match word {
            "-6" | "--inet6" | "inet6" => family = Some(Family::V6),
            "-n" | "-v" | "-e" | "-4" | "-A" | "inet" | "-host" => {}
            "add" | "del" | "delete" if verb.is_none() => verb = Some(word),
            "-net" => is_net = true,
            "netmask" => length = Some(words::prefix_length(words.word()?)?),
            "gw" | "gateway" => hop.gateway = Some(words.value()?),
            "dev" | "device" => hop.device = Some(words.word()?.into()),
            "metric" => metric = Some(words.value()?),
            "reject" => rejects = true,
            "mss" | "window" | "irtt" => words.ignore()?,
            _ if destination.is_none() => destination = Some(word),
            _ if hop.device.is_none() && words.peek().is_none() => hop.device = Some(word.into()),
            _ => return Err(Fault::NotUnderstood),
        }
    }
    let (verb, destination) = match (verb, destination) {
        (None, None) => return Ok(()),
        (Some(verb), Some(destination)) => (verb, destination),
        _ => return Err(Fault::NotUnderstood),
    };
    let prefix = match destination {
        "default" => {
            let family = family.or(hop.gateway.map(Family::of));
            Prefix::default_route(family.unwrap_or(Family::V4))
        }
        "0.0.0.0" if length.is_none() => Prefix::default_route(Family::V4),
        word => {
            let read = if is_net {
                words::classful_net
            } else {
                words::net
            };
            let net = read(word)?;
            let length = length.unwrap_or(net.prefix_len());
            route_prefix(words::with_length(net.addr(), length)?)?
        }
    };
    if verb != "add" {
        stack.remove_route(prefix, metric);
        return Ok(());
    }
    hop.gateway = hop.gateway.filter(|gateway| !gateway.is_unspecified());
    let route = Route {
        prefix,
        target: if rejects {
            Target::Reject
        } else {
            Target::Hops(vec![hop])
        },
        metric,
        place: place.clone(),
    };
    // Linux puts a second such route before the first.
    stack.add_route(route, Clash::Replace)
}

pub fn brctl(stack: &mut Stack, arguments: &[String]) -> Result<(), Fault> {
    let mut words = Words::new(arguments);
    match words.word()? {
        "addbr" => stack.add_device(words.word()?, Kind::Bridge),
        "addif" => {
            let bridge = words.word()?;
            words.try_for_each(|port| stack.enslave(port, bridge))
        }
        "delbr" | "delif" => Err(Fault::NotUnderstood),
        // The rest tune the spanning tree, and bridged wires become one LAN, which needs none.
        _ => Ok(()),
    }
}
