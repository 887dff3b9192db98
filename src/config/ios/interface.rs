//! The `interface` stanzas.

use std::collections::{BTreeMap, BTreeSet};
use std::net::Ipv6Addr;

use ipnet::{IpNet, Ipv4Net, Ipv6Net};

use super::error::{IosError, Outcome};
use super::global;
use super::outline::Section;
use super::script::Script;
use super::vocabulary::{self, PROTOCOLS};
use super::words::{Deferred, Line, Words};
use crate::base::{is_link_local, join};
use crate::config::model::Config;

/// The most interfaces in one `interface range`.
const RANGE: usize = 128;

#[derive(Default)]
pub struct Interface<'a> {
    /// The translation of the lines that need no other to be understood.
    script: Script,
    pub primary: Option<Ipv4Net>,
    secondaries: BTreeSet<Ipv4Net>,
    /// What follows `ipv6 address` in each line so far.
    ipv6: Vec<String>,
    is_md5: bool,
    chain: Option<Deferred<'a, &'a str>>,
    frame_relay: Option<Line<'a>>,
    says_split_horizon: bool,
    vrf: Option<Line<'a>>,
    /// The interface whose address it borrows.
    pub unnumbered: Option<Deferred<'a, String>>,
    pub sends_version_2: bool,
    /// `ip rip advertise`.
    pub update: Option<Deferred<'a, u32>>,
    pub bfd: Option<Deferred<'a, Bfd>>,
    /// Its `ipv6 rip` lines, which `ripng.rs` reads.
    pub ripng: Vec<Line<'a>>,
}

/// `bfd interval`, in milliseconds.
pub struct Bfd {
    pub transmit: u32,
    pub receive: u32,
    pub multiplier: u32,
}

impl Bfd {
    fn read(mut words: Words<'_>) -> Outcome<Bfd> {
        let transmit = words.number(1..=9999)?;
        words.take("mi|n_rx");
        let receive = words.number(1..=9999)?;
        words.take("mu|ltiplier");
        let multiplier = words.number(3..=50)?;
        Ok(Bfd {
            transmit,
            receive,
            multiplier,
        })
    }
}

#[derive(Default)]
pub struct Interfaces<'a> {
    all: BTreeMap<String, Deferred<'a, Interface<'a>>>,
}

/// The names in `interface range fa0/1 - 4, fa0/6`.
fn range(text: &str) -> Outcome<Vec<String>> {
    let mut names = Vec::new();
    for part in text.split(',') {
        let (first, last) = part
            .rsplit_once('-')
            .filter(|(_, last)| last.trim().parse::<u16>().is_ok())
            .unwrap_or((part, ""));
        let mut words = Words::new(first);
        let first = words.interface()?;
        words.end()?;
        let stem = first.trim_end_matches(|c: char| c.is_ascii_digit());
        match (
            first[stem.len()..].parse::<u16>(),
            last.trim().parse::<u16>(),
        ) {
            (Ok(low), Ok(high)) => {
                names.extend((low..=high).take(RANGE + 1).map(|n| format!("{stem}{n}")))
            }
            _ => names.push(first),
        }
        if names.len() > RANGE {
            return Err(IosError::Unsupported("read so long a range"));
        }
    }
    Ok(names)
}

fn names(heading: &Line<'_>) -> Outcome<Vec<String>> {
    let mut words = heading.words();
    words.word();
    if words.take("ra|nge") {
        return range(words.rest());
    }
    let name = words.interface()?;
    words.choose(&[
        "p|oint-to-point",
        "m|ultipoint",
        "type tunnel",
        "type ethernet",
    ]);
    words.end().map(|()| vec![name])
}

/// The IPv4 address that a new one replaces, when a file is merged into a running router.
fn only_address(base: &Config, name: &str) -> Option<Ipv4Net> {
    let addresses = base.links.get(name)?.addresses.iter();
    let mut ipv4 = addresses.map_while(|each| match each.net {
        IpNet::V4(net) => Some(net),
        IpNet::V6(_) => None,
    });
    ipv4.next().filter(|_| ipv4.next().is_none())
}

