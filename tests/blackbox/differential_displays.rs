//! The same commands, given to FRR's vtysh and to ripsh under that name. The answers must be equal,
//! but for the differences that `doc/frr.md` lists.

use std::sync::LazyLock;
use std::time::Duration;

use regex_lite::Regex;
use serde_json::Value;

use crate::needs;
use crate::support::net::Host;
use crate::support::peer::Peer;
use crate::support::routers::{FRR, Kind, Router};
use crate::support::{Ran, until, wait};
use crate::vtysh;

static FIXTURE: LazyLock<String> = LazyLock::new(|| {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/displays.txt");
    std::fs::read_to_string(path).unwrap()
});

fn section(name: &str) -> &'static str {
    let (_, rest) = FIXTURE.split_once(&format!("[{name}]\n")).unwrap();
    rest.split("\n\n[").next().unwrap()
}

/// Rewrites that hide one way in which two answers differ.
struct Difference {
    name: &'static str,
    rewrites: Vec<(Regex, &'static str)>,
}

fn differences(part: &str) -> Vec<Difference> {
    let rewrite = |line: &'static str| {
        let (pattern, replacement) = line.split_once(" => ").unwrap_or((line, ""));
        (Regex::new(&format!("(?m){pattern}")).unwrap(), replacement)
    };
    let difference = |text: &'static str| Difference {
        name: text.lines().next().unwrap(),
        rewrites: text.lines().skip(1).map(rewrite).collect(),
    };
    section(part).split("\n\n").map(difference).collect()
}

fn without<'a>(text: &str, differences: impl IntoIterator<Item = &'a Difference>) -> String {
    let rewrites = differences.into_iter().flat_map(|it| &it.rewrites);
    rewrites.fold(text.to_owned(), |text, (pattern, replacement)| {
        pattern.replace_all(&text, *replacement).into_owned()
    })
}

/// One line for each value, with the way to it. A source of routes is known by its name.
fn flatten(value: &Value, path: &str, out: &mut Vec<String>) {
    match value {
        Value::Object(all) if !all.is_empty() || path.is_empty() => {
            for (key, inner) in all {
                flatten(inner, &format!("{path} {key}"), out);
            }
        }
        Value::Array(all) if !all.is_empty() => {
            for (at, inner) in all.iter().enumerate() {
                let source = inner.get("rib").and(inner.get("type"));
                let source = source.or(inner.get("protocol")).and_then(Value::as_str);
                let key = source.map_or(at.to_string(), String::from);
                flatten(inner, &format!("{path} {key}"), out);
            }
        }
        leaf => out.push(format!("{path} = {leaf}\n")),
    }
}

fn answer(command: &str, ran: Ran) -> String {
    let mut text = ran.out;
    if command.ends_with(" json") {
        let mut lines = Vec::new();
        let documents = serde_json::Deserializer::from_str(&text).into_iter();
        let count = documents
            .map(|it| flatten(&it.expect(&text), "", &mut lines))
            .count();
        lines.sort();
        text = format!("{}documents: {count}\n", lines.concat());
    }
    let text = format!("$ {command}\n{text}status {}\n", ran.code);
    without(&text, &differences("chance"))
}

struct Subject {
    router: Router,
    peers: Vec<Peer>,
}

impl Subject {
    fn start(kind: Kind) -> Subject {
        let host = Host::new();
        let ends = [1, 2].map(|k| (host.neighbor(k), k));
        let peers = ends
            .iter()
            .flat_map(|(end, k)| [false, true].map(|v6| Peer::new(end.clone(), *k, v6)));
        let peers = peers.collect();
        host.ip(section("host"));
        let config = section("config").to_owned() + "\n";
        let router = match kind {
            Kind::Ripsh => vtysh::start(&host, &config),
            _ => Router::start(kind, &host, &config),
        };
        // Routes to one prefix are listed by age.
        router.expect("show ip route static", "172.16.1.0/24");
        let subject = Subject { router, peers };
        subject.learn();
        subject
    }

