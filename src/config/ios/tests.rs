use crate::base::{Family, Prefix};
use crate::config::{Config, Dialect, Loaded, load, load_as};
use crate::testing::fuzz_ios::SAMPLES;
use crate::testing::sim::{Net, host};

fn read(text: &str) -> Loaded {
    load_as(
        Config::default(),
        "f",
        &text.replace(';', "\n"),
        Some(Dialect::Ios),
    )
}

/// The saved config, with `;` after each line.
fn flat(config: &Config) -> String {
    config.render().replace('\n', ";").replace("!;", "")
}

#[track_caller]
fn assert_has(text: &str, parts: &[&str]) {
    for part in parts {
        match part.strip_prefix('~') {
            Some(absent) => assert!(!text.contains(absent), "{absent}\nis in\n{text}"),
            None => assert!(text.contains(part), "{part}\nis not in\n{text}"),
        }
    }
}

/// The text must load, and be saved with these parts and without those that start with `~`.
/// Returns the warnings.
#[track_caller]
pub(super) fn check(text: &str, parts: &[&str]) -> String {
    let loaded = read(text);
    assert_eq!(loaded.errors, [""; 0]);
    assert_has(&flat(&loaded.config), parts);
    loaded.warnings.join("\n")
}

/// The same, for a text of which just these lines are refused.
#[track_caller]
pub(super) fn check_refused(text: &str, lines: &[usize], parts: &[&str]) {
    let loaded = read(text);
    let number = |error: &String| error.split(':').nth(1).unwrap().parse::<usize>().unwrap();
    assert_eq!(
        Vec::from_iter(loaded.errors.iter().map(number)),
        lines,
        "{:?}",
        loaded.errors
    );
    assert_has(&flat(&loaded.config), parts);
}

#[test]
fn the_samples_are_recognised_with_or_without_version_and_indentation_and_saved_as_ours() {
    for sample in SAMPLES {
        let whole = load(Config::default(), "f", sample);
        let lines = sample.lines().filter(|line| !line.starts_with("version 1"));
        let bare = String::from_iter(lines.flat_map(|line| [line.trim(), "\n"]));
        let bare = load(Config::default(), "f", &bare);
        assert_eq!(flat(&bare.config), flat(&whole.config));
        assert_eq!(bare.errors.len(), whole.errors.len(), "{:?}", bare.errors);
        assert_eq!(
            whole
                .warnings
                .iter()
                .filter(|it| it.contains("note:"))
                .count(),
            1
        );
        let saved = whole.config.render();
        assert_eq!(Dialect::of(&saved), Dialect::Frr);
        assert_eq!(load(Config::default(), "f", &saved).config, whole.config);
    }
}

#[test]
fn a_file_of_ours_is_not_taken_for_ios_because_of_a_slip_or_another_daemons_lines() {
    for text in [
        include_str!("../../../tests/fixtures/0.1.0.conf"),
        include_str!("../../../tests/fixtures/quagga.conf"),
        "router rip\n version 2\n no auto-summary\nip route 10.0.0.0 255.0.0.0 Null0\n",
        "router rip\n network 10.0.0.0/8\n network 192.0.2.0\n",
        "router rip\nrouter eigrp 1\n network 10.0.0.0\n ip classless\n",
        "router rip\nrouter eigrp 1\nnetwork 10.0.0.0\n",
        "router ripng\ninterface eth0\n ip address 10.0.0.1 255.0.0.0\n",
    ] {
        assert_eq!(Dialect::of(text), Dialect::Frr, "{text}");
    }
    for text in [
        "router rip\nnet 10.0.0.0",
        "R1(config)#ipv6 unicast-routing",
        "int f0/0\nip add 10.0.0.1 255.0.0.0",
    ] {
        assert_eq!(Dialect::of(text), Dialect::Ios, "{text}");
    }
}