impl<'a> Interfaces<'a> {
    pub fn read(&mut self, section: &Section<'a>, base: &Config, script: &mut Script) {
        let heading = &section.heading;
        let matters = |line: &Line<'_>| {
            !line.is_negated()
                && line.starts_any(&["ip ad|dress", "ipv6 ad|dress", "ip rip", "ipv6 rip"])
        };
        let names = match names(heading) {
            Ok(names) => names,
            Err(_) if section.body.iter().any(matters) => {
                return script.refuse(heading, IosError::UnknownInterface);
            }
            Err(_) => return script.pass(heading),
        };
        for name in names {
            if heading.is_negated() {
                self.all.remove(&name);
                script.top(heading, format!("no interface {name}"));
                continue;
            }
            let primary = only_address(base, &name);
            let entry = self.all.entry(name).or_insert_with(|| Deferred {
                line: *heading,
                value: Interface {
                    primary,
                    ..Interface::default()
                },
            });
            for line in &section.body {
                let outcome = entry.value.read(line, line.indent > heading.indent);
                entry.value.script.report(line, outcome);
            }
        }
    }

    /// Those of the main table, by name.
    pub fn iter(&self) -> impl Iterator<Item = (&String, &Interface<'a>)> {
        let all = self.all.iter().map(|(name, entry)| (name, &entry.value));
        all.filter(|(_, interface)| interface.vrf.is_none())
    }

    pub fn chains(&self) -> BTreeSet<&'a str> {
        let chains = self.iter().filter_map(|(_, each)| each.chain.as_ref());
        chains.map(|chain| chain.value).collect()
    }

    pub fn write(self, script: &mut Script) {
        for (name, interface) in self.iter() {
            let Some(Deferred { line, value }) = &interface.unnumbered else {
                continue;
            };
            match self.all.get(value).and_then(|lender| lender.value.primary) {
                Some(address) => {
                    script.top(line, format!("interface {name}"));
                    script.inner(line, format!("ip address {}/32", address.addr()));
                }
                None => script.leave_out(line, format!("{value} has no address")),
            }
        }
        let mut in_vrfs = (self.all.iter()).filter_map(|(name, it)| Some((name, it.value.vrf?)));
        if let Some((name, line)) = in_vrfs.next() {
            let which = match in_vrfs.count() {
                0 => format!("{name} is left out: it is"),
                more => format!("{name} and {more} more are left out: each is"),
            };
            let why = "in a VRF, and IOS's VRFs are not translated";
            script.warn(&line, format!("{which} {why}"));
        }
        for (name, Deferred { line, value }) in self.all {
            if value.vrf.is_none() {
                script.top(&line, format!("interface {name}"));
                value.write(&name, script);
            }
        }
    }
}

impl<'a> Interface<'a> {
    fn read(&mut self, line: &Line<'a>, is_indented: bool) -> Outcome {
        let mut words = line.words();
        let no = line.no();
        if words.take("des|cription") {
            let verb = if words.rest().is_empty() { "no " } else { no };
            self.script
                .inner(line, format!("{verb}description {}", words.rest()));
        } else if words.take("sh|utdown") {
            words.end()?;
            self.script.inner(line, format!("{no}shutdown"));
        } else if words.take("ip ad|dress") {
            self.ipv4_address(line, words)?;
        } else if words.take("ipv6 ad|dress") {
            self.ipv6_address(line, words)?;
        } else if words.take("ip ri|p") {
            self.rip(line, words)?;
        } else if words.take("ipv6 ri|p") {
            self.ripng.push(*line);
        } else if words.take("ip sum|mary-address r|ip") {
            let summary = words.masked()?.trunc();
            words.end()?;
            self.script
                .inner(line, format!("{no}ip rip summary-address {summary}"));
        } else if words.take("ip sp|lit-horizon") && words.choose(PROTOCOLS).is_none() {
            words.end()?;
            self.says_split_horizon = true;
            self.script.inner(line, format!("{no}ip rip split-horizon"));
        } else if line.starts_any(&["ip vrf f|orwarding", "vrf f|orwarding"]) {
            self.vrf = Some(*line).filter(|_| !line.is_negated());
        } else if line.starts("ip unn|umbered") {
            self.unnumbered = None;
            let mut words = line.words();
            if words.take("ip unn|umbered") && !line.is_negated() {
                let value = words.interface()?;
                self.unnumbered = Some(Deferred { line: *line, value });
            }
        } else if words.take("bfd i|nterval") {
            self.bfd = None;
            if !line.is_negated() {
                let value = Bfd::read(words)?;
                self.bfd = Some(Deferred { line: *line, value });
            }
        } else if line.starts("enc|apsulation f|rame-relay") {
            self.frame_relay = Some(*line).filter(|_| !line.is_negated());
            self.script.pass(line);
        } else if !line.starts("ipv6 en|able") || line.is_negated() {
            // Linux gives every interface the link-local address that `ipv6 enable` asks for.
            let is_known =
                vocabulary::is_of_interface(line) || (is_indented && line.is_lowercase());
            global::other(line, is_known, &mut self.script);
        }
        Ok(())
    }

    fn remove(&mut self, line: &Line<'_>, address: Option<Ipv4Net>) {
        if let Some(address) = address {
            self.script.inner(line, format!("no ip address {address}"));
        }
    }

