//! Cisco IOS's names for interfaces, each of which has many spellings.

use std::fmt;

#[derive(Debug, PartialEq, Eq)]
struct Kind {
    full: &'static str,
    short: &'static str,
}

macro_rules! kinds {
    ($($full:literal $short:literal),+ $(,)?) => { &[$(Kind { full: $full, short: $short }),+] };
}

/// An abbreviation means the first that it fits.
const KINDS: &[Kind] = kinds![
    "Ethernet" "Et", "FastEthernet" "Fa", "GigabitEthernet" "Gi", "Serial" "Se", "Loopback" "Lo",
    "Tunnel" "Tu", "Vlan" "Vl", "Port-channel" "Po", "TenGigabitEthernet" "Te",
    "TwoGigabitEthernet" "Tw", "TwentyFiveGigE" "Twe", "FiveGigabitEthernet" "Fi",
    "FortyGigabitEthernet" "Fo", "HundredGigE" "Hu", "Dialer" "Di", "Multilink" "Mu", "BVI" "BV",
    "BDI" "BD", "BRI" "BR", "ATM" "AT", "Async" "As", "POS" "POS", "Hssi" "Hs", "Cellular" "Ce",
    "TokenRing" "To", "Fddi" "Fd", "Dot11Radio" "Do", "Virtual-Template" "Vi", "MFR" "MF",
    "AppGigabitEthernet" "Ap", "Embedded-Service-Engine" "Em",
];

/// A name such as `GigabitEthernet0/1.30`, which is how it is displayed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct IosName {
    kind: &'static Kind,
    /// With `/` between its parts.
    number: String,
}

impl IosName {
    /// Reads any spelling. Linux forbids `/` and `:` in a name, so `-` and `_` stand for them.
    pub fn parse(word: &str) -> Option<IosName> {
        let start = word.rfind(|c: char| c.is_ascii_alphabetic())? + 1;
        let (letters, number) = word.split_at(start);
        let is_number = |part: &str| {
            (1..=10).contains(&part.len()) && part.bytes().all(|byte| byte.is_ascii_digit())
        };
        let mut parts = number.split(['/', ':', '-', '_', '.']);
        if parts.clone().count() > 6 || !parts.all(is_number) {
            return None;
        }
        let fits = |kind: &&Kind| {
            let start = kind.full.get(..letters.len());
            start.is_some_and(|start| start.eq_ignore_ascii_case(letters))
        };
        Some(IosName {
            kind: KINDS.iter().find(fits)?,
            number: number.replace([':', '-', '_'], "/"),
        })
    }

    /// Reads a name that is plainly IOS's, by its capital or its slash. `eth0` is not `Ethernet0`.
    pub fn recognise(word: &str) -> Option<IosName> {
        let is_plain = word.starts_with(|c: char| c.is_ascii_uppercase()) || word.contains('/');
        is_plain.then(|| IosName::parse(word))?
    }

    /// The other names that a Linux link answers to because it has this one: `Gi0-0` is also
    /// `GigabitEthernet0/0`, and `Loopback0` is also `lo0`.
    pub fn implied_by(link_name: &str) -> Vec<String> {
        let is_meant = |name: &IosName| {
            name.number.contains('/')
                || name.is_loopback()
                || IosName::recognise(link_name).is_some()
        };
        let Some(name) = IosName::parse(link_name).filter(is_meant) else {
            return Vec::new();
        };
        let mut names = vec![name.to_string()];
        // A name with a slash is spelled out when it is read, but these could be other links'.
        if !name.number.contains('/') {
            let short = format!("{}{}", name.kind.short, name.number);
            names.extend([names[0].to_lowercase(), short.to_lowercase(), short]);
        }
        names.retain(|each| each != link_name);
        names.dedup();
        names
    }

    /// The full spelling of a name with a slash, which cannot be a Linux name.
    pub fn spell_out(word: &str) -> Option<String> {
        let name = word.contains('/').then(|| IosName::parse(word))??;
        Some(name.to_string())
    }

    /// Whether two names are equal, or are spellings of one IOS name.
    pub fn same(one: &str, other: &str) -> bool {
        let implies = |link: &str, name: &str| {
            let full = IosName::spell_out(name);
            let name = full.as_deref().unwrap_or(name);
            link == name || IosName::implied_by(link).iter().any(|each| each == name)
        };
        implies(one, other) || implies(other, one)
    }

    pub fn is_loopback(&self) -> bool {
        self.kind.full == "Loopback"
    }

    /// The name that a lab gives the link which a config calls `name`.
    pub fn link_for(name: &str) -> String {
        let is_allowed = name.len() < 16 && !name.contains('/');
        let ios = IosName::recognise(name).filter(|_| !is_allowed);
        ios.map_or(name.into(), |ios| ios.for_linux())
    }

    /// A spelling that Linux allows: the full one if it can be, or else such as `Gi0-1.30`.
    pub fn for_linux(&self) -> String {
        let full = self.to_string();
        if full.len() < 16 && !full.contains('/') {
            full
        } else {
            format!("{}{}", self.kind.short, self.number.replace('/', "-"))
        }
    }
}

impl fmt::Display for IosName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", self.kind.full, self.number)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_is_one_name() {
        for word in ["Gi0/1.30", "g0/1.30", "GIG0/1.30", "Gi0-1.30", "Gi0_1.30"] {
            assert!(IosName::same(word, "GigabitEthernet0/1.30"), "{word}");
        }
        assert!(IosName::same("lo0", "Loopback0") && IosName::same("Vlan10", "vlan10"));
        for linux in ["lo", "eth0", "tun0", "br-12", "em1", "vlan10", "r1-eth0"] {
            assert_eq!(IosName::implied_by(linux), [""; 0]);
        }
        assert!(!IosName::same("Gi0/1", "Gi0/1.30") && !IosName::same("Gi0/1", "Fa0/1"));
        assert!(!IosName::same("eth0", "Ethernet0") && !IosName::same("Ethernet0", "eth0"));
        for word in [
            "Gi",
            "Gi0/",
            "0/0",
            "Gx0/0",
            "2001:db8::/129",
            "fe80::1",
            "é0",
        ] {
            assert_eq!(IosName::parse(word), None, "{word}");
        }
    }

    #[test]
    fn the_spelling_for_linux_reads_back() {
        for kind in KINDS {
            let name = IosName::parse(&format!("{}0/0/1.100", kind.full)).unwrap();
            assert_eq!(name.kind, kind);
            assert!(name.for_linux().len() < 16);
            assert_eq!(IosName::recognise(&name.for_linux()), Some(name));
        }
    }
}
