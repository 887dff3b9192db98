//! Other daemons' lines stay in their own stanzas, and ours in ours.

use super::load::load;
use super::model::Config;

/// The running-config on one line, without `!`, `exit` and `end`.
fn outline(text: &str) -> String {
    let loaded = load(Config::default(), "test", text);
    assert_eq!(loaded.errors, [""; 0], "{text}");
    assert!(!loaded.warnings.concat().contains("only kept"), "{text}");
    let saved = loaded.config.render();
    assert_eq!(
        load(Config::default(), "saved", &saved).config,
        loaded.config,
        "{saved}"
    );
    let is_said = |line: &&str| !["!", "end"].contains(line) && !line.trim().starts_with("exit");
    Vec::from_iter(saved.lines().filter(is_said)).join(";")
}

#[test]
fn the_whole_command_and_the_mode_decide_what_opens_a_stanza() {
    // Each is in the order of a running-config, so it must come back as it is.
    for text in [
        "interface eth0; description a;bfd; peer 10.0.0.1;  shutdown",
        "router rip; network eth0; bfd default-profile slow",
        "interface eth0; mpls enable;mpls ldp; address-family ipv4;  interface eth1",
        "interface eth0;mpls label dynamic-block 16 99",
        "interface eth0;evpn mh startup-delay 1",
        "interface eth0;router ospf; shutdown; router-id 1.1.1.1; segment-routing on",
        "interface eth0;segment-routing; srv6;  locators;   locator L;    prefix fc00::/48",
        "interface eth0; link-params;  metric 5;  neighbor 10.0.0.1 as 1; shutdown",
        "router rip;router bgp 1; address-family ipv4;  route-map vpn import M;route-map M permit 1",
        "router bgp 1; bgp router-id 1.1.1.1;bgp community-list standard C permit 1:1",
        "router bgp 1; bmp targets T;  ipv6 access-list A;ipv6 access-list A seq 5 permit any",
        "router bgp 1; address-family l2vpn evpn;  vni 5;   rd 1:1; address-family ipv4;  rd vpn export 1:1",
        "router isis A; hostname dynamic; segment-routing srv6;  interface sr0",
        "router ospf6; interface eth0 area 0;line vty; ipv6 access-class A",
        "vrf red; ip route 10.0.0.0/8 eth0;ip prefix-list P seq 5 permit any",
        "rpki; rpki polling_period 5;pbr-map P seq 1; match dscp 1; set vrf red;nexthop-group G; nexthop 10.0.0.1",
        "l2vpn A type vpls; member pseudowire p0;  neighbor lsr-id 1.1.1.1;router pim; shutdown",
    ] {
        let indented = text.replace(';', "\n");
        let flat = Vec::from_iter(indented.lines().map(str::trim)).join("\n");
        for written in [&indented, &flat, &flat.replace('\n', "\n  ")] {
            assert_eq!(outline(written), text, "{written}");
        }
    }
}

#[test]
fn a_line_after_a_bfd_profile_is_still_rips() {
    let expected = "router rip; network eth0; bfd default-profile slow";
    assert_eq!(
        outline("router rip\n bfd default-profile slow\n network eth0"),
        expected
    );
    // As version 0.1.0 saved it.
    assert_eq!(
        outline("router rip\nexit\n!\nbfd default-profile slow\n network eth0\nexit"),
        expected
    );
}

#[test]
fn the_default_vrfs_routes_are_the_main_tables() {
    assert_eq!(
        outline("vrf default\n ip route 10.0.0.0/8 eth0\n vni 5\nexit-vrf"),
        "ip route 10.0.0.0/8 eth0;vrf default; vni 5"
    );
}

#[test]
fn a_route_that_falls_into_an_unclosed_vrf_is_warned_of() {
    let loaded = load(
        Config::default(),
        "f",
        "vrf red\n vni 5\n!\nip route 10.0.0.0/8 eth0",
    );
    assert!(
        loaded.warnings[0]
            .starts_with("f:4: warning: 'ip route 10.0.0.0/8 eth0' is part of 'vrf red'")
    );
}

