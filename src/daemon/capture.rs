//! Copying datagrams to the sessions that are capturing.

use std::sync::Arc;

use super::clock::since_1970;
use super::feed::Feed;
use super::protocol::{Packet, Reply};
use super::refusal::Refusal;
use crate::base::Time;
use crate::rip::Engine;
use crate::session::Capture;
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
        self.stop_if(|Tap { feed, capture, .. }| {
            let interface = engine
                .interfaces()
                .link_name(envelope.interface)
                .unwrap_or("any");
            if capture
                .family
                .is_some_and(|family| family != engine.family())
                || capture
                    .interface
                    .as_ref()
                    .is_some_and(|name| name != interface)
            {
                return false;
            }
            let microseconds = since_1970().as_micros() as u64;
            let mut datagram = datagram.to_vec();
            if envelope.source.is_ipv4() {
                hide_password(&mut datagram);
            }
            feed.push(Reply::Packet(Packet {
                microseconds,
                interface: interface.into(),
                received,
                envelope: *envelope,
                datagram,
            }));
            capture.count = capture.count.map(|left| left.saturating_sub(1));
            capture.count == Some(0)
        });
    }
}
