//! Seeded properties: a configuration means the same however it arrives, and one spoilt line of it
//! is reported and does no harm elsewhere.

use std::collections::BTreeSet;

use super::{Input, Router, Session, User};
use crate::config::store::Store;
use crate::config::{Block, Config, load};

const STANZAS: &[&str] = &[
    "router bgp 1\n neighbor 10.0.0.1 remote-as 2\n address-family ipv4\n network 10.0.0.0/8\n route-map vpn import M",
    "router ospf\n network 10.0.0.0/8 area 0\n redistribute static\n passive-interface eth1",
    "router isis A\n hostname dynamic\n segment-routing srv6\n interface sr0\n exit\n exit",
    "bfd\n peer 10.0.0.2\n shutdown\n profile slow\n exit\n profile slow\n detect-multiplier 5",
    "vrf red\n ip route 192.0.2.0/24 eth1\n exit-vrf",
    "mpls ldp\n address-family ipv4\n interface eth1\n exit\n exit-address-family",
    "interface eth2\n description two\n link-params\n metric 5\n shutdown",
    "interface eth3\n shutdown",
    "key chain K\n key 1\n key-string a\n key 2\n key-string b",
    "route-map M deny 5\n match tag 5\n route-map M permit 10\n set metric 3",
    "line vty\n exec-timeout 0 0",
];

/// The running-config of random commands and stanzas.
fn valid_config(seed: u64) -> String {
    let mut rng = fastrand::Rng::with_seed(seed);
    let mut script = crate::grammar::tests::script(seed, true);
    for stanza in STANZAS.iter().filter(|_| rng.bool()) {
        script += &format!("end\n{stanza}\n");
    }
    load(Config::default(), "random", &script).config.render()
}

/// The text as people write it, without some of its `exit`s, its `!`s or its indentation.
fn restyled(text: &str, style: u64) -> String {
    let is_dropped =
        |line: &&str| (style & 1 != 0 && *line == "exit") || (style & 2 != 0 && *line == "!");
    let lines = text.lines().filter(|line| !is_dropped(line));
    let lines = lines.map(|line| {
        if style & 4 != 0 {
            line.trim_start()
        } else {
            line
        }
    });
    lines.flat_map(|line| [line, "\n"]).collect()
}

#[derive(Clone, Copy, Debug)]
enum Way {
    StartUp,
    File,
    Lines(Input),
}

const LINE_BY_LINE: [Way; 4] = [
    Way::Lines(Input::Terminal { width: 80 }),
    Way::Lines(Input::Paste { width: 80 }),
    Way::Lines(Input::Script),
    Way::Lines(Input::Arguments),
];

struct Arrival {
    config: Config,
    errors: usize,
    warnings: Vec<String>,
}

fn arrive(way: Way, text: &str) -> Arrival {
    let mut router = Router::new(Store::Memory(text.into()), 0);
    let mut session = Session::new(User {
        name: "ann".into(),
        trusted: true,
    });
    let mut errors = 0;
    match way {
        Way::StartUp => {
            let loaded = router.store.load(Config::default()).unwrap();
            errors = loaded.errors.len();
            session.warnings = loaded.warnings;
            router.start(loaded.config, loaded.raised, "test", "start-up");
        }
        Way::File => {
            errors += usize::from(session.load(&mut router, "f", text, None, false).is_err())
        }
        Way::Lines(input) => {
            session.input = input;
            let opening = input.is_typed().then_some("configure terminal");
            for line in opening.into_iter().chain(text.lines()) {
                errors += usize::from(session.execute_held(&mut router, line).is_err());
            }
            session.settle(&mut router);
            session.finish(&router);
        }
    }
    Arrival {
        config: router.config,
        errors,
        warnings: session.warnings,
    }
}

#[test]
fn a_valid_config_gives_the_same_result_however_it_arrives() {
    for seed in 0..64 {
        let saved = valid_config(seed);
        let text = restyled(&saved, seed % 8);
        let expected = arrive(Way::StartUp, &text);
        assert_eq!(expected.errors, 0, "seed {seed}:\n{text}");
        if seed % 2 == 0 {
            assert_eq!(expected.config.render(), saved, "seed {seed}");
        }
        for way in LINE_BY_LINE.into_iter().chain([Way::File]) {
            let arrival = arrive(way, &text);
            assert_eq!(arrival.errors, 0, "seed {seed}, {way:?}");
            assert_eq!(arrival.config, expected.config, "seed {seed}, {way:?}");
        }
    }
}

