//! Texts as people keep them: whole switches, pasted sessions, and several routers in one file.

use super::ios_shares;
use super::tests::{check, check_refused};
use crate::config::Dialect;

#[test]
fn commands_that_look_like_a_mistyped_list_or_heading_are_passed_over() {
    let text = "arp access-list A; permit ip any mac any;ip dhcp pool P; host 10.0.0.9 255.0.0.0;\
        ipv6 dhcp pool Q; address prefix 2001:db8::/64;flow exporter E; source Loopback0;\
        router eigrp N; af-interface Gi0/0;\
        interface f0/1; switchport access vlan 2; ip access 1 in; shutdown;\
        router rip; network 10.0.0.0;virtual-service mgmt";
    for text in [text.into(), text.replace("; ", ";")] {
        let parts = ["FastEthernet0/1; shutdown", "10.0.0.0/8", "~refused"];
        assert!(!check(&text, &parts).contains("warning"));
    }
    check_refused("pi access-list standard A", &[1], &["refused"]);
}

#[test]
fn what_the_router_says_in_a_session_is_not_read_as_commands() {
    check(
        "a(config)#int f0/0;*Mar  1 00:01:02.123: %LINK-3-UPDOWN: Interface Fa0/0, changed;\
         a(config-if)#do sh ip int br;Interface  IP-Address;FastEthernet0/0  unassigned;\
         a(config-if)#ip add 10.0.0.1 255.0.0.0;a#show route-map;route-map M, permit, sequence 10;\
         a#ping 10.0.0.2;Type escape sequence to abort.;a#sh run;router rip; network 10.0.0.0",
        &["ip address 10.0.0.1/8", "network 10.0.0.0/8", "~route-map"],
    );
}

#[test]
fn commands_with_no_prompt_are_read_even_after_a_show() {
    check(
        "a(config)#router rip;a(config-router)#do show ip route;Gateway of last resort;\
         distribute-list 1 in;a#show clock;noon;access-list 1 deny any",
        &["distribute-list 1 in", "access-list 1 seq"],
    );
}

#[test]
fn notes_may_space_their_prompts_and_have_comments() {
    check(
        "// the LAN;a (config)# int f0/0;a(config-if) # ip address 10.0.0.1 255.0.0.0 // inside;\
         key chain K;key 1;key-string //x;int f0/0;ip rip authentication key-chain K",
        &["ip address 10.0.0.1/8", "key-string //x"],
    );
}

/// Each router as its name and the numbers of its lines.
fn routers(text: &str) -> Vec<String> {
    let text = text.replace(';', "\n");
    let describe = |name: Option<&str>, own: String| {
        let lines = (1..).zip(own.lines()).filter(|(_, line)| !line.is_empty());
        let numbers = Vec::from_iter(lines.map(|(number, _)| number));
        format!("{} {numbers:?}", name.unwrap_or("?"))
    };
    let shares = ios_shares(&text).into_iter();
    Vec::from_iter(shares.map(|share| describe(share.name, share.text(&text))))
}

#[test]
fn the_routers_of_one_file_are_told_apart_by_hostname_or_prompt() {
    let saved = "hostname a;router rip;end;hostname b;int f0/0;shut;hostname a;int f0/1";
    assert_eq!(routers(saved), ["a [1, 2, 3, 7, 8]", "b [4, 5, 6]"]);
    assert!(check(saved, &[]).contains("f:4: warning: another router starts here"));
    assert_eq!(
        routers(
            "Router(config)#host a;a(config)#int f0/0;Router(config)#ipv6 unicast-routing;\
             Router(config)#host b;b(config)#int f0/0;a(config)#router rip"
        ),
        ["a [1, 2, 6]", "b [3, 4, 5]"]
    );
}

#[test]
fn a_router_that_is_renamed_is_still_one() {
    for text in [
        "hostname a;hostname b;int f0/0",
        "hostname a;int f0/0;hostname b",
        "Router(config)#int f0/0;Router(config)#host a;a(config)#router rip",
        "a(config)#int f0/0;a(config)#host b;b(config)#router rip",
        "hostname a;int f0/0;banner motd ^;hostname b;^;router rip",
    ] {
        assert_eq!(routers(text), [""; 0], "{text}");
    }
}

#[test]
fn the_interfaces_of_vrfs_are_named_in_one_warning() {
    let text = "int f0/0;ip vrf forwarding A;int f0/1;vrf forwarding B;int f0/2;shut";
    let warnings = check(text, &["FastEthernet0/2", "~FastEthernet0/0"]);
    assert!(warnings.ends_with(
        "FastEthernet0/0 and 1 more are left out: each is in a VRF, and IOS's VRFs are not translated"
    ));
}

#[test]
fn the_headings_of_other_ipv6_protocols_are_ioss() {
    assert_eq!(Dialect::of("ipv6 router eigrp 1\n"), Dialect::Ios);
    assert_eq!(Dialect::of("ipv6 router ospf 1\n"), Dialect::Ios);
}
