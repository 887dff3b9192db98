//! The key that `ripsh query` signs its requests with, and checks the answers against.

use std::path::PathBuf;
use std::time::{SystemTime, UNIX_EPOCH};

use clap::{Args, ValueHint};

use crate::config::{ReadError, read_text};
use crate::wire::auth::{Algorithm, Proof, Seal, Secret};

#[derive(Args)]
pub struct KeyOptions {
    /// Authenticate, in RIP version 2
    #[arg(long, value_name = "MODE", value_parser = ["text", "md5", "hmac-sha-1", "hmac-sha-256", "hmac-sha-384", "hmac-sha-512"])]
    auth: Option<String>,
    /// The key's text; other users can see it in a command line, but not in the environment
    #[arg(long, env = "RIPSH_KEY", hide_env_values = true, value_name = "TEXT")]
    key: Option<String>,
    /// A file whose first line is the key's text
    #[arg(long, requires = "auth", value_name = "FILE", value_hint = ValueHint::FilePath)]
    key_file: Option<PathBuf>,
    /// The key's number
    #[arg(long, requires = "auth", default_value_t = 1, value_name = "0-255")]
    key_id: u8,
}

#[derive(Debug, thiserror::Error)]
pub enum KeyError {
    #[error("--auth needs a key: give --key-file, --key or RIPSH_KEY")]
    Missing,
    #[error("--key needs --auth, to say how it is used")]
    Unused,
    #[error(transparent)]
    File(#[from] ReadError),
}

impl KeyOptions {
    pub fn seal(&self) -> Result<Option<Seal>, KeyError> {
        let Some(mode) = &self.auth else {
            let is_given = self.key.is_some() && self.key != std::env::var("RIPSH_KEY").ok();
            return if is_given {
                Err(KeyError::Unused)
            } else {
                Ok(None)
            };
        };
        let text = match &self.key_file {
            Some(path) => read_text(path)?.content.lines().next().map(String::from),
            None => self.key.clone(),
        };
        let secret = Secret::new(&text.filter(|it| !it.is_empty()).ok_or(KeyError::Missing)?);
        // Routers number their packets from the clock too, so this is not taken for a replay.
        let now = SystemTime::now().duration_since(UNIX_EPOCH);
        Ok(Some(match mode.parse() {
            Err(_) => Seal::Password(secret),
            Ok(algorithm) => Seal::Digest {
                key_id: self.key_id,
                algorithm,
                secret,
                sequence: now.unwrap_or_default().as_secs() as u32,
                rfc_length: false,
            },
        }))
    }
}

/// Whether an answer was made with the same key, in the same way.
pub fn is_authentic(seal: &Seal, proof: Option<Proof<'_>>) -> bool {
    match (seal, proof) {
        (Seal::Password(secret), Some(proof @ Proof::Password(_))) => {
            proof.verify(Algorithm::default(), secret)
        }
        (
            Seal::Digest {
                algorithm, secret, ..
            },
            Some(proof @ Proof::Digest { .. }),
        ) => proof.verify(*algorithm, secret),
        _ => false,
    }
}
