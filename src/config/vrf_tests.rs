use super::{Config, Loaded, lint, load, merge};

fn read(text: &str) -> Loaded {
    load(Config::default(), "f", text)
}

/// The saved form of lines that are separated by `;`, in the same way.
fn saved(lines: &str) -> String {
    let text = read(&lines.replace(';', "\n"))
        .accept()
        .unwrap()
        .config
        .render();
    let kept = text
        .lines()
        .filter(|line| !matches!(*line, "!" | "end" | "exit" | "exit-vrf"));
    Vec::from_iter(kept).join(";")
}

#[test]
fn a_static_route_is_the_same_with_vrf_and_in_the_stanza() {
    let expected = "vrf red; ip route 10.0.0.0/8 eth1";
    for lines in [
        "ip route 10.0.0.0/8 eth1 vrf red",
        "ip route 10.0.0.0 255.0.0.0 eth1 nexthop-vrf red vrf red",
        "vrf red;ip route 10.0.0.0/8 eth1",
        "vrf red;ip ro 10.0.0.0/8 eth1 nexthop-vrf red;exit-vrf",
    ] {
        assert_eq!(saved(lines), expected, "{lines}");
    }
    assert_eq!(
        saved(&format!(
            "{expected};exit;no ip route 10.0.0.0/8 eth1 vrf red"
        )),
        "vrf red"
    );
    assert_eq!(
        saved(&format!("{expected};exit;no ip route 10.0.0.0/8 eth1")),
        expected
    );
    assert_eq!(
        saved(&format!("{expected};exit;router rip vrf red;no vrf red")),
        "router rip vrf red"
    );
    assert_eq!(saved("no ip route 10.0.0.0/8 eth1 vrf red"), "");
    assert_eq!(
        saved("ip route 10.0.0.0/8 eth1 table 254"),
        "ip route 10.0.0.0/8 eth1"
    );
    assert_eq!(
        saved("interface eth1 vrf red;shutdown"),
        "interface eth1; shutdown"
    );
}

#[test]
fn default_may_be_shortened_in_a_route_unless_a_vrf_has_that_name() {
    let route = "ip route 10.0.0.0/8 eth1";
    assert_eq!(saved(&format!("{route} vrf de nexthop-vrf d")), route);
    let warnings = read(&format!("{route} vrf de")).warnings;
    assert!(warnings[0].contains("configure 'vrf de' first"));
    assert_eq!(
        saved(&format!("vrf de;exit;{route} vrf de nexthop-vrf de")),
        format!("vrf de; {route}")
    );
}

#[test]
fn what_would_cross_between_tables_is_refused() {
    for (lines, why) in [
        ("ip route 10.0.0.0/8 eth1 nexthop-vrf red", "not leaked"),
        (
            "ip route 10.0.0.0/8 eth1 vrf red nexthop-vrf default",
            "not leaked",
        ),
        (
            "vrf red\nip route 10.0.0.0/8 eth1 nexthop-vrf blue",
            "not leaked",
        ),
        (
            "ip route 10.0.0.0/8 eth1 vrf red table 7",
            "only its own table",
        ),
        (
            "vrf red\nip route 10.0.0.0/8 eth1 table 7",
            "only its own table",
        ),
        (
            "router rip vrf red\nredistribute table 7",
            "only its own table",
        ),
        ("ip route 10.0.0.0/8 eth1 table 255", "kernel's own"),
        ("router rip\nredistribute table 254", "main table"),
    ] {
        let loaded = read(lines);
        assert!(
            loaded.errors.concat().contains(why),
            "{lines}: {:?}",
            loaded.errors
        );
        assert!(!loaded.config.render().contains("10.0.0.0/8"), "{lines}");
    }
}

#[test]
fn each_vrfs_router_stanza_is_its_own() {
    let both = "router rip; network eth0;router rip vrf red; network eth1";
    assert_eq!(saved(both), both);
    assert_eq!(
        saved(&format!("{both};no router rip")),
        "router rip vrf red; network eth1"
    );
    assert_eq!(
        saved(&format!("{both};no router rip vrf red")),
        "router rip; network eth0"
    );
    let config = read("router ripng vrf red\n redistribute static route-map M").config;
    assert!(
        lint(&config)
            .iter()
            .any(|line| line.contains("route-map M"))
    );
}

#[test]
fn a_refused_filter_closes_only_its_own_vrf() {
    let config = read("router rip\nrouter rip vrf red\n distribute-list A inn").config;
    let closed = |vrf| config.routing.of_vrf(vrf).policy.refused_filters.len();
    assert_eq!([None, Some("red"), Some("blue")].map(closed), [0, 1, 0]);
    assert_eq!(read(&config.render()).config, config);
}

#[test]
fn two_operators_can_change_one_vrf() {
    let base = read("vrf red\n vni 5\n what is this").config;
    let with = |base: &Config, line| load(base.clone(), "", line).config;
    let ours = "ip route 10.0.0.0/8 eth1 vrf red";
    let theirs = "ip route 11.0.0.0/8 eth1 vrf red";
    let merged = merge(&base, &with(&base, ours), &with(&base, theirs)).unwrap();
    assert_eq!(merged, with(&with(&base, ours), theirs));
}

#[test]
fn a_stanza_that_the_first_release_kept_as_text_opens_whole() {
    let old = include_str!("../../tests/fixtures/0.1.0-vrf.conf");
    let loaded = read(old).accept().unwrap();
    let text = loaded.config.render();
    for line in old.lines().map(str::trim) {
        assert!(text.lines().any(|it| it.trim() == line), "{line}");
    }
    assert_eq!(read(&text).accept().unwrap().config, loaded.config);
    let statics = loaded.config.vrfs["red"]
        .statics
        .iter()
        .flat_map(|it| it.keys());
    let statics = Vec::from_iter(statics.map(ToString::to_string));
    assert_eq!(statics, ["10.1.0.0/16", "10.5.0.0/16", "10.6.0.0/16"]);
    assert_eq!(loaded.config.statics, Default::default());
    let warnings = loaded.warnings.join("\n");
    assert!(
        warnings.contains("nexthop-vrf blue' is only kept. The gateway must be"),
        "{warnings}"
    );

    let undo = "vrf red\nno ip route 10.2.0.0/16 10.0.1.2 nexthop-vrf blue";
    let undone = load(loaded.config, "", undo).accept().unwrap();
    assert!(!undone.config.render().contains("10.2.0.0/16"));
}

#[test]
fn the_first_releases_second_closing_line_is_no_error() {
    let stanza = "vrf red; ip route 10.0.0.0/8 eth1";
    assert_eq!(saved(&format!("{stanza}; exit;exit-vrf")), stanza);
    assert_eq!(read("hostname a\nexit-vrf").errors.len(), 1);
}
