//! Workloads that any of the routers can run.

use std::thread::sleep;
use std::time::{Duration, Instant};

use crate::gauges::{MILLISECOND, cpu, feed, memory, send, settle, timed, wakeups};
use crate::plan::Plan;
use crate::support::net::Host;
use crate::support::peer::Peer;
use crate::support::routers::{Kind, Router};
use crate::support::{run, wait};
use crate::{Figures, figures};

fn status(kind: Kind, plan: &Plan) -> String {
    let (ip, rip) = plan.words();
    if kind == Kind::Bird {
        "show rip interfaces".into()
    } else {
        format!("show {ip} {rip} status")
    }
}

/// One neighbor offers a table, and a second interface passes it on.
pub fn learn(kind: Kind, plan: &Plan) -> Figures {
    let (router, peers) = plan.router(kind, 2, "");
    let datagrams = peers[0].responses(&plan.table(plan.routes, 1));
    let target = plan.kernel_routes(&router.host) + plan.routes;
    let idle = memory(&router);
    let before = cpu(&router);
    let took = feed(&peers[0], &datagrams, || {
        plan.kernel_routes(&router.host) >= target
    });
    let learning = cpu(&router) - before;
    settle(&router);
    let before = cpu(&router);
    (0..3).for_each(|_| send(&peers[0], &datagrams, MILLISECOND));
    let refresh = (cpu(&router) - before) / 3.0;
    let loaded = memory(&router);
    let (ip, rip) = plan.words();
    let show = if kind == Kind::Bird {
        "show route".into()
    } else {
        format!("show {ip} {rip}")
    };
    figures([
        ("idle memory, MB", Some(idle)),
        ("learn into kernel, s", took),
        ("learn, CPU s", Some(learning)),
        ("one refresh, CPU s", Some(refresh)),
        ("loaded memory, MB", Some(loaded)),
        (
            "show all routes, s",
            timed(3, || router.run(&[&show]).code == 0),
        ),
    ])
}

/// The table arrives once, back to back, while an operator types.
pub fn burst(kind: Kind, plan: &Plan) -> Figures {
    let (router, peers) = plan.router(kind, 1, "");
    let target = plan.kernel_routes(&router.host) + plan.routes;
    peers[0]
        .responses(&plan.table(plan.routes, 1))
        .iter()
        .for_each(|datagram| peers[0].send(datagram));
    let mut slowest: f64 = 0.0;
    wait(1.0, 10 * MILLISECOND, || {
        slowest = slowest
            .max(timed(1, || router.run(&[&status(kind, plan)]).code == 0).unwrap_or(f64::NAN));
        false
    });
    settle(&router);
    let lost = f64::from(target - plan.kernel_routes(&router.host)) / f64::from(plan.routes);
    figures([
        ("burst, % of routes lost", Some(100.0 * lost)),
        ("burst, slowest command, s", Some(slowest)),
    ])
}

/// A tenth of the table from two neighbors, and the better one loses carrier. The other answers
/// requests, and otherwise next speaks after 15 s, which is the mean wait.
pub fn failover(kind: Kind, plan: &Plan) -> Figures {
    let (router, peers) = plan.router(kind, 2, "");
    let took = fail_over(&router, &peers, plan, || {
        _ = peers[0].host.ip("link set eth1 down")
    });
    figures([("failover of a tenth, s", took)])
}

/// How long the routes take to move to the second neighbor when `fail` has ended the first.
pub fn fail_over(router: &Router, peers: &[Peer], plan: &Plan, fail: impl FnOnce()) -> Option<f64> {
    let table = plan.table(plan.routes / 10, 1);
    let datagrams = [
        peers[0].responses(&table),
        peers[1].responses(&plan.table(plan.routes / 10, 2)),
    ];
    [0, 1, 0, 1]
        .into_iter()
        .for_each(|k| send(&peers[k], &datagrams[k], 5 * MILLISECOND));
    settle(router);
    let sample = Vec::from_iter(
        table
            .iter()
            .rev()
            .step_by(table.len() / 20)
            .filter_map(|each| each.0.split('/').next()),
    );
    let all_by = |k| {
        sample
            .iter()
            .all(|address| router.host.source_for(address) == Some(plan.address(k)))
    };
    let ready = all_by(1);
    let mut offered = false;
    peers[1].listen(Duration::ZERO);
    let start = Instant::now();
    fail();
    // The answer takes longer than a quick failover, and must not hold up the watch.
    std::thread::scope(|scope| {
        let moved = wait(40.0, MILLISECOND, || {
            let heard = peers[1].listen(Duration::ZERO);
            let asked = heard.iter().any(|datagram| datagram[0] == 1);
            if (asked || start.elapsed().as_secs() >= 15) && !std::mem::replace(&mut offered, true)
            {
                scope.spawn(|| send(&peers[1], &datagrams[1], 5 * MILLISECOND));
            }
            all_by(2)
        });
        moved
            .filter(|_| ready)
            .map(|_| start.elapsed().as_secs_f64())
    })
}

