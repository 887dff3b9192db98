//! VRFs on a kernel that has them. Every link has the same addresses, so only its VRF tells it apart.

use std::collections::BTreeSet;
use std::net::UdpSocket;
use std::time::Duration;

use nix::sys::signal::Signal;

use crate::needs;
use crate::support::net::Host;
use crate::support::peer::Peer;
use crate::support::routers::{FRR, Kind, Router};
use crate::support::until;

const VRFS: &str = "link add red up type vrf table 10\nlink add blue up type vrf table 1020";

/// An end of a link: its name, and the VRF that it is in.
struct End<'a> {
    host: &'a Host,
    name: &'a str,
    index: u32,
    vrf: Option<&'a str>,
}

fn address(name: &str, end: u32) -> String {
    format!(
        "addr replace fe80::1:{end}/64 dev {name}\naddr replace 2001:db8:1::{end}/64 dev {name}\n\
         addr replace 10.0.1.{end}/24 dev {name}\nlink set {name} up"
    )
}

fn join(near: End<'_>, far: End<'_>) {
    near.host.ip(&format!(
        "link add {} index {} type veth peer name {} index {} netns {}",
        near.name,
        near.index,
        far.name,
        far.index,
        far.host.path()
    ));
    for (number, end) in [(1, near), (2, far)] {
        let master = end
            .vrf
            .map(|vrf| format!("link set {} master {vrf}\n", end.name));
        (end.host).ip(&(master.unwrap_or_default() + &address(end.name, number)));
    }
}

/// A host of its own at the far end of `ethk`, where the link is `eth1`.
fn neighbor(host: &Host, k: u32, vrf: Option<&str>) -> Host {
    let other = Host::new();
    let near = End {
        host,
        name: &format!("eth{k}"),
        index: 1000 + k,
        vrf,
    };
    let far = End {
        host: &other,
        name: "eth1",
        index: 2001,
        vrf: None,
    };
    join(near, far);
    other
}

/// `eth1` in red, `eth2` in blue and `eth3` in the default VRF, at both ends.
fn twins() -> [Host; 2] {
    let hosts = [Host::new(), Host::new()];
    hosts.iter().for_each(|host| _ = host.ip(VRFS));
    for (k, vrf) in [(1, Some("red")), (2, Some("blue")), (3, None)] {
        let name = &format!("eth{k}");
        let end = |host, index| End {
            host,
            name,
            index,
            vrf,
        };
        join(end(&hosts[0], 1000 + k), end(&hosts[1], 2000 + k));
    }
    hosts
}

/// Both protocols in each VRF, on every interface. `more` gives further lines for VRF number `k`.
fn routers(more: impl Fn(u32, bool) -> String) -> String {
    let mut config = String::new();
    for (k, vrf) in [(1, " vrf red"), (2, " vrf blue"), (3, "")] {
        let v4 = more(k, false);
        let v6 = more(k, true);
        config += &format!("router rip{vrf}\n network 10.0.0.0/8\n{v4}exit\n");
        config += &format!("router ripng{vrf}\n network 2001:db8:1::/64\n{v6}exit\n");
    }
    config
}

/// The prefix that router `side` announces in VRF number `k`.
fn own(side: u32, k: u32, v6: bool) -> String {
    match v6 {
        true => format!("2001:db8:{side}0{k}::/48"),
        false => format!("172.2{side}.{k}.0/24"),
    }
}

fn announcing(side: u32) -> String {
    routers(|k, v6| format!(" route {}\n timers basic 10 180 120\n", own(side, k, v6)))
}

/// What the other side of `twins` has from `side`, in these VRFs.
fn learned_from(side: u32, vrfs: &[u32]) -> BTreeSet<String> {
    let line = |k: u32, v6| {
        let table = ["10", "1020", "main"][k as usize - 1];
        format!("{table} {} eth{k}", own(side, k, v6))
    };
    (vrfs.iter().flat_map(|k| [line(*k, false), line(*k, true)])).collect()
}

#[test]
fn vrfs_exchange_routes_with_frrs() {
    needs!("root", "VRFs", FRR);
    let [ours, theirs] = twins();
    let _frr = Router::start(Kind::Frr, &theirs, &announcing(2));
    let mut ripsh = Router::start(Kind::Ripsh, &ours, &announcing(1));
    ours.expect_tables(&learned_from(2, &[1, 2, 3]));
    theirs.expect_tables(&learned_from(1, &[1, 2, 3]));
    assert!(ripsh.stop(Signal::SIGTERM));
    ours.expect_tables(&BTreeSet::new());
    theirs.expect_tables(&BTreeSet::new());
}

