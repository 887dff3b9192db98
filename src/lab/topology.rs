//! A lab's routers and links: from a built-in shape, or from a topology file.

use std::path::Path;

use nom::bytes::complete::take_till1;
use nom::character::complete::space0;
use nom::multi::many0;
use nom::sequence::preceded;
use nom::{IResult, Parser};

use crate::base::{IfIndex, limits, printable, say};
use crate::config::{Config, load, read_file};

/// What a router runs if the topology gives it no config.
const PLAIN: &str = "router ripng\n network ::/0\nrouter rip\n network 10.0.0.0/8\n";

#[derive(Debug, Default, PartialEq, Eq)]
pub struct Topology {
    pub routers: Vec<Node>,
    /// Each is two places in `routers`, the lower first.
    pub links: Vec<[usize; 2]>,
}

#[derive(Debug, PartialEq, Eq)]
pub struct Node {
    pub name: String,
    /// The file that the config is from, and its text, with the lines numbered as they are there.
    source: String,
    text: String,
}

/// One end of a link.
pub struct End {
    pub router: usize,
    pub index: IfIndex,
    pub name: String,
}

fn words(line: &str) -> Vec<&str> {
    let parsed: IResult<&str, Vec<&str>> =
        many0(preceded(space0, take_till1(|c| " \t#!".contains(c)))).parse(line);
    parsed.map(|(_, words)| words).unwrap_or_default()
}

impl Topology {
    /// `chain:5`, `ring:6`, `star:4`, `mesh:4`, or a file.
    pub fn named(name: &str) -> Result<Topology, String> {
        let shape = name.split_once(':').filter(|_| !Path::new(name).exists());
        let Some((shape, count)) = shape else {
            let text = read_file(Path::new(name)).map_err(|error| {
                format!("{error}\n  a topology is a file, or chain:N, ring:N, star:N or mesh:N")
            })?;
            return Topology::parse(name, &text, |file| {
                read_file(&Path::new(name).with_file_name(file))
            });
        };
        let least = if shape == "ring" { 3 } else { 1 };
        let count = count
            .parse()
            .ok()
            .filter(|count| (least..=limits::LAB_ROUTERS).contains(count));
        let count: usize = count.ok_or(format!(
            "A {shape} has from {least} to {} routers",
            limits::LAB_ROUTERS
        ))?;
        let pairs = (0..count).flat_map(|a| (a + 1..count).map(move |b| [a, b]));
        let links: Vec<[usize; 2]> = match shape {
            "chain" => pairs.filter(|[a, b]| a + 1 == *b).collect(),
            "ring" => pairs
                .filter(|[a, b]| a + 1 == *b || b - a == count - 1)
                .collect(),
            "star" => pairs.filter(|[a, _]| *a == 0).collect(),
            "mesh" => pairs.collect(),
            _ => {
                return Err(format!(
                    "Unknown shape '{shape}': expected chain, ring, star or mesh"
                ));
            }
        };
        if links.len() > limits::LAB_LINKS {
            return Err(format!("A lab has at most {} links", limits::LAB_LINKS));
        }
        let node = |number: usize| Node {
            name: format!("r{number}"),
            source: name.into(),
            text: String::new(),
        };
        Ok(Topology {
            routers: (1..=count).map(node).collect(),
            links,
        })
    }

    /// `read` fetches a router's config file.
    pub fn parse(
        source: &str,
        text: &str,
        read: impl Fn(&str) -> Result<String, String>,
    ) -> Result<Topology, String> {
        let (mut topology, mut open) = (Topology::default(), None::<(usize, usize)>);
        for (number, line) in (1..).zip(text.lines()) {
            let mut step = || match (words(line).as_slice(), open) {
                ([], _) => Ok(()),
                (_, Some((at, written))) if line.starts_with([' ', '\t']) => {
                    let node: &mut Node = &mut topology.routers[at];
                    say!(node.text, "{}{line}", "\n".repeat(number - 1 - written));
                    open = Some((at, number));
                    Ok(())
                }
                (["router", name, file @ ..], _) if file.len() < 2 => {
                    let at = topology.router(name, source)?;
                    let node = &mut topology.routers[at];
                    if !node.text.is_empty() {
                        return Err(format!("{name} already has a config"));
                    }
                    open = file.is_empty().then_some((at, 0));
                    if let [file] = file {
                        (node.source, node.text) = (file.to_string(), read(file)?);
                    }
                    Ok(())
                }
                (["link", a, b], _) => {
                    open = None;
                    let ends = [topology.router(a, source)?, topology.router(b, source)?];
                    topology.link(ends)
                }
                _ if line.starts_with([' ', '\t']) => {
                    Err("only 'router NAME', with no file, has lines under it".into())
                }
                _ => Err("expected 'router NAME [FILE]' or 'link NAME NAME'".into()),
            };
            step().map_err(|error: String| format!("{source}:{number}: {error}"))?;
        }
        if topology.routers.is_empty() {
            Err(format!("{source} names no router"))
        } else {
            Ok(topology)
        }
    }

