//! BFD's sessions, in FRR's words and with FRR's JSON fields.

use std::net::IpAddr;
use std::num::NonZeroU32;
use std::time::Duration;

use serde::{Serialize, Serializer};

use super::view::{Style, View};
use crate::base::{Adjacency, Links, Time, say};
use crate::bfd::{Counters, IdlePeer, PeerName, Session, Spec};
use crate::wire::bfd::{Diagnostic, State};

/// What FRR shows for the interval of a peer that it has not heard.
const UNHEARD: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Form {
    Full,
    Brief,
    Counters,
}

#[derive(Serialize)]
struct Heading {
    multihop: bool,
    peer: IpAddr,
    local: IpAddr,
    vrf: String,
    interface: String,
}

#[derive(Serialize)]
#[serde(rename_all = "kebab-case")]
struct Status {
    id: NonZeroU32,
    remote_id: u32,
    passive_mode: bool,
    status: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    uptime: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    downtime: Option<u64>,
    diagnostic: Diagnostic,
    remote_diagnostic: Diagnostic,
    r#type: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    profile: Option<String>,
    receive_interval: u128,
    transmit_interval: u128,
    echo_receive_interval: u8,
    echo_transmit_interval: u8,
    detect_multiplier: u8,
    remote_receive_interval: u128,
    remote_transmit_interval: u128,
    remote_echo_receive_interval: u128,
    remote_detect_multiplier: u8,
    #[serde(skip_serializing_if = "Option::is_none")]
    detection_timeout: Option<u128>,
    rtt_min: u8,
    rtt_avg: u8,
    rtt_max: u8,
}

#[derive(Serialize)]
#[serde(rename_all = "kebab-case")]
struct Tally {
    control_packet_input: u64,
    control_packet_output: u64,
    echo_packet_input: u8,
    echo_packet_output: u8,
    session_up: u64,
    session_down: u64,
    zebra_notifications: u64,
}

pub struct Peer {
    adjacency: Adjacency,
    heading: Heading,
    state: State,
    status: Status,
    counters: Counters,
}

#[derive(Serialize)]
struct Item<'a> {
    #[serde(flatten)]
    heading: &'a Heading,
    #[serde(flatten)]
    status: Option<&'a Status>,
    #[serde(flatten)]
    tally: Option<Tally>,
}

