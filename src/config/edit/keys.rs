//! Key chains.

use jiff::civil::{DateTime, Time};

use super::context::{Edit, Outcome, Topic};
use super::error::EditError;
use crate::config::handlers::handlers;
use crate::config::mode::Mode;
use crate::grammar::{Call, abbreviates};
use crate::rip::keys::{End, Key, Lifetime};
use crate::wire::auth::Secret;

pub const HANDLERS: Topic = handlers![key_chain, key, key_string, algorithm, lifetime];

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

fn open_key<'a>(edit: &'a mut Edit<'_>) -> Result<&'a mut Key, EditError> {
    let Mode::Key { chain, id } = &edit.mode else {
        return Err(EditError::Removed("key"));
    };
    let keys = edit.config.routing.key_chains.get_mut(chain);
    keys.and_then(|keys| keys.get_mut(id))
        .ok_or(EditError::Removed("key"))
}

fn key_chain(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    let name: String = call.need("chain")?;
    let chains = &mut edit.config.routing.key_chains;
    if call.no() {
        chains.remove(&name);
    } else {
        chains.entry(name.clone()).or_default();
        edit.mode = Mode::KeyChain(name);
    }
    Ok(())
}

fn key(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    let id = call.need("id")?;
    let Mode::KeyChain(chain) = edit.mode.clone() else {
        return Err(EditError::Removed("key chain"));
    };
    let keys = edit.config.routing.key_chains.get_mut(&chain);
    let keys = keys.ok_or(EditError::Removed("key chain"))?;
    if call.no() {
        keys.remove(&id);
    } else {
        keys.entry(id).or_default();
        edit.mode = Mode::Key { chain, id };
    }
    Ok(())
}

fn key_string(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    open_key(edit)?.secret = call.value::<String>("text").as_deref().map(Secret::new);
    Ok(())
}

fn algorithm(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    open_key(edit)?.algorithm = call.value("algorithm");
    Ok(())
}

fn lifetime(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    let text: Option<String> = call.value("lifetime");
    let lifetime = text.as_deref().map(read_lifetime).transpose()?;
    let key = open_key(edit)?;
    if call.has("send-lifetime") {
        key.send = lifetime;
    } else {
        key.accept = lifetime;
    }
    Ok(())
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

fn read_lifetime(text: &str) -> Result<Lifetime, EditError> {
    let words: Vec<&str> = text.split_ascii_whitespace().collect();
    let (start, end) = words.split_at(words.len().min(4));
    let start = moment(start).ok_or(EditError::LifetimeStart)?;
    let end = match end {
        [word] if abbreviates(word, "infinite") => Some(End::Infinite),
        [word, seconds] if abbreviates(word, "duration") => seconds.parse().ok().map(End::After),
        end => moment(end).map(End::At),
    };
    match end.ok_or(EditError::LifetimeEnd)? {
        End::At(end) if end <= start => Err(EditError::LifetimeBackwards),
        end => Ok(Lifetime { start, end }),
    }
}
