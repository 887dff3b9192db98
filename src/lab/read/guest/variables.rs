//! A script's variables and arguments, and their expansion.

use std::borrow::Cow;
use std::rc::Rc;

use imbl::OrdMap;

use crate::base::limits;

fn is_name_character(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_'
}

/// The variables whose values are known without running anything.
#[derive(Clone, Default)]
pub struct Variables {
    /// None for one that has been given a value that is unknown.
    named: OrdMap<Rc<str>, Option<Rc<str>>>,
    /// `$1` and on. None if they are unknown.
    pub arguments: Option<Rc<[String]>>,
}

pub struct Expansion {
    pub text: String,
    /// False if a `$` had to be left as it was.
    pub is_exact: bool,
}

impl Variables {
    pub fn set(&mut self, name: &str, value: &str) {
        self.named.insert(name.into(), Some(value.into()));
    }

    /// Takes `NAME=VALUE`, and returns whether the word was one.
    pub fn assign(&mut self, word: &str, is_exact: bool) -> bool {
        let is_name = |name: &str| !name.is_empty() && name.chars().all(is_name_character);
        let Some((name, value)) = word.split_once('=').filter(|(name, _)| is_name(name)) else {
            return false;
        };
        if is_exact && value.len() <= limits::LINE {
            self.set(name, value);
        } else {
            self.named.insert(name.into(), None);
        }
        true
    }

    /// Past the last argument, they become unknown.
    pub fn shift(&mut self, count: usize) {
        let rest = self.arguments.as_ref().and_then(|all| all.get(count..));
        self.arguments = rest.map(Rc::from);
    }

    /// `default` stands in for an empty value, as in `${NAME:-DEFAULT}`.
    fn value<'a>(&'a self, name: &str, default: Option<&'a str>) -> Option<&'a str> {
        let value = match (name.parse::<usize>(), self.named.get(name)) {
            (Ok(number), _) => {
                let argument = self.arguments.as_ref()?.get(number.checked_sub(1)?);
                argument.map_or("", String::as_str)
            }
            (Err(_), Some(value)) => value.as_deref()?,
            (Err(_), None) => default.map(|_| "")?,
        };
        match default {
            Some(default) if value.is_empty() => {
                Some(default).filter(|it| !it.contains(['$', '`']))
            }
            _ => Some(value),
        }
    }

    /// The value of the substitution that `text` starts with, and what follows that.
    fn substitute<'a>(&'a self, text: &'a str) -> Option<(Cow<'a, str>, &'a str)> {
        if let Some(rest) = text.strip_prefix("$@").or(text.strip_prefix("$*")) {
            return Some((self.arguments.as_ref()?.join(" ").into(), rest));
        }
        let hostname = (text.strip_prefix("$(hostname)")).or(text.strip_prefix("`hostname`"));
        let (name, rest) = match (hostname, text.strip_prefix("${")) {
            (Some(rest), _) => ("HOSTNAME", rest),
            (None, Some(braced)) => braced.split_once('}')?,
            (None, None) => {
                let text = text.strip_prefix('$')?;
                let length = match text.starts_with(|c: char| c.is_ascii_digit()) {
                    true => 1,
                    false => text.find(|c| !is_name_character(c)).unwrap_or(text.len()),
                };
                text.split_at(length)
            }
        };
        let value = match name.split_once(":-") {
            Some((name, default)) => self.value(name, Some(default)),
            None => self.value(name, None),
        };
        Some((value?.into(), rest))
    }

    /// `has_quotes` is false in a here-document, where quotes are ordinary characters.
    pub fn expand<'a>(&'a self, mut rest: &'a str, has_quotes: bool) -> Expansion {
        let longest = rest.len() + 16 * limits::LINE;
        let mut text = String::new();
        let mut is_exact = true;
        let mut quote = None;
        let mut is_escaped = false;
        while let Some(c) = rest.chars().next() {
            if let (Some(after), Some(arguments)) = (rest.strip_prefix("\"$@\""), &self.arguments)
                && has_quotes
                && quote.is_none()
                && text.len() < longest
            {
                text += &shell_words::join(arguments.iter());
                rest = after;
                continue;
            }
            match c {
                _ if is_escaped => is_escaped = false,
                '\\' if quote != Some('\'') => is_escaped = true,
                '\'' | '"' if quote == Some(c) => quote = None,
                '\'' | '"' if has_quotes && quote.is_none() => quote = Some(c),
                '$' | '`' if quote != Some('\'') => match (text.len() < longest)
                    .then(|| self.substitute(rest))
                    .flatten()
                {
                    Some((value, after)) => {
                        text += &value;
                        rest = after;
                        continue;
                    }
                    _ => is_exact = false,
                },
                _ => {}
            }
            text.push(c);
            rest = &rest[c.len_utf8()..];
        }
        Expansion { text, is_exact }
    }
}
