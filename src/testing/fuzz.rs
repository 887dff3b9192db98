//! What the fuzz targets in `tests/fuzz` call. The tests below give each a short seeded run.

use crate::base::{Family, Time};
use crate::config::store::Store;
use crate::config::{Config, LineReader, load};
use crate::daemon::protocol::{Reply, Request};
use crate::session::{Action, Input, Router, Session, User};
use crate::testing::sim::{Net, host, link};
use crate::wire::auth::{Algorithm, Secret, hide_password};
use crate::wire::{Builder, Command, Entry, Envelope, Format, Mask, Message, UpdateHeader};

pub use super::fuzz_bfd::bfd;
pub use super::fuzz_ios::ios;
pub use super::fuzz_labs::{containerlab, kathara, topology};

pub fn packet(bytes: &[u8]) {
    hide_password(&mut bytes.to_vec());
    for message in Family::BOTH
        .into_iter()
        .filter_map(|family| Message::decode(family, bytes).ok())
    {
        for entry in message.entries() {
            if let Ok(rte) = entry.validate(Default::default(), |network| {
                Some(crate::base::Prefix::new(network.address(), 26))
            }) {
                assert_eq!(
                    Entry::from(rte).validate(Default::default(), |_| None),
                    Ok(rte),
                    "{entry}"
                );
            }
        }
        _ = message
            .proof
            .map(|proof| proof.verify(Algorithm::HmacSha1, &Secret::new("key")));
    }
}

/// Whatever a file leaves must be saved in a form that reads back the same.
fn check_round_trip(config: &Config) {
    let text = config.render();
    let again = load(
        Config::default(),
        "saved",
        &LineReader::new(text.as_bytes())
            .read_all("saved")
            .map(|text| text.content)
            .unwrap_or_default(),
    );
    assert!(again.errors.is_empty(), "{:?}\n{text}", again.errors);
    assert_eq!(again.config.render(), text);
}

pub fn config(bytes: &[u8]) {
    if let Ok(text) = LineReader::new(bytes)
        .read_all("file")
        .map(|text| text.content)
    {
        let config = load(Config::default(), "file", &text).config;
        crate::config::lint(&config);
        check_round_trip(&config);
    }
}

/// A router with two links, and a session that may not name files.
fn console() -> (Router, Session) {
    let mut router = Router::new(Store::Memory(String::new()), 0);
    let links = std::rc::Rc::new((1..3).map(|k| link(k, 1)).collect());
    router.engines.handle_links(&links);
    (
        router,
        Session::new(User {
            name: "fuzz".into(),
            trusted: false,
        }),
    )
}

fn request(router: &mut Router, session: &mut Session, request: Request) {
    let outcome = match request {
        Request::Line { text, input } => {
            session.input = input;
            session.execute(router, &text)
        }
        Request::Lines { lines, input } => {
            for text in lines {
                self::request(router, session, Request::Line { text, input });
            }
            return;
        }
        Request::Load {
            name,
            text,
            replace,
            dialect,
        } => session.load(router, &name, &text, dialect, replace),
        Request::Help(text) | Request::Complete(text) => {
            session.complete(router, &text);
            session.asks_for_help(router, &text);
            _ = session.help(router, &text);
            return;
        }
        Request::AsVtysh(vtysh) => return session.become_vtysh(vtysh),
        Request::Play(text) => return drop(session.play(router, &text)),
        Request::Interrupt | Request::Finish => return session.finish(router),
    };
    if let Ok(Action::Show(mut output)) = outcome {
        while output.next(&router.engines, &mut String::new()) {}
    }
    router.set_time(Time(router.now.0 + 700), router.wall_clock);
    router.handle_timeout();
    router
        .engines
        .iter_mut()
        .for_each(|engine| engine.handle_timeout());
}

pub fn commands(bytes: &[u8]) {
    let (mut router, mut session) = console();
    for line in String::from_utf8_lossy(bytes).lines() {
        request(&mut router, &mut session, Request::Help(line.into()));
        request(
            &mut router,
            &mut session,
            Request::Line {
                text: line.into(),
                input: Input::Script,
            },
        );
    }
    check_round_trip(&router.config);
}

pub fn control(bytes: &[u8]) {
    let (mut router, mut session) = console();
    for line in bytes.split(|byte| *byte == b'\n') {
        _ = serde_json::from_slice::<Reply>(line);
        serde_json::from_slice(line)
            .into_iter()
            .for_each(|each| request(&mut router, &mut session, each));
    }
}

/// Settings that the engine's fuzzing switches on and off. `%` is a prefix.
const SWITCHES: [&str; 20] = [
    "router $rip",
    "router $rip\n~network eth1",
    "router $rip\n~passive-interface eth2",
    "router $rip\n~allow-ecmp",
    "router $rip\n~fast-failover",
    "router $rip\n~route %",
    "router $rip\n~aggregate-address %",
    "router $rip\n~redistribute static",
    "router $rip\n~timers basic 2 7 3",
    "router $rip\n~maximum-prefix 3",
    "router $rip\n~distribute-list prefix P in",
    "router $rip\n~distribute-list prefix P out eth2",
    "router $rip\n~default-information originate route-map M\nroute-map M permit 1",
    "$ip prefix-list P permit %",
    "$ip route % eth1",
    "interface eth1\n~$ip $rip triggered",
    "interface eth1\n~$ip $rip summary-address %",
    "interface eth2\n~$ip $rip split-horizon",
    "interface eth2\n~$ip $rip default-information only",
    "interface eth1\n~ip rip send version 1 2",
];

