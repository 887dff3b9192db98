//! Other people's labs, hosts and LANs, faults, and the displays of a whole network. Each runs both
//! in namespaces, where the host allows them, and in memory.

use std::fs;
use std::path::Path;
use std::process::Command;

use serde_json::Value;

use crate::needs;
use crate::support::{RIPSH, Ran, run};

const CAMPUS: &str = "doc/labs/campus.lab";

fn lab(arguments: &[&str], script: &str) -> Ran {
    let mut command = Command::new(RIPSH);
    command.arg("lab").args(arguments).arg("--keep-going");
    run(
        command.current_dir(env!("CARGO_MANIFEST_DIR")),
        script.as_bytes(),
    )
}

fn both_ways(topology: &str, script: &str) -> [Ran; 2] {
    std::thread::scope(|scope| {
        let real = scope.spawn(|| lab(&[topology], script));
        let simulated = lab(&[topology, "--in-memory"], script);
        [real.join().unwrap(), simulated]
    })
}

fn documents(ran: &Ran) -> Vec<Value> {
    let stream = serde_json::Deserializer::from_str(&ran.out).into_iter();
    stream
        .map(|each| each.unwrap_or_else(|_| panic!("{ran:?}")))
        .collect()
}

/// With each run of spaces as one.
fn squeezed(text: &str) -> String {
    let lines = text
        .lines()
        .map(|line| Vec::from_iter(line.split_whitespace()).join(" "));
    Vec::from_iter(lines).join("\n")
}

#[track_caller]
fn assert_says(text: &str, parts: &[&str]) {
    let text = squeezed(text);
    let mut rest = text.as_str();
    for part in parts {
        rest = (rest.split_once(part).map(|(_, after)| after))
            .unwrap_or_else(|| panic!("{part}\nis not in\n{text}"));
    }
}

fn write(folder: &Path, files: &[(&str, &str)]) {
    for (name, text) in files {
        let path = folder.join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }
}

/// `routes` are "NODE PREFIX METRIC" and `pings` are "NODE ADDRESS", as FRR 8.4.4 has them. They
/// must hold at the first prompt. Returns the warnings.
fn check_sample(name: &str, routes: &[&str], pings: &[&str]) -> String {
    let mut script = String::new();
    let mut expected = Vec::new();
    for route in routes {
        let [node, prefix, metric] = Vec::from_iter(route.split(' '))[..] else {
            panic!("{route}");
        };
        let protocol = if prefix.contains(':') {
            "ipv6 ripng"
        } else {
            "ip rip"
        };
        script += &format!("connect {node}\nshow {protocol} {prefix} json\n");
        expected.push(format!("\"metric\":{metric},"));
    }
    for (node, address) in pings.iter().filter_map(|ping| ping.split_once(' ')) {
        script += &format!("connect {node}\nping {address} count 2\n");
        expected.push(format!("Reply from {address}"));
    }
    let [real, simulated] = both_ways(&format!("tests/fixtures/labs/{name}"), &script);
    for ran in [&real, &simulated] {
        assert_eq!(ran.code, 0, "{ran:?}");
        assert_says(
            &ran.out,
            &Vec::from_iter(expected.iter().map(String::as_str)),
        );
    }
    simulated.err
}

#[test]
fn a_kathara_lab_runs_unchanged() {
    let routes = [
        "north 10.44.0.0/24 2",
        "north 10.43.0.0/24 3",
        "north 2001:db8:43::/64 3",
        "far 10.41.0.0/24 3",
        "far 10.48.0.0/16 3",
        "far 2001:db8:41::/64 3",
    ];
    let pings = [
        "desk 10.43.0.20",
        "desk 2001:db8:43::20",
        "plotter 10.48.7.7",
    ];
    assert_eq!(
        check_sample("kathara", &routes, &pings),
        "warning: RIP runs on west, though nothing in the lab starts it there\n\
         warning: left out: a web server and logs\n"
    );
}

