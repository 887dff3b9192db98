//! Keeping the mirror of links true: by news, by a dump when news is lost, and by a periodic look
//! at what has none.

use std::io;
use std::task::Context;
use std::time::{Duration, Instant};

use netlink_packet_route::RouteNetlinkMessage as Message;
use nix::libc;
use tokio::io::unix::AsyncFd;

use super::link_message::{LOOPBACK, LinkNews, decode, get_link};
use super::link_mirror::{Aftermath, IsRouted, LinkMirror};
use super::netlink::{Listing, Netlink, is_overrun, messages, read_news, watch};
use crate::base::{Backoff, Family, Links, Prefix, cause};

/// Reads of news before the rest of the router gets a turn.
const READS: usize = 256;
/// A busy router looks at the links this often, and less often the more it has.
const REFRESH: Duration = Duration::from_millis(100);
const REFRESH_PER_LINK: Duration = Duration::from_millis(2);
/// An idle one wakes for it only while a link is down, and may be given a name unannounced.
const IDLE_REFRESH: Duration = Duration::from_secs(10);

pub struct LinkWatch {
    news: AsyncFd<Netlink>,
    questions: Netlink,
    mirror: LinkMirror,
    /// What the router has been told, once it has.
    told: Option<Links>,
    dump_due: Option<Instant>,
    backoff: Backoff,
    next_refresh: Instant,
    has_link_down: bool,
}

impl LinkWatch {
    pub fn open(now: Instant) -> io::Result<LinkWatch> {
        Ok(LinkWatch {
            news: watch(Netlink::open(&[
                libc::RTNLGRP_LINK,
                libc::RTNLGRP_IPV4_IFADDR,
                libc::RTNLGRP_IPV6_IFADDR,
            ])?)?,
            questions: Netlink::open(&[])?,
            mirror: LinkMirror::default(),
            told: None,
            dump_due: Some(now),
            backoff: Backoff::new(Duration::from_millis(20), Duration::from_secs(5)),
            next_refresh: now,
            has_link_down: false,
        })
    }

    pub fn links(&self) -> &Links {
        self.mirror.links()
    }

    pub fn has_news(&self, context: &mut Context<'_>) -> bool {
        self.news.poll_read_ready(context).is_ready()
    }

    pub fn deadline(&self) -> Option<Instant> {
        let refresh = self.has_link_down.then(|| self.next_refresh + IDLE_REFRESH);
        self.dump_due.or(refresh)
    }

    pub fn reroute(&mut self, subnet: Prefix, routed: IsRouted<'_>) {
        self.mirror.reroute(subnet, routed);
    }

    /// Passes on the links, if they have changed.
    pub fn tell(&mut self, deliver: &mut dyn FnMut(&Links)) {
        let links = self.mirror.links();
        if !links.is_empty() && self.told.as_ref() != Some(links) {
            deliver(links);
        }
        // An equal copy that shares nothing would make every later comparison long.
        self.told = Some(links.clone());
    }

    /// Takes in a bounded amount of news.
    pub fn follow(
        &mut self,
        now: Instant,
        buffer: &mut [u8],
        routed: IsRouted<'_>,
        deliver: &mut dyn FnMut(&Links),
    ) -> Aftermath {
        let mut after = Aftermath::default();
        for _ in 0..READS {
            match read_news(&self.news, buffer) {
                Ok(bytes) => {
                    for news in messages(bytes).filter_map(|message| decode(&message)) {
                        // A link that goes and comes back between two turns must be seen to go.
                        if self.mirror.apply(news, routed, &mut after) {
                            self.tell(deliver);
                        }
                    }
                }
                Err(error) if is_overrun(&error) => {
                    tracing::info!("netlink overrun: reading the kernel's links again");
                    self.dump_due = Some(now);
                    break;
                }
                Err(_) => break,
            }
        }
        if self.dump_due.is_some_and(|due| due <= now) {
            self.read_all(now, buffer, routed, &mut after);
        } else if self.next_refresh <= now {
            self.refresh(now, buffer);
        }
        if after != Aftermath::default() {
            // The kernel announces a change before it has acted on it. Our question waits for the
            // lock that it holds until it has.
            _ = self.questions.get(get_link(LOOPBACK), buffer);
        }
        after
    }

    fn list(&self, buffer: &mut [u8], all: &mut Vec<LinkNews>) -> io::Result<Listing> {
        let mut listing = Listing::Whole;
        for what in [get_link(0), Message::GetAddress(Default::default())] {
            let part = (self.questions).dump(what, buffer, |each| all.extend(decode(each)))?;
            if part == Listing::Interrupted {
                listing = part;
            }
        }
        Ok(listing)
    }

    /// Only a whole dump can remove anything. Any other adds what it has, and is tried again.
    fn read_all(
        &mut self,
        now: Instant,
        buffer: &mut [u8],
        routed: IsRouted<'_>,
        after: &mut Aftermath,
    ) {
        self.news.get_ref().discard(buffer);
        let mut all = Vec::new();
        let listing = self.list(buffer, &mut all);
        if let Ok(Listing::Whole) = listing {
            self.mirror = LinkMirror::default();
            self.dump_due = None;
            self.backoff.reset();
        } else {
            self.dump_due = Some(now + self.backoff.next());
        }
        if let Err(error) = listing {
            tracing::warn!("cannot read the kernel's links yet: {}", cause(&error));
        }
        for news in all {
            self.mirror.apply(news, routed, after);
        }
        // Anything may have happened in the news that was lost, and left no trace in the links.
        for index in self.mirror.links().keys() {
            for family in Family::BOTH {
                after.reset(family, *index);
            }
        }
    }

    fn refresh(&mut self, now: Instant, buffer: &mut [u8]) {
        // What this one misses, the next will find.
        _ = self.questions.dump(get_link(0), buffer, |message| {
            if let Some(LinkNews::Link(link)) = decode(message) {
                self.mirror.refresh(link);
            }
        });
        let links = self.mirror.links();
        self.has_link_down = links.values().any(|link| !link.up);
        self.next_refresh = now + REFRESH + REFRESH_PER_LINK * links.len() as u32;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::netlink::BUFFER;

    #[test]
    fn a_dump_that_fails_is_tried_again_after_a_pause() {
        let runtime = tokio::runtime::Builder::new_current_thread()
            .enable_io()
            .build();
        let runtime = runtime.unwrap();
        let _inside = runtime.enter();
        let start = Instant::now();
        let mut watch = LinkWatch::open(start).unwrap();
        let follow = |watch: &mut LinkWatch, now| {
            watch.follow(now, &mut vec![0; BUFFER], &|_, _| true, &mut |_| {});
        };
        // The kernel's answers carry our own port, so this drops them all.
        watch.questions.ignore(watch.questions.port()).unwrap();
        follow(&mut watch, start);
        let retry = watch.deadline().unwrap();
        assert!(watch.links().is_empty() && retry > start);
        watch.questions = Netlink::open(&[]).unwrap();
        follow(&mut watch, retry);
        assert_eq!(
            watch.links()[&LOOPBACK].kind,
            crate::base::LinkKind::Loopback
        );
    }
}
