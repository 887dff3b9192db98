//! How cost grows with size: each workload at a tenth of the size, and then at the whole.

use crate::Figures;
use crate::gauges::{MILLISECOND, cpu, memory, send, timed};
use crate::plan::Plan;
use crate::support::net::Host;
use crate::support::routers::Kind;
use crate::support::wait;

/// Learns `routes` through a prefix list of `rules` lines, and passes them on over the other links.
fn cost(plan: &Plan, label: &str, routes: u32, rules: u32, links: u32) -> Figures {
    let table = plan.table(routes, 1);
    let (ip, rip) = plan.words();
    let filter = format!(
        " distribute-list prefix big in\n{}{ip} prefix-list big permit any\n",
        plan.prefix_list(&table[..rules as usize])
    );
    let (router, peers) = plan.router(Kind::Ripsh, links, &filter);
    let datagrams = peers[0].responses(&table);
    let before = cpu(&router);
    let target = plan.kernel_routes(&router.host) + routes;
    let mut busy = 0.0;
    // Counting IPv4 routes walks the table, so it waits until the router has little to do.
    send(&peers[0], &datagrams, MILLISECOND / 5);
    let learned = wait(120.0, 100 * MILLISECOND, || {
        let is_quiet = cpu(&router) - std::mem::replace(&mut busy, cpu(&router)) < 0.005;
        is_quiet && plan.kernel_routes(&router.host) >= target
    });
    let last = &table[table.len() - 1].0;
    let told = wait(120.0, 100 * MILLISECOND, || {
        peers[peers.len() - 1]
            .heard(Default::default())
            .contains_key(last)
    });
    let learning = learned.and(told).map(|_| cpu(&router) - before);
    // Otherwise the router's own regular update is counted too, and the longer that a refresh
    // takes, the more of one falls inside it.
    router.run(&[
        "configure terminal",
        &format!("router {rip}"),
        "passive-interface default",
    ]);
    // That withdraws the table, perhaps only after a hold-off of 5 s.
    wait(60.0, 6000 * MILLISECOND, || {
        cpu(&router) - std::mem::replace(&mut busy, cpu(&router)) < 0.005
    });
    let before = cpu(&router);
    send(&peers[0], &datagrams, MILLISECOND / 5);
    let refresh = cpu(&router) - before;
    let held = memory(&router);
    let show = timed(1, || router.run(&[&format!("show {ip} {rip}")]).code == 0);
    [
        ("learn, tell, CPU s", learning),
        ("refresh, CPU s", Some(refresh)),
        ("memory, MB", Some(held)),
        ("show, s", show),
    ]
    .map(|(what, value)| (format!("{label}: {what}"), value))
    .into()
}

pub fn growth(plan: &Plan) -> Figures {
    let sizes = [plan.routes / 10, plan.routes];
    let routes = sizes.map(|size| cost(plan, &format!("{size} routes"), size, 0, 2));
    let rules = sizes.map(|size| cost(plan, &format!("{} rules", size / 10), size, size / 10, 2));
    let links = [20, 200].map(|links| cost(plan, &format!("{links} interfaces"), 10_000, 0, links));
    [routes, rules, links].concat().concat()
}

/// What the kernel does when many routes share one next-hop object, and that object must change.
pub fn next_hop_objects(plan: &Plan) -> Figures {
    let mut figures = Figures::new();
    for size in [plan.routes / 100, plan.routes / 10, plan.routes] {
        let host = Host::new();
        let far = [1, 2].map(|k| host.neighbor(k));
        let via = |k: u32| format!("via {}2 dev eth{k}", plan.address(k).trim_end_matches('1'));
        let before = plan.kernel_routes(&host);
        host.ip(&format!("nexthop add id 1 {}", via(1)));
        host.ip(&String::from_iter(
            plan.table(size, 1)
                .iter()
                .map(|(prefix, ..)| format!("route add {prefix} nhid 1\n")),
        ));
        for compatible in ["1", "0"] {
            host.inside(|| std::fs::write("/proc/sys/net/ipv4/nexthop_compat_mode", compatible))
                .unwrap();
            let there_and_back = format!(
                "nexthop replace id 1 {}\nnexthop replace id 1 {}",
                via(2),
                via(1)
            );
            let took = timed(3, || host.ip(&there_and_back).is_empty()).map(|both| 500.0 * both);
            figures.push((
                format!("{size} routes: replace, compat mode {compatible}, ms"),
                took,
            ));
        }
        far[0].ip("link set eth1 down");
        wait(10.0, 10 * MILLISECOND, || {
            host.ip("nexthop show").is_empty()
        });
        let left = plan.kernel_routes(&host).saturating_sub(before);
        figures.push((
            format!("{size} routes: left after carrier loss"),
            Some(left.into()),
        ));
    }
    figures
}