#[test]
fn a_netkit_lab_runs_unchanged() {
    let routes = [
        "gate 10.60.4.0/22 3",
        "gate 2001:db8:62::/64 2",
        "mill 2001:db8:0:61::/64 2",
        "barn 192.0.2.0/24 3",
    ];
    let pings = ["porter 10.60.6.20", "cart 192.0.2.20", "owl 10.60.4.1"];
    assert_says(
        &check_sample("netkit", &routes, &pings),
        &[
            "gate.startup:7: ",
            "crate.startup:1: ",
            "RIP runs on barn,",
            "gives crate an address",
            "a tap",
        ],
    );
    let backup = lab(
        &["tests/fixtures/labs/netkit/lab.conf"],
        "show ip rip\nconnect mill\nshow ip rip",
    );
    assert!(!backup.ok().contains("10.66."));
}

#[test]
fn netkit_gives_every_machine_the_shared_files() {
    check_sample("netkit-shared", &["ash 10.65.4.0/24 3"], &["ash 10.65.4.3"]);
}

#[test]
fn a_containerlab_file_or_its_folder_runs_unchanged() {
    let routes = [
        "pier 10.52.0.0/24 2",
        "pier 10.59.0.4/32 3",
        "pier 2001:db8:59::4/128 3",
        "reef 10.52.0.0/24 3",
    ];
    let pings = ["skiff 10.59.0.4", "reef 2001:db8:59::1"];
    assert_eq!(
        check_sample("containerlab/harbour.clab.yml", &routes, &pings),
        ""
    );
    assert_eq!(check_sample("containerlab", &routes, &[]), "");
}

#[test]
fn both_ways_of_running_agree_on_who_reaches_whom() {
    for name in ["kathara", "netkit", "netkit-shared", "containerlab"] {
        let topology = format!("tests/fixtures/labs/{name}");
        let [mut real, mut simulated] =
            both_ways(&topology, "show topology json\nping all json").map(|ran| documents(&ran));
        for each in [&mut real, &mut simulated] {
            each[0]["kernel"].take();
        }
        assert_eq!(real, simulated, "{name}");
    }
}

#[test]
fn a_host_has_a_prompt() {
    let script = "connect ada\nshow ip route\nshow interface brief\ntraceroute 192.0.2.1\nping all";
    for ran in both_ways(CAMPUS, script) {
        assert_says(
            &ran.ok(),
            &[
                "0.0.0.0/0",
                "172.16.8.10/24",
                "1 172.16.8.1 ",
                "2 172.16.0.1 ",
                "3 192.0.2.1 ",
                "Every node reaches",
            ],
        );
    }
}

#[test]
fn a_startup_route_is_the_kernels_and_returns_with_its_link() {
    let folder = tempfile::tempdir().unwrap();
    let files = [
        ("lab.conf", "a[0]=x\nb[0]=x\nb[1]=y\n"),
        ("a.startup", "ifconfig eth0 10.0.0.1/24"),
        (
            "b.startup",
            "ifconfig eth0 10.0.0.2/24\nifconfig eth1 10.0.1.2/24\nroute add -net 10.9.0.0/16 gw 10.0.1.9",
        ),
        (
            "shared/etc/frr/frr.conf",
            "router rip\n network eth0\n redistribute kernel\n",
        ),
    ];
    write(folder.path(), &files);
    let count = "show ip route rip | count 10.9.0.0";
    let script = format!("{count}\nlink b eth1 down\nwait\n{count}\nlink y b up\nwait\n{count}");
    for ran in both_ways(folder.path().to_str().unwrap(), &script) {
        assert_eq!(ran.ok(), "1\n0\n1\n");
    }
}

#[test]
fn a_lab_executes_nothing_writes_nothing_and_reads_nothing_outside_itself() {
    let outside = tempfile::tempdir().unwrap();
    let folder = outside.path().join("lab");
    let path = |name: &str| outside.path().join(name).display().to_string();
    let script = format!(
        "touch {0}\necho x > {0}\nifconfig eth0 $(touch {0})",
        path("made")
    );
    let config = format!("log file {}\nrouter rip\n network eth0\n", path("made"));
    let files = [
        ("lab.conf", "a[0]=x\nb[0]=x\nc[0]=x"),
        ("a.startup", &script),
        ("a/etc/frr/frr.conf", &config),
        ("b/etc/frr/daemons", ""),
        (
            "../private.conf",
            "hostname b\nip prefix-list SESAME permit any\n",
        ),
        ("../our.lab", "router a lab/a/etc/frr/frr.conf"),
    ];
    write(&folder, &files);
    std::os::unix::fs::symlink(path("private.conf"), folder.join("b/etc/frr/frr.conf")).unwrap();
    nix::unistd::mkfifo(&folder.join("c.startup"), nix::sys::stat::Mode::S_IRWXU).unwrap();
    let ran = lab(
        &[&path("lab")],
        "configure\nlog stdout\nend\nwrite\nconnect b\nshow running-config",
    );
    assert_says(
        &ran.err,
        &["is outside the lab's folder", "is not a regular file"],
    );
    assert!(!ran.ok().contains("SESAME"));
    // The line stays in the config.
    assert!(
        lab(&[&path("our.lab")], "show running-config")
            .ok()
            .contains("log file")
    );
    assert!(!Path::new(&path("made")).exists());
}