#[test]
fn each_vrf_has_its_own_bfd_sessions_and_outlasts_a_restart() {
    needs!("root", "VRFs");
    let [ours, theirs] = twins();
    let watch = |k| format!("interface eth{k}\n ip rip bfd\n ipv6 ripng bfd\n");
    let bfd = String::from_iter([1, 2, 3].map(watch))
        + "bfd\n profile slow\n  transmit-interval 1000\n  detect-multiplier 8\nexit\nexit\n"
        + &routers(|_, _| " bfd default-profile slow\n".into());
    let _other = Router::start(Kind::Ripsh, &theirs, &(announcing(2) + &bfd));
    let mut ripsh = Router::prepare(Kind::Ripsh, &ours, &(announcing(1) + &bfd));
    ripsh.launch(&["--retain"]);
    let all = learned_from(2, &[1, 2, 3]);
    ours.expect_tables(&all);
    assert!(ripsh.stop(Signal::SIGTERM));
    assert_eq!(ours.tables(), all);

    ripsh.launch(&[]);
    assert_eq!(ours.tables(), all);
    let sessions_up = |vrf: &str| {
        let json = ripsh.show(&format!("show bfd vrf {vrf} peers json"));
        let peers: Vec<serde_json::Value> = serde_json::from_str(&json).unwrap();
        assert!(peers.iter().all(|it| it["vrf"] == vrf), "{json}");
        peers.iter().filter(|it| it["status"] == "up").count()
    };
    for vrf in ["red", "blue", "default"] {
        until("two sessions", || sessions_up(vrf) == 2);
    }
    // Red's neighbor falls silent, and the others with its address do not.
    theirs.ip("addr flush dev eth1");
    ours.expect_tables(&learned_from(2, &[2, 3]));
    assert_eq!(["red", "blue", "default"].map(sessions_up), [0, 2, 2]);
    ripsh.expect("show logging", "10.0.1.2 on eth1 in VRF red ");
    ripsh.expect(
        "show bfd vrf all peers brief",
        "\nVRF blue:\nSession count: 2\n",
    );
    assert_eq!(ripsh.run(&["show bfd vrf pink peers"]).code, 1);
}

/// What a neighbor is told when it asks for the whole table.
fn answer(peer: &Peer) -> Vec<String> {
    let mut table = peer.table();
    until("an answer", || {
        table.extend(peer.heard(Duration::from_millis(100)));
        !table.is_empty()
    });
    table.into_keys().collect()
}

/// For the whole table.
fn request(v6: bool) -> [u8; 24] {
    let mut request = [0; 24];
    request[..2].copy_from_slice(&[1, if v6 { 1 } else { 2 }]);
    request[23] = 16;
    request
}

/// One of the counters of a VRF's RIP or RIPng.
fn counter(router: &Router, vrf: &str, v6: bool, name: &str) -> u64 {
    let rip = if v6 { "ipv6 ripng" } else { "ip rip" };
    let json = router.show(&format!("show {rip} vrf {vrf} statistics json"));
    let json: serde_json::Value = serde_json::from_str(&json).unwrap();
    json[name].as_u64().unwrap()
}

