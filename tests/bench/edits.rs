//! What a long configuration costs piped or pasted, as a multiple of what it costs by `-f`.

use std::fs::File;
use std::io::{self, Read, Write};
use std::time::Instant;

use crate::Figures;
use crate::gauges::median;
use crate::plan::Plan;
use crate::support::routers::{Kind, Router};
use crate::support::run;

const LINES: usize = 10_000;

/// A kind of line. `IP` and `RIP` stand for the family's words, `N` for the line's number, `PREFIX`
/// for a prefix of its own and `ADDRESS` for an address in that.
struct Edit {
    name: &'static str,
    opening: &'static str,
    each: &'static str,
}

const fn edit(name: &'static str, opening: &'static str, each: &'static str) -> Edit {
    Edit {
        name,
        opening,
        each,
    }
}

const EDITS: &[Edit] = &[
    edit("addresses", "interface eth1", " IP address ADDRESS"),
    edit(
        "prefix list in use",
        "router RIP\n distribute-list prefix P in",
        "IP prefix-list P seq N permit PREFIX",
    ),
    edit(
        "access list in use",
        "router RIP\n distribute-list A out",
        "ACL A permit PREFIX",
    ),
    edit("lists", "", "IP prefix-list PN permit any"),
    edit(
        "clauses in use",
        "router RIP\n route-map M out eth1",
        "route-map M permit N\n match tag N",
    ),
    edit("calls", "", "route-map MN permit 1\n call CN"),
    edit("aggregates", "router RIP", " aggregate-address PREFIX"),
    edit(
        "summaries",
        "interface eth1",
        " IP RIP summary-address PREFIX",
    ),
    edit("routes", "router RIP", " route PREFIX"),
    edit("networks", "router RIP", " network PREFIX"),
    edit("distances", "router RIP", " distance 90 PREFIX"),
    edit("distribute-lists", "router RIP", " distribute-list A in vN"),
    edit(
        "static routes",
        "router RIP\n redistribute static",
        "IP route PREFIX blackhole",
    ),
    edit("interfaces", "", "interface vN\n no shutdown"),
    edit(
        "closed stanzas",
        "",
        "interface vN\n description d\nexit\n!",
    ),
    edit("keys", "key chain K", " key N\n  key-string sN"),
    edit("kept lines", "router bgp 1", " network PREFIX"),
];

fn text(plan: &Plan, edit: &Edit) -> String {
    let (ip, rip) = plan.words();
    let acl = if plan.ipv4 {
        "access-list"
    } else {
        "ipv6 access-list"
    };
    let words = |text: &str| {
        text.replace("RIP", rip)
            .replace("IP", ip)
            .replace("ACL", acl)
            + "\n"
    };
    let each = words(edit.each);
    let table = plan.table((LINES / each.lines().count()) as u32, 1);
    let mut text = words(edit.opening);
    for (number, (prefix, ..)) in (1..).zip(&table) {
        let address = prefix.replace("::/", "::1/").replace(".0/", ".1/");
        let line = each.replace("PREFIX", prefix).replace("ADDRESS", &address);
        text += &line.replace('N', &u32::to_string(&number));
    }
    text
}

#[derive(Clone, Copy)]
enum Way {
    File,
    Piped,
    Pasted,
}

/// Pastes the text at a prompt, and leaves.
fn paste(router: &Router, text: &str) -> io::Result<bool> {
    let pty = nix::pty::openpty(None, None)?;
    let mut keyboard = File::from(pty.master);
    let mut screen = keyboard.try_clone()?;
    let mut shell = router
        .client()
        .env("TERM", "xterm")
        .env("XDG_STATE_HOME", router.path("state"))
        .stdin(pty.slave.try_clone()?)
        .stdout(pty.slave.try_clone()?)
        .stderr(pty.slave)
        .spawn()?;
    let mut byte = [0];
    while byte != *b"#" {
        screen.read_exact(&mut byte)?;
    }
    std::thread::spawn(move || io::copy(&mut screen, &mut io::sink()));
    keyboard.write_all(format!("\x1b[200~{text}end\n\x1b[201~exit\r").as_bytes())?;
    Ok(shell.wait()?.success())
}

/// Seconds until a new router has taken the text and answers again.
fn cost(plan: &Plan, text: &str, way: Way) -> Option<f64> {
    let (router, _peers) = plan.router(Kind::Ripsh, 1, "");
    let file = router.path("edits");
    std::fs::write(&file, text).ok()?;
    let start = Instant::now();
    let is_taken = match way {
        Way::File => run(router.client().arg("-f").arg(file), b"").code == 0,
        Way::Piped => run(&mut router.client(), text.as_bytes()).code == 0,
        Way::Pasted => paste(&router, text).ok()?,
    };
    let is_done = is_taken && router.run(&["show version"]).code == 0;
    is_done.then(|| start.elapsed().as_secs_f64())
}

/// The median of three.
fn usual_cost(plan: &Plan, text: &str, way: Way) -> Option<f64> {
    median((0..3).map(|_| cost(plan, text, way)))
}

pub fn edits(plan: &Plan) -> Figures {
    let mut figures = Figures::new();
    for edit in EDITS {
        let text = text(plan, edit);
        let by_file = usual_cost(plan, &text, Way::File);
        figures.push((format!("{}: -f, s", edit.name), by_file));
        for (label, way) in [("piped", Way::Piped), ("pasted", Way::Pasted)] {
            let both = usual_cost(plan, &text, way).zip(by_file);
            let ratio = both.map(|(took, by_file)| took / by_file);
            figures.push((format!("{}: {label} / -f", edit.name), ratio));
        }
    }
    figures
}