    /// Equal routes are listed in the order that they came, so each peer is heard before the next.
    fn learn(&self) {
        let v4 = [("172.16.1.0/24", 1, 0), ("172.16.2.0/24", 3, 5)];
        let v6 = [("2001:db8:a::/48", 1, 0), ("2001:db8:b::/48", 3, 5)];
        let offers = [&v4[..], &v6, &v4[1..], &v6[1..]];
        let addresses = ["10.0.1.2", "fe80::1:2", "10.0.2.2", "fe80::2:2"];
        for ((peer, offers), address) in self.peers.iter().zip(offers).zip(addresses) {
            let table = if address.contains(':') {
                "show ipv6 ripng"
            } else {
                "show ip rip"
            };
            until(address, || {
                peer.offer(offers);
                peer.listen(Duration::from_millis(20));
                let rows = self.ask(table).out;
                let learned = rows.split("\nR(n)").skip(1);
                let learned = learned.filter_map(|row| row.split_whitespace().nth(1));
                learned.filter(|hop| *hop == address).count() == offers.len()
            });
        }
    }

    fn ask(&self, command: &str) -> Ran {
        match self.router.kind {
            Kind::Ripsh => vtysh::vtysh(&self.router, &["-c", command]),
            _ => self.router.run(&[command]),
        }
    }

    fn answers(&self) -> Vec<String> {
        let commands = section("commands").lines();
        commands.map(|it| answer(it, self.ask(it))).collect()
    }
}

/// The pairs of answers that are unequal without these differences.
fn unequal(ours: &[String], theirs: &[String], known: &[&Difference]) -> Vec<String> {
    let bare = |text: &String| without(text, known.iter().copied());
    let pairs = ours.iter().zip(theirs).filter(|(a, b)| a != b);
    let pairs = pairs.map(|(ours, theirs)| (bare(ours), bare(theirs)));
    let show = |(ours, theirs): (String, String)| {
        let only = |mark: char, a: &str, b: &str| {
            let lines = a
                .lines()
                .filter(|line| !b.lines().any(|other| other == *line));
            String::from_iter(lines.map(|line| format!("{mark} {line:?}\n")))
        };
        let lines = only('<', &theirs, &ours) + &only('>', &ours, &theirs);
        match lines.is_empty() {
            true => format!("FRR: {theirs}ripsh: {ours}"),
            false => format!("{}\n{lines}", ours.lines().next().unwrap_or_default()),
        }
    };
    pairs
        .filter(|(ours, theirs)| ours != theirs)
        .map(show)
        .collect()
}

#[test]
fn displays_and_json_are_frrs() {
    needs!("root", FRR);
    let [ripsh, frr] = [Kind::Ripsh, Kind::Frr].map(Subject::start);
    let all = differences("differences");
    let mut ours = Vec::new();
    let mut theirs = Vec::new();
    let mut faults = Vec::new();
    wait(30.0, Duration::ZERO, || {
        ours = ripsh.answers();
        theirs = frr.answers();
        faults = unequal(&ours, &theirs, &Vec::from_iter(&all));
        faults.is_empty()
    });
    assert!(faults.is_empty(), "< FRR, > ripsh\n{}", faults.join("\n"));
    // Rewriting is slow, so each difference is tried on the shortest answers that it touches.
    let mut pairs = Vec::from_iter(ours.iter().zip(&theirs).filter(|(a, b)| a != b));
    pairs.sort_by_key(|(ours, _)| ours.len());
    for each in &all {
        let others = || all.iter().filter(|other| other.name != each.name);
        let touches = |text| {
            each.rewrites
                .iter()
                .any(|(pattern, _)| pattern.is_match(text))
        };
        let is_needed = pairs.iter().any(|(ours, theirs)| {
            (touches(ours) || touches(theirs))
                && without(ours, others()) != without(theirs, others())
        });
        assert!(is_needed, "this is no longer a difference: {}", each.name);
    }
}

#[test]
fn every_difference_in_a_display_is_in_the_manual() {
    for Difference { name, .. } in differences("differences") {
        assert!(include_str!("../../doc/frr.md").contains(name), "{name}");
    }
}
