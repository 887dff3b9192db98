//! One line of IOS text, read a word at a time.

use std::net::Ipv4Addr;
use std::ops::RangeInclusive;
use std::str::FromStr;

use ipnet::Ipv4Net;

use super::error::{IosError, Outcome};
use crate::base::IosName;
use crate::grammar::abbreviates;

#[derive(Clone, Copy, Debug)]
pub struct Line<'a> {
    pub number: usize,
    pub indent: usize,
    pub text: &'a str,
}

impl<'a> Line<'a> {
    pub fn is_negated(&self) -> bool {
        Words::new(self.text).take("no")
    }

    /// `no` and a space, if the line starts so.
    pub fn no(&self) -> &'static str {
        if self.is_negated() { "no " } else { "" }
    }

    /// Those after any `no`.
    pub fn words(&self) -> Words<'a> {
        let mut words = Words::new(self.text);
        words.take("no");
        words
    }

    /// Whether its first word is written as IOS writes a keyword.
    pub fn is_lowercase(&self) -> bool {
        let first = self.words().peek().unwrap_or_default();
        first.starts_with(|c: char| c.is_ascii_lowercase())
            && (first.bytes()).all(|byte| byte.is_ascii_alphanumeric() || byte == b'-')
    }

    pub fn starts(&self, phrase: &str) -> bool {
        self.words().take(phrase)
    }

    pub fn starts_any(&self, phrases: &[&str]) -> bool {
        phrases.iter().any(|phrase| self.starts(phrase))
    }
}

/// What a line says, kept until the whole text is known.
pub struct Deferred<'a, T> {
    pub line: Line<'a>,
    pub value: T,
}

/// In a keyword, `|` follows the shortest abbreviation: `int|erface`.
fn spells(word: &str, keyword: &str) -> bool {
    let (least, more) = keyword.split_once('|').unwrap_or((keyword, ""));
    word.split_at_checked(least.len())
        .is_some_and(|(start, end)| start.eq_ignore_ascii_case(least) && abbreviates(end, more))
}

#[derive(Clone, Copy)]
pub struct Words<'a> {
    rest: &'a str,
}

impl<'a> Words<'a> {
    /// A comment ends the words: IOS's own, or the `//` that people annotate their notes with.
    pub fn word(&mut self) -> Option<&'a str> {
        let word = self.rest.split_ascii_whitespace().next();
        let word = word.filter(|word| !word.starts_with('!') && !word.starts_with("//"))?;
        self.rest = self.rest[word.len()..].trim_ascii_start();
        Some(word)
    }

    pub fn new(text: &'a str) -> Words<'a> {
        Words {
            rest: text.trim_ascii(),
        }
    }

    pub fn peek(mut self) -> Option<&'a str> {
        self.word()
    }

    /// What is left, as it was written.
    pub fn rest(self) -> &'a str {
        self.rest
    }

    /// Takes all of these keywords, or none.
    pub fn take(&mut self, phrase: &str) -> bool {
        let mut trial = *self;
        let mut keywords = phrase.split(' ');
        let fits = keywords.all(|keyword| trial.word().is_some_and(|word| spells(word, keyword)));
        if fits {
            *self = trial;
        }
        fits
    }

    /// Takes one of the keywords, and returns it in full.
    pub fn choose(&mut self, keywords: &[&str]) -> Option<String> {
        let found = keywords.iter().find(|keyword| self.take(keyword))?;
        Some(found.replace('|', ""))
    }

    /// Takes the next word if it is such a value.
    pub fn optional<T: FromStr>(&mut self) -> Option<T> {
        let value = self.peek()?.parse().ok()?;
        self.word();
        Some(value)
    }

    pub fn value<T: FromStr>(&mut self, what: &'static str) -> Outcome<T> {
        self.optional().ok_or(IosError::Expected(what))
    }

    pub fn name(&mut self) -> Outcome<&'a str> {
        self.word().ok_or(IosError::Expected("a name"))
    }

    pub fn number(&mut self, range: RangeInclusive<u32>) -> Outcome<u32> {
        let number = self.optional().filter(|number| range.contains(number));
        number.ok_or(IosError::Range {
            low: *range.start(),
            high: *range.end(),
        })
    }

    pub fn direction(&mut self) -> Outcome<String> {
        self.choose(&["i|n", "o|ut"])
            .ok_or(IosError::Expected("'in' or 'out'"))
    }

    /// An address and its netmask.
    pub fn masked(&mut self) -> Outcome<Ipv4Net> {
        let address: Ipv4Addr = self.value("an address")?;
        Ipv4Net::with_netmask(address, self.value("a netmask")?).or(Err(IosError::BrokenMask))
    }

    /// The same, or an address with a prefix length, as IOS's relatives write it.
    pub fn masked_or_prefix(&mut self) -> Outcome<Ipv4Net> {
        self.optional().map_or_else(|| self.masked(), Ok)
    }

    /// An interface's name in full, from one word or from two as in `fa 0/0`. A Linux name is
    /// left as it is.
    pub fn interface(&mut self) -> Outcome<String> {
        let wrong = IosError::Expected("an interface's name");
        let first = self.word().ok_or(wrong.clone())?;
        let second = self.peek().filter(|_| !first.ends_with(char::is_numeric));
        if let Some(name) = second.and_then(|second| IosName::parse(&format!("{first}{second}"))) {
            self.word();
            return Ok(name.to_string());
        }
        let is_linux = first.len() < 16
            && first.starts_with(|c: char| c.is_ascii_alphabetic())
            && !first.contains(['/', ':']);
        let letters = first.split(char::is_numeric).next();
        match IosName::parse(first) {
            Some(_) if is_linux && matches!(letters, Some("eth" | "tun" | "br")) => {
                Ok(first.into())
            }
            Some(name) => Ok(name.to_string()),
            None if is_linux => Ok(first.into()),
            None => Err(wrong),
        }
    }

    /// A space and the interface's name that ends the line, or nothing if it has ended.
    pub fn last_interface(&mut self) -> Outcome<String> {
        let name = match self.peek() {
            Some(_) => format!(" {}", self.interface()?),
            None => String::new(),
        };
        self.end().map(|()| name)
    }

    pub fn end(self) -> Outcome {
        self.peek().map_or(Ok(()), |_| Err(IosError::Surplus))
    }
}