#[test]
fn the_defaults_are_written_out_unless_the_router_has_the_stanza_already() {
    let defaults = "ip forwarding;router rip; version 1 receive-both; timers basic 30 180 60; \
        allow-ecmp 4; auto-summary host-routes; network 10.0.0.0/8; network 172.16.0.0/16;exit";
    check(
        "router rip;network 10.1.2.3;network 172.16.9.0",
        &[defaults],
    );
    check(
        "router rip;ver 2;no auto;max 1;network 0.0.0.0",
        &[" version 2;", "~auto-", "~ecmp", "0.0.0.0/0"],
    );
    assert_has(
        &check("router rip;no auto-summary", &["auto-summary"]),
        &["no effect without"],
    );
    let base = load(Config::default(), "f", "router rip\n network eth0").config;
    let merged = load(base, "f", "router rip\n network 10.0.0.0").config;
    assert_has(
        &flat(&merged),
        &["router rip; network 10.0.0.0/8; network eth0;"],
    );
}

#[test]
fn every_line_of_router_rip_is_read() {
    let warnings = check(
        "router rip;timers basic 10 60 60 100;passive-interface default;no passive-interface fa 0/1;\
         neighbor 10.0.0.2;distance 90;distance 99 10.0.0.0 0.0.0.255 5;default-metric 3;output-delay 20;\
         offset-list 0 in 3 s0/0;offset-list 5 out 2;distribute-list prefix P in g0/0;\
         no validate-update-source;flash-update-threshold 9;default-information originate;\
         address-family ipv4 vrf RED;network 11.0.0.0;exit-address-family;network 12.0.0.0;\
         access-list 5 permit 10.0.0.0;interface f0/0;ip rip advertise 5",
        &[
            "timers basic 10 60 40",
            "no passive-interface FastEthernet0/1",
            "neighbor 10.0.0.2",
            "distance 90;",
            "distance 99 10.0.0.0/24 5",
            "default-metric 3",
            "output-delay 20 burst 1",
            "offset-list rip-any in 4 Serial0/0",
            "offset-list 5 out 2;",
            "access-list rip-any seq 5 permit any",
            "distribute-list prefix P in GigabitEthernet0/0",
            "no validate-update-source",
            "default-information originate",
            "~11.0.0.0",
            "12.0.0.0/8",
            "ip rip timers 5 60 40",
        ],
    );
    assert_has(
        &warnings,
        &["hold-down time of 60", "flash-update-threshold", "vrf RED"],
    );
}

#[test]
fn other_protocols_need_a_metric_and_connected_options_spare_rips_own_subnets() {
    let warnings = check(
        "router rip;redistribute ospf 1;redistribute bgp 65000 metric 3;redistribute isis route-map M;\
         redistribute connected metric 5;redistribute static;distribute-list 1 out static;\
         redistribute eigrp 1 metric 1 match internal;route-map M;set metric 2;access-list 1 permit any",
        &[
            "~redistribute ospf",
            "~redistribute eigrp",
            "redistribute bgp metric 3;",
            "redistribute isis metric 16 route-map M",
            "redistribute connected route-map rip-connected",
            "route-map rip-connected permit 1; set metric 5;",
            "redistribute static route-map rip-static",
            "route-map rip-static permit 1; match ip address 1;",
        ],
    );
    assert_has(
        &warnings,
        &["'redistribute ospf 1' is left out", "match internal"],
    );
    check(
        "router rip;redistribute ospf 1;default-metric 2",
        &["redistribute ospf;"],
    );
    check(
        "ipv6 unicast-routing;int e0/0;ipv6 rip A enable;ipv6 router rip A;redistribute connected route-map M;\
         redistribute ospf 1 metric 2;route-map M;match tag 1",
        &[
            "ripng-connected permit 1; match interface Ethernet0/0;",
            "ripng-connected permit 2; call M;",
            "ospf6 metric 2",
        ],
    );
}

