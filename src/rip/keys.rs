//! Key chains, and which key signs or checks a datagram.

use std::collections::BTreeMap;

use imbl::OrdMap;
use jiff::civil::DateTime;

use crate::base::WallClock;
use crate::wire::Reason;
use crate::wire::auth::{Algorithm, Proof, Seal, Secret};

pub type KeyChain = BTreeMap<u32, Key>;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Key {
    pub secret: Option<Secret>,
    pub algorithm: Option<Algorithm>,
    /// None means always.
    pub accept: Option<Lifetime>,
    pub send: Option<Lifetime>,
}

/// In local time, both ends included.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Lifetime {
    pub start: DateTime,
    pub end: End,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum End {
    At(DateTime),
    After(u32),
    Infinite,
    /// The line that gave it was refused, so the key is never valid.
    Refused,
}

/// As the commands take it.
impl std::fmt::Display for Lifetime {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let time = |time: DateTime| time.strftime("%H:%M:%S %b %d %Y");
        let start = time(self.start);
        match self.end {
            End::At(end) => write!(f, "{start} {}", time(end)),
            End::After(seconds) => write!(f, "{start} duration {seconds}"),
            End::Infinite => write!(f, "{start} infinite"),
            End::Refused => f.write_str("refused"),
        }
    }
}

impl Lifetime {
    pub const REFUSED: Lifetime = Lifetime {
        start: DateTime::ZERO,
        end: End::Refused,
    };

    /// Whether a key with this lifetime, or with none, is valid now.
    pub fn holds(lifetime: Option<Lifetime>, clock: WallClock) -> bool {
        lifetime.is_none_or(|Lifetime { start, end }| {
            let now = clock.local();
            start <= now
                && match end {
                    End::At(end) => now <= end,
                    End::After(seconds) => now.duration_since(start).as_secs() <= seconds.into(),
                    End::Infinite => true,
                    End::Refused => false,
                }
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AuthMode {
    Text,
    /// Keyed MD5, or the HMAC that the key names.
    Md5 {
        rfc_length: bool,
    },
    /// The line that gave it was refused, so nothing passes.
    Refused,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum KeySource {
    String(Secret),
    Chain(String),
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct AuthSettings {
    pub mode: Option<AuthMode>,
    pub keys: Option<KeySource>,
    pub allow_replay: bool,
}

/// An interface's authentication, with its keys looked up. With no valid key nothing passes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Auth {
    pub mode: AuthMode,
    keys: KeyChain,
}

impl Auth {
    pub(super) fn resolve(
        settings: &AuthSettings,
        chains: &OrdMap<String, KeyChain>,
    ) -> Option<Auth> {
        let keys = match &settings.keys {
            Some(KeySource::String(secret)) => [(
                1,
                Key {
                    secret: Some(secret.clone()),
                    ..Key::default()
                },
            )]
            .into(),
            Some(KeySource::Chain(name)) => chains.get(name).cloned().unwrap_or_default(),
            None => KeyChain::new(),
        };
        Some(Auth {
            mode: settings.mode?,
            keys,
        })
    }

    /// The keys that are valid now, lowest first. Only the low byte of an id goes on the wire.
    fn valid(
        &self,
        lifetime: fn(&Key) -> Option<Lifetime>,
        clock: WallClock,
    ) -> impl Iterator<Item = (u8, Algorithm, &Secret)> {
        let valid = self
            .keys
            .iter()
            .filter(move |(_, key)| Lifetime::holds(lifetime(key), clock));
        valid.filter_map(|(id, key)| {
            Some((
                *id as u8,
                key.algorithm.unwrap_or_default(),
                key.secret.as_ref()?,
            ))
        })
    }

    pub fn seal(&self, clock: WallClock, sequence: u32) -> Option<Seal> {
        let (key_id, algorithm, secret) = self.valid(|key| key.send, clock).next()?;
        let secret = secret.clone();
        Some(match self.mode {
            AuthMode::Refused => return None,
            AuthMode::Text => Seal::Password(secret),
            AuthMode::Md5 { rfc_length } => Seal::Digest {
                key_id,
                algorithm,
                secret,
                sequence,
                rfc_length,
            },
        })
    }

    /// The datagram's sequence number, if it is authentic and has one.
    pub(super) fn check(
        &self,
        proof: Option<Proof<'_>>,
        clock: WallClock,
    ) -> Result<Option<u32>, Reason> {
        let (proof, wanted, sequence) = match (self.mode, proof) {
            (AuthMode::Text, Some(proof @ Proof::Password(_))) => (proof, None, None),
            (
                AuthMode::Md5 { .. },
                Some(
                    proof @ Proof::Digest {
                        key_id, sequence, ..
                    },
                ),
            ) => (proof, Some(key_id), Some(sequence)),
            _ => return Err(Reason::AuthMissing),
        };
        let keys = self
            .valid(|key| key.accept, clock)
            .filter(|(id, ..)| wanted.is_none_or(|wanted| wanted == *id));
        match keys
            .map(|(_, algorithm, secret)| proof.verify(algorithm, secret))
            .reduce(|a, b| a | b)
        {
            Some(true) => Ok(sequence),
            Some(false) => Err(Reason::AuthFailed),
            None => Err(Reason::AuthNoKey),
        }
    }
}
