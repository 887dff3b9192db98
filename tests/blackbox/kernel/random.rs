//! Hundreds of random changes to a host, after which the daemon must be as one started afresh.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use fastrand::Rng;
use nix::sys::signal::Signal;

use super::bench::{Bench, Neighbor};
use crate::needs;
use crate::support::net::Host;
use crate::support::{run, wait};

const CHANGES: usize = 400;
/// The links that are changed. Through a third, which is not, we hear the advertisements.
const LINKS: [u32; 2] = [1, 2];
/// No offer is above these metrics, so none has to be tried for seconds before it is believed.
const ROUTER: &str = "network eth3\nredistribute kernel metric 7\nredistribute bgp metric 6\n\
    redistribute static metric 4\nredistribute connected metric 5\nallow-ecmp\nno fast-failover";
const REST: &str = "\
interface eth1
 ip address 10.0.1.1/24
 ipv6 address fe80::1:1/64
 ipv6 address 2001:db8:1::1/64
interface eth2
 ip address 10.0.2.1/24
 ipv6 address fe80::2:1/64
 ipv6 address 2001:db8:2::1/64
ip route 172.16.0.0/24 10.0.1.7
ip route 172.16.0.0/24 10.0.2.7
ip route 172.16.1.0/24 10.0.2.7 200
ip route 172.17.0.0/24 172.16.3.1
ipv6 route 2001:db8:f0::/48 fe80::7 eth1
ipv6 route 2001:db8:f0::/48 fe80::7 eth2
ipv6 route 2001:db8:f1::/48 eth2 200
ipv6 route 2001:db8:e0::/48 2001:db8:f3::1
route-map V4 permit 10
 set src 10.2.0.2
route-map V6 permit 10
 set src 2001:db8:20::2
ip protocol rip route-map V4
ipv6 protocol ripng route-map V6
";

/// Few enough that learned, static and foreign routes keep meeting.
fn prefix(v6: bool, n: u32) -> String {
    match v6 {
        true => format!("2001:db8:f{n}::/48"),
        false => format!("172.16.{n}.0/24"),
    }
}

fn pick<T: Clone>(rng: &mut Rng, all: &[T]) -> T {
    all[rng.usize(..all.len())].clone()
}

fn route_change(rng: &mut Rng, k: u32) -> String {
    let v6 = rng.bool();
    let prefix = prefix(v6, rng.u32(0..8));
    let metric = pick(rng, &[20_u32, 20, 100, 1024, 4_278_198_272]);
    let mut gateway = |k: u32| match v6 {
        true => format!("via fe80::{k}:{} dev eth{k}", rng.u32(8..10)),
        false => format!("via 10.0.{k}.{} dev eth{k}", rng.u32(8..10)),
    };
    let ways = [
        gateway(k),
        gateway(k),
        format!("nexthop {} nexthop {}", gateway(1), gateway(2)),
        format!("src 10.{k}.0.1 {}", gateway(k)),
        format!("dev eth{k}"),
        format!("nhid {}", k + if v6 { 60 } else { 40 }),
        format!("nhid {}", if v6 { 63 } else { 43 }),
        format!("from 2001:db8:e{k}::/48 {}", gateway(k)),
        format!("mtu 1400 {} onlink", gateway(k)),
    ];
    let way = pick(rng, &ways);
    let protocol = pick(rng, &["boot", "static", "bgp", "kernel"]);
    let verb = pick(rng, &["add", "append", "prepend", "replace"]);
    match rng.u32(..8) {
        0 | 1 => format!("route del {prefix} metric {metric}"),
        2 => format!("route del {prefix} {way}"),
        3 => {
            let kind = pick(rng, &["blackhole", "unreachable", "prohibit", "throw"]);
            format!("route {verb} {kind} {prefix} metric {metric}")
        }
        _ => format!("route {verb} {prefix} metric {metric} proto {protocol} {way}"),
    }
}

