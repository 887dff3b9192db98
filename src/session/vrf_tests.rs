//! Commands on a router whose three VRFs have the same addresses.

use serde_json::Value;

use super::{Action, Router, Session, User};
use crate::base::{Family, Time};
use crate::config::store::Store;
use crate::config::{Config, load};
use crate::instance::tests::{links, offer};

const P: &str = "2001:db8:f00::/48";
const ONLY_RED: &str = "2001:db8:ed::/48";

struct Console {
    router: Router,
    session: Session,
}

impl Console {
    /// RIPng runs in red and in the default VRF, and each has learned `P`.
    fn new() -> Console {
        let mut router = Router::new(Store::Memory(String::new()), 0);
        router.engines.handle_links(&links());
        let text = "router ripng\n network eth*\nrouter ripng vrf red\n network eth1\n network eth2\n\
                    router rip vrf green\ninterface eth3\n ipv6 ripng metric 2\n\
                    ipv6 route ::/0 eth1\nipv6 route ::/0 blackhole table 7";
        let config = load(Config::default(), "", text).accept().unwrap().config;
        router.start(config, Vec::new(), "test", "start-up");
        let user = User {
            name: "ann".into(),
            trusted: false,
        };
        let session = Session::new(user);
        let mut console = Console { router, session };
        console.turn();
        for (interface, prefix) in [(1, P), (1, ONLY_RED), (3, P)] {
            offer(&mut console.router.engines, interface, prefix, 1);
        }
        console.turn();
        console
    }

    fn turn(&mut self) {
        let now = Time(self.router.now.0 + 10);
        self.router.set_time(now, Default::default());
        for instance in self.router.engines.iter_mut() {
            instance.handle_timeout();
            while instance.poll_route_change().is_some() {}
        }
    }

    fn action(&mut self, line: &str) -> Result<Action, String> {
        let outcome = self.session.execute(&mut self.router, line);
        outcome.map_err(|error| error.to_string())
    }

    /// What it prints, or its error.
    fn run(&mut self, line: &str) -> String {
        let printed = match self.action(line) {
            Ok(Action::Show(output)) => output.collect(&self.router.engines),
            Ok(_) => String::new(),
            Err(error) => format!("% {error}"),
        };
        self.turn();
        printed
    }

    fn json(&mut self, line: &str) -> Value {
        let text = self.run(&format!("{line} json"));
        serde_json::from_str(&text).expect(&text)
    }

    fn learned(&mut self) -> [u64; 2] {
        let all = self.json("show ipv6 ripng vrf all statistics");
        ["default", "red"].map(|vrf| all[vrf]["learnedRoutes"].as_u64().unwrap())
    }
}

#[test]
fn every_display_shows_one_vrf_or_each_under_its_name() {
    let mut console = Console::new();
    let explain = format!("explain {P}");
    for (start, rest) in [
        ("ipv6 ripng", ""),
        ("ipv6 ripng", P),
        ("ipv6 ripng", "status"),
        ("ipv6 ripng", "interface"),
        ("ipv6 ripng", "neighbors"),
        ("ipv6 ripng", "history"),
        ("ipv6 ripng", &explain),
        ("ipv6 route", "ripng"),
        ("interface", "brief"),
    ] {
        let line = |vrf: &str| format!("show {start} vrf {vrf} {rest}");
        let red = console.run(&line("red"));
        assert!(red.contains("eth1") && !red.contains("eth3"), "{red}");
        let default = console.run(&line("default"));
        assert!(
            default.contains("eth3") && !default.contains("eth1"),
            "{default}"
        );
        let all = console.run(&line("all"));
        assert!(
            all.starts_with(&format!("VRF default:\n{default}\n")),
            "{all}"
        );
        assert!(all.ends_with(&format!("\nVRF red:\n{red}")), "{all}");
        assert_eq!(
            console.json(&line("all"))["red"],
            console.json(&line("red"))
        );
        assert_eq!(console.run(&line("pink")), "% VRF pink not found");
        if start != "interface" {
            assert_eq!(console.run(&format!("show {start} {rest}")), default);
        }
    }
}

#[test]
fn a_display_says_in_which_vrf_to_look() {
    let mut console = Console::new();
    let only_red = format!("show ipv6 ripng vrf all {ONLY_RED}");
    for (line, part) in [
        (&*only_red, "VRF red:"),
        ("show ipv6 ripng vrf all ::1", "% Network not in table"),
        (
            "show ipv6 ripng vrf blue",
            "'router ripng vrf blue' starts it",
        ),
        ("show ip rip vrf all", "% RIP is not running"),
        ("show ipv6 ripng interface eth1", "eth1 is running"),
        ("show ipv6 ripng interface eth1 received-routes", ONLY_RED),
        (
            "show ipv6 ripng vrf red interface eth3",
            "% eth3 is in VRF default",
        ),
        (
            "show ipv6 ripng vrf red interface",
            "not running: it is in VRF blue",
        ),
        ("show ipv6 route static", "inactive: eth1 is in VRF red"),
        ("show interface eth2", "vrf: blue"),
        ("show interface eth2 vrf red", "% eth2 is in VRF blue"),
        ("show ipv6 route table 7", "S>* ::/0"),
        ("show ipv6 route table 10", ONLY_RED),
        ("show ipv6 route table all static", "\nTable 7:\n"),
        ("show ipv6 route summary table 7", "static"),
        ("show tech-support", "show ipv6 ripng vrf red neighbors"),
    ] {
        let text = console.run(line);
        assert!(text.contains(part), "{line}: {text}");
    }
    assert!(!console.run(&only_red).contains("VRF default"));
}

