//! ripsh beside real FRR and real BIRD.

use nix::sys::signal::Signal;

use crate::needs;
use crate::support::net::Host;
use crate::support::peer::{Peer, prefixes};
use crate::support::routers::{FRR, Kind, Router, bird_config};
use crate::support::{RIPSH, run, until};

#[test]
fn routes_tags_withdrawals_and_a_ping_pass_between_frr_and_bird() {
    needs!("root", FRR, "bird", "tshark", "ping");
    let middle = Host::new();
    let left = middle.neighbor(1);
    let right = middle.neighbor(2);
    left.ip("addr add 2001:db8:f::1/64 dev lo");
    right.ip("addr add 2001:db8:b::1/64 dev lo");
    let mut wire = Router::prepare(Kind::Ripsh, &middle, "");
    wire.spawn(middle.command("dumpcap").args([
        "-q",
        "-i",
        "any",
        "-f",
        "udp port 521",
        "-w",
        "wire",
    ]));
    until("the capture", || wire.log().contains("File: "));
    let frr = Router::start(
        Kind::Frr,
        &left,
        "route-map T permit 1\n set tag 7\nrouter ripng\n network eth1\n redistribute connected route-map T\n",
    );
    let tagged = "protocol static { ipv6 { import filter { rip_tag = 9; accept; }; }; route 2001:db8:bb::/48 blackhole; }";
    let bird = Router::start(Kind::Bird, &right, &bird_config(true, "", tagged));
    let mut ripsh = Router::start(
        Kind::Ripsh,
        &middle,
        "router ripng\n network eth1\n network eth2",
    );
    bird.expect("show route 2001:db8:f::/64 all", "RIP.tag: 0007");
    frr.expect("show ipv6 ripng", "eth1       3    9");
    until("the ping", || {
        left.ping("2001:db8:b::1", 1).contains(" 0% packet loss")
    });
    assert!(
        run(middle.command(RIPSH).args(["query", "2001:db8:1::2"]), b"")
            .ok()
            .contains("2001:db8:f::/64")
    );
    left.ip("addr del 2001:db8:f::1/64 dev lo");
    bird.show("disable static1");
    until("the withdrawal reaches BIRD", || {
        right.source_for("2001:db8:f::1").is_none()
    });
    left.expect_route("2001:db8:bb::/48", None);
    assert!(ripsh.stop(Signal::SIGTERM));
    until("the farewell", || {
        left.routes().is_empty() && right.source_for("2001:db8:1::2").is_none()
    });
    wire.stop(Signal::SIGINT);
    let decoded = run(
        std::process::Command::new("tshark")
            .arg("-V")
            .arg("-r")
            .arg(wire.path("wire")),
        b"",
    )
    .out;
    assert!(
        decoded.contains("RIPng") && !decoded.contains("Malformed"),
        "{decoded}"
    );
}

/// A prefix that each side originates.
fn own(v6: bool) -> [&'static str; 2] {
    if v6 {
        ["2001:db8:a::/48", "2001:db8:b::/48"]
    } else {
        ["192.0.2.0/24", "198.51.100.0/24"]
    }
}

/// Starts the peer and ripsh on one link, and waits until each has the other's route.
fn exchange(v6: bool, ours: &str, kind: Kind, theirs: &str) -> [Router; 2] {
    let near = Host::new();
    let [our_prefix, other] = own(v6);
    let rip = if v6 { "ripng" } else { "rip" };
    let theirs = match kind {
        Kind::Bird => bird_config(
            v6,
            theirs,
            &format!(
                "protocol static {{ ipv{}; route {other} blackhole; }}",
                if v6 { 6 } else { 4 }
            ),
        ),
        _ => format!(
            "{theirs}\nrouter {rip}\n network eth1\n timers basic 5 180 120\n route {other}\n"
        ),
    };
    let peer = Router::start(kind, &near.neighbor(1), &theirs);
    let routers = [
        Router::start(
            Kind::Ripsh,
            &near,
            &format!(
                "{ours}\nrouter {rip}\n network eth1\n timers basic 2 180 120\n route {our_prefix}"
            ),
        ),
        peer,
    ];
    expect_exchange(&routers, v6);
    routers
}

#[track_caller]
fn expect_exchange([ripsh, peer]: &[Router; 2], v6: bool) {
    let [our_prefix, other] = own(v6);
    ripsh.expect(
        if v6 {
            "show ipv6 ripng json"
        } else {
            "show ip rip json"
        },
        "\"installed\":true",
    );
    ripsh
        .host
        .expect_route(other, Some(if v6 { "fe80::1:2" } else { "10.0.1.2" }));
    until("the peer has our route", || {
        peer.host
            .source_for(&our_prefix.replace("::/48", "::1").replace("0/24", "1"))
            .is_some()
    });
}

