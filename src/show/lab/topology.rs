//! `show topology`.

use serde::Serialize;

use crate::base::join;
use crate::show::view::{Style, View, grid};

#[derive(Serialize)]
pub struct Topology {
    /// False when the links are simulated in memory.
    pub kernel: bool,
    pub routers: Vec<LabNode>,
    pub hosts: Vec<LabNode>,
    pub links: Vec<LabLink>,
    pub lans: Vec<LabLan>,
}

#[derive(Serialize)]
pub struct LabNode {
    pub name: String,
    pub running: bool,
    /// Those of its loopback.
    pub addresses: Vec<String>,
    pub interfaces: Vec<LabInterface>,
}

#[derive(Serialize)]
pub struct LabInterface {
    pub name: String,
    pub addresses: Vec<String>,
}

#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Cable {
    pub up: bool,
    pub loss_percent: u8,
}

impl Cable {
    pub fn fault(self) -> Option<String> {
        match self.loss_percent {
            _ if !self.up => Some("down".into()),
            0 => None,
            percent => Some(format!("{percent}% loss")),
        }
    }

    fn state(self) -> String {
        self.fault().unwrap_or("up".into())
    }
}

#[derive(Serialize)]
pub struct LabLink {
    pub routers: [String; 2],
    pub interfaces: [String; 2],
    pub subnets: Vec<String>,
    #[serde(flatten)]
    pub cable: Cable,
}

#[derive(Serialize)]
pub struct LabLan {
    pub name: String,
    pub subnets: Vec<String>,
    pub members: Vec<LanMember>,
}

#[derive(Serialize)]
pub struct LanMember {
    pub node: String,
    pub interface: String,
    pub addresses: Vec<String>,
    #[serde(flatten)]
    pub cable: Cable,
}

impl LabNode {
    fn row(&self, addresses: Vec<&String>) -> [String; 2] {
        let state = if self.running { "" } else { " (stopped)" };
        [format!("{}{state}", self.name), join(addresses, "  ")]
    }
}

impl View for Topology {
    fn text(&self, style: Style, out: &mut String) {
        let router = |node: &LabNode| node.row(node.addresses.iter().collect());
        let routers = self.routers.iter().map(router);
        grid(style, out, ["Router", "Loopback"], routers);
        if !self.hosts.is_empty() {
            let host = |node: &LabNode| {
                let others = node.interfaces.iter().flat_map(|each| &each.addresses);
                node.row(others.chain(&node.addresses).collect())
            };
            out.push('\n');
            grid(
                style,
                out,
                ["Host", "Addresses"],
                self.hosts.iter().map(host),
            );
        }
        if !self.links.is_empty() || self.lans.is_empty() {
            let link = |link: &LabLink| {
                [
                    link.routers.join(" - "),
                    link.cable.state(),
                    link.interfaces.join(", "),
                    link.subnets.join("  "),
                ]
            };
            out.push('\n');
            let heading = ["Link", "State", "Interfaces", "Subnets"];
            grid(style, out, heading, self.links.iter().map(link));
        }
        if !self.lans.is_empty() {
            let members = self.lans.iter().flat_map(|lan| {
                lan.members.iter().map(|member| {
                    [
                        lan.name.clone(),
                        member.node.clone(),
                        member.interface.clone(),
                        member.cable.state(),
                        member.addresses.join("  "),
                    ]
                })
            });
            out.push('\n');
            let heading = ["LAN", "Member", "Interface", "State", "Addresses"];
            grid(style, out, heading, members);
        }
    }
}
