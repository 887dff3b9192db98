//! Key chains.

use jiff::civil::{DateTime, Time};

use super::{Edit, Handler, removed, set};
use crate::config::Mode;
use crate::grammar::abbreviates;
use crate::rip::keys::{End, Key, Lifetime};
use crate::wire::auth::Secret;

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];

impl Edit<'_> {
    fn key(&mut self) -> Result<&mut Key, String> {
        let Mode::Key(chain, id) = &self.mode else {
            return Err(removed("key"));
        };
        self.config
            .routing
            .key_chains
            .get_mut(chain)
            .and_then(|keys| keys.get_mut(id))
            .ok_or_else(|| removed("key"))
    }
}

pub fn handler(name: &str) -> Option<Handler> {
    Some(match name {
        "key-chain" => |edit, call| {
            let (name, chains): (String, _) =
                (call.need("chain")?, &mut edit.config.routing.key_chains);
            if call.no() {
                chains.remove(&name);
                return Ok(());
            }
            chains.entry(name.clone()).or_default();
            set(&mut edit.mode, Mode::KeyChain(name))
        },
        "key" => |edit, call| {
            let (Mode::KeyChain(chain), id) = (edit.mode.clone(), call.need("id")?) else {
                return Err(removed("key chain"));
            };
            let keys = edit
                .config
                .routing
                .key_chains
                .get_mut(&chain)
                .ok_or_else(|| removed("key chain"))?;
            if call.no() {
                keys.remove(&id);
                return Ok(());
            }
            keys.entry(id).or_default();
            set(&mut edit.mode, Mode::Key(chain, id))
        },
        "key-string" => |edit, call| {
            set(
                &mut edit.key()?.secret,
                call.value::<String>("text").as_deref().map(Secret::new),
            )
        },
        "algorithm" => |edit, call| set(&mut edit.key()?.algorithm, call.value("algorithm")),
        "lifetime" => |edit, call| {
            let (lifetime, key) = (
                call.value::<String>("lifetime")
                    .as_deref()
                    .map(lifetime)
                    .transpose()?,
                edit.key()?,
            );
            set(
                if call.has("send-lifetime") {
                    &mut key.send
                } else {
                    &mut key.accept
                },
                lifetime,
            )
        },
        _ => return None,
    })
}

fn moment(words: &[&str]) -> Option<DateTime> {
    let [time, first, second, year] = words else {
        return None;
    };
    let (day, month) = if first.starts_with(|c: char| c.is_ascii_digit()) {
        (first, second)
    } else {
        (second, first)
    };
    let month = MONTHS
        .iter()
        .position(|each| month.len() >= 3 && abbreviates(month, each))?;
    let time = Time::strptime("%H:%M:%S", time).ok()?;
    let year = year.parse().ok().filter(|year| *year >= 1970)?;
    DateTime::new(
        year,
        month as i8 + 1,
        day.parse().ok()?,
        time.hour(),
        time.minute(),
        time.second(),
        0,
    )
    .ok()
}

fn lifetime(text: &str) -> Result<Lifetime, String> {
    let words: Vec<&str> = text.split_ascii_whitespace().collect();
    let (start, end) = words.split_at(words.len().min(4));
    let start = moment(start)
        .ok_or("The start must be a date: HH:MM:SS DAY MONTH YEAR, or HH:MM:SS MONTH DAY YEAR")?;
    let end = match end {
        [word] if abbreviates(word, "infinite") => Some(End::Infinite),
        [word, seconds] if abbreviates(word, "duration") => seconds.parse().ok().map(End::After),
        end => moment(end).map(End::At),
    };
    match end.ok_or("The end must be a date like the start, 'infinite' or 'duration SECONDS'")? {
        End::At(end) if end <= start => Err("The lifetime ends before it starts".into()),
        end => Ok(Lifetime { start, end }),
    }
}
