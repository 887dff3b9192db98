//! RIPng under IPsec and over WireGuard, as `doc/security.md` tells it.

use std::time::Duration;

use crate::needs;
use crate::support::net::Host;
use crate::support::peer::{Peer, prefixes};
use crate::support::routers::{Kind, Router};
use crate::support::{run, until};

/// Runs the page's script that has `word`. Its variables are set here, and not by its first lines.
fn follow_the_page(host: &Host, word: &str, variables: &[(&str, &str)]) {
    let blocks = include_str!("../../../doc/security.md").split("```");
    let mut scripts = blocks.filter_map(|block| block.strip_prefix("sh\n"));
    let script = scripts.find(|script| script.contains(word)).unwrap();
    let is_set = |line: &&str| (variables.iter()).any(|it| line.starts_with(&format!("{}=", it.0)));
    let script = Vec::from_iter(script.lines().filter(|line| !is_set(line))).join("\n");
    let mut shell = host.command("sh");
    shell.arg("-e").envs(variables.iter().copied());
    run(&mut shell, script.replace("eth0", "eth1").as_bytes()).ok();
}

fn protect(host: &Host, key_digit: &str) {
    let key = format!("0x{}", key_digit.repeat(64));
    let variables = [("key", &*key), ("routers", "fe80::1:1 fe80::1:2")];
    follow_the_page(host, "xfrm", &variables);
}

/// A counter of the packets that IPsec has dropped.
fn dropped(host: &Host, counter: &str) -> u64 {
    let text = host.inside(|| std::fs::read_to_string("/proc/thread-self/net/xfrm_stat"));
    let text = text.unwrap();
    let value = text.lines().find_map(|line| line.strip_prefix(counter));
    value.unwrap().trim().parse().unwrap()
}

#[test]
fn ripng_runs_under_ipsec_and_only_with_the_key() {
    needs!("root", "IPsec");
    let a = Host::new();
    let b = a.neighbor(1);
    protect(&a, "1");
    // Enough for a datagram that fills the link before it has its authentication header.
    let routes = prefixes(100, true).into_iter();
    let routes = String::from_iter(routes.map(|offer| format!(" route {}\n", offer.0)));
    let config = "router ripng\n network eth1\n timers basic 3600 9000 120\n";
    let first = Router::start(Kind::Ripsh, &a, &format!("{config}{routes}"));

    let stranger = Peer::new(b.clone(), 1, true);
    until("the unprotected update is dropped", || {
        stranger.offer(&[("2001:db8:bad::/48", 1, 0)]);
        dropped(&a, "XfrmInTmplMismatch") > 0
    });
    assert_eq!(stranger.listen(Duration::ZERO).len(), 0);
    protect(&b, "2");
    until("the update with another key is dropped", || {
        stranger.offer(&[("2001:db8:bad::/48", 1, 0)]);
        dropped(&a, "XfrmInStateProtoError") > 0
    });
    drop(stranger);

    b.ip("xfrm policy flush\nxfrm state flush");
    protect(&b, "1");
    let _second = Router::start(Kind::Ripsh, &b, &format!("{config} route 2001:db8:b::/48"));
    // No regular update is due, so these come in the unicast answer to a request.
    until("every route", || b.routes().len() == 100);
    a.expect_route("2001:db8:b::/48", Some("fe80::1:2"));
    first.merge("router ripng\n route 2001:db8:a::/48").ok();
    b.expect_route("2001:db8:a::/48", Some("fe80::1:1"));
    assert_eq!(a.routes().len(), 1);
}

#[test]
fn ripng_runs_over_wireguard() {
    needs!("root", "WireGuard", "wg");
    let a = Host::new();
    let b = a.neighbor(1);
    let folder = tempfile::tempdir().unwrap();
    let wg = |word: &str, input: &str| run(a.command("wg").arg(word), input.as_bytes()).ok();
    let keys = [wg("genkey", ""), wg("genkey", "")];
    let mut routers = Vec::new();
    for (host, ours, theirs) in [(&a, 1, 2), (&b, 2, 1)] {
        let private = folder.path().join(ours.to_string());
        std::fs::write(&private, &keys[ours - 1]).unwrap();
        let variables = [
            ("private", private.to_str().unwrap()),
            ("peer", &wg("pubkey", &keys[theirs - 1]).replace('\n', "")),
            ("endpoint", &format!("10.0.1.{theirs}")),
            ("address", &format!("fe80::{ours}")),
        ];
        follow_the_page(host, "wireguard", &variables);
        host.ip(&format!("addr add 2001:db8:f{ours}::1/64 dev lo"));
        let config = "router ripng\n network wg0\n network lo\n timers basic 5 180 120";
        routers.push(Router::start(Kind::Ripsh, host, config));
    }
    a.expect_route("2001:db8:f2::/64", Some("fe80::2"));
    b.expect_route("2001:db8:f1::/64", Some("fe80::1"));
    routers[0].show("ping 2001:db8:f2::1 source 2001:db8:f1::1 count 1");
    routers[1].merge("router ripng\n no network lo").ok();
    a.expect_route("2001:db8:f2::/64", None);
}
