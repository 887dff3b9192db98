//! The notation of one command, read with nom.

use std::fmt;

use nom::branch::alt;
use nom::bytes::complete::{tag, take_while1};
use nom::character::complete::{char, space0, u32};
use nom::combinator::{all_consuming, opt, value};
use nom::multi::{many1, separated_list1};
use nom::sequence::{delimited, preceded, separated_pair, terminated};
use nom::{IResult, Parser};

use super::token::Token;
use crate::base::{Family, join};

#[derive(Clone, Debug)]
pub enum Pattern {
    Token(Token),
    Sequence(Vec<Pattern>),
    Choice(Vec<Pattern>),
    Optional(Box<Pattern>),
    /// One or more, in any order.
    Any(Vec<Pattern>),
    Capture(&'static str, Box<Pattern>),
    /// What follows may be left out of the `no` form.
    Cut,
}

type Parsed<T> = IResult<&'static str, T>;

fn word(input: &'static str) -> Parsed<&'static str> {
    take_while1(|c: char| c.is_ascii_alphanumeric() || "-+.:/$".contains(c))(input)
}

fn token(family: Family, input: &'static str) -> Parsed<Token> {
    let bound = || alt((u32, value(family.bits().into(), tag("$bits"))));
    let range = delimited(
        char('('),
        separated_pair(bound(), char('-'), bound()),
        char(')'),
    );
    let named = word.map(|word| match word {
        "$ip" => Token::Keyword(family.ip()),
        "$rip" => Token::Keyword(family.rip()),
        "$address" => Token::Address(family),
        "$prefix" => Token::Prefix(family),
        word => Token::named(word),
    });
    alt((range.map(|(low, high)| Token::Range(low, high)), named)).parse(input)
}

fn element(family: Family, input: &'static str) -> Parsed<Pattern> {
    let group = |open: char, close: char| {
        delimited(
            char(open),
            separated_list1(char('|'), move |rest| sequence(family, rest)),
            char(close),
        )
    };
    let (input, capture) = opt(terminated(word, char('='))).parse(input)?;
    let (input, pattern) = alt((
        value(Pattern::Cut, char(';')),
        group('<', '>').map(Pattern::Choice),
        group('{', '}').map(Pattern::Any),
        delimited(char('['), |rest| sequence(family, rest), char(']'))
            .map(|inner| Pattern::Optional(inner.into())),
        (|rest| token(family, rest)).map(Pattern::Token),
    ))
    .parse(input)?;
    Ok((
        input,
        if let Some(name) = capture {
            Pattern::Capture(name, pattern.into())
        } else {
            pattern
        },
    ))
}

fn sequence(family: Family, input: &'static str) -> Parsed<Pattern> {
    many1(preceded(space0, |rest| element(family, rest)))
        .map(Pattern::Sequence)
        .parse(input)
}

impl Pattern {
    pub fn parse(family: Family, text: &'static str) -> Option<Pattern> {
        all_consuming(|rest| sequence(family, rest))
            .parse(text)
            .ok()
            .map(|(_, pattern)| pattern)
    }

    /// The `no` form, which may stop anywhere after the cut.
    pub fn negated(&self) -> Pattern {
        let Pattern::Sequence(parts) = self else {
            return self.clone();
        };
        let cut = parts
            .iter()
            .position(|part| matches!(part, Pattern::Cut))
            .unwrap_or(parts.len());
        let tail = parts.iter().skip(cut + 1).rev().fold(None, |tail, part| {
            Some(Pattern::Optional(
                Pattern::Sequence([part.clone()].into_iter().chain(tail).collect()).into(),
            ))
        });
        let no = Pattern::Token(Token::Keyword("no"));
        Pattern::Sequence(
            [no].into_iter()
                .chain(parts[..cut].iter().cloned())
                .chain(tail)
                .collect(),
        )
    }
}

/// As operators read it: without captures or the cut.
impl fmt::Display for Pattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Pattern::Token(token) => token.fmt(f),
            Pattern::Sequence(parts) => f.write_str(&join(
                parts.iter().filter(|part| !matches!(part, Pattern::Cut)),
                " ",
            )),
            Pattern::Choice(parts) => write!(f, "<{}>", join(parts, "|")),
            Pattern::Optional(inner) => write!(f, "[{inner}]"),
            Pattern::Any(parts) => write!(f, "{{{}}}", join(parts, "|")),
            Pattern::Capture(_, inner) => inner.fmt(f),
            Pattern::Cut => Ok(()),
        }
    }
}