/// An `ip` command, which the kernel may well refuse.
fn change(rng: &mut Rng) -> String {
    let k = pick(rng, &LINKS);
    let verb = pick(rng, &["add", "add", "del"]);
    let n = rng.u32(1..3);
    let flag = pick(rng, &["", "noprefixroute"]);
    let address = pick(
        rng,
        &[format!("10.{k}.0.{n}/24"), format!("2001:db8:{k}0::{n}/64")],
    );
    let subnet = pick(
        rng,
        &[format!("10.{k}.0.0/24"), format!("2001:db8:{k}0::/64")],
    );
    match rng.u32(..70) {
        0 => format!("link set eth{k} down\nlink set eth{k} up"),
        1 => format!("link set eth{k} down"),
        2..5 => format!("link set eth{k} up"),
        5 | 6 => format!(
            "link set eth{k} mtu {}",
            pick(rng, &[1000, 1280, 1500, 1500])
        ),
        7 => format!("addr flush dev eth{k}"),
        8..15 => format!("addr {verb} {address} dev eth{k} {flag}"),
        15..17 => format!("route {verb} {subnet} dev eth{k} metric 100 proto kernel"),
        17 | 18 => format!("nexthop replace id 4{k} via 10.0.{k}.{} dev eth{k}", 7 + n),
        19 | 20 => format!("nexthop replace id 6{k} via fe80::{k}:{} dev eth{k}", 7 + n),
        21 => format!("nexthop del id {}{k}", pick(rng, &[4, 6])),
        22 => format!(
            "nexthop replace id {0}3 group {0}1/{0}2",
            pick(rng, &[4, 6])
        ),
        23 => format!("addr {verb} 10.{k}.1.1 peer 10.{k}.2.{n}/32 dev eth{k} {flag}"),
        24 => format!("addr {verb} 2001:db8:{k}1::1 peer 2001:db8:{k}2::{n}/64 dev eth{k} {flag}"),
        25 => format!("addr replace {address} dev eth{k} {flag}"),
        26 => format!(
            "link set eth{k} down\nlink set eth{k} name other\nlink set other name eth{k} up"
        ),
        27 => format!("route del {} metric 20", prefix(rng.bool(), rng.u32(0..8))),
        _ => route_change(rng, k),
    }
}

fn force(host: &Host, lines: &str) {
    let mut ip = host.command("ip");
    run(
        ip.args(["-force", "-batch", "-"]),
        format!("{lines}\n").as_bytes(),
    );
}

/// Now and then, something that takes more than one `ip` in the router's namespace.
fn upset(bench: &Bench, rng: &mut Rng) {
    let k = pick(rng, &LINKS);
    let far = &[&bench.first, &bench.second][k as usize - 1].v4.host;
    match rng.u32(..16) {
        0 | 1 => drop(far.ip(&format!(
            "link set eth{k} down\nlink set eth{k} up\naddr add fe80::{k}:2/64 dev eth{k}"
        ))),
        2 => {
            let elsewhere = Host::new();
            (bench.host).ip(&format!("link set eth{k} netns {}", elsewhere.path()));
            elsewhere.ip(&format!("link set eth{k} netns {}", bench.host.path()));
        }
        3 => {
            // The knob is missing while the MTU is too small for IPv6.
            let knob = format!("/proc/sys/net/ipv6/conf/eth{k}/disable_ipv6");
            (bench.host).inside(|| _ = std::fs::write(&knob, "1").and(std::fs::write(&knob, "0")));
        }
        _ => {}
    }
}

fn offer(bench: &Bench) {
    for v6 in [false, true] {
        for n in 0..8 {
            bench.first.offer(&prefix(v6, n), 2);
            bench.second.offer(&prefix(v6, n), 1 + n as u8 % 3);
        }
    }
}

#[derive(Debug, PartialEq)]
struct State {
    kernel: BTreeSet<String>,
    addresses: BTreeSet<String>,
    groups: BTreeSet<String>,
    advertised: BTreeMap<String, String>,
}

fn state(bench: &Bench, listener: &Neighbor) -> State {
    let lines = |arguments: &str| {
        let text = run(bench.host.command("ip").args(arguments.split(' ')), b"").ok();
        BTreeSet::from_iter(text.lines().map(|line| line.replace(" linkdown", "")))
    };
    // The kernel lists hops in the order that they came.
    let sorted = |route: &String| {
        let mut parts = Vec::from_iter(route.split('\\').map(str::trim));
        parts[1..].sort_unstable();
        parts.join(" ")
    };
    let routes = &lines("-4 -o route") | &lines("-6 -o route");
    let mut groups = lines("-o maddr");
    groups.retain(|line| line.contains("224.0.0.9") || line.contains("ff02::9"));
    State {
        kernel: routes.iter().map(sorted).collect(),
        addresses: lines("-o addr"),
        groups,
        advertised: listener.advertised(),
    }
}

/// What `ip monitor` shows of the routes that the daemon's own socket changed.
mod audit {
    use std::os::fd::AsRawFd;

    use netlink_sys::{Socket, SocketAddr, protocols::NETLINK_ROUTE};
    use nix::libc;
    use nix::sys::socket::{MsgFlags, recv, setsockopt, sockopt};

    use crate::support::net::Host;

    pub struct Audit(Socket);