/// Each line, after the headings above it.
fn paths(blocks: &[Block], above: &str, all: &mut BTreeSet<String>) {
    for block in blocks {
        let path = format!("{above}{}", block.line);
        paths(
            block.lines.as_deref().unwrap_or_default(),
            &format!("{path} / "),
            all,
        );
        all.insert(path);
    }
}

fn lines_of(config: &Config) -> BTreeSet<String> {
    let mut all = BTreeSet::new();
    paths(&config.blocks().concat(), "", &mut all);
    all
}

/// The line with its first word mistyped or replaced, or with a word that fits nowhere after it.
fn spoilt(line: &str, rng: &mut fastrand::Rng) -> String {
    let start = line.len() - line.trim_start().len();
    let end = line[start..].find(' ').map_or(line.len(), |at| start + at);
    let at = rng.usize(start..end);
    match rng.u8(..4) {
        0 => format!("{}xyzzy{}", &line[..start], &line[end..]),
        1 => format!("{}\u{1}{}", &line[..end], &line[end..]),
        2 => format!("{}z{}", &line[..at], &line[at + 1..]),
        _ => format!("{}q{}", &line[..at], &line[at..]),
    }
}

#[test]
fn a_spoilt_line_is_reported_and_adds_nothing_to_any_other_stanza() {
    for seed in 0..400 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let text = restyled(&valid_config(seed / 10), seed % 4);
        // Without its `exit`, another daemon's stanza may take in a line that was written outside it.
        let original = &lines_of(&arrive(Way::StartUp, &text).config)
            | &lines_of(&arrive(Way::StartUp, &valid_config(seed / 10)).config);
        let mut lines: Vec<String> = text.lines().map(str::to_owned).collect();
        // Headings are few, and matter most.
        let is_heading = |at: &usize| {
            let depth = |line: &String| line.len() - line.trim_start().len();
            lines
                .get(at + 1)
                .is_some_and(|next| depth(next) > depth(&lines[*at]))
        };
        let choices =
            (0..lines.len()).filter(|at| lines[*at] != "!" && (seed % 3 != 0 || is_heading(at)));
        let at = rng.choice(choices.collect::<Vec<_>>()).unwrap();
        let own = lines[..=at]
            .iter()
            .rfind(|line| !line.starts_with(' ') && !line.starts_with("exit"))
            .unwrap()
            .clone();
        let bad = spoilt(&lines[at], &mut rng);
        if bad == lines[at] {
            continue;
        }
        lines[at].clone_from(&bad);
        let text = lines.join("\n");
        for way in [Way::StartUp, LINE_BY_LINE[seed as usize / 4 % 4]] {
            let context = format!("seed {seed}, {way:?}, {bad:?} in\n{text}");
            let arrival = arrive(way, &text);
            let is_stray = arrival
                .warnings
                .iter()
                .any(|each| each.contains("it is only kept"));
            assert!(arrival.errors > 0 || is_stray, "{context}");
            let is_harmless = |path: &&String| {
                // `debug ... packet detail` alone implies both directions.
                path.contains("refused")
                    || path.starts_with("debug ")
                    || (is_stray && path.starts_with(&own))
            };
            let result = lines_of(&arrival.config);
            let added = Vec::from_iter(
                result
                    .difference(&original)
                    .filter(|path| !is_harmless(path)),
            );
            assert!(added.is_empty(), "{added:?}, {context}");
        }
        assert_eq!(
            arrive(Way::File, &text).errors > 0,
            arrive(Way::StartUp, &text).errors > 0
        );
    }
}

