//! A router on two links, in both families, and ways to see what it has made of the kernel.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use nix::sys::signal::Signal;

use crate::support::net::Host;
use crate::support::peer::Peer;
use crate::support::routers::{Kind, Router};
use crate::support::{run, until, wait};

pub const P4: &str = "192.0.2.0/24";
pub const P6: &str = "2001:db8:a::/48";

/// The scripted neighbors at the far end of one link.
pub struct Neighbor {
    pub v4: Peer,
    pub v6: Peer,
}

impl Neighbor {
    pub fn new(host: &Host, k: u32) -> Neighbor {
        let far = host.neighbor(k);
        Neighbor {
            v4: Peer::new(far.clone(), k, false),
            v6: Peer::new(far, k, true),
        }
    }

    pub fn offer(&self, prefix: &str, metric: u8) {
        let peer = if prefix.contains(':') {
            &self.v6
        } else {
            &self.v4
        };
        peer.offer(&[(prefix, metric, 0)]);
    }

    /// What the router answers when it is asked for its tables, less what is unreachable.
    pub fn advertised(&self) -> BTreeMap<String, String> {
        let mut all = self.v4.table();
        all.append(&mut self.v6.table());
        all.retain(|_, entry| !entry.starts_with("metric 16"));
        all
    }
}

pub struct Bench {
    pub router: Router,
    pub host: Host,
    pub first: Neighbor,
    pub second: Neighbor,
}

impl Bench {
    /// `lines` go in both router stanzas, and `more` after them.
    pub fn prepare(lines: &str, more: &str) -> Bench {
        let host = Host::new();
        let stanza = |name| format!("router {name}\n network eth1\n network eth2\n{lines}\n");
        let config = stanza("rip") + &stanza("ripng") + more;
        Bench {
            first: Neighbor::new(&host, 1),
            second: Neighbor::new(&host, 2),
            router: Router::prepare(Kind::Ripsh, &host, &config),
            host,
        }
    }

    pub fn start(lines: &str, more: &str) -> Bench {
        let mut bench = Bench::prepare(lines, more);
        bench.router.launch(&[]);
        bench
    }

    /// Runs `ip` commands that the daemon hears of only afterwards, all at once.
    pub fn unwatched(&self, lines: &str) {
        self.router.signal(Signal::SIGSTOP);
        self.host.ip(lines);
        self.router.signal(Signal::SIGCONT);
    }

    pub fn sysctl(&self, knob: &str, value: &str) {
        let write = || std::fs::write(format!("/proc/sys/net/{knob}"), value);
        self.host.inside(write).unwrap();
    }

    /// What `ip route show` says of a prefix.
    pub fn kernel(&self, prefix: &str) -> String {
        let family = if prefix.contains(':') { "-6" } else { "-4" };
        let mut ip = self.host.command("ip");
        run(ip.args([family, "route", "show", prefix]), b"").ok()
    }

    #[track_caller]
    pub fn expect_kernel(&self, prefix: &str, holds: impl Fn(&str) -> bool) {
        let step = Duration::from_millis(20);
        let found = wait(60.0, step, || holds(&self.kernel(prefix)));
        assert!(
            found.is_some(),
            "{}{}",
            self.kernel(prefix),
            self.router.log()
        );
    }

    /// The prefixes that are reachable in a protocol's table, and were not learned.
    pub fn originated(&self, v6: bool) -> BTreeSet<String> {
        let command = if v6 {
            "show ipv6 ripng json"
        } else {
            "show ip rip json"
        };
        let table: serde_json::Value = serde_json::from_str(&self.router.show(command)).unwrap();
        let routes = table["routes"].as_array().unwrap().iter();
        let own = routes.filter(|route| route["metric"] != 16 && route["subtype"] != "normal");
        own.map(|route| route["prefix"].as_str().unwrap().into())
            .collect()
    }

    #[track_caller]
    pub fn expect_originated(&self, prefix: &str, is: bool) {
        until(&format!("{prefix} originated: {is}"), || {
            self.originated(prefix.contains(':')).contains(prefix) == is
        });
    }

    /// Returns when the router has heard all the news of routes so far.
    pub fn catch_up(&self) {
        const MARK: &str = "198.18.0.0/24";
        self.host.ip(&format!("route add blackhole {MARK}"));
        self.router.expect("show ip route", MARK);
        self.host.ip(&format!("route del {MARK}"));
        until("the mark goes", || {
            !self.router.show("show ip route").contains(MARK)
        });
    }
}
