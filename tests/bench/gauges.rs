//! Reading a router's processor time and memory, and sending it a table at a set pace.

use std::fs;
use std::thread::sleep;
use std::time::{Duration, Instant};

use crate::support::peer::Peer;
use crate::support::routers::Router;
use crate::support::wait;

pub const MILLISECOND: Duration = Duration::from_millis(1);

/// A field of `schedstat`, summed over every thread.
fn scheduled(router: &Router, field: usize) -> f64 {
    let tasks = router
        .processes
        .iter()
        .flat_map(|each| fs::read_dir(format!("/proc/{}/task", each.id())).unwrap());
    let stats =
        tasks.filter_map(|task| fs::read_to_string(task.ok()?.path().join("schedstat")).ok());
    stats
        .filter_map(|text| text.split_whitespace().nth(field)?.parse::<f64>().ok())
        .sum()
}

pub fn cpu(router: &Router) -> f64 {
    scheduled(router, 0) / 1e9
}

pub fn wakeups(router: &Router) -> f64 {
    scheduled(router, 2)
}

/// Resident, in MiB.
pub fn memory(router: &Router) -> f64 {
    let resident = |id: u32| {
        let status = fs::read_to_string(format!("/proc/{id}/status")).ok()?;
        status
            .split("VmRSS:")
            .nth(1)?
            .split_whitespace()
            .next()?
            .parse::<f64>()
            .ok()
    };
    router
        .processes
        .iter()
        .filter_map(|each| resident(each.id()))
        .sum::<f64>()
        / 1024.0
}

pub fn settle(router: &Router) {
    wait(60.0, Duration::ZERO, || {
        let before = cpu(router);
        sleep(500 * MILLISECOND);
        cpu(router) - before < 0.02
    });
}

/// The median time of an action that succeeds.
pub fn timed(runs: usize, mut action: impl FnMut() -> bool) -> Option<f64> {
    let mut once = |_| {
        Some(Instant::now())
            .filter(|_| action())
            .map(|start| start.elapsed().as_secs_f64())
    };
    median((0..runs).map(&mut once))
}

/// None if any run failed.
pub fn median(runs: impl Iterator<Item = Option<f64>>) -> Option<f64> {
    let mut times: Vec<f64> = runs.collect::<Option<_>>()?;
    times.sort_by(f64::total_cmp);
    times.get(times.len() / 2).copied()
}

pub fn send(peer: &Peer, datagrams: &[Vec<u8>], gap: Duration) {
    let start = Instant::now();
    for (sent, datagram) in (1..).zip(datagrams) {
        peer.send(datagram);
        sleep((start + sent * gap).saturating_duration_since(Instant::now()));
    }
}

/// Repeats a table at 10,000 datagrams a second, half a second apart. Returns how long `done` took.
pub fn feed(peer: &Peer, datagrams: &[Vec<u8>], mut done: impl FnMut() -> bool) -> Option<f64> {
    wait(120.0, Duration::ZERO, || {
        send(peer, datagrams, MILLISECOND / 10);
        wait(0.5, 10 * MILLISECOND, &mut done).is_some()
    })
}
