//! Key chains.

use super::error::{IosError, Outcome};
use super::outline::Section;
use super::script::Script;
use super::words::{Line, Words};

/// What a type 7 string is XORed with, from the offset that its first two digits give.
const PAD: &[u8] = b"dsfd;kfoA,.iyewrkldJKDHSUBsgvca69834ncxv9873254k;fg87";

fn reveal(hidden: &str) -> Option<String> {
    let (offset, digits) = hidden.split_at_checked(2)?;
    let pad = PAD.iter().cycle().skip(offset.parse().ok()?);
    let byte = |(pair, pad): (&[u8], &u8)| {
        let pair = str::from_utf8(pair).ok().filter(|pair| pair.len() == 2)?;
        Some(u8::from_str_radix(pair, 16).ok()? ^ pad)
    };
    let bytes: Option<Vec<u8>> = digits.as_bytes().chunks(2).zip(pad).map(byte).collect();
    let key = String::from_utf8(bytes?).ok()?;
    Some(key).filter(|key| !key.is_empty() && !key.contains(char::is_control))
}

fn key_string(words: Words<'_>) -> Outcome<String> {
    let mut after = words;
    let kind = after
        .choose(&["0", "6", "7"])
        .filter(|_| !after.rest().is_empty());
    let key = match kind.as_deref() {
        Some("7") => reveal(after.rest()).ok_or(IosError::Expected("a type 7 string"))?,
        Some("6") => return Err(IosError::Unsupported("decrypt a type 6 string")),
        Some(_) => after.rest().into(),
        None => words.rest().into(),
    };
    if key.trim() == key {
        Ok(key)
    } else {
        Err(IosError::Unsupported("keep a space at either end of a key"))
    }
}

fn setting(line: &Line<'_>, script: &mut Script) -> Outcome {
    let mut words = line.words();
    let no = line.no();
    if words.take("key-|string") {
        script.inner(line, format!(" {no}key-string {}", key_string(words)?));
    } else if let Some(which) = words.choose(&["accept|-lifetime", "send|-lifetime"]) {
        words.take("local");
        script.inner(line, format!(" {no}{which} {}", words.rest()));
    } else if words.take("cryptog|raphic-algorithm") {
        // It is for other protocols: RIP on IOS goes by the interface's mode.
        script.pass(line);
    } else {
        return Err(IosError::Unknown);
    }
    Ok(())
}

/// The chain's name, if the heading is right.
pub fn name<'a>(heading: &Line<'a>) -> Outcome<&'a str> {
    let mut words = heading.words();
    words.take("key ch|ain");
    let name = words.name()?;
    words.choose(&["macsec", "tcp"]);
    words.end().map(|()| name)
}

pub fn chain(name: &str, section: &Section<'_>) -> Script {
    let mut script = Script::default();
    script.top(
        &section.heading,
        format!("{}key chain {name}", section.heading.no()),
    );
    // After a line that may have been a key's heading, the settings are not the last key's.
    let mut is_lost = false;
    for line in &section.body {
        let mut words = line.words();
        if words.take("key") {
            let id = words
                .number(0..=i32::MAX as u32)
                .and_then(|id| words.end().map(|()| id));
            let outcome = id.map(|id| script.inner(line, format!("{}key {id}", line.no())));
            is_lost = script.report(line, outcome);
        } else if !is_lost {
            let outcome = setting(line, &mut script);
            words.word();
            is_lost = outcome == Err(IosError::Unknown) && words.optional::<u32>().is_some();
            script.report(line, outcome);
        }
    }
    script
}
