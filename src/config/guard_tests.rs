//! What cannot be understood never widens a filter.

use super::load::load;
use super::model::Config;
use super::store::Store;
use crate::base::{Family, Prefix};
use crate::policy::{Action, Candidate, ListKind, ListName, Trail};
use crate::rip::keys::{AuthMode, Lifetime};

/// The configuration that the text starts with, after it has been saved and read again.
fn restarted(text: &str) -> Config {
    let first = load(Config::default(), "f", &text.replace(';', "\n"));
    assert_eq!(first.errors.len(), 1, "{text}: {:?}", first.errors);
    assert!(
        first.errors[0].contains("FILTER CLOSED"),
        "{}",
        first.errors[0]
    );
    let second = load(Config::default(), "f", &first.config.render());
    assert_eq!(second.errors, [""; 0]);
    assert!(second.warnings[0].contains("FILTER CLOSED"), "{text}");
    assert_eq!(second.config, first.config);
    second.config
}

/// Whether route-map M permits the prefix, and why.
fn through_map(config: &Config, prefix: &str, tag: u32) -> (bool, String) {
    let prefix: Prefix = prefix.parse().unwrap();
    let mut trail = Trail::recording();
    let map = config.routing.policy.bind_map(prefix.family(), "M");
    let action = map.apply(&mut Candidate::new(prefix, None, None, 1, tag), &mut trail);
    (action != Some(Action::Deny), trail.into_steps().join("; "))
}

#[test]
fn a_route_map_with_a_refused_line_lets_through_no_more_than_it_was_meant_to() {
    // A route with tag 1 is decided before the fault. One with tag 0 depends on it.
    for fault in [
        "route-map M permit 10;match ipv6 adress prefix-list none",
        "route-map M permit 10;mtach tag 5",
        "route-map M permit 10;when tag 5",
        "route-map M permit 10;match ip address prefix-list",
        "route-map M permit 10;match ip next-hop type blakhole",
        "route-map M permit 10;match\u{1} tag 5",
        "route-map M deny 10;match tag 99999999999;match metric 1;route-map M permit 20",
        "route-map M permit 10;clal N",
        "route-map M permit 10;call M",
        "route-map M permit 10;on-match nxt;route-map M deny 20",
        "route-map M dney 10; match tag 5;route-map M permit 20",
        "rotue-map M deny 10; match tag 5;route-map M permit 20",
        "router rip;route-map M dny 10;route-map M permit 20",
        "route-map M deny 10;match ip address A;route-map M permit 20;access-list A permit 10.0.0.0/33",
        "route-map M deny 10;match ip address A;route-map M permit 20;access-list A deny 1/3;access-list A permit any",
        "route-map M permit 10;call N;route-map N dney 1",
        "route map M deny 10;match tag 5;route-map M permit 20",
        "route-map M permit 10;on match next;route-map M deny 20",
        "route-map M permit 10;ip address prefix-list P",
        "route-map M permit 10;set metrc 16",
        "route-map deny 10;match tag 5;route-map M permit 20",
        "route-map M permit 10;exit;match tag 5",
        "route-map M permit 10;ip match address A",
        "route-mapM deny 10;match tag 5;route-map M permit 20",
        "route-map Mdeny 10;match tag 5;route-map M permit 20",
        "M deny 10;match tag 5;route-map M permit 20",
        "route-map M permit 10;access-list A deny any;match ip address A",
    ] {
        let config = restarted(&format!("route-map M permit 1;match tag 1;{fault}"));
        assert!(through_map(&config, "10.0.0.0/8", 1).0, "{fault}");
        let (passes, why) = through_map(&config, "10.0.0.0/8", 0);
        assert!(!passes && why.contains("was refused"), "{fault}: {why}");
    }
    for only in [
        "route-map M premit 10",
        "route-map M deny;route-map M permit 1",
        "route-map M deny 70000;route-map M permit 1",
    ] {
        assert!(!through_map(&restarted(only), "10.0.0.0/8", 0).0, "{only}");
    }
}

#[test]
fn the_conditions_that_were_understood_still_narrow_a_deny() {
    let config = restarted("route-map M deny 10;match tag 5;match metrc 1;route-map M permit 20");
    assert!(!through_map(&config, "::/0", 5).0 && through_map(&config, "::/0", 0).0);
}