impl Status {
    fn of(spec: &Spec, session: &Session, now: Time) -> Status {
        let state = session.state();
        let age = (now - session.since()).as_secs();
        let remote = session.remote();
        Status {
            id: session.discriminator(),
            remote_id: remote.map_or(0, |it| it.my_discriminator.get()),
            passive_mode: spec.parameters.passive,
            status: match state {
                State::AdminDown => "shutdown",
                other => other.word(),
            },
            uptime: (state == State::Up).then_some(age),
            downtime: (state == State::Down).then_some(age),
            diagnostic: session.diagnostic(),
            remote_diagnostic: session.remote_diagnostic(),
            r#type: match spec.is_configured {
                true => "configured",
                false => "dynamic",
            },
            profile: spec.profile.clone(),
            receive_interval: spec.parameters.receive.as_millis(),
            transmit_interval: spec.parameters.transmit.as_millis(),
            echo_receive_interval: 0,
            echo_transmit_interval: 0,
            detect_multiplier: spec.parameters.multiplier.get(),
            remote_receive_interval: remote.map_or(UNHEARD, |it| it.required_min_rx).as_millis(),
            remote_transmit_interval: remote.map_or(UNHEARD, |it| it.desired_min_tx).as_millis(),
            remote_echo_receive_interval: remote
                .map_or(0, |it| it.required_min_echo_rx.as_millis()),
            remote_detect_multiplier: remote.map_or(3, |it| it.detect_mult.get()),
            detection_timeout: session.detection_time().map(|span| span.as_millis()),
            rtt_min: 0,
            rtt_avg: 0,
            rtt_max: 0,
        }
    }

    fn text(&self, out: &mut String) {
        say!(out, "\t\tID: {}", self.id);
        say!(out, "\t\tRemote ID: {}", self.remote_id);
        let role = if self.passive_mode {
            "Passive"
        } else {
            "Active"
        };
        say!(out, "\t\t{role} mode");
        say!(out, "\t\tStatus: {}", self.status);
        if let Some(seconds) = self.uptime {
            say!(out, "\t\tUptime: {}", in_words(seconds));
        }
        if let Some(seconds) = self.downtime {
            say!(out, "\t\tDowntime: {}", in_words(seconds));
        }
        say!(out, "\t\tDiagnostics: {}", self.diagnostic);
        say!(out, "\t\tRemote diagnostics: {}", self.remote_diagnostic);
        say!(out, "\t\tPeer Type: {}", self.r#type);
        if let Some(profile) = &self.profile {
            say!(out, "\t\tProfile: {profile}");
        }
        say!(out, "\t\tLocal timers:");
        say!(out, "\t\t\tDetect-multiplier: {}", self.detect_multiplier);
        say!(out, "\t\t\tReceive interval: {}ms", self.receive_interval);
        say!(
            out,
            "\t\t\tTransmission interval: {}ms",
            self.transmit_interval
        );
        if let Some(timeout) = self.detection_timeout {
            say!(out, "\t\t\tDetection timeout: {timeout}ms");
        }
        say!(out, "\t\t\tEcho receive interval: disabled");
        say!(out, "\t\t\tEcho transmission interval: disabled");
        say!(out, "\t\tRemote timers:");
        say!(
            out,
            "\t\t\tDetect-multiplier: {}",
            self.remote_detect_multiplier
        );
        say!(
            out,
            "\t\t\tReceive interval: {}ms",
            self.remote_receive_interval
        );
        say!(
            out,
            "\t\t\tTransmission interval: {}ms",
            self.remote_transmit_interval
        );
        match self.remote_echo_receive_interval {
            0 => say!(out, "\t\t\tEcho receive interval: disabled"),
            interval => say!(out, "\t\t\tEcho receive interval: {interval}ms"),
        }
    }
}

/// As "1 hour(s), 0 minute(s), 5 second(s)".
fn in_words(seconds: u64) -> String {
    let parts = [
        (seconds / 86400, "day"),
        (seconds / 3600 % 24, "hour"),
        (seconds / 60 % 60, "minute"),
    ];
    let shown = parts.into_iter().skip_while(|(count, _)| *count == 0);
    let start: String = shown
        .map(|(count, unit)| format!("{count} {unit}(s), "))
        .collect();
    format!("{start}{} second(s)", seconds % 60)
}

impl Tally {
    fn of(counters: Counters) -> Tally {
        Tally {
            control_packet_input: counters.received,
            control_packet_output: counters.sent,
            echo_packet_input: 0,
            echo_packet_output: 0,
            session_up: counters.ups,
            session_down: counters.downs,
            zebra_notifications: counters.ups + counters.downs,
        }
    }

    fn text(&self, out: &mut String) {
        say!(
            out,
            "\t\tControl packet input: {} packets",
            self.control_packet_input
        );
        say!(
            out,
            "\t\tControl packet output: {} packets",
            self.control_packet_output
        );
        say!(
            out,
            "\t\tEcho packet input: {} packets",
            self.echo_packet_input
        );
        say!(
            out,
            "\t\tEcho packet output: {} packets",
            self.echo_packet_output
        );
        say!(out, "\t\tSession up events: {}", self.session_up);
        say!(out, "\t\tSession down events: {}", self.session_down);
        say!(out, "\t\tZebra notifications: {}", self.zebra_notifications);
    }
}

