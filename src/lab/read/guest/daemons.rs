//! Finding the router's config among a guest's files, where FRR, Quagga and Zebra look for it.

use super::machine::Machine;
use super::programs::NO_ADVERTISEMENTS;
use crate::lab::read::configs::Text;
use crate::lab::read::error::Place;
use crate::lab::read::notes::Finding;

const FOLDERS: [&str; 4] = ["/etc/frr", "/etc/quagga", "/etc/zebra", "/usr/local/etc"];
/// One file for all the daemons.
const INTEGRATED: [&str; 2] = ["frr.conf", "Quagga.conf"];
/// What containerlab topologies have a script hand to vtysh.
const STARTUP: &str = "/etc/frr/frr.startup";
const BIRD: [&str; 2] = ["/etc/bird.conf", "/etc/bird/bird.conf"];
const SEPARATE: [&str; 5] = [
    "zebra.conf",
    "staticd.conf",
    "bfdd.conf",
    "ripd.conf",
    "ripngd.conf",
];

struct Protocol {
    /// As in `router WORD`. The daemon's name is this and a `d`.
    word: &'static str,
    name: &'static str,
}

const fn protocol(word: &'static str, name: &'static str) -> Protocol {
    Protocol { word, name }
}

const OURS: [&str; 2] = ["rip", "ripng"];
const OTHERS: [Protocol; 6] = [
    protocol("ospf", "OSPF"),
    protocol("ospf6", "OSPFv3"),
    protocol("bgp", "BGP"),
    protocol("isis", "IS-IS"),
    protocol("eigrp", "EIGRP"),
    protocol("babel", "Babel"),
];

fn has_router(text: &Text, protocol: &str) -> bool {
    text.commands()
        .any(|words| words.starts_with(&["router", protocol]))
}

fn has_rip(texts: &[Text]) -> bool {
    let has = |text| OURS.iter().any(|protocol| has_router(text, protocol));
    texts.iter().any(has)
}

/// What one of `FOLDERS` holds.
struct Suite {
    configs: Vec<Text>,
    /// The `daemons` file.
    switches: Option<Text>,
}

impl Suite {
    fn read(machine: &mut Machine<'_>, folder: &str) -> Suite {
        let mut read = |name: &&str| machine.read(format!("{folder}/{name}"));
        let mut configs = Vec::from_iter(INTEGRATED.iter().find_map(&mut read));
        if !has_rip(&configs) {
            let separate = Vec::from_iter(SEPARATE.iter().filter_map(&mut read));
            if configs.is_empty() || has_rip(&separate) {
                configs.extend(separate);
            }
        }
        let switches = read(&"daemons");
        Suite { configs, switches }
    }

    fn is_switched_off(&self, protocol: &str) -> bool {
        let off = format!("{protocol}d=no");
        let mut lines = self.switches.iter().flat_map(Text::commands);
        lines.any(|words| words[0] == off)
    }
}

/// Hosts may depend on them for their addresses and default routes.
fn note_advertisements(machine: &mut Machine<'_>, texts: &[Text]) {
    let enables = |line: &str| {
        line.split_whitespace()
            .eq(["no", "ipv6", "nd", "suppress-ra"])
    };
    for text in texts {
        if let Some(at) = text.body.lines().position(enables) {
            let place = Place {
                file: text.file.clone(),
                line: text.first_line + at,
            };
            machine.notes.add(place, NO_ADVERTISEMENTS);
        }
    }
}

/// The configs that a guest's router would load, in order.
pub struct Configs {
    pub texts: Vec<Text>,
    pub is_router: bool,
}

/// `starts_itself` is for a guest whose image starts the daemons.
pub fn configs(machine: &mut Machine<'_>, starts_itself: bool) -> Configs {
    let mut suites = Vec::from(FOLDERS.map(|folder| Suite::read(machine, folder)));
    suites.sort_by_key(|suite| {
        let lacks_rip = !has_rip(&suite.configs);
        (
            lacks_rip,
            suite.configs.is_empty(),
            suite.switches.is_none(),
        )
    });
    let mut suite = suites.swap_remove(0);
    let mut texts = std::mem::take(&mut suite.configs);
    // A script may hand vtysh the very file that has been read.
    let mut typed = machine.take_typed();
    typed.retain(|typed| texts.iter().all(|text| text.body != typed.body));
    texts.extend(typed);
    if !has_rip(&texts) {
        let startup = machine.read(STARTUP);
        texts.extend(startup.filter(|text| has_router(text, "rip") || has_router(text, "ripng")));
    }
    let runs = |protocol: &str| texts.iter().any(|text| has_router(text, protocol));
    let is_started = machine.is_router_started || starts_itself;
    let is_unstarted = |protocol: &str| !is_started || suite.is_switched_off(protocol);
    if OURS.iter().any(|each| runs(each) && is_unstarted(each)) {
        machine.notes.find(Finding::NotStarted, &machine.name);
    }
    let mut is_router = has_rip(&texts);
    for Protocol { word, name } in OTHERS {
        let mut own = FOLDERS
            .iter()
            .filter_map(|folder| machine.read(format!("{folder}/{word}d.conf")));
        let is_configured = runs(word) || own.any(|text| has_router(&text, word));
        if is_configured && !suite.is_switched_off(word) {
            machine.notes.find(Finding::Needs(name), &machine.name);
            is_router = true;
        }
    }
    if !is_router && BIRD.iter().any(|path| machine.files.exists(path)) {
        machine.notes.find(Finding::Needs("BIRD"), &machine.name);
        is_router = true;
    }
    note_advertisements(machine, &texts);
    Configs { texts, is_router }
}