    /// The router's place. A new name adds one.
    fn router(&mut self, name: &str, source: &str) -> Result<usize, String> {
        if let Some(at) = self.routers.iter().position(|node| node.name == name) {
            return Ok(at);
        }
        // The name becomes part of interface names, which have 15 bytes.
        if name.len() > 12
            || !name
                .bytes()
                .all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte))
            || ["rip", "ripng"].contains(&name)
        {
            return Err(format!(
                "'{}' cannot name a router\n  use up to 12 letters, digits, - and _, and indent config lines",
                printable(name)
            ));
        }
        if self.routers.len() == limits::LAB_ROUTERS {
            return Err(format!("a lab has at most {} routers", limits::LAB_ROUTERS));
        }
        self.routers.push(Node {
            name: name.into(),
            source: source.into(),
            text: String::new(),
        });
        Ok(self.routers.len() - 1)
    }

    fn link(&mut self, mut ends: [usize; 2]) -> Result<(), String> {
        ends.sort_unstable();
        if ends[0] == ends[1] || self.links.contains(&ends) {
            return Err("a link joins two different routers, once".into());
        }
        if self.links.len() == limits::LAB_LINKS {
            return Err(format!("a lab has at most {} links", limits::LAB_LINKS));
        }
        self.links.push(ends);
        Ok(())
    }

    /// The indexes differ, as the kernel then reports carrier without delay.
    pub fn ends(&self, link: usize) -> [End; 2] {
        let routers = self.links[link];
        [0, 1].map(|side| End {
            router: routers[side],
            index: (2 + 2 * link + side) as IfIndex,
            name: format!("to-{}", self.routers[routers[1 - side]].name),
        })
    }

    pub fn loopback(router: usize) -> [String; 2] {
        [
            format!("2001:db8:{}::1/64", router + 1),
            format!("10.{}.0.1/24", router + 1),
        ]
    }

    /// A link's addresses for the router numbered `host`, or with 0 its subnets.
    pub fn addresses(&self, link: usize, host: usize) -> [String; 2] {
        let [a, b] = self.links[link].map(|at| at + 1);
        [
            format!(
                "2001:db8:{a}:{b}::{}/64",
                if host == 0 {
                    String::new()
                } else {
                    host.to_string()
                }
            ),
            format!("10.{a}.{b}.{host}/24"),
        ]
    }

    /// The router's own config, on top of its name and addresses.
    pub fn config(&self, router: usize) -> Result<Config, String> {
        let (node, [v6, v4]) = (&self.routers[router], Topology::loopback(router));
        let mut base = format!(
            "hostname {}\nip forwarding\nipv6 forwarding\ninterface lo\n ipv6 address {v6}\n ip address {v4}\n",
            node.name
        );
        for (link, end) in (0..self.links.len())
            .flat_map(|link| self.ends(link).map(|end| (link, end)))
            .filter(|(_, end)| end.router == router)
        {
            let [v6, v4] = self.addresses(link, router + 1);
            say!(
                base,
                "interface {}\n ipv6 address fe80::{}/64\n ipv6 address {v6}\n ip address {v4}",
                end.name,
                router + 1
            );
        }
        let text = if node.text.is_empty() {
            PLAIN
        } else {
            &node.text
        };
        let loaded = load(
            load(Config::default(), "", &base).config,
            &node.source,
            text,
        );
        if loaded.errors.is_empty() {
            Ok(loaded.config)
        } else {
            Err(format!(
                "The config of {} has errors:\n{}",
                node.name,
                loaded.errors.join("\n")
            ))
        }
    }

    /// A picture of a short chain or ring, and else a list of the links.
    pub fn draw(&self) -> String {
        let (count, names) = (
            self.routers.len(),
            self.routers.iter().map(|node| node.name.as_str()),
        );
        let row = crate::base::join(names, " --- ");
        let is_chain = (1..count).all(|at| self.links.contains(&[at - 1, at])) && row.len() < 74;
        match self.links.len() + 1 - count.min(self.links.len() + 1) {
            0 if is_chain => format!("    {row}\n"),
            1 if is_chain && self.links.contains(&[0, count - 1]) => {
                format!("    {row}\n    '{}'\n", "-".repeat(row.len() - 2))
            }
            _ => {
                let links: Vec<String> = self
                    .links
                    .iter()
                    .map(|ends| crate::base::join(ends.map(|at| &self.routers[at].name), "--"))
                    .collect();
                let width = links.iter().map(String::len).max().unwrap_or(1) + 2;
                links
                    .chunks((74 / width).max(1))
                    .map(|some| {
                        format!(
                            "    {}\n",
                            some.iter()
                                .map(|link| format!("{link:width$}"))
                                .collect::<String>()
                                .trim_end()
                        )
                    })
                    .collect()
            }
        }
    }
}
