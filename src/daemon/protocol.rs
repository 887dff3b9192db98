//! The control protocol: one JSON value to a line. It is private to one version of ripsh.
//!
//! Each request but `Interrupt` and `AsVtysh` is answered by any number of replies and then one `Done`. `Log`
//! and `Packet` may come at any time.

use serde::{Deserialize, Serialize};

use crate::base::limits;
use crate::config::Dialect;
use crate::session::{Completion, Input, Vtysh};
use crate::wire::Envelope;

/// Bytes in a request. JSON may double a file's size.
pub const LARGEST_REQUEST: usize = 2 * limits::FILE + limits::LINE;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Request {
    Line {
        text: String,
        input: Input,
    },
    /// The daemon runs the first and perhaps more. It reports all but the last that it ran with
    /// `Passed`, and answers that one as a `Line`. The rest must be sent again.
    Lines {
        lines: Vec<String>,
        input: Input,
    },
    /// `?` at the end of this text.
    Help(String),
    Complete(String),
    Load {
        name: String,
        text: String,
        replace: bool,
        dialect: Option<Dialect>,
    },
    /// `vtysh -f`: runs every line of a file.
    Play(String),
    /// From now on the session answers as FRR's vtysh does.
    AsVtysh(Vtysh),
    /// Stops the command that is running, if any.
    Interrupt,
    /// The session is about to end.
    Finish,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Reply {
    Out(String),
    /// `Out`, with this many bytes of text after the line, which saves escaping a large table.
    Raw(u32),
    /// What follows comes over time, and must not wait in a pager.
    Live,
    /// The start of one round of `watch`.
    Clear,
    Warning(String),
    Log(String),
    /// What follows is help, which may be wrapped.
    Help,
    Passed(Vec<Stretch>),
    Completion(Completion),
    Packet(Packet),
    CaptureEnded {
        dropped: u64,
    },
    Done(Done),
}

/// Lines in a row that succeeded with nothing to say, and each left this prompt.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Stretch {
    pub lines: usize,
    pub prompt: String,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Packet {
    /// Since 1970.
    pub microseconds: u64,
    pub interface: String,
    pub received: bool,
    pub envelope: Envelope,
    pub datagram: Vec<u8>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Done {
    pub error: Option<String>,
    pub prompt: String,
    pub page_length: Option<u16>,
    /// `Finish` is worth sending.
    pub loose_ends: bool,
    pub next: Option<Next>,
}

/// What the client is to do now. It does all reading and writing of the files that commands name.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Next {
    Exit,
    Replace(String),
    Merge(String),
    Connect(String),
    /// Write the packets that follow to this file. With `wait`, until the capture ends.
    Capture {
        path: String,
        wait: bool,
    },
}

pub fn encode(message: &impl Serialize) -> Vec<u8> {
    let mut line = serde_json::to_vec(message).unwrap_or_default();
    line.push(b'\n');
    line
}