#[test]
fn ripng_runs_one_process_and_only_with_unicast_routing() {
    let text = "int g0/0;ipv6 rip A enable;ipv6 rip A metric-offset 3;ipv6 rip A default-information only metric 2;\
        int g0/1;ipv6 rip B enable;ipv6 router rip B;distance 7;ipv6 router rip A;timers 5 15 10 30;poison-reverse;\
        distribute-list prefix-list P out g0/0;maximum-paths 2";
    assert_has(&check(text, &["~ripng"]), &["needs 'ipv6 unicast-routing'"]);
    let warnings = check(
        &format!("ipv6 unicast-routing;{text}"),
        &[
            "ipv6 forwarding",
            "network GigabitEthernet0/0",
            "~network GigabitEthernet0/1",
            "~distance",
            "timers basic 5 15 30",
            "poisoned-reverse",
            "default-information only metric 2",
            "allow-ecmp 2",
            "offset-list ripng-any in 3 GigabitEthernet0/0",
            "distribute-list ripng-no-default in",
            "distribute-list prefix P out GigabitEthernet0/0",
        ],
    );
    assert_has(
        &warnings,
        &[
            "'ipv6 rip B enable' is left out: only one",
            "hold-down time of 10",
        ],
    );
}

#[test]
fn interfaces_have_addresses_keys_and_split_horizon() {
    check(
        "int f0/0;ip add 10.0.0.1 255.0.0.0;ip add 10.1.0.1 255.255.0.0;ip add 10.2.0.1 255.255.0.0 sec;\
         ipv6 add FE80::1 link-local;ipv6 add 2001:DB8::/64 eui-64;ip rip auth key K;ip rip triggered;\
         int eth1;ip rip authentication mode md5;no ip split-horizon eigrp 1;ip summary-address eigrp 1 10.0.0.0 255.0.0.0;\
         int s0/0;encap frame-relay;ip add 10.3.0.1 255.255.0.0;int range g1/1 - 2, g1/5;shut;\
         int g0/3;ip vrf forwarding RED;ip add 10.4.0.1 255.255.0.0;\
         int lo0;ip add 10.5.0.1 255.255.0.0;int s0/1;ip unnumbered lo0;router rip",
        &[
            "~10.0.0.1",
            "10.1.0.1/16; ip address 10.2.0.1/16",
            "fe80::1/64",
            "ipv6 ripng source fe80::1",
            "2001:db8::/64 eui-64",
            "mode text; ip rip authentication key-chain K",
            "ip rip triggered",
            "interface eth1;exit",
            "10.3.0.1/16; no ip rip split-horizon",
            "GigabitEthernet1/2; shutdown",
            "GigabitEthernet1/5; shutdown",
            "~10.4.0.1",
            "Serial0/1; ip address 10.5.0.1/32",
            "no validate-update-source",
        ],
    );
    check(
        "key chain K;key 1;key-string 7 0822455D0A16;send-lifetime local 00:00:00 Jan 1 2020 infinite;\
         key 2;key-string 0 two words;key 3;key-string 7",
        &[
            "key-string cisco;",
            "send-lifetime 00:00:00 Jan 01 2020 infinite",
            "key-string two words",
            "key-string 7;",
        ],
    );
}

#[test]
fn bfd_runs_where_rip_does_and_there_are_intervals() {
    let interval = "bfd interval 50 min_rx 70 multiplier 4";
    check(
        &format!(
            "int f0/0;ip add 10.0.0.1 255.0.0.0;{interval};int f0/1;ip add 11.0.0.1 255.0.0.0;{interval};\
            router rip;network 10.0.0.0;bfd all-interfaces"
        ),
        &[
            "10.0.0.1/8; ip rip bfd; ip rip bfd profile 50-70x4;",
            "11.0.0.1/8;exit",
            "receive-interval 70",
        ],
    );
    assert_has(
        &check("router rip;bfd all-interfaces", &["~bfd"]),
        &["left out"],
    );
}