/// Fifteen routers in a row. A prefix appears at one end, and later goes.
pub fn chain(kind: Kind, plan: &Plan) -> Figures {
    let mut hosts = vec![Host::new()];
    (1..15).for_each(|k| hosts.push(hosts[k - 1].neighbor(k as u32)));
    let _routers = Vec::from_iter(
        hosts
            .iter()
            .map(|host| Router::start(kind, host, &plan.config(kind))),
    );
    wait(120.0, 50 * MILLISECOND, || {
        hosts[14].source_for(&plan.address(1)).is_some()
    });
    let change = |verb: &str| {
        // Long enough for every hold-off to end.
        sleep(Duration::from_secs(11));
        let start = Instant::now();
        hosts[0].ip(&format!(
            "addr {verb} {}/{} dev eth1",
            plan.address(99),
            if plan.ipv4 { 24 } else { 64 }
        ));
        wait(120.0, MILLISECOND, || {
            hosts[14].source_for(&plan.address(99)).is_some() == (verb == "add")
        })
        .map(|_| start.elapsed().as_secs_f64())
    };
    figures([
        ("15 routers, new prefix, s", change("add")),
        ("15 routers, lost prefix, s", change("del")),
    ])
}

/// One command from a script, and a prefix list a tenth the size of the table.
pub fn shell(kind: Kind, plan: &Plan) -> Figures {
    let (router, _peers) = plan.router(kind, 1, "");
    let table = plan.table(plan.routes / 10, 1);
    let command = timed(15, || router.run(&[&status(kind, plan)]).code == 0);
    let mut load = std::process::Command::new("timeout");
    let client = router.client();
    load.arg("60")
        .arg(client.get_program())
        .args(client.get_args());
    if kind == Kind::Bird {
        let set = Vec::from_iter(table.iter().map(|(prefix, ..)| prefix.as_str())).join(", ");
        std::fs::write(
            router.path("conf"),
            format!("define big = [{set}];\n{}", plan.config(kind)),
        )
        .unwrap();
        load.arg("configure");
    } else {
        std::fs::write(router.path("list"), plan.prefix_list(&table)).unwrap();
        load.arg("-f").arg(router.path("list"));
    }
    figures([
        ("one command, s", command),
        (
            "load prefix list, s",
            timed(1, || run(&mut load, b"").code == 0),
        ),
    ])
}

/// A minute with nothing to do but send two updates.
pub fn idle(kind: Kind, plan: &Plan) -> Figures {
    let (router, _peers) = plan.router(kind, 1, "");
    sleep(Duration::from_secs(6));
    let before = wakeups(&router);
    sleep(Duration::from_secs(60));
    figures([(
        "wake-ups in an idle minute",
        Some(wakeups(&router) - before),
    )])
}

/// A stock peer learns a table from ripsh, and is watched for longer than its timeout.
pub fn pacing(kind: Kind, plan: &Plan) -> Figures {
    let host = Host::new();
    let count = if kind == Kind::Frr {
        plan.routes / 20
    } else {
        plan.routes
    };
    let source = Peer::new(host.neighbor(1), 1, !plan.ipv4);
    let far = host.neighbor(2);
    let _routers = [(kind, &far), (Kind::Ripsh, &host)]
        .map(|(kind, host)| Router::start(kind, host, &plan.config(kind)));
    wait(60.0, 50 * MILLISECOND, || {
        far.source_for(&plan.address(1)).is_some()
    });
    let datagrams = source.responses(&plan.table(count, 1));
    let target = plan.kernel_routes(&far) + count;
    send(&source, &datagrams, MILLISECOND / 10);
    let took = wait(120.0, 50 * MILLISECOND, || {
        plan.kernel_routes(&far) >= target
    });
    let mut fewest = target;
    for _ in 0..7 {
        send(&source, &datagrams, MILLISECOND / 10);
        wait(30.0, 200 * MILLISECOND, || {
            fewest = fewest.min(plan.kernel_routes(&far));
            false
        });
    }
    figures([
        ("routes offered by ripsh", Some(count.into())),
        ("time to learn them, s", took),
        (
            "most missing in the next 210 s",
            Some((target - fewest).into()),
        ),
    ])
}
