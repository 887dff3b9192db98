//! Pictures of random networks.

use super::picture::Picture;
use super::svg::svg;
use super::topology::{Cable, LabLan, LabLink, LabNode, LanMember, Topology};

/// It may be in pieces, and have parallel links, links to itself, and LANs of one member.
fn random_topology(rng: &mut fastrand::Rng) -> Topology {
    let count = rng.usize(1..9);
    let cable = Cable {
        up: true,
        loss_percent: 0,
    };
    let node = |number: usize| LabNode {
        name: format!("n{number}"),
        running: true,
        addresses: vec!["192.0.2.1/24".into(); number % 4],
        interfaces: Vec::new(),
    };
    let mut topology = Topology {
        kernel: false,
        routers: (0..count).map(node).collect(),
        hosts: Vec::new(),
        links: Vec::new(),
        lans: Vec::new(),
    };
    for k in 0..rng.usize(..12) {
        let size = rng.usize(1..5);
        let mut member = |side| LanMember {
            node: format!("n{}", rng.usize(..count)),
            interface: format!("e{k}.{side}"),
            addresses: Vec::new(),
            cable,
        };
        if k % 3 == 2 {
            topology.lans.push(LabLan {
                name: format!("lan{k}"),
                subnets: Vec::new(),
                members: (0..size).map(member).collect(),
            });
            continue;
        }
        let [a, b] = [0, 1].map(&mut member);
        topology.links.push(LabLink {
            routers: [a.node, b.node],
            interfaces: [a.interface, b.interface],
            subnets: Vec::new(),
            cable,
        });
    }
    topology
}

/// The layout crate asserts much about its own work.
#[test]
fn any_network_is_drawn_whole() {
    for seed in 0..500 {
        let picture = Picture::of(&random_topology(&mut fastrand::Rng::with_seed(seed)), None);
        let svg = svg(&picture);
        assert_eq!(
            svg.matches("<polyline").count(),
            picture.lines.len(),
            "{seed}"
        );
        assert_eq!(svg.matches(" rx=").count(), picture.shapes.len(), "{seed}");
        assert!(!svg.contains("NaN"), "{seed}");
    }
}
