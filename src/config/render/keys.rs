//! Key chains.

use jiff::civil::DateTime;

use super::lines::Lines;
use crate::config::model::Config;
use crate::rip::keys::{End, Key, Lifetime};

pub fn render(config: &Config, out: &mut Lines) {
    for (name, keys) in &config.routing.key_chains {
        out.stanza(format!("key chain {name}"), |out| {
            for (id, each) in keys {
                out.stanza(format!("key {id}"), |out| key(each, out));
            }
        });
    }
}

fn key(key: &Key, out: &mut Lines) {
    let secret = key.secret.as_ref().map(|secret| secret.reveal());
    out.each("key-string", secret);
    out.each("cryptographic-algorithm", key.algorithm);
    out.each("accept-lifetime", key.accept.map(lifetime));
    out.each("send-lifetime", key.send.map(lifetime));
}

fn lifetime(Lifetime { start, end }: Lifetime) -> String {
    let time = |time: DateTime| time.strftime("%H:%M:%S %b %d %Y").to_string();
    match end {
        End::At(end) => format!("{} {}", time(start), time(end)),
        End::After(seconds) => format!("{} duration {seconds}", time(start)),
        End::Infinite => format!("{} infinite", time(start)),
    }
}
