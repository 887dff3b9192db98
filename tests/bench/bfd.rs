//! BFD at 3 x 50 ms: how soon a silent failure is mended, and whether load disturbs a session.

use std::thread::sleep;
use std::time::Duration;

use crate::compare::fail_over;
use crate::gauges::{MILLISECOND, feed, settle};
use crate::plan::Plan;
use crate::support::bfd::{BfdPeer, UP};
use crate::support::net::Host;
use crate::support::peer::Peer;
use crate::support::routers::{Kind, Router, bird_config};
use crate::support::wait;
use crate::{Figures, figures};

/// A router that has a session with the scripted neighbor on the first of its two links.
struct Watched {
    router: Router,
    peers: Vec<Peer>,
    bfd: BfdPeer,
}

fn config(kind: Kind, plan: &Plan) -> String {
    let (ip, rip) = plan.words();
    if kind == Kind::Bird {
        let bfd = "protocol bfd { interface \"eth*\" { interval 50 ms; multiplier 3; }; }";
        return bird_config(!plan.ipv4, "bfd yes;", bfd);
    }
    plan.config(kind)
        + &format!(
            "interface eth1\n {ip} {rip} bfd profile fast\n\
             bfd\n profile fast\n  transmit-interval 50\n  receive-interval 50\n"
        )
}

fn watched(kind: Kind, plan: &Plan) -> Option<Watched> {
    let host = Host::new();
    let peers = Vec::from_iter((1..=2).map(|k| Peer::new(host.neighbor(k), k, !plan.ipv4)));
    let router = Router::start(kind, &host, &config(kind, plan));
    let bfd = BfdPeer::start(&peers[0].host, 1, !plan.ipv4, 3);
    let prefix = if plan.ipv4 {
        "192.0.2.0/24"
    } else {
        "2001:db8:a::/48"
    };
    wait(20.0, 200 * MILLISECOND, || {
        peers[0].offer(&[(prefix, 1, 0)]);
        bfd.last_state() == Some(UP)
    })?;
    Some(Watched { router, peers, bfd })
}

/// As `failover`, but the link stays up, and only the neighbor's BFD stops.
pub fn silent(kind: Kind, plan: &Plan) -> Figures {
    let took = watched(kind, plan).and_then(|it| {
        fail_over(&it.router, &it.peers, plan, || {
            it.bfd.script().is_silent = true
        })
    });
    figures([("silent failover of a tenth, s", took)])
}

/// The longest gap between the router's packets under each load. One of 150 ms ends the session.
pub fn gaps(kind: Kind, plan: &Plan) -> Figures {
    let Some(Watched { router, peers, bfd }) = watched(kind, plan) else {
        return Vec::new();
    };
    let (ip, rip) = plan.words();
    let is_bird = kind == Kind::Bird;
    let mut falls = 0;
    let mut longest = |load: &dyn Fn() -> bool| {
        let start = bfd.script().heard.len().saturating_sub(1);
        let is_done = load();
        settle(&router);
        let script = bfd.script();
        let pairs = script.heard[start..].windows(2);
        falls += (pairs.clone())
            .filter(|pair| pair[0].state == UP && pair[1].state != UP)
            .count();
        let gap = pairs.map(|pair| pair[1].at - pair[0].at).max();
        gap.filter(|_| is_done)
            .map(|gap| gap.as_secs_f64() * 1000.0)
    };
    let runs = |command: &str| router.run(&[command]).code == 0;
    let table = plan.table(plan.routes, 1);
    let datagrams = peers[0].responses(&table);
    let target = plan.kernel_routes(&router.host) + plan.routes;
    let idle = longest(&|| {
        sleep(Duration::from_secs(5));
        true
    });
    let learn = longest(&|| {
        feed(&peers[0], &datagrams, || {
            plan.kernel_routes(&router.host) >= target
        })
        .is_some()
    });
    let show = longest(&|| match is_bird {
        true => runs("show route"),
        false => runs(&format!("show {ip} {rip}")) && runs(&format!("show {ip} route json")),
    });
    let statics = table.iter().map(|(prefix, ..)| match is_bird {
        true => format!("route {prefix} blackhole;\n"),
        false => format!("{ip} route {prefix} blackhole\n"),
    });
    let statics: String = statics.collect();
    let load = longest(&|| {
        if !is_bird {
            return router.merge(&statics).code == 0;
        }
        let family = if plan.ipv4 { "ipv4" } else { "ipv6" };
        let text = format!(
            "{}protocol static {{ {family};\n{statics}}}",
            config(kind, plan)
        );
        std::fs::write(router.path("conf"), text).is_ok() && runs("configure")
    });
    let save = longest(&|| !is_bird && runs("write") && runs("show running-config"));
    figures([
        ("longest BFD gap, idle, ms", idle),
        ("longest BFD gap, learning, ms", learn),
        ("longest BFD gap, showing, ms", show),
        ("longest BFD gap, loading a config, ms", load),
        ("longest BFD gap, saving it, ms", save),
        ("times that the session fell", Some(falls as f64)),
    ])
}
