//! The view behind `show topology`.

use super::forwarding::Plane;
use super::survey::{Survey, global_addresses};
use crate::base::{IfIndex, Prefix};
use crate::lab::model::{Interface, LOOPBACK, Medium, NodeId, Role, SegmentId};
use crate::show::lab::{Cable, LabInterface, LabLan, LabLink, LabNode, LanMember, Topology};

fn addresses(survey: &Survey<'_>, node: NodeId, index: IfIndex) -> Vec<String> {
    let link = survey.links(node).get(&index).into_iter();
    link.flat_map(global_addresses)
        .map(|address| format!("{}/{}", address.local, address.subnet.length()))
        .collect()
}

fn subnets(survey: &Survey<'_>, segment: SegmentId) -> Vec<String> {
    let links = (survey.network().members(segment)).filter_map(|member| survey.link(member));
    let mut subnets = Vec::from_iter(links.flat_map(global_addresses).map(|each| each.subnet));
    subnets.sort_by_key(|subnet| (subnet.address().is_ipv4(), *subnet));
    subnets.dedup();
    subnets.iter().map(Prefix::to_string).collect()
}

fn cable(survey: &Survey<'_>, interface: &Interface) -> Cable {
    let mut ends = [interface]
        .into_iter()
        .chain(survey.network().peer(interface));
    let is_up = |end: &Interface| survey.link(end).is_some_and(|link| link.up);
    Cable {
        up: !survey.faults().is_cut(interface.index) && ends.all(is_up),
        loss_percent: survey.loss(interface.index),
    }
}

fn node(survey: &Survey<'_>, node: NodeId) -> LabNode {
    let interface = |interface: &Interface| LabInterface {
        name: interface.name.clone(),
        addresses: addresses(survey, node, interface.index),
    };
    LabNode {
        name: survey.name(node).into(),
        running: !survey.faults().is_stopped(node),
        addresses: addresses(survey, node, LOOPBACK),
        interfaces: survey
            .network()
            .interfaces_of(node)
            .map(interface)
            .collect(),
    }
}

fn link(survey: &Survey<'_>, segment: SegmentId) -> Option<LabLink> {
    let near = survey.network().members(segment).next()?;
    let ends = [near, survey.network().peer(near)?];
    Some(LabLink {
        routers: ends.map(|end| survey.name(end.node).into()),
        interfaces: ends.map(|end| end.name.clone()),
        subnets: subnets(survey, segment),
        cable: cable(survey, near),
    })
}

fn lan(survey: &Survey<'_>, segment: SegmentId) -> Option<LabLan> {
    let Medium::Lan(name) = &survey.network()[segment].medium else {
        return None;
    };
    let member = |interface: &Interface| LanMember {
        node: survey.name(interface.node).into(),
        interface: interface.name.clone(),
        addresses: addresses(survey, interface.node, interface.index),
        cable: cable(survey, interface),
    };
    Some(LabLan {
        name: name.clone(),
        subnets: subnets(survey, segment),
        members: survey.network().members(segment).map(member).collect(),
    })
}

pub fn view(survey: &Survey<'_>, kernel: bool) -> Topology {
    let network = survey.network();
    let nodes = |role| {
        network
            .nodes_with(role)
            .map(|id| node(survey, id))
            .collect()
    };
    Topology {
        kernel,
        routers: nodes(Role::Router),
        hosts: nodes(Role::Host),
        links: network
            .segments()
            .filter_map(|id| link(survey, id))
            .collect(),
        lans: network
            .segments()
            .filter_map(|id| lan(survey, id))
            .collect(),
    }
}
