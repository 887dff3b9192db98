//! RIPv2 authentication: plain text (RFC 2453), keyed MD5 (RFC 2082) and HMAC-SHA (RFC 4822).

use std::fmt;
use std::sync::Arc;

use hmac::{KeyInit, Mac, SimpleHmac};
use md5::{Digest, Md5};
use subtle::ConstantTimeEq;

use super::entry::RTE;
use super::reason::Reason;

const TRAILER: [u8; 4] = [0xff, 0xff, 0, 1];
/// What stands in the digest field while an HMAC is computed.
const APAD: [u8; 4] = [0x87, 0x8f, 0xe1, 0xf3];

/// A key. It has no `Display`, and its `Debug` hides it, so it cannot reach a log by accident.
#[derive(Clone, PartialEq, Eq)]
pub struct Secret(Arc<str>);

impl Secret {
    /// Bytes of a key that plain text and keyed MD5 use.
    pub const SHORT: usize = 16;

    pub fn new(text: &str) -> Secret {
        Secret(text.into())
    }

    pub fn reveal(&self) -> &str {
        &self.0
    }

    fn padded(&self) -> [u8; Secret::SHORT] {
        std::array::from_fn(|at| self.0.as_bytes().get(at).copied().unwrap_or(0))
    }
}

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("<secret>")
    }
}

crate::base::keywords! {
    #[derive(Default)]
    pub enum Algorithm {
        #[default] Md5 = "md5",
        HmacSha1 = "hmac-sha-1",
        HmacSha256 = "hmac-sha-256",
        HmacSha384 = "hmac-sha-384",
        HmacSha512 = "hmac-sha-512",
    }
}

impl Algorithm {
    fn length(self) -> usize {
        match self {
            Algorithm::Md5 => 16,
            Algorithm::HmacSha1 => 20,
            Algorithm::HmacSha256 => 32,
            Algorithm::HmacSha384 => 48,
            Algorithm::HmacSha512 => 64,
        }
    }

    /// The digest of a datagram up to and including its trailer's header.
    fn digest(self, secret: &Secret, signed: &[u8]) -> Vec<u8> {
        fn hmac<M: Mac + KeyInit>(secret: &Secret, signed: &[u8], length: usize) -> Vec<u8> {
            let mac =
                M::new_from_slice(secret.0.as_bytes()).expect("HMAC takes a key of any length");
            mac.chain_update(signed)
                .chain_update(APAD.repeat(length / 4))
                .finalize()
                .into_bytes()
                .to_vec()
        }
        let length = self.length();
        match self {
            Algorithm::Md5 => Md5::new()
                .chain_update(signed)
                .chain_update(secret.padded())
                .finalize()
                .to_vec(),
            Algorithm::HmacSha1 => hmac::<SimpleHmac<sha1::Sha1>>(secret, signed, length),
            Algorithm::HmacSha256 => hmac::<SimpleHmac<sha2::Sha256>>(secret, signed, length),
            Algorithm::HmacSha384 => hmac::<SimpleHmac<sha2::Sha384>>(secret, signed, length),
            Algorithm::HmacSha512 => hmac::<SimpleHmac<sha2::Sha512>>(secret, signed, length),
        }
    }
}

/// How to authenticate an outgoing datagram.
#[derive(Clone, Debug)]
pub enum Seal {
    Password(Secret),
    Digest {
        key_id: u8,
        algorithm: Algorithm,
        secret: Secret,
        sequence: u32,
        /// Announce an MD5 digest as 16 bytes. FRR and BIRD count the trailer's header too.
        rfc_length: bool,
    },
}

impl Seal {
    pub(super) fn trailer_length(&self) -> usize {
        match self {
            Seal::Password(_) => 0,
            Seal::Digest { algorithm, .. } => TRAILER.len() + algorithm.length(),
        }
    }

    /// Fills in the zeroed entry at `start`, and appends any trailer.
    pub(super) fn apply(&self, datagram: &mut Vec<u8>, start: usize) {
        let [length_high, length_low] = (datagram.len() as u16).to_be_bytes();
        let entry = &mut datagram[start..start + RTE];
        match self {
            Seal::Password(secret) => {
                entry[..4].copy_from_slice(&[0xff, 0xff, 0, 2]);
                entry[4..].copy_from_slice(&secret.padded());
            }
            Seal::Digest {
                key_id,
                algorithm,
                secret,
                sequence,
                rfc_length,
            } => {
                let old_ripd = *algorithm == Algorithm::Md5 && !rfc_length;
                let announced =
                    (algorithm.length() + if old_ripd { TRAILER.len() } else { 0 }) as u8;
                entry[..8].copy_from_slice(&[
                    0xff,
                    0xff,
                    0,
                    3,
                    length_high,
                    length_low,
                    *key_id,
                    announced,
                ]);
                entry[8..12].copy_from_slice(&sequence.to_be_bytes());
                datagram.extend(TRAILER);
                datagram.extend(algorithm.digest(secret, datagram));
            }
        }
    }
}

/// The authentication that a received datagram carries.
#[derive(Clone, Copy)]
pub enum Proof<'a> {
    Password(&'a [u8]),
    Digest {
        key_id: u8,
        sequence: u32,
        signed: &'a [u8],
        digest: &'a [u8],
    },
}

impl<'a> Proof<'a> {
    /// Separates the authentication from the routes in `body`, which is the tail of `datagram`.
    pub(super) fn split(
        datagram: &'a [u8],
        body: &'a [u8],
    ) -> Result<(Option<Proof<'a>>, &'a [u8]), Reason> {
        let Some((entry @ [0xff, 0xff, ..], rest)) = body.split_first_chunk::<RTE>() else {
            return Ok((None, body));
        };
        match *entry {
            [_, _, 0, 2, ..] => Ok((Some(Proof::Password(&entry[4..])), rest)),
            [_, _, 0, 3, high, low, key_id, announced, a, b, c, d, ..] => {
                let end = usize::from(u16::from_be_bytes([high, low]));
                let routes = datagram
                    .get(datagram.len() - rest.len()..end)
                    .ok_or(Reason::AuthMalformed)?;
                let digest = datagram[end..]
                    .strip_prefix(&TRAILER)
                    .ok_or(Reason::AuthMalformed)?;
                if usize::from(announced) != digest.len() && (announced, digest.len()) != (20, 16) {
                    return Err(Reason::AuthMalformed);
                }
                let sequence = u32::from_be_bytes([a, b, c, d]);
                let signed = &datagram[..end + TRAILER.len()];
                Ok((
                    Some(Proof::Digest {
                        key_id,
                        sequence,
                        signed,
                        digest,
                    }),
                    routes,
                ))
            }
            _ => Err(Reason::AuthMalformed),
        }
    }

    /// Whether the sender holds this key. Takes the same time wherever the bytes differ.
    pub fn verify(&self, algorithm: Algorithm, secret: &Secret) -> bool {
        match self {
            Proof::Password(password) => password.ct_eq(&secret.padded()).into(),
            Proof::Digest { signed, digest, .. } => {
                digest.ct_eq(&algorithm.digest(secret, signed)).into()
            }
        }
    }
}

/// Overwrites any plain-text password in a datagram, before it goes into a capture.
pub fn hide_password(datagram: &mut [u8]) {
    let start = if matches!(datagram.first(), Some(9..=11)) {
        8
    } else {
        4
    };
    if let Some([0xff, 0xff, 0, 2, password @ ..]) = datagram.get_mut(start..) {
        password
            .iter_mut()
            .take(Secret::SHORT)
            .for_each(|byte| *byte = b'*');
    }
}
