//! Checking a datagram as a whole (RFC 2080 section 2.4, RFC 1058 section 3.4).

use std::net::IpAddr;
use std::rc::Rc;

use super::context::Context;
use super::interface::Interface;
use super::settings::TtlSecurity;
use crate::base::Family;
use crate::wire::{Command, Envelope, Message, Reason};

/// A datagram that is well formed and authentic.
pub struct Screened<'a> {
    pub envelope: &'a Envelope,
    pub interface: Rc<Interface>,
    pub message: Message<'a>,
    /// Its authentication sequence number.
    pub sequence: Option<u32>,
    /// It comes from this host.
    pub is_own: bool,
    /// It comes from another port than RIP's, and so not from a router.
    pub is_query: bool,
}

impl Screened<'_> {
    pub fn source(&self) -> IpAddr {
        self.envelope.source.ip()
    }
}

pub fn screen<'a>(
    context: &Context,
    envelope: &'a Envelope,
    datagram: &'a [u8],
) -> Result<Screened<'a>, Reason> {
    let family = context.family();
    let interfaces = &context.interfaces;
    let source = envelope.source.ip();
    let is_query = envelope.source.port() != family.port();
    let running = interfaces.get(envelope.interface);
    let is_own =
        interfaces.is_own_address(source) || running.is_some_and(|it| it.has_address(source));
    let interface = match (running, interfaces.links().get(&envelope.interface)) {
        (Some(interface), _) => interface.clone(),
        // A query from this host arrives on the loopback interface, which seldom runs RIP.
        (None, Some(link)) if is_own && is_query && context.config.is_running() => {
            Rc::new(context.config.resolve(link, &[]))
        }
        (None, _) => return Err(Reason::NotRunning),
    };
    if is_own && !is_query {
        return Err(Reason::OwnAddress);
    }
    let message = Message::decode(family, datagram)?;
    if message.command != Command::Request && is_query {
        return Err(Reason::BadPort);
    }
    if message.command != Command::Request && !interface.is_adjacent(source) {
        return Err(Reason::BadSource);
    }
    let is_multicast = envelope.destination.ip().is_multicast();
    let must_be_near = match family {
        Family::V4 => interface.settings.ttl_security == TtlSecurity::On && !is_own,
        Family::V6 => !is_query && is_multicast,
    };
    if must_be_near && envelope.hop_limit != 255 {
        return Err(Reason::BadHopLimit);
    }
    if !is_own && !interface.accepts(source) {
        return Err(Reason::NotAccepted);
    }
    let sequence = match &interface.auth {
        Some(auth) => auth.check(message.proof, context.calendar.clock())?,
        None if message.proof.is_some() => return Err(Reason::AuthUnexpected),
        // The loopback interface must be no way round authentication.
        None if is_own && interfaces.iter().any(|each| each.auth.is_some()) => {
            return Err(Reason::AuthMissing);
        }
        None => None,
    };
    if !interface.receives(message.version) {
        return Err(Reason::VersionRefused);
    }
    if context
        .neighbors
        .at(interface.index, source)
        .is_some_and(|it| it.could_replay(sequence))
    {
        return Err(Reason::Replay);
    }
    if !is_query && message.command.is_triggered() != interface.is_triggered() {
        return Err(Reason::WrongMode);
    }
    Ok(Screened {
        envelope,
        interface,
        message,
        sequence,
        is_own,
        is_query,
    })
}
