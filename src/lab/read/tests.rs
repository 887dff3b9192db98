//! The readers, on small labs in the forms that public ones use.

use super::detect::{Blueprint, open, open_in};
use crate::base::{Via, join};
use crate::lab::model::{Medium, Role};
use crate::testing::archive::Archive;

pub(super) struct Lab(Blueprint);

impl Lab {
    pub(super) fn read(first: &str, text: &str) -> Lab {
        Lab(open_in(&Archive::new(first, text)).unwrap_or_else(|error| panic!("{error}")))
    }

    /// One Kathara node, `r`, with two interfaces.
    pub(super) fn starting_with(script: &str) -> Lab {
        Lab::read(
            "lab.conf",
            &format!("r[0]=a\nr[1]=b\n=== r.startup\n{script}"),
        )
    }

    fn node(&self, name: &str) -> &crate::lab::model::Node {
        &self.0.network[self.0.network.node_named(name).unwrap()]
    }

    pub(super) fn config(&self, node: &str) -> String {
        self.node(node).config.render()
    }

    /// Without the link-local ones that every interface gets.
    pub(super) fn addresses(&self, node: &str) -> String {
        let links = self.node(node).config.links.iter();
        let all = links
            .flat_map(|(name, link)| link.addresses.iter().map(move |it| format!("{name} {it}")));
        join(
            all.filter(|line| !line.contains("fe80::") || line.contains("ff:fe")),
            ", ",
        )
    }

    pub(super) fn routes(&self, node: &str) -> String {
        let hop = |hop: &crate::base::Hop| {
            let name = &self.0.network.interface(hop.interface).unwrap().name;
            hop.gateway
                .map_or(name.clone(), |gateway| format!("{gateway} {name}"))
        };
        let routes = self.node(node).routes.iter().map(|route| {
            let via = match &route.via {
                Via::Hops(hops) => join(hops.iter().map(hop), " and "),
                other => format!("{other:?}"),
            };
            format!("{} {via} {}", route.prefix, route.priority)
        });
        join(routes, ", ")
    }

    fn segments(&self) -> String {
        let network = &self.0.network;
        let segments = network.segments().map(|segment| {
            let members = network.members(segment);
            let members = members.map(|each| format!("{}:{}", network[each.node].name, each.name));
            match &network[segment].medium {
                Medium::Link => join(members, "--"),
                Medium::Lan(name) => format!("{name}({})", join(members, " ")),
            }
        });
        join(segments, ", ")
    }

    pub(super) fn warnings(&self) -> String {
        self.0.warnings.join("\n")
    }
}

pub(super) fn refusal(first: &str, text: &str) -> String {
    let outcome = open_in(&Archive::new(first, text));
    outcome.err().expect(text).to_string()
}

#[test]
fn the_first_fifty_routers_keep_their_addresses_and_no_two_of_a_thousand_clash() {
    let lab = Lab(open("ring:1000", None).unwrap());
    assert_eq!(
        lab.addresses("r50"),
        "lo 10.50.0.1/24, lo 2001:db8:50::1/64, to-r49 10.49.50.50/24, to-r49 2001:db8:49:50::50/64, \
         to-r51 10.50.51.50/24, to-r51 2001:db8:50:51::50/64"
    );
    let network = &lab.0.network;
    let links = network
        .nodes()
        .flat_map(|node| network[node].config.links.values());
    let mut subnets = Vec::from_iter(
        links
            .flat_map(|link| &link.addresses)
            .map(|it| it.address().subnet),
    );
    subnets.sort();
    subnets.dedup();
    // Loopbacks and links in two families, and fe80::/64.
    assert_eq!(subnets.len(), 4 * 1000 + 1);
    assert!(subnets.windows(2).all(|pair| !pair[0].covers(pair[1])));
}