#[test]
fn a_list_permits_nothing_past_a_refused_deny() {
    for (list, kind, early, late) in [
        (
            "ip prefix-list L",
            ListKind::Prefix,
            "10.0.0.0/8",
            "11.0.0.0/8",
        ),
        (
            "ipv6 prefix-list L",
            ListKind::Prefix,
            "2001:db8::/32",
            "2001:db9::/32",
        ),
        (
            "access-list L",
            ListKind::Access,
            "10.0.0.0/8",
            "11.0.0.0/8",
        ),
        (
            "ipv6 access-list L",
            ListKind::Access,
            "2001:db8::/32",
            "2001:db9::/32",
        ),
    ] {
        for fault in [
            format!("{list} deny {late}99"),
            format!("{list} dney {late}"),
            format!("{list} seq 7 deny {late} le 1"),
            format!("{list} sqe 7 deny {late}"),
            format!("{list} deny"),
            format!("{list} {late}"),
            format!("{} deny {late}", list.replace("list", "lsit")),
            format!("q{list} deny {late}"),
            format!("{list} deny 20 {late}"),
            format!("{list}deny {late}"),
            format!("{list}seq 7 deny {late}"),
            format!("{} deny {late}", list.replace(" L", "L")),
            format!("x {list} deny {late}"),
            format!("{} deny {late}", list.replace('-', " ")),
            format!("{} deny {late}", list.replace(" L", "")),
            format!("{} seq 7 deny {late}", list.replace(" L", "")),
            format!("vrf red; {list} deny {late}99;exit-vrf"),
            format!("router ospf;  {list} deny {late}99"),
        ] {
            let config = restarted(&format!("{list} permit {early};{fault};{list} permit any"));
            let decide = |prefix: &str| {
                let prefix: Prefix = prefix.parse().unwrap();
                let list =
                    config
                        .routing
                        .policy
                        .bind_list(ListName::new(kind, prefix.family(), "L"));
                list.decide(prefix, &mut Trail::Quiet)
            };
            assert_eq!(
                [early, late].map(decide),
                [Some(Action::Permit), Some(Action::Deny)],
                "{fault}"
            );
        }
    }
}

#[test]
fn a_list_whose_only_line_was_refused_is_not_undefined() {
    for text in [
        "ip prefix-list L permit 10.0.0.0/33",
        "ip prefix-list L seq x deny any;ip prefix-list L seq 1 permit any",
    ] {
        let name = ListName::new(ListKind::Prefix, Family::V4, "L");
        let list = restarted(text).routing.policy.bind_list(name);
        assert_eq!(
            list.decide("1.0.0.0/8".parse().unwrap(), &mut Trail::Quiet),
            Some(Action::Deny)
        );
    }
}

#[test]
fn a_refused_filter_of_the_router_closes_where_it_would_have_applied() {
    for (fault, closed) in [
        ("distribute-list prefx P in eth0", "eth0 in"),
        ("distribut-list A out", "eth0 out, eth1 out"),
        (
            "ipv6 distribute-list A otu",
            "eth0 in, eth0 out, eth1 in, eth1 out",
        ),
        ("route-mpa M out eth1", "eth1 out"),
        ("route-map M in", "eth0 in, eth1 in"),
        ("pasive-interface eth0", "eth0 out"),
        ("passive-interfaceeth0", "eth0 out"),
        ("passive interface eth0", "eth0 out"),
        ("passive-interfce default", "eth0 out, eth1 out"),
        ("accept-neighbor 2001:db8::1 eth1", "eth1 in"),
    ] {
        let config = restarted(&format!("router ripng; {fault}; network eth0"));
        assert!(config.render().contains("network eth0"), "{fault}");
        let is_closed = |place: &&str| {
            let policy = &config.routing.policy;
            policy
                .bind_refused(Family::V6, place.ends_with("in"), &place[..4])
                .is_some()
        };
        let places = ["eth0 in", "eth0 out", "eth1 in", "eth1 out"];
        assert_eq!(
            Vec::from_iter(places.into_iter().filter(is_closed)).join(", "),
            closed,
            "{fault}"
        );
    }
}

#[test]
fn a_filter_line_that_is_skipped_on_a_guess_closes_its_filter() {
    for text in [
        "route-map M permit 1\n description a\nsome old note\n match tag 5",
        "route-map M permit 1\n set metrc 5\n   match tag 5",
    ] {
        let config = load(Config::default(), "f", text).config;
        assert!(!through_map(&config, "::/0", 0).0, "{text}");
    }
    let text = "router rip\n network eth0\nsome old note\n distribute-list A in";
    let policy = load(Config::default(), "f", text).config.routing.policy;
    assert!(policy.bind_refused(Family::V4, true, "eth0").is_some());
}

#[test]
fn a_correction_or_the_command_in_the_message_lifts_a_guard() {
    for (fault, cure) in [
        (
            "route-map M permit 1;match ip adress A",
            "match ip address A",
        ),
        (
            "route-map M permit 1;match ip adress A",
            "no refused condition",
        ),
        ("route-map M permit 1;clal N", "no refused jump"),
        ("route-map M dney 5", "route-map M deny 5"),
        ("route-map M dney 5", "no route-map M refused deny 5"),
        ("route-map M dney 5", "no route-map M"),
        ("access-list A seq 5 deny x", "access-list A seq 5 deny any"),
        (
            "access-list A seq x deny any",
            "no access-list A seq 0 refused",
        ),
        (
            "router rip;distribute-list prefx P in",
            "distribute-list prefix P in",
        ),
        ("router rip;distribute-list prefx P in", "no refused"),
        (
            "interface e;ip rip authentication mode md6",
            "ip rip authentication mode md5",
        ),
        (
            "interface e;ip rip authentication mode md6",
            "no ip rip authentication mode",
        ),
        ("key chain K;key 1;send-lifetime soon", "no send-lifetime"),
    ] {
        restarted(fault);
        let loaded = load(
            Config::default(),
            "f",
            &format!("{fault};{cure}").replace(';', "\n"),
        );
        assert_eq!(loaded.errors.len(), 1, "{cure}");
        assert!(!loaded.config.render().contains("refused"), "{cure}");
    }
    let late = "access-list A dney host 10.0.0.1\naccess-list A permit any\naccess-list A deny host 10.0.0.1";
    assert!(
        load(Config::default(), "f", late)
            .config
            .render()
            .contains("seq 5 deny host")
    );
}

