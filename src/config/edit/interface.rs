//! The `interface` stanza.

use std::net::IpAddr;

use ipnet::IpNet;

use super::context::{Edit, Outcome, Topic, advertisable, timers, toggle, update};
use super::error::EditError;
use crate::base::{Assignment, IosName, Weight};
use crate::config::handlers::handlers;
use crate::config::mode::Mode;
use crate::grammar::Call;
use crate::rip::keys::{AuthMode, KeySource};
use crate::rip::settings::{
    InterfaceDefault, InterfaceSettings, SplitHorizon, TtlSecurity, Versions,
};
use crate::wire::auth::Secret;
use crate::wire::{Metric, NETWORK_CONTROL};

pub const HANDLERS: Topic = handlers![
    interface,
    description,
    address,
    shutdown,
    link_detect,
    split_horizon,
    cost,
    interface_default,
    summary_address,
    interface_timers,
    triggered,
    interface_version,
    v2_broadcast,
    ttl_security,
    dscp,
    ecmp_weight,
    auth_mode,
    auth_string,
    auth_key_chain,
    replay_check,
];

/// Changes the protocol's settings for the interface whose stanza is open.
fn rip<T>(
    edit: &mut Edit<'_>,
    call: &Call<'_>,
    change: impl FnOnce(&mut InterfaceSettings) -> T,
) -> Result<T, EditError> {
    let name = edit.interface_name()?;
    let interfaces = &mut edit.config.routing.families[call.family()].interfaces;
    Ok(update(interfaces, name, change))
}

fn interface(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    let mut name: String = call.need("interface")?;
    let config = &mut *edit.config;
    // Whoever types `lo0` on a router that has `Loopback0` means that.
    if edit.is_typed && !config.links.contains_key(&name) {
        let is_meant =
            |full: &String| config.links.contains_key(full) && IosName::same(full, &name);
        let full = IosName::parse(&name).map(|ios| ios.to_string());
        name = full.filter(is_meant).unwrap_or(name);
    }
    if call.no() {
        config.links.remove(&name);
        config.ignore_carrier.remove(&name);
        for family in config.routing.families.iter_mut() {
            family.interfaces.remove(&name);
        }
    } else {
        config.links.entry(name.clone()).or_default();
        edit.mode = Mode::Interface(name);
    }
    Ok(())
}

fn description(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    edit.link()?.description = call.value("text");
    Ok(())
}

fn assignment(call: &Call<'_>) -> Result<Assignment, EditError> {
    let is_unicast = |address: IpAddr| !address.is_multicast() && !address.is_unspecified();
    let text: String = call.need("prefix")?;
    let far = text
        .split_once('/')
        .and_then(|(address, length)| IpNet::new(address.parse().ok()?, length.parse().ok()?).ok())
        .filter(|net| is_unicast(net.addr()))
        .ok_or(EditError::BadAddress(text))?;
    let local = call.get("local").unwrap_or(far.addr());
    let net = IpNet::new(local, far.prefix_len())
        .ok()
        .filter(|_| is_unicast(local))
        .ok_or_else(|| EditError::BadAddress(local.to_string()))?;
    if call.text("label").is_some_and(|label| label.len() > 15) {
        return Err(EditError::LongLabel);
    }
    Ok(Assignment {
        net,
        peer: Some(far.addr()).filter(|peer| *peer != local),
        label: call.get("label"),
    })
}

fn address(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    let new = assignment(call)?;
    let addresses = &mut edit.link()?.addresses;
    let unlabelled = Assignment {
        label: None,
        ..new.clone()
    };
    let old = addresses.get_next(&unlabelled);
    if let Some(old) = old.filter(|old| old.address() == new.address()).cloned() {
        addresses.remove(&old);
    }
    toggle(addresses, new, call);
    Ok(())
}

fn shutdown(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    let name = edit.interface_name()?;
    edit.link()?.shutdown = !call.no();
    if call.no() {
        edit.raised.insert(name);
    } else {
        edit.raised.remove(&name);
    }
    Ok(())
}

fn link_detect(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    let name = edit.interface_name()?;
    if call.no() {
        edit.config.ignore_carrier.insert(name);
    } else {
        edit.config.ignore_carrier.remove(&name);
    }
    Ok(())
}

