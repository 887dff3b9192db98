//! Decoding a datagram as a whole.

use std::fmt;

use super::auth::Proof;
use super::entry::{NEXT_HOP, RTE};
use super::{Entry, Mask, Reason};
use crate::base::{Family, is_link_local};

/// The update header of RFC 2091 section 5.1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct UpdateHeader {
    pub flush: bool,
    pub sequence: u16,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Command {
    Request,
    Response,
    UpdateRequest,
    UpdateResponse(UpdateHeader),
    UpdateAcknowledge(UpdateHeader),
}

impl Command {
    /// Whether it belongs to Triggered RIP.
    pub fn is_triggered(self) -> bool {
        !matches!(self, Command::Request | Command::Response)
    }

    pub(super) fn encode(self, version: u8, out: &mut Vec<u8>) {
        let (code, header) = match self {
            Command::Request => (1, None),
            Command::Response => (2, None),
            Command::UpdateRequest => (
                9,
                Some(UpdateHeader {
                    flush: false,
                    sequence: 0,
                }),
            ),
            Command::UpdateResponse(header) => (10, Some(header)),
            Command::UpdateAcknowledge(header) => (11, Some(header)),
        };
        out.extend([code, version, 0, 0]);
        if let Some(UpdateHeader { flush, sequence }) = header {
            out.extend([1, flush.into()]);
            out.extend(sequence.to_be_bytes());
        }
    }

    /// The command, and what follows its headers.
    fn decode(code: u8, rest: &[u8]) -> Result<(Command, &[u8]), Reason> {
        match (code, rest) {
            (1, _) => Ok((Command::Request, rest)),
            (2, _) => Ok((Command::Response, rest)),
            (9, [1, _, _, _, rest @ ..]) => Ok((Command::UpdateRequest, rest)),
            (10 | 11, [1, flush @ (0 | 1), high, low, rest @ ..]) => {
                let header = UpdateHeader {
                    flush: *flush == 1,
                    sequence: u16::from_be_bytes([*high, *low]),
                };
                let command = if code == 10 {
                    Command::UpdateResponse
                } else {
                    Command::UpdateAcknowledge
                };
                Ok((command(header), rest))
            }
            (9..=11, _) => Err(Reason::BadUpdateHeader),
            _ => Err(Reason::UnknownCommand),
        }
    }
}

impl fmt::Display for Command {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (name, header) = match self {
            Command::Request => return f.write_str("request"),
            Command::Response => return f.write_str("response"),
            Command::UpdateRequest => return f.write_str("update request"),
            Command::UpdateResponse(header) => ("update response", header),
            Command::UpdateAcknowledge(header) => ("update acknowledge", header),
        };
        write!(
            f,
            "{name} {}{}",
            header.sequence,
            if header.flush { " flush" } else { "" }
        )
    }
}

/// A datagram whose framing is sound. Its entries have not been validated.
pub struct Message<'a> {
    pub command: Command,
    pub version: u8,
    pub proof: Option<Proof<'a>>,
    family: Family,
    body: &'a [[u8; RTE]],
}

impl<'a> Message<'a> {
    pub fn decode(family: Family, datagram: &'a [u8]) -> Result<Message<'a>, Reason> {
        let [code, version, zero_high, zero_low, ref rest @ ..] = *datagram else {
            return Err(Reason::BadLength);
        };
        if version == 0 || (family == Family::V6 && version != 1) {
            return Err(Reason::BadVersion);
        }
        let (command, rest) = Command::decode(code, rest)?;
        let (proof, rest) = match family {
            Family::V4 if version > 1 => Proof::split(datagram, rest)?,
            _ => (None, rest),
        };
        let (body, []) = rest.as_chunks::<RTE>() else {
            return Err(Reason::BadLength);
        };
        let message = Message {
            command,
            version,
            proof,
            family,
            body,
        };
        // RFC 1058 section 3.4: in version 1 these spoil the whole message; later versions ignore them.
        if family == Family::V4 && version == 1 {
            let used = |entry: Entry| match entry.mask {
                Mask::OtherFamily(_) => false,
                mask => mask != Mask::Absent || entry.tag != 0 || entry.next_hop.is_some(),
            };
            if zero_high != 0 || zero_low != 0 || message.entries().any(used) {
                return Err(Reason::MustBeZero);
            }
        }
        Ok(message)
    }

    /// The route entries, each with the next hop that applies to it.
    pub fn entries(&self) -> impl Iterator<Item = Entry> + use<'a> {
        let family = self.family;
        let mut next_hop = None;
        self.body.iter().filter_map(move |bytes| {
            if family == Family::V4 {
                return Some(Entry::decode_v4(bytes));
            }
            let entry = Entry::decode_v6(bytes, next_hop);
            if entry.metric != u32::from(NEXT_HOP) {
                return Some(entry);
            }
            // RFC 2080 section 2.1.1: anything but a link-local address means the sender.
            next_hop = is_link_local(entry.address).then_some(entry.address);
            None
        })
    }

    pub fn asks_for_whole_table(&self) -> bool {
        self.body.len() == 1 && self.entries().any(|entry| entry.is_whole_table())
    }
}
