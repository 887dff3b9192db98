//! The handlers of `grammar/lab.cli`.

use std::fs;
use std::io::{self, Read};
use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use super::action::Action;
use super::error::CommandError;
use super::handler::{Outcome, Topic};
use super::lab::{Destination, Job, Lab, LabError, LinkChange, PingScope};
use super::router::Router;
use super::state::Session;
use crate::base::{Family, cause, say};
use crate::config::handlers;
use crate::grammar::Call;
use crate::show::lab::{Picture, SIGNATURE, SVG_INTERFACES, dot, svg};
use crate::show::{Output, View};

const LONGEST_WAIT: Duration = Duration::from_secs(60);
/// How long a display waits for the lab before it lets its own router answer.
const DISPLAY_POLL: Duration = Duration::from_micros(200);

pub const HANDLERS: Topic = handlers![connect, link, stop_node, start_node, wait, ping_all, draw];

fn lab(router: &Router) -> Result<Arc<dyn Lab>, LabError> {
    router.lab.clone().ok_or(LabError::NotInLab)
}

fn connect(_: &mut Session, router: &mut Router, call: &Call<'_>) -> Outcome {
    let node: String = call.need("router")?;
    lab(router)?.check_running(&node)?;
    Ok(Action::Connect(node))
}

fn link(_: &mut Session, router: &mut Router, call: &Call<'_>) -> Outcome {
    let node: String = call.need("router")?;
    let other: String = call.need("other")?;
    let change = match call.get("percent") {
        Some(percent) => LinkChange::Lose { percent },
        None if call.has("up") => LinkChange::Mend,
        None => LinkChange::Cut,
    };
    Ok(Action::Lab(Job::new(lab(router)?, move |lab, _, _| {
        lab.change_link(&node, &other, change)
    })))
}

fn stop_node(_: &mut Session, router: &mut Router, call: &Call<'_>) -> Outcome {
    let node: String = call.need("router")?;
    Ok(Action::Lab(Job::new(lab(router)?, move |lab, _, _| {
        lab.stop(&node)
    })))
}

fn start_node(_: &mut Session, router: &mut Router, call: &Call<'_>) -> Outcome {
    let node: String = call.need("router")?;
    Ok(Action::Lab(Job::new(lab(router)?, move |lab, _, _| {
        lab.start(&node)
    })))
}

fn wait(_: &mut Session, router: &mut Router, call: &Call<'_>) -> Outcome {
    let patience = call
        .get("seconds")
        .map_or(LONGEST_WAIT, Duration::from_secs);
    Ok(Action::Lab(Job::new(
        lab(router)?,
        move |lab, interrupted, _| lab.await_convergence(patience, interrupted),
    )))
}

fn ping_all(session: &mut Session, router: &mut Router, call: &Call<'_>) -> Outcome {
    let style = session.style(call);
    let scope = PingScope {
        family: Family::BOTH
            .into_iter()
            .find(|family| call.has(family.ip())),
        hosts_only: call.has("hosts"),
    };
    Ok(Action::Lab(Job::new(
        lab(router)?,
        move |lab, interrupted, out| {
            let reach = lab.ping_all(scope, interrupted)?;
            *out = reach.render(style);
            match reach.failing().count() {
                0 => Ok(()),
                failing => Err(LabError::Unreached {
                    failing,
                    pairs: reach.pairs.len(),
                }),
            }
        },
    )))
}

#[derive(Clone, Copy)]
enum Format {
    Svg,
    Dot,
}

impl Format {
    fn check(self, lab: &dyn Lab) -> Result<Format, LabError> {
        match self {
            Format::Svg if lab.interface_count() > SVG_INTERFACES => Err(LabError::TooLargeToDraw),
            _ => Ok(self),
        }
    }

    fn draw(self, lab: &dyn Lab, destination: Option<Destination>) -> String {
        let prefix = destination.map(|destination| lab.prefix(destination));
        let picture = Picture::of(&lab.topology(), prefix.as_ref());
        match self {
            Format::Svg => svg(&picture),
            Format::Dot => dot(&picture),
        }
    }
}

fn destination(call: &Call<'_>) -> Option<Destination> {
    let address = call.get("address").map(Destination::Address);
    call.get("prefix").map(Destination::Prefix).or(address)
}

