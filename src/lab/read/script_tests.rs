//! What a node's startup script is taken to do.

use super::tests::{Lab, refusal};

#[test]
fn addresses_are_read_in_every_spelling() {
    for (script, expected) in [
        ("ip a a 10.0.0.1/24 brd + dev eth0", "eth0 10.0.0.1/24"),
        (
            "sudo /sbin/ip -6 addr add dev eth1 2001:DB8::1/64 nodad",
            "eth1 2001:db8::1/64",
        ),
        ("ip addr add 10.0.0.1/255.255.0.0 dev lo", "lo 10.0.0.1/16"),
        (
            "ip addr add 10.0.0.1 peer 10.0.0.2/32 dev eth0",
            "eth0 10.0.0.1 peer 10.0.0.2/32",
        ),
        ("ifconfig eth0 172.16.0.1", "eth0 172.16.0.1/16"),
        (
            "ifconfig eth0 10.0.0.1/24\nifconfig eth0 10.0.1.1/24",
            "eth0 10.0.1.1/24",
        ),
        (
            "ifconfig eth0 10.0.0.1\nifconfig eth0 netmask 255.255.255.0",
            "eth0 10.0.0.1/24",
        ),
        (
            "ifconfig eth0 10.0.0.1/24\nifconfig eth0:1 10.0.1.1/24",
            "eth0 10.0.0.1/24, eth0 10.0.1.1/24",
        ),
        (
            "ifconfig eth0 inet6 add 2001:db8::1/64",
            "eth0 2001:db8::1/64",
        ),
        (
            "ifconfig eth0 10.0.0.1; ip addr flush dev eth0; ip a add 10.1.0.1/8 dev eth1",
            "eth1 10.1.0.1/8",
        ),
        (
            "ifconfig eth0 10.0.0.1 hw ether 00:00:00:00:00:a1",
            "eth0 10.0.0.1/8, eth0 fe80::200:ff:fe00:a1/64",
        ),
        (
            "ip link add d0 type dummy && ip addr add 10.0.0.1/32 dev d0 2>/dev/null",
            "d0 10.0.0.1/32",
        ),
        (
            "N=10.0\nfor i in 0 1; do ip addr add ${N}.$i.1/24 dev \"eth$i\"; done",
            "eth0 10.0.0.1/24, eth1 10.0.1.1/24",
        ),
        (
            "if [ $(hostname) = q ]; then ifconfig eth0 10.0.0.1\nelse ifconfig eth1 10.0.0.2; fi",
            "eth1 10.0.0.2/8",
        ),
        (
            "ifconfig eth0 10.0.0.1 || ifconfig eth1 10.0.0.2\nexit\nifconfig eth1 10.0.0.3",
            "eth0 10.0.0.1/8",
        ),
        (
            "cd /root; ./up.sh\n=== r/root/up.sh\n#!/bin/sh\nifconfig eth0 10.0.0.1",
            "eth0 10.0.0.1/8",
        ),
        (
            "cat > /tmp/x <<EOF\nifconfig eth1 10.9.9.9\nEOF\nbash -c 'ifconfig eth0 10.0.0.1'",
            "eth0 10.0.0.1/8",
        ),
    ] {
        let lab = Lab::starting_with(script);
        assert_eq!(
            (&*lab.addresses("r"), &*lab.warnings()),
            (expected, ""),
            "{script}"
        );
    }
}

#[test]
fn routes_are_read_in_every_spelling_and_go_to_the_kernel() {
    let addresses = "ifconfig eth0 10.0.0.1/24\nifconfig eth1 10.0.1.1/24 add 2001:db8::1/64";
    for (script, expected) in [
        ("ip r a default via 10.0.1.2", "0.0.0.0/0 10.0.1.2 eth1 0"),
        (
            "ip route add default via fe80::1 dev eth0",
            "::/0 fe80::1 eth0 1024",
        ),
        (
            "ip route del default; ip route add 10.9.0.0/16 dev eth0 metric 5",
            "10.9.0.0/16 eth0 5",
        ),
        (
            "ip route add blackhole 10.9.0.0/16",
            "10.9.0.0/16 Blackhole 0",
        ),
        (
            "ip route add 10.9.0.0/16 nexthop via 10.0.0.2 nexthop via 10.0.1.2",
            "10.9.0.0/16 10.0.0.2 eth0 and 10.0.1.2 eth1 0",
        ),
        (
            "ip route add default via 10.0.0.2\nip route replace default via 10.0.0.3",
            "0.0.0.0/0 10.0.0.3 eth0 0",
        ),
        (
            "route add -net 10.9.0.0 netmask 255.255.0.0 gw 10.0.0.2 eth0",
            "10.9.0.0/16 10.0.0.2 eth0 0",
        ),
        (
            "route add -host 10.9.0.1 gw 10.0.0.2",
            "10.9.0.1/32 10.0.0.2 eth0 0",
        ),
        (
            "route -A inet6 add default gw 2001:db8::2",
            "::/0 2001:db8::2 eth1 1024",
        ),
        (
            "route add default gw 10.0.0.2\nroute del default\nroute -n",
            "",
        ),
    ] {
        let lab = Lab::starting_with(&format!("{addresses}\n{script}"));
        assert_eq!(
            (&*lab.routes("r"), &*lab.warnings()),
            (expected, ""),
            "{script}"
        );
        assert!(!lab.config("r").contains(" route "));
    }
}

