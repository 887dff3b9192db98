//! Cisco IOS's configs: what they send on a real kernel, and the ways of loading them.

use std::collections::BTreeSet;
use std::fs;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, UdpSocket};
use std::process::Command;

use nix::sys::signal::Signal;
use socket2::{InterfaceIndexOrAddress, SockRef};

use crate::needs;
use crate::support::net::Host;
use crate::support::peer::Peer;
use crate::support::routers::{Kind, Router};
use crate::support::{RIPSH, Ran, run, until};

fn path(name: &str) -> String {
    format!("{}/tests/fixtures/ios/{name}", env!("CARGO_MANIFEST_DIR"))
}

fn sample(name: &str) -> String {
    fs::read_to_string(path(name)).unwrap()
}

fn ripsh(arguments: &[&str], input: &str) -> Ran {
    run(Command::new(RIPSH).args(arguments), input.as_bytes())
}

/// The far end of one of the router's links.
struct Tap {
    host: Host,
    socket: UdpSocket,
    /// Each as "vVERSION PREFIX", and how it was authenticated. All must have metric 1.
    heard: BTreeSet<String>,
    source: Option<IpAddr>,
}

impl Tap {
    /// Link `k` is `ethk` to Linux, and has the IOS name as an alternative.
    fn new(router: &Host, k: u32, name: &str, address: &str) -> Tap {
        let host = Host::new();
        let there = host.path();
        router.ip(&format!(
            "link add eth{k} index {} address 02:00:00:00:00:0{k} type veth peer name far index {} netns {there}\n\
             link property add dev eth{k} altname {name}\n\
             addr add fe80::{k}/64 dev eth{k}\nlink set eth{k} up",
            1000 + k,
            2000 + k
        ));
        host.ip(&format!("addr add {address} dev far\nlink set far up"));
        let is_v6 = address.contains(':');
        let any = if is_v6 { "[::]:521" } else { "0.0.0.0:520" };
        let socket = host.inside(|| UdpSocket::bind(any)).unwrap();
        let index = InterfaceIndexOrAddress::Index(2000 + k);
        match is_v6 {
            true => socket.join_multicast_v6(&"ff02::9".parse().unwrap(), 2000 + k),
            false => {
                SockRef::from(&socket).join_multicast_v4_n(&Ipv4Addr::new(224, 0, 0, 9), &index)
            }
        }
        .unwrap();
        socket.set_nonblocking(true).unwrap();
        Tap {
            host,
            socket,
            heard: BTreeSet::new(),
            source: None,
        }
    }

    fn decode(&mut self, datagram: &[u8], from: SocketAddr) {
        let version = datagram[1];
        let mut auth = String::new();
        for entry in datagram[4..].as_chunks::<20>().0 {
            let v4 = |at: usize| Ipv4Addr::from(*entry[at..].first_chunk::<4>().unwrap());
            let route = match entry[..4] {
                _ if from.is_ipv6() => format!(
                    "{}/{}",
                    Ipv6Addr::from(*entry.first_chunk::<16>().unwrap()),
                    entry[18]
                ),
                [0xff, 0xff, 0, 1] => continue,
                [0xff, 0xff, 0, kind] => {
                    auth = match kind {
                        2 => format!(
                            " text {}",
                            String::from_utf8_lossy(&entry[4..]).trim_matches('\0')
                        ),
                        _ => format!(" md5 key {}", entry[6]),
                    };
                    continue;
                }
                _ if version == 1 => format!("v1 {}", v4(4)),
                _ => format!("v2 {}/{}", v4(4), v4(8).to_bits().count_ones()),
            };
            assert_eq!(entry[19], 1, "{route}");
            self.heard.insert(route + &auth);
        }
        self.source = Some(from.ip());
    }

    fn listen(&mut self) -> &BTreeSet<String> {
        let mut buffer = [0; 1500];
        while let Ok((length, from)) = self.socket.recv_from(&mut buffer) {
            if buffer[0] == 2 {
                self.decode(&buffer[..length], from);
            }
        }
        &self.heard
    }
}