#[test]
fn show_vrf_lists_the_kernels_and_the_configured() {
    let mut console = Console::new();
    assert_eq!(
        console.run("show vrf"),
        "VRF      Table  Status   Protocols  Learned  Interfaces\n\
         default  254    up       ripng      1        eth3\n\
         blue     20     up       -          0        eth2\n\
         green    -      missing  rip        0        -\n\
         red      10     up       ripng      2        eth1\n"
    );
    assert_eq!(console.json("show vrf red")["vrfs"][0]["index"], 101);
    assert_eq!(console.run("show vrf pink"), "% VRF pink not found");
}

#[test]
fn clear_takes_the_vrf_that_it_names_or_else_all() {
    let mut console = Console::new();
    assert_eq!(console.learned(), [1, 2]);
    assert_eq!(console.run("clear ipv6 ripng vrf default"), "");
    assert_eq!(console.learned(), [0, 2]);
    assert!(
        console
            .run("clear ipv6 ripng vrf blue")
            .contains("not running")
    );
    assert_eq!(console.run("clear ipv6 ripng"), "");
    assert_eq!(console.learned(), [0, 0]);

    console.run("clear ipv6 ripng vrf red statistics");
    let all = console.json("show ipv6 ripng vrf all statistics");
    assert_eq!(
        ["default", "red"].map(|it| &all[it]["packetsReceived"]),
        [1, 0]
    );
}

#[test]
fn a_probe_is_bound_to_its_vrf() {
    let mut console = Console::new();
    let mut devices = |line: &str| match console.action(line)? {
        Action::Ping { probes, .. } | Action::Traceroute(probes) => {
            Ok(Vec::from_iter(probes.iter().map(|it| it.probe.interface)))
        }
        _ => Err(line.to_owned()),
    };
    assert_eq!(devices("ping 192.0.2.1"), Ok(vec![0]));
    assert_eq!(devices("ping vrf red 192.0.2.1"), Ok(vec![101]));
    assert_eq!(devices("traceroute 192.0.2.1 vrf blue"), Ok(vec![102]));
    assert_eq!(devices("ping vrf all 192.0.2.1"), Ok(vec![0, 102, 101]));
    assert_eq!(devices("ping fe80::2 vrf red interface eth1"), Ok(vec![1]));
    assert!(devices("ping fe80::2 vrf red").is_err());
    assert!(devices("ping fe80::2 vrf red interface eth2").is_err());
}

#[test]
fn traces_are_for_every_vrf_and_metrics_name_all_but_the_default() {
    let mut console = Console::new();
    console.run("debug ripng events");
    let mut instances = console.router.engines.of_family(Family::V6);
    assert!(instances.all(|it| it.rip().debugging().events));
    drop(instances);
    assert_eq!(console.run("show debugging").matches("is on").count(), 1);
    let metrics = console.router.metrics();
    assert!(metrics.contains("ripsh_routes{protocol=\"ripng\"} 1\n"));
    assert!(metrics.contains("ripsh_routes{protocol=\"ripng\",vrf=\"red\"} 2\n"));
}

#[test]
fn a_source_address_must_be_in_the_vrf_whose_routes_it_is_for() {
    let mut console = Console::new();
    let mut links = links();
    links.get_mut(&1).unwrap().addresses = Default::default();
    console.router.engines.handle_links(&links);
    let lines = "configure;route-map S permit 10;set src 2001:db8:1::1;exit;\
        ipv6 protocol any route-map S;vrf red;ipv6 protocol any route-map S";
    for line in lines.split(';') {
        console.run(line);
    }
    console.session.check_names(&console.router);
    assert_eq!(
        console.session.warnings,
        ["'set src 2001:db8:1::1' waits for an interface in VRF red to have that address"]
    );
}

#[test]
fn an_interface_stanza_warns_that_it_moves_nothing() {
    let mut console = Console::new();
    for line in [
        "configure",
        "interface eth1 vrf red",
        "interface eth2 vrf red",
    ] {
        console.run(line);
    }
    assert_eq!(
        console.session.warnings,
        ["eth2 stays in VRF blue: 'ip link set eth2 master red' moves it"]
    );
}

#[test]
fn a_display_ends_when_its_vrf_goes() {
    let mut console = Console::new();
    let Ok(Action::Show(output)) = console.action("show ipv6 route vrf red json") else {
        panic!("no display");
    };
    let mut links = links();
    links.get_mut(&101).unwrap().name = "pink".into();
    console.router.engines.handle_links(&links);
    assert_eq!(
        output.collect(&console.router.engines),
        "{\"routes\":[\n]}\n"
    );
}