impl Peer {
    pub fn of(
        adjacency: Adjacency,
        spec: &Spec,
        session: &Session,
        links: &Links,
        now: Time,
    ) -> Peer {
        let link = links.get(&adjacency.interface);
        Peer {
            adjacency,
            heading: Heading {
                multihop: false,
                peer: adjacency.address,
                local: spec.local,
                vrf: links.vrf_name_of(adjacency.interface).to_owned(),
                interface: link.map_or("?", |link| &link.name).to_owned(),
            },
            state: session.state(),
            status: Status::of(spec, session, now),
            counters: session.counters(),
        }
    }

    pub fn adjacency(&self) -> Adjacency {
        self.adjacency
    }

    pub fn vrf(&self) -> &str {
        &self.heading.vrf
    }

    pub(super) fn labels(&self) -> Vec<(&'static str, String)> {
        let heading = &self.heading;
        let vrf = (heading.vrf != "default").then(|| ("vrf", heading.vrf.clone()));
        let always = [
            ("interface", heading.interface.clone()),
            ("peer", heading.peer.to_string()),
        ];
        vrf.into_iter().chain(always).collect()
    }

    pub(super) fn is_up(&self) -> bool {
        self.state == State::Up
    }

    pub(super) fn counters(&self) -> Counters {
        self.counters
    }

    /// Whether it fits all that `name` says, the VRF apart.
    pub fn is_named(&self, name: &PeerName, links: &Links) -> bool {
        let heading = &self.heading;
        let link = links.get(&self.adjacency.interface);
        name.address == heading.peer
            && !name.multihop
            && name.local.is_none_or(|local| local == heading.local)
            && (name.interface.as_ref()).is_none_or(|it| link.is_some_and(|link| link.is_named(it)))
    }

    fn item(&self, form: Form) -> Item<'_> {
        Item {
            heading: &self.heading,
            status: (form != Form::Counters).then_some(&self.status),
            tally: (form == Form::Counters).then(|| Tally::of(self.counters)),
        }
    }

    fn text(&self, form: Form, out: &mut String) {
        let Heading {
            peer,
            local,
            vrf,
            interface,
            ..
        } = &self.heading;
        if form == Form::Brief {
            return say!(
                out,
                "{:<10} {local:<40} {peer:<40}{}",
                self.status.id,
                self.state
            );
        }
        say!(
            out,
            "\tpeer {peer} local-address {local} vrf {vrf} interface {interface}"
        );
        match form {
            Form::Counters => Tally::of(self.counters).text(out),
            _ => self.status.text(out),
        }
        say!(out, "");
    }
}

/// `show bfd peers`. Its JSON is an array.
pub struct Peers<'a> {
    pub form: Form,
    pub peers: Vec<Peer>,
    pub idle: Vec<&'a IdlePeer>,
    pub trouble: &'a [String],
}

impl Serialize for Peers<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.peers.iter().map(|peer| peer.item(self.form)))
    }
}

impl View for Peers<'_> {
    fn text(&self, _: Style, out: &mut String) {
        if self.form == Form::Brief {
            say!(out, "Session count: {}", self.peers.len());
            for [id, local, peer, status] in [
                ["SessionId", "LocalAddress", "PeerAddress", "Status"],
                ["=========", "============", "===========", "======"],
            ] {
                say!(out, "{id:<10} {local:<40} {peer:<40}{status}");
            }
        } else {
            say!(out, "BFD Peers:");
        }
        for peer in &self.peers {
            peer.text(self.form, out);
        }
        for IdlePeer { name, why } in &self.idle {
            say!(out, "'{name}' is not running: {why}");
        }
        for line in self.trouble {
            say!(out, "{line}");
        }
    }
}

/// `show bfd peer`. Its JSON is an object.
pub struct OnePeer {
    pub form: Form,
    pub peer: Peer,
}

impl Serialize for OnePeer {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.peer.item(self.form).serialize(serializer)
    }
}

impl View for OnePeer {
    fn text(&self, _: Style, out: &mut String) {
        if self.form == Form::Full {
            say!(out, "BFD Peer:");
        }
        self.peer.text(self.form, out);
    }
}