    fn ipv4_address(&mut self, line: &Line<'_>, mut words: Words<'_>) -> Outcome {
        if line.is_negated() && words.peek().is_none() {
            let all = std::mem::take(&mut self.secondaries).into_iter();
            for address in all.chain(self.primary.take()) {
                self.remove(line, Some(address));
            }
            return Ok(());
        }
        if words
            .choose(&["dh|cp", "neg|otiated", "pool", "slarp"])
            .is_some()
        {
            self.script
                .leave_out(line, "the host must obtain the address");
            return Ok(());
        }
        let address = words.masked_or_prefix()?;
        let is_secondary = words.take("s|econdary");
        words.end()?;
        if line.is_negated() {
            self.primary.take_if(|primary| *primary == address);
            self.secondaries.remove(&address);
        } else if is_secondary {
            self.secondaries.insert(address);
        } else {
            let replaced = self.primary.replace(address);
            self.remove(line, replaced.filter(|it| !self.secondaries.contains(it)));
        }
        self.script
            .inner(line, format!("{}ip address {address}", line.no()));
        Ok(())
    }

    fn ipv6_address(&mut self, line: &Line<'_>, mut words: Words<'_>) -> Outcome {
        let no = line.no();
        if line.is_negated() && words.peek().is_none() {
            for address in std::mem::take(&mut self.ipv6) {
                self.script
                    .inner(line, format!("no ipv6 address {address}"));
            }
        } else if words.choose(&["au|toconfig", "dh|cp"]).is_some() {
            self.script
                .leave_out(line, "the host must obtain the address");
        } else if let Some(address) = words.optional::<Ipv6Addr>() {
            if !words.take("l|ink-local") || !is_link_local(address.into()) {
                return Err(IosError::Expected(
                    "a prefix length, or a link-local address and 'link-local'",
                ));
            }
            words.end()?;
            self.ipv6.push(format!("{address} link-local"));
            self.script
                .inner(line, format!("{no}ipv6 address {address} link-local"));
        } else {
            let address = IpNet::from(words.value::<Ipv6Net>("an address with its prefix length")?);
            let how = if words.take("e|ui-64") { " eui-64" } else { "" };
            words.take("an|ycast");
            words.end()?;
            self.ipv6.push(format!("{address}{how}"));
            self.script
                .inner(line, format!("{no}ipv6 address {address}{how}"));
        }
        Ok(())
    }

    fn rip(&mut self, line: &Line<'a>, mut words: Words<'a>) -> Outcome {
        let no = line.no();
        let is_set = !line.is_negated();
        if let Some(way) = words.choose(&["s|end v|ersion", "r|eceive v|ersion"]) {
            let versions = Vec::from_iter(std::iter::from_fn(|| words.choose(&["1", "2"])));
            if is_set && versions.is_empty() {
                return Err(IosError::Expected("'1', '2' or both"));
            }
            words.end()?;
            self.sends_version_2 |= way.starts_with("send") && versions.iter().any(|it| it == "2");
            self.script
                .inner(line, format!("{no}ip rip {way} {}", join(versions, " ")));
        } else if words.take("au|thentication m|ode") {
            let mode = words.choose(&["m|d5", "t|ext"]);
            if is_set && mode.is_none() {
                return Err(IosError::Expected("'md5' or 'text'"));
            }
            self.is_md5 = is_set && mode.as_deref() == Some("md5");
        } else if words.take("au|thentication k|ey-chain") {
            self.chain = None;
            if is_set {
                let value = words.name()?;
                self.chain = Some(Deferred { line: *line, value });
            }
        } else if let Some(switch) = words.choose(&["t|riggered", "v|2-broadcast"]) {
            words.end()?;
            self.script.inner(line, format!("{no}ip rip {switch}"));
        } else if words.take("ad|vertise") {
            self.update = None;
            if is_set {
                let value = words.number(1..=429_466)?;
                self.update = Some(Deferred { line: *line, value });
            }
        } else if words.choose(&["i|nitial-delay", "bfd"]).is_some() {
            self.script.leave_out(line, "it is not translated");
        } else {
            return Err(IosError::Unknown);
        }
        Ok(())
    }

    fn write(self, name: &str, script: &mut Script) {
        script.append(self.script);
        // A mode alone authenticates nothing, and a key chain alone means text.
        if let Some(Deferred { line, value }) = &self.chain {
            let mode = if self.is_md5 { "md5" } else { "text" };
            script.inner(line, format!("ip rip authentication mode {mode}"));
            script.inner(line, format!("ip rip authentication key-chain {value}"));
        }
        let is_main = !name.contains('.') && self.primary.is_some();
        if let Some(line) = self
            .frame_relay
            .filter(|_| is_main && !self.says_split_horizon)
        {
            script.inner(&line, "no ip rip split-horizon");
        }
    }
}
