//! One word of a command, and what may be typed for it.

use std::fmt;
use std::net::{Ipv4Addr, Ipv6Addr};

use crate::base::{Family, IosName, Prefix};

/// A kind of name that Tab completes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Names {
    Interfaces,
    AccessLists,
    PrefixLists,
    RouteMaps,
    KeyChains,
    BfdProfiles,
    Vrfs,
    Routers,
    /// Which the shell looks up, with its own rights and from its own folder.
    Files,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Token {
    Keyword(&'static str),
    Range(u32, u32),
    Address(Family),
    Prefix(Family),
    Word(&'static str, Option<Names>),
    /// The rest of the line.
    Line(&'static str),
}

/// How well a word fits a token. The better fit wins.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fit {
    Line,
    Word,
    Abbreviation,
    Value,
    Exact,
}

/// The words of a line, each with its offset.
pub fn words(line: &str) -> impl Iterator<Item = (usize, &str)> {
    line.split_ascii_whitespace()
        .map(|word| (word.as_ptr() as usize - line.as_ptr() as usize, word))
}

fn is_number(word: &str) -> bool {
    !word.is_empty() && word.bytes().all(|byte| byte.is_ascii_digit())
}

fn is_address(family: Family, word: &str) -> bool {
    match family {
        Family::V4 => word.parse::<Ipv4Addr>().is_ok(),
        Family::V6 => word.parse::<Ipv6Addr>().is_ok(),
    }
}

pub(super) fn as_prefix(word: &str) -> Option<Prefix> {
    let has_length = word.bytes().rev().find(|byte| !byte.is_ascii_digit()) == Some(b'/');
    has_length.then(|| word.parse().ok())?
}

/// What Linux allows in an alternative name, or a name of Cisco IOS's. An address is refused too,
/// since `network 10.0.0.0` is a slip and no name.
fn is_interface_name(word: &str) -> bool {
    let dotted = word.contains('.')
        && word
            .bytes()
            .all(|byte| byte == b'.' || byte.is_ascii_digit());
    (word.len() < 128 && !word.contains(['/', ':']) && !dotted)
        || IosName::spell_out(word).is_some()
}

pub fn abbreviates(word: &str, keyword: &str) -> bool {
    // The first comparison is much the quicker, and settles it for nearly every word that fits.
    keyword.as_bytes().get(..word.len()).is_some_and(|start| {
        start == word.as_bytes() || start.eq_ignore_ascii_case(word.as_bytes())
    })
}

impl Token {
    /// The token that a grammar file means by this word.
    pub(super) fn named(word: &'static str) -> Token {
        match word {
            "A.B.C.D" => Token::Address(Family::V4),
            "X:X::X:X" => Token::Address(Family::V6),
            "A.B.C.D/M" => Token::Prefix(Family::V4),
            "X:X::X:X/M" => Token::Prefix(Family::V6),
            "IFNAME" => Token::Word(word, Some(Names::Interfaces)),
            "ACL" => Token::Word(word, Some(Names::AccessLists)),
            "PLIST" => Token::Word(word, Some(Names::PrefixLists)),
            "RMAP" => Token::Word(word, Some(Names::RouteMaps)),
            "CHAIN" => Token::Word(word, Some(Names::KeyChains)),
            "BFDPROF" => Token::Word(word, Some(Names::BfdProfiles)),
            "VRF" => Token::Word(word, Some(Names::Vrfs)),
            "ROUTER" => Token::Word(word, Some(Names::Routers)),
            "FILE" => Token::Word(word, Some(Names::Files)),
            _ if word.ends_with("...") => Token::Line(word),
            _ if word.bytes().all(|byte| byte.is_ascii_uppercase()) => Token::Word(word, None),
            _ => Token::Keyword(word),
        }
    }

    /// `prefix` is `as_prefix` of the word, which is too dear to work out for each token.
    pub(super) fn fit(self, word: &str, prefix: Option<Prefix>) -> Option<Fit> {
        match self {
            Token::Keyword(keyword) if !abbreviates(word, keyword) => None,
            Token::Keyword(keyword) => Some(if word.len() == keyword.len() {
                Fit::Exact
            } else {
                Fit::Abbreviation
            }),
            Token::Range(low, high) => (is_number(word)
                && (low..=high).contains(&word.parse().ok()?))
            .then_some(Fit::Value),
            Token::Address(family) => is_address(family, word).then_some(Fit::Value),
            Token::Prefix(family) => (prefix?.family() == family).then_some(Fit::Value),
            Token::Word(_, Some(Names::Interfaces)) => is_interface_name(word).then_some(Fit::Word),
            Token::Word(..) => Some(Fit::Word),
            Token::Line(_) => Some(Fit::Line),
        }
    }

    /// Whether typing more could make the word fit.
    pub(super) fn could_start_with(self, start: &str) -> bool {
        let all = |allowed: fn(char) -> bool| start.chars().all(allowed);
        match self {
            Token::Keyword(keyword) => abbreviates(start, keyword),
            Token::Range(..) => all(|c| c.is_ascii_digit()),
            Token::Address(Family::V4) | Token::Prefix(Family::V4) => {
                all(|c| c.is_ascii_digit() || "./".contains(c))
            }
            Token::Address(Family::V6) | Token::Prefix(Family::V6) => {
                all(|c| c.is_ascii_hexdigit() || ":./".contains(c))
            }
            Token::Word(_, Some(Names::Interfaces)) => {
                is_interface_name(&format!("{start}0")) || is_interface_name(start)
            }
            Token::Word(..) | Token::Line(_) => self.fit(start, None).is_some(),
        }
    }
}

impl fmt::Display for Token {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Token::Keyword(word) | Token::Word(word, _) | Token::Line(word) => f.write_str(word),
            Token::Range(low, high) => write!(f, "({low}-{high})"),
            Token::Address(family) => f.write_str(family.pick("A.B.C.D", "X:X::X:X")),
            Token::Prefix(family) => f.write_str(family.pick("A.B.C.D/M", "X:X::X:X/M")),
        }
    }
}