#[test]
fn frr_speaks_versions_1_and_2_text_and_md5_with_us() {
    needs!("root", FRR);
    let auth = |mode: &str| {
        format!(
            "interface eth1\n ip rip authentication mode {mode}\n ip rip authentication string 0123456789abcdef"
        )
    };
    let chain = "key chain K\n key 7\n  key-string secret\ninterface eth1\n ip rip authentication mode md5 auth-length rfc\n ip rip authentication key-chain K";
    for config in [
        "router rip\n version 1".into(),
        auth("text"),
        auth("md5"),
        chain.into(),
    ] {
        exchange(false, &config, Kind::Frr, &config);
    }
    let [ripsh, _frr] = exchange(false, "", Kind::Frr, "");
    assert!(
        run(ripsh.host.command(RIPSH).args(["query", "10.0.1.2"]), b"")
            .ok()
            .contains(own(false)[1])
    );
}

#[test]
fn bird_speaks_md5_and_hmac_sha_with_us() {
    needs!("root", "bird");
    let long = "a-key-that-is-longer-than-a-sha-1-digest";
    for (ours, theirs, key) in [
        ("md5", "keyed md5", "0123456789abcdef"),
        ("hmac-sha-1", "hmac sha1", long),
        ("hmac-sha-256", "hmac sha256", long),
        ("hmac-sha-384", "hmac sha384", "k"),
        ("hmac-sha-512", "hmac sha512", "k"),
    ] {
        let ours = format!(
            "key chain K\n key 3\n key-string {key}\n cryptographic-algorithm {ours}\ninterface eth1\n ip rip authentication mode md5\n ip rip authentication key-chain K"
        );
        exchange(
            false,
            &ours,
            Kind::Bird,
            &format!(
                "update time 2; authentication cryptographic; password \"{key}\" {{ id 3; algorithm {theirs}; }};"
            ),
        );
    }
}

#[test]
fn demand_circuits_with_bird_survive_a_restart_of_either_side() {
    needs!("root", "bird");
    let signed = "\n ip rip authentication mode md5\n ip rip authentication string k";
    for (v6, ours, theirs) in [
        (true, "", ""),
        (false, "", ""),
        (
            false,
            signed,
            "authentication cryptographic; password \"k\";",
        ),
    ] {
        let (ip, rip) = if v6 { ("ipv6", "ripng") } else { ("ip", "rip") };
        let mut routers = exchange(
            v6,
            &format!("interface eth1\n {ip} {rip} triggered{ours}"),
            Kind::Bird,
            &format!("demand circuit yes; {theirs}"),
        );
        for side in [0, 1] {
            routers[side].stop(Signal::SIGKILL);
            run(
                routers[side].host.command("ip").args([
                    if v6 { "-6" } else { "-4" },
                    "route",
                    "flush",
                    own(v6)[1 - side],
                ]),
                b"",
            )
            .ok();
            routers[side].launch(&[]);
            expect_exchange(&routers, v6);
            routers[0].expect(&format!("show {ip} {rip} neighbors | include up$"), "eth1");
            routers[0].expect(&format!("show {ip} {rip} {}", own(v6)[1]), "perm");
        }
        routers[1].show("disable static1");
        routers[0].host.expect_route(own(v6)[1], None);
        routers[0]
            .merge(&format!("router {rip}\n no route {}", own(v6)[0]))
            .ok();
        until("BIRD drops our route", || {
            !routers[1].show("show route").contains(own(v6)[0])
        });
    }
}

#[test]
fn a_large_table_is_paced_so_that_stock_peers_learn_it_all() {
    needs!("root", FRR, "bird");
    for (kind, config, count) in [
        (Kind::Frr, "router ripng\n network eth2\n".into(), 5000),
        (Kind::Bird, bird_config(true, "", ""), 20_000),
    ] {
        let host = Host::new();
        let source = Peer::new(host.neighbor(1), 1, true);
        let far = host.neighbor(2);
        let _routers = [
            Router::start(kind, &far, &config),
            Router::start(
                Kind::Ripsh,
                &host,
                "router ripng\n network eth1\n network eth2\n timers basic 8 180 120",
            ),
        ];
        source
            .responses(&prefixes(count, true))
            .iter()
            .for_each(|datagram| source.send(datagram));
        until("the whole table", || {
            far.ip("route show table all").matches(" via ").count() > count
        });
    }
}
