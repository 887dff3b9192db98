//! Network namespaces, which end with the last process and descriptor that holds them.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::File;
use std::net::UdpSocket;
use std::os::fd::AsRawFd;
use std::os::unix::process::CommandExt;
use std::process::Command;
use std::sync::Arc;

use nix::sched::{CloneFlags, setns, unshare};

use super::{run, until};

#[derive(Clone)]
pub struct Host(Arc<File>);

/// Whether the kernel has VRFs, IPsec or WireGuard. None for any other word.
pub fn kernel_has(feature: &str) -> Option<bool> {
    let line = match feature {
        "VRFs" => "link add probe type vrf table 1",
        "WireGuard" => "link add probe type wireguard",
        "IPsec" => "xfrm state add src :: dst ::1 proto ah spi 1 auth hmac(sha256) 0x01",
        _ => return None,
    };
    Some(run(Host::new().command("ip").args(line.split(' ')), b"").code == 0)
}

impl Host {
    pub fn new() -> Host {
        let make = || {
            unshare(CloneFlags::CLONE_NEWNET).unwrap();
            let knobs = [
                ("ipv6/conf/all/forwarding", "1"),
                ("ipv4/ip_forward", "1"),
                ("ipv6/conf/default/accept_dad", "0"),
                ("ipv6/conf/default/addr_gen_mode", "1"),
            ];
            knobs.into_iter().for_each(|(knob, value)| {
                std::fs::write(format!("/proc/sys/net/{knob}"), value).unwrap()
            });
            Host(Arc::new(File::open("/proc/thread-self/ns/net").unwrap()))
        };
        let host = std::thread::spawn(make).join().unwrap();
        host.ip("link set lo up");
        host
    }

    /// A name for it that `ip ... netns` takes.
    pub fn path(&self) -> String {
        format!("/proc/{}/fd/{}", std::process::id(), self.0.as_raw_fd())
    }

    /// Runs `work` with this thread in the namespace.
    pub fn inside<T>(&self, work: impl FnOnce() -> T) -> T {
        let home = File::open("/proc/thread-self/ns/net").unwrap();
        setns(&*self.0, CloneFlags::CLONE_NEWNET).unwrap();
        let result = work();
        setns(home, CloneFlags::CLONE_NEWNET).unwrap();
        result
    }

    /// A program that runs in the namespace, and dies with the thread that starts it.
    pub fn command(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        let namespace = self.0.clone();
        let enter = move || {
            Ok(setns(&*namespace, CloneFlags::CLONE_NEWNET)
                .and(nix::sys::prctl::set_pdeathsig(nix::sys::signal::SIGKILL))?)
        };
        // SAFETY: between fork and exec it makes two system calls, and allocates nothing.
        unsafe { command.pre_exec(enter) };
        command
    }

    /// One `ip` command to a line.
    #[track_caller]
    pub fn ip(&self, lines: &str) -> String {
        run(
            self.command("ip").args(["-batch", "-"]),
            format!("{lines}\n").as_bytes(),
        )
        .ok()
    }

    /// The kernel's routes from RIP, each with its gateways or else its type or device.
    pub fn routes(&self) -> BTreeMap<String, String> {
        let mut found = BTreeMap::new();
        for (family, protocol, default) in [("-4", "189", "0.0.0.0/0"), ("-6", "190", "::/0")] {
            let text = run(
                self.command("ip")
                    .args(["-j", family, "route", "show", "proto", protocol]),
                b"",
            )
            .out;
            for route in serde_json::from_str::<Vec<serde_json::Value>>(&text).unwrap_or_default() {
                let hops = route["nexthops"]
                    .as_array()
                    .cloned()
                    .unwrap_or_else(|| vec![route.clone()]);
                let mut ways: Vec<&str> = hops
                    .iter()
                    .filter_map(|hop| {
                        ["gateway", "type", "dev"]
                            .iter()
                            .find_map(|key| hop[key].as_str())
                    })
                    .collect();
                ways.sort_unstable();
                found.insert(
                    route["dst"].as_str().unwrap().replace("default", default),
                    ways.join(" "),
                );
            }
        }
        found
    }

    /// RIP's routes in every table, each as "TABLE PREFIX DEVICE", or with its type if it discards.
    pub fn tables(&self) -> BTreeSet<String> {
        let mut found = BTreeSet::new();
        for (family, protocol) in [("-4", "189"), ("-6", "190")] {
            let show = [
                "-j", family, "route", "show", "table", "all", "proto", protocol,
            ];
            let text = run(self.command("ip").args(show), b"").out;
            for route in serde_json::from_str::<Vec<serde_json::Value>>(&text).unwrap_or_default() {
                let table = route["table"].as_str().unwrap_or("main");
                let way = route["type"].as_str().or(route["dev"].as_str());
                let prefix = route["dst"].as_str().unwrap();
                found.insert(format!("{table} {prefix} {}", way.unwrap_or("several")));
            }
        }
        found
    }

    #[track_caller]
    pub fn expect_tables(&self, expected: &BTreeSet<String>) {
        let step = std::time::Duration::from_millis(50);
        if super::wait(60.0, step, || self.tables() == *expected).is_none() {
            assert_eq!(self.tables(), *expected);
        }
    }

    #[track_caller]
    pub fn expect_route(&self, prefix: &str, via: Option<&str>) {
        until(&format!("{prefix} via {via:?}"), || {
            self.routes().get(prefix).map(String::as_str) == via
        });
    }

    /// The source address that the kernel would use, which names the way out. Sends nothing.
    pub fn source_for(&self, address: &str) -> Option<String> {
        let socket = self
            .inside(|| {
                UdpSocket::bind(if address.contains(':') {
                    "[::]:0"
                } else {
                    "0.0.0.0:0"
                })
            })
            .unwrap();
        socket
            .connect((address, 9))
            .and_then(|()| socket.local_addr())
            .ok()
            .map(|local| local.ip().to_string())
    }

    pub fn ping(&self, address: &str, count: u32) -> String {
        run(
            self.command("ping")
                .args(["-c", &count.to_string(), "-i", "0.01", "-W", "2", address]),
            b"",
        )
        .out
    }

    /// Joins two hosts by link `k`, which is `ethk` on both. This end is `fe80::k:1`,
    /// `2001:db8:k::1/64` and `10.0.k.1/24`, and the other end has 2.
    pub fn link(&self, other: &Host, k: u32) {
        let there = other.path();
        // With different indexes the kernel reports carrier without delay.
        self.ip(&format!(
            "link add eth{k} index {} type veth peer name eth{k} index {} netns {there}",
            1000 + k,
            2000 + k
        ));
        for (end, host) in [(1, self), (2, other)] {
            let addresses = [
                format!("fe80::{k}:{end}/64"),
                format!("2001:db8:{k}::{end}/64"),
                format!("10.0.{k}.{end}/24 brd +"),
            ];
            host.ip(&(addresses
                .map(|address| format!("addr add {address} dev eth{k}\n"))
                .concat()
                + &format!("link set eth{k} up")));
        }
        until("carrier", || {
            [self, other]
                .iter()
                .all(|host| host.ip(&format!("link show eth{k}")).contains("state UP"))
        });
    }

    /// A new host at the far end of link `k`.
    pub fn neighbor(&self, k: u32) -> Host {
        let other = Host::new();
        self.link(&other, k);
        other
    }
}
