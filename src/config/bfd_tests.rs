//! BFD's lines, and what version 0.1.0 saved of them.

use super::*;

const TODAY: &str = include_str!("../../tests/fixtures/bfd.conf");
/// Saved by version 0.1.0, which kept these lines as text.
const OLD: &str = include_str!("../../tests/fixtures/0.1.0-bfd.conf");

fn parse(text: &str) -> Config {
    let loaded = load(Config::default(), "test", text);
    assert_eq!(loaded.errors, [""; 0]);
    loaded.config
}

fn edited(config: &Config, lines: &str) -> Config {
    let loaded = load(config.clone(), "test", lines);
    assert_eq!(loaded.errors, [""; 0]);
    loaded.config
}

#[test]
fn a_bfd_stanza_that_was_kept_as_text_opens_whole() {
    let loaded = load(Config::default(), "old", OLD);
    assert_eq!(loaded.errors, [""; 0]);
    let text = loaded.config.render();
    // It is the default, and so is not written.
    for line in OLD.lines().filter(|line| line.trim() != "no shutdown") {
        assert!(
            text.lines().any(|each| each.trim() == line.trim()),
            "{line}\n{text}"
        );
    }
    let is_doubt = |line: &&String| line.contains("is not understood");
    assert_eq!(loaded.warnings.iter().filter(is_doubt).count(), 7);
    assert_eq!(parse(&text), loaded.config);
    assert_eq!(edited(&loaded.config, OLD), loaded.config);
}

#[test]
fn lines_under_one_that_is_not_understood_are_applied_to_no_session() {
    let bfd = parse(OLD).bfd.unwrap();
    let peers = bfd.peers.values().map(|peer| peer.parameters);
    let all = Vec::from_iter(bfd.profiles.values().copied().chain(peers));
    assert!(
        all.iter()
            .all(|it| !it.shutdown && !it.passive && it.multiplier.get() == 3)
    );
    let intervals = Vec::from_iter(all.iter().map(|it| it.transmit.as_millis()));
    assert_eq!(intervals, [50, 300, 70]);
}

#[test]
fn kept_bfd_lines_survive_a_merge_with_anothers_change() {
    let base = parse(OLD);
    let ours = "bfd\nprofile fast\ndetect-multiplier 7";
    let merged = merge(&base, &edited(&base, ours), &edited(&base, "hostname new"));
    assert_eq!(
        merged.unwrap(),
        edited(&base, &format!("{ours}\nhostname new"))
    );
}

#[test]
fn a_saved_peer_that_can_be_no_neighbor_is_kept_with_its_lines() {
    for heading in ["peer 224.0.0.9", "peer 10.0.0.3 local-address ::1"] {
        let config = parse(&format!(
            "bfd\n peer 10.0.0.2\n {heading}\n  shutdown\n exit\nexit"
        ));
        assert!(
            config
                .render()
                .contains(&format!(" {heading}\n  shutdown\n"))
        );
        assert_eq!(config.bfd, parse("bfd\n peer 10.0.0.2").bfd);
    }
}

#[test]
fn a_mistake_that_is_typed_is_refused() {
    for lines in [
        "bfd\nprofile p\ndetect-multiplier 999",
        "bfd\nprofile p\ntransmit-interval 9",
        "bfd\npeer 10.0.0.300",
        "bfd\npeer 224.0.0.9",
        "bfd\npeer 10.0.0.2 local-address 2001:db8::1",
        "interface eth0\nip rip bfd profle p",
        "ip route 192.0.2.0/24 eth0 bfd",
        "ip route 192.0.2.0/24 blackhole bfd",
    ] {
        assert_eq!(
            load(Config::default(), "test", lines).errors.len(),
            1,
            "{lines}"
        );
    }
}

#[test]
fn each_bfd_line_is_undone_by_its_no_form() {
    let undo = "no debug bfd\n\
        interface eth0\nno ip rip bfd\nno ipv6 ripng bfd profile fast\n\
        router rip\nno bfd default-profile\nno bfd all-interfaces\nno router ripng\n\
        no ip route 192.0.2.0/24 10.0.0.2 bfd\nno ip route 198.51.100.0/24 10.9.0.2\n\
        no ipv6 route 2001:db8:a::/48 fe80::2 eth0\n\
        bfd\nprofile fast\nno detect-multiplier\nno transmit-interval\nno receive-interval 60\n\
        no passive-mode\nno echo-mode\nno echo transmit-interval\n\
        no peer 2001:db8::9 vrf red multihop local-address 2001:db8::1\n\
        peer 10.0.0.2 interface eth0 local-address 10.0.0.1 vrf default\n\
        no profile\nno shutdown\nno authentication";
    let left = "interface eth0\nipv6 ripng bfd\nrouter rip\nexit\n\
        bfd\nprofile fast\npeer 10.0.0.2 local-address 10.0.0.1 interface eth0";
    assert_eq!(edited(&parse(TODAY), undo), parse(left));
    assert_eq!(
        edited(&parse("bfd\nprofile p\necho-mode"), "no bfd"),
        Config::default()
    );
}

#[test]
fn what_is_kept_and_not_run_is_reported() {
    let config = edited(&parse(TODAY), "interface eth0\nip rip bfd profile missing");
    let found = Vec::from_iter(lint(&config).into_iter().filter(|it| it.contains("BFD")));
    assert_eq!(
        found,
        [
            "BFD authentication is not run, so 'peer 10.0.0.2 local-address 10.0.0.1 interface \
             eth0' goes without it",
            "BFD echo is not run, so 'profile fast' goes without it",
            "BFD profile missing is not defined, so it has the defaults",
            "multihop BFD is not run, so 'peer 2001:db8::9 multihop local-address 2001:db8::1 vrf \
             red' is only kept",
            "multihop BFD is not run, so static routes with 'bfd multi-hop' are not watched",
        ]
    );
}

#[test]
fn a_top_level_command_among_text_that_was_kept_does_not_end_its_stanza() {
    let bfd = parse("bfd\n log syslog\n profile fast\n  detect-multiplier 7\nexit\n");
    assert_eq!(bfd.bfd.unwrap().profiles["fast"].multiplier.get(), 7);
    let vrf = parse("vrf context x\n hostname inner\n rd 1:1\nexit-vrf\n").render();
    assert!(vrf.contains("vrf context x\n rd 1:1\nexit-vrf\n"), "{vrf}");
}