#[test]
fn what_bears_on_routing_and_is_not_understood_is_named_by_its_line() {
    for (script, why) in [
        ("ip rule add from 10.0.0.1 table 5", "is not understood"),
        (
            "ip route add 10.9.0.0/16 via 10.0.0.2 table 5",
            "is not understood",
        ),
        (
            "ip link add link eth0 name eth0.5 type vlan id 5\nip link set eth0.5 up\nip a a 10.5.0.1/24 dev eth0.5",
            "VLANs, tunnels and the like",
        ),
        (
            "ip address add 10.0.1.1/24 dev eth1 // a comment in the wrong language",
            "is not understood",
        ),
        (
            "ip addr add $(cat /tmp/mine) dev eth1",
            "depends on what a program would answer",
        ),
        (
            "while true; do ifconfig eth1 10.0.1.1; done",
            "depends on what a program would answer",
        ),
        (
            "ifconfig eth7 10.0.1.1",
            "an interface that the node does not have",
        ),
        ("route add default gw 10.5.5.5", "on no network of the node"),
        ("ip route add 10.9.0.1/16 via 10.0.0.2", "host bits"),
        (
            "sysctl -w net.ipv4.conf.eth0.proxy_arp=1",
            "is not understood",
        ),
        ("sed -i s/a/b/ /etc/frr/frr.conf", "is not understood"),
        ("iptables -A FORWARD -j DROP\niptables -F", "firewall"),
        (
            "ip tunnel add t mode gre\nifconfig t 10.5.0.1 up",
            "tunnels",
        ),
        ("ln -s /in/the/image /etc/frr/frr.conf", "is not understood"),
        (
            "case $(uname) in Linux) ifconfig eth1 10.0.1.1;; esac",
            "depends on",
        ),
        (
            "f() { ifconfig eth1 $1; }; f $(cat /tmp/mine)",
            "depends on",
        ),
        ("X=$(date); ifconfig eth1 ${X:-10.0.1.1}", "depends on"),
        ("f() { f; }; f", "too deeply"),
        ("dhclient eth1", "DHCP"),
        ("ifconfg eth1 10.0.1.1 up", "is not understood"),
        ("echo 'oops", "quote"),
    ] {
        let lab = Lab::starting_with(&format!("ifconfig eth0 \\\n 10.0.0.1/24\n{script}"));
        let said = lab.warnings();
        assert!(
            said.starts_with("r.startup:3: warning: ") && said.contains(why),
            "{script}: {said}"
        );
        assert_eq!(said.lines().count(), 1, "{said}");
        assert_eq!(lab.addresses("r"), "eth0 10.0.0.1/24");
    }
}

#[test]
fn a_script_is_followed_through_functions_arguments_ranges_and_cases() {
    for script in [
        "up() {\n local to=$1\n shift\n ip addr add \"$@\" dev $to\n}\nup eth0 10.0.0.1/24; up eth1 local 10.0.1.1/24",
        "function up { ifconfig eth$1 10.0.$1.1/24; return; ifconfig eth$1 0; }\nunused() { ifconfig eth9 up; }\nup 0 && up 1",
        "for i in {0..1}; do ip addr add 10.0.$i.1/24 dev eth$i; done",
        "n=1; for i in $(seq 0 $n); do ip addr add 10.0.$i.1/24 dev eth$i; done",
        "case $(hostname) in\n q) ifconfig eth9 up;;\n s|r*)\n ifconfig eth0 10.0.0.1/24\n ;;\n *) ifconfig eth9 up\nesac\n\
         case $HOSTNAME in q) ;; *) ifconfig eth1 10.0.1.1/24;; esac",
        "sh /shared/up.sh eth0 10.0.0.1/24\n/shared/up.sh eth1\n=== shared/up.sh\nip a a ${2:-10.0.1.1/24} dev $1",
        "A=0; sh -c 'A=9; ifconfig $1 10.0.0.1/24' sh eth0; . /shared/b; ifconfig eth$B 10.$A.1.1/24\n=== shared/b\nB=1",
        "for i in 0 1 2; do if ip link show eth$i >/dev/null; then ifconfig eth$i 10.0.$i.1/24; fi; done",
        "for i in 0 1 2; do [ -e /sys/class/net/eth$i ] && ifconfig eth$i 10.0.$i.1/24; done",
        "eval 'ifconfig eth0 10.0.0.1 netmask 0xffffff00'; timeout 5 busybox ip a a 10.0.1.1/24 dev eth1",
        "ip link set eth0 name x; ip a a 10.0.0.1/24 dev x; ip link set dev x name eth0\n\
         ip link set group default up; ip neigh flush all; ifconfig eth1 10.0.1.1/24; ip route add 10.7/16 dev eth1",
    ] {
        let lab = Lab::starting_with(script);
        assert_eq!(lab.warnings(), "", "{script}");
        assert_eq!(
            lab.addresses("r"),
            "eth0 10.0.0.1/24, eth1 10.0.1.1/24",
            "{script}"
        );
    }
}

