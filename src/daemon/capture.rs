//! Copying datagrams to the sessions that are capturing.

use std::sync::Arc;

use super::clock::since_1970;
use super::feed::Feed;
use super::protocol::{Packet, Reply};
use super::refusal::Refusal;
use crate::base::Time;
use crate::rip::Engine;
use crate::session::{Capture, Traffic};
use crate::wire::Envelope;
use crate::wire::auth::hide_password;

struct Tap {
    feed: Arc<Feed>,
    capture: Capture,
    ends: Time,
}

#[derive(Default)]
pub struct Taps(Vec<Tap>);

impl Taps {
    pub fn start(&mut self, feed: &Arc<Feed>, capture: Capture, now: Time) -> Result<(), Refusal> {
        if self.0.iter().any(|tap| Arc::ptr_eq(&tap.feed, feed)) {
            return Err(Refusal::AlreadyCapturing);
        }
        self.0.push(Tap {
            feed: feed.clone(),
            ends: capture
                .duration
                .map_or(Time::NEVER, |duration| now + duration),
            capture,
        });
        Ok(())
    }

    /// Returns whether any had to be stopped.
    fn stop_if(&mut self, mut ends: impl FnMut(&mut Tap) -> bool) -> bool {
        self.0
            .extract_if(.., |tap| ends(tap))
            .map(|tap| tap.feed.push(Reply::CaptureEnded { dropped: 0 }))
            .count()
            > 0
    }

    pub fn stop(&mut self, feed: &Arc<Feed>) -> bool {
        self.stop_if(|tap| Arc::ptr_eq(&tap.feed, feed))
    }

    /// Stops a capture that its session is waiting for, and not one in the background.
    pub fn stop_waited(&mut self, feed: &Arc<Feed>) {
        self.stop_if(|tap| Arc::ptr_eq(&tap.feed, feed) && tap.capture.is_waited_for());
    }

    /// Returns when the next one ends.
    pub fn expire(&mut self, now: Time) -> Time {
        self.stop_if(|tap| tap.ends <= now);
        self.0
            .iter()
            .map(|tap| tap.ends)
            .min()
            .unwrap_or(Time::NEVER)
    }

    pub fn offer(&mut self, engine: &Engine, envelope: &Envelope, datagram: &[u8], received: bool) {
        let is_wanted = |capture: &Capture| capture.takes(Traffic::Rip(engine.family()));
        if !self.0.iter().any(|tap| is_wanted(&tap.capture)) {
            return;
        }
        let interface = engine.interfaces().link_name(envelope.interface);
        let mut datagram = datagram.to_vec();
        if envelope.source.is_ipv4() {
            hide_password(&mut datagram);
        }
        let packet = Packet {
            microseconds: since_1970().as_micros() as u64,
            interface: interface.unwrap_or("any").into(),
            received,
            envelope: *envelope,
            datagram,
        };
        self.share(Traffic::Rip(engine.family()), &packet);
    }

    pub fn want_bfd(&self) -> bool {
        self.0.iter().any(|tap| tap.capture.takes(Traffic::Bfd))
    }

    pub fn offer_bfd(&mut self, packet: Packet) {
        self.share(Traffic::Bfd, &packet);
    }

    fn share(&mut self, traffic: Traffic, packet: &Packet) {
        self.stop_if(|Tap { feed, capture, .. }| {
            let is_there = (capture.interface.as_ref()).is_none_or(|it| *it == packet.interface);
            if !is_there || !capture.takes(traffic) {
                return false;
            }
            feed.push(Reply::Packet(packet.clone()));
            capture.count = capture.count.map(|left| left.saturating_sub(1));
            capture.count == Some(0)
        });
    }
}
