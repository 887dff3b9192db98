//! The `interface` stanza.

use std::net::IpAddr;

use ipnet::IpNet;

use super::{Edit, Handler, Outcome, removed, set, toggle, update};
use crate::base::Assignment;
use crate::config::{LinkConfig, Mode};
use crate::grammar::Call;
use crate::rip::keys::{AuthMode, KeySource};
use crate::rip::settings::{InterfaceDefault, InterfaceSettings, SplitHorizon, Versions};
use crate::wire::Metric;
use crate::wire::auth::Secret;

impl Edit<'_> {
    fn interface_name(&self) -> Result<String, String> {
        match &self.mode {
            Mode::Interface(name) if self.config.links.contains_key(name) => Ok(name.clone()),
            _ => Err(removed("interface")),
        }
    }

    pub(super) fn link(&mut self) -> Result<&mut LinkConfig, String> {
        let name = self.interface_name()?;
        self.config
            .links
            .get_mut(&name)
            .ok_or_else(|| removed("interface"))
    }

    fn rip(
        &mut self,
        call: &Call<'_>,
        change: impl FnOnce(&mut InterfaceSettings) -> Outcome,
    ) -> Outcome {
        let name = self.interface_name()?;
        update(
            &mut self.config.routing.families[call.family()].interfaces,
            name,
            change,
        )
    }
}

pub fn handler(name: &str) -> Option<Handler> {
    Some(match name {
        "interface" => interface,
        "description" => |edit, call| set(&mut edit.link()?.description, call.value("text")),
        "address" => address,
        "shutdown" => |edit, call| {
            let name = edit.interface_name()?;
            edit.raised.retain(|each| *each != name);
            edit.raised.extend(call.no().then_some(name));
            set(&mut edit.link()?.shutdown, !call.no())
        },
        "link-detect" => |edit, call| {
            let (name, ignored) = (edit.interface_name()?, &mut edit.config.ignore_carrier);
            _ = if call.no() {
                ignored.insert(name)
            } else {
                ignored.remove(&name)
            };
            Ok(())
        },
        "split-horizon" => |edit, call| {
            edit.rip(call, |rip| {
                match (call.no(), call.has("poisoned-reverse")) {
                    (false, true) => set(&mut rip.split_horizon, SplitHorizon::PoisonedReverse),
                    (true, false) => set(&mut rip.split_horizon, SplitHorizon::Off),
                    (true, true) if rip.split_horizon == SplitHorizon::Off => Ok(()),
                    _ => set(&mut rip.split_horizon, SplitHorizon::Simple),
                }
            })
        },
        "cost" => |edit, call| {
            edit.rip(call, |rip| {
                set(
                    &mut rip.cost,
                    call.value("metric")
                        .filter(|cost| *cost > 1)
                        .map(Metric::clamped),
                )
            })
        },
        "interface-default" => |edit, call| {
            let default = InterfaceDefault {
                only: call.has("only"),
                metric: Metric::clamped(call.get("metric").unwrap_or(1)),
            };
            edit.rip(call, |rip| {
                set(
                    &mut rip.default_information,
                    (!call.no()).then_some(default),
                )
            })
        },
        "summary-address" => |edit, call| {
            let prefix = super::router::advertisable(call)?;
            edit.rip(call, |rip| {
                _ = if call.no() {
                    rip.summaries.remove(&prefix)
                } else {
                    rip.summaries.insert(prefix)
                };
                Ok(())
            })
        },
        "interface-timers" => |edit, call| {
            edit.rip(call, |rip| {
                set(&mut rip.timers, super::router::timers(call))
            })
        },
        "triggered" => |edit, call| edit.rip(call, |rip| set(&mut rip.triggered, !call.no())),
        "interface-version" => |edit, call| {
            let versions = [Versions::None, Versions::One, Versions::Two, Versions::Both]
                [usize::from(call.has("1")) + 2 * usize::from(call.has("2"))];
            edit.rip(call, |rip| {
                set(
                    if call.has("send") {
                        &mut rip.send
                    } else {
                        &mut rip.receive
                    },
                    (!call.no()).then_some(versions),
                )
            })
        },
        "v2-broadcast" => |edit, call| edit.rip(call, |rip| set(&mut rip.v2_broadcast, !call.no())),
        "auth-mode" => |edit, call| {
            let mode = if call.has("text") {
                AuthMode::Text
            } else {
                AuthMode::Md5 {
                    rfc_length: call.has("rfc"),
                }
            };
            edit.rip(call, |rip| {
                // Naming the other mode must not switch this one off.
                let other = if rip.auth.mode == Some(AuthMode::Text) {
                    "md5"
                } else {
                    "text"
                };
                let left = rip.auth.mode.filter(|_| call.has(other));
                set(
                    &mut rip.auth.mode,
                    if call.no() { left } else { Some(mode) },
                )
            })
        },
        "auth-string" | "auth-key-chain" => auth_keys,
        "replay-check" => {
            |edit, call| edit.rip(call, |rip| set(&mut rip.auth.allow_replay, call.no()))
        }
        _ => return None,
    })
}

fn interface(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    let (name, config): (String, _) = (call.need("interface")?, &mut *edit.config);
    if call.no() {
        config.links.remove(&name);
        config.ignore_carrier.remove(&name);
        config
            .routing
            .families
            .iter_mut()
            .for_each(|family| _ = family.interfaces.remove(&name));
    } else {
        config.links.entry(name.clone()).or_default();
        edit.mode = Mode::Interface(name);
    }
    Ok(())
}

fn address(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    let text: String = call.need("prefix")?;
    let parts = text
        .split_once('/')
        .and_then(|(address, length)| IpNet::new(address.parse().ok()?, length.parse().ok()?).ok());
    let is_unicast = |address: IpAddr| !address.is_multicast() && !address.is_unspecified();
    let far = parts
        .filter(|net| is_unicast(net.addr()))
        .ok_or(format!("{text} cannot be an interface's address"))?;
    let local = call.get("local").unwrap_or(far.addr());
    let net = IpNet::new(local, far.prefix_len())
        .ok()
        .filter(|_| is_unicast(local));
    let new = Assignment {
        net: net.ok_or(format!("{local} cannot be an interface's address"))?,
        peer: Some(far.addr()).filter(|peer| *peer != local),
        label: call.get("label"),
    };
    if new.label.as_ref().is_some_and(|label| label.len() > 15) {
        return Err("A label has at most 15 bytes".into());
    }
    let addresses = &mut edit.link()?.addresses;
    let unlabelled = Assignment {
        label: None,
        ..new.clone()
    };
    let old = addresses
        .get_next(&unlabelled)
        .filter(|old| old.address() == new.address())
        .cloned();
    old.inspect(|old| _ = addresses.remove(old));
    toggle(addresses, new, call)
}

fn auth_keys(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    let is_string = call.has("string");
    let new = match (call.value::<String>("text"), call.value("chain")) {
        (Some(text), _) if text.len() > Secret::SHORT => {
            return Err(format!(
                "An authentication string has at most {} bytes; a key chain takes longer keys",
                Secret::SHORT
            ));
        }
        (Some(text), _) => Some(KeySource::String(Secret::new(&text))),
        (_, chain) => chain.map(KeySource::Chain),
    };
    edit.rip(call, |rip| match &rip.auth.keys {
        Some(old) if matches!(old, KeySource::String(_)) != is_string => match new {
            Some(_) => Err(format!(
                "Remove the interface's {} first",
                if is_string {
                    "key-chain"
                } else {
                    "authentication string"
                }
            )),
            None => Ok(()),
        },
        _ => set(&mut rip.auth.keys, new),
    })
}
