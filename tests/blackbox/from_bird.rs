//! The options that BIRD's users bring, on a real kernel and beside BIRD.

use nix::sys::signal::Signal;

use crate::needs;
use crate::support::net::Host;
use crate::support::peer::Peer;
use crate::support::routers::{Kind, Router, bird_config};
use crate::support::{RIPSH, run, until};

#[test]
fn ttl_security_and_the_dscp_are_on_the_wire() {
    needs!("root", "bird", "tshark");
    let host = Host::new();
    let far = host.neighbor(1);
    far.ip("addr add 192.0.2.1/24 dev lo");
    let mut wire = Router::prepare(Kind::Ripsh, &far, "");
    let filter = "udp and (src 10.0.1.1 or src fe80::1:1)";
    wire.spawn(
        far.command("dumpcap")
            .args(["-q", "-i", "eth1", "-f", filter, "-w", "wire"]),
    );
    until("the capture", || wire.log().contains("File: "));
    let config = "interface eth1\n ip rip ttl-security\n ip rip dscp 46\n ipv6 ripng dscp 10\n\
        router rip\n network eth1\n route 198.51.100.0/24\nrouter ripng\n network eth1\n";
    let router = Router::start(Kind::Ripsh, &host, config);
    let lax = Router::start(Kind::Bird, &far, &bird_config(false, "", ""));
    router.expect("show ip rip statistics", "TTL is not 255");
    assert!(host.routes().is_empty());
    drop(lax);

    let _bird = Router::start(Kind::Bird, &far, &bird_config(false, "ttl security;", ""));
    host.expect_route("192.0.2.0/24", Some("10.0.1.2"));
    until("BIRD has the route", || {
        far.ip("route show proto bird")
            .contains("198.51.100.0/24 via 10.0.1.1 ")
    });
    let query = run(
        far.command(RIPSH)
            .args(["query", "10.0.1.1", "--timeout", "60"]),
        b"",
    );
    assert!(query.ok().contains("198.51.100.0/24"));

    let mut tshark = std::process::Command::new("tshark");
    tshark.arg("-r").arg(wire.path("wire"));
    tshark.args("-T fields -e ip.ttl -e ip.dsfield.dscp -e ipv6.tclass.dscp".split(' '));
    let mut kinds = std::collections::BTreeSet::new();
    until("both families are captured", || {
        kinds.extend(run(&mut tshark, b"").out.lines().map(String::from));
        kinds.len() > 1
    });
    assert_eq!(Vec::from_iter(kinds), ["\t\t10", "255\t46\t"]);
}

#[test]
fn weights_reach_the_kernel_and_follow_the_config() {
    needs!("root");
    for (v6, ip, rip, prefix) in [
        (false, "ip", "rip", "192.0.2.0/24"),
        (true, "ipv6", "ripng", "2001:db8:a::/48"),
    ] {
        let host = Host::new();
        let peers = [1, 2].map(|k| Peer::new(host.neighbor(k), k, v6));
        let weight =
            |k: u32, weight: u32| format!("interface eth{k}\n {ip} {rip} ecmp-weight {weight}\n");
        let config =
            weight(1, 256) + &format!("router {rip}\n network eth1\n network eth2\n allow-ecmp\n");
        let mut router = Router::prepare(Kind::Ripsh, &host, &config);
        router.launch(&["--retain"]);
        let expect = |wanted: &[&str]| {
            until(&format!("{prefix} has {wanted:?}"), || {
                let family = if v6 { "-6" } else { "-4" };
                let route = run(
                    host.command("ip").args([family, "route", "show", prefix]),
                    b"",
                )
                .ok();
                route.matches("dev ").count() == wanted.len()
                    && wanted.iter().all(|it| route.contains(it))
            });
        };
        peers[0].offer(&[(prefix, 1, 0)]);
        expect(&["dev eth1"]);
        peers[1].offer(&[(prefix, 1, 0)]);
        expect(&["eth1 weight 256 ", "eth2 weight 1 "]);

        router.stop(Signal::SIGTERM);
        router.launch(&[]);
        router.expect(&format!("show {ip} route {prefix}"), "stale");
        expect(&["eth1 weight 256 ", "eth2 weight 1 "]);
        peers.iter().for_each(|peer| peer.offer(&[(prefix, 1, 0)]));
        router.merge(&(weight(1, 2) + &weight(2, 7))).ok();
        expect(&["eth1 weight 2 ", "eth2 weight 7 "]);
        host.ip("link set eth1 down");
        expect(&["dev eth2"]);
        router.stop(Signal::SIGTERM);
        expect(&[]);
    }
}