#[test]
fn a_refused_heading_has_one_message_and_its_lines_go_nowhere() {
    for (before, stanza) in [
        (
            "interface eth0\n description one",
            "interfcae eth1\n shutdown\n ip rip v2-broadcast",
        ),
        (
            "interface eth0\n description one",
            "controller E1 0\n shutdown",
        ),
        ("interface eth0\n description one", "frobnicate\nshutdown"),
        (
            "interface eth0",
            "frobnicate all of it\n shutdown\n description two\nexit",
        ),
        (
            "interface eth0\ndescription one",
            "intrface eth1\nshutdown\ndescription two",
        ),
        ("interface eth0\ndescription one", "port eth1\nshutdown"),
        ("interface eth0\ndescription one", "iface wan\nshutdown"),
        ("interface eth0\ndescription one", "eth1\nshutdown"),
        ("router rip\nnetwork eth0", "ripng\nnetwork eth1"),
        ("router rip\nnetwork eth0", "rip router\nnetwork eth1"),
        (
            "interface eth0\ndescription one\n!",
            "policy thing\nshutdown",
        ),
        ("interface eth0", "interface Gigabyte0/1\nshutdown"),
        ("interface eth0", "interface\n shutdown"),
        (
            "interface eth0",
            "bdf\n peer 10.0.0.1\n  shutdown\n exit\nexit",
        ),
        ("interface eth0", "ipv6 router ospf 1\nshutdown"),
        (
            "hostname a",
            "frobnicate it\n ip route 10.0.0.0/8 eth0\n nonsense",
        ),
        ("hostname a", "vfr red\nip route 10.0.0.0/8 eth0\nexit-vrf"),
        ("router rip\n network eth0", "routr ripng\n network eth1"),
        (
            "router rip\nnetwork eth0",
            "route ospf\nredistribute static",
        ),
        (
            "router rip\nnetwork eth0",
            "router rip vrf a b\nnetwork eth1",
        ),
        (
            "router rip\nnetwork eth0",
            "address-family ipv4 vrf red\nnetwork eth1",
        ),
        (
            "router ospf\n network 10.0.0.0/8 area 0",
            "routr rip\n network eth1",
        ),
        (
            "router ospf\nnetwork 10.0.0.0/8 area 0",
            "interfce eth0\nshutdown",
        ),
        (
            "key chain K\n key 1\n  key-string a",
            " kye 2\n  key-string b",
        ),
        ("key chain K\nkey 1\nkey-string a", "key 2x\nkey-string b"),
        (
            "key chain K\n key 1\n  key-string a",
            "key chian L\n key 1\n  key-string b",
        ),
    ] {
        let after = "ipv6 forwarding\ninterface eth9\n shutdown";
        let expected = arrive(Way::StartUp, &format!("{before}\n{after}")).config;
        for way in LINE_BY_LINE.into_iter().chain([Way::StartUp]) {
            let arrival = arrive(way, &format!("{before}\n{stanza}\n{after}"));
            assert_eq!(
                arrival.config.render(),
                expected.render(),
                "{stanza}, {way:?}"
            );
            // Someone who types is told of each line.
            let is_typed = matches!(way, Way::Lines(Input::Terminal { .. }));
            assert!(
                arrival.errors == 1 || (is_typed && arrival.errors > 1),
                "{stanza}, {way:?}"
            );
            assert!(
                !arrival.warnings.concat().contains("skipped"),
                "{stanza}, {way:?}"
            );
        }
    }
}

#[test]
fn a_bad_line_in_a_stanza_takes_no_other_with_it() {
    for text in [
        "router rip\n %\n network eth0",
        "router rip\n%\nnetwork eth0",
        "%\nrouter rip\n network eth0",
    ] {
        for bad in [
            "netwrok eth1",
            "no such thing",
            "bogus line here",
            "route 10.0.0.0/33",
            "version 3",
        ] {
            for way in LINE_BY_LINE.into_iter().chain([Way::StartUp]) {
                let arrival = arrive(way, &text.replace('%', bad));
                assert_eq!(arrival.errors, 1, "{bad}, {way:?}");
                assert_eq!(
                    arrival.config.render(),
                    "!\nrouter rip\n network eth0\nexit\n!\nend\n",
                    "{bad}"
                );
            }
        }
    }
}