#[test]
fn what_is_too_large_is_refused() {
    for (shape, limit) in [
        ("star:1001", "1 to 1000"),
        ("mesh:64", "1 to 63"),
        ("chain:99999999999", "1000"),
    ] {
        assert!(open(shape, None).err().unwrap().to_string().contains(limit));
    }
    let nodes = |line: fn(usize) -> String| String::from_iter((0..1001).map(line));
    let refusals = [
        refusal("our.lab", &nodes(|n| format!("host h{n}\n"))),
        refusal("lab.conf", &nodes(|n| format!("h{n}[0]=a\n"))),
        refusal(
            "a.yml",
            &format!("topology:\n nodes:\n{}", nodes(|n| format!("  h{n}:\n"))),
        ),
    ];
    assert!(
        refusals.iter().all(|why| why.contains("at most 1000")),
        "{refusals:?}"
    );
}

#[test]
fn our_own_files_have_hosts_lans_and_chosen_addresses() {
    let lab = Lab::read(
        "our.lab",
        "link a:up=192.0.2.1/30,2001:db8:f::1/64 b=192.0.2.2/30\nlan hall b c:eth0 pc\nhost pc\nlink b:x c:y\nlink b:z c:z",
    );
    assert_eq!(
        lab.segments(),
        "a:up--b:to-a, hall(b:to-hall c:eth0 pc:to-hall), b:x--c:y, b:z--c:z"
    );
    assert_eq!(lab.addresses("a"), "up 192.0.2.1/30, up 2001:db8:f::1/64");
    assert_eq!(
        lab.addresses("pc"),
        "to-hall 10.254.1.3/24, to-hall 2001:db8:0:1::3/64"
    );
    assert!(
        lab.addresses("c").ends_with(
            "y 10.2.3.3/24, y 2001:db8:2:3::3/64, z 10.0.0.2/30, z 2001:db8:0:1001::3/64"
        )
    );
    assert!(lab.config("a").contains("network 0.0.0.0/0"));
    let host = lab.config("pc");
    assert!(
        host.contains("ip route 0.0.0.0/0 10.254.1.1")
            && host.contains("ipv6 route ::/0 2001:db8:0:1::1")
    );
    assert!(
        !host.contains("router")
            && !host.contains("forwarding")
            && lab.node("pc").role == Role::Host
    );
}

#[test]
fn with_manual_addresses_the_configs_give_them_all() {
    let text = "link a pc\nhost pc\n interface to-a\n  ip address 10.0.0.2/24\nrouter a a.conf\naddresses manual\n\
                === a.conf\ninterface to-pc\n ip address 10.0.0.1/24";
    let lab = Lab::read("our.lab", text);
    assert_eq!(lab.addresses("a"), "to-pc 10.0.0.1/24");
    assert!(!lab.config("pc").contains("route"));
}

#[test]
fn a_bad_line_of_our_own_file_is_named() {
    for (text, why) in [
        ("link a b=10.0.0.1", ":1: '10.0.0.1' is not an address with"),
        (
            "link a:e b:e\nlink a:e c",
            ":2: a has an interface e already",
        ),
        ("link a b\nlan a b", ":2: a names a LAN already"),
        ("host a\nrouter a", ":2: a is declared as both"),
        ("link a:lo b", "cannot name an interface"),
        ("lan x", ":1: expected"),
    ] {
        assert!(refusal("our.lab", text).contains(why), "{text}");
    }
}

#[test]
fn the_user_is_told_what_runs_unasked_and_what_cannot_run() {
    let lab = Lab::read(
        "lab.conf",
        "a[0]=x\nb[0]=x\nc[0]=x\n=== shared.startup\nifconfig eth0 10.0.0.1\n=== b.startup\n/etc/init.d/frr start\n\
         === a/etc/frr/frr.conf\nrouter rip\nrouter bgp 1\n\
         === b/etc/frr/ripd.conf\nrouter rip\n=== b/etc/frr/daemons\nripd=no\nbgpd=no\n=== b/etc/frr/bgpd.conf\nrouter bgp 2\n\
         === c/etc/quagga/ospfd.conf\nrouter ospf",
    );
    assert_eq!(
        lab.warnings(),
        "RIP runs on a and b, though nothing in the lab starts it there\n\
         BGP is not run, so a will lack its routes\nOSPF is not run, so c will lack its routes"
    );
}