    impl Audit {
        pub fn new(host: &Host) -> Audit {
            let mut socket = host.inside(|| Socket::new(NETLINK_ROUTE)).unwrap();
            let groups = libc::RTMGRP_IPV4_ROUTE | libc::RTMGRP_IPV6_ROUTE;
            socket.bind(&SocketAddr::new(0, groups as u32)).unwrap();
            setsockopt(&socket, sockopt::RcvBufForce, &(64 << 20)).unwrap();
            Audit(socket)
        }

        /// Checks that a process only added and deleted single hops of RIP's protocols, as seen
        /// by the kernel, and returns how many. Its first netlink socket has its id for a port.
        pub fn check(&self, process: u32) -> usize {
            let mut message = [0; 4096];
            let mut count = 0;
            while recv(self.0.as_raw_fd(), &mut message, MsgFlags::MSG_DONTWAIT).is_ok() {
                let half = |at: usize| u16::from_ne_bytes([message[at], message[at + 1]]);
                if message[12..16] != process.to_ne_bytes() {
                    continue;
                }
                count += 1;
                assert_eq!(i32::from(half(6)) & libc::NLM_F_REPLACE, 0);
                if half(4) == libc::RTM_DELROUTE {
                    assert!(
                        [189, 190].contains(&message[21]),
                        "protocol {}",
                        message[21]
                    );
                    let mut at = 28;
                    while at < usize::from(half(0)) {
                        // IPv6 hops that go together may be several programs'.
                        assert!(message[21] == 189 || half(at + 2) != libc::RTA_MULTIPATH);
                        at += usize::from(half(at)).next_multiple_of(4);
                    }
                }
            }
            count
        }
    }
}

fn trial(seed: u64) {
    let mut rng = Rng::with_seed(seed);
    let mut bench = Bench::prepare(ROUTER, REST);
    let listener = Neighbor::new(&bench.host, 3);
    let audit = audit::Audit::new(&bench.host);
    bench.sysctl("ipv4/nexthop_compat_mode", pick(&mut rng, &["0", "1"]));
    bench.sysctl(
        "ipv6/route/skip_notify_on_dev_down",
        pick(&mut rng, &["0", "1"]),
    );
    for family in ["ipv4", "ipv6"] {
        let knob = format!("{family}/conf/all/ignore_routes_with_linkdown");
        bench.sysctl(&knob, pick(&mut rng, &["0", "1"]));
    }
    bench.router.launch(&[]);
    let mut done = 0;
    while done < CHANGES {
        let batch = Vec::from_iter((0..rng.usize(1..20)).map(|_| change(&mut rng)));
        done += batch.len();
        let is_stopped = rng.bool();
        offer(&bench);
        if is_stopped {
            bench.router.signal(Signal::SIGSTOP);
        }
        force(&bench.host, &batch.join("\n"));
        upset(&bench, &mut rng);
        bench.router.signal(Signal::SIGCONT);
    }
    // A fresh daemon would raise a link that has addresses configured.
    for k in LINKS {
        force(&bench.host, &format!("link set eth{k} mtu 1500 up"));
    }
    let settle = |bench: &Bench, is_final: &dyn Fn(&State) -> bool| {
        let mut last = None;
        let mut repeats = 0;
        wait(30.0, Duration::from_millis(50), || {
            offer(bench);
            let now = Some(state(bench, &listener));
            repeats = if last == now { repeats + 1 } else { 0 };
            last = now;
            repeats >= 2 && last.as_ref().is_some_and(is_final)
        });
        last.unwrap()
    };
    let worn = settle(&bench, &|state| {
        state.advertised.contains_key("10.0.3.0/24") || state.advertised.len() > 8
    });
    let table = bench.router.show("show ip route") + &bench.router.show("show ipv6 route");
    assert!(audit.check(bench.router.processes[0].id()) > 50);
    assert!(bench.router.stop(Signal::SIGTERM));
    assert_eq!(bench.host.routes(), BTreeMap::new(), "seed {seed}");
    bench.router.launch(&[]);
    let fresh = settle(&bench, &|state| *state == worn);
    let differ = |a: &BTreeSet<String>, b| Vec::from_iter(a.symmetric_difference(b).cloned());
    assert!(
        worn == fresh,
        "seed {seed}: {:#?}\n{worn:#?}\n{fresh:#?}\n{table}",
        differ(&worn.kernel, &fresh.kernel)
    );
}

/// `RIPSH_SEEDS=FIRST..END` tries others.
#[test]
fn after_hundreds_of_random_changes_the_daemon_equals_a_fresh_one() {
    needs!("root");
    let seeds = std::env::var("RIPSH_SEEDS").unwrap_or("0..2".into());
    let (first, end) = seeds.split_once("..").unwrap();
    (first.parse().unwrap()..end.parse().unwrap()).for_each(trial);
}