#[test]
fn an_ordinary_file_gets_one_summary() {
    let text = "password a\nenable password b\nlog stdout\nrouter ospf\n network 10.0.0.0/8 area 0\nline vty\nend";
    for way in [Way::StartUp, Way::File, LINE_BY_LINE[1], LINE_BY_LINE[2]] {
        let warnings = arrive(way, text).warnings;
        assert!(
            warnings.len() == 1 && warnings[0].contains("note: 4 lines"),
            "{way:?}: {warnings:?}"
        );
    }
}

/// Lines that are typed at a router that has a filter in force.
fn typed_at_live_router(lines: &str) -> String {
    let live = "route-map M permit 10\nip prefix-list P seq 10 permit any";
    let mut router = Router::new(Store::Memory(String::new()), 0);
    router.start(
        load(Config::default(), "", live).config,
        Vec::new(),
        "test",
        "start-up",
    );
    let mut session = Session::new(User {
        name: "ann".into(),
        trusted: true,
    });
    session.input = Input::Terminal { width: 80 };
    for line in format!("configure terminal;{lines}").split(';') {
        _ = session.execute(&mut router, line);
    }
    router.config.render()
}

#[test]
fn a_typed_slip_closes_a_live_filter_only_if_the_work_goes_on_without_a_correction() {
    for (lines, is_closed) in [
        ("route-map M permit 10;match ip adress A;end", false),
        (
            "route-map M permit 10;match ip adress A;match ip address A",
            false,
        ),
        ("route-map M permit 10;match tag;match tag 5", false),
        ("route-map M permit 20;match ip ?;set metric 2", false),
        ("route-map M permit 20;shw run", false),
        (
            "ip prefix-list P seq 5 deny 10.0.0.0/33;ip prefix-list P seq 5 deny 10.0.0.0/8",
            false,
        ),
        (
            "ip prefix-list Q deny 10.0.0.0/33;ip prefix-list Q deny 10.0.0.0/8",
            false,
        ),
        ("route-map M permit 10;match ip adress A;match tag 5", true),
        ("route-map M permit 20;match ip adress A", true),
        (
            "ip prefix-list Q deny 10.0.0.0/33;ip prefix-list Q permit any",
            true,
        ),
    ] {
        assert_eq!(
            typed_at_live_router(lines).contains("refused"),
            is_closed,
            "{lines}"
        );
    }
}

#[test]
fn held_edits_reach_the_router_once_and_before_any_other_command() {
    let mut router = Router::new(Store::Memory(String::new()), 0);
    let mut session = Session::new(User {
        name: "ann".into(),
        trusted: true,
    });
    session.input = Input::Script;
    for line in ["interface eth0", " no shutdown", "exit", "!", "hostname a"] {
        session.execute_held(&mut router, line).map(drop).unwrap();
        assert!(!router.changed);
    }
    session
        .execute_held(&mut router, "write")
        .map(drop)
        .unwrap();
    assert_eq!(router.raised, ["eth0"]);
    assert_eq!(
        router
            .store
            .load(Config::default())
            .unwrap()
            .config
            .hostname
            .unwrap(),
        "a"
    );
}

#[test]
fn a_slip_that_has_lost_its_indentation_takes_no_other_line_with_it() {
    for (stanza, bad) in [
        (
            "interface eth0\n description a\n%\n shutdown",
            "descriptoin b",
        ),
        (
            "interface eth0\n description a\n%\n shutdown",
            "ip rip metrc 3",
        ),
        (
            "router rip\n network eth0\n%\n network eth2",
            "netwrok eth1",
        ),
    ] {
        let expected = arrive(Way::StartUp, &stanza.replace('%', "")).config;
        for way in LINE_BY_LINE.into_iter().chain([Way::StartUp]) {
            let arrival = arrive(way, &stanza.replace('%', bad));
            assert_eq!(arrival.errors, 1, "{bad}, {way:?}");
            assert_eq!(arrival.config, expected, "{bad}, {way:?}");
        }
    }
    let unclear = "interface eth0\n description a\nip dhcp pool A\n shutdown";
    let errors = load(Config::default(), "f", unclear).errors;
    assert!(errors.len() == 1 && errors[0].ends_with("under it are skipped"));
}
