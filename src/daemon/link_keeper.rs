//! Keeps each link as its `interface` stanza wants it: its addresses there, and shut if it is to be.
//!
//! The config and the links are both persistent values, so each is compared with its last copy at
//! the cost of what has changed.

use std::collections::{BTreeMap, BTreeSet};
use std::net::IpAddr;
use std::time::Duration;

use imbl::ordmap::DiffItem as Stanza;
use imbl::ordset::DiffItem as Line;
use imbl::{OrdMap, OrdSet};
use ipnet::IpNet;

use crate::base::{Address, AddressChange, Assignment, Backoff, IfIndex, Link, LinkChange, Links};
use crate::base::{Time, TokenBucket};
use crate::config::LinkConfig;
use crate::kernel::{self, Host};

/// A check that comes later than this finds a router that has been busy, perhaps with adding many
/// addresses, and has yet to read the news of them.
const LATE: Duration = Duration::from_millis(200);

#[derive(Debug, thiserror::Error)]
pub enum LinkTrouble {
    #[error("cannot add {address} to {link}: {source}")]
    Add {
        link: String,
        address: Assignment,
        source: kernel::Error,
    },
    #[error("cannot add {address} to {link}: it has that address with a length of {length}")]
    OtherLength {
        link: String,
        address: Assignment,
        length: u8,
    },
    #[error("cannot remove {address} from {link}: {source}")]
    Remove {
        link: String,
        address: Assignment,
        source: kernel::Error,
    },
    #[error("cannot {} {link}: {source}", if *.up { "bring up" } else { "shut down" })]
    SetUp {
        link: String,
        up: bool,
        source: kernel::Error,
    },
}

/// What the stanzas under all of a link's names ask for.
#[derive(Clone, Default)]
struct Wanted {
    shutdown: bool,
    addresses: OrdSet<Assignment>,
}

impl Wanted {
    fn of(link: &Link, stanzas: &OrdMap<String, LinkConfig>) -> Wanted {
        let mut wanted = Wanted::default();
        for stanza in link.names().filter_map(|name| stanzas.get(name)) {
            wanted.shutdown |= stanza.shutdown;
            if wanted.addresses.is_empty() {
                wanted.addresses = stanza.addresses.clone();
            } else {
                wanted.addresses.extend(stanza.addresses.iter().cloned());
            }
            for prefix in &stanza.eui64 {
                if let IpAddr::V6(start) = prefix.address() {
                    wanted.addresses.insert(Assignment {
                        net: IpNet::new_assert(link.eui64(start).into(), prefix.length()),
                        peer: None,
                        label: None,
                    });
                }
            }
        }
        wanted
    }

    fn assignments_of(&self, address: &Address) -> impl Iterator<Item = &Assignment> {
        let lowest = Assignment {
            net: IpNet::new_assert(address.local, 0),
            peer: None,
            label: None,
        };
        let local = address.local;
        let from = self.addresses.range(lowest..);
        from.take_while(move |each| each.net.addr() == local)
    }
}

/// One link that a stanza speaks of.
struct Kept {
    applied: Wanted,
    /// Addresses that we have not seen since they were added or lost. No news may come of them:
    /// the kernel may have refused one, or dropped it again at once.
    unconfirmed: BTreeSet<Assignment>,
    backoff: Backoff,
    /// Keeps a fight with a program that removes our addresses slow.
    restorations: TokenBucket,
}

impl Default for Kept {
    fn default() -> Kept {
        Kept {
            applied: Wanted::default(),
            unconfirmed: BTreeSet::new(),
            // No news says that `disable_ipv6` has been cleared, so the pause stays short.
            backoff: Backoff::new(Duration::from_millis(250), Duration::from_secs(2)),
            restorations: TokenBucket::new(20, Duration::from_secs(1)),
        }
    }
}

/// The host, and what has gone wrong with it.
struct Hands<'a> {
    host: &'a mut dyn Host,
    trouble: Vec<LinkTrouble>,
}

impl Hands<'_> {
    fn set_up(&mut self, link: &Link, up: bool) {
        if let Err(source) = self.host.set_up(link.index, up) {
            let link = link.name.clone();
            self.trouble.push(LinkTrouble::SetUp { link, up, source });
        }
    }

    fn set_address(&mut self, link: &Link, address: &Assignment, present: bool) {
        if let Err(source) = self.host.set_address(link.index, address, present) {
            let link = link.name.clone();
            let address = address.clone();
            self.trouble.push(match present {
                true => LinkTrouble::Add {
                    link,
                    address,
                    source,
                },
                false => LinkTrouble::Remove {
                    link,
                    address,
                    source,
                },
            });
        }
    }
}

impl Kept {
    /// Carries out a change in what is wanted. `raise` if `no shutdown` was typed.
    fn apply(&mut self, link: &Link, wanted: Wanted, raise: bool, hands: &mut Hands<'_>) {
        let old = std::mem::replace(&mut self.applied, wanted.clone());
        let mut added = Vec::new();
        let mut removed = BTreeSet::new();
        for line in old.addresses.diff(&wanted.addresses) {
            match line {
                Line::Add(address) => added.push(address),
                Line::Remove(address) => {
                    hands.set_address(link, address, false);
                    self.unconfirmed.remove(address);
                    removed.insert(address.net.addr());
                }
            }
        }
        if wanted.shutdown && (!old.shutdown || link.up) {
            hands.set_up(link, false);
        } else if !wanted.shutdown && (old.shutdown || raise || (!link.up && !added.is_empty())) {
            hands.set_up(link, true);
        }
        for address in added {
            let like = address.address();
            let other = (link.addresses.get(&like))
                .filter(|other| other.subnet != like.subnet && !removed.contains(&like.local));
            hands
                .trouble
                .extend(other.map(|other| LinkTrouble::OtherLength {
                    link: link.name.clone(),
                    address: address.clone(),
                    length: other.subnet.length(),
                }));
            hands.set_address(link, address, true);
            self.unconfirmed.insert(address.clone());
        }
    }

