//! The displays in today's FRR's form, which the installed one is too old to vouch for.

use serde_json::{Value, json};

use super::Vtysh;
use super::tests::Console;
use crate::base::Links;

const A: &str = "2001:db8:a::/48";
const CONFIG: &str = "ip route 192.0.2.0/24 10.0.1.2 tag 7\nip route 192.0.2.0/24 10.0.2.2 tag 7\n\
    ip route 192.168.0.0/16 blackhole\nip route 198.51.100.0/24 192.0.2.1\nip route 1.0.0.0/8 9.9.9.9\n\
    router rip\n network eth1\n redistribute static\n distribute-list L out eth1\n\
    router ripng\n network eth1\n network eth2\n\
    access-list L permit any\ninterface eth1\n description uplink\n ip rip send version 1 2\n\
    key chain K\n key 1\n  key-string hunter2\n  send-lifetime 00:00:00 Jan 01 2030 infinite\n";

/// The first session is vtysh, and the second ripsh.
fn console() -> Console {
    let mut console = Console::new(CONFIG);
    console.sessions[0].become_vtysh(Vtysh::default());
    console.wait(0);
    console.wait(2);
    console.offer(1, A, 1);
    console.offer(2, A, 2);
    console.wait(3);
    console
}

fn own(console: &mut Console, line: &str) -> String {
    console.try_as(1, line).unwrap()
}

fn parsed(text: &str) -> Value {
    serde_json::from_str(text).unwrap()
}

fn after<'a>(text: &'a str, heading: &str) -> &'a str {
    text.split_once(heading).expect(text).1
}

#[test]
fn the_routing_table_is_zebras() {
    let mut console = console();
    let table = console.run("show ip route");
    assert!(table.starts_with("Codes: K - kernel route, C - connected, L - local, S - static,\n"));
    assert_eq!(
        after(&table, "\n\nIPv4 unicast VRF default:\n"),
        "C>* 10.0.1.0/24 is directly connected, eth1, weight 1, 00:00:05
L>* 10.0.1.1/32 is directly connected, eth1, weight 1, 00:00:05
C>* 10.0.2.0/24 is directly connected, eth2, weight 1, 00:00:05
L>* 10.0.2.1/32 is directly connected, eth2, weight 1, 00:00:05
C>* 10.0.3.0/24 is directly connected, eth3, weight 1, 00:00:05
L>* 10.0.3.1/32 is directly connected, eth3, weight 1, 00:00:05
S>* 192.0.2.0/24 [1/0] via 10.0.1.2, eth1, weight 1, 00:00:05
  *                    via 10.0.2.2, eth2, weight 1, 00:00:05
S>* 192.168.0.0/16 [1/0] unreachable (blackhole), weight 1, 00:00:05
S>  198.51.100.0/24 [1/0] via 192.0.2.1 (recursive), weight 1, 00:00:05
  *                         via 10.0.1.2, eth1, weight 1, 00:00:05
  *                         via 10.0.2.2, eth2, weight 1, 00:00:05
"
    );
    assert_eq!(
        console.run("show ipv6 route 2001:db8:a::1"),
        "Routing entry for 2001:db8:a::/48\n  Known via \"ripng\", distance 120, metric 2, best\n  \
         Last update 00:00:03 ago\n  Flags: Selected \n  Status: Installed \n  \
         * fe80::1:2, via eth1, weight 1\n\n"
    );
    let route = &parsed(&console.run("show ipv6 route ripng json"))[A][0];
    assert_eq!(route["internalNextHopFibInstalledNum"], 1);
    assert_eq!(route["nexthops"][0]["active"], true);
}

#[test]
fn both_names_narrow_the_routing_table_alike() {
    let mut console = console();
    console.run("conf t;ip route 192.168.0.0/16 eth1 200;end");
    for (words, wanted) in [
        ("route tag 7", vec!["192.0.2.0/24"]),
        ("route supernets-only", vec!["192.168.0.0/16"; 2]),
        ("fib supernets-only static", vec!["192.168.0.0/16"]),
        ("fib 10.0.1.0/24 longer-prefixes local", vec!["10.0.1.1/32"]),
        ("route tag 8", vec![]),
    ] {
        let line = format!("show ip {words} json");
        let theirs = parsed(&console.run(&line));
        let theirs = theirs.as_object().unwrap().values();
        let ours = parsed(&own(&mut console, &line));
        for routes in [theirs.collect(), vec![&ours["routes"]]] {
            let routes = routes.into_iter().flat_map(|it| it.as_array().unwrap());
            let prefixes = routes.map(|route| route["prefix"].as_str().unwrap());
            assert_eq!(Vec::from_iter(prefixes), wanted, "{words}");
        }
    }
    let summary = parsed(&own(&mut console, "show ip route summary json"));
    let statics = json!({"protocol": "static", "routes": 5, "installed": 3});
    assert_eq!(summary["sources"][1], statics);
    let summary = console.run("show ip route summary");
    assert!(
        summary.contains("\nlocal                3                    3                    \n")
    );
}

#[test]
fn the_protocols_tables_have_no_rows_of_ours() {
    let mut console = console();
    let line = format!("show ipv6 ripng {A}");
    assert!(own(&mut console, &line).contains("backup via"));
    assert_eq!(
        after(&console.run(&line), "Metric Tag Time\n"),
        "R(n) 2001:db8:a::/48 \n                  fe80::1:2                   eth1       2    0  02:57\n"
    );
    let table = console.run("show ip rip");
    assert!(table.contains("\n       f - OpenFabric, t - Table-Direct\nSub-codes:\n"));
    assert!(
        table.contains("\nS(r) 192.168.0.0/16     blackhole             1 self              0\n")
    );
    let status = console.run("show ip rip status");
    assert!(status.contains("    eth1 filtered by L\n  Incoming update filter list for all interface is not set\n    eth1 filtered by nothing\n"));
    assert!(status.contains("\n    eth1             1 2   1 2    \n"));
}

