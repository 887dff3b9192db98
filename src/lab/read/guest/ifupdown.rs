//! `/etc/network/interfaces`, as the commands that `ifup` would run.

use crate::lab::read::configs::Text;
use crate::lab::read::error::Place;

/// Options that make no difference to a lab.
const IDLE: [&str; 16] = [
    "auto",
    "allow-hotplug",
    "allow-auto",
    "source",
    "source-directory",
    "broadcast",
    "network",
    "scope",
    "down",
    "pre-down",
    "post-down",
    "accept_ra",
    "autoconf",
    "dad-attempts",
    "bridge_stp",
    "bridge_fd",
];

/// A script that does what the file says, with each command on the line that asks for it.
pub struct Translation {
    pub script: Text,
    pub not_understood: Vec<Place>,
}

/// The value of an option in the stanza that `rest` is the remainder of.
fn option<'a>(rest: &[Vec<&'a str>], name: &str) -> Option<&'a str> {
    let mut stanza = rest
        .iter()
        .take_while(|words| words.first() != Some(&"iface"));
    stanza.find_map(|words| words.get(1).copied().filter(|_| words[0] == name))
}

/// What an `iface` line says of the lines under it.
#[derive(Default)]
struct Stanza<'a> {
    name: &'a str,
    netmask: Option<&'a str>,
    metric: Option<&'a str>,
}

/// None if the line is not understood.
fn command(stanza: &Stanza<'_>, words: &[&str]) -> Option<String> {
    let name = stanza.name;
    let plain = |words: &[&str]| shell_words::join(words);
    Some(match words {
        ["iface", _, _, "dhcp"] => "dhclient".into(),
        ["iface", _]
        | [
            "iface",
            _,
            "inet" | "inet6",
            "static" | "manual" | "loopback",
        ] => String::new(),
        ["address", address] => match stanza.netmask.filter(|_| !address.contains('/')) {
            Some(mask) => plain(&["ifconfig", name, "add", &format!("{address}/{mask}")]),
            None => plain(&["ifconfig", name, "add", address]),
        },
        ["gateway", gateway] => {
            let mut route = vec![
                "ip", "route", "replace", "default", "via", gateway, "dev", name,
            ];
            route.extend(
                stanza
                    .metric
                    .into_iter()
                    .flat_map(|metric| ["metric", metric]),
            );
            plain(&route)
        }
        ["mtu", mtu] => plain(&["ifconfig", name, "mtu", mtu]),
        ["hwaddress", .., mac] => plain(&["ifconfig", name, "hw", "ether", mac]),
        ["bridge_ports" | "bridge-ports", ports @ ..] => {
            let name = plain(&[name]);
            format!("brctl addif {name} {}", plain(ports))
        }
        ["up" | "pre-up" | "post-up", rest @ ..] => {
            format!("IFACE={}; {}", plain(&[name]), rest.join(" "))
        }
        [] | ["netmask" | "metric", _] => String::new(),
        [first, ..] if IDLE.contains(first) || first.starts_with("dns-") => String::new(),
        _ => return None,
    })
}

pub fn translate(text: &Text) -> Translation {
    let lines: Vec<Vec<&str>> = (text.body.lines())
        .map(|line| line.split_whitespace())
        .map(|words| words.take_while(|word| !word.starts_with('#')).collect())
        .collect();
    let mut script = String::new();
    let mut not_understood = Vec::new();
    let mut stanza = Stanza::default();
    for (at, words) in lines.iter().enumerate() {
        if let ["iface", name, ..] = words.as_slice() {
            let rest = &lines[at + 1..];
            stanza = Stanza {
                name,
                netmask: option(rest, "netmask"),
                metric: option(rest, "metric"),
            };
            if option(rest, "bridge_ports")
                .or(option(rest, "bridge-ports"))
                .is_some()
            {
                script += &format!("brctl addbr {}; ", shell_words::quote(name));
            }
        }
        match command(&stanza, words) {
            Some(command) => script += &command,
            None => not_understood.push(Place {
                file: text.file.clone(),
                line: at + 1,
            }),
        }
        script.push('\n');
    }
    Translation {
        script: Text::new(text.file.clone(), script),
        not_understood,
    }
}