    /// Follows a change in the link. Returns whether some address is worth adding again at once.
    fn observe(&mut self, old: &Link, new: &Link) -> bool {
        let mut worth_trying = old.up != new.up || old.mtu != new.mtu;
        for change in new.addresses.changes(&old.addresses) {
            let (AddressChange::Added(address) | AddressChange::Removed(address)) = change;
            for assignment in self.applied.assignments_of(address) {
                if new.addresses.get(&assignment.address()).is_some() {
                    self.unconfirmed.remove(assignment);
                } else if change == AddressChange::Removed(address) {
                    self.unconfirmed.insert(assignment.clone());
                    worth_trying = true;
                }
            }
        }
        worth_trying && !self.unconfirmed.is_empty()
    }

    /// A failure was reported when the address was configured, or has a cause that the operator
    /// made, such as an MTU too small for IPv6. So these are not.
    fn restore(&mut self, link: &Link, host: &mut dyn Host) {
        let is_missing = |each: &Assignment| link.addresses.get(&each.address()).is_none();
        self.unconfirmed.retain(is_missing);
        for address in &self.unconfirmed {
            _ = host.set_address(link.index, address, true);
        }
    }
}

#[derive(Default)]
pub struct LinkKeeper {
    stanzas: OrdMap<String, LinkConfig>,
    links: Links,
    by_name: BTreeMap<String, IfIndex>,
    kept: BTreeMap<IfIndex, Kept>,
    /// When to look again at each link that has unconfirmed addresses.
    checks: BTreeMap<IfIndex, Time>,
}

impl LinkKeeper {
    /// Follows the config and the links. `raised` are the names that `no shutdown` was typed for.
    pub fn follow(
        &mut self,
        now: Time,
        stanzas: &OrdMap<String, LinkConfig>,
        links: &Links,
        raised: &[String],
        host: &mut dyn Host,
    ) -> Vec<LinkTrouble> {
        let old_links = std::mem::replace(&mut self.links, links.clone());
        let old_stanzas = std::mem::replace(&mut self.stanzas, stanzas.clone());
        let mut touched = BTreeSet::new();
        let mut to_restore = BTreeSet::new();
        for change in links.changes(&old_links) {
            touched.insert(change.index);
            to_restore.extend(self.follow_link(change).then_some(change.index));
        }
        let index = |name: &String| self.by_name.get(name).copied();
        touched.extend(old_stanzas.diff(stanzas).filter_map(|stanza| {
            let (Stanza::Add(name, _)
            | Stanza::Remove(name, _)
            | Stanza::Update { new: (name, _), .. }) = stanza;
            index(name)
        }));
        let raised: BTreeSet<IfIndex> = raised.iter().filter_map(index).collect();
        let trouble = Vec::new();
        let mut hands = Hands { host, trouble };
        for link in touched.union(&raised).filter_map(|index| links.get(index)) {
            let kept = self.kept.entry(link.index).or_default();
            let raise = raised.contains(&link.index);
            kept.apply(link, Wanted::of(link, stanzas), raise, &mut hands);
            if to_restore.contains(&link.index) && kept.restorations.take(now) {
                kept.restore(link, hands.host);
                kept.backoff.reset();
                self.checks.remove(&link.index);
            }
            if kept.unconfirmed.is_empty() {
                kept.backoff.reset();
                self.checks.remove(&link.index);
            } else {
                let check = self.checks.entry(link.index);
                check.or_insert_with(|| now + kept.backoff.next());
            }
        }
        hands.trouble
    }

    fn follow_link(&mut self, LinkChange { index, old, new }: LinkChange<'_>) -> bool {
        let names = || new.into_iter().flat_map(Link::names);
        let old_names = || old.into_iter().flat_map(Link::names);
        if !names().eq(old_names()) {
            for name in old_names() {
                if self.by_name.get(name) == Some(&index) {
                    self.by_name.remove(name);
                }
            }
            self.by_name
                .extend(names().map(|name| (name.clone(), index)));
            // What a link was given under a name that it no longer has is left as it is.
            if let (Some(kept), Some(new)) = (self.kept.get_mut(&index), new) {
                let wanted = Wanted::of(new, &self.stanzas);
                kept.unconfirmed.retain(|it| wanted.addresses.contains(it));
                kept.applied.shutdown &= wanted.shutdown;
                kept.applied.addresses = wanted
                    .addresses
                    .intersection(kept.applied.addresses.clone());
            }
        }
        match (old, new, self.kept.get_mut(&index)) {
            (Some(old), Some(new), Some(kept)) => {
                let awaited = kept.unconfirmed.len();
                let is_worth_trying = kept.observe(old, new);
                // While news of our addresses is still coming, the others are only late.
                if kept.unconfirmed.len() < awaited {
                    self.checks.remove(&index);
                }
                is_worth_trying
            }
            _ => {
                self.kept.remove(&index);
                self.checks.remove(&index);
                false
            }
        }
    }

    pub fn deadline(&self) -> Time {
        self.checks.values().copied().min().unwrap_or(Time::NEVER)
    }

    pub fn handle_timeout(&mut self, now: Time, host: &mut dyn Host) {
        self.checks.retain(|index, check| {
            let (Some(kept), Some(link)) = (self.kept.get_mut(index), self.links.get(index)) else {
                return false;
            };
            if *check <= now {
                if now - *check <= LATE {
                    kept.restore(link, host);
                }
                *check = now + kept.backoff.next();
            }
            !kept.unconfirmed.is_empty()
        });
    }
}