#[test]
fn a_vrfs_lines_are_named_and_never_run_in_the_default_table() {
    for indent in ["", " "] {
        let text = "vrf definition RED;~address-family ipv4;~exit-address-family;\
            int g0/0;~vrf forwarding RED;~ip address 10.0.0.1 255.0.0.0;~ipv6 rip A enable;\
            ip route vrf RED 12.0.0.0 255.0.0.0 10.0.0.2;ipv6 unicast-routing;\
            router rip;~address-family ipv4 vrf RED;~~network 10.0.0.0;~~redistribute static;~exit-address-family;\
            ipv6 router rip A;~address-family ipv6 vrf RED;~~redistribute static;~exit-address-family";
        let warnings = check(
            &text.replace('~', indent),
            &["~10.0", "~12.0", "~redistribute", "~Gigabit"],
        );
        assert_has(
            &warnings,
            &[
                "0/0 is left out",
                "'ip route vrf",
                "ipv4 vrf RED' is left",
                "ipv6 vrf RED' is left",
            ],
        );
    }
}

#[test]
fn a_merged_address_replaces_the_one_that_the_router_has() {
    let base = read("int f0/0;ip add 10.0.0.1 255.0.0.0").config;
    let merged = load(base, "f", "int f0/0\nip add 11.0.0.1 255.0.0.0").config;
    assert_has(&flat(&merged), &["11.0.0.1/8", "~10.0.0.1"]);
    check(
        "int f0/0;ipv6 add 2001:db8::1/64;no ipv6 add;ipv6 add 2001:db8::2/64",
        &["~::1/64", "::2/64"],
    );
}

#[test]
fn static_routes_take_every_form_and_one_to_an_interface_is_announced_by_network() {
    check(
        "ip route 0.0.0.0 0.0.0.0 s0/0/0;ip route 10.1.0.0 255.255.0.0 Null 0 250;\
         ip route 11.0.0.0 255.0.0.0 f0/0 192.0.2.1 5 tag 7 name \"a b\";ipv6 route ::/0 g0/0 FE80::1;\
         ip route vrf RED 12.0.0.0 255.0.0.0 192.0.2.1;router rip;network 10.0.0.0",
        &[
            "ip route 0.0.0.0/0 Serial0/0/0;",
            "10.1.0.0/16 Null0 250",
            "192.0.2.1 FastEthernet0/0 tag 7 5",
            "::/0 fe80::1 GigabitEthernet0/0",
            "~12.0.0.0",
            "; route 10.1.0.0/16;",
            "~; route 0.",
        ],
    );
    check(
        "no ip routing;ip default-gateway 10.0.0.1",
        &["no ip forwarding", "0.0.0.0/0 10.0.0.1"],
    );
}

#[test]
fn lists_and_route_maps_keep_their_meaning() {
    let warnings = check(
        "ip access-list standard A;permit 10.0.0.0 0.0.0.255 log;deny any;15 permit host 10.9.0.0;\
         access-list 100 permit ip host 10.0.0.0 host 255.0.0.0;access-list 101 permit tcp any any eq 22;\
         ipv6 access-list SIX;permit ipv6 2001:DB8::/32 any;ip prefix-list P seq 7 permit 10.0.0.0/8 le 24;\
         route-map M deny 10;match ip address A 100;match tag 1;route-map M permit 11;match ip address NONE;set tag 4;\
         route-map BGP;match community 1;router rip;redistribute static route-map M",
        &[
            "A seq 10 permit 10.0.0.0 0.0.0.255;access-list A seq 15 permit host 10.9.0.0;access-list A seq 20 deny any",
            "100 seq 5 permit ip host 10.0.0.0 host 255.0.0.0",
            "~101",
            "~BGP",
            "SIX seq 5 permit 2001:db8::/32",
            "P seq 7 permit 10.0.0.0/8 le 24",
            "M deny 10; match ip address A; match tag 1;",
            "M deny 11; match ip address 100; match tag 1;",
            "M permit 12;",
            "NONE seq 5 permit any",
        ],
    );
    assert_has(&warnings, &["NONE is not defined"]);
}

