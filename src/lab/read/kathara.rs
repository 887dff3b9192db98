//! A Kathara or Netkit folder: `lab.conf`, a startup script for each node, and its files.

use std::path::Path;

use super::configs::Text;
use super::draft::Draft;
use super::error::{Place, ReadError};
use super::folder::Folder;
use super::guest::Step;
use super::notes::Notes;
use crate::lab::model::Network;

pub const LAB_CONF: &str = "lab.conf";
const FORM: &str = "NODE[N]=LAN";

/// `NODE[KEY]=VALUE`.
struct Setting<'a> {
    node: &'a str,
    key: &'a str,
    value: String,
}

impl Setting<'_> {
    fn parse(line: &str) -> Option<Setting<'_>> {
        let (node, rest) = line.split_once('[')?;
        let (key, rest) = rest.split_once(']')?;
        let value = rest.trim_start().strip_prefix('=')?;
        Some(Setting {
            node: node.trim(),
            key: key.trim(),
            value: shell_words::split(value).ok()?.join(" "),
        })
    }

    fn is_on(&self) -> bool {
        ["true", "yes", "y", "1", "t", "on"].contains(&self.value.to_lowercase().as_str())
    }
}

fn apply(
    draft: &mut Draft,
    setting: &Setting<'_>,
    place: &Place,
    notes: &mut Notes,
) -> Result<(), ReadError> {
    let Setting { node, key, value } = setting;
    let script =
        |body: String| Step::Script(Text::from_line(place.file.clone(), place.line, &body));
    if let Ok(number) = key.parse::<u16>() {
        let interface = format!("eth{number}");
        if let Some(addresses) = value.strip_prefix("tap,") {
            notes.leave_out("a tap");
            let guest = draft.guest(node)?;
            guest.omit(&interface);
            guest.omit(addresses.split(',').next().unwrap_or_default());
            return Ok(());
        }
        let mut parts = value.splitn(2, '/');
        let lan = draft.lan(parts.next().unwrap_or_default())?;
        let guest = draft.guest(node)?;
        guest.add_interface(&interface, lan)?;
        if let Some(mac) = parts.next() {
            guest.prepare(script(shell_words::join([
                "ip", "link", "set", &interface, "address", mac,
            ])));
        }
        return Ok(());
    }
    let guest = draft.guest(node)?;
    match *key {
        "exec" => guest.follow_with(script(value.clone())),
        "sysctl" => guest.prepare(script(shell_words::join(["sysctl", "-w", value]))),
        "ipv6" if !setting.is_on() => {
            guest.prepare(script("sysctl net.ipv6.conf.all.disable_ipv6=1".into()));
        }
        "bridged" if setting.is_on() => {
            notes.leave_out("a bridge to the real host");
            guest.omit_next_interface();
        }
        "env" => guest.set_variable(value),
        // The rest size the machine, or choose its image.
        _ => {}
    }
    Ok(())
}

/// A line such as `LAB_AUTHOR="..."`, which may go on for several lines inside its quotes.
fn variable(line: &str) -> Option<&str> {
    let (name, value) = line.split_once('=')?;
    let is_name = |c: char| c.is_ascii_alphanumeric() || c == '_';
    name.trim().chars().all(is_name).then_some(value)
}

fn read_lab_conf(text: &Text, notes: &mut Notes) -> Result<Draft, ReadError> {
    let mut draft = Draft::default();
    let mut is_in_quotes = false;
    let mut first_mistake = None;
    for (line, content) in (1..).zip(text.body.lines()) {
        let file = text.file.clone();
        let place = Place { file, line };
        let content = content.trim().trim_start_matches("export ").trim_start();
        let has_odd_quotes = content.matches('"').count() % 2 == 1;
        if content.is_empty() || content.starts_with('#') {
            continue;
        }
        if let Some(value) = variable(content) {
            is_in_quotes = has_odd_quotes;
            if content.starts_with("machines") {
                for name in value.trim_matches(['"', '\'', ' ']).split_whitespace() {
                    draft.guest(name).map_err(|error| error.at(&place))?;
                }
            }
        } else if let Some(setting) = Setting::parse(content) {
            is_in_quotes = false;
            apply(&mut draft, &setting, &place, notes).map_err(|error| error.at(&place))?;
        } else if is_in_quotes {
            is_in_quotes = !has_odd_quotes;
        } else {
            notes.add(
                &place,
                format!("this line is not understood: expected {FORM}"),
            );
            first_mistake.get_or_insert(place);
        }
    }
    match first_mistake {
        Some(place) if draft.is_empty() => Err(ReadError::Expected(FORM).at(&place)),
        _ => Ok(draft),
    }
}

pub fn read(folder: &dyn Folder, notes: &mut Notes) -> Result<Network, ReadError> {
    let path = Path::new(LAB_CONF);
    let text = Text::new(folder.label(path), folder.read(path)?);
    let mut draft = read_lab_conf(&text, notes)?;
    if draft.is_empty() {
        return Err(ReadError::Empty(text.file.to_string()));
    }
    for file in folder.files() {
        let node = file.strip_suffix(".startup");
        if node.is_some_and(|node| node != "shared" && !draft.has(node)) {
            let label = folder.label(Path::new(&file));
            notes.add(label, "lab.conf has no such node, so this is not read");
        }
    }
    if folder.exists(Path::new("lab.ext")) {
        notes.leave_out("the real interfaces in lab.ext");
    }
    for guest in draft.guests_mut() {
        let name = guest.name().to_owned();
        // Netkit copies `shared` into every machine, and Kathara mounts it.
        guest.mount("shared", "/");
        guest.mount("shared", "/shared");
        guest.mount("", "/hostlab");
        guest.mount(&name, "/");
        for script in ["shared", &name] {
            guest.start_with(Step::File(format!("/hostlab/{script}.startup").into()));
        }
    }
    draft.finish(folder, notes)
}