#[test]
fn start_up_reads_the_filters_that_follow_too_many_errors() {
    let text = "nonsense\n".repeat(1100) + "access-list A deny any";
    let loaded = Store::Memory(text).load(Config::default()).unwrap();
    assert_eq!(loaded.errors.len(), 1001);
    assert_eq!(loaded.config.routing.policy.lists.len(), 1);
}

#[test]
fn a_blackhole_match_takes_only_blackholes() {
    let loaded = load(
        Config::default(),
        "f",
        "route-map M permit 1\nmatch ip next-hop type blackhole",
    );
    let map = loaded.config.routing.policy.bind_map(Family::V4, "M");
    for (blackhole, action) in [(true, Action::Permit), (false, Action::Deny)] {
        let mut route = Candidate::new("10.0.0.0/8".parse().unwrap(), None, None, 1, 0);
        route.blackhole = blackhole;
        assert_eq!(map.apply(&mut route, &mut Trail::Quiet), Some(action));
    }
}

fn loaded(text: &str) -> Config {
    load(Config::default(), "f", &text.replace(';', "\n")).config
}

#[test]
fn a_rule_without_its_name_closes_the_next_list_and_not_one_that_has_its_number() {
    let text = "ip prefix-list A seq 5 permit any;ip prefix-list seq 5 deny 10.0.0.0/8;\
                ip prefix-list B seq 10 permit any;ip prefix-list C seq 10 permit any";
    let policy = loaded(text).routing.policy;
    let decide = |name| {
        let list = policy.bind_list(ListName::new(ListKind::Prefix, Family::V4, name));
        list.decide("10.0.0.0/8".parse().unwrap(), &mut Trail::Quiet)
    };
    let expected = [Action::Permit, Action::Deny, Action::Permit];
    assert_eq!(["A", "B", "C"].map(decide), expected.map(Some));
    assert_eq!(policy.lists.len(), 3);
}

#[test]
fn a_refused_authentication_mode_does_not_leave_the_interface_open() {
    let mode = |config: Config| {
        let interfaces = &config.routing.families[Family::V4].interfaces;
        interfaces.get("eth0").and_then(|it| it.auth.mode)
    };
    for fault in [
        "ip rip authentication mode md6",
        "ip rip authentcation mode md5",
        "ip rip authentication md5",
        "ip rip auth mdoe text",
        "ip authentication mode md5",
        "rip authentication mode md5",
        "ip rip authentication mode hmac-sha-256",
        "exit;ip rip authentication mode md5",
    ] {
        let config = restarted(&format!("interface eth0; {fault}"));
        assert_eq!(mode(config), Some(AuthMode::Refused), "{fault}");
    }
    let skipped = loaded("interfcae eth0; ip rip authentication mode md5");
    assert_eq!(mode(skipped), Some(AuthMode::Refused));
    for harmless in [
        "ip rip authentication string 12345678901234567",
        "ip rip authentication strng mode",
        "ipv6 ripng authentication mode md5",
        "ppp authentication chap",
        "ip rip metrc 2",
    ] {
        let config = loaded(&format!("interface eth0; {harmless}"));
        assert_eq!(mode(config), None, "{harmless}");
    }
    let set = "interface eth0;ip rip authentication mode text;ip rip authentication mode md6";
    assert_eq!(mode(loaded(set)), Some(AuthMode::Text));
}

#[test]
fn a_key_whose_lifetime_was_refused_is_not_valid_for_ever() {
    let closed = Some(Lifetime::REFUSED);
    for (fault, expected) in [
        (
            "accept-lifetime 00:00:00 1 Foo 2020 infinite",
            [closed, None],
        ),
        (
            "send-lifetme 00:00:00 1 Jan 2020 duration 5",
            [None, closed],
        ),
        ("lifetime 00:00:00 1 Jan 2020 duration 5", [closed, closed]),
    ] {
        let config = restarted(&format!("key chain K; key 1;  key-string a;  {fault}"));
        let key = &config.routing.key_chains["K"][&1];
        assert_eq!([key.accept, key.send], expected, "{fault}");
    }
}

#[test]
fn a_refused_rule_leaves_its_namesake_of_another_kind_alone() {
    let text = "access-list A seq 9 permit any;ip prefix-list A deny 1/2;route-map A permit 9";
    assert_eq!(loaded(text).render().matches("refused").count(), 1);
}