/// Three routers and a stranger, driven by arbitrary events. When the stranger has fallen silent
/// and RIP is removed, nothing may be left.
pub fn engine(bytes: &[u8]) {
    let family = Family::BOTH[bytes.len() % 2];
    let mut net = Net::new(family, 0, &[vec![0, 1], vec![0, 1, 2]]);
    (0..3).for_each(|at| net.configure(at, "router $rip\nnetwork eth1\nnetwork eth2"));
    for &[kind, a, b, c] in bytes.as_chunks().0.iter().take(200) {
        let at = usize::from(kind >> 4) % 3;
        let k = u32::from(kind >> 3 & 1) + 1;
        let prefix = family.pick(
            format!(
                "172.16.{}.0/{}",
                b & 3,
                [0, 16, 23, 24][usize::from(b >> 6)]
            ),
            format!(
                "2001:db8:a{}::/{}",
                b & 3,
                [0, 40, 47, 48][usize::from(b >> 6)]
            ),
        );
        match kind & 7 {
            0 => net.run(f64::from(a) * f64::from(b) / 200.0),
            1 => net.set_carrier(k, a & 1 == 0),
            2 if a < 16 => net.restart(at),
            2 if a < 32 => net.with(at, |engine| engine.clear()),
            2 => {
                _ = net.with(at, |engine| {
                    engine.rip_mut().set_circuit("eth1", None, a & 1 == 0)
                })
            }
            3 | 4 => {
                let switch = SWITCHES[usize::from(a) % SWITCHES.len()];
                let no = if c & 1 == 0 { "" } else { "no " };
                let lines = if switch.contains('~') {
                    switch.replace('~', no)
                } else {
                    format!("{no}{switch}")
                };
                net.configure(at, &lines.replace('%', &prefix));
            }
            _ => {
                let header = UpdateHeader {
                    flush: a & 8 != 0,
                    sequence: (a >> 4).into(),
                };
                let commands = [
                    Command::Request,
                    Command::UpdateRequest,
                    Command::UpdateResponse(header),
                    Command::UpdateAcknowledge(header),
                ];
                let format = Format {
                    family,
                    version: family.pick(2, 1),
                    mtu: 1500,
                    seal: None,
                };
                let mut out = Vec::new();
                let mut datagram = Builder::new(
                    &mut out,
                    &format,
                    commands
                        .get(usize::from(a & 7))
                        .copied()
                        .unwrap_or(Command::Response),
                );
                let Ok(prefix) = prefix.parse::<crate::base::Prefix>() else {
                    continue;
                };
                let next_hop = (c > 200).then(|| host(family, k, usize::from(c & 7)));
                _ = datagram.push(Entry {
                    address: prefix.address(),
                    mask: Mask::Length(prefix.length()),
                    metric: u32::from(c % 18),
                    tag: 0,
                    next_hop,
                });
                let source = (host(family, k, 8 + usize::from(b >> 2 & 1)), family.port()).into();
                let destination = (family.group(), family.port()).into();
                net.with(at, |engine| {
                    engine.handle_datagram(
                        &Envelope {
                            interface: k,
                            source,
                            destination,
                            hop_limit: 255,
                            dscp: 0,
                        },
                        &out,
                    )
                });
            }
        }
        let table = net.nodes[at].instance.rip().table();
        assert_eq!(
            table.learned(),
            table.iter().filter_map(|route| route.learned()).count()
        );
        assert_eq!(
            table.offers(),
            table.iter().flat_map(|route| route.offers()).count()
        );
    }
    (0..3).for_each(|at| net.with(at, |engine| engine.shut_down()));
    net.run(400.0);
    for node in &net.nodes {
        assert!(
            node.fib.is_empty()
                && node.instance.rip().table().len() == 0
                && node.instance.next_deadline() == Time::NEVER
        );
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use crate::grammar::tests::script;

    /// Valid text with a few bytes changed.
    fn damaged(text: String, damage: &[(usize, u8)]) -> Vec<u8> {
        let mut bytes = text.into_bytes();
        for (at, byte) in damage {
            let at = at % bytes.len();
            bytes[at] = *byte;
        }
        bytes
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(2080), failure_persistence: None, max_shrink_iters: 200, ..ProptestConfig::default() })]

        #[test]
        fn no_packet_panics(start in (1..12u8, 0..3u8), entries in vec(any::<[u8; 20]>(), 0..4)) {
            super::packet(&[&[start.0, start.1, 0, 0][..], &entries.concat()].concat());
        }

        #[test]
        fn any_config_is_saved_in_a_form_that_reads_back_the_same(seed: u64, damage in vec(any::<(usize, u8)>(), 0..4)) {
            super::config(&damaged(script(seed, true), &damage));
        }

        #[test]
        fn no_command_panics(seed: u64, damage in vec(any::<(usize, u8)>(), 0..4)) {
            super::commands(&damaged(script(seed, false), &damage));
        }

        #[test]
        fn no_request_panics(text in "\\PC{0,20}", damage in vec(any::<(usize, u8)>(), 0..2)) {
            super::control(&damaged(format!("{{\"Help\":{text:?}}}\n{{\"Line\":{{\"text\":{text:?},\"input\":\"Script\"}}}}"), &damage));
        }

        #[test]
        fn no_events_leave_anything_behind(bytes in vec(any::<u8>(), 0..600)) {
            super::engine(&bytes);
        }
    }
}
