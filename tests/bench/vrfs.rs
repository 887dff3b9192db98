//! What VRFs cost. Each has one link, whose neighbor offers it the same thousand routes.

use std::time::Duration;

use crate::Figures;
use crate::gauges::{MILLISECOND, cpu, memory, send, settle, timed, wakeups};
use crate::plan::Plan;
use crate::support::net::{Host, kernel_has};
use crate::support::peer::Peer;
use crate::support::routers::{Kind, Router};
use crate::support::wait;

const ROUTES: u32 = 1000;

/// The processor time that the router spends on `work`, and on all that follows from it.
fn spent(router: &Router, work: impl FnOnce()) -> Option<f64> {
    let before = cpu(router);
    work();
    settle(router);
    Some(cpu(router) - before)
}

fn cost(plan: &Plan, count: u32) -> Figures {
    let host = Host::new();
    let (ip, rip) = plan.words();
    let mut config = String::new();
    let mut peers = Vec::new();
    for k in 1..=count {
        peers.push(Peer::new(host.neighbor(k), k, !plan.ipv4));
        host.ip(&format!(
            "link add v{k} up type vrf table {}\nlink set eth{k} master v{k}\n\
             addr replace fe80::{k}:1/64 dev eth{k}",
            1000 + k
        ));
        // Regular updates would be counted with whatever is measured at the time.
        config += &format!("router {rip} vrf v{k}\n network eth{k}\n timers basic 3600 9000 120\n");
    }
    let router = Router::start(Kind::Ripsh, &host, &config);
    settle(&router);
    let start = cpu(&router);
    let idle = memory(&router);
    let datagrams = peers[0].responses(&plan.table(ROUTES, 1));
    let offer = |peer: &Peer| send(peer, &datagrams, MILLISECOND);
    let learn = spent(&router, || peers.iter().for_each(offer));
    let installed = || host.tables().len() == (count * ROUTES) as usize;
    let is_learned = wait(60.0, 500 * MILLISECOND, installed).is_some();
    let refresh = spent(&router, || (0..20).for_each(|_| offer(&peers[0])));
    let edit = |k: u32| {
        format!(
            "{ip} route {} blackhole vrf v1",
            plan.table(k, 1)[k as usize - 1].0
        )
    };
    let edits = spent(&router, || {
        (1..=20).for_each(|k| _ = router.merge(&edit(k)).ok())
    });
    let show = format!("show {ip} {rip} vrf all");
    let before = wakeups(&router);
    std::thread::sleep(Duration::from_secs(10));
    [
        ("wake-ups in 10 idle s", Some(wakeups(&router) - before)),
        ("start, CPU s", Some(start)),
        ("idle memory, MB", Some(idle)),
        ("learn in each, CPU s", learn.filter(|_| is_learned)),
        ("loaded memory, MB", Some(memory(&router))),
        ("20 refreshes in one, CPU s", refresh),
        ("20 edits in one, CPU s", edits),
        ("show all, s", timed(1, || router.run(&[&show]).code == 0)),
    ]
    .map(|(what, value)| (format!("{count} VRFs: {what}"), value))
    .into()
}

pub fn growth(plan: &Plan) -> Figures {
    if kernel_has("VRFs") != Some(true) {
        eprintln!("This kernel has no VRFs: doc/performance.md says how to use another.");
        return Figures::new();
    }
    [10, 100].map(|count| cost(plan, count)).concat()
}