#[test]
fn a_refused_line_never_widens_a_filter() {
    let list = "router rip;distribute-list 1 in;";
    check_refused(
        &format!("{list}access-list 1 deny 10.0.0;access-list 1 permit any"),
        &[3],
        &["1 seq 10 refused deny"],
    );
    check_refused(
        &format!("{list}acess-list 1 deny any;access-list 1 permit any"),
        &[3],
        &["1 seq 0 refused deny"],
    );
    check_refused(
        "ip acess-list standard A;permit any;router rip;offset-list A in 1",
        &[1],
        &["A seq 0 refused", "~permit any"],
    );
    check_refused(
        "ip access-list standard A;dney any;permit any;router rip;distribute-list A in",
        &[2],
        &["A seq 10 refused deny"],
    );
    check_refused(
        "router rip;distribute-lst 1 out f0/0",
        &[2],
        &["refused out on FastEthernet0/0"],
    );
    check_refused(
        "router rip;passive-interface Fsat0/0",
        &[2],
        &["refused out everywhere"],
    );
    check_refused(
        "router rip;pasive-interface f0/0;network 10.0.0.0",
        &[2],
        &["refused out on Fast", "10.0.0.0/8"],
    );
    check_refused(
        "router rip;distribute-list gateway G in",
        &[2],
        &["refused in everywhere"],
    );
    let extended = "access-list 100 permit ip any any;access-list 100 deny tcp any any;router rip";
    check_refused(
        &format!("{extended};distribute-list 100 in"),
        &[4],
        &["refused in everywhere"],
    );
    check_refused(
        "router rip;distribute-list gateway G out f0/0",
        &[2],
        &["refused out on Fast"],
    );
    let map = "router rip;redistribute static route-map M;";
    check_refused(
        &format!("{map}route-map M;match route-type local"),
        &[4],
        &["refused condition"],
    );
    check_refused(
        &format!("{map}route-map M dny 5;match tag 1;route-map M permit 9"),
        &[3],
        &["M refused deny 5", "~ match tag"],
    );
}

#[test]
fn the_lines_under_a_refused_or_foreign_heading_go_nowhere() {
    for indent in ["", " "] {
        for (heading, refused) in [
            ("interfcae f0/1", &[3][..]),
            ("xyz Fa0/1", &[3]),
            ("interface Fsat0/1", &[3]),
            ("controller T1 0/0", &[]),
            ("gatekeeper", &[]),
        ] {
            let more = if heading.contains("Fsat") {
                ";ip rip triggered"
            } else {
                ""
            };
            let text = format!(
                "interface f0/0;{indent}description one;{heading};{indent}shutdown{more};hostname h"
            );
            check_refused(&text, refused, &["~shutdown", "hostname h"]);
        }
        let text = format!(
            "router rip;{indent}version 2;router eigrp 1;{indent}network 10.0.0.0;{indent}no auto-summary"
        );
        check(&text, &["~network", "auto-summary"]);
        check_refused(
            &text.replace("router eigrp 1", "ruoter rip"),
            &[3],
            &["~network"],
        );
        let text = format!(
            "int f0/0;{indent}ip adress 10.0.0.1 255.0.0.0;{indent}shutdwn;{indent}ip rip snd version 2"
        );
        check_refused(&text, &[2, 3, 4], &[]);
    }
    check_refused(
        "key chain K;key 1;key-string a;kye 2;key-string b;int f0/0;ip rip auth key K",
        &[4],
        &["key-string a"],
    );
    check_refused(
        "int f0/0;exit;ip address 10.0.0.1 255.0.0.0;network 10.0.0.0",
        &[3, 4],
        &["~10.0"],
    );
    check_refused("banner motd #;router rip", &[1], &["~router"]);
}

#[test]
fn the_rest_is_summed_up_once_and_its_secrets_are_never_quoted() {
    let loaded = read(
        "enable secret 5 hunter2;username a password hunter2;snmp-server community hunter2 RO;\
         banner motd \u{3}hunter2;router rip;\u{3};crypto isakmp key hunter2 address 10.0.0.1;\
         crypto pki certificate chain X; certificate self-signed 01;  3082022B 30820194;  \tquit;\
         line vty 0 4; password hunter2;voice service voip; allow-connections sip to sip",
    );
    assert_eq!(
        (loaded.errors.len(), loaded.warnings.len()),
        (0, 1),
        "{loaded:?}"
    );
    assert!(!loaded.details.concat().contains("hunter2") && !flat(&loaded.config).contains("rip"));
}