fn is_replaceable(path: &str) -> bool {
    let mut start = Vec::new();
    match fs::metadata(path) {
        Err(error) => error.kind() == io::ErrorKind::NotFound,
        Ok(metadata) if !metadata.is_file() => false,
        Ok(_) => {
            let read = fs::File::open(path).and_then(|file| file.take(512).read_to_end(&mut start));
            read.is_ok()
                && (start.is_empty() || String::from_utf8_lossy(&start).contains(SIGNATURE))
        }
    }
}

/// A lab is in the shell's own process, so this writes with the rights of whoever typed it.
fn draw(_: &mut Session, router: &mut Router, call: &Call<'_>) -> Outcome {
    let path: String = call.need("file")?;
    let destination = destination(call);
    let format = match path.rsplit('.').next() {
        Some("svg") => Format::Svg,
        Some("dot" | "gv") => Format::Dot,
        _ => return Err(LabError::PictureName.into()),
    };
    Ok(Action::Lab(Job::new(lab(router)?, move |lab, _, out| {
        if !is_replaceable(&path) {
            return Err(LabError::NotOurPicture(path));
        }
        let picture = format.check(lab)?.draw(lab, destination);
        if let Err(error) = fs::write(&path, picture) {
            let why = cause(&error);
            return Err(LabError::CannotWrite { path, why });
        }
        say!(out, "Wrote {path}");
        Ok(())
    })))
}

pub fn show_topology(
    session: &Session,
    router: &Router,
    call: &Call<'_>,
) -> Result<Output, CommandError> {
    let lab = lab(router)?;
    let style = session.style(call);
    let destination = destination(call);
    let format = match (call.has("svg"), call.has("dot")) {
        (true, _) => Some(Format::Svg.check(&*lab)?),
        (_, true) => Some(Format::Dot),
        _ => None,
    };
    let (sender, receiver) = mpsc::channel();
    let make = move || {
        _ = sender.send(match (format, destination) {
            (Some(format), _) => as_asked(format.draw(&*lab, destination), style.json),
            (None, Some(destination)) => lab.prefix(destination).render(style),
            (None, None) => lab.topology().render(style),
        });
    };
    let thread = std::thread::Builder::new().spawn(make);
    thread.map_err(|error| LabError::Kernel(cause(&error)))?;
    Ok(Output::new(move |_, out| {
        match receiver.recv_timeout(DISPLAY_POLL) {
            Ok(text) => *out += &text,
            Err(RecvTimeoutError::Timeout) => return true,
            Err(RecvTimeoutError::Disconnected) => {}
        }
        false
    }))
}

/// Every display takes `json`, even a picture.
fn as_asked(picture: String, json: bool) -> String {
    if json {
        format!("{:#}\n", serde_json::json!({ "text": picture }))
    } else {
        picture
    }
}

/// What to type in place of one of the Linux commands that a lab's handout gives.
pub fn linux_advice(line: &str) -> Option<&'static str> {
    let words = Vec::from_iter(line.split_ascii_whitespace());
    let changes = words
        .iter()
        .any(|word| ["add", "del", "delete", "replace"].contains(word));
    let program = match words[..] {
        ["ip", "-4" | "-6", object, ..] | ["ip", object, ..] => match object {
            _ if "address".starts_with(object) || "link".starts_with(object) => "ifconfig",
            _ if "route".starts_with(object) && (changes || words.len() < 4) => "route",
            _ => return None,
        },
        [program, ..] => program,
        [] => return None,
    };
    let has_option = words.iter().any(|word| word.starts_with('-'));
    Some(match program {
        "ifconfig"
            if words.contains(&"up") || words.contains(&"down") || line.contains(['.', ':']) =>
        {
            "here, 'configure' and 'interface NAME' lead to 'ip address' and 'shutdown'"
        }
        "ifconfig" => "here, type 'show interface brief'",
        "route" if changes => "here, type 'configure' and then 'ip route PREFIX GATEWAY'",
        "route" | "routel" | "netstat" => "here, type 'show ip route' or 'show ipv6 route'",
        "ping" | "ping6" if has_option || program == "ping6" => "here, type 'ping ADDRESS count N'",
        "traceroute" if has_option => "here, type 'traceroute ADDRESS'",
        "traceroute6" | "tracepath" | "mtr" => "here, type 'traceroute ADDRESS'",
        "tcpdump" | "tshark" => "here, type 'debug rip packet' or 'debug ripng packet'",
        "vtysh" | "telnet" => "this is the router's shell already",
        "systemctl" | "service" => "a router's daemons run already, and no other service can",
        _ if program.starts_with("/etc/init.d/") => return linux_advice("service"),
        _ => return None,
    })
}