#[test]
fn lines_that_do_not_concern_rip_are_kept() {
    for text in [
        "bgp update-delay 10",
        "debug mgmt backend",
        "log record-severity",
        "vrrp autoconfigure",
        "no route-map M optimization",
        "route-map M permit 1; set sr-te color 5",
        "route-map M permit 1; set metric +rtt",
        "route-map M permit 1; match ip next-hop address 10.0.0.1",
        "interface eth0; ip summary-address eigrp 1 10.0.0.0/8",
        "log extended-syslog L; destination journald",
    ] {
        assert_eq!(outline(&text.replace(';', "\n")), text);
    }
}

#[test]
fn no_removes_the_line_that_it_names_from_a_kept_stanza() {
    let bgp = "router bgp 1\n neighbor a remote-as 2\n neighbor a shutdown\n neighbor ab remote-as 3\n\
               address-family ipv4\n network 10.0.0.0/8\n exit-address-family\n address-family ipv6\n network ::/0\nend\n";
    for (change, expected) in [
        (
            "no neighbor  a shutdown",
            " neighbor a remote-as 2; neighbor ab remote-as 3; address-family ipv4;  network 10.0.0.0/8; address-family ipv6;  network ::/0",
        ),
        (
            "no neighbor a\nno address-family ipv6",
            " neighbor ab remote-as 3; address-family ipv4;  network 10.0.0.0/8",
        ),
        (
            "no neighbor\naddress-family ipv6\nno network ::/0\nno bgp default ipv4-unicast",
            " address-family ipv4;  network 10.0.0.0/8; address-family ipv6; no bgp default ipv4-unicast",
        ),
    ] {
        assert_eq!(
            outline(&format!("{bgp}router bgp 1\n{change}")),
            format!("router bgp 1;{expected}")
        );
    }
    assert_eq!(outline(&format!("{bgp}{bgp}")), outline(bgp));
}

#[test]
fn a_kept_filter_of_kernel_routes_is_warned_of() {
    let lint = |text| super::lint::lint(&load(Config::default(), "", text).config);
    assert_eq!(lint("ip protocol rip route-map M").len(), 1);
    assert_eq!(lint("ip protocol bgp route-map M").len(), 0);
}

#[test]
fn a_static_route_with_an_option_that_is_not_run_is_kept_and_warned_of() {
    for route in [
        "ip route 10.0.0.0/8 10.0.1.2 label 5",
        "ip route 10.0.0.0/8 10.0.1.2 metric 5",
        "ip route 10.0.0.0/8 10.0.1.2 eth0 tag 3 20 weight 2 onlink",
        "ip route 10.0.0.0/8 blackhole label 16/17",
        "ip route 10.0.0.0/8 2001:db8::1",
        "ipv6 route ::/0 2001:db8::1 color 7",
        "ipv6 route ::/0 sr0 segments fc00::1/fc00::2 encap-behavior H_Encaps",
        "ipv6 route ::/0 from 2001:db8::/32 fe80::1 eth0",
    ] {
        for (heading, closer) in [("", ""), ("vrf red\n ", "\nexit-vrf")] {
            let text = format!("{heading}{route}{closer}");
            let loaded = load(Config::default(), "f", &text).accept().unwrap();
            assert!(loaded.warnings[0].contains("nor advertised"), "{text}");
            assert_eq!(loaded.config.render(), format!("!\n{text}\n!\nend\n"));
            assert!(loaded.config.statics.iter().all(|it| it.is_empty()));
            assert!(loaded.config.vrfs.is_empty());
            let undone = load(loaded.config, "f", &format!("{heading}no {route}"));
            assert!(!undone.config.render().contains("route"), "{text}");
        }
    }
    let short = "ip route 10.0.0.0/8 10.0.1.2 label 5\nno ip route 10.0.0.0/8 10.0.1.2";
    assert_eq!(
        load(Config::default(), "f", short).config,
        Config::default()
    );
}