#[test]
fn a_host_route_is_summarised_and_version_2_is_heard_by_default() {
    let prefix = |text: &str| text.parse::<Prefix>().unwrap();
    let mut net = Net::new(Family::V4, 0, &[vec![0, 1]]);
    net.configure(0, "ip route 7.7.7.7 255.255.255.255 Null0\nrouter rip\n redistribute static\n network 10.0.0.0");
    net.configure(1, "router rip\n network eth1\n route 172.16.1.0/24");
    net.run(40.0);
    assert_eq!(net.metric(1, prefix("7.0.0.0/8")), Some(2));
    assert_eq!(net.metric(1, prefix("7.7.7.7/32")), None);
    assert_eq!(net.metric(0, prefix("172.16.1.0/24")), Some(2));
}

#[test]
fn a_distribute_list_can_go_by_the_neighbor() {
    let prefix = |text: &str| text.parse::<Prefix>().unwrap();
    let [one, two] = [1, 2].map(|node| host(Family::V4, 1, node + 1));
    let gateways =
        format!("ip prefix-list G permit {one}/32;ip prefix-list P permit 20.0.0.0/6 le 8");
    let extended = format!(
        "access-list 100 deny ip host {two} any;access-list 100 permit ip any 20.0.0.0 3.255.255.255"
    );
    let only_one = format!("access-list 100 permit ip host {one} any");
    for (lists, filters) in [
        (gateways.clone(), "distribute-list prefix P gateway G in"),
        (extended, "distribute-list 100 in eth1"),
        (
            format!("{gateways};ip prefix-list ANY permit 0.0.0.0/0 le 32;{only_one}"),
            "distribute-list prefix P gateway ANY in;distribute-list 100 in eth1",
        ),
    ] {
        let mut net = Net::new(Family::V4, 0, &[vec![0, 1, 2]]);
        let text =
            format!("version 15.1;interface eth1;{lists};router rip;network 10.0.0.0;{filters}");
        net.configure(0, &text.replace(';', "\n"));
        net.configure(
            1,
            "router rip\n network eth1\n route 21.0.0.0/8\n route 31.0.0.0/8",
        );
        net.configure(2, "router rip\n network eth1\n route 22.0.0.0/8");
        net.run(40.0);
        let metrics =
            ["21.0.0.0/8", "31.0.0.0/8", "22.0.0.0/8"].map(|it| net.metric(0, prefix(it)));
        assert_eq!(metrics, [Some(2), None, None], "{filters}");
    }
}

#[test]
fn a_file_with_lines_of_both_dialects_is_told_of_the_flag() {
    let text = "interface Ethernet0\n ip address 1.0.0.1/8\nrouter rip\n network 1.0.0.0";
    assert_has(
        &load(Config::default(), "f", text).warnings.concat(),
        &["--dialect ios"],
    );
    check(text, &["1.0.0.1/8", "network 1.0.0.0/8"]);
    let warnings = check(
        "router bgp 1; bgp router-id 1.1.1.1;address-family ipv6;  neighbor ::1 activate;exit-address-family",
        &[],
    );
    assert_has(&warnings, &["~warning"]);
}

#[test]
fn ios_spellings_at_the_prompt_are_saved_in_our_words() {
    let text = "ipv6 unicast-routing\nipv6 router rip X\ninterface g0/0\n ip address 10.0.0.1 255.0.0.0\n \
        ip address 10.1.0.1 255.255.0.0\n ip address 10.2.0.1 255.255.0.0 secondary\n ipv6 rip X enable\n \
        ipv6 rip X default-information only\ninterface Gi0/1\n ipv6 rip X enable\n no ipv6 rip X enable";
    let loaded = load_as(Config::default(), "f", text, Some(Dialect::Frr));
    assert_eq!(loaded.errors, [""; 0]);
    assert_has(
        &flat(&loaded.config),
        &[
            "ipv6 forwarding",
            "router ripng; network GigabitEthernet0/0;exit",
            "GigabitEthernet0/0; ip address 10.1.0.1/16; ip address 10.2.0.1/16; ipv6 ripng default-information only",
        ],
    );
}