#[test]
fn nothing_crosses_between_vrfs_whatever_udp_l3mdev_accept_is() {
    needs!("root", "VRFs");
    let host = Host::new();
    host.ip(VRFS);
    let vrfs = [Some("red"), Some("blue"), None];
    let neighbors = [1, 2, 3].map(|k| neighbor(&host, k, vrfs[k as usize - 1]));
    let mut kernel = String::new();
    for (k, table) in [(1, 10), (2, 1020), (3, 254)] {
        for v6 in [false, true] {
            kernel += &format!("route add blackhole {} table {table}\n", own(3, k, v6));
            kernel += &format!(
                "addr add {} dev eth{k}\n",
                own(4, k, v6).replace("0/", "1/").replace("::/", "::1/")
            );
        }
    }
    host.ip(kernel.trim());
    let lines = " redistribute connected\n redistribute kernel\n allow-remote-queries\n";
    let router = Router::start(Kind::Ripsh, &host, &routers(|_, _| lines.into()));
    let peers =
        (neighbors.each_ref()).map(|it| [false, true].map(|v6| Peer::new(it.clone(), 1, v6)));
    let shared = ["192.0.2.0/24", "2001:db8:5::/48"];
    let mut expected = BTreeSet::new();
    for (accept, k, table) in [("0", 1, "10"), ("1", 2, "1020"), ("1", 3, "main")] {
        let knob = "/proc/sys/net/ipv4/udp_l3mdev_accept";
        host.inside(|| std::fs::write(knob, accept)).unwrap();
        let vrf = vrfs[k as usize - 1].unwrap_or("default");
        for (v6, peer) in [false, true].into_iter().zip(&peers[k as usize - 1]) {
            // Other VRFs have been sent packets by now, and this one has not.
            assert_eq!(counter(&router, vrf, v6, "packetsReceived"), 0);
            peer.offer(&[(shared[usize::from(v6)], 1, 0)]);
            expected.insert(format!("{table} {} eth{k}", shared[usize::from(v6)]));
            host.expect_tables(&expected);
            assert_eq!(counter(&router, vrf, v6, "packetsReceived"), 1);
            // A subnet of the link itself is sent only in RIPng.
            let mut told = answer(peer);
            told.retain(|it| ![&*own(4, k, v6), "2001:db8:1::/64"].contains(&it.as_str()));
            assert_eq!(told, [own(3, k, v6)]);
        }
    }

    // An answer to a host off the link is routed by the table of the VRF that was asked.
    for (k, neighbor) in (1..).zip(&neighbors) {
        neighbor.ip("addr add 192.0.2.1/32 dev lo\naddr add 2001:db8:5::1/128 dev lo");
        for (v6, from, to) in [
            (false, "192.0.2.1:0", "10.0.1.1:520"),
            (true, "[2001:db8:5::1]:0", "[2001:db8:1::1]:521"),
        ] {
            let socket = neighbor.inside(|| UdpSocket::bind(from)).unwrap();
            socket
                .set_read_timeout(Some(Duration::from_secs(60)))
                .unwrap();
            socket.send_to(&request(v6), to).unwrap();
            let length = socket.recv(&mut [0; 1500]);
            assert!(length.is_ok(), "no answer to {from} on eth{k}");
        }
    }
    // Where a VRF's table has no route, the kernel would go on to the main table's.
    host.ip("route add 198.18.0.0/24 via 10.0.1.2 dev eth3\nroute add 2001:db8:6::/48 via fe80::1:2 dev eth3");
    for neighbor in [&neighbors[0], &neighbors[2]] {
        neighbor.ip("addr add 198.18.0.1/32 dev lo\naddr add 2001:db8:6::1/128 dev lo");
    }
    for (v6, from, to) in [
        (false, "198.18.0.1:5000", "10.0.1.1:520"),
        (true, "[2001:db8:6::1]:5000", "[2001:db8:1::1]:521"),
    ] {
        let bind = |k: usize| neighbors[k].inside(|| UdpSocket::bind(from)).unwrap();
        let [asker, bystander] = [0, 2].map(bind);
        let errors = || counter(&router, "red", v6, "sendErrors");
        let before = errors();
        bystander.set_nonblocking(true).unwrap();
        asker.send_to(&request(v6), to).unwrap();
        until("the answer is given up", || {
            let is_given_up = errors() > before;
            assert!(bystander.recv(&mut [0; 1500]).is_err(), "leaked to {from}");
            is_given_up
        });
    }

    // A route that is leaked on purpose is its table's, and no other's.
    host.ip("route add 203.0.113.0/24 via 10.0.1.2 dev eth3 table 10");
    router.expect("show ip rip vrf red", "K(r) 203.0.113.0/24");
    router.expect(
        "show ip route vrf red",
        "K>* 203.0.113.0/24 [0/0] via 10.0.1.2, eth3",
    );
    assert!(!router.show("show ip rip").contains("203.0.113.0"));

    neighbors[0].ip("addr add 192.0.2.7/32 dev lo");
    router.show("ping 192.0.2.7 vrf red count 1");
    assert!(
        router
            .show("traceroute 2001:db8:5::1 vrf blue")
            .contains(" 1  2001:db8:5::1")
    );
    assert_eq!(router.run(&["ping 192.0.2.7 vrf blue count 1"]).code, 1);
    let round = router.show("ping vrf all 192.0.2.7 count 1");
    assert_eq!(round.matches("Reply from").count(), 1, "{round}");
    assert!(round.contains("VRF red:\nReply from"), "{round}");
}

#[test]
fn a_vrf_comes_gains_and_loses_an_interface_and_goes() {
    needs!("root", "VRFs");
    let host = Host::new();
    let far = neighbor(&host, 1, None);
    let peers = [false, true].map(|v6| Peer::new(far.clone(), 1, v6));
    let statics = "vrf red\n ip route 198.51.100.0/24 blackhole\nexit-vrf\n";
    let config = routers(|_, _| String::new()) + statics;
    let router = Router::start(Kind::Ripsh, &host, &config);
    let expect = |learned_in: &str, static_in: Option<&str>| {
        let learned = ["192.0.2.0/24", "2001:db8:5::/48"];
        let lines = learned.map(|prefix| format!("{learned_in} {prefix} eth1"));
        let mut expected = BTreeSet::from(lines);
        expected.extend(static_in.map(|table| format!("{table} 198.51.100.0/24 blackhole")));
        until(&format!("{expected:?}"), || {
            (peers.iter().zip(learned)).for_each(|(peer, prefix)| peer.offer(&[(prefix, 1, 0)]));
            host.tables() == expected
        });
    };
    // A link that changes its VRF loses its IPv6 addresses.
    let change = |lines: &str| host.ip(&format!("{lines}\n{}", address("eth1", 1)));
    expect("main", None);
    change("link add red up type vrf table 10\nlink set eth1 master red");
    expect("10", Some("10"));
    change("link set eth1 nomaster");
    expect("main", Some("10"));
    change("link del red\nlink add red up type vrf table 11\nlink set eth1 master red");
    expect("11", Some("11"));
    assert!(router.show("show vrf").contains("eth1"));
    change("link del red");
    expect("main", None);
}