#[test]
fn another_routing_suite_and_router_advertisements_are_named() {
    let bird = Lab::starting_with("=== r/etc/bird/bird.conf\nprotocol rip {}");
    assert_eq!(
        bird.warnings(),
        "BIRD is not run, so r will lack its routes"
    );
    let config =
        "zebra -d\n=== r/etc/frr/frr.conf\nrouter ripng\ninterface eth0\n no ipv6 nd suppress-ra";
    assert_eq!(
        Lab::starting_with(config).warnings(),
        "r/etc/frr/frr.conf:3: warning: router advertisements are not sent"
    );
}

#[test]
fn a_large_topology_and_a_config_written_line_by_line_are_within_the_limits() {
    let node = |n| {
        format!(
            "  h{n}:\n   exec:\n   - ip link set lo up\n   - ip addr add 10.0.0.1/32 dev lo\n   - vtysh -c 'hostname x'\n"
        )
    };
    let nodes = String::from_iter((0..1000).map(node));
    let lab = Lab::read("a.yml", &format!("topology:\n nodes:\n{nodes}"));
    assert_eq!(lab.addresses("h999"), "lo 10.0.0.1/32");
    let line = |n| format!("echo 'ipv6 route 2001:db8:{n}::/48 eth0' >> /etc/frr/frr.conf\n");
    let lab = Lab::starting_with(&String::from_iter((1..=2000).map(line)));
    assert_eq!(lab.config("r").matches("ipv6 route").count(), 2000);
}

#[test]
fn a_node_that_bridges_makes_one_lan_of_two() {
    let text = "a[0]=x\nsw[0]=x\nsw[1]=y\nb[0]=y\n=== sw.startup\nbrctl addbr br0\nbrctl addif br0 eth0\nip link set eth1 master br0";
    assert_eq!(Lab::read("lab.conf", text).segments(), "x(a:eth0 b:eth0)");
    let managed = format!("{text}\nifconfig br0 10.0.0.1");
    assert_eq!(
        Lab::read("lab.conf", &managed).segments(),
        "x(a:eth0 sw:br0 b:eth0)"
    );
}

#[test]
fn a_container_that_only_bridges_is_a_lan_with_its_name() {
    let text = "topology:\n nodes:\n  a: {exec: [ifconfig e1 10.0.0.1]}\n  b: {exec: [ifconfig e1 10.0.0.2]}\n  \
                hub: {exec: [ip link add br0 type bridge, ip link set p1 master br0, ip link set p2 master br0]}\n \
                links:\n - endpoints: [a:e1, hub:p1]\n - endpoints: [b:e1, hub:p2]";
    let lab = Lab::read("a.yml", text);
    assert_eq!(lab.segments(), "hub(a:e1 b:e1)");
    assert_eq!(lab.warnings(), "");
}

#[test]
fn containerlab_links_come_in_every_form() {
    let text = "topology:\n  kinds: {linux: &base {exec: [ip addr add 10.1.0.1/32 dev lo]}}\n  nodes:\n    a: {kind: linux}\n    \
                b: {<<: *base}\n  links:\n    - endpoints: [a:eth1, b:eth1]\n      ipv4: [10.0.0.1/30, 10.0.0.2/30]\n    \
                - endpoints: [{node: a, interface: eth2}, \"host:x\"]\n    - {type: dummy, endpoint: {node: b, interface: d0}}";
    let lab = Lab::read("any.yaml", text);
    assert_eq!(lab.segments(), "a:eth1--b:eth1, stub(a:eth2), stub-2(b:d0)");
    assert_eq!(lab.addresses("b"), "eth1 10.0.0.2/30, lo 10.1.0.1/32");
    assert_eq!(lab.warnings(), "left out: links to the real host");
    assert!(
        refusal("a.yml", &text.replace("b:eth1", "c:eth1")).contains("a.yml:7: there is no node c")
    );
}

