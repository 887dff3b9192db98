//! The arguments of a command, and what can be wrong with them.

use std::net::{IpAddr, Ipv4Addr};
use std::str::FromStr;

use ipnet::IpNet;

use crate::base::Family;

/// Why a command that bears on routing has no effect.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Fault {
    #[error("is not understood")]
    NotUnderstood,
    #[error("names an interface that the node does not have")]
    NoInterface,
    #[error(
        "is not understood: VLANs, tunnels and the like are left out, with the lines about them"
    )]
    OtherKind,
    #[error("has host bits in its prefix, which Linux refuses")]
    HostBits,
    #[error("has a gateway that is on no network of the node, or of that interface")]
    GatewayUnreachable,
    #[error("adds a route that exists already, which Linux refuses")]
    RouteExists,
    #[error("is not read: the node has too many interfaces, addresses or routes")]
    TooMany,
    /// This one is not reported, as the interface has been.
    #[error("is about an interface that was left out")]
    Omitted,
}

#[derive(Clone)]
pub struct Words<'a>(std::slice::Iter<'a, String>);

impl<'a> Iterator for Words<'a> {
    type Item = &'a str;

    fn next(&mut self) -> Option<&'a str> {
        self.0.next().map(String::as_str)
    }
}

impl<'a> Words<'a> {
    pub fn new(words: &'a [String]) -> Words<'a> {
        Words(words.iter())
    }

    pub fn peek(&self) -> Option<&'a str> {
        self.0.as_slice().first().map(String::as_str)
    }

    pub fn word(&mut self) -> Result<&'a str, Fault> {
        self.next().ok_or(Fault::NotUnderstood)
    }

    pub fn value<T: FromStr>(&mut self) -> Result<T, Fault> {
        parse(self.word()?)
    }

    /// Passes over a value that makes no difference here.
    pub fn ignore(&mut self) -> Result<(), Fault> {
        self.word().map(drop)
    }
}

pub fn parse<T: FromStr>(word: &str) -> Result<T, Fault> {
    word.parse().map_err(|_| Fault::NotUnderstood)
}

/// `24`, `255.255.255.0` or `0xffffff00`.
pub fn prefix_length(word: &str) -> Result<u8, Fault> {
    let mask = || match word
        .strip_prefix("0x")
        .map(|hex| u32::from_str_radix(hex, 16))
    {
        Some(Ok(bits)) => Ok(Ipv4Addr::from_bits(bits).into()),
        _ => parse(word),
    };
    parse(word).or_else(|_| ipnet::ip_mask_to_prefix(mask()?).or(Err(Fault::NotUnderstood)))
}

/// `ip` lets the zeros at the end of an IPv4 prefix go, as in `10.7/16`.
fn padded(address: &str) -> String {
    let dots = address.matches('.').count();
    let missing = if address.contains(':') {
        0
    } else {
        3_usize.saturating_sub(dots)
    };
    address.to_owned() + &".0".repeat(missing)
}

pub fn with_length(address: IpAddr, length: u8) -> Result<IpNet, Fault> {
    IpNet::new(address, length).or(Err(Fault::NotUnderstood))
}

/// `ADDRESS[/LENGTH]`. With no length, it is that one host.
pub fn net(word: &str) -> Result<IpNet, Fault> {
    match word.split_once('/') {
        Some((address, length)) => with_length(parse(&padded(address))?, prefix_length(length)?),
        None => Ok(parse::<IpAddr>(word)?.into()),
    }
}

/// Like `net`, but with no length an IPv4 address has that of its class.
pub fn classful_net(word: &str) -> Result<IpNet, Fault> {
    let given = net(word)?;
    match crate::base::Prefix::classful(given.addr()) {
        Some(class) if !word.contains('/') => with_length(given.addr(), class.length()),
        _ => Ok(given),
    }
}

pub fn family_of(net: IpNet) -> Family {
    Family::of(net.addr())
}

pub fn mac(word: &str) -> Result<[u8; 6], Fault> {
    let bytes: Result<Vec<u8>, _> = (word.split(':'))
        .map(|byte| u8::from_str_radix(byte, 16))
        .collect();
    let bytes = bytes.or(Err(Fault::NotUnderstood))?;
    bytes.try_into().or(Err(Fault::NotUnderstood))
}