#[test]
fn a_topology_in_a_home_directory_reads_shared_configs_and_no_secrets() {
    let home = tempfile::tempdir().unwrap();
    let topology = "topology:\n nodes:\n  a: {binds: [../common/frr.conf:/etc/frr/frr.conf]}\n  \
                    b: {binds: [../.config/key:/etc/frr/frr.conf]}\n  \
                    c: {binds: [..:/home], exec: [sh /home/lab/c.sh]}";
    let files = [
        ("lab/t.yml", topology),
        ("lab/c.sh", ". /home/env\nvtysh -c \"password $KEY\""),
        ("common/frr.conf", "ip prefix-list COMMON permit any"),
        (".config/key", "password SESAME"),
        ("env", "KEY=SESAME"),
    ];
    write(home.path(), &files);
    let script = "connect a\nshow running-config\nconnect b\nshow running-config\nconnect c\nshow running-config";
    let ran = lab(&[home.path().join("lab").to_str().unwrap()], script);
    assert_says(&ran.err, &["in a hidden folder", "c.sh:2: "]);
    assert!(
        ran.out.contains("COMMON") && !format!("{ran:?}").contains("SESAME"),
        "{ran:?}"
    );
}

#[test]
fn the_first_address_of_an_ipv6_subnet_belongs_to_its_routers() {
    let folder = tempfile::tempdir().unwrap();
    let text = "link a=2001:db8:f::/64 b=2001:db8:f::2/64\nlink b c";
    write(folder.path(), &[("our.lab", text)]);
    for ran in both_ways(folder.path().to_str().unwrap(), "ping all ipv6") {
        let reason = "b takes it as its subnet-router anycast address";
        assert_says(&ran.out, &[&format!("c a 2001:db8:f:: {reason}")]);
    }
}

#[test]
fn the_linux_commands_of_a_handout_are_answered_with_ours() {
    let habits = [
        ("ip a", "show interface brief"),
        ("ifconfig eth0 down", "'shutdown'"),
        ("route -n", "show ip route"),
        (
            "ip route add default via 10.1.2.2",
            "ip route PREFIX GATEWAY",
        ),
        ("ping -c 1 10.1.2.2", "ping ADDRESS count N"),
        ("/etc/init.d/zebra start", "run already"),
        ("ip route 10.0.0.0/8 10.1.2.2", "needs 'configure terminal'"),
    ];
    for (line, advice) in habits {
        let ran = lab(&["chain:1", "--in-memory", "-c", line], "");
        assert!(ran.code == 1 && ran.err.contains(advice), "{ran:?}");
    }
}

#[test]
fn one_display_follows_a_prefix_across_the_routers() {
    let script =
        "show topology 2001:db8:4::/64\nshow topology 2001:db8:4::1 json | count \"delivered\"";
    for ran in both_ways("doc/labs/failover.lab", script) {
        assert_says(
            &ran.ok(),
            &[
                "home 3 fast to-fast slow (5) delivered",
                "office 1 connected",
                "\n4",
            ],
        );
    }
}