struct Wire<'a> {
    name: &'a str,
    far: &'a str,
    sends: Vec<String>,
}

fn wire<'a>(name: &'a str, far: &'a str, sends: &str, auth: &str) -> Wire<'a> {
    let sends = sends
        .split_terminator(", ")
        .map(|route| format!("{route}{auth}"));
    Wire {
        name,
        far,
        sends: sends.collect(),
    }
}

struct Bench {
    router: Router,
    taps: Vec<Tap>,
}

/// Starts the sample, and waits until each link has carried what it should and nothing else.
fn check(file: &str, loopback: bool, wires: &[Wire<'_>]) -> Bench {
    let host = Host::new();
    if loopback {
        host.ip("link property add dev lo altname Loopback0");
    }
    let tap = |(k, wire): (u32, &Wire<'_>)| Tap::new(&host, k, wire.name, wire.far);
    let mut taps = Vec::from_iter((1..).zip(wires).map(tap));
    let router = Router::start(Kind::Ripsh, &host, &sample(file));
    for (tap, wire) in taps.iter_mut().zip(wires) {
        until(&format!("{} sends {:?}", wire.name, wire.sends), || {
            let heard = tap.listen();
            assert!(
                heard.iter().all(|it| wire.sends.contains(it)),
                "{}: {heard:?}",
                wire.name
            );
            heard.len() == wire.sends.len()
        });
    }
    for (tap, wire) in taps.iter_mut().zip(wires) {
        assert_eq!(
            *tap.listen(),
            BTreeSet::from_iter(wire.sends.clone()),
            "{}",
            wire.name
        );
    }
    Bench { router, taps }
}

#[test]
fn a_pasted_version_1_config_sends_classful_routes_and_is_saved_in_our_words() {
    needs!("root");
    let Bench {
        mut router,
        taps: _taps,
    } = check(
        "classful.cfg",
        true,
        &[
            wire(
                "FastEthernet0-0",
                "10.70.1.2/24",
                "v1 10.70.2.0, v1 192.0.2.0",
                "",
            ),
            wire("Se0-0-0", "10.70.2.2/24", "v1 10.70.1.0, v1 192.0.2.0", ""),
            wire("s0_0_1", "192.0.2.2/30", "v1 10.0.0.0", ""),
            wire("Fa0-1", "198.51.100.2/24", "", ""),
            wire("Fa1-0", "203.0.113.2/24", "", ""),
        ],
    );
    assert!(
        router.log().contains("read as Cisco IOS"),
        "{}",
        router.log()
    );
    assert!(!router.log().contains("warning"), "{}", router.log());
    assert!(
        router
            .show("show ip protocols")
            .contains("send version 1, receive any version")
    );
    assert!(
        router
            .show("show ip interface f0/0")
            .contains("10.70.1.1/24")
    );
    assert!(router.run(&["write"]).err.contains("conf.ios"));
    let converted = ripsh(&["convert", &path("classful.cfg")], "").ok();
    assert_eq!(fs::read_to_string(router.path("conf")).unwrap(), converted);
    router.stop(Signal::SIGTERM);
    router.launch(&["--dialect", "ios", "--strict"]);
    assert_eq!(router.show("show running-config"), converted);
}

#[test]
fn keys_summaries_and_filters_reach_the_wire() {
    needs!("root");
    let all = |more: &str| format!("v2 0.0.0.0/0, v2 198.51.100.0/24, {more}");
    let trunk = all("v2 10.81.0.0/22, v2 10.82.0.0/24, v2 10.83.0.0/29");
    let vlan = all("v2 10.80.0.0/30, v2 10.81.1.0/24, v2 10.83.0.0/29");
    let shed = all("v2 10.80.0.0/30, v2 10.81.1.0/24, v2 10.81.2.0/24, v2 10.82.0.0/24");
    let mut bench = check(
        "keyed.cfg",
        false,
        &[
            wire("Gi0-0", "10.80.0.2/30", &trunk, " md5 key 3"),
            wire("GigabitEthernet0-1.30", "10.82.0.2/24", &vlan, ""),
            wire("Gi0-2", "10.83.0.2/29", &shed, " text damson"),
            wire("Gi0-1.10", "10.81.1.9/24", "", ""),
            wire("Gi0-1.20", "10.81.2.9/24", "", ""),
        ],
    );
    let log = bench.router.log();
    assert!(
        log.contains("no link is named Tunnel7") && log.contains("--rename"),
        "{log}"
    );
    let theirs = "key chain K\n key 3\n  key-string medlar-tree\ninterface far\n \
        ip rip authentication mode md5\n ip rip authentication key-chain K\nrouter rip\n network far\n";
    let Tap {
        host: far, socket, ..
    } = bench.taps.remove(0);
    drop(socket);
    let _peer = Router::start(Kind::Ripsh, &far, theirs);
    far.expect_route("10.81.0.0/22", Some("10.80.0.1"));
}

#[test]
fn ripng_sends_summaries_and_defaults_and_offsets_what_it_hears() {
    needs!("root");
    let serial =
        "::/0, 2001:db8:90::/64, 2001:db8:92::/64, 2001:db8:9101::/64, 2001:db8:9102::1/128";
    let Bench { router, mut taps } = check(
        "ripng.cfg",
        true,
        &[
            wire(
                "Gi0-0",
                "fe80::99/64",
                "2001:db8:9100::/40, 2001:db8:92::/64, 2001:db8:90::/64",
                "",
            ),
            wire("Gi0-1", "fe80::99/64", "::/0", ""),
            wire("Se0-0-0", "fe80::99/64", serial, ""),
            wire("Gi0-2", "fe80::99/64", "", ""),
        ],
    );
    until("the chosen source", || {
        taps[0].listen();
        taps[0].source == "fe80::a1".parse().ok()
    });
    assert!(
        router
            .host
            .ip("addr show eth1")
            .contains("2001:db8:90::ff:fe00:1/64")
    );
    let Tap {
        host: far, socket, ..
    } = taps.remove(2);
    drop(socket);
    Peer::new(far, 3, true).offer(&[("::/0", 1, 0), ("2001:db8:7::/48", 2, 0)]);
    router.expect("show ipv6 route", "2001:db8:7::/48 [120/5]");
    assert_eq!(router.host.routes().get("::/0"), None);
}

#[test]
fn a_typed_config_with_no_indentation_sends_both_versions() {
    needs!("root");
    check(
        "typed.cfg",
        false,
        &[
            wire("Fa0-0", "10.95.1.2/25", "v1 192.0.2.0, v2 192.0.2.0/24", ""),
            wire(
                "Se2-0.5",
                "192.0.2.6/30",
                "v2 10.0.0.0/8, v2 192.0.2.8/30",
                "",
            ),
            wire(
                "Se2-0.9",
                "192.0.2.10/30",
                "v2 10.0.0.0/8, v2 192.0.2.4/30",
                "",
            ),
        ],
    );
}

#[test]
fn a_flawed_config_runs_without_its_two_bad_lines() {
    needs!("root");
    let both = "2001:db8:96::/64, 2001:db8:97::/64";
    let bench = check(
        "flawed.cfg",
        false,
        &[
            wire("Gi0-0", "fe80::99/64", both, ""),
            wire("Gi0-1", "fe80::99/64", both, ""),
        ],
    );
    let log = bench.router.log();
    assert!(
        log.contains("conf:1: %") && log.contains("conf:12: %") && log.contains("2 bad lines"),
        "{log}"
    );
}

#[test]
fn convert_renames_interfaces_merges_files_and_fails_on_a_bad_line() {
    let keyed = path("keyed.cfg");
    let ran = ripsh(&["convert", &keyed, "--rename", "gi0/1.30=vlan30"], "");
    assert!(
        ran.err.contains("hold-down") && ran.err.contains("read as Cisco IOS"),
        "{ran:?}"
    );
    let out = ran.ok();
    assert!(out.contains("interface vlan30\n") && out.contains(" distribute-list 12 out vlan30\n"));
    assert!(
        out.contains(" no passive-interface vlan30\n") && !out.contains("0/1.30"),
        "{out}"
    );
    assert_eq!(
        ripsh(&["convert", &keyed, "--rename", "Gi9/9=eth0"], "").code,
        1
    );

    let folder = tempfile::tempdir().unwrap();
    let file = |name: &str, text: &str| {
        fs::write(folder.path().join(name), text).unwrap();
        folder.path().join(name).display().to_string()
    };
    let zebra = file("zebra.conf", "interface eth0\n ip address 10.0.0.1/24\n");
    let ripd = file("ripd.conf", "router rip\n network eth0\n");
    let ran = ripsh(&["convert", &zebra, &ripd], "");
    assert!(ran.err.contains("read as FRR or Quagga"));
    assert!(ran.out.contains("10.0.0.1/24") && ran.out.contains("router rip\n network eth0\n"));

    let ran = ripsh(&["convert", &path("flawed.cfg")], "");
    assert!(
        ran.code == 1 && ran.out.contains("network GigabitEthernet0/1"),
        "{ran:?}"
    );
}

#[test]
fn the_flag_overrides_the_dialect_and_a_pipe_without_it_is_told() {
    let typed = path("typed.cfg");
    assert!(ripsh(&["-C", "-f", &typed], "").ok().is_empty());
    assert_eq!(ripsh(&["-C", "-f", &typed, "--dialect", "frr"], "").code, 1);
    needs!("root");
    let router = Router::start(Kind::Ripsh, &Host::new(), "");
    let plain = "ipv6 unicast-routing\nrouter rip\n version 2\n";
    let ran = run(&mut router.client(), plain.as_bytes());
    assert!(ran.err.contains("--dialect ios"), "{ran:?}");
    let ran = run(&mut router.client(), sample("classful.cfg").as_bytes());
    assert!(
        ran.code == 1 && ran.err.contains("--dialect ios"),
        "{ran:?}"
    );
    let ran = router.run(&["configure", "router rip", "network 172.16.1.0"]);
    assert!(
        ran.code == 1 && ran.err.contains("'network 172.16.0.0/16'"),
        "{ran:?}"
    );
    router.run(&["configure", "no router rip"]).ok();
    run(
        router.client().args(["--dialect", "ios"]),
        b"router rip\n version 2\n",
    )
    .ok();
    assert!(router.show("show running-config").contains(" auto-summary"));
    router.merge(&sample("typed.cfg")).ok();
    assert!(
        router
            .show("show running-config")
            .contains(" network 10.0.0.0/8\n")
    );
}

#[test]
fn a_folder_of_configs_is_a_lab_that_takes_ios_habits() {
    let script = "connect hub\nping all\nshow ip route rip\nshow ipv6 rip next-hops\nshow ip interface brief\n\
        configure terminal\ninterface g0/1\nip address 172.17.1.1 255.255.255.0\nend\n\
        link hub Se0/0/0 down\nwait\nshow running-config\n";
    for more in [&[][..], &["--in-memory"]] {
        let out = ripsh(&[&["lab", &path("campus")], more].concat(), script).ok();
        for part in [
            "2.0.0.0/8 [120/2] via 10.1.0.2, Se0-0-0",
            "192.168.3.0/24 [120/2]",
            "Gi0-1",
        ] {
            assert!(out.contains(part), "{part}\n{out}");
        }
        assert!(
            out.contains("interface GigabitEthernet0/1\n ip address 172.17.1.1/24\n ipv6"),
            "{out}"
        );
    }
}