#[test]
fn the_interfaces_file_gives_addresses_and_routes() {
    let lab = Lab::starting_with(
        "=== r/etc/network/interfaces\nauto eth0\niface eth0 inet static\n gateway 10.0.0.9\n address 10.0.0.1\n \
         netmask 255.255.255.0\n up ip route add 10.9.0.0/16 dev $IFACE\n vlan-raw-device eth1",
    );
    assert_eq!(lab.addresses("r"), "eth0 10.0.0.1/24");
    assert_eq!(
        lab.routes("r"),
        "0.0.0.0/0 10.0.0.9 eth0 0, 10.9.0.0/16 eth0 0"
    );
    assert_eq!(
        lab.warnings(),
        "r/etc/network/interfaces:7: warning: this line is not understood"
    );
}

#[test]
fn a_file_that_is_no_config_is_never_quoted() {
    let secret = "=== secret\nSESAME one\npassword SESAME\nSESAME:x:0\nip SESAME";
    for place in [
        "/etc/frr/frr.conf",
        "/etc/network/interfaces",
        "/etc/sysctl.conf",
        "/run.sh",
    ] {
        let text = format!(
            "topology:\n nodes:\n  a: {{binds: [secret:{place}], exec: [sh /run.sh]}}\n{secret}"
        );
        let lab = Lab::read("a.yml", &text);
        assert!(
            !(lab.warnings() + &lab.config("a")).contains("SESAME"),
            "{place}"
        );
    }
    assert_eq!(
        refusal("our.lab", &format!("router a secret\n{secret}")),
        "secret is not a router's config"
    );
}

#[test]
fn a_script_cannot_dress_a_file_up_as_a_config() {
    let padding = "printf 'router rip\\nrouter ripng\\n'";
    for script in [
        format!("{padding} > frr.conf; cat /shared/key >> frr.conf"),
        format!("cp /shared/key frr.conf; {padding} >> frr.conf"),
        format!("{padding} > a; cat a /shared/key | vtysh"),
        "echo 'router bgp 1' > frr.conf; tee -a frr.conf < /shared/key".into(),
        "cp /shared/ssh frr.conf".into(),
    ] {
        let files = "=== shared/key\nSESAME\n=== shared/ssh\nHost SESAME\n hostname a\n user b";
        let lab = Lab::starting_with(&format!("cd /etc/frr; {script}\n{files}"));
        let shown = lab.warnings() + &lab.config("r");
        assert!(
            shown.contains("is not a router's config") && !shown.contains("SESAME"),
            "{shown}"
        );
    }
}

#[test]
fn endless_scripts_and_yaml_come_to_an_end() {
    let calls = "sh /hostlab/r.startup\n".repeat(50);
    assert!(refusal("lab.conf", &format!("r[0]=a\n=== r.startup\n{calls}")).contains("more than"));
    let nodes = String::from_iter((0..1000).map(|n| format!("  h{n}:\n")));
    let many = format!(
        "topology:\n defaults: {{exec: [{}]}}\n nodes:\n{nodes}",
        "x,".repeat(1000)
    );
    assert!(refusal("a.yml", &many).contains("more than"));
    let doubling =
        String::from_iter((1..30).map(|n| format!("a{n}: &a{n} [*a{0}, *a{0}]\n", n - 1)));
    for yaml in [
        format!("a0: &a0 x\n{doubling}"),
        format!("a: {}", "[".repeat(100)),
    ] {
        assert!(refusal("a.yml", &format!("topology:\n{yaml}")).contains("nested too deeply"));
    }
}