#[test]
fn loops_and_black_holes_are_named() {
    let script = "configure\nip route 192.0.2.0/24 10.1.2.2\nip route 198.51.100.0/24 10.1.2.2\nend\n\
                  connect r2\nconfigure\nip route 192.0.2.0/24 10.2.3.3\nip route 10.4.0.0/24 10.2.3.3\nend\n\
                  connect r3\nconfigure\nip route 192.0.2.0/24 10.2.3.2\nip route 10.4.0.0/24 10.2.3.2\nend\nwait\n\
                  show topology 192.0.2.0/24\nshow topology 198.51.100.0/24\nping all ip";
    for ran in both_ways("chain:4", script) {
        assert_says(
            &ran.out,
            &[
                "r4 - - - - no route\nLoop: r2 > r3 > r2\nit also catches those from r1",
                "Black hole: r2 has no route\nit also catches those from r1",
                "r1 r4 10.4.0.1 loop: r2 > r3 > r2",
            ],
        );
        assert!(
            ran.code == 1 && ran.err.contains("3 of 12 pairs failed"),
            "{ran:?}"
        );
    }
}

#[test]
fn ping_all_names_a_missing_way_back_and_a_missing_address() {
    for ran in both_ways("tests/fixtures/labs/netkit", "ping all hosts ip") {
        assert_eq!(ran.code, 1);
        assert_says(
            &ran.out,
            &[
                "porter crate - crate has no address",
                "porter owl 10.60.0.5 +1 the reply to 192.0.2.20: owl has no route",
            ],
        );
    }
}

#[test]
fn a_lossy_link_keeps_its_carrier() {
    let script = "link r1 r2 loss 100\nshow topology\nshow interface brief | include to-r2\nshow topology 10.2.0.0/24\n\
                  ping all ip\nlink r1 r2 up\nping all";
    for ran in both_ways("chain:2", script) {
        assert_says(
            &ran.out,
            &[
                "r1 - r2 100% loss",
                "to-r2 up",
                "Black hole: r1 sends on to-r2, where every packet is lost",
                "r2 r1 10.1.0.1 +1 r2 sends on to-r1, where every packet is lost",
                "Every node reaches every other",
            ],
        );
    }
}

#[test]
fn a_link_can_lose_a_share_of_its_packets() {
    // In four tries, two pings in three get there and back. The chance that all of 120 do, or
    // none, is below one in 10^19.
    let folder = tempfile::tempdir().unwrap();
    let addresses = String::from_iter((1..=120).map(|n| format!("  ip address 10.2.{n}.1/32\n")));
    let text = format!(
        "link a b\nrouter b\n interface lo\n{addresses} router rip\n  network 10.0.0.0/8\n"
    );
    write(folder.path(), &[("our.lab", &text)]);
    let script = "ping all ip json\nlink a b loss 50\nping all ip json";
    for ran in both_ways(folder.path().to_str().unwrap(), script) {
        let [whole, lossy] = &documents(&ran)[..] else {
            panic!("{ran:?}");
        };
        let reached = |reach: &Value| reach["pairs"][0]["reached"].as_u64().unwrap();
        assert!((1..reached(whole)).contains(&reached(lossy)), "{ran:?}");
        assert_eq!(
            lossy["pairs"][0]["failed"][0]["reason"],
            "a sends on to-b, which loses packets"
        );
    }
}

#[test]
fn a_router_stops_without_a_word_and_starts_from_its_startup_config() {
    let script = "connect r2\nconfigure\nrouter rip\nroute 10.99.0.0/16\nend\nwrite\nconfigure\nrouter rip\nroute 10.98.0.0/16\nend\n\
                  stop r2\nconnect r1\nstop r2\nconnect r2\nwait\nshow topology 10.3.0.0/24\n\
                  start r2\nstart r2\nwait\nshow ip route rip | include 10.9\nping all";
    for ran in both_ways("chain:3", script) {
        assert_says(
            &ran.err,
            &[
                "The prompt is on r2",
                "r2 is stopped",
                "r2 is running already",
            ],
        );
        assert_says(
            &ran.out,
            &[
                "no route\nr2 - - - - stopped",
                "10.99.0.0/16",
                "Every node reaches",
            ],
        );
        assert!(!ran.out.contains("10.98."), "{ran:?}");
    }
}

#[test]
fn on_a_lan_nobody_notices_that_a_router_has_stopped() {
    let script = "link gate dorm down\nstop dorm\nwait\nshow topology 172.16.8.0/24";
    for ran in both_ways(CAMPUS, script) {
        assert_says(&ran.err, &["'link gate backbone down'"]);
        assert_says(
            &ran.out,
            &["Black hole: gate sends to dorm, which is stopped"],
        );
    }
}

