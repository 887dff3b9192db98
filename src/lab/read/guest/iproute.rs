//! `ip address`, `ip link` and `ip route`, as ip(8) reads them.

use ipnet::IpNet;

use super::stack::{Clash, Kind, NextHop, Route, Stack, Target};
use super::words::{self, Fault, Words};
use crate::base::{Family, Prefix};
use crate::lab::read::error::Place;

const OBJECTS: [&str; 6] = ["address", "route", "rule", "neighbour", "link", "tunnel"];

/// The first of `choices` that `word` abbreviates, which is how `ip` matches.
fn expand(word: &str, choices: &[&'static str]) -> Result<&'static str, Fault> {
    let found = choices.iter().find(|choice| choice.starts_with(word));
    found.copied().ok_or(Fault::NotUnderstood)
}

pub fn ip(stack: &mut Stack, arguments: &[String], place: &Place) -> Result<(), Fault> {
    let mut words = Words::new(arguments);
    let mut family = None;
    let object = loop {
        match words.word()? {
            "-4" => family = Some(Family::V4),
            "-6" => family = Some(Family::V6),
            "-f" | "-family" if words.word()? == "inet6" => family = Some(Family::V6),
            "-n" | "-netns" | "-b" | "-batch" => return Err(Fault::NotUnderstood),
            option if option.starts_with('-') => {}
            object => break expand(object, &OBJECTS)?,
        }
    };
    let verb = words.next().unwrap_or("show");
    if ["show", "sh", "list", "ls", "get"].contains(&verb) {
        return Ok(());
    }
    match object {
        "address" => address(stack, verb, words, family),
        "route" => route(stack, verb, words, family, place),
        "link" if "add".starts_with(verb) => add_link(stack, words),
        "link" if "set".starts_with(verb) => set_link(stack, words),
        "tunnel" if verb == "add" => {
            stack.omit(words.find(|word| *word != "name").unwrap_or_default());
            Err(Fault::OtherKind)
        }
        "neighbour" if verb == "flush" => Ok(()),
        _ => Err(Fault::NotUnderstood),
    }
}

fn address(
    stack: &mut Stack,
    verb: &str,
    mut words: Words<'_>,
    family: Option<Family>,
) -> Result<(), Fault> {
    let verb = expand(verb, &["add", "change", "replace", "delete", "flush"])?;
    let mut local: Option<IpNet> = None;
    let mut peer: Option<IpNet> = None;
    let mut device = None;
    while let Some(word) = words.next() {
        match word {
            "dev" => device = Some(words.word()?),
            "peer" | "remote" => peer = Some(words::net(words.word()?)?),
            "brd" | "broadcast" | "label" | "scope" | "valid_lft" | "preferred_lft" => {
                words.ignore()?;
            }
            "local" | "nodad" => {}
            name if verb == "flush" && device.is_none() => device = Some(name),
            net if local.is_none() => local = Some(words::net(net)?),
            _ => return Err(Fault::NotUnderstood),
        }
    }
    let device = stack.device(device.ok_or(Fault::NotUnderstood)?)?;
    match (verb, local) {
        ("flush", _) => {
            let stays = |net| family.is_some_and(|family| family != words::family_of(net));
            device.addresses.retain(|each| stays(each.net));
        }
        ("delete", Some(local)) => device.remove_address(local.addr()),
        (_, Some(local)) => {
            let net = words::with_length(local.addr(), peer.unwrap_or(local).prefix_len())?;
            device.add_address(net, peer.map(|peer| peer.addr()))?;
        }
        (_, None) => return Err(Fault::NotUnderstood),
    }
    Ok(())
}

fn add_link(stack: &mut Stack, mut words: Words<'_>) -> Result<(), Fault> {
    if words.peek() == Some("link") {
        words.nth(1);
    }
    let kind = words.clone().skip_while(|word| *word != "type").nth(1);
    let named = words
        .clone()
        .skip_while(|word| !["dev", "name"].contains(word))
        .nth(1);
    let name = match words.peek() {
        Some("dev" | "name" | "type") => named,
        first => first,
    };
    let name = name.ok_or(Fault::NotUnderstood)?;
    match kind {
        Some("dummy") => stack.add_device(name, Kind::Dummy)?,
        Some("bridge") => stack.add_device(name, Kind::Bridge)?,
        _ => {
            stack.omit(name);
            return Err(Fault::OtherKind);
        }
    }
    set_link(stack, words)
}

fn set_link(stack: &mut Stack, mut words: Words<'_>) -> Result<(), Fault> {
    if words.clone().eq(["group", "default", "up"]) {
        for device in stack.devices_mut() {
            device.is_up = true;
        }
        return Ok(());
    }
    let mut name = None;
    let mut is_up = None;
    let mut mtu = None;
    let mut mac = None;
    let mut master = None;
    let mut new_name = None;
    while let Some(word) = words.next() {
        match word {
            "up" | "down" => is_up = Some(word == "up"),
            "mtu" => mtu = Some(words.value()?),
            "address" | "addr" => mac = Some(words::mac(words.word()?)?),
            "master" => master = Some(words.word()?),
            "type" | "promisc" | "multicast" | "allmulticast" | "txqueuelen" | "txqlen"
            | "alias" | "stp_state" | "forward_delay" | "ageing_time" | "addrgenmode" => {
                words.ignore()?;
            }
            "arp" if words.word()? == "on" => {}
            "dev" | "name" if name.is_none() => name = Some(words.word()?),
            "name" => new_name = Some(words.word()?),
            _ => match name {
                None => name = Some(word),
                Some(name) => return stack.device(name).and(Err(Fault::NotUnderstood)),
            },
        }
    }
    let name = name.ok_or(Fault::NotUnderstood)?;
    if let Some(master) = master {
        stack.enslave(name, master)?;
    }
    let device = stack.device(name)?;
    device.is_up = is_up.unwrap_or(device.is_up);
    device.mac = mac.or(device.mac);
    mtu.map_or(Ok(()), |mtu| device.set_mtu(mtu))?;
    new_name.map_or(Ok(()), |new| stack.rename(name, new))
}

fn route(
    stack: &mut Stack,
    verb: &str,
    mut words: Words<'_>,
    family: Option<Family>,
    place: &Place,
) -> Result<(), Fault> {
    let verbs = ["add", "change", "replace", "prepend", "append", "delete"];
    if verb == "flush" && words.peek() == Some("cache") {
        return Ok(());
    }
    let verb = expand(verb, &verbs)?;
    let mut destination = None;
    let mut discard = None;
    let mut metric = None;
    let mut hops = Vec::new();
    let mut hop = NextHop::default();
    while let Some(word) = words.next() {
        match word {
            "via" => hop.gateway = Some(words.value()?),
            "dev" | "oif" => hop.device = Some(words.word()?.into()),
            "onlink" => hop.onlink = true,
            "nexthop" => hops.push(std::mem::take(&mut hop)),
            "metric" | "priority" | "preference" => metric = Some(words.value()?),
            "blackhole" => discard = Some(Target::Blackhole),
            "unreachable" | "prohibit" => discard = Some(Target::Reject),
            "table" if words.word()? == "main" => {}
            "src" | "proto" | "protocol" | "scope" | "weight" | "mtu" | "pref" => words.ignore()?,
            "to" | "unicast" => {}
            _ if destination.is_none() && word != "table" => destination = Some(word),
            _ => return Err(Fault::NotUnderstood),
        }
    }
    hops.push(hop);
    if hops.len() > 1 {
        hops.retain(|hop| *hop != NextHop::default());
    }
    let prefix = match destination.ok_or(Fault::NotUnderstood)? {
        "default" | "0/0" => {
            let gateway = hops.iter().find_map(|hop| hop.gateway);
            Prefix::default_route(family.or(gateway.map(Family::of)).unwrap_or(Family::V4))
        }
        word => route_prefix(words::net(word)?)?,
    };
    let clash = match verb {
        "delete" => {
            stack.remove_route(prefix, metric);
            return Ok(());
        }
        "add" => Clash::Refuse,
        "append" => Clash::KeepOld,
        _ => Clash::Replace,
    };
    let route = Route {
        prefix,
        target: discard.unwrap_or(Target::Hops(hops)),
        metric,
        place: place.clone(),
    };
    stack.add_route(route, clash)
}

/// Linux clears the host bits of an IPv6 route, and refuses those of an IPv4 route.
pub fn route_prefix(net: IpNet) -> Result<Prefix, Fault> {
    if net.addr().is_ipv4() && net.trunc() != net {
        Err(Fault::HostBits)
    } else {
        Ok(net.into())
    }
}