#[test]
fn a_lab_conf_with_no_good_line_names_its_first_bad_one() {
    assert_eq!(
        refusal("lab.conf", "\nr[0]=\"a\nr 1"),
        "lab.conf:2: expected NODE[N]=LAN"
    );
}

#[test]
fn what_has_no_bearing_on_routing_is_summed_up_once() {
    let script = "ifconfig eth0 10.0.0.1\nsystemctl start apache2\n/etc/init.d/bind start\nservice nginx restart\nfortune";
    let lab = Lab::starting_with(script);
    assert_eq!(
        lab.warnings(),
        "left out: a DNS server, a web server and other commands"
    );
}

#[test]
fn lines_about_a_tap_are_left_out_with_it() {
    let text = "r[0]=a\nr[1]=tap,192.0.2.1,192.0.2.2\n=== r.startup\nifconfig eth0 10.0.0.1\n\
                ifconfig eth1 up\nroute add default gw 192.0.2.1";
    assert_eq!(Lab::read("lab.conf", text).warnings(), "left out: a tap");
}

#[test]
fn forwarding_is_on_unless_something_switches_it_off() {
    assert!(
        Lab::starting_with("")
            .config("r")
            .contains("\nip forwarding")
    );
    for script in [
        "sysctl -w net.ipv4.ip_forward=0",
        "echo 0 > /proc/sys/net/ipv4/ip_forward",
        "echo 0 | tee /proc/sys/net/ipv4/ip_forward",
        "=== r/etc/sysctl.conf\nnet.ipv4.ip_forward = 0",
    ] {
        assert!(
            !Lab::starting_with(script)
                .config("r")
                .contains("\nip forwarding"),
            "{script}"
        );
    }
}

#[test]
fn a_config_may_be_written_or_typed_by_a_script() {
    for script in [
        "N=eth0\ncat << EOF > /etc/frr/frr.conf\nrouter rip\n network $N\nEOF\nsystemctl start frr",
        "echo 'router rip' >> /etc/quagga/ripd.conf\necho ' network eth0' >> /etc/quagga/ripd.conf\nripd -d",
        "vtysh -c 'conf t' -c 'router rip' \\\n -c 'network eth0' -c end -c write",
        "ln -sf /shared/r.conf /etc/frr/frr.conf; ripd\n=== shared/r.conf\nrouter rip\n network eth0",
        "install -m 640 -o frr /shared/frr.conf /etc/frr; ripd\n=== shared/frr.conf\nrouter rip\n network eth0",
        "cat /shared/a /shared/b > /etc/frr/frr.conf; ripd\n=== shared/a\nrouter rip\n=== shared/b\n network eth0",
        "vtysh <<'END'\nconfigure terminal\nrouter rip\nnetwork eth0\nEND",
        "cp /shared/r.conf /etc/frr/frr.conf; /usr/lib/frr/frrinit.sh start\n=== shared/r.conf\nrouter rip\n network eth0",
    ] {
        let lab = Lab::starting_with(script);
        assert!(
            lab.config("r").contains("router rip\n network eth0\n"),
            "{script}"
        );
        assert_eq!(lab.warnings(), "", "{script}");
    }
}

#[test]
fn a_bad_config_line_is_named_and_the_rest_is_used() {
    let script = "\ncat > /etc/frr/frr.conf <<EOF\nrouter rip\n netwrk x\n network eth0\nEOF";
    let lab = Lab::starting_with(script);
    assert!(
        lab.warnings()
            .starts_with("r.startup:4: warning: Unknown command"),
        "{}",
        lab.warnings()
    );
    assert!(lab.config("r").contains("network eth0"));
}
