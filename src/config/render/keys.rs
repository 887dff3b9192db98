//! Key chains.

use super::lines::Lines;
use crate::config::model::Config;
use crate::rip::keys::Key;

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
    out.each("accept-lifetime", key.accept);
    out.each("send-lifetime", key.send);
}