fn split_horizon(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    rip(edit, call, |rip| {
        rip.split_horizon = match (call.no(), call.has("poisoned-reverse")) {
            (false, true) => SplitHorizon::PoisonedReverse,
            (true, false) => SplitHorizon::Off,
            (true, true) if rip.split_horizon == SplitHorizon::Off => SplitHorizon::Off,
            _ => SplitHorizon::Simple,
        }
    })
}

fn cost(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    let cost = call.value("metric").filter(|cost| *cost > 1);
    rip(edit, call, |rip| rip.cost = cost.map(Metric::clamped))
}

fn interface_default(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    let default = (!call.no()).then(|| InterfaceDefault {
        only: call.has("only"),
        metric: Metric::clamped(call.get("metric").unwrap_or(1)),
    });
    rip(edit, call, |rip| rip.default_information = default)
}

fn summary_address(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    let prefix = advertisable(call)?;
    rip(edit, call, |rip| {
        if call.no() {
            rip.summaries.remove(&prefix);
        } else {
            rip.summaries.insert(prefix);
        }
    })
}

fn interface_timers(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    rip(edit, call, |rip| rip.timers = timers(call))
}

fn triggered(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    rip(edit, call, |rip| rip.triggered = !call.no())
}

fn interface_version(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    let versions = (!call.no()).then(|| match (call.has("1"), call.has("2")) {
        (false, false) => Versions::None,
        (true, false) => Versions::One,
        (false, true) => Versions::Two,
        (true, true) => Versions::Both,
    });
    if call.has("send") {
        rip(edit, call, |rip| rip.send = versions)
    } else {
        rip(edit, call, |rip| rip.receive = versions)
    }
}

fn v2_broadcast(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    rip(edit, call, |rip| rip.v2_broadcast = !call.no())
}

fn ttl_security(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    rip(edit, call, |rip| {
        rip.ttl_security = match (call.no(), call.has("send-only")) {
            (false, false) => TtlSecurity::On,
            (false, true) => TtlSecurity::SendOnly,
            // Naming the weaker form must not switch the stronger off.
            (true, true) if rip.ttl_security == TtlSecurity::On => TtlSecurity::On,
            (true, _) => TtlSecurity::Off,
        }
    })
}

fn dscp(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    let dscp = call.value("dscp").filter(|dscp| *dscp != NETWORK_CONTROL);
    rip(edit, call, |rip| rip.dscp = dscp)
}

fn ecmp_weight(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    let weight = Weight::clamped(call.value("weight").unwrap_or(1));
    rip(edit, call, |rip| rip.weight = weight)
}

fn auth_mode(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    rip(edit, call, |rip| {
        rip.auth.mode = match rip.auth.mode {
            _ if !call.no() && call.has("text") => Some(AuthMode::Text),
            _ if !call.no() => Some(AuthMode::Md5 {
                rfc_length: call.has("rfc"),
            }),
            // Naming the other mode must not switch this one off.
            Some(AuthMode::Text) if call.has("md5") => rip.auth.mode,
            Some(AuthMode::Md5 { .. }) if call.has("text") => rip.auth.mode,
            _ => None,
        }
    })
}

fn auth_string(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    let text: Option<String> = call.value("text");
    if text.as_ref().is_some_and(|text| text.len() > Secret::SHORT) {
        return Err(EditError::LongAuthString);
    }
    rip(edit, call, |rip| {
        match rip.auth.keys {
            Some(KeySource::Chain(_)) if call.no() => {}
            Some(KeySource::Chain(_)) => return Err(EditError::OtherKeySource("key-chain")),
            _ => rip.auth.keys = text.map(|text| KeySource::String(Secret::new(&text))),
        }
        Ok(())
    })?
}

fn auth_key_chain(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    rip(edit, call, |rip| {
        match rip.auth.keys {
            Some(KeySource::String(_)) if call.no() => {}
            Some(KeySource::String(_)) => {
                return Err(EditError::OtherKeySource("authentication string"));
            }
            _ => rip.auth.keys = call.value("chain").map(KeySource::Chain),
        }
        Ok(())
    })?
}

fn replay_check(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    rip(edit, call, |rip| rip.auth.allow_replay = call.no())
}