#[test]
fn an_interface_counts_its_ups_and_downs() {
    let mut console = console();
    let up = console.router.links().clone();
    let mut down: Links = up.clone();
    let index = up.named("eth1").unwrap().index;
    down.get_mut(&index).unwrap().carrier = false;
    for links in [&down, &up, &down] {
        console.router.engines.handle_links(links);
    }
    let text = console.run("show interface eth1");
    let start = "Interface eth1 is up, line protocol is down\n  \
        Link ups:       1    last: 1970/01/01 00:00:00.00\n  \
        Link downs:     2    last: 1970/01/01 00:00:00.00\n  \
        Total Carrier Changes: 0\n  vrf: default\n  Description: uplink\n";
    assert!(text.starts_with(start), "{text}");
    let line = "show interface description";
    assert!(
        console
            .run(line)
            .contains("\neth1            up      down      uplink\n")
    );
    assert!(own(&mut console, line).contains("no-carrier  uplink\n"));
}

#[test]
fn asking_for_what_is_absent_fails_only_for_ripsh() {
    let mut console = console();
    console.run("conf t;no router rip;end");
    for (line, answer) in [
        ("show ip rip", "% RIP instance not found\n"),
        ("show ip rip status", "% RIP instance not found\n"),
        ("show ip rip neighbors json", "{}\n"),
        ("clear ip rip", ""),
        ("show ip route 8.0.0.0/8", "% Network not in table\n"),
        ("show ip route 8.8.8.8 json", "{}\n"),
        ("show ip fib 8.8.8.8", "% Network not in FIB\n"),
        ("show interface eth9", "% Can't find interface eth9\n"),
        ("show interface eth9 json", "{}\n"),
        (
            "show ip prefix-list P",
            "% Can't find specified prefix-list\n",
        ),
        (
            "clear ip prefix-list P",
            "% Can't find specified prefix-list\n",
        ),
        ("show ip access-list X", "ZEBRA:\nRIP:\nRIPNG:\n"),
        ("show key chain X", "% There is no key chain X\n"),
    ] {
        assert_eq!(console.run(line), answer, "{line}");
        assert!(console.try_as(1, line).is_err(), "{line}");
    }
}

#[test]
fn each_daemon_has_its_part_of_the_configuration() {
    let mut console = console();
    let ripd = console.run("show running-config ripd no-header");
    assert!(ripd.starts_with("hostname r1\n!\nkey chain K\n"), "{ripd}");
    assert!(ripd.contains(" ip rip send version 1 2\n") && ripd.contains("access-list L"));
    assert!(!ripd.contains("ripng") && !ripd.contains("ip route"));
    let staticd = own(&mut console, "show running-config staticd");
    let mut lines = staticd
        .lines()
        .filter(|line| !["!", "end", "hostname r1"].contains(line));
    assert!(lines.clone().count() == 5 && lines.all(|line| line.starts_with("ip route ")));
    let zebra = own(&mut console, "write terminal zebra no-header");
    assert!(
        zebra.contains("interface eth1\n description uplink\nexit\n") && !zebra.contains(" rip")
    );
    let whole = own(&mut console, "show running-config");
    let header = "Building configuration...\n\nCurrent configuration:\n";
    assert_eq!(
        console.run("show running-config"),
        header.to_owned() + &whole
    );
}

#[test]
fn a_key_chain_shows_what_is_valid_and_no_secret() {
    let mut console = console();
    let text = own(&mut console, "show key chain K");
    assert!(text.contains("accept  valid      always"), "{text}");
    assert!(text.contains("send    not valid  00:00:00 Jan 01 2030 infinite"));
    assert!(!(text + &own(&mut console, "show key chain json")).contains("hunter2"));
}

#[test]
fn a_route_map_counts_every_route_that_it_is_asked_about() {
    let mut console = console();
    console.run("conf t;route-map M permit 10;match tag 9;router ripng;route-map M in eth3;network eth3;end");
    console.run("clear route-map counters");
    console.offer(3, A, 1);
    let map = &parsed(&console.run("show route-map M json"))["RIPNG"]["M"];
    assert_eq!(map["invoked"], 1);
    assert_eq!(map["rules"][0]["invoked"], 0);
    assert_eq!(map["rules"][0]["matchClauses"], json!(["tag 9"]));
}

#[test]
fn a_route_map_is_unused_unless_something_leads_to_it() {
    let mut console = console();
    console.run(
        "conf t;route-map A permit 1;call B;route-map B permit 1;route-map C permit 1;\
         route-map D permit 1;ip protocol rip route-map D;router rip;route-map A in eth1;end",
    );
    let ours = own(&mut console, "show route-map-unused");
    assert_eq!(ours, "route-map C permit 1: 0 hits\n");
    let theirs = parsed(&console.run("show route-map-unused json"));
    for (daemon, unused) in [("ZEBRA", "ABC"), ("RIP", "CD"), ("RIPNG", "ABCD")] {
        let names = theirs[daemon].as_object().unwrap().keys();
        assert_eq!(String::from_iter(names.cloned()), unused);
    }
}

#[test]
fn a_daemon_that_is_not_here_has_no_configuration() {
    let mut console = console();
    assert_eq!(console.run("show running-config bgpd no-header"), "end\n");
    assert_eq!(console.run("show memory ripd"), console.run("show memory"));
}

#[test]
fn nothing_is_paged_until_that_is_asked_for() {
    let mut console = console();
    assert_eq!(console.sessions[0].page_length, Some(0));
    console.run("terminal paginate");
    assert_eq!(console.sessions[0].page_length, None);
}
