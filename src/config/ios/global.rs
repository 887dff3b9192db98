//! The lines that stand in no stanza: the hostname, forwarding and static routes.

use std::net::{IpAddr, Ipv4Addr};

use ipnet::{IpNet, Ipv6Net};

use super::error::{IosError, Outcome};
use super::script::{Script, quote};
use super::vocabulary;
use super::words::{Line, Words};
use crate::base::{Family, PerFamily, Prefix};

/// A static route with no gateway, which RIP on IOS takes for a connected subnet.
pub struct Attached<'a> {
    pub line: Line<'a>,
    pub prefix: Prefix,
}

#[derive(Default)]
pub struct Globals<'a> {
    /// What the text says of `ip routing` and `ipv6 unicast-routing`.
    routing: PerFamily<Option<bool>>,
    gateway: Option<Gateway<'a>>,
    attached: Vec<Attached<'a>>,
}

struct Gateway<'a> {
    line: Line<'a>,
    address: Ipv4Addr,
}

impl<'a> Globals<'a> {
    pub fn routes(&self, family: Family) -> Option<bool> {
        self.routing[family]
    }

    pub fn attached(&self) -> &[Attached<'a>] {
        &self.attached
    }

    pub fn read(&mut self, line: &Line<'a>, script: &mut Script) -> Outcome {
        let mut words = line.words();
        if words.take("ho|stname") {
            script.top(line, format!("{}hostname {}", line.no(), words.rest()));
        } else if words.take("ip route") {
            self.static_route(Family::V4, line, words, script)?;
        } else if words.take("ipv6 route") {
            self.static_route(Family::V6, line, words, script)?;
        } else if words.take("ip default-g|ateway") {
            self.gateway = None;
            if !line.is_negated() {
                let address = words.value("an address")?;
                let line = *line;
                self.gateway = Some(Gateway { line, address });
            }
        } else if words.take("ip default-n|etwork") {
            script.leave_out(
                line,
                "'default-information originate' sends a default route",
            );
        } else {
            let family = if words.take("ip") {
                Family::V4
            } else {
                Family::V6
            };
            self.routing[family] = Some(!line.is_negated());
            script.top(line, format!("{}{} forwarding", line.no(), family.ip()));
        }
        Ok(())
    }

    fn static_route(
        &mut self,
        family: Family,
        line: &Line<'a>,
        mut words: Words<'_>,
        script: &mut Script,
    ) -> Outcome {
        if words.choose(&["vrf", "static", "profile"]).is_some() {
            script.leave_out(line, "only plain routes of the main table are read");
            return Ok(());
        }
        let prefix = Prefix::from(match family {
            Family::V4 => IpNet::from(words.masked_or_prefix()?),
            Family::V6 => IpNet::from(words.value::<Ipv6Net>("a prefix")?),
        });
        if words.rest().split(' ').any(|word| word == "dhcp") {
            script.leave_out(line, "the host's DHCP client makes such routes");
            return Ok(());
        }
        let mut gateway = words.optional::<IpAddr>();
        let mut target = String::new();
        if gateway.is_none() {
            let is_null = words.take("nu|ll 0") || words.take("null0") || words.take("nu0");
            target = if is_null {
                "Null0".into()
            } else {
                words.interface()?
            };
            gateway = words.optional();
        }
        let options = route_options(line, words, script)?;
        let via = gateway.map(|it| format!("{it} ")).unwrap_or_default();
        let ip = family.ip();
        script.top(
            line,
            format!("{}{ip} route {prefix} {via}{target}{options}", line.no()),
        );
        if line.is_negated() {
            self.attached.retain(|each| each.prefix != prefix);
        } else if gateway.is_none() && family == Family::V4 {
            let line = *line;
            self.attached.push(Attached { line, prefix });
        }
        Ok(())
    }

    /// IOS uses its default gateway only while it does not route.
    pub fn finish(&self, script: &mut Script) {
        match &self.gateway {
            Some(Gateway { line, address }) if self.routing[Family::V4] == Some(false) => {
                script.top(line, format!("ip route 0.0.0.0/0 {address}"));
            }
            Some(Gateway { line, .. }) => script.pass(line),
            None => {}
        }
    }
}

fn route_options(line: &Line<'_>, mut words: Words<'_>, script: &mut Script) -> Outcome<String> {
    let mut options = String::new();
    while words.peek().is_some() {
        if words.take("tag") {
            options += &format!(" tag {}", words.number(1..=u32::MAX)?);
        } else if words.take("n|ame") {
            let mut word = words.name()?;
            let is_quoted = word.starts_with('"');
            while is_quoted && !word.ends_with('"') {
                word = words.name()?;
            }
        } else if words.take("tr|ack") {
            words.name()?;
            script.warn(
                line,
                "objects are not tracked: the route stays while its next hop does",
            );
        } else if words.take("p|ermanent") {
            script.warn(
                line,
                "'permanent' is left out: the route goes when its interface does",
            );
        } else if !words.take("unicast") {
            options += &format!(" {}", words.number(1..=255)?);
        }
    }
    Ok(options)
}

/// A line that no topic reads. `is_known` if IOS is known to have it where it stands.
pub fn other(line: &Line<'_>, is_known: bool, script: &mut Script) {
    const OF_INTERFACE: &[&str] = &[
        "ip ad|dress",
        "ipv6 ad|dress",
        "ip rip",
        "ipv6 rip",
        "sh|utdown",
    ];
    const OF_RIP: &[&str] = &[
        "net|work",
        "passi|ve-interface",
        "distr|ibute-list",
        "redi|stribute",
        "auto-|summary",
        "version 2",
    ];
    if line.starts_any(OF_INTERFACE) {
        script.refuse(line, IosError::Misplaced("interface"));
    } else if line.starts_any(OF_RIP) {
        script.refuse(line, IosError::Misplaced("router rip"));
    } else if vocabulary::resembles_ours(line) || !(is_known || line.is_lowercase()) {
        script.refuse(line, IosError::Unknown);
    } else if is_known {
        script.pass(line);
    } else {
        let text = quote(line);
        script.warn(
            line,
            format!("'{text}' is not a command that IOS is known to have, and is passed over"),
        );
    }
}