#[test]
fn wait_lets_bfd_notice_that_a_router_on_a_lan_has_stopped() {
    let folder = tempfile::tempdir().unwrap();
    let config = "interface to-hall\n ip rip bfd\nrouter rip\n network 10.0.0.0/8\n";
    let text = "router a both.conf\nrouter b both.conf\nlan hall a b\n";
    write(folder.path(), &[("our.lab", text), ("both.conf", config)]);
    let count = "show ip route rip | count 10.2.0.0";
    let script = format!("{count}\nstop b\nwait\n{count}\nstart b\nwait\n{count}");
    for ran in both_ways(folder.path().to_str().unwrap(), &script) {
        assert_eq!(ran.ok(), "1\n0\n1\n");
    }
}

#[test]
fn pictures_show_nodes_addresses_metrics_and_arrows() {
    let folder = tempfile::tempdir().unwrap();
    let [picture, other] =
        ["a.svg", "b.svg"].map(|name| folder.path().join(name).display().to_string());
    fs::write(&other, "somebody's work").unwrap();
    let script = format!(
        "draw {picture}\ndraw {picture} 10.43.0.0/24\ndraw {other}\nshow topology 10.43.0.0/24 dot"
    );
    let ran = lab(&["tests/fixtures/labs/kathara"], &script);
    assert_says(
        &ran.out,
        &[
            "digraph",
            "metric 3, via east",
            "core",
            "\"north\" -> \"east\" [color",
        ],
    );
    assert_says(&ran.err, &["is not a picture that ripsh drew"]);
    let svg = fs::read_to_string(picture).unwrap();
    assert_says(
        &svg,
        &[
            "eth0 10.40.0.1/24",
            "metric 3, via east",
            "core",
            "<polygon",
        ],
    );
    assert!(
        svg == include_str!("../../doc/kathara.svg"),
        "the README's picture is out of date"
    );
}

#[test]
fn a_lab_that_the_hosts_limits_would_break_runs_in_memory_or_not_at_all() {
    needs!("prlimit");
    let limited = |files: &str| {
        let mut command = Command::new("prlimit");
        command.args([&format!("--nofile={files}"), RIPSH, "lab", "star:20"]);
        run(&mut command, b"ping 10.20.0.1 count 1")
    };
    let ran = limited("400");
    assert_says(&ran.err, &["open files", "in-memory links"]);
    ran.ok();
    assert_says(&limited("100").err, &["too large for this host"]);
}

#[test]
fn routers_beyond_the_first_250_have_addresses_that_work() {
    let folder = tempfile::tempdir().unwrap();
    let idle = String::from_iter((1..=250).map(|n| format!("host h{n}\n")));
    write(
        folder.path(),
        &[("our.lab", &(idle + "link a b\nlink b c\n"))],
    );
    let ran = lab(
        &[folder.path().to_str().unwrap(), "--in-memory"],
        "ping 10.251.2.1 count 1\nping 2001:db8:253::1 count 1",
    );
    assert_eq!(ran.ok().matches("1 received").count(), 2);
}

#[test]
fn wait_covers_a_router_that_hears_its_neighbor_and_cannot_ask_it() {
    let folder = tempfile::tempdir().unwrap();
    // `old` is not answered, since it asks in version 1, and `quiet` does not ask.
    let text = "router old\n  router rip\n   version 1 receive-both\n   network 10.0.0.0/8\n\
        router quiet\n  router rip\n   network 10.0.0.0/8\n   passive-interface default\n\
        router new\n  router rip\n   version 2\n   network 10.0.0.0/8\n\
        lan a old new\nlan b quiet new\nlan c quiet\nlan d quiet\nlan e old\nlan f old\n";
    write(folder.path(), &[("one-way.lab", text)]);
    let look = "connect old\nshow ip route rip\nconnect quiet\nshow ip route rip\nconnect new\n";
    let restart = "stop old\nstop quiet\nstart old\nstart quiet\nwait\n";
    let path = folder.path().join("one-way.lab");
    for ran in both_ways(path.to_str().unwrap(), &[look, restart, look].concat()) {
        assert_says(&ran.out, &["R>* 10.3.0.0/24 [120/2]"; 4]);
    }
}
