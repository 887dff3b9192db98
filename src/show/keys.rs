//! `show key chain`: which keys are valid, and never their secrets.

use serde::Serialize;

use super::error::ShowError;
use super::view::{Style, View, grid};
use crate::base::WallClock;
use crate::rip::keys::{Key, KeyChain, Lifetime};
use crate::rip::settings::Settings;
use crate::wire::auth::Algorithm;

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct KeyChains {
    key_chains: Vec<Chain>,
}

#[derive(Serialize)]
struct Chain {
    name: String,
    keys: Vec<KeyView>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct KeyView {
    id: u32,
    algorithm: Algorithm,
    has_secret: bool,
    accept: Validity,
    send: Validity,
}

#[derive(Serialize)]
struct Validity {
    /// None means always.
    lifetime: Option<String>,
    valid: bool,
}

impl Validity {
    fn of(key: &Key, lifetime: Option<Lifetime>, clock: WallClock) -> Validity {
        Validity {
            lifetime: lifetime.map(|lifetime| lifetime.to_string()),
            valid: key.secret.is_some() && Lifetime::holds(lifetime, clock),
        }
    }
}

impl KeyChains {
    pub fn of(
        settings: &Settings,
        wanted: Option<&str>,
        clock: WallClock,
    ) -> Result<KeyChains, ShowError> {
        let key = |(id, key): (&u32, &Key)| KeyView {
            id: *id,
            algorithm: key.algorithm.unwrap_or_default(),
            has_secret: key.secret.is_some(),
            accept: Validity::of(key, key.accept, clock),
            send: Validity::of(key, key.send, clock),
        };
        let chain = |(name, keys): (&String, &KeyChain)| Chain {
            name: name.clone(),
            keys: keys.iter().map(key).collect(),
        };
        let all = settings.key_chains.iter();
        let named = all.filter(|(name, _)| wanted.is_none_or(|wanted| wanted == *name));
        let key_chains = Vec::from_iter(named.map(chain));
        match wanted.filter(|_| key_chains.is_empty()) {
            Some(name) => Err(ShowError::NoKeyChain(name.into())),
            None => Ok(KeyChains { key_chains }),
        }
    }
}

fn rows(chain: &str, key: &KeyView) -> [[String; 6]; 2] {
    [("accept", &key.accept), ("send", &key.send)].map(|(purpose, validity)| {
        let state = match (key.has_secret, validity.valid) {
            (false, _) => "no key-string",
            (true, true) => "valid",
            (true, false) => "not valid",
        };
        let lifetime = validity.lifetime.as_deref().unwrap_or("always");
        let id = key.id.to_string();
        [chain, &id, key.algorithm.word(), purpose, state, lifetime].map(String::from)
    })
}

impl View for KeyChains {
    fn text(&self, style: Style, out: &mut String) {
        let chains = self.key_chains.iter();
        let rows = chains.flat_map(|it| it.keys.iter().flat_map(|key| rows(&it.name, key)));
        let header = ["Chain", "Key", "Algorithm", "To", "Now", "Lifetime"];
        grid(style, out, header, rows);
    }
}
