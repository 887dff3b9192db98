//! How the time and memory of `ripsh lab` grow with the number of routers.

use std::io::{BufRead, BufReader, Write};
use std::process::{Command, Stdio};
use std::time::Instant;

use crate::Figures;
use crate::support::RIPSH;

const SIZES: [usize; 4] = [50, 100, 250, 500];

struct Cost {
    seconds: f64,
    megabytes: f64,
}

/// From the start of a star until its last leaf has every route. None if the lab says anything
/// else, such as that it has run in memory unasked.
fn star(routers: usize, options: &[&str]) -> Option<Cost> {
    let start = Instant::now();
    let mut child = Command::new(RIPSH)
        .args(["lab", &format!("star:{routers}")])
        .args(options)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .ok()?;
    let count = |ip| format!("show {ip} route | count ^R>\\*\n");
    let script = format!("connect r{routers}\n{}{}", count("ip"), count("ipv6"));
    child.stdin.as_mut()?.write_all(script.as_bytes()).ok()?;
    let counts = Vec::from_iter(
        BufReader::new(child.stdout.as_mut()?)
            .lines()
            .take(2)
            .flatten(),
    );
    let seconds = start.elapsed().as_secs_f64();
    let status = std::fs::read_to_string(format!("/proc/{}/status", child.id())).ok()?;
    let peak = status.split("VmHWM:").nth(1)?.split_whitespace().next()?;
    let megabytes = peak.parse::<f64>().ok()? / 1024.0;
    let warnings = child.wait_with_output().ok()?.stderr;
    eprint!("{}", String::from_utf8_lossy(&warnings));
    // The other routers' loopbacks, and the other leaves' links.
    let expected = (2 * routers - 3).to_string();
    (warnings.is_empty() && counts == [expected.as_str(); 2]).then_some(Cost { seconds, megabytes })
}

pub fn growth() -> Figures {
    let mut figures = Figures::new();
    for (way, options) in [("namespaces", &[][..]), ("memory", &["--in-memory"])] {
        for routers in SIZES {
            let cost = star(routers, options);
            let label = |what| format!("star:{routers} in {way}: {what}");
            figures.push((label("converge, s"), cost.as_ref().map(|cost| cost.seconds)));
            figures.push((label("peak memory, MB"), cost.map(|cost| cost.megabytes)));
        }
    }
    figures
}
